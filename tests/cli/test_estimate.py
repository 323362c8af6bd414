import json

import pytest

import gkp_mbqc as gm
from tests.cli.support import TOFFOLI


def test_json_has_the_promised_keys_and_agrees_with_the_function(command):
    status, printed, errors = command(
        "estimate", TOFFOLI, "--squeezing", 12, "--failure", 1e-6, "--design", "compact", "--json"
    )
    result = json.loads(printed)
    assert (status, errors) == (0, "")
    assert set(result) >= {"level", "failure", "extrapolated", "log10_states", "resources"}
    assert result == gm.estimate(gm.read_circuit(TOFFOLI), 12, 1e-6, design="compact").to_dict()


@pytest.mark.parametrize(
    "subject", ["--wires 1400 --layers 1920", "--qubits 1400 --toffolis 1e6", str(TOFFOLI)]
)
def test_stores(command, subject):
    options = [*subject.split(), "--squeezing", 13, "--design", "compact", "--json"]
    plain, stored = (
        json.loads(command("estimate", *options, "--slots", 1, *more)[1])
        for more in ([], ["--stores", "auto"])
    )
    saved = plain["log10_states"] - stored["log10_states"]
    assert (saved > 1 and "stores" in stored) if "1400" in subject.split() else stored == plain
    status, _, errors = command("estimate", *options, "--stores", "auto")
    assert status and "there are no slots" in errors


def test_bare_sizes_give_the_least_squeezing(command):
    status, printed, _ = command("estimate", "--wires", 10_000, "--layers", 10**6)
    assert status == 0 and printed == f"{gm.estimate(wires=10_000, layers=10**6)}\n"


def test_counts_and_a_machine_are_read_with_their_units(command, tmp_path):
    words = "--qubits 1,400 --toffolis 6.5e9 --t-gates 1k --rotations 20 --depth 1e9 --cnots 1e10 "
    words += "--squeezing 14 --clock 1 GHz --reaction 100ns --seconds 8h --json --plot"
    status, printed, errors = command("estimate", *words.split(), tmp_path / "frontier.svg")
    workload = gm.Workload(1400, 6.5e9, 1000, 20, depth=1e9, cnots=1e10)
    found = gm.estimate(workload, 14, clock_hz=1e9, reaction_seconds=1e-7, seconds=8 * 3600)
    assert (status, errors, json.loads(printed)) == (0, "", found.to_dict())
    assert (tmp_path / "frontier.svg").exists()


def test_a_fibre_is_read_with_its_unit(command):
    words = "estimate --wires 3 --layers 3 --squeezing 14 --clock 1G --reaction 100ns --fibre"
    plain = command(*words.split(), "0.2")
    assert plain[0] == 0
    assert command(*words.split(), "0.2dB/km") == command(*words.split(), "0.2", "dB/km") == plain


def test_a_schedule_for_bare_sizes_is_not_dropped_in_silence(command):
    status, _, errors = command("estimate", "--wires=3", "--layers=3", "--schedule=parallel")
    assert status == 0 and "--schedule does nothing" in errors


@pytest.mark.parametrize("words", ["run --squeezing 12", "estimate --clock 1G --sources 9"])
def test_a_plot_never_overwrites_the_circuit(command, tmp_path, words):
    (source := tmp_path / "circuit.svg").write_text(TOFFOLI.read_text())
    assert "would overwrite" in command(*words.split(), source, "--plot", source)[2]
    assert source.read_text() == TOFFOLI.read_text()


@pytest.mark.parametrize("words", ["--clock 1mHz", "--clock fast", "--reaction 3km"])
def test_an_unknown_unit_is_refused(command, words):
    status, _, errors = command("estimate", *words.split())
    assert status == 2 and "Cannot read" in errors


def test_the_chosen_protocol_runs_as_it_is_printed(command):
    found = json.loads(command("estimate", TOFFOLI, "--squeezing=11", "--failure=0.9", "--json")[1])
    options = ("--protocol", found["protocol"], "--level", found["level"], "--squeezing=11")
    status, printed, errors = command("run", TOFFOLI, *options, "--seed=1", "--json")
    result = json.loads(printed)
    rate = result["faults"]["faulty_shot_rate"]
    assert (status, errors, result["noise"]["extrapolated"]) == (0, "", False)
    assert rate["low"] <= found["failure"] <= 3 * rate["rate"]


def test_a_run_says_that_its_rates_are_extrapolated(command):
    options = ("run", TOFFOLI, "--protocol=practical", "--squeezing=12", "--level=6")
    status, printed, errors = command(*options)
    assert status == 0 and "extrapolated" in printed and errors.startswith("Warning: ")
    assert json.loads(command(*options, "--json")[1])["noise"]["extrapolated"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (
            "estimate missing.qasm --squeezing 8",
            "is below the threshold of the practical protocol",
        ),
        ("estimate missing.qasm --squeezing 25", "outside the tables"),
        ("estimate missing.qasm --failure 1.5", "between 0 and 1"),
        ("estimate missing.qasm", "Cannot read missing.qasm"),
        ("estimate missing.qasm --calibration none.json", "Cannot read none.json"),
        ("estimate missing.qasm --wires 3 --layers 3", "either a circuit file"),
        ("estimate --wires 3", "both --wires and --layers"),
        ("estimate --wires 0 --layers 3", "wires must be"),
        ("estimate --toffolis 5", "needs its number of qubits"),
        ("estimate --qubits 5", "needs gates"),
        ("estimate --qubits 5 --toffolis -5", "toffolis must be"),
        ("estimate missing.qasm --qubits 5 --toffolis 5", "either a circuit file"),
        ("estimate missing.qasm --clock 1e9", "number of sources or a time"),
        ("estimate missing.qasm --plot a.png", "needs --clock"),
        ("calibrate --out missing/tables.json", "Cannot write"),
        ("calibrate --out tables.json --protocol best", "Unknown protocol"),
        ("calibrate --out tables.json --effort 0", "effort"),
    ],
)
def test_bad_input_gets_one_message(command, monkeypatch, tmp_path, arguments, message):
    monkeypatch.chdir(tmp_path)
    status, printed, errors = command(*arguments.split())
    assert (status, printed, errors.count("\n")) == (1, "", 1) and message in errors
    assert not list(tmp_path.iterdir())


def test_loss_and_its_budget_reach_the_estimate(command):
    words = ("estimate", TOFFOLI, "--squeezing", 13, "--loss", "detector=2%", "--loss-budget")
    found = gm.estimate(gm.read_circuit(TOFFOLI), 13, hardware="detector=0.02", loss_budget=True)
    assert command(*words) == (0, f"{found}\n", "")
    assert "% with the others" in found.explain()
    assert len(str(found).splitlines()) <= 25 and "may lose up to: source" in str(found)
    assert found.to_dict()["hardware"]["detector_loss"] == 0.02


def test_a_flag_beside_a_machine_overrides_that_one_value(command, tmp_path):
    lines = '[source]\nsqueezing = "15 dB"\nclock = "1 GHz"\ncount = 1e9\n[loss]\ngate = "0.1%"\n'
    (file := tmp_path / "mine.toml").write_text(lines)
    size = ["estimate", "--wires", 30, "--layers", 100, "--machine", file, "--json"]
    result = json.loads(command(*size, "--loss", "detector=1%", "--sources", 5)[1])
    machine = gm.read_machine(file).replace(detector_loss=0.01, sources=5)
    assert result == gm.estimate(wires=30, layers=100, machine=machine).to_dict()
    assert result["machine"] == machine.to_dict() and result["parts"]["sources"] == 5
    least = json.loads(command(*size, "--squeezing", "least")[1])
    assert 10 < least["squeezing_db"] < 15

    file.write_text(lines.replace("GHz", "GB"))
    status, printed, errors = command(*size)
    assert (status, printed) == (1, "") and "line 3" in errors and "Traceback" not in errors


def test_a_machine_that_fails_gets_a_table_and_a_picture_of_its_sensitivity(command, tmp_path):
    words = "estimate --wires 30 --layers 1000 --squeezing 13 --loss gate=2% --level 2"
    status, printed, _ = command(*words.split(), "--sensitivity", "--plot", tmp_path / "parts.svg")
    assert status == 0 and "The gate loss limits it most" in " ".join(printed.split())
    assert (tmp_path / "parts.svg").exists()
