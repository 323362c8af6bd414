"""What an architecture is asked to bill: one run, with its counts and its timing."""

from __future__ import annotations

from typing import NamedTuple

from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.pattern import Footprint, Pattern
from gkp_mbqc.resource import ResourceState
from gkp_mbqc.resource.state import shape_counts
from gkp_mbqc.resource.waiting import WireGroup


class LogicalCounts(NamedTuple):
    """What a circuit does, whatever resource runs it.

    Attributes:
        qubits: Its qubits, ancillas included.
        toffolis: Its Toffoli and CCZ gates.
        t_gates: Its T gates, with those that make its rotations.
        cnots: Its CNOT and CZ gates, or None if they are not known.
        rounds: One more than the decisions that must follow one another.
    """

    qubits: int
    toffolis: int
    t_gates: int
    cnots: int | None
    rounds: int


class Timing(NamedTuple):
    """What must follow what in a run, and what waits meanwhile.

    Attributes:
        rounds: Rounds of measurement. Each takes a reaction, or a tick if that is longer.
        live_modes: The modes that are in fibre all the time.
        groups: The wires or qubits, with those that wait longest first.
        check_rounds: Steps that must follow one another, and need no decision. Each takes a tick.
    """

    rounds: int
    live_modes: int
    groups: tuple[WireGroup, ...]
    check_rounds: float = 0

    def shortest_seconds(self, machine: Machine) -> float:
        """The time of a run with any number of sources."""
        ticks = self.check_rounds / machine.clock_hz if machine.clock_hz else 0.0
        return max(self.rounds * machine.round_seconds, ticks)


class Job(NamedTuple):
    """What is billed: one run of a resource.

    Attributes:
        subject: The compiled circuit, or the bare resource.
        resource: The state that is measured.
        counts: Its logical counts, as in `Estimate.resources`.
        catalysts: The state, "S" or "T", of each input that does not start in |+>.
    """

    subject: Pattern | Footprint | ResourceState
    resource: ResourceState
    counts: dict[str, int]
    catalysts: tuple[str, ...] = ()

    @staticmethod
    def of(subject: Pattern | Footprint | ResourceState) -> Job:
        """The job of a compiled circuit, or of a bare resource."""
        if not isinstance(subject, ResourceState):
            catalysts = tuple(subject.catalysts.values())
            return Job(subject, subject.resource, subject.resources, catalysts)
        counts = {
            **shape_counts(subject),
            "vertices": subject.num_vertices,
            "hyperedges": subject.num_hyperedges,
            "ccz": subject.num_ccz,
            "rounds": subject.layers + 1,
        }
        return Job(subject, subject, counts)

    @property
    def logical(self) -> LogicalCounts | None:
        """The counts of its circuit. A bare resource has none."""
        if isinstance(self.subject, ResourceState):
            return None
        found = self.subject.footprint if isinstance(self.subject, Pattern) else self.subject
        t_gates = self.resource.num_magic_vertices if found.t_gates is None else found.t_gates
        return LogicalCounts(
            self.resource.wires, found.ccz_gates, t_gates, found.cnots, found.rounds
        )

    @property
    def ccz_used(self) -> float:
        """The share of its CCZ states that gates use. With no circuit, that may be all."""
        return self.counts.get("ccz_gates", self.counts["ccz"]) / max(self.counts["ccz"], 1)

    @property
    def is_clifford(self) -> bool:
        """Whether it holds no |pi/8> and no CCZ state, used or not."""
        return not (self.counts["ccz"] or self.resource.num_magic_vertices or "T" in self.catalysts)
