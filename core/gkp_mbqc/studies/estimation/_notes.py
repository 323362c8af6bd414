"""The sentences that say what an estimate assumes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from gkp_mbqc._quantities import duration_text
from gkp_mbqc.fault_tolerance.curves import End
from gkp_mbqc.fault_tolerance.job import Job
from gkp_mbqc.machine.fibre import FIBRE_DB_PER_KM, fibre_loss
from gkp_mbqc.studies.calibration.tables import ProtocolTable
from gkp_mbqc.studies.estimation._choices import least_squeezings
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation._text import EXTRAPOLATED
from gkp_mbqc.studies.estimation.report import Estimate
from gkp_mbqc.studies.estimation.runtime import Runtime

_ASTRONOMICAL_DIGITS = 30


def notes_on(
    request: Request, found: Estimate, table: ProtocolTable, judged: Job, billed: Job
) -> Iterator[str]:
    """`judged` is the resource that the choice was made for, and `billed` that of the bill."""
    if request.machine.squeezing_db is None:
        yield _least_squeezing_note(replace(request, tables=(table,)), found, judged)
    if table.threshold_of != table.label:
        yield f"The threshold is that of {table.threshold_of}. Less post-selection raises it."
    yield from _rate_notes(found, table, judged)
    if found.failure <= found.allowed_failure < found.failure_high and not found.conservative:
        yield "The upper end misses the allowed failure. A conservative estimate chooses by it."
    if found.log10_states > _ASTRONOMICAL_DIGITS:
        yield "No machine could make this many states. The exponents are good to about 1%."
    optics = found.machine.optics
    not_weighed = [other.short_label for other in request.tables if other.model.refusal(optics)]
    yield from table.model.job_notes(billed, found.level, judged)
    yield from table.model.notes(found.level, found.squeezing_db, optics, not_weighed)
    yield (
        "Rotation synthesis is outside the budget. Rotations approximated within epsilon move "
        "any output probability by up to 2 epsilon more."
    )
    if found.runtime is not None:
        yield _wait_note(request, found, found.runtime)


def _least_squeezing_note(request: Request, found: Estimate, job: Job) -> str:
    level, size = request.options.level, request.size_name
    low, centre, high = least_squeezings(request, job, (End.LOW, End.CENTRE, End.HIGH))
    which = f"any {size}" if level is None else f"{size} {level}"
    return (
        f"{found.squeezing_db:g} dB is the least squeezing at which {which} meets the allowed "
        f"failure. Over the range of the rates, that is {centre:g} [{low:g}, {high:g}] dB."
    )


def _rate_notes(found: Estimate, table: ProtocolTable, job: Job) -> Iterator[str]:
    yield f"{table.model.site_name} fails at {found.noise.gate}."
    if found.logical is None:  # Any other architecture's own notes cover its magic states.
        yield from _magic_notes(found, table, job)
    if found.extrapolated:
        yield EXTRAPOLATED


def _magic_notes(found: Estimate, table: ProtocolTable, job: Job) -> Iterator[str]:
    noise = found.noise
    if noise.magic is None:
        note = f"Assumed, not sampled: a magic state fails {noise.magic_ratio:g} times as often."
        if table.computation_threshold is None:
            note += (
                " These tables hold no magic states, so their threshold is that of Clifford "
                "gates alone, and near it this is far too hopeful. Make them again with "
                "gkp-mbqc calibrate."
            )
        yield note
    elif not job.is_clifford:
        yield f"A magic state fails at {noise.magic}. A CCZ state fails at {noise.ccz}."


def _wait_note(request: Request, found: Estimate, run: Runtime) -> str:
    longest, percent = duration_text(run.longest_wait_seconds), 100 * found.machine.wait_loss
    made, waits = "vertices", f"A wire waits up to {longest} for its next vertex"
    if found.logical is not None:
        made, waits = "states", f"A mode waits up to {longest} for its neighbours"
    pace = f"The run time takes every source to be busy, and {made} to be made at an even pace."
    if found.logical is None and found.resource.stores is not None:
        pace = (
            "The run time takes vertices to be made in order, so decisions wait for each large "
            "fetch of the stores, and sources stand idle between those."
        )
    if not request.counts_waits and found.machine.wait_loss:
        return (
            f"{pace} {waits}. The failure counts the wait loss that was given, {percent:.2g}%, "
            "whatever that time is."
        )
    if not request.counts_waits:
        return (
            f"{pace} {waits}, and the failure counts no loss for that. In fibre of "
            f"{FIBRE_DB_PER_KM:g} dB/km it would lose "
            f"{100 * fibre_loss(run.longest_wait_seconds):.3g}%. To count that, give "
            "fibre_db_per_km (--fibre) and a reaction time."
        )
    note = f"{pace} {waits}, and the failure counts a loss of {percent:.2g}% on every"
    if found.logical is not None:
        return f"{note} mode for that."
    return (
        f"{note} vertex for that. Each wait for a decision loses "
        f"{100 * found.hardware.delay_loss:.2g}% more."
    )
