"""The distance of a code, which is also the number of rounds in its block."""

from __future__ import annotations

import numpy as np
import stim
from numpy.typing import NDArray

from gkp_mbqc.errors import LimitError
from gkp_mbqc.fault_tolerance.foliated.codes import Bits, CSSCode
from gkp_mbqc.fault_tolerance.foliated.matching import can_match

MAX_SEARCHED_QUBITS = 2_000
_MOST_TRIES, _FEWEST_TRIES, _QUBITS_IN_ALL_TRIES = 200, 30, 60_000


def code_distance(code: CSSCode) -> int:
    """The weight of the lightest logical operator that a search finds.

    It is exact if no qubit is in more than two checks of one kind. Otherwise the search is random,
    with a fixed seed, and gives an upper bound. Up to about 300 qubits that is usually the
    distance itself.

    Raises:
        LimitError: If the random search would be over more than 2,000 qubits.

    Examples:
        >>> from gkp_mbqc.fault_tolerance.foliated.families import colour_code
        >>> code_distance(colour_code(5))
        5
    """
    if can_match(code):
        return min(
            _shortest_cycle(code.x_checks, code.x_logicals),
            _shortest_cycle(code.z_checks, code.z_logicals),
        )
    if code.num_qubits > MAX_SEARCHED_QUBITS:
        raise LimitError(
            f"The code has {code.num_qubits:,} qubits, and its distance is searched for only up to "
            f"{MAX_SEARCHED_QUBITS:,}. Give it with --distances, or distances= in Python."
        )
    return min(
        _lightest_found(code.x_checks, code.x_logicals),
        _lightest_found(code.z_checks, code.z_logicals),
    )


def _shortest_cycle(checks: Bits, logicals: Bits) -> int:
    """The fewest flips that break no check and change a logical operator."""
    targets: list[list[str]] = [[] for _ in range(checks.shape[1])]
    for letter, matrix in (("D", checks), ("L", logicals)):
        for row, qubit in zip(*matrix.nonzero(), strict=True):
            targets[qubit].append(f"{letter}{row}")
    errors = "\n".join(f"error(0.1) {' '.join(flipped)}" for flipped in targets)
    return len(stim.DetectorErrorModel(errors).shortest_graphlike_error())


def _lightest_found(checks: Bits, logicals: Bits) -> int:
    """Row-reduce the checks and logical operators on random qubits, which leaves light rows."""
    qubits, count = checks.shape[1], logicals.shape[0]
    # Further columns say which logical operators each row holds.
    tags = np.vstack([np.zeros((checks.shape[0], count), np.uint8), np.eye(count, dtype=np.uint8)])
    operators = np.packbits(np.vstack([checks.toarray(), logicals.toarray()]), axis=1)
    rows, width = np.hstack([operators, np.packbits(tags, axis=1)]), operators.shape[1]
    rng, lightest = np.random.default_rng(0), qubits
    for _ in range(np.clip(_QUBITS_IN_ALL_TRIES // qubits, _FEWEST_TRIES, _MOST_TRIES)):
        _reduce(rows, rng.permutation(qubits).tolist())
        weights = np.bitwise_count(rows[rows[:, width:].any(axis=1), :width]).sum(axis=1)
        lightest = min(lightest, weights.min())
    return int(lightest)


def _reduce(rows: NDArray[np.uint8], columns: list[int]) -> None:
    """Gaussian elimination of packed rows, in place, with pivots tried in this order."""
    is_free = np.ones(len(rows), bool)
    for column in columns:
        holders = np.flatnonzero(rows[:, column >> 3] & (128 >> (column & 7)))
        if len(free := holders[is_free[holders]]):
            is_free[free[0]] = False
            rows[holders[holders != free[0]]] ^= rows[free[0]]
