"""The command's tests of magic states, and its runs on simulated blocks."""

import json

import pytest

from tests.cli.support import TOFFOLI

SMALL = ("--squeezing", 11, "--levels", 1, "--shots", 400, "--repeats", 2, "--workers", 1)


@pytest.mark.parametrize(("test", "states"), [("resource", 600), ("magic", 146), ("ccz", 1464)])
def test_a_test_reports_the_cost_of_one_trial_and_keeps_its_file(command, tmp_path, test, states):
    options = ("--protocol", "practical,l0=1", "--set", "keep=50%/0.8,magic_keep=0.5", "--seed", 1)
    options += (*SMALL, "--out", tmp_path / "a.csv", "--json")
    code, text, _ = command("threshold", "--test", test, *options)
    found = json.loads(text)
    assert (code, found["test"], found["settings"]["keep"]) == (0, test, [0.5, 0.8])
    assert 10 ** found["points"][0]["log10_states"] == pytest.approx(states, rel=0.05)
    stored = (tmp_path / "a.csv").read_bytes()
    assert command("threshold", "--test", test, *options)[1] == text
    code, _, error = command("threshold", *options)
    assert code == 1 and f"the test is {test}, not gate" in error
    assert (tmp_path / "a.csv").read_bytes() == stored


def test_an_unknown_test_lists_the_known_ones(command):
    code, _, error = command("threshold", "--test", "memory", *SMALL)
    assert code == 1 and "ccz, gate, magic, resource" in error


def test_a_run_on_simulated_blocks(command):
    options = ("run", TOFFOLI, "--simulate-blocks", "--shots", 100, "--seed", 1)
    found = json.loads(command(*options, "--squeezing", 11, "--json")[1])
    assert found["noise"]["simulate_blocks"] and found["faults"]["faulty_shots"] > 50
    code, _, error = command(*options)
    assert code == 1 and "needs a squeezing" in error
