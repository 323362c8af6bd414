"""What every resource must have, whatever its design."""

from collections import Counter


def assert_degree_and_colorings(resource):
    """No edge comes twice, no vertex has over five, and both colourings are proper."""
    hyperedges = resource.hyperedges()
    degrees = Counter(vertex for edge in hyperedges for vertex in edge)
    assert sorted(degrees) == list(range(resource.num_vertices)) and max(degrees.values()) <= 5
    assert len({frozenset(edge) for edge in hyperedges}) == resource.num_hyperedges
    assert sum(len(edge) == 3 for edge in hyperedges) == resource.num_ccz

    edge_colors, vertex_colors = resource.edge_coloring(), resource.vertex_coloring()
    assert set(edge_colors) <= set(range(5)) and set(vertex_colors) == set(range(3))
    ends = [(v, color) for edge, color in zip(hyperedges, edge_colors, strict=True) for v in edge]
    assert len(set(ends)) == len(ends)
    assert len(vertex_colors) == resource.num_vertices
    assert all(len({vertex_colors[v] for v in edge}) == len(edge) for edge in hyperedges)
