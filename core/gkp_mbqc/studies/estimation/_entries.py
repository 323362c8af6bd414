"""The architectures that are weighed against one another, each under the very same request."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from gkp_mbqc._checks import one_or_many
from gkp_mbqc.circuit import Circuit
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import End
from gkp_mbqc.fault_tolerance.job import Job
from gkp_mbqc.fault_tolerance.registry import ProtocolLike, all_presets, as_architecture
from gkp_mbqc.studies.calibration.tables import Calibration, as_calibration
from gkp_mbqc.studies.estimation._answer import judged_job
from gkp_mbqc.studies.estimation._choices import candidates
from gkp_mbqc.studies.estimation._decision import least_states
from gkp_mbqc.studies.estimation._layers import Modelled
from gkp_mbqc.studies.estimation._pace import timing_of
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation._subject import SHAPE_OPTIONS, Subject, refusal_of, subject_of
from gkp_mbqc.studies.estimation._text import counts_text, shape_text


class Entry(NamedTuple):
    """One architecture's request, and the workload in the form that it bills."""

    request: Request
    subject: Subject

    def workload_text(self) -> str:
        """What is run, by its counts. A bare resource has only its size."""
        if isinstance(self.subject, Modelled) and (load := self.subject.workload) is not None:
            return counts_text(load.qubits, load.toffolis, load.t_gates, load.rotations)
        job = judged_job(self.request, self.subject)
        if isinstance(self.subject, Modelled):
            job = Job.of(self.subject.asked.central)
        if (counts := job.logical) is not None:
            return counts_text(counts.qubits, counts.toffolis, counts.t_gates)
        return shape_text(job.resource)

    def hopeful_log10_states(self) -> float:
        """The bill if every rate and count is at its lower end, or inf if it fails even then."""
        request, db = self.request, self.request.machine.squeezing_db
        job = judged_job(request, self.subject)
        if isinstance(self.subject, Modelled):
            job = Job.of(self.subject.asked.low)
        if db is None or not request.floor_db(job.is_clifford) <= db <= request.highest_db:
            return math.inf
        allowed_seconds = request.options.seconds or math.inf
        in_time = [
            one
            for one in candidates(request, job, db)
            if timing_of(one.table, job, one.level).shortest_seconds(request.machine)
            <= allowed_seconds
        ]
        return least_states(in_time, job, End.LOW)


def with_shared_machine(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """If only the user's own tables describe a machine, every row is billed on that one."""
    is_described = any(arguments.get(n) is not None for n in ("machine", "hardware"))
    if is_described or arguments.get("calibration") is None:
        return dict(arguments)
    measured = as_calibration(arguments["calibration"]).machine
    return dict(arguments) if measured.is_ideal else {**arguments, "machine": measured}


def requests_for(arguments: Mapping[str, Any]) -> dict[str, Request | GKPMBQCError]:
    """Each protocol's request by its label, or why it has none.

    Raises:
        GKPMBQCError: If all are refused for one reason, which is then the fault of the arguments.
    """
    shared = with_shared_machine(arguments)
    own = None if shared.get("calibration") is None else as_calibration(shared["calibration"])
    requests: dict[str, Request | GKPMBQCError] = {}
    for protocol in _protocols(shared.get("protocol"), own):
        architecture = as_architecture(protocol)
        asked = shared | {"protocol": protocol, "calibration": _tables_of(protocol, own)}
        if architecture.size_name != "level":
            asked["level"] = None
        try:
            requests[architecture.label] = Request.among(asked, may_fail=True)
        except GKPMBQCError as error:
            requests[architecture.label] = error
    refusals = [one for one in requests.values() if isinstance(one, GKPMBQCError)]
    if len(refusals) == len(requests) and len(set(map(str, refusals))) == 1:
        raise refusals[0]
    return requests


def entries_for(
    given: object, arguments: Mapping[str, Any], requests: Mapping[str, Request | GKPMBQCError]
) -> dict[str, Entry | GKPMBQCError]:
    """The workload is compiled once for all resources, and counted once for all the others."""
    shaped = dict(arguments)
    is_open = all(shaped.get(name) is None for name in ("design", "network", "slots"))
    if is_open and isinstance(given, Circuit):  # Counts take the cheapest design by themselves.
        shaped |= {"design": "compact", "slots": "auto", "stores": shaped.get("stores") or "auto"}
    unshaped = {**arguments, **dict.fromkeys(SHAPE_OPTIONS)}
    subjects: dict[bool, Subject] = {}
    entries: dict[str, Entry | GKPMBQCError] = {}
    for label, request in requests.items():
        if isinstance(request, GKPMBQCError):
            entries[label] = request
        elif refusal := refusal_of(given, arguments, request):
            entries[label] = GKPMBQCError(refusal)
        else:
            if (builds := request.bills_resource) not in subjects:
                subjects[builds] = subject_of(given, shaped if builds else unshaped, request)
            entries[label] = Entry(request, subjects[builds])
    return entries


def _protocols(asked: Any, own: Calibration | None) -> list[ProtocolLike]:
    if asked is not None:
        if not (protocols := list(one_or_many(asked))):
            raise GKPMBQCError("There is nothing to compare. Name a protocol, or leave that out.")
        return protocols
    shipped = [name for name, kind in all_presets().items() if kind.shipped_tables]
    tables = () if own is None else own.tables
    # A variant that was measured with its preset is weighed in that preset's row.
    return [*shipped, *(table.label for table in tables if table.threshold_of == table.label)]


def _tables_of(protocol: ProtocolLike, own: Calibration | None) -> Calibration | None:
    """The user's tables answer for the protocols that they hold, and the shipped for the rest."""
    wanted = as_architecture(protocol).measured_as
    return own if own and any(t.architecture.measured_as == wanted for t in own.tables) else None
