"""gkp-mbqc compare, and estimate's --explain."""

import csv
import json

import pytest
import typer

import gkp_mbqc as gm
from gkp_mbqc.cli.main import app
from tests.cli.support import TOFFOLI

COUNTS = ("--qubits", 50, "--toffolis", "1e5")


def test_it_takes_the_options_of_estimate():
    commands = typer.main.get_command(app).commands
    estimate, compare = ({p.name for p in commands[c].params} for c in ("estimate", "compare"))
    assert estimate - compare == {"magic_ratio", "loss_budget", "sensitivity"}


def test_it_prints_and_saves_what_the_function_gives(command, tmp_path):
    flags = ("--machine", "target", "--squeezing", 16)
    flags += ("--protocol", "Passive", "--protocol", "lean")
    found = gm.compare(gm.Workload(50, 1e5), 16, machine="target", protocol=["passive", "lean"])
    assert command("compare", *COUNTS, *flags)[:2] == (0, f"{found}\n")
    out = command("compare", *COUNTS, *flags, "--json", "--out", tmp_path / "rows.csv")[1]
    assert json.loads(out) == json.loads(json.dumps(found.to_dict()))
    passive, lean = csv.DictReader((tmp_path / "rows.csv").read_text().splitlines())
    assert float(passive["log10_states"]) == found["passive"].log10_states
    assert (lean["meets_target"], lean["log10_states"]) == ("False", "")


def test_it_reads_a_circuit_a_pattern_and_a_file_of_counts(command, tmp_path):
    pattern, counts = tmp_path / "pattern.json", tmp_path / "counts.json"
    assert command("compile", TOFFOLI, "--design", "compact", "--out", pattern)[0] == 0
    counts.write_text('{"numQubits": 3, "cczCount": 1}')
    for file in (TOFFOLI, pattern, counts):
        rows = json.loads(command("compare", file, "--squeezing", 14, "--json")[1])["rows"]
        surface = next(row for row in rows if row["protocol"] == "surface")
        assert surface["estimate"]["resources"]["toffolis"] == 1


def test_it_draws(command, tmp_path):
    flags = ("--squeezing", 13, "--protocol", "surface", "--plot", tmp_path / "map.svg")
    assert command("compare", TOFFOLI, *flags)[0] == 0
    assert (tmp_path / "map.svg").stat().st_size


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ((), "Give either a circuit file"),
        ((*COUNTS, "--out", "rows.png"), "--out writes CSV or JSON"),
        ((*COUNTS, "--plot", "map.csv"), "picture format"),
        ((TOFFOLI, "--out", TOFFOLI), "overwrite the input"),
        ((*COUNTS, "--sources", 5), "needs a clock"),
    ],
)
def test_bad_flags_are_refused_before_any_work(command, flags, message):
    code, out, err = command("compare", *flags)
    assert (code, out) == (1, "") and message in err


def test_explain_gives_the_rest_of_an_estimate(command):
    short, whole = (command("estimate", *COUNTS, *more)[1] for more in ((), ("--explain",)))
    assert "Failure budget" in whole and "Failure budget" not in short
    assert short.split("\n\n")[0] == whole.split("\n\n")[0]
