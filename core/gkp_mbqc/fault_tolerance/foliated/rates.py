"""A block's failure rate at any distance and variance, from its measured points.

At one variance, ln(rate) goes as a + c ln(d) - b d. The middle term is why the suppression drifts
upward with the distance, so that a straight line through small distances errs high. Between two
variances, ln(rate) follows a monotone cubic in 1 / variance. Tables of an uneven source end early,
and go on from their last variance at the slope of the shortest paths.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.curves import Curve, Method, Range, Reals
from gkp_mbqc.fault_tolerance.level_maps import inverse_variance
from gkp_mbqc.fault_tolerance.measurements import Measurements, Sampled
from gkp_mbqc.fault_tolerance.source_tables import SLOPE_AT_HIGH_END

GATE_TEST = "gate"
DISTANCES = range(3, 76, 2)
"""Those that an estimate weighs."""
POINTS_FOR_A_FIT = 4

POWER = 1.5
"""c. A path starts at one of d^2 places, and the chance that it is bad has a factor 1 / sqrt(d)."""
_POWER_AT_LOW_END, _POWER_AT_HIGH_END = 3.0, 0.0
"""Past the last distance, the high end takes the drift to stop."""
PATH_SLOPE = math.pi / 32
"""How fast ln(rate) falls against 1 / variance in the end, for each step of the distance."""
_SLOPE_AT_LOW_END = 1.5
"""Near the threshold, the ideal machine's rates fall up to this many times as fast."""
_LARGEST_INVERSE = 1000.0
_DEVIATIONS = 2
_LEAST_RATE, _GRID_POINTS = 1e-250, 1000
_Integers = NDArray[np.int_]


class BlockRates:
    """The measured points at their even squeezings, with the rates between and beyond them."""

    def __init__(self, measured: Measurements) -> None:
        by_squeezing = defaultdict(list)
        for point in sorted(measured.points.get(GATE_TEST, ())):
            if point.is_measured and 0 < point.low < point.high:
                by_squeezing[point.squeezing_db].append(point)
        dbs = sorted(
            db
            for db, points in by_squeezing.items()
            if db >= measured.span_db[0] and len({one.level for one in points}) >= POINTS_FOR_A_FIT
        )
        self._points = [by_squeezing[db] for db in dbs]
        self._inverses = inverse_variance(dbs)
        self._goes_on = not measured.machine.is_ideal

    @property
    def is_usable(self) -> bool:
        """Whether enough was measured to give rates."""
        return len(self._points) >= 2

    def curve(self, distance: int, inverses: Range) -> Curve:
        """The rate, with each of its ends read at a 1 / variance of its own."""
        grid, logs = self._on_a_grid
        ends = Range(*logs[:, DISTANCES.index(distance)])
        rates = inverses.map(lambda at, end: np.exp(np.interp(at, grid, end, left=0)), ends)
        covered = (grid[0] <= inverses.centre) & (inverses.centre <= grid[-1])
        return Curve.of(rates, self._methods(distance, inverses.centre), covered)

    def how_found(self, distance: int, inverse: float) -> str:
        """Whether a rate is measured, interpolated or extrapolated, in words."""
        near = [self._points[int(place)] for place in self._neighbours(np.array(inverse))]
        largest = min(points[-1].level for points in near)
        if self._goes_on and inverse > self._inverses[-1]:
            return (
                f"extrapolated from distances up to {largest}, and from variances down to "
                f"{1 / self._inverses[-1]:.3g}"
            )
        if distance > largest:
            return f"extrapolated from distances up to {largest}"
        if near[0] is near[1] and any(point.level == distance for point in near[0]):
            return "measured"
        return "interpolated between measured points"

    def _neighbours(self, inverses: Reals) -> tuple[_Integers, _Integers]:
        """The places of the measured variances on each side. They are one place on a point."""
        place = np.interp(inverses, self._inverses, np.arange(len(self._inverses)))
        return np.floor(place).astype(int), np.ceil(place).astype(int)

    def _methods(self, distance: int, inverses: Reals) -> _Integers:
        methods = np.array([_method(points, distance) for points in self._points])
        found = np.maximum(*(methods[place] for place in self._neighbours(inverses)))
        return np.where(self._goes_on & (inverses > self._inverses[-1]), Method.MAPPED, found)

    @cached_property
    def _on_a_grid(self) -> tuple[Reals, Reals]:
        """Close values of 1 / variance, and ln(rate) by end, distance and those."""
        from scipy.interpolate import PchipInterpolator

        known = self._inverses
        grid = np.union1d(known, np.geomspace(known[0], known[-1], _GRID_POINTS)[1:-1])
        logs = np.stack([at_every_distance(points) for points in self._points], axis=-1)
        # Less noise does no harm, so where the points disagree the higher stands.
        logs = np.maximum.accumulate(logs[..., ::-1], axis=-1)[..., ::-1]
        on_grid = np.sort(PchipInterpolator(known, logs, axis=-1)(grid), axis=0)
        if self._goes_on:
            further = np.geomspace(known[-1], _LARGEST_INVERSE, _GRID_POINTS)[1:]
            slopes = PATH_SLOPE * np.outer((_SLOPE_AT_LOW_END, 1, SLOPE_AT_HIGH_END), DISTANCES)
            onward = on_grid[..., -1:] - slopes[..., None] * (further - known[-1])
            grid, on_grid = np.append(grid, further), np.append(on_grid, onward, axis=-1)
        return grid, on_grid.clip(np.log(_LEAST_RATE), 0)


def at_every_distance(points: Sequence[Sampled]) -> Reals:
    """ln of the low end, the centre and the high end at each of `DISTANCES`, at one squeezing."""
    known, wanted = np.array([point.level for point in points], float), np.array(DISTANCES, float)
    logs = np.log([(point.low, point.rate, point.high) for point in points]).T
    drift = POWER * np.log(known)
    within = [np.interp(wanted, known, end - drift) + POWER * np.log(wanted) for end in logs]

    last = slice(-POINTS_FOR_A_FIT, None)
    errors = (logs[2] - logs[0])[last] / (2 * _DEVIATIONS)

    def fitted(power: float, deviations: float) -> Reals:
        straight = (logs[1] - power * np.log(known))[last]
        line, covariance = np.polyfit(known[last], straight, 1, w=1 / errors, cov="unscaled")
        terms = np.vander(wanted, 2)
        error = np.sqrt(np.einsum("ij,jk,ik->i", terms, covariance, terms))
        return np.asarray(terms @ line + power * np.log(wanted) + deviations * error)

    beyond = [
        fitted(_POWER_AT_LOW_END, -_DEVIATIONS),
        fitted(POWER, 0),
        fitted(_POWER_AT_HIGH_END, _DEVIATIONS),
    ]
    return np.where(wanted <= known[-1], within, np.sort(beyond, axis=0))


def _method(points: Sequence[Sampled], distance: int) -> Method:
    if distance > points[-1].level:
        return Method.MAPPED
    nearest = next(point for point in points if point.level >= distance)
    return Method.SPLIT if nearest.method == "split" else Method.SAMPLED
