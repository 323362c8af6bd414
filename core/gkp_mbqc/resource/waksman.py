"""The Waksman network of any size (Beauquier and Darrot, 2002), routed in O(N log N).

On n wires it is a column of switches on the pairs (0, 1), (2, 3), ..., a network on the upper wire
of each pair, a network on the other wires, and the same column again. With n even, the second
column needs no switch on its last pair. Switches are listed in that order.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._jit import kernel


def count_waksman(wires: int) -> int:
    """The sum of ceil(log2 i) for i from 1 to `wires`."""
    levels = 0
    while 1 << levels < wires:
        levels += 1
    return wires * levels - (1 << levels) + 1


count_switches = kernel()(count_waksman)


def waksman_switches(wires: int) -> NDArray[np.int32]:
    """A row for each switch: its two wires, and the parity of its column."""

    @cache
    def build(size: int) -> NDArray[np.int32]:
        if size < 2:
            return np.empty((0, 3), np.int32)
        half = size // 2
        upper = 2 * np.arange(half)
        lower = np.append(upper + 1, size - 1)
        column = np.column_stack([upper, upper + 1, np.zeros_like(upper)])
        inner = [embed(build(half), upper), embed(build(size - half), lower)]
        return np.concatenate([column, *inner, column[: (size - 1) // 2]], dtype=np.int32)

    return build(wires)


def embed(switches: NDArray[np.int32], wires: NDArray[np.int64]) -> NDArray[np.int64]:
    """A network moved onto `wires`, one column later."""
    return np.column_stack([wires[switches[:, :2]], switches[:, 2] ^ 1])


class Padding(NamedTuple):
    """The pads that give every path through a Waksman network an odd length."""

    total: int
    before_last_wire: int
    after_last_wire: int
    at_exit: int


@cache
def count_pads(wires: int) -> Padding:
    """A wire that skips a column takes a pad there, unless it cancels one next to it."""
    if wires <= 2:
        return Padding(2 - wires, 0, 0, 0)
    upper, lower = count_pads(wires // 2), count_pads(wires - wires // 2)
    total, after = upper.total + lower.total, 1 - lower.after_last_wire
    if wires % 2:
        before = 1 - lower.before_last_wire
        return Padding(total + 2 * (before + after - 1), before, after, after)
    return Padding(total + 2 * (2 * after - 1), 0, after, 2 * after)


@kernel()
def route_waksman(targets: NDArray[np.int32], crossed: NDArray[np.uint8]) -> None:
    """Set the switches so that wire w reaches `targets[w]`, which is overwritten."""
    source = np.empty(len(targets), np.int32)
    side = np.empty(len(targets), np.uint8)
    # Each entry is a part of `targets` and the place of that part's first switch.
    stack = np.empty((64, 3), np.int64)
    stack[0, 0], stack[0, 1], stack[0, 2] = 0, len(targets), 0
    depth = 1
    while depth:
        depth -= 1
        start, size, first = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        if size == 2:
            crossed[first] = targets[start]
        if size <= 2:
            continue
        part, half = targets[start : start + size], size // 2
        # Indices are unsigned, so that Numba leaves out its test for negative ones.
        for wire in range(size):
            source[np.uint32(part[wire])], side[wire] = wire, 2

        # The two wires of a switch take opposite sides, at the input and at the output. Those
        # constraints form chains, and the chain from the last output must start on the lower side.
        for output in range(size - 1, -1, -1):
            member = np.uint32(source[output])
            while side[member] == 2:
                side[member], partner = 1, np.uint32(member ^ 1)
                if partner == size:
                    break
                side[partner] = 0
                member = np.uint32(source[np.uint32(part[partner] ^ 1)])

        lower_first = first + half + count_switches(half)
        last_column = lower_first + count_switches(size - half)
        for pair in range(half):
            crossed[first + pair] = side[2 * pair]
        for pair in range((size - 1) // 2):
            crossed[last_column + pair] = side[np.uint32(source[2 * pair])]
        for wire in range(size):
            source[np.uint32(side[wire] * half + (wire >> 1))] = part[wire] >> 1
        for wire in range(size):
            part[wire] = source[wire]
        stack[depth, 0], stack[depth, 1], stack[depth, 2] = start + half, size - half, lower_first
        depth += 1
        stack[depth, 0], stack[depth, 1], stack[depth, 2] = start, half, first + half
        depth += 1
