"""--machine, and the flags that replace one of its values, in run, blocks and draw."""

import json

import gkp_mbqc as gm
from tests.cli.support import TOFFOLI

RUN = ("run", TOFFOLI, "--design", "compact", "--shots", 16, "--seed", 1)


def test_a_preset_alone_gets_a_sound_run_and_says_which(command):
    code, out, err = command("run", TOFFOLI, "--machine", "target", "--seed", 1)
    assert (code, err) == (0, "") and "Resource (compact design" in out
    assert "the calibrated rates of passive" in out and "do not apply" in out
    result = json.loads(command("run", TOFFOLI, "--machine", "target", "--json", "--seed", 1)[1])
    assert result["counts"]["111"] > 0.99 * result["shots"] and result["noise"]["model"] in out
    assert gm.Machine(**result["machine"]).replace(wait_loss=0) == gm.read_machine("target")


def test_a_preset_with_a_level_runs_and_says_what_it_took(command):
    code, out, err = command(*RUN, "--machine", "target", "--level", 0, "--json")
    result, target = json.loads(out), gm.read_machine("target")
    assert code == 0 and result["noise"]["protocol"] == "practical"
    assert gm.Machine(**result["machine"]) == target.replace(
        bank=20, wait_loss=target.hardware.delay_loss
    )
    assert len(result["notes"]) == 3 and all(note in err for note in result["notes"])


def test_each_flag_replaces_one_value(command):
    flags = ("--squeezing", 15, "--ancilla-squeezing", "20dB", "--bank", 8, "--loss", "gate=0")
    flags += ("--level", 0)
    _, out, err = command(
        *RUN, "--machine", "target", *flags, "--phase-noise", "5mrad", "--simulate-blocks", "--json"
    )
    changed = gm.read_machine("target").replace(
        squeezing_db=15, ancilla_squeezing_db=20, bank=8, gate_loss=0, phase_noise=0.005
    )
    assert gm.Machine(**json.loads(out)["machine"]).replace(wait_loss=0) == changed
    assert "Simulating the blocks will take about" in err


def test_a_scan_takes_the_machines_squeezing(command):
    result = json.loads(command(*RUN, "--machine", "target", "--levels", "0,1", "--json")[1])
    assert [(p["level"], p["squeezing_db"]) for p in result["points"]] == [(0, 14), (1, 14)]
    assert result["machine"]["ancilla_squeezing_db"] == 15 and result["machine"]["wait_loss"] > 0


def test_blocks_take_a_machines_sources_and_refuse_its_gates(command, tmp_path):
    file = tmp_path / "lab.toml"
    file.write_text('[source]\nsqueezing = "10 dB"\n')
    export = ("blocks", "--stim", "plus_once")
    # A variance of 0.05 and a source loss of 0.45 make that of the vacuum.
    lossy = command(*export, "--machine", file, "--loss", "source=0.45")
    assert lossy == command(*export, "--squeezing", 0) != command(*export, "--machine", file)
    code, _, err = command(*export, "--machine", "target")
    assert code == 1 and "ancilla_squeezing_db" in err and "threshold --machine" in err


def test_a_picture_takes_the_machine_or_refuses_a_part(command, tmp_path, monkeypatch):
    drawn, file = [], tmp_path / "lab.toml"
    file.write_text('[source]\nsqueezing = "13 dB"\n[loss]\ndetector = "1%"\n')
    monkeypatch.setattr(gm.drawing, "plot_estimate", lambda found, title: drawn.append(found))
    monkeypatch.setattr("gkp_mbqc.drawing._style.save_figure", lambda *_: None)
    draw = ("draw", "--out", tmp_path / "picture.svg", "--kind")
    assert command(*draw, "estimate", TOFFOLI, "--machine", file, "--loss", "gate=0.1%")[0] == 0
    assert drawn[0].squeezing_db == 13
    assert drawn[0].machine.hardware == gm.Hardware(gate_loss=0.001, detector_loss=0.01)
    code, _, err = command(*draw, "loss", "--machine", "target")
    assert code == 1 and "cannot take ancilla_squeezing_db" in err
