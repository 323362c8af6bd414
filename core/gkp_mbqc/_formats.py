"""Tells formats by how a file opens: the line-by-line circuit formats, and a sweep's results."""

from __future__ import annotations

import re

from gkp_mbqc.errors import GKPMBQCError

SWEEP_MARK = "gkp-mbqc-sweep-v"
"""What starts each record in a results file. The format's version follows it."""

_FIRST_STATEMENT = re.compile(r"^[^\S\n]*([^#\s][^#\n]*)", re.MULTILINE)
_QC = re.compile(r"\.(?:v|i|o|c)\s|BEGIN\b", re.IGNORECASE)
_REVLIB = re.compile(r"\.(?:version|numvars)\s")
_QUIPPER = re.compile(r"Inputs:\s*(?:none|\d+:[QC]bit)")
_STIM = re.compile(r"REPEAT\s+\d+\s*\{|(\w+)(?:\[[^]]*\])?(?:\([^)]*\))?[^;$]*", re.IGNORECASE)


def is_qc(text: str, suffix: str) -> bool:
    """A file named .qc may have a fault before its header, which the .qc reader should name."""
    if suffix == "qc" and re.search(r"^[^\S\n]*\.v\s", text, re.MULTILINE):
        return True
    return _QC.match(_first_statement(text)) is not None


def check_not_foreign(text: str, name: str) -> None:
    """Refuse, by its name, a format that has no reader here."""
    first = _first_statement(text)
    if _QUIPPER.match(first):
        raise GKPMBQCError(
            f"{name} is a Quipper circuit, which is not read. Convert it to OpenQASM, as with "
            "PyZX: pyzx.Circuit.from_quipper_file(path).to_qasm()."
        )
    if _REVLIB.match(first):
        raise GKPMBQCError(
            f"{name} is a RevLib circuit, which is not read. Convert it to OpenQASM or to .qc."
        )
    if _is_stim(first):
        raise GKPMBQCError(
            f"{name} is a Stim circuit, which is not read. Convert it to OpenQASM with: "
            "stim.Circuit.from_file(path).without_noise()"
            ".to_qasm(open_qasm_version=3, skip_dets_and_obs=True)."
        )


def _first_statement(text: str) -> str:
    """The first line that is neither blank nor a # comment."""
    found = _FIRST_STATEMENT.search(text)
    return found[1] if found else ""


def _is_stim(statement: str) -> bool:
    import stim

    if not (instruction := _STIM.fullmatch(statement.strip())):
        return False
    names = {alias for gate in stim.gate_data().values() for alias in gate.aliases}
    return instruction[1] is None or instruction[1].upper() in names
