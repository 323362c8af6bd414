"""The decoder's kernels, its causality, and the faults that it must survive."""

import math
from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gkp_mbqc import GKPMBQCError, ResourceState
from gkp_mbqc.fault_tolerance.passive._layout import spider_values
from gkp_mbqc.fault_tolerance.passive.codes import COLOUR, DEFAULT_LADDER, STEANE
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.expansion import expand
from gkp_mbqc.fault_tolerance.passive.graphs import ResourceGraph
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.sampling import GraphRun, Neighbourhood
from gkp_mbqc.gkp import spiders


def decoder_of(codes, variance):
    return Decoder(codes, PortVariances.uniform(variance))


def normals(rows, shots, seed=0):
    return np.random.default_rng(seed).standard_normal((rows, shots), np.float32)


def test_the_kernel_decodes_each_spider_as_numpy_does():
    decoder, vertex = decoder_of((STEANE,), 0.05), expand((STEANE,), 1)
    for seed in range(10):
        outcomes = 3 * normals(vertex.num_modes, 8, seed)
        decoder.read(1, outcomes)
        bits = np.unpackbits(decoder._ports[1].bits[:, None], axis=1, bitorder="little")
        odds = decoder._ports[1].odds
        for number, spider in enumerate(vertex.spiders):
            ports, legs = outcomes[spider.modes], len(spider.modes)
            total, *modes = spider_values(number)[: legs + 1]
            parity, sum_odds = spiders.decode_sum(ports[0], legs, 0.05)
            parities, leg_odds = spiders.decode_differences(ports[1:], 0.05)
            assert np.array_equal(bits[total], parity)
            assert np.array_equal(bits[modes] ^ bits[modes[0]], parities ^ parities[0])
            np.testing.assert_allclose(odds[total], sum_odds, rtol=1e-3)
            np.testing.assert_allclose(odds[modes[3 - legs :]], leg_odds[3 - legs :], rtol=1e-3)


@pytest.mark.parametrize("codes", [(STEANE,), (STEANE.made_bare(),), (COLOUR,)], ids=str)
def test_at_level_1_the_odds_are_the_share_that_is_wrong(codes):
    hood = Neighbourhood(decoder_of(codes, 0.042), 2)
    signed = hood.log_odds(normals(hood.size, 16_000))
    claimed = np.sum(1 / (1 + np.exp(abs(signed))))
    assert abs(np.sum(signed < 0) - claimed) < 3 * math.sqrt(claimed)


@pytest.mark.parametrize("level", [1, 2, 3])
def test_no_port_that_waits_for_a_neighbours_basis_is_read(level):
    codes = (STEANE,) * level
    hood = Neighbourhood(decoder_of(codes, 0.04), 3)
    waiting = np.array([s.first_mode for s in expand(codes, 3).spiders if s.waits_for_basis])
    numbers = normals(hood.size, 8)
    before = hood.log_odds(numbers)
    for member in hood.members[1:]:
        numbers[member.start + waiting] = np.nan
    assert np.array_equal(hood.log_odds(numbers), before)
    numbers[waiting] = normals(len(waiting), 8, seed=1)
    assert (hood.log_odds(numbers) != before).all()


def test_a_run_makes_only_the_neighbours_of_what_it_has_read_and_forgets_the_past():
    resource, made = ResourceState(2, 6), []
    graph = ResourceGraph(resource)

    def draw(vertex, ports):
        made.append(vertex)
        return normals(ports, 3, vertex)

    run, near = GraphRun(decoder_of((STEANE,), 0.04), graph.neighbours, draw), set()
    for vertex in range(resource.num_vertices):
        run.read(vertex, True)
        near |= {vertex, *graph.neighbours(vertex)}
        assert sorted(made) == sorted(near)
        assert len(run._live) <= resource.vertices_per_layer
    assert not run._live


def test_each_shot_has_its_own_basis_and_ignores_the_other_shots():
    decoder, in_x = decoder_of((STEANE, STEANE), 0.042), np.arange(21) % 3 == 0

    def read(bases, shots=slice(None)):
        run = GraphRun(decoder, lambda v: [1 - v], lambda v, n: normals(n, 21, v)[:, shots])
        return run.read(0, bases)

    assert np.array_equal(read(in_x), np.where(in_x, read(True), read(False)))
    assert np.array_equal(read(True)[5:12], read(True, slice(5, 12)))


@pytest.mark.parametrize("basis", ["X", "Z"])
def test_no_one_fault_of_a_sum_or_a_difference_fails_two_levels(basis):
    """Each shot moves one spider to a nearest lattice point, where it looks quite certain."""
    codes, variance = (STEANE, STEANE), 0.018
    hood = Neighbourhood(decoder_of(codes, variance), 2, basis)
    shifts = spiders.interferometer(3) * math.sqrt(math.pi / variance)
    firsts = range(0, hood.size, 3)
    faults = [np.array([shifts[0, 0], 0, 0]), *(np.r_[0, shifts[1:, leg]] for leg in range(3))]
    numbers = np.zeros((hood.size, 4 * len(firsts)), np.float32)
    for shot, (first, fault) in enumerate(product(firsts, faults)):
        numbers[first : first + 3, shot] = fault
    assert hood.log_odds(numbers).min() > 10


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.data())
def test_no_two_differences_of_one_lowest_block_weaken_three_levels(data):
    """Such a pair flips many blocks at once, and looks in each like one wrong wire."""
    hood, variance = _three_levels()
    vertex = expand(hood.decoder.codes, 4)
    block = data.draw(st.integers(0, len(vertex.nodes[2]) - 1))
    wires = data.draw(st.permutations(vertex.wires(2, block)))[:2]
    place, leg = data.draw(st.integers(0, 8)), data.draw(st.integers(0, 2))
    step = spiders.interferometer(3)[1:, leg] * math.sqrt(math.pi / variance)
    numbers = np.zeros((hood.size, 8), np.float32)
    for wire in wires:
        chain = [spider for spider in vertex.spiders if spider.node == wire]
        first = hood.members[1].start + chain[min(place, len(chain) - 1)].first_mode
        numbers[first + 1 : first + 3] = np.outer(step, np.linspace(0.5, 0.85, 8))
    assert hood.log_odds(numbers).min() > 100


@cache
def _three_levels():
    return Neighbourhood(decoder_of(DEFAULT_LADDER[:3], 0.0265), 4), 0.0265


def test_log_odds_keep_growing_far_below_the_range_of_float32():
    medians = []
    for variance in (0.03, 0.027, 0.024):
        hood = Neighbourhood(decoder_of((STEANE,) * 3, variance), 2)
        signed = hood.log_odds(normals(hood.size, 16))
        assert len(set(signed)) == 16
        medians.append(np.median(signed))
    assert medians[0] < medians[1] < medians[2]
    assert medians[2] > 110


@pytest.mark.parametrize("variance", [5e-5, 0.004, 0.25, 50])
def test_any_variance_gives_finite_odds(variance):
    hood = Neighbourhood(decoder_of((STEANE,) * 3, variance), 2)
    numbers = normals(hood.size, 8)
    assert np.isfinite(hood.log_odds(numbers * np.float32(0.3 / variance**0.5))).all()
    signed = hood.log_odds(numbers)
    assert np.isfinite(signed).all()
    assert (signed > 100).all() == (variance < 0.01)


def test_a_level_helps_below_the_threshold_and_harms_above_it():
    def failures(level, variance):
        hood = Neighbourhood(decoder_of((STEANE,) * level, variance), 4)
        return hood.count_failures(1000, np.random.default_rng(level))

    assert failures(3, 0.0397) < failures(2, 0.0397) / 2
    assert failures(2, 0.047) > failures(1, 0.047)


def test_arrays_of_the_wrong_shape_are_refused():
    decoder = decoder_of((STEANE,), 0.04)
    with pytest.raises(GKPMBQCError, match="72 ports"):
        decoder.read(2, np.zeros((71, 8)))
    with pytest.raises(GKPMBQCError, match="needs that many neighbours"):
        decoder.log_odds_x(decoder.read(2, np.zeros((72, 8))), [])
