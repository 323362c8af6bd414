"""Two families of codes that matching cannot decode, built from their definitions."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from gkp_mbqc._checks import check_integer
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated.codes import (
    MAX_DISTANCE,
    Bits,
    CSSCode,
    check_code_size,
    cyclic_shift,
)

_AROUND = ((0, 1), (1, 1), (1, 0), (0, -1), (-1, -1), (-1, 0))


def colour_code(distance: int) -> CSSCode:
    """The triangular colour code on the hexagonal lattice. Each face is a check of both kinds.

    Args:
        distance: An odd number. With 3 it is the Steane code.

    Examples:
        >>> colour_code(5)
        CSSCode([[19,1]])
    """
    if check_integer("distance", distance, 3, MAX_DISTANCE) % 2 == 0:
        raise GKPMBQCError(f"A triangular colour code has an odd distance, not {distance}.")
    # Every third site of a triangle of the triangular lattice is the centre of a face.
    side = 3 * (distance - 1) // 2
    sites = [(row, column) for row in range(side + 1) for column in range(row + 1)]
    faces = [site for site in sites if sum(site) % 3 == 1]
    qubits = {site: k for k, site in enumerate(site for site in sites if sum(site) % 3 != 1)}
    checks = np.zeros((len(faces), len(qubits)), np.uint8)
    for check, (row, column) in zip(checks, faces, strict=True):
        corners = ((row + down, column + right) for down, right in _AROUND)
        check[[qubits[corner] for corner in corners if corner in qubits]] = 1
    return CSSCode(checks, checks)


def bivariate_bicycle_code(
    x_order: int, y_order: int, a: Iterable[tuple[int, int]], b: Iterable[tuple[int, int]]
) -> CSSCode:
    """The code with X checks [A | B] and Z checks [B^T | A^T] (arXiv:2308.07915).

    A and B are polynomials in x and y, which shift the two axes of a torus by one step.

    Args:
        x_order: The length of the first axis.
        y_order: The length of the second.
        a: The terms of A. The pair (i, j) stands for x^i y^j.
        b: The terms of B.

    Examples:
        >>> bivariate_bicycle_code(12, 6, a=[(3, 0), (0, 1), (0, 2)], b=[(0, 3), (1, 0), (2, 0)])
        CSSCode([[144,12]])
    """
    orders = check_integer("x_order", x_order, 1), check_integer("y_order", y_order, 1)
    check_code_size("X", orders[0] * orders[1], 2 * orders[0] * orders[1])
    left, right = _polynomial("a", a, *orders), _polynomial("b", b, *orders)
    return CSSCode(sparse.hstack([left, right]), sparse.hstack([right.T, left.T]))


def _polynomial(name: str, terms: Iterable[tuple[int, int]], x_order: int, y_order: int) -> Bits:
    try:
        powers = np.array(list(terms))
    except (TypeError, ValueError):
        powers = np.empty(0)
    if powers.dtype.kind not in "iu" or powers.shape[1:] != (2,):
        raise GKPMBQCError(
            f"{name} must list pairs of whole numbers, such as [(3, 0), (0, 1)] for x^3 + y."
        )
    total = sparse.csr_array(
        sum(sparse.kron(cyclic_shift(x_order, i), cyclic_shift(y_order, j)) for i, j in powers)
    )
    total.data %= 2
    return total
