"""Rewrites rotations, gates with many controls and conditional swaps as the plain `GATES`."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from gkp_mbqc.circuit.circuit import Circuit, Operation, too_many_gates
from gkp_mbqc.circuit.conditions import Condition
from gkp_mbqc.circuit.rotations import check_epsilon
from gkp_mbqc.limits import MAX_GATES
from gkp_mbqc.synthesis.native import count_inexact
from gkp_mbqc.synthesis.rotations import rotation_gates

_REWRITTEN = frozenset(["mcx", "mcphase", "rz", "swap"])
_MAX_REMEMBERED = 1 << 16


@dataclass(frozen=True)
class LoweredCircuit:
    """`operations` on the circuit's qubits, followed by ancillas that start and end in |0>."""

    operations: list[Operation]
    wires: int


def lower(circuit: Circuit, epsilon: float) -> LoweredCircuit:
    """Lower every gate. The inexact rotations share `epsilon` evenly, since their errors add.

    CX and CCX stay as they are. Most gates are those, and `Instructions` spells them out without
    making an operation for each part.
    """
    source = circuit.operations
    error = error_per_rotation(check_epsilon(epsilon), count_inexact(source))
    return _lower(source, circuit.num_qubits, lambda rotation: word_of(rotation, error))


def lower_around_words(
    operations: Iterable[Operation], num_qubits: int, words: Mapping[float, int]
) -> LoweredCircuit:
    """As `lower`, but a rotation becomes one "word", whose `clbit` is what `words` gives it."""

    def mark(rotation: Operation) -> list[Operation]:
        return [Operation("word", rotation.qubits, rotation.condition, clbit=words[rotation.angle])]

    return _lower(operations, num_qubits, mark)


def _lower(
    source: Iterable[Operation],
    num_qubits: int,
    spell: Callable[[Operation], list[Operation]],
) -> LoweredCircuit:
    lowered: list[Operation] = []
    known: dict[Operation, Iterable[Operation]] = {}
    ancillas = 0
    for operation in source:
        if operation.name not in _REWRITTEN:
            lowered.append(operation)
            continue
        if (parts := known.get(operation)) is None:
            if operation.name in ("mcx", "mcphase"):
                spared = 3 if operation.name == "mcx" else 1
                ancillas = max(ancillas, len(operation.qubits) - spared)
            if len(known) == _MAX_REMEMBERED:
                known.clear()
            is_rotation = operation.name == "rz"
            parts = spell(operation) if is_rotation else _rewritten(operation, num_qubits)
            known[operation] = parts
        lowered += parts
        # Each Toffoli of a larger gate is three operations here, but counts as one gate.
        if len(lowered) > 3 * MAX_GATES:
            raise too_many_gates()
    return LoweredCircuit(lowered, num_qubits + ancillas)


def error_per_rotation(epsilon: float, inexact: int) -> float:
    """An even share of `epsilon`, unless the words would pass the limit on operations."""
    error = epsilon / max(inexact, 1)
    # A word has about 3 log2(1 / error) T gates and an H for each: refuse before making any.
    if inexact * 6 * math.log2(1 / error) > MAX_GATES:
        raise too_many_gates()
    return error


def word_of(rotation: Operation, error: float) -> list[Operation]:
    """An `rz` as exact gates, with one object for each kind of gate."""
    gates = _Gates(rotation.qubits, rotation.condition)
    return list(map(gates.__getitem__, rotation_gates(rotation.angle, error)))


class _Gates(dict[str, Operation]):
    def __init__(self, qubits: tuple[int, ...], condition: Condition | None) -> None:
        self._place = qubits, condition

    def __missing__(self, name: str) -> Operation:
        self[name] = Operation(name, *self._place)
        return self[name]


def _rewritten(operation: Operation, first_ancilla: int) -> Iterable[Operation]:
    name, qubits, condition = operation[:3]
    if name == "mcx":
        tree, tops = _conjunctions(qubits[:-1], 2, first_ancilla)
        return [*tree, *controlled_x((*tops, qubits[-1]), condition), *reversed(tree)]
    if name == "mcphase":
        tree, tops = _conjunctions(qubits, 1, first_ancilla)
        return [*tree, *word_of(operation._replace(qubits=tops), 0.0), *reversed(tree)]
    if condition is None:
        return (operation,)
    outer = controlled_x(qubits, None)
    return *outer, *controlled_x(qubits[::-1], condition), *outer


@lru_cache(maxsize=1 << 12)
def _hadamard(qubit: int) -> Operation:
    return Operation("h", (qubit,))


def controlled_x(qubits: tuple[int, ...], condition: Condition | None) -> tuple[Operation, ...]:
    """CX or CCX as CZ or CCZ between two H gates."""
    # The H pair needs no condition: it cancels when the gate between is skipped.
    hadamard = _hadamard(qubits[-1])
    return hadamard, Operation("cz" if len(qubits) == 2 else "ccz", qubits, condition), hadamard


def _conjunctions(
    qubits: tuple[int, ...], left: int, first_ancilla: int
) -> tuple[list[Operation], tuple[int, ...]]:
    """AND the qubits pairwise into ancillas, as a tree of logarithmic depth, until few are left."""
    nodes = list(qubits)
    tree: list[Operation] = []
    for step in range(len(qubits) - left):
        nodes.append(first_ancilla + step)
        tree += controlled_x((nodes[2 * step], nodes[2 * step + 1], nodes[-1]), None)
    return tree, tuple(nodes[-left:])
