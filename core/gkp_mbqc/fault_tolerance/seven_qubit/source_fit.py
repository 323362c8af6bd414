"""The plain source that fails as often as one with unequal quadratures, a spread or empty ticks.

An asymmetry multiplies the mean variance by a factor. That of common failures is fitted to the
matches, and that of the rarest follows from the covariance of the noisiest readout. The range holds
both. A spread and empty ticks add what `spread.py` gives, less the share that the matches show the
factories to remove.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from statistics import fmean

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.fault_tolerance.curves import Range, Reals
from gkp_mbqc.fault_tolerance.seven_qubit import fitted
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import Case, Match
from gkp_mbqc.fault_tolerance.seven_qubit.match_plans import ASYMMETRIES_DB
from gkp_mbqc.fault_tolerance.seven_qubit.noise import Noise
from gkp_mbqc.fault_tolerance.seven_qubit.spread import added_by_spread

_LEAST_MATCHED_DB = min(map(abs, ASYMMETRIES_DB))


class SourceFit:
    """What a set of matches gives for a source's shape.

    Attributes:
        common: For each case that was sampled, the coefficients of `_powers` in ln(factor).
        rare: The same for the rarest failures.
        kept_shares: For each case that was sampled, the share of the formula's variance that shows.
        error: In ln(variance), twice the scatter of the common factors from level to level.
    """

    def __init__(
        self, matches: Mapping[Case, Sequence[Match]], common_rates: Mapping[Case, float]
    ) -> None:
        self.common: dict[Case, Reals] = {}
        self.rare: dict[Case, Reals] = {}
        self.kept_shares: dict[Case, float] = {}
        by_level = defaultdict(list)
        for case, found in matches.items():
            alone = [one for one in found if not one.noise.has_other_parts]
            skewed = [one for one in alone if not one.noise.states_differ]
            if limits := [one for one in skewed if not one.rate]:
                self.rare[case] = _cubic_through(limits)
            if sampled := [one for one in skewed if one.rate == common_rates[case]]:
                self.common[case] = _cubic_through(sampled)
                for one in sampled if case.level else ():
                    key = case.protocol, case.test, round(one.noise.asymmetry_db.item())
                    by_level[key].append(_log_factor(one))
            differing = [one for one in alone if not one.noise.asymmetry_db.any()]
            if sampled := [one for one in differing if one.rate == common_rates[case]]:
                self.kept_shares[case] = _kept_share(sampled)
        scatters = [np.var(factors, ddof=1) for factors in by_level.values() if len(factors) > 1]
        self.error = 2 * math.sqrt(fmean(scatters))
        self._of_case = lru_cache(maxsize=256)(self._nearest_fits)

    def variances(self, case: Case, noise: Noise, others: Reals, matched: float | None) -> Range:
        """The variance of the plain source.

        Args:
            others: What the machine's other parts add. It makes the states' differences count less.
            matched: The equivalent variance of common failures. The further below it, the nearer
                an asymmetry's factor is to that of the rarest. None keeps to common failures.
        """
        common, rare, kept_share = self._of_case(case)
        powers = _powers(noise.asymmetry_db)
        at_first, change = powers @ common, powers @ (rare - common)
        depth = np.zeros_like(change)
        if matched is not None:
            depth = np.maximum(1 - (noise.source * np.exp(at_first) + others) / matched, 0)
        furthest = np.minimum(depth / fitted.FULL_ERROR_DEPTH, 1)
        reached = change * furthest
        error = self.error + furthest * (fitted.RARE_ASYMMETRY_ERROR - self.error)
        error *= np.sqrt(abs(noise.asymmetry_db) / _LEAST_MATCHED_DB)
        factors = Range(
            at_first + np.minimum(reached, 0) - error,
            at_first + change * depth,
            at_first + np.maximum(reached, 0) + error,
        ).map(np.exp)
        sources = factors.map(lambda factor: factor * noise.source)
        if not noise.states_differ:
            return sources

        def added(factor: Reals, count: float) -> Reals:
            variance, own = factor * noise.source + others, factor * noise.own
            return added_by_spread(variance, own, noise.spread, noise.empty, count)

        most, usual, fewest = fitted.SOURCES_IN_A_READOUT
        formula = added(factors.centre, usual)
        if case.level:  # Factories discard poor states, and may gain from knowing which they are.
            gain = fitted.SPREAD_GAIN * noise.spread**2 * noise.own
            least = -np.maximum(gain, np.minimum(formula, self.error * noise.source))
        else:
            least = kept_share / 2 * added(factors.low, most)
        return Range(
            sources.low + least,
            sources.centre + kept_share * formula,
            sources.high + max(kept_share, 1) * added(factors.high, fewest),
        )

    def _nearest_fits(self, case: Case) -> tuple[Reals, Reals, float]:
        fits = self.common, self.rare, self.kept_shares
        common, rare, differing = (nearest_of(case, cases) for cases in fits)
        return self.common[common], self.rare[rare], self.kept_shares[differing]


def nearest_of(case: Case, others: Iterable[Case]) -> Case:
    """A shape acts much alike at every level with factories, and unlike with another encoder."""

    def distance(other: Case) -> tuple[int, ...]:
        return (
            bool(other.level) != bool(case.level),
            other.test != case.test,
            other.protocol.encoder != case.protocol.encoder,
            abs(other.level - case.level),
            other.protocol != case.protocol,
        )

    return min(others, key=distance)


def _powers(asymmetry_db: ArrayLike) -> Reals:
    """The terms of a cubic that is 0 for equal quadratures."""
    return np.asarray(np.power.outer(asymmetry_db, [1, 2, 3]))


def _log_factor(match: Match) -> float:
    return math.log(match.variance / match.noise.source.item())


def _cubic_through(matches: Sequence[Match]) -> Reals:
    powers = _powers([match.noise.asymmetry_db.item() for match in matches])
    coefficients, *_ = np.linalg.lstsq(powers, list(map(_log_factor, matches)), rcond=None)
    return coefficients.astype(float)


def _kept_share(matches: Sequence[Match]) -> float:
    """By least squares, in units of each match's variance."""
    noise = Noise.joined([match.noise for match in matches])
    variances = np.array([match.variance for match in matches])
    _, usual, _ = fitted.SOURCES_IN_A_READOUT
    formula = added_by_spread(noise.source, noise.own, noise.spread, noise.empty, usual) / variances
    return max(float((1 - noise.source / variances) @ formula / (formula @ formula)), 0.0)
