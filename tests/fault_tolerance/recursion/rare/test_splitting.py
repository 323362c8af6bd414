"""Splitting against closed forms, plain sampling and planted failures."""

import math

import numpy as np
import pytest
from scipy.special import erfc

from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol
from gkp_mbqc.fault_tolerance.recursion import simulate_recursion
from gkp_mbqc.fault_tolerance.recursion.experiments import experiment_named
from gkp_mbqc.fault_tolerance.recursion.rare._block_store import BlockStore
from gkp_mbqc.fault_tolerance.recursion.rare._compiler import compile_test
from gkp_mbqc.fault_tolerance.recursion.rare._criterion import FailureCriterion
from gkp_mbqc.fault_tolerance.recursion.rare._missed_failures import MissedFailureProbe
from gkp_mbqc.fault_tolerance.recursion.rare._mixer import Mixer
from gkp_mbqc.fault_tolerance.recursion.rare._step import SqueezingStep
from gkp_mbqc.fault_tolerance.seven_qubit.fitted import SPLIT_ALLOWANCE_PER_DECADE
from gkp_mbqc.gkp import db_to_variance
from gkp_mbqc.studies import SweepWarning, threshold_sweep


def split(protocol, squeezings, level, population, repeats=4, **options):
    options |= {"population": population, "repeats": repeats, "seed": 1, "workers": 1}
    return threshold_sweep(protocol, squeezings, level, rare=True, **options).points


def bare_magic_rate(squeezing_db):
    """A Z makes |pi/8> wrong, and an X or a Y does so half the time."""
    misread = erfc(math.sqrt(math.pi / 8 / db_to_variance(squeezing_db)))
    return 1.5 * misread * (1 - misread) + misread**2 / 2


def test_level_0_meets_the_closed_form_down_to_1e_30_and_bounds_the_rest():
    with pytest.warns(SweepWarning, match="at 25 dB has only an upper bound.*1e-30"):
        *points, beyond = split("practical", [10, 15, 19.3, 25], 0, 2048, test="magic")
    assert bare_magic_rate(19.3) < 1.1e-30
    for point in points:
        assert point.method == "split"
        assert point.rate == pytest.approx(bare_magic_rate(point.squeezing_db), rel=0.35, abs=0)
        assert point.high < 2 * point.rate
    assert beyond.rate == 0 < beyond.high < 1e-28
    assert str(beyond.online).startswith("< ")


@pytest.mark.parametrize(
    ("label", "test", "level", "squeezing_db", "shots", "population"),
    [
        ("practical,keep=0.5", "gate", 1, 10.5, 100_000, 256),
        ("practical,keep=1", "magic", 1, 12, 30_000, 256),
        ("practical,edges=direct,encoder=chain,keep=0.5", "resource", 1, 11, 100_000, 256),
        ("practical", "ccz", 0, 14, 200_000, 512),
        ("practical,encoder=chain,keep=0.6", "magic", 2, 10.6, 8000, 64),
    ],
)
def test_splitting_agrees_with_plain_sampling(label, test, level, squeezing_db, shots, population):
    (point,) = split(label, squeezing_db, level, population, test=test)
    (plain,) = simulate_recursion(label, squeezing_db, [level], shots, seed=1, test=test)
    assert point.method == "split"
    assert plain.failures > 40
    assert point.rate == pytest.approx(plain.rate, rel=0.35)
    assert point.log10_states == pytest.approx(plain.log10_states, abs=0.03)


@pytest.mark.parametrize("label", ["practical,keep=0.3", "practical,keep=1"])
def test_carried_blocks_are_those_that_the_other_factory_makes(label):
    """Each way. A plain redraw of the refused ones would leave too few near the cut."""
    test = compile_test(get_protocol(label), experiment_named("magic").at(1))
    (stage,), rng = test.factories, np.random.default_rng(1)
    old, new = BlockStore(test, rng), BlockStore(test, rng)
    old.reset(float(db_to_variance(9)))
    new.reset(float(db_to_variance(11)))
    old.fill_pools({stage: 60_000})
    step = SqueezingStep(old, new, {stage: 60_000})
    for source, target in ((old, new), (new, old)):
        shots = step.carry(source.draw_tries(test, 20_000), source)
        scores = target.evaluate(stage, target.arrays[test].inputs[shots, 0])
        marks = np.quantile(target.evaluate(stage, target.pools[stage]), [0.5, 0.8])
        assert scores.max() <= target.cuts[stage]
        assert [(scores < mark).mean() for mark in marks] == pytest.approx([0.5, 0.8], abs=0.025)


def test_too_little_mixing_makes_a_step_too_steep():
    """This is the method's bias. A step's ratio has the share that fails back as its divisor."""
    experiment, rng = experiment_named("gate"), np.random.default_rng(1)
    test = compile_test(get_protocol("practical,keep=0.5,encoder=chain"), experiment.at(1))
    criterion, tries = FailureCriterion(experiment, test), dict.fromkeys(test.factories, 40_000)
    old, new, mixer = BlockStore(test, rng), BlockStore(test, rng), Mixer(criterion, rng)
    old.reset(float(db_to_variance(9)))
    new.reset(float(db_to_variance(9.4)))
    old.fill_pools(tries)
    step = SqueezingStep(old, new, tries)
    shots = old.draw_tries(test, 200_000)
    old.evaluate(test, shots)
    shots = step.carry(shots[criterion.fails(old, shots)], old)
    survives = criterion.fails(new, shots)
    shots = np.resize(shots[survives], 16_000)
    fails_back = []
    for more_rounds in (1, 3, 12):
        shots = mixer.mix(new, shots, more_rounds)
        fails_back.append(criterion.fails(old, step.carry(shots, new)).mean())
    after_one, after_usual, after_many = fails_back
    allowed = SPLIT_ALLOWANCE_PER_DECADE[1] ** math.log10(after_many / survives.mean())
    noise = 0.01  # Two standard errors of a ratio of these shares.
    assert after_one / after_many > allowed + noise
    assert 1 - noise < after_usual / after_many < allowed + noise


def plant(monkeypatch, threshold):
    """Fail also where a number that nothing else reads is beyond `threshold(variance)`."""
    fails = FailureCriterion.fails

    def planted(criterion, store, shots):
        spare = store.arrays[criterion.test].numbers[shots, -2]
        return fails(criterion, store, shots) | (abs(spare) > threshold(store.variance))

    monkeypatch.setattr(FailureCriterion, "fails", planted)
    return lambda squeezing_db: erfc(threshold(db_to_variance(squeezing_db)) / math.sqrt(2))


def test_a_planted_failure_that_overtakes_the_common_ones_is_measured(monkeypatch):
    chance = plant(monkeypatch, lambda variance: 1.35 * variance**-0.3)
    assert chance(4) < bare_magic_rate(4) / 2 and chance(15) > 1e4 * bare_magic_rate(15)
    (point,) = split("practical", 15, 0, 1024, test="magic")
    assert point.low < chance(15) < point.high < 4 * point.low


@pytest.mark.parametrize(("test", "level", "squeezing_db"), [("magic", 0, 15), ("gate", 1, 14.2)])
def test_a_planted_failure_that_no_chain_can_meet_is_flagged(
    test, level, squeezing_db, monkeypatch
):
    chance = plant(monkeypatch, lambda variance: 5.3)
    with pytest.warns(SweepWarning, match="a kind of failure that the chains had missed"):
        (point,) = split("practical", squeezing_db, level, 256, repeats=3, test=test)
    assert point.to_dict()["rate"] is None
    assert chance(squeezing_db) < point.high < 1e-3


def test_chains_that_do_not_move_are_flagged(monkeypatch):
    monkeypatch.setattr(Mixer, "mix", lambda mixer, store, shots, rounds: shots)
    with pytest.warns(SweepWarning, match="the chains have not mixed"):
        (point,) = split("practical", 14, 0, 1024, test="magic")
    assert point.rate == 0 and point.high > bare_magic_rate(14)


def test_splitting_bills_the_ancillas_that_the_loss_makes_it_choose():
    label, loss = "practical,saqec=True", "gate=1%,detector=5%"
    (point,) = split(label, [12], 1, 64, repeats=2, hardware=loss)
    (plain,) = simulate_recursion(label, 12, [1], 64, seed=1, hardware=loss)
    assert point.log10_states == pytest.approx(plain.log10_states, abs=0.05)


def test_an_alarm_that_fresh_pools_do_not_bear_out_stops_no_chain(monkeypatch):
    search, alarms = MissedFailureProbe.least_shot_rate, iter([1.0])
    monkeypatch.setattr(
        MissedFailureProbe, "least_shot_rate", lambda *given: next(alarms, 0) or search(*given)
    )
    (point,) = split("practical", 12, 0, 512, test="magic")
    assert next(alarms, None) is None and point.low < bare_magic_rate(12) < point.high
