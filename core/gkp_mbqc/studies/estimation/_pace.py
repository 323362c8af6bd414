"""The loop between a run's time and the refreshing of its waiting wires.

A wire may wait only so long before it has lost too much light. If the machine does not come back
to a group of wires within that limit, it teleports each of them onto fresh blocks once in every
such time. That takes states, so the run takes longer, and more groups may need it. Each function
here works on an array of limits at once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.job import Job, Timing
from gkp_mbqc.machine import Machine
from gkp_mbqc.resource.waiting import WireGroup, wire_groups
from gkp_mbqc.studies.calibration.tables import ProtocolTable
from gkp_mbqc.studies.estimation._bursts import Bursts

# The same for every machine, so that a better one keeps every choice that a worse one has.
_WAIT_LOSSES = 0.1 * 2 ** (-np.arange(160)[::-1] / 8)
_ROUNDING = 1 + 1e-9


def timing_of(table: ProtocolTable, job: Job, size: int) -> Timing:
    """The model's own, or else that of the job's resource with a block on each wire."""
    if (own := table.model.timing(job, size)) is not None:
        return own
    *slower, busiest = wire_groups(job.resource)
    busiest = busiest._replace(wires=busiest.wires + table.model.held_wires(job, size))
    live_modes = job.resource.wires * table.architecture.modes_per_vertex(size)
    return Timing(job.counts["rounds"], live_modes, (*slower, busiest))


def bursts_of(table: ProtocolTable, job: Job) -> Bursts:
    """Only a resource's stores make a run uneven."""
    return Bursts.of(job.resource, job.counts["rounds"]) if table.model.bills_resource else Bursts()


def wait_losses(machine: Machine, waits_for_decisions: bool) -> Reals:
    """The limits to weigh, as the share of the light that a wire may lose in one wait.

    None is shorter than a round: a fresh block has waited that long for its factory's verdict.
    Where nothing waits for decisions, none is shorter than a tick.
    """
    least = machine.hardware.delay_loss
    if not waits_for_decisions and machine.clock_hz is not None:
        least = -math.expm1(math.log1p(-least) / (machine.clock_hz * machine.round_seconds))
    if machine.wait_loss or least > _WAIT_LOSSES[-1]:
        return np.array([max(machine.wait_loss, least)])
    return np.asarray(_WAIT_LOSSES[least <= _WAIT_LOSSES])


def seconds_to_lose(machine: Machine, loss: Reals | float) -> Reals:
    """How long a mode waits on this machine before it has lost that share of its light."""
    rounds = np.log1p(-loss) / math.log1p(-machine.hardware.delay_loss)
    return np.asarray(rounds * machine.round_seconds)


class Pace(NamedTuple):
    """One run's work, against each limit on a wait. The states may differ from limit to limit.

    Attributes:
        states: The GKP states of the run with no refreshing.
        refresh_states: The states that one teleportation of one wire takes.
        groups: The wires, with those that wait longest first.
        shortest_seconds: The time that the rounds of measurement take.
        limits: Each limit on a wait, in seconds.
        clock_hz: The states that one source makes in a second.
        bursts: How unevenly the states fall between the rounds.
    """

    states: Reals | float
    refresh_states: Reals | float
    groups: Sequence[WireGroup]
    shortest_seconds: float
    limits: Reals
    clock_hz: float
    bursts: Bursts

    def refreshes(self, sources: Reals) -> Reals:
        """The teleportations in one run, or inf where the sources cannot keep up with them."""
        per_second, longest = self._by_groups_refreshed()
        made = sources * self.clock_hz
        refreshing = self.refresh_states * per_second / made
        keeps_up = refreshing < 1
        seconds = self.bursts.run_seconds(
            self.states / made, self.shortest_seconds, np.where(keeps_up, refreshing, 0)
        )
        seconds[~keeps_up] = np.inf
        fewest_groups = np.argmax(seconds <= longest * _ROUNDING, axis=0)
        column = np.arange(len(self.limits))
        return np.asarray(per_second[fewest_groups, column] * seconds[fewest_groups, column])

    def sources_for_shortest_run(self) -> Reals:
        """The fewest sources that keep up with the rounds of measurement."""
        return self.sources_within(self.bursts.slack * self.shortest_seconds)

    def sources_for_least_bill(self) -> Reals:
        """The fewest sources with which no wire is refreshed, if any number avoids that."""
        unrefreshed_seconds = self.limits * self.groups[0].passes
        avoidable = unrefreshed_seconds >= self.shortest_seconds
        otherwise = self.bursts.slack * self.shortest_seconds
        return self.sources_within(np.where(avoidable, unrefreshed_seconds, otherwise))

    def sources_within(self, allowed_seconds: Reals | float) -> Reals:
        """The fewest sources that finish in that time, which is no less than the shortest."""
        per_second, longest = self._by_groups_refreshed()
        seconds = np.minimum(longest, allowed_seconds)
        work_seconds = self.bursts.most_work(seconds, self.shortest_seconds)
        refreshing = self.refresh_states * per_second * (seconds / work_seconds)
        states_per_second = self.states / work_seconds + refreshing
        states_per_second[seconds * _ROUNDING < self.shortest_seconds] = np.inf
        return np.asarray(np.ceil(states_per_second.min(axis=0) / self.clock_hz))

    def _by_groups_refreshed(self) -> tuple[Reals, Reals]:
        """Row m is for refreshing the first m groups.

        It gives the teleportations in a second, and the longest run in which the other groups
        need none.
        """
        refreshed_wires = np.cumsum([0.0, *(group.wires for group in self.groups)])
        passes = np.array([*(float(group.passes) for group in self.groups), np.inf])
        return np.outer(refreshed_wires, 1 / self.limits), np.outer(passes, self.limits)
