"""A lattice of uneven states, against light that is followed source by source."""

import itertools
import math

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.foliated import Foliated, Matching, stim_circuit
from gkp_mbqc.fault_tolerance.foliated.families import colour_code
from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation
from gkp_mbqc.fault_tolerance.foliated.sampling import half_fails
from gkp_mbqc.fault_tolerance.foliated.shots import Shots, ShotSource
from gkp_mbqc.fault_tolerance.foliated.uneven_shots import UnevenShotSource

STEP = math.sqrt(math.pi)
SOURCE = gm.GKPSource(14, 9, spread_db=2, herald_probability=0.6, heralds=4, multiplexer_loss=0.004)
MACHINE = gm.Machine(squeezing_db=SOURCE, gate_loss=0.004)


def light_of(block, shots, rng):
    """For each node, the q, the p and their variances on each leg, once the loss is scaled out."""

    def state(q_db, p_db):
        quality = 10 ** (rng.normal(0, 2, shots) / 10) / math.exp((0.2 * math.log(10)) ** 2 / 2)
        variances = np.outer([10 ** (-q_db / 10) / 2, 10 ** (-p_db / 10) / 2], quality)
        variances[:, rng.random(shots) < 0.4**4] = 0.5
        return rng.normal(0, np.sqrt(variances)), variances

    legs = [{} for _ in range(block.num_nodes)]
    for u, v in block.edges.tolist():
        (a, of_a), (b, of_b) = state(9, 14), state(14, 9)
        (q, p), variances = (a - b) / math.sqrt(2), (of_a + of_b) / 2
        legs[u][v] = (a + b) / math.sqrt(2), variances
        legs[v][u] = np.array([-p, q]), variances[::-1]
    for own, count in zip(legs, block.legs.tolist(), strict=True):
        modes = [own[other] for other in sorted(own)]
        modes += [state(14, 9) for _ in range(count - len(own))]
        kept = 0.996**2 * 0.996 ** (1 + math.ceil(math.log2(count)))
        shifts, variances = np.array(modes).transpose(1, 2, 0, 3)
        shifts = shifts + math.sqrt((1 - kept) / kept) * rng.normal(0, math.sqrt(0.5), shifts.shape)
        yield sorted(own), *shifts, *(variances + (1 - kept) / kept / 2)


def plain_shots(block, shots, rng):
    """Each node's flip, and its weight from every nearby point that its neighbours may have had."""
    flips, own, gains = np.zeros((3, block.num_nodes, shots))
    for node, (others, q, p, of_q, of_p) in enumerate(light_of(block, shots, rng)):
        whole = np.rint(p.sum(0) / STEP)
        near = [
            np.exp(-((p.sum(0) - STEP * (whole + k)) ** 2) / 2 / of_p.sum(0)) for k in (0, 1, -1)
        ]
        flips[node] += whole
        own[node] = (near[1] + near[2]) / near[0]

        steps = np.array(list(itertools.product((0, 1, -1), repeat=len(q) - 1)))
        points = np.rint((q - q[0]) / STEP) + np.insert(steps, 0, 0, axis=1)[:, :, None]
        rests = q - STEP * points
        distances = (rests**2 / of_q).sum(1) - (rests / of_q).sum(1) ** 2 / (1 / of_q).sum(0)
        best = points[distances.argmin(0), :, range(shots)].T
        flips[others] += lighter(best % 2)[: len(others)]
        odds = np.exp((distances.min(0) - distances) / 2)
        wrong = lighter((points - best).swapaxes(0, 1) % 2)
        gains[others] += (wrong * odds).sum(1)[: len(others)]
    return Shots(flips.T % 2 == 1, np.log((1 + own * gains) / (own + gains)).clip(0).T)


def lighter(odd):
    return np.where(2 * odd.sum(0) - odd[0] >= len(odd), 1 - odd, odd)


@pytest.mark.parametrize("block", [Foliated().block(3), Foliation(colour_code(3), 2, min_legs=1)])
def test_flips_and_their_correlations_are_those_of_light_followed_from_each_source(block):
    plain = plain_shots(block, 2500, np.random.default_rng(1))
    ours = UnevenShotSource(block, MACHINE, 11.5).draw(10_000, np.random.default_rng(2))
    u, v = block.edges.T
    kinds = np.unique([block.legs, np.diff(block.adjacency.indptr)], axis=1, return_inverse=True)[1]

    def figures(shots):
        by_kind = [shots.flips[:, kinds.ravel() == kind].mean(axis=1) for kind in set(kinds.flat)]
        doubt = 1 / (1 + np.exp(shots.weights))
        together = ((doubt[:, u] - doubt.mean()) * (doubt[:, v] - doubt.mean())).mean(axis=1)
        return np.array([*by_kind, (shots.flips[:, u] & shots.flips[:, v]).mean(axis=1), together])

    expected, found = figures(plain), figures(ours)
    errors = expected.std(axis=1) * math.sqrt(1 / 2500 + 1 / 10_000)
    assert (abs(found.mean(axis=1) - expected.mean(axis=1)) < 3.5 * errors).all()
    assert found[-1].mean() > 10 * errors[-1]


def test_a_sweep_fails_as_often_as_that_light_does():
    block = Foliated().block(3)
    plain = plain_shots(block, 3000, np.random.default_rng(3))
    failed = [half_fails(h, Matching().prepare(h.detectors), plain.of(h)) for h in block.halves]
    expected = np.logical_or(*failed).mean()
    sweep = gm.threshold_sweep(
        "surface", distances=3, machine=MACHINE, shots=20_000, seed=4, workers=1
    )
    assert abs(sweep.points[0].online.rate - expected) < 3.5 * math.sqrt(expected / 3000)


@pytest.mark.parametrize("block", [Foliated(3).block(3), Foliation(colour_code(3), 2, min_legs=1)])
def test_a_slight_asymmetry_gives_the_flips_and_weights_of_even_states(block):
    machine, rng = gm.Machine(gate_loss=0.02, phase_noise=0.02), np.random.default_rng(5)
    even = ShotSource.on(block, machine, 11).draw(10_000, rng)
    ours = UnevenShotSource(block, machine.replace(asymmetry_db=1e-6), 11).draw(10_000, rng)
    assert ours.flips.mean() == pytest.approx(even.flips.mean(), rel=0.02)
    np.testing.assert_allclose(ours.weights.mean(0), even.weights.mean(0), rtol=0.04)


def test_what_cannot_take_uneven_states_refuses_them_by_name():
    with pytest.raises(gm.GKPMBQCError, match=r"same in every spider .* spread_db .* sweep"):
        ShotSource.on(Foliated().block(3), MACHINE, 12).draw(16, np.random.default_rng(0))
    with pytest.raises(
        gm.GKPMBQCError, match="Stim circuit cannot take a source with asymmetry_db"
    ):
        stim_circuit("surface", gm.GKPSource(12, 11), 3)
