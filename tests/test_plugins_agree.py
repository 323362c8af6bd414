"""The same circuit has the same resource and distribution through the Qiskit and Cirq plugins."""

import math
from collections import Counter

import cirq
import numpy as np
import pytest
import qiskit
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit import library
from qiskit.quantum_info import Operator

import gkp_mbqc as gm
from cirq_gkp_mbqc import GKPMBQCSimulator
from qiskit_gkp_mbqc import GKPMBQCBackend, GKPMBQCProvider, MBQCPatternPass
from tests.distributions import assert_same_distribution

SHOTS = 20_000
QUBITS = cirq.LineQubit.range(4)
GATES = {
    "h": cirq.H,
    "x": cirq.X,
    "s": cirq.S,
    "t": cirq.T,
    "cx": cirq.CNOT,
    "cz": cirq.CZ,
    "swap": cirq.SWAP,
    "ccx": cirq.CCX,
    "ccz": cirq.CCZ,
}


class Twins:
    """One circuit written in both frameworks, gate by gate and in the same order."""

    def __init__(self):
        self.qiskit, self.cirq = qiskit.QuantumCircuit(4, 5), cirq.Circuit()

    def add(self, name, *qubits, gate=None, angles=()):
        getattr(self.qiskit, name)(*angles, *qubits)
        self.append((gate or GATES[name]).on(*(QUBITS[qubit] for qubit in qubits)))

    def append(self, operation):
        self.cirq.append(cirq.Moment(operation))

    def add_random_gates(self, rng, count):
        for name in rng.choice([*GATES, "h", "h"], count):
            self.add(name, *rng.permutation(4)[: GATES[name].num_qubits()].tolist())

    def measure(self, qubit, clbit):
        self.qiskit.measure(qubit, clbit)
        self.append(cirq.measure(QUBITS[qubit], key=f"c{clbit}"))

    def compare(self, **options):
        for qubit in range(4):
            self.measure(qubit, qubit)
        backend, simulator = GKPMBQCBackend(**options), GKPMBQCSimulator(seed=2, **options)
        job = backend.run(self.qiskit, shots=SHOTS, seed_simulator=1)
        bits = simulator.run(self.cirq, repetitions=SHOTS).measurements
        rows = np.hstack([bits[f"c{clbit}"] for clbit in reversed(range(5))]).tolist()
        counts = Counter("".join(map(str, row)) for row in rows)
        assert_same_distribution(job.result().get_counts(), counts)
        return backend.pattern(self.qiskit).resources, simulator.last_run.resources


def dynamic_twins(seed):
    twins, rng = Twins(), np.random.default_rng(seed)
    twins.add("h", 0)
    twins.add_random_gates(rng, 6)
    twins.measure(0, 4)
    with twins.qiskit.if_test((twins.qiskit.clbits[4], 1)):
        twins.qiskit.x(1)
    twins.append(cirq.X(QUBITS[1]).with_classical_controls("c4"))
    twins.add("reset", 0, gate=cirq.ResetChannel())
    twins.add_random_gates(rng, 6)
    return twins


@pytest.mark.parametrize(
    ("seed", "options"),
    list(
        enumerate(
            [
                {},
                {"design": "compact"},
                {"squeezing_db": 14},
                {"squeezing_db": 14, "design": "compact", "feed_forward": False},
                {"squeezing_db": 11.5, "level": 1, "schedule": "parallel"},
            ]
        )
    ),
)
def test_exact_circuits_have_one_resource_and_one_distribution(seed, options):
    from_qiskit, from_cirq = dynamic_twins(seed).compare(**options)
    assert from_qiskit == from_cirq


def test_decomposed_gates_have_one_distribution():
    twins = dynamic_twins(7)
    twins.add("ry", 0, gate=cirq.ry(1.1), angles=[1.1])
    twins.add("cswap", 0, 1, 2, gate=cirq.CSWAP)
    twins.add("crx", 2, 3, gate=cirq.rx(0.8).controlled(), angles=[0.8])
    twins.add("ch", 3, 0, gate=cirq.H.controlled())
    from_qiskit, from_cirq = twins.compare()
    assert from_qiskit == from_cirq


def pairs(angle):
    """Each of Qiskit's gates with the way to write it in Cirq."""
    turns = angle / math.pi
    u = library.UGate(angle, 2 * angle, -angle)
    return [
        (library.RXGate(angle), cirq.rx(angle)),
        (library.RYGate(angle), cirq.ry(angle)),
        (library.RZGate(angle), cirq.rz(angle)),
        (library.PhaseGate(angle), cirq.Z**turns),
        (library.RGate(angle, 0.4), cirq.MatrixGate(library.RGate(angle, 0.4).to_matrix())),
        (u, cirq.MatrixGate(u.to_matrix())),
        (library.CPhaseGate(angle), cirq.CZ**turns),
        (library.CRYGate(angle), cirq.ry(angle).controlled()),
        (library.MCPhaseGate(angle, 2), cirq.CCZ**turns),
        (library.RXXGate(angle), cirq.ms(angle / 2)),
        (library.RYYGate(angle), cirq.YYPowGate(exponent=turns, global_shift=-0.5)),
        (library.RZZGate(angle), cirq.ZZPowGate(exponent=turns, global_shift=-0.5)),
        (library.XXPlusYYGate(angle), cirq.ISWAP ** (-turns)),
    ]


def as_matrices(matrix):
    """Each framework counts a matrix's qubits from its own end."""
    return library.UnitaryGate(Operator(matrix).reverse_qargs()), cirq.MatrixGate(matrix)


def as_diagonals(angles):
    entries = np.diag(Operator(np.diag(np.exp(1j * angles))).reverse_qargs().data)
    return library.DiagonalGate(entries), cirq.DiagonalGate(list(angles))


FIXED = [
    (library.YGate(), cirq.Y),
    (library.HGate(), cirq.H),
    (library.TGate(), cirq.T),
    (library.SXGate(), cirq.X**0.5),
    (library.CXGate(), cirq.CNOT),
    (library.CSXGate(), cirq.CNOT**0.5),
    (library.CSGate(), cirq.CZ**0.5),
    (library.SwapGate(), cirq.SWAP),
    (library.iSwapGate(), cirq.ISWAP),
    (library.CCZGate(), cirq.CCZ),
    (library.CSwapGate(), cirq.CSWAP),
    (library.C3SXGate(), (cirq.X**0.5).controlled(3)),
    (library.MCXGate(3, ctrl_state="001"), cirq.X.controlled(3, [1, 0, 0])),
    as_diagonals(math.pi * np.array([0, 0, 0, 1, 0, 1, 0, 0])),
    as_diagonals(np.arange(8.0) ** 2),
    as_matrices(np.diag([1, 1, 1, -1, 1, -1, 1, 1.0])),
    as_matrices(np.eye(8)[[3, 0, 1, 2, 7, 5, 4, 6]]),
    as_matrices(cirq.unitary(cirq.QuantumFourierTransformGate(3))),
    *(as_matrices(cirq.testing.random_unitary(2**size, random_state=1)) for size in (1, 2)),
]
PAIRS = [*FIXED, *pairs(0.7), *pairs(-math.pi / 2), *pairs(math.pi / 4), *pairs(math.pi)]


def resources_of(placed, **options):
    """The counts that each plugin gives for pairs of gates on their qubits."""
    qubits = cirq.LineQubit.range(5)
    ours, theirs = qiskit.QuantumCircuit(5), cirq.Circuit(cirq.I.on_each(qubits))
    for (first, second), places in placed:
        ours.append(first, places)
        theirs.append(cirq.Moment(second.on(*(qubits[place] for place in places))))
    return (
        GKPMBQCBackend(**options).pattern(ours).resources,
        GKPMBQCSimulator(**options).resources(theirs),
    )


@pytest.mark.parametrize("pair", PAIRS, ids=lambda pair: pair[0].name)
def test_a_gate_has_one_resource_with_a_control_or_without(pair):
    first, second = pair
    with_control = first.control(annotated=True), cirq.ControlledGate(second)
    for gates in pair, with_control:
        from_qiskit, from_cirq = resources_of([(gates, range(gates[0].num_qubits))], epsilon=0.1)
        assert from_qiskit == from_cirq


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.integers(0, 2**32), st.sampled_from(["paper", "compact"]))
def test_random_circuits_have_one_resource(seed, design):
    rng = np.random.default_rng(seed)
    chosen = [PAIRS[index] for index in rng.integers(len(PAIRS), size=8)]
    placed = [(pair, rng.permutation(5)[: pair[0].num_qubits].tolist()) for pair in chosen]
    from_qiskit, from_cirq = resources_of(placed, design=design)
    assert from_qiskit == from_cirq


def test_the_fourier_transform_has_one_resource():
    qubits, circuit = cirq.LineQubit.range(6), qiskit.QuantumCircuit(6)
    circuit.append(library.QFTGate(6), range(5, -1, -1))
    from_cirq = GKPMBQCSimulator().resources(cirq.Circuit(cirq.qft(*qubits)))
    assert GKPMBQCBackend().pattern(circuit).resources == from_cirq


def test_both_plugins_run_on_simulated_blocks():
    options = {
        "squeezing_db": 12,
        "level": 1,
        "protocol": "practical,l0=0",
        "simulate_blocks": True,
    }
    ours = qiskit.QuantumCircuit(3)
    ours.x([0, 1])
    ours.ccx(0, 1, 2)
    ours.measure_all()
    counts = GKPMBQCBackend(**options).run(ours, shots=600, seed_simulator=1).result().get_counts()
    simulator, qubits = GKPMBQCSimulator(seed=2, **options), QUBITS[:3]
    theirs = cirq.Circuit(
        cirq.X.on_each(qubits[:2]), cirq.CCX(*qubits), cirq.measure(qubits, key="m")
    )
    right = simulator.run(theirs, repetitions=600).histogram(key="m")[7]
    assert 150 < right < 550 and abs(counts["111"] - right) < 4 * math.sqrt(600 / 2)
    assert cirq.read_json(json_text=cirq.to_json(simulator)) == simulator


def resources_by_every_route(in_qiskit, in_cirq, options):
    """Those of a pattern and of an estimate, with the options on the plugin or on the call."""
    compiling = MBQCPatternPass(**options)
    compiling(in_qiskit)
    found = [compiling.property_set["mbqc_pattern"]]
    for plugin, circuit in (GKPMBQCBackend, in_qiskit), (GKPMBQCSimulator, in_cirq):
        found += [
            plugin(**options).pattern(circuit),
            plugin(**options).estimate(circuit, 13),
            plugin().estimate(circuit, 13, **options),
        ]
    return {one.resource for one in found}


def test_stores():
    source, line = qiskit.QuantumCircuit(12), cirq.LineQubit.range(12)
    source.x([0, 11])
    source.ccx(0, 11, 5)
    gates = cirq.I.on_each(line), cirq.X.on_each(line[::11]), cirq.CCX(line[0], line[11], line[5])
    circuit = cirq.Circuit(*gates, cirq.measure(*line, key="m"))
    options = {"design": "compact", "slots": 1, "stores": [9, 6]}
    backend, simulator = GKPMBQCBackend(**options), GKPMBQCSimulator(**options)
    assert backend.run(source, shots=9).result().get_counts() == {"100000100001": 9}
    assert simulator.run(circuit, repetitions=9).histogram(key="m") == {0b100001000001: 9}
    assert resources_by_every_route(source, circuit, options) == {
        gm.ResourceState(12, 3, **options)
    }
    for plugin in (GKPMBQCBackend, GKPMBQCSimulator, MBQCPatternPass):
        with pytest.raises(gm.GKPMBQCError, match="there are no slots"):
            plugin(design="compact", stores="auto")


@pytest.mark.parametrize("slots", [1, "auto"])
def test_slots(slots):
    twins = Twins()
    twins.add("x", 0)
    twins.add("x", 3)
    twins.add("ccx", 0, 3, 1)
    twins.qiskit.measure(range(4), range(4))
    twins.append(cirq.measure(*QUBITS, key="m"))
    options = {"design": "compact", "slots": slots}
    backend = GKPMBQCProvider().get_backend("gkp_mbqc_compact", slots=slots)
    simulator = GKPMBQCSimulator(**options)
    assert backend.pattern(twins.qiskit).resource.slots == 1
    assert backend.run(twins.qiskit, shots=9).result().get_counts() == {"01011": 9}
    assert simulator.run(twins.cirq, repetitions=9).histogram(key="m") == {0b1101: 9}
    resources = resources_by_every_route(twins.qiskit, twins.cirq, options)
    assert resources == {gm.ResourceState(4, 2, "compact", slots=1)}
    for plugin in (GKPMBQCBackend, GKPMBQCSimulator, MBQCPatternPass):
        with pytest.raises(gm.GKPMBQCError, match="Only the compact design"):
            plugin(slots=slots)


def test_an_estimate_takes_its_own_epsilon():
    twins = Twins()
    twins.add("rz", 0, gate=cirq.rz(0.3), angles=[0.3])
    for plugin, circuit in (GKPMBQCBackend, twins.qiskit), (GKPMBQCSimulator, twins.cirq):
        loose = plugin(14).estimate(circuit, epsilon=0.1).resource
        assert loose == plugin(14, epsilon=0.1).estimate(circuit).resource
        assert loose.layers < plugin(14).estimate(circuit).resource.layers


@pytest.mark.parametrize("plugin", [GKPMBQCBackend, GKPMBQCSimulator])
def test_an_estimate_says_when_the_plugins_own_level_was_not_used(plugin):
    is_qiskit = plugin is GKPMBQCBackend
    circuit = qiskit.QuantumCircuit(1) if is_qiskit else cirq.Circuit(cirq.H(cirq.q(0)))
    found = plugin(14, level=4).estimate(circuit)
    assert f"own level, 4, was not used: the estimate chose level {found.level}" in found.advice[0]
    silent = [plugin(14, found.level).estimate(circuit), plugin(14, 4).estimate(circuit, level=3)]
    assert not any("own level" in str(one) for one in silent)


def test_both_run_a_toffoli_on_the_passive_optics():
    twins = Twins()
    twins.add("x", 0)
    twins.add("x", 1)
    twins.add("ccx", 0, 1, 2)
    twins.qiskit.measure(2, 0)
    twins.append(cirq.measure(QUBITS[2], key="m"))
    options = {"machine": "target", "protocol": "passive", "level": 2, "simulate_blocks": True}
    with pytest.warns(gm.machine.MachineWarning) as said:
        result = GKPMBQCBackend(**options).run(twins.qiskit, shots=8).result()
        ones = GKPMBQCSimulator(**options).run(twins.cirq, repetitions=8).measurements["m"]
    assert result.get_counts() == {"00001": 8}
    assert ones.all()
    assert "from displacements" in result.data()["noise"]
    assert any("do not apply" in str(warning.message) for warning in said)
