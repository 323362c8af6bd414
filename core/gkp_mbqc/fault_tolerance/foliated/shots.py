"""Draws the outcomes of a block's spiders, and weighs each node by them."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation, Half
from gkp_mbqc.fault_tolerance.foliated.noise import SpiderNoise
from gkp_mbqc.machine.machine import Machine


class Shots(NamedTuple):
    """Some shots of a block. Each array has a row for each shot and a column for each node.

    Attributes:
        flips: Whether the node's bit is wrong. No decoder may see this.
        weights: The log odds that it is right, judged from the outcomes alone. None is negative.
    """

    flips: NDArray[np.bool_]
    weights: NDArray[np.float32]

    def of(self, half: Half) -> Shots:
        """The columns of one half."""
        return Shots(self.flips[:, half.nodes], self.weights[:, half.nodes])


class ShotSource:
    """Draws shots of a block. `noise` gives the noise of a spider from its number of legs."""

    def __init__(self, block: Foliation, noise: Callable[[int], SpiderNoise]) -> None:
        self.block, self._noise = block, noise

    @classmethod
    def on(cls, block: Foliation, machine: Machine, squeezing_db: float) -> Self:
        """The source for a machine whose states have this squeezing."""
        return cls(block, partial(SpiderNoise.of, machine, squeezing_db))

    def draw(self, shots: int, rng: np.random.Generator) -> Shots:
        """So many independent shots."""
        all_legs = self.block.legs
        flips = np.zeros((len(all_legs) + 1, shots), bool)
        own, gains = np.zeros((2, *flips.shape))
        for legs in np.unique(all_legs).tolist():
            nodes = np.flatnonzero(all_legs == legs)
            p, q = (variance / math.pi for variance in self._noise(legs))
            total = rng.normal(0, math.sqrt(legs * p), (len(nodes), shots))
            rest = total - np.rint(total)
            flips[nodes] ^= np.rint(total) % 2 == 1
            own[nodes] = np.exp((rest - 0.5) / (legs * p)) + np.exp((-rest - 0.5) / (legs * p))
            shifts = rng.normal(0, math.sqrt(q), (legs, len(nodes), shots))
            shifts -= shifts.mean(axis=0)
            points = np.rint(shifts + (np.arange(legs) / legs)[:, None, None, None])
            rests = shifts - points + points.mean(axis=1, keepdims=True)
            best = (rests**2).sum(axis=1, keepdims=True).argmin(axis=0, keepdims=True)
            point, rest = (np.take_along_axis(array, best, 0)[0] for array in (points, rests))
            odd = point % 2 == 1
            odd ^= 2 * odd.sum(axis=0) + odd[0] <= legs
            odds = np.exp((abs(rest) - (legs - 1) / (2 * legs)) / q)
            if legs == 4:
                pairs = np.exp((abs(rest[0] + rest[1:]) - 0.5) / q)
                odds += [pairs.sum(axis=0), *pairs]
            neighbours = self.block.neighbours[nodes, :legs].T
            np.logical_xor.at(flips, neighbours, ~odd)
            np.add.at(gains, neighbours, odds)
        weights = np.log((1 + own * gains) / (own + gains + 1e-36)).clip(0)
        return Shots(flips[:-1].T, weights[:-1].T.astype(np.float32))
