"""Sources with unequal quadratures, a spread, empty ticks and faults, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import erfc
from scipy.stats import kurtosis

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol
from gkp_mbqc.fault_tolerance.recursion import _batch, simulate_recursion
from gkp_mbqc.fault_tolerance.recursion._loss import Losses
from gkp_mbqc.fault_tolerance.recursion._setting import Setting
from gkp_mbqc.fault_tolerance.recursion._shape import Chance, Shape
from gkp_mbqc.fault_tolerance.recursion.experiments import experiment_named
from gkp_mbqc.fault_tolerance.recursion.simulate import run_experiment
from gkp_mbqc.gkp.kernels import decoder_scratch

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(80)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def misread(variance):
    edges = (np.arange(6)[:, None] + 0.5) * math.sqrt(math.pi)
    return (-1) ** np.arange(6) @ erfc(edges / np.sqrt(2 * np.atleast_1d(variance)))


def bare_magic_failure(source, added=0.0):
    """Z makes T|+> orthogonal, and X or Y does so half of the time."""
    spread, empty = source.spread_db * math.log(10) / 10, source.multiplexer.empty
    factors = np.exp(spread * NODES - spread**2 / 2)
    x, z = (
        misread(np.append(factors * 10 ** (-db / 10) / 2, 0.5) + added)
        for db in (source.q_db, source.p_db)
    )
    z = z + source.magic_fault * (1 - 2 * z)
    return np.append((1 - empty) * WEIGHTS, empty) @ (x / 2 + (1 - x) * z)


@pytest.mark.parametrize(
    "text",
    [
        "q=10,p=6",
        "q=6,p=10",
        "q=10,p=9,spread=2",
        "q=14,p=14,herald_probability=0.3,heralds=8",
        "q=14,p=14,magic_fault=0.02",
        "q=10,p=11,spread=1,herald_probability=0.5,heralds=7,multiplexer_loss=0.01,magic_fault=0.01",
    ],
)
def test_a_bare_state_fails_as_the_closed_form_says(text):
    source, shots = gm.GKPSource.parse(text), 400_000
    (found,) = simulate_recursion("practical", source, [0], shots, 1, test="magic")
    exact = bare_magic_failure(source, source.multiplexer.loss)
    assert abs(found.rate - exact) < 3.5 * math.sqrt(exact / shots)


@pytest.mark.parametrize(
    "text",
    [
        "q=15,p=17,spread=1",
        "q=16,p=16,herald_probability=0.5,heralds=30",
        "q=16,p=16,magic_fault=1e-9",
    ],
)
def test_splitting_finds_the_rare_failures_of_a_bare_state(text):
    source = gm.GKPSource.parse(text)
    options = {"test": "magic", "rare": True, "population": 512, "seed": 1, "workers": 1}
    (point,) = gm.threshold_sweep("practical", source, 0, repeats=4, **options).points
    assert point.rate == pytest.approx(bare_magic_failure(source), rel=0.4)
    assert point.rate < 1e-6


@pytest.mark.parametrize(
    ("label", "test", "level"),
    [
        ("practical,keep=1,edges=direct,encoder=chain", "resource", 1),
        ("practical,keep=1,direct_levels=0", "gate", 2),
        ("practical,keep=1,encoder=chain", "ccz", 1),
    ],
)
def test_the_decoder_is_told_each_readouts_own_variance(label, test, level, monkeypatch):
    """Over that variance, readouts are standard normal. Over its mean, their tails are long."""
    scaled, over_mean, decode = [], [], _batch.Batch._decode

    def watch(batch, move, noise):
        if batch._recipe.depth == level:
            shifts = noise.shift - math.sqrt(math.pi) * np.rint(noise.shift / math.sqrt(math.pi))
            scaled.append((shifts / np.sqrt(batch._readout_variance(move))).ravel())
            over_mean.append((shifts / np.sqrt(move.variance[:, None])).ravel())
        return decode(batch, move, noise)

    monkeypatch.setattr(_batch.Batch, "_decode", watch)
    shape = Shape(0.8, skew=1.3, spread=0.6, empty=Chance.of(0.01, 1), vacuum=15)
    setting = Setting(get_protocol(label), 1e-5, decoder_scratch(level))
    setting = replace(setting, losses=Losses(gate=0.02, detector=0.1, shape=shape))
    streams = np.random.default_rng(1).spawn(level + 1)
    trials = 20_000 if test == "resource" else 4000
    run_experiment(setting, experiment_named(test), {level: trials}, streams)
    assert np.var(np.concatenate(scaled)) == pytest.approx(1, abs=0.02)
    # The branches of a conditional gate are averaged, which leaves a little of the tails.
    assert abs(kurtosis(np.concatenate(scaled))) < (0.2 if test == "ccz" else 0.06)
    assert kurtosis(np.concatenate(over_mean)) > 0.6


def test_a_better_p_helps_the_gate_more_than_a_better_q():
    better_q, better_p = (
        simulate_recursion("practical", gm.GKPSource(*dbs), [0], 1 << 19, 1)[0].rate
        for dbs in ((12.5, 10.5), (10.5, 12.5))
    )
    assert better_q > 4 * better_p > 0


def test_one_faulty_magic_state_does_not_fail_a_block():
    rates = [
        simulate_recursion(
            "practical", gm.GKPSource(25, 25, magic_fault=fault), [1], 30_000, 1, test="magic"
        )[0].rate
        for fault in (0.02, 0.06)
    ]
    assert 0 < 6 * rates[0] < rates[1]


def test_equal_quadratures_are_one_squeezing():
    plain, source = (
        simulate_recursion("practical", db, [1], 2000, 1) for db in (9.3, gm.GKPSource(9.3, 9.3))
    )
    assert plain == source


def test_a_model_that_follows_no_single_state_refuses_a_spread():
    with pytest.raises(gm.GKPMBQCError, match="paper cannot take a source with spread_db"):
        simulate_recursion("paper", gm.GKPSource(12, 12, spread_db=1), [0])
    with pytest.raises(gm.GKPMBQCError, match="herald_probability"):
        gm.SimulatedBlocks("lean", gm.GKPSource(12, 12, herald_probability=0.1), 1)
