"""The passive protocol as users meet it: its labels, sweeps, commands and picture."""

import json
import math

import pytest
from typer.testing import CliRunner

import gkp_mbqc as gm
from gkp_mbqc.cli.main import app
from gkp_mbqc.drawing import plot_optics
from gkp_mbqc.fault_tolerance.passive import Passive
from gkp_mbqc.fault_tolerance.registry import as_architecture

HAMMING = [[1, 1, 1, 1, 0, 0, 0], [1, 1, 0, 0, 1, 1, 0], [1, 0, 1, 0, 1, 0, 1]]
SMALL = {"shots": 400, "repeats": 2, "seed": 1, "workers": 1}


@pytest.mark.parametrize("codes", [(), ["colour"], ["steane", "colour"], [HAMMING, "17"]], ids=str)
def test_a_label_and_a_stored_form_hold_the_whole_ladder(codes):
    passive = Passive(codes)
    assert as_architecture(passive.label) == passive
    assert Passive.from_dict(json.loads(json.dumps(passive.to_dict()))) == passive


def test_levels_that_are_not_named_have_the_steane_code():
    assert as_architecture("passive,codes=7/7") == Passive()
    assert [code.size for code in Passive("colour").ladder(3)] == [17, 7, 7]


@pytest.mark.parametrize(
    ("label", "words"),
    [
        ("passive,l0=1", "l0 is an option of the protocols with inline gates"),
        ("passive,codes=colour,keep=0.5", "keep is an option"),
        ("passive,code=colour", "no option 'code'"),
        ("passive,codes=surface", "Unknown code"),
        ("passive,codes=110+011", "not self-dual"),
        ("passive,codes=7/7/7/7/17", "at most 4"),
        ("passive,codes=17/17/17/17", "past the limit"),
    ],
)
def test_a_bad_label_is_refused_with_the_cause(label, words):
    with pytest.raises(gm.GKPMBQCError, match=words):
        gm.threshold_sweep(label, [11], [4], **SMALL)


@pytest.mark.parametrize("test", ["gate", "resource"])
def test_a_sweep_is_stored_and_read_back(test, tmp_path):
    out, passive = tmp_path / "passive.csv", Passive([HAMMING])
    sweep = gm.threshold_sweep(passive, [10, 12], [1, 2], test=test, out=out, **SMALL)
    stored = gm.read_sweep(out)
    assert (stored.protocol, stored.points) == (passive, sweep.points)
    rates = {(p.squeezing_db, p.level): p.online.rate for p in sweep.points}
    assert rates[10, 2] > 0.02 > rates[12, 2]
    if test == "gate":
        assert max(p.log10_states for p in sweep.points) == pytest.approx(math.log10(1590))


def test_the_command_says_what_does_not_apply():
    line = "threshold --protocol passive --set codes=colour --levels 1 --squeezing 11 --shots 64"
    arguments = [*line.split(), "--workers", "1", "--seed", "1"]
    plain = CliRunner().invoke(app, [*arguments, "--loss", "detector=1%"]).stdout
    switched = CliRunner().invoke(app, [*arguments, "--loss", "detector=1%,switch=9%"]).stdout
    assert "codes=colour" in plain
    assert "do not apply" in switched
    assert "do not apply" not in plain


def test_the_picture_shows_every_spider_and_bell_pair():
    network, _ = plot_optics(degree=3, level=2).axes
    spiders, anchors = (len(line.get_xdata()) for line in network.lines)
    inside, outside = (
        sum(len(lines.get_segments()) for lines in part)
        for part in (network.collections[:2], network.collections[2:])
    )
    assert (anchors, outside) == (49, 3 * 49)
    assert 3 * (spiders + anchors) == 2 * inside + outside == 1443
    with pytest.raises(gm.LimitError, match="level 1 or 2"):
        plot_optics(level=3)
