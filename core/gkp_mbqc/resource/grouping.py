"""A network that brings any chosen triples together, with two thirds of Waksman's switches.

A layer needs each gate's wires side by side, in any order and at any gadget. Join each group of
three inputs to the triples that its wires belong to. That graph is cubic and bipartite, so its
edges take three colours (Konig's theorem). Three switches sort each input group by colour. The wire
of colour 2 stays, and decides where its triple meets; two Waksman networks bring colours 0 and 1
there. The last group needs no switches, since the colours can be named after it.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._jit import kernel
from gkp_mbqc.resource.sorting import sort_keys
from gkp_mbqc.resource.waksman import (
    count_pads,
    count_switches,
    count_waksman,
    embed,
    route_waksman,
    waksman_switches,
)

_SORT_THREE = np.array([[0, 1, 0], [1, 2, 1], [0, 1, 0]])


def _sorted_groups(wires: int) -> int:
    return (wires - 1) // 3


def _colour_sizes(wires: int) -> tuple[int, int]:
    return (wires + 2) // 3, (wires + 1) // 3


def grouping_switches(wires: int) -> NDArray[np.int32]:
    """A row for each switch: its two wires, and the parity of its column."""
    shifts = 3 * np.arange(_sorted_groups(wires))[:, None, None] * np.array([1, 1, 0])
    parts = [(_SORT_THREE + shifts).reshape(-1, 3)]
    for colour, size in enumerate(_colour_sizes(wires)):
        parts.append(embed(waksman_switches(size), np.arange(colour, wires, 3)))
    return np.concatenate(parts, dtype=np.int32)


def count_grouping(wires: int) -> tuple[int, int]:
    """Its switches and pads, for six wires or more."""
    groups = _sorted_groups(wires)
    switches, pads = 3 * groups, 2 * groups
    for size in _colour_sizes(wires):
        padding = count_pads(size)
        switches += count_waksman(size)
        pads += padding.total + (size > groups) * (1 - 2 * padding.before_last_wire)
    return switches, pads


@kernel()
def route_grouping(
    switches: NDArray[np.int32], targets: NDArray[np.int32], crossed: NDArray[np.uint8]
) -> None:
    """Set the switches so that wires whose `targets` share a triple end up in one triple."""
    wires, first = len(targets), (len(targets) - 1) // 3 * 3
    colours, moves = _plan(targets)
    sort_keys(switches[:first], colours, crossed)
    for colour in range(2):
        size = (wires + 2 - colour) // 3
        if size > 1:
            route_waksman(moves[colour, :size], crossed[first:])
            first += count_switches(size)


@kernel()
def _plan(targets: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Each wire's colour, and for each colour the group that each group's wire must move to."""
    groups = (len(targets) + 2) // 3
    # Imagined wires fill the last group. A wire is an edge; `source` lists the edges by triple.
    target = np.empty(3 * groups, np.int32)
    source = np.empty(3 * groups, np.int32)
    for wire in range(3 * groups):
        target[wire] = targets[wire] if wire < len(targets) else wire
        source[target[wire]] = wire

    weight = _perfect_matching(target, source)
    colours = np.empty(3 * groups, np.int32)
    for wire in range(3 * groups):
        colours[wire] = 2 if weight[wire] else -1
    for start in range(3 * groups):
        wire = start
        while colours[wire] < 0:
            colours[wire] = 0
            slot = target[wire]
            wire = source[_turn(slot)]
            if weight[wire]:
                wire = source[_turn(_turn(slot))]
            colours[wire] = 1
            wire = _turn(_turn(wire)) if weight[_turn(wire)] else _turn(wire)

    names = np.empty(3, np.int32)
    for colour in range(3):
        names[colours[3 * groups - 3 + colour]] = colour
    meeting = np.empty(groups, np.int32)
    for wire in range(3 * groups):
        colours[wire] = names[colours[wire]]
        if colours[wire] == 2:
            meeting[target[wire] // 3] = wire // 3
    moves = np.empty((3, groups), np.int32)
    for wire in range(3 * groups):
        moves[colours[wire], wire // 3] = meeting[target[wire] // 3]
    return colours, moves


@kernel()
def _turn(slot: int) -> int:
    """The next place in the same group of three."""
    return slot - 2 if slot % 3 == 2 else slot + 1


@kernel()
def _perfect_matching(target: NDArray[np.int32], source: NDArray[np.int32]) -> NDArray[np.int32]:
    """Edge weights of 0 or 3 that add up to 3 at every node, in linear time (Schrijver, 1998).

    From weights of 1, it walks along edges of weight 1 or 2 until it closes a cycle, and shifts
    weight to the cycle's heavier alternate half. That raises the sum of squares by its length.
    """
    groups = len(target) // 3
    weight = np.ones(3 * groups, np.int32)
    edges = np.concatenate((np.arange(3 * groups, dtype=np.int32), source))  # three for each node
    path = np.empty(2 * groups + 1, np.int64)
    nodes = np.empty(2 * groups + 1, np.int64)
    visited_at = np.zeros(2 * groups, np.int64)  # one more than the node's place on the path
    for root in range(groups):
        length, nodes[0], visited_at[root] = 0, root, 1
        while True:
            node, step = nodes[length], -1
            came_by = path[length - 1] if length else -1
            for slot in range(3):
                edge = edges[np.uint32(3 * node + slot)]
                held = weight[np.uint32(edge)]
                # `&` takes no branch, which the processor would often guess wrong.
                is_open = (held > 0) & (held < 3) & (edge != came_by)
                step = edge if is_open else step
            if step < 0:
                break
            path[length] = step
            length += 1
            node = groups + target[step] // 3 if node < groups else step // 3
            if not visited_at[node]:
                nodes[length], visited_at[node] = node, length + 1
                continue
            start, lead = visited_at[node] - 1, 0
            for place in range(start, length, 2):
                lead += weight[path[place]] - weight[path[place + 1]]
            shift = 1 if lead >= 0 else -1
            for place in range(start, length):
                weight[path[place]] += shift
                shift = -shift
                visited_at[nodes[place]] = 0
            length, visited_at[node] = start, start + 1
        visited_at[root] = 0
    return weight
