"""A whole answer: the choice over a range of layers, with its run time, notes and advice."""

from __future__ import annotations

import math
from dataclasses import replace

from gkp_mbqc._quantities import count_text
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.job import Job
from gkp_mbqc.fault_tolerance.model import Operations
from gkp_mbqc.pattern import Footprint, Pattern
from gkp_mbqc.pattern.compiler import Footprints
from gkp_mbqc.pattern.slots import blocks_of
from gkp_mbqc.resource import ResourceState
from gkp_mbqc.studies.estimation._choices import fewest_sources
from gkp_mbqc.studies.estimation._decision import Decision, decide
from gkp_mbqc.studies.estimation._layers import Modelled, Spread
from gkp_mbqc.studies.estimation._notes import notes_on
from gkp_mbqc.studies.estimation._pace import bursts_of, seconds_to_lose, timing_of
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation._subject import Subject
from gkp_mbqc.studies.estimation.parts import parts_of
from gkp_mbqc.studies.estimation.report import Estimate
from gkp_mbqc.studies.estimation.runtime import (
    Demand,
    Ranged,
    check_time_allowed,
    runtime_of,
)

_MUCH_CHEAPER = math.log10(2)
_STORES_NOTE = (
    "Counts do not say which wires the gates use, so the stores are those that suit every circuit. "
    "A circuit that reuses its wires, as arithmetic does, takes several times less with stores of "
    "its own: estimate the circuit itself to see."
)


def answer(request: Request, subject: Subject) -> Estimate:
    """The estimate with all that goes with it, apart from a loss budget."""
    decision = bill(request, subject)
    found = decision.estimate
    if request.machine.clock_hz is not None or request.machine.ancilla_squeezing_db is not None:
        found = _with_machine(request, subject, decision)
    judged = judged_job(request, subject)
    notes = notes_on(request, found, decision.option.table, judged, decision.job)
    modelled = subject.notes if isinstance(subject, Modelled) else ()
    if found.workload is not None and found.resource.stores is not None:
        modelled += (_STORES_NOTE,)
    caveats = decision.option.table.model.caveats(found.machine.optics)
    advice = (*caveats, *_design_advice(request, subject, found))
    return replace(found, notes=(*modelled, *notes), advice=advice, caveats=tuple(caveats))


def bill(request: Request, subject: Subject) -> Decision:
    """The choice and its bill alone."""
    if not isinstance(subject, Modelled):
        return decide(request, judged_job(request, subject).subject)
    decision = _across(request, subject.asked)
    return decision._replace(estimate=replace(decision.estimate, workload=subject.workload))


def try_bill(request: Request, subject: Subject) -> Estimate | None:
    """None if nothing meets the request."""
    try:
        return bill(request, subject).estimate
    except GKPMBQCError:
        return None


def judged_job(request: Request, subject: Subject) -> Job:
    """What the choice must be enough for."""
    if isinstance(subject, Modelled):
        return Job.of(_judged_footprint(request, subject.asked))
    return Job.of(subject.asked if isinstance(subject, Footprints) else subject)


def _judged_footprint(request: Request, ends: Spread) -> Footprint:
    return ends.high if request.options.conservative else ends.central


def _across(request: Request, ends: Spread) -> Decision:
    """A conservative choice must hold for the most layers, and the bill is for the likeliest."""
    chosen = decide(request, _judged_footprint(request, ends)).estimate
    fixed = replace(request.fixed_to(chosen), best_effort=True)
    free = request.on(squeezing_db=chosen.squeezing_db)
    if request.counts_waits and (request.machine.sources, request.options.seconds) == (None, None):
        # Fewer layers can each take a little more, and one source too few means much refreshing.
        own = decide(fixed.on(sources=None), ends.central).estimate.machine
        fixed = fixed.on(sources=max(own.sources or 1, chosen.machine.sources or 1))
    central = decide(fixed, ends.central)
    fewest = try_bill(free, ends.low)
    likeliest = try_bill(free, ends.central) if request.options.conservative else chosen
    most = chosen if request.options.conservative else try_bill(free, ends.high)
    fixed_low, fixed_high = (try_bill(fixed, end) for end in (ends.low, ends.high))
    # Each end is padded to whole periods of its own, which can change their order.
    layers = [end.resource.layers for end in ends]
    estimate = replace(
        central.estimate,
        threshold=chosen.threshold,
        # The fewest rounds can need more sources than were chosen, and then fail more often.
        failure_low=min((fixed_low or chosen).failure_low, central.estimate.failure_low),
        failure_high=1.0 if fixed_high is None else fixed_high.failure_high,
        log10_states_low=min(
            (fewest or central.estimate).log10_states_low, central.estimate.log10_states_low
        ),
        log10_states_high=math.inf if most is None else most.log10_states_high,
        layers_range=(min(layers), max(layers)) if request.bills_resource else None,
        choices=(likeliest or chosen).choices,
    )
    return central._replace(estimate=estimate)


def _with_machine(request: Request, subject: Subject, decision: Decision) -> Estimate:
    """The ancillas of a run, and with a clock its time and the parts that the machine needs."""
    found, option, job = decision
    each = option.table.model.operations(
        job, option.level, found.squeezing_db, option.machine.optics, option.refreshes
    )
    if each is not None:
        ancillas = found.log10_states + math.log10(each.ancillas) if each.ancillas else -math.inf
        found = replace(found, log10_ancillas=ancillas)
    if request.machine.clock_hz is None:
        return found
    demand = _demand(request, subject, decision, each)
    runtime = runtime_of(found.machine, request.options.seconds, demand)
    if request.counts_waits and request.machine.sources is None and found.meets_target:
        fewest = fewest_sources(
            request.in_any_time(), judged_job(request, subject), found.squeezing_db
        )
        runtime = replace(runtime, fewest_sources=min(fewest, runtime.sources))
    live_modes = demand.timing.live_modes
    parts = None if each is None else parts_of(each, runtime, live_modes, found.machine)
    return replace(found, runtime=runtime, parts=parts)


def _demand(
    request: Request, subject: Subject, decision: Decision, each: Operations | None
) -> Demand:
    found, option, job = decision
    machine, model = found.machine, option.table.model
    assert machine.clock_hz is not None
    jobs = map(Job.of, subject.asked) if isinstance(subject, Modelled) else [job] * 3
    timings = [timing_of(option.table, end, option.level) for end in jobs]
    check_time_allowed(machine, request.options.seconds, timings[0])
    least_wait = machine.round_seconds if model.waits_for_decisions else 1 / machine.clock_hz
    wait_limit = math.inf
    if request.counts_waits:
        wait_limit = float(seconds_to_lose(machine, machine.wait_loss))
    vertices_per_wire = timings[0].groups[0].passes
    if model.bills_resource:
        vertices = job.resource.num_vertices + model.refresh_vertices * option.refreshes
        vertices_per_wire = vertices / job.resource.wires
    return Demand(
        log10_states=Ranged(found.log10_states, found.log10_states_low, found.log10_states_high),
        timing=timings[0],
        shortest_seconds=Ranged(*(timing.shortest_seconds(machine) for timing in timings)),
        # A factory's verdict holds back every state. Passive optics hold only some ports.
        waiting_share=1.0 if each is None or each.inline_gates else each.decision_waits,
        vertices_per_wire=vertices_per_wire,
        bursts=bursts_of(option.table, job),
        least_wait_seconds=least_wait,
        wait_limit_seconds=wait_limit,
        refreshes=option.refreshes,
        useful_sources=option.useful_sources,
    )


def _design_advice(request: Request, subject: Subject, found: Estimate) -> tuple[str, ...]:
    if not request.bills_resource:
        return ()
    other: Subject
    if isinstance(subject, Footprints):
        other, resource = subject.cheapest, subject.cheapest.resource
    elif isinstance(subject, Modelled):
        other = subject._replace(asked=subject.cheapest)
        resource = subject.cheapest.central.resource
    elif found.resource.design == "paper" or (found.resource.slots and not found.resource.stores):
        # With no circuit to pack again, all that is known is that the same layers would do.
        size, slots = (found.resource.wires, found.resource.layers), found.resource.slots
        stores = "auto" if slots else None
        other = resource = ResourceState(
            *size, "compact", None, found.resource.phases, slots, stores
        )
        if not isinstance(subject, ResourceState):
            footprint = subject.footprint if isinstance(subject, Pattern) else subject
            other = replace(footprint, resource=resource)
    else:
        return ()
    if blocks_of(resource) >= blocks_of(found.resource) or request.best_effort:
        return ()
    cheaper = try_bill(request.on(squeezing_db=found.squeezing_db), other)
    if cheaper is None or (saved := found.log10_states - cheaper.log10_states) < _MUCH_CHEAPER:
        return ()
    factor = f"{10**saved:.2g}" if saved < 1 else count_text(saved)
    states = count_text(cheaper.log10_states)
    if resource.stores and isinstance(subject, Footprints | Modelled) and not subject.searched:
        factor, states = f"at least {factor}", f"no more than {states}"
    what, words, flags = "The compact design", 'design="compact"', "--design compact"
    if resource.slots:
        what += " with 1 slot" if resource.slots == 1 else f" with {resource.slots:,} slots"
        words, flags = f"{words}, slots={resource.slots}", f"{flags} --slots {resource.slots}"
    if resource.stores:
        what += " and stores"
        words, flags = f'{words}, stores="auto"', f"{flags} --stores auto"
    return (
        f"{what} would be {factor} times cheaper, at {states} GKP states. Use {words} ({flags}).",
    )
