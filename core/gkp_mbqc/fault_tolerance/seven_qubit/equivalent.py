"""The squeezing at which an ideal machine fails as often as a real one does.

The *equivalent variance* is found in four steps. A source's shape becomes a plain variance
(`source_fit.py`), phase noise adds its long tails to that (`phase.py`), the other parts add their
weighted noise (`weights.py`), and a bank raises the sum (`bank_fit.py`). All but the tails are
fitted to *matches*: pairs of simulations, one with noisy parts and one without, that fail equally
often. Faults of |pi/8> equal no squeezing, and are added to the rates (`fault_fit.py`).
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.fault_tolerance.curves import End, Range, Reals
from gkp_mbqc.fault_tolerance.measurements import Threshold
from gkp_mbqc.fault_tolerance.protocols.protocol import MAX_LEVEL, PROTOCOLS, Protocol
from gkp_mbqc.fault_tolerance.seven_qubit.bank_fit import BankFit
from gkp_mbqc.fault_tolerance.seven_qubit.fault_fit import FaultFit
from gkp_mbqc.fault_tolerance.seven_qubit.match_file import (
    Case,
    Match,
    read_fault_matches,
    read_matches,
    read_shape_matches,
)
from gkp_mbqc.fault_tolerance.seven_qubit.noise import Noise
from gkp_mbqc.fault_tolerance.seven_qubit.phase import range_of_tails
from gkp_mbqc.fault_tolerance.seven_qubit.source_fit import SourceFit
from gkp_mbqc.fault_tolerance.seven_qubit.weights import WeightFit
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.squeezing import db_to_variance, variance_to_db

TESTS = ("resource", "magic", "ccz", "toffoli")
SPAN_DB = (6.0, 20.0)

_THRESHOLD_GRID_DB = np.arange(300, 100 * SPAN_DB[1] + 1) / 100


class EquivalentSqueezing(NamedTuple):
    """A squeezing in dB, and the ends of its range."""

    db: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.db:.2f} dB [{self.low:.2f}, {self.high:.2f}]"


class Equivalence:
    """The fits to a set of matches.

    Attributes:
        weights: Of the parts that add noise.
        banks: What a bank does.
        protocols: The protocols that have fits.
    """

    def __init__(self, matches: Mapping[Case, Sequence[Match]]) -> None:
        self.weights, self.banks = WeightFit(matches), BankFit(matches)
        self.protocols = list(dict.fromkeys(case.protocol for case in matches))
        self._common_rates = {case: found[0].rate for case, found in matches.items()}

    @cached_property
    def sources(self) -> SourceFit:
        """What a source's shape does. Its shipped matches are read only if they are needed."""
        return SourceFit(read_shape_matches(), self._common_rates)

    def highest_cases(self, protocol: Protocol, level: int) -> list[Case]:
        """For each test, the case of the highest level up to `level` that was matched."""
        below = (Case(protocol, test, n) for test in TESTS for n in range(level + 1))
        return list({case.test: case for case in below if case in self.weights.fits}.values())

    def variances(self, case: Case, noise: Noise, *, common: bool = False) -> Range:
        """The equivalent variance and its range.

        `common` keeps to the weights of common failures, which are those at a threshold.

        Above the levels that were matched, gadgets renew the modes, so the noise that a mode has
        met grows no more. Such a level takes the worst of the tests, each at its highest level.
        """
        if _is_bare_source(case) or not noise.needs_fit:
            return _of_sources(case, noise)
        if case not in self.weights.fits:
            highest = self.highest_cases(case.protocol, case.level)
            each = [self.variances(known, noise, common=common) for known in highest]
            worst = _worst(each)
            return Range(np.min([one.low for one in each], axis=0), worst.centre, worst.high)
        if noise.is_shaped:
            return self._shaped(case, noise, common=common)
        unbanked = self._unbanked(case, noise, common=common)
        found = self.banks.variances(case, unbanked, noise, common=common)
        if common:
            return found
        # Nothing was matched at higher rates. A machine's rate rises more slowly there than an
        # ideal one's, so all that is known is that it lies above the matched one.
        known = np.maximum(self.weights.fits[case].common_variance, noise.source)
        low = np.where(noise.beyond_loss, np.minimum(found.low, known), found.low)
        return Range(low, found.centre, found.high)

    def _shaped(self, case: Case, noise: Noise, *, common: bool) -> Range:
        """Each end is that of the machine with the plain source of that end."""
        fit = self.weights.fits[case]
        matched = None if common else fit.common_variance
        sources = self.sources.variances(case, noise, fit.common.added(noise), matched)
        low, centre, high = (
            self.variances(case, noise.with_plain_source(sources.at(end)), common=common).at(end)
            for end in End
        )
        return Range(np.minimum(low, centre), centre, np.maximum(high, centre))

    def _unbanked(self, case: Case, noise: Noise, *, common: bool) -> Range:
        """The tails of phase noise join the sources. Other noise in a readout makes them less."""
        gaussian = self.weights.variances(case, noise, common=common)
        if not noise.from_phase.any():
            return gaussian
        others = self.weights.fits[case].common.added(noise)
        tails = range_of_tails(noise.source + others, noise.from_phase)
        usual, worst = (
            self.weights.variances(case, noise._replace(source=noise.source + tail), common=common)
            for tail in (tails.centre, tails.high)
        )
        return Range(gaussian.low, usual.centre, np.maximum(worst.high, usual.centre))


@cache
def shipped_equivalence() -> Equivalence:
    """The fits to the matches that ship with the package."""
    return Equivalence(read_matches())


@cache
def shipped_fault_fit() -> FaultFit:
    """The same for the faults of |pi/8>."""
    return FaultFit(read_fault_matches())


def needs_fit(machine: Machine) -> bool:
    """Whether it has any noise but that of a plain source, with its loss and phase noise."""
    parts = {*machine.beyond_loss, *machine.hardware.losses}
    return bool(parts - {"source", "phase_noise"})


def equivalent_variances(case: Case, noise: Noise) -> Range:
    """As `Equivalence.variances`. The matches are read only if they are needed."""
    if noise.needs_fit:
        return shipped_equivalence().variances(case, noise)
    return _of_sources(case, noise)


def equivalent_db(case: Case, noise: Noise) -> EquivalentSqueezing:
    """The equivalent squeezing of one column of noise. The most variance is the least dB."""
    variances = equivalent_variances(case, noise)
    ends = np.concatenate([variances.centre, variances.high, variances.low])
    return EquivalentSqueezing(*variance_to_db(ends).tolist())


def threshold_variances(
    machine: Machine, squeezing_db: ArrayLike, *, clifford: bool = False, level: int = MAX_LEVEL
) -> Range:
    """The equivalent variance of `practical`'s worst test at its top level, near a threshold."""
    noise = Noise.of(machine, squeezing_db)
    if not needs_fit(machine):
        return _of_sources(Case(PROTOCOLS["practical"], "resource", level), noise)
    fit = shipped_equivalence()
    cases = fit.highest_cases(PROTOCOLS["practical"], level)
    tested = [case for case in cases if case.test == "resource" or not clifford]
    return _worst([fit.variances(case, noise, common=True) for case in tested])


@lru_cache(maxsize=256)
def moved_threshold(ideal: Threshold, machine: Machine, *, clifford: bool) -> Threshold:
    """The threshold on a machine, widened by the fit's error. An end past the tables is inf."""
    variances = threshold_variances(machine, _THRESHOLD_GRID_DB, clifford=clifford)
    return Threshold(
        _least_squeezing(variances.low, ideal.low), _least_squeezing(variances.high, ideal.high)
    )


def moved_squeezing(ideal_db: float, machine: Machine, level: int) -> float:
    """A guess at where a machine's noise moves a squeezing near the threshold. It may be inf."""
    variances = threshold_variances(machine, _THRESHOLD_GRID_DB, level=level).centre
    return _least_squeezing(variances, ideal_db)


def _least_squeezing(variances: Reals, ideal_db: float) -> float:
    """The least squeezing of the grid whose variance is at most that of `ideal_db`, or inf."""
    enough = variances <= db_to_variance(ideal_db) * (1 + 1e-12)
    return float(_THRESHOLD_GRID_DB[enough].min(initial=math.inf))


def _worst(variances: Sequence[Range]) -> Range:
    first, *others = variances
    return first.map(lambda *all_of_them: np.max(all_of_them, axis=0), *others)


def _is_bare_source(case: Case) -> bool:
    return (case.test, case.level) == ("magic", 0)


def _of_sources(case: Case, noise: Noise) -> Range:
    if _is_bare_source(case):
        without_tails = np.where(noise.from_phase > 0, noise.source, noise.bare)
        return Range(np.minimum(without_tails, noise.bare), noise.bare, noise.bare)
    if not noise.from_phase.any():
        return Range(noise.source, noise.source, noise.source)
    return range_of_tails(noise.source, noise.from_phase).map(lambda tail: noise.source + tail)
