"""Two columns of numbers from a text table, as a program or a spreadsheet saves it."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.laboratory._columns import WANTED, find_columns
from gkp_mbqc.machine.laboratory._combs import Floats

_DELIMITERS = ("\t", ";", "|", ",", " ")
_HEAD_CHARACTERS = 1 << 16
_BLOCK_CHARACTERS = 1 << 18
_SHORT_CHARACTERS = 1 << 21  # Less than this is read in the time that Numba takes to load.
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-")
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_NUMBER = re.compile(r"[-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|inf|infinity)", re.ASCII)


@dataclass(frozen=True)
class _Layout:
    """How the rows are written. With no header, `names` is empty."""

    delimiter: str
    names: tuple[str, ...]
    places: tuple[int, ...]
    width: int

    def numbers(self, cells: list[str]) -> list[float | None]:
        """The two cells that matter. One that is empty is NaN, and one that holds words is None."""
        return [_number(cells[place]) if place < len(cells) else math.nan for place in self.places]

    def is_data(self, line: str) -> bool:
        numbers = self.numbers(_cells(line, self.delimiter))
        return any(number is not None and not math.isnan(number) for number in numbers)


def read_table(file: str, text: str) -> tuple[tuple[str, ...], Floats]:
    """The names of the two columns that matter, if they have any, and their rows.

    An empty cell is NaN. Titles, comments, empty rows and closing words are passed over.
    """
    head = text[:_HEAD_CHARACTERS].split("\n")
    if len(text) > _HEAD_CHARACTERS:
        head.pop()
    layout, first = _find_header(head) or _find_bare_rows(file, head)
    _check_decimal_marks(file, layout, head[first : first + 100])
    start = sum(len(line) + 1 for line in head[:first])

    parts = []
    for position, block in _blocks(text, start, _end_of_rows(text, start, layout)):
        rows = _read_quickly(block, layout) if len(text) > _SHORT_CHARACTERS else None
        if rows is None:
            rows = _read_carefully(file, block, layout, text, position)
        parts.append(rows)
    names = tuple(layout.names[place] for place in layout.places) if layout.names else ()
    return names, np.concatenate(parts)


def _find_header(lines: list[str]) -> tuple[_Layout, int] | None:
    """The last line that names the columns before their numbers start, since a title may too."""
    layout, first = None, None
    for index, line in enumerate(lines):
        if layout and not _is_comment(line) and layout.is_data(line):
            first = first or index  # If that row is faulty, it must be reported and not passed.
            if None not in layout.numbers(_cells(line, layout.delimiter)):
                return layout, first
        elif header := _as_header(line, layout):
            layout, first = header, None
        elif layout and len(units := _cells(line, layout.delimiter)) == layout.width:
            names = (f"{name} ({unit})" for name, unit in zip(layout.names, units, strict=True))
            layout = replace(layout, names=tuple(names))
    return (layout, first) if layout and first else None


def _as_header(line: str, earlier: _Layout | None) -> _Layout | None:
    if earlier and _is_comment(line) and line.count(" ") > 2 * earlier.width:
        return None  # A remark under the header, which happens to speak of q and p.
    line = line.lstrip("#% ")
    for delimiter in _DELIMITERS:
        # Where spaces divide the columns, a unit in brackets is still no column of its own.
        names = _cells(re.sub(r" +(?=[(\[])", "", line) if delimiter == " " else line, delimiter)
        if len(names) > 1 and (found := find_columns(names)):
            return _Layout(delimiter, tuple(names), tuple(found.values()), len(names))
        if len(names) > 1 and delimiter != ",":
            break
    return None


def _find_bare_rows(file: str, lines: list[str]) -> tuple[_Layout, int]:
    """Two columns of numbers with no names above them."""
    above = ""
    for index, line in enumerate(lines):
        delimiter = next((mark for mark in _DELIMITERS if mark in line.strip()), ",")
        cells = [cell for cell in _cells(line, delimiter) if cell]
        if _is_comment(line) or not cells or None in map(_number, cells):
            above = line.strip() if cells else above
            continue
        has_names = sum(map(bool, _cells(above.lstrip("# "), delimiter))) == len(cells)
        if has_names:
            raise GKPMBQCError(
                f"{file} has the header {above!r:.80}, which does not name both quadratures once. "
                + WANTED
            )
        if len(cells) != 2:
            raise GKPMBQCError(
                f"{file}, line {index + 1}: The rows have no header, and not two numbers each. "
                + WANTED
            )
        return _Layout(delimiter, (), (0, 1), 2), index
    raise GKPMBQCError(f"{file} holds no rows of homodyne values. {WANTED} Put numbers below them.")


def _check_decimal_marks(file: str, layout: _Layout, lines: list[str]) -> None:
    rows = (_cells(line, layout.delimiter) for line in lines if layout.is_data(line))
    cells = "".join(row[place] for row in rows for place in layout.places if place < len(row))
    if "," in cells and "." in cells:
        raise GKPMBQCError(
            f"The numbers in {file} have both commas and points, so it is not plain which is the "
            "decimal mark. Save them with one mark, and with no separator of thousands."
        )


def _end_of_rows(text: str, start: int, layout: _Layout) -> int:
    """Where the last row of numbers ends, if a few lines of words follow it."""
    end = len(text)
    for _ in range(10):
        before = max(text.rfind("\n", start, end), start)
        if before == start or layout.is_data(text[before + 1 : end]):
            return end
        end = before
    return len(text)


def _blocks(text: str, start: int, end: int) -> Iterator[tuple[int, str]]:
    while start < end:
        stop = text.find("\n", start + _BLOCK_CHARACTERS, end) + 1 or end
        yield start, text[start:stop]
        start = stop


def _read_quickly(block: str, layout: _Layout) -> Floats | None:
    from gkp_mbqc.machine.laboratory._scanner import scan_rows

    return scan_rows(block.replace("\u2212", "-"), layout.delimiter, layout.places, layout.width)


def _read_carefully(file: str, block: str, layout: _Layout, text: str, position: int) -> Floats:
    rows = []
    for index, line in enumerate(block.split("\n")):
        cells = _cells(line, layout.delimiter)
        if _is_comment(line) or not any(cells):
            continue
        numbers, problem = layout.numbers(cells), None
        if None in numbers:
            if _as_header(line, None) == layout:
                continue  # Files were joined end to end.
            problem = "has something that is no number. Mend it, or empty that cell."
        elif any(cells[layout.width :]):
            problem = (
                f"has more than {layout.width} cells. If it has decimal commas, divide the "
                "columns with semicolons."
            )
        elif layout.delimiter == " " and len(cells) < layout.width:
            problem = "lacks a cell, and spaces do not show which. Write nan in its place."
        if problem:
            number = text.count("\n", 0, position) + index + 1
            raise GKPMBQCError(f"{file}, line {number}: {line.strip()!r:.60} {problem}")
        rows.append(numbers)
    return np.array(rows, np.float64).reshape(-1, 2)


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(("#", "%")) and not _SPREADSHEET_ERROR.match(line.lstrip())


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in line.split()]
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader(io.StringIO(line), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _number(cell: str) -> float | None:
    plain = cell.lower().replace("\u2212", "-").removeprefix("'")
    if plain in _MISSING:
        return math.nan
    return float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain) else None
