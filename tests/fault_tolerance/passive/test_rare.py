import itertools
import json
import math
from functools import reduce
from operator import xor

import numpy as np
import pytest
from scipy.stats import norm
from typer.testing import CliRunner

import gkp_mbqc as gm
from gkp_mbqc.cli.main import app
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.draws import normal_source
from gkp_mbqc.fault_tolerance.level_maps import inverse_variance
from gkp_mbqc.fault_tolerance.passive import Passive
from gkp_mbqc.fault_tolerance.passive.codes import COLOUR, STEANE
from gkp_mbqc.fault_tolerance.passive.importance import FaultMixture, importance_rate
from gkp_mbqc.fault_tolerance.passive.lightest import light_words, lightest_slope, log_fault_sum
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.rare import neighbourhood, split_rates
from gkp_mbqc.fault_tolerance.splitting import Population

IDEAL = gm.Machine()
WAITING = gm.Machine(delay_loss=0.01, wait_loss=0.005)


def past_a_plane(distance):
    return lambda normals: distance - normals[:9].sum(axis=0, dtype=float) / 3


def test_subset_simulation_finds_a_gaussian_tail():
    rate = Population(20, 2048, 2048, np.random.default_rng(1)).fail(past_a_plane(6))
    assert rate == pytest.approx(norm.sf(6), rel=0.35, abs=0)


def test_climbing_allows_for_shots_that_fail_only_later():
    def turning_plane(db):
        angle = db
        return lambda z: 2 + db - math.cos(angle) * z[0] - math.sin(angle) * z[1]

    population = Population(2, 2048, 2048, np.random.default_rng(1), moves=200)
    population.fail(turning_plane(0))
    db, rate = next(step for step in population.climb(turning_plane, 0) if step[0] > 2)
    assert rate == pytest.approx(norm.sf(2 + db), rel=0.3)


def test_odds_that_tell_nothing_give_no_rate():
    population = Population(3, 16, 8, np.random.default_rng(1))
    assert population.fail(lambda normals: np.ones(normals.shape[1])) is None


@pytest.mark.parametrize("code", [STEANE, STEANE.made_bare(), COLOUR], ids=str)
def test_light_words_are_those_of_a_brute_force_search(code):
    flipped_checks = [sum(1 << check for check in checks) for checks in code.checks_of]
    flipped_checks += [1 << check for check in range(len(code.checks))]

    def flips_unseen(members):
        wires = [k for k in members if k < code.size]
        wrong = sum(flipped_checks[k] for k in members[len(wires) :])
        if len(members) - len(wires) > 3 or reduce(xor, (flipped_checks[k] for k in members)):
            return False
        return (len(wires) + code.lightest_parity[wrong % (1 << code.rank)]) % 2

    found = {
        members
        for weight in range(1, code.distance + 1)
        for members in itertools.combinations(range(len(flipped_checks)), weight)
        if flips_unseen(members)
    }
    assert set(map(tuple, light_words(code, at_top=True).tolist())) == found
    assert {len(members) for members in found} == {code.distance}, "No check may cost distance."


@pytest.mark.parametrize("codes", [(COLOUR,), (STEANE, STEANE)], ids=str)
def test_the_closed_sum_over_faults_is_the_sum_over_the_ports(codes):
    variances = np.array(PortVariances.of(WAITING, 18)[:3])[:, None]
    by_ports = FaultMixture(neighbourhood(codes, WAITING, 18, degree=5)).log_fault_sum
    assert log_fault_sum(codes, 5, *variances)[0] == pytest.approx(by_ports, abs=0.01)


def test_the_weights_of_the_mixture_average_to_one():
    hood, rng = neighbourhood((STEANE,), WAITING, 7, degree=3), np.random.default_rng(1)
    mixture, normals = FaultMixture(hood), normal_source(rng, 20_000)(hood.size)
    mixture.shift(normals, rng)
    assert np.exp(mixture.log_weights(normals)).mean() == pytest.approx(1, abs=0.01)


def test_both_methods_agree_with_plain_sampling():
    codes, rng = (STEANE,), np.random.default_rng(1)
    hood = neighbourhood(codes, WAITING, 12.5)
    sampled = hood.count_failures(200_000, rng) / 200_000
    assert importance_rate(hood, 20_000, rng) == pytest.approx(sampled, rel=0.2)
    split = split_rates(codes, WAITING, [12.5], 1024, np.random.SeedSequence(1))
    assert split[12.5] == pytest.approx(sampled, rel=0.25)


@pytest.mark.parametrize("level", [1, 2])
def test_importance_sampling_has_the_slope_of_the_lightest_faults(level):
    codes, dbs, rng = (STEANE,) * level, np.array([16, 18]), np.random.default_rng(1)
    first, second = (importance_rate(neighbourhood(codes, IDEAL, db), 1000, rng) for db in dbs)
    slope = math.log(first / second) / np.diff(inverse_variance(dbs))[0]
    assert slope == pytest.approx(lightest_slope(codes), rel=0.04)


def test_splitting_finds_the_floor_of_a_bare_ladder_and_none_with_sum_checks():
    def over_the_lightest(code):
        codes = (code, code)
        split = split_rates(codes, IDEAL, [14.5], 128, np.random.SeedSequence(1))[14.5]
        hood = neighbourhood(codes, IDEAL, 14.5)
        return split / importance_rate(hood, 4000, np.random.default_rng(1))

    assert 0.2 < over_the_lightest(STEANE) < 5
    assert over_the_lightest(STEANE.made_bare()) > 30


def test_a_chain_does_not_depend_on_the_squeezings_that_it_reports():
    seed = np.random.SeedSequence(1)
    few, many = (split_rates((STEANE,), IDEAL, dbs, 32, seed) for dbs in ([12], [9, 12, 12.5]))
    assert few[12] == many[12]
    assert many[9] > many[12] > many[12.5]


def test_the_command_splits():
    line = "threshold --protocol passive --rare --levels 1 --squeezing 15 --population 128"
    arguments = f"{line} --repeats 4 --seed 1 --workers 1 --json".split()
    (point,) = json.loads(CliRunner().invoke(app, arguments).stdout)["points"]
    lightest = importance_rate(neighbourhood((STEANE,), IDEAL, 15), 4000, np.random.default_rng(1))
    assert point["method"] == "split"
    assert point["low"] < lightest < point["high"] < 20 * point["low"]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"test": "ccz"}, GKPMBQCError, "no rare-event method for the ccz test"),
        ({"test": "resource"}, GKPMBQCError, "no rare-event method"),
        ({"population": 2}, GKPMBQCError, "population"),
        ({"population": 10**5}, LimitError, "gigabyte"),
    ],
)
def test_what_cannot_be_split_is_refused(options, error, message):
    with pytest.raises(error, match=message):
        gm.threshold_sweep("passive", 12, 3, rare=True, workers=1, **options)


def test_an_upper_end_allows_for_lost_failures_only_past_what_sampling_checks():
    raised = Passive().rare_upper_end
    assert (raised(1, 1e-14), raised(3, 1e-3)) == (1e-14, 1e-3)
    assert raised(3, 1e-14) == pytest.approx(1e-14 * 1.15**10, abs=0, rel=1e-9)
