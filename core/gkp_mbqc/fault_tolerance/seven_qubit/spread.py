"""States of unequal quality, and empty ticks, as a lower squeezing.

A readout of variance V is misread about as often as exp(-pi / 8V). If the decoder knows each V, a
code's failures are bounded by powers of the mean of that figure (Bhattacharyya's bound). So states
that differ count as the one variance that gives the same mean. Poor states rule that mean ever more
as the squeezing rises, and empty ticks set it a floor.

`source_equivalence.py` takes the same mean over the known readouts of a spider. Here a readout sums
an unknown number of sources, so this formula is rougher, and `source_fit.py` scales it to matches.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.source_equivalence import MISREAD_EXPONENT
from gkp_mbqc.machine.noise import VACUUM_VARIANCE

_NORMALS = np.linspace(-5, 12, 35)[:, None]  # Far enough up for the poor states at 20 dB.
_WEIGHTS = np.exp(-(_NORMALS**2) / 2) / np.exp(-(_NORMALS**2) / 2).sum()


def added_by_spread(
    variance: Reals, own: Reals, spread: Reals, empty: Reals, sources: float
) -> Reals:
    """What they add to `variance`, of which `own` spreads, where a readout sums so many sources.

    The sum of their own variances is taken as log-normal, with its true mean and variance.

    Examples:
        >>> variance, spread, empty = np.array([[0.03], [0.46], [0.0]])
        >>> added_by_spread(variance, variance, spread, empty, sources=3).round(4)
        array([0.0023])
    """
    of_sum = np.sqrt(np.log1p(np.expm1(spread**2) / sources))
    readouts = sources * (variance + own * np.expm1(of_sum * _NORMALS - of_sum**2 / 2))
    mean = (_WEIGHTS * np.exp(-MISREAD_EXPONENT / readouts)).sum(axis=0)
    with_vacuum = np.exp(-MISREAD_EXPONENT / (sources * variance + VACUUM_VARIANCE))
    mean += np.minimum(sources * empty, 1) * (with_vacuum - mean)
    return np.asarray(np.maximum(-MISREAD_EXPONENT / np.log(mean) / sources - variance, 0))


def bare_variance(variances: Reals, own: Reals, spread: float, empty: float) -> Reals:
    """The one variance at which a bare |pi/8> fails as often. The arrays have rows for q and p.

    A misread p makes the state orthogonal, and a misread q does so half of the time.
    """
    from scipy.special import erfc, erfcinv

    def failure(of_q: ArrayLike, of_p: ArrayLike) -> Reals:
        x, z = (erfc(np.sqrt(MISREAD_EXPONENT / np.asarray(variance))) for variance in (of_q, of_p))
        return np.asarray(x / 2 + (1 - x) * z)

    excess = np.expm1(spread * _NORMALS - spread**2 / 2)
    heralded = (_WEIGHTS * failure(*(variances[:, None] + own[:, None] * excess))).sum(axis=0)
    rate = heralded + empty * (failure(*(variances - own + VACUUM_VARIANCE)) - heralded)
    misread = rate / (0.75 + np.sqrt(0.5625 - rate))  # The root of 3 m / 2 - m^2 = rate.
    return np.asarray(MISREAD_EXPONENT / erfcinv(misread) ** 2)
