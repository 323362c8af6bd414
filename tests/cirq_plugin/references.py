"""Circuits to test with, and what Cirq itself says that they do."""

from collections import Counter

import cirq
import numpy as np

from cirq_gkp_mbqc import GKPMBQCSimulator, GKPMBQCTargetGateset, to_core_circuit
from tests.distributions import assert_matches, assert_same_distribution

EXACT_GATES = [
    *(cirq.H, cirq.X, cirq.Y, cirq.Z, cirq.S, cirq.T, cirq.T**-1, cirq.X**0.5, cirq.Y**-0.25),
    *(cirq.CNOT, cirq.CZ, cirq.SWAP, cirq.ISWAP, cirq.CZ**0.5, cirq.H.controlled()),
    *(cirq.CCX, cirq.CCZ, cirq.CSWAP, cirq.CCZ**0.5, cirq.X.controlled(3, [1, 0, 1])),
]
INEXACT_GATES = [
    *(cirq.rx(0.9), cirq.ry(-2.1), cirq.rz(0.4), cirq.CZ**0.3, cirq.ZZ**0.6),
    *(cirq.PhasedXPowGate(phase_exponent=0.2, exponent=0.7), cirq.FSimGate(0.5, 0.3)),
]


class Arithmetic(cirq.ArithmeticGate):
    def __init__(self, function, *registers):
        self._function, self._registers = function, registers

    def registers(self):
        return self._registers

    def with_registers(self, *registers):
        return Arithmetic(self._function, *registers)

    def apply(self, *values):
        return self._function(*values)


def alone(gate):
    return cirq.Circuit(gate.on(*cirq.LineQubit.range(gate.num_qubits())))


def loop(*operations, **options):
    return cirq.CircuitOperation(cirq.FrozenCircuit(operations), **options)


def random_circuit(gates, seed, qubits=4, depth=8):
    domain = {gate: gate.num_qubits() for gate in gates}
    return cirq.testing.random_circuit(qubits, depth, 0.9, domain, random_state=seed)


def compiled(circuit, epsilon=1e-3, **options):
    gateset = GKPMBQCTargetGateset(epsilon)
    return cirq.optimize_for_target_gateset(circuit, gateset=gateset, **options)


def distance(first, second):
    """The operator-norm distance of two circuits, up to a global phase."""
    order = sorted(first.all_qubits() | second.all_qubits())
    ratio = first.unitary(order).conj().T @ second.unitary(order)
    angles = np.angle(np.linalg.eigvals(ratio) / np.trace(ratio))
    return 2 * np.sin(np.ptp(angles) / 4)


def counts(result):
    """Counts of whole records, keys in sorted order."""
    rows = [result.records[key].reshape(result.repetitions, -1) for key in sorted(result.records)]
    return Counter("".join(map(str, row)) for row in np.hstack(rows).astype(int).tolist())


def assert_samples_its_state(circuit, seed=1, shots=2000, slack=0.0, **options):
    """A unitary circuit, measured, gives the probabilities of `cirq.Simulator`'s state."""
    qubits = sorted(circuit.all_qubits())
    state = cirq.Simulator(dtype=np.complex128).simulate(circuit).final_state_vector
    expected = {f"{k:0{len(qubits)}b}": abs(state[k]) ** 2 for k in np.flatnonzero(state)}
    measured = circuit + cirq.Circuit(cirq.measure(qubits, key="m"))
    result = GKPMBQCSimulator(seed=seed, **options).run(measured, repetitions=shots)
    assert_matches(counts(result), expected, slack)


def assert_runs_like_cirq(circuit, shots=200):
    ours = GKPMBQCSimulator(seed=1).run(circuit, repetitions=10 * shots)
    theirs = cirq.Simulator(seed=1).run(circuit, repetitions=shots)
    assert {key: bits.shape[1:] for key, bits in ours.records.items()} == {
        key: bits.shape[1:] for key, bits in theirs.records.items()
    }
    assert_same_distribution(counts(ours), counts(theirs))


def as_cirq(core):
    """The core circuit's gates, written in Cirq with nothing approximated."""
    gates = {"sdg": cirq.S**-1, "tdg": cirq.T**-1}
    circuit = cirq.Circuit(cirq.I.on_each(cirq.LineQubit.range(core.num_qubits)))
    for name, qubits, _, angle, *_ in core.operations:
        gates |= {"rz": cirq.rz(angle), "mcx": cirq.ControlledGate(cirq.X, len(qubits) - 1 or 1)}
        if name != "measure":
            gate = gates.get(name) or getattr(cirq, name.upper())
            circuit.append(gate.on(*map(cirq.LineQubit, qubits)))
    return circuit


def converted_error(circuit):
    """How far the converted circuit is from the source, with its ancillas in |0>."""
    wanted, made = circuit.unitary(), as_cirq(to_core_circuit(circuit)).unitary()
    made = made[:: len(made) // len(wanted), :: len(made) // len(wanted)]
    return abs(made * np.exp(1j * np.angle(np.vdot(made, wanted))) - wanted).max()
