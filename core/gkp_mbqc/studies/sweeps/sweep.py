"""Running a protocol's Monte Carlo over squeezings, and levels or distances."""

from __future__ import annotations

import math
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import replace
from typing import TypeAlias, TypeVar

import numpy as np

from gkp_mbqc._checks import (
    Seed,
    check_choice,
    check_integer,
    check_progress,
    check_real,
    one_or_many,
)
from gkp_mbqc._files import PathLike
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.architecture import Architecture, Task
from gkp_mbqc.fault_tolerance.registry import ProtocolLike, as_architecture
from gkp_mbqc.limits import SQUEEZING_RANGE_DB
from gkp_mbqc.machine.files import MachineLike, as_machine, with_source
from gkp_mbqc.machine.hardware import HardwareLike
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.source import SqueezingLike
from gkp_mbqc.studies.sweeps import _tasks
from gkp_mbqc.studies.sweeps._chains import ChainKey, LevelPlan
from gkp_mbqc.studies.sweeps._rounds import Goal, PointPlan
from gkp_mbqc.studies.sweeps._runners import Runner, open_runner, worker_count
from gkp_mbqc.studies.sweeps.points import Repeat
from gkp_mbqc.studies.sweeps.results import ResultsFile, Sweep, warn_of_bounds, warn_of_collapse

MAX_SQUEEZINGS = 1000
MAX_REPEATS = 200_000
MAX_POPULATION = 1 << 24
# The default shots of a point, in populations: with no other goal, and as a cap on `max_failures`.
_DEFAULT_POPULATIONS, _CAPPED_POPULATIONS = 2, 128
_LEVELS_LEFT_OUT = (1, 2, 3)

_Plan: TypeAlias = PointPlan | LevelPlan
_Number = TypeVar("_Number", int, float)


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C stopped a sweep. `sweep` holds the repeats that had finished."""

    def __init__(self, sweep: Sweep) -> None:
        super().__init__()
        self.sweep = sweep


def threshold_sweep(
    protocol: ProtocolLike,
    squeezings_db: SqueezingLike | Iterable[SqueezingLike] | None = None,
    levels: int | Iterable[int] = _LEVELS_LEFT_OUT,
    *,
    distances: int | Iterable[int] | None = None,
    test: str = "gate",
    rare: bool = False,
    machine: MachineLike = None,
    hardware: HardwareLike = None,
    shots: int | Mapping[int, int] | None = None,
    max_failures: int | None = None,
    repeats: int = 8,
    population: int | Mapping[int, int] | None = None,
    seed: Seed = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: PathLike | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Sweep:
    """Measure a protocol's failure rate at each squeezing, and each level or distance.

    Each point is split into independent repeats, whose scatter gives its interval. The numbers
    depend on the seed, and not on the workers, the scheduler, the other points or interruptions.
    Another kind of processor may round differently, and so give other counts that are as valid.

    Args:
        protocol: `paper`, `lean`, `practical`, `passive`, `surface`, a label such as
            `practical,l0=1`, or a `Protocol`.
        squeezings_db: The squeezings, from 3 to 40 dB. They are rounded to six decimals. None takes
            the machine's own. A number keeps the shape of the machine's source. Each may be a
            `GKPSource`, if all have one shape, and a point then holds its mean.
        levels: The concatenation levels, from 0 to 6.
        distances: In place of `levels`, for a foliated code. The default is 3, 5 and 7. A trial is
            a whole block of d rounds, and either kind of logical error fails it. What is said of
            a level below then holds for a distance.
        test: `gate`, `resource`, `magic`, `ccz` or `toffoli`, as for `simulate_recursion`.
        rare: Measure by splitting, which reaches rates of 1e-30, for `practical` and its variants
            up to level 3, and for `passive`. A repeat is then one chain through all the
            squeezings, and `population` is the failing shots that it holds. A point that it cannot
            reach gets an upper bound, a `reason` and a `SweepWarning`.
        machine: A `Machine`, a preset's name or a machine file. None is ideal. With `rare` and any
            noise beyond the sources, each squeezing takes a chain of its own.
        hardware: The photon loss of each part. Each part that it names overrides the machine's.
        shots: The shots of each point, or a mapping from level to shots. Those already in `out`
            count toward it. The default falls with the level, and suits a first look.
        max_failures: Stop a point early once it has this many failures, and `repeats` repeats.
        repeats: Split a point's shots into at least this many repeats.
        population: The most shots in one repeat, or a mapping from level to that. The pools of
            lower blocks grow with it. The default is `default_shots(level, test)`.
        seed: An integer or a Generator. None takes the last seed in `out`, or else a fresh one.
        workers: Local processes. The default is one for each core; 1 runs in this process.
        scheduler: The address of a Dask scheduler, to run there instead.
        out: A CSV file. Each repeat is appended as it finishes, and none in it is run again.
        progress: Called with (points done, points in all) after each repeat.

    Returns:
        The points that were asked for, with all their repeats, those in `out` included.

    Raises:
        GKPMBQCError: An argument is out of range, the scheduler cannot be reached, or `out`
            holds something else. The file is left as it is.
        SweepInterrupted: On Ctrl-C. It is a KeyboardInterrupt that holds the results so far.

    Examples:
        >>> sweep = threshold_sweep("practical", [10, 12], levels=0, shots=4000, seed=1, workers=1)
        >>> at_10_db, at_12_db = sweep.points
        >>> at_12_db.high < at_10_db.low
        True
    """
    check_progress(progress, "(points done, points in all)")
    architecture = as_architecture(protocol)
    squeezings, named_machine = _squeezings_on(as_machine(machine, hardware), squeezings_db)
    check_choice("test", test, sorted(architecture.tests))
    architecture.check_machine(named_machine.optics)
    settings = Sweep(
        architecture.protocol, (), architecture.model_version, test, machine=named_machine.optics
    )
    wanted = _sizes(architecture, levels, distances)
    if not isinstance(rare, bool | np.bool_):
        raise GKPMBQCError(f"rare must be True or False, not {rare!r}.")
    if rare and (shots is not None or max_failures is not None):
        raise GKPMBQCError(
            "Splitting counts no shots or failures, so it takes neither shots nor max_failures. "
            "For a narrower interval, give it more repeats or a larger population."
        )
    repeats = check_integer("repeats", repeats, 2, MAX_REPEATS)
    goals = {
        level: _chain_goal(settings, level, repeats, population)
        if rare
        else _sampling_goal(settings, level, shots, max_failures, repeats, population)
        for level in wanted
    }
    _check_size(len(squeezings), goals.values())
    processes = worker_count(workers, scheduler, architecture.worker_bytes(max(goals)))
    file = None if out is None else ResultsFile(out, settings)
    root_seed = _root_seed(seed, file.last_seed if file else None)
    stored = [repeat for repeat in (file.found if file else ()) if repeat.key.rare == rare]
    plans, done = _plans(goals, squeezings, root_seed, stored, rare=rare)

    def report() -> None:
        if progress is not None:
            progress(math.fsum(plan.share_done for plan in plans), len(goals) * len(squeezings))

    try:
        report()
        if not all(plan.finished for plan in plans):
            with open_runner(processes, scheduler) as runner:
                if file:
                    file.append([])  # Find out now if it cannot be written.
                for finished in _run(runner, settings, plans):
                    done += finished
                    if file:
                        file.append(finished)
                    report()
    except KeyboardInterrupt:
        raise SweepInterrupted(replace(settings, repeats=tuple(done))) from None
    sweep = replace(settings, repeats=tuple(done))
    warn_of_collapse(sweep)
    warn_of_bounds(sweep)
    return sweep


def _sizes(architecture: Architecture, levels: object, distances: object) -> list[int]:
    """The sizes to sweep. `levels` is positional, so it may stand for distances too."""
    name = f"{architecture.size_name}s"
    if distances is None:
        given = architecture.usual_sizes if levels is _LEVELS_LEFT_OUT else levels
        return _distinct(name, given, architecture.check_size)
    if name != "distances":
        raise GKPMBQCError(
            f"{architecture.label} has levels, not distances. Give levels, or choose surface."
        )
    if levels is not _LEVELS_LEFT_OUT:
        raise GKPMBQCError(f"{architecture.label} has distances, not levels. Leave out the levels.")
    return _distinct(name, distances, architecture.check_size)


def _plans(
    goals: Mapping[int, Goal],
    squeezings: Sequence[float],
    seed: int,
    stored: Iterable[Repeat],
    *,
    rare: bool,
) -> tuple[list[_Plan], list[Repeat]]:
    """The plans of the work that is left, and the stored repeats that count toward it."""
    found: dict[int, dict[float, list[Repeat]]] = {n: {db: [] for db in squeezings} for n in goals}
    counted = []
    for repeat in stored:
        if repeat.squeezing_db in found.get(repeat.result.level, ()):
            found[repeat.result.level][repeat.squeezing_db].append(repeat)
            counted.append(repeat)
    plans: list[_Plan] = []
    # The dearest level goes first, so that the last repeats to finish are short ones.
    for level in sorted(goals, reverse=True):
        goal = goals[level]
        if rare:
            plans.append(LevelPlan(level, seed, goal.population, goal.min_repeats, found[level]))
        else:
            plans += [PointPlan(db, level, seed, goal, found[level][db]) for db in squeezings]
    return plans, counted


def _run(runner: Runner, settings: Sweep, plans: Sequence[_Plan]) -> Iterator[list[Repeat]]:
    """Yield repeats as they finish. Points take turns, so an unfinished sweep covers them all."""
    running: dict[Future[Repeat | list[Repeat]], _Plan] = {}
    turns = deque(plan for plan in plans if not plan.finished)
    while turns or running:
        capacity = runner.capacity()
        while turns and len(running) < capacity:
            plan = turns.popleft()
            if key := plan.take():
                work = _tasks.run_chain if isinstance(key, ChainKey) else _tasks.run_repeat
                running[runner.submit(work, settings, key)] = plan
                turns.append(plan)
        finished, _ = wait(running, timeout=1, return_when=FIRST_COMPLETED)
        # Results come before errors, so that one failed repeat does not lose the others.
        for future in sorted(finished, key=lambda future: future.exception() is not None):
            plan, result = running.pop(future), future.result()
            repeats = result if isinstance(result, list) else [result]
            for repeat in repeats:
                plan.record(repeat)
            if not plan.finished and plan not in turns:
                turns.append(plan)
            yield repeats


def _root_seed(seed: Seed, stored: int | None) -> int:
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(1 << 48))
    if seed is not None:
        return check_integer("seed", seed, 0, (1 << 128) - 1)
    return secrets.randbits(48) if stored is None else stored


def _squeezings_on(machine: Machine, given: object) -> tuple[list[float], Machine]:
    """The squeezings to sweep, and the machine with the shape of any sources among them."""
    if given is None and (given := machine.squeezing_db) is None:
        raise GKPMBQCError("Give the squeezings to sweep, or a machine that has a squeezing.")
    shaped: dict[Machine, Machine] = {}

    def squeezing(value: object) -> float:
        given_db, whole = with_source(value, machine)
        shaped[whole.optics] = whole
        db = check_real("A squeezing in dB", given_db, *SQUEEZING_RANGE_DB)
        return round(db, _tasks.SQUEEZING_DECIMALS)

    squeezings = _distinct("squeezings_db", given, squeezing)
    if len(shaped) > 1:
        raise GKPMBQCError(
            "The sources of one sweep must have one shape, so that q and p keep their ratio. Make "
            "them with source.at(squeezing_db), or run a sweep for each."
        )
    return squeezings, shaped.popitem()[1]


def _distinct(name: str, values: object, check: Callable[[object], _Number]) -> list[_Number]:
    checked = set()
    for count, value in enumerate(one_or_many(values), 1):
        if count > MAX_SQUEEZINGS:
            raise LimitError(f"{name} has over {MAX_SQUEEZINGS:,} values. Use fewer.")
        checked.add(check(value))
    if not checked:
        raise GKPMBQCError(f"{name} is empty. Give at least one value.")
    return sorted(checked)


def _sampling_goal(
    settings: Sweep,
    level: int,
    shots: int | Mapping[int, int] | None,
    max_failures: int | None,
    repeats: int,
    population: int | Mapping[int, int] | None,
) -> Goal:
    """Share a point's shots evenly among at least `repeats` repeats."""
    failures = None if max_failures is None else check_integer("max_failures", max_failures, 1)
    usual = settings.architecture.usual_shots(Task(settings.test, level, settings.machine))
    largest = _for_size(settings, "population", population, level, usual, MAX_POPULATION)
    default = usual * (_CAPPED_POPULATIONS if failures else _DEFAULT_POPULATIONS)
    if population is not None:
        default = max(default, largest * repeats)
    total = _for_size(settings, "shots", shots, level, default, 10**15)
    count = max(repeats, math.ceil(total / largest))
    return Goal(total, failures, repeats, math.ceil(total / count))


def _chain_goal(
    settings: Sweep, level: int, repeats: int, population: int | Mapping[int, int] | None
) -> Goal:
    asked = None
    if population is not None:
        asked = _for_size(settings, "population", population, level, 1, MAX_POPULATION)
    task = Task(settings.test, level, settings.machine)
    size = settings.architecture.rare_population(task, asked)
    return Goal(size * repeats, None, repeats, size)


def _for_size(
    settings: Sweep, name: str, value: object, size: int, default: int, maximum: int
) -> int:
    if isinstance(value, Mapping):
        if size not in value:
            word = settings.architecture.size_name
            raise GKPMBQCError(f"{name} has no entry for {word} {size}. Give one for each {word}.")
        value = value[size]
    return check_integer(name, default if value is None else value, 1, maximum)


def _check_size(squeezings: int, goals: Iterable[Goal]) -> None:
    """Refuse a sweep whose rows would not fit in a file, unless failures may stop it sooner."""
    count = squeezings * sum(
        goal.min_repeats if goal.failures else math.ceil(goal.shots / goal.population)
        for goal in goals
    )
    if count > MAX_REPEATS:
        raise LimitError(
            f"The sweep would take {count:,} repeats, past the limit of {MAX_REPEATS:,}. "
            "Use fewer shots or a larger population."
        )
