"""A level's failure rate at any variance, from its measured points.

The logarithm of a rate is taken as straight in 1 / variance between two points. Splitting and
importance sampling both read low when they err, so the higher of the two stands. Tables of an
uneven source have only splitting.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gkp_mbqc.fault_tolerance.curves import Curve, Method, Range, Reals
from gkp_mbqc.fault_tolerance.level_maps import inverse_variance
from gkp_mbqc.fault_tolerance.measurements import Measurements, Sampled
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.lightest import lightest_slope
from gkp_mbqc.fault_tolerance.passive.rare import GATE_TEST, IMPORTANCE_TEST
from gkp_mbqc.fault_tolerance.source_tables import SLOPE_AT_HIGH_END

LARGEST_INVERSE = 1000.0
"""1 / variance at 27 dB, which is past every table."""
UNMEASURED_SHARE = 0.1
"""Past the last point, each end of the range moves away by this share of the further fall in
ln(rate)."""

_FLOOR_SHARE = 0.48
_LEAST_RATE, _RANDOM_RATE = 1e-250, 0.5
_GRID_POINTS, _POINTS_FOR_A_SLOPE = 500, 3


@dataclass(frozen=True, eq=False)
class LevelRates:
    """How often the X readout of a vertex with four edges fails, if all ports have one variance.

    Attributes:
        inverses: Rising values of 1 / variance.
        logs: ln(rate) at each.
        last_sampled: The last inverse that was sampled plainly.
        last_split: The last that splitting reached.
    """

    inverses: Reals
    logs: Range
    last_sampled: float
    last_split: float

    def curve(self, inverses: Reals) -> Curve:
        """The rate at these values of 1 / variance."""
        rates = self.logs.map(lambda logs: self._read(inverses, logs))
        methods = np.searchsorted([self.last_sampled, self.last_split], inverses)
        return Curve.of(rates, np.array(Method)[methods], inverses >= self.inverses[0])

    def moved(self, inverses: Range) -> Curve:
        """The rate if each of its ends is read at a 1 / variance of its own."""
        rates = inverses.map(self._read, self.logs)
        rates.high[inverses.high < self.inverses[0]] = _RANDOM_RATE
        low, high = np.minimum(rates.low, rates.centre), np.maximum(rates.high, rates.centre)
        is_covered = inverses.centre >= self.inverses[0]
        return Curve.of(Range(low, rates.centre, high), Method.MAPPED, is_covered)

    def _read(self, inverses: Reals, logs: Reals) -> Reals:
        rates = np.exp(np.interp(inverses, self.inverses, logs))
        return np.asarray(rates.clip(_LEAST_RATE, _RANDOM_RATE))


def steepest_slope(codes: Ladder) -> float:
    """The fastest that ln(rate) is taken to fall against 1 / variance, past the last split point.

    From level 2, a floor may lie below what was measured. Bare ladders and the colour code have
    one, whose slopes were found between 0.48 and 0.72 of that of the lightest faults.
    """
    return math.inf if len(codes) == 1 else _FLOOR_SHARE * lightest_slope(codes)


def measured_rates(measured: Measurements, codes: Ladder) -> LevelRates | None:
    """The rates of a ladder, from points at even squeezings. None if its level has too few."""
    level = len(codes)
    gate, importance = (
        sorted(one for one in measured.points.get(test, ()) if one.level == level and one.low)
        for test in (GATE_TEST, IMPORTANCE_TEST)
    )
    sampled = [one for one in gate if one.method == "sampled" and one.is_measured]
    if len(sampled) < _POINTS_FOR_A_SLOPE:
        return None
    split, importance = (
        [one for one in points if one.method == "split" and one > sampled[-1]]
        for points in (gate, importance)
    )
    is_split_alone = not measured.machine.is_ideal
    if not (split and (importance or is_split_alone)):
        return None
    known = _inverses_of([*sampled, *split, *importance])
    inverses = np.union1d(known, np.geomspace(known[0], LARGEST_INVERSE, _GRID_POINTS)[1:])
    if is_split_alone:
        steepest = min(steepest_slope(codes), lightest_slope(codes))
        logs = _through(sampled + split, inverses, steepest, 1 - SLOPE_AT_HIGH_END)
        # The floor that the upper end allows for may be absent.
        hopeful = _through(sampled + split, inverses, share=1 - SLOPE_AT_HIGH_END)
        logs = Range(hopeful.low, logs.centre, logs.high)
    else:
        lightest = _through(sampled + importance, inverses)
        logs = _through(sampled + split, inverses, steepest_slope(codes)).map(np.maximum, lightest)
    return LevelRates(inverses, logs, *_inverses_of([sampled[-1], split[-1]]))


def _inverses_of(points: Sequence[Sampled]) -> Reals:
    return inverse_variance(np.array([one.squeezing_db for one in points]))


def _through(
    points: Sequence[Sampled],
    inverses: Reals,
    steepest: float = math.inf,
    share: float = UNMEASURED_SHARE,
) -> Range:
    """ln(rate) through the points, and past them on the slope of the last few."""
    known = _inverses_of(points)
    logs = Range(*np.log([(one.low, one.rate, one.high) for one in points]).T)
    last = slice(-_POINTS_FOR_A_SLOPE, None)
    slope = np.clip(np.polyfit(known[last], logs.centre[last], 1)[0], -steepest, 0)
    fall = slope * np.maximum(inverses - known[-1], 0)
    falls = Range((1 + share) * fall, fall, (1 - share) * fall)
    return logs.map(lambda end, more: _falling(np.interp(inverses, known, end) + more), falls)


def _falling(values: Reals) -> Reals:
    """Less noise does no harm, so where the points disagree the higher stands."""
    return np.maximum.accumulate(values[::-1])[::-1]
