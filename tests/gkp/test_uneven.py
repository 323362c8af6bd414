"""Pairs and spiders of uneven states, against closed forms and brute force."""

import itertools
import math

import numpy as np
import pytest

from gkp_mbqc import GKPSource, Machine
from gkp_mbqc.gkp.spiders import decode_differences, interferometer
from gkp_mbqc.gkp.uneven import Differences, UnevenSource

STEP = math.sqrt(math.pi)


@pytest.mark.parametrize("legs", [2, 3, 4, 5])
def test_unequal_legs_get_the_likeliest_point_and_its_odds(legs):
    rng = np.random.default_rng(legs)
    variances = np.exp(rng.uniform(-4, -1, (legs, 300))).astype(np.float32)
    q = rng.uniform(-0.8, 0.8, (legs, 300)).astype(np.float32) * np.float32(STEP)

    def log_likelihood(points):
        """From the ports' own covariance, with no common part to fit."""
        ports = interferometer(legs)[1:]
        covariances = np.einsum("al,ls,bl->sab", ports, variances, ports)
        rests = np.einsum("al,...ls->...sa", ports, q - STEP * points)
        return -np.einsum("...sa,sab,...sb->...s", rests, np.linalg.inv(covariances), rests) / 2

    points = np.array([(0, *rest) for rest in itertools.product(range(-2, 3), repeat=legs - 1)])
    best = points[log_likelihood(points[:, :, None]).argmax(axis=0)].T

    def log_odds(*wrong):
        step = np.isin(range(legs), wrong)[:, None]
        return log_likelihood(np.array([best + step, best - step])).max(0) - log_likelihood(best)

    found = Differences.of(q, variances)
    assert np.array_equal(found.is_odd ^ found.is_odd[0], best % 2 == 1)
    each = [log_odds(leg) for leg in range(legs)]
    np.testing.assert_allclose(found.log_odds_of_each(), each, atol=1e-3)
    pairs = [log_odds(0, leg) for leg in range(1, legs)]
    np.testing.assert_allclose(found.log_odds_with_first(), pairs, atol=1e-3)


def test_equal_legs_are_decoded_as_those_of_an_even_source():
    q = np.random.default_rng(0).normal(0, 0.5, (4, 500))
    is_odd, odds = decode_differences(interferometer(4)[1:] @ q, 0.05)
    found = Differences.of(q, np.full(q.shape, 0.05))
    assert np.array_equal(found.is_odd ^ found.is_odd[0], is_odd ^ is_odd[0])
    np.testing.assert_allclose(np.exp(found.log_odds_of_each()), odds, rtol=1e-9)


@pytest.mark.parametrize(("q_db", "p_db"), [(13, 7), (7, 13)])
def test_the_qunaughts_are_turned_whichever_quadrature_is_the_better(q_db, p_db):
    better, worse = 10**-1.3 / 2, 10**-0.7 / 2
    mean, shared = (worse + better) / 2, (worse - better) / 2
    source = UnevenSource.of(Machine(squeezing_db=GKPSource(q_db, p_db)), 10, 1.0)
    with_h = mean * np.eye(4) + shared * np.eye(4)[::-1]
    for has_h, expected in [(False, np.diag([worse, better] * 2)), (True, with_h)]:
        # Each shot has one unit normal, so the shifts are a square root of their covariance.
        shifts, variances = np.concatenate(source.pairs(np.eye(4), has_h=has_h), axis=1)[:, :, 0]
        np.testing.assert_allclose(shifts @ shifts.T, expected, atol=1e-7)
        np.testing.assert_allclose(variances[:, 0], np.diag(expected), rtol=1e-6)
