import itertools
import math

import numpy as np
import pytest
from scipy.stats import binom

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.protocols.banks import Bank, bank_of
from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol
from gkp_mbqc.fault_tolerance.protocols.stages.clifford import block, plus
from gkp_mbqc.fault_tolerance.protocols.stages.magic import magic
from gkp_mbqc.fault_tolerance.protocols.stages.resource import ccz
from gkp_mbqc.fault_tolerance.protocols.steps import Product
from gkp_mbqc.fault_tolerance.recursion import simulate_recursion
from gkp_mbqc.fault_tolerance.recursion._factories import Factories
from gkp_mbqc.fault_tolerance.recursion._loss import Losses
from gkp_mbqc.fault_tolerance.recursion._runner import REJECTED_PRIOR
from gkp_mbqc.fault_tolerance.recursion._selection import best_of_banks
from gkp_mbqc.fault_tolerance.recursion._setting import Setting
from gkp_mbqc.fault_tolerance.recursion.rare._banks import BankRule
from gkp_mbqc.fault_tolerance.recursion.rare._compiler import BROKEN
from gkp_mbqc.fault_tolerance.recursion.rare.curve import check_population, split_curve
from tests.fault_tolerance.recursion.support import PRACTICAL, assert_agree, repeats


@pytest.mark.parametrize(
    ("keep", "size", "outputs"),
    [(0.1, 20, 2), (0.1, 5, 1), (0.29, 100, 29), (1, 20, 16), (1, 2, 1)],
)
def test_a_bank_hands_on_the_protocols_share_and_has_spares(keep, size, outputs):
    assert bank_of(PRACTICAL.replace(keep=keep), Product(plus, 1), size) == (size, outputs)


def test_only_factories_that_discard_have_a_bank():
    for product in (Product(plus, 0), Product(block, 2), Product(ccz, 1)):
        assert bank_of(PRACTICAL, product, 20) is None
    assert bank_of(PRACTICAL, Product(magic, 5), 20) == (20, 16)


def test_each_bank_hands_on_its_best_and_fills_gaps_with_rejected_tries():
    passed = np.array([1, 1, 1, 1, 0, 0, 1, 0, 1, 1], bool)
    scores = np.float32([4, 1, 3, 2, 0, 0, 9, 0, 0, 0])
    assert best_of_banks(passed, scores, Bank(4, 2)).tolist() == [1, 3, 6, 4]
    assert best_of_banks(passed, None, Bank(4, 2)).tolist() == [0, 1, 6, 4]
    assert best_of_banks(passed, scores, Bank(100, 20)).tolist() == [8, 9]


def shortfall(bank, rejection):
    """The share of the outputs that are rejected tries, if a try is rejected with this chance."""
    rejected = np.arange(bank.spares + 1, bank.tries + 1)
    return binom.pmf(rejected, bank.tries, rejection) @ (rejected - bank.spares) / bank.outputs


def test_the_shortfall_equals_a_sum_over_every_outcome():
    bank, rejection, expected = Bank(6, 4), 0.3, 0.0
    for outcome in itertools.product([False, True], repeat=bank.tries):
        passed = np.array(outcome)
        handed_on = passed[best_of_banks(passed, None, bank)]
        expected += np.where(passed, 1 - rejection, rejection).prod() * (1 - handed_on.mean())
    assert shortfall(bank, rejection) == pytest.approx(expected)


@pytest.mark.parametrize("make", [plus, magic])
def test_rejected_outputs_are_counted_and_the_decoder_is_warned(make):
    protocol, product, made = PRACTICAL.replace(keep=1), Product(make, 1), {}
    for size in (None, 5):
        made[size] = Factories(Setting.of(protocol, 10.5, gm.Machine(bank=size), 1))
        made[size].fill(product, 40_000, np.random.default_rng(1))
    rejection, tally = (
        1 - 10 ** made[None].tallies[product].log10_acceptance,
        made[5].tallies[product],
    )
    assert tally.rejected_outputs > 500
    share = tally.rejected_outputs / tally.kept
    assert share == pytest.approx(shortfall(Bank(5, 4), rejection), rel=0.1)
    warned = (made[5].pools[product][1].priors[1] >= REJECTED_PRIOR).sum()
    assert tally.rejected_outputs <= warned <= 1.2 * tally.rejected_outputs


def test_whole_banks_are_billed_and_every_stage_of_the_switch_loses_light():
    (result,) = simulate_recursion("practical", 9, [1], 100, 1, machine={"bank": 15})
    assert 10**result.log10_plus_states == pytest.approx(44 * 15)
    assert result.rejected_outputs == {"plus": 0}
    (starved,) = simulate_recursion("practical", 8, [1], 100, 1, machine={"bank": 2})
    assert starved.shots == 100 and starved.rejected_outputs["plus"] > 0.1
    one = Losses.of(gm.Machine(switch_loss=0.01, bank="unlimited"), 12).switch
    for size, stages in ((2, 1), (16, 4), (17, 5), (None, 5)):
        assert Losses.of(gm.Machine(switch_loss=0.01, bank=size), 12).switch == stages * one


@pytest.mark.parametrize("model", ["exact", "tracked"])
def test_a_small_bank_fails_more_and_a_large_one_comes_near_to_ranking_all(model):
    small, large, unlimited = (
        [r.rate for r in repeats(f"practical,model={model},keep=0.5", 10, 1, 20_000, machine=m)]
        for m in ({"bank": 4}, {"bank": 4096}, None)
    )
    assert_agree(large, unlimited, within=0.3)
    assert np.mean(small) > 1.3 * np.mean(unlimited)


@pytest.mark.parametrize("ranked", [True, False])
def test_the_rule_for_splitting_picks_the_same_tries_as_real_banks(ranked):
    rng, bank, count = np.random.default_rng(1), Bank(10, 6), 400_000
    passed = rng.random(count) < 0.7
    scores = np.where(passed, rng.random(count) if ranked else 0, 2 * BROKEN).astype(np.float32)
    by_rule = scores[BankRule(bank, scores).accepts(scores, rng.standard_normal(count))]
    by_bank = scores[best_of_banks(passed, scores, bank)]
    edges = [0, 0.25, 0.5, 0.75, 0.9, 1.1, math.inf]
    assert np.histogram(by_rule, edges)[0] == pytest.approx(
        np.histogram(by_bank, edges)[0], rel=0.04
    )


@pytest.mark.parametrize(
    ("label", "test"), [("practical", "gate"), ("practical,keep=0.8", "magic")]
)
def test_splitting_agrees_with_sampling_on_a_real_machine(label, test):
    machine = gm.Machine(bank=20, switch_loss=0.001, ancilla_squeezing_db=18, phase_noise=0.01)
    squeezing_db = 12 if test == "gate" else 13.5
    chains = [
        split_curve(get_protocol(label), test, 1, [squeezing_db], 256, seed, machine)[0][0]
        for seed in np.random.SeedSequence(1).spawn(6)
    ]
    assert {chain.method for chain in chains} == {"split"}
    sampled = repeats(label, squeezing_db, 1, 60_000, test=test, machine=machine)
    assert_agree([chain.rate for chain in chains], [one.rate for one in sampled], within=0.5)


def test_splitting_refuses_a_bank_with_few_spares():
    with pytest.raises(gm.GKPMBQCError, match="bank of 10, which hands on 8 of its tries"):
        check_population(PRACTICAL.replace(keep=0.8), "gate", 1, None, gm.Machine(bank=10))


def test_a_protocol_that_detects_errors_refuses_a_bank():
    with pytest.raises(gm.GKPMBQCError, match="paper cannot be run with a bank of 20"):
        simulate_recursion("paper", 12, [1], 10, machine="target")
    with pytest.raises(gm.GKPMBQCError, match="lean cannot be run with a bank of 8"):
        gm.SimulatedBlocks("lean", 12, 1, machine={"bank": 8})
