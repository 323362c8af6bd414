"""Compiled readout of many spiders at once. Shots are on the last axis.

Displacements are in units of sqrt(pi), so the lattice points are the whole numbers. Each step is a
plain loop over a *run* of consecutive spiders and their shots, which the compiler vectorises.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gkp_mbqc.gkp._float32 import exp2, f32, lane, log2_ratio, loop

_LOG2_E = 1 / math.log(2)


@loop
def read_spiders(
    normals: Any, runs: Any, noise: Any, neighbours: Any, scratch: Any, flips: Any, odds: Any
) -> None:
    """Decode each spider's ports, and add its faults and their odds to the nodes that they flip.

    Args:
        normals: A row for the sum port and one for each leg. Each holds every node's shots.
        runs: The first node, the last node plus one, and the legs of each run.
        noise: The variances p and q of each run.
        neighbours: The node at the end of each leg.
        scratch: A row for each leg and two more, as long as the longest run.
        flips: Zeros, for each node and shot. A last row takes what falls on spare legs.
        odds: Two arrays like that, for a fault in a node's own sum and in its neighbours'
            differences.
    """
    shots = flips.shape[1]
    all_flips, own = flips.reshape(flips.size), odds[0].reshape(flips.size)
    for run in range(len(runs)):
        first, stop, legs = runs[run]
        start, size = first * shots, (stop - first) * shots
        p, q = noise[run]
        _read_sums(normals[0][start:], size, legs * p, all_flips[start:], own[start:])
        if legs == 1:
            continue
        rests, squares, spare = scratch[:legs], scratch[legs], scratch[legs + 1]
        _centre(normals, start, size, math.sqrt(q), rests, squares, spare)
        # Within half the least distance between lattice points, the closest is the true one.
        safe = f32((legs - 1) / (4 * legs))
        for k in range(size):
            if squares[k] > safe:
                node, shot = divmod(start + k, shots)
                _decode_differences(rests[:, k], neighbours[node], flips[:, shot])
        _leg_odds(size, q, rests, spare)
        for node in range(first, stop):
            for leg in range(legs):
                gains, gained = odds[1, neighbours[node, leg]], rests[leg][(node - first) * shots :]
                for shot in range(shots):
                    gains[shot] += gained[shot]


@loop
def weigh(own: Any, gains: Any) -> None:
    """Replace the odds `own` by the log odds that neither fault occurred, or both."""
    for k in range(own.size):
        # The floors keep the product clear of the slow subnormal numbers.
        both = max(own[k], f32(1e-10)) * max(gains[k], f32(1e-10))
        own[k] = max(log2_ratio(f32(1) + both, own[k] + gains[k]) * f32(math.log(2)), f32(0))


@lane
def _read_sums(normals: Any, size: int, variance: float, flips: Any, odds: Any) -> None:
    deviation, stiffness = f32(math.sqrt(variance)), f32(_LOG2_E / variance)
    for k in range(size):
        total = normals[k] * deviation
        whole = np.rint(total)
        rest = total - whole
        flips[k] ^= np.int32(whole) & 1
        odds[k] = exp2((rest - f32(0.5)) * stiffness) + exp2((-rest - f32(0.5)) * stiffness)


@lane
def _centre(
    normals: Any, start: int, size: int, deviation: float, shifts: Any, squares: Any, mean: Any
) -> None:
    """The legs' shifts less their mean, which is all that the difference ports see."""
    legs = len(shifts)
    _clear(mean, size)
    _clear(squares, size)
    for leg in range(legs):
        drawn = normals[1 + leg][start:]
        for k in range(size):
            mean[k] += drawn[k] * f32(1 / legs)
    for leg in range(legs):
        drawn, shifted = normals[1 + leg][start:], shifts[leg]
        for k in range(size):
            shifted[k] = shift = (drawn[k] - mean[k]) * f32(deviation)
            squares[k] += shift * shift


@lane
def _decode_differences(shifts: Any, neighbours: Any, flips: Any) -> None:
    """Leave one spider's residuals from the closest lattice point, and flip that point's odd legs.

    The point's mean is a multiple of 1 / legs, and given that mean each leg is rounded.
    """
    legs = len(shifts)
    least, best_offset, best_mean = 1.0 * legs, 0.0, 0.0
    for step in range(legs):
        offset, total, squares = step / legs, 0.0, 0.0
        for shift in shifts:
            rest = shift + offset - np.rint(shift + offset)
            total += rest
            squares += rest * rest
        if squares - total * total / legs < least:
            least, best_offset, best_mean = squares - total * total / legs, offset, total / legs
    odd_legs = count = 0
    for leg in range(legs):
        whole = np.rint(shifts[leg] + best_offset)
        shifts[leg] += best_offset - whole - best_mean
        odd_legs |= (int(whole) & 1) << leg
        count += int(whole) & 1
    # Flipping all legs does nothing. Take the lighter form, or else the one that holds leg 0.
    if 2 * count - (odd_legs & 1) >= legs:
        odd_legs = ~odd_legs
    for leg in range(legs):
        flips[neighbours[leg]] ^= odd_legs >> leg & 1


@lane
def _leg_odds(size: int, variance: float, rests: Any, pairs: Any) -> None:
    """Replace each residual by the odds that its leg is wrong, alone or, of four, with leg 0."""
    legs = len(rests)
    stiffness, edge = f32(_LOG2_E / variance), f32((legs - 1) / (2 * legs))
    first = rests[0]
    _clear(pairs, size)
    for leg in range(1, legs):
        rest = rests[leg]
        if legs == 4:
            for k in range(size):
                pair = exp2((abs(first[k] + rest[k]) - f32(0.5)) * stiffness)
                pairs[k] += pair
                rest[k] = exp2((abs(rest[k]) - edge) * stiffness) + pair
        elif legs == 2:  # Its one fault is put on leg 0.
            _clear(rest, size)
        else:
            for k in range(size):
                rest[k] = exp2((abs(rest[k]) - edge) * stiffness)
    for k in range(size):
        first[k] = exp2((abs(first[k]) - edge) * stiffness) + pairs[k]


@lane
def _clear(row: Any, size: int) -> None:
    for k in range(size):
        row[k] = 0
