"""The bank and the wait loss that a run takes, where its machine leaves them open."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from gkp_mbqc._files import PathLike
from gkp_mbqc._quantities import rough_text
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.coverage import lacks_wait, with_least_wait
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.pattern import Pattern
from gkp_mbqc.studies.calibration.tables import Calibration, as_calibration
from gkp_mbqc.studies.estimation._opening import refresh_notes
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation.estimator import estimate_for
from gkp_mbqc.studies.estimation.report import Estimate


class Filled(NamedTuple):
    """A machine, and a sentence for each value that was filled in."""

    machine: Machine
    notes: tuple[str, ...] = ()


def with_bank(so_far: Filled, calibration: Calibration | PathLike | None) -> Filled:
    """Take the bank that the tables were measured with, or else the usual one."""
    machine, notes = so_far
    measured = None if calibration is None else as_calibration(calibration).machine.bank
    bank = measured or machine.bank_size
    if machine.bank is not None or bank is None:
        return so_far
    note = f"The machine names no bank, so the run takes bank={bank}."
    return Filled(machine.replace(bank=bank), (*notes, note))


def with_wait(
    so_far: Filled,
    pattern: Pattern | None,
    protocol: str,
    level: int,
    calibration: Calibration | PathLike | None,
) -> Filled:
    """Take the wait of the pattern's estimate if the sources are given, and else the least."""
    machine, notes = so_far
    if not lacks_wait(machine):
        return Filled(with_least_wait(machine), notes)
    if machine.sources is None or pattern is None:
        wait_loss = with_least_wait(machine.replace(sources=None)).wait_loss
        note = (
            f"Each wire loses {100 * wait_loss:.3g}% in a wait, which is one round's loss and the "
            "least possible. Give the machine's sources, or its wait_loss, for a longer wait."
        )
        return Filled(machine.replace(wait_loss=wait_loss), (*notes, note))

    found = _estimate(pattern, machine, protocol, level, calibration)
    wait_loss = found.machine.wait_loss
    note = (
        f"Each wire loses {100 * wait_loss:.3g}% in a wait, as in the estimate for this pattern on "
        f"{rough_text(machine.sources)} sources."
    )
    note = " ".join([note, *refresh_notes(found)])
    return Filled(machine.replace(wait_loss=wait_loss), (*notes, note))


def _estimate(
    pattern: Pattern,
    machine: Machine,
    protocol: str,
    level: int,
    calibration: Calibration | PathLike | None,
) -> Estimate:
    """The estimate of this very protocol and level, however often it fails."""
    asked = {"machine": machine, "protocol": protocol, "level": level, "calibration": calibration}
    try:
        request = Request.among(asked)
        return estimate_for(replace(request, tables=request.tables[:1], best_effort=True), pattern)
    except GKPMBQCError as error:
        raise GKPMBQCError(
            "The machine's sources set how long its wires wait, which takes an estimate, and that "
            f"failed: {error} To run without one, give the machine a wait_loss, or leave out its "
            "sources."
        ) from error
