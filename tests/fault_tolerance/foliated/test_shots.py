"""The compiled draw, against plain NumPy on the outcomes of real interferometers."""

import math

import numpy as np
import pytest

from gkp_mbqc import GKPMBQCError, Machine
from gkp_mbqc.fault_tolerance.foliated import CSSCode, colour_code, surface_code
from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation
from gkp_mbqc.fault_tolerance.foliated.noise import SpiderNoise
from gkp_mbqc.fault_tolerance.foliated.shots import ShotSource
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.gkp.spiders import (
    beam_splitters,
    decode_differences,
    decode_sum,
    interferometer,
    splitters_on_a_path,
)

SPACING = math.sqrt(math.pi)
SURFACE = Foliation(surface_code(3), 3)
BLOCKS = {
    "four legs": SURFACE,
    "four to six legs": Foliation(colour_code(5), 2),
    "one to three legs": Foliation(CSSCode([[1, 0, 0, 0]], [[0, 1, 1, 0]]), 3, min_legs=1),
}


def plain_read(block, noise, normals, rng):
    """Each mode starts on a random lattice point. The weights are made from outcomes alone."""
    shape = (block.num_nodes + 1, normals.shape[-1])
    flips, own, gains = np.zeros(shape, bool), np.zeros(shape), np.zeros(shape)
    for node, legs in enumerate(block.legs.tolist()):
        p, q = noise(legs)
        total, *points = rng.integers(-5, 5, (1 + legs, shape[1]))
        sum_port = total * SPACING / math.sqrt(legs) + math.sqrt(p) * normals[0, node]
        parity, own[node] = decode_sum(sum_port, legs, p)
        flips[node] ^= parity != total % 2
        if legs == 1:
            continue
        modes = np.multiply(points, SPACING) + math.sqrt(q) * normals[1 : 1 + legs, node]
        ports = (interferometer(legs) @ modes)[1:]
        parities, odds = decode_differences(ports, q)
        wrong = parities != np.mod(points, 2)
        count = wrong.sum(axis=0)
        wrong ^= (count > legs / 2) | ((count == legs / 2) & ~wrong[0])
        if legs == 2:
            odds[1] = 0
        if legs == 4:
            rest = residuals(interferometer(4)[1:].T @ ports / SPACING)
            pairs = np.exp((abs(rest[0] + rest[1:]) - 0.5) * math.pi / q)
            odds += [pairs.sum(axis=0), *pairs]
        for leg, other in enumerate(block.neighbours[node, :legs]):
            flips[other] ^= wrong[leg]
            gains[other] += odds[leg]
    own, gains = own[:-1], gains[:-1]
    return flips[:-1].T, np.log((1 + own * gains) / (own + gains)).clip(0).T


def residuals(centred):
    """From the closest lattice point, by trying all those nearby."""
    corners = np.indices((2,) * 4).reshape(4, -1).T[:, :, None]
    rests = centred - np.floor(centred) - corners
    rests -= rests.mean(axis=1, keepdims=True)
    return rests[(rests**2).sum(axis=1).argmin(axis=0), :, np.arange(centred.shape[1])].T


@pytest.mark.parametrize("variance", [0.03, 0.06, 0.4])
@pytest.mark.parametrize("name", BLOCKS)
def test_the_kernels_give_what_the_outcomes_of_the_optics_do(name, variance):
    def noise(legs):
        return SpiderNoise(p=variance, q=variance * (1 + legs / 10))

    source, rng = ShotSource(BLOCKS[name], noise), np.random.default_rng(1)
    normals = rng.standard_normal((*source.shape, 75), np.float32)
    shots = source.read(normals)
    flips, weights = plain_read(source.block, noise, normals.astype(float), rng)
    assert flips.any() and np.array_equal(shots.flips, flips)
    np.testing.assert_allclose(shots.weights, weights, atol=2e-4)


def test_a_decoder_cannot_tell_a_shot_from_one_with_other_errors_and_the_same_outcomes():
    variance = 0.04
    source = ShotSource(SURFACE, lambda legs: SpiderNoise(variance, variance))
    rng = np.random.default_rng(2)
    normals = rng.standard_normal((*source.shape, 50))
    steps = rng.integers(-1, 2, normals.shape) * SPACING / math.sqrt(variance)
    steps[0] /= 2  # A sum of four has twice the deviation.
    shots, moved = source.read(normals), source.read(normals + steps)
    assert (shots.flips != moved.flips).mean() > 0.4
    np.testing.assert_allclose(shots.weights, moved.weights, atol=1e-3)


def test_a_weight_is_the_log_odds_that_its_node_is_right():
    shots = ShotSource.on(SURFACE, Machine(), 11).draw(10_000, np.random.default_rng(3))
    for low in range(8):
        chosen = (low <= shots.weights) & (shots.weights < low + 1)
        expected = (1 / (1 + np.exp(shots.weights[chosen]))).sum()
        assert shots.flips[chosen].sum() == pytest.approx(expected, abs=4 * math.sqrt(expected))


@pytest.mark.parametrize(("machine", "db"), [(Machine(), 40), (Machine(gate_loss=0.999999), 3)])
def test_weights_stay_finite_at_the_extremes(machine, db):
    shots = ShotSource.on(SURFACE, machine, db).draw(200, np.random.default_rng(4))
    assert np.isfinite(shots.weights).all() and shots.weights.min() >= 0
    assert shots.flips.mean() == pytest.approx(0 if machine.is_ideal else 0.5, abs=0.02)


def test_normals_of_another_shape_are_refused():
    with pytest.raises(GKPMBQCError, match=r"the shape \(5, 114\)"):
        ShotSource.on(SURFACE, Machine(), 11).read(np.zeros((4, 114, 8)))


def test_a_mode_has_the_noise_of_one_in_the_passive_design():
    machine = Machine(
        source_loss=0.01, gate_loss=0.002, detector_loss=0.02, phase_noise=0.01, wait_loss=0.004
    )
    waited = PortVariances.of(machine, 12).vertex
    assert SpiderNoise.of(machine, 12, legs=4) == pytest.approx((waited, waited))


@pytest.mark.parametrize("legs", range(1, 10))
def test_no_path_has_more_beam_splitters_than_it_is_charged_for(legs):
    depths = np.ones(legs, int)
    for first, second, _ in beam_splitters(legs):
        depths[[first, second]] = max(depths[first], depths[second]) + 1
    assert depths.max() == splitters_on_a_path(legs)
    np.testing.assert_allclose(interferometer(legs)[0], legs**-0.5)
