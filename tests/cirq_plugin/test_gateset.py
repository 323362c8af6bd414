import cirq
import numpy as np
import pytest
import sympy

from cirq_gkp_mbqc import GKPMBQCDevice, GKPMBQCSimulator, GKPMBQCTargetGateset, to_core_circuit
from gkp_mbqc.errors import GKPMBQCError, LimitError
from tests.cirq_plugin.references import (
    EXACT_GATES,
    INEXACT_GATES,
    Arithmetic,
    alone,
    compiled,
    converted_error,
    distance,
    random_circuit,
)

a, b, c = cirq.LineQubit.range(3)
t = sympy.Symbol("t")


class DropsItsPhase(cirq.testing.TwoQubitGate):
    def _unitary_(self):
        return 1j * cirq.unitary(cirq.CZ)

    def _decompose_(self, qubits):
        yield cirq.CZ(*qubits)


def as_matrix(value):
    return cirq.MatrixGate(cirq.unitary(value))


def random_unitary(qubits, seed=1):
    return cirq.MatrixGate(cirq.testing.random_unitary(2**qubits, random_state=seed))


CLIFFORD_T = [cirq.H, cirq.T, cirq.S, cirq.CNOT]
EXACT = [
    *EXACT_GATES,
    *map(as_matrix, EXACT_GATES),
    *(cirq.rx(np.pi), cirq.rz(np.pi / 4), cirq.ry(-3 * np.pi / 4), cirq.Z**100.25, cirq.H**3),
    *(cirq.CCZ**2, cirq.CCZ**-1, cirq.CCX**3, cirq.CZ**0.25, cirq.CNOT**0.5, cirq.SWAP**0.5),
    *(
        cirq.XX**0.25,
        cirq.YY**0.5,
        cirq.ZZ**-0.25,
        cirq.SQRT_ISWAP,
        cirq.FSimGate(np.pi / 2, np.pi),
    ),
    cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0.25, axis_phase_exponent=-0.75),
    cirq.PhasedXPowGate(phase_exponent=0.125),
    *(cirq.ControlledGate(gate, 4) for gate in (cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.S, cirq.T)),
    *(cirq.ControlledGate(gate, 2, [0, 1]) for gate in (cirq.X, cirq.SWAP, cirq.CCX, cirq.ISWAP)),
    cirq.ControlledGate(cirq.rx(np.pi)),
    cirq.ControlledGate(cirq.GlobalPhaseGate(1j), 2),
    cirq.ControlledGate(DropsItsPhase()),
    cirq.ControlledGate(cirq.X, control_values=[(0, 1), 0]),
    cirq.ControlledGate(cirq.Y, control_values=cirq.SumOfProducts([[0, 1], [1, 0]])),
    cirq.QuantumFourierTransformGate(3),
    cirq.QubitPermutationGate([2, 0, 1]),
    cirq.DensePauliString("XIY", coefficient=-1j),
    cirq.DiagonalGate([0, 0, 0, 0, 0, 0, 0, np.pi]),
    cirq.ThreeQubitDiagonalGate([0, np.pi / 4, 0, 0, np.pi, 0, 0, np.pi / 2]),
    cirq.SingleQubitCliffordGate.X_sqrt,
    cirq.WaitGate(cirq.Duration(nanos=1)),
    Arithmetic(lambda target, addend: target + addend, [2] * 3, [2] * 2),
    as_matrix(random_circuit([cirq.H, cirq.S, cirq.CNOT], 1, 4, 20)),
    as_matrix(cirq.Circuit([cirq.H(a), cirq.T(a)] * 25)),
    *(as_matrix(random_circuit(CLIFFORD_T, seed, 2, 24)) for seed in range(4)),
    as_matrix(random_circuit(CLIFFORD_T, 1, 3, 8)),
]
INEXACT = [
    *INEXACT_GATES,
    *(cirq.H**0.3, cirq.CCX**0.3, cirq.ISWAP**0.3, cirq.SWAP**0.2, cirq.rz(1e-9), cirq.Y**1e-9),
    *(random_unitary(size) for size in (1, 2, 3, 4)),
    *(random_unitary(size).controlled(2, [0, 1]) for size in (1, 2)),
    *(as_matrix(gate) for gate in (cirq.CZ**1e-9, cirq.CCX**0.3, cirq.ISWAP**1e-10)),
    *(cirq.ControlledGate(gate, 3) for gate in (cirq.ry(0.3), cirq.Z**0.1)),
    *(
        cirq.ControlledGate(gate)
        for gate in (cirq.FSimGate(0.2, 0.4), cirq.GlobalPhaseGate(1j**0.3))
    ),
    cirq.QuantumFourierTransformGate(4),
    cirq.PhasedFSimGate(0.1, 0.2, 0.3, 0.4, 0.5),
    cirq.PauliStringPhasorGate(cirq.DensePauliString("XYZ"), exponent_neg=0.3),
    as_matrix(cirq.DiagonalGate([0.1, 0.5, 0.2, 0.9, 1.3, 2.0, -1.0, 0.0])),
]


@pytest.mark.parametrize("gate", EXACT)
def test_exact_gates_stay_exact_however_large_epsilon_is(gate):
    native = compiled(alone(gate), epsilon=0.5, ignore_failures=False)
    GKPMBQCDevice().validate_circuit(native)
    assert native.all_qubits() == alone(gate).all_qubits()
    assert distance(alone(gate), native) < 1e-12
    assert converted_error(alone(gate)) < 1e-12


@pytest.mark.parametrize("gate", INEXACT)
def test_conversion_approximates_nothing(gate):
    assert converted_error(alone(gate)) < 1e-12


@pytest.mark.parametrize(
    ("gate", "toffolis"),
    [(cirq.CCX, 1), (as_matrix(cirq.CCX), 1), (cirq.CSWAP, 1), (cirq.X.controlled(5), 7)],
)
def test_toffolis_cost_ccz_gates_and_no_t(gate, toffolis):
    pattern = GKPMBQCSimulator().pattern(compiled(alone(gate)))
    assert pattern.resources["ccz_gates"] == toffolis
    assert not {"t", "tdg", "rz"} & set(to_core_circuit(compiled(alone(gate))).count_ops())


@pytest.mark.parametrize("epsilon", [0.1, 1e-7])
def test_epsilon_bounds_the_whole_circuit(epsilon):
    # The errors of equal rotations add up, in plain, repeated and controlled positions alike.
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.rz(0.1)(a)), repetitions=8)
    source = cirq.Circuit(loop, cirq.rz(0.1)(a), (cirq.CZ**0.2)(a, b))
    native = compiled(source, epsilon, ignore_failures=False)
    assert GKPMBQCTargetGateset().validate(native)
    assert 0 < distance(source, native) <= epsilon


def test_a_random_unitary_comes_within_epsilon():
    source = alone(random_unitary(2))
    assert distance(source, compiled(source, 1e-2)) <= 1e-2


def test_a_controlled_sub_circuit_keeps_its_global_phase():
    body = cirq.FrozenCircuit(cirq.H(b), cirq.global_phase_operation(1j), cirq.rx(0.3)(c))
    source = cirq.Circuit(cirq.CircuitOperation(body, repetitions=-2).controlled_by(a))
    assert converted_error(source) < 1e-12


def test_a_single_precision_matrix_is_taken():
    gate = cirq.MatrixGate(
        cirq.unitary(random_unitary(2)).astype(np.complex64), unitary_check=False
    )
    assert converted_error(alone(gate)) < 1e-6


def test_native_circuits_are_left_alone():
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CCX(a, b, c)), repetitions=3)
    source = cirq.Circuit(
        cirq.H(a).with_tags("mine"),
        loop,
        cirq.global_phase_operation(1j),
        cirq.measure(a, key="m", invert_mask=(True,)),
        cirq.T(b).with_classical_controls("m"),
        cirq.reset(a),
    )
    assert compiled(source, ignore_failures=False) == source


def test_classical_controls_stay_on_every_gate():
    source = cirq.Circuit(cirq.measure(a, key="m"), cirq.rx(0.3)(b).with_classical_controls("m"))
    _, *gates = compiled(source, ignore_failures=False).all_operations()
    assert {gate.classical_controls for gate in gates} == {source[1][b].classical_controls}
    bare = cirq.Circuit(gate.without_classical_controls() for gate in gates)
    assert distance(bare, cirq.Circuit(cirq.rx(0.3)(b))) <= 1e-3


def test_symbols_survive_and_keep_their_share_of_epsilon():
    source = cirq.Circuit(cirq.ry(t)(a), (cirq.CZ**t)(a, b), cirq.rx(2 * t).controlled()(b, a))
    native = compiled(source, 1e-6, ignore_failures=False)
    GKPMBQCDevice().validate_circuit(native)
    values = {"t": 0.3}
    assert distance(*(cirq.resolve_parameters(each, values) for each in (source, native))) < 1e-12

    native = compiled(cirq.Circuit(cirq.rz(t)(a), cirq.rz(0.2)(a)), 1e-6)
    loose, tight = (GKPMBQCSimulator(epsilon=e).pattern(native, values) for e in (0.1, 5e-7))
    assert loose == tight


def test_ignored_tags_and_channels_pass_through():
    kept = cirq.rx(0.3)(a).with_tags("keep")
    source = cirq.Circuit(kept, cirq.depolarize(0.1)(a))
    assert compiled(source, context=cirq.TransformerContext(tags_to_ignore=("keep",))) == source
    with pytest.raises(ValueError, match="Unable to convert depolarize"):
        compiled(source[1:], ignore_failures=False)


def test_other_measurements_and_preparations_are_compiled():
    source = cirq.Circuit(
        cirq.StatePreparationChannel(np.array([0, 1])).on(a),
        cirq.measure_single_paulistring(cirq.X(a) * cirq.Z(b), key="m"),
    )
    for operation in source.all_operations():
        with pytest.raises(GKPMBQCError, match="optimize_for_target_gateset"):
            GKPMBQCDevice().validate_operation(operation)
    GKPMBQCDevice().validate_circuit(compiled(source, ignore_failures=False))


def test_membership_is_by_unitary():
    gateset = GKPMBQCTargetGateset()
    for gate in cirq.rx(np.pi), cirq.CCZ**3, as_matrix(cirq.H), cirq.X.controlled(4), cirq.Z**t:
        assert gate in gateset
    for gate in (
        cirq.rz(np.pi / 4 + 1e-9),
        cirq.CSWAP,
        cirq.bit_flip(0.1),
        cirq.IdentityGate(1, (3,)),
    ):
        assert gate not in gateset


@pytest.mark.parametrize("epsilon", [0, -1, 2, float("nan"), "small"])
def test_bad_epsilon(epsilon):
    with pytest.raises(GKPMBQCError, match="epsilon"):
        GKPMBQCTargetGateset(epsilon)


def test_a_large_dense_matrix_is_refused():
    with pytest.raises(LimitError, match="smaller gates"):
        compiled(alone(random_unitary(7)))
