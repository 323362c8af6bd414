"""What faults of the sources' |pi/8> add to a test's failure rate. No squeezing removes them.

A block of level L fails only through k = 2^L faults or misreads. With faults alone its rate is
(w f)^k, where f is the fault rate and the weight w is fitted to the matches. With misreads too, the
k-th roots of the two rates add, as they would if any k of either kind were enough. The low end
leaves out the failures that take both kinds.

The weights are matched at high squeezing, where the faults do the most harm. At less squeezing,
rare faults have been seen to fail level 2 up to 60 times less often. So above level 1, the low end
leaves the faults out altogether.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from gkp_mbqc.fault_tolerance.curves import LARGEST_RATE, Curve, Method, Range, Reals
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.seven_qubit import fitted
from gkp_mbqc.fault_tolerance.seven_qubit.extension import CCZ_MAGIC_STATES
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case, Match


class FaultFit:
    """The weights that a set of matches gives.

    Attributes:
        weights: For each case that was sampled, the weight at each of its rates.
    """

    def __init__(self, matches: Mapping[Case, Sequence[Match]]) -> None:
        self.weights = {
            case: [one.rate ** (1 / 2**case.level) / one.noise.magic_fault.item() for one in found]
            for case, found in matches.items()
        }

    def added_to(self, curve: Curve, case: Case, fault: Reals) -> Curve:
        """A test's curve, with these fault rates of the sources."""
        if case.test == "resource":
            return curve
        needed = 2**case.level
        low, centre, high = (weight * fault for weight in self._weights_of(case))
        rates = Range(
            curve.low + low**needed,
            (curve.centre ** (1 / needed) + centre) ** needed,
            (curve.high ** (1 / needed) + high) ** needed,
        )
        rates = rates.map(lambda rate: np.minimum(rate, LARGEST_RATE))
        return Curve.of(rates, Method.MAPPED, curve.covered)

    def _weights_of(self, case: Case) -> tuple[float, float, float]:
        """The low, the central and the high weight."""
        if not case.level:  # Each fault fails a bare state, unless another undoes it.
            states = 1 if case.test == "magic" else CCZ_MAGIC_STATES
            return states / fitted.FAULT_WEIGHT_FACTOR, states, states
        of_test = [other for other in self.weights if other.test == case.test]
        nearest = case.nearest(of_test)  # Ties go to the first, which has every test and level.
        # If each level squares the rate and multiplies it by C, then w = C^(1 - 2^-L).
        power = (1 - 2.0**-case.level) / (1 - 2.0**-nearest.level)
        weights = [weight**power for weight in self.weights[nearest]]
        factor, ratio = fitted.FAULT_WEIGHT_FACTOR, self._ratio(case, nearest.protocol)
        low = min(weights) * ratio / factor if case.level == 1 else 0.0
        return low, fmean(weights) * ratio, max(weights) * max(ratio, 1) * factor

    def _ratio(self, case: Case, lender: Protocol) -> float:
        """The weight of its protocol's |pi/8> over the lender's, at the nearest level of both."""
        wanted = case._replace(test="magic")
        own = wanted.nearest(other for other in self.weights if other.protocol == case.protocol)
        return fmean(self.weights[own]) / fmean(self.weights[own._replace(protocol=lender)])
