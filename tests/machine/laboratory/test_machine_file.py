"""A measured source goes into a machine, and its file, with nothing lost or counted twice."""

import tomllib
import warnings

import numpy as np
import pytest

import gkp_mbqc as gm
from tests.combs import plus
from tests.machine.support import SAMPLE

VALUES = plus(np.random.default_rng(3))


@pytest.fixture(scope="module")
def fit():
    return gm.fit_homodyne(VALUES)


def with_source(machine, fit):
    return machine.replace(squeezing_db=gm.GKPSource(round(fit.q.db, 2), round(fit.p.db, 2)))


def test_a_new_file_is_a_whole_machine(tmp_path, fit):
    machine = fit.write(tmp_path / "m.toml")
    assert machine == gm.read_machine(tmp_path / "m.toml") == with_source(gm.Machine(), fit)


@pytest.mark.filterwarnings("ignore::gkp_mbqc.machine.laboratory.LaboratoryWarning")
@pytest.mark.parametrize(
    "text",
    [
        SAMPLE.read_text(),
        '# Ours.\r\n[source]  # The chip.\r\nsqueezing = "14 dB"  # Promised.\r\nspread = 1\r\n',
        '[control]\nbank = 16\n\n[source]\nq_squeezing = 9\np_squeezing = 8\nclock = "1 GHz"',
        "[control]\nbank = 16  # No source yet.\n",
        'source.clock = "1 GHz"\nsource.squeezing = 14\nsource.asymmetry = 1\n',
    ],
    ids=range(5),
)
def test_all_else_in_a_file_stays(tmp_path, fit, text):
    file = tmp_path / "m.toml"
    file.write_bytes(text.encode())
    before = gm.read_machine(file)
    assert fit.write(file) == with_source(before, fit)
    once = file.read_bytes()
    assert all(line in once.decode() for line in text.splitlines(keepends=True))
    assert "q_squeezing" in tomllib.loads(once.decode())["source"]
    fit.write(file)
    assert file.read_bytes() == once


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[project]\nname = 'x'\n", "unknown table"),
        ('source = {squeezing = 14, clock = "1 GHz"}\n', "shares this line"),
    ],
)
def test_a_file_that_would_lose_something_is_left_alone(tmp_path, fit, text, said):
    (tmp_path / "m.toml").write_text(text)
    with pytest.raises(gm.GKPMBQCError, match=said):
        fit.write(tmp_path / "m.toml")
    assert (tmp_path / "m.toml").read_text() == text


def test_a_loss_is_not_counted_twice_in_silence(tmp_path, fit):
    (tmp_path / "m.toml").write_text('[loss]\ndetector = "2%"\n')
    with pytest.warns(gm.LaboratoryWarning, match="2% counts it again"):
        fit.write(tmp_path / "m.toml")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gm.fit_homodyne(VALUES, detector_loss="2%").write(tmp_path / "m.toml")


def test_a_machine_warns_of_a_loss_that_its_source_holds(fit):
    with pytest.warns(gm.LaboratoryWarning, match="source's loss already"):
        gm.Machine(squeezing_db=fit.source.replace(spread_db=1), source_loss="1%")
    with pytest.warns(gm.LaboratoryWarning, match="counts it again"):
        gm.read_machine("target").replace(squeezing_db=gm.GKPSource.from_homodyne(VALUES))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gm.Machine(squeezing_db=gm.GKPSource(fit.q.db, fit.p.db), detector_loss="1%")
