from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.resource import ResourceState
from gkp_mbqc.resource.state import network_of, period_of
from gkp_mbqc.simulation import Source, simulate_verification
from tests.resource.colorings import assert_degree_and_colorings


def narrow(wires, slots, layers=1, phases=False):
    return ResourceState(wires, layers, "compact", phases=phases, slots=slots)


def assert_fetches(network, targets, slots):
    """Follow each qubit through the padded steps, layer after layer."""
    crossed, positions = network.route_layers(np.array(targets, np.int32))
    held = list(range(network.wires))
    for wanted, settings, after in zip(targets, crossed.tolist(), positions[1:], strict=True):
        steps, settings = Counter(), iter(settings)
        for first, second in network.padded_steps.tolist():
            steps.update(held[wire] for wire in (first, second) if wire >= 0)
            if second >= 0 and next(settings):
                held[first], held[second] = held[second], held[first]
        assert not any(count % 2 for count in steps.values())
        assert after[held].tolist() == list(range(network.wires))
        triples = [{wanted[qubit] // 3 for qubit in held[3 * k : 3 * k + 3]} for k in range(slots)]
        assert sorted(map(list, triples)) == [[slot] for slot in range(slots)]


@pytest.mark.parametrize(("wires", "slots"), [(n, k) for k in (1, 2, 3) for n in range(3 * k, 13)])
def test_every_set_of_wires_is_fetched(wires, slots):
    network = network_of(narrow(wires, slots))
    for chosen in combinations(range(wires), 3 * slots):
        order = [*chosen, *(wire for wire in range(wires) if wire not in chosen)]
        assert_fetches(network, [np.argsort(order)], slots)


@pytest.mark.parametrize(("wires", "slots"), [(24, 3), (37, 1), (50, 4), (99, 33), (200, 21)])
def test_layer_after_layer_keeps_its_triples(wires, slots):
    rng = np.random.default_rng(wires)
    targets = [rng.permutation(wires) for _ in range(20)]
    assert_fetches(network_of(narrow(wires, slots)), targets, slots)


def test_formulas_count_what_is_built():
    sizes = [(wires, slots) for wires in range(3, 50) for slots in range(1, wires // 3 + 1)]
    for wires, slots in [*sizes, (257, 6), (1000, 2), (1400, 1), (1023, 100)]:
        resource = narrow(wires, slots, phases=wires % 5 == 0)
        layer = period_of(resource)
        assert layer.num_vertices == resource.vertices_per_layer, (wires, slots)
        assert len(layer.hyperedges) == resource.hyperedges_per_layer, (wires, slots)


@pytest.mark.parametrize("wires", [1400, 10**6 + 1, 10**15])
def test_one_slot_takes_seven_and_a_half_vertices_a_wire(wires):
    resource = narrow(wires, 1, layers=10**9)
    assert resource.vertices_per_layer / wires == pytest.approx(7.5, abs=0.02)
    assert resource.num_ccz == 10**9


@pytest.mark.parametrize("phases", [False, True])
@pytest.mark.parametrize(("wires", "slots"), [(3, 1), (4, 1), (6, 2), (13, 1), (22, 2), (29, 7)])
def test_degree_and_colourings(wires, slots, phases):
    resource = narrow(wires, slots, 3, phases)
    assert_degree_and_colorings(resource)
    assert resource.vertex_states().count("T") == resource.num_magic_vertices == 9 * slots * phases


def test_verification():
    assert simulate_verification(narrow(8, 2, 2), 300, seed=1).accepted
    assert not simulate_verification(narrow(8, 2, 2), 300, Source(0.01), seed=1).accepted


def test_value_semantics():
    resource = narrow(6, np.int64(2))
    assert eval(repr(resource)) == resource and type(resource.slots) is int
    assert len({resource, narrow(6, 2), narrow(6, 1), narrow(6, None)}) == 3


@pytest.mark.parametrize(
    ("wires", "options", "message"),
    [
        (8, {"slots": 3}, "More slots than fit.*at most 2"),
        (2, {"slots": 1}, "More slots than fit.*3 wires or more"),
        (8, {"slots": 1, "design": "paper"}, "Only the compact design has slots"),
        (8, {"slots": 1, "network": "waksman"}, "network of their own"),
        (8, {"slots": "auto"}, "needs a circuit"),
        *[(8, {"slots": bad}, "slots must be a whole number") for bad in (0, 1.5, True, "2")],
    ],
)
def test_bad_slots(wires, options, message):
    with pytest.raises(GKPMBQCError, match=message):
        ResourceState(wires, 1, **{"design": "compact"} | options)
