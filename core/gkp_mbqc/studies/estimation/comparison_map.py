"""Which architecture is cheapest, at one point or over squeezing and loss."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

from gkp_mbqc._checks import check_choice, check_progress, check_real, one_or_many
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.machine import Machine
from gkp_mbqc.studies.estimation._answer import answer, try_bill
from gkp_mbqc.studies.estimation._entries import Entry
from gkp_mbqc.studies.estimation.estimator import with_cheapest_shape
from gkp_mbqc.studies.estimation.runtime import MOST_DIGITS

_SQUEEZINGS_DB = range(10, 19)
_LOSSES = (0, 0.01, 0.02, 0.03, 0.04, 0.05)
_SHARED_PARTS = ("detector", "source")
_MOST_POINTS = 10_000


class Bill(NamedTuple):
    """log10 of a run's GKP states, with its range. Inf stands for a run that fails."""

    low: float = math.inf
    centre: float = math.inf
    high: float = math.inf


class Standing(NamedTuple):
    """The outcome of one comparison.

    Attributes:
        cheapest: The protocol with the fewest states, or None if none works.
        rivals: The others whose ranges reach down into its range.
        log10_states: log10 of its states.
    """

    cheapest: str | None = None
    rivals: tuple[str, ...] = ()
    log10_states: float = math.inf

    @staticmethod
    def among(bills: Mapping[str, Bill]) -> Standing:
        """One that fails by the upper end of its rates is still a rival, if its lower end works."""
        working = [label for label, bill in bills.items() if math.isfinite(bill.centre)]
        if not working:
            return Standing()
        cheapest = min(working, key=lambda label: bills[label].centre)
        rivals = tuple(
            label
            for label, bill in bills.items()
            if label != cheapest and math.isfinite(bill.low) and bill.low <= bills[cheapest].high
        )
        return Standing(cheapest, rivals, bills[cheapest].centre)


@dataclass(frozen=True)
class CheapestMap:
    """The cheapest architecture over squeezing and loss. `Comparison.map` makes one.

    Attributes:
        squeezings_db: In rising order.
        losses: In rising order, as shares of the light.
        part: The part that loses them.
        protocols: Those that were weighed.
        standings: The outcome at each (squeezing, loss).
        caption: A sentence each for the workload, and for the machine's other parts.
    """

    squeezings_db: tuple[float, ...]
    losses: tuple[float, ...]
    part: str
    protocols: tuple[str, ...]
    standings: Mapping[tuple[float, float], Standing]
    caption: str


def cheapest_map(
    entries: Mapping[str, Entry],
    machine: Machine,
    squeezings_db: Iterable[float] | None,
    losses: Iterable[float] | None,
    part: str,
    progress: Callable[[float, float], None] | None,
) -> CheapestMap:
    check_progress(progress, "(points done, points in all)")
    check_choice("part", part, _SHARED_PARTS)
    dbs = _axis("squeezings_db", _SQUEEZINGS_DB if squeezings_db is None else squeezings_db, 100)
    shares = _axis("losses", _LOSSES if losses is None else losses, 0.99)
    if (points := len(dbs) * len(shares)) > _MOST_POINTS:
        raise LimitError(f"A map takes up to {_MOST_POINTS:,} points, not {points:,}. Give fewer.")
    standings = {}
    for done, (db, loss) in enumerate(product(dbs, shares)):
        if progress is not None:
            progress(done, points)
        changes = {"squeezing_db": db, f"{part}_loss": loss}
        moved = {k: one._replace(request=one.request.on(**changes)) for k, one in entries.items()}
        standings[db, loss] = Standing.among({label: _bill(one) for label, one in moved.items()})
    return CheapestMap(
        dbs, shares, part, tuple(entries), standings, _caption(entries, machine, part)
    )


def _caption(entries: Mapping[str, Entry], machine: Machine, part: str) -> str:
    fixed = machine.replace(squeezing_db=None, **{f"{part}_loss": 0})
    others = "are ideal" if fixed == Machine() else f"are fixed: {fixed}"
    of_machine = f"The machine's other parts {others}."
    if (entry := next(iter(entries.values()), None)) is None:
        return of_machine
    failure = entry.request.options.failure
    return f"A run has {entry.workload_text()}, and a failure of at most {failure:g}. {of_machine}"


def _axis(name: str, values: Iterable[float], most: float) -> tuple[float, ...]:
    listed = list(one_or_many(values))
    if not listed:
        raise GKPMBQCError(f"{name} is empty. Give at least one value.")
    return tuple(sorted({check_real(f"Each of {name}", value, 0, most) for value in listed}))


def _bill(entry: Entry) -> Bill:
    """The figures of a `Row`, with none of its words."""
    request = entry.request
    try:
        request.tables[0].check_answers_for(request.machine)
        request.check_squeezing()
    except GKPMBQCError:
        return Bill()
    if math.isinf(hopeful := entry.hopeful_log10_states()):
        return Bill()
    subject = with_cheapest_shape(*entry)
    found = try_bill(request, subject)
    if found is None or not found.meets_target:
        return Bill(low=hopeful)
    if request.options.seconds is not None or found.log10_states > MOST_DIGITS:
        try:
            answer(request, subject)  # Its run time may yet be refused.
        except GKPMBQCError:
            return Bill(low=hopeful)
    return Bill(found.log10_states_low, found.log10_states, found.log10_states_high)
