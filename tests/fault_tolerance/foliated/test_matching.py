"""The compiled matcher, against PyMatching and against trying every correction."""

import numpy as np
import pymatching
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from gkp_mbqc import GKPMBQCError, Machine
from gkp_mbqc.fault_tolerance.foliated import Foliated, Matching
from gkp_mbqc.fault_tolerance.foliated.foliation import parities
from gkp_mbqc.fault_tolerance.foliated.shots import ShotSource

SEEDS = st.integers(0, 2**32)
LINE = sparse.csr_array([[1, 1, 0], [0, 1, 1]])


def by_pymatching(checks, syndromes, weights):
    rebuilt = (pymatching.Matching.from_check_matrix(checks, row.astype(float)) for row in weights)
    return np.array([one.decode(row) for one, row in zip(rebuilt, syndromes, strict=True)], bool)


def random_graph(rng, detectors, nodes, boundary):
    """It may fall apart, and have parallel edges, lone detectors and nodes in no detector."""
    checks = np.zeros((detectors + boundary, nodes), np.uint8)
    for ends in rng.integers(len(checks), size=(2, nodes)):
        checks[ends, np.arange(nodes)] ^= 1
    return sparse.csr_array(checks[:detectors])


def random_weights(rng, shape, kind):
    if kind == "tied":
        return rng.integers(0, 4, shape).astype(np.float32)
    return np.exp(rng.normal(0, 2 if kind == "wide" else 0.2, shape)).astype(np.float32)


KINDS = st.sampled_from(["tied", "wide", "narrow"])


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(distance=st.integers(3, 7), db=st.floats(9, 13), dual=st.booleans(), seed=SEEDS)
def test_it_decides_as_pymatching_does(distance, db, dual, seed):
    block = Foliated().block(distance)
    half = block.halves[dual]
    shots = ShotSource.on(block, Machine(), db).draw(20, np.random.default_rng(seed)).of(half)
    outcomes = parities(half.detectors, shots.flips), shots.weights
    ours = Matching().prepare(half.detectors)(*outcomes)
    theirs = by_pymatching(half.detectors.tocsc(), *outcomes)
    assert np.array_equal(parities(half.detectors, ours), outcomes[0])
    assert np.array_equal(parities(half.observables, ours), parities(half.observables, theirs))
    assert (ours * shots.weights).sum(1) == pytest.approx((theirs * shots.weights).sum(1), abs=1e-4)


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.integers(2, 120), st.integers(1, 5), st.integers(0, 2), KINDS, SEEDS)
def test_on_any_graph_it_is_as_light_as_pymatching(detectors, density, boundary, kind, seed):
    """Half of the detectors are odd, so blossoms nest, and are opened again."""
    rng = np.random.default_rng(seed)
    checks = random_graph(rng, detectors, density * detectors, boundary)
    weights = random_weights(rng, (10, checks.shape[1]), kind)
    syndromes = parities(checks, rng.random(weights.shape) < 0.5)
    ours = Matching().prepare(checks)(syndromes, weights)
    theirs = by_pymatching(checks.tocsc(), syndromes, weights)
    assert np.array_equal(parities(checks, ours), syndromes)
    assert (ours * weights).sum(1) == pytest.approx((theirs * weights).sum(1), rel=1e-4, abs=1e-4)


@settings(max_examples=100, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 9), st.integers(1, 2), KINDS, SEEDS)
def test_no_correction_is_lighter(detectors, boundary, kind, seed):
    rng, nodes = np.random.default_rng(seed), 12
    checks, weights = (
        random_graph(rng, detectors, nodes, boundary),
        random_weights(rng, nodes, kind),
    )
    errors = np.arange(1 << nodes)[:, None] >> np.arange(nodes) & 1
    syndromes, which = np.unique(errors @ checks.toarray().T % 2, axis=0, return_inverse=True)
    lightest = np.full(len(syndromes), np.inf)
    np.minimum.at(lightest, which.ravel(), errors @ weights)
    ours = Matching().prepare(checks)(syndromes, np.tile(weights, (len(syndromes), 1)))
    assert np.array_equal(parities(checks, ours), syndromes)
    assert ours @ weights == pytest.approx(lightest, abs=1e-4)


def test_it_takes_more_memory_when_links_are_many():
    ends = np.transpose(np.triu_indices(40, 1))
    complete = sparse.csr_array(np.eye(40, dtype=np.uint8)[ends].sum(axis=1).T)
    found = Matching().prepare(complete)(np.ones((2, 40), bool), np.ones((2, len(ends))))
    assert (found @ complete.T == 1).all()


@pytest.mark.parametrize(
    ("checks", "syndromes", "weights", "message"),
    [
        (LINE, [[1, 0, 0]], [[1, 1, 1]], "of 2 detectors"),
        (LINE, [[1, 0]], [[1, 1, 1]] * 2, "a row for each shot"),
        (LINE, [1, 0], [1, 1, 1], "a row for each shot"),
        (LINE, [[1, 0]], [[1, -1, 1]], "finite and not negative"),
        (LINE, [[1, 0]], [[1, np.nan, 1]], "finite and not negative"),
        (LINE.T, [[1, 0, 0]], [[1, 1]], "No error has this syndrome"),
        (LINE.T, [[1, 1, 1]], [[1, 1]], "No error has this syndrome"),
        (np.ones((3, 1)), [[1, 1, 1]], [[1]], "more than two checks"),
    ],
)
def test_what_it_cannot_match_is_refused(checks, syndromes, weights, message):
    with pytest.raises(GKPMBQCError, match=message):
        Matching().prepare(checks)(syndromes, weights)
