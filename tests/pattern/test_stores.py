import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gkp_mbqc as gm
from benchmarks import _arithmetic
from gkp_mbqc.pattern import SCHEDULES, footprint_of
from gkp_mbqc.pattern.program import program_of
from gkp_mbqc.pattern.slots import blocks_of
from gkp_mbqc.resource.gadgets import FAN_OUT
from tests.distributions import assert_matches, assert_same_distribution
from tests.ladders import ladders
from tests.pattern.helpers import stim_counts
from tests.reference import CLIFFORD, EVERYTHING, circuit_of, distribution, random_circuit

FANNING = ["cz"] * 8 + ["cx", "h", "h", "x", "t", "ccz"]


def compiled(circuit, stores, slots=1, **options):
    return gm.compile_pattern(circuit, "compact", slots=slots, stores=stores, **options)


def fanned_gates(pattern):
    return int(program_of(pattern).modes[FAN_OUT].sum())


def star(qubits, rest=""):
    """CZ from qubit 1 to all the others, twice. The second time they have no H to take first."""
    circuit = circuit_of(qubits, "; ".join(f"h {q}" for q in range(qubits)) + "; t 0")
    for _ in range(2):
        for qubit in (*range(2, qubits), 0):
            circuit.cz(1, qubit)
        circuit.h(1)
    circuit.extend(circuit_of(qubits, rest).operations)
    for qubit in (0, *range(2, qubits)):
        circuit.h(qubit)
    circuit.measure_all()
    return circuit


@settings(max_examples=60, deadline=None, derandomize=True)
@given(ladders(most_wires=11), st.integers(0, 10**6), st.sampled_from([EVERYTHING, FANNING]))
def test_random_gates_through_random_ladders(drawn, seed, gates):
    wires, slots, ladder = drawn
    circuit = random_circuit(seed, wires, 40, gates, dynamic=seed % 3 > 0)
    circuit = only_first_outputs(circuit, 4)
    options = {"slots": slots, "stores": ladder, "schedule": SCHEDULES[seed % 2]}
    pattern = gm.compile_pattern(circuit, "compact", **options)
    assert footprint_of(circuit, "compact", **options) == pattern.footprint
    assert_matches(gm.sample(pattern, 2000, seed=1).counts, distribution(circuit))


def only_first_outputs(circuit, kept):
    """Leave most qubits unmeasured at the end, so that few shots tell distributions apart."""
    shorter = gm.Circuit(circuit.num_qubits, circuit.registers)
    shorter.extend(circuit.operations[: kept - circuit.num_qubits])
    return shorter


@settings(max_examples=60, deadline=None, derandomize=True)
@given(ladders(most_wires=70), st.integers(0, 10**6))
def test_reversible_circuits_through_wide_ladders(drawn, seed):
    """Plain bits say what every wire must end with. Some gates fan out, and some are measured."""
    wires, slots, ladder = drawn
    rng, circuit = random.Random(seed), gm.Circuit(wires)
    bits = [rng.getrandbits(1) for _ in range(wires)]
    for qubit in np.flatnonzero(bits):
        circuit.x(qubit)
    for _ in range(60):
        a, b, c = rng.sample(range(wires), 3)
        if (kind := rng.random()) < 0.6:
            circuit.ccx(a, b, c)
            bits[c] ^= bits[a] & bits[b]
        elif kind < 0.8:
            for target in set(rng.sample(range(wires), wires // 2)) - {a}:
                circuit.cx(a, target)
                bits[target] ^= bits[a]
        else:
            with circuit.when(circuit.measure_aside(a)):
                circuit.cx(b, c)
            circuit.reset(a)
            bits[c], bits[a] = bits[c] ^ (bits[a] & bits[b]), 0
    circuit.measure_all()
    pattern = compiled(circuit, ladder, slots)
    assert gm.sample(pattern, 2, seed=1).bits[:, -wires:].tolist() == [bits] * 2
    assert footprint_of(circuit, "compact", slots=slots, stores=ladder) == pattern.footprint
    if ladder.stays is None and ladder.fan_out is None:
        needed = footprint_of(circuit, "compact", slots=slots).resource.layers
        assert pattern.resource.layers < needed + pattern.resource.period


@pytest.mark.parametrize(
    ("seed", "stores"), [(0, "4:3"), (1, "4:2,fan-out:1"), (2, "5:4,4:3"), (3, "4:4,fan-out:3")]
)
def test_the_literal_engine(seed, stores):
    circuit = random_circuit(seed, 5 + (seed == 2), 10, FANNING, dynamic=seed > 0)
    pattern = compiled(circuit, stores, schedule=SCHEDULES[seed % 2])
    assert_matches(gm.sample(pattern, 100, seed=1, method="literal").counts, distribution(circuit))


def test_a_fan_out_in_the_literal_engine():
    circuit = star(6)
    pattern = compiled(circuit, "4:1,fan-out:1")
    assert fanned_gates(pattern) > 1
    assert_matches(gm.sample(pattern, 100, seed=1, method="literal").counts, distribution(circuit))


@pytest.mark.parametrize(("slots", "stores"), [(1, (6,)), (1, "7:5,4:2,fan-out:2"), (2, "7:3")])
def test_stim_runs_the_export(slots, stores):
    circuit = random_circuit(slots, 8, 60, CLIFFORD + ["cz"] * 8)
    counts = stim_counts(compiled(circuit, stores, slots), 4000, seed=1)
    assert_matches(counts, distribution(circuit))


@pytest.mark.parametrize("noise", [gm.GKPNoise(13.5), gm.LogicalNoise(3e-4, 3e-4, 0.01, 0.01)])
def test_the_engines_agree_under_noise(noise):
    pattern = compiled(star(5, "ccz 0 2 4"), "4:4,fan-out:2")
    assert fanned_gates(pattern) > 1
    literal = gm.sample(pattern, 400, noise, seed=1, method="literal")
    fast = gm.sample(pattern, 4000, noise, seed=2)
    assert 0.3 < fast.faults.faulty_shots.rate < 0.99
    assert_same_distribution(literal.counts, fast.counts)
    assert_same_distribution(*(Counter(s.faults.per_shot.tolist()) for s in (literal, fast)))
    per_layer = fast.faults.per_layer
    assert len(per_layer) == pattern.resource.layers + 1 and per_layer.sum() == fast.faults.total
    assert fast.faults.total == fast.faults.per_vertex.sum()
    assert per_layer[:-1:2].min() > per_layer[1:-1:2].max(), "Layers that fetch more fail more."


def test_simulated_blocks():
    circuit = circuit_of(6, "x 0; x 5; ccx 0 5 1; h 2; t 2; cz 2 0; tdg 2; h 2")
    with circuit.when(circuit.measure_aside(1)):
        circuit.cx(5, 3)
    circuit.measure_all()
    pattern = compiled(circuit, "4:2,fan-out:2")
    samples = gm.sample(pattern, 10, gm.SimulatedBlocks("practical", 19, 0), 1)
    assert samples.bits[:, -6:].tolist() == [[1, 1, 1, 1, 0, 1]] * 10


def test_the_resource_depends_only_on_the_size():
    first, second = (
        compiled(circuit_of(12, text), (9, 6))
        for text in ("h 0; ccz 0 3 11; cz 1 0", "h 5; cx 5 2; h 2; ccz 1 2 4")
    )
    assert first.resource == second.resource
    assert first.resource == gm.ResourceState(12, 2, "compact", slots=1, stores=(9, 6))
    assert first.resources.items() >= {"layers": 3, "period": 3, "stores": 2, "ccz": 3}.items()
    assert (first.resources["ccz_gates"], first.rounds) == (1, 2)


def saving(circuit):
    one, auto = (footprint_of(circuit, "compact", slots=1, stores=s) for s in (None, "auto"))
    assert (auto.ccz_gates, auto.rounds) == (one.ccz_gates, pytest.approx(one.rounds, rel=0.01))
    return one.resource.num_vertices / auto.resource.num_vertices


def test_an_adder_takes_a_fiftieth_of_one_slot():
    assert saving(_arithmetic.adder(1024)) > 50


def test_a_lookup_takes_a_fiftieth_of_one_slot():
    assert saving(_arithmetic.lookup(256, 1024)) > 50


def test_a_lookup_gives_its_word_through_fan_outs():
    lookup = _arithmetic.lookup(32, 100)
    circuit = gm.Circuit(lookup.num_qubits)
    for bit in (0, 1, 4):
        circuit.x(bit)
    circuit.extend(lookup.operations)
    circuit.measure_all()
    pattern = compiled(circuit, "auto")
    assert fanned_gates(pattern) > 1000
    word = _arithmetic.table(32, 100)[0b10011]
    expected = [1, 1, 0, 0, 1, *(word >> bit & 1 for bit in range(100)), 0, 0, 0, 0]
    assert gm.sample(pattern, 3, seed=1).bits[:, -109:].tolist() == [expected] * 3


def test_a_circuit_written_column_by_column_is_reordered():
    """Its own order passes over all the wires for each column, whatever the stays."""
    circuit = gm.Circuit(300)
    for column in range(12):
        for qubit in range(column % 3, 298, 3):
            circuit.ccx(qubit, qubit + 1, qubit + 2)
    as_written, reordered = (
        footprint_of(circuit, "compact", slots=1, stores="60:120", schedule=schedule).resource
        for schedule in ("parallel", "sequential")
    )
    assert reordered.layers < 2 * 1200 < as_written.layers


@pytest.mark.parametrize("qubits", [1, 5, 14, 60])
def test_auto_is_never_worse(qubits):
    circuit = random_circuit(qubits, qubits, 300)
    for slots in (1, "auto"):
        plain, auto = (
            footprint_of(circuit, "compact", slots=slots, stores=stores).resource
            for stores in (None, "auto")
        )
        assert blocks_of(auto) <= blocks_of(plain)
    again = footprint_of(circuit, "compact", slots=auto.slots, stores=auto.ladder)
    assert blocks_of(again.resource) <= blocks_of(auto)


def test_slots_are_chosen_for_given_stores():
    resource = footprint_of(random_circuit(1, 40, 300), "compact", slots="auto", stores=(24, 9))
    assert resource.resource.stores == (24, 9) and resource.resource.slots <= 2


@pytest.mark.parametrize("text", ["", "x 0", "swap 0 7; z 3"])
def test_a_circuit_with_nothing_for_the_slots(text):
    circuit = circuit_of(20, text)
    for stores in ("auto", (9,), "9:3,fan-out:2"):
        counts = gm.sample(compiled(circuit, stores), 2, seed=1).counts
        assert counts == {"0" * 19 + "01"["x" in text]: 2}


def test_a_pauli_out_of_its_layers_reach_is_refused():
    pattern = compiled(circuit_of(12, "x 0; ccz 0 1 2"), (6,))
    moved = replace(pattern, paulis=(pattern.paulis[0]._replace(layer=1, wire=11),))
    with pytest.raises(gm.GKPMBQCError, match="corrupt"):
        gm.sample(moved, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stores": "auto"}, "there are no slots"),
        ({"slots": 1, "stores": (12, 6)}, "does not fit.*has 10 wires"),
        ({"slots": 1, "stores": (6, 9)}, "do not nest"),
        ({"slots": 2, "stores": (9, 4)}, "does not fit"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        gm.compile_pattern(gm.Circuit(10), "compact", **options)
