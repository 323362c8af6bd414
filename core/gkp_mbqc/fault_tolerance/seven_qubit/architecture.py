"""A `Protocol` of the 7-qubit code, as sweeps, calibration and estimates see it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from gkp_mbqc.fault_tolerance import recursion
from gkp_mbqc.fault_tolerance.architecture import Architecture, Runs, Task
from gkp_mbqc.fault_tolerance.measurements import Measurements
from gkp_mbqc.fault_tolerance.protocols.banks import check_bank
from gkp_mbqc.fault_tolerance.protocols.protocol import (
    MAX_LEVEL,
    PROTOCOLS,
    Protocol,
    get_protocol,
    with_changes,
)
from gkp_mbqc.fault_tolerance.recursion._shape import check_shape
from gkp_mbqc.fault_tolerance.recursion.rare import curve as splitting
from gkp_mbqc.fault_tolerance.recursion.simulate import SHOTS_PER_STATE, pool_sizes
from gkp_mbqc.fault_tolerance.results import CollapseWarning, LevelResult, Split
from gkp_mbqc.fault_tolerance.seven_qubit import campaign, plans, split_bias, wording
from gkp_mbqc.fault_tolerance.seven_qubit.model import SevenQubitModel
from gkp_mbqc.gkp.steane import SIZE
from gkp_mbqc.machine.machine import SOURCE_PARTS, Machine

_TRIALS = {
    "gate": "a CZ on fresh |+>",
    "resource": "a vertex",
    "magic": "a magic state",
    "ccz": "a CCZ state",
    "toffoli": "a Toffoli gate",
}
_TOP_LEVEL_BYTES = 8 << 30
_DRAWS_PER_SHOT = 2  # A shot draws two |+> from a pool.


@dataclass(frozen=True)
class SevenQubit(Architecture):
    """The paper's architecture: blocks of the concatenated 7-qubit code, from factories."""

    kind = "seven_qubit"
    presets = tuple(PROTOCOLS)
    model_version = recursion.MODEL_VERSION
    sizes = range(MAX_LEVEL + 1)
    tests: ClassVar = _TRIALS | {
        test: f"the {test} test" for test in recursion.TESTS if test not in _TRIALS
    }
    source_parts = SOURCE_PARTS
    shipped_tables = Path(__file__).with_name("shipped.json")

    settings: Protocol

    @classmethod
    def named(cls, label: str | Protocol) -> Self:
        return cls(get_protocol(label))

    @cached_property
    def label(self) -> str:
        return self.settings.label

    @property
    def protocol(self) -> Protocol:
        return self.settings

    def to_dict(self) -> dict[str, Any]:
        return self.settings.to_dict()

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Self:
        return cls(Protocol(**settings))

    def check_machine(self, machine: Machine) -> None:
        check_shape(self.settings, machine)
        check_bank(self.settings, machine.bank_size)

    def usual_shots(self, task: Task) -> int:
        return recursion.default_shots(task.size, task.test)

    def sample(
        self, task: Task, squeezing_db: float, shots: int, rng: np.random.Generator
    ) -> LevelResult:
        test, level, machine = task
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", CollapseWarning)  # The sweep warns once for all.
            (result,) = recursion.simulate_recursion(
                self.settings, squeezing_db, [level], shots, rng, test=test, machine=machine
            )
        return result

    def rare_population(self, task: Task, asked: int | None) -> int:
        test, level, machine = task
        return splitting.check_population(self.settings, test, level, asked, machine)

    def sample_rare(
        self,
        task: Task,
        squeezings_db: Sequence[float],
        population: int,
        seed: np.random.SeedSequence,
    ) -> list[tuple[Split, LevelResult]]:
        test, level, machine = task
        return splitting.split_curve(
            self.settings, test, level, squeezings_db, population, seed, machine
        )

    def rare_upper_end(self, size: int, high: float) -> float:
        return float(split_bias.with_allowance(size, high))

    def worker_bytes(self, size: int) -> int:
        return _TOP_LEVEL_BYTES if size == MAX_LEVEL else 0

    def shots_sharing_a_fault(self, size: int, shots: int, effective_samples: float) -> float:
        """One bad block in a pool fails every shot that draws it.

        A pool stops growing at some size, and the shots past that meet no fresh block.
        """
        most_per_state = max(SHOTS_PER_STATE, shots / pool_sizes({size: shots})[size])
        return _DRAWS_PER_SHOT * min(shots / max(effective_samples, 1), most_per_state)

    def variants(self) -> list[Self]:
        plan = plans.PRESET_PLANS.get(self.label)
        changes = plan.variants if plan else ()
        return [self.named(with_changes(self.settings, [change])) for change in changes]

    def measure(self, runs: Runs, preset: tuple[Self, Measurements] | None) -> Measurements:
        if preset is None:
            return campaign.measure(self.settings, runs, None)
        architecture, measured = preset
        return campaign.measure(self.settings, runs, (architecture.settings, measured))

    def extend(
        self, own: Measurements, family: Sequence[tuple[Self, Measurements]]
    ) -> SevenQubitModel:
        protocols = [(member.settings, measured) for member, measured in family]
        return SevenQubitModel(self.settings, own, protocols)

    def modes_per_vertex(self, size: int) -> int:
        return int(SIZE**size)

    def simulated_blocks(
        self, squeezing_db: float, size: int, machine: Machine
    ) -> recursion.SimulatedBlocks:
        return recursion.SimulatedBlocks(self.label, squeezing_db, size, machine=machine)

    @property
    def description(self) -> str:
        return f"{self.label} ({self.settings.model} model)"

    @property
    def postselected_up_to(self) -> int:
        return self.settings.l0 if self.settings.postselects else 0

    def post_selection(self, size: int, machine: Machine) -> str:
        return wording.post_selection(self.settings, size, machine.bank_size)
