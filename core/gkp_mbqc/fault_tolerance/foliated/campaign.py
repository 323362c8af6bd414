"""What calibrating the surface code measures: a block, on the ideal machine or an uneven source.

Near the threshold it is sampled plainly. Further up, importance sampling takes each squeezing to
ever larger distances, until the rate is lower than any algorithm needs, or is no longer resolved.
An uneven source is measured where it is worth the same squeezings. It takes splitting, which is far
slower, and so stops sooner.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from gkp_mbqc.fault_tolerance.architecture import Runs
from gkp_mbqc.fault_tolerance.foliated.equivalent import even_squeezings
from gkp_mbqc.fault_tolerance.foliated.rare import USUAL_SPLIT_SHOTS
from gkp_mbqc.fault_tolerance.foliated.rates import (
    DISTANCES,
    GATE_TEST,
    PATH_SLOPE,
    POINTS_FOR_A_FIT,
)
from gkp_mbqc.fault_tolerance.level_maps import inverse_variance
from gkp_mbqc.fault_tolerance.measurements import Measurements, Sampled, Threshold
from gkp_mbqc.fault_tolerance.source_tables import check_measurable, check_reaches, moved_grid

SPAN_DB = (10.0, 20.0)
_AT_THRESHOLD_DB, _CROSSING = (9.5, 9.6, 9.7, 9.8, 9.9), (5, 11)
_PLAIN_DB, _PLAIN_DISTANCES = (10.0, 10.25), (3, 5, 7, 9, 11, 13)
_RARE_DB = (10.5, 10.75, 11.0, 11.5, 12.0, 12.5, 13.0, 14.0, 15.0, 16.0, 18.0, 20.0)
_RARE_DISTANCES = (3, 5, 7, 9, 11, 15, 19, 25)

_SHOTS_IN_A_REPEAT, _MOST_REPEATS, _ENOUGH_FAILURES = 1000, 48, 1000
_SHOTS_TIMES_DISTANCE, _FEWEST_SHOTS, _CHAINS = 12_000, 100, 8
_PLAIN_SHARE = 0.2  # Of the time.
_LOWEST_RATE = 1e-26
_WIDEST_INTERVAL = 2.5
"""A squeezing goes to no larger distance once the ends of a rate differ by this factor."""

# For an uneven source, whose threshold the rule places only roughly.
_AROUND_THRESHOLD_DB, _SPLIT_DISTANCES = (9.0, 9.25, 9.5, 9.7, 9.85), (3, 5, 7, 9, 11)
_FEWEST_SPLIT, _FEWEST_SPLIT_SHOTS = 3, 48
_MOST_SPLIT_FALL = 25
"""In ln(rate) at the largest distance, from the first squeezing that is split to the last."""


def measure(runs: Runs) -> Measurements:
    """Measure a block. An effort below 1 takes fewer shots, and stops at a smaller distance.

    Raises:
        GKPMBQCError: If the machine can have no tables, or the runs show no threshold.
    """
    check_measurable(runs.machine, "surface")
    if runs.machine.is_ideal:
        points = [*_plain(runs, _AT_THRESHOLD_DB, _PLAIN_DB, _PLAIN_DISTANCES), *_rare(runs)]
    else:
        points = _of_source(runs)
    threshold = Threshold.between(points, *_CROSSING, size_name="distance")
    return Measurements(
        machine=runs.machine,
        points={GATE_TEST: tuple(sorted(points))},
        span_db=SPAN_DB,
        top_level=DISTANCES[-1],
        threshold=threshold,
    )


def _of_source(runs: Runs) -> list[Sampled]:
    even_db = partial(even_squeezings, runs.machine)
    check_reaches(_RARE_DB[0], even_db)
    crossing, plain, rare = (
        moved_grid(dbs, even_db) for dbs in (_AROUND_THRESHOLD_DB, _PLAIN_DB, _RARE_DB)
    )
    points = list(_plain(runs, crossing, plain, _SPLIT_DISTANCES))
    distances = _SPLIT_DISTANCES if runs.effort >= 1 else _SPLIT_DISTANCES[:POINTS_FOR_A_FIT]
    inverses = inverse_variance(even_db(np.array(rare)))
    falls = PATH_SLOPE * distances[-1] * (inverses - inverses[0])
    most_fall = _MOST_SPLIT_FALL * min(runs.effort, 1)
    dbs = [db for n, db in enumerate(rare) if n < _FEWEST_SPLIT or falls[n] <= most_fall]
    shots = max(round(USUAL_SPLIT_SHOTS * math.sqrt(min(runs.effort, 1))), _FEWEST_SPLIT_SHOTS)
    chains = round(_CHAINS * runs.effort) if runs.effort >= 1 else _CHAINS // 2
    for done, distance in enumerate(distances):
        runs.report(_PLAIN_SHARE + (1 - _PLAIN_SHARE) * done / len(distances))
        found = runs.split(GATE_TEST, dbs, distance, shots, chains)
        points += [Sampled.of(distance, db, rate) for db, rate in found.items() if rate.rate]
    return points


def _plain(
    runs: Runs, crossing_db: Sequence[float], onward_db: Sequence[float], onward: tuple[int, ...]
) -> Iterator[Sampled]:
    """Two distances across the threshold, and the `onward` ones just above it."""
    shots = max(round(_SHOTS_IN_A_REPEAT * min(runs.effort, 1)), 100)
    repeats = round(_MOST_REPEATS * max(runs.effort, 1))
    enough = max(round(_ENOUGH_FAILURES * runs.effort), 50)
    plan = dict.fromkeys(crossing_db, _CROSSING) | dict.fromkeys(onward_db, onward)
    for done, (db, distances) in enumerate(plan.items()):
        runs.report(_PLAIN_SHARE * done / len(plan))
        populations = dict.fromkeys(distances, shots)
        found = runs.sample(GATE_TEST, db, populations, repeats, max_failures=enough)
        yield from (Sampled.of(distance, db, rate) for distance, rate in found.items())


def _rare(runs: Runs) -> Iterator[Sampled]:
    chains = round(_CHAINS * max(runs.effort, 1))
    # A shot's time grows as the cube of the distance.
    largest = _RARE_DISTANCES[-1] * runs.effort ** (1 / 3)
    distances = [d for n, d in enumerate(_RARE_DISTANCES) if d <= largest or n < POINTS_FOR_A_FIT]
    going_on, measured = list(_RARE_DB), Counter[float]()
    for done, distance in enumerate(distances):
        runs.report(_PLAIN_SHARE + (1 - _PLAIN_SHARE) * done / len(distances))
        shots = round(_SHOTS_TIMES_DISTANCE / distance * math.sqrt(min(runs.effort, 1)))
        found = runs.split(GATE_TEST, going_on, distance, max(shots, _FEWEST_SHOTS), chains)
        for db, rate in found.items():
            point = Sampled.of(distance, db, rate)
            if point.rate:
                measured[db] += 1
                yield point
            is_finished = point.rate < _LOWEST_RATE or point.high > _WIDEST_INTERVAL * point.low
            if is_finished and (measured[db] >= POINTS_FOR_A_FIT or not point.rate):
                going_on.remove(db)
        if not going_on:
            return
