import copy
import math
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Gate, Parameter, library
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import (
    Operator,
    SparsePauliOp,
    Statevector,
    random_clifford,
    random_unitary,
)
from qiskit.transpiler import PassManager, generate_preset_pass_manager
from qiskit.transpiler.passes import HLSConfig, InverseCancellation

from gkp_mbqc.errors import GKPMBQCError
from qiskit_gkp_mbqc import ConsolidationWarning, GKPMBQCBackend, MBQCPatternPass, to_core_circuit
from qiskit_gkp_mbqc.converter import with_rotations
from tests.qiskit_plugin.oracles import alone, core_unitary, distance, random_gates, t_count
from tests.synthesis.oracles import phase_free_distance

LEVELS = pytest.mark.parametrize("level", range(4))
STANDARD = [g for g in library.get_standard_gate_name_mapping().values() if isinstance(g, Gate)]
pytestmark = pytest.mark.filterwarnings("ignore::qiskit_gkp_mbqc.ConsolidationWarning")


def native(circuit, level=2, epsilon=1e-3, **options):
    backend = GKPMBQCBackend(epsilon=epsilon)
    result = transpile(circuit, backend=backend, optimization_level=level, **options)
    assert set(result.count_ops()) <= {*backend.target.operation_names, "barrier", "rz"}
    assert "rz" not in result.count_ops() or result.parameters
    return result


def lowered(circuit):
    """The circuit after the init stage alone, which leaves rotations as they are."""
    stages = generate_preset_pass_manager(0, GKPMBQCBackend(), init_method="gkp_mbqc")
    return stages.init.run(circuit)


@pytest.mark.parametrize("gate", STANDARD, ids=lambda gate: gate.name)
def test_each_standard_gate_is_lowered_exactly_under_controls_and_inverted(gate):
    rng = np.random.default_rng(1)
    count = len(gate.params)
    choices = [rng.uniform(-7, 7, count), *rng.integers(-8, 9, (3, count)) * math.pi / 2]
    for angles in choices if count else [()]:
        bound = gate.base_class(*angles)
        modified = [bound, bound.inverse(annotated=True), bound.power(-2, annotated=True)]
        if gate.num_qubits:
            modified += [bound.control(n, ctrl_state=1, annotated=n > 1) for n in (1, 2)]
        for circuit in map(alone, modified):
            assert distance(lowered(circuit), circuit) < 1e-10


@pytest.mark.parametrize("level", [0, 2])
def test_every_standard_gate_transpiles(level):
    for gate in STANDARD:
        circuit = alone(gate.base_class(*[0.4] * len(gate.params)))
        assert distance(native(circuit, level, 0.02), circuit) <= 0.01, gate.name


def _custom():
    body = QuantumCircuit(2, global_phase=0.3)
    body.h(0)
    body.ry(0.4, 1)
    body.swap(0, 1)
    return body.to_gate()


HIGH_LEVEL = {
    "qft": library.QFTGate(3),
    "unitary1": library.UnitaryGate(random_unitary(2, seed=1)),
    "unitary2": library.UnitaryGate(random_unitary(4, seed=1)),
    "state": library.StatePreparation([0.6, 0, 0, 0.8j]),
    "evolution": library.PauliEvolutionGate(SparsePauliOp(["XYZ", "ZZZ"], [0.3, 0.0]), 0.7),
    "clifford": random_clifford(3, seed=1).to_instruction(),
    "permutation": library.PermutationGate([2, 0, 1]),
    "linear": library.LinearFunction([[1, 1, 0], [0, 1, 0], [1, 0, 1]]),
    "controlled": _custom().control(2, ctrl_state=1, annotated=False),
    "root": library.XGate().power(0.3, annotated=True),
    "mcphase": library.MCPhaseGate(0.3, 3),
}


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("name", HIGH_LEVEL)
def test_high_level_gates_are_within_epsilon(name, level):
    circuit = alone(HIGH_LEVEL[name])
    assert distance(native(circuit, level, 1e-2), circuit) <= 1e-2 / 2


def test_a_three_qubit_unitary_is_within_epsilon():
    circuit = alone(library.UnitaryGate(random_unitary(8, seed=2)))
    assert distance(native(circuit, epsilon=0.1), circuit) <= 0.05


def test_a_bound_controlled_custom_gate_uses_its_new_angle():
    angle, body = Parameter("a"), QuantumCircuit(1)
    body.ry(angle, 0)
    circuit = alone(body.to_gate().control(2, annotated=False)).assign_parameters([0.7])
    assert distance(lowered(circuit), alone(library.RYGate(0.7).control(2, annotated=True))) < 1e-10


@LEVELS
@pytest.mark.parametrize(
    ("gate", "name"),
    [
        (library.CCXGate(), "ccx"),
        (library.CCXGate(ctrl_state=1), "ccx"),
        (library.CCZGate(), "ccz"),
        (library.CSwapGate(), "ccx"),
        (library.C3XGate(), "mcx"),
        (library.MCXGate(5), "mcx"),
        (library.MCXGate(4, ctrl_state=5), "mcx"),
        (library.ZGate().control(4, annotated=False), "mcx"),
        (library.MCPhaseGate(math.pi, 3), "mcx"),
        (library.MCMTGate(library.ZGate(), 3, 1), "mcx"),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_toffolis_and_many_controls_stay_whole(gate, name, level):
    result = native(alone(gate), level)
    assert result.count_ops()[name] == 1 and t_count(result) == 0
    assert distance(result, alone(gate)) < 1e-12


@pytest.mark.parametrize(
    "gate",
    [
        library.ModularAdderGate(3),
        library.HalfAdderGate(2),
        library.FullAdderGate(2),
        library.IntegerComparatorGate(3, 5),
    ],
    ids=lambda gate: gate.name,
)
def test_arithmetic_stays_exact_at_the_default_level(gate):
    assert distance(native(alone(gate)), alone(gate)) < 1e-10


@LEVELS
def test_a_multiplier_is_made_of_toffolis(level):
    result = native(alone(library.MultiplierGate(2)), level)
    assert t_count(result) == 0
    assert Statevector.from_label("00001110").evolve(result) == Statevector.from_label("01101110")


@LEVELS
@pytest.mark.parametrize(("num_qubits", "length"), [(2, 60), (2, 200), (3, 60)])
def test_exact_circuits_stay_exact(num_qubits, length, level):
    rng = np.random.default_rng(length + num_qubits)
    for _ in range(3):
        circuit = random_gates(rng, num_qubits, length)
        with warnings.catch_warnings(action="error", category=ConsolidationWarning):
            result = native(circuit, level)
        assert distance(result, circuit) < 1e-11
        assert t_count(result) <= t_count(circuit)


def test_qiskits_own_init_stage_is_within_epsilon_and_the_warning_names_the_cure():
    circuit = QuantumCircuit(2)
    for _ in range(60):
        circuit.h([0, 1])
        circuit.t([0, 1])
        circuit.cx(0, 1)
    with pytest.warns(ConsolidationWarning, match='init_method="gkp_mbqc" or optimization_level=1'):
        assert 1e-9 < distance(native(circuit, init_method="default"), circuit) <= 1e-3
    with warnings.catch_warnings(action="error", category=ConsolidationWarning):
        for cured in native(circuit), native(circuit, init_method="gkp_mbqc"), native(circuit, 1):
            assert distance(cured, circuit) < 1e-11 and t_count(cured) <= 120


@pytest.mark.parametrize("epsilon", [1e-1, 1e-4, 1e-9, 1e-12])
def test_epsilon_bounds_rotations_made_before_and_after_binding(epsilon):
    angle, circuit = Parameter("a"), QuantumCircuit(1)
    # Equal angles give equal errors, which add up where random ones would average out.
    for _ in range(5):
        for value in (0.3, angle):
            circuit.rz(value, 0)
            circuit.barrier()
    bound = native(circuit, 1, epsilon).assign_parameters([0.3])
    final = QuantumCircuit(1)
    for operation in to_core_circuit(bound, epsilon).operations:
        getattr(final, operation.name)(0)
    eigenvalues = np.linalg.eigvals(Operator(final).data @ library.RZGate(-3).to_matrix())
    assert abs(np.angle(eigenvalues[0] / eigenvalues[1])) / 2 <= epsilon


def test_the_init_stage_keeps_a_rotation_that_qiskit_would_drop():
    circuit = QuantumCircuit(2)
    circuit.rz(0.3001, 0)
    circuit.cx(0, 1)
    circuit.rz(-0.3, 0)
    circuit.rx(0.2, 1)
    with pytest.warns(ConsolidationWarning, match="may drop rotations"):
        native(circuit, 2, 1e-10, init_method="default")
    assert distance(native(circuit, 2, 1e-10), circuit) <= 1e-10


def test_a_matrix_near_a_cheaper_one_is_not_rounded_to_it():
    circuit = QuantumCircuit(2)
    circuit.rxx(0.5, 0, 1)
    circuit.rzz(2e-5, 0, 1)
    circuit = alone(library.UnitaryGate(Operator(circuit)))
    assert distance(lowered(circuit), circuit) < 1e-12


@pytest.mark.parametrize("level", [2, 3])
def test_swaps_return_from_the_layout_of_an_unmeasured_circuit(level):
    # Only Qiskit's own init stage moves swaps into the layout.
    for seed in range(8):
        circuit = random_gates(np.random.default_rng(seed), 4, 25, ["swap", "h", "t", "cx"])
        result = native(circuit, level, init_method="default")
        assert result.layout is None and Operator(result) == Operator(circuit)


def test_epsilon_follows_the_option_and_survives_copies():
    backend, circuit = GKPMBQCBackend(), alone(library.RZGate(0.3))
    backend.set_options(epsilon=1e-8)
    for twin in backend, copy.deepcopy(backend), pickle.loads(pickle.dumps(backend)):
        assert distance(transpile(circuit, twin), circuit) <= 1e-8
    by_target = transpile(circuit, target=backend.target, translation_method="gkp_mbqc", dt=1e-9)
    assert distance(by_target, circuit) <= 1e-8


def test_chosen_synthesis_methods_are_used():
    circuit = alone(library.QFTGate(4))
    config = HLSConfig(qft=[("full", {"approximation_degree": 2})])
    result = native(circuit, 1, hls_config=config)
    assert t_count(result) == 9


def test_initialize_resets_and_prepares():
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.initialize([0.6, 0, 0, 0.8])
    state = Statevector(native(circuit))
    assert state.probabilities() == pytest.approx([0.36, 0, 0, 0.64], abs=2e-3)


def test_the_pattern_pass_works_in_a_users_own_pass_manager():
    circuit = random_gates(np.random.default_rng(0), 4, 20)
    circuit.rx(0.2, 0)
    manager = PassManager([InverseCancellation(), MBQCPatternPass("compact", epsilon=1e-2)])
    result = manager.run(circuit)
    expected = GKPMBQCBackend(design="compact", epsilon=1e-2).pattern(result)
    assert manager.property_set["mbqc_pattern"] == expected
    assert manager.property_set["mbqc_resources"] == expected.resources
    with pytest.raises(GKPMBQCError, match="Unknown design"):
        MBQCPatternPass("tiny")


def test_the_stage_plugins_load_no_numba_and_a_missing_qiskit_names_the_extra():
    code = """if True:
        import sys
        sys.modules["qiskit"] = None
        try:
            import qiskit_gkp_mbqc
        except ImportError as error:
            print(error)
        del sys.modules["qiskit"]
        import qiskit_gkp_mbqc.plugins
        assert "numba" not in sys.modules
    """
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "gkp-mbqc[qiskit]" in run.stdout


def _toffoli_then_cx():
    body = QuantumCircuit(3)
    body.ccx(0, 1, 2)
    body.cx(0, 1)
    return body.to_gate()


def _t_in_disguise():
    body = QuantumCircuit(1, global_phase=math.pi / 8)
    body.rz(math.pi / 4, 0)
    return body.to_gate()


SIGNS = [1, 1, 1, -1, 1, -1, 1, 1]


@LEVELS
@pytest.mark.parametrize(
    ("gate", "layers"),
    [
        (_toffoli_then_cx().control(annotated=False), 8),
        (_toffoli_then_cx().control(annotated=True), 8),
        (library.DiagonalGate(SIGNS), 6),
        (library.UnitaryGate(np.diag(SIGNS)), 6),
        (library.UnitaryGate(Operator(library.C4XGate())), 10),
        (library.UnitaryGate(Operator(library.CSwapGate())), 5),
        (library.UnitaryGate(Operator(library.HGate())).control(2, annotated=False), 25),
        (library.TGate().control(annotated=False), 12),
        (_t_in_disguise().control(2, annotated=False), 16),
        (library.C3SXGate(), 16),
        (library.QFTGate(3), 45),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_default_transpile_keeps_exact_gates_exact_and_short(gate, layers, level):
    result = native(alone(gate), level)
    assert distance(result, alone(gate)) < 1e-12
    assert GKPMBQCBackend().pattern(result).resource.layers <= layers


def test_other_backends_keep_qiskits_own_stages():
    circuit = QuantumCircuit(2)
    circuit.swap(0, 1)
    assert not transpile(circuit, basis_gates=["cx", "rz", "sx"]).count_ops()
    assert native(circuit).count_ops() == {"swap": 1}


def test_rotations_that_commute_share_a_word():
    circuit = QuantumCircuit(3)
    for target in (1, 2):
        circuit.cp(0.3, 0, target)
        circuit.rzz(0.2, 0, target)
    assert lowered(circuit).count_ops()["rz"] == 5
    assert distance(lowered(circuit), circuit) < 1e-12


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**31), st.integers(0, 3), st.booleans())
def test_random_circuits_keep_their_operator(seed, level, with_control):
    circuit = random_circuit(4 - with_control, 3, 4 - with_control, seed=seed)
    if with_control:
        circuit = alone(circuit.to_gate().control(ctrl_state=seed % 2, annotated=True))
    assert distance(lowered(circuit), circuit) < 1e-11
    core, _ = with_rotations(circuit, 1e-3)
    assert phase_free_distance(core_unitary(core), Operator(circuit).data) < 1e-11
    if seed % 4 == 0:
        assert distance(native(circuit, level, 0.1), circuit) <= 0.05
