"""The rare-event methods, as a sweep with `rare` runs them.

The test `gate` takes splitting. The test `importance` is the same readout, and takes importance
sampling, which finds only the code's own lightest faults. A *chain* is one independent run of a
method through all the squeezings.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gkp_mbqc._checks import check_integer
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.architecture import Task
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.counts import vertex_parts
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.importance import importance_rate
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.sampling import Neighbourhood, batch_shots
from gkp_mbqc.fault_tolerance.results import LevelResult, Split, with_split_allowance
from gkp_mbqc.fault_tolerance.splitting import (
    STOPPED,
    Population,
    as_split,
    chain_rates,
    check_held,
    stream_at,
)
from gkp_mbqc.gkp._lanes import LANES
from gkp_mbqc.machine.machine import IDEAL, Machine

GATE_DEGREE = 4
GATE_TEST, IMPORTANCE_TEST = TESTS = ("gate", "importance")

_FEWEST_SHOTS = 16
_STARTING_VARIANCE = 0.0405
"""Just below the threshold's, where failures are still common but no longer random."""
_CHECKED_BY_SAMPLING = 1e-4
_STARTS_DB = np.arange(0, 600) / 20
# For each test: the usual states in a population, and the fewest and the most shots in it.
_USUAL = {GATE_TEST: (300_000, 96, 512), IMPORTANCE_TEST: (33_000_000, 1600, 8000)}


def with_allowance(level: int, high: float) -> float:
    """Raise the upper end of a split rate, for the chains that lose a kind of failure.

    Such a chain reads low, and a few chains may all do so without scattering. Level 1 has no kind
    that is hard to keep.
    """
    return high if level == 1 else with_split_allowance(high, _CHECKED_BY_SAMPLING)


def check_population(codes: Ladder, test: str, asked: int | None, machine: Machine = IDEAL) -> int:
    """The shots of one chain at one squeezing: as asked for, or a number that suits.

    Raises:
        GKPMBQCError: If the test has no rare-event method, or the shots are too few.
        LimitError: If they would not fit in memory.
    """
    if test not in TESTS:
        raise GKPMBQCError(
            f"The passive design has no rare-event method for the {test} test. Sample it plainly, "
            f"or take the test {GATE_TEST} or {IMPORTANCE_TEST}."
        )
    states = vertex_parts(codes, GATE_DEGREE).states
    uneven = PortVariances.of(machine, 0).uneven
    numbers = states * (GATE_DEGREE + 1) * (uneven.normals_in_a_state + 1 if uneven else 1)
    if asked is None:
        in_all, fewest, most_usual = _USUAL[test]
        return LANES * (min(max(in_all // states, fewest), most_usual) // LANES)
    population = check_integer("population", asked, _FEWEST_SHOTS)
    return check_held(population, numbers, "level") if test == GATE_TEST else population


def run_chain(
    codes: Ladder,
    task: Task,
    squeezings_db: Sequence[float],
    population: int,
    seed: np.random.SeedSequence,
) -> list[tuple[Split, LevelResult]]:
    """The rate at each squeezing, which does not depend on which others are asked for."""
    ordered = sorted(squeezings_db)
    if task.test == IMPORTANCE_TEST:
        rates = {
            db: importance_rate(
                neighbourhood(codes, task.machine, db), population, stream_at(seed, db)
            )
            for db in ordered
        }
        reason = "no shot failed with a weight that a float can hold"
    else:
        rates = split_rates(codes, task.machine, ordered, population, seed)
        reason = STOPPED
    states = math.log10(vertex_parts(codes, GATE_DEGREE).states)
    costs = LevelResult(task.size, 0, 0, log10_states=states, log10_readouts=states)
    return [(as_split(rates, db, reason), costs) for db in squeezings_db]


def split_rates(
    codes: Ladder,
    machine: Machine,
    ordered: list[float],
    count: int,
    seed: np.random.SeedSequence,
    degree: int = GATE_DEGREE,
) -> dict[float, float]:
    """One chain of `count` shots, through rising squeezings, as far as it gets."""

    def hood_at(db: float) -> Neighbourhood:
        return neighbourhood(codes, machine, db, degree)

    def population_at(db: float) -> Population:
        return Population(hood_at(db).size, count, batch_shots(codes), stream_at(seed, db))

    quiet = (db for db in _STARTS_DB if PortVariances.of(machine, db).plain <= _STARTING_VARIANCE)
    start = float(next(quiet, math.inf))
    return chain_rates(ordered, start, population_at, lambda db: hood_at(db).log_odds)


def neighbourhood(
    codes: Ladder, machine: Machine, squeezing_db: float, degree: int = GATE_DEGREE
) -> Neighbourhood:
    """The X readout of a vertex on a machine."""
    return Neighbourhood(Decoder(codes, PortVariances.of(machine, squeezing_db)), degree)
