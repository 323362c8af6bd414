"""The most loss that each part of a machine may have, for one circuit at one squeezing."""

from __future__ import annotations

import math
from dataclasses import replace

from gkp_mbqc._quantities import most_percent_text
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.hardware import LOSSLESS, PARTS, Hardware
from gkp_mbqc.studies.calibration.loss import most_loss
from gkp_mbqc.studies.estimation._answer import answer, judged_job, try_bill
from gkp_mbqc.studies.estimation._choices import is_met
from gkp_mbqc.studies.estimation._request import FailsTooOftenError, Request
from gkp_mbqc.studies.estimation._subject import Subject
from gkp_mbqc.studies.estimation.report import Estimate, LossLimit


def answer_with_budget(request: Request, subject: Subject) -> Estimate:
    """Hardware that fails gets its least bad choice, with the worst part named."""
    job, given = judged_job(request, subject), request.machine.hardware
    db = request.machine.squeezing_db
    assert db is not None

    def most(asked: Request, others: Hardware, part: str) -> float:
        return most_loss(lambda loss: is_met(asked.with_loss(loss), job, db), others, part)

    fails = not is_met(request, job, db)
    if fails:
        _check_loss_is_the_cause(request, subject)
    parts = [part for part in PARTS if f"{part}_loss" not in request.tables[0].architecture.lacks]
    alone = {part: most(request, Hardware(amplify=given.amplify), part) for part in parts}
    verdict = _worst_part(given, alone) if fails else None
    try:
        found = answer(replace(request, best_effort=fails), subject)
    except GKPMBQCError:
        if verdict is None:
            raise
        allowed = ", ".join(f"{part} {most_percent_text(loss)}" for part, loss in alone.items())
        raise GKPMBQCError(
            f"At {db:g} dB{request.with_parts}, every {request.size_name} fails too often to be "
            f"billed. {verdict} With no other loss, each part may lose: {allowed}."
        ) from None
    timing = {"wait_loss": request.machine.wait_loss, "sources": request.machine.sources}
    same_choice, budget = request.fixed_to(found).on(**timing), {}
    for part in parts:
        beside = most(request, given, part) if given.losses.keys() - {part} else alone[part]
        there = try_bill(request.with_loss(given.replace(**{f"{part}_loss": beside})), subject)
        level, states = (there.level, there.log10_states) if there else (found.level, math.inf)
        budget[part] = LossLimit(alone[part], beside, level, states, most(same_choice, given, part))
    advice = found.advice if verdict is None else (verdict, *found.advice)
    return replace(found, loss_budget=budget, advice=advice)


def _check_loss_is_the_cause(request: Request, subject: Subject) -> None:
    """Refuse a machine that fails with no loss too. Its error keeps its class and its fields."""
    try:
        answer(request.with_loss(LOSSLESS), subject)
    except FailsTooOftenError as error:
        error.args = (f"No part may lose anything, since it fails even with no loss. {error}",)
        raise


def _worst_part(given: Hardware, alone: dict[str, float]) -> str | None:
    if not given.losses:
        return None
    part = min(given.losses, key=lambda part: alone[part] / given.losses[part])
    loses, limit = f"{100 * given.losses[part]:.3g}%", most_percent_text(alone[part])
    if given.losses[part] > alone[part]:
        return (
            f"The worst part is the {part}: it loses {loses}, and may lose at most {limit} even "
            "if no other part loses any."
        )
    return (
        f"No part fails alone, but together they do. The worst part is the {part}: it loses "
        f"{loses} of the {limit} that it could lose alone."
    )
