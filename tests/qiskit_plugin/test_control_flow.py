import math
import operator

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm3, transpile
from qiskit.circuit.classical import expr, types
from qiskit.transpiler import TranspilerError

from gkp_mbqc.errors import GKPMBQCError, LimitError
from qiskit_gkp_mbqc import GKPMBQCBackend
from qiskit_gkp_mbqc.readers import read_qasm
from tests.distributions import assert_same_distribution
from tests.qiskit_plugin.oracles import aer_counts, core_counts, random_dynamic

BACKEND = GKPMBQCBackend(seed_simulator=1, shots=2000)


def every_route(circuit):
    """Counts when run as it is, transpiled at each level, and written as OpenQASM 3."""
    natives = [transpile(circuit, BACKEND, optimization_level=level) for level in range(4)]
    natives.append(transpile(circuit, BACKEND, init_method="gkp_mbqc"))
    counts = BACKEND.run([circuit, *natives]).result().get_counts()
    return [*counts, core_counts(read_qasm(qasm3.dumps(circuit).encode(), "dumped.qasm"))]


def coins():
    """Two random registers of two bits, and two qubits for the answer."""
    a, b, out = (ClassicalRegister(2, name) for name in ("a", "b", "out"))
    circuit = QuantumCircuit(QuantumRegister(4, "q"), a, b, out)
    circuit.h(range(4))
    circuit.measure(range(4), range(4))
    circuit.reset([0, 1])
    return circuit, a, b, out


def assert_computes(circuit, function):
    expected = {f"{function(a, b):02b} {b:02b} {a:02b}" for a in range(4) for b in range(4)}
    for counts in every_route(circuit):
        assert set(counts) == expected


@pytest.mark.parametrize("seed", range(3))
def test_random_dynamic_circuits_agree_with_aer(seed):
    expected = aer_counts(random_dynamic(seed))
    for counts in every_route(random_dynamic(seed)):
        assert_same_distribution(counts, expected)


@pytest.mark.parametrize(
    ("build", "function"),
    [
        (lambda a, b: (a, 2), lambda a, b: a == 2),
        (lambda a, b: (b[1], False), lambda a, b: b < 2),
        (expr.equal, operator.eq),
        (expr.not_equal, operator.ne),
        (expr.less, operator.lt),
        (expr.less_equal, operator.le),
        (expr.greater, operator.gt),
        (expr.greater_equal, operator.ge),
        (expr.logic_and, lambda a, b: bool(a and b)),
        (lambda a, b: expr.logic_or(expr.logic_not(a), b[0]), lambda a, b: not a or b & 1),
        (lambda a, b: expr.bit_xor(a[0], expr.index(b, 1)), lambda a, b: a & 1 ^ b >> 1),
    ],
)
def test_conditions_with_an_else_branch(build, function):
    circuit, a, b, out = coins()
    with circuit.if_test(build(a, b)) as otherwise:
        circuit.x(0)
    with otherwise:
        circuit.rx(math.pi, 1)
    circuit.measure([0, 1], out)
    assert_computes(circuit, lambda a, b: 1 if function(a, b) else 2)


@pytest.mark.parametrize(
    ("build", "function"),
    [
        (expr.bit_or, operator.or_),
        (lambda a, b: expr.bit_and(expr.bit_not(a), b), lambda a, b: ~a & b),
        (expr.add, lambda a, b: (a + b) % 4),
        (expr.sub, lambda a, b: (a - b) % 4),
        (lambda a, b: expr.shift_left(a, 1), lambda a, b: a << 1 & 3),
        (lambda a, b: expr.shift_right(b, 1), lambda a, b: b >> 1),
    ],
)
def test_store(build, function):
    circuit, a, b, out = coins()
    circuit.store(out, build(a, b))
    assert_computes(circuit, function)


def test_a_store_reads_the_old_value_of_its_own_target():
    circuit, a, _, out = coins()
    circuit.store(out, a)
    circuit.store(out, expr.shift_left(out, 1))
    assert_computes(circuit, lambda a, b: a << 1 & 3)


def test_a_branch_is_chosen_once_though_it_overwrites_its_condition():
    circuit, a, _, out = coins()
    circuit.store(out[0], a[0])
    with circuit.if_test((out[0], 1)) as otherwise:
        circuit.measure(0, out[0])
    with otherwise:
        circuit.x(1)
    circuit.measure(1, out[1])
    assert_computes(circuit, lambda a, b: 0 if a & 1 else 2)


def test_switch_with_a_nested_condition():
    circuit, a, b, out = coins()
    with circuit.switch(a) as case:
        with case(0, 3):
            circuit.x(0)
        with case(1), circuit.if_test((b, 2)):
            circuit.x([0, 1])
        with case(case.DEFAULT):
            circuit.x(1)
    circuit.measure([0, 1], out)
    assert_computes(circuit, lambda a, b: [1, 3 * (b == 2), 2, 1][a])


def test_a_variable_changes_only_in_the_branch_taken():
    circuit, a, b, out = coins()
    held = circuit.add_var("held", expr.lift(1, types.Uint(2)))
    with circuit.for_loop(range(2)), circuit.if_test((a[0], 1)):
        circuit.store(held, expr.add(held, b))
    circuit.store(out, held)
    assert_computes(circuit, lambda a, b: (1 + 2 * b * (a & 1)) % 4)


def test_loops_are_unrolled_with_their_variable():
    circuit = QuantumCircuit(2, 2)
    with circuit.for_loop(range(1, 4)) as round_number:
        with circuit.box():
            circuit.rx(round_number * math.pi / 6, 0)
        with circuit.for_loop([5, 6, 9]):
            circuit.x(1)
    circuit.measure([0, 1], [0, 1])
    assert "for_loop" not in transpile(circuit, BACKEND).count_ops()
    for counts in every_route(circuit):
        assert counts == {"11": 2000}


def test_unbounded_loops_are_refused_by_name():
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, False)):
        circuit.measure(0, 0)
    with pytest.raises(GKPMBQCError, match="while_loop cannot be run"):
        BACKEND.run(circuit)
    with pytest.raises(TranspilerError, match="while_loop"):
        transpile(circuit, BACKEND)
    circuit = QuantumCircuit(1, 1)
    with circuit.for_loop(range(3)), circuit.if_test((0, True)):
        circuit.break_loop()
    with pytest.raises(GKPMBQCError, match="break_loop cannot be run"):
        transpile(circuit, BACKEND)


def test_a_huge_loop_is_refused_before_it_is_unrolled():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(10**4)), circuit.for_loop(range(10**4)):
        circuit.h(0)
    for call in BACKEND.run, lambda circuit: transpile(circuit, BACKEND):
        with pytest.raises(LimitError):
            call(circuit)


def test_expressions_that_cannot_run_are_named():
    circuit, a, b, out = coins()
    circuit.store(out, expr.div(a, b))
    with pytest.raises(GKPMBQCError, match="divisor cannot depend on measured"):
        BACKEND.run(circuit)
    circuit = QuantumCircuit(1)
    circuit.add_input("choice", types.Bool())
    with pytest.raises(GKPMBQCError, match="no values: choice"):
        BACKEND.run(circuit)
