"""The rare-event methods of the surface code, as a sweep with `rare` runs them.

Even states take importance sampling. Uneven ones take splitting, which sees only whether a block
fails.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from gkp_mbqc._checks import check_integer
from gkp_mbqc.fault_tolerance.foliated.equivalent import even_squeezings
from gkp_mbqc.fault_tolerance.foliated.foliation import USUAL_LEGS, Foliation
from gkp_mbqc.fault_tolerance.foliated.importance import LOWEST_RATE, Noise, block_failure
from gkp_mbqc.fault_tolerance.foliated.matching import Matching
from gkp_mbqc.fault_tolerance.foliated.noise import SpiderNoise
from gkp_mbqc.fault_tolerance.foliated.sampling import batch_shots, block_judge
from gkp_mbqc.fault_tolerance.foliated.uneven_shots import shot_source
from gkp_mbqc.fault_tolerance.results import Split
from gkp_mbqc.fault_tolerance.source_tables import moved_grid
from gkp_mbqc.fault_tolerance.splitting import (
    LogOdds,
    Population,
    as_split,
    chain_rates,
    check_held,
    stream_at,
)
from gkp_mbqc.gkp.uneven import is_uneven
from gkp_mbqc.machine.machine import Machine

_USUAL_SHOTS, _FEWEST_SHOTS, _MOST_SHOTS = 2000, 16, 10_000_000
USUAL_SPLIT_SHOTS = 128
_STARTING_EVEN_DB = 9.6
"""Where about a quarter of all blocks fail."""
_FEWEST_EFFECTIVE_FAILURES = 3
_LEAST_VARIANCE = 0.0035
"""That of 21.5 dB. Below it the decoder's weights reach their cap, and it fails in other ways."""


def check_population(block: Foliation, machine: Machine, asked: int | None) -> int:
    """The shots of one chain at one squeezing."""
    if is_uneven(machine):
        shots = USUAL_SPLIT_SHOTS if asked is None else asked
        normals = math.prod(shot_source(block, machine, _STARTING_EVEN_DB).shape)
        return check_held(check_integer("population", shots, _FEWEST_SHOTS), normals, "distance")
    if asked is None:
        return _USUAL_SHOTS
    return check_integer("population", asked, _FEWEST_SHOTS, _MOST_SHOTS)


def run_chain(
    block: Foliation,
    machine: Machine,
    squeezings_db: Sequence[float],
    population: int,
    seed: np.random.SeedSequence,
) -> list[Split]:
    """The rate at each squeezing, which does not depend on which others are asked for."""
    if is_uneven(machine):
        rates = _split_rates(block, machine, sorted(squeezings_db), population, seed)
        return [as_split(rates, db) for db in squeezings_db]
    found: dict[float, Split] = {}
    for db in sorted(squeezings_db):
        trail = {f"{lower:g}": split.rate for lower, split in found.items() if split.rate}
        rng = stream_at(seed, db)
        rate, reason = _rate_or_reason(block, partial(SpiderNoise.of, machine, db), population, rng)
        found[db] = Split(rate, "split", reason, trail)
    return [found[db] for db in squeezings_db]


def _split_rates(
    block: Foliation,
    machine: Machine,
    ordered: Sequence[float],
    count: int,
    seed: np.random.SeedSequence,
) -> dict[float, float]:
    fails = block_judge(block, Matching())
    (start,) = moved_grid([_STARTING_EVEN_DB], partial(even_squeezings, machine))
    (size,) = shot_source(block, machine, start).shape

    def signs_at(db: float) -> LogOdds:
        source = shot_source(block, machine, db)
        return lambda normals: np.where(fails(source.read(normals)), -1.0, 1.0)

    def population_at(db: float) -> Population:
        return Population(size, count, batch_shots(block), stream_at(seed, db))

    return chain_rates(ordered, start, population_at, signs_at)


def _rate_or_reason(
    block: Foliation, noise: Noise, shots: int, rng: np.random.Generator
) -> tuple[float | None, str]:
    if min(noise(USUAL_LEGS)) < _LEAST_VARIANCE:
        return None, f"the method holds only down to a port's variance of {_LEAST_VARIANCE:g}"
    rate, failures = block_failure(block, noise, shots, rng)
    if failures < _FEWEST_EFFECTIVE_FAILURES:
        return None, "too few weighted shots failed, as happens near the threshold"
    if rate < LOWEST_RATE:
        return None, f"the rate is below {LOWEST_RATE:g}"
    return rate, ""
