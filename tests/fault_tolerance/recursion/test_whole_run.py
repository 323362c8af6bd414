from pathlib import Path

import numpy as np
import pytest

import gkp_mbqc as gm
from tests.distributions import assert_same_distribution

GROVER = Path(__file__).parents[3] / "examples" / "grover.qasm"


def dynamic():
    circuit = gm.Circuit(3, [3])
    for name, *qubits in [("h", 0), ("t", 0), ("h", 0), ("h", 1), ("ccx", 0, 1, 2)]:
        circuit.append(name, *qubits)
    circuit.measure(2, 2)
    with circuit.when(gm.Bit(2)):
        circuit.h(1)
    circuit.measure(0, 0)
    circuit.measure(1, 1)
    return circuit


@pytest.mark.parametrize("design", ["paper", "compact"])
@pytest.mark.parametrize("protocol", ["practical,l0=0", "practical,l0=0,edges=direct"])
def test_good_blocks_give_the_ideal_counts(design, protocol):
    pattern = gm.compile_pattern(dynamic(), design)
    run = gm.sample(pattern, 200, gm.SimulatedBlocks(protocol, 20, 1), seed=1)
    assert run.faults.total == 0
    assert_same_distribution(run.counts, gm.sample(pattern, 20_000, seed=2).counts)


def test_both_engines_suffer_the_same_faults_and_a_seed_repeats():
    pattern, noise = (
        gm.compile_pattern(dynamic(), "compact"),
        gm.SimulatedBlocks("practical", 12.5, 0),
    )
    fast, again, literal = (
        gm.sample(pattern, 3000, noise, 1, m) for m in ("auto", "auto", "literal")
    )
    assert np.array_equal(fast.bits, again.bits)
    assert fast.faults.faulty_shots.rate > 0.5
    assert fast.faults.total == pytest.approx(literal.faults.total, rel=0.03)
    assert_same_distribution(fast.counts, literal.counts)


def test_progress_reaches_the_end_in_order():
    steps = []
    noise = gm.SimulatedBlocks("lean", 12, 0)
    gm.sample(gm.compile_pattern(gm.Circuit(2)), 50, noise, progress=lambda *s: steps.append(s))
    assert steps == sorted(steps) and steps[-1] == (50, 50)


@pytest.mark.parametrize(("shots", "level"), [(10**7, 1), (1000, 4), (100, 6)])
def test_a_run_too_large_is_refused_and_names_the_calibrated_one(shots, level):
    pattern = gm.compile_pattern(gm.read_circuit(GROVER))
    with pytest.raises(gm.LimitError, match="calibrated run"):
        gm.sample(pattern, shots, gm.SimulatedBlocks("practical", 12, level))


def test_a_run_that_is_short_but_too_wide_is_refused_for_its_width():
    pattern = gm.compile_pattern(gm.Circuit(72), "compact")
    noise = gm.SimulatedBlocks("direct80,l0=0", 12, 6)
    with pytest.raises(gm.LimitError, match=r"wires at level 6 holds .* modes.*calibrated run"):
        gm.sample(pattern, 1, noise)
