"""Codes and their blocks. test_stim_export.py has Stim check the same detectors."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from gkp_mbqc import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.foliated import CSSCode, colour_code, surface_code
from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation

FOUR = CSSCode([[1, 1, 1, 1]], [[1, 1, 1, 1]])
REPETITION = CSSCode(np.zeros((0, 3)), [[1, 1, 0], [0, 1, 1], [1, 0, 1], [0, 0, 0]])
CODES = [surface_code(2), surface_code(3), colour_code(3), FOUR, REPETITION]


def span(rows):
    sums = {0}
    for row in rows.toarray():
        word = sum(int(bit) << k for k, bit in enumerate(row))
        sums |= {other ^ word for other in sums}
    return sums


@pytest.mark.parametrize("code", CODES)
def test_logicals_and_checks_span_all_that_commutes(code):
    words = np.arange(1 << code.num_qubits)
    bits = words[:, None] >> np.arange(code.num_qubits) & 1
    for own, logicals, other in (
        (code.x_checks, code.x_logicals, code.z_checks),
        (code.z_checks, code.z_logicals, code.x_checks),
    ):
        commuting = set(words[~(bits @ other.toarray().T % 2).any(axis=1)].tolist())
        assert span(sparse.vstack([own, logicals])) == commuting
        assert len(commuting) == len(span(own)) << code.num_logicals


def test_a_code_is_a_value():
    same = CSSCode(sparse.csc_matrix(np.ones((1, 4))), np.ones((1, 4), bool))
    assert len({FOUR, same, pickle.loads(pickle.dumps(FOUR))}) == 1
    assert CSSCode([[1, 1, 1, 1]], [[1, 1, 0, 0]]) != FOUR


@pytest.mark.parametrize(
    ("x", "z", "message"),
    [
        ([[0, 0, 0], [1, 1, 0]], [[0, 1, 1]], "X check 1 and Z check 0, counted from 0, do not"),
        ([[1, 1]], [[1, 1]], "no logical qubit"),
        ([[1, 1]], [[1, 1, 0]], "2 columns and the Z checks have 3"),
        ([[2, 0]], [[0, 1]], "X checks must be a matrix of zeros and ones"),
        ([[1, 1]], [[np.nan, 1]], "Z checks must be a matrix"),
        ([[1, 1], [1]], [[1, 1]], "must be a matrix"),
        ([1, 1], [1, 1], "must be a matrix"),
        ("1100", None, "must be a matrix"),
        (np.ones((1, 32)), np.ones((1, 32)), "32 ones, past the limit"),
    ],
)
def test_what_is_no_code_is_refused(x, z, message):
    with pytest.raises(GKPMBQCError, match=message):
        CSSCode(x, z)


@pytest.mark.parametrize(
    "make",
    [
        lambda: CSSCode(sparse.coo_array((5, 10**9)), [[1]]),
        lambda: CSSCode(sparse.coo_array((10**9, 5)), [[1]]),
        lambda: surface_code(10**6),
        lambda: Foliation(FOUR, 10**9),
    ],
)
def test_a_size_past_the_limit_is_refused_before_memory_is_taken(make):
    tracemalloc.start()
    try:
        with pytest.raises(LimitError, match="past the limit"):
            make()
        assert tracemalloc.get_traced_memory()[1] < 1 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("d", [3, 4, 7])
def test_the_surface_block_is_the_rhg_lattice(d):
    block = Foliation(surface_code(d), d)
    assert block.num_nodes == 2 * d * (3 * d * d - 3 * d + 1)
    assert set(block.legs) == {4} and block.num_states == 4 * block.num_nodes
    assert Foliation(block.code, d, min_legs=3).num_states == 2 * len(block.edges)
    for half in block.halves:
        assert half.detectors.shape[0] == d * d * (d - 1)
        assert (half.detectors.sum(axis=0) == 1).sum() == 2 * d * d  # Its two boundaries.


@pytest.mark.parametrize("rounds", [2, 3])
@pytest.mark.parametrize("code", CODES)
def test_detectors_and_observables_are_stabilizers_of_the_graph(code, rounds):
    block = Foliation(code, rounds)
    assert block.num_states == block.legs.sum()
    assert (block.adjacency != block.adjacency.T).nnz == 0
    for half in block.halves:
        assert block.adjacency[half.nodes][:, half.nodes].nnz == 0
        for rows in (half.detectors, half.observables):
            assert not ((rows @ block.adjacency[half.nodes]).data % 2).any()
    for node, row in enumerate(block.adjacency.toarray()):
        assert set(block.neighbours[node]) - {block.num_nodes} == set(np.flatnonzero(row))
