import math
import pickle
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.resource import Ladder, ResourceState
from gkp_mbqc.resource.state import period_of, stores_of
from gkp_mbqc.resource.waiting import wire_groups
from gkp_mbqc.simulation import Source, simulate_verification
from tests.ladders import ladders
from tests.resource.colorings import assert_degree_and_colorings


def stored(wires, layers, stores, slots=1, phases=False):
    return ResourceState(wires, layers, "compact", phases=phases, slots=slots, stores=stores)


@pytest.mark.parametrize(("wires", "most"), [(1400, 900), (100_000, 2200)])
def test_a_layer_of_many_wires_is_small(wires, most):
    resource = stored(wires, 10**6, "auto")
    assert resource.num_vertices / 10**6 <= most
    assert resource.ladder.stays is None and resource.period == resource.stores[0] // 3


def test_a_layer_grows_as_the_square_of_a_logarithm():
    sizes = [10**power for power in range(3, 16, 3)]
    shares = [stored(n, 1000 * n, "auto").vertices_per_layer / math.log2(n) ** 2 for n in sizes]
    assert min(shares) > 5.5 and max(shares) < 6.5


def test_auto_never_costs_more_than_no_stores():
    for wires in (3, 7, 16, 100, 1400):
        for layers in (1, 2, 7, 100):
            plain, auto = stored(wires, layers, None), stored(wires, layers, "auto")
            assert auto.num_vertices <= plain.num_vertices and auto.layers >= layers
            assert auto.stores is not None or auto == plain


def test_padding_is_counted():
    resource = stored(100, 25, (72, 24, 9), slots=1, phases=True)
    assert (resource.period, resource.layers, resource.num_ccz) == (24, 48, 48)
    assert resource.num_magic_vertices == resource.num_s_vertices == 3 * 48
    assert resource.with_layers(49) == stored(100, 72, (72, 24, 9), phases=True)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(ladders(most_wires=24), st.booleans())
def test_counts_degree_and_colours_of_any_ladder(drawn, phases):
    wires, slots, ladder = drawn
    resource = stored(wires, 1, ladder, slots, phases)
    resource = resource.with_layers(2 * resource.period)
    assert_degree_and_colorings(resource)
    assert resource.vertex_states().count("T") == resource.num_magic_vertices
    assert stores_of(resource).vertices_per_period(phases) == resource.vertices_per_period


def walked_rests(resource):
    """For each wire, the most vertices that are measured between two of its gadgets."""
    times, now = defaultdict(list), 0
    for gadget, _, wires, _ in [*period_of(resource)] * 2:
        now += gadget.num_measured
        for wire in wires:
            times[wire].append(now)
    return [max(np.diff(times[wire])) for wire in range(resource.wires)]


def assert_rests_bounded(resource, slack):
    rests, groups = walked_rests(resource)[::-1], wire_groups(resource)
    edges = np.cumsum([0, *(group.wires for group in groups)])
    assert edges[-1] == resource.wires
    assert [group.passes for group in groups] == sorted(group.passes for group in groups)
    for group, (first, last) in zip(groups, pairwise(edges), strict=True):
        bound = (resource.num_vertices - resource.wires) / group.passes
        assert max(rests[first:last]) <= bound * (1 + 1e-9) <= slack * max(rests[first:last])


@settings(max_examples=40, deadline=None, derandomize=True)
@given(ladders(most_wires=60))
def test_no_wire_rests_longer_than_its_group_says(drawn):
    wires, slots, ladder = drawn
    assert_rests_bounded(stored(wires, 50, ladder, slots), math.inf)


@pytest.mark.parametrize("stores", ["auto", "96:256,24:32,6:4,fan-out:16"])
def test_the_bound_on_rests_is_close(stores):
    assert_rests_bounded(stored(400, 10_000, stores), 3)


def test_verification():
    resource = stored(8, 4, "6:2,fan-out:2")
    assert simulate_verification(resource, 100, seed=1).accepted
    assert not simulate_verification(resource, 100, Source(0.01), seed=1).accepted


def test_every_way_to_write_a_ladder():
    same = [(72, 24, 9), [72, 24, 9, 3], np.array([72, 24, 9]), "72, 24, 9", "72:24,24:8,9:3"]
    assert len({stored(100, 24, stores) for stores in [*same, Ladder((72, 24, 9))]}) == 1
    assert stored(100, 24, (3,)) == stored(100, 24, ()) == stored(100, 24, None)
    for stores in (same[0], Ladder((72, 24), (60, 20), 10)):
        resource = stored(100, 24, stores)
        assert eval(repr(resource)) == pickle.loads(pickle.dumps(resource)) == resource
        assert resource != stored(100, resource.layers, None)


@pytest.mark.parametrize(
    ("stores", "slots", "message"),
    [
        ((24, 72), 1, "do not nest"),
        ((24, 24), 1, "do not nest"),
        ((100, 9), 1, "does not fit: it must be smaller"),
        ((24, 2), 1, "does not fit: slots=1 takes 3"),
        ((24, 5), 2, "does not fit: slots=2 takes 6"),
        ((24, 9), None, "there are no slots"),
        ("auto", None, "there are no slots"),
        ("24:4,9:8", 1, "stays do not nest"),
        ("24:4,9", 1, "a stay for every store"),
        ("24:4,3:2", 1, "more than the 3 wires"),
        ("24,fan-out:9", 1, "does not fit in the period of 8"),
        ("24,fan-out:2", 2, "exactly one slot"),
        *[(text, 1, "not a ladder") for text in ("many", "", "24,,9", "24:2:1", "24,fan-out")],
        *[(bad, 1, 'must be "auto", or') for bad in (24, True, 2.5)],
        *[(bad, 1, "whole number") for bad in ((24, 0), (24.5,), ((24, 8),), "fan-out:2")],
    ],
)
def test_bad_stores(stores, slots, message):
    with pytest.raises(GKPMBQCError, match=message):
        stored(100, 10, stores, slots)


def test_a_period_too_long_to_build_is_still_counted():
    resource = stored(100, 1, f"24:{10**10}")
    assert resource.num_ccz == 10**10
    with pytest.raises(LimitError, match="shorter stay"):
        period_of(resource)
