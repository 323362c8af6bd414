from pathlib import Path

import pytest
from qiskit import QuantumCircuit

import gkp_mbqc as gm
from gkp_mbqc.machine import MachineWarning
from qiskit_gkp_mbqc import GKPMBQCBackend, to_core_circuit

pytestmark = pytest.mark.filterwarnings("ignore::gkp_mbqc.studies.ExtrapolationWarning")
TABLES = Path(__file__).parents[1] / "studies" / "data" / "calibration-v1.json"
TIMED = gm.Machine(squeezing_db=14, clock_hz=1e9, reaction_seconds=1e-7, fibre_db_per_km=0.2)
BELL = QuantumCircuit(2)
BELL.h(0)
BELL.cx(0, 1)


def noise_of(backend, **options):
    return backend.run(BELL, shots=8, **options).samples()[0].noise


def test_a_run_takes_the_machines_squeezing_unless_one_is_given():
    backend = GKPMBQCBackend(machine=TIMED, protocol="practical", level=2)
    with pytest.warns(MachineWarning, match="least possible"):
        assert noise_of(backend) == gm.calibrated_noise("practical", 14, 2, machine=TIMED)
        changed = noise_of(backend, squeezing_db=13, hardware="gate=0.001")
    assert changed == gm.calibrated_noise("practical", 13, 2, machine=TIMED.replace(gate_loss=1e-3))


def test_a_preset_for_one_run_says_which_model_it_took():
    with pytest.warns(MachineWarning) as said:
        data = GKPMBQCBackend().run(BELL, shots=8, machine="target", level=0).result().data()
    assert any("of practical" in str(warning.message) for warning in said)
    assert data["noise"].startswith("14 dB") and "ancilla squeezing 15 dB" in data["noise"]


def test_an_estimate_uses_the_machine_whole():
    found = GKPMBQCBackend(machine=TIMED).estimate(BELL, level=1)
    assert found.to_dict() == gm.estimate(to_core_circuit(BELL), machine=TIMED, level=1).to_dict()
    assert found.runtime.clock_hz == 1e9 and found.machine.wait_loss > 0
    assert GKPMBQCBackend(13, machine=TIMED).estimate(BELL).squeezing_db == 13


def test_runs_and_estimates_take_the_backends_calibration():
    backend = GKPMBQCBackend(10, 1, protocol="practical", calibration=TABLES)
    own = gm.calibrated_noise("practical", 10, 1, calibration=TABLES)
    assert noise_of(backend) == own != noise_of(backend, calibration=None)
    assert backend.estimate(BELL, level=1).noise.gate == own.gate
