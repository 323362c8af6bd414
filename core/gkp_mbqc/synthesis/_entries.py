"""Recognises floats as numbers (a + b sqrt 2) / 2^k, the parts of a Clifford+T matrix's entries."""

from __future__ import annotations

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.synthesis._ring import ROOT2, unit
from gkp_mbqc.synthesis.steps import Matrix

SCALE = 1 << 13
"""The largest denominator. A random float passes for such a number once in 20,000 times."""

_UNIT_POWER = 12  # (1 + sqrt 2)^12 is about five times SCALE.
_TOLERANCE = 1e-13


def as_integers(values: NDArray[Any]) -> NDArray[np.int64] | None:
    """The pair (a, b) with values = (a + b sqrt 2) / SCALE, if there is one.

    The values, and their twins a - b sqrt 2, must be at most 1, as in any unitary.
    """
    # Times a large unit, the twin is near 0, so rounding gives both integers.
    large = values * SCALE * (1 + ROOT2) ** _UNIT_POWER
    whole, root = (np.rint(large / divisor).astype(np.int64) for divisor in (2, 2 * ROOT2))
    x, y = unit(-_UNIT_POWER)
    pair = np.array([whole * x + 2 * root * y, whole * y + root * x])
    return pair if abs((pair[0] + pair[1] * ROOT2) / SCALE - values).max() < _TOLERANCE else None


def ring_entries(matrix: Matrix) -> NDArray[np.int64] | None:
    """SCALE times the entries, on 1, w, w^2 and w^3, if a global phase makes those whole."""
    if as_integers(abs(matrix) ** 2) is None:
        return None
    sample: Any = matrix.flat[abs(matrix).argmax()]
    # The determinant is then a power of w, which leaves one choice of the phase for each row.
    turn = cmath.phase(np.linalg.det(matrix))
    for choice in range(len(matrix)):
        factor = cmath.exp(-1j * (turn + choice * math.pi / 4) / len(matrix))
        if as_integers(np.array([sample * factor]).view(float)) is None:
            continue
        if (
            parts := as_integers(np.array([(matrix * factor).real, (matrix * factor).imag]))
        ) is None:
            continue
        (real, imaginary), (real_root, imaginary_root) = parts
        entries = [real, real_root + imaginary_root, imaginary, imaginary_root - real_root]
        return np.stack(entries, axis=-1)
    return None
