"""The interface of an architecture. It is all that sweeps, calibration and estimates see of one.

An architecture does three things. It samples a test at a size, which is a concatenation level or a
distance. It says which tests to sample for its tables. And it extends those measurements into a
`Model`, which gives rates at any size and squeezing, and bills a job.
"""

from __future__ import annotations

import dataclasses
import typing
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from gkp_mbqc._checks import check_choice, check_integer
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.measurements import Measurements
from gkp_mbqc.fault_tolerance.model import Model
from gkp_mbqc.fault_tolerance.results import FailureRate, LevelResult, Split
from gkp_mbqc.machine.coverage import check_source
from gkp_mbqc.machine.machine import IDEAL, Machine
from gkp_mbqc.simulation.drawn import DrawnNoise


class Task(NamedTuple):
    """One test at one size, on a machine's optics."""

    test: str
    size: int
    machine: Machine


class Runs(typing.Protocol):
    """Runs the sweeps that `Architecture.measure` asks for, on workers, and resumes them.

    Attributes:
        machine: The optics to simulate.
        effort: A factor on the usual number of repeats.
        top_level: The highest concatenation level that was asked for.
        seed: The seed of every run.
    """

    machine: Machine
    effort: float
    top_level: int
    seed: int

    def sample(
        self,
        test: str,
        squeezing_db: float,
        populations: Mapping[int, int],
        repeats: int,
        *,
        max_failures: int | None = None,
        series: str = "1",
    ) -> dict[int, FailureRate]:
        """Sample up to `repeats` repeats at each size, each of that size's population of shots.

        Calls that name one `series` share their repeats, so they must agree on the populations.
        """

    def split(
        self, test: str, squeezings_db: Iterable[float], size: int, population: int, chains: int
    ) -> dict[float, FailureRate]:
        """Measure by the rare-event method, at each squeezing."""

    def report(self, share_done: float) -> None:
        """Say how much of this protocol's work is done, from 0 to 1."""


@dataclasses.dataclass(frozen=True)
class Architecture(ABC):
    """One protocol of an architecture. A subclass's fields are the protocol's settings.

    Attributes:
        kind: The architecture's name in stored files.
        presets: The names that start the labels of its protocols.
        model_version: Rises whenever earlier results must not be mixed with new ones.
        size_name: What its size is called: `level` or `distance`.
        sizes: The sizes that it has, in rising order.
        tests: What one trial of each test is, by the test's name. A sweep's default is `gate`.
            Tables keep their tests in this order, and the first must be that of a logical gate.
        lacks: The fields of a `Machine` whose parts it does not have. An estimate leaves them out.
        source_parts: Those of `SOURCE_PARTS` that its Monte Carlo holds. It refuses the others.
        state_name: What its sources make, apart from magic states.
        shipped_tables: The file of calibration tables that ships with it, if there is one.
    """

    kind: ClassVar[str]
    presets: ClassVar[tuple[str, ...]]
    model_version: ClassVar[int] = 1
    size_name: ClassVar[str] = "level"
    sizes: ClassVar[Sequence[int]]
    tests: ClassVar[Mapping[str, str]]
    lacks: ClassVar[tuple[str, ...]] = ()
    source_parts: ClassVar[tuple[str, ...]] = ()
    state_name: ClassVar[str] = "|0>"
    shipped_tables: ClassVar[Path | None] = None

    # Its names, and its form in a file.

    @classmethod
    def named(cls, label: Any) -> Self:
        """The protocol whose `label` this is."""
        check_choice("protocol", label, cls.presets)
        return cls()

    @property
    def label(self) -> str:
        """A preset's name, and after a comma whatever differs from that preset."""
        return self.presets[0]

    @property
    def preset(self) -> str:
        """The name of the nearest preset."""
        return self.label.partition(",")[0]

    @property
    def protocol(self) -> Any:
        """The value that users know it by, and that results hold."""
        return self

    def to_dict(self) -> dict[str, Any]:
        """Its settings as plain values, which `from_dict` reads back."""
        return dataclasses.asdict(self)

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Self:
        """The protocol with these settings."""
        return cls(**settings)

    # Sampling a test.

    @property
    def usual_sizes(self) -> tuple[int, ...]:
        """The sizes of a sweep that names none."""
        return (1, 2, 3) if self.size_name == "level" else tuple(self.sizes[:3])

    @abstractmethod
    def usual_shots(self, task: Task) -> int:
        """A good number of shots for one repeat."""

    @abstractmethod
    def sample(
        self, task: Task, squeezing_db: float, shots: int, rng: np.random.Generator
    ) -> LevelResult:
        """Run one independent repeat. It may be in another process, or on another computer."""

    def rare_population(self, task: Task, asked: int | None) -> int:
        """The population of one run of the rare-event method: as asked for, or one that suits.

        Raises:
            GKPMBQCError: If that method cannot take the task, or so large a population.
        """
        raise GKPMBQCError(f"{self.label} has no method for rare failures. Sample it plainly.")

    def sample_rare(
        self,
        task: Task,
        squeezings_db: Sequence[float],
        population: int,
        seed: np.random.SeedSequence,
    ) -> list[tuple[Split, LevelResult]]:
        """Run that method once. For each squeezing, give its rate, and the costs with no shots."""
        raise NotImplementedError

    def rare_upper_end(self, size: int, high: float) -> float:
        """Raise the upper end of a rate from that method, so that it covers any known bias."""
        return high

    def check_machine(self, machine: Machine) -> None:
        """Refuse by name any part of a machine that it would otherwise leave out in silence."""
        check_source(machine, self.source_parts, self.label)

    def parts_in(self, machine: Machine) -> Machine:
        """The machine without the parts that it `lacks`."""
        changes = {part: getattr(IDEAL, part) for part in self.lacks}
        if "switch_loss" in changes:  # A source's multiplexer has switches all the same.
            changes["multiplexer_loss"] = machine.optics.multiplexer_loss
        return machine.replace(**changes)

    def check_size(self, size: object) -> int:
        """The size as an integer, if it is one of `sizes`."""
        checked = check_integer(self.size_name, size, self.sizes[0], self.sizes[-1])
        if checked not in self.sizes:
            examples = ", ".join(map(str, self.sizes[:3]))
            raise GKPMBQCError(
                f"{self.label} has no {self.size_name} {checked}. Use one such as {examples}."
            )
        return checked

    def worker_bytes(self, size: int) -> int:
        """The memory to allow each worker, where that may limit their number. Otherwise 0."""
        return 0

    def shots_sharing_a_fault(self, size: int, shots: int, effective_samples: float) -> float:
        """How many other shots of a repeat one fault may fail too. It is 0 if none are related."""
        return 0.0

    # Calibrating and billing.

    def check_tabulated(self) -> None:
        """Refuse, with the reason, a protocol that can be swept but can never have a table."""
        return

    def variants(self) -> list[Self]:
        """For a preset, the other protocols that the estimator may choose in its place."""
        return []

    @property
    def measured_as(self) -> Architecture:
        """The protocol whose table it can use. That is another only if they differ in the bill."""
        return self

    @abstractmethod
    def measure(self, runs: Runs, preset: tuple[Self, Measurements] | None) -> Measurements:
        """Run what its table needs. A variant is given its preset, which was measured first."""

    @abstractmethod
    def extend(self, own: Measurements, family: Sequence[tuple[Self, Measurements]]) -> Model:
        """The model of its measurements. `family` holds its preset and variants, itself too."""

    @abstractmethod
    def modes_per_vertex(self, size: int) -> int:
        """The modes that hold one vertex of the resource once it is encoded."""

    def check_runs_patterns(self) -> None:
        """Refuse by name to put noise on a pattern, if it would not run a circuit as one."""
        return

    def simulated_blocks(self, squeezing_db: float, size: int, machine: Machine) -> DrawnNoise:
        """The noise with which `sample` runs a pattern on this Monte Carlo itself."""
        self.check_runs_patterns()
        raise GKPMBQCError(
            f"{self.label} cannot run a circuit on simulated blocks. Leave them out."
        )

    # What reports say of it.

    @property
    def description(self) -> str:
        """Its label, with anything more that a report should say of how it is simulated."""
        return self.label

    def machine_notes(self, machine: Machine) -> list[str]:
        """Sentences on the parts of a machine that it does not have, and so leaves out."""
        return []

    @property
    def postselected_up_to(self) -> int:
        """The highest level whose factories post-select, or 0 if none does."""
        return 0

    def post_selection(self, size: int, machine: Machine) -> str:
        """What is discarded at this size, in words."""
        return "none"
