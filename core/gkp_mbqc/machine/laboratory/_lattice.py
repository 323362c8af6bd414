"""The lattice of both quadratures together, and what a user must be told of it."""

from __future__ import annotations

import math
from collections.abc import Mapping

from gkp_mbqc.machine.laboratory._combs import LEAST_SIGNAL, Comb
from gkp_mbqc.machine.laboratory._conventions import Convention, fitting_conventions
from gkp_mbqc.machine.laboratory._quadratures import Stabilizer, effective_variance
from gkp_mbqc.machine.squeezing import variance_to_db

SWAPPED_NOTE = (
    "The state has a definite bit in q, as a |0> has. A source's decibels are those of a |+>, "
    "which is this state turned by a quarter, so the source has its q and p swapped."
)
_NOTABLE = 0.02  # Of a spacing: a smaller change of scale, or offset, needs no warning.


def misfit(combs: Mapping[str, Comb], stated: Convention) -> str:
    """Why these combs are not on the stated lattice, and which conventions they are on."""
    periods = " and ".join(f"{comb.period:.4g} apart in {name}" for name, comb in combs.items())
    wanted = f"{stated.spacing:.4g} apart"
    if not stated.qunaught:
        wanted += ", or twice that in one quadrature alone"
    said = f"The comb's peaks are {periods}, but those of {stated} are {wanted}."
    fitting = fitting_conventions(combs.values())
    ways = [f"{convention}, for which give {convention.arguments}" for convention in fitting]
    if len(ways) == 1:
        return f"{said} They fit {ways[0]}."
    if ways:
        return f"{said} They fit {'; and '.join(ways)}. The values cannot tell these apart."
    shortest = min(comb.period for comb in combs.values())
    own = stated._replace(hbar=float(f"{(shortest / stated.natural_spacing) ** 2:.3g}"))
    if own.fits(combs.values()):
        return (
            f"{said} No usual convention fits. If the values are in units of their own, such as "
            f"volts, hbar is twice the vacuum's variance in those units, and {own} would fit."
        )
    return f"{said} No square lattice fits both quadratures. Check the calibration of each."


def measured_state(stabilizers: Mapping[str, Stabilizer], convention: Convention) -> str:
    """Which of "0", "+" and "qunaught" it is, or "qubit" if it is near neither |0> nor |+>."""
    if convention.qunaught:
        return "qunaught"
    q, p = stabilizers["q"].contrast, stabilizers["p"].contrast
    if max(q, p) < 0.5 or abs(q - p) < 0.25:
        return "qubit"
    return "0" if q > p else "+"


def lattice_cautions(name: str, stabilizer: Stabilizer, convention: Convention) -> list[str]:
    """A sentence for each correction that the values needed, and that a machine must make too."""
    cautions, histogram = [], stabilizer.histogram
    scale = stabilizer.spacing / convention.spacing
    if abs(scale - 1) > _NOTABLE:
        variance = effective_variance(abs(stabilizer.mean), convention.natural_spacing)
        loss = 1 - scale**2
        if 0 < loss / (2 * (1 - loss)) < variance:
            cause = f"A loss of {loss:.0%} would do that"
        else:
            cause = "Loss alone cannot do that, so check the calibration"
        unscaled = abs(histogram.mean_wave(2 * math.pi / convention.spacing))
        without = "would show no comb"
        if unscaled > LEAST_SIGNAL * histogram.noise:
            db = variance_to_db(effective_variance(unscaled, convention.natural_spacing))
            without = f"would give {db:.2f} dB"
        cautions.append(
            f"The spacing in {name} is {scale:.3f} times that of {convention}. {cause}. The "
            f"squeezing is that of the values scaled back; unscaled, they {without}."
        )
    error = 1 / (2 * math.pi * abs(stabilizer.mean)) * histogram.noise
    if abs(stabilizer.offset) / stabilizer.spacing > max(_NOTABLE, 5 * error):
        cautions.append(
            f"The lattice in {name} is offset by {stabilizer.offset:+.3g}. The squeezing is that "
            "of the values with the offset taken off."
        )
    return cautions
