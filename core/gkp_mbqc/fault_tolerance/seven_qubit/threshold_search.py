"""The search for a protocol's threshold, on an even grid of squeezings.

Each end of the range is a squeezing whose own runs showed it. Another start tries other
squeezings, so it may give another range.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum, auto
from functools import cache

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.architecture import Runs
from gkp_mbqc.fault_tolerance.measurements import Threshold
from gkp_mbqc.fault_tolerance.model import optics_text
from gkp_mbqc.fault_tolerance.protocols.protocol import MAX_LEVEL
from gkp_mbqc.fault_tolerance.results import FailureRate
from gkp_mbqc.fault_tolerance.seven_qubit import plans

# The resource test is usually the harder of the two Clifford tests, so it goes first.
_TESTS = ("resource", "gate", "magic", "ccz")
_STEPS_PER_DB = 10
_LAST_STEP = round(plans.HIGHEST_DB * _STEPS_PER_DB)
_REPEATS = 8
"""Just below a threshold the top level fails in bursts, which fewer repeats could all miss."""
_FAILED_REPEATS_TO_STOP = 2
_HOPELESS_RATE = 0.25


class Verdict(Enum):
    """What more levels do at one squeezing."""

    HELP = auto()
    HURT = auto()
    UNCLEAR = auto()


def find_thresholds(
    label: str, runs: Runs, start_db: float, report: Callable[[float], None]
) -> tuple[Threshold, Threshold]:
    """The threshold of the two Clifford tests, and that of all four tests.

    Each test starts from the squeezing where those before it work, so only the worst of them is
    bracketed. `report` is told the share of the tests that are done.

    Raises:
        GKPMBQCError: If these runs show no threshold.
    """

    @cache
    def verdict_at(test: str, step: int) -> Verdict:
        return verdict(runs, test, step / _STEPS_PER_DB)

    start = round(start_db * _STEPS_PER_DB)
    while start > _STEPS_PER_DB and verdict_at(_TESTS[0], start) is Verdict.HELP:
        start -= _STEPS_PER_DB
    low, high, found = None, start, {}
    for done, test in enumerate(_TESTS):
        report(done / len(_TESTS))
        if (helps := _first_step_that_helps(verdict_at, test, high)) is None:
            raise _no_threshold(label, runs, test)
        below = [*reversed(range(high, helps))]
        if low is None:
            below += range(start - _STEPS_PER_DB, 0, -_STEPS_PER_DB)
        low = next((step for step in below if verdict_at(test, step) is Verdict.HURT), low)
        if low is None:
            raise _no_threshold(label, runs, test)
        high = helps
        found[test] = Threshold(low / _STEPS_PER_DB, high / _STEPS_PER_DB)
    return found["gate"], found["ccz"]


def _first_step_that_helps(
    verdict_at: Callable[[str, int], Verdict], test: str, start: int
) -> int | None:
    """Go up in strides that double, and then halve the last stride. None if no step helps."""
    fails, trial, stride = start - 1, start, 1
    while verdict_at(test, trial) is not Verdict.HELP:
        if trial == _LAST_STEP:
            return None
        fails, trial, stride = trial, min(trial + stride, _LAST_STEP), 2 * stride
    helps = trial
    while helps - fails > 1:
        middle = (fails + helps) // 2
        if verdict_at(test, middle) is Verdict.HELP:
            helps = middle
        else:
            fails = middle
    return helps


def verdict(runs: Runs, test: str, db: float) -> Verdict:
    """Compare the top level with the one two below it, by their 95% intervals."""
    # A CCZ state is only gates and magic states, which are both tested at the top level.
    top_level = min(runs.top_level, MAX_LEVEL - 1) if test == "ccz" else runs.top_level
    lower, top = (_rate(runs, test, db, level) for level in (max(top_level - 2, 1), top_level))
    # Far below a threshold both levels give random answers, and either may seem the better.
    if top.low > lower.high or (top.low > _HOPELESS_RATE and top.high >= lower.low):
        return Verdict.HURT
    if not top.collapsed and (top.high < lower.low or top.rate == 0):
        return Verdict.HELP
    return Verdict.UNCLEAR


def _rate(runs: Runs, test: str, db: float, level: int) -> FailureRate:
    """An effort above 1 takes more repeats, and one below 1 takes smaller ones."""
    scale = min(runs.effort, 1)
    population = math.ceil(scale * plans.POPULATIONS[test][level])
    return runs.sample(
        test,
        db,
        {level: population},
        math.ceil(_REPEATS * max(runs.effort, 1)),
        max_failures=math.ceil(_FAILED_REPEATS_TO_STOP * max(runs.effort, 1) * population),
        series=f"threshold-{scale:g}",
    )[level]


def _no_threshold(label: str, runs: Runs, test: str) -> GKPMBQCError:
    message = (
        f"These runs show no threshold of {label} in the {test} test. Raise the effort or the top "
        "level."
    )
    if not runs.machine.is_ideal:
        noise = optics_text(runs.machine)
        message += f" Or the {noise} is past the threshold up to {plans.HIGHEST_DB:g} dB."
    return GKPMBQCError(message)
