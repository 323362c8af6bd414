"""Weighs every choice of protocol, level, bank and wait for one resource on one machine."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.curves import Curve, End, GateRate, Reals
from gkp_mbqc.fault_tolerance.job import Job
from gkp_mbqc.fault_tolerance.model import RunCost, SiteRates
from gkp_mbqc.machine import Machine
from gkp_mbqc.studies.calibration.tables import ProtocolTable
from gkp_mbqc.studies.estimation._pace import Pace, bursts_of, seconds_to_lose, timing_of
from gkp_mbqc.studies.estimation._request import Request
from gkp_mbqc.studies.estimation.runtime import MOST_DIGITS

BANKS = (4, 8, 16, 32, 64, 128, 256, 512)
"""The banks to choose among. Each is the largest for its number of stages."""
_STEPS_PER_DB, _COARSE_STEPS = 100, 32
_MOST_SOURCES_DIGITS, _HALVINGS = 100, 18

_Mask: TypeAlias = NDArray[np.bool_]


class Option(NamedTuple):
    """One way to run a resource.

    Attributes:
        table: The protocol's table.
        level: The level.
        machine: The machine, with its squeezing, bank and wait as chosen.
        rates: The fault rate of each kind of site.
        faults: The mean number of faults in a run.
        cost: The states and readouts of a run.
        refreshes: The teleportations of waiting wires, which `faults` and `cost` include.
        useful_sources: The fewest sources for the shortest run, if waits are counted.
    """

    table: ProtocolTable
    level: int
    machine: Machine
    rates: SiteRates
    faults: GateRate
    cost: RunCost
    refreshes: float = 0.0
    useful_sources: int | None = None

    @property
    def log10_states(self) -> float:
        return self.cost.log10_states

    def log10_states_at(self, job: Job, end: End) -> float:
        """The states at one end of what its model's cost may stand for."""
        model, db = self.table.model, self.machine.squeezing_db
        assert db is not None
        run = job, self.level, db, self.machine.optics
        low, high = model.cost_range(*run)
        return self.log10_states + (
            (low if end == End.LOW else high) - model.cost(*run).log10_states
        )


class _Runs(NamedTuple):
    """A candidate's run in each of its columns. `possible` is False where there is none."""

    sources: Reals
    refreshes: Reals
    faults: Curve
    possible: _Mask


class Candidate:
    """A protocol and a level, on the same machine with each of some banks.

    Its `rates` have a column for each limit on a wait with the first bank, then with the next.
    """

    def __init__(
        self,
        request: Request,
        job: Job,
        table: ProtocolTable,
        level: int,
        machines: Sequence[Machine],
        rates: SiteRates,
    ) -> None:
        self.table, self.level = table, level
        self._request, self._job, self._machines, self._rates = request, job, machines, rates
        self.unrefreshed_faults = self._faults(rates)
        self._waits_a_bank = len(rates.gate.centre) // len(machines)

    def is_enough(self, end: End, sources: float | None = None) -> bool:
        """Whether some run meets the allowed failure at that end of the rates' range."""
        allowed, faults = self._request.options.failure, self.unrefreshed_faults
        if not (faults.covered & (faults.at(end) <= allowed)).any():
            return False
        if not self._request.counts_waits:
            return True
        runs = self._runs if sources is None else self._runs_on(sources)
        return bool((runs.possible & (runs.faults.at(end) <= allowed)).any())

    def option(self, end: End) -> Option | None:
        """The cheapest run that is enough, or else the least bad. None if there is no run."""
        if not self._request.counts_waits:
            faults = self.unrefreshed_faults
            if len(self._machines) == 1:  # Most estimates have nothing to choose here.
                machine, cost = self._machines[0], self._costs[0]
                return Option(self.table, self.level, machine, self._rates, faults.first(), cost)
            column = self._best(faults.at(end), faults.covered, self._log10_states)
            rates, faults = self._rates.column(column), faults.select([column])
            machine, cost = self._machines[column], self._costs[column]
            return Option(self.table, self.level, machine, rates, faults.first(), cost)
        if (pace := self._pace) is None or not (runs := self._runs).possible.any():
            return None
        states = pace.states + runs.refreshes * pace.refresh_states
        column = self._best(
            runs.faults.at(end), runs.possible, states, runs.refreshes, runs.sources
        )
        bank, wait = divmod(column, self._waits_a_bank)
        rates, refreshes = self._rates.column(column), float(runs.refreshes[column])
        wait_loss, sources = self._request.wait_losses[wait], int(runs.sources[column])
        return Option(
            self.table,
            self.level,
            self._machines[bank].replace(wait_loss=wait_loss, sources=sources),
            rates,
            runs.faults.select([column]).first(),
            self._costs[bank].plus(refreshes, self._refresh_costs[bank]),
            refreshes,
            int(pace.sources_for_shortest_run()[column]),
        )

    def _best(self, faults: Reals, possible: _Mask, *expenses: Reals) -> int:
        """The column that misses the allowed failure by least. Each expense in turn breaks ties."""
        judged = np.where(possible, faults, np.inf)
        excess = np.maximum(judged - self._request.options.failure, 0)
        return int(np.lexsort((judged, *reversed(expenses), excess))[0])

    def _faults(self, rates: SiteRates, refreshes: Reals | None = None) -> Curve:
        return self.table.model.faults(self._job, self.level, rates, refreshes)

    @cached_property
    def _costs(self) -> list[RunCost]:
        cost = self.table.model.cost
        return [cost(self._job, self.level, self._db, one.optics) for one in self._machines]

    @cached_property
    def _refresh_costs(self) -> list[RunCost]:
        cost = self.table.model.refresh_cost
        return [cost(self.level, self._db, one.optics) for one in self._machines]

    @cached_property
    def _log10_states(self) -> Reals:
        return self._by_column(self._costs)

    def _by_column(self, costs: Sequence[RunCost]) -> Reals:
        """log10 of the states in each bank's cost, repeated for each of its waits."""
        return np.repeat([cost.log10_states for cost in costs], self._waits_a_bank)

    @property
    def _db(self) -> float:
        squeezing_db = self._machines[0].squeezing_db
        assert squeezing_db is not None
        return squeezing_db

    @cached_property
    def _pace(self) -> Pace | None:
        """None if no machine could make the states."""
        machine = self._request.machine
        if self._log10_states.max() > MOST_DIGITS / 4 or machine.clock_hz is None:
            return None
        timing = timing_of(self.table, self._job, self.level)
        return Pace(
            10**self._log10_states,
            10 ** self._by_column(self._refresh_costs),
            timing.groups,
            timing.shortest_seconds(machine),
            np.tile(seconds_to_lose(machine, self._request.wait_losses), len(self._machines)),
            machine.clock_hz,
            bursts_of(self.table, self._job),
        )

    @cached_property
    def _runs(self) -> _Runs:
        return self._runs_on(self._request.machine.sources)

    def _runs_on(self, given_sources: float | None) -> _Runs:
        pace, faults = self._pace, self.unrefreshed_faults
        if pace is None:
            nothing = np.zeros(len(faults.covered))
            return _Runs(nothing, nothing, faults, nothing > 0)
        in_time = np.zeros(len(pace.limits))
        if (seconds := self._request.options.seconds) is not None:
            in_time = pace.sources_within(max(seconds, pace.shortest_seconds))
        if given_sources is not None:
            sources = np.full(len(pace.limits), float(given_sources))
        elif self._request.fastest:
            sources = pace.sources_for_shortest_run()
        else:
            sources = np.maximum(pace.sources_for_least_bill(), in_time)
        refreshes = pace.refreshes(sources)
        keeps_up = np.isfinite(refreshes) & (sources >= in_time)
        faults = self._faults(self._rates, np.where(keeps_up, refreshes, 0))
        return _Runs(sources, refreshes, faults, keeps_up & faults.covered)


def judged_end(request: Request) -> End:
    """The end of each rate's range that must meet the allowed failure."""
    return End.HIGH if request.options.conservative else End.CENTRE


def candidates(request: Request, job: Job, db: float) -> Iterator[Candidate]:
    """Every protocol and level whose rates the tables cover at this squeezing."""
    waits = request.wait_losses if request.counts_waits else request.machine.wait_loss
    for table, level, machines, rates in _rates(request.on(squeezing_db=db), job, db, waits):
        candidate = Candidate(request, job, table, level, machines, rates)
        if candidate.unrefreshed_faults.covered.any():
            yield candidate


def cheapest_option(weighed: Iterable[Candidate], end: End) -> Option | None:
    """The run with the fewest states, among those that are enough at that end of the ranges."""
    options = (candidate.option(end) for candidate in weighed if candidate.is_enough(end))
    return min(filter(None, options), key=lambda option: option.log10_states, default=None)


def is_met(request: Request, job: Job, db: float, end: End | None = None) -> bool:
    """Whether some choice fails no more often than is allowed."""
    if db < request.floor_db(job.is_clifford):
        return False
    end = judged_end(request) if end is None else end
    return any(candidate.is_enough(end) for candidate in candidates(request, job, db))


def least_squeezings(request: Request, job: Job, ends: tuple[End, ...]) -> list[float]:
    """The least squeezing that works at each of these ends of the rates' range, or inf."""
    lowest, highest = request.floor_db(job.is_clifford), request.highest_db
    if lowest > highest:
        return [math.inf] * len(ends)
    grid = np.arange(round(lowest * _STEPS_PER_DB), highest * _STEPS_PER_DB + 1) / _STEPS_PER_DB
    if len(_with_each_bank(request.machine)) > 1:  # Every bank at every step would be slow.
        works = _works_from_some_step_on(request, job, grid, ends)
    else:
        works = _works(request, job, grid, ends)
    return [_least_with_waits(request, job, grid[works[end]].tolist(), end) for end in ends]


def fewest_sources(request: Request, job: Job, db: float) -> int:
    """The fewest sources with which any choice is enough in the time allowed, whatever its bill."""
    end = judged_end(request)
    hopeful = [c for c in candidates(request.on(sources=None), job, db) if c.is_enough(end)]
    too_few, enough = 0.0, float(_MOST_SOURCES_DIGITS)
    for _ in range(_HALVINGS):
        digits = (too_few + enough) / 2
        if working := [c for c in hopeful if c.is_enough(end, math.ceil(10**digits))]:
            hopeful, enough = working, digits
        else:
            too_few = digits
    return math.ceil(math.pow(10, enough))


def with_sources_for_time(request: Request, job: Job, db: float) -> Request:
    """The request with the fewest sources that work in its time allowed, if it has one.

    That run may end early, since a longer one would fail through all its refreshing.
    """
    is_open = request.options.seconds is not None and request.machine.sources is None
    if is_open and request.counts_waits and is_met(request, job, db):
        return request.on(sources=fewest_sources(request, job, db))
    return request


def _works(request: Request, job: Job, grid: Reals, ends: Sequence[End]) -> dict[End, _Mask]:
    """The squeezings at which some choice is enough, with the shortest wait and no refreshing."""
    machine = request.machine
    shortest_wait = request.wait_losses[0] if request.counts_waits else machine.wait_loss
    works = {end: np.zeros(len(grid), bool) for end in ends}
    for table, size, _, rates in _rates(request, job, grid, shortest_wait):
        faults = table.model.faults(job, size, rates)
        for end in ends:
            is_enough = faults.covered & (faults.at(end) <= request.options.failure)
            works[end] |= is_enough.reshape(-1, len(grid)).any(axis=0)
    return works


def _works_from_some_step_on(
    request: Request, job: Job, grid: Reals, ends: Sequence[End]
) -> dict[End, _Mask]:
    """As `_works`, since more squeezing does no harm: in coarse steps, and then in fine ones."""
    coarse = grid[::-_COARSE_STEPS]
    roughly = _works(request, job, coarse, ends)
    firsts = np.array([coarse[roughly[end]].min(initial=np.inf) for end in ends])
    steps_before = np.rint((firsts[:, None] - grid) * _STEPS_PER_DB)
    fine = grid[((steps_before >= 0) & (steps_before < _COARSE_STEPS)).any(axis=0)]
    if not fine.size:
        return {end: np.zeros(len(grid), bool) for end in ends}
    closely = _works(request, job, fine, ends)
    return {end: grid >= fine[closely[end]].min(initial=np.inf) for end in ends}


def _least_with_waits(request: Request, job: Job, hopeful: list[float], end: End) -> float:
    """The `hopeful` squeezings work with the shortest wait and no refreshing."""

    def works(db: float) -> bool:
        return is_met(request, job, db, end)

    first = 0
    if hopeful and request.counts_waits and not works(hopeful[0]):
        first = bisect_left(hopeful, True, lo=1, key=works)
    return hopeful[first] if first < len(hopeful) else math.inf


def _rates(
    request: Request, job: Job, db: Reals | float, wait_loss: Reals | float
) -> Iterator[tuple[ProtocolTable, int, list[Machine], SiteRates]]:
    options, machines = request.options, _with_each_bank(request.machine)
    for table in request.tables:
        first = 0 if table is request.tables[0] else table.first_level
        sizes = [n for n in table.model.sizes if n >= first and options.level in (None, n)]
        usable = [machine for machine in machines if not table.model.refusal(machine.optics)]
        rates_of = partial(
            table.model.site_rates_on_each,
            squeezing_db=db,
            machines=[machine.optics for machine in usable],
            ccz_used=job.ccz_used,
            magic_ratio=options.magic_ratio,
        )
        stretch = table.model.wait_stretch(job) if request.counts_waits else 1
        for size in sizes if usable else ():
            if (rates := rates_of(size, wait_loss=wait_loss)) is None:
                continue
            if stretch > 1 and (longer := rates_of(size, wait_loss=1 - (1 - wait_loss) ** stretch)):
                rates = rates.with_upper_ends_of(longer)
            yield table, size, usable, rates


@lru_cache(maxsize=64)
def _with_each_bank(machine: Machine) -> tuple[Machine, ...]:
    """A small bank may be the cheapest, so lossless switches keep that choice and add one."""
    if machine.bank is not None or machine.is_ideal:
        return (machine,)
    banked = tuple(machine.replace(bank=bank) for bank in BANKS)
    return banked if machine.switch_loss else (machine, *banked)
