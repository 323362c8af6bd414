from collections import Counter

import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import gkp_mbqc as gm
from gkp_mbqc.drawing import plot_pattern, plot_resource
from gkp_mbqc.resource.period import Period
from tests.drawing.support import counts, markers, mixed_circuit, note, strokes, texts, wide_pattern

RESOURCES = [
    gm.ResourceState(1, 1),
    gm.ResourceState(2, 2, "compact"),
    gm.ResourceState(5, 2),
    gm.ResourceState(7, 2, "compact", phases=True),
    gm.ResourceState(4, 2, "compact", "waksman"),
    gm.ResourceState(5, 2, "compact", phases=True, slots=1),
    gm.ResourceState(7, 2, "compact", slots=1, stores="5:2,fan-out:2"),
    gm.ResourceState(3, 2, network=[(0, 1), (1, 2), (0, 1)]),
]
BASES = ["measured in Z", "measured in X", "X or Z, adaptively", "X or Z, adaptively"]


def fingerprint(edges, vertex_labels=None, edge_labels=None):
    """The same for any two labelled hypergraphs that differ only in their vertices' names."""
    graph = nx.Graph()
    for index, edge in enumerate(edges):
        graph.add_node(("edge", index), label=f"edge {edge_labels and edge_labels[index]}")
        for vertex in edge:
            graph.add_node(vertex, label=str(vertex_labels and vertex_labels[vertex]))
            graph.add_edge(("edge", index), vertex)
    return nx.weisfeiler_lehman_graph_hash(graph, node_attr="label", iterations=8)


def drawn_edges(figure):
    return [edge for edges in strokes(figure).values() for edge in edges]


def drawn_labels(figure):
    return {point: label for label, points in markers(figure).items() for point in points}


@pytest.mark.parametrize("resource", RESOURCES, ids=repr)
def test_the_drawn_hypergraph_is_the_resource_with_its_colours(resource):
    edges = resource.hyperedges()
    plain = plot_resource(resource, layers=2)
    assert len(set(markers(plain)["vertex"])) == resource.num_vertices
    assert counts(strokes(plain))["CCZ hyperedge"] == resource.num_ccz
    assert fingerprint(drawn_edges(plain)) == fingerprint(edges)
    assert len(texts(plain, "state")) == resource.num_magic_vertices + resource.num_s_vertices
    assert "shown" not in note(plain)

    figure = plot_resource(resource, "vertex_colors", layers=2)
    colors = [f"colour {color}" for color in resource.vertex_coloring()]
    assert fingerprint(drawn_edges(figure), drawn_labels(figure)) == fingerprint(edges, colors)

    figure = plot_resource(resource, "edge_colors", layers=2)
    drawn = [int(label[-1]) for label, lines in strokes(figure).items() for _ in lines]
    assert fingerprint(drawn_edges(figure), None, drawn) == fingerprint(
        edges, None, resource.edge_coloring()
    )


def test_colour_is_never_the_only_cue():
    resource = gm.ResourceState(3, 1)
    lines = plot_resource(resource, "vertex_colors").axes[0].lines
    assert len({line.get_marker() for line in lines if line.get_linestyle() == "None"}) == 3
    edges = plot_resource(resource, "edge_colors").axes[0].collections
    assert len({str(e.get_linestyle()) for e in edges if "CCZ" not in e.get_label()}) == 5


@pytest.mark.parametrize("design", ["paper", "compact"])
def test_each_vertex_shows_its_basis(design):
    circuit = gm.Circuit(4)
    circuit.h(1)
    circuit.ccx(0, 3, 1)
    pattern = gm.compile_pattern(circuit, design)
    figure = plot_pattern(pattern, layers=pattern.resource.layers)
    edges = pattern.resource.hyperedges()
    assert fingerprint(drawn_edges(figure), drawn_labels(figure)) == fingerprint(
        edges, [BASES[basis] for basis in pattern.bases]
    )
    removed = sum(len(edge) == 2 and not pattern.bases[list(edge)].all() for edge in edges)
    assert counts(strokes(figure))["removed by Z"] == removed
    assert Counter(texts(figure, "gate")) == {"CCZ": 3, "H": 1}
    assert texts(figure, "qubit") == ["q0", "q1", "q2", "q3"]


def test_a_later_layer_shows_its_own_bases_and_a_conditional_gate_is_adaptive():
    pattern = gm.compile_pattern(mixed_circuit(), "compact")
    layer, size = pattern.branches[0].layer, pattern.resource.vertices_per_layer
    figure = plot_pattern(pattern, first_layer=layer, layers=1)
    expected = Counter(BASES[basis] for basis in pattern.bases[layer * size :][: size + 5])
    # H differs from the identity only in the basis of vertex a.
    expected.update({"measured in Z": -1, "X or Z, adaptively": 1})
    assert counts(markers(figure)) == expected
    assert "H?" in texts(figure, "gate")
    assert f"Layer {layer} shown, of {pattern.resource.layers}" in note(figure)


def test_catalysts_are_named():
    pattern = gm.compile_pattern(mixed_circuit())
    assert texts(plot_pattern(pattern), "qubit")[5:] == ["S catalyst", "T catalyst"]
    assert texts(plot_resource(pattern), "state") == ["S", "T"]


@pytest.mark.parametrize("design", ["paper", "compact"])
def test_a_huge_resource_is_summarised_without_being_built(design, monkeypatch):
    build = Period.__init__

    def only_small(self, wires, *arrays):
        assert wires <= 6
        build(self, wires, *arrays)

    monkeypatch.setattr(Period, "__init__", only_small)
    resource = gm.ResourceState(10**9, 10**12, design)
    figure = plot_resource(resource, "edge_colors", first_layer=10**11, layers=10**9)
    assert 0 < counts(markers(figure))["vertex"] < 1000
    for words in (f"{resource.num_vertices:,} vertices", "first 6 wires", "Too wide to colour"):
        assert words in note(figure)


def test_a_wide_pattern_shows_the_gates_of_its_first_wires():
    figure = plot_pattern(wide_pattern(), first_layer=1, layers=1)
    assert counts(markers(figure)).total() == 6 + 6 + 2 * 18
    assert texts(figure, "gate") == ["CCZ"] * 3
    assert "Layer 1 shown" in note(figure)


def test_a_wide_narrow_pattern_shows_its_slot():
    circuit = gm.Circuit(40)
    circuit.ccx(3, 39, 17)
    figure = plot_pattern(gm.compile_pattern(circuit, "compact", slots=1))
    assert "1 slot" in note(figure) and "The first 3 wires shown, of 40" in note(figure)
    assert Counter(texts(figure, "gate")) == {"CCZ": 3, "H": 2}
    huge = plot_resource(gm.ResourceState(10**9, 10, "compact", slots=5))
    assert "5 slots" in note(huge) and "The first 6 wires" in note(huge)


def test_each_box_of_wide_stores_names_its_own_layers_switches():
    resource = gm.ResourceState(10**9, 10, "compact", slots=1, stores="24:4,6:2,fan-out:4")
    words = [text.get_text() for text in plot_resource(resource, layers=4).axes[0].texts]
    switches = [int(w.split()[2].replace(",", "")) for w in words if w.startswith("network of")]
    assert sum(switches) == 4 * resource.num_switches and words.count("fan-out") == 1
    assert switches[0] > switches[2] > switches[1] == switches[3]


def test_it_draws_on_the_callers_axes_and_a_title_stays_text():
    figure = Figure()
    ax = figure.add_subplot()
    assert plot_resource(RESOURCES[2], first_layer=np.int64(1), title="$a^$", ax=ax) is figure
    assert ax.get_title("left") == r"\$a^\$"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: plot_resource(gm.Circuit(1)), "not a Circuit"),
        (lambda: plot_pattern(RESOURCES[0]), "not a ResourceState"),
        (lambda: plot_resource(RESOURCES[0], "bases"), "Choose one of"),
        (lambda: plot_resource(RESOURCES[2], first_layer=2), "from 0 to 1"),
        (lambda: plot_resource(RESOURCES[2], layers=0), "1 or more"),
    ],
)
def test_bad_arguments_are_explained(call, cause):
    with pytest.raises(gm.GKPMBQCError, match=cause):
        call()
