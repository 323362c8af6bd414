"""Draws the outcomes of a block's spiders, and weighs each node by them.

A node's bit is wrong if its own sum is rounded to the wrong parity, or if a neighbour's differences
are decoded to a point that is odd on their shared leg. With o the odds of the first, and b the sum
of the odds of the second, its weight is ln((1 + o b) / (o + b)). Those odds depend only on how far
each outcome is from the nearest lattice point, which a laboratory knows too.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.draws import normal_source
from gkp_mbqc.fault_tolerance.foliated._spider_kernels import read_spiders, weigh
from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation, Half
from gkp_mbqc.fault_tolerance.foliated.noise import SpiderNoise
from gkp_mbqc.machine.machine import Machine

_VALUES_IN_A_RUN = 512  # So that a run's scratch rows stay in the fastest cache.
_FLAT_VARIANCE = 100.0  # Outcomes are uniform long before this, and more would only lose digits.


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


class BaseShotSource(ABC):
    """Draws shots of a block. Each is a fixed function of normal numbers of one `shape`."""

    block: Foliation
    shape: tuple[int, ...]

    def draw(self, shots: int, rng: np.random.Generator) -> Shots:
        """So many independent shots."""
        normals = normal_source(rng, shots)(math.prod(self.shape))
        return self.read(normals.reshape(*self.shape, shots))

    @abstractmethod
    def read(self, normals: NDArray[np.floating]) -> Shots:
        """The shots that these numbers give. Their last axis is that of the shots."""

    def _check_shape(self, normals: NDArray[np.floating]) -> None:
        if normals.shape[:-1] != self.shape:
            raise GKPMBQCError(f"The normals must have the shape {self.shape}, and then shots.")


class ShotSource(BaseShotSource):
    """For even states. `noise` gives the noise of a spider from its number of legs."""

    def __init__(self, block: Foliation, noise: Callable[[int], SpiderNoise]) -> None:
        self.block, self._noise = block, noise
        self.shape = (1 + block.neighbours.shape[1], block.num_nodes)
        self._runs: dict[int, tuple[NDArray[np.intp], NDArray[np.float64]]] = {}

    @classmethod
    def on(cls, block: Foliation, machine: Machine, squeezing_db: float) -> Self:
        """The source for a machine whose states have this squeezing."""
        return cls(block, partial(SpiderNoise.of, machine, squeezing_db))

    def read(self, normals: NDArray[np.floating]) -> Shots:
        """The shots in which the modes have these displacements, in standard deviations.

        Args:
            normals: Of the shape `(*self.shape, shots)`. Row 0 is each node's sum of p. Row 1 + i
                is the q of its leg i, which leads to `block.neighbours[node, i]`.
        """
        self._check_shape(normals)
        rows, nodes, shots = normals.shape
        flat = np.ascontiguousarray(normals, np.float32).reshape(rows, nodes * shots)
        longest = max(_VALUES_IN_A_RUN // max(shots, 1), 1)
        if longest not in self._runs:
            self._runs[longest] = self._cut_into_runs(longest)
        scratch = np.empty((rows + 1, longest * shots), np.float32)
        flips = np.zeros((nodes + 1, shots), np.uint8)
        odds = np.zeros((2, nodes + 1, shots), np.float32)
        read_spiders(flat, *self._runs[longest], self.block.neighbours, scratch, flips, odds)
        own, gains = odds[:, :nodes]
        weigh(own.reshape(-1), gains.reshape(-1))
        return Shots(flips[:nodes].view(np.bool_).T, own.T)

    def _cut_into_runs(self, longest: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """Runs of consecutive spiders with equal legs, and their variances in units of pi."""
        legs = self.block.legs
        is_first = (np.diff(legs, prepend=0) != 0) | (np.arange(len(legs)) % longest == 0)
        firsts = np.flatnonzero(is_first)
        runs = np.column_stack([firsts, [*firsts[1:], len(legs)], legs[firsts]])
        kinds, kind_of_run = np.unique(legs[firsts], return_inverse=True)
        variances = np.array([self._noise(count) for count in kinds.tolist()]) / math.pi
        return runs, variances.clip(max=_FLAT_VARIANCE)[kind_of_run]
