"""Tables of a design on spiders that were measured on one uneven source.

Each point is put at the *even squeezing* that the rule of `source_equivalence.py` gives it, and an
estimate reads the table by the same rule. So the rule's error cancels on the machine that was
measured. Such a table answers only for sources of that shape.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import Range, Reals
from gkp_mbqc.fault_tolerance.measurements import Measurements, Sampled, Threshold
from gkp_mbqc.fault_tolerance.model import optics_text
from gkp_mbqc.fault_tolerance.results import with_split_allowance
from gkp_mbqc.fault_tolerance.source_equivalence import CHECKED, Shape
from gkp_mbqc.gkp.uneven import is_uneven
from gkp_mbqc.machine.machine import Machine

MEASURABLE = Shape(asymmetry_db=10.0, spread_db=3.0, empty=0.05)
"""The injection's error, which no table measures, is checked against its range up to these."""
SLOPE_AT_HIGH_END = 0.7
"""Past the last point the rule's error no longer cancels, so the upper end of a rate falls only at
this share of the centre's slope."""

_GRID_DB = np.arange(600, 2001) / 100
_CHECKED_BY_SAMPLING = 1e-3

EvenDb = Callable[[Reals], Reals]
"""Gives the even squeezing of one machine at each of its own."""


def is_measurable(machine: Machine) -> bool:
    """Whether tables can be of this machine."""
    return machine.is_ideal or (is_uneven(machine) and not Shape.of(machine).past(MEASURABLE))


def check_measurable(machine: Machine, protocol: str) -> None:
    """Refuse a machine that needs no tables of its own, or can have none."""
    if is_measurable(machine):
        return
    if excess := Shape.of(machine).past(MEASURABLE):
        raise GKPMBQCError(_only_simulated(excess, protocol))
    raise GKPMBQCError(
        f"The tables of {protocol} are measured on the ideal machine, and answer for every other "
        "through the variances of its ports. Only a source with unequal quadratures, a spread or "
        "heralds has tables of its own. Leave out the machine and the loss."
    )


def source_refusal(measured: Machine, machine: Machine, protocol: str) -> str | None:
    """Why tables of one machine cannot answer for the source of another, with the remedy."""
    shape = Shape.of(machine)
    if excess := shape.past(MEASURABLE):
        return _only_simulated(excess, protocol)
    remedy = (
        f"needs tables from gkp-mbqc calibrate --protocol {protocol}. Give that the same "
        "--squeezing or --machine, and --out mine.json. Then estimate with --calibration mine.json."
    )
    if measured.is_ideal:
        excess = shape.past(CHECKED)
        return excess and f"{excess}, so it {remedy}"
    if np.allclose(shape, Shape.of(measured), rtol=1e-6, atol=1e-12):
        return None
    return (
        f"These tables were measured with {optics_text(measured)}, and answer only for a source "
        f"of that shape. Leave out the calibration, unless this one {remedy}"
    )


def _only_simulated(excess: str, protocol: str) -> str:
    return (
        f"{excess} for any tables, so it has no bill. To simulate it, give the same --squeezing "
        f"or --machine to gkp-mbqc threshold --protocol {protocol}."
    )


def moved_grid(even_dbs: Sequence[float], even_db: EvenDb) -> list[float]:
    """The least squeezing that is worth each of these, or else the machine's best."""
    reached = np.maximum.accumulate(even_db(_GRID_DB))
    places = np.searchsorted(reached, even_dbs).clip(max=reached.argmax())
    return sorted(set(_GRID_DB[places].tolist()))


def check_reaches(least_db: float, even_db: EvenDb) -> None:
    """Refuse at once a machine that no squeezing makes worth this even one."""
    if (best := even_db(_GRID_DB).max()) < least_db:
        raise GKPMBQCError(
            f"Up to {_GRID_DB[-1]:g} dB, this machine is at best worth {best:.1f} dB of even "
            "states with no loss, which is not clearly past the threshold. Use better parts, or "
            "more heralds."
        )


def as_even(measured: Measurements, even_db: Callable[[int, Reals], Reals]) -> Measurements:
    """The points and the threshold at their even squeezings, which may depend on the size.

    Splitting reads low when it errs, and no second method checks it here. So the upper end of a
    split rate is raised, the more the lower it is.
    """

    def moved(point: Sampled) -> Sampled:
        (db,) = even_db(point.level, np.array([point.squeezing_db]))
        high = point.high
        if point.method == "split":
            high = with_split_allowance(high, _CHECKED_BY_SAMPLING)
        return point._replace(squeezing_db=float(db), high=high)

    if measured.machine.is_ideal:
        return measured
    ends = even_db(measured.top_level, np.array(measured.threshold))
    return replace(
        measured,
        points={test: tuple(map(moved, points)) for test, points in measured.points.items()},
        threshold=Threshold(*ends.tolist()),
    )


def error_left(variances: Range, of_asked: Reals, of_measured: Reals) -> Range:
    """The rule's variances, with only the part of its error that does not cancel.

    Loss adds the same to every state, and so makes the source less uneven. The two arrays are a
    port's variance at the mean squeezing, on the machine that is asked for and on the measured one.
    The error is taken to go as the square of the source's share in that.
    """
    ratio = np.minimum(of_asked / of_measured, of_measured / of_asked)
    return variances.map(lambda end: variances.centre * (end / variances.centre) ** (1 - ratio**2))


def table_caveats(measured: Machine) -> list[str]:
    """What a report must say of tables that were measured on this machine."""
    if measured.is_ideal:
        return []
    return [
        "These tables were measured on this source. Splitting alone stands behind their rare "
        "rates, with no second method, so their ranges are widened. Past the last point the upper "
        f"end falls at only {SLOPE_AT_HIGH_END:.0%} of the slope. More --effort measures further."
    ]
