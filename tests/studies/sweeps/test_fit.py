import dataclasses
import math

import numpy as np
import pytest

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance import Protocol
from gkp_mbqc.fault_tolerance.results import Split
from gkp_mbqc.studies import Point, Sweep, fit_threshold, level_crossings, squeezing_needed
from gkp_mbqc.studies.sweeps.points import chain_rate, pooled_rate
from tests.studies.sweeps.toy import THRESHOLD_DB, true_rate


def points(squeezings, levels, shots, rng=None, rate=true_rate):
    def point(db, level):
        mean = rate(db, level)
        counts = rng.binomial(shots // 8, mean, 8) if rng else [round(shots // 8 * mean)] * 8
        online = pooled_rate([(int(k), shots // 8) for k in counts])
        return Point(db, level, 8, online, None, 10 * level - db, 0, {})

    return [point(db, level) for db in squeezings for level in levels]


@pytest.mark.parametrize(
    ("squeezings", "shots", "width"),
    [
        ([7, 8, 9, 10, 11], 2000, 0.7),
        ([7.5, 7.75, 8, 8.25, 8.5, 8.75, 9], 8000, 0.3),
        ([7, 8, 9, 10], 8_000_000, 0.15),  # Interpolation, not sampling, limits this one.
    ],
)
def test_the_interval_covers_the_true_threshold(squeezings, shots, width):
    rng = np.random.default_rng(2)
    fits = [fit_threshold(points(squeezings, (2, 3), shots, rng)) for _ in range(150)]
    found = [fit for fit in fits if fit.squeezing_db is not None]
    assert len(found) > 140
    assert np.mean([fit.low <= THRESHOLD_DB <= fit.high for fit in found]) > 0.93
    assert np.median([fit.high - fit.low for fit in found]) < width
    assert np.mean([fit.squeezing_db for fit in found]) == pytest.approx(THRESHOLD_DB, abs=0.06)


def test_a_range_on_one_side_gives_a_bound_and_no_threshold():
    above = fit_threshold(points([9, 10], (1, 2), 80_000))
    assert (above.squeezing_db, above.low, above.high) == (None, None, 9)
    assert "already better" in str(above)
    below = fit_threshold(points([7, 8], (1, 2), 80_000))
    assert (below.squeezing_db, below.low, below.high) == (None, 8, None)
    assert "still worse" in str(below)


def test_noise_between_equal_curves_is_seldom_a_crossing():
    rng = np.random.default_rng(3)
    sweeps = (points(range(4, 9), (1, 2), 800, rng, lambda *_: 0.75) for _ in range(200))
    assert sum(fit_threshold(sweep).squeezing_db is not None for sweep in sweeps) <= 2


def test_one_level_or_none_gives_no_fit():
    assert fit_threshold(points([7, 9], [1], 800)).levels is None
    assert "two levels" in str(fit_threshold([]))


def test_two_squeezings_cannot_check_the_line_between_them():
    fit = fit_threshold(points([8, 9], (1, 2), 8_000_000))
    assert (fit.low, fit.high) == (8, 9)
    assert fit.squeezing_db == pytest.approx(THRESHOLD_DB, abs=0.1)


def test_a_point_without_failures_leaves_the_whole_bracket_open():
    fit = fit_threshold(points([7, 7.5, 11], (1, 4), 8000))
    assert (fit.low, fit.high) == (7.5, 11)


def test_a_loose_bound_does_not_count_as_worse():
    sweep = points([7, 8, 9, 10, 13], [1], 8_000_000) + points([7, 8, 9, 10], [2], 80_000)
    assert fit_threshold(sweep + points([13], [2], 16)).squeezing_db is not None


@pytest.mark.parametrize(
    ("failures", "vague"),
    [
        (2, pooled_rate([(1, 256)] + [(0, 256)] * 7, burst=9)),
        (2, pooled_rate([(1, 100_000)])),
        (12_288, chain_rate([Split(None, "sampled", "a factory kept nothing", {})] * 8, 512)),
    ],
    ids=["one failure", "one repeat", "no bound"],
)
def test_a_rate_whose_interval_holds_the_other_is_neither_worse_nor_better(failures, vague):
    sharp = pooled_rate([(failures, 16_384)] * 8, burst=9)
    assert vague.low < sharp.rate < vague.high
    for rates in ((sharp, vague), (vague, sharp)):
        fit = fit_threshold(Point(9, n, 8, rate, None, 0, 0, {}) for n, rate in enumerate(rates))
        assert (fit.low, fit.high) == (None, None)


@pytest.mark.parametrize("fit", [fit_threshold, lambda points: squeezing_needed(points, 0.1)])
def test_a_sweep_in_place_of_its_points_is_explained(fit):
    with pytest.raises(GKPMBQCError, match="`points`, not a Sweep"):
        fit(Sweep(Protocol(), ()))


def test_the_highest_pair_decides_and_may_overrule_a_lower_one():
    def rate(db, level):
        return true_rate(db - 3 * (level == 3), level)

    sweep = points([7, 8, 9, 10], (1, 2, 3), 80_000, rate=rate)
    assert level_crossings(sweep)[0].squeezing_db == pytest.approx(THRESHOLD_DB, abs=0.1)
    fit = fit_threshold(sweep)
    assert (fit.levels, fit.squeezing_db, fit.low) == ((2, 3), None, 10)


def test_collapsed_points_are_left_out():
    sweep = points([7, 8, 9], (1, 2), 80_000)
    last = sweep.pop()
    sweep.append(dataclasses.replace(last, online=dataclasses.replace(last.online, collapsed=True)))
    assert fit_threshold(sweep).squeezing_db is None


def test_squeezing_needed_interpolates_and_never_extrapolates():
    sweep = points([1, 2, 3], (1, 2), 8_000_000, rate=lambda db, level: math.exp(-db * level))
    (need,) = squeezing_needed(sweep, math.exp(-5))
    assert (need.level, need.upper_bound) == (2, False)
    assert (need.squeezing_db, need.log10_states) == pytest.approx((2.5, 17.5), abs=1e-3)
    assert need.low < need.squeezing_db < need.high


def test_squeezing_needed_marks_an_upper_bound():
    sweep = points([1, 2], [1], 8000, rate=lambda db, _: 0.1 * (db == 1))
    assert squeezing_needed(sweep, 0.01)[0].upper_bound
    assert squeezing_needed(sweep, 1e-5) == []
    with pytest.raises(GKPMBQCError, match="above 0"):
        squeezing_needed(sweep, 0)
