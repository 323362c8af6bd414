"""The effective squeezing of one quadrature, from the mean of its stabilizer."""

from __future__ import annotations

import cmath
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.laboratory._combs import (
    LEAST_SIGNAL,
    VALUES_NEEDED,
    Comb,
    Floats,
    Histogram,
    Slopes,
)
from gkp_mbqc.machine.laboratory._conventions import Convention
from gkp_mbqc.machine.squeezing import variance_to_db

_TAIL = 0.025  # The chance of missing on each side of a 95% interval.


@dataclass(frozen=True)
class QuadratureFit:
    """The comb in one measured quadrature. Lengths are in the units of the values.

    Attributes:
        db: The effective squeezing.
        low_db: The lower end of its 95% interval, for values that are independent.
        high_db: The upper end.
        count: The number of values.
        spacing: That of the lattice which was used: the stated one, unless another is clearly
            better.
        offset: How far that lattice lies from the origin.
        peak_width: The standard deviation of a peak as measured, with any detector's loss in it.
        contrast: 1 if every other peak is missing, so that the bit is definite, and 0 if both bits
            are equally likely.
    """

    db: float
    low_db: float
    high_db: float
    count: int
    spacing: float
    offset: float
    peak_width: float
    contrast: float
    _histogram: Histogram = field(repr=False, compare=False)

    def __str__(self) -> str:
        return f"{self.db:.2f} dB ({self.low_db:.2f} to {self.high_db:.2f})"

    def binned(self, edges: Floats) -> Floats:
        """The share of the values that lies between each two `edges`."""
        points, shares = self._histogram.points, self._histogram.shares
        return np.diff(np.interp(edges, points + self._histogram.blur / 2, np.cumsum(shares)))

    def quantile(self, share: float) -> float:
        """The value below which this share of the values lies."""
        below = np.cumsum(self._histogram.shares)
        return float(np.interp(share * below[-1], below, self._histogram.points))


class Stabilizer(NamedTuple):
    """The mean of exp(2 pi i x / spacing), on the lattice that suits the values."""

    histogram: Histogram
    spacing: float
    mean: complex
    on_spacing: Floats | None = None
    """If the spacing was fitted, each filled bin's influence on its wavenumber."""
    rival: Stabilizer | None = None
    """That on the fitted spacing, if it is sharper than the stated one but may be so by chance."""

    @staticmethod
    def of(histogram: Histogram, stated: float, comb: Comb | None, steps: int) -> Stabilizer:
        """Take the stated spacing, unless the comb's is clearly another and gives sharper peaks.

        The envelope of a pure state draws its peaks in a little, yet it does best on the stated
        lattice. Loss draws them in further, and a machine scales that out.
        """
        on_stated = Stabilizer(histogram, stated, histogram.mean_wave(2 * math.pi / stated))
        if comb is None:
            return on_stated
        mean = histogram.mean_wave(steps * comb.tooth.wavenumber)
        if abs(mean) <= abs(on_stated.mean):
            return on_stated
        fitted = Stabilizer(histogram, comb.period / steps, mean, steps * comb.tooth.on_tooth)
        is_clear = abs(fitted.spacing / stated - 1) > 3 * comb.error
        return fitted if is_clear else on_stated._replace(rival=fitted)

    @property
    def wavenumber(self) -> float:
        return 2 * math.pi / self.spacing

    @property
    def offset(self) -> float:
        return cmath.phase(self.mean) / self.wavenumber

    @property
    def contrast(self) -> float:
        logical = abs(self.histogram.mean_wave(self.wavenumber / 2))
        return min(logical / math.sqrt(math.sqrt(abs(self.mean))), 1.0)


def effective_variance(size: float, spacing: float) -> float:
    """The variance of the Gaussian peaks whose stabilizer has a mean of this size."""
    return -((spacing / math.pi) ** 2) * math.log(size) / 2


def fit_quadrature(
    name: str, stabilizer: Stabilizer, convention: Convention, detector_variance: float
) -> QuadratureFit:
    """The squeezing and its interval, once `detector_variance` is taken off."""
    histogram = stabilizer.histogram
    if abs(stabilizer.mean) <= LEAST_SIGNAL * histogram.noise:
        raise GKPMBQCError(
            f"The {histogram.count:,} values of {name} are too few for a comb whose peaks are so "
            "wide: the mean of its stabilizer is lost in the noise. Measure more. It takes "
            f"{VALUES_NEEDED}."
        )
    if abs(stabilizer.mean) > 1 - 1e-6:
        raise GKPMBQCError(f"The values of {name} have no spread about the lattice. Check them.")
    sizes = _size_and_interval(stabilizer)
    centre, widest, narrowest = (
        effective_variance(size, convention.natural_spacing) - detector_variance for size in sizes
    )
    if narrowest <= 0:
        raise GKPMBQCError(
            f"That detector's loss alone would make the peaks of {name} about as wide as they "
            "are, or wider. Check the loss. If it is right, measure more values."
        )
    db, low_db, high_db = map(float, variance_to_db([centre, widest, narrowest]))
    return QuadratureFit(
        db=db,
        low_db=low_db,
        high_db=high_db,
        count=histogram.count,
        spacing=stabilizer.spacing,
        offset=stabilizer.offset,
        peak_width=math.sqrt(effective_variance(sizes[0], stabilizer.spacing)),
        contrast=stabilizer.contrast,
        _histogram=histogram,
    )


def _size_and_interval(stabilizer: Stabilizer) -> tuple[float, float, float]:
    """The size S of the mean, and the ends of its interval.

    For Gaussian peaks, atanh(S) has the same standard error whatever S is, so the interval is
    made there. It is wider if the values say so, as they do for peaks with long tails.
    """
    histogram, seen = stabilizer.histogram, abs(stabilizer.mean)
    slopes = Slopes.at(histogram, stabilizer.wavenumber)
    influence, fitted = slopes.on_log, 1
    if stabilizer.on_spacing is not None:
        influence, fitted = influence + slopes.slope * stabilizer.on_spacing, 2
    of_log = math.hypot(histogram.error(influence), math.sqrt(histogram.strays) / histogram.count)
    error = max(seen * of_log / (1 - seen**2), histogram.noise)

    # Fitting the offset, and the spacing, each turns some of the noise into signal.
    size = math.sqrt(seen**2 - fitted * (1 - seen**4) * histogram.noise**2)
    score = math.atanh(size) / error
    reach = 1.96 + 2.4 / histogram.count  # Student's t, to three decimals from 100 values on.
    cut = math.atanh(LEAST_SIGNAL * histogram.noise) / error
    lowest, highest = score - reach, math.tanh((score + reach) * error)
    if score < cut + 6:
        lowest = min(lowest, _lowest_past_cut(math.atanh(seen) / error, cut))
    if stabilizer.rival:
        highest = max(highest, _size_and_interval(stabilizer.rival)[2])
    return size, math.tanh(max(lowest, 0.1) * error), highest


def _lowest_past_cut(score: float, cut: float) -> float:
    """The lower limit for the mean of a unit Gaussian, given that only a score past `cut` is seen.

    Values that only just show their comb have probably been lucky, and would flatter the source.
    """
    from scipy.optimize import brentq
    from scipy.special import log_ndtr

    def excess(mean: float) -> float:
        return float(log_ndtr(mean - score) - log_ndtr(mean - cut) - math.log(_TAIL))

    return 0.0 if excess(0) >= 0 else float(brentq(excess, 0, score))
