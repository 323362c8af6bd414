"""Pools of each stage's states, made in batches from the pools below."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from gkp_mbqc.fault_tolerance.protocols.banks import Bank, bank_of
from gkp_mbqc.fault_tolerance.protocols.costs import (
    UNIT_COSTS,
    Item,
    LogCost,
    count_ancillas,
    log_cost,
    log_total,
)
from gkp_mbqc.fault_tolerance.protocols.steps import Product
from gkp_mbqc.fault_tolerance.recursion._arithmetic import Array
from gkp_mbqc.fault_tolerance.recursion._batch import Batch
from gkp_mbqc.fault_tolerance.recursion._confidence import check_score
from gkp_mbqc.fault_tolerance.recursion._detection import DetectingBatch
from gkp_mbqc.fault_tolerance.recursion._experiment import Experiment
from gkp_mbqc.fault_tolerance.recursion._noise import Noise, all_tries, window
from gkp_mbqc.fault_tolerance.recursion._schedule import Draw, Schedule
from gkp_mbqc.fault_tolerance.recursion._scheduler import schedule_of
from gkp_mbqc.fault_tolerance.recursion._selection import most_confident
from gkp_mbqc.fault_tolerance.recursion._setting import Setting

_CACHED_VALUES = 1 << 15  # In one row of a batch, so that a stage's rows stay in cache.
_MOST_VALUES = 1 << 23
_RESAMPLED_SHOTS = 1024
_KEPT_FROM_BATCH = 16
_PATIENCE, _PLAIN_PATIENCE = 20, 2000  # The most tries for each state that a factory should keep.
_MOST_DRAWS = 256
_LARGEST_RANKED = 512  # A larger bank may be ranked in parts, which can only add failures.


@dataclass
class Tally:
    """A stage's tries so far. `rejected_outputs` are the rejected ones that `bank` handed on."""

    tries: int = 0
    kept: int = 0
    failures: int = 0
    log_kept: float = -math.inf
    effective_samples: float = math.inf
    bank: Bank | None = None
    rejected_outputs: int = 0

    def count(self, batch: Batch, kept: int) -> None:
        """Add a batch of which so many tries were kept."""
        self.tries += len(batch.alive)
        self.kept += kept
        self.rejected_outputs += batch.rejected_outputs
        self.effective_samples = min(self.effective_samples, batch.effective_samples)
        if kept:
            self.log_kept = float(np.logaddexp(self.log_kept, batch.log_weight + math.log(kept)))

    @property
    def log10_acceptance(self) -> float:
        """log10 of the share of the tries that were kept."""
        if not self.kept:
            return -math.inf
        if self.bank:
            return math.log10(self.bank.share)
        return min((self.log_kept - math.log(self.tries)) / math.log(10), 0.0)


@dataclass
class Factories:
    """The pools of one repeat.

    Attributes:
        tallies: The tries behind each pool.
        costs: Of one state in each pool.
        readouts: All that have been simulated.
    """

    setting: Setting
    pools: dict[Product, list[Noise[Array]]] = field(default_factory=dict)
    tallies: dict[Product, Tally] = field(default_factory=dict)
    costs: dict[Item, LogCost] = field(default_factory=lambda: dict(UNIT_COSTS))
    readouts: int = 0
    _starts: dict[Product, Iterator[int]] = field(default_factory=dict)

    @property
    def effective_samples(self) -> float:
        """The least that any pool or resampling step rests on."""
        tallies = self.tallies.values()
        return min((min(t.kept, t.effective_samples) for t in tallies), default=math.inf)

    def log10_ancillas(self, used: Mapping[Item, int]) -> float:
        """log10 of the ancillas that drive every gate behind `used`, discarded tries included."""
        if not self.setting.losses.ancilla:
            return -math.inf
        known = dict.fromkeys(UNIT_COSTS, np.array(-math.inf))

        def total(counts: Mapping[Item, int]) -> LogCost:
            own = count_ancillas(counts), np.array(0.0)
            return log_total([own, *((count, known[item]) for item, count in counts.items())])

        pooled = _pooled(used)
        for product in (*self.needed(pooled), *pooled):
            kept = self.tallies.get(product, Tally()).log10_acceptance
            known[product] = total(self.schedule(product).used) - kept
        return float(total(used))

    def inputs(self, product: Product) -> list[Product]:
        """The products that it draws from pools."""
        return _pooled(self.schedule(product).used)

    def needed(self, products: Iterable[Product]) -> list[Product]:
        """Every pool below these products, each after its own inputs."""
        order: dict[Product, None] = {}

        def visit(product: Product) -> None:
            for lower in self.inputs(product):
                if lower not in order:
                    visit(lower)
                    order[lower] = None

        for product in products:
            visit(product)
        return list(order)

    def size(self, product: Product) -> int:
        """The states in the product's pool."""
        return self.pools[product][0].shift.shape[1] if product in self.pools else 0

    def is_supplied(self, product: Product, rng: np.random.Generator) -> bool:
        """Whether every pool that the product draws from has states."""
        return all(lower in self.pools for lower in self.inputs(product))

    def most_shots(self, product: Product) -> float:
        """A larger batch would wrap round a pool, and repeat its own tries."""
        return min(map(self.size, self.inputs(product)), default=math.inf)

    def draw(self, step: Draw, shots: int, rng: np.random.Generator) -> list[Noise[Array]]:
        """A state from the pool for each of `shots` tries."""
        size = self.size(step.product)
        if step.product not in self._starts:
            # Distinct starts, so that no try holds the same state twice.
            distinct = rng.choice(size, min(size, _MOST_DRAWS), replace=False)
            self._starts[step.product] = itertools.cycle(distinct.tolist())
        chosen = [next(self._starts[step.product]) % size for _ in range(step.copies)]
        return [window(noise, chosen, shots) for noise in self.pools[step.product]]

    def fill(self, product: Product, size: int, rng: np.random.Generator) -> None:
        """Make a pool of about `size` states. If none is kept, the product gets no pool."""
        schedule = self.schedule(product)
        bank = bank_of(self.setting.protocol, product, self.setting.bank_size)
        keep = bank.share if bank else schedule.recipe.keep
        selective = schedule.recipe.post_selects
        patience = (_PATIENCE if self.setting.shortcuts else _PLAIN_PATIENCE) * size / keep
        self.pools.pop(product, None)
        tally = self.tallies.get(product, Tally(bank=bank))
        goal, most_tries = tally.kept + size, tally.tries + patience
        parts: list[list[Noise[Array]]] = []
        while goal - tally.kept > 0.2 * size and tally.tries < most_tries:
            if not self.is_supplied(product, rng):
                break
            expected = (tally.kept + 1) / (tally.tries + 1) if tally.tries else keep
            batch = self._run(product, (goal - tally.kept) / expected, rng, keep, selective, bank)
            if not (bank or batch.alive.any()):
                tally.count(batch, 0)
                if not tally.effective_samples:  # Resampling died out, and would again.
                    break
                continue
            parts.append(batch.select_outputs(schedule))
            tally.count(batch, parts[-1][0].shift.shape[1])
        self.tallies[product] = tally
        if tally.kept > goal - size:
            self.costs[product] = log_cost(schedule.used, self.costs) - tally.log10_acceptance
            self.pools[product] = [all_tries(rows) for rows in zip(*parts, strict=True)]

    def test(
        self,
        experiment: Experiment,
        level: int,
        shots: int,
        rng: np.random.Generator,
        *,
        selective: bool = False,
    ) -> Tally:
        """Run an experiment `shots` times."""
        product, tally = experiment.at(level), Tally()
        keep = self.setting.protocol.share_kept(level) if selective else 1.0
        while tally.tries < shots and self.is_supplied(product, rng):
            batch = self._run(product, shots - tally.tries, rng, keep, selective, exactly=True)
            if experiment.judge:
                trials, failures = experiment.judge(batch, rng)
            else:
                score = check_score(self.schedule(product), batch.faults) if keep < 1 else None
                kept = most_confident(batch.alive, score, keep)
                trials, failures = len(kept), batch.broken_checks()[kept].sum() if len(kept) else 0
            tally.count(batch, trials)
            tally.failures += int(failures)
        return tally

    def schedule(self, product: Product) -> Schedule:
        """The product's moves in this setting."""
        return schedule_of(self.setting.protocol, product, self.setting.losses)

    def _run(
        self,
        product: Product,
        wanted: float,
        rng: np.random.Generator,
        keep: float,
        selective: bool,
        bank: Bank | None = None,
        *,
        exactly: bool = False,
    ) -> Batch:
        """Run one batch, of a size that suits the cache and comes near to `wanted` tries."""
        protocol, schedule = self.setting.protocol, self.schedule(product)
        detect = selective and protocol.detection
        least = 64 if schedule.modes < 10_000 else 16
        if detect and self.setting.shortcuts:
            least = _RESAMPLED_SHOTS
        elif selective:
            least = max(least, round(_KEPT_FROM_BATCH / keep))
        shots = min(max(_CACHED_VALUES // schedule.modes, least), _MOST_VALUES // schedule.modes)
        shots = shots // 16 * 16
        if exactly:
            shots = int(wanted) if wanted < 1.25 * shots else shots
        else:
            shots = min(shots, -(-max(int(wanted), least // 4) // 16) * 16)
        if bank:
            ranked = min(bank.tries, _LARGEST_RANKED, _MOST_VALUES // schedule.modes)
            shots = max(shots // bank.tries * bank.tries or shots, ranked)
        if protocol.model == "exact" and shots > (most := self.most_shots(product)):
            shots = int(most // 16 * 16 or most)  # The other models draw new noise in every try.
        batch = (DetectingBatch if detect else Batch)(
            self.setting, schedule.recipe, shots, rng, bank
        )
        outer, self._starts = self._starts, {}  # A draw may set another factory to work.
        batch.run(schedule.moves, lambda step: self.draw(step, shots, rng))
        self._starts = outer
        self.readouts += shots * schedule.used["readouts"]
        return batch


def _pooled(used: Iterable[Item]) -> list[Product]:
    """The products among these that come from pools, as a source's states do not."""
    return [item for item in used if isinstance(item, Product) and item not in UNIT_COSTS]
