"""Following a machine to the point where a test fails at a chosen rate.

A *ray* is a mix of squeezing and noisy parts whose variances are all scaled together.
"""

from __future__ import annotations

import hashlib
import json
import math
import typing
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.steps import Product
from gkp_mbqc.fault_tolerance.recursion import MODEL_VERSION, simulate_recursion
from gkp_mbqc.fault_tolerance.recursion._loss import Losses
from gkp_mbqc.fault_tolerance.recursion._schedule import Read
from gkp_mbqc.fault_tolerance.recursion._scheduler import schedule_of
from gkp_mbqc.fault_tolerance.recursion._shape import Shape
from gkp_mbqc.fault_tolerance.recursion.experiments import experiment_named
from gkp_mbqc.fault_tolerance.recursion.rare._chain import Chain, OutOfReach
from gkp_mbqc.fault_tolerance.recursion.rare._compiler import compile_test
from gkp_mbqc.fault_tolerance.recursion.rare._criterion import FailureCriterion
from gkp_mbqc.fault_tolerance.results import CollapseWarning
from gkp_mbqc.fault_tolerance.seven_qubit import match_plans as plans
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case, machine_of
from gkp_mbqc.machine._fields import UNLIMITED
from gkp_mbqc.machine.hardware import as_hardware
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.squeezing import variance_to_db

_LEAST_WEIGHT = 0.1
_LEAST_SCALE = 0.1


class MatchRow(NamedTuple):
    """A test fails at `rate` at `squeezing_db`, and on the ideal machine at `equivalent_db`.

    `loss` is the label of the noisy machine, or of its `Hardware` if that is all there is to it.
    """

    protocol: str
    test: str
    level: int
    rate: float
    squeezing_db: float
    loss: str
    equivalent_db: float


class Scalable(typing.Protocol):
    """Machines that fail more often as one number grows."""

    def at(self, scale: float) -> tuple[float, str]:
        """The squeezing in dB, and the label of the machine, at one scale."""


class Ray(NamedTuple):
    """The variance of the sources and of each part at a scale of 1, the bank and the shape."""

    source: float
    parts: dict[str, float]
    bank: int | None = None
    shape: plans.RayShape = plans.NO_SHAPE

    @property
    def losses(self) -> Losses:
        """Each part's variance over the sources', which is the same all along the ray."""
        shares = {part: float(f"{v / self.source:.6g}") for part, v in self.parts.items()}
        assert not self.shape.empty  # The vacuum's variance does not scale with the rest.
        return Losses(**shares, shape=Shape.of(self._shaped(), _rounded_db(self.source)))

    def at(self, scale: float) -> tuple[float, str]:
        """The squeezing in dB, and the label of the machine, at one point of the ray."""
        losses = {part: scale * variance for part, variance in self.parts.items()}
        if "detector" in losses:  # The inverse of `Hardware.added_variance`.
            losses["detector"] = 2 * losses["detector"] / (1 + 2 * losses["detector"])
        db = _rounded_db(scale * self.source)
        if self.bank is None and self.shape == plans.NO_SHAPE and losses.keys() <= set(plans.PARTS):
            return db, as_hardware({part: _rounded(loss) for part, loss in losses.items()}).label
        machine = self._shaped().replace(bank=self.bank or UNLIMITED)
        if "switch" in losses:
            losses["switch"] /= machine.switch_stages
        if ancilla := losses.pop("ancilla", None):
            machine = machine.replace(ancilla_squeezing_db=_rounded_db(ancilla))
        machine = machine.replace(**{f"{part}_loss": _rounded(v) for part, v in losses.items()})
        return db, machine.optics.label

    def _shaped(self) -> Machine:
        """One herald passes no switch, so its source has empty ticks and no loss."""
        asymmetry_db, spread_db, empty = self.shape
        return Machine(
            asymmetry_db=asymmetry_db, spread_db=spread_db, herald_probability=1 - empty, heralds=1
        )


class Simulations:
    """Single runs, kept in a file so that they resume. A run's name fixes its random numbers."""

    def __init__(self, work: Path, seed: int) -> None:
        self._path, self._seed = work / f"matches-{seed}.jsonl", seed
        try:
            work.mkdir(parents=True, exist_ok=True)
            self._path.touch()
            lines = self._path.read_bytes().splitlines()
        except OSError as error:
            raise GKPMBQCError(
                f"Cannot keep runs in {work}: {error.strerror}. Choose another folder."
            ) from error
        self._known: dict[str, Any] = {}
        for line in lines:
            with suppress(ValueError):  # A line that a kill cut short is run again.
                name, result = json.loads(line)
                self._known[name] = result

    def sampled_rate(self, case: Case, trials: int, db: float, loss: str, number: int) -> float:
        """A failure rate by plain sampling, with half a failure added so that it is never 0."""

        def run(rng: np.random.Generator) -> tuple[int, int]:
            machine = machine_of(loss)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", CollapseWarning)
                (result,) = simulate_recursion(
                    case.protocol, db, [case.level], trials, rng, test=case.test, machine=machine
                )
            return result.failures, result.shots

        failures, shots = self._once(run, "sample", case, trials, db, loss, number)
        return float((failures + 0.5) / (shots + 1))

    def split_variances(self, case: Case, ray: Ray, number: int = 0) -> Reals:
        """The sources' variance at each of the low rates, from one chain through a whole ray."""
        population = plans.chain_population(case.protocol.label, case.test, case.level)

        def run(rng: np.random.Generator) -> list[tuple[float, float]]:
            experiment, points = experiment_named(case.test), []
            stage = compile_test(case.protocol, experiment.at(case.level), ray.losses, ray.bank)
            excess_db = ray.losses.excess_db
            chain = Chain(FailureCriterion(experiment, stage), population, rng, excess_db)
            with suppress(OutOfReach):
                for point in chain.climb():
                    points.append((point.variance, point.rate))
                    if point.rate < plans.LOW_RATES[-1]:
                        break
            return points

        points = self._once(run, "split", case, population, _name_of(ray), number)
        variances, rates = np.transpose(points)
        depths, wanted = -np.log(rates), -np.log(plans.LOW_RATES)
        return np.asarray(1 / np.interp(wanted, depths, 1 / variances, right=np.nan))

    def _once(
        self, run: Callable[[np.random.Generator], Any], kind: str, case: Case, *details: object
    ) -> Any:
        words = (kind, MODEL_VERSION, case.protocol.label, case.test, case.level, *details)
        name = " ".join(map(str, words))
        if name not in self._known:
            digest = hashlib.sha256(name.encode()).digest()
            self._known[name] = run(np.random.default_rng([self._seed, *digest[:8]]))
            with self._path.open("a") as file:
                file.write(f"\n{json.dumps([name, self._known[name]])}")
        return self._known[name]


def _name_of(ray: Ray) -> str:
    """A part beyond loss is named only if the ray has it, so it changes no other ray's seed."""
    given = ray.losses._asdict() | {"bank": ray.bank, "shape": None} | ray.shape._asdict()
    named = (f"{part}={value}" for part, value in given.items() if value or part in plans.PARTS)
    return f"Losses({', '.join(named)})"


def _rounded(loss: float) -> float:
    return float(f"{loss:.4g}")


def _rounded_db(variance: float) -> float:
    return round(float(variance_to_db(variance)), 3)


def noisiest_readout(case: Case, losses: Losses) -> float:
    """Its variance, in units of a source's."""
    return noisiest_in(case.protocol, experiment_named(case.test).at(case.level), losses)


def noisiest_in(protocol: Protocol, product: Product, losses: Losses) -> float:
    """The same for any one stage. It is 0 if the stage reads nothing."""
    reads = (
        move for move in schedule_of(protocol, product, losses).moves if isinstance(move, Read)
    )
    return max((float(read.variance.mean()) for read in reads), default=0.0)


def matched_scale(
    runs: Simulations, case: Case, ray: Scalable, number: int = 0, depth: plans.Depth = plans.COMMON
) -> float:
    """Bracket the matched rate, narrow the bracket to one step, and interpolate.

    It is NaN if the test still fails too often at a tenth of the starting scale.
    """
    trials, wanted = depth.trials_and_rate(case.test, case.level)
    smallest_step = plans.STEPS[case.level]

    def excess(log_scale: float) -> float:
        rate = runs.sampled_rate(case, trials, *ray.at(math.exp(log_scale)), number)
        return math.log(rate / wanted)

    near, step = 0.0, -math.copysign(smallest_step, excess(0.0))
    while excess(near) * excess(near + step) > 0:
        near, step = near + step, 2 * step
        if near + step < math.log(_LEAST_SCALE):
            return math.nan
    while abs(step) > smallest_step:
        step /= 2
        if excess(near) * excess(near + step) > 0:
            near += step
    return math.exp(near + step * excess(near) / (excess(near) - excess(near + step)))


def learn_weight(weights: dict[str, float], ray: Ray, equivalent_variance: float) -> None:
    """Keep the weight that a ray of one part has shown, to aim the next rays by."""
    if len(ray.parts) == 1:
        ((part, added),) = ray.parts.items()
        weights[part] = max((equivalent_variance - ray.source) / added, _LEAST_WEIGHT)


def row_of(
    case: Case, rate: float, ray: Scalable, scale: float, equivalent_variance: float
) -> MatchRow:
    """The match of one point of a ray."""
    equivalent_db = _rounded_db(equivalent_variance)
    return MatchRow(case.protocol.label, case.test, case.level, rate, *ray.at(scale), equivalent_db)
