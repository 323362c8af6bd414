"""One population of failing shots, taken step by step to more squeezing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.recursion.rare._block_store import (
    Blocks,
    BlockStore,
    EmptyPool,
    Flags,
)
from gkp_mbqc.fault_tolerance.recursion.rare._compiler import Stage
from gkp_mbqc.fault_tolerance.recursion.rare._criterion import FailureCriterion
from gkp_mbqc.fault_tolerance.recursion.rare._missed_failures import MissedFailureProbe
from gkp_mbqc.fault_tolerance.recursion.rare._mixer import Mixer
from gkp_mbqc.fault_tolerance.recursion.rare._step import SqueezingStep
from gkp_mbqc.limits import SQUEEZING_RANGE_DB
from gkp_mbqc.machine.squeezing import db_to_variance

LOWEST_RATE = 1e-32
"""This is a little below 1e-30, so that the noise of a chain does not stop it short of that."""

# The start.
_STARTING_SHOT_RATE = 0.1
_SHOTS_PER_FAILURE = 8  # Plain sampling takes this many shots for each failure that it wants.
_BISECTION_POPULATION = 31  # This is below any chain's population.

# The steps.
_WANTED_SURVIVAL = 0.4
_FEWEST_SURVIVORS = 4
_MOST_STEPS = 400
_LEAST_CUT = 1e-33  # An error score is a sum of odds that are each at least 8e-37.

# The pools.
_POOLED_PER_SHOT, _POOL_GROWTH_PER_LEVEL = 2, 10
_SMALL_POPULATION, _LARGEST_POOL = 256, 1 << 15
_POOL_INSTRUCTIONS = 5e6  # A lower pool may take this many, times the root of the population.
_POOL_INSTRUCTIONS_GROWTH_PER_LEVEL = 5

# The rounds of mixing after each step, by level. The shots stay a little too like those that
# survived the step, so too many fail on the way back, and every chain's rate is a little too low.
# `seven_qubit/split_bias.py` allows for that, so measure it again after any change here.
_FEWEST_ROUNDS, _MOST_ROUNDS = (3, 4, 3, 6), 16
_WANTED_CORRELATION, _MOST_CORRELATION, _CORRELATION_STEPS = 0.15, 0.5, 4

# The probe raises an alarm at this many times the chain's rate. Earlier rates are then kept only
# if they are well above what it found.
_ALARM_FACTOR, _TRUSTED_FACTOR = 1.5, 30

_TOO_FEW = "too few shots failed at both ends of a step"


class ChainPoint(NamedTuple):
    """What a chain finds at one squeezing.

    Attributes:
        variance: That of a source's noise.
        rate: The failure rate of one trial.
        acceptance: The share of its tries that each factory keeps.
    """

    variance: float
    rate: float
    acceptance: dict[Stage, float]


class OutOfReach(Exception):
    """The chain can go no further, and the text says why.

    Attributes:
        doubtful_below: Rates below this, which the chain has already given, cannot be trusted.
    """

    def __init__(self, reason: str, doubtful_below: float = 0.0) -> None:
        super().__init__(reason)
        self.doubtful_below = doubtful_below


class Chain:
    """Measures a test's failure rate at ever more squeezing. The package's docstring says how.

    Args:
        population: The number of failing shots that it holds.
        excess_db: How far loss may raise the squeezing at which failures begin to be rare.
    """

    def __init__(
        self,
        criterion: FailureCriterion,
        population: int,
        rng: np.random.Generator,
        excess_db: float = 0.0,
    ) -> None:
        self._criterion, self._population, self._rng = criterion, population, rng
        self._excess_db = excess_db
        self._test, self._store = criterion.test, BlockStore(criterion.test, rng)
        self._level = self._test.product.level

    def sample(self, squeezing_db: float) -> ChainPoint:
        """Measure a rate by plain sampling, which suits a squeezing where failures are common."""
        return self._sample(squeezing_db, self._population)[0]

    def climb(self) -> Iterator[ChainPoint]:
        """Yield a sampled point, and then a split one for each step.

        Raises:
            OutOfReach: When the next point could not be trusted.
            EmptyPool: If a factory accepts none of its tries.
        """
        criterion, population = self._criterion, self._population
        point, shots, shot_rate = self._sample(self._starting_db(), population)
        yield point
        old, new = self._store, BlockStore(self._test, self._rng)
        mixer, monitor = Mixer(criterion, self._rng), _MixingMonitor(self._level)
        probe = MissedFailureProbe(criterion, 2 * population)
        shots, parents = self._copy_up(shots)
        shots = mixer.mix(old, shots, monitor.rounds)
        stride = 0.15 / 3**self._level / old.variance  # The step in 1 / sigma^2.
        shortest = stride / 2  # Some shots are lost at any step, so a shorter one gains little.
        for _ in range(_MOST_STEPS):
            new.reset(1 / (1 / old.variance + stride))
            step = SqueezingStep(old, new, self._tries_for_pools(population))
            if min(new.cuts.values(), default=1) < _LEAST_CUT:
                raise OutOfReach("the doubts by which tries are ranked fall below 1e-33")

            shots = step.carry(shots, old)
            survives = criterion.fails(new, shots)
            monitor.observe(survives, parents)
            shots, parents = self._copy_up(shots[survives])
            shots = mixer.mix(new, shots, monitor.rounds)
            fails_back = criterion.fails(old, step.carry(shots, new))
            if fails_back.sum() < _FEWEST_SURVIVORS:
                raise OutOfReach(_TOO_FEW)
            shot_rate *= float(survives.mean() / fails_back.mean())

            self._check_for_missed_failures(probe, new, shot_rate)
            rate = criterion.rate_per_trial(new, shots, min(shot_rate, 1))
            yield ChainPoint(new.variance, rate, new.acceptance)
            if shot_rate < LOWEST_RATE:
                raise OutOfReach("splitting stops at rates of 1e-30")
            stride = max(stride * _stride_factor(survives.mean()), shortest)
            old, new = new, old
        raise OutOfReach(f"the chains had not arrived after {_MOST_STEPS} steps")

    def _starting_db(self) -> float:
        """Find by bisection the squeezing at which failures begin to be rare."""
        low, high = float(SQUEEZING_RANGE_DB[0]), 19.0 + self._excess_db
        for _ in range(6 + min(self._level, 2)):
            middle = (low + high) / 2
            try:
                common = self._sample(middle, _BISECTION_POPULATION)[2] > _STARTING_SHOT_RATE
            except EmptyPool:
                common = True
            low, high = (middle, high) if common else (low, middle)
        return low

    def _sample(self, squeezing_db: float, population: int) -> tuple[ChainPoint, Blocks, float]:
        """Sample plainly. Returns the point, the shots that failed, and their share of all."""
        store, criterion = self._store, self._criterion
        store.reset(float(db_to_variance(squeezing_db)))
        # Where a shot is one block, its pool must be about as large as the sample.
        is_rough = population <= _BISECTION_POPULATION
        store.fill_pools(self._tries_for_pools(population // 4 if is_rough else 3 * population))
        shots = store.draw_tries(self._test, _SHOTS_PER_FAILURE * population)
        store.evaluate(self._test, shots)
        failing = shots[criterion.fails(store, shots)]
        shot_rate = len(failing) / len(shots)
        rate = criterion.rate_per_trial(store, failing, shot_rate) if shot_rate else 0.0
        return ChainPoint(store.variance, rate, store.acceptance), failing, shot_rate

    def _tries_for_pools(self, population: int) -> dict[Stage, int]:
        """Return how many tries each factory makes, for pools that serve this population.

        Lower pools are larger, since they cost less and every level above inherits their noise.
        """
        least_pool = _POOLED_PER_SHOT * max(population, math.sqrt(population * _SMALL_POPULATION))
        tries = {}
        for stage in self._test.factories:
            levels_down = self._level - stage.product.level
            pool = min(least_pool * _POOL_GROWTH_PER_LEVEL**levels_down, _LARGEST_POOL)
            instructions = _POOL_INSTRUCTIONS * math.sqrt(population)
            instructions *= _POOL_INSTRUCTIONS_GROWTH_PER_LEVEL ** max(levels_down - 1, 0)
            affordable = instructions / len(stage.program.instructions)
            wanted, least = pool / stage.keep, least_pool / stage.keep
            tries[stage] = math.ceil(max(min(wanted, affordable), least))
        return tries

    def _copy_up(self, survivors: Blocks) -> tuple[Blocks, NDArray[np.intp]]:
        """Copy shots evenly up to the population. Also returns which survivor each copy is of."""
        if len(survivors) < _FEWEST_SURVIVORS:
            raise OutOfReach(_TOO_FEW)
        parents = np.resize(self._rng.permutation(len(survivors)), self._population)
        return survivors[parents], parents

    def _check_for_missed_failures(
        self, probe: MissedFailureProbe, store: BlockStore, shot_rate: float
    ) -> None:
        """Stop the chain if one kind of failure alone is commoner than its whole rate."""
        if (least := probe.least_shot_rate(store)) <= _ALARM_FACTOR * shot_rate:
            return
        # One faulty block in a pool fails many kicked shots, so fresh pools must bear this out.
        fresh = BlockStore(self._test, self._rng)
        fresh.reset(store.variance)
        with suppress(EmptyPool):  # The alarm then stands.
            fresh.fill_pools(self._tries_for_pools(self._population))
            least = probe.least_shot_rate(fresh)
        if least > _ALARM_FACTOR * shot_rate:
            reason = "a search found a kind of failure that the chains had missed"
            raise OutOfReach(reason, _TRUSTED_FACTOR * least)


def _stride_factor(survival: float) -> float:
    """Return by how much to lengthen the next step, to come nearer to the wanted survival."""
    exact = math.log(_WANTED_SURVIVAL) / math.log(min(survival, 0.99))
    return float(min(max(exact**0.5, 0.5), 1.5))


class _MixingMonitor:
    """Sets the rounds of mixing, and stops a chain that does not mix.

    Once two copies of a shot are well mixed, whether one survives the next step says nothing of
    the other. So the more their survivals are correlated, the more rounds are run.
    """

    def __init__(self, level: int) -> None:
        self._rounds = self._fewest_rounds = float(_FEWEST_ROUNDS[level])
        self._correlations: list[float] = []

    @property
    def rounds(self) -> int:
        return round(self._rounds)

    def observe(self, survives: Flags, parents: NDArray[np.intp]) -> None:
        """Take in one step's survivals. Shots with the same parent began as copies."""
        deviations = survives - survives.mean()
        copies = np.bincount(parents)
        pairs, variance = (copies * (copies - 1)).sum(), (deviations**2).mean()
        if pairs >= len(parents) / 4 and variance:
            over_pairs = (np.bincount(parents, deviations) ** 2).sum() - (deviations**2).sum()
            self._correlations.append(correlation := float(over_pairs / pairs / variance))
            rounds = self._rounds * math.exp(correlation - _WANTED_CORRELATION)
            self._rounds = min(max(rounds, self._fewest_rounds), _MOST_ROUNDS)
        recent = self._correlations[-_CORRELATION_STEPS:]
        if sum(recent) > _MOST_CORRELATION * max(len(recent), 2):
            raise OutOfReach("the chains have not mixed")
