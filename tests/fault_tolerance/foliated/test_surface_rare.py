"""The rare method against brute force, plain sampling and a closed form."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import norm

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.foliated import Foliated, Matching
from gkp_mbqc.fault_tolerance.foliated.importance import block_failure
from gkp_mbqc.fault_tolerance.foliated.noise import SpiderNoise
from gkp_mbqc.fault_tolerance.foliated.paths import STEPS_IN_A_LAYER, Paths
from gkp_mbqc.fault_tolerance.foliated.sampling import count_failures
from gkp_mbqc.fault_tolerance.foliated.shots import ShotSource


def rare_sweep(squeezings, distance, protocol="surface", **options):
    options = {"population": 500, "repeats": 4, "seed": 1, "workers": 1, **options}
    return gm.threshold_sweep(protocol, squeezings, distances=distance, rare=True, **options)


@pytest.mark.parametrize("name", ["primal", "dual"])
def test_each_drawn_path_is_a_logical_error_and_comes_as_often_as_its_product_says(name):
    half, rng = getattr(Foliated().block(3), name), np.random.default_rng(1)
    paths, factors = Paths(half), rng.uniform(0.05, 0.3, 57)
    shots, nodes = paths.drawer(factors)(40_000, rng)
    flips = np.zeros((57, 40_000), int)
    np.add.at(flips, (nodes, shots), 1)
    assert not (half.detectors @ flips % 2).any() and (half.observables @ flips % 2).all()
    assert flips.sum(axis=0).max() <= 3 + 2 * STEPS_IN_A_LAYER
    straight = Counter(tuple(np.flatnonzero(one)) for one in flips.T if one.sum() == 3)
    assert len(straight) == 9
    for path, count in straight.items():
        expected = 40_000 * factors[list(path)].prod() / paths.total(factors[:, None])[0]
        assert abs(count - expected) < 4 * math.sqrt(expected)


@pytest.mark.parametrize(
    ("distance", "min_legs", "p", "q"),
    [
        (3, 4, 0.035, 0.035),
        (4, 4, 0.04, 0.04),
        (5, 4, 0.044, 0.044),
        (3, 3, 0.04, 0.04),
        # Here the differences do the harm, so weights are far from independent.
        (3, 4, 0.01, 0.075),
    ],
)
def test_it_matches_plain_sampling(distance, min_legs, p, q):
    block, rng = Foliated(min_legs).block(distance), np.random.default_rng(2)

    def noise(legs):
        return SpiderNoise(p, q)

    failures = count_failures(ShotSource(block, noise), Matching(), 60_000, rng)
    rate, effective = block_failure(block, noise, 8000 if p == q else 30_000, rng)
    error = math.sqrt(1 / failures + 1 / effective)
    assert error < 0.08 and abs(math.log(rate * 60_000 / failures)) < 3 * error


def test_far_below_the_threshold_it_is_the_sum_over_straight_paths():
    """Such a path is bad if its d sums, whatever their signs, add up to d half spacings."""
    for point in rare_sweep([17, 19], 5).points:
        deviations = math.sqrt(5 * math.pi / (16 * 10 ** (-point.squeezing_db / 10) / 2))
        assert point.rate == pytest.approx(2 * 5**2 * 2**5 * norm.sf(deviations), rel=0.2, abs=0)
    assert point.high < 1e-30


def test_a_rate_does_not_depend_on_the_other_squeezings_and_a_bound_stands_past_the_method():
    with pytest.warns(gm.studies.SweepWarning, match="only down to a port's variance"):
        together = rare_sweep([12, 14, 30], 3).points
    assert rare_sweep(14, 3).points[0].online == together[1].online
    assert together[2].high == together[1].high


def test_the_switches_of_active_volume_lose_light_twice_on_every_path():
    (active,) = rare_sweep(14, 3, "surface_active", machine=gm.Machine(switch_loss=0.01)).points
    (lossy,) = rare_sweep(14, 3, machine=gm.Machine(detector_loss=1 - 0.99**2)).points
    assert active.rate == pytest.approx(lossy.rate, rel=0.2)


def test_what_it_cannot_take_is_refused():
    with pytest.raises(gm.GKPMBQCError, match="simulated up to distance 45"):
        rare_sweep(12, 47)
    with pytest.raises(gm.GKPMBQCError, match="population"):
        rare_sweep(12, 3, population=4)
