"""What it means to make each part of a machine so many times better."""

from __future__ import annotations

import math
from collections.abc import Mapping

from gkp_mbqc.machine import Machine
from gkp_mbqc.machine._fields import FIELDS

_SQUEEZINGS = ("squeezing_db", "ancilla_squeezing_db")
_NOT_PARTS = ("clock_hz", "amplify", "bank", "asymmetry_db", "herald_probability", "heralds")


def parts_to_improve(machine: Machine) -> list[str]:
    """The fields that add noise. A time or a number of sources does so only if waits lose light."""
    skipped = set(_NOT_PARTS)
    if machine.fibre_db_per_km is None:  # A delay loss is for one wait, however long that is.
        skipped.add("reaction_seconds")
    if not machine.hardware.delay_loss:
        skipped |= {"sources", "reaction_seconds"}
    given = (name for name in FIELDS if name not in skipped)
    return [name for name in given if getattr(machine, name) or _is_no_squeezing(machine, name)]


def _is_no_squeezing(machine: Machine, name: str) -> bool:
    return name in _SQUEEZINGS and getattr(machine, name) == 0


def improved_value(machine: Machine, part: str, factor: float) -> float:
    """A squeezing's variance, or a loss, an angle or a time, falls by the factor. Sources grow."""
    value = float(getattr(machine, part))
    if part in _SQUEEZINGS:
        return value + 10 * math.log10(factor)
    return math.ceil(value * factor) if part == "sources" else value / factor


def improved(machine: Machine, factors: Mapping[str, float], highest_db: float) -> Machine:
    """The machine with each named part better by its factor. The tables end at `highest_db`."""
    changes = {part: improved_value(machine, part, factor) for part, factor in factors.items()}
    if changes.get("squeezing_db", 0) > highest_db:
        changes["squeezing_db"] = highest_db
    return machine.replace(**changes)
