"""`GKPNoise` on a source, against closed forms and a plain NumPy twin."""

import math

import numpy as np
import pytest
from scipy.special import erfc

import gkp_mbqc as gm
from gkp_mbqc.machine.noise import draw_own_variances

SHOTS = 20_000
SPREAD = gm.GKPSource(10, 8, spread_db=2, herald_probability=0.5, heralds=6)


def run(noise, shots=SHOTS, **options):
    circuit = gm.Circuit(2)
    circuit.h(0)
    circuit.cz(0, 1)
    circuit.measure_all()
    return gm.sample(gm.compile_pattern(circuit), shots=shots, noise=noise, seed=1, **options)


def rates_in_z(samples):
    """A Z readout of a vertex that takes no feed-forward sees its own q alone."""
    rates = samples.faults.per_vertex / samples.shots
    return rates[samples.pattern.bases[: len(rates)] == gm.resource.gadgets.Z]


def own_variances(source, shape):
    machine, rng = gm.Machine(squeezing_db=source), np.random.default_rng(2)
    return draw_own_variances(machine, source.squeezing_db, shape, rng)


@pytest.mark.parametrize("source", [gm.GKPSource(7, 12), gm.GKPSource(7.5, 5), SPREAD])
def test_each_quadrature_has_its_own_noise(source):
    samples = run(gm.GKPNoise(source, feed_forward=False))
    q, p = own_variances(source, (3, 400_000))

    def misread(variance):
        edges = (np.arange(4)[:, None] + 0.5) * math.sqrt(math.pi)
        return ((-1) ** np.arange(4) @ erfc(edges / np.sqrt(2 * variance))).mean()

    assert rates_in_z(samples).mean() == pytest.approx(misread(q[0]), rel=0.06)
    # The quietest X readout is that of a vertex with two edges.
    rates = samples.faults.per_vertex / SHOTS
    in_x = rates[samples.pattern.bases[: len(rates)] == gm.resource.gadgets.X]
    assert in_x.min() == pytest.approx(misread(p[0] + q[1] + q[2]), rel=0.1)


def test_the_decoder_weighs_each_mode_by_its_own_variance():
    source = SPREAD.at(4)
    variances = own_variances(source, (200_000, 7))[0].astype(float)
    shifts = np.sqrt(variances) * np.random.default_rng(3).standard_normal(variances.shape)
    told, blind = (
        gm.aqec_decode(shifts, variance=known).bits.mean() for known in (variances, 0.16)
    )
    found = rates_in_z(run(gm.GKPNoise(source, 1, feed_forward=False))).mean()
    assert found == pytest.approx(told, rel=0.07)
    assert blind > 1.15 * told


def test_a_vanishing_spread_changes_no_rate():
    plain, spread = (
        run(gm.GKPNoise(db, 1, hardware="gate=0.01,source=0.01"), 5000).faults.total
        for db in (10, gm.GKPSource(10, 10, spread_db=1e-4))
    )
    assert spread == pytest.approx(plain, rel=0.06)


def test_homodyne_values_come_from_the_draws_that_were_decoded():
    samples = run(gm.GKPNoise(SPREAD, feed_forward=False), 300, homodyne=True)
    assert samples.faults.total > 0
    assert np.isfinite(samples.homodyne).all()


def test_ideal_blocks_refuse_faulty_magic_states():
    assert gm.GKPNoise(gm.GKPSource(12, 12)) == gm.GKPNoise(12)
    with pytest.raises(gm.GKPMBQCError, match="cannot take magic_fault"):
        gm.GKPNoise(gm.GKPSource(12, 12, magic_fault=0.01))
