"""One independent repeat of the whole block recursion."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from gkp_mbqc._checks import Seed, check_integer, check_real, generator
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.protocols.costs import (
    UNREACHED,
    consumption,
    log_cost,
    states_and_readouts,
)
from gkp_mbqc.fault_tolerance.protocols.protocol import MAX_LEVEL, Protocol, get_protocol
from gkp_mbqc.fault_tolerance.protocols.stages.clifford import block, is_direct, plus
from gkp_mbqc.fault_tolerance.protocols.stages.magic import magic
from gkp_mbqc.fault_tolerance.protocols.steps import Product
from gkp_mbqc.fault_tolerance.recursion._experiment import Experiment
from gkp_mbqc.fault_tolerance.recursion._factories import Factories, Tally
from gkp_mbqc.fault_tolerance.recursion._flips import flip_readouts
from gkp_mbqc.fault_tolerance.recursion._fresh import FreshFactories, NothingKept
from gkp_mbqc.fault_tolerance.recursion._setting import Setting
from gkp_mbqc.fault_tolerance.recursion.experiments import experiment_named
from gkp_mbqc.fault_tolerance.results import CollapseWarning, LevelResult
from gkp_mbqc.limits import SQUEEZING_RANGE_DB
from gkp_mbqc.machine.files import MachineLike, with_source
from gkp_mbqc.machine.hardware import HardwareLike
from gkp_mbqc.machine.machine import IDEAL, Machine
from gkp_mbqc.machine.source import SqueezingLike

MODEL_VERSION = 1
"""Rises whenever results from an earlier version must not be mixed with new ones."""

MAX_SHOTS = 1 << 24
"""The most shots for one level of one repeat."""

_DEFAULT_SHOTS = (65536, 65536, 16384, 4096, 1024, 256, 128)
_SMALLEST_POOLS = (4096, 1024, 512, 256, 128, 64, 32)
_LARGEST_POOLS = (1 << 19, 1 << 18, 1 << 16, 1 << 14, 1 << 12, 512, 64)
SHOTS_PER_STATE = 4
_POOL_GROWTH = 3
_MAX_GATES = 7


def default_shots(level: int, test: str = "gate") -> int:
    """A good number of shots for one repeat at this level."""
    shots = _DEFAULT_SHOTS[check_integer("level", level, 0, MAX_LEVEL)]
    return shots // experiment_named(test).shots_divisor if level else shots


def simulate_recursion(
    protocol: str | Protocol,
    squeezing_db: SqueezingLike,
    levels: Iterable[int],
    shots: int | Mapping[int, int] | None = None,
    seed: Seed = None,
    *,
    test: str = "gate",
    gates: int = 1,
    shortcuts: bool = True,
    readout_flips: float = 0.0,
    hardware: HardwareLike = None,
    machine: MachineLike = None,
) -> tuple[LevelResult, ...]:
    """Make blocks level by level as the protocol says, and test them at each of `levels`.

    Each factory draws its inputs from pools of the level below, so the shots of one call are
    correlated: take intervals from several calls.

    Args:
        protocol: A `Protocol`, a preset's name, or a label such as "practical,l0=1".
        squeezing_db: Of every source, from 3 to 40, or a `GKPSource` of such a mean.
        levels: The levels to test, each from 0 to 6.
        shots: Trials at each level: one number, a number by level, or None for `default_shots`.
        seed: An integer or a Generator.
        test: `gate` applies one CZ through a block G to two |+>, and reads both stabilizers of the
            result (Section IV E of the paper). `resource` reads a small resource as a computation
            would, and a trial is one vertex. With `magic` and `ccz`, it is one accepted state,
            and with `toffoli` one CCZ state together with the gadget that uses it.
        gates: The CZs in a row that the gate test applies, an odd number up to 7. One CZ on fresh
            |+> is the best case: the rate that further gates add is that of a gate in mid-circuit.
            Costs are still those of one gate.
        shortcuts: If False, post-select by plain rejection, with no weights and no resampling.
            That keeps nothing unless the margin is small and the squeezing high.
        readout_flips: The probability of an extra bit flip on every homodyne readout.
        hardware: The photon loss of each part. None loses nothing.
        machine: A `Machine`, a preset's name or a machine file, for its losses, gates, phase noise
            and bank. `squeezing_db`, and each loss that `hardware` names, replace its own.

    Returns:
        One result for each of `levels`, in ascending order.

    Raises:
        GKPMBQCError: If an argument is out of range, or a protocol that detects errors has a bank.

    Warns:
        CollapseWarning: If post-selection left too few samples at some level.

    Examples:
        >>> (ideal,) = simulate_recursion("practical", 12, [0], 20_000, seed=1)
        >>> machine = {"ancilla_squeezing_db": 12}
        >>> (real,) = simulate_recursion("practical", 12, [0], 20_000, seed=1, machine=machine)
        >>> ideal.rate < 0.001 < real.rate
        True
    """
    protocol = get_protocol(protocol)
    given_db, machine = with_source(squeezing_db, machine, hardware)
    squeezing_db = check_real("squeezing_db", given_db, *SQUEEZING_RANGE_DB)
    readout_flips = check_real("readout_flips", readout_flips, 0, 0.5)
    if (gates := check_integer("gates", gates, 1, _MAX_GATES)) % 2 == 0:
        raise GKPMBQCError(f"gates must be odd, so that they amount to one CZ, not {gates}.")
    experiment = experiment_named(test)._replace(option=gates if gates > 1 else None)
    if gates > 1 and test != "gate":
        raise GKPMBQCError(f"Only the gate test takes gates. Leave it out of the {test} test.")
    wanted = _shots_by_level(levels, shots, test)
    flips = (partial(flip_readouts, readout_flips),) if readout_flips else ()
    setting = Setting.of(protocol, squeezing_db, machine, max(wanted))
    setting = replace(setting, shortcuts=shortcuts, disturbances=flips)
    tested = run_experiment(setting, experiment, wanted, generator(seed).spawn(MAX_LEVEL + 1))
    if collapsed := [result.level for result in tested if result.collapsed]:
        warnings.warn(
            f"The population collapsed at level {collapsed[0]} or below, at {squeezing_db:g} dB, "
            "so its rates cannot be trusted. Use more squeezing, a smaller margin or the tracked "
            "model.",
            CollapseWarning,
            stacklevel=2,
        )
    return tested


def magic_acceptances(
    protocol: Protocol,
    squeezing_db: float,
    top: int,
    rng: np.random.Generator,
    machine: Machine = IDEAL,
) -> list[float]:
    """log10 of the share of tries that the |pi/8> factory keeps, at each level up to `top`."""
    factories = Factories(Setting.of(protocol, squeezing_db, machine, top))
    for product in (*factories.needed([Product(magic, top)]), Product(magic, top)):
        factories.fill(product, _SMALLEST_POOLS[product.level] // 2, rng)
    made = (factories.tallies[Product(magic, level)] for level in range(1, top + 1))
    return [0.0, *(tally.log10_acceptance for tally in made)]


def _shots_by_level(
    levels: Iterable[int], shots: int | Mapping[int, int] | None, test: str
) -> dict[int, int]:
    if not isinstance(levels, Iterable):
        raise GKPMBQCError(f"levels must be a list such as [1, 2, 3], not {levels!r}.")
    wanted = {}
    for item in levels:
        level = check_integer("A level", item, 0, MAX_LEVEL)
        count = default_shots(level, test) if shots is None else shots
        number = count.get(level) if isinstance(count, Mapping) else count
        wanted[level] = check_integer(f"shots at level {level}", number, 1, MAX_SHOTS)
    if not wanted:
        raise GKPMBQCError("levels is empty. Give at least one level from 0 to 6.")
    return wanted


def pool_sizes(shots: Mapping[int, int]) -> dict[int, int]:
    """Lower pools are larger: they cost less, and every level above inherits their noise."""
    sizes: dict[int, int] = {}
    for level in range(max(shots), -1, -1):
        needed = max(shots.get(level, 0) // SHOTS_PER_STATE, sizes.get(level + 1, 0) * _POOL_GROWTH)
        sizes[level] = min(max(needed, _SMALLEST_POOLS[level]), _LARGEST_POOLS[level])
    return sizes


def run_experiment(
    setting: Setting,
    experiment: Experiment,
    shots: Mapping[int, int],
    streams: Sequence[np.random.Generator],
) -> tuple[LevelResult, ...]:
    """Climb the levels in order, keeping only the pools that the next level needs."""
    if experiment.reuse:
        return tuple(
            _test_fresh(setting, experiment, n, shots[n], streams[n]) for n in sorted(shots)
        )
    factories, sizes, results = Factories(setting), pool_sizes(shots), []
    variants = (experiment._replace(option=None), experiment)
    needed = factories.needed(variant.at(n) for n in sorted(shots) for variant in variants)
    for level, rng in enumerate(streams[: max(shots) + 1]):
        factories.readouts = 0
        for product in needed:
            if product.level == level:
                factories.fill(product, sizes[level], rng)
        factories.pools = {k: pool for k, pool in factories.pools.items() if k.level == level}
        if level in shots:
            results.append(result_of(factories, experiment, level, shots[level], rng))
    return tuple(results)


def _test_fresh(
    setting: Setting, experiment: Experiment, level: int, trials: int, rng: np.random.Generator
) -> LevelResult:
    shots, reuse = math.ceil(trials / experiment.trials), experiment.reuse or 1
    sizes, demand = pool_sizes({level: trials}), {experiment.at(level): shots}
    return result_of(
        FreshFactories(setting, level, sizes, demand, reuse), experiment, level, shots, rng
    )


def result_of(
    factories: Factories, experiment: Experiment, level: int, shots: int, rng: np.random.Generator
) -> LevelResult:
    """Run a test on the factories' blocks, and report its failures and costs."""
    protocol, costs, test = factories.setting.protocol, factories.costs, experiment.at(level)
    online, selected = Tally(), Tally()
    with suppress(NothingKept):
        online = factories.test(experiment, level, shots, rng)
    made = [item for item in factories.tallies.items() if item[0].level == level]
    acceptance = {product.name: tally.log10_acceptance for product, tally in made}
    if level <= protocol.l0 and protocol.postselects and not experiment.judge:
        if online.kept:
            selected = factories.test(experiment, level, shots, rng, selective=True)
        acceptance[test.write.__name__] = selected.log10_acceptance
    graph = Product(block, level)
    if is_direct(protocol, level) and Product(plus, level) in costs:
        costs[graph] = log_cost(factories.schedule(graph).used, costs)
        acceptance[graph.name] = 0.0
    billed = consumption(factories.schedule(test._replace(option=None)).recipe, experiment.billed)
    effective = min(factories.effective_samples, MAX_SHOTS)
    return LevelResult(
        level,
        online.kept,
        online.failures,
        selected.kept,
        selected.failures,
        dict(sorted(acceptance.items())),
        *states_and_readouts(log_cost(billed, costs) - math.log10(experiment.trials)),
        *states_and_readouts(costs.get(Product(plus, level), UNREACHED)),
        *states_and_readouts(costs.get(Product(block, level), UNREACHED)),
        effective_samples=float(effective),
        postselected_effective_samples=float(
            min(effective, selected.kept, selected.effective_samples)
        ),
        simulated_readouts=factories.readouts,
        log10_ancillas=factories.log10_ancillas(billed) - math.log10(experiment.trials),
        rejected_outputs={
            product.name: tally.rejected_outputs / tally.kept
            for product, tally in made
            if tally.bank and tally.kept
        },
    )
