"""The text of a results file: CSV rows, each ending in one cell that holds its exact record.

A spreadsheet rounds numbers, turns some into dates, and respells booleans. It leaves plain text
alone, so the last cell repeats the row as `name=value|name=value|crc=...`, with no quote, comma or
space in it, and that cell is what is read. Its checksum tells a whole row from a torn one.
"""

from __future__ import annotations

import csv
import io
import json
import os
import re
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import quote, unquote

from gkp_mbqc._files import PathLike, atomic_writer, decode_text, read_bytes
from gkp_mbqc._formats import SWEEP_MARK
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.registry import all_presets

VERSION = 3
MAX_BYTES = 1 << 30
COLUMNS = (
    "protocol",
    "squeezing_db",
    "level",
    "repeat",
    "shots",
    "failures",
    "rate",
    "log10_states",
    "record",
)
SIZE_COLUMNS = ("level", "distance")
"""A file has one of these, by what its architecture calls a size."""

_RECORD = re.compile(rf"({SWEEP_MARK}(\d+)\|(?:(?!{SWEEP_MARK})[^\s,;\"])*?)\|crc=([0-9a-f]{{8}})")
_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Line:
    """A whole record, and the other cells of its row by column, as a person sees them."""

    number: int
    record: dict[str, Any]
    shown: dict[str, str]


@dataclass(frozen=True)
class Layout:
    """How the rows under a header are written."""

    columns: tuple[str, ...] = COLUMNS
    delimiter: str = ","

    @property
    def header(self) -> str:
        return self.delimiter.join(self.columns)

    def cells(self, line: str) -> dict[str, str]:
        return dict(zip(self.columns, _split(line, self.delimiter), strict=False))

    def is_data(self, line: str) -> bool:
        return any(self.cells(line).get(size, "").isdecimal() for size in SIZE_COLUMNS)

    def text(self, rows: Iterable[Mapping[str, object]]) -> str:
        stream = io.StringIO()
        writer = csv.writer(stream, delimiter=self.delimiter, lineterminator="\n")
        writer.writerows([row.get(column, "") for column in self.columns] for row in rows)
        return stream.getvalue()


_OWN_LAYOUTS = {
    size: Layout(tuple(size if column == "level" else column for column in COLUMNS))
    for size in SIZE_COLUMNS
}


class Table:
    """A results file as it stands. Reading never changes it.

    Attributes:
        lines: Its whole records.
        torn: The numbers of lines that were cut short, other than a last, unfinished one.
    """

    def __init__(self, path: PathLike, *, missing_ok: bool = False) -> None:
        self.name = os.fspath(path)
        self._missing_ok = missing_ok
        self._bytes = self._read()
        self._last_rows = (0, b"")
        self._text = decode_text(self._bytes)
        self._layout: Layout | None = None
        self.lines: list[Line] = []
        self.torn: list[int] = []
        self._parse()

    def _read(self) -> bytes:
        absent = self._missing_ok and not os.path.exists(self.name)
        return b"" if absent else read_bytes(self.name, MAX_BYTES)

    def is_current(self) -> bool:
        """Whether the file is still as it was read."""
        return self._read() == self._bytes

    def holds_last_rows(self) -> bool:
        """Whether rows were appended here, and the latest are still where they were put."""
        offset, rows = self._last_rows
        with suppress(OSError), open(self.name, "rb") as stream:
            stream.seek(offset)
            return bool(rows) and stream.read(len(rows)) == rows
        return False

    def _parse(self) -> None:
        texts = self._text.split("\n")
        for number, text in enumerate(texts, 1):
            found = list(self._records(number, text))
            # Joining files with `cat` puts a header straight after a torn line.
            header = next((own for own in _OWN_LAYOUTS.values() if text.endswith(own.header)), None)
            if header is None and not found:
                header = _header(text)
            shown = self._layout.cells(text) if self._layout and len(found) == 1 else {}
            self.lines += [Line(number, record, shown) for record in found]
            self._layout = header or self._layout
            if found or (header and SWEEP_MARK not in text):
                continue
            if number == len(texts) and not header and self._is_unfinished(text):
                self._text = self._text.removesuffix(text)
            elif SWEEP_MARK in text or (self._layout and self._layout.is_data(text)):
                self.torn.append(number)
        if self._text.strip() and not (self.lines or self._layout):
            raise GKPMBQCError(
                f"{self.name} is not a results file of gkp-mbqc: it has no `record` column. Name "
                "another file, or save this one again as CSV with all its columns."
            )

    def _is_unfinished(self, text: str) -> bool:
        """Whether a last line with no ending is one that a kill, or a power cut, left behind."""
        text = text.rstrip("\0")
        if self._layout is None:
            return any(own.header.startswith(text) for own in _OWN_LAYOUTS.values())
        name, *rest = text.split(self._layout.delimiter)
        return SWEEP_MARK in text or (
            any(known.startswith(name or text) for known in (*all_presets(), "custom"))
            and all(
                re.fullmatch(r"[-+.\de]*", cell) or SWEEP_MARK.startswith(cell) for cell in rest
            )
        )

    def _records(self, number: int, text: str) -> Iterator[dict[str, Any]]:
        for match in _RECORD.finditer(text):
            body, version, checksum = match.groups()
            if not 1 <= int(version) <= VERSION:
                raise GKPMBQCError(
                    f"Line {number} of {self.name} is in format {version}, and this version of "
                    f"gkp-mbqc reads up to format {VERSION}. Upgrade gkp-mbqc."
                )
            if checksum != _checksum(body):
                raise GKPMBQCError(
                    f"The record on line {number} of {self.name} was changed after it was "
                    "written. Delete that line, and the sweep will run it again."
                )
            yield _decode(body)

    def prepare_to_append(self, size_name: str) -> None:
        """Leave the file as UTF-8 with a header and no unfinished line. All else in it stays."""
        text = self._text
        if text and not text.endswith("\n"):
            text += "\n"
        if self._layout is None:
            self._layout = _OWN_LAYOUTS[size_name]
            text += f"{self._layout.header}\n"
        # Spreadsheets need the byte-order mark to recognise UTF-8 beyond ASCII.
        data = text.encode("ascii" if text.isascii() else "utf-8-sig")
        if data != self._bytes:
            if os.path.exists(self.name):
                self._write("")  # Replacing a read-only file would succeed, so ask first.
            with atomic_writer(self.name) as stream:
                stream.write(data)
            self._bytes, self._text = data, text

    def append(self, rows: Iterable[Mapping[str, object]]) -> None:
        """Add rows in the file's own column order, in one write."""
        self._write((self._layout or Layout()).text(rows))

    def _write(self, text: str) -> None:
        try:
            with open(self.name, "ab") as stream:
                if rows := text.encode():
                    self._last_rows = (stream.tell(), rows)
                    stream.write(rows)
        except OSError as error:
            raise GKPMBQCError(
                f"Cannot add to {self.name}: {error.strerror}. Its rows so far are whole: mend "
                "that, and run the sweep again to resume."
            ) from error


def encode(record: Mapping[str, Any]) -> str:
    """The `record` cell. A nested mapping becomes fields named `outer/inner`."""
    body = "|".join([f"{SWEEP_MARK}{VERSION}", *_fields("", record)])
    return f"{body}|crc={_checksum(body)}"


def _fields(prefix: str, record: Mapping[str, Any]) -> Iterator[str]:
    for key, value in record.items():
        name = prefix + quote(key, safe="")
        if isinstance(value, Mapping) and value:
            yield from _fields(f"{name}/", value)
        elif isinstance(value, str):
            yield f"{name}=({quote(value, safe='')})"
        else:
            yield f"{name}={quote(json.dumps(value, default=_plain), safe='+{}')}"


def _plain(value: Any) -> Any:
    return value.item()  # A NumPy scalar.


def _decode(body: str) -> dict[str, Any]:
    record: dict[str, Any] = {}
    for field in body.split("|")[1:]:
        name, _, text = field.partition("=")
        *outer, key = map(unquote, name.split("/"))
        inner = record
        for part in outer:
            inner = inner.setdefault(part, {})
        inner[key] = unquote(text[1:-1]) if text.startswith("(") else json.loads(unquote(text))
    return record


def _checksum(body: str) -> str:
    return f"{zlib.crc32(body.encode()):08x}"


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _header(line: str) -> Layout | None:
    for delimiter in _DELIMITERS:
        names = tuple(re.sub(r"[\s-]+", "_", cell.lower()) for cell in _split(line, delimiter))
        if "record" in names and len(set(names) & set(COLUMNS)) > 1:
            return Layout(names, delimiter)
    return None
