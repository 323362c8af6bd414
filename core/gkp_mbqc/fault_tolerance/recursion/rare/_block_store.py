"""The blocks of many shots at one squeezing, and what each factory accepts there.

A block never changes once it has been evaluated. So shots share the blocks that they have in
common, and a change to a shot makes new copies of only the blocks that it touches and those above
them. A shot is itself stored as a block, of the test's stage.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._jit import kernel
from gkp_mbqc.fault_tolerance.blocks.fates import fates_of
from gkp_mbqc.fault_tolerance.recursion._arithmetic import nearest_bits
from gkp_mbqc.fault_tolerance.recursion._runner import REJECTED_PRIOR
from gkp_mbqc.fault_tolerance.recursion.rare._banks import BankRule
from gkp_mbqc.fault_tolerance.recursion.rare._compiler import BROKEN, SHIFT, Stage
from gkp_mbqc.fault_tolerance.recursion.rare._interpreter import run_program
from gkp_mbqc.gkp._float32 import loop
from gkp_mbqc.gkp.homodyne import SQRT_PI
from gkp_mbqc.gkp.kernels import TILE, Floats, aligned_zeros, decoder_scratch
from gkp_mbqc.gkp.normals import fill_normals, normal_state
from gkp_mbqc.gkp.steane import SIZE

Blocks: TypeAlias = NDArray[np.int32]
"""Some blocks of one stage, given as rows of its `StageBlocks`."""
Flags: TypeAlias = NDArray[np.bool_]

# The interpreter is compiled again for each length of its tuple of lower states, so the tuple is
# padded to a multiple of this.
_INPUT_KINDS_PADDING = 4
_NO_STATES = np.empty((0, 0), np.float32)


class EmptyPool(Exception):
    """A factory accepted none of its tries."""


def uniform(normals: Floats) -> NDArray[np.float64]:
    """Turn standard normal numbers into numbers that are uniform on [0, 1)."""
    from scipy.special import ndtr

    return np.asarray(np.minimum(ndtr(normals.astype(np.float64)), np.nextafter(1, 0)))


@loop
def _copy_rows(source: Any, source_rows: Any, target: Any, target_rows: Any) -> None:
    for index in range(len(source_rows)):
        old, new = source[source_rows[index]], target[target_rows[index]]
        for column in range(len(old)):
            new[column] = old[column]


@loop
def _mark_inputs_in_use(inputs: Any, in_use: Any, slots: Any, lower_in_use: Any) -> None:
    for block in range(len(in_use)):
        if in_use[block]:
            for slot in slots:
                lower_in_use[inputs[block, slot]] = True


@kernel()
def _draw_numbers(generator_state: Any, numbers: Any, blocks: Any) -> None:
    normals = np.empty((TILE, numbers.shape[1]), np.float32)
    for index in range(len(blocks)):
        if index % TILE == 0:
            fill_normals(generator_state, normals)
        drawn, row = normals[index % TILE], numbers[blocks[index]]
        for column in range(len(drawn)):
            row[column] = drawn[column]


class StageBlocks:
    """All the blocks of one stage. Each array has a row for each block.

    Attributes:
        numbers: The block's own standard normal numbers.
        inputs: The lower blocks that it is made from.
        states: The errors that it carries, which follow from its numbers and inputs.
        vacant: The rows that hold no block.
    """

    def __init__(self, stage: Stage) -> None:
        self.numbers = np.empty((0, stage.own), np.float32)
        self.inputs = np.empty((0, len(stage.inputs)), np.int32)
        self.states = np.empty((0, stage.width), np.float32)
        self.vacant: Blocks = np.empty(0, np.int32)

    def allocate(self, count: int) -> Blocks:
        """Take rows for new blocks. The arrays are replaced by larger ones if they are full."""
        if count > len(self.vacant):
            size = len(self.numbers)
            new_size = size + max(count - len(self.vacant), size // 3)
            self.numbers = _grown(self.numbers, new_size)
            self.inputs = _grown(self.inputs, new_size)
            self.states = _grown(self.states, new_size)
            self.vacant = np.concatenate([self.vacant, np.arange(size, new_size, dtype=np.int32)])
        blocks, self.vacant = self.vacant[:count].copy(), self.vacant[count:]
        return blocks


def _grown(array: NDArray[Any], rows: int) -> NDArray[Any]:
    larger = np.empty((rows, array.shape[1]), array.dtype)
    larger[: len(array)] = array
    return larger


class BlockStore:
    """The blocks of a test and of every factory below it, at one squeezing.

    A factory gives each try an *error score*, which grows with the chance that the try is wrong,
    as far as its readouts tell. A try that fails a check scores above `BROKEN`.

    Attributes:
        arrays: The blocks of each stage.
        variance: That of a source's noise, which multiplies the normal numbers as sigma^2.
        cuts: The highest error score that each factory accepts. A bank has a `BankRule` instead.
        pools: Blocks that each factory accepted, drawn with no regard to whether a shot fails.
        acceptance: The share of its tries that each factory accepted.
    """

    def __init__(self, test: Stage, rng: np.random.Generator) -> None:
        self.test, self.rng, self.normal_state = test, rng, normal_state(rng)
        self.arrays = {stage: StageBlocks(stage) for stage in (*test.factories, test)}
        self.variance = math.nan
        self.cuts: dict[Stage, float] = {}
        self._bank_rules: dict[Stage, BankRule] = {}
        self.pools: dict[Stage, Blocks] = {}
        self.acceptance: dict[Stage, float] = {}
        size = TILE * max(stage.program.registers for stage in self.arrays)
        registers = aligned_zeros(size).reshape(-1, TILE)
        level = test.product.level
        weighed = np.zeros((SIZE**level, TILE), np.float32)
        self._memory = registers, decoder_scratch(level), np.zeros(TILE, np.int32), weighed

    def reset(self, variance: float) -> None:
        """Forget every block, and go to another squeezing."""
        self.variance, self.cuts, self.pools, self.acceptance = variance, {}, {}, {}
        self.free_unused(np.empty(0, np.int32))

    def free_unused(self, shots: Blocks) -> None:
        """Free every block that is in no pool and in none of `shots`."""
        in_use = {stage: np.zeros(len(a.numbers), np.bool_) for stage, a in self.arrays.items()}
        for stage, blocks in (*self.pools.items(), (self.test, shots)):
            in_use[stage][blocks] = True
        for stage, arrays in reversed(self.arrays.items()):
            for lower, slots in stage.slots.items():
                _mark_inputs_in_use(arrays.inputs, in_use[stage], slots, in_use[lower])
            arrays.vacant = np.flatnonzero(~in_use[stage]).astype(np.int32)

    def fill_pools(self, tries: Mapping[Stage, int]) -> None:
        """Give every factory its cut and its pool, from so many tries of each.

        Raises:
            EmptyPool: If a factory accepts none.
        """
        for stage in self.test.factories:
            if not self.set_cut_and_pool(stage, self.draw_tries(stage, tries[stage])).any():
                raise EmptyPool

    def set_cut_and_pool(self, stage: Stage, tries: Blocks, share: float | None = None) -> Flags:
        """Set a factory's cut so that it keeps its share of some fresh tries, and pool those.

        `share` replaces the share that the protocol gives. Returns which tries were kept.
        """
        scores = self.evaluate(stage, tries)
        last = math.ceil((share or stage.keep) * len(tries)) - 1
        ranks = stage.keep < 1 and stage.schedule.recipe.keep < 1
        cut = float(np.partition(scores, last)[last]) if ranks else BROKEN
        self.cuts[stage] = min(cut, BROKEN)
        if stage.bank:
            self._bank_rules[stage] = BankRule(stage.bank, scores)
        kept = self._keeps(stage, tries, scores)
        self.pools[stage] = tries[kept]
        self.acceptance[stage] = stage.bank.share if stage.bank else float(kept.mean())
        return kept

    def draw_tries(self, stage: Stage, count: int) -> Blocks:
        """Make blocks with fresh numbers and with inputs from the pools. None is evaluated yet."""
        return self.draw_tries_from(self.pools, stage, count)[0]

    def draw_tries_from(
        self, pools: Mapping[Stage, Blocks], stage: Stage, count: int
    ) -> tuple[Blocks, dict[Stage, NDArray[np.int64]]]:
        """Do as `draw_tries` with other pools, and also return where in them each input lies."""
        arrays, places = self.arrays[stage], {}
        blocks = arrays.allocate(count)
        _draw_numbers(self.normal_state, arrays.numbers, blocks)
        for lower, slots in stage.slots.items():
            pool = pools[lower]
            # A try's inputs are evenly spaced in the pool, so that it never holds one block twice.
            strides = self.rng.integers(1, max(len(pool) // len(slots), 1) + 1, (count, 1))
            starts = self.rng.integers(0, len(pool), (count, 1))
            places[lower] = (starts + strides * np.arange(len(slots))) % len(pool)
            arrays.inputs[blocks[:, None], slots] = pool[places[lower]]
        return blocks, places

    def copy_blocks(self, stage: Stage, blocks: Blocks, source: BlockStore | None = None) -> Blocks:
        """Make blocks with the same numbers and inputs, to be changed and then evaluated."""
        arrays, original = self.arrays[stage], (source or self).arrays[stage]
        copies = arrays.allocate(len(blocks))
        _copy_rows(original.numbers, blocks, arrays.numbers, copies)
        _copy_rows(original.inputs, blocks, arrays.inputs, copies)
        return copies

    def accepts(self, stage: Stage, blocks: Blocks) -> Flags:
        """Evaluate the blocks, and return which of them their factory accepts."""
        return self._keeps(stage, blocks, self.evaluate(stage, blocks))

    def _keeps(self, stage: Stage, blocks: Blocks, scores: Floats) -> Flags:
        if stage.bank:
            return self._bank_rules[stage].accepts(scores, self.arrays[stage].numbers[blocks, 0])
        return scores <= self.cuts[stage]

    def evaluate(self, stage: Stage, blocks: Blocks) -> Floats:
        """Work out the blocks' states from their numbers and inputs, and return their scores."""
        if not (count := len(blocks)):
            return np.empty(0, np.float32)
        arrays, program = self.arrays[stage], stage.program
        padded = np.concatenate([blocks, np.full(-count % TILE, blocks[-1])])
        scores, events = np.zeros(len(padded), np.float32), np.zeros(len(padded), np.int64)
        lower_states = [self.arrays[lower].states for lower in stage.slots] or [_NO_STATES]
        lower_states += [_NO_STATES] * (-len(lower_states) % _INPUT_KINDS_PADDING)
        run_program(
            program.instructions,
            program.constants,
            program.variances * np.float32(self.variance),
            np.float32(math.sqrt(self.variance)),
            (arrays.numbers, arrays.inputs, arrays.states),
            tuple(lower_states),
            padded,
            self._memory,
            scores,
            events,
        )
        if stage.schedule.recipe.events:
            scores[:count][~self._draw_fates(stage, blocks, events[:count])] = 2 * BROKEN
        if stage.warnings:
            where = blocks[scores[:count] >= BROKEN, None], stage.warnings
            arrays.states[where] += REJECTED_PRIOR * (1 - 2 * arrays.states[where])
        return scores[:count]

    def _draw_fates(self, stage: Stage, blocks: Blocks, events: NDArray[np.int64]) -> Flags:
        """Finish the tries of a circuit that is not Clifford, and return which pass its checks.

        There a try's misreads fix only the chances of passing and of each error on its outputs.
        The try's last number chooses among them, so the choice is the same each time.
        """
        recipe, arrays = stage.schedule.recipe, self.arrays[stage]
        assert recipe.circuit is not None
        field = ("frames", recipe.depth) if recipe.depth else SHIFT
        q_columns, p_columns = (
            np.r_[tuple(row[field] for row in stage.layout[side::2])] for side in range(2)
        )
        bit_places = np.arange(len(q_columns))[::-1]
        q_errors = arrays.states[blocks[:, None], q_columns]
        q_bits = q_errors.astype(np.uint8) if recipe.depth else nearest_bits(q_errors)
        draws = uniform(arrays.numbers[blocks, -1])
        passed, x, z = fates_of(recipe.circuit).sample(events, q_bits @ (1 << bit_places), draws)
        for columns, errors in ((q_columns, x.astype(np.int64)), (p_columns, z)):
            harmed = np.flatnonzero(errors if stage.bank else errors * passed)
            flips, where = errors[harmed, None] >> bit_places & 1, (blocks[harmed, None], columns)
            old = arrays.states[where]
            arrays.states[where] = abs(old - flips) if recipe.depth else old + SQRT_PI * flips
        return passed
