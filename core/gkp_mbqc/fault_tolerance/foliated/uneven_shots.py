"""Shots of a block whose states are uneven. Every edge has an H, and a spare leg a lone |+>.

Nodes are flipped and weighed as in `shots.py`, from the variances that their modes have in each
shot. `gkp.uneven` says how the states are turned, and what the weights leave out.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation
from gkp_mbqc.fault_tolerance.foliated.noise import spider_transmission
from gkp_mbqc.fault_tolerance.foliated.shots import BaseShotSource, Shots, ShotSource
from gkp_mbqc.gkp.spiders import decode_sum, loss_variance
from gkp_mbqc.gkp.uneven import (
    Differences,
    Floats,
    Light,
    UnevenSource,
    is_uneven,
    with_further_loss,
)
from gkp_mbqc.machine.machine import Machine

_LEAST_LOG_ODDS = -80.0  # It keeps them clear of the slow subnormal numbers.
_MODES_AT_ONCE = 1 << 17  # So that the working arrays stay in the cache.


class _Spiders(NamedTuple):
    """The spiders that have one number of legs.

    Attributes:
        nodes: Their nodes.
        modes: For each leg and spider, its place among the primal halves, the dual halves and the
            lone states.
        to_neighbours: The matrix that takes those legs, row after row, to the nodes at their ends.
        further_variance: What their paths add by losing more than the shortest.
    """

    nodes: NDArray[np.intp]
    modes: NDArray[np.intp]
    to_neighbours: sparse.csr_array
    further_variance: float


class UnevenShotSource(BaseShotSource):
    """Draws each Bell pair from its two qunaughts."""

    def __init__(self, block: Foliation, machine: Machine, squeezing_db: float) -> None:
        legs, modes = block.legs, _modes_of_legs(block)
        paths = {count: spider_transmission(machine, count) for count in np.unique(legs).tolist()}
        self.block = block
        self._source = UnevenSource.of(machine, squeezing_db, max(paths.values()))
        self._spiders = []
        for count, path in paths.items():
            nodes = np.flatnonzero(legs == count)
            ends = block.neighbours[nodes, :count].T.ravel()
            (edges,) = np.nonzero(ends < block.num_nodes)
            entries = np.ones(len(edges), np.uint8), (ends[edges], edges)
            matrix = sparse.csr_array(entries, (block.num_nodes, len(ends)))
            further = loss_variance(path) - self._source.from_loss
            self._spiders.append(_Spiders(nodes, modes[nodes, :count].T, matrix, further))
        paired = 2 * len(block.edges)
        rows = [self._source.normals_in_a_state * n for n in (paired, block.num_states - paired)]
        rows += [2 * one.modes.size if one.further_variance else 0 for one in self._spiders]
        self._cuts, self.shape = np.cumsum(rows)[:-1], (sum(rows),)

    def read(self, normals: NDArray[np.floating]) -> Shots:
        self._check_shape(normals)
        shape = (self.block.num_nodes, normals.shape[1])
        flips, weights = np.empty(shape, bool), np.empty(shape, np.float32)
        step = max(_MODES_AT_ONCE // self.block.num_states, 16)
        for first in range(0, shape[1], step):
            some = slice(first, first + step)
            numbers = np.ascontiguousarray(normals[:, some], np.float32)
            flips[:, some], weights[:, some] = self._read(numbers)
        return Shots(flips.T, weights.T)

    def _read(self, normals: Floats) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
        of_pairs, of_lone, *of_losses = np.split(normals, self._cuts)
        halves = self._source.pairs(of_pairs, has_h=True)
        all_light = np.concatenate([*halves, self._source.lone_states(of_lone)], axis=2)
        shape = (self.block.num_nodes, normals.shape[1])
        faults, own, gains = np.zeros(shape, np.uint8), np.empty(shape), np.zeros(shape)
        for spiders, of_loss in zip(self._spiders, of_losses, strict=True):
            light: Light = all_light.take(spiders.modes, axis=2)
            if spiders.further_variance:
                light = with_further_loss(light, spiders.further_variance, of_loss)
            (q, p), (q_variance, p_variance) = light
            is_odd, own[spiders.nodes] = decode_sum(p.sum(axis=0), 1, p_variance.sum(axis=0))
            faults[spiders.nodes] += is_odd
            if len(q) > 1:
                flipped, odds = _leg_faults(Differences.of(q, q_variance))
                faults += spiders.to_neighbours @ flipped.reshape(-1, shape[1])
                gains += spiders.to_neighbours @ odds.reshape(-1, shape[1])
        either = np.maximum(own + gains, np.exp(_LEAST_LOG_ODDS))
        return faults & 1 == 1, np.log((1 + own * gains) / either).clip(min=0)


def shot_source(block: Foliation, machine: Machine, squeezing_db: float) -> BaseShotSource:
    """What draws the shots of a block on a machine, whatever its source."""
    if is_uneven(machine):
        return UnevenShotSource(block, machine, squeezing_db)
    return ShotSource.on(block, machine, squeezing_db)


def _leg_faults(differences: Differences) -> tuple[NDArray[np.uint8], Floats]:
    """The legs that are flipped, in the lighter form or else that with leg 0, and their odds."""
    is_odd, legs = differences.is_odd, len(differences.is_odd)
    is_heavy = 2 * is_odd.sum(axis=0, dtype=np.uint8) - is_odd[0] >= legs
    odds = np.exp(differences.log_odds_of_each().clip(min=_LEAST_LOG_ODDS))
    if legs == 2:  # Its one fault is put on leg 0.
        odds[1] = 0
    elif legs == 4:
        pairs = np.exp(differences.log_odds_with_first().clip(min=_LEAST_LOG_ODDS))
        odds[0] += pairs.sum(axis=0)
        odds[1:] += pairs
    return (is_odd ^ is_heavy).view(np.uint8), odds


def _modes_of_legs(block: Foliation) -> NDArray[np.intp]:
    """`_Spiders.modes`, laid out as `block.neighbours` is."""
    primal, dual = block.edges.T
    is_edge = block.neighbours < block.num_nodes
    is_lone = ~is_edge & (np.arange(is_edge.shape[1]) < block.legs[:, None])
    modes = np.zeros(is_edge.shape, np.intp)
    modes[is_edge] = np.lexsort((np.append(dual, primal), np.append(primal, dual)))
    modes[is_lone] = np.arange(2 * len(primal), block.num_states)
    return modes
