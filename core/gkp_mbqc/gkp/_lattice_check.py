"""A warning for outcomes whose peaks are not where the decoders take them to be.

No kernel imports this file, so that the search for a comb is no part of their cache's key.
"""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.gkp.homodyne import SQRT_PI
from gkp_mbqc.machine.laboratory._combs import Comb, Histogram, find_comb
from gkp_mbqc.machine.laboratory._conventions import Convention, fitting_conventions
from gkp_mbqc.machine.source import LaboratoryWarning

_FEWEST = 50
_GLANCE, _LOOK = 256, 4096  # How many outcomes each of the two steps takes.
_SPACINGS = np.array([1, 0.9, 1.1, math.sqrt(2), math.sqrt(0.5)], np.float32)
_WAVENUMBERS = np.float32(2 * SQRT_PI) / _SPACINGS[:, None]


def warn_off_lattice(outcomes: NDArray[Any]) -> None:
    """Warn if the outcomes clearly have a comb, and it is not on the multiples of sqrt(pi).

    It looks at a few thousand of them at most, and mostly at a few hundred.
    """
    if outcomes.size < _FEWEST or _is_plainly_on_lattice(_some(outcomes, _GLANCE)):
        return
    values = _some(outcomes, _LOOK).astype(np.float64)
    # Outcomes that repeat, as made-up ones do, are no further evidence.
    values = values[np.isfinite(values)]
    if (distinct := len(np.unique(values))) < _FEWEST:
        return
    binned = Histogram.of(values, SQRT_PI / 50)
    histogram = Histogram(binned.points, binned.shares, distinct, binned.blur)
    if (comb := find_comb(histogram)) and (fault := _fault(histogram, comb)):
        warnings.warn(fault, LaboratoryWarning, stacklevel=3)


def _some(outcomes: NDArray[Any], count: int) -> NDArray[Any]:
    return np.asarray(outcomes.flat[:: outcomes.size // count | 1])


def _is_plainly_on_lattice(values: NDArray[Any]) -> bool:
    """Whether the peaks are sharp on the lattice, and no sharper on the likely wrong ones."""
    with np.errstate(all="ignore"):
        angles = _WAVENUMBERS * values.astype(np.float32)
        means = np.cos(angles).sum(axis=1) / len(values)
        lean = np.sin(angles[0]).sum() / len(values)
        gaussian = means[0] ** (0.7 / _SPACINGS[1:] ** 2)
    return bool(means[0] > max(0.4, 2 * abs(lean)) and (means[1:] < gaussian).all())


def _fault(histogram: Histogram, comb: Comb) -> str | None:
    steps = max(round(comb.period / SQRT_PI), 1)
    scale = comb.period / (steps * SQRT_PI)
    stabilizer = histogram.mean_wave(2 * SQRT_PI)
    has_spacing = abs(scale - 1) < max(0.02, 4 * comb.error)
    if has_spacing or (steps <= 2 and 0.85 < scale < 1.15):
        # So near the lattice, a difference matters only if it makes the binning clearly worse.
        sharpest = abs(histogram.mean_wave(steps * comb.tooth.wavenumber))
        is_lost_in_noise = sharpest < 5 * histogram.noise
        if is_lost_in_noise or stabilizer.real > 0.85 * sharpest - 4 * histogram.noise:
            return None
    if has_spacing:
        offset = np.angle(stabilizer) / (2 * SQRT_PI)
        return (
            f"The outcomes' peaks lie {offset:+.2f} from the multiples of sqrt(pi), so bits will "
            "be misread. Subtract that offset first."
        )
    said = (
        f"The outcomes' peaks are {comb.period:.3g} apart, but they are read as multiples of "
        "sqrt(pi) = 1.77, so bits will be misread."
    )
    fitting = [each for each in fitting_conventions([comb]) if _is_close(each, comb)]
    if not fitting or Convention() in fitting:
        return f"{said} Undo any loss or gain, so that the vacuum would have the variance 1/2."
    return (
        f"{said} They fit {', or '.join(map(str, fitting))}. Divide a qubit's outcomes by "
        "sqrt(hbar) first."
    )


def _is_close(convention: Convention, comb: Comb) -> bool:
    return comb.period / (convention.steps(comb) * convention.spacing) > 0.85
