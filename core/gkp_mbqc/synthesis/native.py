"""Steps as the core's operations, with as few rotations as can be."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Sequence
from itertools import count

from gkp_mbqc._checks import check_integer
from gkp_mbqc.circuit.circuit import Operation, x_name
from gkp_mbqc.circuit.rotations import is_exact_angle
from gkp_mbqc.synthesis.rotations import EIGHTH_TURNS
from gkp_mbqc.synthesis.steps import (
    EIGHTH,
    Angle,
    Step,
    controlled,
    eighth_turns,
    is_symbolic,
    reduced,
)

ROTATION_COST = 60.0
"""About the layers that an approximated rotation takes."""

_COSTS = {"rz": ROTATION_COST, "t": 2, "tdg": 2, "ccx": 2.5, "ccz": 2, "cx": 1.2, "h": 0.5}
_COSTS |= {"phase": 0, **dict.fromkeys(["x", "y", "z", "swap"], 0.01)}
_DIAGONAL = frozenset(["z", "s", "sdg", "t", "tdg", "cz", "ccz", "mcphase", "phase"])
# An inexact phase on n wires takes 2 n rotations, between gates with up to n controls.
_MAX_PHASE_WIRES = 1000


def native(steps: Iterable[Step]) -> list[Operation]:
    """Rewrite steps over the core's operations.

    "rz" is then never exact. "mcphase" is a power of T with controls, which is exact with the help
    of ancillas. One last "phase" holds the global phase.
    """
    operations: list[Operation] = []
    shift: Angle = 0.0
    for name, wires, angle, _ in steps:
        if name == "x":
            operations.append(x_gate(wires))
        elif name == "rz":
            operations += _rz(reduced(angle), wires)
        elif name == "phase":
            shift = shift + _add_phase(reduced(angle), wires, operations)
        else:
            operations.append(Operation(name, wires))
    result: list[Operation] = []
    for operation in merge_rotations(operations):
        if operation.name == "rz" and (turns := eighth_turns(operation.angle)) is not None:
            result += (Operation(name, operation.qubits) for name in EIGHTH_TURNS[turns % 8])
            shift = shift - turns * EIGHTH / 2
        else:
            result.append(operation)
    return [*result, Operation("phase", (), angle=shift)]


def moved(
    operations: Iterable[Operation], qubits: Sequence[int], clbits: Sequence[int] = ()
) -> list[Operation]:
    """Move operations from qubits and classical bits 0, 1, ... to the ones given."""
    place = qubits.__getitem__
    return [
        Operation(name, tuple(map(place, own)), None, angle, clbits[clbit] if clbits else 0)
        for name, own, _, angle, clbit, _ in operations
    ]


def count_inexact(operations: Iterable[Operation]) -> int:
    """The rotations that must be approximated, or may have to be once their angles are known."""
    angles = [operation.angle for operation in operations if operation.name == "rz"]
    return sum(is_symbolic(angle) or not is_exact_angle(angle) for angle in angles)


def is_exact(steps: Iterable[Step]) -> bool:
    """Whether the steps need no rotation to be approximated."""
    return not count_inexact(native(steps))


def cost(steps: Iterable[Step], to_control: bool = False) -> float:
    """A rough number of layers, to choose between ways of making one gate."""
    total = 0.0
    for name, qubits, _, angle, *_ in native(controlled(steps, {-1: 1}) if to_control else steps):
        if name == "mcphase" and angle != math.pi:
            total += 2 * toffoli_cost(3) * (len(qubits) - 1) + 2
        elif name in ("mcx", "mcphase"):
            total += toffoli_cost(len(qubits))
        else:
            total += _COSTS.get(name, 1)
    return round(total, 6)


def toffoli_cost(wires: int) -> float:
    """The `cost` of X or Z with controls, on so many wires in all."""
    return 2.5 * (2 * wires - 5) if wires > 2 else wires - 1


def merge_rotations(operations: Sequence[Operation]) -> list[Operation]:
    """Add up the rotations that act on the same value, so that one word serves them all.

    A qubit's value survives diagonal gates and use as a control, and comes back when an X with
    controls is repeated. The first rotation takes the sum. The others stay, with the angle 0.
    """
    merged = list(operations)
    if sum(operation.name == "rz" for operation in merged) < 2:
        return merged
    values: dict[int, int] = {}
    fresh = count(-2, -1)  # Any number that is no qubit. `cost` uses -1 as a control.
    flipped: dict[tuple[int, ...], int] = {}
    first: dict[Hashable, int] = {}
    for index, (name, qubits, condition, angle, _, _) in enumerate(operations):
        if name == "rz":
            key = values.get(qubits[0], qubits[0]), condition, is_symbolic(angle)
            if (earlier := first.setdefault(key, index)) != index:
                total = merged[earlier].angle + angle
                merged[earlier] = Operation(name, merged[earlier].qubits, condition, total)
                merged[index] = Operation(name, qubits, condition)
        elif name in ("cx", "ccx", "mcx") and condition is None:
            before = tuple([values.get(qubit, qubit) for qubit in qubits])
            if (after := flipped.pop(before, None)) is None:
                after = next(fresh)
            flipped[*before[:-1], after] = before[-1]
            values[qubits[-1]] = after
        elif name not in _DIAGONAL:
            for qubit in qubits:
                values[qubit] = next(fresh)
    return merged


def x_gate(wires: tuple[int, ...]) -> Operation:
    """X on the last wire, with the others as its controls."""
    return Operation(x_name(len(wires)), wires)


def _rz(angle: Angle, wires: tuple[int, ...]) -> list[Operation]:
    if len(wires) == 1:
        return [Operation("rz", wires, None, angle)]
    if eighth_turns(angle) == 0:
        return []
    forward, back = (Operation("rz", wires[-1:], None, half) for half in (angle / 2, -angle / 2))
    return [forward, x_gate(wires), back, x_gate(wires)]


def _add_phase(angle: Angle, wires: tuple[int, ...], operations: list[Operation]) -> Angle:
    """Append the operations of a phase, and return the global phase that they lack."""
    if not wires:
        return angle
    if (turns := eighth_turns(angle)) is not None:
        turns = 4 - (4 - turns) % 8
        if len(wires) == 1 or not turns:
            operations += (Operation(name, wires) for name in EIGHTH_TURNS[turns])
            return 0.0
        if turns == 4 and len(wires) < 4:
            operations.append(Operation("cz" if len(wires) == 2 else "ccz", wires))
            return 0.0
        angle = turns * EIGHTH
        if len(wires) > 2 or turns % 2:
            operations.append(Operation("mcphase", wires, None, angle))
            return 0.0
    if len(wires) > _MAX_PHASE_WIRES:
        check_integer("The number of a phase gate's controls", len(wires), 0, _MAX_PHASE_WIRES)
    # A phase on all ones is a controlled Z rotation, and half the phase on the controls.
    for size in range(len(wires), 0, -1):
        operations += _rz(angle, wires[:size])
        angle = angle / 2
    return angle
