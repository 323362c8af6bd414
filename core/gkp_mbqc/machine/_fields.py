"""Each field of a machine: its place in a file, how it is read and checked, and how it is shown."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from gkp_mbqc._checks import check_count, check_real
from gkp_mbqc._quantities import duration_text, frequency_text, whole_text
from gkp_mbqc._units import read_db_per_km, read_hertz, read_radians, read_seconds
from gkp_mbqc._values import read_count, read_decibels, read_fraction
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.hardware import check_amplify, read_share

UNLIMITED = "unlimited"
"""The bank of an ideal factory, which ranks all its tries and passes one stage of switch."""
MAX_BANK = 4096
MAX_PHASE_NOISE = 0.1
"""In radians. Past this, a phase error is too far from a Gaussian displacement."""
MAX_ASYMMETRY_DB = 30
MAX_SPREAD_DB = 3
MAX_HERALDS = 10**12
_LEAST_HERALD_PROBABILITY = 1e-10
_WIDEST = 1e30  # Keeps every product of a time, a clock and a count within a float's range.


class Field(NamedTuple):
    """One field of `Machine`.

    Attributes:
        section: Its table in a machine file.
        key: Its name in that table.
        read: Turns a number or a text with a unit into the checked value.
        example: A value in the right form, for messages.
        show: Writes a value as people read it.
    """

    section: str
    key: str
    read: Callable[[Any], Any]
    example: str
    show: Callable[[Any], str]


def check_positive(name: str, value: object) -> float:
    """A time or a frequency, which must be above 0."""
    if (number := check_real(name, value)) <= 0:
        raise GKPMBQCError(f"{name} must be above 0, not {number:g}.")
    return check_real(name, number, 1 / _WIDEST, _WIDEST)


def _number(value: object, read_text: Callable[[str], float]) -> object:
    return read_text(value) if isinstance(value, str) else value


def _squeezing(value: object) -> float:
    return check_real("The squeezing in dB", _number(value, read_decibels))


def _quadrature(name: str, example: str) -> Field:
    def read(value: object) -> float:
        decibels = _number(value, read_decibels)
        return check_real(f"The squeezing of {name} in dB", decibels, -100, 100)

    return Field("source", f"{name}_squeezing", read, example, "{:g} dB".format)


def _asymmetry(value: object) -> float:
    name, decibels = "The difference between q and p in dB", _number(value, read_decibels)
    return check_real(name, decibels, -MAX_ASYMMETRY_DB, MAX_ASYMMETRY_DB)


def _spread(value: object) -> float:
    return check_real("The spread in dB", _number(value, read_decibels), 0, MAX_SPREAD_DB)


def _herald_probability(value: object) -> float:
    chance = _number(value, read_fraction)
    return check_real("The herald probability", chance, _LEAST_HERALD_PROBABILITY, 1)


def _heralds(value: object) -> int | None:
    if isinstance(value, str) and value.strip().lower() == "auto":
        return None
    return check_count("The number of heralds", _number(value, read_count), 1, MAX_HERALDS)


def _magic_fault(value: object) -> float:
    return check_real("The fault rate of a |pi/8>", _number(value, read_fraction), 0, 0.5)


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _ancilla_squeezing(value: object) -> float | None:
    if value == math.inf or (isinstance(value, str) and value.lower() in ("perfect", "ideal")):
        return None
    return check_real("The ancillas' squeezing in dB", _number(value, read_decibels), 0, 100)


def _clock(value: object) -> float:
    return check_positive("The clock in Hz", _number(value, read_hertz))


def _sources(value: object) -> int:
    return check_count("The number of sources", _number(value, read_count), 1, 10**100)


def _reaction(value: object) -> float:
    return check_real("The reaction time in seconds", _number(value, read_seconds), 0, _WIDEST)


def _fibre(value: object) -> float:
    return check_real("The fibre's attenuation in dB/km", _number(value, read_db_per_km), 0)


def _phase_noise(value: object) -> float:
    radians = _number(value, read_radians)
    return check_real("The phase noise in radians", radians, 0, MAX_PHASE_NOISE)


def _amplify(value: object) -> str:
    return check_amplify(value.strip().lower() if isinstance(value, str) else value)


def _bank(value: object) -> int | str | None:
    word = value.strip().lower() if isinstance(value, str) else None
    if word == "auto":
        return None
    if word == UNLIMITED:
        return UNLIMITED
    return check_count("The bank", _number(value, read_count), 2, MAX_BANK)


def _loss(part: str, example: str) -> Field:
    read = partial(read_share, f"{part}_loss")
    return Field("loss", part, read, example, _percent)


FIELDS = {
    "squeezing_db": Field("source", "squeezing", _squeezing, '"14 dB"', "{:g} dB".format),
    "clock_hz": Field("source", "clock", _clock, '"1 GHz"', frequency_text),
    "sources": Field("source", "count", _sources, "1e6", whole_text),
    "asymmetry_db": Field("source", "asymmetry", _asymmetry, '"2 dB"', "{:g} dB".format),
    "spread_db": Field("source", "spread", _spread, '"1 dB"', "{:g} dB".format),
    "herald_probability": Field(
        "source", "herald_probability", _herald_probability, '"1%"', _percent
    ),
    "heralds": Field("source", "heralds", _heralds, "1024", whole_text),
    "multiplexer_loss": Field(
        "source", "multiplexer_loss", partial(read_share, "multiplexer_loss"), '"0.1%"', _percent
    ),
    "magic_fault": Field("source", "magic_fault", _magic_fault, '"0.1%"', _percent),
    "source_loss": _loss("source", '"1%"'),
    "gate_loss": _loss("gate", '"0.1%"'),
    "switch_loss": _loss("switch", '"0.5%"'),
    "delay_loss": _loss("delay", '"1%"'),
    "detector_loss": _loss("detector", '"1%"'),
    "wait_loss": _loss("wait", '"0.5%"'),
    "fibre_db_per_km": Field("loss", "fibre", _fibre, '"0.2 dB/km"', "{:g} dB/km".format),
    "amplify": Field("loss", "amplify", _amplify, '"before"', str),
    "ancilla_squeezing_db": Field(
        "gates", "ancilla_squeezing", _ancilla_squeezing, '"15 dB"', "{:g} dB".format
    ),
    "phase_noise": Field("gates", "phase_noise", _phase_noise, '"10 mrad"', "{:.3g} rad".format),
    "bank": Field("control", "bank", _bank, "20", str),
    "reaction_seconds": Field("control", "reaction", _reaction, '"1 us"', duration_text),
}
QUADRATURES = {"q_db": _quadrature("q", '"12.5 dB"'), "p_db": _quadrature("p", '"10.5 dB"')}
"""What a `GKPSource` and a machine file may give in place of the squeezing and the asymmetry."""
