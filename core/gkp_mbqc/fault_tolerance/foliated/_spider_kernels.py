"""Compiled readout of many spiders at once. Shots are on the last axis.

Displacements are in units of sqrt(pi), so the lattice points are the whole numbers. Each step is a
plain loop over a *run* of consecutive spiders and their shots, which the compiler vectorises.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gkp_mbqc.gkp._float32 import exp2, f32, lane, log2_ratio, loop

SPARE_ROWS = 5
"""The rows of scratch memory that a run needs, beyond two for each leg."""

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
        scratch: Rows that are as long as the longest run.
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
        rests, is_odd, spare = scratch[:legs], scratch[legs : 2 * legs], scratch[2 * legs :]
        _centre(normals, start, size, math.sqrt(q), rests, spare[0])
        _closest_points(size, rests, is_odd, spare)
        _choose_lighter_flips(size, is_odd, spare[0])
        _leg_odds(size, q, rests, spare)
        for node in range(first, stop):
            for leg in range(legs):
                at, other = (node - first) * shots, neighbours[node, leg]
                _pass_on(is_odd[leg][at:], rests[leg][at:], flips[other], odds[1, other])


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
def _centre(normals: Any, start: int, size: int, deviation: float, shifts: Any, mean: Any) -> None:
    """The legs' shifts less their mean, which is all that the difference ports see."""
    legs = len(shifts)
    _clear(mean, size)
    for leg in range(legs):
        drawn = normals[1 + leg][start:]
        for k in range(size):
            mean[k] += drawn[k] * f32(1 / legs)
    for leg in range(legs):
        drawn, shift = normals[1 + leg][start:], shifts[leg]
        for k in range(size):
            shift[k] = (drawn[k] - mean[k]) * f32(deviation)


@lane
def _closest_points(size: int, shifts: Any, is_odd: Any, spare: Any) -> None:
    """Turn shifts into residuals from the closest lattice point, and give that point's parities.

    The point's mean is a multiple of 1 / legs, and given that mean each leg is rounded.
    """
    legs = len(shifts)
    total, squares, least, best_offset, best_mean = spare[0], spare[1], spare[2], spare[3], spare[4]
    for step in range(legs):
        offset = f32(step / legs)
        _clear(total, size)
        _clear(squares, size)
        for leg in range(legs):
            shift = shifts[leg]
            for k in range(size):
                rest = shift[k] + offset - np.rint(shift[k] + offset)
                total[k] += rest
                squares[k] += rest * rest
        for k in range(size):
            mean = total[k] * f32(1 / legs)
            distance = squares[k] - total[k] * mean
            is_best = (step == 0) | (distance < least[k])
            least[k] = distance if is_best else least[k]
            best_offset[k] = offset if is_best else best_offset[k]
            best_mean[k] = mean if is_best else best_mean[k]
    for leg in range(legs):
        shift, odd = shifts[leg], is_odd[leg]
        for k in range(size):
            moved = shift[k] + best_offset[k]
            whole = np.rint(moved)
            shift[k] = moved - whole - best_mean[k]
            odd[k] = f32(np.int32(np.int32(whole) & 1))


@lane
def _choose_lighter_flips(size: int, is_odd: Any, count: Any) -> None:
    """Flipping all legs does nothing. Take the lighter form, or else the one that holds leg 0."""
    legs, first = len(is_odd), is_odd[0]
    for k in range(size):
        count[k] = f32(0.5) * first[k]
    for leg in range(1, legs):
        odd = is_odd[leg]
        for k in range(size):
            count[k] += odd[k]
    for leg in range(legs):
        odd = is_odd[leg]
        for k in range(size):
            odd[k] = f32(1) - odd[k] if count[k] >= f32(legs / 2) else odd[k]


@lane
def _leg_odds(size: int, variance: float, rests: Any, spare: Any) -> None:
    """Replace each residual by the odds that its leg is wrong, alone or, of four, with leg 0."""
    legs = len(rests)
    stiffness, edge = f32(_LOG2_E / variance), f32((legs - 1) / (2 * legs))
    first, pairs = rests[0], spare[0]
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
def _pass_on(is_odd: Any, odds: Any, flips: Any, gains: Any) -> None:
    for shot in range(flips.size):
        gains[shot] += odds[shot]
    for shot in range(flips.size):
        flips[shot] ^= is_odd[shot] > f32(0)


@lane
def _clear(row: Any, size: int) -> None:
    for k in range(size):
        row[k] = 0
