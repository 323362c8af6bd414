"""Arithmetic gates, prepared states and random circuits, against Cirq's own results."""

import cirq
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cirq_gkp_mbqc import GKPMBQCSimulator
from cirq_gkp_mbqc.converter import convert
from gkp_mbqc.errors import GKPMBQCError, LimitError
from tests.cirq_plugin.references import (
    EXACT_GATES,
    INEXACT_GATES,
    Arithmetic,
    alone,
    compiled,
    distance,
    random_circuit,
)
from tests.distributions import assert_matches
from tests.synthesis.oracles import gates_matrix, phase_free_distance


def modular_power(target, exponent, base, modulus):
    return target if target >= modulus else target * pow(base, exponent, modulus) % modulus


def conversion_error(circuit):
    core = convert(circuit).circuit
    return phase_free_distance(gates_matrix(core.operations, core.num_qubits), circuit.unitary())


@pytest.mark.parametrize(
    "gate",
    [
        Arithmetic(modular_power, [2] * 3, [2] * 3, 3, 7),
        Arithmetic(lambda k, a, b: (k, b - k, a + 3 * b), 5, [2] * 2, [2] * 2),
        Arithmetic(lambda a, b: a - b * b, [2] * 3, [2] * 2).controlled(control_values=[0]),
    ],
)
def test_an_arithmetic_gate_has_cirqs_unitary(gate):
    assert conversion_error(alone(gate)) < 1e-12


def test_order_finding_on_16_qubits():
    target, exponent = cirq.LineQubit.range(5), cirq.LineQubit.range(5, 16)
    circuit = cirq.Circuit(
        cirq.X(target[-1]),
        cirq.H.on_each(exponent),
        Arithmetic(modular_power, [2] * 5, [2] * 11, 2, 21).on(*target, *exponent),
        cirq.qft(*exponent, inverse=True),
        cirq.measure(exponent, key="m"),
    )
    # 2 has the order 6 modulo 21.
    teeth = np.arange(2048) % 6 == np.arange(6)[:, None]
    expected = (abs(np.fft.fft(teeth) / 2048) ** 2).sum(axis=0)
    counts = GKPMBQCSimulator(seed=1, design="compact").run(circuit, repetitions=3000)
    found = {f"{value:011b}": count for value, count in counts.histogram(key="m").items()}
    assert_matches(found, {f"{value:011b}": p for value, p in enumerate(expected)}, 2e-3)


@pytest.mark.parametrize(
    ("gate", "error", "message"),
    [
        (Arithmetic(lambda a: a + 1, [2] * 17), LimitError, "17 qubits"),
        (Arithmetic(lambda a: 2 * a, [2] * 3), GKPMBQCError, "not reversible"),
        (Arithmetic(lambda a, k: (a, k + 1), [2], 3), GKPMBQCError, "constant 3"),
        (Arithmetic(lambda a: (a, a), [2]), GKPMBQCError, "2 values"),
    ],
)
def test_bad_arithmetic_is_refused(gate, error, message):
    with pytest.raises(error, match=message):
        GKPMBQCSimulator().resources(alone(gate))


def test_a_stabilizer_state_is_prepared_exactly():
    ghz = np.array([1, 0, 0, 0, 0, 0, 0, -1], np.complex64)
    core = convert(alone(cirq.StatePreparationChannel(ghz))).circuit
    assert "rz" not in core.count_ops()
    assert phase_free_distance(gates_matrix(core.operations, 3)[:, 0], ghz / 2**0.5) < 1e-7


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(0, 2**31), st.booleans())
def test_random_circuits_keep_their_unitary(seed, with_control):
    circuit = random_circuit(EXACT_GATES + 3 * INEXACT_GATES, seed, depth=4)
    if with_control:
        body = cirq.CircuitOperation(circuit.freeze())
        circuit = cirq.Circuit(body.controlled_by(cirq.q("c"), control_values=[seed % 2]))
    assert conversion_error(circuit) < 1e-11
    if seed % 4 == 0 and not with_control:
        assert distance(circuit, compiled(circuit, 0.1)) <= 0.1
