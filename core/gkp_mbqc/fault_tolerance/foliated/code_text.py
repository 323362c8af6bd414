"""Check matrices as text: rows of 0 and 1, Pauli strings, or the alist format."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.foliated.codes import MAX_CHECKS, MAX_CODE_QUBITS

MAX_SIDE = max(MAX_CHECKS, MAX_CODE_QUBITS)
UNNAMED = ""

Matrix: TypeAlias = NDArray[np.uint8]
Matrices: TypeAlias = dict[str, Matrix]
"""What one file holds: `X` and `Z`, or one matrix, which may be `UNNAMED`."""
_Line: TypeAlias = tuple[int, str]

_HEADING = re.compile(
    r"""[#%\s\["']*(?:h_?)?([xz])(?:[-_ ]?(?:checks|stabili[sz]ers))?[\]"':=,;\s]*""", re.IGNORECASE
)
_PAULIS = re.compile(r"[-+]?([IXYZ_. ]*[XYZ][IXYZ_. ]*),?", re.IGNORECASE)
_BRACKETED = re.compile(r"\[+([^\[\]]*)\][\],]*")
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|%|//")  # A spreadsheet's #REF! starts none.
_PADDING = " \t,;\"'\x1a"
_WORDS = {"true": "1", "false": "0"}


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a matrix that is past the limit, before it is built."""
    if max(rows, columns) > MAX_SIDE:
        raise LimitError(
            f"{name} holds a matrix of {rows:,} by {columns:,}, past the limit of {MAX_SIDE:,} "
            "checks or qubits. Use a smaller code."
        )


def is_alist(text: str) -> bool:
    """Whether it opens as an alist does: with two sizes, and then two weights."""
    lines = (line.split() for _, line in _numbered(text) if line)
    sizes, weights = next(lines, []), next(lines, [])
    is_numbers = all(word.isdecimal() for word in sizes + weights)
    return len(sizes) == len(weights) == 2 and is_numbers and bool(set("".join(sizes)) - set("01"))


def parse_rows(text: str, name: str) -> Matrices:
    """Read a check on each line: bits under the headings `X` and `Z`, or a Pauli string."""
    rows: dict[str, list[str]] = {}
    heading, first, gaps, after_gap = UNNAMED, None, 0, False
    for (number, line), whole in zip(_numbered(text), text.split("\n"), strict=True):
        if found := _HEADING.fullmatch(line or whole):
            heading = found[1].upper()
            continue
        if not line:
            after_gap = bool(rows)
            continue
        where = f"{name}, line {number}"
        kind, bits = _pauli_row(line, where) or (heading, _bit_row(line, where))
        first = first or (number, len(bits))
        if len(bits) != first[1]:
            raise GKPMBQCError(
                f"{where}: this check has {len(bits)} entries, but that on line {first[0]} has "
                f"{first[1]}. Give each check one line, with an entry for every qubit."
            )
        rows.setdefault(kind, []).append(bits)
        check_shape(name, len(rows[kind]), len(bits))
        gaps, after_gap = gaps + after_gap, False
    if not rows:
        raise GKPMBQCError(f"{name} holds no checks. Write each on a line, as in 1 1 1 1 0 0 0.")
    if UNNAMED in rows and (len(rows) > 1 or gaps == 1):
        raise GKPMBQCError(
            f"{name} has two groups of checks, and does not say which kind the first is. Put a "
            "line `X` above the X checks, and a line `Z` above the Z checks. If it is one "
            "matrix, remove the empty line."
        )
    return {kind: _matrix(bits) for kind, bits in rows.items()}


def parse_alist(text: str, name: str) -> Matrices:
    """Read one matrix in MacKay's alist format, or the X checks and then the Z checks."""
    numbers = _whole_numbers(text, name)[::-1]
    first = _alist_matrix(numbers, name)
    if not numbers:
        return {UNNAMED: first}
    second = _alist_matrix(numbers, name)
    if numbers:
        raise GKPMBQCError(f"{name} goes on after two matrices. Keep the X and the Z checks only.")
    return {"X": first, "Z": second}


def _numbered(text: str) -> Iterator[_Line]:
    """Each line, without its comment or the empty cells that a spreadsheet adds at its end."""
    for number, line in enumerate(text.split("\n"), 1):
        yield number, _COMMENT.split(line)[0].strip().rstrip(_PADDING).lstrip("\"'")


def _matrix(rows: list[str]) -> Matrix:
    return (np.frombuffer("".join(rows).encode(), np.uint8) - ord("0")).reshape(len(rows), -1)


def _pauli_row(line: str, where: str) -> tuple[str, str] | None:
    if not (found := _PAULIS.fullmatch(line)):
        return None
    letters = found[1].upper().replace(" ", "")
    kinds = set(letters) & set("XYZ")
    if kinds not in ({"X"}, {"Z"}):
        raise GKPMBQCError(
            f"{where}: {line[:40]} is neither all X nor all Z. Give a CSS code, with checks of "
            "those two kinds."
        )
    return kinds.pop(), "".join("1" if letter in "XZ" else "0" for letter in letters)


def _bit_row(line: str, where: str) -> str:
    if bracketed := _BRACKETED.fullmatch(line):
        line = bracketed[1].strip()
    delimiter = next((mark for mark in ";,\t" if mark in line), None)
    cells = [cell.strip().strip("\"'") for cell in line.split(delimiter)]
    if delimiter is None and not "".join(cells).strip("01"):
        return "".join(cells)
    return "".join(cell if cell in ("0", "1") else _bit(cell, where) for cell in cells)


def _bit(cell: str, where: str) -> str:
    try:
        return _WORDS.get(cell.lower()) or {0.0: "0", 1.0: "1"}[float(cell)]
    except (KeyError, ValueError):
        raise GKPMBQCError(
            f"{where}: {cell[:30]!r} is neither 0 nor 1. Write each check as one line of 0 and 1, "
            "with an entry for every qubit, and start any other line with #."
        ) from None


def _whole_numbers(text: str, name: str) -> list[int]:
    numbers = []
    for number, line in _numbered(text):
        for word in line.split():
            if not re.fullmatch("[0-9]{1,9}", word):
                raise GKPMBQCError(
                    f"{name}, line {number}: {word[:30]!r} is not a whole number, and an alist "
                    "holds nothing else. Start any other line with #."
                )
            numbers.append(int(word))
    return numbers


def _alist_matrix(numbers: list[int], name: str) -> Matrix:
    """Take one matrix from `numbers`, which holds the rest of the file in reverse."""

    def take(count: int) -> list[int]:
        if count > len(numbers):
            raise GKPMBQCError(f"{name} ends before its alist does. Write the file again.")
        return [numbers.pop() for _ in range(count)]

    def lists(weights: list[int], length: int) -> Matrix:
        matrix = np.zeros((len(weights), length), np.uint8)
        for row, weight in zip(matrix, weights, strict=True):
            places = take(weight)
            if len(set(places)) < weight or not all(1 <= place <= length for place in places):
                raise GKPMBQCError(
                    f"{name} lists {places[:12]}, where its header calls for {weight} different "
                    f"numbers from 1 to {length}. An alist counts from 1."
                )
            row[[place - 1 for place in places]] = 1
            while numbers and not numbers[-1]:  # Short lists may be padded with zeros.
                numbers.pop()
        return matrix

    columns, rows, _, _ = take(4)
    check_shape(name, rows, columns)
    column_weights, row_weights = take(columns), take(rows)
    while numbers and not numbers[-1]:
        numbers.pop()
    by_column, by_row = lists(column_weights, rows), lists(row_weights, columns)
    if not np.array_equal(by_column.T, by_row):
        raise GKPMBQCError(
            f"In {name}, the lists of the columns and those of the rows give different matrices. "
            "Write the file again."
        )
    return by_row
