from collections import Counter

import networkx as nx
import numpy as np
import pytest

from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.resource import DESIGNS, NETWORKS, ResourceState
from gkp_mbqc.resource.state import period_of
from tests.resource.colorings import assert_degree_and_colorings

KINDS = [(design, network, False) for design in DESIGNS for network in NETWORKS]
KINDS += [("compact", network, True) for network in ("grouping", "waksman")]


@pytest.mark.parametrize(
    ("wires", "comparators", "vertices", "hyperedges", "waksman"),
    [
        (1, 0, 3, 4, 0),
        (3, 3, 36, 58, 3),
        (5, 9, 78, 114, 8),
        (8, 19, 156, 228, 17),
        (16, 63, 471, 678, 49),
        (64, 543, 3639, 5062, 321),
        (100, 1104, 7221, 9958, 573),
        (1024, 24063, 150519, 204102, 9217),
    ],
)
def test_counts_of_the_papers_resource(wires, comparators, vertices, hyperedges, waksman):
    resource = ResourceState(wires, 7)
    assert resource.num_switches == comparators
    assert resource.num_vertices == wires + 7 * vertices
    assert resource.num_hyperedges == 7 * hyperedges
    assert resource.num_ccz == 7 * (wires // 3)
    assert ResourceState(wires, 1, network="waksman").num_switches == waksman


@pytest.mark.parametrize(("wires", "most"), [(16, 320), (64, 1800), (1024, 45100)])
def test_compact_layers_are_small(wires, most):
    waksman = ResourceState(wires, 1, "compact", "waksman").vertices_per_layer
    assert ResourceState(wires, 1, "compact").vertices_per_layer < waksman <= most


@pytest.mark.parametrize(("design", "network", "phases"), KINDS)
def test_formulas_count_what_is_built(design, network, phases):
    for wires in [*range(1, 70), 127, 257, 1000]:
        resource = ResourceState(wires, 1, design, network, phases)
        layer = period_of(resource)
        assert layer.num_vertices == resource.vertices_per_layer, wires
        assert len(layer.hyperedges) == resource.hyperedges_per_layer, wires
        assert sorted(layer.order) == list(range(layer.num_vertices))


@pytest.mark.parametrize(("design", "network", "phases"), KINDS)
@pytest.mark.parametrize("wires", [1, 2, 3, 4, 8, 13, 23])
def test_degree_and_colourings(design, network, phases, wires):
    resource = ResourceState(wires, 3, design, network, phases)
    assert_degree_and_colorings(resource)

    states = Counter(resource.vertex_states())
    assert states["T"] == resource.num_magic_vertices == 3 * wires * phases
    assert states["S"] == resource.num_s_vertices and states.total() == resource.num_vertices


def test_networkx_export():
    resource = ResourceState(7, 2)
    graph = resource.to_networkx()
    assert len(graph) == resource.num_vertices and nx.is_connected(graph)
    kinds = Counter(kind for *_, kind in graph.edges(data="kind"))
    assert kinds == {"cz": resource.num_hyperedges - 4, "ccz": 12}
    assert len(graph.graph["ccz"]) == 4


def test_huge_resources_are_counted_but_not_listed():
    resource = ResourceState(2**20, 10**6)
    assert resource.num_switches == 2**18 * (400 - 20 + 4) - 1
    assert ResourceState(10**9, 10**6, "compact").num_vertices > 10**16
    with pytest.raises(LimitError, match="can be listed"):
        resource.hyperedges()


def test_value_semantics():
    resource = ResourceState(np.int64(3), np.int32(2), network=[(0, 1), (1, 2), (0, 1)])
    assert eval(repr(resource)) == resource != ResourceState(3, 2)
    assert len({ResourceState(3, 2), ResourceState(3, 2, network="odd_even")}) == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 1), "wires must be"),
        ((3, 1.5), "layers must be"),
        ((3, 1, "tiny"), "Unknown design"),
        ((3, 1, "paper", "benes"), "Unknown network"),
        ((3, 1, "paper", None, True), "phase vertices"),
        ((3, 1, "paper", [(0, 1), (1, 2)]), "do not sort the input 1 1 0"),
        ((30, 1, "paper", [(w, w + 1) for w in range(29)]), "do not sort"),
        ((3, 1, "paper", [(0, 3)]), "two different wires"),
        ((3, 1, "paper", [(0, 1, 2)]), "list of pairs"),
        ((3, 1, "paper", 7), "list of pairs"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(GKPMBQCError, match=message):
        ResourceState(*arguments)
