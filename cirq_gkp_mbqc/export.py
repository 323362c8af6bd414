"""Patterns as Cirq circuits, for other simulators to run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import cirq
import sympy

from gkp_mbqc.circuit.conditions import Bit, Condition, Parity, Product
from gkp_mbqc.pattern import Pattern
from gkp_mbqc.pattern.commands import Assign, Entangle, Measure, Prepare, pattern_commands

_STATES: dict[str, list[cirq.Gate]] = {"+": [cirq.H], "S": [cirq.H, cirq.S], "T": [cirq.H, cirq.T]}


def pattern_to_circuit(pattern: Pattern) -> cirq.Circuit:
    """The whole pattern as a circuit on at most wires + 7 line qubits, which it reuses.

    It makes the hypergraph state with one unconditional CZ or CCZ for each hyperedge, and measures
    vertex k in X or Z under the key "v<k>". Cirq has no classical variables, so the last qubit
    computes the feed-forward, under keys "f<k>". The source circuit's bit k ends up in "c<k>".

    Raises:
        GKPMBQCError: If `pattern` is not a Pattern, or has too many vertices to export.

    Examples:
        >>> from cirq_gkp_mbqc import GKPMBQCSimulator
        >>> pattern = GKPMBQCSimulator().pattern(cirq.Circuit(cirq.X(cirq.LineQubit(0))))
        >>> cirq.Simulator().run(pattern_to_circuit(pattern)).histogram(key="c0")
        Counter({1: 1})
    """
    commands = pattern_commands(pattern)
    *qubits, scratch = cirq.LineQubit.range(commands.num_qubits + 1)
    operations: list[cirq.Operation] = []
    keys: dict[int, str] = {}
    for index, step in enumerate(commands.steps):
        match step:
            case Prepare(qubit=qubit, state=state, reused=reused):
                if reused:
                    operations.append(cirq.reset(qubits[qubit]))
                operations += (gate.on(qubits[qubit]) for gate in _STATES[state])
            case Entangle(qubits=places):
                gate = cirq.CZ if len(places) == 2 else cirq.CCZ
                operations.append(gate.on(*(qubits[place] for place in places)))
            case Measure(qubit=qubit, vertex=vertex, bit=bit, in_x=in_x):
                operations += _when(in_x, cirq.H.on(qubits[qubit]), keys)
                keys[bit] = f"v{vertex}"
                operations.append(cirq.measure(qubits[qubit], key=keys[bit]))
            case Assign(bit=bit, value=value):
                operations += [cirq.reset(scratch), *_when(value, cirq.X.on(scratch), keys)]
                keys[bit] = f"c{bit}" if bit < pattern.num_clbits else f"f{index}"
                operations.append(cirq.measure(scratch, key=keys[bit]))
    return cirq.Circuit(operations)


def _when(
    condition: Condition, operation: cirq.Operation, keys: dict[int, str]
) -> Iterator[cirq.Operation]:
    """`operation` is its own inverse, so a parity applies it once for each term."""
    if isinstance(condition, Parity):
        if condition.inverted:
            yield operation
        for term in _ordered(condition):
            yield from _when(term, operation, keys)
    else:
        # Cirq evaluates a plain key far faster than an expression.
        factors = _ordered(condition) if isinstance(condition, Product) else [condition]
        yield operation.with_classical_controls(
            *(keys[f.index] if isinstance(f, Bit) else _expression(f, keys) for f in factors)
        )


def _expression(condition: Condition, keys: dict[int, str]) -> Any:
    if isinstance(condition, Bit):
        return sympy.Symbol(keys[condition.index])
    assert isinstance(condition, Parity | Product)
    terms = [_expression(term, keys) for term in _ordered(condition)]
    if isinstance(condition, Product):
        return sympy.And(*terms)
    return sympy.Xor(*terms, condition.inverted)


def _ordered(condition: Parity | Product) -> list[Condition]:
    return sorted(condition.terms, key=lambda term: sorted(term.bits))
