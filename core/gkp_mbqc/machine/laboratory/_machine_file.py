"""Putting a measured source into a machine file, and leaving all else in it as it is."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping

from gkp_mbqc._files import PathLike, atomic_writer, decode_text, locked, read_bytes
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine._fields import QUADRATURES
from gkp_mbqc.machine.files import MAX_BYTES, entries_in, machine_in, values_in
from gkp_mbqc.machine.machine import Machine

_REPLACED = {"squeezing_db", "asymmetry_db", *QUADRATURES}
_SOURCE_TABLE = re.compile(r"\s*\[\s*sources?\s*\]", re.IGNORECASE)
# A line that was written here, and that no one has added to, need not be kept.
_OURS = re.compile(r'\S+ = "\S+ dB"  # Measured: [^#]*\(95%\)\.')


def write_source(
    path: PathLike, decibels: Mapping[str, float], remarks: Mapping[str, str]
) -> Machine:
    """Set `q_db` and `p_db`, each with a remark. The lines that they replace become comments."""
    file = os.fspath(path)
    if min(decibels.values()) < 0.005:
        raise GKPMBQCError(
            f"{file} was not written, since a machine file takes only a squeezing above 0 dB."
        )
    new = [
        f'{QUADRATURES[name].key} = "{db:.2f} dB"  # Measured: {remarks[name]} (95%).'
        for name, db in decibels.items()
    ]
    with locked(path):
        stored = read_bytes(path, MAX_BYTES) if os.path.isfile(path) else b""
        text = _with_lines(file, decode_text(stored), new)
        machine = machine_in(file, text)
        with atomic_writer(path) as stream:
            stream.write(text.replace("\n", "\r\n" if b"\r\n" in stored else "\n").encode())
    return machine


def _with_lines(file: str, text: str, new: list[str]) -> str:
    lines = text.rstrip("\n").split("\n") if text.strip() else []
    fields = _fields_by_line(file, text)
    header = next((n for n, line in enumerate(lines, 1) if _SOURCE_TABLE.match(line)), None)
    edited = []
    for number, line in enumerate(lines, 1):
        if not fields.get(number, set()) & _REPLACED:
            edited.append(line)
        elif not fields[number] <= _REPLACED:
            raise GKPMBQCError(
                f"{file}, line {number}: The squeezing shares this line with other values, so it "
                "cannot be replaced alone. Give each value a line of its own, under [source]."
            )
        elif not _OURS.fullmatch(line):
            edited.append(f"# Before: {line.strip()}")
        if number == header:
            edited += new
    if header is None:
        if any(line.lstrip().startswith("source.") for line in lines):
            # TOML lets no header open a table that dotted keys have begun.
            edited = [*(f"source.{line}" for line in new), *edited]
        else:
            edited += ["", "[source]", *new]
    return "\n".join(edited).lstrip("\n") + "\n"


def _fields_by_line(file: str, text: str) -> dict[int, set[str]]:
    entries = [entry for entry in entries_in(file, text) if entry.path != ("version",)]
    if entries:
        machine_in(file, text)  # A file that is no machine's is refused, and stays as it is.
    fields: dict[int, set[str]] = {}
    for entry in entries:
        fields.setdefault(entry.line, set()).update(values_in(entry))
    return fields
