import pytest

from gkp_mbqc.resource import ResourceState, floor_vertices, lattice_vertices


def test_the_floor_counts_groupings():
    assert [2 ** floor_vertices(wires) for wires in (3, 4, 5, 6, 9)] == pytest.approx(
        [1, 4, 10, 10, 280]
    )
    assert [round(floor_vertices(wires)) for wires in (16, 64, 1024)] == [24, 176, 5505]


@pytest.mark.parametrize(
    ("wires", "expected"),
    [
        (3, [36, 34, 18, 36, 30]),
        (4, [51, 43, 41, 65, 56]),
        (64, [3_639, 1_747, 1_309, 1_693, 16_256]),
        (10_000, [2_797_371, 568_595, 398_233, 458_233, 399_980_000]),
        (1_000_000, [581_879_655, 83_304_147, 57_391_471, 63_391_471, 3_999_998_000_000]),
    ],
)
def test_the_vertices_of_a_layer_in_each_design(wires, expected):
    options = [("paper",), ("compact", "waksman"), ("compact",), ("compact", None, True)]
    designs = [ResourceState(wires, 1, *option).vertices_per_layer for option in options]
    assert [*designs, lattice_vertices(wires)] == expected
