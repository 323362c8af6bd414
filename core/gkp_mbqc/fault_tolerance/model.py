"""A protocol's rates at any size, squeezing and machine, and the bill of a job at those rates."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.fault_tolerance.curves import Curve, End, Range, Reals
from gkp_mbqc.fault_tolerance.job import Job, Timing
from gkp_mbqc.fault_tolerance.measurements import Measurements, Threshold
from gkp_mbqc.machine.machine import Machine


class SiteCounts(NamedTuple):
    """How many places of each kind a job has at which a logical fault can fall."""

    gates: int
    magic_states: int
    ccz_states: int


class SiteRates(NamedTuple):
    """The mean faults at each kind of place, at one size.

    Attributes:
        gate: At a vertex or an edge.
        magic: In a |pi/8> state.
        ccz: In a CCZ state, as a mean over those that gates use and those that lie idle.
        assumed_ratio: `magic` over `gate` where that is assumed, and None where it was measured.
        used_ccz: The chance that a used CCZ state has a fault, if that differs from `ccz`.
        idle_ccz: The same for an idle one.
        other_magic: At an S|+> or an unused T|+>, if that differs from `magic`.
        edges_fail: False if only vertices do, at the rate `gate`.
        by_kind: Finer rates, for a model that counts a job's sites by kinds of its own.
        of_patterns: False if these are no rates of a pattern's vertices, so that no run takes them.
    """

    gate: Curve
    magic: Curve
    ccz: Curve
    assumed_ratio: float | None = None
    used_ccz: Curve | None = None
    idle_ccz: Curve | None = None
    other_magic: Curve | None = None
    edges_fail: bool = True
    by_kind: Mapping[int | str, Curve] = MappingProxyType({})
    of_patterns: bool = True

    @staticmethod
    def joined(several: Sequence[SiteRates]) -> SiteRates:
        """The columns of several, side by side."""
        if len(several) == 1:
            return several[0]
        return _curve_by_curve(lambda *curves: Curve.joined(curves), *several)

    def column(self, index: int) -> SiteRates:
        """The rates at one of its squeezings or waits."""
        return _curve_by_curve(lambda curve: curve.select([index]), self)

    def at(self, end: End) -> SiteRates:
        """The rates, if each were known to lie at that end of its range."""
        return _curve_by_curve(lambda curve: curve.with_rates(Range(*[curve.at(end)] * 3)), self)

    def with_upper_ends_of(self, other: SiteRates) -> SiteRates:
        """These rates, with the upper end of each range taken from the other's."""

        def raised(own: Curve, theirs: Curve) -> Curve:
            return own.with_rates(Range(own.low, own.centre, theirs.high))

        return _curve_by_curve(raised, self, other)


def _curve_by_curve(
    change: Callable[..., Curve], first: SiteRates, *others: SiteRates
) -> SiteRates:
    """Change every curve of the first. `change` is also given the same curve of each other one."""
    changed: dict[str, Any] = {
        name: change(own, *(getattr(other, name) for other in others))
        for name, own in first._asdict().items()
        if isinstance(own, Curve)
    }
    by_kind = {
        kind: change(own, *(other.by_kind[kind] for other in others))
        for kind, own in first.by_kind.items()
    }
    return first._replace(**changed, by_kind=by_kind)


class RunCost(NamedTuple):
    """log10 of what one run takes, with every discarded try paid in full."""

    log10_zero_states: float
    log10_magic_states: float
    log10_readouts: float

    @staticmethod
    def of_states(plain: float, magic: float) -> RunCost:
        """That of so many states, if none is discarded and each ends in one homodyne."""
        log10_magic = math.log10(magic) if magic else -math.inf
        return RunCost(math.log10(plain), log10_magic, math.log10(plain + magic))

    @property
    def log10_states(self) -> float:
        """log10 of the GKP states of both kinds."""
        return _log10_sum(self.log10_zero_states, self.log10_magic_states)

    def plus(self, count: float, other: RunCost) -> RunCost:
        """This cost, and `count` times another."""
        if not count:
            return self
        pairs = zip(self, other, strict=True)
        return RunCost(*(_log10_sum(own, math.log10(count) + added) for own, added in pairs))


class Operations(NamedTuple):
    """How often a run uses each kind of part, for each GKP state that it takes.

    Attributes:
        ancillas: Squeezed ancillas.
        beam_splitters: Beam splitters outside the detectors.
        inline_gates: CZ, CNOT and S gates.
        switches: Two-way switches.
        homodynes: Homodyne readouts, those inside inline gates included.
        decoded_readouts: The readouts that go to the decoder.
        decision_waits: Waits of one mode for one decision.
    """

    ancillas: float = 0.0
    beam_splitters: float = 0.0
    inline_gates: float = 0.0
    switches: float = 0.0
    homodynes: float = 0.0
    decoded_readouts: float = 0.0
    decision_waits: float = 0.0


class BudgetItem(NamedTuple):
    """One source of failure: its `sites`, the fault `rate` of each, and their product."""

    sites: int
    rate: float
    failure: float


class Model(ABC):
    """Extends one protocol's measurements, and bills jobs. `Architecture.extend` makes it.

    Every `machine` here is a `Machine.optics` for which `refusal` gives None.

    Attributes:
        measured: What it rests on.
        site_name: What a report calls the place that fails at the rate `gate`.
        site_spread: The factor by which a job's sites may fail more or less often than a test's.
        refresh_vertices: The vertices that a *refresh* adds, and as many edges. A refresh
            teleports a waiting wire onto fresh blocks. Each step renews one quadrature and applies
            an H, so it takes two.
        bills_resource: Whether it builds the job's resource. If not, it lays out the job's
            `logical` counts in its own way, and gives their `timing`.
        waits_for_decisions: Whether a mode may wait a whole reaction. If not, the shortest wait is
            a tick of the clock.
    """

    measured: Measurements
    site_name: str = "A vertex or an edge"
    site_spread: float = 1.0
    refresh_vertices: int = 2
    bills_resource: bool = True
    waits_for_decisions: bool = True

    @property
    @abstractmethod
    def sizes(self) -> Sequence[int]:
        """The sizes that its rates reach, in rising order."""

    @property
    def has_gaps(self) -> bool:
        """Whether too little was measured to give any rate. Nothing else may then be asked."""
        return False

    @abstractmethod
    def curves(self, squeezing_db: ArrayLike) -> dict[str, list[Curve]]:
        """For each test, a curve for each of `sizes`, on the machine that was measured."""

    @abstractmethod
    def site_rates(
        self,
        size: int,
        squeezing_db: ArrayLike,
        machine: Machine,
        *,
        wait_loss: ArrayLike | None = None,
        ccz_used: float = 1.0,
        magic_ratio: float | None = None,
    ) -> SiteRates | None:
        """The logical rates, or None if this size is not known on this machine.

        `wait_loss` takes the place of the machine's. Either it or `squeezing_db` may be an array,
        and the curves then have a column for each. `ccz_used` is as in `Job`. With `magic_ratio`,
        a magic state is assumed to fail that many times as often as a gate.
        """

    def site_rates_on_each(
        self,
        size: int,
        squeezing_db: ArrayLike,
        machines: Sequence[Machine],
        **options: Any,
    ) -> SiteRates | None:
        """The columns of `site_rates` on each machine in turn. A model may find them together."""
        found = [self.site_rates(size, squeezing_db, machine, **options) for machine in machines]
        known = [rates for rates in found if rates is not None]
        return SiteRates.joined(known) if len(known) == len(found) else None

    @abstractmethod
    def site_counts(self, job: Job, size: int) -> SiteCounts:
        """The places at which a run of the job can fail."""

    @abstractmethod
    def cost(self, job: Job, size: int, squeezing_db: float, machine: Machine) -> RunCost:
        """What a run of the job takes."""

    def cost_range(
        self, job: Job, size: int, squeezing_db: float, machine: Machine
    ) -> tuple[float, float]:
        """log10 of the fewest and the most states that `cost` may stand for."""
        states = self.cost(job, size, squeezing_db, machine).log10_states
        return states, states

    @abstractmethod
    def refresh_cost(self, size: int, squeezing_db: float, machine: Machine) -> RunCost:
        """What one refresh of one wire takes."""

    def timing(self, job: Job, size: int) -> Timing | None:
        """The pace of a run, or None if it is that of the job's resource."""
        return None

    def wait_stretch(self, job: Job) -> float:
        """How many times longer than in its `timing` a mode may wait, on the same sources."""
        return 1.0

    def operations(
        self, job: Job, size: int, squeezing_db: float, machine: Machine, refreshes: float
    ) -> Operations | None:
        """The uses of each part in a run with its refreshes, or None if they are not counted."""
        return None

    def refusal(self, machine: Machine) -> str | None:
        """Why it cannot answer for a machine, with the remedy, or None if it can."""
        if machine == self.measured.machine:
            return None
        return (
            f"These tables were measured with {optics_text(self.measured.machine)}, so they cannot "
            f"answer for {optics_text(machine)}. Leave out the loss, or use other tables."
        )

    def threshold(self, machine: Machine, *, clifford: bool) -> Threshold:
        """The threshold of Clifford operations, or else of a whole computation."""
        if clifford or self.measured.computation_threshold is None:
            return self.measured.threshold
        return self.measured.computation_threshold

    def lowest_useful_db(self, machine: Machine, *, clifford: bool) -> float:
        """The squeezing below which no size is worth billing."""
        return self.threshold(machine, clifford=clifford).high

    def notes(
        self, size: int, squeezing_db: float, machine: Machine, not_weighed: Sequence[str]
    ) -> list[str]:
        """What a bill assumes, in sentences. `not_weighed` are variants that refused `machine`."""
        return []

    def caveats(self, machine: Machine) -> list[str]:
        """Known effects that its bills leave out. A report gives them right under its answer."""
        return []

    def job_notes(self, job: Job, size: int, judged: Job) -> list[str]:
        """What a bill adds to this job's resource, in sentences. The size was set for `judged`."""
        return []

    def budget(self, job: Job, size: int, rates: SiteRates) -> dict[str, BudgetItem]:
        """The terms of a run's central failure, by name, with no refreshes."""
        counts, curves = self.site_counts(job, size), (rates.gate, rates.magic, rates.ccz)
        return {
            name: BudgetItem(count, curve.first().rate, count * curve.first().rate)
            for name, count, curve in zip(counts._fields, counts, curves, strict=True)
        }

    @property
    def refresh_sites(self) -> int:
        """The places that one refresh adds."""
        return 2 * self.refresh_vertices

    def refresh_rate(self, rates: SiteRates) -> Curve:
        """The fault rate of each of those places."""
        return rates.gate

    def held_wires(self, job: Job, size: int) -> int:
        """Wires that it adds to the job's, which wait as the busiest of those do."""
        return 0

    def fault_terms(self, job: Job, size: int, rates: SiteRates) -> list[tuple[int, Curve]]:
        """The count and the rate of each kind of site."""
        curves = (rates.gate, rates.magic, rates.ccz)
        return list(zip(self.site_counts(job, size), curves, strict=True))

    def faults(
        self, job: Job, size: int, rates: SiteRates, refreshes: Reals | float | None = None
    ) -> Curve:
        """The mean logical faults of a run. It rests only on the kinds of site that the job has."""
        total = Curve.total(self.fault_terms(job, size, rates))
        if refreshes is not None:
            sites = self.refresh_sites * refreshes
            added = total.map(lambda own, rate: own + sites * rate, self.refresh_rate(rates))
            total = total.with_rates(added)
        # The spread and the rates' own errors are independent, so their logarithms add as squares.
        centre, spread = total.centre, math.log(self.site_spread)
        down = np.hypot(np.log(total.low / centre), spread)
        up = np.hypot(np.log(total.high / centre), spread)
        return total.with_rates(Range(centre * np.exp(-down), centre, centre * np.exp(up)))


def _log10_sum(first: float, second: float) -> float:
    return float(np.logaddexp(first * math.log(10), second * math.log(10))) / math.log(10)


def optics_text(machine: Machine) -> str:
    """A machine's optics in words, such as `no loss` or `loss of gate 1%`."""
    return str(machine.optics if machine.beyond_loss else machine.hardware)
