"""The rates and bills of a 7-qubit protocol, on the machine that was measured or on another."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import Curve, Reals
from gkp_mbqc.fault_tolerance.job import Job
from gkp_mbqc.fault_tolerance.measurements import Measurements, Threshold
from gkp_mbqc.fault_tolerance.model import (
    BudgetItem,
    Model,
    Operations,
    RunCost,
    SiteCounts,
    SiteRates,
)
from gkp_mbqc.fault_tolerance.protocols.costs import Item, LogCost
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.stages.resource import count_parts
from gkp_mbqc.fault_tolerance.recursion._shape import check_shape
from gkp_mbqc.fault_tolerance.recursion.experiments.toffoli import GADGET_SITES
from gkp_mbqc.fault_tolerance.seven_qubit import fitted, wording
from gkp_mbqc.fault_tolerance.seven_qubit.bill import (
    banked_cost,
    banked_prices,
    price_lists,
    resource_cost,
)
from gkp_mbqc.fault_tolerance.seven_qubit.equivalent import (
    equivalent_db,
    moved_threshold,
)
from gkp_mbqc.fault_tolerance.seven_qubit.extension import (
    CCZ_GATES,
    CCZ_MAGIC_STATES,
    measured_maps,
)
from gkp_mbqc.fault_tolerance.seven_qubit.machine_curves import MachineCurves
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case
from gkp_mbqc.fault_tolerance.seven_qubit.noise import Noise
from gkp_mbqc.fault_tolerance.seven_qubit.operations import operations_of
from gkp_mbqc.machine.machine import IDEAL, Machine
from gkp_mbqc.resource import ResourceState


class SevenQubitModel(Model):
    """Tables of the ideal machine answer for others too, through the equivalent squeezing."""

    site_spread = fitted.SITE_SPREAD

    def __init__(
        self,
        protocol: Protocol,
        measured: Measurements,
        family: Sequence[tuple[Protocol, Measurements]],
    ) -> None:
        self.measured, self._protocol = measured, protocol
        self._curves = MachineCurves(protocol, measured, family)
        self._is_of_ideal_machine = measured.machine.is_ideal

    @property
    def has_gaps(self) -> bool:
        return measured_maps(self._protocol, self.measured).has_gaps

    @property
    def sizes(self) -> Sequence[int]:
        return self._curves.levels

    def curves(self, squeezing_db: ArrayLike) -> dict[str, list[Curve]]:
        return self._curves.as_measured(squeezing_db)

    def refusal(self, machine: Machine) -> str | None:
        try:
            check_shape(self._protocol, machine)
        except GKPMBQCError as error:  # No calibration would help.
            return str(error)
        if self.measured.machine.is_ideal:
            return wording.missing_fit(self._protocol, machine)
        if _without_wait(machine) == _without_wait(self.measured.machine):
            return None
        return super().refusal(machine)

    def threshold(self, machine: Machine, *, clifford: bool) -> Threshold:
        measured = super().threshold(machine, clifford=clifford)
        if not self._adds_noise(machine):
            return measured
        return moved_threshold(measured, machine, clifford=clifford)

    def lowest_useful_db(self, machine: Machine, *, clifford: bool) -> float:
        """Noise that grows with the level may leave a low level useful past the threshold."""
        sources_alone = _sources_alone(machine.source_loss, machine.amplify)
        return self.threshold(sources_alone, clifford=clifford).high

    def _adds_noise(self, machine: Machine) -> bool:
        """Whether the tables are of the ideal machine, and this one is not."""
        return self._is_of_ideal_machine and machine != IDEAL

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
        if not self._curves.knows(size):
            return None
        curve_of = self.curves_on(machine, size, squeezing_db, wait_loss)
        return self._site_rates(curve_of, ccz_used, magic_ratio)

    def site_rates_on_each(
        self, size: int, squeezing_db: ArrayLike, machines: Sequence[Machine], **options: Any
    ) -> SiteRates | None:
        if len(machines) == 1 or not (self._is_of_ideal_machine and self._curves.knows(size)):
            return super().site_rates_on_each(size, squeezing_db, machines, **options)
        waits = options.pop("wait_loss", machines[0].wait_loss)
        curve_of = self._curves.on_each(machines, size, squeezing_db, waits)
        return self._site_rates(curve_of, **options)

    def _site_rates(
        self,
        curve_of: Callable[[str], Curve],
        ccz_used: float = 1.0,
        magic_ratio: float | None = None,
    ) -> SiteRates:
        gate, tests = curve_of("resource"), self.measured.points
        if magic_ratio is not None or "magic" not in tests:
            ratio = fitted.ASSUMED_MAGIC_RATIO if magic_ratio is None else magic_ratio
            return _assumed_rates(gate, ratio)
        magic, idle = curve_of("magic"), curve_of("ccz")
        if "toffoli" not in tests:
            return SiteRates(gate, magic, idle)
        used = _without_gadget(curve_of("toffoli"), gate)
        mean = Curve.total([(1 - ccz_used, idle), (ccz_used, used)])
        return SiteRates(gate, magic, mean, used_ccz=used, idle_ccz=idle)

    def curves_on(
        self,
        machine: Machine,
        level: int,
        squeezing_db: ArrayLike,
        wait_loss: ArrayLike | None = None,
    ) -> Callable[[str], Curve]:
        """A function that gives the curve of any one test, at one level on a machine."""
        return self._curves.on(machine, level, squeezing_db, wait_loss)

    def site_counts(self, job: Job, size: int) -> SiteCounts:
        parts = _parts_of(job.resource, job.catalysts)
        return SiteCounts(
            gates=job.counts["vertices"] + parts["edge"],
            magic_states=parts["s_vertex"] + parts["magic_vertex"],
            ccz_states=parts["ccz"],
        )

    def cost(self, job: Job, size: int, squeezing_db: float, machine: Machine) -> RunCost:
        parts = _parts_of(job.resource, job.catalysts)
        return self._cost_of(parts, job.counts["vertices"], size, squeezing_db, machine)

    def refresh_cost(self, size: int, squeezing_db: float, machine: Machine) -> RunCost:
        count = self.refresh_vertices
        parts = Counter(plus_vertex=count, edge=count)
        return self._cost_of(parts, count, size, squeezing_db, machine)

    def _cost_of(
        self, parts: Mapping[str, int], vertices: int, level: int, db: float, machine: Machine
    ) -> RunCost:
        if self._is_of_ideal_machine and machine.bank_size:
            return banked_cost(self._protocol, machine.bank_size, level, parts, vertices)
        prices = self._prices(level, db, machine)
        return resource_cost(self._protocol, level, parts, vertices, prices)

    def operations(
        self, job: Job, size: int, squeezing_db: float, machine: Machine, refreshes: float
    ) -> Operations:
        added = round(self.refresh_vertices * refreshes)
        parts = Counter(_parts_of(job.resource, job.catalysts))
        parts.update(plus_vertex=added, edge=added)
        prices_at = partial(self._prices, squeezing_db=squeezing_db, machine=machine)
        vertices = job.counts["vertices"] + added
        return operations_of(self._protocol, machine, size, parts, vertices, prices_at)

    def _prices(self, level: int, squeezing_db: float, machine: Machine) -> dict[Item, LogCost]:
        """Noise makes a factory's checks fail more often, as a lower squeezing does."""
        top_level = self.sizes[-1]
        if self._is_of_ideal_machine and machine.bank_size:
            return banked_prices(self._protocol, machine.bank_size, level)
        if self._adds_noise(machine):
            top_level = level  # Each level has an equivalent squeezing of its own.
            case = Case(self._protocol, "resource", level)
            squeezing_db = equivalent_db(case, Noise.of(machine, squeezing_db)).db
        return _prices_at(self._protocol, self.measured, squeezing_db, top_level)[level]

    def budget(self, job: Job, size: int, rates: SiteRates) -> dict[str, BudgetItem]:
        """What a CCZ state's magic states do not explain is shared among its twelve gates."""
        counts = self.site_counts(job, size)
        gate, magic, ccz = (curve.first().rate for curve in (rates.gate, rates.magic, rates.ccz))
        magic_in_ccz = min(CCZ_MAGIC_STATES * magic, ccz)
        magic_sites = CCZ_MAGIC_STATES * counts.ccz_states + counts.magic_states
        magic_faults = magic_in_ccz * counts.ccz_states + magic * counts.magic_states
        items = {
            "vertices": (job.counts["vertices"], gate),
            "edges": (counts.gates - job.counts["vertices"], gate),
            "ccz_gates": (CCZ_GATES * counts.ccz_states, (ccz - magic_in_ccz) / CCZ_GATES),
            "magic_states": (magic_sites, magic_faults / magic_sites if magic_sites else magic),
        }
        return {
            name: BudgetItem(sites, rate, sites * rate) for name, (sites, rate) in items.items()
        }

    def notes(
        self, size: int, squeezing_db: float, machine: Machine, not_weighed: Sequence[str]
    ) -> list[str]:
        case, measured = Case(self._protocol, "resource", size), self.measured.machine
        first, *more = wording.how_noise_counts(case, squeezing_db, machine, measured, not_weighed)
        return [
            "Assumed, not sampled: each vertex and edge fails as in the small resource that was "
            f"simulated. The range allows a factor of {self.site_spread:g} for that.",
            f"Any logical fault counts as a failure. {first}",
            *more,
        ]


@lru_cache(maxsize=256)
def _prices_at(
    protocol: Protocol, measured: Measurements, squeezing_db: float, top_level: int
) -> list[dict[Item, LogCost]]:
    return list(price_lists(protocol, measured.unit_costs(squeezing_db, top_level)))


@lru_cache(maxsize=64)
def _without_wait(machine: Machine) -> Machine:
    return machine.replace(wait_loss=0.0).optics


@lru_cache(maxsize=16)
def _parts_of(resource: ResourceState, catalysts: tuple[str, ...]) -> dict[str, int]:
    return count_parts(resource, catalysts.count("S"), catalysts.count("T"))


@lru_cache(maxsize=16)
def _sources_alone(source_loss: float, amplify: str) -> Machine:
    return Machine(source_loss=source_loss, amplify=amplify).optics


def _assumed_rates(gate: Curve, ratio: float) -> SiteRates:
    """A magic state fails `ratio` times as often as a gate, and a CCZ state if any part does."""

    def chance_of_any(gate_rates: Reals, magic_rates: Reals) -> Reals:
        with np.errstate(divide="ignore"):
            magic_survives = CCZ_MAGIC_STATES * np.log1p(-np.minimum(magic_rates, 1))
        return np.asarray(-np.expm1(CCZ_GATES * np.log1p(-gate_rates) + magic_survives))

    magic = gate.with_rates(gate.map(lambda rates: ratio * rates))
    ccz = Curve.total([(CCZ_GATES + CCZ_MAGIC_STATES * ratio, gate)])
    return SiteRates(
        gate, magic, ccz, ratio, used_ccz=ccz.with_rates(gate.map(chance_of_any, magic))
    )


def _without_gadget(toffoli: Curve, gate: Curve) -> Curve:
    """The Toffoli test holds its gadget's vertices and edges too, which are counted apart."""
    gadget = GADGET_SITES * gate.centre
    return toffoli.with_rates(
        toffoli.map(lambda rates: np.maximum(rates - gadget, fitted.LEAST_CCZ_SHARE * rates))
    )
