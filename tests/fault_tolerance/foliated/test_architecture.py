"""The surface code in sweeps, files and pictures."""

import csv
import tracemalloc

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.drawing import plot_threshold, plot_tradeoff
from gkp_mbqc.fault_tolerance.foliated import Foliated, Matching
from gkp_mbqc.fault_tolerance.foliated.foliation import parities
from gkp_mbqc.fault_tolerance.foliated.sampling import batch_bytes, count_failures, half_fails
from gkp_mbqc.fault_tolerance.foliated.shots import ShotSource


def sweep(squeezings=11, protocol="surface", **options):
    defaults = {"distances": 3, "shots": 20_000, "seed": 1, "workers": 1}
    return gm.threshold_sweep(protocol, squeezings, **(defaults | options))


@pytest.fixture(scope="module")
def across_threshold():
    return sweep([9.3, 9.6, 9.9, 10.2], distances=[5, 7], shots=4000)


def test_the_threshold_is_near_the_published_one(across_threshold):
    assert across_threshold.threshold.squeezing_db == pytest.approx(9.75, abs=0.15)


def test_a_block_fails_if_either_half_does():
    block = Foliated().block(3)
    source = ShotSource.on(block, gm.Machine(), 9.5)
    shots = source.draw(1000, np.random.default_rng(1))
    primal, dual = (
        half_fails(half, Matching().prepare(half.detectors), shots.of(half))
        for half in block.halves
    )
    assert (primal & ~dual).sum() > 50 and (dual & ~primal).sum() > 50
    counted = count_failures(source, Matching(), 1000, np.random.default_rng(1))
    assert counted == (primal | dual).sum()


def test_a_correction_that_leaves_a_detector_odd_fails():
    block = Foliated().block(3)
    half = block.primal
    shots = ShotSource.on(block, gm.Machine(), 12).draw(200, np.random.default_rng(1)).of(half)
    fails = half_fails(half, lambda _, weights: np.zeros(weights.shape, bool), shots)
    assert np.array_equal(fails, parities(half.detectors, shots.flips).any(axis=1))


def test_loss_acts_as_the_squeezing_of_the_same_variance():
    machine = gm.Machine(source_loss=0.004, gate_loss=0.002, detector_loss=0.005, wait_loss=0.003)
    kept = 0.996 * 0.998**3 * 0.995 * 0.997
    same_db = -10 * np.log10(10**-1.2 + (1 - kept) / kept)
    (lossy,) = sweep(12, machine=machine, shots=200_000).points
    (ideal,) = sweep(same_db, shots=200_000).points
    assert lossy.rate == pytest.approx(ideal.rate, rel=0.08)


def test_parts_that_it_lacks_change_nothing_and_it_says_so():
    plain = sweep().points
    parts = {"switch_loss": 0.1, "delay_loss": 0.1, "ancilla_squeezing_db": 8, "bank": 4}
    for part, value in parts.items():
        machine = gm.Machine(**{part: value})
        assert sweep(machine=machine).points == plain
        assert "do not apply" in Foliated().machine_notes(machine)[0]
    assert not Foliated().machine_notes(gm.Machine(detector_loss=0.1))
    assert "Gaussian" in Foliated().machine_notes(gm.Machine(phase_noise=0.01))[0]


def test_spiders_without_spare_legs_fail_less_and_cost_less():
    (usual,), (trimmed,) = sweep().points, sweep(protocol="surface,min_legs=3").points
    assert trimmed.high < usual.low
    assert (10**trimmed.log10_states, 10**usual.log10_states) == pytest.approx((396, 456))


def test_its_file_names_the_distance_and_resumes(tmp_path):
    out, whole = tmp_path / "a.csv", sweep([10, 11])
    sweep(10, out=out)
    out.write_bytes(out.read_bytes()[:-100])
    assert sweep([10, 11], out=out).to_dict() == whole.to_dict() == gm.read_sweep(out).to_dict()
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert len(rows) == 16 and rows[0]["distance"] == "3" and "level" not in rows[0]
    with pytest.raises(gm.GKPMBQCError, match="min_legs is 4, not 3"):
        sweep(protocol="surface,min_legs=3", out=out)


def test_workers_give_the_same_numbers():
    assert sweep(workers=2).points == sweep().points


def test_a_batch_fits_in_the_memory_that_a_worker_is_allowed():
    source = ShotSource.on(Foliated().block(15), gm.Machine(), 11)
    count_failures(source, Matching(), 1, np.random.default_rng(1))  # Compiling is not counted.
    tracemalloc.start()
    count_failures(source, Matching(), 48, np.random.default_rng(1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < batch_bytes(source.block) < Foliated().worker_bytes(15) < 1e9


def test_results_and_pictures_say_distance(across_threshold):
    found = across_threshold.to_dict()
    assert found["points"][1]["distance"] == across_threshold.points[1].distance == 7
    assert found["threshold"]["distances"] == [5, 7]
    for figure in (plot_threshold(across_threshold), plot_tradeoff([across_threshold], 0.1)):
        (ax,) = figure.axes
        legend = [text.get_text() for text in ax.get_legend().get_texts()]
        words = " ".join([ax.get_xlabel(), ax.get_ylabel(), *legend])
        assert "distance" in words and "a block of d rounds" in words and "level" not in words
    with pytest.raises(gm.GKPMBQCError, match="No distance has points"):
        plot_tradeoff([across_threshold], 1e-9)


def test_the_distances_may_be_left_out():
    assert [point.distance for point in sweep(distances=None, shots=16).points] == [3, 5, 7]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distances": 2}, "distance must be a whole number, 3 or more"),
        ({"distances": 47}, "up to distance 45"),
        ({"distances": []}, "distances is empty"),
        ({"levels": [1, 2, 3]}, "surface has distances, not levels"),
        ({"protocol": "passive"}, "passive has levels, not distances"),
        ({"shots": {5: 100}}, "no entry for distance 3"),
        ({"protocol": "surface,l0=1"}, "surface has no option 'l0'"),
        ({"protocol": "surface,min_legs=many"}, "min_legs must be a whole number"),
        ({"test": "magic"}, "Unknown test 'magic'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        sweep(**options)
