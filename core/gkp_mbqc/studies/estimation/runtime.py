"""From a bill of GKP states to a run time and a number of sources."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from gkp_mbqc._quantities import duration_text, least_duration_text
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.job import Timing
from gkp_mbqc.machine import Machine
from gkp_mbqc.studies.estimation._bursts import Bursts

MOST_DIGITS = 200
"""Of a count of states that gets a run time. It keeps every product within a float's range."""


class TooLittleTimeError(GKPMBQCError):
    """The rounds of measurement alone take longer than is allowed."""


@dataclass(frozen=True)
class Runtime:
    """How long one run takes on a machine, and how large that machine is.

    Attributes:
        clock_hz: The GKP states that one source makes in a second.
        reaction_seconds: The time from a readout to a basis that depends on it.
        sources: The sources of GKP states, |0> and |pi/8> together.
        seconds: The time for one run.
        limited_by: "sources" if more of them would shorten the run. Otherwise "reaction", or
            "clock" if a tick is longer than the reaction time.
        seconds_range: The ends of `seconds` over the estimate's ranges of states and of rounds.
        sources_range: The same for `sources`, if they were chosen to meet a given time.
        shortest_seconds: The time with any number of sources: one reaction for each round.
        shortest_range: Its ends, over the range of the rounds.
        useful_sources: The fewest sources that reach that time. More would stand idle. With stores
            they come within 5% of it.
        delay_modes: The modes held in delay lines at once: a block for each wire, and those of the
            states made in one reaction time that wait for a decision.
        wait_seconds: The mean time for which a wire's block is held before its next vertex.
        longest_wait_seconds: The longest such time, which is one pass over the wires unless they
            are refreshed, and at least a round.
        refreshes: How often a waiting wire is teleported onto fresh blocks in one run.
        fewest_sources: The fewest that keep the wires fresh, whatever the bill and the time then
            are. It is found if waits lose light, and the estimate chose the sources.
    """

    clock_hz: float
    reaction_seconds: float
    sources: int
    seconds: float
    limited_by: str
    seconds_range: tuple[float, float]
    sources_range: tuple[float, float]
    shortest_seconds: float
    shortest_range: tuple[float, float]
    useful_sources: int
    delay_modes: int
    wait_seconds: float
    longest_wait_seconds: float = 0.0
    refreshes: float = 0.0
    fewest_sources: int | None = None


class Ranged(NamedTuple):
    """A figure and the two ends of its range."""

    centre: float
    low: float
    high: float


class Demand(NamedTuple):
    """What one run asks of a machine.

    Attributes:
        log10_states: All its GKP states, with those that refresh wires.
        timing: Its rounds of measurement, and what waits between them.
        shortest_seconds: The time that those rounds take.
        waiting_share: The share of its states that wait for a decision.
        vertices_per_wire: The mean number of vertices on a wire, with those that refresh it.
        bursts: How unevenly the states fall between the rounds.
        least_wait_seconds: No wait is shorter.
        wait_limit_seconds: The wait after which a wire is refreshed.
        refreshes: The teleportations that this takes.
        useful_sources: The fewest sources for the shortest run, where refreshing moves that.
    """

    log10_states: Ranged
    timing: Timing
    shortest_seconds: Ranged
    waiting_share: float
    vertices_per_wire: float
    bursts: Bursts
    least_wait_seconds: float
    wait_limit_seconds: float
    refreshes: float
    useful_sources: int | None


def check_timing(machine: Machine, seconds: float | None) -> None:
    """Refuse a clock, sources and times that do not fix one run time."""
    if machine.clock_hz is None:
        if (machine.reaction_seconds, machine.sources, seconds) != (None, None, None):
            raise GKPMBQCError(
                "A run time needs a clock: the GKP states that one source makes in a second. "
                "Give clock_hz, or --clock, such as 1e9."
            )
    elif machine.sources is not None and seconds is not None:
        raise GKPMBQCError(
            "The number of sources fixes the run time. Give one of them, and get the other."
        )
    elif machine.sources is None and seconds is None and not machine.reaction_seconds:
        raise GKPMBQCError(
            "A clock needs a number of sources or a time. Give sources (--sources) to get the "
            "run time, seconds (--seconds) to get the sources, or reaction_seconds "
            "(--reaction) to get the fastest machine."
        )


def check_time_allowed(machine: Machine, seconds: float | None, timing: Timing) -> None:
    """Refuse a time that is shorter than the rounds of measurement take."""
    shortest = timing.shortest_seconds(machine)
    rounds = timing.rounds if _is_paced_by_rounds(machine, timing) else round(timing.check_rounds)
    if seconds is not None and seconds < shortest * (1 - 1e-12):
        raise TooLittleTimeError(
            f"No number of sources finishes in {duration_text(seconds)}: the run's {rounds:,} "
            f"rounds of measurement take {least_duration_text(shortest)}. Allow more time, or use "
            "a faster clock or reaction."
        )


def _is_paced_by_rounds(machine: Machine, timing: Timing) -> bool:
    return timing.shortest_seconds(machine) == timing.rounds * machine.round_seconds


def runtime_of(machine: Machine, allowed_seconds: float | None, demand: Demand) -> Runtime:
    """seconds = max(states / (sources x clock), rounds x max(reaction, 1 / clock)).

    With stores it is longer wherever those two are alike.
    """
    assert machine.clock_hz is not None
    if demand.log10_states.centre > MOST_DIGITS:
        raise LimitError(
            f"A run takes over 10^{MOST_DIGITS} GKP states, which no machine could make. "
            "Use more squeezing or another protocol, or leave out the clock."
        )
    states = Ranged(*(10**end if end <= MOST_DIGITS else math.inf for end in demand.log10_states))
    on_one_source = Ranged(*(count / machine.clock_hz for count in states))
    timing, shortest, bursts = demand.timing, demand.shortest_seconds, demand.bursts

    def seconds_on(sources: int) -> Ranged:
        ends = zip(on_one_source, shortest, strict=True)
        return Ranged(*(float(bursts.run_seconds(work / sources, rounds)) for work, rounds in ends))

    def sources_within(allowed: float) -> Ranged:
        ends = zip(on_one_source, shortest, strict=True)
        return Ranged(*(_sources_within(allowed, work, rounds, bursts) for work, rounds in ends))

    useful = demand.useful_sources or int(sources_within(bursts.slack * shortest.centre).centre)
    if machine.sources or allowed_seconds is None:
        sources = machine.sources or useful
        seconds = seconds_on(sources)
        sources_range: tuple[float, float] = sources, sources
    else:
        most_work = float(bursts.most_work(allowed_seconds, shortest.centre))
        sources = math.ceil(on_one_source.centre / most_work)
        # Sources are whole, so a few of them may finish well within the time.
        taken = min(seconds_on(sources).centre, allowed_seconds)
        seconds = Ranged(taken, taken, taken)
        sources_range = sources_within(allowed_seconds)[1:]
    reaction = machine.reaction_seconds or 0.0
    reacts = reaction == machine.round_seconds and _is_paced_by_rounds(machine, timing)
    otherwise = "reaction" if reacts else "clock"
    awaiting_decisions = demand.waiting_share * states.centre / seconds.centre * reaction
    one_pass = min(seconds.centre / timing.groups[0].passes, demand.wait_limit_seconds)
    return Runtime(
        clock_hz=machine.clock_hz,
        reaction_seconds=reaction,
        sources=sources,
        seconds=seconds.centre,
        limited_by="sources" if sources < useful else otherwise,
        seconds_range=(seconds.low, seconds.high),
        sources_range=sources_range,
        shortest_seconds=shortest.centre,
        shortest_range=(shortest.low, shortest.high),
        useful_sources=useful,
        delay_modes=timing.live_modes + round(awaiting_decisions),
        wait_seconds=seconds.centre / demand.vertices_per_wire,
        longest_wait_seconds=max(one_pass, demand.least_wait_seconds),
        refreshes=demand.refreshes,
    )


def _sources_within(
    allowed_seconds: float, on_one_source: float, shortest: float, bursts: Bursts
) -> float:
    if shortest > allowed_seconds or math.isinf(on_one_source):
        return math.inf
    return math.ceil(on_one_source / float(bursts.most_work(allowed_seconds, shortest)))
