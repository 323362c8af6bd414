"""The rates and bills of the surface code on passive optics, on any machine."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc._quantities import rough_text
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import Curve, End, Range, as_key
from gkp_mbqc.fault_tolerance.foliated.equivalent import (
    distilled_fault,
    even_squeezings,
    variances_in_tables,
)
from gkp_mbqc.fault_tolerance.foliated.foliation import USUAL_LEGS
from gkp_mbqc.fault_tolerance.foliated.layouts import (
    PI8_STATES_IN_A_TOFFOLI,
    Layout,
    Volume,
    as_toffolis,
)
from gkp_mbqc.fault_tolerance.foliated.rates import DISTANCES, BlockRates
from gkp_mbqc.fault_tolerance.job import Job, LogicalCounts, Timing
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
from gkp_mbqc.resource.waiting import WireGroup

_STEPS_PER_DB = 100
_HALF_ROUND, _MAGIC = "half round", "magic_states"
_BEAM_SPLITTERS_A_STATE = 1 / 2 + (USUAL_LEGS - 1) / USUAL_LEGS


class SurfaceModel(Model):
    """A run is so many blocks, each of which fails as the one that was sampled does.

    All spiders have four legs and all paths lose alike, so one variance stands exactly for a
    machine whose states are even. A mode waits for half a round of checks, and never for a
    decision. A *refresh* is one more half round of one tile, which keeps that wait short while
    decisions set the pace.

    Args:
        layout: Turns a circuit into blocks.
        measured: What was measured of a block, on the ideal machine or an uneven source.
    """

    site_name = "A block"
    bills_resource = False
    waits_for_decisions = False

    def __init__(self, layout: Layout, measured: Measurements) -> None:
        self.layout, self.measured = layout, measured
        self._rates_of = lru_cache(maxsize=1024)(self._site_rates)
        self._inverses_of = lru_cache(maxsize=64)(self._inverses)
        self._moved = lru_cache(maxsize=256)(self._moved_threshold)
        self._volume = lru_cache(maxsize=64)(layout.volume)

    @cached_property
    def _even(self) -> Measurements:
        return as_even(self.measured, lambda _, dbs: even_squeezings(self.measured.machine, dbs))

    @cached_property
    def rates(self) -> BlockRates:
        """The failure of a block, at any distance and variance."""
        return BlockRates(self._even)

    @property
    def has_gaps(self) -> bool:
        return not (is_measurable(self.measured.machine) and self.rates.is_usable)

    @property
    def sizes(self) -> Sequence[int]:
        return DISTANCES

    def curves(self, squeezing_db: ArrayLike) -> dict[str, list[Curve]]:
        dbs = np.atleast_1d(np.asarray(squeezing_db, float))
        inverses = inverse_variance(even_squeezings(self.measured.machine, dbs))
        curves = [self.rates.curve(size, Range(*[inverses] * 3)) for size in self.sizes]
        return dict.fromkeys(self.measured.points, curves)

    def refusal(self, machine: Machine) -> str | None:
        return source_refusal(self.measured.machine, machine, "surface")

    def threshold(self, machine: Machine, *, clifford: bool) -> Threshold:
        return self.measured.threshold if machine.is_ideal else self._moved(machine)

    def _moved_threshold(self, machine: Machine) -> Threshold:
        grid = np.arange(self.measured.span_db[1] * _STEPS_PER_DB + 1) / _STEPS_PER_DB
        reached = self._inverses_at(machine, grid, machine.wait_loss)
        return threshold_on_grid(self._even.threshold, grid, reached, 1 / _STEPS_PER_DB)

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
                "magic_ratio is an option of the protocols with inline gates. The surface code's "
                "magic states fail when the blocks of their factories do. Leave it out."
            )
        if size not in self.sizes:
            return None
        waits = machine.wait_loss if wait_loss is None else wait_loss
        return self._rates_of(size, machine, *map(as_key, (squeezing_db, waits)))

    def _site_rates(self, size: int, machine: Machine, dbs: bytes, waits: bytes) -> SiteRates:
        block = self.rates.curve(size, self._inverses_of(machine, dbs, waits, None))
        half_round = block.with_rates(block.map(lambda rate: rate / (2 * size)))
        by_kind: dict[int | str, Curve] = {_HALF_ROUND: half_round}
        if machine.magic_fault:
            left = partial(np.full_like, fill_value=distilled_fault(machine.magic_fault))
            by_kind[_MAGIC] = block.with_rates(block.map(left))
        return SiteRates(block, block, block, by_kind=by_kind, of_patterns=False)

    def _inverses_at(self, machine: Machine, dbs: ArrayLike, waits: ArrayLike) -> Range:
        return self._inverses_of(machine, as_key(dbs), as_key(waits), End.CENTRE)

    def _inverses(self, machine: Machine, dbs: bytes, waits: bytes, switches: End | None) -> Range:
        """1 / variance at each end of a rate, with the switches of one end, or else of its own."""
        stages = np.array([[self.layout.switch_stages.at(switches or end)] for end in End])
        further = (1 - np.frombuffer(waits)) * (1 - machine.switch_loss) ** stages
        variances = variances_in_tables(
            self.measured.machine, machine, np.frombuffer(dbs), Range(*further)
        )
        return variances.map(lambda variance: np.round(1 / variance, 9))

    def volume(self, job: Job, end: End = End.CENTRE) -> Volume:
        """The tiles and steps of a run, with no refreshes."""
        return self._volume(_counts(job), end)

    def site_counts(self, job: Job, size: int) -> SiteCounts:
        return SiteCounts(self.volume(job).blocks, 0, 0)

    def budget(self, job: Job, size: int, rates: SiteRates) -> dict[str, BudgetItem]:
        blocks, rate = self.volume(job).blocks, rates.gate.first().rate
        budget = {"blocks": BudgetItem(blocks, rate, blocks * rate)}
        for states, curve in self._magic_terms(job, rates):
            budget[_MAGIC] = BudgetItem(states, curve.first().rate, states * curve.first().rate)
        return budget

    def fault_terms(self, job: Job, size: int, rates: SiteRates) -> list[tuple[int, Curve]]:
        """Each end of the rate goes with that end of the layout's blocks."""
        blocks = self.volume(job).blocks
        ends = (rates.gate.at(end) * (self.volume(job, end).blocks / blocks) for end in End)
        return [(blocks, rates.gate.with_rates(Range(*ends))), *self._magic_terms(job, rates)]

    def _magic_terms(self, job: Job, rates: SiteRates) -> list[tuple[int, Curve]]:
        """The CCZ states, if the source's |pi/8> states have a fault of their own."""
        states = math.ceil(as_toffolis(_counts(job), End.CENTRE))
        return [(states, rates.by_kind[_MAGIC])] if states and _MAGIC in rates.by_kind else []

    @property
    def refresh_sites(self) -> int:
        return 1

    def refresh_rate(self, rates: SiteRates) -> Curve:
        return rates.by_kind[_HALF_ROUND]

    def cost(self, job: Job, size: int, squeezing_db: float, machine: Machine) -> RunCost:
        return self._cost(job, size, End.CENTRE)

    def cost_range(
        self, job: Job, size: int, squeezing_db: float, machine: Machine
    ) -> tuple[float, float]:
        low, high = (self._cost(job, size, end).log10_states for end in (End.LOW, End.HIGH))
        return low, high

    def _cost(self, job: Job, size: int, end: End) -> RunCost:
        injected = PI8_STATES_IN_A_TOFFOLI * as_toffolis(_counts(job), end)
        return RunCost.of_states(self.volume(job, end).blocks * billed_states(size), injected)

    def refresh_cost(self, size: int, squeezing_db: float, machine: Machine) -> RunCost:
        return RunCost.of_states(billed_states(size) / (2 * size), 0)

    def timing(self, job: Job, size: int) -> Timing:
        """Each qubit of a tile and of its seams has one mode in fibre, bound for the next layer."""
        volume = self.volume(job)
        half_rounds = 2 * size * volume.steps
        return Timing(
            rounds=_counts(job).rounds,
            live_modes=volume.tiles * 2 * size**2,
            groups=(WireGroup(volume.kept_tiles, half_rounds),),
            check_rounds=half_rounds,
        )

    def wait_stretch(self, job: Job) -> float:
        """The upper end of the layout has more tiles, so each half round takes longer to make."""
        return max(self.volume(job, End.HIGH).tiles / self.volume(job).tiles, 1.0)

    def operations(
        self, job: Job, size: int, squeezing_db: float, machine: Machine, refreshes: float
    ) -> Operations:
        return Operations(
            beam_splitters=_BEAM_SPLITTERS_A_STATE,
            switches=self.layout.switch_stages.centre / 2,
            homodynes=1.0,
            decoded_readouts=1.0,
        )

    def job_notes(self, job: Job, size: int, judged: Job) -> list[str]:
        low, centre, high = (
            rough_text(self.volume(one, end).blocks)
            for one, end in zip((job, job, judged), End, strict=True)
        )
        return [
            "A tile holds one logical qubit, a step is d rounds of checks, and a block is one tile "
            f"for one step. {self.layout.account} Measurements and Clifford gates on one qubit "
            "take no blocks.",
            f"The distance is enough for {high} blocks, and the likeliest run has {centre} "
            f"(at least {low}).",
        ]

    def notes(
        self, size: int, squeezing_db: float, machine: Machine, not_weighed: Sequence[str]
    ) -> list[str]:
        inverse = float(self._inverses_at(machine, squeezing_db, machine.wait_loss).centre[0])
        return [
            f"A block has {billed_states(size):,} states with its seams, and every port the "
            f"variance {1 / inverse:.3g}. Its rate is {self.rates.how_found(size, inverse)}.",
            "Any block's failure counts as the run's, in a factory too. Assumed, not sampled: "
            "distillation leaves less error than that, a Toffoli takes "
            f"{PI8_STATES_IN_A_TOFFOLI} |pi/8> states, and matching keeps up within the reaction "
            "time. The threshold is that of a block alone.",
            *source_notes(machine, self.measured.machine),
        ]

    def caveats(self, machine: Machine) -> list[str]:
        caveats = [self.layout.caveat, *table_caveats(self.measured.machine)]
        return [*caveats, GAUSSIAN_PHASE] if machine.phase_noise else caveats


def block_states(distance: int) -> int:
    """The GKP states of a block, without building it.

    Examples:
        >>> block_states(3)
        456
    """
    return USUAL_LEGS * 2 * distance * (3 * distance**2 - 3 * distance + 1)


def billed_states(distance: int) -> int:
    """Those of a block and of its *seams*, which are the nodes that join it to the next tiles.

    A lattice makes and reads these whether two tiles are merged or kept apart.

    Examples:
        >>> billed_states(3)
        648
    """
    return USUAL_LEGS * 6 * distance**3


def _counts(job: Job) -> LogicalCounts:
    counts = job.logical
    assert counts is not None  # The estimator refuses a bare resource.
    return counts
