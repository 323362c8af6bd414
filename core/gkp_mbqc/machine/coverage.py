"""The parts of a machine that a simulation must hold, or else refuse by name."""

from __future__ import annotations

import warnings
from collections.abc import Collection

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.hardware import PARTS
from gkp_mbqc.machine.machine import Machine

_PART_OF = {
    **{f"{part}_loss": part for part in PARTS},
    "fibre_db_per_km": "delay",
    "wait_loss": "waiting wires",
    "ancilla_squeezing_db": "ancillas",
    "phase_noise": "phase noise",
    "bank": "banks",
    "asymmetry_db": "unequal quadratures",
    "spread_db": "spread between states",
    "herald_probability": "heralds",
    "magic_fault": "faults of |pi/8>",
}
_USE_A_PROTOCOL = "A run with a protocol, or on simulated blocks, has every part."


class MachineWarning(UserWarning):
    """Says what a run took for something that its machine leaves open."""


def missing_parts(machine: Machine, held: Collection[str]) -> list[str]:
    """The fields that add noise on this machine, apart from the `held` ones."""
    noisy = [f"{part}_loss" for part in machine.hardware.losses] + list(machine.beyond_loss)
    missing = [name for name in noisy if name not in held]
    # Name what was given, and not what follows from it.
    if machine.bank is None and "bank" in missing and "switch_loss" in missing:
        missing.remove("bank")
    if machine.fibre_db_per_km is not None and "delay_loss" in missing:
        missing[missing.index("delay_loss")] = "fibre_db_per_km"
    return missing


def check_parts(
    machine: Machine, held: Collection[str], model: str, remedy: str = _USE_A_PROTOCOL
) -> None:
    """Refuse a machine that has noise in a field that `model` does not hold."""
    if missing := missing_parts(machine, held):
        losses = [part for part in PARTS if f"{part}_loss" in held]
        raise GKPMBQCError(
            f"{model} has no {' and no '.join(_PART_OF[name] for name in missing)}, so it cannot "
            f"take {' or '.join(missing)}. It takes the loss of: {', '.join(losses)}. {remedy}"
        )


def check_source(machine: Machine, held: Collection[str], model: str) -> None:
    """Refuse a source whose shape has a part that `model` does not hold."""
    if missing := [name for name in machine.source_parts if name not in held]:
        raise GKPMBQCError(
            f"{model} has no {' and no '.join(_PART_OF[name] for name in missing)}, so it cannot "
            f"take a source with {' or '.join(missing)}. Give one squeezing for every state, or "
            "use a protocol of the 7-qubit code, such as practical."
        )


def waits_lose_light(machine: Machine) -> bool:
    """Whether it has a clock, by which wires wait, and loses light while they do."""
    return machine.clock_hz is not None and machine.hardware.delay_loss > 0


def lacks_wait(machine: Machine) -> bool:
    """Whether its timing makes wires lose light while they wait, and it does not say how much."""
    return waits_lose_light(machine) and not machine.wait_loss


def with_least_wait(machine: Machine) -> Machine:
    """The machine with the least `wait_loss` that its timing allows, if it names no greater one.

    That is a round's loss: a fresh block has waited so long for its factory's verdict.
    """
    if machine.clock_hz is None:
        return machine
    if lacks_wait(machine) and machine.sources is not None:
        warnings.warn(
            "A noise model knows no pattern, so it takes the least possible wait, one round, "
            "whatever the machine's sources. For the wait that they cause, give it the machine of "
            "the pattern's estimate: estimate(pattern, machine=...).machine.",
            MachineWarning,
            stacklevel=3,
        )
    return machine.replace(wait_loss=max(machine.wait_loss, machine.hardware.delay_loss))


def squeezing_of(machine: Machine, given_db: float | None, model: str) -> float:
    """The squeezing that was given, or else the machine's."""
    if given_db is not None:
        return given_db
    if machine.squeezing_db is None:
        raise GKPMBQCError(
            f"{model} needs a squeezing. Give squeezing_db (--squeezing), or a machine with one."
        )
    return machine.squeezing_db
