"""What each gate of a circuit is made of, asked once for each distinct gate."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import NamedTuple

import cirq
import numpy as np

from cirq_gkp_mbqc._controls import Controls, split_controls
from cirq_gkp_mbqc._gate_keys import GateKeys
from cirq_gkp_mbqc._qualtran import bloq_of, bloq_parts, conjunction_of, own_controlled_form
from cirq_gkp_mbqc._unroll import check_nesting, is_open_loop, is_unitary, is_wrapper, repeats
from gkp_mbqc.synthesis.steps import check_length

ANCILLA_PREFIX = "gkp_ancilla"
"""Starts the name of every ancilla that a gate is given."""

_ANCILLA_TYPES = (cirq.ops.CleanQubit, cirq.ops.BorrowableQubit)
_MAX_CHECKED_QUBITS = 12
_MAX_CHECKED_PARTS = 1000


class Definition(NamedTuple):
    """A gate's `parts`, written on `qubits` and `ancillas`. The `clean` ones end in |0>."""

    qubits: tuple[cirq.Qid, ...]
    parts: list[cirq.Operation]
    ancillas: frozenset[cirq.Qid]
    clean: frozenset[cirq.Qid]


class Contents(NamedTuple):
    """What an operation holds, at any depth.

    Attributes:
        unitary: Whether it holds no measurement, reset, channel or classical control.
            Qualtran's And counts as unitary both ways.
        whole: Whether it is unitary and takes no ancilla, so that it can be compiled in one piece.
        size: About how many pieces it is compiled in.
    """

    unitary: bool
    whole: bool
    size: int = 1


_WHOLE = Contents(unitary=True, whole=True)
_NOT_UNITARY = Contents(unitary=False, whole=False)


class _Lender(cirq.SimpleQubitManager):
    """Gives out a new qubit each time, and notes which come back.

    A gate may free a qubit before it lists the operations on it, so none is reused here.
    """

    def __init__(self) -> None:
        super().__init__(ANCILLA_PREFIX)
        self.freed: set[cirq.Qid] = set()

    def qfree(self, qubits: Iterable[cirq.Qid]) -> None:
        self.freed.update(qubits)


class Definitions:
    """The definitions of one circuit's gates."""

    def __init__(self) -> None:
        self.keys = GateKeys()
        self._lender = _Lender()
        self._definitions: dict[Hashable, Definition | None] = {}
        self._contents: dict[Hashable, Contents] = {}
        self._controlled: dict[Hashable, cirq.Gate | None] = {}
        self._loops: dict[int, tuple[cirq.AbstractCircuit, Contents]] = {}

    def of(self, operation: cirq.Operation, depth: int = 0) -> Definition | None:
        """The operation's definition, maybe on other qubits than its own, or None."""
        operation = operation.untagged
        if not isinstance(operation, cirq.GateOperation):
            return self._define(operation, depth)
        key = self.keys.of(operation.gate)
        if key in self._definitions:
            return self._definitions[key]
        definition = self._define(operation, depth)
        # A key may be named after the qubit that it measures, so it cannot move to another.
        if definition is None or not any(map(cirq.measurement_keys_touched, definition.parts)):
            self._definitions[key] = definition
        return definition

    def controlled(self, operation: cirq.Operation, controls: Controls) -> cirq.Operation | None:
        """The operation under `controls`, if it has a form of its own for that."""
        operation = operation.untagged
        if not isinstance(operation, cirq.GateOperation):
            return None
        key = self.keys.of(operation.gate), controls.values
        if key not in self._controlled:
            self._controlled[key] = own_controlled_form(operation, controls.values)
        gate = self._controlled[key]
        return None if gate is None else gate.on(*controls.qubits, *operation.qubits)

    def contents(self, operation: cirq.Operation, depth: int = 0) -> Contents:
        """What the operation holds. Its own word is not taken: a unitary may measure an ancilla."""
        check_nesting(depth)
        operation = operation.untagged
        if isinstance(operation, cirq.ClassicallyControlledOperation):
            inner = self.contents(operation.without_classical_controls(), depth + 1)
            return _NOT_UNITARY._replace(size=inner.size)
        if isinstance(operation, cirq.CircuitOperation):
            return self._loop_contents(operation, depth)
        if (split := split_controls(operation)) is not None:
            return self.contents(split[1], depth + 1)
        if operation.gate is None:
            return self._gate_contents(operation, depth)
        if isinstance(operation.gate, cirq.EigenGate):
            return _WHOLE
        if isinstance(operation.gate, cirq.MeasurementGate):
            return _NOT_UNITARY
        key = self.keys.of(operation.gate)
        if key not in self._contents:
            self._contents[key] = self._gate_contents(operation, depth)
        return self._contents[key]

    def _define(self, operation: cirq.Operation, depth: int) -> Definition | None:
        context = cirq.DecompositionContext(self._lender)
        if bloq_of(operation) is None:
            parts = cirq.decompose_once(operation, None, context=context)
        else:
            parts = bloq_parts(operation, context)
        if parts is None:
            return None
        others = {qubit for part in parts for qubit in part.qubits}.difference(operation.qubits)
        ancillas = frozenset(qubit for qubit in others if isinstance(qubit, _ANCILLA_TYPES))
        # To free a qubit promises |0>, but a gate that measures one often frees it as it is.
        clean: frozenset[cirq.Qid] = frozenset()
        if ancillas and (contents := self._together(parts, depth)).unitary:
            clean = ancillas & self._lender.freed
            if contents.whole and contents.size <= _MAX_CHECKED_PARTS:
                clean -= _seen_to_be_dirty(parts, operation.qubits, ancillas)
        return Definition(operation.qubits, parts, ancillas, clean)

    def _loop_contents(self, loop: cirq.CircuitOperation, depth: int) -> Contents:
        # By identity, because a hash walks the whole nest. It is held, so its id is not reused.
        if (key := id(loop.circuit)) not in self._loops:
            self._loops[key] = loop.circuit, self._together(loop.circuit.all_operations(), depth)
        _, body = self._loops[key]
        if is_open_loop(loop):
            return _NOT_UNITARY
        return body if body.whole else body._replace(size=repeats(loop.repetitions) * body.size)

    def _gate_contents(self, operation: cirq.Operation, depth: int) -> Contents:
        if conjunction_of(operation) is not None:
            return Contents(unitary=True, whole=False)
        is_bloq = bloq_of(operation) is not None
        if not is_bloq and _needs_no_definition(operation) and is_unitary(operation):
            return _WHOLE
        if (definition := self.of(operation, depth)) is None:
            return _WHOLE if is_unitary(operation) else _NOT_UNITARY
        contents = self._together(definition.parts, depth)
        # A whole gate may be asked for its matrix, which a bloq finds slowly or not at all.
        return contents._replace(whole=False) if definition.ancillas or is_bloq else contents

    def _together(self, operations: Iterable[cirq.Operation], depth: int) -> Contents:
        parts = [self.contents(operation, depth + 1) for operation in operations]
        size = sum(part.size for part in parts)
        check_length(size)
        return Contents(
            all(part.unitary for part in parts), all(part.whole for part in parts), size
        )


def _held_gate(gate: cirq.Gate | None) -> cirq.Gate | None:
    """The gate that a control, an inverse or a parallel gate is made of."""
    inner = getattr(gate, "sub_gate", None)
    return getattr(gate, "_original", None) if inner is None else inner


def _seen_to_be_dirty(
    parts: list[cirq.Operation], qubits: tuple[cirq.Qid, ...], ancillas: frozenset[cirq.Qid]
) -> set[cirq.Qid]:
    """The ancillas that unitary parts leave outside |0>, where they are few enough to simulate."""
    order = [*ancillas, *qubits]
    if len(order) > _MAX_CHECKED_QUBITS or not all(_can_apply(part, order) for part in parts):
        return set()
    # One generic state of the gate's own qubits stands for all of them.
    state = np.zeros(2 ** len(order), complex)
    state[: 2 ** len(qubits)] = cirq.testing.random_superposition(2 ** len(qubits), random_state=0)
    state = cirq.Circuit(parts).final_state_vector(initial_state=state, qubit_order=order)
    weights = abs(state.reshape((2,) * len(order))) ** 2
    return {q for axis, q in enumerate(ancillas) if weights.take(1, axis).sum() > 1e-12}


def _can_apply(part: cirq.Operation, order: list[cirq.Qid]) -> bool:
    if is_wrapper(part) or cirq.is_parameterized(part):
        return False
    return all(qubit.dimension == 2 and qubit in order for qubit in part.qubits)


def _needs_no_definition(operation: cirq.Operation) -> bool:
    """Whether, if unitary, it is made from its matrix or is one of Cirq's, which hide nothing."""
    gate = operation.gate
    if len(operation.qubits) <= 1 and not cirq.is_parameterized(operation):
        return True
    return type(gate).__module__.startswith("cirq.ops") and _held_gate(gate) is None
