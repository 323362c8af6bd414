"""One workload on one machine, billed for each architecture."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from gkp_mbqc._checks import check_choice, check_progress
from gkp_mbqc._quantities import least_count_text
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.machine.files import MachineLike
from gkp_mbqc.machine.source import SqueezingLike
from gkp_mbqc.studies.estimation._answer import answer
from gkp_mbqc.studies.estimation._decision import TooFewSourcesError
from gkp_mbqc.studies.estimation._entries import (
    Entry,
    entries_for,
    requests_for,
    with_shared_machine,
)
from gkp_mbqc.studies.estimation._request import BelowThresholdError, Request, machine_among
from gkp_mbqc.studies.estimation._text import choice_text, failure_text
from gkp_mbqc.studies.estimation.comparison_report import Comparison, Row
from gkp_mbqc.studies.estimation.estimator import estimate, with_cheapest_shape
from gkp_mbqc.studies.estimation.options import DEFAULT_FAILURE, EstimateOptions
from gkp_mbqc.studies.estimation.report import Estimate
from gkp_mbqc.studies.estimation.runtime import TooLittleTimeError

_FOR_ONE_ARCHITECTURE = ("magic_ratio", "loss_budget")
"""The options of `estimate` that a comparison does not take."""

_FAILS_TOO_OFTEN = "Fails too often"
_CAUSES = {
    BelowThresholdError: "Below its threshold",
    TooLittleTimeError: "Too little time",
    LimitError: "More states than any machine makes",
}


def compare(
    circuit: Any = None,
    squeezing_db: SqueezingLike | str | None = None,
    failure: float = DEFAULT_FAILURE,
    *,
    machine: MachineLike = None,
    progress: Callable[[float, float], None] | None = None,
    **options: Any,
) -> Comparison:
    """Bill one circuit or workload on one machine, with a row for each architecture.

    Every row has the same allowed failure, the same end of the ranges to meet it by, and the same
    count of waits. Each takes its cheapest size, variant, bank, design, slots and stores.

    Args:
        circuit: Anything that `estimate` takes.
        squeezing_db: None takes the machine's. With none there, or with "least", each row takes the
            least that works for it.
        failure: The allowed probability of any logical fault in one run.
        machine: A `Machine`, a preset's name or a machine file.
        progress: Called with (rows done, rows in all).
        **options: Any other argument of `estimate`, apart from `magic_ratio` and `loss_budget`.
            `protocol` is one protocol or a list, and keeps only those rows. `level` fixes no
            distance, and a design applies only where a resource is built. `calibration` answers
            for the protocols that it holds.

    Raises:
        GKPMBQCError: If an argument is out of range. An architecture that fails is no error: its
            row gives the reason.

    Examples:
        >>> from gkp_mbqc import Workload
        >>> found = compare(Workload(qubits=10, toffolis=100), machine="target")
        >>> found["practical"].meets_target, found["passive"].meets_target
        (False, True)
    """
    check_progress(progress, "(rows done, rows in all)")
    for name in options:
        if name in _FOR_ONE_ARCHITECTURE:
            raise GKPMBQCError(f"{name} is for one architecture at a time. Give it to estimate.")
        check_choice("argument", name, inspect.signature(estimate).parameters)
    arguments = {"squeezing_db": squeezing_db, "failure": failure, "machine": machine, **options}
    return comparison_for(circuit, arguments, requests_for(arguments), progress)


def comparison_for(
    given: object,
    arguments: Mapping[str, Any],
    requests: Mapping[str, Request | GKPMBQCError],
    progress: Callable[[float, float], None] | None = None,
) -> Comparison:
    """The comparison itself, which the function and the command share."""
    entries, rows = entries_for(given, arguments, requests), []
    for done, (label, entry) in enumerate(entries.items()):
        if progress is not None:
            progress(done, len(entries))
        rows.append(_row(label, entry))
    billed = {label: entry for label, entry in entries.items() if isinstance(entry, Entry)}
    allowed = EstimateOptions.among(arguments).failure
    return Comparison(
        machine_among(with_shared_machine(arguments)), allowed, tuple(rows), tuple(billed), billed
    )


def _row(label: str, entry: Entry | GKPMBQCError) -> Row:
    if isinstance(entry, GKPMBQCError):
        return Row(label, cause=str(entry).partition(". ")[0].rstrip("."), reason=str(entry))
    request, least = entry.request, None
    try:
        request.check_squeezing()
        if (found := _estimate(entry)).meets_target:
            return Row(label, found, log10_states_low=found.log10_states_low)
        cause = _FAILS_TOO_OFTEN
        reason = f"With {choice_text(found)}, a run fails with probability {failure_text(found)}."
    except GKPMBQCError as error:
        cause, reason = _cause(request, error), str(error)
    if request.machine.squeezing_db is not None:
        with suppress(GKPMBQCError):
            least = _estimate(entry._replace(request=request.on(squeezing_db=None)))
    hopeful = math.inf if cause == _CAUSES[LimitError] else entry.hopeful_log10_states()
    return Row(label, None, cause, reason, least if least and least.meets_target else None, hopeful)


def _estimate(entry: Entry) -> Estimate:
    return answer(entry.request, with_cheapest_shape(*entry))


def _cause(request: Request, error: GKPMBQCError) -> str:
    if isinstance(error, TooFewSourcesError):
        return f"Too few sources: it needs {least_count_text(error.fewest)}"
    if type(error) in _CAUSES:
        return _CAUSES[type(error)]
    (lowest, highest), db = request.tables[0].span_db, request.machine.squeezing_db
    return _FAILS_TOO_OFTEN if db is None or lowest <= db <= highest else "Outside its tables"
