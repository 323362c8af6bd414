"""The rare-event method of the surface code, as a sweep with `rare` runs it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial

import numpy as np

from gkp_mbqc._checks import check_integer
from gkp_mbqc.fault_tolerance.foliated.foliation import USUAL_LEGS, Foliation
from gkp_mbqc.fault_tolerance.foliated.importance import LOWEST_RATE, Noise, block_failure
from gkp_mbqc.fault_tolerance.foliated.noise import SpiderNoise
from gkp_mbqc.fault_tolerance.results import Split
from gkp_mbqc.machine.machine import Machine

_USUAL_SHOTS, _FEWEST_SHOTS, _MOST_SHOTS = 2000, 16, 10_000_000
_FEWEST_EFFECTIVE_FAILURES = 3
_LEAST_VARIANCE = 0.0035
"""That of 21.5 dB. Below it the decoder's weights reach their cap, and it fails in other ways."""


def check_population(asked: int | None) -> int:
    """The shots of one chain at one squeezing."""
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
    found: dict[float, Split] = {}
    for db in sorted(squeezings_db):
        trail = {f"{lower:g}": split.rate for lower, split in found.items() if split.rate}
        place = (*seed.spawn_key, round(abs(db) * 1e6))
        rng = np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=place))
        rate, reason = _rate_or_reason(block, partial(SpiderNoise.of, machine, db), population, rng)
        found[db] = Split(rate, "split", reason, trail)
    return [found[db] for db in squeezings_db]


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
