"""The self-dual CSS codes that a level may use."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkp_mbqc.errors import GKPMBQCError, LimitError

MAX_CHECKS = 11
"""The decoder lists every syndrome. This many checks take in the Golay code."""
_BARE = "bare-"


@dataclass(frozen=True, init=False, repr=False)
class SelfDualCode:
    """A CSS code of one logical qubit, whose X checks are also its Z checks.

    Args:
        checks: A matrix of 0 and 1, with a row for each check and a column for each qubit. A row
            that is a sum of earlier ones is dropped.
        z_checks: The Z checks, if they are written apart. They must span the same space.
        bare: Whether to leave out the *sum check*, which is the sum of all the others. It costs
            one more node in each block, and makes a single wrong check show itself.

    Attributes:
        size: The number of qubits.
        rank: The number of independent checks, and so of a syndrome's bits.
        checks: The qubits of each check that is measured. A sum check comes last.

    Raises:
        GKPMBQCError: If the code is not self-dual, does not hold exactly one logical qubit, or
            corrects no error.
        LimitError: If it has more than 11 independent checks.

    Examples:
        >>> SelfDualCode([[1, 1, 1, 1, 0, 0, 0], [1, 1, 0, 0, 1, 1, 0], [1, 0, 1, 0, 1, 0, 1]])
        SelfDualCode([[7,1,3]])
    """

    size: int
    rank: int
    checks: tuple[tuple[int, ...], ...]

    def __init__(
        self, checks: ArrayLike, z_checks: ArrayLike | None = None, *, bare: bool = False
    ) -> None:
        matrix = _binary_matrix(checks)
        rows = _independent(matrix)
        if z_checks is not None:
            _check_same_space(matrix, _binary_matrix(z_checks))
        _check_commuting(matrix)
        size = matrix.shape[1]
        if size - 2 * len(rows) != 1:
            raise GKPMBQCError(
                f"This code has {size - 2 * len(rows)} logical qubits: {size} qubits less twice "
                f"its {len(rows)} independent checks. A level needs a code with exactly one."
            )
        if not matrix.any(axis=0).all():
            raise GKPMBQCError(
                f"Qubit {int(matrix.any(axis=0).argmin())} is in no check, so the code has "
                "distance 1. A level needs a code of distance 3 or more."
            )
        measured = list(matrix[rows])
        if not bare:
            measured.append(matrix[rows].sum(axis=0) % 2)
        supports = tuple(tuple(np.flatnonzero(check).tolist()) for check in measured)
        object.__setattr__(self, "size", size)
        object.__setattr__(self, "rank", len(rows))
        object.__setattr__(self, "checks", supports)

    @property
    def is_bare(self) -> bool:
        """Whether it has no sum check."""
        return len(self.checks) == self.rank

    @property
    def matrix(self) -> list[list[int]]:
        """A row of 0 and 1 for each independent check."""
        return [[int(q in check) for q in range(self.size)] for check in self.checks[: self.rank]]

    def made_bare(self) -> SelfDualCode:
        """The same code, measured without its sum check."""
        return SelfDualCode(self.matrix, bare=True)

    @cached_property
    def checks_of(self) -> tuple[tuple[int, ...], ...]:
        """The checks that each qubit is in."""
        return tuple(
            tuple(r for r, check in enumerate(self.checks) if qubit in check)
            for qubit in range(self.size)
        )

    @cached_property
    def syndromes(self) -> tuple[int, ...]:
        """The syndrome of a flip of each qubit. Its bit r is the independent check r."""
        return tuple(sum(1 << r for r in checks if r < self.rank) for checks in self.checks_of)

    @property
    def distance(self) -> int:
        """The weight of the lightest logical operator."""
        return int(self._weights[1, 0])

    @cached_property
    def lightest_parity(self) -> NDArray[np.uint8]:
        """For each syndrome, whether the lightest word that has it is of odd weight."""
        return np.asarray(self._weights.argmin(axis=0), np.uint8)

    @property
    def label(self) -> str:
        """A shipped code's name, or else its rows as in `1010101+0110011+0001111`.

        That of a bare code starts with `bare-`.
        """
        names = (name for name, code in CODES.items() if code.matrix == self.matrix)
        name = next(names, "+".join("".join(map(str, row)) for row in self.matrix))
        return _BARE + name if self.is_bare else name

    @cached_property
    def _weights(self) -> NDArray[np.int64]:
        """The least weight of a word, by its parity and its syndrome."""
        syndromes = np.arange(1 << self.rank)
        weights = np.full((2, len(syndromes)), self.size + 1)
        weights[0, 0] = 0
        for syndrome in self.syndromes:
            weights = np.minimum(weights, weights[::-1, syndromes ^ syndrome] + 1)
        return weights

    def __repr__(self) -> str:
        bare = ", bare" if self.is_bare else ""
        return f"SelfDualCode([[{self.size},1,{self.distance}]]{bare})"


Ladder: TypeAlias = tuple[SelfDualCode, ...]
"""The code of each level, from the top down."""


def as_code(code: Any) -> SelfDualCode:
    """A code, from itself, its `label`, its matrix of checks, or what `read_code` gives."""
    if isinstance(code, SelfDualCode):
        return code
    if hasattr(code, "x_checks"):
        return SelfDualCode(code.x_checks, code.z_checks)
    if not isinstance(code, str):
        return SelfDualCode(code)
    name = code.strip().lower()
    if name.startswith(_BARE):
        return as_code(name.removeprefix(_BARE)).made_bare()
    if (name := _OTHER_NAMES.get(name, name)) in CODES:
        return CODES[name]
    if not name or set(name) - set("01+"):
        raise GKPMBQCError(
            f"Unknown code {code!r}. Choose {' or '.join(CODES)}, or write out the checks of a "
            "self-dual code, as in 1010101+0110011+0001111."
        )
    return SelfDualCode([[int(bit) for bit in row] for row in name.split("+")])


def _binary_matrix(checks: Any) -> NDArray[np.int64]:
    try:
        matrix = np.asarray(checks.toarray() if hasattr(checks, "toarray") else checks)
    except ValueError:
        matrix = np.empty(0)
    is_numbers = matrix.dtype.kind in "biuf"
    if matrix.ndim != 2 or not matrix.size or not is_numbers or not np.isin(matrix, (0, 1)).all():
        raise GKPMBQCError(
            "A code's checks must be a matrix of 0 and 1, with a row for each check and a column "
            "for each qubit."
        )
    if matrix.shape[1] > 2 * MAX_CHECKS + 1:
        raise LimitError(
            f"This code has {matrix.shape[1]:,} qubits. The decoder lists every syndrome, so use a "
            f"code of at most {2 * MAX_CHECKS + 1} qubits, and more levels."
        )
    return matrix.astype(np.int64)


def _independent(matrix: NDArray[np.int64]) -> list[int]:
    """The rows that are no sum of earlier ones."""
    basis: list[int] = []
    kept = []
    for row, word in enumerate((matrix @ (1 << np.arange(matrix.shape[1]))).tolist()):
        for earlier in basis:
            word = min(word, word ^ earlier)
        if word:
            basis.append(word)
            kept.append(row)
    return kept


def _check_same_space(x_checks: NDArray[np.int64], z_checks: NDArray[np.int64]) -> None:
    if x_checks.shape[1] == z_checks.shape[1]:
        spaces = (x_checks, z_checks, np.vstack([x_checks, z_checks]))
        if len({len(_independent(space)) for space in spaces}) == 1:
            return
    raise GKPMBQCError(
        "This code is not self-dual: its X checks and its Z checks differ. Nested foliation needs "
        "them to be the same, as in the Steane code or a colour code."
    )


def _check_commuting(matrix: NDArray[np.int64]) -> None:
    rows = _independent(matrix)
    odd = np.argwhere(matrix[rows] @ matrix[rows].T % 2)
    if len(odd):
        first, second = (rows[k] for k in odd[0])
        raise GKPMBQCError(
            f"This code is not self-dual: X on check {first} and Z on check {second} share an odd "
            "number of qubits, so they do not commute. Every check needs an even weight, and an "
            "even overlap with every other."
        )


def _from_supports(size: int, supports: Iterable[Sequence[int]]) -> SelfDualCode:
    return SelfDualCode([[qubit in support for qubit in range(size)] for support in supports])


STEANE = _from_supports(7, [[i - 1 for i in range(1, 8) if i & r] for r in (1, 2, 4)])
COLOUR = _from_supports(
    17,
    [
        (0, 2, 4, 5),
        (1, 3, 4, 5),
        (4, 5, 8, 9),
        (6, 7, 10, 11),
        (6, 7, 14, 15),
        (7, 11, 15, 16),
        (2, 3, 4, 6, 9, 11, 12, 15),
        (2, 3, 5, 6, 9, 11, 13, 15),
    ],
)
"""The [[17,1,5]] colour code.

Each check has a qubit that is in no other, so a wrong check counts as one wrong qubit. With the
lattice's own faces as checks, two wrong checks and one wrong qubit would flip a readout unseen.
"""
CODES = {"steane": STEANE, "colour": COLOUR}
DEFAULT_LADDER = (STEANE, STEANE, STEANE.made_bare(), STEANE.made_bare())
"""The code of each level that is not named. Sum checks at the top two levels remove the floor that
wrong checks would give. Further down they add states, and no gain that could be measured."""
_OTHER_NAMES = {"7": "steane", "17": "colour", "color": "colour"}
