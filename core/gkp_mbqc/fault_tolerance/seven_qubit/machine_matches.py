"""Making the matches of the parts beyond loss: ancillas, a wire's wait, and banks.

They take the ideal machine's side of each match from the matches of loss.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial

from gkp_mbqc.fault_tolerance.protocols.protocol import get_protocol
from gkp_mbqc.fault_tolerance.recursion._loss import Losses
from gkp_mbqc.fault_tolerance.seven_qubit import match_plans as plans
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case
from gkp_mbqc.fault_tolerance.seven_qubit.rays import (
    MatchRow,
    Ray,
    Simulations,
    learn_weight,
    matched_scale,
    noisiest_readout,
    row_of,
)
from gkp_mbqc.machine.squeezing import db_to_variance

# Where a search starts, as a share of the ideal machine's variance at the common rate.
_DEEP_START, _MIXED_START = 0.8, 0.9


class Matcher:
    """Makes the matches that the plans ask for, in the cases that have matches of loss.

    Attributes:
        ideal_variances: By case and rate, the variance at which the ideal machine fails so often.
    """

    def __init__(self, runs: Simulations, of_loss: Iterable[MatchRow]) -> None:
        self.runs = runs
        self.ideal_variances: dict[Case, dict[float, float]] = {}
        for row in of_loss:
            if row.rate:
                by_rate = self.ideal_variances.setdefault(case_of(*row[:3]), {})
                by_rate[row.rate] = float(db_to_variance(row.equivalent_db))

    def rows(self, progress: Callable[[float, float], None]) -> Iterator[MatchRow]:
        """Every match in turn."""
        series = [make for make in self.planned() if make.args[0] in self.ideal_variances]
        for done, make in enumerate(series):
            progress(done, len(series))
            yield from make()
        progress(len(series), len(series))

    def planned(self) -> list[partial[Iterator[MatchRow]]]:
        """Each makes a few matches of the case that is its first argument."""
        return [
            *(partial(self._limits, case) for case in self.ideal_variances),
            *(partial(self._parts_alone, case_of(*case)) for case in plans.PARTS_SAMPLED),
            *(
                partial(self._banks_alone, case_of(*case), depth, sizes)
                for (case, depth), sizes in plans.BANKS_SAMPLED.items()
            ),
            *(partial(self._mixes, case_of(*case)) for case in plans.MIXES_SAMPLED),
            *(
                partial(self.split, case_of(*case), aimed(case_of(*case), ray, 1))
                for case, ray in plans.MACHINE_SPLITS
            ),
        ]

    def common(self, case: Case) -> tuple[float, float]:
        """The rate of common failures, and the ideal machine's variance there."""
        _, rate = plans.SAMPLED[case.test][case.level]
        return rate, self.ideal_variances[case][rate]

    def at_depth(self, case: Case, depth: plans.Depth) -> tuple[float, float]:
        """The same for the rate of any depth."""
        _, variance = self.common(case)
        if depth.lower_rate != 1:
            variance *= _DEEP_START
            variance *= matched_scale(self.runs, case, Ray(variance, {}), depth=depth)
        return depth.trials_and_rate(case.test, case.level)[1], variance

    def _limits(self, case: Case) -> Iterator[MatchRow]:
        _, variance = self.common(case)
        weights, lossless = dict(plans.RARE_GUESSES), noisiest_readout(case, Losses())
        for ray in _rays_alone(case, weights, variance):
            equivalent = ray.source * noisiest_readout(case, ray.losses) / lossless
            yield row_of(case, 0, ray, 1, equivalent)
            learn_weight(weights, ray, equivalent)

    def _parts_alone(self, case: Case) -> Iterator[MatchRow]:
        (rate, variance), weights = self.common(case), dict(plans.COMMON_GUESSES)
        for ray in _rays_alone(case, weights, variance):
            scale = matched_scale(self.runs, case, ray)
            yield row_of(case, rate, ray, scale, variance)
            learn_weight(weights, ray, variance / scale)

    def _banks_alone(
        self, case: Case, depth: plans.Depth, sizes: Iterable[int]
    ) -> Iterator[MatchRow]:
        """Each search starts where that of the larger bank ended."""
        rate, variance = self.at_depth(case, depth)
        start = variance
        for size in sizes:
            ray = Ray(start, {}, size)
            scale = matched_scale(self.runs, case, ray, depth=depth)
            yield row_of(case, rate, ray, scale, variance)
            start *= scale

    def _mixes(self, case: Case) -> Iterator[MatchRow]:
        rate, variance = self.common(case)
        for planned in plans.MIXED:
            ray = aimed(case, planned, _MIXED_START * variance)
            yield row_of(case, rate, ray, matched_scale(self.runs, case, ray), variance)

    def split(self, case: Case, ray: Ray) -> Iterator[MatchRow]:
        """The matches of one ray at the low rates."""
        ideal = self.ideal_variances[case]
        if ideal.keys().isdisjoint(plans.LOW_RATES):  # No ray of loss was split in this case.
            own = self.runs.split_variances(case, Ray(1, {}))
            ideal = dict(zip(plans.LOW_RATES, own, strict=True))
        sources = self.runs.split_variances(case, ray)
        for rate, source in zip(plans.LOW_RATES, sources, strict=True):
            if math.isfinite(source + ideal.get(rate, math.nan)):
                yield row_of(case, rate, ray, source / ray.source, ideal[rate])


def case_of(label: str, test: str, level: int) -> Case:
    """The case of a protocol's label."""
    return Case(get_protocol(label), test, level)


def _acts(part: str, case: Case) -> bool:
    if part == "wait":
        return case.test in plans.TESTS_WITH_WAITS
    return part != "switch" or case.level > 0


def _rays_alone(case: Case, weights: dict[str, float], variance: float) -> Iterator[Ray]:
    """Aim each ray at an equivalent `variance`, by the weights as they are known by then."""
    for part in ("ancilla", "wait"):
        for share in plans.SHARES if _acts(part, case) else ():
            yield Ray((1 - share) * variance, {part: share * variance / weights[part]})


def aimed(case: Case, planned: plans.MachineRay, variance: float) -> Ray:
    """The planned ray whose equivalent variance is guessed to be `variance`."""
    share, named, bank = planned
    parts = [part for part in named if _acts(part, case)]
    added = {part: share * variance / plans.COMMON_GUESSES[part] / len(parts) for part in parts}
    return Ray((1 - share) * variance, added, bank if case.level else None)
