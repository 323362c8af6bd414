"""A squeezing that is worth having, beside the least that works."""

from __future__ import annotations

import math

from gkp_mbqc.studies.estimation._answer import try_bill
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation._subject import Subject
from gkp_mbqc.studies.estimation.report import Estimate

_STEPS_PER_DB = 2


def worthwhile_db(request: Request, subject: Subject, least: Estimate) -> float:
    """The squeezing with the least log10(states) + dB, among the least and each half dB above it.

    From any lower squeezing up to it, each dB cuts the bill by ten times or more on average. From
    it up to any higher one, each dB cuts less.
    """

    def price(found: Estimate) -> float:
        return found.log10_states + found.squeezing_db

    def bill_at(db: float) -> Estimate | None:
        return try_bill(request.on(squeezing_db=db), subject)

    highest_db = request.highest_db
    best, top = least, bill_at(highest_db)
    fewest_states = -math.inf if top is None else top.log10_states
    first = math.floor(least.squeezing_db * _STEPS_PER_DB) + 1
    for step in range(first, math.floor(highest_db * _STEPS_PER_DB) + 1):
        if (db := step / _STEPS_PER_DB) + fewest_states >= price(best):
            break
        if (found := bill_at(db)) is not None and found.meets_target:
            best = min(best, found, key=price)
    return best.squeezing_db
