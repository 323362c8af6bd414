"""A Cirq circuit with each loop written once, so that an estimate can count its rounds."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import cirq
import numpy as np

from cirq_gkp_mbqc._unroll import check_nesting, innermost
from gkp_mbqc.circuit import Circuit
from gkp_mbqc.circuit.circuit import too_many_gates
from gkp_mbqc.circuit.loops import is_folding, repeats_in, rounds_to_write
from gkp_mbqc.limits import MAX_GATES


class _Edge(NamedTuple):
    """The tag of an idle operation at the start of a loop, or with no `times` at its end."""

    times: int | None


class OpenLoops:
    """Notes the loops of a folded circuit as its operations are converted."""

    def __init__(self) -> None:
        self._open: list[Iterator[int]] = []

    def cross(self, edge: cirq.Operation, circuit: Circuit) -> None:
        """Enter or leave a loop, at the present end of `circuit`."""
        (tag,) = (tag for tag in edge.tags if isinstance(tag, _Edge))
        if tag.times is None:
            next(self._open.pop(), None)
        else:
            self._open.append(rounds_to_write(circuit, tag.times))
            next(self._open[-1])


def is_edge(operation: cirq.Operation) -> bool:
    """Whether it marks the start or the end of a loop."""
    return not operation.qubits and any(isinstance(tag, _Edge) for tag in operation.tags)


def folded(
    circuit: cirq.AbstractCircuit, param_resolver: cirq.ParamResolverOrSimilarType
) -> cirq.AbstractCircuit:
    """While loops are folded, the circuit with one round of each between two edges."""
    if not is_folding() or not isinstance(circuit, cirq.AbstractCircuit):
        return circuit
    found = _folded(list(circuit.all_operations()), cirq.ParamResolver(param_resolver), 0)
    operations = list(islice(found, MAX_GATES + 1))
    if len(operations) > MAX_GATES:
        raise too_many_gates()
    if not any(map(is_edge, operations)):
        return circuit
    return cirq.Circuit.from_moments(*map(cirq.Moment, operations))


def _folded(
    operations: list[cirq.Operation], resolver: cirq.ParamResolver, depth: int
) -> Iterator[cirq.Operation]:
    check_nesting(depth)
    if not any(map(_loop_within, operations)):
        yield from operations
        return
    for places, times in repeats_in(list(map(_key, operations))):
        stretch = operations[places.start : places.stop]
        if times > 1 and any(map(_loop_within, stretch)) and _stands_alone(stretch):
            yield _edge(times)
        else:
            stretch, times = stretch * times, 1
        for operation in stretch:
            yield from _one_round(operation, resolver, depth)
        if times > 1:
            yield _edge(None)


def _one_round(
    operation: cirq.Operation, resolver: cirq.ParamResolver, depth: int
) -> Iterator[cirq.Operation]:
    loop = _loop_within(operation)
    times: Any = resolver.value_of(loop.repetitions) if loop and loop.repeat_until is None else 0
    if loop is None or not isinstance(times, int | float | np.integer) or not times or times % 1:
        yield operation
        return
    ids = loop.repetition_ids[:1] if loop.repetition_ids else None
    once = loop.replace(repetitions=-1 if times < 0 else 1, repetition_ids=ids)
    parts = list(once.mapped_circuit().all_operations())
    rounds = abs(int(times))
    if rounds > 1 and not _stands_alone(parts):
        yield operation
        return
    if rounds > 1:
        yield _edge(rounds)
    if operation.untagged is loop:
        yield from _folded(parts, resolver, depth + 1)
    else:
        yield _with_loop(operation, once)
    if rounds > 1:
        yield _edge(None)


def _loop_within(operation: cirq.Operation) -> cirq.CircuitOperation | None:
    inner = innermost(operation)
    return inner if isinstance(inner, cirq.CircuitOperation) else None


def _with_loop(operation: cirq.Operation, loop: cirq.CircuitOperation) -> cirq.Operation:
    """Another sub-circuit under the same controls."""
    operation = operation.untagged
    if isinstance(operation, cirq.ClassicallyControlledOperation):
        inner = _with_loop(operation.without_classical_controls(), loop)
        return inner.with_classical_controls(*operation.classical_controls)
    if isinstance(operation, cirq.ControlledOperation):
        inner = _with_loop(operation.sub_operation, loop)
        return cirq.ControlledOperation(operation.controls, inner, operation.control_values)
    return loop


def _stands_alone(operations: list[cirq.Operation]) -> bool:
    """Whether a round of these reads no outcome of the round before."""
    measured: set[cirq.MeasurementKey] = set()
    earlier: set[cirq.MeasurementKey] = set()
    for operation in operations:
        earlier |= cirq.control_keys(operation) - measured
        measured |= cirq.measurement_key_objs(operation)
    return earlier.isdisjoint(measured)


def _key(operation: cirq.Operation) -> Hashable:
    try:
        hash(operation)
    except TypeError:
        return id(operation)
    return operation


def _edge(times: int | None) -> cirq.Operation:
    return cirq.global_phase_operation(1).with_tags(_Edge(times))
