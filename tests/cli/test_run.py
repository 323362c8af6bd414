import io
import json
import subprocess
import sys
from pathlib import Path

import pytest

import gkp_mbqc as gm
from tests.cli.support import GROVER, TOFFOLI
from tests.distributions import assert_matches

HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'


@pytest.fixture
def as_json(command):
    def run(*arguments):
        code, out, err = command(*arguments, "--json")
        assert (code, err) == (0, "")
        return json.loads(out)

    return run


@pytest.mark.parametrize("design", ["paper", "compact"])
def test_run_and_compile_agree(as_json, design):
    result = as_json("run", GROVER, "--shots", 4000, "--seed", 1, "--design", design)
    assert_matches(result["counts"], {f"{k:03b}": 1 / 128 for k in range(8)} | {"101": 121 / 128})
    resources = as_json("compile", GROVER, "--design", design)
    resource = gm.ResourceState(resources["wires"], resources["layers"], design)
    assert result["resources"] == resources and resources["ccz_gates"] == 4
    assert resources["vertices"] == resource.num_vertices
    assert resources["hyperedges"] == resource.num_hyperedges


def test_slots(command, tmp_path):
    source, saved = GROVER, tmp_path / "p.json"
    options = ["--design", "compact", "--slots"]
    assert "1 slot" in command("compile", source, *options, "auto", "--out", saved)[1]
    runs = [[source, *options, 1], [saved], [saved, "--slots", 1]]
    outputs = {command("run", *run, "--seed", 1, "--json")[1] for run in runs}
    assert len(outputs) == 1 and json.loads(outputs.pop())["resources"]["slots"] == 1
    for subject in ([source], ["--wires", 30, "--layers", 4]):
        assert "1 slot" in command("estimate", *subject, *options, 1, "--squeezing", 13)[1]
        picture = ["--kind", "resource", "--out", tmp_path / "r.svg"]
        assert command("draw", *subject, *options, 1, *picture)[0] == 0
    for arguments, message in [
        ([source, "--slots", 1], "Only the compact design"),
        ([source, *options, 2], "More slots than fit"),
        ([source, *options, "few"], "not a number of slots"),
        ([saved, "--slots", 2], "already compiled with --slots 1"),
    ]:
        code, _, error = command("run", *arguments)
        assert code and message in error


def test_stores(command, tmp_path):
    source, saved = tmp_path / "chain.qasm", tmp_path / "p.json"
    gates = "".join(f"ccx q[{k}],q[{k + 1}],q[{k + 2}];" for k in range(38))
    source.write_text(f'OPENQASM 2.0; include "qelib1.inc"; qreg q[40]; x q[0]; x q[1]; {gates}')
    options = ["--design", "compact", "--slots", 1, "--stores"]
    assert "stores 24,9" in command("compile", source, *options, "24, 9", "--out", saved)[1]
    for run in ([source, *options, "auto"], [saved], [saved, "--stores", "24,9,3"]):
        result = json.loads(command("run", *run, "--shots", 3, "--json")[1])
        assert result["counts"] == {"1" * 40: 3} and result["resources"]["period"] > 1
    for subject in ([source], ["--wires", 30, "--layers", 4]):
        picture = ["--kind", "resource", "--out", tmp_path / "r.svg"]
        assert command("draw", *subject, *options, "24,9", *picture)[0] == 0
    for arguments, message in [
        ([source, "--design", "compact", "--stores", "auto"], "there are no slots"),
        ([source, *options, "9,24"], "do not nest"),
        ([source, *options, "72,24"], "does not fit"),
        ([source, *options, "many"], "not a ladder"),
        ([saved, "--stores", "12"], "already compiled with --stores 24,9"),
    ]:
        code, _, error = command("run", *arguments)
        assert code and message in error


def test_the_default_is_a_table(command):
    code, out, _ = command("run", TOFFOLI, "--shots", 10, "--seed", 3)
    rows = [line.split() for line in out.splitlines()]
    assert code == 0 and ["111", "10", "100.00%"] in rows and ["Vertices", "111"] in rows
    assert "Engine: sparse. Seed: 3. Noise: none." in out


def test_a_run_can_be_repeated_from_the_seed_that_it_prints(as_json):
    first = as_json("run", GROVER, "--squeezing", 11, "--level", 1)
    assert as_json("run", GROVER, "--squeezing", 11, "--level", 1, "--seed", first["seed"]) == first


def test_noise_options(as_json):
    def faults(*options):
        return as_json("run", TOFFOLI, "--seed", 1, "--squeezing", 11, *options)["faults"]

    bare, corrected = faults("--level", 1, "--no-feed-forward"), faults("--level", 1)
    assert faults()["faulty_shots"] > bare["faulty_shots"] > corrected["faulty_shots"] > 0
    assert sum(corrected["per_layer"].values()) == corrected["failed_readouts"]


def test_a_saved_pattern_runs_like_its_circuit(command, as_json, tmp_path, monkeypatch):
    saved = tmp_path / "grover.pattern"
    assert command("compile", GROVER, "--design", "compact", "--out", saved)[0] == 0
    expected = as_json("run", GROVER, "--design", "compact", "--seed", 1)
    assert as_json("run", saved, "--seed", 1) == expected
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(saved.read_bytes())))
    assert as_json("run", "-", "--seed", 1) == expected
    assert "already compiled with --design compact" in command("run", saved, "--design", "paper")[2]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (None, [], "Cannot read"),
        ("", [], "is empty"),
        (HEADER + "qreg q[1];\nwobble q[0];", [], "wobble"),
        (
            'OPENQASM 3;\ninclude "stdgates.inc";\ninput float a;\nqubit q;\nrz(a) q;',
            [],
            "parameters: a",
        ),
        ('{"format":"gkp-mbqc-pattern","version":1,"sha', [], "cut off"),
        (HEADER + "qreg q[1];", ["--shots", 0], "--shots must be"),
        (HEADER + "qreg q[1];", ["--level", 2], "needs a squeezing"),
        (HEADER + "qreg q[1];", ["--squeezing", 10, "--level", -1], "level must be"),
        (HEADER + "qreg q[1];", ["--squeezing", "nan"], "finite"),
        (HEADER + "qreg q[1];", ["--design", "tiny"], "Unknown design"),
        (HEADER + "qreg q[1];", ["--epsilon", 0], "epsilon must"),
        (HEADER + "qreg q[60];\nh q;\nt q;\nh q;", [], "too large for memory"),
    ],
)
def test_bad_input_gets_one_line(command, tmp_path, text, options, message):
    if text is not None:
        (tmp_path / "input").write_text(text)
    code, out, err = command("run", tmp_path / "input", *options)
    assert (code, out) == (1, "") and message in err and err.count("\n") == 1


def test_out_loses_nothing(command, tmp_path):
    source = tmp_path / "a.qasm"
    source.write_text(TOFFOLI.read_text())
    assert "overwrite the input" in command("compile", source, "--out", source)[2]
    assert "Cannot write" in command("compile", source, "--out", tmp_path / "no" / "p")[2]
    assert "Cannot write" in command("compile", source, "--out", tmp_path)[2]
    assert list(tmp_path.iterdir()) == [source] and source.read_text() == TOFFOLI.read_text()


def test_help_imports_no_framework_or_compiler():
    code = "import sys; from gkp_mbqc.cli.main import app\n"
    code += "app(['--help'], standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"qiskit", "cirq", "numba", "llvmlite", "stim", "scipy", "matplotlib", "numpy"}
    assert "threshold" in loaded and heavy.isdisjoint(loaded) and "gkp_mbqc.pattern" not in loaded


def test_loss_reaches_the_run_and_its_record(command, as_json):
    options = ("run", TOFFOLI, "--seed", 1, "--squeezing", 25, "--shots", 50)
    lossy = as_json(*options, "--loss", "detector=1", "dB", "--loss", "gate=0.1%")
    assert gm.Hardware(**lossy["hardware"]) == gm.Hardware(gate_loss=0.001, detector_loss="1dB")
    assert lossy["faults"]["faulty_shots"] > as_json(*options)["faults"]["faulty_shots"] == 0
    for loss, message in [("switch=1%", "cannot take switch_loss"), ("lens=1%", "Unknown part")]:
        code, _, err = command(*options, "--loss", loss)
        assert code
        assert message in err


def test_a_run_takes_its_rates_from_tables_of_your_own(command, as_json):
    tables = Path(__file__).parents[1] / "studies" / "data" / "calibration-v1.json"
    options = ("run", TOFFOLI, "--squeezing", 10, "--level", 1, "--calibration", tables)
    rate = as_json(*options, "--protocol", "practical")["noise"]["gate_failure"]["rate"]
    assert rate == gm.studies.read_calibration(tables).table("practical").gate_rate(10, 1).rate
    code, _, err = command(*options)
    assert code == 1 and "Name the protocol" in err and "--protocol" in err
    assert "simulated" not in err
