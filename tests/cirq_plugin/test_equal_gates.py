"""A gate is decomposed once for all that are the same, and Cirq's `==` does not always say so."""

from dataclasses import dataclass
from enum import Enum
from itertools import product

import cirq
import numpy as np
import pytest
import sympy

from cirq_gkp_mbqc import to_core_circuit
from cirq_gkp_mbqc._gate_keys import GateKeys
from tests.cirq_plugin.references import compiled, converted_error, distance

a, b, c = cirq.LineQubit.range(3)
EQUAL_BUT_FOR_A_PHASE = [
    cirq.PhasedXZGate(x_exponent=x, z_exponent=0, axis_phase_exponent=axis)
    for x, axis in ((-0.5, 0), (0.5, 1))
]


@cirq.value_equality
class Layer(cirq.Gate):
    def __init__(self, *gates):
        self.gates = gates

    def _num_qubits_(self):
        return len(self.gates)

    def _decompose_(self, qubits):
        return [gate(qubit) for gate, qubit in zip(self.gates, qubits, strict=True)]

    def _value_equality_values_(self):
        return self.gates


class Turn(cirq.EigenGate):
    """It inherits an equality that looks at the exponent alone."""

    def __init__(self, axis, name_of_x, **power):
        super().__init__(**power)
        self.axis, self.name_of_x = axis, name_of_x

    def _num_qubits_(self):
        return 1

    def _eigen_components(self):
        pauli = cirq.unitary(cirq.X if self.axis is self.name_of_x else cirq.Z)
        return [(0, (np.eye(2) + pauli) / 2), (1, (np.eye(2) - pauli) / 2)]


@dataclass(frozen=True, slots=True)
class Subcircuit(cirq.Gate):
    body: cirq.FrozenCircuit

    def _num_qubits_(self):
        return 1

    def _decompose_(self, qubits):
        return [operation.with_qubits(*qubits) for operation in self.body.all_operations()]


@dataclass
class Unhashable:
    name: str


@dataclass(frozen=True)
class Frozen:
    name: object


def holding_itself(name):
    holder = Frozen(name)
    vars(holder)["itself"] = holder
    return holder


def dict_holding_itself(name):
    holder = {"name": name}
    holder["itself"] = holder
    return holder


@pytest.mark.parametrize(
    "control",
    [
        lambda gate: gate.controlled()(a, b),
        lambda gate: cirq.ControlledOperation([a], gate(b)),
        lambda gate: cirq.ControlledGate(cirq.ParallelGate(gate, 2))(a, b, c),
        lambda gate: cirq.ControlledGate(Layer(gate, cirq.H))(a, b, c),
        lambda gate: cirq.ControlledGate(cirq.inverse(Layer(gate, cirq.H)))(a, b, c),
        lambda gate: cirq.ControlledGate(Subcircuit(cirq.FrozenCircuit(gate(a))))(a, b),
    ],
)
def test_gates_that_cirq_calls_equal_keep_their_own_phases_under_a_control(control):
    source = cirq.Circuit(map(control, EQUAL_BUT_FOR_A_PHASE))
    assert converted_error(source) < 1e-12
    assert distance(source, compiled(source)) < 1e-12


@pytest.mark.parametrize(
    "axes",
    [
        ["X", "Z"],
        [b"X", b"Z"],
        [np.True_, np.False_],
        [sympy.pi / 2, sympy.pi],
        [cirq.unitary(cirq.X), cirq.unitary(cirq.Z)],
        [np.array([cirq.X]), np.array([cirq.Z])],
        [cirq.X(a) * cirq.X(b), cirq.Z(a) * cirq.Z(b)],
        list(Enum("Axis", "X Z")),
        [{"axis": "X"}, {"axis": "Z"}],
        [{"X"}, {"Z"}],
        [np.cos, np.sin],
        [Unhashable("X"), Unhashable("Z")],
        [Frozen("X"), Frozen("Z")],
        [Frozen(["X"]), Frozen(["Z"])],
        [holding_itself("X"), holding_itself("Z")],
        [dict_holding_itself("X"), dict_holding_itself("Z")],
    ],
)
def test_gates_whose_equality_misses_a_field_stay_apart(axes):
    first, second = (Turn(axis, name_of_x=axes[0], exponent=0.5) for axis in axes)
    assert first == second
    assert converted_error(cirq.Circuit(first(a), second(a))) < 1e-12


def test_equal_gates_that_are_made_anew_are_decomposed_once():
    asked = []

    class Noted(Layer):
        def _decompose_(self, qubits):
            asked.append(self)
            return super()._decompose_(qubits)

    def times_asked(copies):
        asked.clear()
        to_core_circuit(cirq.Circuit(Noted(cirq.Z**0.25, cirq.H)(a, b) for _ in range(copies)))
        return len({id(gate) for gate in asked})

    assert times_asked(1) == times_asked(20) == 1


def test_those_of_cirqs_gates_that_share_a_key_share_a_matrix():
    turns = (-1, -0.5, 0, 0.5, 1, 2)
    powers = (cirq.XPowGate, cirq.HPowGate, cirq.CZPowGate, cirq.ZZPowGate, cirq.ISwapPowGate)
    gates = []
    for x, y, z in product(turns, repeat=3):
        gates += [power(exponent=x, global_shift=y) for power in powers]
        gates += [
            cirq.PhasedXZGate(x_exponent=x, z_exponent=y, axis_phase_exponent=z),
            cirq.PhasedXPowGate(phase_exponent=x, exponent=y, global_shift=z),
            cirq.PhasedISwapPowGate(phase_exponent=x, exponent=y, global_shift=z),
            cirq.PhasedFSimGate(*np.pi * np.array([x, y, z])),
        ]
    keys, matrices = GateKeys(), {}
    for gate in gates:
        matrix = cirq.unitary(gate)
        assert np.allclose(matrices.setdefault(keys.of(gate), matrix), matrix), gate
    assert len(matrices) < len(gates)
