"""The kinds of option that the commands share. Each takes a help text and Typer's settings."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from gkp_mbqc import _units, _values
from gkp_mbqc.cli import _sources
from gkp_mbqc.errors import GKPMBQCError

if TYPE_CHECKING:
    from gkp_mbqc.machine import Machine


def _kind(read: Callable[[str], object], metavar: str) -> Callable[..., Any]:
    def parse(value: object) -> object:
        try:
            return read(str(value))  # Typer passes the default through here too.
        except GKPMBQCError as error:
            raise typer.BadParameter(str(error)) from None

    def option(help_text: str, panel: str | None = None, **settings: Any) -> Any:
        settings = {"metavar": metavar, "rich_help_panel": panel, **settings}
        return typer.Option(help=help_text, parser=parse, **settings)

    return option


count = _kind(_values.read_count, "N")
slots = _kind(_values.read_slots, "N|auto")
real = _kind(_values.read_real, "X")
decibels = _kind(_values.read_decibels, "DB")
squeezing_or_least = _kind(_sources.or_source(_values.read_squeezing_or_least), "DB|least")
squeezings = _kind(partial(_sources.read_several, read=_values.read_one_or_more_squeezings), "DB")
source = _kind(_sources.read_source, "q=DB,p=DB")
fraction = _kind(_values.read_fraction, "P")
seconds = _kind(_units.read_seconds, "TIME")
hertz = _kind(_units.read_hertz, "HZ")
per_km = _kind(_units.read_db_per_km, "X")
radians = _kind(_units.read_radians, "ANGLE")
name = _kind(_values.read_name, "NAME")

CalibrationOption = Annotated[
    Path | None, typer.Option(help="Your own tables, from gkp-mbqc calibrate.")
]
LossOption = Annotated[
    list[str] | None,
    typer.Option(
        "--loss",
        metavar="PART=LOSS",
        help="Photon loss of source, gate, switch, delay or detector, as in "
        "detector=5%,gate=0.005,switch=0.1dB. Add amplify=after to amplify after each loss.",
    ),
]

MACHINE_PANEL = "The machine"
MachineOption = Annotated[
    str | None,
    typer.Option(
        "--machine",
        metavar="FILE",
        help="A machine file, or the preset ideal, target or far_future. Any other flag for the "
        "machine overrides that one value.",
        rich_help_panel=MACHINE_PANEL,
    ),
]
AncillaOption = Annotated[
    float | None,
    decibels("Of the ancillas that drive each inline gate.", MACHINE_PANEL, show_default="perfect"),
]
BankOption = Annotated[
    str | None,
    name("The tries that a factory picks from, or unlimited.", MACHINE_PANEL, metavar="N"),
]
PhaseNoiseOption = Annotated[
    float | None, radians("The spread of a mode's phase, as in 10mrad.", MACHINE_PANEL)
]


def loss_text(texts: Sequence[str] | None) -> str | None:
    """Every `--loss` as one `hardware=` argument."""
    return ",".join(texts) if texts else None


def described_machine(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The `machine=` or `hardware=` argument that a command's flags stand for, if any.

    A flag for a part that `--loss` lacks describes a machine, even with no `--machine`.
    """
    from gkp_mbqc.machine.files import as_machine

    named, hardware = flags.get("machine"), loss_text(flags.get("loss"))
    parts = {
        "ancilla_squeezing_db": flags.get("ancilla_squeezing"),
        "bank": flags.get("bank"),
        "phase_noise": flags.get("phase_noise"),
    }
    if named is not None or any(value is not None for value in parts.values()):
        return {"machine": as_machine(named, hardware, **parts)}
    return {} if hardware is None else {"hardware": hardware}


def needs_practical(machine: Machine) -> bool:
    """Whether `paper` and `lean` cannot be the default protocol on this machine.

    They detect errors, which no bank can do, and they follow no single state.
    """
    from gkp_mbqc.machine.noise import states_differ

    return machine.bank_size is not None or states_differ(machine)


def join_units(arguments: Sequence[str]) -> list[str]:
    """Put back on its number a unit that the shell split off, as in `--squeezing 12 dB`."""
    joined: list[str] = []
    for word in arguments:
        is_unit = word.lower() in ("db", "db/km", "%", *_units.UNITS) and not os.path.isfile(word)
        if is_unit and joined and re.search(r"\d$", joined[-1]):
            joined[-1] += word
        else:
            joined.append(word)
    return joined
