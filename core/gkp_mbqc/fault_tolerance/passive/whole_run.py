"""A user's pattern on the passive optics, with the magic states that its gates take."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.errors import LimitError
from gkp_mbqc.fault_tolerance.draws import normal_source
from gkp_mbqc.fault_tolerance.passive.codes import Ladder
from gkp_mbqc.fault_tolerance.passive.counts import vertex_parts
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.factories import design_of, factory_of
from gkp_mbqc.fault_tolerance.passive.factory_run import (
    FACTORY_WIDTH,
    DisplacedRun,
    batches,
    delivered_faults,
)
from gkp_mbqc.fault_tolerance.passive.graphs import ResourceGraph
from gkp_mbqc.fault_tolerance.passive.injection import Injector
from gkp_mbqc.fault_tolerance.passive.noise import PortVariances
from gkp_mbqc.fault_tolerance.passive.sampling import signed_x, signed_z
from gkp_mbqc.fault_tolerance.passive.supply import Use, users_in, uses_of, windows_of
from gkp_mbqc.gkp._lanes import LANES
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.pattern.program import Program
from gkp_mbqc.resource.gadgets import PHASE, THREE_WIRE, X, Z
from gkp_mbqc.resource.state import ResourceState, period_of
from gkp_mbqc.simulation.drawn import DrawnNoise, Misreads, possible_bases

MAX_SIMULATED_STATES = 2 * 10**11
"""About an hour of one core."""
WHAT_IS_SIMULATED = (
    "Every port of the resource, and of the factory and bus of each magic state that a gate takes, "
    "is simulated on displacements and decoded. Each round of distillation is then drawn from the "
    "logical faults that this leaves. Waiting wires are not refreshed."
)
_MOST_LIVE_STATES = 1 << 28
_STATES_PER_SECOND = 6e7  # Measured on one core of a server.
_SECONDS_FOR_A_BATCH_OF_A_VERTEX = 2e-4


@dataclass(frozen=True)
class PassiveBlocks(DrawnNoise):
    """Noise for `sample` that simulates the passive optics. `SimulatedBlocks("passive")` gives it.

    Attributes:
        protocol: The protocol's label.
        codes: The code of each level.
        squeezing_db: Of every source.
        machine: The optics.
    """

    protocol: str
    codes: Ladder
    squeezing_db: float
    machine: Machine

    @property
    def level(self) -> int:
        """The concatenation level."""
        return len(self.codes)

    def __str__(self) -> str:
        text = f"{self.squeezing_db:g} dB, level {self.level}, simulated blocks of {self.protocol}"
        text += " (every readout from displacements, and distillation from their logical faults)"
        return text if self.machine.is_ideal else f"{text}, {self.machine}"

    def figures(self) -> dict[str, Any]:
        """What is simulated on displacements, and what on logical faults."""
        return {"simulated": WHAT_IS_SIMULATED}

    def check_size(self, program: Program, shots: int) -> None:
        """Raise a `LimitError` if the run would take too long or too much memory."""
        states = shots * self._vertices(program) * vertex_parts(self.codes, 4).states
        live = LANES * _width(program.wires) * vertex_parts(self.codes, 4).states
        if states > MAX_SIMULATED_STATES or live > _MOST_LIVE_STATES:
            raise LimitError(
                f"Simulating {shots:,} shots of {program.wires:,} wires at level {self.level} "
                f"takes {states:.1e} states, and {live:.1e} at once. The limits are "
                f"{MAX_SIMULATED_STATES:.0e} and {_MOST_LIVE_STATES:.1e}. Use fewer shots or a "
                "lower level, or make a calibrated run: name the protocol, and leave out "
                "simulate_blocks (--simulate-blocks)."
            )

    def forecast_seconds(self, program: Program, shots: int) -> float:
        """About how long the run takes on one core. It may be out by a factor of two or three."""
        drawing = shots * vertex_parts(self.codes, 3).states / _STATES_PER_SECOND
        count = len(batches(self.codes, shots, FACTORY_WIDTH))
        return self._vertices(program) * (drawing + count * _SECONDS_FOR_A_BATCH_OF_A_VERTEX)

    def draw(
        self, program: Program, shots: int, seed: int, report: Callable[[float], None]
    ) -> list[Misreads]:
        """Make and read every shot's resource, and list the readouts that were wrong."""
        decoder = Decoder(self.codes, PortVariances.of(self.machine, self.squeezing_db))
        run = ResourceRun(
            decoder,
            program.pattern.resource,
            possible_bases(program).ravel(),
            uses_of(program),
            windows_of(program, self.codes),
            program.pattern.catalysts,
        )
        total = shots * self._vertices(program)
        rng = np.random.default_rng([seed, 1])
        return run.misreads(shots, rng, lambda done: report(min(done / total, 1)))

    def _vertices(self, program: Program) -> int:
        """Those that one shot simulates, apart from the buses."""
        uses = Counter({state: len(found) for state, found in uses_of(program).items()})
        uses["T"] += "T" in program.pattern.catalysts.values()
        factories = (n * factory_of(design_of(self.codes, s)).num_vertices for s, n in uses.items())
        return program.pattern.resource.num_vertices + sum(factories)


class ResourceRun:
    """Shots of a resource whose gates take magic states.

    A vertex that may get a state has one more neighbour, whose number is its own plus the
    resource's vertices. For an S|+> that neighbour is read in Y. Otherwise it stands in for the tap
    of a bus, and each state that is used is simulated apart, with its factory and its bus.

    Args:
        decoder: It holds the codes and the noise.
        resource: The state that is measured.
        bases: That of each vertex but the outputs. One that is not X or Z is read both ways.
        uses: The gates that take each state.
        windows: The layers that share a factory, for each state that has a bus.
        catalysts: The inputs that start in "S" or "T".
    """

    def __init__(
        self,
        decoder: Decoder,
        resource: ResourceState,
        bases: NDArray[np.uint8],
        uses: Mapping[str, Sequence[Use]],
        windows: Mapping[str, int],
        catalysts: Mapping[int, str],
    ) -> None:
        self._decoder, self._injector = decoder, Injector(decoder.codes, decoder.variances)
        self._graph, self._wires = ResourceGraph(resource), resource.wires
        self._bases = [*bases.tolist(), *[X] * resource.wires]
        period = period_of(resource)
        starts = np.arange(0, len(bases), period.num_vertices)[:, None]
        self._order = [*(starts + period.order).ravel().tolist(), *range(len(bases), self._size)]

        self._supplied = dict(catalysts)
        places = [(THREE_WIRE, "CCZ", users_in(THREE_WIRE)), (PHASE, "T", users_in(PHASE))]
        for gadget, state, own in (*places, (PHASE, "S", [PHASE.states.index("S")])):
            if gadget in period.copies and (state in windows or state == "S"):
                vertices = starts + period.copies[gadget].vertices[:, own].ravel()
                self._supplied |= dict.fromkeys(vertices.ravel().tolist(), state)

        self._users: dict[tuple[str, int, int], list[tuple[int, ...]]] = defaultdict(list)
        """Those of each used state, by the state, its window, and its layer within that."""
        for state, window in windows.items():
            for use in uses[state]:
                self._users[state, window, use.layer % window].append(use.vertices)
        for vertex in (vertex for vertex, state in catalysts.items() if state == "T"):
            self._users["T", 1, 0].append((vertex,))

    def misreads(
        self, shots: int, rng: np.random.Generator, report: Callable[[int], None] = lambda _: None
    ) -> list[Misreads]:
        """The wrong readouts. `report` gets the vertices done so far, summed over the shots."""
        hits: dict[tuple[int, int], list[NDArray[np.intp]]] = defaultdict(list)
        done = 0
        for part in (self._resource_faults(shots, rng), self._state_faults(shots, rng)):
            for vertices, faults in part:
                for vertex, basis, hit in faults:
                    if len(hit) and self._may_read(vertex, basis):
                        hits[vertex, basis].append(hit)
                report(done := done + vertices)
        misreads = []
        for (vertex, basis), found in hits.items():
            hit, times = np.unique(np.concatenate(found), return_counts=True)
            misreads.append(Misreads(vertex, basis, hit[times % 2 == 1]))
        return misreads

    @property
    def _size(self) -> int:
        return self._graph.num_vertices

    def _may_read(self, vertex: int, basis: int) -> bool:
        return self._bases[vertex] == basis or self._bases[vertex] not in (X, Z)

    def _neighbours(self, vertex: int) -> list[int]:
        if vertex >= self._size:
            return [vertex - self._size]
        own = self._graph.neighbours(vertex)
        return [*own, self._size + vertex] if vertex in self._supplied else own

    def _resource_faults(
        self, shots: int, rng: np.random.Generator
    ) -> Iterator[tuple[int, list[Misreads]]]:
        decoder = self._decoder
        leaves = [self._size + vertex for vertex, state in self._supplied.items() if state == "S"]
        for batch in batches(decoder.codes, shots, _width(self._wires)):
            in_y = dict.fromkeys(leaves, np.ones(len(batch), bool))
            draw = normal_source(rng, len(batch))
            run = DisplacedRun(decoder, self._injector, self._neighbours, (), in_y.get, draw)
            for vertex in self._order:
                own, neighbours = run.take(vertex)
                wrong = []
                if self._may_read(vertex, X):
                    wrong.append((X, signed_x(decoder, own, neighbours) < 0))
                if self._may_read(vertex, Z):
                    wrong.append((Z, signed_z(decoder, own) < 0))
                if self._size + vertex in in_y:
                    wrong.append((X, run.misread_input(self._size + vertex)))
                elif vertex in self._supplied:
                    run.take(self._size + vertex)  # So that it is forgotten.
                yield (
                    len(batch),
                    [Misreads(vertex, b, batch.start + np.flatnonzero(w)) for b, w in wrong],
                )

    def _state_faults(
        self, shots: int, rng: np.random.Generator
    ) -> Iterator[tuple[int, list[Misreads]]]:
        """An X on a state, which comes before its vertex's edges, is a Z on each neighbour."""
        for (state, window, wait), users in self._users.items():
            design = design_of(self._decoder.codes, state)
            factory = factory_of(design, window)
            for batch in batches(self._decoder.codes, shots * len(users), FACTORY_WIDTH):
                x, z = delivered_faults(
                    factory, wait, self._decoder, self._injector, len(batch), rng
                )
                faults = []
                for line, trial in zip(*np.nonzero(x | z), strict=True):
                    use, shot = divmod(batch[trial], shots)
                    vertex, hit = users[use][line], np.array([shot])
                    if z[line, trial]:
                        faults.append(Misreads(vertex, X, hit))
                    if x[line, trial]:
                        faults.append(Misreads(vertex, Z, hit))
                        faults += [Misreads(one, X, hit) for one in self._graph.neighbours(vertex)]
                yield len(batch) * factory_of(design).num_vertices, faults


def _width(wires: int) -> int:
    """About the most vertices of a resource that are held at once."""
    return 4 * wires + 30
