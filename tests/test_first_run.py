"""The plain way to a noisy run, in the command's options and in both plugins."""

import pickle
import warnings

import cirq
import pytest
from qiskit import QuantumCircuit

import cirq_gkp_mbqc
import gkp_mbqc as gm
from cirq_gkp_mbqc import GKPMBQCSimulator, GKPNoiseModel
from gkp_mbqc.machine import MachineWarning
from gkp_mbqc.studies import ExtrapolationWarning
from qiskit_gkp_mbqc import GKPMBQCBackend

TOFFOLI = QuantumCircuit(3)
TOFFOLI.x([0, 1])
TOFFOLI.ccx(0, 1, 2)
QUBITS = cirq.LineQubit.range(3)
IN_CIRQ = cirq.Circuit(
    cirq.X.on_each(QUBITS[:2]), cirq.CCX(*QUBITS), cirq.measure(*QUBITS, key="m")
)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("machine", ["target", "far_future", {"squeezing_db": 12}], ids=str)
def test_a_machine_alone_gives_the_cheapest_sound_run_and_says_which(machine):
    backend = GKPMBQCBackend(machine=machine)
    rows = [row for row in backend.compare(TOFFOLI) if row.meets_target]
    runnable = (row.estimate for row in rows if row.estimate.logical is None)
    best = min(runnable, key=lambda found: found.log10_states)
    job = backend.run(TOFFOLI, shots=2000, seed_simulator=1)
    assert job.samples()[0].noise == best.noise == backend.estimate(TOFFOLI).noise
    assert job.samples()[0].pattern.resource == best.resource
    assert job.result().get_counts()["111"] >= 0.99 * 2000
    model = job.result().data()["model"]
    assert f"level {best.level}, the calibrated rates of {best.short_label}" in model
    assert len(model) < 100 and "[" not in model
    result = GKPMBQCSimulator(machine=machine, seed=1).run(IN_CIRQ, repetitions=100)
    assert result.model == model and str(result).endswith(f"\nNoise: {model}.")


def test_what_is_named_is_kept_even_if_it_is_the_default():
    def run(**options):
        return GKPMBQCBackend(machine={"squeezing_db": 12}, **options).run(TOFFOLI).samples()[0]

    assert run(level=0).noise == gm.GKPNoise(12, 0)
    assert run(design="paper").pattern.resource.design == "paper"
    assert run(protocol="lean").noise.protocol.startswith("lean")
    released = GKPMBQCBackend(12).run(TOFFOLI)
    assert released.samples()[0].noise == gm.GKPNoise(12, 0)
    assert released.result().data()["model"] == "12 dB, level 0, ideally encoded blocks"
    assert GKPMBQCBackend().run(TOFFOLI).result().data()["model"] is None


@pytest.mark.filterwarnings("ignore::gkp_mbqc.studies.ExtrapolationWarning")
@pytest.mark.parametrize(("db", "words"), [(9, "Nothing keeps"), (30, "No estimate covers")])
def test_a_machine_on_which_nothing_works_still_runs_and_says_so(db, words):
    with pytest.warns(MachineWarning, match=words):
        GKPMBQCBackend(machine={"squeezing_db": db}, protocol="practical" if db < 20 else None).run(
            TOFFOLI, shots=10
        )


def test_copies_still_choose_and_results_are_cirqs_own_json():
    simulator = GKPMBQCSimulator(machine="target", seed=1)
    result = simulator.run(IN_CIRQ, repetitions=5)
    copies = (
        cirq.read_json(json_text=cirq.to_json(simulator)),
        eval(repr(simulator), {"cirq_gkp_mbqc": cirq_gkp_mbqc}),
        pickle.loads(pickle.dumps(simulator)),
    )
    assert all(copy.run(IN_CIRQ, repetitions=1).model == result.model for copy in copies)
    assert simulator != GKPMBQCSimulator(machine="target", seed=1, level=0)
    stored = cirq.to_json(result)
    assert "gkp" not in stored and cirq.read_json(json_text=stored) == result
    assert pickle.loads(pickle.dumps(result)).model == result.model
    assert str(GKPNoiseModel(12)).startswith("12 dB, level 0, one ideally encoded block")


@pytest.mark.parametrize(
    "options",
    [
        {"squeezing_db": 12},
        {"squeezing_db": 13, "hardware": "switch=0.1%", "network": "bitonic", "epsilon": 0.01},
        {"machine": "target", "protocol": "passive", "design": "compact", "slots": 1},
    ],
    ids=["ideal", "lossy", "target"],
)
def test_an_estimate_opens_its_own_backend_and_simulator(options):
    found = GKPMBQCBackend().estimate(TOFFOLI, **options)
    with warnings.catch_warnings(record=True, action="always") as said:
        backend, simulator = found.qiskit_backend(shots=10), found.cirq_simulator(seed=1)
        samples = backend.run(TOFFOLI).samples()[0]
    assert [one.category for one in said] == [ExtrapolationWarning] * samples.noise.extrapolated
    assert all(len(str(one.message)) < 100 for one in said)
    assert backend.options.epsilon == options.get("epsilon", 1e-3)
    assert samples.pattern.resource == simulator.pattern(IN_CIRQ).resource == found.resource
    assert samples.noise.machine == found.noise.machine
    # The estimate works out many squeezings at once, which may round the last digit differently.
    assert samples.noise.gate.rate == pytest.approx(found.noise.gate.rate, rel=1e-12, abs=0)


def test_an_estimate_that_runs_nothing_says_so():
    with pytest.raises(gm.GKPMBQCError, match="cannot run a circuit"):
        GKPMBQCBackend().estimate(TOFFOLI, 13, protocol="surface").qiskit_backend()
    with pytest.raises(gm.GKPMBQCError, match="magic_ratio"):
        GKPMBQCBackend().estimate(TOFFOLI, 13, magic_ratio=10).cirq_simulator()
