"""The passive design, as sweeps, calibration and estimates see it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from math import log10, prod
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._checks import check_real
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.architecture import Architecture, Runs, Task
from gkp_mbqc.fault_tolerance.measurements import Measurements
from gkp_mbqc.fault_tolerance.passive import campaign, rare
from gkp_mbqc.fault_tolerance.passive.codes import (
    COLOUR,
    DEFAULT_LADDER,
    Ladder,
    SelfDualCode,
    as_code,
)
from gkp_mbqc.fault_tolerance.passive.counts import resource_parts, vertex_parts
from gkp_mbqc.fault_tolerance.passive.decoder import Decoder
from gkp_mbqc.fault_tolerance.passive.graphs import ResourceGraph
from gkp_mbqc.fault_tolerance.passive.magic_tests import MAGIC_TESTS, count_failures, trial_states
from gkp_mbqc.fault_tolerance.passive.model import PassiveModel
from gkp_mbqc.fault_tolerance.passive.noise import NOT_APPLICABLE, PortVariances
from gkp_mbqc.fault_tolerance.passive.rare import GATE_DEGREE
from gkp_mbqc.fault_tolerance.passive.sampling import GraphRun, Neighbourhood, batch_shots
from gkp_mbqc.fault_tolerance.passive.whole_run import PassiveBlocks
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.results import LevelResult, Split
from gkp_mbqc.gkp._lanes import LANES
from gkp_mbqc.gkp.spiders import GAUSSIAN_PHASE, UNUSED_PARTS
from gkp_mbqc.gkp.uneven import check_even
from gkp_mbqc.limits import SQUEEZING_RANGE_DB
from gkp_mbqc.machine.machine import SOURCE_PARTS, Machine
from gkp_mbqc.resource.gadgets import X
from gkp_mbqc.resource.state import ResourceState, period_of

MAX_LEVEL = len(DEFAULT_LADDER)
MAX_SIMULATED_STATES = 400_000
"""In one vertex of degree 4. Its tables and working memory grow in proportion."""
RESOURCE = ResourceState(3, 1)

_STATES_IN_A_REPEAT = 5_000_000


@dataclass(frozen=True, init=False)
class Passive(Architecture):
    """A concatenated code on Bell pairs and spiders: one static network of passive optics.

    Args:
        codes: The code of each level, from the top down. Each is "steane", "colour", a
            `SelfDualCode` or a matrix of checks. With "bare-" before its name, a code has no sum
            check. Any further level has the Steane code, which is bare from the third level down.

    Raises:
        GKPMBQCError: If a code is unknown or is not self-dual.

    Examples:
        >>> Passive(["colour"]).label
        'passive,codes=colour'
        >>> Passive(["colour"]).ladder(2)
        (SelfDualCode([[17,1,5]]), SelfDualCode([[7,1,3]]))
    """

    kind = "passive"
    presets = ("passive",)
    model_version = 2
    sizes = range(1, MAX_LEVEL + 1)
    tests: ClassVar = {
        **dict.fromkeys(rare.TESTS, "a vertex with four edges"),
        "resource": "a vertex",
        **MAGIC_TESTS,
    }
    lacks = UNUSED_PARTS
    source_parts = SOURCE_PARTS
    state_name = "Qunaughts"
    shipped_tables = Path(__file__).with_name("shipped.json")

    codes: Ladder

    def __init__(self, codes: Sequence[Any] | SelfDualCode | str = ()) -> None:
        if isinstance(codes, str):
            codes = codes.split("/")
        elif isinstance(codes, SelfDualCode):
            codes = [codes]
        if not isinstance(codes, list | tuple) or len(codes) > MAX_LEVEL:
            raise GKPMBQCError(
                f"codes must be a list of at most {MAX_LEVEL} codes, one for each level from the "
                'top down, such as ["colour", "steane"].'
            )
        ladder = [as_code(code) for code in codes]
        while ladder and ladder[-1] == DEFAULT_LADDER[len(ladder) - 1]:
            ladder.pop()
        object.__setattr__(self, "codes", tuple(ladder))

    def ladder(self, level: int) -> Ladder:
        """The code of each of so many levels, from the top down."""
        return (*self.codes, *DEFAULT_LADDER[len(self.codes) :])[:level]

    @classmethod
    def named(cls, label: str) -> Self:
        codes: Sequence[str] | str = ()
        for change in label.split(",")[1:]:
            name, _, codes = (part.strip() for part in change.partition("="))
            if name in (field.name for field in fields(Protocol)):
                raise GKPMBQCError(
                    f"{name} is an option of the protocols with inline gates and factories, and "
                    "passive has neither. Leave it out, or choose paper, lean or practical."
                )
            if name != "codes":
                raise GKPMBQCError(
                    f"passive has no option {name!r}. Its only one is the code of each level from "
                    "the top down, as in passive,codes=colour/steane."
                )
        return cls(codes)

    @property
    def label(self) -> str:
        codes = "/".join(code.label for code in self.codes)
        return f"passive,codes={codes}" if codes else "passive"

    def to_dict(self) -> dict[str, Any]:
        return {"codes": [code.label for code in self.codes]}

    def check_size(self, size: object) -> int:
        level = super().check_size(size)
        if (states := vertex_parts(self.ladder(level), GATE_DEGREE).states) > MAX_SIMULATED_STATES:
            raise LimitError(
                f"A vertex of {self.label} has {states:,} states at level {level}, past the limit "
                f"of {MAX_SIMULATED_STATES:,}. Use a lower level or smaller codes."
            )
        return level

    def usual_shots(self, task: Task) -> int:
        if task.test in MAGIC_TESTS:
            states = trial_states(task.test, self.ladder(task.size))
            return LANES * max(_STATES_IN_A_REPEAT // states, 1)
        states = vertex_parts(self.ladder(task.size), GATE_DEGREE).states
        gate_shots = LANES * max(_STATES_IN_A_REPEAT // states // LANES, 8)
        if task.test in rare.TESTS:
            return gate_shots
        return max(gate_shots, LANES * RESOURCE.num_vertices)

    def sample(
        self, task: Task, squeezing_db: float, shots: int, rng: np.random.Generator
    ) -> LevelResult:
        test, level, machine = task
        codes = self.ladder(level)
        decoder = Decoder(codes, PortVariances.of(machine, squeezing_db))
        if test in rare.TESTS:
            neighbourhood = Neighbourhood(decoder, GATE_DEGREE)
            trials, failures = shots, neighbourhood.count_failures(shots, rng)
            states: float = vertex_parts(codes, GATE_DEGREE).states
            simulated = shots * neighbourhood.states
        elif test in MAGIC_TESTS:
            trials, failures = shots, count_failures(test, decoder, shots, rng)
            states = in_a_trial = trial_states(test, codes)
            simulated = shots * in_a_trial
        else:
            runs = -(-shots // RESOURCE.num_vertices)
            trials, failures = _resource_test(decoder, runs, rng)
            in_a_run = resource_parts(codes, RESOURCE).states
            states, simulated = in_a_run / RESOURCE.num_vertices, runs * in_a_run
        return LevelResult(
            level,
            trials,
            failures,
            log10_states=log10(states),
            log10_readouts=log10(states),
            simulated_readouts=simulated,
        )

    def rare_population(self, task: Task, asked: int | None) -> int:
        if task.test == rare.IMPORTANCE_TEST:
            check_even(task.machine, "Importance sampling", f"Split the {rare.GATE_TEST} test.")
        return rare.check_population(self.ladder(task.size), task.test, asked, task.machine)

    def sample_rare(
        self,
        task: Task,
        squeezings_db: Sequence[float],
        population: int,
        seed: np.random.SeedSequence,
    ) -> list[tuple[Split, LevelResult]]:
        return rare.run_chain(self.ladder(task.size), task, squeezings_db, population, seed)

    def rare_upper_end(self, size: int, high: float) -> float:
        return rare.with_allowance(size, high)

    def variants(self) -> list[Self]:
        return [] if self.codes else [type(self)([COLOUR])]

    def measure(self, runs: Runs, preset: tuple[Self, Measurements] | None) -> Measurements:
        levels = range(1, min(runs.top_level, campaign.TOP_MEASURED_LEVEL) + 1)
        ladders = {level: self.ladder(self.check_size(level)) for level in levels}
        return campaign.measure(ladders, runs, preset[1] if preset else None)

    def extend(
        self, own: Measurements, family: Sequence[tuple[Self, Measurements]]
    ) -> PassiveModel:
        return PassiveModel(self.ladder, self._applicable, own)

    def modes_per_vertex(self, size: int) -> int:
        return prod(code.size for code in self.ladder(size))

    def simulated_blocks(self, squeezing_db: float, size: int, machine: Machine) -> PassiveBlocks:
        codes = self.ladder(self.check_size(size))
        checked_db = check_real("The squeezing in dB", squeezing_db, *SQUEEZING_RANGE_DB)
        return PassiveBlocks(self.label, codes, checked_db, self._applicable(machine))

    def machine_notes(self, machine: Machine) -> list[str]:
        notes = [] if self._applicable(machine) == machine.optics else [NOT_APPLICABLE]
        return [*notes, GAUSSIAN_PHASE] if machine.phase_noise else notes

    def _applicable(self, machine: Machine) -> Machine:
        """The machine's optics, less the parts that it `lacks`."""
        return self.parts_in(machine.optics).optics


def _resource_test(decoder: Decoder, runs: int, rng: np.random.Generator) -> tuple[int, int]:
    """Trials and failures. A run's trials end at its first wrong readout, as faults are shared."""
    graph, in_x = ResourceGraph(RESOURCE), _busiest_bases()
    order = [*period_of(RESOURCE).order.tolist(), *range(len(in_x))[-RESOURCE.wires :]]
    trials = failures = 0
    for first in range(0, runs, batch_shots(decoder.codes)):
        shots = min(batch_shots(decoder.codes), runs - first)
        run = GraphRun.drawn(decoder, graph.neighbours, shots, rng)
        is_right = np.ones(shots, bool)
        for vertex in order:
            trials += int(is_right.sum())
            is_right &= run.read(vertex, bool(in_x[vertex])) >= 0
        failures += shots - int(is_right.sum())
    return trials, failures


def _busiest_bases() -> NDArray[np.bool_]:
    """Whether each vertex is read in X, if each gadget takes its mode with the most of those."""
    in_x = np.ones(RESOURCE.num_vertices, bool)
    for gadget, copies in period_of(RESOURCE).copies.items():
        busiest = max((mode.bases for mode in gadget.modes), key=lambda bases: bases.count(X))
        in_x[copies.vertices[:, : gadget.num_measured]] = np.equal(busiest, X)
    return in_x
