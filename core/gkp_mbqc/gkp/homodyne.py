"""Reading one GKP qubit: binning and the highly reliable measurement, HRM (Section II C)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkp_mbqc._arrays import MIN_VARIANCE, Reals, finite_array, variance_array
from gkp_mbqc._checks import Seed, check_integer, check_real, generator
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.rates import Rate

SQRT_PI = math.sqrt(math.pi)
"""The distance between the peaks of the two bits. A displacement by it is a Pauli error."""

HRM_MARGIN = 2 * SQRT_PI / 5
"""The paper's safety margin, nu."""

_FLAT_VARIANCE = 25.0  # From here on, outcomes are uniform over a period to within 1e-17.
_BATCH = 1 << 16


class Binned(NamedTuple):
    """Outcomes read one by one. Each field has the outcomes' shape.

    Attributes:
        bits: The bit of the nearest peak.
        deviations: The outcome minus that peak, in [-sqrt(pi)/2, sqrt(pi)/2].
        accepted: Whether the outcome is clear of the margin.
    """

    bits: NDArray[np.int8]
    deviations: NDArray[np.float64]
    accepted: NDArray[np.bool_]


class HRMProbabilities(NamedTuple):
    """How often an HRM accepts, and how often an accepted bit is wrong."""

    accepted: Reals
    misread: Reals


class HRMRates(NamedTuple):
    """The accepted shots out of all, and the wrong bits out of the accepted."""

    accepted: Rate
    misread: Rate


def bin_outcomes(outcomes: ArrayLike, margin: float = 0.0) -> Binned:
    """Assign each homodyne outcome to the nearest multiple of sqrt(pi).

    With a margin this is an HRM, which accepts where |deviation| < sqrt(pi)/2 - margin.

    Args:
        outcomes: Real values of any shape, in units where the vacuum has variance 1/2.
        margin: From 0, which accepts everything, to below sqrt(pi)/2. See `HRM_MARGIN`.

    Raises:
        GKPMBQCError: If an outcome is not finite, or the margin is out of range.

    Warns:
        LaboratoryWarning: If the outcomes clearly lie on another lattice, as with hbar = 2.

    Examples:
        >>> bin_outcomes([0.1, 1.7, 3.6]).bits.astype(int).tolist()
        [0, 1, 0]
    """
    from gkp_mbqc.gkp._lattice_check import warn_off_lattice

    values = finite_array("outcomes", outcomes)
    binned = _bin(values, margin)
    warn_off_lattice(values)
    return binned


def _bin(outcomes: NDArray[np.float64], margin: float) -> Binned:
    window = hrm_window(margin)
    steps = outcomes / SQRT_PI
    peaks = np.rint(steps)
    deviations = (steps - peaks) * SQRT_PI
    accepted = (abs(deviations) < window) | (margin == 0)
    return Binned((peaks % 2).astype(np.int8), deviations, accepted)


def misread_probability(variance: ArrayLike) -> Reals:
    """The probability that binning gives the wrong bit, summed over all peaks.

    Raises:
        GKPMBQCError: If a variance is not positive and finite.

    Examples:
        >>> print(f"{misread_probability(0.05):.1e}")  # At 10 dB.
        7.4e-05
    """
    return hrm_probabilities(variance, 0.0).misread


def hrm_probabilities(variance: ArrayLike, margin: float = HRM_MARGIN) -> HRMProbabilities:
    """An HRM in closed form, summed over all peaks.

    Args:
        variance: Of the Gaussian displacement; a number or an array.
        margin: As in `bin_outcomes`.

    Raises:
        GKPMBQCError: If a variance is not positive and finite, or the margin is out of range.
    """
    right, wrong = log_bin_probabilities(variance_array("variance", variance), hrm_window(margin))
    accepted = np.minimum(np.logaddexp(right, wrong), 0)
    return HRMProbabilities(np.exp(accepted), np.exp(wrong - accepted))


def sample_hrm(
    variance: float, shots: int, margin: float = HRM_MARGIN, seed: Seed = None
) -> HRMRates:
    """Draw `shots` Gaussian displacements and apply an HRM to each, in constant memory.

    Raises:
        GKPMBQCError: If an argument is out of range.
    """
    sigma = math.sqrt(check_real("variance", variance, MIN_VARIANCE))
    shots, rng = check_integer("shots", shots, 1), generator(seed)
    accepted = misread = 0
    for start in range(0, shots, _BATCH):
        binned = _bin(rng.normal(0, sigma, min(_BATCH, shots - start)), margin)
        accepted += int(np.count_nonzero(binned.accepted))
        misread += int(np.count_nonzero(binned.bits & binned.accepted))
    return HRMRates(Rate(accepted, shots), Rate(misread, accepted))


def log_bin_probabilities(variance: NDArray[np.float64], window: float) -> tuple[Any, Any]:
    """ln P(a displacement is within `window` of an even peak), and the same for an odd peak."""
    from scipy.special import erf, log_ndtr

    sigma = np.sqrt(np.minimum(variance, _FLAT_VARIANCE))
    logs = [np.log(erf(window / sigma / math.sqrt(2))), np.full(sigma.shape, -np.inf)]
    for peak in range(1, 3 + int(9 * sigma.max(initial=0) / SQRT_PI)):
        near = log_ndtr((window - peak * SQRT_PI) / sigma)
        far = log_ndtr((-window - peak * SQRT_PI) / sigma)
        with np.errstate(divide="ignore"):
            both_sides = near + np.log(-2 * np.expm1(far - near))
        logs[peak % 2] = np.logaddexp(logs[peak % 2], both_sides)
    return logs[0], logs[1]


def hrm_window(margin: float) -> float:
    """How far from a peak an HRM accepts, if the margin is in range."""
    if not 0 <= check_real("margin", margin) < SQRT_PI / 2:
        raise GKPMBQCError(
            f"margin must be at least 0 and below sqrt(pi)/2 = {SQRT_PI / 2:.4f}, where an HRM "
            f"accepts nothing, not {float(margin):g}."
        )
    return SQRT_PI / 2 - float(margin)
