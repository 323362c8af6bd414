"""What calibrating one protocol on one machine measures: its rates, thresholds and costs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.results import FailureRate
from gkp_mbqc.machine.machine import Machine

# A point gives a rate if it has this many failures, and its upper end is within this factor.
_FEWEST_FAILURES, _WIDEST_INTERVAL, _WIDEST_SPLIT_INTERVAL = 10, 4, 30


class Sampled(NamedTuple):
    """One point of a test: `failures` in `shots` trials, and the rate with its 95% interval.

    Where a test's failures are shared among several `sites`, such as the vertices and edges of a
    resource, the rate is that of each. Splitting counts no failures, and its `shots` are those that
    its chains held.
    """

    level: int
    squeezing_db: float
    sites: int
    failures: int
    shots: int
    rate: float
    low: float
    high: float

    @staticmethod
    def of(
        size: int, squeezing_db: float, found: FailureRate, trials: int = 1, sites: int = 1
    ) -> Sampled:
        """The point of a test in which `trials` trials hold `sites` sites, to four digits."""
        share = trials / sites
        rates = (float(f"{share * rate:.4g}") for rate in (found.rate, found.low, found.high))
        return Sampled(size, squeezing_db, sites, found.failures, found.shots, *rates)

    @property
    def is_measured(self) -> bool:
        """Whether it gives a rate. Otherwise it gives only an upper bound."""
        if self.method == "split":
            return self.high <= _WIDEST_SPLIT_INTERVAL * self.rate
        return self.failures >= _FEWEST_FAILURES and self.high <= _WIDEST_INTERVAL * self.rate

    @property
    def method(self) -> str:
        """`sampled`, or `split` for a rate that was found with no failures counted."""
        return "split" if self.rate and not self.failures else "sampled"


class Threshold(NamedTuple):
    """The two sampled squeezings that a preset's online threshold lies between.

    Attributes:
        low: The highest at which the top level clearly fails more often than two levels down, or
            in over a quarter of its trials.
        high: The lowest at which it clearly fails less often, or was never seen to fail. Estimates
            start here.
    """

    low: float
    high: float

    @staticmethod
    def between(
        points: Sequence[Sampled], smaller: int, larger: int, size_name: str = "level"
    ) -> Threshold:
        """Where one size stops failing clearly more often than a smaller one.

        Raises:
            GKPMBQCError: If it nowhere fails clearly less often.
        """
        upper, lower = (
            {one.squeezing_db: one for one in points if one.level == size and one.failures}
            for size in (larger, smaller)
        )
        both = sorted(upper.keys() & lower.keys())
        low = max((db for db in both if upper[db].low > lower[db].high), default=0.0)
        if not (better := [db for db in both if upper[db].high < lower[db].low and db > low]):
            raise GKPMBQCError(
                f"These runs show no squeezing at which {size_name} {larger} fails less often than "
                f"{size_name} {smaller}, so they give no threshold. Raise the effort, or use other "
                "codes."
            )
        return Threshold(low, better[0])

    def __str__(self) -> str:
        if math.isinf(self.high):  # Loss can move it past the tables.
            return f"above {self.low:g} dB" if self.low < math.inf else "beyond the tables' 20 dB"
        return f"between {self.low:g} and {self.high:g} dB"


class UnitCost(NamedTuple):
    """log10 of what a block and a logical gate take, and of the shares of tries kept.

    Tables of version 1 have no `magic_acceptance`.
    """

    level: int
    squeezing_db: float
    block_states: float
    block_readouts: float
    gate_states: float
    gate_readouts: float
    plus_acceptance: float
    magic_acceptance: float | None = None


@dataclass(frozen=True, kw_only=True)
class Measurements:
    """All that was measured of one protocol on one machine.

    Attributes:
        machine: The optics of the machine that was simulated.
        points: Each test's points, by its name. The test of a logical gate comes first.
        span_db: The lowest and the highest squeezing that they are meant to answer for.
        top_level: The largest size that they are meant to answer for.
        threshold: The threshold of Clifford operations. A variant holds its preset's.
        computation_threshold: The worst threshold over all the tests, if that was measured.
        first_level: Below this size a variant is the same as its preset, and has its points.
        costs: What blocks and gates take, where discards make that a thing to measure.
    """

    machine: Machine
    points: Mapping[str, tuple[Sampled, ...]] = field(repr=False, hash=False)
    span_db: tuple[float, float]
    top_level: int
    threshold: Threshold
    computation_threshold: Threshold | None = None
    first_level: int = 0
    costs: tuple[UnitCost, ...] = field(default=(), repr=False, hash=False)

    def grid_db(self, steps_per_db: int) -> Reals:
        """Evenly spaced squeezings over the whole of `span_db`."""
        lowest, highest = self.span_db
        steps = np.arange(steps_per_db * lowest, steps_per_db * highest + 1)
        return np.asarray(steps / steps_per_db)

    def unit_costs(self, squeezing_db: float, top_level: int | None = None) -> list[UnitCost]:
        """The costs of each level, or of each up to `top_level`, interpolated in dB.

        A level that was run at one squeezing alone keeps its ratio to the level below.
        """
        found: list[UnitCost] = []
        for level, columns in enumerate(self._cost_columns):
            if top_level is not None and level > top_level:
                break
            squeezings = columns["squeezing_db"]
            figures = {
                name: float(np.interp(squeezing_db, squeezings, column))
                for name, column in columns.items()
                if name not in ("level", "squeezing_db")
            }
            if len(squeezings) == 1 and level:
                shift = found[-1].gate_states - self._cost_columns[level - 1]["gate_states"][-1]
                for name in ("block_states", "block_readouts", "gate_states", "gate_readouts"):
                    figures[name] += float(shift)
            found.append(UnitCost(level, squeezing_db, **figures))
        return found

    @cached_property
    def _cost_columns(self) -> list[dict[str, Reals]]:
        """The costs of each level, up to the first that has none."""
        levels: list[dict[str, Reals]] = []
        while rows := sorted(cost for cost in self.costs if cost.level == len(levels)):
            columns = zip(UnitCost._fields, zip(*rows, strict=True), strict=True)
            levels.append({name: np.array(one) for name, one in columns if None not in one})
        return levels
