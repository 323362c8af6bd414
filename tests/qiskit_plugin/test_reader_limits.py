"""Files past the limits, read in one process that has 2 GB of address space and 30 s in all."""

import io
import json
import os
import struct
import subprocess
import sys

import pytest
from qiskit import QuantumCircuit, qpy

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")

V2, V3 = "OPENQASM 2.0;\nqreg q[1];\n", "OPENQASM 3.0;\nqubit[1] q;\n"


def _definitions(count, calls):
    gates = "".join(f"gate g{k + 1} a {{ {f'g{k} a; ' * calls}}}\n" for k in range(count))
    return f"gate g0 a {{ h a; }}\n{gates}g{count} q[0];"


def _qpy(rounds=1, instructions=None):
    circuit, stream = QuantumCircuit(1), io.BytesIO()
    with circuit.for_loop(range(rounds)) as index:
        circuit.rx(0.1 * index, 0)
    qpy.dump(circuit, stream, version=13)
    data = stream.getvalue()
    return data if instructions is None else data[:45] + struct.pack("!Q", instructions) + data[53:]


FILES = {
    "qubits.qasm": V2 + "qreg r[1000000000];",
    "qubits_3.qasm": V3 + "qubit[10**9] r;",
    "physical_3.qasm": "OPENQASM 3; h $1000000000;",
    "overflow.qasm": V2 + f"qreg r[{10**30}];",
    "digits.qasm": V2 + "creg r[" + "9" * 5000 + "];",
    "index.qasm": V2 + f"h q[{10**30}];",
    "many_registers.qasm": V2 + "".join(f"qreg r{k}[90000];" for k in range(1000)),
    "clbits.qasm": V2 + "creg c[1000000000];",
    "clbits_3.qasm": V3 + "bit[1000000000] c;",
    "broadcast.qasm": V2 + "qreg r[90000];" + "h r;" * 1000,
    "barriers.qasm": V2 + "qreg r[90000];" + "barrier;" * 10000,
    "conditions.qasm": V2 + "creg c[900000];" + "if(c==0) x q[0];" * 1000,
    "doubling.qasm": V2 + _definitions(60, 2),
    "doubling_3.qasm": V3 + _definitions(60, 2),
    "chain.qasm": V2 + _definitions(5000, 1),
    "chain_3.qasm": V3 + _definitions(5000, 1),
    "brackets.qasm": V2 + "rz(" + "(" * 10**5 + "1" + ")" * 10**5 + ") q[0];",
    "signs.qasm": V2 + "rz(" + "-" * 10**6 + "1) q[0];",
    "signs_3.qasm": V3 + "rz(" + "-" * 10**4 + "1) q[0];",
    "blocks_3.qasm": V3 + "if (true) {" * 5000 + "}" * 5000,
    "bare_blocks_3.qasm": V3 + "if (true) " * 2000 + "h q;",
    "loop_3.qasm": V3 + f"for int i in [0:{10**30}] {{ h q; }}",
    "empty_loop_3.qasm": V3 + f"for int i in [0:{10**12}] {{ }}",
    "loops_3.qasm": V3 + "for int i in [0:999] " * 3 + "h q;",
    "guarded_loops_3.qasm": V3 + "for int i in [0:9999] if (i >= 0) for int j in [0:9999] h q;",
    "power_3.qasm": V3 + f"pow({10**12}) @ t q;",
    "rotations_3.qasm": V3 + "for int i in [0:999999] rx(0.1 * i) q;",
    "phases_3.qasm": V3 + "for int i in [0:999999] { rz(0.1) q; h q; }",
    "gate_loop_3.qasm": V3 + "gate g a { for int i in [0:999999] rx(0.1) a; } inv @ g q;",
    "rotation_power_3.qasm": V3 + "gate g a { rx(0.1) a; h a; } pow(1000000) @ g q;",
    "triangle_3.qasm": V3 + "for int i in [0:9999] for int j in [0:i] h q;",
    "small_loops_3.qasm": V3 + "for int i in [0:1] " * 30 + "h q;",
    "many_loops_3.qasm": V3 + "for int i in [0:999999] h q;" * 6,
    "broadcast_3.qasm": V3 + "qubit[90000] r;" + "h r;" * 1000,
    "branch_3.qasm": V3 + "bit c = measure q[0]; for int i in [0:999999] if (c) pow(9) @ h q;",
    "recursion_3.qasm": V3 + "def f(int n) { if (n > 0) { f(n - 1); f(n - 1); } } f(40);",
    "endless_recursion_3.qasm": V3 + "def f() { f(); } f();",
    "calls_3.qasm": V3
    + "def f0(qubit a) { h a; }"
    + "".join(f"def f{k + 1}(qubit a) {{ f{k}(a); f{k}(a); }}" for k in range(30))
    + "f30(q[0]);",
    "while_3.qasm": V3 + "while (true) { }",
    "array_3.qasm": V3 + "array[int, 100000, 100000] a;",
    "product_3.qasm": V3 + "qubit[9000] r; bit[9000] c = measure r; c = c * c;",
    "rotations.qasm": V2 + _definitions(20, 2).replace("h a;", "rx(0.1) a;"),
    "rotations.qpy": _qpy(rounds=10**6),
    "integer_3.qasm": V3 + "rz(9**9**9**9) q;",
    "loop.qpy": _qpy(rounds=10**12),
    "instructions.qpy": _qpy(instructions=10**10),
}

READER = """
import json, pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
from gkp_mbqc.errors import GKPMBQCError
from qiskit_gkp_mbqc.readers import read_qasm, read_qpy
for path in pathlib.Path(sys.argv[1]).iterdir():
    read = read_qpy if path.suffix == ".qpy" else read_qasm
    try:
        message = repr(read(path.read_bytes(), path.name))
    except GKPMBQCError as error:
        message = str(error)
    print(json.dumps([path.name, message]), flush=True)
"""


def test_each_is_refused_with_one_short_message(tmp_path):
    for name, content in FILES.items():
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    run = subprocess.run(
        [sys.executable, "-c", READER, tmp_path],
        capture_output=True,
        text=True,
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )
    messages = dict(map(json.loads, run.stdout.splitlines()))
    assert (run.returncode, run.stderr) == (0, ""), FILES.keys() - messages.keys()
    for name in FILES:
        assert messages[name].startswith(name) and len(messages[name]) < 300
        assert any(word in messages[name] for word in ("limit", "too deeply", "cannot load")), (
            messages[name]
        )
