"""What a Qiskit circuit repeats, so that an estimate can count it in place of writing it out."""

from __future__ import annotations

import math
from collections.abc import Hashable, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlledGate,
    InverseModifier,
    PowerModifier,
)

from gkp_mbqc.circuit.loops import is_folding, repeats_in
from qiskit_gkp_mbqc._library import skips_definition

_OUR_READERS = "qiskit_gkp_mbqc.readers"
_READERS = ("qiskit.qasm2", _OUR_READERS)
_PLAIN = frozenset(["measure", "reset", "barrier", "delay"])
# A lower power is written out, since its rounds may have a shorter exact form together.
LEAST_FOLDED_POWER = 64


def is_from_a_file(gate: Any) -> bool:
    """Whether an OpenQASM reader made it. Within one file, a name and parameters identify it."""
    return str(type(gate).__module__).startswith(_READERS)


def stretches(circuit: QuantumCircuit) -> list[tuple[Sequence[CircuitInstruction], int]]:
    """The instructions, in stretches that each stand so many times in a row."""
    data = circuit.data
    if not is_folding() or not any(map(_is_composite, data)):
        return [(data, 1)]
    # The gates are held, so that none can take another's id.
    held = [(each, None if each.is_standard_gate() else each.operation) for each in data]
    found: list[tuple[Sequence[CircuitInstruction], int]] = []
    plain: list[CircuitInstruction] = []
    for places, times in repeats_in([_key(*pair) for pair in held]):
        instructions = [held[place][0] for place in places]
        if times > 1 and any(map(_is_composite, instructions)):
            found += (plain, 1), (instructions, times)
            plain = []
        else:
            plain += instructions * times
    return [*found, (plain, 1)]


def _is_composite(instruction: CircuitInstruction) -> bool:
    return not instruction.is_standard_gate() and instruction.name not in _PLAIN


def _key(instruction: CircuitInstruction, gate: Any) -> Hashable:
    bits = instruction.qubits, instruction.clbits
    if instruction.is_control_flow() or instruction.name == "store":
        return object()
    if not _is_composite(instruction):
        return instruction.name, bits, *instruction.params
    if is_from_a_file(gate):
        return _origin(gate), gate.name, bits, *gate.params
    return id(gate), bits


def _origin(gate: Any) -> Hashable:
    """Tells apart the gates of one name from two files, which a user's circuit may join."""
    if type(gate).__module__.startswith(_OUR_READERS):  # A circuit of theirs is of one file.
        return None
    # Qiskit's calls of one definition share its bytecode. Building each definition would be slow.
    if bytecode := getattr(gate, "_bytecode", None):
        return id(bytecode[0])
    # A copied gate has lost that, but holds its definition.
    if (definition := gate.definition) is None:
        return None
    return tuple(_part_key(definition, part) for part in definition.data)


def _part_key(definition: QuantumCircuit, part: CircuitInstruction) -> Hashable:
    places = tuple(definition.find_bit(qubit).index for qubit in part.qubits)
    origin = _origin(part.operation) if _is_composite(part) else None
    return origin, part.name, places, *part.params


def as_power(gate: Any) -> tuple[Any, int]:
    """A gate, and how many times in a row it makes this one. Controls go with each time."""
    if not is_folding() or not isinstance(gate, AnnotatedOperation):
        return gate, 1
    powers = [each.power for each in gate.modifiers if isinstance(each, PowerModifier)]
    if not all(isinstance(power, int | float) and power % 1 == 0 for power in powers):
        return gate, 1
    times = math.prod(map(int, powers))
    if abs(times) < LEAST_FOLDED_POWER:
        return gate, 1
    others = [each for each in gate.modifiers if not isinstance(each, PowerModifier)]
    if times < 0:
        others.append(InverseModifier())
    return AnnotatedOperation(gate.base_op, others) if others else gate.base_op, abs(times)


class Definitions:
    """Tells which gates repeat something within their definitions, looking at each gate once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Any, bool]] = {}

    def repeats(self, gate: Any) -> bool:
        """Whether the gate is better followed into its definition than lowered as a whole."""
        if not is_folding() or isinstance(gate, ControlledGate) or skips_definition(gate):
            return False
        if id(gate) not in self._known:
            definition = getattr(gate, "definition", None)
            self._known[id(gate)] = gate, definition is not None and self._within(definition)
        return self._known[id(gate)][1]

    def _within(self, circuit: QuantumCircuit) -> bool:
        parts = stretches(circuit)
        gates = (each.operation for each in parts[0][0] if _is_composite(each))
        return len(parts) > 1 or any(as_power(g)[1] > 1 or self.repeats(g) for g in gates)


def has_store(circuit: QuantumCircuit) -> bool:
    """Whether it writes a classical value, so that one round of it may change the next."""
    for each in circuit.data:
        blocks = each.operation.blocks if each.is_control_flow() else ()
        if each.name == "store" or any(map(has_store, blocks)):
            return True
    return False
