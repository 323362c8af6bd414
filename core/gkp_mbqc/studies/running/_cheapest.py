"""The protocol and level that a run on a machine takes, where they are left open."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine import Machine
from gkp_mbqc.pattern import Footprint
from gkp_mbqc.studies.calibration.tables import Calibration
from gkp_mbqc.studies.estimation._answer import answer, try_bill
from gkp_mbqc.studies.estimation._entries import requests_for
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation._subject import Subject
from gkp_mbqc.studies.estimation.report import Estimate


def running_requests(arguments: Mapping[str, Any]) -> list[Request]:
    """Those of a comparison's rows that can run a pattern."""
    requests = requests_for(arguments).values()
    return [one for one in requests if isinstance(one, Request) and one.bills_resource]


def cheapest_request(requests: Iterable[Request], subject: Subject) -> Request | None:
    """The one with the least bill that meets the allowed failure, or else the least failure."""

    def rank(request: Request) -> tuple[float, ...]:
        with suppress(GKPMBQCError):
            request.tables[0].check_covers(request.machine.squeezing_db or request.highest_db)
            if found := try_bill(request, subject):
                return 0, found.squeezing_db, found.log10_states
            if found := try_bill(replace(request, best_effort=True), subject):
                return 1, found.failure, found.log10_states
        return (math.inf,)

    ranked = [(rank(request), request) for request in requests]
    place, best = min(ranked, key=lambda pair: pair[0], default=((math.inf,), None))
    return best if math.isfinite(place[0]) else None


def estimate_for_run(
    footprint: Footprint, machine: Machine, protocol: str | None, calibration: Calibration | None
) -> Estimate | None:
    """None if no tables cover the machine. The circuits of a sweep share one search."""
    return _searched(footprint, footprint.t_gates, machine, protocol, calibration)


@lru_cache(maxsize=32)
def _searched(
    footprint: Footprint,
    _t_gates: int | None,
    machine: Machine,
    protocol: str | None,
    calibration: Calibration | None,
) -> Estimate | None:
    """The search, with `_t_gates` only as a part of the cache's key.

    Equal footprints may differ in their T gates, which the passive design bills. They may differ in
    their CNOTs too, but no architecture that runs a pattern bills those.
    """
    arguments = {"machine": machine, "protocol": protocol, "calibration": calibration}
    with suppress(GKPMBQCError):
        if request := cheapest_request(running_requests(arguments), footprint):
            fails = try_bill(request, footprint) is None
            return answer(replace(request, best_effort=fails), footprint)
    return None
