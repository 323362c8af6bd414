"""A user's pattern on blocks from the simulated factories: the paper's whole system."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from gkp_mbqc._checks import check_integer, check_real
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.protocols.banks import bank_of, check_bank
from gkp_mbqc.fault_tolerance.protocols.costs import UNIT_COSTS, Item, consumption
from gkp_mbqc.fault_tolerance.protocols.protocol import MAX_LEVEL, Protocol, get_protocol
from gkp_mbqc.fault_tolerance.protocols.stages.clifford import Writer, plus
from gkp_mbqc.fault_tolerance.protocols.stages.resource import (
    ResourceWriter,
    count_parts,
    last_stages,
)
from gkp_mbqc.fault_tolerance.protocols.steps import Product, Row, recipe_of
from gkp_mbqc.fault_tolerance.recursion._batch import Batch
from gkp_mbqc.fault_tolerance.recursion._fresh import LOWER_REUSE, FreshFactories, NothingKept
from gkp_mbqc.fault_tolerance.recursion._scheduler import Scheduler
from gkp_mbqc.fault_tolerance.recursion._setting import Setting
from gkp_mbqc.fault_tolerance.recursion._shape import check_shape
from gkp_mbqc.fault_tolerance.recursion.simulate import pool_sizes
from gkp_mbqc.fault_tolerance.registry import ORIGINAL_KIND, as_architecture
from gkp_mbqc.fault_tolerance.results import MIN_EFFECTIVE_SAMPLES, CollapseWarning
from gkp_mbqc.gkp.steane import SIZE
from gkp_mbqc.limits import SQUEEZING_RANGE_DB
from gkp_mbqc.machine.coverage import squeezing_of, with_least_wait
from gkp_mbqc.machine.files import MachineLike, as_machine, with_source
from gkp_mbqc.machine.hardware import LOSSLESS, HardwareLike, as_hardware
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.source import SqueezingLike
from gkp_mbqc.pattern.program import Program
from gkp_mbqc.simulation.drawn import DrawnNoise, Misreads, possible_bases

MAX_SIMULATED_READOUTS = 10**11
"""From a quarter of an hour to an hour and a half of one core, at the speeds below."""
_LIVE_MODES = 1 << 23
_MOST_SHOTS = 1 << 14
_PLANNING_READOUTS = 100_000  # What working out a vertex's gains takes, for each batch of shots.
# Measured on one core of a server. Factories that detect errors run smaller batches.
_READOUTS_PER_SECOND, _DETECTING_READOUTS_PER_SECOND = 1e8, 3e7
_ANCILLA_SLOWDOWN = 1.5
_LEAST_SHARE_LEFT = 0.1  # Of the factories' work for the vertices to come, if they overrun.


class _Work(NamedTuple):
    """What a run is expected to take, counted in simulated readouts."""

    making: float
    planning: float

    def share_done(self, made: float, read: float) -> float:
        """After `made` readouts in the factories, with the share `read` of the vertices read.

        The factories work far ahead of the vertices, so the latter alone would show too little.
        """
        making_done = max(made, read * self.making)
        making_left = max(self.making - making_done, _LEAST_SHARE_LEFT * (1 - read) * self.making)
        done = making_done + read * self.planning
        return done / (done + making_left + (1 - read) * self.planning)


@dataclass(frozen=True)
class SimulatedBlocks(DrawnNoise):
    """Noise for `sample` in which every vertex, edge and CCZ state is made as a protocol says.

    Each block of the top level comes fresh from its factory, and lower blocks come from pools. The
    decoded bits, right or wrong, drive the controller. A vertex whose basis differs between shots
    feeds no deviation forward, and a faulty magic or CCZ state is reduced to a Pauli error.

    Args:
        protocol: A `Protocol`, a preset's name, or a label such as "practical,l0=1". One of
            another architecture, such as "passive", gives that architecture's own noise model.
        squeezing_db: Of every source, from 3 to 40. It may be left out if the machine has one.
        level: The concatenation level.
        hardware: The photon loss of each part. None loses nothing.
        machine: A `Machine`, a preset's name or a machine file, for its losses, gates, phase noise
            and bank. `squeezing_db`, and each loss that `hardware` names, replace its own.
            If it has a clock and loses light in waits, its `wait_loss` is at least a round's.

    Examples:
        >>> print(SimulatedBlocks("practical", 13, 1, machine={"bank": 20}))
        13 dB, level 1, simulated blocks of practical, bank 20
    """

    protocol: Protocol | str
    squeezing_db: float = None  # type: ignore[assignment]  # The machine's takes its place.
    level: int = 0
    hardware: HardwareLike = LOSSLESS
    machine: MachineLike = None

    def __new__(
        cls,
        protocol: Protocol | str,
        squeezing_db: SqueezingLike | None = None,
        level: int = 0,
        hardware: HardwareLike = LOSSLESS,
        machine: MachineLike = None,
    ) -> Any:
        """Hand a protocol of another architecture to that architecture."""
        architecture = as_architecture(protocol)
        if architecture.kind == ORIGINAL_KIND:
            return super().__new__(cls)
        whole, checked_db = _machine_and_squeezing(machine, hardware, squeezing_db)
        architecture.check_machine(architecture.parts_in(whole).optics)
        return architecture.simulated_blocks(checked_db, level, whole)

    def __getnewargs__(self) -> tuple[Protocol | str]:
        return (self.protocol,)

    def __post_init__(self) -> None:
        whole, squeezing_db = _machine_and_squeezing(self.machine, self.hardware, self.squeezing_db)
        object.__setattr__(self, "protocol", get_protocol(self.protocol))
        object.__setattr__(self, "squeezing_db", squeezing_db)
        object.__setattr__(self, "level", check_integer("level", self.level, 0, MAX_LEVEL))
        machine = whole.optics
        check_bank(get_protocol(self.protocol), machine.bank_size)
        check_shape(get_protocol(self.protocol), machine)
        object.__setattr__(self, "hardware", as_hardware(machine.hardware))
        # A machine with nothing but loss is the same value as its hardware alone.
        object.__setattr__(self, "machine", machine if machine.beyond_loss else None)

    def __str__(self) -> str:
        label = get_protocol(self.protocol).label
        text = f"{self.squeezing_db:g} dB, level {self.level}, simulated blocks of {label}"
        if self.machine is None and self.hardware == LOSSLESS:
            return text
        return f"{text}, {self.machine or self.hardware}"

    def check_size(self, program: Program, shots: int) -> None:
        """Raise a `LimitError` if the run would take too long or too much memory."""
        vertices = program.pattern.resource.num_vertices
        work = sum(self._expected_work(program, shots))
        calibrated = (
            "make a calibrated run: name the protocol, and leave out simulate_blocks "
            "(--simulate-blocks)"
        )
        if work > MAX_SIMULATED_READOUTS:
            raise LimitError(
                f"Simulating the blocks of {shots:,} shots of {vertices:,} vertices at level "
                f"{self.level} takes {work:.1e} readouts, past the limit of "
                f"{MAX_SIMULATED_READOUTS:.0e}. Use fewer shots or a lower level, or {calibrated}."
            )
        if (modes := SIZE**self.level * program.wires) > _LIVE_MODES:
            raise LimitError(
                f"One shot of {program.wires:,} wires at level {self.level} holds {modes:,} modes, "
                f"past the limit of {_LIVE_MODES:,}. Use a lower level, or {calibrated}."
            )

    def forecast_seconds(self, program: Program, shots: int) -> float:
        """About how long the run takes on one core. It may be out by a factor of two or three."""
        detects = get_protocol(self.protocol).detection
        speed = _DETECTING_READOUTS_PER_SECOND if detects else _READOUTS_PER_SECOND
        if as_machine(self.machine).ancilla_squeezing_db is not None:
            speed /= _ANCILLA_SLOWDOWN
        work = self._expected_work(program, shots)
        return work.making / speed + work.planning / _READOUTS_PER_SECOND

    def used_by(self, program: Program) -> Counter[Item]:
        """What one shot takes from the factories of the top level."""
        catalysts = Counter(program.pattern.catalysts.values())
        counts = count_parts(program.pattern.resource, catalysts["S"], catalysts["T"])
        stages = last_stages(self.level)
        # A CCZ state comes whole from a pool. The other parts are made where they are used.
        used = Counter[Item]({stages.pop("ccz"): counts["ccz"]})
        for name, product in stages.items():
            one = consumption(recipe_of(get_protocol(self.protocol), product))
            used.update({item: count * counts[name] for item, count in one.items()})
        return +used

    def factories(self, program: Program, shots: int) -> FreshFactories:
        """The factories that supply so many shots of the program."""
        protocol, machine = get_protocol(self.protocol), as_machine(self.machine, self.hardware)
        setting = Setting.of(protocol, self.squeezing_db, machine, self.level)
        used = self.used_by(program).items()
        demand = {item: shots * count for item, count in used if isinstance(item, Product)}
        sizes = pool_sizes({self.level: sum(demand.values()) // 16})
        return FreshFactories(setting, self.level, sizes, demand)

    def draw(
        self, program: Program, shots: int, seed: int, report: Callable[[float], None]
    ) -> list[Misreads]:
        """Make and read every shot's resource, and list the readouts that were wrong."""
        rng, factories = np.random.default_rng([seed, 1]), self.factories(program, shots)
        misreads, limit = [], self._batch_limit(program)
        vertices = program.pattern.resource.num_vertices
        work, share_read = self._expected_work(program, shots), 0.0
        factories.after_batch = lambda: report(work.share_done(factories.readouts, share_read))
        try:
            for first in range(0, shots, limit):
                count = min(limit, shots - first)
                for done, found in enumerate(_run(program, self.level, factories, count, rng), 1):
                    misreads += [one._replace(shots=one.shots + first) for one in found]
                    share_read = (first + count * done / vertices) / shots
                    factories.after_batch()
        except NothingKept:
            raise GKPMBQCError(
                f"A factory kept none of its tries at {self}. Use more squeezing or a lower level."
            ) from None
        if factories.effective_samples < MIN_EFFECTIVE_SAMPLES:
            message = f"A population collapsed at {self}, so the faults cannot be trusted."
            warnings.warn(message, CollapseWarning, stacklevel=2)
        return misreads

    def _expected_work(self, program: Program, shots: int) -> _Work:
        protocol, bank_size = get_protocol(self.protocol), as_machine(self.machine).bank_size
        one_shot = _work(protocol, self.used_by(program), self.level, bank_size)
        batches = math.ceil(shots / self._batch_limit(program))
        vertices = program.pattern.resource.num_vertices
        return _Work(shots * one_shot, batches * vertices * _PLANNING_READOUTS)

    def _batch_limit(self, program: Program) -> int:
        return int(
            min(max(_LIVE_MODES // (SIZE**self.level * (program.wires + 12)), 1), _MOST_SHOTS)
        )


def _machine_and_squeezing(
    machine: MachineLike, hardware: HardwareLike, squeezing_db: SqueezingLike | None
) -> tuple[Machine, float]:
    given_db, whole = with_source(squeezing_db, machine, hardware)
    whole = with_least_wait(whole)
    given_db = squeezing_of(whole, given_db, "A run on simulated blocks")
    return whole, check_real("The squeezing in dB", given_db, *SQUEEZING_RANGE_DB)


def _work(protocol: Protocol, used: Mapping[Item, int], level: int, bank_size: int | None) -> float:
    """The readouts that are simulated to supply `used`, which the factories of `level` make."""
    total = float(used.get("readouts", 0))
    ancillas = {Product(plus, level): used.get("corrections", 0) * protocol.max_adjustment}
    for item, count in (*used.items(), *ancillas.items()):
        if isinstance(item, Product) and count:
            reuse = 1 if item.level == level else LOWER_REUSE
            total += count * _work_of(protocol, item, bank_size) / reuse
    return total


@cache
def _work_of(protocol: Protocol, product: Product, bank_size: int | None) -> float:
    if product in UNIT_COSTS:
        return 1
    recipe = recipe_of(protocol, product)
    used = consumption(recipe)
    used["readouts"] += used.pop("corrections", 0) * SIZE**recipe.depth
    bank = bank_of(protocol, product, bank_size)
    return _work(protocol, used, product.level, bank_size) / (bank.share if bank else recipe.keep)


def _run(
    program: Program, level: int, factories: FreshFactories, shots: int, rng: np.random.Generator
) -> Iterator[list[Misreads]]:
    """Make and read the resource vertex by vertex, and yield each one's misreads."""
    protocol = factories.setting.protocol
    writer = Writer(protocol, level)
    scheduler = Scheduler(protocol, level, losses=factories.setting.losses)
    batch = Batch(factories.setting, writer.finish([]), shots, rng)
    for done, (vertex, rows) in enumerate(_readouts(program, writer)):
        if writer.steps:  # Otherwise it was decoded together with the vertex before.
            batch.wrong.clear()
        scheduler.follow(writer.steps)
        batch.run(scheduler.moves, lambda step: factories.draw(step, shots, rng))
        hits = {basis: np.flatnonzero(batch.wrong[row][0]) for basis, row in rows.items()}
        yield [Misreads(vertex, basis, hit) for basis, hit in hits.items() if len(hit)]
        for finished in (writer.steps, scheduler.moves, batch.faults):
            finished.clear()
        if done % program.wires == 0:
            scheduler.forget_past()


def _readouts(program: Program, writer: Writer) -> Iterator[tuple[int, Mapping[int, Row]]]:
    period, pattern = program.period, program.pattern
    bases = possible_bases(program)
    parts = ResourceWriter(writer, (pattern.catalysts.get(w, "+") for w in range(program.wires)))
    for number in range(program.periods + 1):
        last = number == program.periods
        for vertex, rows in (
            parts.outputs() if last else parts.layer(period, bases[number].tolist())
        ):
            yield number * period.num_vertices + vertex, rows
