"""What loss does to the 7-qubit protocols: an equivalent squeezing, and the most that is borne."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from gkp_mbqc._checks import check_choice, check_integer, check_real
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import Range
from gkp_mbqc.fault_tolerance.protocols.protocol import MAX_LEVEL, Protocol, get_protocol
from gkp_mbqc.fault_tolerance.seven_qubit.equivalent import (
    SPAN_DB,
    TESTS,
    EquivalentSqueezing,
    equivalent_db,
    threshold_variances,
)
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case
from gkp_mbqc.fault_tolerance.seven_qubit.noise import Noise
from gkp_mbqc.fault_tolerance.seven_qubit.wording import missing_fit
from gkp_mbqc.machine.coverage import squeezing_of, with_least_wait
from gkp_mbqc.machine.files import MachineLike, with_source
from gkp_mbqc.machine.hardware import PARTS, Hardware, HardwareLike
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.source import SqueezingLike
from gkp_mbqc.machine.squeezing import db_to_variance
from gkp_mbqc.studies.calibration.tables import read_calibration

_LEAST_LOSS, _HALVINGS = 1e-7, 14  # They find a loss to 0.1% of itself.


class ToleratedLoss(NamedTuple):
    """The two shares that one part's threshold lies between.

    Attributes:
        low: The threshold if the fit, and the range of the threshold with no loss, are both at
            their worst.
        high: The same at their best.
    """

    low: float
    high: float


def equivalent_squeezing(
    hardware: HardwareLike = None,
    protocol: str | Protocol = "practical",
    squeezing_db: SqueezingLike | None = None,
    level: int | None = None,
    test: str = "resource",
    *,
    machine: MachineLike = None,
) -> EquivalentSqueezing:
    """The squeezing at which an ideal machine fails as often as this hardware or machine does.

    It is exact for source loss. For the other parts it is a fit to simulations, and its range is
    that fit's measured error. The fit was made where the level works, so a figure far below the
    threshold says only that it does not.

    Args:
        hardware: The photon loss of each part.
        protocol: "practical", or one of its variants with chains that the estimator chooses among.
        squeezing_db: Of every source, from 6 to 20, or a `GKPSource`. None takes the machine's.
        level: The concatenation level, which must be given. A variant with chains goes up to 4.
        test: `resource`, `magic`, `ccz` or `toffoli`.
        machine: A `Machine`, a preset's name or a machine file. `hardware` overrides its losses.
            Its wires wait only for its `wait_loss`.

    Raises:
        GKPMBQCError: If an argument is out of range, or the protocol has no fit.

    Examples:
        >>> print(equivalent_squeezing("source=1%", "practical", 13, level=2))
        11.54 dB [11.54, 11.54]
    """
    given_db, whole = with_source(squeezing_db, machine, hardware)
    protocol = get_protocol(protocol)
    if reason := missing_fit(protocol, whole.optics):
        raise GKPMBQCError(reason)
    if given_db is None:
        given_db = whole.squeezing_db
    db = check_real("The squeezing in dB", given_db, *SPAN_DB)
    # Chains never renew their modes, so the levels that were matched say nothing of higher ones.
    top = protocol.l0 if protocol.encoder == "chain" else MAX_LEVEL
    case = Case(protocol, check_choice("test", test, TESTS), check_integer("level", level, 0, top))
    if test != "resource":
        _check_no_faults(whole)
    return equivalent_db(case, Noise.of(whole, db))


def tolerated_loss(
    part: str,
    squeezing_db: SqueezingLike | None = None,
    hardware: HardwareLike = None,
    *,
    machine: MachineLike = None,
) -> ToleratedLoss:
    """The loss in one part at which a whole computation on `practical` reaches its threshold.

    No long circuit runs there. For what one circuit allows, use `estimate(..., loss_budget=True)`.

    Args:
        part: source, gate, switch, delay or detector.
        squeezing_db: Of every source, from 6 to 20, or a `GKPSource`. None takes the machine's.
        hardware: The loss of the other parts, and where the amplifiers are.
        machine: A `Machine`, a preset's name or a machine file. `hardware` overrides its losses.
            A switch's loss is then that of one stage of its bank. If it has a clock, its wires
            wait the least that they can, which is one round.

    Raises:
        GKPMBQCError: If an argument is out of range.

    Examples:
        >>> print(f"{tolerated_loss('source', 12).low:.1%}")
        2.2%
    """
    part = check_choice("part", part, PARTS)
    given_db, whole = with_source(squeezing_db, machine, hardware)
    db = check_real(
        "The squeezing in dB", squeezing_of(whole, given_db, "A tolerated loss"), *SPAN_DB
    )
    others, table = whole.hardware, read_calibration().table("practical")
    table.check_answers_for(whole)
    _check_no_faults(whole)
    lossless = table.model.threshold(table.machine, clifford=False)
    surely_below, maybe_below = db_to_variance(lossless.high), db_to_variance(lossless.low)

    def variances(hardware: Hardware) -> Range:
        if machine is None:
            _, lossy = with_source(squeezing_db, None, hardware)
            return threshold_variances(lossy, db)
        lossy = whole.replace(fibre_db_per_km=None, sources=None, **hardware.to_dict())
        return threshold_variances(with_least_wait(lossy).optics, db)

    return ToleratedLoss(
        low=most_loss(lambda lossy: variances(lossy).high[0] <= surely_below, others, part),
        high=most_loss(lambda lossy: variances(lossy).low[0] <= maybe_below, others, part),
    )


def _check_no_faults(machine: Machine) -> None:
    if machine.magic_fault:
        raise GKPMBQCError(
            "A source's magic_fault equals no squeezing and no loss. Leave it out, or use an "
            "estimate, which counts it."
        )


def most_loss(works: Callable[[Hardware], bool], others: Hardware, part: str) -> float:
    """The most loss in one part at which `works` holds, by bisection. It is 0 if none does."""

    def holds(loss: float) -> bool:
        return works(others.replace(**{f"{part}_loss": loss}))

    if not holds(_LEAST_LOSS):
        return 0.0
    low, high = _LEAST_LOSS, 1.0
    for _ in range(_HALVINGS):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
