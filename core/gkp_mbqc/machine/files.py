"""Machine files in TOML, and what a `machine=` argument stands for."""

from __future__ import annotations

import difflib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, TypeAlias

from gkp_mbqc._files import PathLike, decode_text, read_bytes
from gkp_mbqc._values import read_name
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine._fields import FIELDS, QUADRATURES
from gkp_mbqc.machine.hardware import HardwareLike, named_losses
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.multiplexer import check_multiplexer
from gkp_mbqc.machine.presets import PRESETS
from gkp_mbqc.machine.source import GKPSource, as_source, machine_fields

MachineLike: TypeAlias = Machine | PathLike | Mapping[str, Any] | None
"""A machine, a preset's name, the path of a machine file, or a machine's fields."""

FORMAT_VERSION = 1
MAX_BYTES = 1 << 20
_KEYS = FIELDS | QUADRATURES
_FIELD_AT = {(field.section, field.key): name for name, field in _KEYS.items()}
_SECTIONS = tuple(dict.fromkeys(section for section, _ in _FIELD_AT))
_SPELLINGS = {"sources": "source", "losses": "loss", "gate": "gates"}
_KEY_SPELLINGS = {"fiber": "fibre", "sources": "count", "reaction_time": "reaction"}
_KEY_SPELLINGS |= {
    typed: field.key for name, field in QUADRATURES.items() for typed in (name, name[0])
}
_TYPESET = str.maketrans("\u201c\u201d\u201e\u2018\u2019\u00a0", '"""\'\' ')
_LOOSE_LINE = re.compile(r"""(?P<key>[\w. -]+?)\s*[=:]\s*["']?(?P<value>[^"'#]+?)["']?\s*(#.*)?""")
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d\d?(?!\d))|(?<=^0),")
# A bare number in these could be in any of several units that differ a thousandfold.
_LEAST_BARE_CLOCK_HZ, _MOST_BARE_REACTION_SECONDS = 1e4, 0.1


class _Entry(NamedTuple):
    line: int
    path: tuple[str, ...]
    value: Any


def read_machine(path: PathLike) -> Machine:
    """Read a machine file, or take the preset "ideal", "target" or "far_future".

    Raises:
        GKPMBQCError: If the file is missing, or a line of it has an unknown key, a wrong unit or a
            contradiction. The message gives the line and the right form.

    Examples:
        >>> read_machine("target").switch_loss
        0.005
    """
    if isinstance(path, str) and read_name(path) in PRESETS:
        return PRESETS[read_name(path)]
    if not isinstance(path, str | os.PathLike):
        raise GKPMBQCError(
            f"A machine is a Machine, a preset's name or the path of a file, not {path!r:.60}."
        )
    name = os.fspath(path)
    if not os.path.exists(name):
        raise GKPMBQCError(
            f"There is no machine file {name}. Check the path, or name a preset: "
            f"{', '.join(PRESETS)}."
        )
    return machine_in(name, decode_text(read_bytes(path, MAX_BYTES)))


def as_machine(machine: MachineLike, hardware: HardwareLike = None, **overrides: Any) -> Machine:
    """The machine that a `machine=` argument and its neighbours stand for.

    Each loss that `hardware` names, and each of `overrides` that is not None, replaces that one
    value. With no machine, the losses mean what they do in `Machine.with_hardware`.
    """
    changes = {name: value for name, value in overrides.items() if value is not None}
    if machine is None:
        return Machine.with_hardware(hardware).replace(**changes)
    if isinstance(machine, Mapping):
        machine = Machine(**machine)
    elif not isinstance(machine, Machine):
        machine = read_machine(machine)
    return machine.replace(**named_losses(hardware), **changes)


def with_source(
    squeezing: Any, machine: MachineLike, hardware: HardwareLike = None
) -> tuple[Any, Machine]:
    """A `squeezing_db=` argument as one number, and the machine that now has its source's shape.

    Anything but a source comes back as it is, for the caller to check.
    """
    if source := as_source(squeezing):
        return source.squeezing_db, as_machine(machine, hardware, squeezing_db=source)
    return squeezing, as_machine(machine, hardware)


def machine_in(file: str, text: str) -> Machine:
    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for entry in entries_in(file, text):
        try:
            if entry.path == ("version",):
                _check_version(entry.value)
                continue
            for name, value in values_in(entry).items():
                if name in values:
                    raise GKPMBQCError(
                        f"{_KEYS[name].key} was given on line {lines[name]} already. Give it once."
                    )
                values[name], lines[name] = value, entry.line
        except GKPMBQCError as error:
            raise GKPMBQCError(f"{file}, line {entry.line}: {error}") from None
    if not values:
        raise GKPMBQCError(
            f'{file} describes no machine. Start with [source], and under it squeezing = "14 dB".'
        )
    try:
        _settle_source(values)
    except GKPMBQCError as error:
        line = min(lines[name] for name in lines if _KEYS[name].section == "source")
        raise GKPMBQCError(f"{file}, from line {line}: {error}") from None
    try:
        return Machine(**values)
    except GKPMBQCError as error:  # Of the other values, only the fibre depends on the rest.
        remedy = _fibre_remedy(lines)
        raise GKPMBQCError(f"{file}, line {lines['fibre_db_per_km']}: {remedy or error}") from None


def values_in(entry: _Entry) -> dict[str, Any]:
    """A line gives one field, unless it gives a whole source, as `--squeezing` may."""
    name = _field_at(entry.path)
    if name == "squeezing_db" and (source := as_source(entry.value)):
        return machine_fields(source)
    return {name: _read_value(name, entry.value)}


def _settle_source(values: dict[str, Any]) -> None:
    """Turn the quadratures into a machine's fields, and check what takes several lines."""
    if quadratures := {name: values.pop(name) for name in QUADRATURES if name in values}:
        if len(quadratures) == 1 or values.keys() & {"squeezing_db", "asymmetry_db"}:
            raise GKPMBQCError(
                "Give both q_squeezing and p_squeezing, in place of squeezing and asymmetry."
            )
        values |= machine_fields(GKPSource(**quadratures))
    probability = values.get("herald_probability", 1.0)
    check_multiplexer(probability, values.get("heralds"), values.get("multiplexer_loss"))


def _fibre_remedy(lines: Mapping[str, int]) -> str | None:
    if "reaction_seconds" not in lines:
        return (
            "A fibre's loss follows from the time spent in it. Under [control], add a line such "
            'as reaction = "1 us".'
        )
    if "delay_loss" in lines:
        return (
            f"The fibre sets the delay loss, which line {lines['delay_loss']} gives too. Keep "
            "either fibre or delay."
        )
    return None


def entries_in(file: str, text: str) -> Iterator[_Entry]:
    """Each line is parsed alone, since a TOML parser does not say where a key stood."""
    table: tuple[str, ...] = ()
    for number, typed in enumerate(text.translate(_TYPESET).split("\n"), 1):
        line = typed.strip()
        try:
            parsed = _parse_line(line)
        except tomllib.TOMLDecodeError:
            raise GKPMBQCError(
                f"{file}, line {number}: Cannot read {line!r:.60}. A machine file is TOML: a line "
                'is a table such as [source], or a key and its value, such as squeezing = "14 dB".'
            ) from None
        for path, value in _leaves(parsed):
            if line.startswith("["):
                table = path
            else:
                yield _Entry(number, (*table, *path), value)


def _parse_line(line: str) -> dict[str, Any]:
    """People leave the quotes off a value with a unit, as in `clock = 1 GHz`, or space a key."""
    try:
        return tomllib.loads(line)
    except tomllib.TOMLDecodeError:
        if not (loose := _LOOSE_LINE.fullmatch(line)):
            raise
        return tomllib.loads(f"{read_name(loose['key'])} = '{loose['value']}'")


def _leaves(table: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from (((read_name(key), *path), leaf) for path, leaf in _leaves(value))
        else:
            yield (read_name(key),), value


def _field_at(path: tuple[str, ...]) -> str:
    section, key = ".".join(path[:-1]), path[-1]
    if key in ("q", "p"):  # As in squeezing = {q = 12.5, p = 10.5}.
        section = section.removesuffix(".squeezing")
    section, key = _SPELLINGS.get(section, section), _KEY_SPELLINGS.get(key, key)
    if (section, key) in _FIELD_AT:
        return _FIELD_AT[section, key]
    if section and section not in _SECTIONS:
        tables = ", ".join(f"[{known}]" for known in _SECTIONS)
        raise GKPMBQCError(f"It is under the unknown table [{section}]. The tables are {tables}.")
    named = {field.key: field for field in _KEYS.values()} | _KEYS
    if near := difflib.get_close_matches(key, named, 1):
        field = named[near[0]]
        remedy = f"Under [{field.section}], write {field.key} = {field.example}."
    elif section:
        remedy = f"Its keys are: {', '.join(k for s, k in _FIELD_AT if s == section)}."
    else:
        remedy = "Each key belongs under a table, such as [source]."
    place = f"[{section}]" if section else "The top of the file"
    raise GKPMBQCError(f"{place} has no key {path[-1]!r}. {remedy}")


def _read_value(name: str, value: Any) -> Any:
    field = _KEYS[name]
    form = f"The right form is {field.key} = {field.example}."
    if isinstance(value, str):  # A file holds no lists, so such a comma is a decimal mark.
        value = _DECIMAL_COMMA.sub(".", value)
    try:
        read = field.read(value)
    except GKPMBQCError as error:
        raise GKPMBQCError(f"{error} {form}") from None
    if name in ("squeezing_db", *QUADRATURES) and read <= 0:
        raise GKPMBQCError(f"Squeezing is written as a positive number of decibels. {form}")
    has_unit = isinstance(value, str) and value.strip()[-1].isalpha()
    too_slow = name == "clock_hz" and read < _LEAST_BARE_CLOCK_HZ
    too_long = name == "reaction_seconds" and read > _MOST_BARE_REACTION_SECONDS
    if (too_slow or too_long) and not has_unit:
        raise GKPMBQCError(f"{field.key} = {value} needs its unit. {form}")
    return read


def _check_version(version: object) -> None:
    if str(version) != str(FORMAT_VERSION):
        raise GKPMBQCError(
            f"This release reads version {FORMAT_VERSION} of the machine format, not {version!r}. "
            "Upgrade gkp-mbqc."
        )
