"""Runs a decoder on drawn shots, and counts the blocks that it fails."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.foliated.decoding import Decode, Decoder
from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation, Half, parities
from gkp_mbqc.fault_tolerance.foliated.shots import BaseShotSource, Shots

_NODES_IN_A_BATCH = 120_000
_BYTES_OF_A_READ_NODE = 60  # Its flips, odds and corrections, and its share of the graphs.


def batch_shots(block: Foliation, nodes: int = _NODES_IN_A_BATCH) -> int:
    """The shots of about so many nodes, in whole vectors. The default stays in the cache."""
    return 16 * max(nodes // block.num_nodes // 16, 1)


def batch_bytes(block: Foliation) -> int:
    """The memory to allow for drawing and decoding one batch."""
    normals_of_a_node = 1 + int(block.legs.max())
    return batch_shots(block) * block.num_nodes * (4 * normals_of_a_node + _BYTES_OF_A_READ_NODE)


def half_fails(half: Half, decode: Decode, shots: Shots) -> NDArray[np.bool_]:
    """For each shot of this half, whether its correction leaves an observable or detector odd."""
    left = shots.flips ^ decode(parities(half.detectors, shots.flips), shots.weights)
    is_wrong, is_unexplained = (
        parities(rows, left).any(axis=1) for rows in (half.observables, half.detectors)
    )
    return np.asarray(is_wrong | is_unexplained)


def block_judge(block: Foliation, decoder: Decoder) -> Callable[[Shots], NDArray[np.bool_]]:
    """A function that says, for each shot of the block, whether either half fails."""
    halves = [(half, decoder.prepare(half.detectors)) for half in block.halves]

    def fails(shots: Shots) -> NDArray[np.bool_]:
        primal, dual = (half_fails(half, decode, shots.of(half)) for half, decode in halves)
        return primal | dual

    return fails


def count_failures(
    source: BaseShotSource, decoder: Decoder, shots: int, rng: np.random.Generator
) -> int:
    """Draw so many blocks, and count those in which either half fails."""
    fails = block_judge(source.block, decoder)
    failures, batch = 0, batch_shots(source.block)
    for first in range(0, shots, batch):
        drawn = source.draw(min(batch, shots - first), rng)
        failures += int(fails(drawn).sum())
    return failures
