import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.pattern import SCHEDULES, footprint_of
from gkp_mbqc.pattern.slots import blocks_of
from tests.distributions import assert_matches
from tests.pattern.helpers import stim_counts
from tests.reference import CLIFFORD, EVERYTHING, REAL, circuit_of, distribution, random_circuit


@pytest.mark.parametrize(
    ("qubits", "slots", "text", "layers"),
    [
        (1, 1, "h 0", 1),
        (9, 1, "h 0; h 4; h 8", 1),
        (9, 1, "h 0; h 4; h 8; h 2", 2),
        (9, 1, "h 0; t 0; h 4; s 4; h 8; ccz 0 4 8", 1),
        (9, 1, "h 0; t 0; h 0; h 4; cz 0 4; h 8", 1),
        (9, 1, "cz 0 4; cz 4 8; cz 0 8", 1),
        (9, 1, "h 2; t 2; h 2; t 2; cz 0 4; cz 4 8", 2),
        (9, 1, "ccx 0 1 2; ccx 3 4 5; ccx 6 7 8", 4),
        (9, 2, "ccx 0 1 2; ccx 3 4 5; ccx 6 7 8", 3),
        (9, 3, "ccx 0 1 2; ccx 3 4 5; ccx 6 7 8", 2),
        (5, 1, "ccx 0 1 2; ccx 2 3 4; ccx 4 0 1; h 1", 3),
    ],
)
def test_packing(qubits, slots, text, layers):
    circuit = circuit_of(qubits, text)
    circuit.measure_all()
    pattern = gm.compile_pattern(circuit, "compact", slots=slots)
    assert (pattern.resources["slots"], pattern.resources["layers"]) == (slots, layers)
    assert_matches(gm.sample(pattern, 2000, seed=1).counts, distribution(circuit))


def test_the_resource_depends_only_on_the_size():
    first, second = (
        gm.compile_pattern(circuit_of(7, text), "compact", slots=1)
        for text in ("h 0; ccz 0 3 6; cz 1 0", "h 5; cx 5 2; h 2; ccz 1 2 4")
    )
    assert first.resource == second.resource == gm.ResourceState(7, 2, "compact", slots=1)
    assert not np.array_equal(first.bases, second.bases)


@pytest.mark.parametrize("seed", range(6))
def test_the_literal_engine(seed):
    slots = 1 + (seed > 3)
    circuit = random_circuit(seed, 2 + 2 * slots, 12, EVERYTHING, dynamic=seed > 0)
    pattern = gm.compile_pattern(circuit, "compact", slots=slots, schedule=SCHEDULES[seed % 2])
    assert_matches(gm.sample(pattern, 150, seed=1, method="literal").counts, distribution(circuit))


@pytest.mark.parametrize("slots", [1, 2])
def test_stim_runs_the_export(slots):
    circuit = random_circuit(slots, 7, 40, CLIFFORD)
    pattern = gm.compile_pattern(circuit, "compact", slots=slots)
    assert_matches(stim_counts(pattern, 4000, seed=1), distribution(circuit))


def test_simulated_blocks():
    circuit = circuit_of(4, "x 0; x 3; ccx 0 3 1; h 2; t 2; cz 2 0; tdg 2; h 2")
    pattern = gm.compile_pattern(circuit, "compact", slots=1)
    assert gm.sample(pattern, 50, gm.SimulatedBlocks("practical", 19, 0), 1).counts == {"1111": 50}
    noisy = gm.sample(pattern, 200, gm.SimulatedBlocks("practical", 12, 0), seed=1)
    assert noisy.faults.total and noisy.counts["1111"] < 200


@pytest.mark.parametrize("gates", [EVERYTHING, REAL, CLIFFORD])
@pytest.mark.parametrize("qubits", [1, 5, 12, 30])
def test_auto_finds_the_cheapest(qubits, gates):
    circuit = random_circuit(qubits, qubits, 200, gates)
    every = [None, *range(1, max(qubits // 3, 1) + 1)]
    auto, *others = (footprint_of(circuit, "compact", slots=k).resource for k in ["auto", *every])
    assert blocks_of(auto) == min(map(blocks_of, others))


def test_a_serial_circuit_takes_one_slot():
    text = "; ".join(f"ccx {q} {q + 1} {q + 2}" for q in range(200))
    resource = footprint_of(circuit_of(202, text), "compact", slots="auto").resource
    assert (resource.slots, resource.layers) == (1, 201)


def test_estimates():
    circuit, options = random_circuit(2, 7, 30), {"design": "compact", "slots": 2}
    pattern = gm.compile_pattern(circuit, **options)
    assert gm.estimate(circuit, 13, **options).to_dict() == gm.estimate(pattern, 13).to_dict()
    bare = gm.estimate(None, 13, wires=1400, layers=10, **options)
    assert bare.resource == gm.ResourceState(1400, 10, **options) and "2 slots" in str(bare)
    assert bare.resources["slots"] == 2
    with pytest.raises(gm.GKPMBQCError, match="needs a circuit"):
        gm.estimate(None, 13, wires=9, layers=10, design="compact", slots="auto")
    with pytest.raises(gm.GKPMBQCError, match="has its design already"):
        gm.estimate(pattern, 13, slots=1)


@pytest.mark.parametrize(
    ("design", "slots", "message"),
    [
        ("paper", 1, "Only the compact design"),
        ("paper", "auto", "Only the compact design"),
        ("compact", 2, "More slots than fit"),
        ("compact", 10**30, "More slots than fit"),
        ("compact", 0, "whole number"),
        ("compact", "few", 'or "auto"'),
    ],
)
def test_refusals(design, slots, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        gm.compile_pattern(gm.Circuit(5), design, slots=slots)
