"""Finds the Clifford+T gates behind a matrix on one or two qubits, where there are any.

Two-qubit unitaries act on the antisymmetric 4x4 matrices as rotations of six axes. There a Clifford
gate permutes the axes, and exp(-i pi P / 8) turns one of the 15 planes by 45 degrees. So a
Clifford+T matrix has entries (a + b sqrt 2) / sqrt 2^k. These are recovered from the floats, and
planes are turned until no denominator is left.
"""

from __future__ import annotations

import heapq
import math
from functools import cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.synthesis._paulis import from_t_axes, labels, pauli
from gkp_mbqc.synthesis._ring import ROOT2
from gkp_mbqc.synthesis.steps import Matrix, Step, size_of

_Row: TypeAlias = tuple[tuple[int, int], ...]
"""Six entries (a, b), each standing for (a + b sqrt 2) / sqrt 2^_SCALE."""

_DEPTH = 40  # The largest k that double precision can resolve.
_SCALE = _DEPTH + 8  # Room for a search that first goes uphill.
_UNIT_POWER = 17  # (1 + sqrt 2)^17 is about three times sqrt 2^_DEPTH.
_MAX_TRIALS = 3000


def two_qubit_steps(matrix: Matrix) -> list[Step] | None:
    """Clifford+T steps for `matrix`, up to a global phase, or None if none are found."""
    rows = _ring_rows(_rotation(matrix))
    # The search gives R_n ... R_1 M^-1 = Clifford, so M applies R_1 first and a Clifford last.
    axes = None if rows is None else _search(rows, size_of(matrix))
    return None if axes is None else from_t_axes(matrix, axes)


@cache
def _axes() -> Matrix:
    singles = [pauli(axis + "I") for axis in "XYZ"] + [1j * pauli("I" + axis) for axis in "XYZ"]
    return pauli("YY") @ np.array(singles)


def _rotation(matrix: Matrix) -> NDArray[np.float64]:
    """The rotation of the six axes that undoes `matrix`."""
    full = np.kron(np.eye(4 // len(matrix)), matrix)
    moved = (full @ _axes() @ full.T).reshape(6, 16)
    return np.asarray(
        np.real(moved @ _axes().reshape(6, 16).conj().T / (4 * np.sqrt(np.linalg.det(full))))
    )


@cache
def _planes(num_qubits: int) -> list[tuple[str, int, int]]:
    """Each Pauli P with axes i, j that exp(-i pi P / 8) takes to (i + j, j - i) / sqrt 2."""
    planes = []
    for label in labels(num_qubits)[1:]:
        axis = pauli(label)
        turn = _rotation(math.cos(math.pi / 8) * axis @ axis - 1j * math.sin(math.pi / 8) * axis)
        turn = turn.T * np.sign(np.trace(turn))
        ((first, second),) = np.argwhere(turn - np.eye(6) > 0.5).tolist()
        planes.append((label, first, second))
    return planes


def _ring_rows(rotation: NDArray[np.float64]) -> tuple[_Row, ...] | None:
    # Times a large unit, an entry's twin a - b sqrt 2 is near 0, so rounding gives a and b.
    unit = (1 + ROOT2) ** _UNIT_POWER
    scaled = rotation * unit * 2 ** (_DEPTH // 2)
    whole, root = (np.rint(scaled / d).astype(np.int64).astype(object) for d in (2, 2 * ROOT2))
    for _ in range(_UNIT_POWER):
        whole, root = 2 * root - whole, whole - root
    orthogonal = np.array_equal(whole @ whole.T + 2 * root @ root.T, np.eye(6) * 2**_DEPTH)
    if not orthogonal:
        return None
    room = 2 ** ((_SCALE - _DEPTH) // 2)
    return tuple(
        tuple(zip(a, b, strict=True)) for a, b in zip(whole * room, root * room, strict=True)
    )


def _search(rows: tuple[_Row, ...], num_qubits: int) -> list[str] | None:
    """Best-first search for Pauli rotations that leave a signed permutation."""
    queue: list[tuple[int, int, tuple[_Row, ...], list[int], list[str]]]
    queue = [(0, 0, rows, list(map(_denominators, rows)), [])]
    seen = set()
    for _ in range(_MAX_TRIALS):
        if not queue:
            break
        _, _, rows, costs, path = heapq.heappop(queue)
        if not any(costs):
            return path
        for label, i, j in _planes(num_qubits):
            pairs = list(zip(rows[i], rows[j], strict=True))
            if any((a + c) % 2 for (a, _), (c, _) in pairs):
                continue
            turned, left = list(rows), costs.copy()
            turned[i] = tuple((b + d, (a + c) // 2) for (a, b), (c, d) in pairs)
            turned[j] = tuple((d - b, (c - a) // 2) for (a, b), (c, d) in pairs)
            key = frozenset(max(row, tuple((-a, -b) for a, b in row)) for row in turned)
            if key not in seen:
                seen.add(key)
                left[i], left[j] = _denominators(turned[i]), _denominators(turned[j])
                heapq.heappush(queue, (sum(left), len(path), tuple(turned), left, [*path, label]))
    return None


def _denominators(row: _Row) -> int:
    """The sum of the entries' least k."""
    total = 0
    for a, b in row:
        if bits := a | b:
            twos = (bits & -bits).bit_length() - 1
            total += _SCALE - 2 * twos - (not a >> twos & 1)
    return total
