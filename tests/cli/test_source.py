"""gkp-mbqc source"""

import json

import numpy as np
import pytest

import gkp_mbqc as gm
from gkp_mbqc.drawing import plot_source
from tests.combs import plus

VALUES = plus(np.random.default_rng(4), count=20_000)


@pytest.fixture
def file(tmp_path):
    rows = np.sqrt(2) * np.c_[VALUES["q"], VALUES["p"]]
    np.savetxt(tmp_path / "lab.csv", rows, "%.6f", ",", header="q,p", comments="")
    return tmp_path / "lab.csv"


def test_a_file_becomes_figures_a_picture_and_a_machine(command, file, tmp_path):
    machine, picture = tmp_path / "m.toml", tmp_path / "comb.svg"
    status, out, _ = command(
        "source", file, "--hbar", 2, "--json", "--out", machine, "--plot", picture
    )
    found = json.loads(out)
    assert status == 0 and b"fitted comb" in picture.read_bytes()
    assert (found["q_db"], found["p_db"]) == pytest.approx((12.5, 10.5), abs=0.15)
    assert found["q_db_interval"][0] < found["q_db"] < found["q_db_interval"][1]
    assert gm.read_machine(machine).source.p_db == round(found["p_db"], 2)
    assert f"q={found['q_db']:.2f},p={found['p_db']:.2f}" in command("source", file, "--hbar", 2)[1]


def test_a_wrong_convention_gives_no_number_and_no_file(command, file, tmp_path):
    status, out, error = command("source", file, "--out", tmp_path / "m.toml")
    assert status and not out and "--hbar 2" in error
    assert not (tmp_path / "m.toml").exists()


def test_the_input_is_not_overwritten(command, file):
    status, _, error = command("source", file, "--hbar", 2, "--out", file)
    assert status and "overwrite" in error


def test_the_drawn_comb_follows_the_drawn_values():
    figure = plot_source(gm.fit_homodyne(VALUES))
    drawn = {artist.get_gid(): artist for artist in figure.findobj()}
    for name in "qp":
        heights, edges, _ = drawn[f"{name} values"].get_data()
        curve = np.interp((edges[1:] + edges[:-1]) / 2, *drawn[f"{name} comb"].get_data())
        assert heights @ np.diff(edges) == pytest.approx(1, abs=0.003)
        assert abs(curve - heights) @ np.diff(edges) < 0.08
