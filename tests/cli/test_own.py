"""--code, --decoder and --encoder, and the export command."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
import stim

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.foliated import colour_code, read_shots, stim_circuit, surface_code

SMALL = ("threshold", "--squeezing", "10", "--shots", "200", "--repeats", "2", "--seed", "1")
HERE = (*SMALL, "--workers", "1")
ENCODER = "P+ 0 2 4 5; P0 1 3 6; CX 5>3 4>6 6>1 0>4 4>3 2>6 6>3 5>1\n"
CHECK = "P+ 7; CX 7>0 7>5 7>6; MX 7\n"
DECODERS = """
import os
from gkp_mbqc.fault_tolerance.foliated import Matching

def prepare(checks):
    decode = Matching().prepare(checks)
    def fickle(syndromes, weights):
        if os.path.exists("raise"):
            raise KeyError("my fault")
        return syndromes if os.path.exists("shape") else decode(syndromes, weights)
    return fickle
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("steane.txt").write_text("1010101\n0110011\n0001111\n")
    np.savetxt("colour.txt", colour_code(5).x_checks.toarray())
    np.save("hx.npy", surface_code(3).x_checks.toarray())
    np.save("hz.npy", surface_code(3).z_checks.toarray())
    Path("users_decoders.py").write_text(DECODERS)
    yield
    sys.modules.pop("users_decoders", None)


def swept(command, *arguments):
    status, out, err = command(*arguments, "--json")
    assert status == 0, err
    return json.loads(out)


def test_a_family_resumes_and_plots_once_its_files_are_gone(command):
    first = swept(command, *HERE, "--code", "colour.txt", "--code", "steane.txt", "--out", "a.csv")
    assert [point["distance"] for point in first["points"]] == [3, 5]
    Path("colour.txt").unlink()
    more = swept(command, *HERE, "--code", "a.csv", "--out", "a.csv", "--shots", "400")
    assert [point["shots"] for point in more["points"]] == [400, 400]
    assert swept(command, "threshold", "a.csv", "--plot", "a.svg") == more
    assert Path("a.svg").stat().st_size


def test_a_code_and_a_decoder_run_on_workers(command):
    own = ("--code", "hx.npy,hz.npy", "--decoder", "users_decoders:prepare")
    surface = swept(command, *HERE, "--protocol", "surface", "--distances", "3")
    assert surface["points"][0]["failures"] > 5
    assert swept(command, *SMALL, *own, "--workers", "2")["points"] == surface["points"]


@pytest.mark.parametrize(("fault", "message"), [("raise", "my fault"), ("shape", "is due")])
def test_a_decoder_that_fails_loses_nothing(command, fault, message):
    own = (*HERE, "--decoder", "users_decoders:prepare", "--distances", "3", "--out", "a.csv")
    swept(command, *own)
    before = Path("a.csv").read_bytes()
    Path(fault).touch()
    status, _, err = command(*own, "--shots", "400")
    assert status == 1 and err.startswith("Error: The decoder users_decoders") and message in err
    assert Path("a.csv").read_bytes() == before
    Path(fault).unlink()
    assert swept(command, *own, "--shots", "400")["points"][0]["shots"] == 400


def test_passive_takes_a_self_dual_code(command):
    Path("mine.txt").write_text("XXXXIII\nXXIIXXI\nXIXIXIX\nZZZZIII\nZZIIZZI\nZIZIZIZ\n")
    passive = (*HERE, "--protocol", "passive", "--levels", "1")
    from_file = swept(command, *passive, "--code", "mine.txt")
    assert from_file == swept(command, *passive, "--set", "codes=1111000+1100110+1010101")


def test_an_encoder_runs_in_practical(command):
    Path("mine.txt").write_text(ENCODER + CHECK)
    own = swept(command, *HERE, "--levels", "1", "--encoder", "mine.txt")
    assert own["protocol"].startswith("practical, plus_circuit=p+:0.2.4.5/")
    usual = swept(command, *HERE, "--levels", "1", "--protocol", "practical")
    assert own["points"] == usual["points"]


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("X\n110\nZ\n011\n", "--code bad.txt", "do not commute"),
        ("XX\nZZ\n", "--code bad.txt", "no logical qubit"),
        ("20000 10000\n3 6\n", "--code bad.txt", "past the limit"),
        ("", "--code steane.txt --distances 100000", "past the limit"),
        ("", "--code missing.txt", "Cannot read missing.txt"),
        ("", "--code colour.txt", "other settings"),
        ("", "--code steane.txt --protocol practical", "takes no --code"),
        ("", "--code steane.txt --protocol surface_active", "is a layout of the surface code"),
        ("", "--code hx.npy,hz.npy --protocol passive", "not self-dual"),
        ("", "--code a.csv --protocol passive", "no code for this protocol"),
        ("", "--code steane.txt --decoder absent:Mine", "No module named"),
        ("", "--decoder bposd --protocol passive", "is for foliated codes"),
        (ENCODER, "--encoder bad.txt", "not fault tolerant"),
        (ENCODER + CHECK, "--encoder bad.txt --protocol passive", "passive has none"),
        ("", "a.csv --code steane.txt", "only merged"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_the_results(command, text, arguments, message):
    swept(command, *HERE, "--code", "steane.txt", "--out", "a.csv")
    before = Path("a.csv").read_bytes()
    Path("bad.txt").write_text(text)
    status, _, err = command(*HERE, *arguments.split(), "--out", "a.csv")
    assert status == 1 and message in err and err.count("\n") == 1
    assert Path("a.csv").read_bytes() == before


def test_export_writes_a_circuit_or_shots(command):
    block = ("export", "--distance", "3", "--squeezing", "11 dB", "--loss", "gate=1%")
    expected = stim_circuit("surface", 11, 3, machine=gm.Machine(gate_loss=0.01))
    assert command(*block, "--out", "a.stim")[0] == 0
    assert stim.Circuit.from_file("a.stim") == stim.Circuit(command(*block)[1]) == expected
    assert command(*block, "--code", "steane.txt", "--shots", "7", "--out", "a.npz")[0] == 0
    assert read_shots("a.npz").weights.shape == (7, 60)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--out a.npz", "needs both --shots"),
        ("--out a.stim --shots 5", "needs both --shots"),
        ("--out a.csv", "End it in .stim or .npz"),
        ("--out steane.txt --code steane.txt", "would overwrite"),
        ("--protocol passive", "not a foliated code"),
    ],
)
def test_a_bad_export_is_refused(command, arguments, message):
    status, _, err = command("export", "--distance", "3", "--squeezing", "11", *arguments.split())
    assert status == 1 and message in err
