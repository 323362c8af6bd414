"""Which part of a machine limits a workload, and how far each must improve."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

from gkp_mbqc._checks import check_choice, check_progress
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.model import optics_text
from gkp_mbqc.machine.files import MachineLike
from gkp_mbqc.studies.estimation._answer import judged_job, try_bill
from gkp_mbqc.studies.estimation._choices import (
    candidates,
    cheapest_option,
    judged_end,
    with_sources_for_time,
)
from gkp_mbqc.studies.estimation._improvements import improved, parts_to_improve
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation._subject import Subject, subject_of
from gkp_mbqc.studies.estimation.estimator import estimate
from gkp_mbqc.studies.estimation.sensitivity_report import PartLimit, Sensitivity

_PERFECT = 1e4
"""A part that is this many times better counts as perfect."""
_WORST = 1e-2
_HALVINGS = 9  # They find a factor to 3%.
_LOG10_HALF = math.log10(0.5)


def sensitivity(
    circuit: Any = None,
    machine: MachineLike = None,
    *,
    progress: Callable[[float, float], None] | None = None,
    **options: Any,
) -> Sensitivity:
    """Find which part of a machine limits a circuit or a workload, and how far each must improve.

    If the machine fails, the goal is to meet the allowed failure. If it works, the goal is to halve
    the bill. The search makes some hundred estimates, so it takes a few seconds.

    Args:
        circuit: Anything that `estimate` takes.
        machine: A `Machine`, a preset's name or a machine file.
        progress: Called with (searches done, searches in all).
        **options: Any other argument of `estimate`.

    Raises:
        GKPMBQCError: If an argument is out of range, or the machine has no squeezing.

    Examples:
        >>> lossy = {"squeezing_db": 13, "gate_loss": "1%", "detector_loss": "1%"}
        >>> sensitivity(wires=30, layers=1000, machine=lossy).limited_by
        'gate_loss'
    """
    check_progress(progress, "(searches done, searches in all)")
    for name in options:
        check_choice("argument", name, inspect.signature(estimate).parameters)
    arguments = {"machine": machine, **options}
    request = request_for(arguments)
    return sensitivity_for(request, subject_of(circuit, arguments, request), progress)


def request_for(arguments: Mapping[str, Any]) -> Request:
    """As `Request.among`, but a squeezing that is too low is a finding and not an error."""
    request = Request.among(arguments, may_fail=True)
    if request.machine.squeezing_db is None:
        raise GKPMBQCError(
            "A sensitivity needs a squeezing, since the least that works leaves no part any room. "
            "Give one in dB."
        )
    if not (measured := request.tables[0].machine).is_ideal:
        raise GKPMBQCError(
            f"These tables were measured with {optics_text(measured)}, so they say nothing of a "
            "better machine. Leave out the calibration."
        )
    if request.machine.squeezing_db > request.highest_db:
        request.check_squeezing()
    return request


def sensitivity_for(
    request: Request, subject: Subject, progress: Callable[[float, float], None] | None = None
) -> Sensitivity:
    """The sensitivity itself, which the function and the command share."""
    search, parts = _Search(request, subject), parts_to_improve(request.machine)
    limits = {}
    for done, part in enumerate(parts):
        if progress is not None:
            progress(done, len(parts) + 1)
        with_others = search.least_factor([part], {})
        limits[part] = PartLimit(
            with_others=with_others,
            alone=search.least_factor([part], _others_perfect(part, parts)),
            log10_states=search.log10_bill({part: with_others}),
        )
    # The fibre's loss in a wait already falls by the factor, and the sources' variance is apart.
    jointly = [part for part in parts if part not in ("squeezing_db", "reaction_seconds")]
    together = search.least_factor(jointly, {})
    return Sensitivity(
        machine=request.machine,
        protocol=request.tables[0].label,
        log10_states=search.log10_bill({}),
        parts=limits,
        together=together,
        log10_states_together=search.log10_bill(dict.fromkeys(jointly, together)),
        highest_db=request.highest_db,
    )


def _others_perfect(part: str, parts: list[str]) -> dict[str, float]:
    """The squeezing stays. So does what a wait's loss depends on, if this part is one of those."""
    kept = {part, "squeezing_db"}
    if part in ("fibre_db_per_km", "reaction_seconds", "sources"):
        kept |= {"fibre_db_per_km", "reaction_seconds", "delay_loss"}
    return dict.fromkeys(set(parts) - kept, _PERFECT)


class _Search:
    """Asks whether a machine with some parts improved reaches the goal."""

    def __init__(self, request: Request, subject: Subject) -> None:
        self._request, self._subject = request, subject
        self._job = judged_job(request, subject)
        self._most_log10_states = self._cheapest(request) + _LOG10_HALF

    def least_factor(self, parts: list[str], fixed: Mapping[str, float]) -> float:
        """How many times better the parts must be, by bisection. It is inf if nothing is enough."""

        def is_enough(factor: float) -> bool:
            try:
                request = self._improved({**fixed, **dict.fromkeys(parts, factor)})
            except GKPMBQCError:  # A part that is made worse may leave its range.
                return False
            return self._cheapest(request) < self._most_log10_states

        if not is_enough(_PERFECT):
            return math.inf
        too_little, enough = _WORST, _PERFECT
        for _ in range(_HALVINGS):
            middle = math.sqrt(too_little * enough)
            too_little, enough = (too_little, middle) if is_enough(middle) else (middle, enough)
        return enough

    def log10_bill(self, factors: Mapping[str, float]) -> float:
        """The bill that `estimate` gives for the improved machine, or inf if that fails."""
        if math.inf in factors.values():
            return math.inf
        found = try_bill(self._improved(factors), self._subject)
        return found.log10_states if found is not None and found.meets_target else math.inf

    def _improved(self, factors: Mapping[str, float]) -> Request:
        highest_db = self._request.highest_db
        return self._request.on(**improved(self._request.machine, factors, highest_db).to_dict())

    def _cheapest(self, request: Request) -> float:
        db, end = request.machine.squeezing_db, judged_end(request)
        if db is None or db < request.floor_db(self._job.is_clifford):
            return math.inf
        request = with_sources_for_time(request, self._job, db)
        cheapest = cheapest_option(candidates(request, self._job, db), end)
        return math.inf if cheapest is None else cheapest.log10_states
