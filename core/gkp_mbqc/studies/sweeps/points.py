"""Independent repeats, and the rates and intervals that they add up to."""

from __future__ import annotations

import math
import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from gkp_mbqc.fault_tolerance.architecture import Architecture
from gkp_mbqc.fault_tolerance.results import MIN_EFFECTIVE_SAMPLES, FailureRate, LevelResult, Split
from gkp_mbqc.rates import CONFIDENCE

_TAIL = (1 - CONFIDENCE) / 2
_COLLAPSED_SHARE = 0.1
_MOST_SCATTER = 1.5  # Of ln(rate) between chains. Beyond it, their mean rests on the luckiest.


class SweepWarning(UserWarning):
    """A sweep or its file has something wrong that does not stop it."""


class RepeatKey(NamedTuple):
    """All that fixes a repeat's random numbers. Repeats with different keys are independent."""

    squeezing_db: float
    level: int
    seed: int
    number: int
    population: int
    rare: bool = False


@dataclass(frozen=True)
class Repeat:
    """One independent run of the Monte Carlo, at one squeezing and level.

    Attributes:
        squeezing_db: The squeezing of every source state.
        seed: The seed of the sweep that ran it.
        number: Its place among that sweep's repeats of this point, from 0.
        population: The shots that it was asked for. For a chain, the failing shots that it held.
        result: Everything that it returned. For a chain, only the costs and acceptances.
        split: The rate that a chain found, in a sweep with `rare`. Otherwise None.
    """

    squeezing_db: float
    seed: int
    number: int
    population: int
    result: LevelResult
    split: Split | None = None

    @property
    def key(self) -> RepeatKey:
        """What tells it from every other repeat of its sweep."""
        level, rare = self.result.level, self.split is not None
        return RepeatKey(self.squeezing_db, level, self.seed, self.number, self.population, rare)


@dataclass(frozen=True)
class Point:
    """All the repeats at one squeezing and level. `rate`, `low` and `high` are the online ones.

    Each logarithm has base 10, and is the mean of the logarithms of the repeats that survived.

    Attributes:
        squeezing_db: The squeezing of every source state.
        level: The size of the code: its concatenation level, or its distance.
        repeats: The number of independent repeats.
        online: The failure rate of a trial, such as a logical gate, that cannot be discarded.
        postselected: Its rate once post-selected. None where there is no such test.
        log10_states: The GKP states for one trial, discards included.
        log10_readouts: The homodyne readouts for the same.
        log10_acceptance: The share of tries that each stage keeps.
    """

    squeezing_db: float
    level: int
    repeats: int
    online: FailureRate
    postselected: FailureRate | None
    log10_states: float
    log10_readouts: float
    log10_acceptance: dict[str, float]

    @property
    def distance(self) -> int:
        """`level`, by the name that it has for a foliated code."""
        return self.level

    @property
    def shots(self) -> int:
        """The trials of the online test."""
        return self.online.shots

    @property
    def rate(self) -> float:
        """The online failure rate."""
        return self.online.rate

    @property
    def low(self) -> float:
        """The lower end of its 95% interval."""
        return self.online.low

    @property
    def high(self) -> float:
        """The upper end. With no failures, this is the figure to quote."""
        return self.online.high

    @property
    def method(self) -> str:
        """`sampled` or `split`."""
        return self.online.method

    def failure_rate(self, postselected: bool = False) -> FailureRate | None:
        """One of the two rates, or None if it has no shots."""
        rate = self.postselected if postselected else self.online
        return rate if rate is not None and rate.shots else None

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON or a data frame. A figure that is not finite becomes None."""
        return {
            "squeezing_db": self.squeezing_db,
            "level": self.level,
            "repeats": self.repeats,
            **_rate_dict(self.online),
            "log10_states": _finite(self.log10_states),
            "log10_readouts": _finite(self.log10_readouts),
            "log10_acceptance": {k: _finite(v) for k, v in self.log10_acceptance.items()},
            "postselected": _rate_dict(self.postselected) if self.postselected else None,
        }


def _rate_dict(rate: FailureRate) -> dict[str, Any]:
    return {
        "shots": rate.shots,
        "failures": rate.failures if rate.estimate is None else None,
        "rate": None if rate.reason else _finite(rate.rate),
        "low": rate.low,
        "high": rate.high,
        "effective_shots": rate.effective_shots,
        "collapsed": rate.collapsed,
        "method": rate.method,
        "reason": rate.reason or None,
    }


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def pooled_rate(
    counts: Sequence[tuple[int, int]], burst: float = 1.0, collapsed: bool = False
) -> FailureRate:
    """The rate of independent repeats, each given as (failures, shots).

    `burst` is the number of shots that one fault, such as a bad block in a pool, would fail.
    """
    from scipy.special import betaincinv, ndtri, stdtrit

    counts = [count for count in counts if count[1]]
    failures, shots = sum(k for k, _ in counts), sum(n for _, n in counts)
    if len(counts) < 2:  # One repeat cannot show how far repeats scatter.
        return FailureRate(failures, shots, 0.0, 1.0, 0.0, collapsed)
    rate, freedom = failures / shots, len(counts) - 1
    # Each residual is corrected for its own repeat's pull on the mean, which matters if sizes vary.
    variance = math.fsum((k - rate * n) ** 2 / (1 - n / shots) for k, n in counts) / shots**2
    effective = float(shots)
    if variance:
        few_repeats = float(ndtri(_TAIL) / stdtrit(freedom, _TAIL)) ** 2
        effective = min(effective, few_repeats * rate * (1 - rate) / variance)
    # Bursts of sizes b inflate the variance by sum(b^2) / sum(b). Add one to those seen.
    inflation = shots / effective
    effective = shots / max(inflation, (failures * inflation + burst**2) / (failures + burst))
    hits, misses = rate * effective, (1 - rate) * effective
    low = float(betaincinv(hits, misses + 1, _TAIL)) if hits else 0.0
    high = float(betaincinv(hits + 1, misses, 1 - _TAIL)) if misses else 1.0
    return FailureRate(failures, shots, low, high, effective, collapsed)


def chain_rate(
    splits: Sequence[Split], shots: int, upper_end: Callable[[float], float] = lambda high: high
) -> FailureRate:
    """The rate of independent chains, or a bound if any stopped short or they disagree.

    A bias that the chains share does not show in their scatter. `upper_end` raises the upper end of
    a split rate to cover it.
    """
    method = "split" if any(split.method == "split" for split in splits) else "sampled"
    rates = [split.rate or 0.0 for split in splits]
    if reasons := Counter(split.reason for split in splits if split.reason):
        reason = reasons.most_common(1)[0][0]
    elif len(splits) < 2:
        reason = "one chain cannot show how far chains scatter"
    elif found := _mean_of_chains(rates):
        rate, low, high, error = found
        if method == "split":
            high = upper_end(high)
        effective = min(1 / (rate * error**2), 1e300)
        return FailureRate(0, shots, low, high, effective, method=method, estimate=rate)
    else:
        reason = "the chains disagree, so they have not mixed"
    shared = set.intersection(*(set(split.trail) for split in splits))
    earlier = (_mean_of_chains([split.trail[db] for split in splits]) for db in shared)
    high = upper_end(min((found[2] for found in earlier if found), default=1.0))
    return FailureRate(0, shots, 0.0, high, -math.log(_TAIL) / high, False, method, 0.0, reason)


def _mean_of_chains(rates: Sequence[float]) -> tuple[float, float, float, float] | None:
    """The mean, its interval and the error of its logarithm, unless the rates scatter too far.

    A chain's rate is a product of many noisy shares, so it is close to log-normal. The error is
    Cox's for the mean of such a distribution, or the plain one where that is larger.
    """
    from scipy.special import stdtrit

    if (count := len(rates)) < 2 or min(rates) <= 0:
        return None
    if (scatter := statistics.stdev(map(math.log, rates))) > _MOST_SCATTER:
        return None
    mean = statistics.fmean(rates)
    cox = math.sqrt(scatter**2 / count + scatter**4 / (2 * (count - 1)))
    error = max(cox, statistics.stdev(rate / mean for rate in rates) / math.sqrt(count), 1e-3)
    factor = math.exp(-float(stdtrit(count - 1, _TAIL)) * error)
    return mean, mean / factor, min(mean * factor, 1.0), error


def gather_points(repeats: Iterable[Repeat], architecture: Architecture) -> tuple[Point, ...]:
    """A point for each squeezing and level, in that order, whatever order the repeats came in."""
    ordered, points = sorted(repeats, key=lambda repeat: repeat.key), []
    for _, group in groupby(ordered, lambda repeat: (repeat.squeezing_db, repeat.result.level)):
        here = list(group)
        sampled = [repeat for repeat in here if not repeat.split]
        split = [repeat for repeat in here if repeat.split]
        found = [_point(one_kind, architecture) for one_kind in (sampled, split) if one_kind]
        # Where merged files hold a point both ways, the narrower interval stands.
        points.append(max(found, key=lambda point: (point.low / point.high, -point.high)))
    return tuple(points)


class _Tally(NamedTuple):
    """One repeat's counts in one test, and the shots that it was asked for."""

    failures: int
    shots: int
    effective_samples: float
    population: int

    @staticmethod
    def online(repeat: Repeat) -> _Tally:
        result = repeat.result
        return _Tally(result.failures, result.shots, result.effective_samples, repeat.population)

    @staticmethod
    def postselected(repeat: Repeat) -> _Tally:
        result = repeat.result
        counts = (result.postselected_failures, result.postselected_shots)
        return _Tally(*counts, result.postselected_effective_samples, repeat.population)


def _point(repeats: Sequence[Repeat], architecture: Architecture) -> Point:
    results = [repeat.result for repeat in repeats]
    level = results[0].level
    if splits := [repeat.split for repeat in repeats if repeat.split]:
        shots = sum(repeat.population for repeat in repeats)
        online = chain_rate(splits, shots, partial(architecture.rare_upper_end, level))
    else:
        online = _sampled_rate(list(map(_Tally.online, repeats)), architecture, level)
    postselected = None
    if any(result.postselected_shots for result in results):
        postselected = _sampled_rate(list(map(_Tally.postselected, repeats)), architecture, level)
    survivors = [result for result in results if result.shots] or results
    acceptances = defaultdict(list)
    for result in survivors:
        for stage, log10_kept in result.log10_acceptance.items():
            acceptances[stage].append((log10_kept, result.shots))
    return Point(
        repeats[0].squeezing_db,
        level,
        len(repeats),
        online,
        postselected,
        _mean([(result.log10_states, result.shots) for result in survivors]),
        _mean([(result.log10_readouts, result.shots) for result in survivors]),
        {stage: _mean(weighted) for stage, weighted in acceptances.items()},
    )


def _sampled_rate(tallies: Sequence[_Tally], architecture: Architecture, level: int) -> FailureRate:
    sharing = [
        (architecture.shots_sharing_a_fault(level, one.shots, one.effective_samples), one.shots)
        for one in tallies
    ]
    collapsed_shots = sum(
        one.population
        for one in tallies
        if one.effective_samples < MIN_EFFECTIVE_SAMPLES or not one.shots
    )
    return pooled_rate(
        [(one.failures, one.shots) for one in tallies],
        burst=min(1 + _mean(sharing), max(one.shots for one in tallies)),
        collapsed=collapsed_shots > _COLLAPSED_SHARE * sum(one.population for one in tallies),
    )


def _mean(weighted: Sequence[tuple[float, int]]) -> float:
    """The weighted mean of the finite values. With none, it is the first value."""
    finite = [(value, weight or 1) for value, weight in weighted if math.isfinite(value)]
    if not finite:
        return weighted[0][0]
    total = sum(weight for _, weight in finite)
    return math.fsum(value * (weight / total) for value, weight in finite)
