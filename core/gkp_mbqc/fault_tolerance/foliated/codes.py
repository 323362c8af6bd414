"""CSS codes, given by their two matrices of checks."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from gkp_mbqc._checks import check_integer
from gkp_mbqc.errors import GKPMBQCError, LimitError

MAX_CODE_QUBITS = 10_000
MAX_CHECKS = 10_000
"""Of each kind."""
MAX_WEIGHT = 30
"""The qubits in one check, and the checks of one kind on one qubit. Each is a leg of a spider."""
MAX_DISTANCE = 45

Bits: TypeAlias = Any
"""A `scipy.sparse.csr_array` of zeros and ones, as uint8."""


@dataclass(frozen=True, init=False, eq=False, repr=False)
class CSSCode:
    """A code whose checks are each all X or all Z. Checks may be redundant.

    Args:
        x_checks: A matrix of zeros and ones, dense or sparse, with a row for each X check and a
            column for each qubit. Rows of zeros are dropped.
        z_checks: The same for the Z checks.

    Attributes:
        x_checks: The X checks, as a sparse array.
        z_checks: The Z checks.
        x_logicals: A row for each logical qubit. With the X checks, they span all the products of
            X that commute with the Z checks.
        z_logicals: The same for Z. Its rows are not paired with those of `x_logicals`.

    Raises:
        GKPMBQCError: If a matrix is malformed, two checks do not commute, or there is no logical
            qubit.
        LimitError: If the code is too large, or a check too heavy.

    Examples:
        >>> CSSCode([[1, 1, 1, 1]], [[1, 1, 1, 1]])
        CSSCode([[4,2]])
    """

    x_checks: Bits
    z_checks: Bits
    x_logicals: Bits
    z_logicals: Bits

    def __init__(self, x_checks: Any, z_checks: Any) -> None:
        x, z = _as_bits("X", x_checks), _as_bits("Z", z_checks)
        _check_commuting(x, z)
        x, z = (checks[np.diff(checks.indptr) > 0] for checks in (x, z))
        x_logicals = _logicals(x, z)
        if not x_logicals.shape[0]:
            raise GKPMBQCError(
                f"The code has no logical qubit: its checks fix all {x.shape[1]} qubits. "
                "Leave out a check, and see that no logical operator is among them."
            )
        object.__setattr__(self, "x_checks", x)
        object.__setattr__(self, "z_checks", z)
        object.__setattr__(self, "x_logicals", x_logicals)
        object.__setattr__(self, "z_logicals", _logicals(z, x))

    @property
    def num_qubits(self) -> int:
        """Its physical qubits, n."""
        return int(self.x_checks.shape[1])

    @property
    def num_logicals(self) -> int:
        """Its logical qubits, k."""
        return int(self.x_logicals.shape[0])

    @cached_property
    def digest(self) -> str:
        """A checksum of the two matrices. Codes are equal if theirs are."""
        x, z = self.x_checks, self.z_checks
        parts = (x.shape, z.shape, x.indptr, x.indices, z.indptr, z.indices)
        return hashlib.sha256(np.concatenate(parts).astype("<i8").tobytes()).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CSSCode) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"CSSCode([[{self.num_qubits},{self.num_logicals}]])"


def surface_code(distance: int) -> CSSCode:
    """The unrotated surface code, which is the hypergraph product of two repetition codes.

    Examples:
        >>> surface_code(3)
        CSSCode([[13,1]])
    """
    d = check_integer("distance", distance, 2, MAX_DISTANCE)
    repetition = sparse.eye(d - 1, d) + sparse.eye(d - 1, d, 1)
    bits, checks = sparse.eye(d), sparse.eye(d - 1)
    return CSSCode(
        sparse.hstack([sparse.kron(repetition, bits), sparse.kron(checks, repetition.T)]),
        sparse.hstack([sparse.kron(bits, repetition), sparse.kron(repetition.T, checks)]),
    )


def cyclic_shift(length: int, steps: int) -> Bits:
    """The matrix that joins each place on a ring to the one so many steps further."""
    return sparse.eye(length, format="csr")[(np.arange(length) + steps) % length]


def check_code_size(kind: str, checks: int, qubits: int) -> None:
    """Refuse a matrix of this shape if it is past the limits. `kind` is X or Z."""
    if qubits > MAX_CODE_QUBITS:
        raise LimitError(
            f"The code has {qubits:,} qubits, past the limit of {MAX_CODE_QUBITS:,}. "
            "Use a smaller code."
        )
    if checks > MAX_CHECKS:
        raise LimitError(
            f"The code has {checks:,} {kind} checks, past the limit of {MAX_CHECKS:,}. "
            "Leave out redundant checks, or use a smaller code."
        )


def _as_bits(kind: str, given: Any) -> Bits:
    malformed = GKPMBQCError(
        f"The {kind} checks must be a matrix of zeros and ones, with a row for each check and a "
        "column for each qubit."
    )
    try:
        matrix = given if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        raise malformed from None
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf" or not matrix.shape[1]:
        raise malformed
    check_code_size(kind, *matrix.shape)
    entries = sparse.coo_array(matrix, dtype=float).tocsr()
    entries.eliminate_zeros()
    if (entries.data != 1).any():
        raise malformed
    heaviest = max(entries.sum(axis=axis).max(initial=0) for axis in (0, 1))
    if heaviest > MAX_WEIGHT:
        raise LimitError(
            f"A row or a column of the {kind} checks has {heaviest:.0f} ones, past the limit of "
            f"{MAX_WEIGHT}. Each is a leg of one spider, so choose lighter checks."
        )
    return entries.astype(np.uint8).sorted_indices()


def _check_commuting(x: Bits, z: Bits) -> None:
    if x.shape[1] != z.shape[1]:
        raise GKPMBQCError(
            f"The X checks have {x.shape[1]} columns and the Z checks have {z.shape[1]}. "
            "Give both a column for each qubit."
        )
    overlaps = (x @ z.T).sorted_indices().tocoo()
    if (odd := np.flatnonzero(overlaps.data % 2)).size:
        raise GKPMBQCError(
            f"X check {overlaps.row[odd[0]]} and Z check {overlaps.col[odd[0]]}, counted from 0, "
            "do not commute. Every X check must share an even number of qubits with every Z check."
        )


# Linear algebra modulo 2. A vector is a Python integer, and a basis maps each leading bit to one.


def _logicals(own: Bits, other: Bits) -> Bits:
    """A basis of the vectors that commute with `other`, modulo the rows of `own`."""
    qubits = own.shape[1]
    # Each column carries its own index in the low bits, which record the sums that cancel.
    tagged = (column << qubits | 1 << k for k, column in enumerate(_integers(other.T.tocsr())))
    commuting = [vector for vector in _extend({}, tagged) if not vector >> qubits]
    span: dict[int, int] = {}
    _extend(span, _integers(own))
    found = _extend(span, commuting)
    packed = b"".join(vector.to_bytes(qubits // 8 + 1, "little") for vector in found)
    rows = np.frombuffer(packed, np.uint8).reshape(len(found), qubits // 8 + 1)
    return sparse.csr_array(np.unpackbits(rows, axis=1, count=qubits, bitorder="little"))


def _integers(matrix: Bits) -> list[int]:
    rows = np.split(matrix.indices, matrix.indptr[1:])[:-1]
    return [sum(1 << column for column in row.tolist()) for row in rows]


def _extend(basis: dict[int, int], vectors: Iterable[int]) -> list[int]:
    """Add to the basis what is new in each vector, and return those additions."""
    added = []
    for vector in vectors:
        rest = vector
        while rest.bit_length() in basis:
            rest ^= basis[rest.bit_length()]
        if rest:
            basis[rest.bit_length()] = rest
            added.append(rest)
    return added
