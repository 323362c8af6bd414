import pickle

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.machine import noise
from tests.machine.support import read

FULL = gm.GKPSource(
    12.3, 10.1, spread_db=1, herald_probability="1%", heralds=1000, magic_fault="0.2%"
)


def test_a_source_comes_back_from_every_form(tmp_path):
    machine = gm.Machine(squeezing_db=FULL)
    assert (machine.squeezing_db, machine.asymmetry_db) == (11.2, 2.2)
    assert machine.source == gm.GKPSource.parse(FULL.label) == pickle.loads(pickle.dumps(FULL))
    assert gm.GKPSource(**FULL.to_dict()) == machine.source == FULL
    assert read(tmp_path, FULL.to_toml()) == gm.Machine.from_label(machine.label) == machine


@pytest.mark.parametrize(
    "lines",
    [
        'q = "12,5 dB"\np = 10.5',
        "q_db = 12.5\nP squeezing = 10.5 dB",
        "squeezing = {q = 12.5, p = 10.5}",
        'squeezing = "P = 10.5 dB; q = 12.5 dB"',
        "squeezing = 11.5\nasymmetry = 2",
    ],
)
def test_a_file_gives_the_quadratures_as_people_write_them(tmp_path, lines):
    assert read(tmp_path, f"[source]\n{lines}").source == gm.GKPSource(12.5, 10.5)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("q = 12.5", "line 2: Give both"),
        ("q = 12.5\np = 10.5\nsqueezing = 12", "in place of squeezing"),
        ("squeezing = 12\nheralds = 64", "Give herald_probability"),
        ("q = -12.5\np = 10.5", "positive number"),
        ('squeezing = "q=12.5"', "both quadratures"),
        ("spread = 9", "between 0 and 3"),
    ],
)
def test_a_source_that_is_half_given_is_refused(tmp_path, lines, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        read(tmp_path, f"[source]\n{lines}")


def test_the_shape_stays_when_the_squeezing_changes():
    machine = gm.Machine(squeezing_db=FULL)
    assert machine.replace(squeezing_db=13.2).source == FULL.at(13.2)
    assert FULL.at(13.2) == FULL.replace(q_db=14.3, p_db=12.1)
    assert gm.Machine(squeezing_db=FULL.at(13.2)).optics == machine.optics
    evened = machine.replace(squeezing_db=gm.GKPSource(14, 14))
    assert evened.source == FULL.replace(q_db=14, p_db=14)
    assert gm.Machine(squeezing_db=gm.GKPSource(14, 14)) == gm.Machine(squeezing_db=14)
    with pytest.raises(gm.GKPMBQCError, match="Give it once"):
        gm.Machine(squeezing_db=FULL, spread_db=2)


def test_a_multiplexer_has_the_fewest_heralds_and_the_machines_switches():
    machine = gm.Machine(herald_probability=0.01, switch_loss=0.005, source_loss=0.01)
    found = machine.multiplexer
    assert 0.99**found.heralds == pytest.approx(found.empty)
    assert found.empty <= 1e-6 < found.empty / 0.99
    assert (found.stages, found.switches) == (11, 1374)
    assert noise.source_loss(machine) == pytest.approx(1 - 0.99 * 0.995**11)
    assert machine.optics.optics.multiplexer == found
    assert machine.replace(multiplexer_loss=0).optics.multiplexer.loss == 0


def test_the_decibels_are_those_of_the_mean_variance_whatever_the_spread():
    machine = gm.Machine(asymmetry_db=2, spread_db=1.5, herald_probability=0.5, heralds=3)
    q, p = noise.draw_own_variances(machine, 11.5, (400, 1000), np.random.default_rng(1))
    is_empty = q == 0.5
    assert is_empty.mean() == pytest.approx(1 / 8, abs=0.002)
    assert (p[is_empty] == 0.5).all()
    assert q[~is_empty].mean() == pytest.approx(10**-1.25 / 2, rel=0.003)
    assert np.std(10 * np.log10(q[~is_empty])) == pytest.approx(1.5, rel=0.005)
    assert np.allclose(p[~is_empty] / q[~is_empty], 10**0.2)
