"""What the estimator returns, and its JSON."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

from gkp_mbqc._quantities import count_text
from gkp_mbqc.fault_tolerance.architecture import Architecture
from gkp_mbqc.fault_tolerance.curves import GateRate
from gkp_mbqc.fault_tolerance.job import LogicalCounts
from gkp_mbqc.fault_tolerance.measurements import Threshold
from gkp_mbqc.fault_tolerance.model import BudgetItem, RunCost
from gkp_mbqc.fault_tolerance.registry import as_architecture, short_label
from gkp_mbqc.machine.hardware import Hardware
from gkp_mbqc.machine.machine import IDEAL, Machine
from gkp_mbqc.resource import ResourceState
from gkp_mbqc.studies.calibration.noise import CalibratedNoise
from gkp_mbqc.studies.estimation._explanation import explanation_html, explanation_text
from gkp_mbqc.studies.estimation._opening import open_runner
from gkp_mbqc.studies.estimation._summary import summary_html, summary_text
from gkp_mbqc.studies.estimation._text import size_text
from gkp_mbqc.studies.estimation._totals import totals_of
from gkp_mbqc.studies.estimation.options import EstimateOptions
from gkp_mbqc.studies.estimation.parts import Parts
from gkp_mbqc.studies.estimation.runtime import Runtime
from gkp_mbqc.studies.estimation.workload import Workload

_FIGURES = (
    "protocol", "squeezing_db", "level", "failure", "failure_low", "failure_high",
    "allowed_failure", "meets_target", "extrapolated", "log10_states", "log10_zero_states",
    "log10_magic_states", "log10_readouts", "modes", "log10_states_low", "log10_states_high",
    "seconds", "sources", "log10_ancillas",
)  # fmt: skip


class Choice(NamedTuple):
    """A level and a post-selection that the estimator weighed."""

    protocol: str
    level: int
    failure: float
    extrapolated: bool
    log10_states: float


class LossLimit(NamedTuple):
    """The most that one part may lose, as a share, with the failure still allowed.

    Attributes:
        alone: If no other part loses any light.
        with_others: If the other parts lose what the estimate's hardware says.
        level: The level that `with_others` takes.
        log10_states: log10 of the GKP states that it takes, or inf if the other parts fail
            even when this one loses nothing.
        same_choice: As `with_others`, if the estimate's own level and post-selection must still be
            enough. The bill then hardly grows.
    """

    alone: float
    with_others: float
    level: int
    log10_states: float
    same_choice: float


class Worthwhile(NamedTuple):
    """A squeezing that is worth having, and the bill there.

    It has the least log10(states) + dB, among the least squeezing that works and each half dB
    above that. So each dB that leads to it cuts the bill by ten times or more, on average.
    """

    squeezing_db: float
    protocol: str
    level: int
    log10_states: float


@dataclass(frozen=True, repr=False)
class Estimate:
    """What one run of a circuit takes. Counts of states are means, with discards included.

    Attributes:
        resource: The state that is measured.
        resources: Its logical counts: `wires`, `layers`, `vertices`, `hyperedges`, `ccz` and
            `rounds`, and for a circuit `qubits` and `ccz_gates`.
        settings: The protocol's fields, with the chosen post-selection.
        threshold: The preset's threshold, or that of your own protocol, with any loss. It is that
            of a whole computation, unless the resource holds no magic or CCZ states.
        noise: The logical rates, with which `sample` runs the pattern.
        allowed_failure: What was asked for.
        failure: The model's mean number of logical faults, at most 1. The chance of any is lower.
        failure_low: `failure` at the lower end of each rate's interval or range.
        failure_high: The same at its upper end.
        budget: The terms of `failure`: `vertices`, `edges`, `ccz_gates` and `magic_states`, and
            `refreshes` if waiting wires are teleported.
        log10_zero_states: log10 of the GKP |0> states.
        log10_magic_states: log10 of the GKP |pi/8> states, or -inf if there are none.
        log10_readouts: log10 of the homodyne readouts.
        choices: Every level and post-selection that was weighed, the cheapest first.
        notes: What the figures assume, in sentences.
        log10_states_low: log10 of the states that the cheapest choice takes, if every rate is at
            the lower end of its range.
        log10_states_high: The same at the upper end, or inf if no choice is then good enough.
        conservative: Whether the choice was made by `failure_high`, and not by `failure`.
        workload: The counts that stood in for a circuit, if any did. The ranges of the failure and
            of the states then include that of the layers.
        layers_range: The fewest and the most layers that those counts are likely to take, or a
            circuit that is too long to compile whole. None if the layers are exact.
        runtime: The run time and the machine's size, if a clock was given.
        advice: What could be done better, such as a much cheaper design, in sentences.
        loss_budget: Each part's limit, if it was asked for.
        threshold_of: The protocol on which `threshold` was measured.
        machine: The machine, with the squeezing and the bank as chosen. Where waits are counted,
            it has the sources too, and as `wait_loss` the most that a wire loses in one wait.
        parts: The parts list, if a clock was given.
        log10_ancillas: log10 of the squeezed ancillas that drive a run's inline gates. They are
            counted if the machine has a clock or gives their squeezing.
        budget_high: The mean faults of each term of `budget`, at the upper end of its rates.
        logical: The counts that were billed, if the architecture builds no resource, as the surface
            code does not. `resources` then holds the same, and `resource` plays no part.
        caveats: Known effects that the bill borrows or leaves out. `advice` holds them too.
        worthwhile: A better squeezing, if the least that works was found and the level was open.
        asked: The options that it was made with.
    """

    resource: ResourceState
    resources: Mapping[str, int]
    settings: Any
    threshold: Threshold
    noise: CalibratedNoise
    allowed_failure: float
    failure: float
    failure_low: float
    failure_high: float
    budget: Mapping[str, BudgetItem]
    log10_zero_states: float
    log10_magic_states: float
    log10_readouts: float
    choices: tuple[Choice, ...]
    notes: tuple[str, ...]
    log10_states_low: float = -math.inf
    log10_states_high: float = math.inf
    conservative: bool = False
    workload: Workload | None = None
    layers_range: tuple[int, int] | None = None
    runtime: Runtime | None = None
    advice: tuple[str, ...] = field(default=(), compare=False)
    loss_budget: Mapping[str, LossLimit] | None = None
    threshold_of: str = ""
    machine: Machine = field(default=IDEAL, compare=False)
    parts: Parts | None = None
    log10_ancillas: float | None = None
    budget_high: Mapping[str, float] = field(default_factory=dict, compare=False)
    logical: LogicalCounts | None = None
    caveats: tuple[str, ...] = field(default=(), compare=False)
    worthwhile: Worthwhile | None = field(default=None, compare=False)
    asked: EstimateOptions = field(default=EstimateOptions(), compare=False)

    @property
    def architecture(self) -> Architecture:
        """The chosen protocol, behind the interface that every architecture has."""
        return as_architecture(self.settings)

    @property
    def hardware(self) -> Hardware:
        """The photon loss of each part."""
        return self.noise.hardware

    @property
    def protocol(self) -> str:
        """A preset's name, with the changes of the chosen variant. Runs accept it as it is."""
        return self.noise.protocol

    @property
    def short_label(self) -> str:
        """`protocol`, or its short name if it has one, such as `direct50`."""
        return short_label(self.protocol)

    @property
    def squeezing_db(self) -> float:
        """The squeezing of every source, as given or as found."""
        return self.noise.squeezing_db

    @property
    def level(self) -> int:
        """The concatenation level of the 7-qubit code, or the distance of a surface code."""
        return self.noise.level

    @property
    def extrapolated(self) -> bool:
        """Whether `failure` rests on a rate past those that were sampled."""
        return next(c.extrapolated for c in self.choices if c[:2] == (self.protocol, self.level))

    @property
    def meets_target(self) -> bool:
        """Whether the failure that it chose by is allowed.

        It is False only for a given level, or with a loss budget.
        """
        return (self.failure_high if self.conservative else self.failure) <= self.allowed_failure

    @property
    def modes(self) -> int:
        """The modes of the finished, encoded resource: 7**level for each vertex.

        An architecture that builds no resource measures all its modes, one for each readout.
        """
        if self.logical is not None:
            return round(math.pow(10, self.log10_readouts))
        return self.resource.num_vertices * self.architecture.modes_per_vertex(self.level)

    @property
    def log10_states(self) -> float:
        """log10 of all the GKP states."""
        return RunCost(self.log10_zero_states, self.log10_magic_states, 0).log10_states

    @property
    def seconds(self) -> float | None:
        """The time for one run, or None if no clock was given."""
        return None if self.runtime is None else self.runtime.seconds

    @property
    def sources(self) -> int | None:
        """The sources of GKP states that give that time."""
        return None if self.runtime is None else self.runtime.sources

    @property
    def runs(self) -> float:
        """How often the workload is run. Every figure is that of one run, unless named total."""
        return 1 if self.workload is None else self.workload.runs

    @property
    def log10_total_states(self) -> float:
        """log10 of the GKP states of all the runs."""
        return self.log10_states + math.log10(self.runs)

    @property
    def total_seconds(self) -> float | None:
        """The time for all the runs, one after another, or None if no clock was given."""
        return None if self.seconds is None else self.seconds * self.runs

    def explain(self) -> str:
        """The whole report: every figure, the failure budget and every assumption."""
        return explanation_text(self)

    def qiskit_backend(self, **options: Any) -> Any:
        """A `GKPMBQCBackend` with this estimate's machine, design, protocol and level.

        Args:
            **options: Any more of the backend's arguments, such as `seed_simulator`.

        Raises:
            GKPMBQCError: If Qiskit is not installed, or the architecture runs no circuit.
        """
        return open_runner(self, "qiskit", options)

    def cirq_simulator(self, **options: Any) -> Any:
        """As `qiskit_backend`, for a `GKPMBQCSimulator`. Its `options` include `seed`."""
        return open_runner(self, "cirq", options)

    def to_dict(self) -> dict[str, Any]:
        """What `gkp-mbqc estimate --json` prints. Only `total` counts more than one run."""
        figures = {name: getattr(self, name) for name in _FIGURES}
        limits = (self.loss_budget or {}).items()
        return for_json(figures) | {
            "resources": dict(self.resources),
            **self._shape(),
            "budget": {source: item._asdict() for source, item in self.budget.items()},
            "budget_high": dict(self.budget_high),
            "gate_failure": _rate_dict(self.noise.gate),
            **self._magic_rates(),
            "settings": self.settings.to_dict(),
            "threshold": for_json(self.threshold._asdict()),
            "hardware": self.hardware.to_dict(),
            "machine": self.machine.to_dict(),
            "loss_budget": {part: for_json(limit._asdict()) for part, limit in limits} or None,
            "choices": [choice._asdict() for choice in self.choices],
            "workload": self.workload and asdict(self.workload),
            "layers_range": self.layers_range and list(self.layers_range),
            "runtime": self.runtime and for_json(asdict(self.runtime)),
            "parts": self.parts and asdict(self.parts),
            "runs": self.runs,
            "total": for_json(totals_of(self)._asdict()),
            "short_label": self.short_label,
            "worthwhile": self.worthwhile and self.worthwhile._asdict(),
            "caveats": list(self.caveats),
            "advice": list(self.advice),
            "notes": list(self.notes),
        }

    def _magic_rates(self) -> dict[str, Any]:
        """A bill from counts borrows its factories, and has no rates of theirs."""
        noise, is_borrowed = self.noise, self.logical is not None
        rates = {
            "magic_ratio": noise.magic_ratio,
            "magic_failure": noise.magic and _rate_dict(noise.magic),
            "ccz_failure": noise.ccz and _rate_dict(noise.ccz),
        }
        known = dict.fromkeys(rates) if is_borrowed else rates
        return known | {"magic_assumed": is_borrowed or noise.magic is None}

    def _shape(self) -> dict[str, Any]:
        if self.logical is not None:
            return {"design": None, "network": None, self.architecture.size_name: self.level}
        resource = self.resource
        stores = {} if resource.ladder is None else {"stores": str(resource.ladder)}
        return {"design": resource.design, **stores, "network": resource.network}

    def __repr__(self) -> str:
        label = " (extrapolated)" if self.extrapolated else ""
        return (
            f"<Estimate: {self.short_label} at {self.squeezing_db:g} dB, "
            f"{size_text(self)}, "
            f"{count_text(self.log10_states)} GKP states, failure {self.failure:.2g}{label}>"
        )

    def __str__(self) -> str:
        return summary_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        rest = f"<details><summary>Every figure</summary>{explanation_html(self)}</details>"
        return summary_html(self) + rest


def for_json(figures: Mapping[str, Any]) -> dict[str, Any]:
    """JSON has no infinity and no tuples."""

    def plain(value: Any) -> Any:
        if isinstance(value, tuple):
            return list(map(plain, value))
        return None if value in (-math.inf, math.inf) else value

    return {name: plain(value) for name, value in figures.items()}


def _rate_dict(rate: GateRate) -> dict[str, Any]:
    return rate._asdict() | {"method": rate.method}
