"""OpenQASM text made ready for a parser, with every line left where it was."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gkp_mbqc._files import decode_text, read_bytes
from gkp_mbqc.circuit.circuit import too_many_gates
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.limits import MAX_FILE_BYTES, MAX_GATES, MAX_NESTING
from qiskit_gkp_mbqc.readers._libraries import INCLUDES

_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?(?:\*/|(\Z))', re.DOTALL)
_HEADER = re.compile(r"\s*OPENQASM\s+(\d{1,9})(?:\.\d+)?\s*;", re.IGNORECASE)
_INCLUDE = re.compile(r"""\binclude\s*["']([^"'\n]*)["']\s*;""")
_ONLY_IN_VERSION_3 = re.compile(
    r"stdgates\.inc|\$\d|@|=\s*measure\b|\b(?:const|def|for|input|let)\s+\w+\s*[\[(=\w]"
    r"|\b(?:qubit|bit|bool|u?int|float|angle)(?:\s*\[[^];]*\]\s*|\s+)\w"
)
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200b\u202f\u3000\ufeff\f\v\x1a]")
_SIGNS = re.compile(rf"(?:[-+~!]\s*){{{MAX_NESTING}}}")
_PRAGMA_THAT_ACTS = re.compile(r"pragma\s+braket\s+(?:unitary|noise)")
DIRECTIVE = re.compile(r"^[ \t]*(?:#?pragma\b|@\w)[^\n]*", re.MULTILINE)
_MAX_INCLUDES = 100
_MAX_OPERATORS = 2000


class Source:
    """A file's `version`, and its `text` without header or comments and with includes pasted in.

    `line` is where a reader is at work, for `reporting` to name. `library` holds the gates that
    its includes of well-known files add.
    """

    def __init__(self, data: bytes, name: str) -> None:
        check_file_size(data, name)
        self.name = name
        self.line: int | None = None
        self.library: dict[str, str] = {}
        self._includes = 0
        self._bytes_left = MAX_FILE_BYTES - len(data)
        with self.reporting():
            text = _without_comments(data)
            if not text.strip():
                raise GKPMBQCError("The file holds no statement. Give an OpenQASM or QPY circuit.")
            if header := _HEADER.match(text):
                self.version = int(header[1])
                text = _blank(header[0]) + text[header.end() :]
            else:
                self.version = 3 if _ONLY_IN_VERSION_3.search(text) else 2
            if self.version not in (2, 3):
                raise GKPMBQCError(f"OpenQASM {self.version} is unknown. Use version 2 or 3.")
            self.text = text  # An error in an include counts its line in this.
            self.text = _INCLUDE.sub(self._include_at_top, text)
            self._check_brackets()
            self._check_operators()
            self.line = None
            if self.text.count(";") > MAX_GATES:
                raise too_many_gates()

    def point_at(self, position: int) -> None:
        self.line = self.text.count("\n", 0, position) + 1

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Put the file and line before the message of any error for bad input."""
        try:
            try:
                yield
            except RecursionError:
                raise LimitError("The statement is nested too deeply. Split it up.") from None
        except GKPMBQCError as error:
            where = self.name if self.line is None else f"{self.name}, line {self.line}"
            raise type(error)(f"{where}: {error}") from None

    def _include_at_top(self, include: re.Match[str]) -> str:
        self.point_at(include.start())
        return self._included(include, Path(self.name).parent)

    def _included(self, include: re.Match[str], folder: Path) -> str:
        self._includes += 1
        if self._includes > _MAX_INCLUDES:
            raise LimitError(
                f"There are more than {_MAX_INCLUDES} includes. Does a file include itself?"
            )
        path = folder / include[1]
        if path.name in INCLUDES:
            self.library |= INCLUDES[path.name]
            return _blank(include[0])
        if not path.is_file():
            raise GKPMBQCError(f"Cannot find {include[1]!r}. Put it beside the circuit's file.")
        data = read_bytes(path, self._bytes_left)
        self._bytes_left -= len(data)
        text = _HEADER.sub("", _without_comments(data), count=1)
        text = _INCLUDE.sub(lambda inner: self._included(inner, path.parent), text)
        if _PRAGMA_THAT_ACTS.search(text):
            raise GKPMBQCError(f"{include[1]!r} has a Braket pragma. Move it to the main file.")
        return DIRECTIVE.sub("", text).replace("\n", " ") + _blank(include[0])

    def _check_brackets(self) -> None:
        depth = 0
        for bracket in re.finditer(r"\[\d*\]|([(\[{])|([)\]}])", self.text):
            depth = max(0, depth + (bracket.lastindex == 1) - (bracket.lastindex == 2))
            if depth > MAX_NESTING:
                self.point_at(bracket.start())
                raise LimitError(
                    f"Brackets are nested past the limit of {MAX_NESTING}. Split the statement up."
                )

    def _check_operators(self) -> None:
        """Both parsers recurse once for each operator in a chain."""
        for statement in re.finditer(rf"(?<![^;])[^;]{{{MAX_NESTING},}}", self.text):
            operators = sum(map(statement[0].count, "+-*/^&|"))
            if operators > _MAX_OPERATORS or _SIGNS.search(statement[0]):
                self.point_at(statement.end())
                raise LimitError(
                    f"A statement is past the limit of {_MAX_OPERATORS:,} operators, or of "
                    f"{MAX_NESTING} in a row. Split it up."
                )


def check_file_size(data: bytes, name: str) -> None:
    if len(data) > MAX_FILE_BYTES:
        raise LimitError(
            f"{name} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB. Use a smaller file."
        )


def _without_comments(data: bytes) -> str:
    def blanked(match: re.Match[str]) -> str:
        if match[2] is not None:
            line = match.string.count("\n", 0, match.start()) + 1
            raise GKPMBQCError(f"The comment that opens on line {line} never ends. Add */.")
        return match[1] or _blank(match[0])

    return _ODD_SPACES.sub(" ", _COMMENT.sub(blanked, decode_text(data)))


def _blank(text: str) -> str:
    return "\n" * text.count("\n") or " "
