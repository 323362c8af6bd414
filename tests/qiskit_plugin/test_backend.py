import json
import math

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.primitives import BackendEstimatorV2, BackendSamplerV2, StatevectorEstimator
from qiskit.providers import JobStatus, QiskitBackendNotFoundError
from qiskit.quantum_info import SparsePauliOp, Statevector

from gkp_mbqc.circuit.loops import folding
from gkp_mbqc.errors import GKPMBQCError, LimitError
from qiskit_gkp_mbqc import GKPMBQCBackend, GKPMBQCProvider
from qiskit_gkp_mbqc._repeats import stretches
from tests.distributions import assert_matches, assert_same_distribution
from tests.qiskit_plugin.oracles import aer_counts

BACKEND = GKPMBQCBackend(seed_simulator=1)


def toffoli():
    circuit = QuantumCircuit(3)
    circuit.h([0, 1])
    circuit.ccx(0, 1, 2)
    circuit.measure_all()
    return circuit


def _swapped():
    circuit = QuantumCircuit(2, 1)
    circuit.x(0)
    circuit.swap(0, 1)
    circuit.measure(1, 0)
    return circuit


def _one_of_two():
    circuit = QuantumCircuit(2, 1)
    circuit.h(0)
    circuit.measure(1, 0)
    return circuit


def _measure_all():
    circuit = QuantumCircuit(3, 2, global_phase=0.2)
    circuit.x(1)
    circuit.delay(10, 0)
    circuit.measure_all()
    return circuit


def _two_registers():
    small, large = ClassicalRegister(1, "small"), ClassicalRegister(70, "large")
    circuit = QuantumCircuit(QuantumRegister(3), small, large)
    circuit.x([0, 2])
    circuit.measure([0, 1, 2], [small[0], large[0], large[68]])
    return circuit


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize(
    ("make", "key"),
    [
        (_swapped, "1"),
        (_one_of_two, "0"),
        (_measure_all, "010 00"),
        (_two_registers, "01" + "0" * 68 + " 1"),
    ],
)
def test_keys_and_memory_are_aers(make, key, level):
    circuit = make()
    native = transpile(circuit, BACKEND, optimization_level=level)
    result = BACKEND.run(native, shots=5, memory=True).result()
    assert result.get_counts(circuit) == aer_counts(circuit, 5) == {key: 5}
    assert result.get_memory() == [key] * 5


@pytest.mark.parametrize("method", ["auto", "literal", "sparse", "dense"])
def test_a_result_carries_resources_and_engine(method):
    job = BACKEND.run(toffoli(), shots=400, method=method)
    result = job.result()
    assert_matches(result.get_counts(), dict.fromkeys(["000", "001", "010", "111"], 0.25))
    assert result.data()["resources"] == BACKEND.pattern(toffoli()).resources
    assert result.data()["engine"] == method.replace("auto", job.samples()[0].engine)
    assert result.data()["faults"] is None and job.status() is JobStatus.DONE
    assert json.loads(json.dumps(result.to_dict()))["results"][0]["shots"] == 400


def test_noise_is_reported_and_falls_with_the_level():
    backend = GKPMBQCBackend(squeezing_db=11, level=np.int64(0), shots=np.int32(300))
    faults = [
        backend.run(toffoli(), level=level, seed_simulator=np.int64(2)).result().data()["faults"]
        for level in (0, 2)
    ]
    assert faults[0]["failed_readouts"] > 5 * faults[1]["failed_readouts"] + 50
    data = backend.run(toffoli(), shots=2, level=1, homodyne=True).result().data()
    assert data["homodyne"].shape == (2, data["resources"]["vertices"], 7)


def test_a_seed_repeats_a_list_whose_circuits_are_independent():
    def memories():
        result = BACKEND.run([toffoli(), toffoli()], shots=50, memory=True).result()
        return result.get_memory(0), result.get_memory(1)

    first, second = memories()
    assert (first, second) == memories() and first != second


def test_an_unmeasured_circuit_is_measured_in_the_users_order():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.swap(0, 2)
    assert BACKEND.run(transpile(circuit, BACKEND), shots=3).result().get_counts() == {"100": 3}


def _ansatz():
    a, b = Parameter("a"), Parameter("b")
    circuit = QuantumCircuit(3)
    circuit.ry(a, 0)
    circuit.rx(0.9, 1)
    circuit.swap(0, 2)
    circuit.crx(2 * b, 2, 0)
    circuit.swap(0, 1)
    return circuit


def test_the_estimator_is_right_with_or_without_apply_layout():
    circuit, values = _ansatz(), [[0.7, 1.1], [math.pi / 2, 0.2]]
    observables = [SparsePauliOp(label) for label in ("ZII", "IIY", "XII", "IYI")]
    observables.append(SparsePauliOp(["ZZI", "IIZ"], [0.5, -1]))
    exact = StatevectorEstimator().run([(circuit, [[o] for o in observables], values)]).result()
    backend = GKPMBQCBackend(design="compact", epsilon=1e-2)
    native = transpile(circuit, backend)
    assert [o.apply_layout(native.layout) for o in observables] == observables
    estimator = BackendEstimatorV2(backend=backend, options={"seed_simulator": 1})
    found = estimator.run([(native, [[o] for o in observables], values)], precision=0.01).result()
    assert found[0].data.evs == pytest.approx(exact[0].data.evs, abs=0.05)


def test_the_sampler_binds_parameters_after_transpiling():
    circuit = _ansatz()
    circuit.measure_all()
    values = [[0.7, 1.1], [math.pi, math.pi / 2]]
    sampler = BackendSamplerV2(backend=BACKEND, options={"seed_simulator": 1})
    bits = sampler.run([(transpile(circuit, BACKEND), values)], shots=2000).result()[0].data.meas
    for index, bound in enumerate(values):
        state = Statevector(_ansatz().assign_parameters(bound))
        assert_matches(bits[index].get_counts(), state.probabilities_dict(), slack=1e-3)


def test_the_sampler_reads_zeros_from_a_register_that_is_never_written():
    circuit = QuantumCircuit(9, 2)
    circuit.x(8)
    result = BackendSamplerV2(backend=BACKEND).run([circuit], shots=3).result()
    assert result[0].data.c.get_counts() == {"00": 3}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shots": 0}, "shots must be"),
        ({"squeezing": 10}, "Unknown option 'squeezing'"),
        ({"level": 2}, "needs a squeezing"),
        ({"squeezing_db": 10, "level": -1}, "level must be"),
        ({"squeezing_db": math.nan}, "finite"),
        ({"method": "fast"}, "Unknown method"),
        ({"design": "big"}, "Unknown design"),
        ({"network": "ring"}, "Unknown network"),
        ({"epsilon": 0}, "epsilon"),
        ({"seed_simulator": -1}, "seed"),
        ({"meas_level": 1}, "meas_level=1 is not supported"),
        ({"meas_return": "all"}, "Unknown meas_return"),
        ({"init_qubits": False}, "init_qubits=False is not supported"),
        ({"noise_model": object()}, "noise_model is not supported"),
        ({"num_qubits": 0}, "num_qubits"),
    ],
)
def test_bad_options_are_refused_everywhere_and_change_nothing(options, message):
    backend = GKPMBQCBackend()
    for call in GKPMBQCBackend, backend.set_options, lambda **o: backend.run(toffoli(), **o):
        with pytest.raises(GKPMBQCError, match=message):
            call(**options)
    assert backend.options == GKPMBQCBackend().options


def test_bad_circuits_are_refused_by_name():
    with pytest.raises(GKPMBQCError, match="unbound parameters: a, b"):
        BACKEND.run(transpile(_ansatz(), BACKEND))
    opaque = QuantumCircuit(1)
    opaque.append(Gate("mystery", 1, []), [0])
    for call in BACKEND.run, lambda circuit: transpile(circuit, BACKEND):
        with pytest.raises(GKPMBQCError, match="'mystery' has no definition"):
            call(opaque)
    with pytest.raises(GKPMBQCError, match="QuantumCircuit, not str"):
        BACKEND.run("bell.qasm")
    with pytest.raises(GKPMBQCError, match="no qubits"):
        BACKEND.run(QuantumCircuit())


def test_a_custom_gate_is_not_taken_for_the_standard_one_of_its_name():
    body = QuantumCircuit(1, name="h")
    body.x(0)
    circuit = QuantumCircuit(1)
    circuit.append(body.to_gate(), [0])
    assert BACKEND.run(circuit, shots=20).result().get_counts() == {"1": 20}


def test_definitions_that_double_are_refused_before_they_are_expanded():
    circuit = QuantumCircuit(1)
    circuit.t(0)
    for depth in range(60):
        gate = Gate(f"g{depth}", 1, [])
        gate.definition, circuit = circuit, QuantumCircuit(1)
        circuit.append(gate, [0], copy=False)
        circuit.append(gate, [0], copy=False)
    with pytest.raises(LimitError, match="5,000,000"):
        BACKEND.run(circuit)


def test_the_provider_has_a_backend_for_each_design():
    provider = GKPMBQCProvider()
    assert [backend.name for backend in provider.backends()] == ["gkp_mbqc", "gkp_mbqc_compact"]
    backend = provider.get_backend("gkp_mbqc_compact", squeezing_db=12)
    assert (backend.options.design, backend.options.squeezing_db) == ("compact", 12)
    assert backend.provider is provider and provider.get_backend().options.design == "paper"
    with pytest.raises(QiskitBackendNotFoundError, match="gkp_mbqc_compact"):
        provider.get_backend("aer")


def test_an_estimate_agrees_with_a_run_at_its_calibrated_rates():
    found = GKPMBQCBackend(12).estimate(toffoli(), failure=0.5, design="compact")
    assert found.resources == BACKEND.pattern(toffoli(), design="compact").resources
    backend = GKPMBQCBackend(12, found.level, "compact", protocol=found.protocol, seed_simulator=1)
    faulty = backend.run(toffoli(), shots=4000).samples()[0].faults.faulty_shots
    assert faulty.low <= found.failure <= 3 * faulty.rate
    assert backend.estimate(toffoli(), 13, level=found.level).failure < found.failure


@pytest.mark.parametrize("copy", [False, True])
def test_an_estimate_tells_apart_gates_of_one_name_from_two_files(copy):
    def calls(body, times):
        text = f'include "qelib1.inc"; gate g a,b,c {{ {body} }} qreg q[3];'
        return qasm2.loads(text + "g q[0],q[1],q[2];" * times)

    circuit = calls("ccx a,b,c; h c; t a;" * 200, 1)
    circuit.compose(calls("h a;", 3000), inplace=True, copy=copy)
    with folding():
        assert [times for part, times in stretches(circuit) if part] == [1, 3000]
    assert GKPMBQCBackend(14, design="compact").estimate(circuit).resources["ccz_gates"] == 200


def test_progress_is_reported():
    reports = []
    GKPMBQCBackend().run(QuantumCircuit(1), shots=7, progress=lambda *done: reports.append(done))
    assert reports[-1] == (7, 7)


def test_the_backends_seed_holds_under_the_primitives():
    def sampled(seed, **options):
        sampler = BackendSamplerV2(backend=GKPMBQCBackend(seed_simulator=seed), options=options)
        return sampler.run([toffoli()], shots=60).result()[0].data.meas.get_bitstrings()

    def estimated(seed):
        estimator = BackendEstimatorV2(backend=GKPMBQCBackend(seed_simulator=seed))
        return float(estimator.run([(QuantumCircuit(1), "X")]).result()[0].data.evs)

    assert sampled(1) == sampled(1) == sampled(2, seed_simulator=1) != sampled(2)
    assert estimated(1) == estimated(1) != estimated(2)


def test_standard_options_that_describe_the_backend_change_nothing():
    options = {"meas_level": 2, "meas_return": "avg", "init_qubits": True, "rep_delay": 2.5e-4}
    with_them = BACKEND.run(toffoli(), noise_model=None, parameter_binds=[], **options).result()
    assert with_them.get_counts() == BACKEND.run(toffoli()).result().get_counts()


def test_parameter_binds_give_a_result_for_each_value_as_in_aer():
    a, b, circuit = Parameter("a"), Parameter("b"), QuantumCircuit(2)
    circuit.rx(a, 0)
    circuit.ry(b, 1)
    circuit.measure_all()
    binds = [{a: [0, math.pi, math.pi], b: np.array([math.pi, 0, math.pi])}, {}]
    circuits = [circuit, _swapped()]
    counts = BACKEND.run(circuits, parameter_binds=binds, shots=3).result().get_counts()
    assert counts == [{"10": 3}, {"01": 3}, {"11": 3}, {"1": 3}]
    for wrong in binds, [{a: [0, 1], b: [0]}], [{Parameter("c"): [0]}], [[0, 1]], [{a: ["x"]}]:
        with pytest.raises(GKPMBQCError, match="parameter_binds"):
            BACKEND.run(circuit, parameter_binds=wrong)


@pytest.mark.parametrize("transpiled", [False, True])
def test_rotations_and_controlled_phases_obey_their_conditions(transpiled):
    circuit = QuantumCircuit(3, 3)
    circuit.h([0, 1, 2])
    circuit.rz(0.9, 1)
    circuit.measure(0, 0)
    with circuit.if_test((0, 1)):
        circuit.rz(0.7, 1)
        circuit.cp(3 * math.pi / 4, 1, 2)
        circuit.cx(2, 1)
    circuit.rz(0.4, 1)
    circuit.h([1, 2])
    circuit.measure([1, 2], [1, 2])
    given = transpile(circuit, BACKEND) if transpiled else circuit
    counts = BACKEND.run(given, shots=4000, design="compact").result().get_counts()
    assert_same_distribution(counts, aer_counts(circuit, 4000))


def test_a_backend_can_have_a_size():
    backend = GKPMBQCBackend(num_qubits=4)
    assert (backend.num_qubits, BACKEND.num_qubits) == (4, None)
    native = transpile(_swapped(), backend, initial_layout=[3, 1])
    assert native.num_qubits == 4 and backend.run(native, shots=2).result().get_counts() == {"1": 2}
    with pytest.raises(GKPMBQCError, match="Raise num_qubits"):
        backend.run(QuantumCircuit(5))


def test_loss_reaches_a_run():
    backend = GKPMBQCBackend(squeezing_db=30, hardware="detector=20%", seed_simulator=1)
    assert len(backend.run(toffoli(), shots=200).result().get_counts()) > 4
    assert len(backend.run(toffoli(), shots=200, hardware=None).result().get_counts()) == 4
    with pytest.raises(GKPMBQCError, match="needs a squeezing"):
        GKPMBQCBackend(hardware="detector=20%")


def test_an_estimate_takes_the_backends_loss():
    found = GKPMBQCBackend(squeezing_db=14, hardware="detector=2%").estimate(toffoli())
    assert found.hardware.losses == {"detector": 0.02}
