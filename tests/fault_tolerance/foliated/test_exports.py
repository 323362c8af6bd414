"""Stim, sinter and a decoder of shots in a file all get the block that a sweep runs."""

import json
import sys
from pathlib import Path

import numpy as np
import pymatching
import pytest
import sinter
import stim

import gkp_mbqc as gm
from gkp_mbqc.fault_tolerance.foliated import (
    FoliatedCodes,
    analog_shots,
    colour_code,
    read_shots,
    sinter_samplers,
    sinter_tasks,
    stim_circuit,
)
from gkp_mbqc.fault_tolerance.foliated.exports import Experiment

SAMPLE = Path(__file__).with_name("shots-v1.npz")


@pytest.fixture(scope="module")
def swept():
    return gm.threshold_sweep("surface", 10, distances=3, shots=8000, seed=1, workers=1).points[0]


def agrees(failures, shots, point):
    spread = np.sqrt(point.rate * (1 - point.rate) * (1 / shots + 1 / point.shots))
    return abs(failures / shots - point.rate) < 4.5 * spread


def test_shots_in_a_file_decode_to_the_rate_of_a_sweep_without_this_package(tmp_path, swept):
    analog_shots("surface", 10, 3, shots=2500, seed=2).save(tmp_path / "shots.npz")
    with np.load(tmp_path / "shots.npz") as file:
        arrays = dict(file)
    checks, observables = np.zeros((36, 114), np.uint8), np.zeros((2, 114), np.uint8)
    checks[tuple(arrays["detectors"])] = observables[tuple(arrays["observables"])] = 1
    predicted = [
        pymatching.Matching(checks, weights.astype(float), faults_matrix=observables).decode(odd)
        for odd, weights in zip(arrays["syndromes"], arrays["weights"], strict=True)
    ]
    assert agrees((predicted != arrays["observable_flips"]).any(axis=1).sum(), 2500, swept)
    assert json.loads(str(arrays["header"]))["seed"] == 2


def test_shots_and_the_circuit_number_everything_alike():
    code = FoliatedCodes(colour_code(3))
    shots, circuit = analog_shots(code, 9, shots=3000, seed=1), stim_circuit(code, 9)
    outcomes = circuit.compile_sampler(seed=1).sample(3000)
    odd, wrong = circuit.compile_m2d_converter().convert(
        measurements=outcomes, separate_observables=True
    )
    assert (outcomes.astype(int) @ shots.detectors.T % 2 == odd).all()
    assert (outcomes.astype(int) @ shots.observables.T % 2 == wrong).all()
    assert odd.mean() == pytest.approx(shots.syndromes.mean(), abs=0.015)


def test_shots_survive_their_file_and_repeat_by_their_seed(tmp_path):
    drawn = analog_shots("surface", 11, 3, shots=20, machine=gm.Machine(gate_loss=0.01))
    drawn.save(tmp_path / "shots.npz")
    read = read_shots(tmp_path / "shots.npz")
    assert read.settings == drawn.settings and (read.detectors != drawn.detectors).nnz == 0
    protocol, distance, db, machine = Experiment.from_dict(read.settings)
    again = analog_shots(
        protocol, db, distance, shots=20, machine=machine, seed=read.settings["seed"]
    )
    assert all(np.array_equal(a, b) for a, b in zip(read[:3], again[:3], strict=True))


def test_the_sample_of_version_1_opens_whole():
    shots = read_shots(SAMPLE)
    assert (shots.weights.shape, shots.syndromes.shape) == ((8, 114), (8, 36))
    assert shots.observable_flips.shape == (8, 2) and shots.observables.shape == (2, 114)
    assert (
        shots.detectors[:18, :57] != Experiment.from_dict(shots.settings).block.primal.detectors
    ).nnz == 0
    assert (shots.settings["squeezing_db"], shots.settings["seed"]) == (10, 1)


def test_a_bad_file_of_shots_is_refused(tmp_path):
    (tmp_path / "cut.npz").write_bytes(SAMPLE.read_bytes()[:-100])
    np.savez(tmp_path / "other.npz", weights=[1])
    for name in ("cut.npz", "other.npz"):
        with pytest.raises(gm.GKPMBQCError, match="not a whole file of analog shots"):
            read_shots(tmp_path / name)
    with pytest.raises(gm.LimitError, match="Draw at most"):
        analog_shots("surface", 11, 3, shots=10**9)


def test_sinter_collects_the_rate_of_a_sweep_and_mean_rates_decode_worse(swept):
    stats = sinter.collect(
        num_workers=1,
        tasks=sinter_tasks("surface", 10, 3),
        decoders=["gkp_analog", "pymatching"],
        custom_decoders=sinter_samplers(),
        max_shots=4000,
    )
    analog, mean_rates = sorted(stats, key=lambda stat: stat.decoder)
    assert analog.json_metadata == {"protocol": "surface", "machine": "ideal", "d": 3, "db": 10}
    assert agrees(analog.errors, analog.shots, swept)
    assert mean_rates.errors / mean_rates.shots > 1.2 * swept.high


def test_the_sampler_reads_its_block_from_the_circuit_and_refuses_another():
    code, machine = FoliatedCodes(colour_code(3)), gm.Machine(gate_loss=0.01)
    text = str(stim_circuit(code, 12, machine=machine))
    assert Experiment.in_circuit(stim.Circuit(text)) == (code, 3, 12, machine)
    ((name, sampler),) = sinter_samplers(lambda checks: lambda s, w: w < 0).items()
    idle = sampler.compiled_sampler_for_task(sinter.Task(circuit=stim.Circuit(text))).sample(300)
    assert name.startswith("gkp_analog_") and idle.shots == 300 and idle.errors > 100
    for other in (text.replace("Z_ERROR(0.", "Z_ERROR(0.0"), "H 0", ""):
        with pytest.raises(gm.GKPMBQCError, match="with no change"):
            sampler.compiled_sampler_for_task(sinter.Task(circuit=stim.Circuit(other)))


def test_without_sinter_the_extra_is_named(monkeypatch):
    package = sys.modules["gkp_mbqc.fault_tolerance.foliated"]
    monkeypatch.delattr(package, "_sinter_sampler", raising=False)
    monkeypatch.delitem(sys.modules, f"{package.__name__}._sinter_sampler", raising=False)
    monkeypatch.setitem(sys.modules, "sinter", None)
    with pytest.raises(gm.GKPMBQCError, match=r"gkp-mbqc\[sinter\]"):
        sinter_samplers()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("passive", 12, 1), "not a foliated code"),
        (("surface", None, 3), "Give the squeezing"),
        (("surface", 12), "Give its distance"),
        (("surface", 1, 3), "between 3 and 40"),
    ],
)
def test_a_bad_export_is_refused(arguments, message):
    with pytest.raises(gm.GKPMBQCError, match=message):
        stim_circuit(*arguments)
