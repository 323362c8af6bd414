"""Making the matches of a source's shape: its asymmetry, spread, empty ticks and faults."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from gkp_mbqc.fault_tolerance.protocols.stages.magic import magic
from gkp_mbqc.fault_tolerance.protocols.stages.resource import ccz
from gkp_mbqc.fault_tolerance.protocols.steps import Product
from gkp_mbqc.fault_tolerance.recursion._loss import Losses
from gkp_mbqc.fault_tolerance.recursion.experiments import experiment_named
from gkp_mbqc.fault_tolerance.seven_qubit import match_plans as plans
from gkp_mbqc.fault_tolerance.seven_qubit.machine_matches import Matcher, aimed, case_of
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case
from gkp_mbqc.fault_tolerance.seven_qubit.rays import (
    MatchRow,
    Ray,
    matched_scale,
    noisiest_in,
    row_of,
)
from gkp_mbqc.machine.machine import Machine

_FIRST_FAULT = 0.03
_SHAPED_START = 0.9  # Where a search starts, as a share of the ideal machine's variance.


class _FaultRay(NamedTuple):
    """Along it only the fault rate of |pi/8> changes. It is `fault` at a scale of 1."""

    fault: float

    def at(self, scale: float) -> tuple[float, str]:
        fault = min(float(f"{scale * self.fault:.4g}"), 0.5)
        return plans.FAULT_SQUEEZING_DB, Machine(magic_fault=fault).label


def _noisiest_behind(case: Case, losses: Losses) -> float:
    """The test of a state reads it ideally, so its failures come from the readouts that made it."""
    makers = {"magic": [magic], "ccz": [magic, ccz]}.get(case.test, [])
    products = [Product(write, case.level) for write in makers]
    products.append(experiment_named(case.test).at(case.level))
    return max(noisiest_in(case.protocol, product, losses) for product in products)


class SourceMatcher(Matcher):
    """Makes the matches of `source_fit.py`."""

    def planned(self) -> list[partial[Iterator[MatchRow]]]:
        return [
            *(partial(self._asymmetric_limits, case) for case in self.ideal_variances),
            *(
                partial(self._shapes_alone, case_of(*case), depth, shapes)
                for (case, depth), shapes in plans.SHAPES_SAMPLED.items()
            ),
            *(partial(self._shaped_mixes, case_of(*case)) for case in plans.SHAPED_MIXES_SAMPLED),
            *(partial(self._faults, case_of(*case), depth) for case, depth in plans.FAULTS_SAMPLED),
            *(
                partial(self.split, case_of(*case), Ray(1, {}, shape=shape))
                for case, shape in plans.SHAPES_SPLIT
            ),
        ]

    def _asymmetric_limits(self, case: Case) -> Iterator[MatchRow]:
        _, variance = self.common(case)
        plain = _noisiest_behind(case, Losses())
        for asymmetry_db in plans.ASYMMETRIES_DB:
            ray = Ray(variance, {}, shape=plans.RayShape(asymmetry_db))
            yield row_of(case, 0, ray, 1, variance * _noisiest_behind(case, ray.losses) / plain)

    def _shapes_alone(
        self, case: Case, depth: plans.Depth, shapes: Iterable[plans.RayShape]
    ) -> Iterator[MatchRow]:
        rate, variance = self.at_depth(case, depth)
        for shape in shapes:
            # No squeezing reaches a rate that the empty ticks alone exceed.
            ray = Ray(_SHAPED_START * variance, {}, shape=shape)
            if math.isfinite(scale := matched_scale(self.runs, case, ray, depth=depth)):
                yield row_of(case, rate, ray, scale, variance)

    def _shaped_mixes(self, case: Case) -> Iterator[MatchRow]:
        rate, variance = self.common(case)
        for planned, shape in plans.SHAPED_MIXES:
            ray = aimed(case, planned, _SHAPED_START**2 * variance)._replace(shape=shape)
            if math.isfinite(scale := matched_scale(self.runs, case, ray, depth=plans.SHAPE_DEPTH)):
                yield row_of(case, rate, ray, scale, variance)

    def _faults(self, case: Case, depth: plans.Depth) -> Iterator[MatchRow]:
        rate, variance = self.at_depth(case, depth)
        ray = _FaultRay(_FIRST_FAULT / depth.lower_rate ** (1 / 2**case.level))
        yield row_of(case, rate, ray, matched_scale(self.runs, case, ray, depth=depth), variance)
