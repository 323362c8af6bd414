"""Rare failures of the surface code, by importance sampling on the real displacements.

A shot's standard normal numbers z are moved along one path between the boundaries. Each of its
nodes gets one *shift* a, which takes a readout halfway to a wrong value: its own sum, or its leg of
a neighbour's differences. A path with its shifts is drawn in proportion to the product of
exp(-a^2 / 2), which is about the chance that they make it bad.

The shot is then decoded as any other, and weighted by the true density over that of the whole
mixture. The latter is a sum over all paths of the product of exp(a.z - a^2). No weights are taken
to be independent, and any kind of failure is counted rightly if it is met. One that no such path
brings near is seldom met, so `benchmarks/surface_rare.py` checks the rates by splitting.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation, Half
from gkp_mbqc.fault_tolerance.foliated.matching import Matching
from gkp_mbqc.fault_tolerance.foliated.noise import SpiderNoise
from gkp_mbqc.fault_tolerance.foliated.paths import Paths
from gkp_mbqc.fault_tolerance.foliated.sampling import batch_shots, half_fails
from gkp_mbqc.fault_tolerance.foliated.shots import ShotSource
from gkp_mbqc.gkp.normals import fill_normals, normal_state

LOWEST_RATE = 1e-150
"""A lower rate is given as 0."""

Noise = Callable[[int], SpiderNoise]
"""Gives the noise of a spider from its number of legs."""
_Normals = NDArray[np.float32]


class Weighted(NamedTuple):
    """A failure rate, and the number of equally weighted failures that would tell as much."""

    rate: float
    effective_failures: float


def block_failure(block: Foliation, noise: Noise, shots: int, rng: np.random.Generator) -> Weighted:
    """How often either half fails. No readout enters both, so each is weighted on its own."""
    source, state = ShotSource(block, noise), normal_state(rng)
    halves = [HalfShifts(block, noise, *pair) for pair in _with_paths(block)]
    if max(half.all_paths for half in halves) < LOWEST_RATE:
        return Weighted(0.0, np.inf)
    decoders = [Matching().prepare(half.detectors) for half in block.halves]
    weights = np.zeros((2, shots))
    for first in range(0, shots, batch_shots(block)):
        here = weights[:, first : first + batch_shots(block)]
        normals = np.empty((*source.shape, here.shape[1]), np.float32)
        fill_normals(state, normals)
        overlaps = [half.shift(normals, rng) for half in halves]
        drawn = source.read(normals)
        for half, decode, overlap, row in zip(halves, decoders, overlaps, here, strict=True):
            failed = np.flatnonzero(half_fails(half.half, decode, drawn.of(half.half)))
            row[failed] = overlap[failed] / half.density_ratio(normals, failed)
    if not weights.any():
        return Weighted(0.0, 0.0)
    primal, dual = weights.mean(axis=1).clip(max=1).tolist()
    shares = weights / weights.sum()
    return Weighted(primal + dual - primal * dual, float(1 / (shares**2).sum()))


class HalfShifts:
    """The shifts of one half: of its own sums, and of the differences of the other half's spiders.

    Attributes:
        half: That half.
        all_paths: The sum over its paths and their shifts of the product of exp(-a^2 / 2).
    """

    def __init__(self, block: Foliation, noise: Noise, half: Half, paths: Paths) -> None:
        self.half, self._paths = half, paths
        self._other = (block.dual if half.name == "primal" else block.primal).nodes
        legs = block.legs
        p, q = np.zeros((2, len(legs)))
        for count in np.unique(legs).tolist():
            p[legs == count], q[legs == count] = np.divide(noise(count), np.pi)
        self._sum_shift = (0.5 / np.sqrt(legs * p))[half.nodes].astype(np.float32)
        # A leg's shift is this times its unit vector, less that vector's mean over the legs.
        self._leg_shift = (0.5 / np.sqrt(q))[self._other].astype(np.float32)
        legs = legs[self._other]
        self._leg_square = self._leg_shift**2 * (1 - 1 / legs).astype(np.float32)
        self._mean = ((np.arange(block.legs.max())[:, None] < legs) / legs).astype(np.float32)

        # Each node's edges, as the spider at the other end and that spider's leg.
        spiders = block.neighbours[half.nodes]
        self._is_edge = spiders < block.num_nodes
        self._spiders = np.where(self._is_edge, spiders - self._other.start, 0)
        own = np.arange(half.nodes.start, half.nodes.stop)[:, None, None]
        self._legs = (block.neighbours[self._other][self._spiders] == own).argmax(axis=2)

        # For each node, a column for its own sum and one for each edge. Each has two signs.
        by_edge = np.where(self._is_edge, self._leg_square[self._spiders], np.inf)
        chances = 2 * np.exp(-np.column_stack([self._sum_shift**2, by_edge]) / 2, dtype=float)
        self._marks = chances.cumsum(axis=1)
        self._drawer = paths.drawer(self._marks[:, -1])
        self.all_paths = float(paths.total(self._marks[:, -1:])[0])

    def shift(self, normals: _Normals, rng: np.random.Generator) -> Reals:
        """Move each shot along a path of its own, and give the factor that this puts on its weight.

        That is 1, unless two of its shifts a and b are of one spider. The density of their sum is
        then exp(-a.b) times the product of theirs, which is what `density_ratio` takes it for.
        """
        count = normals.shape[-1]
        shots, nodes = self._drawer(count, rng)
        marks = self._marks[nodes]
        edges = (rng.random((len(nodes), 1)) * marks[:, -1:] > marks).sum(axis=1) - 1
        signs, is_sum = rng.choice((-1, 1), len(nodes)), edges < 0

        spiders, legs = self._spiders[nodes, edges], self._legs[nodes, edges]
        centred = np.eye(len(self._mean))[legs] - self._mean.T[spiders]
        shifts = signs[:, None] * np.column_stack(
            [
                is_sum * self._sum_shift[nodes],
                (~is_sum * self._leg_shift[spiders])[:, None] * centred,
            ]
        )
        moved = np.where(is_sum, self.half.nodes.start + nodes, self._other.start + spiders)
        places, place_of_shift = np.unique(moved * count + shots, return_inverse=True)
        together = np.zeros((len(places), len(normals)))
        np.add.at(together, place_of_shift, shifts)
        normals[:, places // count, places % count] += together.T
        with_others = (shifts * (together[place_of_shift] - shifts)).sum(axis=1)
        return np.exp(np.bincount(shots, with_others, count) / 2)

    def density_ratio(self, normals: _Normals, shots: NDArray[np.intp]) -> Reals:
        """The density of the mixture over the true one, at some of the shots."""
        sum_shift, leg_shift = self._sum_shift[:, None], self._leg_shift[:, None]
        sums = normals[0, self.half.nodes].take(shots, axis=-1)
        factors = _both_signs(sum_shift * sums, sum_shift**2)
        legs = normals[1:, self._other].take(shots, axis=-1)
        legs -= (self._mean[:, :, None] * legs).sum(axis=0)
        by_leg = _both_signs(leg_shift * legs, self._leg_square[:, None])
        for leg, spider, is_edge in zip(
            self._legs.T, self._spiders.T, self._is_edge.T, strict=True
        ):
            factors += by_leg[leg, spider] * is_edge[:, None]
        return self._paths.total(factors.astype(float)) / self.all_paths


def _both_signs(along: _Normals, square: _Normals) -> _Normals:
    """exp(a.z - a^2), added to the same for -a."""
    return np.asarray(np.exp(along - square) + np.exp(-along - square))


@lru_cache(maxsize=2)
def _with_paths(block: Foliation) -> list[tuple[Half, Paths]]:
    return [(half, Paths(half)) for half in block.halves]
