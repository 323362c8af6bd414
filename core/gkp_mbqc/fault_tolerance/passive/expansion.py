"""One vertex of a graph, expanded by nested foliation into Bell pairs and spiders.

This is the one description. The optics, the Stim check and the decoder's tables are read from it.

Each level, the top one first, turns every *node* into a *block*: a wire for each qubit of the code,
and a node for each check, joined to its wires. An edge becomes one edge for each wire. Child c of
node u has the number `u * (wires + checks) + c`, with the wires first.

At the end each edge is a Bell pair with an H, and each node is a chain of three-leg spiders joined
by plain Bell pairs. One spider of the chain is the node's *anchor*. A node that is a wire at every
level is *logical*: only those have edges to other vertices, and only the sum ports of their anchors
depend on the vertex's basis.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

from gkp_mbqc._checks import check_integer
from gkp_mbqc.fault_tolerance.passive.codes import Ladder, SelfDualCode

INSIDE = -1
MAX_DEGREE = 16


class Leg(NamedTuple):
    """One end of an edge. It leads to `node`, of this vertex or of the one across `edge`."""

    node: int
    edge: int = INSIDE


class Node(NamedTuple):
    """A node, with its legs in order: logical edges, top checks, and so on to the lowest checks.

    Attributes:
        inherited: How many of the legs come from its parent's. The rest stay within its block.
        is_logical: Whether it is a wire at every level.
    """

    legs: tuple[Leg, ...]
    inherited: int
    is_logical: bool


class Spider(NamedTuple):
    """A spider of a node's chain. Its modes, and so its ports, are numbered from `first_mode`.

    Attributes:
        holds: For each mode, the place in the node's `legs` of the leg that it is. None is a plain
            pair, between one spider's last mode and the next one's first.
        flips: For each mode, the places of the legs that a shift of its q flips. They are those on
            the side away from the anchor.
        waits_for_basis: Whether it is the anchor of a logical node.
        waits_for_vertex: Whether it holds the first two edges of the vertex, which are the ones
            that may have waited for it.
    """

    node: int
    first_mode: int
    holds: tuple[int | None, ...]
    flips: tuple[range, ...]
    waits_for_basis: bool
    waits_for_vertex: bool

    @property
    def modes(self) -> range:
        return range(self.first_mode, self.first_mode + len(self.holds))


@dataclass(frozen=True)
class Expansion:
    """A vertex with `degree` edges, under a ladder of codes. Get one from `expand`."""

    codes: Ladder
    degree: int

    @cached_property
    def nodes(self) -> tuple[tuple[Node, ...], ...]:
        """The nodes at each depth. Depth 0 is the vertex itself, and the last is made of light."""
        vertex = Node(tuple(Leg(0, edge) for edge in range(self.degree)), self.degree, True)
        depths: list[tuple[Node, ...]] = [(vertex,)]
        for code in self.codes:
            blocks = (_block(code, number, node) for number, node in enumerate(depths[-1]))
            depths.append(tuple(child for block in blocks for child in block))
        return tuple(depths)

    @cached_property
    def spiders(self) -> tuple[Spider, ...]:
        """Every spider, chain by chain."""
        spiders: list[Spider] = []
        for number, node in enumerate(self.nodes[-1]):
            spiders += _chain(number, node, spiders[-1].modes.stop if spiders else 0)
        return tuple(spiders)

    @property
    def num_modes(self) -> int:
        """Each mode takes one GKP state, and ends in one homodyne."""
        return self.spiders[-1].modes.stop

    @cached_property
    def leg_modes(self) -> dict[tuple[int, Leg], int]:
        """The mode of each leg, by its node and the leg."""
        return {
            (spider.node, self.nodes[-1][spider.node].legs[place]): mode
            for spider in self.spiders
            for mode, place in zip(spider.modes, spider.holds, strict=True)
            if place is not None
        }

    def pairs(self) -> Iterator[tuple[int, int, bool]]:
        """The two modes of each Bell pair within the vertex, and whether it has an H."""
        for spider in self.spiders:
            if spider.holds[-1] is None:
                yield spider.modes[-1], spider.modes.stop, False
        for (node, leg), mode in self.leg_modes.items():
            if leg.edge == INSIDE and node < leg.node:
                yield mode, self.leg_modes[leg.node, Leg(node)], True

    def edge_modes(self, edge: int) -> list[int]:
        """The modes that are paired, in order and with an H, with those of a neighbour."""
        return [mode for (_, leg), mode in self.leg_modes.items() if leg.edge == edge]

    def wires(self, depth: int, block: int) -> range:
        """The wires of the node `block` of this depth, which are nodes of the next depth."""
        code = self.codes[depth]
        first = block * (code.size + len(code.checks))
        return range(first, first + code.size)

    def checks(self, depth: int, block: int) -> range:
        """Its checks, likewise."""
        first = self.wires(depth, block).stop
        return range(first, first + len(self.codes[depth].checks))


@lru_cache(maxsize=64)
def expand(codes: Ladder, degree: int) -> Expansion:
    """The expansion of a vertex with so many edges.

    Examples:
        >>> from gkp_mbqc.fault_tolerance.passive.codes import STEANE
        >>> expand((STEANE, STEANE), 4).num_modes
        1590
    """
    return Expansion(codes, check_integer("A vertex's degree", degree, 1, MAX_DEGREE))


def bell_pairs(
    codes: Ladder, neighbours: Sequence[Sequence[int]]
) -> Iterator[tuple[int, int, bool]]:
    """Every Bell pair of a graph, and whether it has an H. Modes are numbered vertex by vertex."""
    vertices = [expand(codes, len(others)) for others in neighbours]
    firsts = [0, *accumulate(vertex.num_modes for vertex in vertices)]
    for number, (vertex, first) in enumerate(zip(vertices, firsts, strict=False)):
        yield from ((first + a, first + b, has_h) for a, b, has_h in vertex.pairs())
        for edge, other in enumerate(neighbours[number]):
            if other > number:
                far_ends = vertices[other].edge_modes(neighbours[other].index(number))
                for a, b in zip(vertex.edge_modes(edge), far_ends, strict=True):
                    yield first + a, firsts[other] + b, True


def child_degrees(code: SelfDualCode, degree: int) -> list[int]:
    """The degrees of the nodes that a node of this degree turns into."""
    parent = Node((Leg(0),) * degree, degree, False)
    return [len(child.legs) for child in _block(code, 0, parent)]


def chain_sizes(degree: int) -> list[int]:
    """The modes of each spider of a node of this degree."""
    return [len(spider.holds) for spider in _chain(0, Node((Leg(0),) * degree, 0, False), 0)]


def _block(code: SelfDualCode, number: int, parent: Node) -> Iterator[Node]:
    width = code.size + len(code.checks)
    for wire, checks in enumerate(code.checks_of):
        inherited = [Leg(leg.node * width + wire, leg.edge) for leg in parent.legs]
        own = [Leg(number * width + code.size + check) for check in checks]
        yield Node((*inherited, *own), len(inherited), parent.is_logical)
    for wires in code.checks:
        yield Node(tuple(Leg(number * width + wire) for wire in wires), 0, False)


def _chain(number: int, node: Node, first_mode: int) -> Iterator[Spider]:
    degree, logical = len(node.legs), node.is_logical
    if degree == 2:
        yield Spider(number, first_mode, (0, 1), (range(1), range(1, 2)), logical, logical)
        return
    last = degree - 3
    # Spider s holds leg s + 1. A wire's anchor holds its last inherited leg, so that no fault flips
    # both other blocks and its own checks. A check's anchor is its second spider.
    anchor = max(node.inherited - 2, 0) if node.inherited else min(1, last)
    for s in range(last + 1):
        holds = (0 if s == 0 else None, s + 1, degree - 1 if s == last else None)
        left = range(s + 1) if s <= anchor else range(s + 1, degree)
        right = range(s + 2, degree) if s >= anchor else range(s + 2)
        flips = (left, range(s + 1, s + 2), right)
        waits = (logical and s == anchor, logical and s == 0)
        yield Spider(number, first_mode + 3 * s, holds, flips, *waits)
