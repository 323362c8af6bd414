import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gkp_mbqc as gm
from gkp_mbqc.pattern import SCHEDULES, footprint_of, packing, timetable
from gkp_mbqc.resource import DESIGNS
from tests.distributions import assert_matches
from tests.pattern.helpers import FULL_LAYER_OPTIONS, SEEDS, circuits
from tests.reference import CLIFFORD, EVERYTHING, REAL, circuit_of, distribution, random_circuit


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(circuits(most_qubits=5, longest=25), FULL_LAYER_OPTIONS, SEEDS)
def test_any_circuit_keeps_its_distribution(circuit, options, seed):
    pattern = gm.compile_pattern(circuit, **options)
    assert_matches(gm.sample(pattern, 4000, seed=seed).counts, distribution(circuit))


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    seed=SEEDS,
    qubits=st.integers(1, 7),
    length=st.integers(0, 40),
    gates=st.sampled_from([EVERYTHING, REAL, CLIFFORD, ["h", "t", "tdg", "s", "y", "cz", "ccz"]]),
    dynamic=st.booleans(),
    slots=st.sampled_from([1, 2, "auto"]),
    schedule=st.sampled_from(SCHEDULES),
)
def test_any_circuit_keeps_its_distribution_in_slots(
    seed, qubits, length, gates, dynamic, slots, schedule
):
    circuit = random_circuit(seed, max(qubits, 6) if slots == 2 else qubits, length, gates, dynamic)
    pattern = gm.compile_pattern(circuit, "compact", slots=slots, schedule=schedule)
    assert_matches(gm.sample(pattern, 4000, seed=seed).counts, distribution(circuit))
    assert footprint_of(circuit, "compact", slots=slots, schedule=schedule) == pattern.footprint


@pytest.mark.parametrize(
    ("qubits", "text", "wires", "layers"),
    [
        (3, "", 3, 1),
        (3, "h 0; h 0; h 0; x 0; h 0; h 0; swap 0 1; y 1; z 1", 3, 1),
        (3, "h 0; h 1; cz 0 1; x 2; swap 0 2", 3, 1),
        (3, "h 0; cz 0 1; cz 1 2; cz 0 2", 3, 1),
        (2, "h 0; cz 0 1", 3, 1),
        (6, "ccz 0 2 4; x 0; ccz 1 3 5", 6, 1),
        (5, "ccx 0 1 4; ccx 2 3 4", 5, 4),
        (4, "cz 0 1; cz 2 3", 4, 2),
        (3, "t 0; cz 0 1; tdg 0; s 1; s 1", 3, 1),
        (3, "t 0; t 0", 4, 2),
        (3, "t 0", 5, 5),
        (4, "h 0; t 0; h 0; tdg 0; h 0; t 0", 6, 15),
    ],
)
def test_packing(qubits, text, wires, layers):
    resource = gm.compile_pattern(circuit_of(qubits, text)).resource
    assert (resource.wires, resource.layers) == (wires, layers)


def test_a_catalysed_t_costs_two_ccz():
    pattern = gm.compile_pattern(circuit_of(2, "h 0; t 0; h 0; tdg 0; h 0; s 1"))
    assert pattern.resources["ccz_gates"] == 4
    assert pattern.vertex_states()[:5] == ["+", "+", "S", "T", "+"]


def test_native_phases_run_side_by_side():
    text = "; ".join(f"h {q}; t {q}; h {q}; tdg {q}; h {q}" for q in range(9))
    resource = gm.compile_pattern(circuit_of(9, text), "compact").resource
    assert resource == gm.ResourceState(9, 3, "compact", phases=True)
    assert not gm.compile_pattern(circuit_of(3, "ccx 0 1 2"), "compact").resource.phases


@pytest.mark.parametrize("design", DESIGNS)
def test_the_resource_does_not_depend_on_the_circuit(design):
    first = gm.compile_pattern(circuit_of(7, "h 0; ccz 0 3 6; cz 1 0"), design)
    second = gm.compile_pattern(circuit_of(7, "h 5; cx 5 2; ccz 1 2 4"), design)
    hyperedges = gm.ResourceState(7, 3, design).hyperedges()
    assert first.resource.hyperedges() == second.resource.hyperedges() == hyperedges
    assert not np.array_equal(first.bases, second.bases)


def test_only_measurements_that_are_used_again_cut_a_wire():
    circuit = gm.Circuit(2, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    circuit.measure(0, 1)
    assert gm.compile_pattern(circuit).resource.layers == 1
    circuit.reset(0)
    circuit.measure(0, 1)
    pattern = gm.compile_pattern(circuit)
    assert pattern.resource.layers == 2
    assert_matches(gm.sample(pattern, 1000, seed=1).counts, {"00": 0.5, "01": 0.5})


def test_a_condition_is_read_on_entering_its_block():
    circuit = gm.Circuit(2, 2)
    circuit.h(0)
    circuit.measure(0, 0)
    with circuit.when(gm.Bit(0)):
        circuit.reset(0)
        circuit.measure(0, 0)
        circuit.mcx([], 1)
    circuit.measure(1, 1)
    counts = gm.sample(gm.compile_pattern(circuit), 1000, seed=1).counts
    assert_matches(counts, {"00": 0.5, "10": 0.5})


def test_the_parallel_schedule_trades_layers_for_rounds():
    run = "ccz 0 1 2; x 1; ccz 1 2 3; ccz 2 3 4; ccz 0 3 4; ccz 0 1 4"
    everyone = "; ".join(f"h {q}" for q in range(5))
    circuit = circuit_of(5, f"{everyone}; {run}; {everyone}")
    sequential = gm.compile_pattern(circuit)
    parallel = gm.compile_pattern(circuit, schedule="parallel")
    assert (sequential.rounds, parallel.rounds) == (6, 2)
    assert parallel.resource.layers > sequential.resource.layers == 7
    assert sequential.adaptive_depth == parallel.adaptive_depth == 2


@pytest.mark.parametrize(
    ("text", "design", "depth"),
    [
        ("h 0; cx 0 1; s 1; cx 1 2", "paper", 1),
        ("ccz 0 1 2; h 0; ccz 0 1 2; h 1; ccz 0 1 2", "paper", 4),
        ("h 0; t 0; h 0; t 0; h 1; t 1", "compact", 3),
    ],
)
def test_rounds(text, design, depth):
    pattern = gm.compile_pattern(circuit_of(3, text), design)
    assert pattern.adaptive_depth == pattern.rounds == depth


def test_a_users_network():
    bubble = [(w, w + 1) for end in range(4, 0, -1) for w in range(end)]
    circuit = random_circuit(1, 5, 20, REAL)
    for design in DESIGNS:
        pattern = gm.compile_pattern(circuit, design, network=bubble)
        assert_matches(
            gm.sample(pattern, 200, seed=1, method="literal").counts, distribution(circuit)
        )


def test_compiling_leaves_the_circuit_alone_and_patterns_pickle():
    circuit = circuit_of(3, "h 0; t 0; ccx 0 1 2")
    pattern = gm.compile_pattern(circuit)
    assert len(circuit) == 3 and circuit.num_clbits == 0 and pattern.registers == (3,)
    assert pickle.loads(pickle.dumps(pattern)) == pattern == gm.compile_pattern(circuit)
    assert pattern != gm.compile_pattern(circuit, "compact")


def test_refusals():
    with pytest.raises(gm.LimitError, match="past the limit of 1,000,000,000"):
        gm.compile_pattern(circuit_of(50_000, "; ".join(["cx 0 1; cx 1 0"] * 50)))
    with pytest.raises(gm.GKPMBQCError, match="Unknown schedule"):
        gm.compile_pattern(gm.Circuit(1), schedule="fast")
    with pytest.raises(gm.GKPMBQCError, match="not a str"):
        gm.compile_pattern("bell.qasm")


def test_conditional_paulis_that_cancel_leave_nothing_to_wait_for():
    circuit = gm.Circuit(3, 3)
    for qubit in (0, 1):
        circuit.h(qubit)
        circuit.measure(qubit, qubit)
    for condition in (gm.Bit(0), gm.Bit(1), gm.Bit(0), gm.Bit(1)):
        with circuit.when(condition):
            circuit.x(2)
    circuit.h(2)
    circuit.measure(2, 2)
    assert gm.compile_pattern(circuit).resource.layers == 2


@pytest.mark.parametrize("seed", range(5))
def test_packing_in_short_calls_and_arrays_that_must_grow(monkeypatch, seed):
    def cramped(wires, layers, terms, symbols, rows):
        return roomy(wires, 3 + layers // 64, terms, 2 + symbols // 64, rows)

    circuit, roomy = random_circuit(seed, 4, 40, dynamic=True), timetable.new_timetable
    expected = gm.compile_pattern(circuit, schedule="parallel")
    monkeypatch.setattr(timetable, "new_timetable", cramped)
    monkeypatch.setattr(packing, "_ROWS_PER_CALL", 3)
    assert gm.compile_pattern(circuit, schedule="parallel") == expected
    monkeypatch.setattr(timetable, "usable_bytes", lambda: 100)
    with pytest.raises(gm.LimitError, match="sequential schedule"):
        gm.compile_pattern(circuit, schedule="parallel")
