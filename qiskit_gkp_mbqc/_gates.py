"""Any Qiskit instruction as the core's operations, by way of `gkp_mbqc.synthesis`.

A controlled gate is its base under controls, and never Qiskit's definition of it, which would turn
Toffolis into rotations.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    Barrier,
    ControlModifier,
    Delay,
    Gate,
    Instruction,
    InverseModifier,
    Measure,
    Reset,
)
from qiskit.quantum_info import Operator

from gkp_mbqc._checks import check_integer
from gkp_mbqc.circuit import Operation
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.limits import MAX_NESTING
from gkp_mbqc.synthesis.matrices import check_matrix_size, improved, matrix_steps
from gkp_mbqc.synthesis.native import moved, native
from gkp_mbqc.synthesis.steps import (
    Step,
    check_length,
    controlled,
    inverse,
    is_symbolic,
    matrix_of,
    phase,
    placed,
)
from qiskit_gkp_mbqc._library import (
    as_angle,
    definition_of,
    has_plain_base,
    initializing_steps,
    is_whole,
    num_targets,
    standard_name,
    standard_steps,
    undefined,
    whole_steps,
)
from qiskit_gkp_mbqc._repeats import is_from_a_file

_MAX_REMEMBERED = 1 << 16
_MAX_DEPTH = 2 * MAX_NESTING + 10  # A control or a modifier is a level here too.


class Lowering:
    """Lowers instructions, each distinct one once.

    Args:
        by_name: Whether a name and parameters identify a gate, as they do within one OpenQASM file.
    """

    def __init__(self, by_name: bool = False) -> None:
        self._by_name = by_name
        # Each value holds its gate, so that no other can take the gate's id.
        self._known: dict[Hashable, tuple[Any, list[Any]]] = {}

    def lower(
        self, gate: Any, qubits: Sequence[int], clbits: Sequence[int] = ()
    ) -> list[Operation]:
        """What `native` makes of an instruction that is not control flow, on the given bits."""
        return moved(self.operations(gate), qubits, clbits)

    def operations(self, gate: Any, depth: int = 0) -> list[Operation]:
        """The same, on qubits and classical bits 0, 1, ..."""
        if isinstance(gate, Measure | Reset):
            return [Operation("measure" if gate.num_clbits else "reset", (0,))]
        if isinstance(gate, Barrier | Delay):
            return []
        key = self._key(gate)
        if (entry := self._known.get(key)) is None:
            entry = self._remember(key, gate, self._operations(gate, depth))
        return entry[1]

    def _operations(self, gate: Any, depth: int) -> list[Operation]:
        if (steps := initializing_steps(gate)) is not None:
            return [*(Operation("reset", (k,)) for k in range(gate.num_qubits)), *native(steps)]
        if self._is_unitary(gate, depth):
            return native(self._steps(gate, False, depth))
        circuit = gate.definition
        operations = [Operation("phase", (), angle=as_angle(circuit.global_phase))]
        for instruction in circuit.data:
            inner = self.operations(instruction.operation, depth + 1)
            check_length(len(operations) + len(inner))
            qubits, clbits = (
                [circuit.find_bit(bit).index for bit in bits]
                for bits in (instruction.qubits, instruction.clbits)
            )
            operations += moved(inner, qubits, clbits)
        return operations

    def _is_unitary(self, gate: Any, depth: int) -> bool:
        _check_depth(depth)
        if isinstance(gate, Gate | Barrier | Delay) or not isinstance(gate, Instruction):
            return True
        if gate.num_clbits or isinstance(gate, Reset):
            if gate.definition is None and not isinstance(gate, Measure | Reset):
                raise undefined(gate)
            return False
        key = "is unitary", id(gate)
        if (entry := self._known.get(key)) is None:
            parts = () if gate.definition is None else gate.definition.data
            others = (part.operation for part in parts if not part.is_standard_gate())
            answer = all(self._is_unitary(other, depth + 1) for other in others)
            entry = self._remember(key, gate, [answer])
        return bool(entry[1][0])

    def _key(self, gate: Any) -> Any:
        named = self._by_name and is_from_a_file(gate)
        return (type(gate), gate.name, *gate.params) if named or standard_name(gate) else id(gate)

    def _remember(self, key: Hashable, gate: Any, value: list[Any]) -> tuple[Any, list[Any]]:
        if len(self._known) == _MAX_REMEMBERED:
            self._known.clear()
        self._known[key] = gate, value
        return gate, value

    def _steps(self, gate: Any, to_control: bool, depth: int) -> list[Step]:
        key = self._key(gate), to_control
        if (entry := self._known.get(key)) is None:
            entry = self._remember(key, gate, self._synthesize(gate, to_control, depth))
        return entry[1]

    def _synthesize(self, gate: Any, to_control: bool, depth: int) -> list[Step]:
        _check_depth(depth)
        name = standard_name(gate)
        if name and (steps := standard_steps(name, gate.params, to_control)) is not None:
            return steps
        if isinstance(gate, AnnotatedOperation):
            return self._modified(gate.base_op, gate.modifiers, to_control, depth)
        if has_plain_base(gate):
            base, count = gate.base_gate, gate.num_ctrl_qubits
            steps = self._steps(base, True, depth + 1)
            steps = [s for k in range(num_targets(gate)) for s in _shifted(steps, k, base)]
            return _controlled(steps, gate.num_qubits - count, count, gate.ctrl_state)
        if is_whole(gate):
            return whole_steps(gate, to_control)
        if isinstance(gate, Barrier):
            return []
        if isinstance(gate, Measure | Reset):
            raise GKPMBQCError(f"A gate cannot hold a {gate.name}. Make it an Instruction.")
        if (definition := definition_of(gate)) is None:
            if not hasattr(gate, "__array__"):
                raise undefined(gate)
            return whole_steps(gate, to_control)
        steps = self._circuit(definition, to_control, depth)
        return improved(steps, gate.num_qubits, to_control, standard=name is not None)

    def _circuit(self, circuit: QuantumCircuit, to_control: bool, depth: int) -> list[Step]:
        places = {qubit: index for index, qubit in enumerate(circuit.qubits)}
        steps = [phase(as_angle(circuit.global_phase))]
        for instruction in circuit.data:
            inner = self._steps(instruction.operation, to_control, depth + 1)
            check_length(len(steps) + len(inner))
            steps += placed(inner, [places[qubit] for qubit in instruction.qubits])
        return steps

    def _modified(
        self, gate: Any, modifiers: Sequence[Any], to_control: bool, depth: int
    ) -> list[Step]:
        if not modifiers:
            return self._steps(gate, to_control, depth + 1)
        *inner, outer = modifiers
        size = gate.num_qubits + sum(getattr(each, "num_ctrl_qubits", 0) for each in inner)
        if isinstance(outer, ControlModifier):
            steps = self._modified(gate, inner, True, depth)
            return _controlled(steps, size, outer.num_ctrl_qubits, outer.ctrl_state)
        # DiagonalGate.inverse gives the modifier's class in the place of an instance.
        inverted = outer is InverseModifier or isinstance(outer, InverseModifier)
        power = -1 if inverted else as_angle(outer.power)
        steps = self._modified(gate, inner, to_control, depth)
        if not is_symbolic(power) and power == round(power):
            check_length(abs(power) * max(len(steps), 1))
            return (steps if power > 0 else inverse(steps)) * abs(round(power))
        if is_symbolic(power) or any(is_symbolic(step.angle) for step in steps):
            raise GKPMBQCError(
                f"A power of {gate.name!r} that is not whole needs values for its parameters. "
                "Bind them before transpiling."
            )
        check_matrix_size(size)
        return matrix_steps(Operator(matrix_of(steps, size)).power(power).data, to_control)


def _shifted(steps: Iterable[Step], copy: int, gate: Any) -> list[Step]:
    return placed(steps, range(copy * gate.num_qubits, (copy + 1) * gate.num_qubits))


def _controlled(steps: Iterable[Step], size: int, count: int, state: int) -> list[Step]:
    """The steps on `size` wires, after `count` controls that must spell `state`."""
    values = {wire: state >> wire & 1 for wire in range(count)}
    return controlled(placed(steps, range(count, count + size)), values)


def _check_depth(depth: int) -> None:
    if depth > _MAX_DEPTH:
        check_integer("The nesting of gate definitions", depth, 0, _MAX_DEPTH)
