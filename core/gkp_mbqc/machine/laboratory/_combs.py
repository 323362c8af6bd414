"""Finding a comb of peaks in a quadrature's values, with no assumption about their units.

All of it rests on phi(k), the mean of exp(i k x). For peaks of variance s on a lattice of spacing
a, |phi(k)| is at most exp(-s k^2 / 2), and reaches that where k is a multiple of 2 pi / a. So the
*effective variance* -2 ln|phi(k)| / k^2 has a minimum there, a *tooth*, whatever the envelope. The
maximum of |phi| itself would not do: wide peaks pull it toward a smaller k.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]

LEAST_SIGNAL = 4.0
"""In standard errors: the least |phi| that counts, at a wavenumber that was expected."""
VALUES_NEEDED = "about 500 values at 3 dB, and 5,000 at 0.5 dB"
"""What it takes to show a comb of wide peaks, for messages."""
_CHANCE_OF_A_FALSE_TOOTH = 1e-5  # For each independent wavenumber that is searched.
_BINS_IN_A_PEAK = 16  # The fewest between two peaks of a comb that is looked for.
_FEWEST_BINS, _MOST_BINS = 1 << 12, 1 << 21
_HIGHEST_HARMONIC = 5
_NO_WIDTH = 0.999  # A tooth of 35 dB, which comes from rounding and not from a state.
_BATCH = 1 << 16


@dataclass(frozen=True, eq=False)
class Histogram:
    """A quadrature's values, in bins that are far narrower than a peak.

    Attributes:
        points: The bins' centres, evenly spaced.
        shares: The share of the values in each bin. Strays, which lie far from the rest, are in
            none, and so count as values of no particular phase.
        count: The number of values, which sets the noise.
        blur: The width over which a bin gathers values. It is 0 for an exact density.
    """

    points: Floats
    shares: Floats
    count: int
    blur: float = 0.0

    @staticmethod
    def of(values: Floats, width: float) -> Histogram:
        """Bin the values, no more coarsely than `width` if they are not spread absurdly wide."""
        ranked = np.sort(values[:: max(len(values) // 4096, 1) | 1])
        ranks = np.ceil(np.array([0.001, 0.05]) * (len(ranked) - 1)).astype(int)
        nearly_all, most = map(float, ranked[-1 - ranks] / 2 - ranked[ranks] / 2)
        reach = min(max(12 * most, 2 * nearly_all), 200 * most, 1e100) or 1.0
        bins = 1 << math.ceil(math.log2(min(max(2 * reach / width, _FEWEST_BINS), _MOST_BINS)))
        step, start = 2 * reach / bins, ranked[len(ranked) // 2] - reach
        counts, batch = np.zeros(bins + 2, np.int64), max(_BATCH, bins)
        for first in range(0, len(values), batch):
            with np.errstate(over="ignore"):
                places = np.clip((values[first : first + batch] - start) / step + 1, 0, bins + 1)
            counts += np.bincount(places.astype(np.intp), minlength=bins + 2)
        points = start + step * (np.arange(bins) + 0.5)
        return Histogram(points, counts[1:-1] / len(values), len(values), step)

    @property
    def noise(self) -> float:
        """The standard error of each component of phi, where phi is small."""
        return 1 / math.sqrt(2 * self.count)

    @property
    def strays(self) -> int:
        return round(self.count * (1 - float(self.shares.sum())))

    @cached_property
    def filled(self) -> tuple[Floats, Floats]:
        """The points and shares of the bins that hold anything."""
        return self.points[self.shares > 0], self.shares[self.shares > 0]

    @cached_property
    def deviation(self) -> float:
        points, shares = self.filled
        if not len(points):
            return 0.0
        return math.sqrt(shares @ (points - shares @ points / shares.sum()) ** 2)

    def mean_wave(self, wavenumber: float) -> complex:
        """The mean of exp(i k x), less the blur of the bins."""
        points, shares = self.filled
        return complex(shares @ np.exp(1j * wavenumber * points) / self.blurring(wavenumber))

    def blurring(self, wavenumber: Any) -> Any:
        return np.sinc(wavenumber * self.blur / (2 * math.pi))

    def error(self, influence: Floats) -> float:
        """The standard error of an estimate, from what a value in each filled bin does to it."""
        return math.sqrt(self.filled[1] @ influence**2 / (self.count - 1))


class Slopes(NamedTuple):
    """ln|phi| and its two derivatives at one wavenumber, and each filled bin's influence on two."""

    wavenumber: float
    log: float
    slope: float
    curvature: float
    on_log: Floats
    on_slope: Floats

    @staticmethod
    def at(histogram: Histogram, wavenumber: float) -> Slopes:
        points, shares = histogram.filled
        waves = np.exp(1j * wavenumber * points)
        mean = shares @ waves
        waves /= mean
        levers = points - shares @ (points * waves)
        return Slopes(
            wavenumber,
            math.log(abs(mean)),
            float((shares @ (1j * points * waves)).real),
            -float((shares @ (levers**2 * waves)).real),
            waves.real - 1,
            (1j * levers * waves).real,
        )

    @property
    def step_to_tooth(self) -> float:
        """Newton's step toward the least effective variance, where k slope = 2 log."""
        return (2 * self.log - self.wavenumber * self.slope) / self._stiffness

    @property
    def on_tooth(self) -> Floats:
        """Each filled bin's influence on where that is."""
        return (2 * self.on_log - self.wavenumber * self.on_slope) / self._stiffness

    @property
    def _stiffness(self) -> float:
        return min(self.wavenumber * self.curvature - self.slope, -1e-300)


class Comb(NamedTuple):
    """Peaks that repeat.

    Attributes:
        tooth: Its lowest harmonic.
        height: |phi| there.
        error: The relative standard error of its period.
        contrast: 1 if there is nothing halfway between its peaks, and less as peaks there grow.
    """

    tooth: Slopes
    height: float
    error: float
    contrast: float

    @property
    def period(self) -> float:
        return 2 * math.pi / self.tooth.wavenumber


def find_comb(histogram: Histogram, expected: tuple[float, float] = (0, 0)) -> Comb | None:
    """The comb in the values, if chance cannot explain it.

    A period within `expected` needs less evidence than one that a wide search turns up.
    """
    if not histogram.deviation:
        return None
    bins, step = len(histogram.points), histogram.blur or histogram.points[1] - histogram.points[0]
    wavenumbers = 2 * math.pi * np.arange(1, bins // _BINS_IN_A_PEAK) / (bins * step)
    heights = abs(np.fft.rfft(histogram.shares)[1 : len(wavenumbers) + 1])
    heights = np.maximum(heights / histogram.blurring(wavenumbers), 1e-300)

    searched = 1 + wavenumbers * histogram.deviation
    needed = np.sqrt(2 * np.log(searched / _CHANCE_OF_A_FALSE_TOOTH))
    periods = 2 * math.pi / wavenumbers
    needed[(expected[0] <= periods) & (periods <= expected[1])] = LEAST_SIGNAL
    # Values that were rounded beat against the bins, and leave echoes of up to half this height.
    floor = needed * histogram.noise + wavenumbers * histogram.blur / math.pi
    variances = -2 * np.log(heights) / wavenumbers**2
    is_least = (variances[1:-1] < variances[:-2]) & (variances[1:-1] <= variances[2:])
    candidates = 1 + np.flatnonzero(is_least & (heights > floor)[1:-1])

    teeth: list[int] = []
    for index in candidates.tolist():
        if teeth and index > _HIGHEST_HARMONIC * teeth[0]:
            break
        if _is_tooth(histogram, wavenumbers, heights, index):
            teeth.append(index)
    if not teeth:
        return None
    tallest = max(teeth, key=lambda index: heights[index])
    tooth = Slopes.at(histogram, wavenumbers[tallest])
    for _ in range(3):
        move = np.clip(tooth.step_to_tooth, -wavenumbers[0] / 2, wavenumbers[0] / 2)
        tooth = Slopes.at(histogram, float(tooth.wavenumber + move))
    height, second = (abs(histogram.mean_wave(n * tooth.wavenumber)) for n in (1, 2))
    if height > _NO_WIDTH:
        return None
    contrast = height / second**0.25 if second > LEAST_SIGNAL * histogram.noise else 1.0
    error = histogram.error(tooth.on_tooth) / tooth.wavenumber
    return Comb(tooth, height, error, min(contrast, 1.0))


def _is_tooth(histogram: Histogram, wavenumbers: Floats, heights: Floats, index: int) -> bool:
    """Whether a minimum of the effective variance is a comb's, and not the noise's or an edge's."""
    height, noise = heights[index], histogram.noise
    # A tooth is as sharp as phi is at 0. The ripples from an envelope's edges are thrice as sharp.
    curvature = -np.diff(np.log(heights[index - 1 : index + 2]), 2)[0] / wavenumbers[0] ** 2
    if curvature > (1.4 + 2 * noise / height) * histogram.deviation**2:
        return False
    if height > heights[:index].min() + 3 * noise:
        return True
    # Under a narrow envelope phi never revives, but it still sags on both sides of a tooth.
    near, others = wavenumbers[: 2 * index], heights[: 2 * index]
    lowest = height - 2.5 * noise * (1 - height**2)
    gaussian = lowest ** ((near / wavenumbers[index]) ** 2)
    sags = others + 2.5 * noise * (1 - others**2) < gaussian
    return bool(sags[:index].any() and sags[index + 1 :].any())
