"""Gates that take ancillas or measure them: their wires, their results and their keys."""

import cirq
import numpy as np
import pytest
import sympy

from cirq_gkp_mbqc import GKPMBQCDevice, GKPMBQCSimulator, to_core_circuit
from gkp_mbqc.errors import GKPMBQCError, LimitError
from tests.cirq_plugin.references import assert_runs_like_cirq, compiled, distance, loop

a, b, c, d = cirq.LineQubit.range(4)


class WithAncillas(cirq.Gate):
    """`body(*qubits, *ancillas)`, on ancillas from the qubit manager."""

    def __init__(self, size, body, ancillas=1, borrows=False, frees=True):
        self._size, self._body, self._ancillas = size, body, ancillas
        self._borrows, self._frees = borrows, frees

    def _num_qubits_(self):
        return self._size

    def _decompose_with_context_(self, qubits, context):
        manager = context.qubit_manager
        ancillas = (manager.qborrow if self._borrows else manager.qalloc)(self._ancillas)
        yield self._body(*qubits, *ancillas)
        if self._frees:
            manager.qfree(ancillas)


class CallsItselfUnitary(WithAncillas):
    def __init__(self, like, body, **options):
        super().__init__(like.num_qubits(), body, **options)
        self._like = like

    def _has_unitary_(self):
        return True

    def _unitary_(self):
        return cirq.unitary(self._like)


def measured_toffoli(key="k", resets=True, condition=lambda key: key):
    def body(x, y, target, work):
        name = key or str(work)
        yield cirq.CCX(x, y, work), cirq.CX(work, target), cirq.H(work)
        yield cirq.measure(work, key=name), cirq.CZ(x, y).with_classical_controls(condition(name))
        if resets:
            yield cirq.reset(work)

    return body


def clean_toffoli(x, y, target, work):
    return cirq.CCX(x, y, work), cirq.CX(work, target), cirq.CCX(x, y, work)


def borrowed_toffoli(x, y, target, work):
    return [cirq.CX(work, target), cirq.CCX(x, y, work)] * 2


MEASURED = CallsItselfUnitary(cirq.CCX, measured_toffoli())
TOFFOLIS = {
    "clean": WithAncillas(3, clean_toffoli),
    "never freed": WithAncillas(3, clean_toffoli, frees=False),
    "borrowed": WithAncillas(3, borrowed_toffoli, borrows=True),
    "freed in |1>": WithAncillas(3, lambda *q: [clean_toffoli(*q), cirq.X(q[3])]),
    "measured": MEASURED,
    "left as measured": CallsItselfUnitary(cirq.CCX, measured_toffoli(resets=False)),
    "key named after the ancilla": WithAncillas(3, measured_toffoli(key=None)),
    "SymPy condition": CallsItselfUnitary(cirq.CCX, measured_toffoli(condition=sympy.Symbol)),
    "masked condition": CallsItselfUnitary(
        cirq.CCX, measured_toffoli(condition=lambda key: cirq.BitMaskKeyCondition(key, -1, 1, True))
    ),
    "in a sub-circuit": CallsItselfUnitary(cirq.CCX, lambda *q: loop(*measured_toffoli()(*q))),
}


def assert_same_action(operations, reference, wires=None):
    """Undoing the reference brings an entangled state back, which a wrong phase would not."""
    qubits = sorted(cirq.Circuit(reference).all_qubits())
    start = cirq.Circuit(cirq.H.on_each(qubits), cirq.T.on_each(qubits), cirq.CZ(*qubits[:2]))
    undo = cirq.inverse(start + cirq.Circuit(reference))
    circuit = start + cirq.Circuit(operations) + undo + cirq.measure(qubits, key="k")
    simulator = GKPMBQCSimulator(seed=1, design="compact")
    for form in circuit, compiled(circuit):
        records = simulator.run(form, repetitions=40).records
        assert {key: bits.shape for key, bits in records.items()} == {"k": (40, 1, len(qubits))}
        assert not records["k"].any()
        assert wires in (None, simulator.last_run.resources["wires"])


@pytest.mark.parametrize("name", TOFFOLIS)
def test_one_ancilla_serves_every_use(name):
    places = [(a, b, c), (c, a, b), (b, c, a), (a, b, c)]
    gate, other = TOFFOLIS[name], WithAncillas(3, clean_toffoli)
    operations = [*(gate(*place) for place in places), other(b, a, c)]
    reference = [cirq.CCX(*place) for place in [*places, (b, a, c)]]
    assert_same_action(operations, reference, wires=4)


@pytest.mark.parametrize("inner", ["clean", "left as measured"])
def test_a_nested_gate_does_not_take_an_ancilla_in_use(inner):
    def body(x, y, z, target, work):
        conjunction = TOFFOLIS[inner](x, y, work)
        return conjunction, loop(TOFFOLIS[inner](work, z, target)), conjunction

    repeated = loop(WithAncillas(4, body)(a, b, c, d), repetitions=3, use_repetition_ids=True)
    assert_same_action([repeated], [cirq.X(d).controlled_by(a, b, c)])
    assert to_core_circuit(cirq.Circuit(repeated)).num_qubits == 6


def test_an_ancilla_holds_a_wire_only_while_it_is_used():
    gate = WithAncillas(3, lambda *q: [clean_toffoli(*q[:3], work) for work in q[3:]], ancillas=5)
    assert_same_action([gate(a, b, c)], [cirq.CCX(a, b, c)], wires=4)


def test_an_ancilla_is_none_of_the_circuits_qubits():
    taken = cirq.NamedQubit("gkp_ancilla_0"), cirq.ops.CleanQubit(0), cirq.ops.CleanQubit(1)

    class OwnManager(cirq.Gate):
        def _num_qubits_(self):
            return 3

        def _decompose_(self, qubits):
            return clean_toffoli(*qubits, *cirq.SimpleQubitManager().qalloc(1))

    operations = [MEASURED(*taken), OwnManager()(a, b, c)]
    assert_same_action(operations, [cirq.CCX(*taken), cirq.CCX(a, b, c)], wires=7)


@pytest.mark.parametrize("name", ["clean", "borrowed", "measured", "in a sub-circuit"])
def test_under_a_quantum_control(name):
    operation = cirq.ControlledOperation([d], loop(TOFFOLIS[name](a, b, c)), control_values=[0])
    reference = cirq.CCX(a, b, c).controlled_by(d, control_values=[0])
    assert_same_action([operation], [reference])


def test_a_measuring_gate_with_no_matrix_cannot_be_controlled():
    class NoMatrix(WithAncillas):
        def _has_unitary_(self):
            return True

    operation = NoMatrix(3, measured_toffoli())(a, b, c).controlled_by(d)
    with pytest.raises(GKPMBQCError, match="under a quantum control"):
        to_core_circuit(cirq.Circuit(operation))


@pytest.mark.parametrize("bit", [0, 1])
def test_a_gates_key_does_not_hide_the_circuits(bit):
    # The gate measures "k" too, and both conditions must still read the circuit's.
    circuit = cirq.Circuit(
        cirq.Moment(cirq.X(a), cirq.X(b), cirq.X(d) ** bit),
        cirq.Moment(cirq.measure(d, key="k")),
        cirq.Moment(MEASURED(a, b, c).with_classical_controls("k")),
        cirq.Moment(cirq.X(a).with_classical_controls("k")),
        cirq.Moment(cirq.measure(a, c, key="m")),
    )
    for form in circuit, compiled(circuit):
        result = GKPMBQCSimulator(seed=1).run(form, repetitions=30)
        assert result.records.keys() == {"k", "m"}
        assert (result.measurements["m"] == [1 - bit, bit]).all()
    assert (cirq.Simulator().run(form, repetitions=5).measurements["m"] == [1 - bit, bit]).all()


def test_a_gate_that_is_not_unitary_reports_its_keys_as_in_cirq():
    def body(qubit, work):
        return cirq.CX(qubit, work), cirq.measure(work, key=str(qubit)), cirq.reset(work)

    reader = WithAncillas(1, body)
    circuit = cirq.Circuit(cirq.H(a), cirq.X(b), reader(a), reader(b), reader(a))
    circuit.append(cirq.Moment(cirq.measure(a, b, key="m")))
    assert_runs_like_cirq(circuit, shots=40)
    assert GKPMBQCSimulator().resources(circuit)["wires"] == 3


def test_private_measurements_take_no_register():
    assert to_core_circuit(cirq.Circuit([MEASURED(a, b, c)] * 2)).registers == (3,)


def test_a_compiled_unitary_stays_unitary():
    circuit = cirq.Circuit([TOFFOLIS["clean"](a, b, c), TOFFOLIS["borrowed"](b, c, a)])
    native = compiled(circuit)
    GKPMBQCDevice().validate_circuit(native)
    assert cirq.read_json(json_text=cirq.to_json(native)) == native
    assert distance(native, compiled(native)) < 1e-9
    from_zero = native.unitary()[::2, ::2]
    assert np.allclose(from_zero, cirq.Circuit(cirq.CCX(a, b, c), cirq.CCX(b, c, a)).unitary())


def test_the_device_asks_for_a_measuring_gate_to_be_compiled():
    with pytest.raises(GKPMBQCError, match="not native"):
        GKPMBQCDevice().validate_operation(MEASURED(a, b, c))


def test_nested_gates_are_sized_before_they_are_expanded():
    gate = MEASURED
    for _ in range(40):
        gate = WithAncillas(3, lambda *q, inner=gate: [inner(*q[:3])] * 2)
    endless = WithAncillas(2, lambda x, y, work: endless(x, work))
    for operation in gate(a, b, c), loop(MEASURED(a, b, c), repetitions=10**6), endless(a, b):
        with pytest.raises(LimitError):
            to_core_circuit(cirq.Circuit(operation))


@pytest.mark.parametrize("repetitions", [0, 3])
def test_a_run_with_no_measurement_left_has_no_keys(repetitions):
    never = loop(cirq.measure(a, key="m"), repetitions=sympy.Symbol("n"))
    circuit = cirq.Circuit(cirq.H(b), never)
    assert GKPMBQCSimulator().run(circuit, {"n": 0}, repetitions).records == {}
    only_private = compiled(cirq.Circuit(MEASURED(a, b, c)))
    assert GKPMBQCSimulator().run(only_private, repetitions=repetitions).records == {}
