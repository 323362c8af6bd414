"""What calibrating a ladder of codes measures: the X readout of a vertex with four edges.

Each level is sampled plainly while failures are common. Splitting and importance sampling both go
on from there, since either can miss a kind of failure. On the ideal machine, every port has
the sources' variance. An uneven source is measured where it is worth the same squeezings, and has
no importance sampling.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.architecture import Runs
from gkp_mbqc.fault_tolerance.level_maps import inverse_variance
from gkp_mbqc.fault_tolerance.measurements import Measurements, Sampled, Threshold
from gkp_mbqc.fault_tolerance.passive.codes import DEFAULT_LADDER, Ladder
from gkp_mbqc.fault_tolerance.passive.counts import vertex_parts
from gkp_mbqc.fault_tolerance.passive.equivalent import even_squeezings
from gkp_mbqc.fault_tolerance.passive.lightest import lightest_slope
from gkp_mbqc.fault_tolerance.passive.magic_states import computation_threshold_variance
from gkp_mbqc.fault_tolerance.passive.rare import (
    GATE_DEGREE,
    GATE_TEST,
    IMPORTANCE_TEST,
    check_population,
)
from gkp_mbqc.fault_tolerance.source_tables import check_measurable, check_reaches, moved_grid
from gkp_mbqc.gkp._lanes import LANES
from gkp_mbqc.machine.squeezing import variance_to_db

TOP_MEASURED_LEVEL = 3
SPAN_DB = (10.0, 20.0)
_NEAR_THRESHOLD_DB = (10.0, 10.25, 10.5, 10.6, 10.7, 10.8, 10.9, 11.0, 11.1)
_ONWARD_DB = (*(11.25 + step / 4 for step in range(10)), 14.0, 14.5, 15.0, 16.0, 17.0, 18.0, 20.0)

_STATES_IN_A_REPEAT = 5_000_000
_MOST_REPEATS, _ENOUGH_FAILURES = 48, 150
_CHAINS = {GATE_TEST: 8, IMPORTANCE_TEST: 4}
_FEWEST_CHAINS = 4
"""A low effort takes no fewer, since a rate's interval comes from the scatter of its chains."""
_FEWEST_SPLIT = 3
_LOWEST_IMPORTANCE = 1e-32
_LOWEST_SPLIT = 1e-26
"""Splitting goes on until importance sampling gives this rate."""


def measure(ladders: Mapping[int, Ladder], runs: Runs, preset: Measurements | None) -> Measurements:
    """Measure the ladder of each level. A variant takes the threshold of its `preset`.

    Raises:
        GKPMBQCError: If the machine can have no tables, or the runs show no threshold.
    """
    check_measurable(runs.machine, "passive")
    if not runs.machine.is_ideal:
        return _of_source(ladders, runs, preset)
    gate: list[Sampled] = []
    importance: list[Sampled] = []
    grid = (*_NEAR_THRESHOLD_DB, *_ONWARD_DB)
    for done, (level, codes) in enumerate(ladders.items()):
        runs.report(done / len(ladders))
        plain = [point for point in _plain(runs, codes, level, grid) if point.is_measured]
        after_db = plain[-1].squeezing_db if plain else 0.0
        onward = list(_by_importance(runs, codes, level, after_db))
        gate += [*plain, *_by_splitting(runs, codes, level, after_db, onward)]
        importance += onward
    top = max(ladders)
    clifford = preset.threshold if preset else Threshold.between(gate, top - 1, top)
    return Measurements(
        machine=runs.machine,
        points={GATE_TEST: tuple(gate), IMPORTANCE_TEST: tuple(importance)},
        span_db=SPAN_DB,
        top_level=top,
        threshold=clifford,
        computation_threshold=preset.computation_threshold if preset else _with_magic(clifford),
    )


def _of_source(
    ladders: Mapping[int, Ladder], runs: Runs, preset: Measurements | None
) -> Measurements:
    """All levels and variants share one grid, so that their rates can be compared."""
    if runs.machine.wait_loss:
        raise GKPMBQCError(
            "The tables of passive are measured with no wait loss, since an estimate adds that of "
            "its own run. Leave it out."
        )
    even_db = partial(even_squeezings, DEFAULT_LADDER[:2], runs.machine)
    check_reaches(_ONWARD_DB[0], even_db)
    grid = moved_grid((*_NEAR_THRESHOLD_DB, *_ONWARD_DB), even_db)
    inverses = dict(zip(grid, inverse_variance(even_db(np.array(grid))), strict=True))
    most_fall = -math.log(_LOWEST_SPLIT) * min(runs.effort, 1)
    gate: list[Sampled] = []
    for done, (level, codes) in enumerate(ladders.items()):
        runs.report(done / len(ladders))
        # The last squeezings are left to splitting, even where failures stay common.
        sampled = _plain(runs, codes, level, grid[:-_FEWEST_SPLIT])
        if not (plain := [point for point in sampled if point.is_measured]):
            continue
        last = plain[-1]
        fall_left = most_fall + math.log(last.rate)
        reach = inverses[last.squeezing_db] + fall_left / lightest_slope(codes)
        onward = [db for db in grid if db > last.squeezing_db]
        dbs = [db for n, db in enumerate(onward) if n < _FEWEST_SPLIT or inverses[db] <= reach]
        gate += [*plain, *_split(runs, codes, level, dbs)]
    top = max(ladders)
    return Measurements(
        machine=runs.machine,
        points={GATE_TEST: tuple(gate)},
        span_db=SPAN_DB,
        top_level=top,
        threshold=preset.threshold if preset else Threshold.between(gate, top - 1, top),
    )


def _plain(runs: Runs, codes: Ladder, level: int, grid: Sequence[float]) -> Iterator[Sampled]:
    """Raise the squeezing until the shots no longer give enough failures."""
    states = vertex_parts(codes, GATE_DEGREE).states
    shots = LANES * max(round(_STATES_IN_A_REPEAT * min(runs.effort, 1) / states / LANES), 2)
    repeats = round(_MOST_REPEATS * max(runs.effort, 1))
    enough = max(round(_ENOUGH_FAILURES * runs.effort), 50)
    for db in grid:
        found = runs.sample(GATE_TEST, db, {level: shots}, repeats, max_failures=enough)[level]
        yield Sampled.of(level, db, found)
        if found.failures < enough:
            return


def _by_importance(runs: Runs, codes: Ladder, level: int, after_db: float) -> Iterator[Sampled]:
    shots, chains = _chains(runs, codes, IMPORTANCE_TEST)
    for db in (db for db in _ONWARD_DB if db > after_db):
        found = runs.split(IMPORTANCE_TEST, [db], level, shots, chains)[db]
        if found.rate:
            yield Sampled.of(level, db, found)
        if 0 < found.rate < _LOWEST_IMPORTANCE:
            return


def _by_splitting(
    runs: Runs, codes: Ladder, level: int, after_db: float, lightest: Sequence[Sampled]
) -> Iterator[Sampled]:
    """A lower effort stops at a higher rate."""
    lowest = _LOWEST_SPLIT ** min(runs.effort, 1)
    reached = [point.squeezing_db for point in lightest if point.rate >= lowest]
    reached += [point.squeezing_db for point in lightest[:2]]
    last_db = max([*reached, after_db])
    if dbs := [db for db in (*_NEAR_THRESHOLD_DB, *_ONWARD_DB) if after_db < db <= last_db]:
        yield from _split(runs, codes, level, dbs)


def _split(runs: Runs, codes: Ladder, level: int, dbs: Sequence[float]) -> list[Sampled]:
    found = runs.split(GATE_TEST, dbs, level, *_chains(runs, codes, GATE_TEST))
    return [Sampled.of(level, db, found[db]) for db in dbs if found[db].rate]


def _chains(runs: Runs, codes: Ladder, test: str) -> tuple[int, int]:
    """The shots of a chain, and the number of chains."""
    shots = check_population(codes, test, None) * math.sqrt(min(runs.effort, 1))
    chains = round(_CHAINS[test] * runs.effort) if runs.effort >= 1 else _FEWEST_CHAINS
    return max(round(shots), 64), chains


def _with_magic(clifford: Threshold) -> Threshold:
    """Distillation has a threshold of its own, and a computation must pass both."""
    least, _, most = computation_threshold_variance()
    low, high = (100 * float(variance_to_db(variance)) for variance in (most, least))
    return Threshold(
        max(clifford.low, math.floor(low) / 100), max(clifford.high, math.ceil(high) / 100)
    )
