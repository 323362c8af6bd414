"""What misread T injections do to a try, and the error score and priors that follow.

Displacements move linearly once each conditional gate's branch is drawn. What they cannot carry is
that a misread injection turns T into its inverse, so that part is left to `Fates`.
"""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._jit import kernel
from gkp_mbqc.fault_tolerance.blocks._outcomes import word
from gkp_mbqc.fault_tolerance.blocks.fates import Fates, fates_of
from gkp_mbqc.fault_tolerance.protocols.steps import Recipe, Row, p, q
from gkp_mbqc.fault_tolerance.recursion._arithmetic import Array
from gkp_mbqc.fault_tolerance.recursion._noise import Noise
from gkp_mbqc.fault_tolerance.recursion._schedule import Schedule
from gkp_mbqc.gkp.kernels import Bytes, Floats
from gkp_mbqc.gkp.steane import CODEWORDS, SIZE

# A try's score is its expected flipped sub-blocks. A wrong logical state counts as three. A fault
# that a check would catch counts a little: a misread displaces its neighbours, and may hide itself.
_LOGICAL_WEIGHT, _CAUGHT_WEIGHT = 3.0, 0.3
_TILE = 256


def _lightest_flips() -> NDArray[np.int64]:
    table = np.zeros((1 << SIZE, SIZE + 1), np.int64)
    for bit, codewords in enumerate(CODEWORDS):
        for codeword in codewords:
            flips = word(tuple(np.flatnonzero(codeword).tolist()))
            table[flips, SIZE] = bit
            for unit in range(SIZE):
                table[flips ^ word((unit,)), [unit, SIZE]] = 1, bit
    return table


_LIGHTEST = _lightest_flips()
"""For each set of flipped units of a block: the one unit, and last the logical flip, that it is."""


def settle(
    recipe: Recipe, rows: dict[Row, Noise[Array]], events: list[Bytes], rng: np.random.Generator
) -> NDArray[np.bool_]:
    """Draw each try's fate and flip its outputs to match. Returns the tries that pass."""
    depth, wires = recipe.depth, [wire for block in recipe.outputs for wire in block]
    frame = _as_words([rows[q(wire)].flipped(depth) for wire in wires])
    draws = rng.random(len(frame))
    passed, x_flips, z_flips = _fates(recipe).sample(_as_words(events), frame, draws)
    for side, flips in ((q, x_flips.astype(np.int64)), (p, z_flips)):
        for bit, wire in enumerate(reversed(wires)):
            rows[side(wire)].flip(depth, (flips >> bit & 1).astype(np.uint8)[None])
    return passed


def _as_words(bits: list[Bytes]) -> NDArray[np.int64]:
    """One whole number for each try, with the first bit highest."""
    words = np.zeros(bits[0].shape[1], np.int64)
    for (bit,) in bits:
        words = words << 1 | bit
    return words


def _fates(recipe: Recipe) -> Fates:
    assert recipe.circuit is not None
    return fates_of(recipe.circuit)


class Terms(NamedTuple):
    """Sums of weight * odds[first] * odds[second], by target. The last row of odds holds ones."""

    places: NDArray[np.int64]
    weights: Floats


class MagicErrors:
    """The chances of a magic state's errors, to second order in its readouts' odds of being wrong.

    A fault that a check would catch matters only beside a second that hides it.
    """

    def __init__(self, schedule: Schedule, faults: list[Floats]) -> None:
        groups, self._flips, self._score = terms_of(schedule)
        self._odds = np.ones((len(groups) + 1, faults[0].shape[1]), np.float32)
        for odds, members in zip(self._odds, groups, strict=False):
            total = sum(faults[fault][0] for fault in members)
            np.divide(total, np.maximum(1 - total, np.float32(0.5)), out=odds)

    def score(self) -> Floats:
        """Each try's error score."""
        return _evaluate(self._score, self._odds, 1).ravel()

    def priors(self, shots: NDArray[np.intp]) -> Floats:
        """For q and for p: the flip probability of each unit, and last that of the whole block."""
        odds = _evaluate(self._flips, self._odds.take(shots, axis=1), 2 * (SIZE + 1))
        chances: Floats = np.minimum(odds / (1 + odds), np.float32(0.5))
        return chances.reshape(2, SIZE + 1, len(shots))


@lru_cache(maxsize=16)
def terms_of(schedule: Schedule) -> tuple[list[list[int]], Terms, Terms]:
    """The faults grouped by their effect, the terms of the priors, and those of the score."""
    rows = ([event.row for event in schedule.recipe.events], *schedule.outputs)
    masks = [[schedule.faults[row] for row in part] for part in rows]
    groups = defaultdict(list)
    for fault in range(max(map(max, masks)).bit_length()):
        bits = ("".join(str(mask >> fault & 1) for mask in part) for part in masks)
        groups[tuple(int(text, 2) for text in bits)].append(fault)
    groups.pop((0, 0, 0), None)
    effects, fates = np.array(list(groups)), _fates(schedule.recipe)

    def outcome(effect: NDArray[np.int64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        chances, x, z = fates.outcomes(effect[:, 0], effect[:, 1])
        flips = [_LIGHTEST[effect[:, 1, None] ^ x], _LIGHTEST[effect[:, 2, None] ^ z]]
        return chances.sum(axis=1), np.einsum("ne,nef->nf", chances, np.concatenate(flips, axis=2))

    passes, alone = outcome(effects)
    caught = np.flatnonzero(passes < 1 - 1e-6)
    first, second = caught[np.array(np.triu_indices(len(caught), 1))]
    together = outcome(effects[first] ^ effects[second])[1]
    together -= alone[first] * passes[second, None] + alone[second] * passes[first, None]
    singles = np.stack([np.arange(len(effects)), np.full(len(effects), len(effects))], axis=1)
    factors = np.concatenate([singles, np.stack([first, second], axis=1)])
    weights = np.maximum(np.concatenate([alone, together]), 0)
    harm = np.tile([1] * SIZE + [_LOGICAL_WEIGHT], 2)

    def sparse(table: NDArray[np.float64]) -> Terms:
        terms, targets = np.nonzero(table > 1e-6)
        places = np.column_stack([targets, factors[terms]])
        return Terms(places, table[terms, targets].astype(np.float32))

    score = (weights * harm).sum(axis=1, keepdims=True)
    score[caught] += _CAUGHT_WEIGHT
    return list(groups.values()), sparse(weights), sparse(score)


def _evaluate(terms: Terms, odds: Floats, targets: int) -> Floats:
    sums = np.zeros((targets, odds.shape[1]), np.float32)
    _add_products(sums, odds, *terms)
    return sums


@kernel(fastmath=True)
def _add_products(sums: Any, odds: Any, places: Any, weights: Any) -> None:
    for start in range(0, odds.shape[1], _TILE):
        for term in range(len(weights)):
            target, weight = sums[places[term, 0], start : start + _TILE], weights[term]
            first, second = odds[places[term, 1], start:], odds[places[term, 2], start:]
            for shot in range(len(target)):
                target[shot] += weight * first[shot] * second[shot]
