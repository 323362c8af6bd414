"""AQEC for Numba callers: float32, shots on the last axis, no checks and no allocation.

    scratch = decoder_scratch(level)    # in Python; serves any shots, and any lower level
    decode_bits(outcomes, variance, priors, scratch, bits, llr)
    decode_deviations(outcomes, variance, priors, scratch, bits, llr, deviations)

Every array is C-contiguous.

    outcomes    float32[7**level, shots]    homodyne values; level 0 is one row
    variance    float32[7**level or 1, shots or 1]    from 1e-20 to 1e20
    priors      float32[rows, shots or 1]   flip probabilities, from 0 to 1/2
    bits        uint8[shots]                out: the logical bit
    llr         float32[shots]              out: ln F(0)/F(1)
    deviations  float32[7**level, shots]    out: from the peaks chosen top down; may be `outcomes`

The rows of `priors` follow the code tree: the modes, then the level-1 blocks, and so on up to the
root, `tree_size(level)` in all. It may stop early, and the nodes left out never flip:
`no_priors()` has no rows. A kernel may pass `variance[:0]` for the same.

Multiples of 16 shots run fastest. `aqec_decode` is the checked form of all this.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.gkp import _node
from gkp_mbqc.gkp._float32 import f32, lane, loop

Floats: TypeAlias = NDArray[np.float32]
Bytes: TypeAlias = NDArray[np.uint8]

TILE = 64
"""The shots decoded at a time, so that the tree stays in cache."""


def tree_size(level: int) -> int:
    """The number of nodes in the code tree, modes and root included."""
    return int(7 ** (level + 1) - 1) // 6


def aligned_zeros(size: int) -> Floats:
    """Zeros that start on a cache line, since vectors that straddle two load slowly."""
    memory = np.zeros(size + 16, np.float32)
    start = -memory.ctypes.data % 64 // 4
    return memory[start : start + size]


def decoder_scratch(level: int) -> Floats:
    """Working memory for one thread: each node's evidence after its prior, and before it."""
    rows = tree_size(level) + 1  # The last is spare.
    return aligned_zeros(2 * rows * TILE).reshape(2, -1)


def no_priors() -> Floats:
    """The empty array that says that no bit was flipped before its readout."""
    return np.empty((0, 1), np.float32)


@lane
def _children(rows: Any, shot: int) -> Any:
    return (
        rows[shot],
        rows[shot + TILE],
        rows[shot + 2 * TILE],
        rows[shot + 3 * TILE],
        rows[shot + 4 * TILE],
        rows[shot + 5 * TILE],
        rows[shot + 6 * TILE],
    )


@lane
def _whole_vectors(count: int) -> int:
    """Spare lanes hold old, finite evidence, and cost less than a scalar remainder would."""
    return min((count + 15) & -16, TILE)


@loop
def weigh_modes(outcomes: Any, variance: Any, scratch: Any, start: int, count: int) -> None:
    """Write the modes' evidence for `count` shots from `start`."""
    for mode in range(outcomes.shape[0]):
        values, evidence = outcomes[mode, start:], scratch[0, mode * TILE :]
        row = mode if variance.shape[0] > 1 else 0
        if variance.shape[1] == 1:
            weight = _node.PEAK_EVIDENCE / variance[row, 0]
            for shot in range(count):
                evidence[shot] = _node.leaning(_node.fold(values[shot])) * weight
        else:
            variances = variance[row, start:]
            for shot in range(count):
                weight = _node.PEAK_EVIDENCE / variances[shot]
                evidence[shot] = _node.leaning(_node.fold(values[shot])) * weight


@loop
def climb(modes: int, priors: Any, scratch: Any, start: int, count: int) -> None:
    """Carry the modes' evidence up the tree."""
    nodes = (7 * modes - 1) // 6
    for node in range(0 if priors.shape[0] else modes, nodes):
        evidence = scratch[0, node * TILE :]
        if node >= modes:
            rows = scratch[0, (node - modes) * 7 * TILE :]
            for shot in range(_whole_vectors(count)):
                evidence[shot] = _node.combine(_children(rows, shot))
        if node < priors.shape[0]:
            seen, prior = scratch[1, node * TILE :], scratch[1, -TILE:]
            _load_prior(priors, node, start, count, prior)
            for shot in range(count):
                seen[shot] = evidence[shot]
                evidence[shot] = _node.soften(evidence[shot], prior[shot])


@loop
def _load_prior(priors: Any, node: int, start: int, count: int, out: Any) -> None:
    if priors.shape[1] == 1:
        for shot in range(count):
            out[shot] = priors[node, 0]
    else:
        row = priors[node, start:]
        for shot in range(count):
            out[shot] = row[shot]


@loop
def descend(outcomes: Any, priors: Any, scratch: Any, start: int, count: int, out: Any) -> None:
    """After `climb`, choose each node's value from the root down, and write the deviations.

    A node's chosen value replaces its evidence, as +1 for the bit 0 and -1 for the bit 1.
    """
    modes = outcomes.shape[0]
    root = (7 * modes - 1) // 6 - 1
    chosen = scratch[0, root * TILE :]
    for shot in range(TILE):
        chosen[shot] = f32(1) if chosen[shot] >= 0 else f32(-1)
    for node in range(root, -1, -1):
        chosen = scratch[0, node * TILE :]
        if node < priors.shape[0]:
            seen, prior = scratch[1, node * TILE :], scratch[1, -TILE:]
            _load_prior(priors, node, start, count, prior)
            for shot in range(count):
                flipped = _node.was_flipped(seen[shot] * chosen[shot], prior[shot])
                chosen[shot] = -chosen[shot] if flipped else chosen[shot]
        if node >= modes:
            rows = scratch[0, (node - modes) * 7 * TILE :]
            for shot in range(_whole_vectors(count)):
                sign = chosen[shot]
                word = _node.likeliest_word(_children(rows, shot), sign)
                for child in range(7):
                    rows[shot + child * TILE] = -sign if word & (1 << child) else sign
        else:
            # Two loops, because one would not be vectorised when `out` is `outcomes`.
            values, deviations = outcomes[node, start:], out[node, start:]
            for shot in range(count):
                chosen[shot] = _node.deviation(_node.fold(values[shot]), chosen[shot])
            for shot in range(count):
                deviations[shot] = chosen[shot]


@loop
def report(modes: int, scratch: Any, count: int, bits: Any, llr: Any) -> None:
    """Write the decision and its log-likelihood ratio from the root's evidence."""
    root = scratch[0, 7 * (modes - 1) // 6 * TILE :]
    for shot in range(count):
        bits[shot] = root[shot] < 0
        llr[shot] = root[shot] * f32(math.log(2))


@loop
def _decode_tile(
    outcomes: Any, variance: Any, priors: Any, scratch: Any, start: int, bits: Any, llr: Any
) -> int:
    """Decode the shots from `start` that fit in a tile, and return how many they are."""
    modes, shots = outcomes.shape
    count = min(TILE, shots - start)
    weigh_modes(outcomes, variance, scratch, start, count)
    climb(modes, priors, scratch, start, count)
    report(modes, scratch, count, bits, llr)
    return int(count)


@loop
def decode_bits(
    outcomes: Floats, variance: Floats, priors: Floats, scratch: Floats, bits: Bytes, llr: Floats
) -> None:
    """Decode each shot to its logical bit and log-likelihood ratio."""
    for start in range(0, outcomes.shape[1], TILE):
        _decode_tile(outcomes, variance, priors, scratch, start, bits[start:], llr[start:])


@loop
def decode_deviations(
    outcomes: Floats,
    variance: Floats,
    priors: Floats,
    scratch: Floats,
    bits: Bytes,
    llr: Floats,
    deviations: Floats,
) -> None:
    """As `decode_bits`, and give each mode's deviation from the peak that AQEC chose for it."""
    for start in range(0, outcomes.shape[1], TILE):
        count = _decode_tile(outcomes, variance, priors, scratch, start, bits[start:], llr[start:])
        descend(outcomes, priors, scratch, start, count, deviations)
