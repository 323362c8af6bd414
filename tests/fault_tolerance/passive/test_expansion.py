"""The codes, the expansion and its counts, against Stim and against listing every part."""

from collections import Counter
from itertools import product

import numpy as np
import pytest
import stim

from gkp_mbqc import GKPMBQCError, LimitError, ResourceState
from gkp_mbqc.fault_tolerance.passive.codes import (
    COLOUR,
    DEFAULT_LADDER,
    STEANE,
    SelfDualCode,
    as_code,
)
from gkp_mbqc.fault_tolerance.passive.counts import resource_parts, vertex_parts
from gkp_mbqc.fault_tolerance.passive.expansion import bell_pairs, expand
from gkp_mbqc.fault_tolerance.passive.graphs import ResourceGraph
from gkp_mbqc.resource.gadgets import GADGETS
from tests.fault_tolerance.passive.stim_check import expanded_circuit, logical_webs

HAMMING = [[1, 1, 1, 1, 0, 0, 0], [1, 1, 0, 0, 1, 1, 0], [1, 0, 1, 0, 1, 0, 1]]
# Steane's code with one qubit made into three, which gives a check of weight 2.
NINE = SelfDualCode([*([*row, row[6], 0] for row in HAMMING[:2]), [1, 0, 1, 0, 1, 0, 1, 0, 0],
                     [0, 0, 0, 0, 0, 0, 0, 1, 1]])  # fmt: skip
RESOURCES = [
    ResourceState(3, 2),
    ResourceState(4, 2, "compact", phases=True),
    ResourceState(9, 3, "compact", slots=1, stores=(6,)),
]


def neighbours_of(resource):
    graph = ResourceGraph(resource)
    return [graph.neighbours(vertex) for vertex in range(resource.num_vertices)]


@pytest.mark.parametrize(("code", "distance"), [(STEANE, 3), (COLOUR, 5), (NINE, 3)])
def test_distance_and_lightest_words_match_a_list_of_every_word(code, distance):
    words = np.arange(1 << code.size)[:, None] >> np.arange(code.size) & 1
    syndromes = (words @ np.transpose(code.matrix) % 2) @ (1 << np.arange(code.rank))
    weights = words.sum(axis=1)
    assert code.distance == distance == weights[(syndromes == 0) & (weights % 2 == 1)].min()
    lightest = [weights[syndromes == s].min() % 2 for s in range(1 << code.rank)]
    assert code.lightest_parity.tolist() == lightest
    assert as_code(code.label) == code
    assert as_code(code.made_bare().label) == code.made_bare() != code


@pytest.mark.parametrize("code", [STEANE, COLOUR, NINE], ids=str)
def test_with_its_sum_check_every_qubit_is_in_an_even_number_of_checks(code):
    assert not any(len(checks) % 2 for checks in code.checks_of)
    assert code.made_bare().checks == code.checks[:-1]


def test_a_redundant_check_is_dropped_and_z_checks_may_be_another_basis():
    total = np.sum(HAMMING, axis=0) % 2
    assert SelfDualCode([*HAMMING, total], [total, *HAMMING[1:]]) == SelfDualCode(HAMMING)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([[1, 1, 0], [0, 1, 1]],), "not self-dual"),
        (([[1, 1, 1]],), "not self-dual"),
        ((HAMMING, np.roll(HAMMING, 1, axis=1)), "not self-dual"),
        ((HAMMING, [[1, 1]]), "not self-dual"),
        (([[1, 1, 1, 1]],), "2 logical qubits"),
        (([[1, 1, 0]],), "distance 1"),
        (([[1, 2, 1]],), "matrix of 0 and 1"),
        (([[1, 1], [1]],), "matrix of 0 and 1"),
        (([],), "matrix of 0 and 1"),
        ((None,), "matrix of 0 and 1"),
    ],
)
def test_a_code_that_cannot_be_used_is_refused_with_the_cause(arguments, words):
    with pytest.raises(GKPMBQCError, match=words):
        SelfDualCode(*arguments)


def test_a_code_with_too_many_syndromes_is_refused():
    with pytest.raises(LimitError, match="at most 23 qubits"):
        SelfDualCode(np.ones((1, 26), int))


@pytest.mark.parametrize("resource", RESOURCES, ids=repr)
def test_the_graph_is_the_resources_own(resource):
    listed = [[] for _ in range(resource.num_vertices)]
    for a, b in (edge for edge in resource.hyperedges() if len(edge) == 2):
        listed[a].append(b)
        listed[b].append(a)
    assert neighbours_of(resource) == [sorted(others) for others in listed]
    assert ResourceGraph(resource).degree_counts() == Counter(map(len, listed))


def test_no_vertex_has_more_than_two_edges_that_wait():
    for gadget in GADGETS:
        edges = [set(edge) - set(gadget.inputs) for edge in gadget.hyperedges if len(edge) == 2]
        from_inputs = Counter(vertex for edge in edges if len(edge) == 1 for vertex in edge)
        assert max(from_inputs.values()) <= 2


@pytest.mark.parametrize("codes", [(STEANE,), (NINE,), (COLOUR, STEANE)], ids=str)
@pytest.mark.parametrize("resource", RESOURCES, ids=repr)
def test_the_formula_counts_every_mode_and_spider(codes, resource):
    vertices = [expand(codes, len(others)) for others in neighbours_of(resource)]
    spiders = [spider for vertex in vertices for spider in vertex.spiders]
    assert resource_parts(codes, resource) == (
        sum(len(spider.holds) for spider in spiders),
        len(spiders),
        sum(spider.waits_for_basis for spider in spiders),
    )


def test_counts_are_instant_at_any_size():
    huge = ResourceState(10**9, 10**12, "compact")
    each = resource_parts((STEANE,) * 6, huge).states / huge.num_vertices
    assert vertex_parts((STEANE,) * 6, 2).states < each < vertex_parts((STEANE,) * 6, 5).states
    assert resource_parts((STEANE,), huge).states > 54 * huge.num_vertices


def test_every_mode_is_in_one_bell_pair():
    codes, neighbours = (STEANE, STEANE), neighbours_of(ResourceState(2, 1))
    modes = sorted(mode for *pair, _ in bell_pairs(codes, neighbours) for mode in pair)
    assert modes == list(range(resource_parts(codes, ResourceState(2, 1)).states))


def assert_deterministic(codes, neighbours, in_x):
    circuit = expanded_circuit(codes, neighbours, in_x)
    circuit.detector_error_model()
    assert circuit.num_observables == len(list(logical_webs(neighbours, in_x)))
    return circuit


def test_stim_would_notice_a_missing_h():
    lines = str(expanded_circuit((STEANE,), [[1], [0]], [True, False])).splitlines()
    lines[2] = lines[2].rpartition(" ")[0]
    with pytest.raises(ValueError, match="non-deterministic"):
        stim.Circuit("\n".join(lines)).detector_error_model()


@pytest.mark.parametrize("resource", RESOURCES, ids=repr)
def test_stim_finds_a_resource_deterministic_in_both_bases(resource):
    neighbours = neighbours_of(resource)
    in_x = np.random.default_rng(3).random(len(neighbours)) < 0.5
    for bases in (in_x, ~in_x):
        circuit = assert_deterministic((STEANE,), neighbours, bases.tolist())
        # Each vertex has three syndrome bits, and the sum of the checks of each one that it sees.
        seen = sum(len(others) for others, is_x in zip(neighbours, bases, strict=True) if is_x)
        assert circuit.num_detectors == 4 * len(neighbours) + seen
        assert circuit.num_observables > 0


@pytest.mark.parametrize("codes", [(STEANE, STEANE), (COLOUR, STEANE), (NINE, COLOUR)], ids=str)
def test_stim_finds_two_levels_deterministic(codes):
    neighbours = neighbours_of(ResourceState(3 if codes == (STEANE, STEANE) else 1, 1))
    in_x = np.arange(len(neighbours)) % 3 == 0
    webs = [assert_deterministic(codes, neighbours, b).num_observables for b in (in_x, ~in_x)]
    assert sum(webs) > 0


def test_stim_finds_three_levels_deterministic():
    webs = [
        assert_deterministic(DEFAULT_LADDER[:3], [[1], [0]], in_x).num_observables
        for in_x in product((True, False), repeat=2)
    ]
    assert webs == [0, 1, 1, 0]
