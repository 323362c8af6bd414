"""A small gate language that keeps global phases, so that any list of steps can be controlled."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.circuit.circuit import too_many_gates
from gkp_mbqc.circuit.rotations import is_exact_angle
from gkp_mbqc.limits import MAX_GATES

Angle: TypeAlias = Any
"""Radians: a float, or a framework's symbolic expression, which is only added and scaled."""
Matrix: TypeAlias = NDArray[np.complex128]
"""Wire 0 is the most significant bit of an index."""

ROUNDING = 5e-13
"""Matrices this close are taken as equal. It is below the least epsilon."""
EIGHTH = math.pi / 4


class Step(NamedTuple):
    """One of "h", "y", "swap", "phase", or "x" or "rz" with its controls first.

    A phase multiplies by exp(i angle) where all its wires are 1: on no wires it is global.
    A `paired` step is undone later, so it needs no control.
    """

    name: str
    wires: tuple[int, ...]
    angle: Angle = 0.0
    paired: bool = False


def phase(angle: Angle, *wires: int) -> Step:
    """A factor exp(i angle) where all the wires are 1."""
    return Step("phase", wires, angle)


def is_symbolic(angle: Angle) -> bool:
    """Whether the angle is an expression, and no number yet."""
    return not isinstance(angle, float | int)


def reduced(angle: Angle) -> Angle:
    """The same rotation, sign included, with an angle from -2 pi to 2 pi."""
    if is_symbolic(angle) or abs(angle) <= math.tau:
        return angle
    return 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2))


def eighth_turns(angle: Angle) -> int | None:
    """k modulo 16 if `angle` is k pi/4, and otherwise None."""
    if is_symbolic(angle) or not is_exact_angle(angle):
        return None
    return int(round(reduced(angle) / EIGHTH) % 16)


def check_length(length: float) -> None:
    """Refuse a list of steps that would pass the limit on operations."""
    if length > MAX_GATES:
        raise too_many_gates()


def inverse(steps: Sequence[Step]) -> list[Step]:
    """The steps that undo these."""
    return [Step(name, wires, -angle, paired) for name, wires, angle, paired in reversed(steps)]


def conjugated(before: Sequence[Step], middle: Sequence[Step]) -> list[Step]:
    """`before`, then `middle`, then the inverse of `before`."""
    there = [Step(name, wires, angle, True) for name, wires, angle, _ in before]
    return [*there, *middle, *inverse(there)] if middle else []


def to_z_axis(axis: str, wire: int) -> list[Step]:
    """Steps that turn the operator "X", "Y", "Z" or "H" into Z."""
    if axis == "Z":
        return []
    hadamard = Step("h", (wire,))
    if axis == "H":
        return [phase(2 * EIGHTH, wire), hadamard, phase(EIGHTH, wire), hadamard]
    return [hadamard] if axis == "X" else [phase(-2 * EIGHTH, wire), hadamard]


def to_last_wire(axes: Mapping[int, str]) -> list[Step]:
    """Steps that turn a product of operators, one on each wire, into Z on the last wire."""
    *others, last = axes
    steps = [step for wire, axis in axes.items() for step in to_z_axis(axis, wire)]
    return steps + [Step("x", (wire, last)) for wire in others]


def on_parity(name: str, angle: Angle, axes: Mapping[int, str]) -> list[Step]:
    """A "phase" or an "rz", with a product of operators, one on each wire, in the place of Z."""
    *_, last = axes
    return conjugated(to_last_wire(axes), [Step(name, (last,), angle)])


def controlled(steps: Iterable[Step], values: Mapping[int, int]) -> list[Step]:
    """The same steps, run only where each control wire has its value, 0 or 1."""
    controls = tuple(values)
    if not controls:
        return list(steps)
    result: list[Step] = []
    # Global phases are added up first: those of a gate's parts are often inexact, and cancel.
    shift: Angle = 0.0
    for step in steps:
        name, wires, angle, paired = step
        if paired:
            result.append(step)
        elif not wires:
            shift = shift + angle
        elif name == "rz" and len(wires) == 1 and (eighth_turns(angle) or 0) % 2:
            result.append(phase(angle, *controls, *wires))
            shift = shift - angle / 2
        elif name in ("x", "phase", "rz"):
            result.append(Step(name, controls + wires, angle))
        elif name == "swap":
            result += conjugated([Step("x", wires[::-1])], [Step("x", controls + wires)])
        elif name == "y":
            result += conjugated([phase(-2 * EIGHTH, *wires)], [Step("x", controls + wires)])
        else:
            result += conjugated(to_z_axis("H", *wires)[:-1], [Step("x", controls + wires)])
    if eighth_turns(shift) not in (0, 8):
        result.append(phase(shift, *controls))
    return conjugated([Step("x", (wire,)) for wire in controls if not values[wire]], result)


def placed(steps: Iterable[Step], wires: Sequence[int]) -> list[Step]:
    """Move steps from wires 0, 1, ... to `wires`."""
    return [
        Step(name, tuple([wires[wire] for wire in old]), angle, paired)
        for name, old, angle, paired in steps
    ]


def size_of(array: NDArray[Any]) -> int:
    """The number of wires of a matrix, a state or a table."""
    return len(array).bit_length() - 1


def wires_in(state: int, size: int) -> list[int]:
    """The wires that are 1 in a basis state."""
    return [wire for wire in range(size) if state >> (size - 1 - wire) & 1]


def applied(steps: Iterable[Step], columns: NDArray[Any]) -> Matrix:
    """What numeric steps make of a state, or of each column of a matrix."""
    size = size_of(columns)
    tensor = columns.astype(complex).reshape((2,) * size + (-1,))
    for name, wires, angle, _ in steps:
        if name == "swap":
            tensor = tensor.swapaxes(*wires)
            continue
        index: list[Any] = [slice(None)] * size
        for wire in wires:
            index[wire] = 1
        one = tensor[tuple(index)]
        if name == "phase":
            one *= cmath.exp(1j * angle)
            continue
        index[wires[-1]] = 0
        zero = tensor[tuple(index)]
        if name == "rz":
            zero *= cmath.exp(-0.5j * angle)
            one *= cmath.exp(0.5j * angle)
        elif name == "h":
            zero[...], one[...] = (zero + one) / math.sqrt(2), (zero - one) / math.sqrt(2)
        elif name == "y":
            zero[...], one[...] = -1j * one, 1j * zero
        else:
            zero[...], one[...] = one, zero.copy()
    return tensor.reshape(columns.shape)


def matrix_of(steps: Iterable[Step], size: int) -> Matrix:
    """The matrix of numeric steps on `size` wires."""
    return applied(steps, np.eye(2**size))


def with_phase_of(matrix: Matrix, steps: list[Step]) -> tuple[list[Step], float]:
    """The steps with the global phase of `matrix`, and the largest difference that is left."""
    made = matrix_of(steps, size_of(matrix))
    angle = cmath.phase(np.vdot(made, matrix))
    return [*steps, phase(angle)], float(abs(made * cmath.exp(1j * angle) - matrix).max())
