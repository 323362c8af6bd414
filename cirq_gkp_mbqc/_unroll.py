"""Sub-circuits and classical controls, flattened within the limits."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from numbers import Integral
from typing import NamedTuple

import cirq

from gkp_mbqc.circuit.circuit import too_many_gates
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.limits import MAX_GATES, MAX_NESTING
from gkp_mbqc.synthesis.steps import Step

# Cirq would find that an ArithmeticGate is unitary by applying it to a whole state.
_UNITARY = (cirq.EigenGate, cirq.ArithmeticGate)
_KEY_TEST_FIELDS = ("index", "bitmask", "target_value", "equal_target")


class Leaf(NamedTuple):
    """An operation that runs when all of `conditions` hold."""

    operation: cirq.Operation
    conditions: tuple[cirq.Condition, ...] = ()

    def with_conditions(self, operation: cirq.Operation) -> cirq.Operation:
        if not self.conditions:
            return operation
        return cirq.ClassicallyControlledOperation(operation, self.conditions)


class Synthesized(cirq.Gate):
    """A gate whose steps are known already. It is always compiled, so no user meets it."""

    def __init__(self, steps: list[Step], size: int) -> None:
        self.steps, self._size = steps, size

    def _num_qubits_(self) -> int:
        return self._size

    def _has_unitary_(self) -> bool:
        return True


class Sizer:
    """Counts what nested, repeated sub-circuits expand to, without expanding them.

    Args:
        cost: What an operation inside a sub-circuit counts for.
    """

    def __init__(self, cost: Callable[[cirq.Operation], int] = lambda operation: 1) -> None:
        self._cost = cost
        # Keyed by id, because a hash walks the whole nest. The circuit is held to keep its id.
        self._known: dict[int, tuple[cirq.AbstractCircuit, int, int]] = {}

    def check(self, circuit: cirq.AbstractCircuit, repetitions: object = 1) -> None:
        """Refuse a circuit that is past the limits when it is repeated so often."""
        if repeats(repetitions) * self._measure(circuit, 0)[0] > MAX_GATES:
            raise too_many_gates()

    def _measure(self, circuit: cirq.AbstractCircuit, depth: int) -> tuple[int, int]:
        check_nesting(depth)
        if id(circuit) not in self._known:
            size, height = sum(not moment for moment in circuit), 0
            for operation in circuit.all_operations():
                inner = innermost(operation)
                if isinstance(inner, cirq.CircuitOperation):
                    inner_size, inner_height = self._measure(inner.circuit, depth + 1)
                    size += repeats(inner.repetitions) * inner_size
                    height = max(height, inner_height + 1)
                else:
                    size += self._cost(operation) if depth else 1
            self._known[id(circuit)] = circuit, max(size, 1), height
        _, size, height = self._known[id(circuit)]
        check_nesting(depth + height)
        return size, height


def check_circuit(circuit: object) -> None:
    """Refuse what is no circuit, or expands past the limits."""
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise GKPMBQCError(
            f"Expected a cirq.Circuit, not {type(circuit).__name__}. Put operations in one with "
            "cirq.Circuit(...)."
        )
    Sizer().check(circuit)


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise LimitError(
            f"Sub-circuits, gate definitions or conditions are nested past the limit of "
            f"{MAX_NESTING}. Flatten the circuit."
        )


def unroll(
    operations: Iterable[cirq.Operation], keep: Callable[[cirq.Operation], bool]
) -> Iterator[Leaf]:
    """Open sub-circuits, classical controls and what is not unitary, unless `keep` accepts them."""
    for count, leaf in enumerate(_unroll(operations, (), keep, 0)):
        if count >= MAX_GATES:
            raise too_many_gates()
        yield leaf


def is_unitary(operation: cirq.Operation) -> bool:
    """Whether the operation is unitary, or should be once its symbols have values."""
    if isinstance(operation.gate, _UNITARY) or cirq.has_unitary(operation):
        return True
    if isinstance(operation.gate, cirq.RandomGateChannel):
        return False
    return cirq.is_parameterized(operation) and not cirq.is_measurement(operation)


def is_wrapper(operation: cirq.Operation) -> bool:
    """Whether it is a sub-circuit or is classically controlled."""
    return isinstance(
        operation.untagged, cirq.CircuitOperation | cirq.ClassicallyControlledOperation
    )


def is_open_loop(operation: cirq.Operation) -> bool:
    """Whether it is a sub-circuit whose number of repetitions is not known yet."""
    inner = operation.untagged
    return isinstance(inner, cirq.CircuitOperation) and (
        inner.repeat_until is not None or not isinstance(inner.repetitions, Integral)
    )


def describe(operation: cirq.Operation) -> str:
    """The operation on one short line, for an error message."""
    text = " ".join(str(operation).split())
    if len(text) <= 120 and " object at 0x" not in text:
        return text
    qubits = [str(qubit) for qubit in operation.qubits[:5]]
    if len(operation.qubits) > 5:
        qubits.append("...")
    return f"{type(operation.gate or operation.untagged).__name__} on {', '.join(qubits)}"


def unresolved(operation: cirq.Operation) -> GKPMBQCError:
    names = sorted(cirq.parameter_names(operation))
    return GKPMBQCError(
        f"{describe(operation)} has unresolved symbols: {', '.join(names)}. Give them values "
        "with a param_resolver, a sweep or cirq.resolve_parameters."
    )


def _unroll(
    operations: Iterable[cirq.Operation],
    conditions: tuple[cirq.Condition, ...],
    keep: Callable[[cirq.Operation], bool],
    depth: int,
) -> Iterator[Leaf]:
    check_nesting(depth)
    for operation in operations:
        inner = operation.untagged
        if keep(operation):
            yield Leaf(operation, conditions)
        elif isinstance(inner, cirq.ClassicallyControlledOperation):
            added = (*conditions, *sorted(inner.classical_controls, key=repr))
            yield from _unroll([inner.without_classical_controls()], added, keep, depth)
        elif isinstance(inner, cirq.CircuitOperation):
            yield from _unroll(_loop_body(inner), conditions, keep, depth + 1)
        elif not is_unitary(inner) and (parts := cirq.decompose_once(inner, None)) is not None:
            yield from _unroll(parts, conditions, keep, depth + 1)
        else:
            yield Leaf(operation, conditions)


def _loop_body(loop: cirq.CircuitOperation) -> Iterator[cirq.Operation]:
    if loop.repeat_until is not None:
        raise GKPMBQCError(
            f"A sub-circuit with repeat_until={loop.repeat_until} has no fixed length, and a "
            "resource state has. Repeat it a fixed number of times under classical control."
        )
    if is_open_loop(loop):
        raise unresolved(loop)
    Sizer().check(loop.circuit, loop.repetitions)
    body = loop.mapped_circuit()
    written = _key_tests(loop.circuit)
    if written and body and not written.keys() <= _key_tests(body).keys():
        warnings.warn(
            f"Cirq drops the index, mask or target of a condition inside a sub-circuit (one of "
            f"{', '.join(sorted(written.values()))}). This run follows cirq.Simulator in that. "
            "Move the condition to the top level, or write it in SymPy.",
            stacklevel=2,
        )
    return body.all_operations()


def _key_tests(circuit: cirq.AbstractCircuit) -> dict[tuple[object, ...], str]:
    """What the circuit's key conditions test, whichever key they read."""
    return {
        tuple(getattr(condition, name, None) for name in _KEY_TEST_FIELDS): str(condition)
        for operation in circuit.all_operations()
        for condition in operation.classical_controls
        if isinstance(condition, cirq.KeyCondition | cirq.BitMaskKeyCondition)
    }


def innermost(operation: cirq.Operation) -> cirq.Operation:
    """The operation without its tags and its controls, quantum or classical."""
    while True:
        operation = operation.untagged
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            operation = operation.without_classical_controls()
        elif isinstance(operation, cirq.ControlledOperation):
            operation = operation.sub_operation
        else:
            return operation


def repeats(repetitions: object) -> int:
    """How many times a sub-circuit's body counts toward the limits."""
    # Cirq walks a body that is repeated zero times too, to find its keys and symbols.
    return max(abs(int(repetitions)), 1) if isinstance(repetitions, Integral | float) else 1
