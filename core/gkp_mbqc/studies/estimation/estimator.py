"""From a circuit and a machine to a level, a post-selection and a bill of GKP states."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from gkp_mbqc._files import PathLike
from gkp_mbqc.circuit import Circuit
from gkp_mbqc.fault_tolerance.registry import ProtocolLike
from gkp_mbqc.machine.files import MachineLike
from gkp_mbqc.machine.hardware import HardwareLike
from gkp_mbqc.machine.source import SqueezingLike
from gkp_mbqc.pattern import Footprint, Pattern
from gkp_mbqc.pattern.compiler import Footprints
from gkp_mbqc.resource import ResourceState
from gkp_mbqc.resource.ladder import StoresLike
from gkp_mbqc.resource.networks import NetworkLike
from gkp_mbqc.studies.calibration.tables import Calibration
from gkp_mbqc.studies.estimation._answer import answer, try_bill
from gkp_mbqc.studies.estimation._layers import Modelled
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation._slot_choice import with_cheapest_slots, with_cheapest_stores
from gkp_mbqc.studies.estimation._subject import Subject, subject_of
from gkp_mbqc.studies.estimation._worthwhile import worthwhile_db
from gkp_mbqc.studies.estimation.loss_budget import answer_with_budget
from gkp_mbqc.studies.estimation.options import DEFAULT_FAILURE, DEFAULT_PROTOCOL
from gkp_mbqc.studies.estimation.report import Estimate, Worthwhile
from gkp_mbqc.studies.estimation.workload import Workload


def estimate(
    circuit: Circuit | Pattern | Footprint | ResourceState | Workload | Any = None,
    squeezing_db: SqueezingLike | str | None = None,
    failure: float = DEFAULT_FAILURE,
    protocol: ProtocolLike = DEFAULT_PROTOCOL,
    *,
    level: int | None = None,
    conservative: bool = True,
    magic_ratio: float | None = None,
    wires: int | None = None,
    layers: int | None = None,
    design: str | None = None,
    network: NetworkLike = None,
    schedule: str | None = None,
    epsilon: float | None = None,
    slots: int | str | None = None,
    stores: StoresLike = None,
    calibration: Calibration | PathLike | None = None,
    clock_hz: float | None = None,
    reaction_seconds: float | None = None,
    sources: float | None = None,
    seconds: float | None = None,
    hardware: HardwareLike = None,
    fibre_db_per_km: float | None = None,
    loss_budget: bool = False,
    machine: MachineLike = None,
) -> Estimate:
    """Find the level and post-selection that run a circuit with the fewest GKP states.

    The resource is made by Protocol 1 of the paper (Section IV C), and its failure is the sum of
    the rates of `calibrated_noise` over all its vertices and hyperedges.

    Args:
        circuit: A circuit, a compiled pattern, a bare resource, or an algorithm's counts as a
            `Workload` or anything that `Workload.of` reads. Or give `wires` and `layers`.
        squeezing_db: The squeezing of every source, or a `GKPSource`. None takes the machine's.
            With none there, or with "least", it finds the least that works, to 0.01 dB, for the
            shape of the machine's source. It then gives one that is `worthwhile` too.
        failure: The allowed probability of any logical fault in one run, between 0 and 1.
        protocol: "practical", "lean", "paper", "passive", "surface" or "surface_active". A variant
            such as "direct50" or "practical,l0=4", or a `Protocol`, fixes the post-selection too.
        level: Fixes the level, or the distance. With a squeezing too, the result may miss
            `failure`, and says so.
        conservative: Choose by the upper end of each rate's range. False chooses by its centre.
        magic_ratio: Assume that a |pi/8> state fails this many times as often as a logical gate,
            in place of the measured rates of magic and CCZ states.
        wires: With `layers`, the size of a resource whose circuit is too large to build.
        layers: See `wires`.
        design: As for `compile_pattern`, like `network`, `schedule`, `epsilon`, `slots` and
            `stores`. Counts take the cheapest design, slots and stores, unless a design or slots
            are named.
        calibration: Tables or their file, in place of those that ship with the package.
        clock_hz: The GKP states that one source makes in a second. With one of the next three, it
            gives the estimate a `runtime`.
        reaction_seconds: The time from a readout to a basis that depends on it.
        sources: The sources that the machine has. With none and no `seconds`, it gets the fewest
            that give the shortest run, or on a `machine` whose waits lose light, the fewest that
            give the least bill.
        seconds: The time allowed for one run, from which the sources follow.
        hardware: The photon loss of each part. It acts through `equivalent_squeezing`, unless the
            tables were measured with it. None is the tables' own, which by default is no loss.
        fibre_db_per_km: The attenuation of the fibre in which modes wait for decisions, and wires
            for their next vertices. Both losses enter the failure.
        loss_budget: Also find the most loss that each part may have, as `Estimate.loss_budget`.
            Hardware that fails then gets an estimate that misses `failure`, with the worst part
            named in its advice.
        machine: A `Machine`, a preset's name or a machine file. Any argument above that describes
            the machine overrides that one value. With none, gates and switches are ideal.

    Raises:
        BelowThresholdError: If the squeezing is below the protocol's threshold.
        TooFewSourcesError: If the sources cannot keep the waiting wires fresh.
        GKPMBQCError: If an argument is out of range, the squeezing is outside the tables, or no
            level reaches `failure`.

    Examples:
        >>> found = estimate(wires=30, layers=1000, squeezing_db=13)
        >>> found.level, found.meets_target
        (2, True)
    """
    arguments = dict(locals())
    request = Request.among(arguments)
    return estimate_for(request, subject_of(circuit, arguments, request))


def estimate_for(request: Request, subject: Subject) -> Estimate:
    """The estimate itself, which the function and the command share."""
    shaped = with_cheapest_shape(request, subject)
    if request.options.loss_budget:
        return answer_with_budget(request, shaped)
    found = answer(request, shaped)
    if request.machine.squeezing_db is not None or request.options.level is not None:
        return found

    there = request.on(squeezing_db=worthwhile_db(request, shaped, found))
    better = try_bill(there, with_cheapest_shape(there, subject)) or found
    worthwhile = Worthwhile(better.squeezing_db, better.protocol, better.level, better.log10_states)
    return replace(found, worthwhile=worthwhile)


def with_cheapest_shape(request: Request, subject: Subject) -> Subject:
    """The subject with those slots and stores, if they are open, that give the least bill."""
    if isinstance(subject, Modelled):
        subject = with_cheapest_slots(subject, partial(try_bill, request))
    if request.counts_waits and isinstance(subject, Modelled | Footprints):
        subject = with_cheapest_stores(subject, partial(try_bill, request))
    return subject
