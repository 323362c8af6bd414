"""Shrinking a displacement by measuring it through another block (Sections II C, IV A, IV B).

Every routine here is one step: entangle, read one quadrature of the other block, and subtract
the maximum-likelihood share of the deviation from the block that is kept.
"""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._arrays import Quadrature, Reals, check_quadrature, common_shape
from gkp_mbqc._checks import Seed, check_integer, check_kind, check_real, generator
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.gkp.homodyne import SQRT_PI, bin_outcomes, hrm_window
from gkp_mbqc.gkp.modes import Block, Noise, Variances, cnot, cz

_MAX_M = 1000


@dataclass(frozen=True, eq=False)
class Corrected:
    """A block after a correction. Rejected shots stay in it: select them with `accepted`.

    Attributes:
        block: The displacements that remain, and their tracked variances.
        misread: For each shot, whether the deviation taken for some mode was not its readout's
            true displacement. Such shots leave an offset that the variances do not describe.
        accepted: For each shot, whether it passed the HRMs and the error detection asked for.
    """

    block: Block
    misread: NDArray[np.bool_]
    accepted: NDArray[np.bool_]


def sqec_gain(data: Variances, ancilla: Variances, quadrature: Quadrature) -> Reals:
    """The maximum-likelihood gain v / (v + w): v of the data's `quadrature`, w of the ancilla's p.

    Raises:
        GKPMBQCError: If the quadrature is not "q" or "p".
    """
    check_kind("data", data, Variances)
    readout = _entangle(data, ancilla, quadrature)[1].p
    return getattr(data, quadrature) / readout


def sqec_variances(data: Variances, ancilla: Variances, quadrature: Quadrature) -> Variances:
    """The data's variances after an SQEC, SAQEC or QT-SAQEC in which no peak is misread.

    The corrected quadrature goes from v to v w / (v + w), where w is the variance of the
    ancilla's p. The other quadrature gains the variance of the ancilla's q.

    Raises:
        GKPMBQCError: If the quadrature is not "q" or "p".

    Examples:
        >>> after = sqec_variances(Variances(0.1, 0.1), Variances(0.1, 0.1), "q")
        >>> print(f"{after.q:.2f} {after.p:.2f}")
        0.05 0.20
    """
    corrected = sqec_gain(data, ancilla, quadrature) * ancilla.p
    if quadrature == "q":
        return Variances(corrected, data.p + ancilla.q)
    return Variances(data.q + ancilla.q, corrected)


def optimal_m(
    data: Variances, source: Variances, quadrature: Quadrature, max_m: int = 4
) -> Fraction:
    """The ancilla adjustment m that balances the data's two variances after an SQEC.

    It is the largest of ..., 1/3, 1/2, 1, 2, ..., `max_m` for which the corrected variance is no
    larger than the other. For blocks, the variances are summed over the modes.

    Args:
        data: The variances before the SQEC.
        source: The variances of a |0> before its adjustment.
        quadrature: The one to correct, "q" or "p".
        max_m: The paper's M.

    Raises:
        GKPMBQCError: If an argument is out of range, or m would be below 1/1000.
    """
    check_kind("data", data, Variances)
    check_kind("source", source, Variances)
    common_shape("the variances", data.q, data.p, source.q, source.p)
    max_m = check_integer("max_m", max_m, 1, _MAX_M)
    own, other = float(np.mean(data.q)), float(np.mean(data.p))
    if check_quadrature(quadrature) == "p":
        own, other = other, own
    source_q, source_p = float(np.mean(source.q)), float(np.mean(source.p))

    def nth(index: int) -> Fraction:
        return Fraction(max_m - index) if index < max_m else Fraction(1, index - max_m + 2)

    def balanced(index: int) -> bool:
        m = float(nth(index))
        # The allowance keeps an exact tie from depending on the unit of variance.
        return own * m * source_p / (own + m * source_p) <= (other + source_q / m) * (1 + 1e-12)

    candidates = range(max_m + _MAX_M - 1)
    index = bisect_left(candidates, True, key=balanced)
    if index not in candidates:
        raise GKPMBQCError(
            f"No m down to 1/{_MAX_M} balances these variances. Use a source with less noise in p."
        )
    return nth(index)


def adjusted_variances(source: Variances, m: float | Fraction) -> Variances:
    """The variances (q / m, m p) of a |0> after variance adjustment.

    Raises:
        GKPMBQCError: If neither m nor 1/m is a whole number up to 1000.
    """
    check_kind("source", source, Variances)
    ratio = float(_check_m(m))
    return Variances(source.q / ratio, source.p * ratio)


def adjusted_ancilla(
    source: Variances,
    m: float | Fraction,
    shots: int,
    level: int = 0,
    *,
    margin: float = 0.0,
    detect: bool = False,
    seed: Seed = None,
) -> Corrected:
    """Sample the variance adjustment that makes a |0> of variances (q / m, m p).

    It spends max(m, 1/m) fresh |0>. For m > 1 each step reads q1 + q2 through a CNOT, and for
    m < 1 each is a p-SQEC. Above level 0 the readouts use AQEC: the analog variance adjustment.

    Args:
        source: The variances of each fresh |0>.
        m: A whole number or the reciprocal of one, as `optimal_m` gives.
        shots: How many to make.
        level: The code level of each |0>.
        margin: As in `saqec`.
        detect: As in `saqec`.
        seed: An integer or a Generator.

    Raises:
        GKPMBQCError: If an argument is out of range.
    """
    ratio, rng = _check_m(m), generator(seed)
    block = Block.sample(source, shots, level, rng)
    hrm_window(margin)  # With m = 1 there is no readout to check it.
    accepted, misread = np.ones(len(block.q), np.bool_), np.zeros(len(block.q), np.bool_)
    for _ in range(ratio.numerator * ratio.denominator - 1):
        fresh = Block.sample(source, shots, level, rng)
        if ratio > 1:
            step = _correct(*cnot(block, fresh), "q", "q", margin, detect=detect)
        else:
            step = saqec(block, fresh, "p", margin=margin, detect=detect)
        block, misread, accepted = step.block, misread | step.misread, accepted & step.accepted
    return Corrected(block, misread, accepted)


def sqec(data: Block, ancilla: Block, quadrature: Quadrature, *, margin: float = 0.0) -> Corrected:
    """Single-qubit error correction of each mode on its own, by binning.

    q-SQEC applies CZ and reads p2 + q1. p-SQEC applies CNOT from the ancilla and reads p2 - p1.

    Args:
        data: The modes to correct.
        ancilla: The noise of one bare |0> for each of them.
        quadrature: The one to correct, "q" or "p".
        margin: Of the HRM on every readout; 0 accepts all.

    Raises:
        GKPMBQCError: If the blocks differ in shape, or an argument is out of range.
    """
    check_kind("data", data, Block)
    return _correct(*_entangle(data, ancilla, quadrature), quadrature, "p", margin, analog=False)


def saqec(
    data: Block,
    ancilla: Block,
    quadrature: Quadrature,
    *,
    margin: float = 0.0,
    detect: bool = False,
) -> Corrected:
    """SQEC of a whole block, whose deviations AQEC takes from the readout of an encoded |0>.

    Args:
        data: The block to correct.
        ancilla: The noise of a logical |0> of the same level.
        quadrature: The one to correct, "q" or "p".
        margin: Of the HRM on every mode's readout; 0 accepts all.
        detect: Whether to reject the shots whose readout breaks a check of the code.

    Raises:
        GKPMBQCError: If the blocks differ in shape, or an argument is out of range.
    """
    check_kind("data", data, Block)
    return _correct(*_entangle(data, ancilla, quadrature), quadrature, "p", margin, detect=detect)


def qt_saqec(data: Block, target: Block, *, margin: float = 0.0, detect: bool = False) -> Corrected:
    """Teleport `data` onto a logical |+>, and feed the readout's deviations forward.

    After a CZ the data's p is read by AQEC, and the target's q is corrected as in q-SAQEC. The
    target then holds H times the data's state. A wrongly decoded bit gives it the wrong
    by-product, which appears as a displacement of every q by sqrt(pi).

    Args:
        data: The block that is measured.
        target: The noise of a logical |+> of the same level.
        margin: As in `saqec`.
        detect: As in `saqec`.

    Raises:
        GKPMBQCError: If the blocks differ in shape, or the margin is out of range.
    """
    check_kind("data", data, Block)
    return _correct(*cz(target, data), "q", "p", margin, detect=detect, teleport=True)


def _entangle(data: Noise, ancilla: Noise, quadrature: Quadrature) -> tuple[Noise, Noise]:
    if check_quadrature(quadrature) == "q":
        return cz(data, ancilla)
    ancilla, data = cnot(ancilla, data)
    return data, ancilla


def _correct(
    kept: Block,
    measured: Block,
    corrected: Quadrature,
    read: Quadrature,
    margin: float,
    *,
    analog: bool = True,
    detect: bool = False,
    teleport: bool = False,
) -> Corrected:
    """Read `measured`, which holds +q or -p of `kept`, and correct `kept` by the estimate."""
    readout = getattr(measured, read)
    binned = bin_outcomes(readout, margin)
    deviations: Any = binned.deviations
    accepted: Any = binned.accepted.all(axis=-1)
    by_product: Any = 0.0
    if analog:
        decoded = measured.read(read)
        # Only the choice of peak is taken from the float32 decoder.
        deviations = readout - SQRT_PI * np.rint((readout - decoded.deviations) / SQRT_PI)
        if detect:
            accepted = accepted & ~decoded.detected
        if teleport:
            by_product = SQRT_PI * decoded.bits[..., None]
    variance = getattr(kept.variances, corrected)
    gain = variance / getattr(measured.variances, read)
    if corrected == "q":
        variances = Variances(variance * (1 - gain), kept.variances.p)
        block = Block(kept.q - gain * deviations + by_product, kept.p, variances)
    else:
        variances = Variances(kept.variances.q, variance * (1 - gain))
        block = Block(kept.q, kept.p + gain * deviations, variances)
    misread: Any = (abs(readout - deviations) > SQRT_PI / 2).any(axis=-1)
    return Corrected(block, misread, accepted)


def _check_m(m: float | Fraction) -> Fraction:
    value = check_real("m", m, 1 / _MAX_M, _MAX_M)
    ratio = Fraction(round(value)) if value >= 1 else Fraction(1, round(1 / value))
    if abs(value / ratio - 1) > 1e-9:
        raise GKPMBQCError(f"m must be a whole number or the reciprocal of one, not {value:g}.")
    return ratio
