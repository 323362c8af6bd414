"""One independent repeat of splitting: a test's failure rate at any number of squeezings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gkp_mbqc._checks import check_integer
from gkp_mbqc._memory import in_units, usable_bytes
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.protocols.costs import log_cost
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.recursion._factories import Factories, Tally
from gkp_mbqc.fault_tolerance.recursion._loss import Losses
from gkp_mbqc.fault_tolerance.recursion._setting import Setting
from gkp_mbqc.fault_tolerance.recursion._shape import bar_to_single_states
from gkp_mbqc.fault_tolerance.recursion.experiments import experiment_named
from gkp_mbqc.fault_tolerance.recursion.rare._banks import FEWEST_SPARES
from gkp_mbqc.fault_tolerance.recursion.rare._block_store import EmptyPool
from gkp_mbqc.fault_tolerance.recursion.rare._chain import Chain, ChainPoint, OutOfReach
from gkp_mbqc.fault_tolerance.recursion.rare._compiler import Stage, compile_test
from gkp_mbqc.fault_tolerance.recursion.rare._criterion import FailureCriterion
from gkp_mbqc.fault_tolerance.recursion.simulate import result_of
from gkp_mbqc.fault_tolerance.results import LevelResult, Split
from gkp_mbqc.gkp.kernels import decoder_scratch
from gkp_mbqc.machine.machine import IDEAL, Machine
from gkp_mbqc.machine.noise import source_loss, source_variance
from gkp_mbqc.machine.squeezing import db_to_variance, variance_to_db

TOP_LEVEL = 3
_POPULATION_RANGE = (32, 1 << 16)
# The default population holds about this many normal numbers, within bounds that depend on level.
_DEFAULT_NUMBERS = 2.5e7
_LEAST_DEFAULT_POPULATION, _MOST_DEFAULT_POPULATION = 64, (2048, 2048, 1024, 64)
_BYTES_PER_NUMBER = 24  # This covers the states, both squeezings, and moves that await freeing.
_UNSHARED_INPUTS = 10  # A shot shares its other inputs with the rest of the population.
_TRAIL_SPACING_DB = 0.5  # At level 0. It halves with each level, as the curves grow steeper.
_ANY_SQUEEZING_DB = 12  # A program has the same size at all of them.
_NOTHING_KEPT = "a factory kept none of its tries"


def can_split(protocol: Protocol) -> bool:
    """Return whether splitting can measure the protocol."""
    return bar_to_single_states(protocol) is None


def check_population(
    protocol: Protocol,
    test: str,
    level: int,
    population: object,
    machine: Machine = IDEAL,
) -> int:
    """Return a chain's population: the one asked for, or for None one that suits the test.

    Raises:
        GKPMBQCError: If splitting cannot take the protocol, the level, the bank or so many shots.
    """
    if bar := bar_to_single_states(protocol):
        raise GKPMBQCError(
            f"Splitting cannot measure {protocol.label}, which uses {bar}. It takes practical "
            "and its variants, with model=exact and detection=False. Sample this one plainly."
        )
    if level > TOP_LEVEL:
        raise LimitError(
            f"Splitting reaches level {TOP_LEVEL}, not {level}, where one shot would hold tens of "
            "millions of numbers. Sample the higher levels plainly."
        )
    losses = Losses.of(machine, _ANY_SQUEEZING_DB)
    stage = compile_test(protocol, experiment_named(test).at(level), losses, machine.bank_size)
    for factory in stage.factories:
        if factory.bank and factory.bank.spares < FEWEST_SPARES:
            raise GKPMBQCError(
                f"Splitting cannot measure {protocol.label} with a bank of {factory.bank.tries}, "
                f"which hands on {factory.bank.outputs} of its tries. It needs {FEWEST_SPARES} or "
                "more left over. Use a larger bank or a smaller share to keep, or sample plainly."
            )
    numbers = stage.total_numbers * min(_UNSHARED_INPUTS / max(len(stage.inputs), 1), 1)
    if population is None:
        fitting = 2 ** int(math.log2(_DEFAULT_NUMBERS / numbers))
        population = max(min(fitting, _MOST_DEFAULT_POPULATION[level]), _LEAST_DEFAULT_POPULATION)
    size = check_integer("The population of a chain", population, *_POPULATION_RANGE)
    if (needed := int(size * numbers * _BYTES_PER_NUMBER)) > usable_bytes():
        raise LimitError(
            f"A chain of {size:,} shots at level {level} needs about {in_units(needed)}, and "
            f"{in_units(usable_bytes())} may be used. Use a smaller population."
        )
    return size


def split_curve(
    protocol: Protocol,
    test: str,
    level: int,
    squeezings_db: Sequence[float],
    population: int,
    seed: np.random.SeedSequence,
    machine: Machine = IDEAL,
) -> list[tuple[Split, LevelResult]]:
    """Run one chain, and return its rate and costs at each squeezing.

    Each `LevelResult` holds the costs and acceptances, and no shots.

    The chain chooses its own steps, whatever is asked for. Across a step the rate falls by about a
    factor of 3, and ln(rate) is interpolated in 1 / sigma^2, in which it is nearly straight.

    A chain scales every noise together, so that the decoder's gains hold all the way. Noise beyond
    the sources does not scale with the squeezing, and nor do empty ticks or faults of |pi/8>. Each
    squeezing then has a chain of its own.
    """
    # For each chain, the squeezings asked for, and what the sources' own noise leaves of each.
    chains: dict[Losses, dict[float, float]] = {}
    for db in squeezings_db:
        noisy = source_loss(machine) or machine.phase_noise
        left = float(variance_to_db(source_variance(machine, db))) if noisy else db
        chains.setdefault(Losses.of(machine, db), {})[db] = left
    found: dict[float, tuple[Split, LevelResult]] = {}
    for losses, left_db in chains.items():
        setting = Setting(
            protocol, math.nan, decoder_scratch(0), losses=losses, bank_size=machine.bank_size
        )
        results = _run_chain(setting, test, level, [*left_db.values()], population, seed)
        found.update(zip(left_db, results, strict=True))
    return [found[db] for db in squeezings_db]


def _run_chain(
    setting: Setting,
    test: str,
    level: int,
    squeezings_db: Sequence[float],
    population: int,
    seed: np.random.SeedSequence,
) -> list[tuple[Split, LevelResult]]:
    """Climb to the highest squeezing, and read off each. Those below the start are sampled."""
    experiment = experiment_named(test)
    stage = compile_test(setting.protocol, experiment.at(level), setting.losses, setting.bank_size)
    criterion = FailureCriterion(experiment, stage)
    excess_db = setting.losses.excess_db

    def new_chain(stream: int) -> Chain:
        branch = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, stream))
        return Chain(criterion, population, np.random.default_rng(branch), excess_db)

    points, reason = _climb(new_chain(0), max(squeezings_db))
    results = []
    for db in squeezings_db:
        if points and _variance(db) >= points[0].variance:
            try:
                point = new_chain(abs(round(db * 1e6))).sample(db)
                split, acceptance = Split(point.rate, "sampled", "", {}), point.acceptance
            except EmptyPool:
                split, acceptance = Split(None, "sampled", _NOTHING_KEPT, {}), {}
        elif found := _interpolate(points, db):
            split = Split(found.rate, "split", "", _trail(points, level, db))
            acceptance = found.acceptance
        else:
            split = Split(None, "split", reason, _trail(points, level, db))
            # Past the last point a factory keeps the same share as there, or a little more.
            acceptance = points[-1].acceptance if split.trail else {}
        results.append((split, _costs(setting, test, level, acceptance, population)))
    return results


def _variance(squeezing_db: float) -> float:
    return float(db_to_variance(squeezing_db))


def _climb(chain: Chain, goal_db: float) -> tuple[list[ChainPoint], str]:
    """Return the chain's trusted points up to the goal, and the reason if it stopped short."""
    points: list[ChainPoint] = []
    try:
        for point in chain.climb():
            points.append(point)
            if point.variance <= _variance(goal_db):
                break
    except EmptyPool:
        return points, _NOTHING_KEPT
    except OutOfReach as stop:
        while len(points) > 1 and points[-1].rate < stop.doubtful_below:
            points.pop()
        return points, str(stop)
    return points, ""


def _interpolate(points: Sequence[ChainPoint], squeezing_db: float) -> ChainPoint | None:
    """Interpolate logarithms in 1 / sigma^2. Returns None outside the points."""
    variance = _variance(squeezing_db)
    for first, second in pairwise(points):
        if first.variance >= variance >= second.variance:
            way = (1 / variance - 1 / first.variance) / (1 / second.variance - 1 / first.variance)
            acceptance = {
                stage: kept * (second.acceptance[stage] / kept) ** way
                for stage, kept in first.acceptance.items()
            }
            return ChainPoint(variance, first.rate * (second.rate / first.rate) ** way, acceptance)
    return None


def _trail(points: Sequence[ChainPoint], level: int, below_db: float) -> dict[str, float]:
    """Return the chain's rates on a grid that every chain shares, up to a squeezing.

    They are the `trail` of a `Split`, keyed by dB, and show how far a chain came if it stopped.
    """
    spacing = _TRAIL_SPACING_DB / 2**level
    return {
        f"{db:g}": float(f"{point.rate:.3g}")
        for db in np.arange(spacing, below_db, spacing)
        if db < below_db and (point := _interpolate(points, db))
    }


def _costs(
    setting: Setting, test: str, level: int, acceptance: dict[Stage, float], population: int
) -> LevelResult:
    """Bill the test as plain sampling does, from factories that kept these shares."""
    factories = Factories(setting)
    for stage, share in acceptance.items():
        factories.tallies[stage.product] = Tally(1, population, log_kept=math.log(share))
        one_try = log_cost(stage.schedule.used, factories.costs)
        factories.costs[stage.product] = one_try - math.log10(share)
    result = result_of(factories, experiment_named(test), level, 0, np.random.default_rng(0))
    kept = {name: share for name, share in result.log10_acceptance.items() if math.isfinite(share)}
    return replace(result, log10_acceptance=kept)
