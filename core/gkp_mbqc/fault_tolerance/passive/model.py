"""The rates and bills of a ladder of codes on passive optics, on any machine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import Curve, Range, Reals, as_key
from gkp_mbqc.fault_tolerance.job import Job
from gkp_mbqc.fault_tolerance.level_maps import inverse_variance
from gkp_mbqc.fault_tolerance.measurements import Measurements, Threshold
from gkp_mbqc.fault_tolerance.model import (
    BudgetItem,
    Model,
    Operations,
    RunCost,
    SiteCounts,
    SiteRates,
)
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.counts import OpticalParts, graph_parts
from gkp_mbqc.fault_tolerance.passive.equivalent import (
    Variances,
    equivalent_inverses,
    even_squeezings,
    injection_variances,
    source_excess,
)
from gkp_mbqc.fault_tolerance.passive.magic_states import (
    HIGHEST_DEGREE,
    computation_threshold_variance,
    magic_states,
)
from gkp_mbqc.fault_tolerance.passive.noise import NOT_APPLICABLE
from gkp_mbqc.fault_tolerance.passive.rare import GATE_DEGREE, GATE_TEST
from gkp_mbqc.fault_tolerance.passive.rates import LevelRates, measured_rates
from gkp_mbqc.fault_tolerance.passive.readouts import readouts_by_degree
from gkp_mbqc.fault_tolerance.passive.supply import SupplyPlan, supply_plan
from gkp_mbqc.fault_tolerance.source_equivalence import source_notes
from gkp_mbqc.fault_tolerance.source_tables import (
    as_even,
    is_measurable,
    source_refusal,
    table_caveats,
)
from gkp_mbqc.fault_tolerance.variances import threshold_on_grid
from gkp_mbqc.gkp.spiders import GAUSSIAN_PHASE
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.squeezing import variance_to_db
from gkp_mbqc.resource import ResourceState

_USUAL_RESOURCE = ResourceState(6, 1000, "compact")
"""A rate for every vertex alike is the mean over the vertices of this."""
_REFRESH_DEGREE = 2
_STEPS_PER_DB = 100
_INJECTION_NOT_MEASURED = (
    "The error of an injected |pi/8> was not measured on this source. It is carried over from even "
    "states, with a range that may span several decades."
)


class PassiveModel(Model):
    """Only readouts fail, each by the degree of its vertex. An edge has no fault of its own.

    Args:
        ladder: Gives the codes of a level.
        applicable: Gives a machine's optics, less the parts that the design lacks.
        measured: What was measured of the ladder, on the ideal machine or an uneven source.
    """

    site_name = "The mean vertex"

    def __init__(
        self,
        ladder: Callable[[int], Ladder],
        applicable: Callable[[Machine], Machine],
        measured: Measurements,
    ) -> None:
        self.measured, self._ladder, self._applicable = measured, ladder, applicable
        self._rates_of = lru_cache(maxsize=256)(self._site_rates)
        self._moved = lru_cache(maxsize=256)(self._moved_threshold)
        self._of_magic = lru_cache(maxsize=256)(self._magic_threshold)
        self._plans: dict[tuple[int, int], tuple[Job, SupplyPlan]] = {}

    @cached_property
    def _even(self) -> Measurements:
        return as_even(self.measured, self._even_squeezings)

    def _even_squeezings(self, size: int, squeezing_db: Reals) -> Reals:
        return even_squeezings(self._ladder(size), self.measured.machine, squeezing_db)

    def _excess(self, size: int, machine: Machine, squeezing_db: ArrayLike) -> Range | None:
        return source_excess(self._ladder(size), machine, squeezing_db, self.measured.machine)

    @cached_property
    def _levels(self) -> dict[int, LevelRates]:
        levels = {}
        for level in range(1, self.measured.top_level + 1):
            if not (rates := measured_rates(self._even, self._ladder(level))):
                break
            levels[level] = rates
        return levels

    @property
    def has_gaps(self) -> bool:
        return not (is_measurable(self.measured.machine) and self._levels)

    @property
    def sizes(self) -> Sequence[int]:
        return list(self._levels)

    def curves(self, squeezing_db: ArrayLike) -> dict[str, list[Curve]]:
        """Both tests are of one readout, so they share the curve of all their points."""
        dbs = np.atleast_1d(np.asarray(squeezing_db, float))
        curves = [
            rates.curve(inverse_variance(self._even_squeezings(size, dbs)))
            for size, rates in self._levels.items()
        ]
        return dict.fromkeys(self.measured.points, curves)

    def vertex_rate(
        self, size: int, degree: int, variances: Variances, excess: Range | None = None
    ) -> Curve:
        """How often the X readout of a vertex fails."""
        inverses = equivalent_inverses(self._ladder(size), degree, variances, excess)
        return self._levels[size].moved(inverses)

    def refusal(self, machine: Machine) -> str | None:
        measured = self.measured.machine
        if reason := source_refusal(measured, machine, "passive"):
            return reason
        # The range of the rule for waits covers a longer wait than was measured, and no shorter.
        if round(machine.hardware.delay_loss - measured.delay_loss, 12) < 0:
            return (
                f"These tables were measured with a delay loss of {measured.delay_loss:.3%}, and "
                "cannot answer for less. Give the same --machine, or calibrate without that loss."
            )
        return None

    def threshold(self, machine: Machine, *, clifford: bool) -> Threshold:
        optics = self._applicable(machine)
        if self.measured.machine.is_ideal:
            return self._moved(super().threshold(machine, clifford=clifford), optics)
        own = self._moved(self._even.threshold, optics)
        if clifford:
            return own
        return Threshold(*map(max, own, self._of_magic(optics)))

    def _magic_threshold(self, machine: Machine) -> Threshold:
        """Where injected states are good enough to distil. A source's tables do not measure it."""
        grid = self.measured.grid_db(_STEPS_PER_DB)
        reached = injection_variances(self._ladder(self.measured.top_level), machine, grid)
        least, _, most = computation_threshold_variance()
        ideal = Threshold(*variance_to_db([most, least]))
        return threshold_on_grid(ideal, grid, reached.map(np.reciprocal), 1 / _STEPS_PER_DB)

    def _moved_threshold(self, ideal: Threshold, machine: Machine) -> Threshold:
        """Where the highest level that was measured has the same equivalent variance."""
        if machine.is_ideal:
            return ideal
        grid = self.measured.grid_db(_STEPS_PER_DB)
        top = max(one.level for one in self.measured.points[GATE_TEST])
        variances = Variances.of(machine, grid, machine.wait_loss)
        inverses = equivalent_inverses(
            self._ladder(top), GATE_DEGREE, variances, self._excess(top, machine, grid)
        )
        return threshold_on_grid(ideal, grid, inverses, 1 / _STEPS_PER_DB)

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
        if magic_ratio is not None:
            raise GKPMBQCError(
                "magic_ratio is an option of the protocols with inline gates. The passive design "
                "distils its magic states, and works out their errors. Leave it out."
            )
        if size not in self._levels:
            return None
        waits = machine.wait_loss if wait_loss is None else wait_loss
        return self._rates_of(size, self._applicable(machine), as_key(squeezing_db), as_key(waits))

    def _site_rates(self, size: int, machine: Machine, dbs: bytes, waits: bytes) -> SiteRates:
        codes, squeezings = self._ladder(size), np.frombuffer(dbs)
        variances = Variances.of(machine, squeezings, np.frombuffer(waits))
        excess = self._excess(size, machine, squeezings)
        of_injectors = injection_variances(codes, machine, squeezings).map(
            lambda variance: np.broadcast_to(variance, variances.plain.shape)
        )
        degrees = range(1, HIGHEST_DEGREE + 1)
        by_degree = {
            degree: self.vertex_rate(size, degree, variances, excess) for degree in degrees
        }
        usual = readouts_by_degree(_USUAL_RESOURCE, 0)
        mean = Curve.total((n / sum(usual.values()), by_degree[d]) for d, n in usual.items())
        s_readout = self.vertex_rate(size, 2, variances.in_y(), excess)
        # A magic state's faults are covered wherever those of the resource's own vertices are.
        states = {
            name: mean.with_rates(error)
            for name, error in magic_states(
                codes, of_injectors, by_degree.__getitem__, machine.magic_fault, s_readout
            ).items()
        }
        return SiteRates(
            mean,
            states["T"],
            states["CCZ"],
            used_ccz=states["CCZ"],
            idle_ccz=mean.with_rates(mean.map(np.zeros_like)),
            other_magic=states["S"],
            edges_fail=False,
            by_kind=dict([*by_degree.items(), *states.items()]),
        )

    def _plan(self, job: Job, size: int) -> SupplyPlan:
        """A job is asked about many times in a row. It holds a dict, so it cannot be a key."""
        if (key := (id(job), size)) not in self._plans:
            if len(self._plans) > 2 * len(self._levels):
                self._plans.clear()
            self._plans[key] = job, supply_plan(job, self._ladder(size))
        return self._plans[key][1]

    def _padded(self, job: Job, size: int) -> ResourceState:
        """The resource, with the layers in which gates wait for their magic states."""
        return job.resource.with_layers(job.resource.layers + self._plan(job, size).idle_layers)

    def _sites(self, job: Job, size: int) -> dict[str, dict[int | str, int]]:
        """For each term of the budget, the count of each kind in `SiteRates.by_kind`."""
        plan = self._plan(job, size)
        readouts = Counter(readouts_by_degree(self._padded(job, size), plan.uses["CCZ"]))
        readouts.update(plan.exposed)
        return {
            "vertices": dict(readouts.items()),
            "distilled_ccz": {"CCZ": plan.uses["CCZ"]},
            "magic_states": {state: plan.uses[state] for state in "TS"},
        }

    def site_counts(self, job: Job, size: int) -> SiteCounts:
        vertices, ccz, magic = (sum(kinds.values()) for kinds in self._sites(job, size).values())
        return SiteCounts(vertices, magic, ccz)

    def budget(self, job: Job, size: int, rates: SiteRates) -> dict[str, BudgetItem]:
        budget = {}
        for name, kinds in self._sites(job, size).items():
            if sites := sum(kinds.values()):
                failure = sum(n * rates.by_kind[kind].first().rate for kind, n in kinds.items())
                budget[name] = BudgetItem(sites, failure / sites, failure)
        return budget

    def fault_terms(self, job: Job, size: int, rates: SiteRates) -> list[tuple[int, Curve]]:
        counts = (one for kinds in self._sites(job, size).values() for one in kinds.items())
        return [(count, rates.by_kind[kind]) for kind, count in counts]

    @property
    def refresh_sites(self) -> int:
        return self.refresh_vertices

    def refresh_rate(self, rates: SiteRates) -> Curve:
        """A refresh splits a vertex in two with a third between. That fails no more than this."""
        return rates.by_kind[_REFRESH_DEGREE]

    def held_wires(self, job: Job, size: int) -> int:
        return self._plan(job, size).held_wires

    def _parts(self, job: Job, size: int, refreshes: float = 0.0) -> OpticalParts:
        """Both ends of every wire are taken to have one edge, which at level 1 errs high."""
        plan, padded = self._plan(job, size), self._padded(job, size)
        added = round(self.refresh_vertices * refreshes)
        return graph_parts(
            self._ladder(size),
            padded.num_vertices + plan.vertices + added,
            padded.num_hyperedges - padded.num_ccz + plan.edges + added,
            2 * padded.wires + plan.leaves,
        )

    def cost(self, job: Job, size: int, squeezing_db: float, machine: Machine) -> RunCost:
        return RunCost.of_states(self._parts(job, size).states, self._plan(job, size).pi8_states)

    def refresh_cost(self, size: int, squeezing_db: float, machine: Machine) -> RunCost:
        count = self.refresh_vertices
        return RunCost.of_states(graph_parts(self._ladder(size), count, count).states, 0)

    def operations(
        self, job: Job, size: int, squeezing_db: float, machine: Machine, refreshes: float
    ) -> Operations:
        parts, injected = self._parts(job, size, refreshes), self._plan(job, size).pi8_states
        states = parts.states + injected
        return Operations(
            beam_splitters=(parts.beam_splitters + injected) / states,
            homodynes=1.0,
            decoded_readouts=1.0,
            decision_waits=parts.waiting_ports / states,
        )

    def job_notes(self, job: Job, size: int, judged: Job) -> list[str]:
        return list(self._plan(job, size).notes)

    def notes(
        self, size: int, squeezing_db: float, machine: Machine, not_weighed: Sequence[str]
    ) -> list[str]:
        optics = self._applicable(machine)
        variances = Variances.of(optics, squeezing_db, machine.wait_loss)
        excess = self._excess(size, optics, squeezing_db)
        plain, basis, vertex = (
            f"{one[0] + (excess.centre[0] if excess else 0):.3g}" for one in variances
        )
        ports = f"Every port has the variance {plain}."
        if not plain == basis == vertex:
            ports = (
                f"A port has the variance {plain}, or {basis} if it waits for a basis, or {vertex} "
                "if it waits for a vertex."
            )
        codes = " over ".join(f"[[{c.size},1,{c.distance}]]" for c in self._ladder(size))
        return [
            f"The code is {codes}. {ports} {NOT_APPLICABLE}",
            "Any logical fault counts as a failure. Assumed, not sampled: a vertex's degree and "
            "waits act as a larger variance on every port would, by the sum over its lightest "
            "faults. The range allows for that rule's error.",
            *source_notes(machine, self.measured.machine),
        ]

    def caveats(self, machine: Machine) -> list[str]:
        caveats = [
            "Not counted: a machine with fewer sources than one period of the resource has states "
            "must share them among unlike vertices, and any switches for that would lose light."
        ]
        if not self.measured.machine.is_ideal:
            caveats += [*table_caveats(self.measured.machine), _INJECTION_NOT_MEASURED]
        if machine.phase_noise:
            caveats.append(GAUSSIAN_PHASE)
        return caveats
