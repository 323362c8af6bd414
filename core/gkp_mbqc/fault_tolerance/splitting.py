"""Rare failures by splitting, which assumes no kind of failure.

A population of shots is held below a bar on their signed log odds. Each *stage* makes that harder,
so that about half the shots drop out, replaces those by copies of the others, and mixes them all.
The product of the shares that were kept is the failure rate. There are two ways to go on.

- *Subset simulation* (Au and Beck) lowers the bar to the median, until it reaches zero.
- *Splitting over the squeezing* (Bravyi and Vargo) then keeps the shots' normal numbers, and
  raises the squeezing. It holds on to failures that come with no warning from the odds, which
  subset simulation misses once they are rare.

A move nudges a random part of a shot's normal numbers, z -> sqrt(1 - s^2) z + s xi. That keeps
their distribution, so the move is accepted whenever the shot stays below the bar.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.errors import LimitError
from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.draws import normal_source
from gkp_mbqc.fault_tolerance.results import Split

LOWEST_RATE = 1e-60
STOPPED = f"the rate is below {LOWEST_RATE:g}, or a stage kept no shot"
MOVES_IN_A_STAGE = 10
_NUDGE = 0.3
"""s. Drawing numbers afresh instead (s = 1) mixes so little that 1e-17 reads as 1e-23."""
_ACCEPTED_SHARE = 0.35
_MOST_BYTES = 1 << 30
_FIRST_STEP_DB, _LONGEST_STEP_DB = 0.02, 0.25

LogOdds = Callable[[NDArray[np.float32]], Reals]
"""Takes standard normal numbers, with a column for each shot. A negative result is a failure."""


class Population:
    """Shots, and the chance that a random one is as bad as they are.

    Args:
        size: The normal numbers in a shot.
        count: The shots that are held.
        batch: How many shots to move at once.
        rng: The source of all randomness.
        moves: How often each shot is moved in each stage.
    """

    def __init__(
        self,
        size: int,
        count: int,
        batch: int,
        rng: np.random.Generator,
        moves: int = MOVES_IN_A_STAGE,
    ) -> None:
        self._rng, self._moves = rng, moves
        self._batches = [slice(first, first + batch) for first in range(0, count, batch)]
        self._shots = np.empty((count, size), np.float32)
        for some in self._batches:
            self._shots[some] = normal_source(rng, len(self._shots[some]))(size).T
        self._rate, self._moved_share = 1.0, 1.0

    def fail(self, log_odds: LogOdds) -> float | None:
        """Make every shot fail by subset simulation. Give the rate, or None if out of reach."""
        scores, bar = self._scores(log_odds), math.inf
        while bar:
            bar = max(float(np.sort(scores)[len(scores) // 2]), 0.0)
            if not self._keep_below(bar, log_odds, scores):
                return None
        return self._rate

    def climb(
        self, log_odds_at: Callable[[float], LogOdds], squeezing_db: float
    ) -> Iterator[tuple[float, float]]:
        """From shots that fail at a squeezing, give ever higher squeezings with their rates.

        A shot may fail at the higher squeezing alone. So the ratio of two rates is the share of the
        old shots that still fail, over the share of the new ones that failed before.
        """
        earlier, step = log_odds_at(squeezing_db), _FIRST_STEP_DB
        while True:
            squeezing_db += step
            later = log_odds_at(squeezing_db)
            if not (forward := self._keep_below(0.0, later, self._scores(later))):
                return
            if not (backward := float(np.mean(self._scores(earlier) < 0))):
                return
            self._rate /= backward
            yield squeezing_db, self._rate
            earlier, step = later, min(step * math.exp(forward - 0.5), _LONGEST_STEP_DB)

    def _scores(self, log_odds: LogOdds) -> Reals:
        batches = (np.ascontiguousarray(self._shots[some].T) for some in self._batches)
        return np.concatenate([log_odds(normals) for normals in batches])

    def _keep_below(self, bar: float, log_odds: LogOdds, scores: Reals) -> float:
        """One stage, which updates `scores`. Give the share kept, or 0 if it cannot go on."""
        kept, replaced = np.flatnonzero(scores < bar), np.flatnonzero(scores >= bar)
        self._rate *= len(kept) / len(scores)
        if self._rate < LOWEST_RATE:
            return 0.0
        parents = np.resize(self._rng.permutation(kept), len(replaced))
        self._shots[replaced], scores[replaced] = self._shots[parents], scores[parents]
        accepted = sum(
            self._mix(bar, log_odds, self._shots[some], scores[some]) for some in self._batches
        )
        excess = accepted / (len(scores) * self._moves) - _ACCEPTED_SHARE
        self._moved_share = min(self._moved_share * math.exp(2 * excess), 1.0)
        return len(kept) / len(scores)

    def _mix(self, bar: float, log_odds: LogOdds, shots: NDArray[np.float32], scores: Reals) -> int:
        """Move some shots in place, and count the moves that were accepted."""
        normals, draw = np.ascontiguousarray(shots.T), normal_source(self._rng, len(shots))
        accepted = 0
        for _ in range(self._moves):
            rows = np.flatnonzero(self._rng.random(len(normals), np.float32) < self._moved_share)
            old = normals.take(rows, axis=0)
            new = math.sqrt(1 - _NUDGE**2) * old + _NUDGE * draw(len(rows))
            normals[rows] = new
            proposed = log_odds(normals)
            is_below = proposed < bar
            scores[is_below] = proposed[is_below]
            normals[rows] = np.where(is_below, new, old)
            accepted += int(is_below.sum())
        shots[:] = normals.T
        return accepted


def chain_rates(
    ordered: Sequence[float],
    start_db: float,
    population_at: Callable[[float], Population],
    log_odds_at: Callable[[float], LogOdds],
) -> dict[float, float]:
    """The rates of one chain at rising squeezings, as far as it gets.

    Subset simulation finds the failures up to `start_db`, and splitting over the squeezing goes on
    from there.
    """

    def failing(db: float) -> tuple[Population, float]:
        population = population_at(db)
        return population, population.fail(log_odds_at(db)) or 0.0

    rates = {db: failing(db)[1] for db in ordered if db <= start_db}
    if ordered[-1] <= start_db:
        return rates
    population, first = failing(start_db)
    if not first:
        return rates
    path = {start_db: math.log(first)}
    for db, rate in population.climb(log_odds_at, start_db):
        path[db] = math.log(rate)
        if db >= ordered[-1]:
            break
    passed = [db for db in ordered if start_db < db <= max(path)]
    log_rates = np.interp(passed, list(path), list(path.values()))
    return rates | dict(zip(passed, np.exp(log_rates).tolist(), strict=True))


def as_split(rates: Mapping[float, float], squeezing_db: float, reason: str = STOPPED) -> Split:
    """What a chain with these rates says of one squeezing. `reason` is why it may have no rate."""
    trail = {f"{lower:g}": rate for lower, rate in rates.items() if lower < squeezing_db and rate}
    if rate := rates.get(squeezing_db):
        return Split(min(rate, 1.0), "split", "", trail)
    return Split(None, "split", reason, trail)


def stream_at(seed: np.random.SeedSequence, squeezing_db: float) -> np.random.Generator:
    """A chain's random numbers at one squeezing, whichever others are asked for."""
    place = (*seed.spawn_key, round(abs(squeezing_db) * 1e6))
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=place))


def check_held(population: int, normals_in_a_shot: int, size_name: str) -> int:
    """The population, if its shots fit in memory."""
    if population > (most := _MOST_BYTES // (np.float32().itemsize * normals_in_a_shot)):
        raise LimitError(
            f"Splitting holds every shot, and at this {size_name} {most:,} take a gigabyte. Use "
            f"at most that population, not {population:,}, and more repeats."
        )
    return population
