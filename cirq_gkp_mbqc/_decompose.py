"""Cirq's unitary operations as steps, exactly wherever that is possible."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_gkp_mbqc._controls import split_controls
from cirq_gkp_mbqc._definitions import Definitions
from cirq_gkp_mbqc._library import arithmetic_steps, known_steps
from cirq_gkp_mbqc._unroll import Sizer, check_nesting, describe, is_wrapper, unresolved, unroll
from gkp_mbqc.circuit import Operation
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.synthesis.matrices import MAX_MATRIX_QUBITS, improved, matrix_steps
from gkp_mbqc.synthesis.native import native
from gkp_mbqc.synthesis.steps import (
    Step,
    check_length,
    controlled,
    is_symbolic,
    placed,
    with_phase_of,
)

# Past this, a compiled Cirq circuit has millions of operations, each an object.
_MAX_DENSE_QUBITS = 6


class Recipe(NamedTuple):
    """The core's operations, on an operation's qubits in order and then on `ancillas`.

    Those are qubits that its definition names outright. It asks no qubit manager for any.
    """

    operations: list[Operation]
    ancillas: tuple[cirq.Qid, ...]
    rotations: int
    symbolic: bool


class _Wires(dict[cirq.Qid, int]):
    """An operation's qubits, numbered in order. Those that its parts bring in follow them."""

    def __init__(self, qubits: Sequence[cirq.Qid]) -> None:
        super().__init__((qubit, place) for place, qubit in enumerate(qubits))
        self._own = len(qubits)

    def __missing__(self, qubit: cirq.Qid) -> int:
        self[qubit] = len(self)
        return self[qubit]

    @property
    def ancillas(self) -> tuple[cirq.Qid, ...]:
        return tuple(self)[self._own :]


class Decomposer:
    """Decomposes the operations of one circuit, each distinct gate once."""

    def __init__(self) -> None:
        self.definitions = Definitions()
        self._recipes: dict[Hashable, Recipe] = {}
        self._steps: dict[Hashable, tuple[list[Step], tuple[cirq.Qid, ...]]] = {}

    def recipe(self, operation: cirq.Operation) -> Recipe:
        """The native form of an operation on qubits that `definitions` finds whole."""
        operation = operation.untagged
        gate = operation.gate if isinstance(operation, cirq.GateOperation) else None
        key = None if gate is None else self.definitions.keys.of(gate)
        if (recipe := self._recipes.get(key)) is None:
            wires = _Wires(operation.qubits)
            *operations, _ = native(self._operation(operation, wires, False, 0))
            angles = [part.angle for part in operations if part.name == "rz"]
            recipe = Recipe(operations, wires.ancillas, len(angles), any(map(is_symbolic, angles)))
            if key is not None:
                self._recipes[key] = recipe
        return recipe

    def check_size(self, circuit: cirq.AbstractCircuit) -> None:
        """Refuse, before unrolling, loops that pass the limit once their gates are decomposed."""
        Sizer(self._least_steps).check(circuit)

    def _least_steps(self, operation: cirq.Operation) -> int:
        contents = self.definitions.contents(operation)
        if not contents.whole:
            return max(contents.size, 1)
        if operation.gate is None or cirq.is_parameterized(operation):
            return 1
        return max(len(self.recipe(operation).operations), 1)

    def _operation(
        self, operation: cirq.Operation, wires: _Wires, to_control: bool, depth: int
    ) -> list[Step]:
        """With `to_control`, the steps have the operation's global phase too."""
        check_nesting(depth)
        check_qubits(operation)
        operation = operation.untagged
        if (split := split_controls(operation)) is not None:
            controls, inner = split
            steps = self._operation(inner, wires, True, depth + 1)
            return _on_values(steps, [wires[qubit] for qubit in controls.qubits], controls.values)
        gate = operation.gate
        key = None if gate is None else (self.definitions.keys.of(gate), to_control)
        if (known := self._steps.get(key)) is None:
            own = _Wires(operation.qubits)
            known = self._alone(operation, own, to_control, depth), own.ancillas
            if key is not None:
                self._steps[key] = known
        return placed(known[0], [wires[qubit] for qubit in (*operation.qubits, *known[1])])

    def _sequence(
        self, operations: Iterable[cirq.Operation], wires: _Wires, to_control: bool, depth: int
    ) -> list[Step]:
        steps: list[Step] = []
        for operation, conditions in unroll(operations, keep=lambda op: not is_wrapper(op)):
            if conditions or not self.definitions.contents(operation).whole:
                raise not_unitary(operation)
            steps += self._operation(operation, wires, to_control, depth)
            check_length(len(steps))
        return steps

    def _alone(
        self, operation: cirq.Operation, wires: _Wires, to_control: bool, depth: int
    ) -> list[Step]:
        gate, size = operation.gate, len(operation.qubits)
        if isinstance(operation, cirq.CircuitOperation):
            steps = self._sequence([operation], wires, to_control, depth + 1)
            return steps if wires.ancillas else improved(steps, size, to_control)
        if isinstance(gate, cirq.EigenGate):
            _check_finite(operation, gate.exponent, gate.global_shift)
        if (known := known_steps(gate, to_control)) is not None:
            return known
        return self._composite(operation, wires, to_control, depth)

    def _composite(
        self, operation: cirq.Operation, wires: _Wires, to_control: bool, depth: int
    ) -> list[Step]:
        """Follow the operation's own decomposition, unless its matrix gives a better one."""
        gate, size = operation.gate, len(operation.qubits)
        symbolic = bool(cirq.parameter_names(operation))
        by_matrix = not symbolic and (size <= 1 or isinstance(gate, cirq.MatrixGate))
        parts = None if by_matrix else cirq.decompose_once(operation, None, flatten=False)
        if parts is None:
            if symbolic:
                raise unresolved(operation)
            if isinstance(gate, cirq.ArithmeticGate):
                return arithmetic_steps(gate)
            return matrix_steps(matrix_of_gate(operation), to_control, _MAX_DENSE_QUBITS)
        steps = self._sequence(cirq.flatten_to_ops(parts), wires, to_control, depth + 1)
        if symbolic or wires.ancillas:
            return steps
        if to_control and size <= MAX_MATRIX_QUBITS:
            # A decomposition is free to drop a global phase, which a control makes visible.
            steps = with_phase_of(matrix_of_gate(operation), steps)[0]
        return improved(steps, size, to_control, type(gate).__module__.startswith("cirq.ops"))


def check_qubits(operation: cirq.Operation) -> None:
    for qubit in operation.qubits:
        if qubit.dimension != 2:
            raise GKPMBQCError(
                f"{describe(operation)} acts on a qudit of dimension {qubit.dimension}. The "
                "architecture has qubits only: encode each qutrit or qudit in several qubits."
            )


def check_supported(operation: cirq.Operation) -> None:
    """Refuse qudits and confusion maps, which no compilation can remove."""
    check_qubits(operation)
    if isinstance(operation.gate, cirq.MeasurementGate) and operation.gate.confusion_map:
        raise GKPMBQCError(
            f"The measurement {operation.gate.key!r} has a confusion map, which is not supported. "
            "Remove its confusion_map, and set squeezing_db for readout errors."
        )


def is_readout(operation: cirq.Operation) -> bool:
    """Whether it is a measurement in Z or a reset."""
    return isinstance(operation.gate, cirq.MeasurementGate | cirq.ResetChannel)


def not_unitary(operation: cirq.Operation) -> GKPMBQCError:
    return GKPMBQCError(
        f"{describe(operation)} is not a unitary, a measurement or a reset, so no pattern runs "
        "it. Remove it and set squeezing_db for noise, or use cirq.Simulator for channels."
    )


def _on_values(
    steps: list[Step], controls: Sequence[int], values: cirq.ops.AbstractControlValues
) -> list[Step]:
    """Run the steps where the controls hold one of `values`."""
    if isinstance(values, cirq.ProductOfSums):
        terms = [{w: v[0] for w, v in zip(controls, values, strict=True) if len(v) == 1}]
    else:
        terms = [dict(zip(controls, term, strict=True)) for term in sorted(set(values.expand()))]
    result: list[Step] = []
    for term in terms:
        result += controlled(steps, term)
        check_length(len(result))
    return result


def matrix_of_gate(operation: cirq.Operation) -> Any:
    """The operation's matrix, which must be unitary and within the limits."""
    if len(operation.qubits) > MAX_MATRIX_QUBITS:
        raise LimitError(
            f"{describe(operation)} is known by its matrix alone, which is past the limit of "
            f"{MAX_MATRIX_QUBITS} qubits. Write it as a circuit, or give it a _decompose_ method."
        )
    matrix = cirq.unitary(operation, None)
    if matrix is None:
        raise not_unitary(operation)
    matrix = np.asarray(matrix, complex)
    _check_finite(operation, abs(matrix).sum())
    if not cirq.is_unitary(matrix, atol=1e-4):
        raise not_unitary(operation)
    return matrix


def _check_finite(operation: cirq.Operation, *numbers: Any) -> None:
    if not all(cirq.parameter_names(number) or math.isfinite(number) for number in numbers):
        raise GKPMBQCError(f"{describe(operation)} has a parameter that is not finite. Correct it.")
