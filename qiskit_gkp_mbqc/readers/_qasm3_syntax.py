"""Splits a file into statements, so that no more than one is parsed and held at a time."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from openqasm3 import ast
from openqasm3.parser import QASM3ParsingError

from gkp_mbqc.errors import GKPMBQCError
from qiskit_gkp_mbqc.readers._qasm3_parser import parse
from qiskit_gkp_mbqc.readers._source import DIRECTIVE, Source

# A closing brace may end a set and not a statement, so only a word after it shows an end.
_BOUNDARY = re.compile(r";(?!\s*else\b)|\{|\}(?=\s*(?!else\b)[\w$])|(\})")

_BRAKET_PRAGMA = re.compile(r"\s*#?pragma\s+braket\s+(unitary|noise|result)\b(.*)")
_CONSTANT_ARRAY = re.compile(r"([(,]\s*)?\bconst(?=\s+array\b)")
_OPAQUE = re.compile(r"\bopaque\s+(\w+)[^;]*;")
_FREE_IN_VERSION_2 = re.compile(
    r"\b(?:angle|array|bit|bool|box|break|cal|case|complex|const|continue|ctrl|def|default|defcal"
    r"|delay|duration|else|end|extern|false|float|for|im|in|input|int|inv|let|mutable|negctrl|nop"
    r"|output|pow|qubit|readonly|return|stretch|switch|true|uint|void|while)\b"
)
_GATE_ANGLES = re.compile(r"(?<![^;{})])\s*(?!if\b)\w+\s*\([^;{}=]*\^[^;{}=]*;")

PRAGMA_CALL = "_braket_pragma_"
"""Followed by a number, this name stands as a statement where a pragma of Braket's stood."""


class Text:
    """A file's statements, with OpenQASM 2 respelled as OpenQASM 3.

    Attributes:
        pragmas: The kind and the rest of the line, for each pragma that is more than a hint.
        opaque: The gates that are declared without a definition.
    """

    def __init__(self, source: Source) -> None:
        self._source = source
        self.pragmas: list[tuple[str, str]] = []
        self.opaque: set[str] = set()
        self.text = DIRECTIVE.sub(self._directive, source.text)
        if "array" in self.text:
            self.text = _CONSTANT_ARRAY.sub(_plain_array, self.text)
        if source.version == 2:
            self.text = _FREE_IN_VERSION_2.sub(r"\g<0>_", self.text)
            self.text = _OPAQUE.sub(self._opaque, self.text)
            if "^" in self.text:
                self.text = _GATE_ANGLES.sub(lambda call: call[0].replace("^", "**"), self.text)

    def statements(self) -> Iterator[tuple[Any, int]]:
        """Each top-level statement, and what to add to the line numbers within it."""
        source, line = self._source, 1
        for piece in _pieces(self.text):
            code = piece.lstrip()
            source.line = line + piece.count("\n", 0, len(piece) - len(code))
            offset = source.line - 1
            try:
                parsed = parse(code) if code else []
            except QASM3ParsingError as error:
                within, message = _explain(error)
                source.line += within - 1
                raise GKPMBQCError(f"Invalid OpenQASM {source.version}: {message[:300]}.") from None
            for statement in parsed:
                yield statement, offset
            line += piece.count("\n")

    def _directive(self, line: re.Match[str]) -> str:
        if pragma := _BRAKET_PRAGMA.match(line[0]):
            self.pragmas.append((pragma[1], pragma[2]))
            return f"{PRAGMA_CALL}{len(self.pragmas) - 1};"
        return ""

    def _opaque(self, declaration: re.Match[str]) -> str:
        self.opaque.add(declaration[1])
        return "\n" * declaration[0].count("\n")


def walk(node: Any) -> Iterator[Any]:
    """A node, or each of a list of nodes, and all the nodes within."""
    stack = [node]
    while stack:
        node = stack.pop()
        if isinstance(node, list | tuple):
            stack.extend(node)
        elif isinstance(node, ast.QASMNode):
            yield node
            stack.extend(vars(node).values())


def target_name(target: Any) -> str:
    """The variable that an assignment or a measurement writes to, with or without an index."""
    return str(getattr(target.name, "name", target.name))


def _plain_array(constant: re.Match[str]) -> str:
    """People write `const array`, which the grammar lacks. As an argument, it is `readonly`."""
    return f"{constant[1]}readonly" if constant[1] else ""


def _pieces(text: str) -> Iterator[str]:
    depth = start = 0
    for mark in _BOUNDARY.finditer(text):
        depth += (mark[0] == "{") - (mark[0] == "}")
        if depth <= 0 and not mark[1] and not _is_loop_set(text, start, mark):
            yield text[start : mark.end()]
            depth, start = 0, mark.end()
    yield text[start:]


def _is_loop_set(text: str, start: int, mark: re.Match[str]) -> bool:
    """Whether this brace closes the `{1, 2}` of a loop whose body follows without braces."""
    if mark[0] != "}":
        return False
    opening = text.rfind("{", start, mark.start())
    return opening > 0 and re.search(r"\bin\s*\Z", text[start:opening]) is not None


def _explain(error: Any) -> tuple[int, str]:
    """The line and cause of an error, which the parser leaves in its chain of exceptions."""
    if error.line is not None:
        return error.line, re.sub(r"^L\d+(:C\d+)?: ", "", str(error))
    cause = error.__cause__
    token = getattr(cause.args[0] if cause and cause.args else cause, "offendingToken", None)
    if token is None:
        return 1, str(error)
    found = "end of the statement" if token.text == "<EOF>" else repr(token.text)
    return token.line, f"unexpected {found}. Check the semicolons and brackets before it"
