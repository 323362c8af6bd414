import pytest

import gkp_mbqc as gm
from gkp_mbqc.pattern.commands import Entangle, Measure, Prepare, pattern_commands
from gkp_mbqc.resource import DESIGNS, NETWORKS
from tests.distributions import assert_matches
from tests.pattern.helpers import stim_counts
from tests.reference import CLIFFORD, circuit_of, distribution, random_circuit


@pytest.mark.parametrize("design", DESIGNS)
def test_commands_make_the_very_resource(design):
    pattern = gm.compile_pattern(random_circuit(3, 5, 15, dynamic=True), design)
    commands = pattern_commands(pattern)
    held, states, hyperedges = {}, {}, []
    for step in commands.steps:
        if isinstance(step, Prepare):
            assert step.qubit not in held
            held[step.qubit], states[step.vertex] = step.vertex, step.state
        elif isinstance(step, Entangle):
            hyperedges.append(tuple(held[qubit] for qubit in step.qubits))
        elif isinstance(step, Measure):
            assert held.pop(step.qubit) == step.vertex
    assert not held and commands.num_qubits <= pattern.resource.wires + 6
    assert sorted(hyperedges) == sorted(pattern.resource.hyperedges())
    assert states == dict(enumerate(pattern.vertex_states()))


@pytest.mark.parametrize("network", NETWORKS)
@pytest.mark.parametrize("design", DESIGNS)
def test_stim_runs_a_clifford_pattern(design, network):
    first = 2 * list(NETWORKS).index(network)
    for seed in (first, first + 1):
        circuit = random_circuit(seed, 6, 30, CLIFFORD)
        with circuit.when(gm.Bit(0) ^ ~gm.Bit(1)):
            circuit.y(2)
        circuit.cx(2, 3)
        circuit.measure(3, 3)
        pattern = gm.compile_pattern(circuit, design, network=network)
        assert_matches(stim_counts(pattern, 2000, seed), distribution(circuit))


def test_stim_refuses_what_it_cannot_hold():
    conditional = gm.Circuit(2, 1)
    conditional.measure(0, 0)
    with conditional.when(gm.Bit(0)):
        conditional.h(1)
    for circuit in (circuit_of(3, "ccz 0 1 2"), circuit_of(1, "t 0"), conditional):
        with pytest.raises(gm.GKPMBQCError, match="pattern_to_circuit"):
            gm.compile_pattern(circuit).to_stim()
