"""The Monte Carlo runs behind one protocol's table: its thresholds, its rates and its costs."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gkp_mbqc.fault_tolerance.architecture import Runs
from gkp_mbqc.fault_tolerance.measurements import Measurements, Sampled, Threshold, UnitCost
from gkp_mbqc.fault_tolerance.protocols.protocol import PROTOCOLS, Protocol, get_protocol
from gkp_mbqc.fault_tolerance.recursion import simulate_recursion
from gkp_mbqc.fault_tolerance.recursion.experiments.resource import RESOURCE
from gkp_mbqc.fault_tolerance.recursion.rare.curve import can_split
from gkp_mbqc.fault_tolerance.recursion.simulate import magic_acceptances
from gkp_mbqc.fault_tolerance.results import CollapseWarning, FailureRate, LevelResult
from gkp_mbqc.fault_tolerance.seven_qubit import fitted, plans
from gkp_mbqc.fault_tolerance.seven_qubit.equivalent import moved_squeezing, needs_fit
from gkp_mbqc.fault_tolerance.seven_qubit.plans import FEWEST_REPEATS, HIGHEST_DB
from gkp_mbqc.fault_tolerance.seven_qubit.split_bias import without_allowance
from gkp_mbqc.fault_tolerance.seven_qubit.threshold_search import find_thresholds

_ENOUGH_FAILURES, _FAILURES_TO_GO_ON = 100, 50
_VARIANT_EFFORT, _VARIANT_STEP_DB = 0.5, 0.25
_SMALL_BLOCK_EFFORT, _STRICT_SHARE = 32, 0.1
_SATURATING_RATE = 0.02
_SQUEEZINGS_SPLIT_APART = 3
_COST_SHOTS, _COST_TOP_LEVEL = 16, 4
_NO_READOUTS = -99.0  # JSON has no -inf.
# Roughly how far the work has come once the thresholds are found, and once the rates are.
_AFTER_THRESHOLDS, _AFTER_RATES = 0.3, 0.9


def measure(
    protocol: Protocol, runs: Runs, preset: tuple[Protocol, Measurements] | None
) -> Measurements:
    """A variant takes its preset's thresholds, and its points at the levels that they share."""
    if preset is None:
        campaign = Campaign(protocol, runs, runs.top_level)
        clifford, whole = campaign.thresholds()
        return campaign.measurements({}, clifford, whole)
    preset_protocol, known = preset
    first_level = _first_own_level(protocol, preset_protocol)
    # A variant that shares no level with its preset has no map for the levels above l0.
    top_level = runs.top_level if first_level else min(runs.top_level, protocol.l0)
    campaign = Campaign(protocol, runs, top_level, first_level, variant_of=preset_protocol.name)
    return campaign.measurements(known.points, known.threshold, known.computation_threshold)


def _first_own_level(protocol: Protocol, preset: Protocol) -> int:
    """The lowest level at which a variant differs from its preset."""
    if protocol.replace(l0=preset.l0) != preset:
        return 0
    # The second verification stops one level short of l0, so it changes l0 itself.
    return max(protocol.l0 if protocol.verify_twice else protocol.l0 + 1, 1)


@dataclass(frozen=True)
class Campaign:
    """The runs of one protocol, on the grids of the nearest preset. A variant gets fewer shots.

    The effort sets the number of repeats. Below 1, it also shrinks each one.
    """

    protocol: Protocol
    runs: Runs
    top_level: int
    first_level: int = 0
    variant_of: str | None = None

    @property
    def _preset(self) -> str:
        return self.variant_of or self.protocol.label.partition(",")[0]

    @property
    def _plan(self) -> plans.PresetPlan:
        return plans.PRESET_PLANS[self._preset]

    @property
    def _has_small_blocks(self) -> bool:
        """With no gadgets, levels 2 and 3 are cheap enough to follow much further."""
        return (self.protocol.edges, self.protocol.encoder) == ("direct", "chain")

    def measurements(
        self, shared: Mapping[str, Sequence[Sampled]], clifford: Threshold, whole: Threshold | None
    ) -> Measurements:
        """Measure the rates and the costs. `shared` holds the preset's points."""
        points, costs = self._rates(shared), self._costs()
        costed_db = [cost.squeezing_db for cost in costs] or [HIGHEST_DB]
        return Measurements(
            machine=self.runs.machine,
            points={test: tuple(sorted(rows)) for test, rows in points.items()},
            span_db=(min(costed_db), max(costed_db)),
            top_level=self.top_level,
            threshold=clifford,
            computation_threshold=whole,
            first_level=self.first_level,
            costs=tuple(sorted(costs)),
        )

    def thresholds(self) -> tuple[Threshold, Threshold]:
        """The threshold of the two Clifford tests, and that of a whole computation."""
        start_db = moved_squeezing(self._plan.lowest_db, self.runs.machine, self.top_level)
        return find_thresholds(
            self.protocol.label,
            self.runs,
            min(start_db, HIGHEST_DB),
            lambda share_done: self.runs.report(_AFTER_THRESHOLDS * share_done),
        )

    def _rates(self, shared: Mapping[str, Sequence[Sampled]]) -> dict[str, list[Sampled]]:
        """Follow levels 0 to 3 up in squeezing: by plain sampling, and then by splitting."""
        tests = ["resource", "magic", "ccz"]
        # Direct edges add noise to a CCZ state's blocks after it is made, which shows in its use.
        if self.protocol.edges == "direct":
            tests.append("toffoli")
        rows = {
            test: [row for row in shared.get(test, ()) if row.level < self.first_level]
            for test in tests
        }
        levels = range(self.first_level, min(len(plans.MOST_REPEATS), self.top_level + 1))
        jobs = [(level, test) for level in levels for test in tests]
        for done, (level, test) in enumerate(jobs):
            share = (_AFTER_RATES - _AFTER_THRESHOLDS) * done / len(jobs)
            self.runs.report(_AFTER_THRESHOLDS + share)
            gates_below = [row for row in rows["resource"] if row.level == level - 1]
            sampled = self._sampled_rows(test, level, self._grid_db(level, gates_below))
            split = self._split_rows(test, level, _measured(sampled), _measured(gates_below))
            # Of two rows for one squeezing, the narrower stands.
            widest_first = sorted([*sampled, *split], key=lambda row: row.low / row.high)
            rows[test] += {row.squeezing_db: row for row in widest_first}.values()
        return rows

    def _grid_db(self, level: int, gates_below: Sequence[Sampled]) -> list[float]:
        start, step = self._plan.lowest_db, self._plan.steps_db[level]
        # With less selection than the preset's, a level mostly fails until the level below is good.
        if level > 1 and self.protocol != PROTOCOLS[self._preset]:
            good = (row.squeezing_db for row in gates_below if row.rate < _SATURATING_RATE)
            start = min(good, default=start)
            if not self._has_small_blocks:
                step = max(step, _VARIANT_STEP_DB)
        grid: list[float] = np.arange(start, HIGHEST_DB + step / 2, step).tolist()
        return grid

    def _sampled_rows(self, test: str, level: int, grid_db: Iterable[float]) -> list[Sampled]:
        """Go up the grid until failures become too rare to count."""
        effort = self._plan.effort * (_VARIANT_EFFORT if self.variant_of else 1)
        # Magic states that are strictly selected stay dear, even in small blocks.
        is_lenient = self.protocol.share_kept(level, magic=True) > _STRICT_SHARE
        if level == 3 and self._has_small_blocks and (test == "resource" or is_lenient):
            effort *= _SMALL_BLOCK_EFFORT
        repeats = math.ceil(effort * plans.MOST_REPEATS[level] * self.runs.effort)
        repeats = max(repeats, FEWEST_REPEATS)
        # Level 0 is never shrunk: it is cheap, and every level rests on it.
        scale = min(self.runs.effort, 1) if level else 1
        populations = {level: math.ceil(scale * plans.POPULATIONS[test][level])}
        rows = []
        for db in grid_db:
            found = self.runs.sample(
                test, db, populations, repeats, max_failures=_ENOUGH_FAILURES, series=f"{scale:g}"
            )[level]
            if not found.collapsed:
                rows.append(_row(test, level, db, found))
                if found.failures < _FAILURES_TO_GO_ON:
                    break
        return rows

    def _split_plan(self, test: str, level: int) -> plans.SplitPlan | None:
        if self.runs.effort < 1 or not can_split(self.protocol):
            return None
        if (test, level, self.protocol) == ("resource", 3, get_protocol(plans.USUAL_CHOICE)):
            return plans.LEVEL_3_SPLIT
        if level == 0 or self._has_small_blocks:
            return plans.SPLITS.get((test, level))
        if level == 1 or not self.variant_of:
            return plans.SPLITS_OF_LARGE_BLOCKS.get((test, level))
        return None

    def _split_rows(
        self, test: str, level: int, sampled: Sequence[Sampled], gates_below: Sequence[Sampled]
    ) -> list[Sampled]:
        """Go on past the sampled points by splitting, where it applies."""
        if (plan := self._split_plan(test, level)) is None or not sampled:
            return []
        last_db, step = HIGHEST_DB, plans.SPLIT_STEPS_DB[level]
        if gates_below:
            depths = [-math.log(row.rate) for row in gates_below]
            squeezings = [row.squeezing_db for row in gates_below]
            last_db = float(np.interp(-math.log(plan.rate_below), depths, squeezings))
        # It starts two steps early, since the last sampled rates have few failures.
        first_db = max(sampled[-1].squeezing_db - 2 * step, sampled[0].squeezing_db)
        steps = range(math.floor(first_db / step), math.ceil(max(first_db, last_db) / step) + 1)
        if needs_fit(self.runs.machine):  # Each squeezing then takes chains of its own.
            steps = steps[:: -math.ceil(len(steps) / _SQUEEZINGS_SPLIT_APART)]
        chains = math.ceil(plan.chains * self.runs.effort)
        found = self.runs.split(test, [step * n for n in steps], level, plan.population, chains)
        # A table stores the chains' own interval, since reading it adds the allowance for bias.
        rows = [
            _row(test, level, db, replace(rate, high=float(without_allowance(level, rate.high))))
            for db, rate in found.items()
            if rate.method == "split" and rate.rate
        ]
        if level > 1 and plan.population < fitted.FULL_CHAIN_POPULATION:
            allowance = fitted.SMALL_CHAIN_ALLOWANCE
            return [row._replace(high=min(allowance * row.high, 1)) for row in rows]
        return rows

    def _costs(self) -> list[UnitCost]:
        """Every level's cost from one run at each squeezing, so that the levels share their errors.

        Levels above 4 discard next to nothing, and are run only at the highest squeezing.
        """
        lowest, coarse_from = self._plan.lowest_db, plans.WHOLE_DB_COSTS_UP_TO
        fine = range(math.floor(lowest) + 1, coarse_from)
        grid = [lowest, *fine, *range(coarse_from, int(HIGHEST_DB) + 1, 2)]
        costs = []
        for done, db in enumerate(map(float, grid)):
            self.runs.report(_AFTER_RATES + (1 - _AFTER_RATES) * done / len(grid))
            top = self.top_level if db == HIGHEST_DB else min(_COST_TOP_LEVEL, self.top_level)
            costs += self._costs_at(db, top)
        return costs

    def _costs_at(self, db: float, top_level: int) -> list[UnitCost]:
        """A level whose run collapsed, or kept nothing, has no cost at this squeezing."""
        protocol, machine = self.protocol, self.runs.machine
        rng = np.random.default_rng([self.runs.seed, protocol.l0, round(100 * db)])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CollapseWarning)
            levels = range(top_level + 1)
            results = simulate_recursion(protocol, db, levels, _COST_SHOTS, rng, machine=machine)
        magic_kept = magic_acceptances(protocol, db, top_level, rng, machine)
        costs = []
        for result, kept in zip(results, magic_kept, strict=True):
            figures = [round(value, 4) for value in (*_log_costs(result), kept)]
            if not result.collapsed and all(map(math.isfinite, figures)):
                costs.append(UnitCost(result.level, db, *figures))
        return costs


def _measured(rows: Iterable[Sampled]) -> list[Sampled]:
    return sorted(row for row in rows if row.is_measured)


def _row(test: str, level: int, db: float, found: FailureRate) -> Sampled:
    """The resource test counts failures for each vertex, and its edges take their share."""
    if test != "resource":
        return Sampled.of(level, db, found)
    vertices, edges = RESOURCE.num_vertices, RESOURCE.num_hyperedges - RESOURCE.num_ccz
    return Sampled.of(level, db, found, trials=vertices, sites=vertices + edges)


def _log_costs(result: LevelResult) -> tuple[float, ...]:
    return (
        result.log10_block_states,
        max(result.log10_block_readouts, _NO_READOUTS),
        result.log10_states,
        result.log10_readouts,
        result.log10_acceptance.get("plus", 0.0),
    )
