"""A rate with its range and its method, from the calibration tables all the way to a bill."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from enum import IntEnum, StrEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Reals: TypeAlias = NDArray[np.float64]

LARGEST_RATE = 7 / 8  # A random CCZ state is wrong that often.


class Method(IntEnum):
    """How a rate was found, the most direct first. A sum of rates takes the least direct."""

    SAMPLED = 0
    SPLIT = 1
    MAPPED = 2


class End(StrEnum):
    """A part of a `Range`, by which a choice may be judged."""

    LOW = "low"
    CENTRE = "centre"
    HIGH = "high"


@dataclass(frozen=True, eq=False)
class Range:
    """A central figure and the two ends of its range, at each of some squeezings."""

    low: Reals
    centre: Reals
    high: Reals

    def at(self, end: End) -> Reals:
        """Its low end, its centre or its high end."""
        figures: Reals = getattr(self, end)
        return figures

    def map(self, function: Callable[..., Any], *others: Range) -> Range:
        """Apply a function to the low ends, to the centres, and to the high ends."""
        return Range(
            function(self.low, *[other.low for other in others]),
            function(self.centre, *[other.centre for other in others]),
            function(self.high, *[other.high for other in others]),
        )

    def select(self, index: Any) -> Range:
        """The figures that a slice or a mask picks."""
        return Range(self.low[index], self.centre[index], self.high[index])

    def widened(self, down: Reals | float, up: Reals | float) -> Range:
        """Add an independent error to each end, in quadrature."""
        low = self.centre - np.hypot(self.centre - self.low, down)
        return Range(low, self.centre, self.centre + np.hypot(self.high - self.centre, up))


@dataclass(frozen=True, eq=False)
class Curve(Range):
    """A failure rate at each of some squeezings, with its range and how it was found.

    Attributes:
        low: The lower end of its 95% interval, or of its range where it is extrapolated.
        centre: The central figure.
        high: The upper end.
        method: The `Method` at each squeezing.
        covered: False at a squeezing that the tables say nothing of, where the rate is no guide.
    """

    method: NDArray[np.int_]
    covered: NDArray[np.bool_]

    @staticmethod
    def of(rates: Range, method: Any, covered: Any = True) -> Curve:
        """One method, or one value of `covered`, stands for every squeezing."""
        count = len(rates.centre)
        methods, is_covered = np.full(count, method, int), np.full(count, covered, bool)
        is_covered.flags.writeable = False  # Curves are cached, and users are given them.
        return Curve(rates.low, rates.centre, rates.high, methods, is_covered)

    @staticmethod
    def total(terms: Iterable[tuple[float, Curve]]) -> Curve:
        """The sum of count * rate over the terms. One whose count is 0 plays no part."""
        (count, first), *others = ((float(count), curve) for count, curve in terms if count)
        low, centre, high = count * first.low, count * first.centre, count * first.high
        method, covered = first.method, first.covered
        for count, curve in others:
            low += count * curve.low
            centre += count * curve.centre
            high += count * curve.high
            method, covered = np.maximum(method, curve.method), covered & curve.covered
        return Curve(low, centre, high, method, covered)

    @staticmethod
    def joined(curves: Sequence[Curve]) -> Curve:
        """The figures of several, one after another."""
        names = (field.name for field in fields(Curve))
        return Curve(*(np.concatenate([getattr(one, name) for one in curves]) for name in names))

    def select(self, index: Any) -> Curve:
        """The rates that a slice or a mask picks."""
        rates = super().select(index)
        return Curve(rates.low, rates.centre, rates.high, self.method[index], self.covered[index])

    def with_rates(self, rates: Range) -> Curve:
        """Other figures, which were found in the same way."""
        return Curve(rates.low, rates.centre, rates.high, self.method, self.covered)

    @property
    def extrapolated(self) -> NDArray[np.bool_]:
        """Where it lies past the rates that were measured."""
        return np.asarray(self.method == Method.MAPPED)

    @property
    def rates(self) -> Reals:
        """`low`, `centre` and `high` as the rows of one array."""
        return np.array([self.low, self.centre, self.high])

    def first(self) -> GateRate:
        """The rate at its first squeezing, in plain numbers."""
        method = int(self.method[0])
        kind = _SplitRate if method == Method.SPLIT else GateRate
        figures = float(self.centre[0]), float(self.low[0]), float(self.high[0])
        return kind(*figures, extrapolated=method == Method.MAPPED)

    def __iter__(self) -> Iterator[Any]:
        """A released program may unpack a curve into these three."""
        return iter((self.rates, self.covered, self.extrapolated))


class GateRate(NamedTuple):
    """A `Curve` at one squeezing, as reports show it.

    Attributes:
        rate: The central figure.
        low: The lower end of its 95% interval, or of its range if it is extrapolated.
        high: The upper end.
        extrapolated: Whether it lies past the rates that were measured.
    """

    rate: float
    low: float
    high: float
    extrapolated: bool

    @property
    def method(self) -> str:
        """`sampled`, `split`, or `mapped` for a rate past those that were measured."""
        return "mapped" if self.extrapolated else "sampled"

    def __str__(self) -> str:
        how = "mapped (extrapolated)" if self.extrapolated else self.method
        return f"{self.rate:.2g} [{self.low:.2g}, {self.high:.2g}], {how}"


class _SplitRate(GateRate):
    """A class of its own, so that a `GateRate` still unpacks into four values."""

    @property
    def method(self) -> str:
        return "split"


def as_key(values: ArrayLike) -> bytes:
    """Squeezings or waits as the key of a cache. `np.frombuffer` reads them back."""
    return np.asarray(values, float).tobytes()
