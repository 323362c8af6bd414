import math
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gkp_mbqc as gm
from gkp_mbqc.pattern import footprint_of
from gkp_mbqc.resource import DESIGNS
from tests.pattern.helpers import FULL_LAYER_OPTIONS, circuits
from tests.reference import random_circuit


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(
    circuits(most_qubits=8, longest=40), FULL_LAYER_OPTIONS, st.sampled_from([False, False, True])
)
def test_counting_agrees_with_reading_the_bases(circuit, options, needs_lowering):
    if needs_lowering:
        circuit.rz(0.3, 0)
        circuit.mcx(range(1, circuit.num_qubits), 0)
        circuit.measure(0, 0)
    pattern, counted = gm.compile_pattern(circuit, **options), footprint_of(circuit, **options)
    assert counted == pattern.footprint and hash(counted) == hash(pattern.footprint)
    assert counted.resources == pattern.resources and counted.catalysts == pattern.catalysts
    assert {type(count) for count in counted.resources.values()} == {int}


@pytest.mark.parametrize("design", DESIGNS)
def test_a_circuit_and_its_pattern_have_one_estimate(design):
    circuit = random_circuit(2, 4, 30, dynamic=True)
    pattern = gm.compile_pattern(circuit, design)
    # Only a circuit can be packed again, to see what another design would save.
    counted, compiled = gm.estimate(circuit, 13, design=design), gm.estimate(pattern, 13)
    assert counted.to_dict() | {"advice": []} == compiled.to_dict() | {"advice": []}


def test_a_circuit_too_large_to_compile_is_counted_and_refused_in_little_memory():
    wires, gates = 3000, 20_000
    circuit = gm.Circuit(wires)
    for index in range(gates):
        circuit.rz(math.pi / 4, index % wires)
        circuit.h(index % wires)
    gm.estimate(gm.Circuit(1), 13)
    tracemalloc.start()
    resources = gm.estimate(circuit, 13).resources
    with pytest.raises(gm.LimitError, match=f"{resources['vertices']:,} vertices"):
        gm.compile_pattern(circuit)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The T gates take turns at the catalysts. Each has two CCZ layers, which each start a round.
    assert (resources["wires"], resources["ccz_gates"]) == (wires + 2, 2 * gates)
    assert (resources["layers"], resources["rounds"]) == (5 * gates + 1, 2 * gates + 1)
    assert peak < 20e6
