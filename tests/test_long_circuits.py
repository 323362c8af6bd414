"""Circuits that are too long to write out get an estimate, from every entry."""

import json
from functools import partial

import cirq
import numpy as np
import pytest
import sympy
from qiskit import QuantumCircuit, qpy
from typer.testing import CliRunner

import gkp_mbqc as gm
from cirq_gkp_mbqc import GKPMBQCSimulator
from cirq_gkp_mbqc.converter import convert
from gkp_mbqc.circuit.loops import LongCircuit, folding
from gkp_mbqc.cli.main import app
from gkp_mbqc.pattern import CompileOptions, extrapolation
from gkp_mbqc.pattern.compiler import footprint_with
from qiskit_gkp_mbqc import GKPMBQCBackend
from qiskit_gkp_mbqc.readers import read_qasm

ROUNDS = 10**8
HEADER = 'OPENQASM 3.0; include "stdgates.inc"; qubit[4] q; bit[4] c;\n'
STEP = "ccx q[0], q[1], q[2]; rx(0.3) q[0]; cx q[2], q[3]; rx(0.5) q[3];"
GATE = "gate step a, b, d, e { ccx a, b, d; rx(0.3) a; cx d, e; rx(0.5) e; }"
A, B, C, D, E = cirq.LineQubit.range(5)
CIRQ_STEP = cirq.FrozenCircuit(cirq.CCX(A, B, C), cirq.rx(0.3)(A), cirq.CX(C, D), cirq.rx(0.5)(D))


@pytest.fixture(autouse=True)
def small_samples(monkeypatch):
    monkeypatch.setattr(extrapolation, "Budget", partial(extrapolation.Budget, 20_000, 1000, 10**5))


def qiskit_step():
    step = QuantumCircuit(4)
    step.ccx(0, 1, 2)
    step.rx(0.3, 0)
    step.cx(2, 3)
    step.rx(0.5, 3)
    return step


def qiskit_loop():
    circuit = QuantumCircuit(4)
    with circuit.for_loop(range(ROUNDS)):
        circuit.compose(qiskit_step(), inplace=True)
    return circuit


def qiskit_nested_gates():
    gate = qiskit_step().to_gate()
    for _ in range(4):
        gate = gate.repeat(100)
    circuit = QuantumCircuit(4)
    circuit.append(gate, range(4), copy=False)
    return circuit


def qiskit_power():
    circuit = QuantumCircuit(4)
    circuit.append(qiskit_step().to_gate().power(ROUNDS, annotated=True), range(4))
    return circuit


def assert_is_every_round(found):
    """Each round has a Toffoli and two words, and in the paper's design each T gate takes two."""
    t_gates = 2 * 3 * np.log2(2 * ROUNDS / 1e-3)
    assert found.resources["ccz_gates"] == pytest.approx(ROUNDS * (1 + 2 * t_gates), rel=0.04)
    low, high = found.layers_range
    assert 0.9 * high < low < found.resource.layers < high
    assert "Extrapolated, not compiled" in str(found)


@pytest.mark.parametrize("make", [qiskit_loop, qiskit_nested_gates, qiskit_power])
def test_qiskit(make):
    assert_is_every_round(GKPMBQCBackend().estimate(make(), 14))
    with pytest.raises(gm.LimitError, match="An estimate still works"):
        GKPMBQCBackend().run(make())


def test_cirq():
    inner = cirq.FrozenCircuit(cirq.CircuitOperation(CIRQ_STEP, repetitions=-(10**4)))
    outer = cirq.CircuitOperation(inner, repetitions=sympy.Symbol("n"))
    for loop in cirq.CircuitOperation(CIRQ_STEP, repetitions=ROUNDS), outer:
        circuit, values = cirq.Circuit(loop, cirq.measure(A)), {"n": 10**4}
        assert_is_every_round(GKPMBQCSimulator().estimate(circuit, 14, param_resolver=values))
        with pytest.raises(gm.LimitError, match="An estimate still works"):
            GKPMBQCSimulator().run(circuit, values)


def write_file(kind, path):
    if kind == "qpy":
        with path.open("wb") as file:
            qpy.dump(qiskit_loop(), file)
    elif kind == "cirq":
        cirq.to_json(cirq.Circuit(cirq.CircuitOperation(CIRQ_STEP, repetitions=ROUNDS)), path)
    elif kind == "qasm2":
        lines = ['OPENQASM 2.0; include "qelib1.inc"; qreg q[4];', GATE]
        for inner, outer in ("step", "g1"), ("g1", "g2"), ("g2", "g3"):
            lines.append(f"gate {outer} a, b, d, e {{ {f'{inner} a, b, d, e; ' * 100} }}")
        path.write_text("\n".join(lines + ["g3 q[0], q[1], q[2], q[3];"] * 100))
    elif kind == "power":
        path.write_text(f"{HEADER} {GATE} pow({ROUNDS}) @ step q[0], q[1], q[2], q[3];")
    else:
        path.write_text(f"{HEADER} for int k in [1:{ROUNDS}] {{ {STEP} }}")
    return path


@pytest.mark.parametrize("kind", ["for", "power", "qasm2", "qpy", "cirq"])
def test_files(kind, tmp_path):
    circuit = gm.read_circuit(write_file(kind, tmp_path / "long"))
    assert circuit.count_ops()["ccx"] == ROUNDS
    assert_is_every_round(gm.estimate(circuit, 14))
    with pytest.raises(gm.LimitError, match="An estimate still works"):
        gm.compile_pattern(circuit)


def test_the_command(tmp_path):
    file = str(write_file("for", tmp_path / "long.qasm"))
    options = ["--squeezing", "14", "--design", "compact", "--slots", "auto", "--json"]
    found = json.loads(CliRunner().invoke(app, ["estimate", file, *options]).stdout)
    assert 100 * ROUNDS < found["layers_range"][0] < found["layers_range"][1] < 130 * ROUNDS
    refused = CliRunner().invoke(app, ["compile", file])
    assert refused.exit_code != 0
    assert "An estimate still works" in " ".join(f"{refused.output} {refused.exception}".split())


def test_a_readers_epsilon_holds_for_rotations_that_it_leaves(tmp_path):
    path = tmp_path / "many.qasm"
    path.write_text('OPENQASM 2.0; include "qelib1.inc"; qreg q[100];' + "rx(0.3) q;" * 200)
    circuit = gm.read_circuit(path, epsilon=1e-10)
    assert isinstance(circuit, LongCircuit)
    t_gates = gm.estimate(circuit, 14).resources["ccz_gates"] / 2 / 20_000
    assert t_gates == pytest.approx(3 * np.log2(20_000 / 1e-10), rel=0.04)


def test_a_file_that_can_be_written_out_still_is(tmp_path):
    path = tmp_path / "short.qasm"
    path.write_text(f"{HEADER} for int k in [1:30] {{ {STEP} }}")
    assert gm.read_circuit(path).operations == read_qasm(path.read_bytes(), "short").operations


def assert_folding_changes_nothing(read, folds):
    with folding():
        circuit = read()
    assert isinstance(circuit, LongCircuit) == folds
    options = CompileOptions("compact")
    samples = extrapolation.Extrapolation(circuit, 1e-3)
    assert samples.footprints(options)[0] == footprint_with(read(), options)


@pytest.mark.parametrize(
    ("before", "body", "folds"),
    [
        ("", "if (c[0]) h q[1]; ccx q[1], q[2], q[0]; c[0] = measure q[0];", True),
        ("", "if (c[1]) t q[2]; h q; if (c[0]) c[1] = measure q[1]; c[0] = measure q[0];", True),
        ("", "h q[0]; bit m = measure q[0]; if (m) cz q[0], q[1];", True),
        ("", "for int j in [0:2] ccx q[j], q[j + 1], q[(j + 2) % 4];", True),
        ("def f(qubit a, float x) { rz(x) a; h a; }", "float y = 2 * pi * k; f(q[0], y);", True),
        ("def f(qubit a, int n) { if (n == 7) t a; h a; }", "f(q[0], k);", False),
        ("", "h q[k % 4]; t q[0];", False),
        ("", "int j = k / 9; pow(j) @ t q[0]; h q[0];", False),
        ("int n = 0;", "n += 1; if (n == 30) t q[0]; h q[0];", False),
        ("", "t q[0]; h q[0]; break;", False),
    ],
)
def test_openqasm_loops_are_folded_only_if_their_rounds_are_alike(before, body, folds):
    text = f"{HEADER} {before} for int k in [1:40] {{ {body} }}".encode()
    assert_folding_changes_nothing(lambda: read_qasm(text, "loop"), folds)


MEASURE, FEED = cirq.measure(A, key="m"), cirq.H(B).with_classical_controls("m")


def repeated(*operations, **options):
    return cirq.CircuitOperation(cirq.FrozenCircuit(operations), repetitions=9, **options)


@pytest.mark.parametrize(
    ("operations", "folds"),
    [
        ([repeated(cirq.CX(B, A), MEASURE, FEED, use_repetition_ids=True)], True),
        ([repeated(cirq.CX(B, A), MEASURE, FEED, use_repetition_ids=False), FEED], True),
        ([MEASURE, repeated(FEED, cirq.CX(B, A), MEASURE, use_repetition_ids=False)], False),
        ([MEASURE, repeated(cirq.T(B), cirq.CX(C, B)).with_classical_controls("m")], True),
        ([repeated(cirq.CX(A, B), cirq.CX(B, C)).controlled_by(E), MEASURE], True),
        ([cirq.CircuitOperation(CIRQ_STEP), cirq.CZ(A, D)] * 5, True),
    ],
)
def test_cirq_loops_are_folded_only_if_their_rounds_are_alike(operations, folds):
    assert_folding_changes_nothing(lambda: convert(cirq.Circuit(operations)).circuit, folds)


def test_a_long_loop_of_unlike_rounds_is_refused_with_the_reason(tmp_path):
    path = tmp_path / "unlike.qasm"
    path.write_text(f"{HEADER} for int k in [1:{ROUNDS}] h q[k % 4];")
    with pytest.raises(gm.LimitError, match=r"line 2: .*only in their angles"):
        gm.read_circuit(path)
