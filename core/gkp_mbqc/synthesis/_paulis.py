"""Products of Pauli operators, and T gates about them."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from functools import cache, reduce

import numpy as np

from gkp_mbqc.synthesis._cliffords import clifford_steps
from gkp_mbqc.synthesis.steps import EIGHTH, Matrix, Step, applied, phase, size_of, to_last_wire

_SINGLE = {"I": np.eye(2), "X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def labels(size: int) -> list[str]:
    return list(map("".join, itertools.product("IXYZ", repeat=size)))


def pauli(label: str) -> Matrix:
    return np.asarray(reduce(np.kron, [_SINGLE[axis] for axis in label]), complex)


@cache
def paulis(size: int) -> Matrix:
    return np.array([pauli(label) for label in labels(size)])


def from_t_axes(matrix: Matrix, axes: Iterable[str]) -> list[Step] | None:
    """Steps for a `matrix` that is exp(-i pi P / 8) for each P of `axes`, and then a Clifford."""
    size = size_of(matrix)
    steps: list[Step] = []
    # Each change of basis stays in force, which halves the Clifford gates.
    frame = np.eye(len(matrix), dtype=complex)
    for label in axes:
        moved = frame @ pauli(label) @ frame.conj().T
        overlaps = np.einsum("kij,ji->k", paulis(size), moved).real
        index = abs(overlaps).argmax()
        support = {wire: axis for wire, axis in enumerate(labels(size)[index]) if axis != "I"}
        change, last = to_last_wire(support), max(support)
        frame = applied(change, frame)
        steps += [*change, phase(EIGHTH if overlaps[index] > 0 else -EIGHTH, last)]
    rest = clifford_steps(matrix @ applied(steps, np.eye(len(matrix))).conj().T)
    return None if rest is None else steps + rest
