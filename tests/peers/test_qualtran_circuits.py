"""Qualtran's own bloqs through the Cirq plugin, against their classical action and their counts."""

import itertools

import numpy as np
import pytest

pytest.importorskip("qualtran")

import cirq
from qualtran import Controlled, CtrlSpec, QInt, QMontgomeryUInt, QUInt
from qualtran.bloqs import arithmetic, basic_gates, mod_arithmetic
from qualtran.bloqs.data_loading.qrom import QROM
from qualtran.bloqs.mcmt import And, MultiAnd, MultiControlX
from qualtran.bloqs.qft import QFTTextBook
from qualtran.cirq_interop import BloqAsCirqGate, CirqGateAsBloq
from qualtran.resource_counting import QECGatesCost, get_cost_value

from cirq_gkp_mbqc import GKPMBQCDevice, GKPMBQCSimulator, GKPMBQCTargetGateset, to_core_circuit
from gkp_mbqc.errors import GKPMBQCError

ADD = arithmetic.Add(QUInt(3))
MODULUS = 5
RESIDUE = QMontgomeryUInt(3)
TABLE = [6, 1, 4, 7, 2]
COUNTED = [
    ADD,
    ADD.adjoint(),
    ADD.controlled(),
    ADD.controlled(CtrlSpec(cvs=[1, 0])),
    arithmetic.AddK(QUInt(3), 3).controlled(),
    arithmetic.Subtract(QInt(2), QInt(4)),
    arithmetic.OutOfPlaceAdder(3),
    arithmetic.LessThanConstant(3, 3),
    arithmetic.LessThanEqual(3, 3),
    arithmetic.GreaterThan(3, 3),
    arithmetic.Equals(QUInt(2)),
    mod_arithmetic.ModAdd(3, MODULUS),
    mod_arithmetic.ModAdd(3, MODULUS).adjoint(),
    mod_arithmetic.CModAdd(RESIDUE, MODULUS),
    mod_arithmetic.ModNeg(RESIDUE, MODULUS),
    mod_arithmetic.ModDbl(RESIDUE, MODULUS),  # It doubles by rewiring.
    mod_arithmetic.CModMulK(QUInt(3), 2, MODULUS),  # It ends an ancilla with the effect <1|.
    QROM.build_from_data(TABLE),
    QROM.build_from_data(TABLE, num_controls=1),
    basic_gates.CSwap(2),
    MultiAnd((1, 0, 1)),
    MultiControlX((0, 1, 1)),
]
OTHERS = [
    Controlled(ADD, CtrlSpec(cvs=0)),
    mod_arithmetic.ModAdd(3, MODULUS).controlled(),
    Controlled(mod_arithmetic.ModDbl(RESIDUE, MODULUS), CtrlSpec()),
    arithmetic.LessThanEqual(2, 2).controlled(),
    QROM.build_from_data(TABLE).controlled(),
    basic_gates.CSwap(2).controlled(),
    basic_gates.Power(ADD, 3),
    mod_arithmetic.ModDbl(RESIDUE, MODULUS).decompose_bloq(),
    Controlled(mod_arithmetic.ModDbl(RESIDUE, MODULUS).decompose_bloq(), CtrlSpec()),
    Controlled(ADD, CtrlSpec(cvs=[1, 0])),
]


def on_line(bloq):
    gate = bloq if isinstance(bloq, cirq.Gate) else BloqAsCirqGate(bloq)
    return gate.on(*cirq.LineQubit.range(gate.num_qubits()))


def run(*operations, repetitions=4):
    simulator = GKPMBQCSimulator(seed=1, design="compact")
    return simulator.run(cirq.Circuit(operations), repetitions=repetitions)


def bits_of(register, value):
    return [int(bit) for item in np.ravel(value) for bit in register.dtype.to_bits(int(item))]


def random_value(register, rng):
    top = min(MODULUS, 2 ** (register.bitsize - isinstance(register.dtype, QInt)))
    return rng.integers(top, size=register.shape) if register.shape else int(rng.integers(top))


@pytest.mark.parametrize("bloq", COUNTED + OTHERS, ids=str)
def test_a_bloq_has_its_classical_action(bloq):
    operation, rng = on_line(bloq), np.random.default_rng(1)
    line = iter(operation.qubits)
    qubits = {r.name: list(itertools.islice(line, r.total_bits())) for r in bloq.signature}
    for _ in range(6):
        inputs = {r.name: random_value(r, rng) for r in bloq.signature.lefts()}
        flips = [
            cirq.X(qubit) ** bit
            for r in bloq.signature.lefts()
            for qubit, bit in zip(qubits[r.name], bits_of(r, inputs[r.name]), strict=True)
        ]
        result = run(flips, operation, (cirq.measure(q, key=name) for name, q in qubits.items()))
        assert result.records.keys() == qubits.keys()
        for r, value in zip(bloq.signature.rights(), bloq.call_classically(**inputs), strict=True):
            assert (result.measurements[r.name] == bits_of(r, value)).all()


@pytest.mark.parametrize("bloq", COUNTED, ids=str)
def test_a_bloq_has_the_toffolis_that_qualtran_counts(bloq):
    counted = get_cost_value(bloq, QECGatesCost()).total_t_and_ccz_count()
    circuit = cirq.Circuit(on_line(bloq))
    assert GKPMBQCSimulator(design="compact").resources(circuit)["ccz_gates"] == counted["n_ccz"]
    assert not {"t", "tdg", "rz"} & to_core_circuit(circuit).count_ops().keys()


@pytest.mark.parametrize(
    "bloq",
    [
        ADD,
        ADD.controlled(),
        arithmetic.AddK(QUInt(3), 3).controlled(),
        arithmetic.LessThanEqual(2, 2),
        arithmetic.LessThanEqual(2, 2).controlled(),
        QROM.build_from_data([1, 0, 3, 2, 2, 1, 0, 3]).controlled(),
    ],
    ids=str,
)
def test_a_permutation_keeps_the_even_superposition(bloq):
    # A measured ancilla whose phase is not mended would spoil it.
    operation = on_line(bloq)
    turn = cirq.H.on_each(operation.qubits)
    result = run(turn, operation, turn, cirq.measure(operation.qubits, key="m"), repetitions=40)
    assert result.histogram(key="m") == {0: 40}


@pytest.mark.parametrize("values", list(itertools.product((0, 1), repeat=2)))
def test_and_is_one_toffoli_and_is_undone_by_measuring(values):
    a, b, target = cirq.LineQubit.range(3)
    compute, clear = And(*values).on(a, b, target), And(*values).adjoint().on(a, b, target)
    counts = to_core_circuit(cirq.Circuit(compute, clear)).count_ops()
    assert (counts["ccx"], counts["cz"], counts["reset"]) == (1, 1, 1) and "t" not in counts

    turn = cirq.H.on_each(a, b)
    flips = [cirq.X(qubit) for qubit, value in zip((a, b), values, strict=True) if not value]
    middle = compute, cirq.Z(target), clear, flips, cirq.CZ(a, b), flips
    result = run(turn, middle, turn, cirq.measure(a, b), cirq.measure(target), repetitions=40)
    assert result.records.keys() == {"q(0),q(1)", "q(2)"}
    assert not any(bits.any() for bits in result.measurements.values())


def test_forty_adders_share_their_ancillas():
    circuit = cirq.Circuit([on_line(arithmetic.Add(QUInt(8)))] * 40)
    resources = GKPMBQCSimulator(design="compact").resources(circuit)
    assert (resources["wires"], resources["ccz_gates"]) == (23, 280)


def test_cirqs_own_control_and_loop_around_a_bloq():
    add, control = on_line(ADD), cirq.q("control")
    thrice = cirq.CircuitOperation(cirq.FrozenCircuit(add), repetitions=3)
    start = cirq.H(control), cirq.X(add.qubits[1])
    end = cirq.measure(control, *add.qubits[3:], key="m")
    result = run(start, cirq.ControlledOperation([control], thrice), end, repetitions=40)
    assert result.histogram(key="m").keys() == {0b0_000, 0b1_110}


def test_a_controlled_bloq_keeps_its_phases():
    operation = on_line(QFTTextBook(2).controlled())
    undo = cirq.qft(*operation.qubits[1:], inverse=True).controlled_by(operation.qubits[0])
    start = cirq.Circuit(cirq.H.on_each(operation.qubits), cirq.T.on_each(operation.qubits))
    end = cirq.measure(operation.qubits, key="m")
    result = run(start, operation, undo, cirq.inverse(start), end, repetitions=40)
    assert result.histogram(key="m") == {0: 40}


def test_a_wrapped_bloq_is_the_cirq_gate_that_it_names():
    bloqs = basic_gates.Toffoli(), basic_gates.GlobalPhase(exponent=0.3)
    counts = to_core_circuit(cirq.Circuit(map(on_line, bloqs))).count_ops()
    assert counts == {"ccx": 1, "measure": 3}


def test_a_compiled_bloq_runs_in_cirqs_simulator():
    add = on_line(mod_arithmetic.ModAdd(2, 3))
    circuit = cirq.Circuit(cirq.X.on_each(add.qubits[::2]), add, cirq.measure(add.qubits, key="m"))
    with pytest.raises(GKPMBQCError, match="not native"):
        GKPMBQCDevice().validate_circuit(circuit)
    native = cirq.optimize_for_target_gateset(circuit, gateset=GKPMBQCTargetGateset())
    GKPMBQCDevice().validate_circuit(native)
    assert cirq.Simulator(seed=1).run(native, repetitions=3).histogram(key="m") == {0b10_01: 3}
    assert run(native).records.keys() == {"m"}


@pytest.mark.parametrize(
    ("bloq", "message"),
    [
        (arithmetic.Product(2, 2), "neither a decomposition nor a matrix"),
        (mod_arithmetic.ModNeg(RESIDUE, 7), "Qualtran cannot turn"),
    ],
)
def test_a_bloq_with_no_circuit_is_refused_by_name(bloq, message):
    with pytest.raises(GKPMBQCError, match=message):
        to_core_circuit(cirq.Circuit(on_line(bloq)))


def test_bloqs_of_gates_that_cirq_calls_equal_keep_their_own_phases():
    a, b = cirq.LineQubit.range(2)
    first, second = (
        cirq.PhasedXZGate(x_exponent=x, z_exponent=0, axis_phase_exponent=axis)
        for x, axis in ((-0.5, 0), (0.5, 1))
    )
    both = [CirqGateAsBloq(gate).on(b).controlled_by(a) for gate in (first, second)]
    undo = [cirq.MatrixGate(cirq.unitary(gate).conj().T)(b) for gate in (second, first)]
    middle = both, [operation.controlled_by(a) for operation in undo]
    result = run(cirq.H(a), middle, cirq.H(a), cirq.measure(a), repetitions=40)
    assert result.histogram(key="q(0)") == {0: 40}
