import json

import pytest

import gkp_mbqc.simulation
from tests.cli.support import TOFFOLI

RUN = ("run", TOFFOLI, "--shots=200", "--seed=1")


def test_each_point_of_a_scan_is_the_single_run_with_its_seed(command, tmp_path):
    plot = tmp_path / "success.png"
    status, printed, errors = command(*RUN, "--squeezing", "10:14:2", "--plot", plot, "--json")
    result = json.loads(printed)
    points = {(point["level"], point["squeezing_db"]): point for point in result["points"]}
    assert (status, errors, result["answer"]) == (0, "", "111")
    assert list(points) == [(level, db) for level in range(3) for db in (10, 12, 14)]
    assert plot.read_bytes().startswith(b"\x89PNG")
    single, point = command(*RUN, "--squeezing=12", "--level=1", "--json")[1], points[1, 12]
    single = json.loads(single)
    assert point["counts"] == single["counts"]
    assert point["gives_answer"]["hits"] == single["counts"]["111"]
    assert point["fault_free"]["rate"] == pytest.approx(
        1 - single["faults"]["faulty_shot_rate"]["rate"]
    )


def test_a_named_level_is_the_only_one_and_the_table_names_its_noise(command):
    printed = command(*RUN, "--squeezing=13,15,17", "--level=0", "--protocol=practical")[1]
    assert [line.split()[:2] for line in printed.splitlines()[2:-2]] == [
        ["0", db] for db in ("13", "15", "17")
    ]
    assert "Gives 111" in printed and "seed 1" in printed and "rates of practical" in printed


def test_ctrl_c_keeps_the_finished_points(command, monkeypatch):
    real = gkp_mbqc.simulation.sampling.sample_with

    def sample(pattern, options, noise, seed):
        if noise and noise.level == 1:
            raise KeyboardInterrupt
        return real(pattern, options, noise, seed)

    monkeypatch.setattr(gkp_mbqc.simulation.sampling, "sample_with", sample)
    status, printed, errors = command(*RUN, "--squeezing=12", "--levels=0:1", "--json")
    assert (status, len(json.loads(printed)["points"])) == (130, 1) and "1 of 2" in errors


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--plot a.png", "need --squeezing"),
        ("--squeezing 10:12:1 --level 1 --levels 1,2", "either --level or --levels"),
        ("--squeezing 10:12:1 --plot a.doc", "picture format"),
        ("--squeezing 10:12:1 --levels 1.5", "whole numbers"),
        ("--squeezing 12:10:1", "is empty"),
        ("--squeezing 10:12", "10:12:1"),
    ],
)
def test_a_bad_scan_is_refused_before_the_file_is_read(command, arguments, message):
    status, printed, errors = command("run", "missing.qasm", *arguments.split())
    assert status and not printed and message in " ".join(errors.replace("│", "").split())
