"""Picks the cheapest choice that is enough for one resource, or says why none is."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

from gkp_mbqc._checks import check_integer
from gkp_mbqc._quantities import least_count_text, rough_text
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import End
from gkp_mbqc.fault_tolerance.job import Job
from gkp_mbqc.fault_tolerance.model import BudgetItem
from gkp_mbqc.pattern import Footprint, Pattern
from gkp_mbqc.resource import ResourceState
from gkp_mbqc.studies.calibration.noise import noise_of
from gkp_mbqc.studies.estimation._choices import (
    Candidate,
    Option,
    candidates,
    cheapest_option,
    fewest_sources,
    is_met,
    judged_end,
    least_squeezings,
    with_sources_for_time,
)
from gkp_mbqc.studies.estimation._request import FIXED_FACTORIES, FailsTooOftenError, Request
from gkp_mbqc.studies.estimation.report import Choice, Estimate

_MAX_LAYERS = 10**30


class TooFewSourcesError(GKPMBQCError):
    """The sources cannot keep the wires fresh. `fewest` is the least number that can."""

    fewest: int


class Decision(NamedTuple):
    """An estimate with no notes or run time yet, and what it was made from."""

    estimate: Estimate
    option: Option
    job: Job


def decide(request: Request, subject: Pattern | Footprint | ResourceState) -> Decision:
    """Choose the squeezing, protocol, level, bank and wait that the request leaves open."""
    resource = subject if isinstance(subject, ResourceState) else subject.resource
    check_integer("layers", resource.layers, 1, _MAX_LAYERS)
    job, db = Job.of(subject), request.machine.squeezing_db
    db = _least_squeezing(request, job) if db is None else db
    if not request.best_effort:
        request.check_threshold(db, job.is_clifford)
    weighed = list(candidates(request, job, db))
    timed = with_sources_for_time(request, job, db)
    in_time = weighed if timed is request else list(candidates(timed, job, db))
    options = _best_of_each_level(request, in_time)
    best = _choose(request, options, job, db)
    most = least_states(weighed, job, End.HIGH)
    logical = None if request.bills_resource else job.logical
    at_most = _budget(job, best._replace(rates=best.rates.at(End.HIGH)))
    estimate = Estimate(
        resource=resource,
        resources=job.counts if logical is None else logical._asdict(),
        settings=best.table.protocol,
        threshold=request.threshold(job.is_clifford),
        noise=noise_of(best.rates, best.table.label, db, best.level, best.machine),
        allowed_failure=request.options.failure,
        failure=min(best.faults.rate, 1.0),
        failure_low=min(best.faults.low, 1.0),
        failure_high=min(best.faults.high, 1.0),
        budget=_budget(job, best),
        log10_zero_states=best.cost.log10_zero_states,
        log10_magic_states=best.cost.log10_magic_states,
        log10_readouts=best.cost.log10_readouts,
        choices=tuple(map(_as_choice, options)),
        notes=(),
        # What is uncertain is which choice is enough. The cost of each is known far better.
        log10_states_low=min(least_states(weighed, job, End.LOW), best.log10_states),
        log10_states_high=most if timed is request else max(most, best.log10_states),
        conservative=request.options.conservative,
        threshold_of=best.table.threshold_of,
        machine=best.machine,
        budget_high={name: item.failure for name, item in at_most.items()},
        logical=logical,
        asked=request.options,
    )
    return Decision(estimate, best, job)


def _budget(job: Job, option: Option) -> dict[str, BudgetItem]:
    model = option.table.model
    budget = model.budget(job, option.level, option.rates)
    if option.refreshes:
        sites = math.ceil(model.refresh_sites * option.refreshes)
        rate = model.refresh_rate(option.rates).first().rate
        budget["refreshes"] = BudgetItem(sites, rate, sites * rate)
    return budget


def _judged(request: Request, option: Option) -> float:
    return option.faults.high if request.options.conservative else option.faults.rate


def _best_of_each_level(request: Request, weighed: Sequence[Candidate]) -> list[Option]:
    """For each protocol and level, the option of its best bank. The cheapest comes first."""
    found = (candidate.option(judged_end(request)) for candidate in weighed)
    return sorted(filter(None, found), key=lambda option: option.log10_states)


def least_states(weighed: Sequence[Candidate], job: Job, end: End) -> float:
    """log10 of the least bill that is enough at that end of the ranges, or inf."""
    cheapest = cheapest_option(weighed, end)
    return math.inf if cheapest is None else cheapest.log10_states_at(job, end)


def _as_choice(option: Option) -> Choice:
    failure, extrapolated = min(option.faults.rate, 1.0), option.faults.extrapolated
    return Choice(option.table.label, option.level, failure, extrapolated, option.log10_states)


def _choose(request: Request, options: Sequence[Option], job: Job, db: float) -> Option:
    for option in options:
        if _judged(request, option) <= request.options.failure:
            return option
    if not (options and request.best_effort):
        _check_sources(request, job, db)
    if options and (request.options.level is not None or request.best_effort):
        return min(options, key=lambda option: _judged(request, option))
    request.check_threshold(db, job.is_clifford, stuck=True)
    if not options and request.counts_waits and request.machine.sources is not None:
        # More sources would not be enough either, and the reason for that is the one to give.
        decide(request.on(squeezing_db=db, sources=None), job.subject)
        size = request.size_name
        raise GKPMBQCError(
            f"{rough_text(request.machine.sources)} sources cannot keep the wires fresh, and with "
            f"more, {size} {request.options.level} still fails too often. Leave out the {size}."
        )
    if not options:
        _refuse_as_not_calibrated(request, db)
    _refuse_as_not_enough(request, options, job, db)


def _check_sources(request: Request, job: Job, db: float) -> None:
    """Raise if more sources are all that a failing machine lacks."""
    given = request.machine.sources
    if given is None or not request.counts_waits:
        return
    free = request.on(squeezing_db=db, sources=None)
    if not is_met(free, job, db):
        return
    fewest, cheapest = fewest_sources(request, job, db), decide(free, job.subject).estimate
    cause = "modes lose too much light while they wait for their neighbours to be made"
    if request.bills_resource:
        cause = (
            "the wires lose their light while they wait for their next vertices, and the sources "
            "cannot keep up with refreshing them"
        )
    message = (
        f"{rough_text(given)} sources are too few at {db:g} dB: {cause}. "
        f"No run works with fewer than {least_count_text(fewest)}, and the least bill takes "
        f"{least_count_text(cheapest.machine.sources or fewest)}. Leave out the sources to get it."
    )
    if request.machine.squeezing_db is None:
        (least,) = least_squeezings(free, job, (judged_end(request),))
        message += f" With any number of sources, it needs {least:g} dB."
    error = TooFewSourcesError(message)
    error.fewest = fewest
    raise error


def _refuse_as_not_calibrated(request: Request, db: float) -> NoReturn:
    named, level, size = request.tables[0], request.options.level, request.size_name
    name = named.short_label
    for test in named.tests if request.machine.is_ideal else ():
        # This raises, and says what is covered.
        named.gate_rate(db, level or named.model.sizes[0], test)
    if level is None:
        raise FailsTooOftenError(
            f"At {db:g} dB{request.with_parts}, every {size} of the {name} protocol fails "
            f"too often to be calibrated. Use better parts. {request.parts_hint}"
        )
    raise GKPMBQCError(
        f"{size.capitalize()} {level} of the {name} protocol is not calibrated at {db:g} dB"
        f"{request.with_parts}. Leave out the {size}, or use more squeezing."
    )


def _refuse_as_not_enough(
    request: Request, options: Sequence[Option], job: Job, db: float
) -> NoReturn:
    named, allowed, size = request.tables[0], request.options.failure, request.size_name
    best = min(options, key=lambda option: _judged(request, option))
    (least,) = least_squeezings(request.on(sources=None), job, (judged_end(request),))
    name = named.short_label
    sentences = [
        f"At {db:g} dB{request.with_parts}, no {size} of the {name} protocol fails less "
        f"often than {allowed:g}: the best, {size} {best.level}, expects "
        f"{_judged(request, best):.2g} logical faults a run.",
        f"The threshold of {named.threshold_of} is {request.threshold(job.is_clifford)}.",
    ]
    if math.isfinite(least):
        sentences.append(f"Use at least {least:g} dB.")
    else:
        sentences.append(f"No squeezing up to {request.highest_db:g} dB is enough.")
        if request.machine.magic_fault and not job.is_clifford:
            sentences.append(FIXED_FACTORIES)
    if not request.machine.is_ideal:
        sentences.append(f"Better parts would help. {request.parts_hint}")
    if any(option.faults.rate <= allowed for option in options):
        sentences.append(
            "This is by the upper end of each rate: conservative=False, or --central, chooses by "
            "its centre."
        )
    raise FailsTooOftenError(" ".join(sentences))


def _least_squeezing(request: Request, job: Job) -> float:
    (least,) = least_squeezings(request, job, (judged_end(request),))
    if math.isfinite(least):
        return least
    named, level, size = request.tables[0], request.options.level, request.size_name
    highest, name = request.highest_db, named.short_label
    _check_sources(request, job, highest)
    request.check_threshold(highest, job.is_clifford, stuck=True)
    which, verb, remedies = f"no {size}", "reaches", ["Allow more failure"]
    if not request.machine.is_ideal:
        remedies.append("use better parts")
    if level is not None:
        which, verb = f"{size} {level}", "does not reach"
        remedies.append(f"use a higher {size}")
    cause = f"{FIXED_FACTORIES} " if request.machine.magic_fault and not job.is_clifford else ""
    raise GKPMBQCError(
        f"Up to {highest:g} dB, where the tables end, {which} of the {name} protocol {verb} "
        f"a failure probability of {request.options.failure:g}{request.with_parts}. "
        f"{cause}{', or '.join(remedies)}."
    )
