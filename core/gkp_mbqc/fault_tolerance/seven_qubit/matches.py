"""Making the matches that the equivalent squeezing is fitted to.

Each ray of loss is followed to the point where a test fails at a chosen rate. That point is
*matched* with the squeezing at which lossless hardware fails as often. `machine_matches.py` adds
the other parts, and `source_matches.py` a source's shape. It takes one core about 35 minutes.
"""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from statistics import fmean

import numpy as np

from gkp_mbqc._files import PathLike, atomic_writer
from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol
from gkp_mbqc.fault_tolerance.recursion import MODEL_VERSION
from gkp_mbqc.fault_tolerance.recursion._loss import Losses
from gkp_mbqc.fault_tolerance.seven_qubit import match_plans as plans
from gkp_mbqc.fault_tolerance.seven_qubit.machine_matches import Matcher
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case
from gkp_mbqc.fault_tolerance.seven_qubit.match_plans import Mix
from gkp_mbqc.fault_tolerance.seven_qubit.rays import (
    MatchRow,
    Ray,
    Simulations,
    learn_weight,
    matched_scale,
    noisiest_readout,
    row_of,
)
from gkp_mbqc.fault_tolerance.seven_qubit.source_matches import SourceMatcher
from gkp_mbqc.machine.squeezing import db_to_variance

_AFTER_LOSS, _AFTER_MACHINES = 0.7, 0.88  # The share of all the work that is done by then.


def make_matches(
    work: PathLike, out: PathLike, seed: int, progress: Callable[[float, float], None]
) -> int:
    """Write every match to `out`, and return their number. A second call resumes from `work`."""
    runs = Simulations(Path(work), seed)

    def report(start: float, end: float) -> Callable[[float, float], None]:
        return lambda done, total: progress(start + (end - start) * done / total, 1)

    of_loss = list(match_rows(runs, report(0, _AFTER_LOSS)))
    rows = [
        *of_loss,
        *Matcher(runs, of_loss).rows(report(_AFTER_LOSS, _AFTER_MACHINES)),
        *SourceMatcher(runs, of_loss).rows(report(_AFTER_MACHINES, 1)),
    ]
    head = {"seed": seed, "model_version": MODEL_VERSION, "columns": MatchRow._fields}
    body = ",\n".join(map(json.dumps, rows))
    with atomic_writer(out) as file:
        file.write(f'{json.dumps(head)[:-1]}, "matches": [\n{body}\n]}}\n'.encode())
    return len(rows)


def match_rows(runs: Simulations, progress: Callable[[float, float], None]) -> Iterator[MatchRow]:
    """The matches of loss. Each level starts its search where the level below ended."""
    series = [
        (plan, [Case(get_protocol(label), test, level) for level in plan.levels(test)])
        for label, plan in plans.PROTOCOLS.items()
        for test in plans.SAMPLED
    ]
    done, total = 0, sum(len(cases) for _, cases in series)
    for plan, cases in series:
        variance, weights = float(db_to_variance(plan.first_guess_db)), dict(plans.WEIGHT_GUESSES)
        for case in cases:
            progress(done, total)
            variance = _lossless_variance(runs, case, variance)
            yield from _sampled_matches(runs, case, variance, weights)
            rare_weights = dict(weights)
            yield from _limit_matches(case, variance, rare_weights)
            yield from _split_matches(runs, case, rare_weights)
            done += 1
    progress(done, total)


def _lossless_variance(runs: Simulations, case: Case, guess: float) -> float:
    """Every match of a case rests on it, so it is the mean of several searches."""
    first = guess * matched_scale(runs, case, Ray(guess, {}))
    again = range(1, plans.LOSSLESS_SEARCHES)
    return first * fmean([1, *(matched_scale(runs, case, Ray(first, {}), n) for n in again)])


def _sampled_matches(
    runs: Simulations, case: Case, variance: float, weights: dict[str, float]
) -> Iterator[MatchRow]:
    _, rate = plans.SAMPLED[case.test][case.level]
    for ray in _rays(plans.mixes_of(case.level), case.level, weights, variance):
        scale = matched_scale(runs, case, ray)
        yield row_of(case, rate, ray, scale, variance)
        learn_weight(weights, ray, variance / scale)


def _limit_matches(case: Case, variance: float, weights: dict[str, float]) -> Iterator[MatchRow]:
    """As the rate goes to 0, only the noisiest readout counts, so these need no sampling."""
    lossless = noisiest_readout(case, Losses())
    for ray in _rays(plans.mixes_of(case.level), case.level, weights, variance):
        equivalent = ray.source * noisiest_readout(case, ray.losses) / lossless
        yield row_of(case, 0, ray, 1, equivalent)
        learn_weight(weights, ray, equivalent)


def _split_matches(runs: Simulations, case: Case, weights: dict[str, float]) -> Iterator[MatchRow]:
    if not (mixes := plans.SPLIT.get((case.protocol.label, case.test, case.level))):
        return
    lossless = np.mean([runs.split_variances(case, Ray(1, {}), n) for n in range(2)], axis=0)
    for ray in _rays(mixes, case.level, weights, 1):
        sources = runs.split_variances(case, ray)
        for rate, source, equivalent in zip(plans.LOW_RATES, sources, lossless, strict=True):
            if math.isfinite(source + equivalent):
                yield row_of(case, rate, ray, source / ray.source, equivalent)


def _rays(
    mixes: Iterable[Mix], level: int, weights: dict[str, float], variance: float
) -> Iterator[Ray]:
    """Aim each ray at an equivalent `variance`, by the weights as they are known by then."""
    for share, named in mixes:
        # No bare state passes a switch.
        parts = [part for part in named if level or part != "switch"]
        if parts:
            added = {part: share * variance / weights[part] / len(parts) for part in parts}
            yield Ray((1 - share) * variance, added)
