"""The parts of the passive optics, by formula, at any size."""

from __future__ import annotations

from collections import Counter
from functools import lru_cache
from math import prod
from typing import NamedTuple

from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.expansion import chain_sizes, child_degrees
from gkp_mbqc.fault_tolerance.passive.graphs import ResourceGraph
from gkp_mbqc.resource.state import ResourceState

_MOST_BUILT_VERTICES = 1_000_000


class OpticalParts(NamedTuple):
    """What is used, counting a part once each time that light passes it.

    Attributes:
        states: GKP states, all of them qunaughts. Each ends in one homodyne readout.
        spiders: The interferometers.
        waiting_ports: The sum ports that wait for a basis.
    """

    states: int
    spiders: int
    waiting_ports: int

    @property
    def beam_splitters(self) -> float:
        """One for each Bell pair, and in each spider one fewer than its modes."""
        return self.states / 2 + self.states - self.spiders


@lru_cache(maxsize=256)
def vertex_parts(codes: Ladder, degree: int) -> OpticalParts:
    """The parts of one vertex. It has half of each Bell pair on its edges.

    Examples:
        >>> from gkp_mbqc.fault_tolerance.passive.codes import DEFAULT_LADDER
        >>> vertex_parts(DEFAULT_LADDER[:3], 4)
        OpticalParts(states=17664, spiders=5888, waiting_ports=343)
    """
    nodes = Counter({degree: 1})
    for code in codes:
        children = Counter[int]()
        for parent, count in nodes.items():
            for child in child_degrees(code, parent):
                children[child] += count
        nodes = children
    chains = [(chain_sizes(legs), count) for legs, count in nodes.items()]
    return OpticalParts(
        sum(sum(sizes) * count for sizes, count in chains),
        sum(len(sizes) * count for sizes, count in chains),
        prod(code.size for code in codes),
    )


def graph_parts(codes: Ladder, vertices: int, edges: int, leaves: int = 0) -> OpticalParts:
    """The parts of any graph, of which `leaves` vertices have one edge and none has fewer.

    From degree 2 on, each further edge of a vertex adds the same parts.
    """
    one, two, three = (vertex_parts(codes, degree) for degree in (1, 2, 3))
    others = vertices - leaves
    further_edges = 2 * edges - leaves - 2 * others
    parts = zip(one, two, three, strict=True)
    return OpticalParts(*(leaves * a + others * b + further_edges * (c - b) for a, b, c in parts))


def resource_parts(codes: Ladder, resource: ResourceState) -> OpticalParts:
    """The parts of a resource's vertices and edges. Its magic states are not among them.

    Leaves matter only at level 1, where some of their nodes have two legs. There, if a period is
    too large to build, every input and output is taken for a leaf, which gives an upper bound.
    """
    if len(codes) > 1:
        leaves = 0
    elif resource.vertices_per_period <= _MOST_BUILT_VERTICES:
        leaves = ResourceGraph(resource).degree_counts().get(1, 0)
    else:
        leaves = resource.num_magic_vertices + resource.num_s_vertices + 2 * resource.wires
    edges = resource.num_hyperedges - resource.num_ccz
    return graph_parts(codes, resource.num_vertices, edges, leaves)
