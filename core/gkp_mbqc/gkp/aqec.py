"""Analog quantum error correction, AQEC, of the concatenated 7-qubit code (Section II C)."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkp_mbqc import _arrays
from gkp_mbqc._checks import check_integer
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.gkp import _node, _rows
from gkp_mbqc.gkp._float32 import f32
from gkp_mbqc.gkp.homodyne import SQRT_PI, log_bin_probabilities

_Floats: TypeAlias = NDArray[np.float32]

MAX_LEVEL = 8
"""The highest level at which blocks are drawn. Given outcomes are decoded at any level."""

_BATCH_MODES = 1 << 17


def aqec_decode(
    outcomes: ArrayLike,
    variance: ArrayLike,
    *,
    priors: ArrayLike | Mapping[int, ArrayLike] | None = None,
    digital: bool = False,
) -> Decoded:
    """Decode the homodyne outcomes of code blocks to their logical bits.

    A mode's likelihood for each bit is the Gaussian of its distance to that bit's nearest peak.
    A block's likelihood F(b) is the sum, over the eight codewords of b, of the product of its
    children's likelihoods. The decoded bit is 0 where F(0) >= F(1).

    Args:
        outcomes: Real values of shape (..., 7**level), in units where the vacuum has variance
            1/2 and the peaks are sqrt(pi) apart. Seven neighbours make a block.
        variance: Of each outcome about its peak: a number, or an array that broadcasts to
            `outcomes`. A very large one erases its mode.
        priors: The probability, up to 1/2, that a mode's bit was flipped before the readout.
            A mapping from a level to such probabilities does the same for the blocks of that
            level, with arrays that broadcast to (..., 7**(top level - level)).
        digital: Whether to discard the analog information: each mode then gives only its binned
            bit, which is wrong with `misread_probability(variance)`.

    Returns:
        The bits and what else the decoder knows. It holds no reference to the arguments.

    Raises:
        GKPMBQCError: If an outcome is not finite, the last axis is no power of 7 long, a variance
            is not positive, a prior is out of range, or the shapes do not match.

    Warns:
        LaboratoryWarning: If the outcomes clearly lie on another lattice, as with hbar = 2.

    Examples:
        Digital decoding fails on two misread modes. Their doubtful values tell AQEC better.

        >>> outcomes = [1.0, 1.0, 0, 0, 0, 0, 0]
        >>> int(aqec_decode(outcomes, 0.1).bits), int(aqec_decode(outcomes, 0.1, digital=True).bits)
        (0, 1)
    """
    from gkp_mbqc.gkp._lattice_check import warn_off_lattice

    values = _arrays.real_array("outcomes", outcomes)
    level = _arrays.block_level("outcomes", values.shape)
    variances = _arrays.variance_array("variance", variance)
    weights = _by_shot("variance", peak_evidence(variances, digital), values.shape)
    warn_off_lattice(values)
    return Decoded(values, weights, _check_priors(priors, level, values.shape[:-1]), bool(digital))


def peak_evidence(variance: NDArray[np.float64], digital: bool) -> Any:
    """log2 F(0)/F(1) for an outcome on a peak of the bit 0."""
    if digital:
        right, wrong = log_bin_probabilities(variance, SQRT_PI / 2)
        evidence = (right - wrong) / math.log(2)
    else:
        evidence = float(_node.PEAK_EVIDENCE) / variance
    return np.maximum(evidence, 1e-30)  # However large the variance, a sign survives in float32.


class Decoded:
    """What `aqec_decode` returns. `deviations` and `detected` are computed when first used.

    Attributes:
        bits: The logical bit of each block, in the outcomes' shape less its last axis.
        llr: ln F(0)/F(1) in that shape, as float32. It is negative exactly where the bit is 1.
        level: The code level.
    """

    bits: NDArray[np.int8]
    llr: NDArray[np.float32]
    level: int

    def __init__(
        self, outcomes: NDArray[Any], weights: _Floats, priors: dict[int, _Floats], digital: bool
    ) -> None:
        self.level = _arrays.block_level("outcomes", outcomes.shape)
        self._shape = outcomes.shape
        self._weights, self._priors, self._digital = weights, priors, digital
        self._weight = weights[0, 0] if weights.size == 1 else f32(1)
        self._largest = float(weights.max(initial=0))
        blocks = outcomes.reshape(-1, outcomes.shape[-1])
        self._folded = np.empty(blocks.shape, np.float32)
        dtype = np.float32 if blocks.dtype == np.float32 else np.float64
        llr = np.empty(len(blocks), np.float32)
        for batch in self._batches():
            values, folded = np.ascontiguousarray(blocks[batch], dtype), self._folded[batch].ravel()
            evidence = np.empty_like(folded)
            if not _rows.fold_and_weigh(values.ravel(), self._weight, digital, folded, evidence):
                _arrays.finite_array("outcomes", outcomes)
            llr[batch] = self._climb(batch, evidence)[1][-1]
        llr *= math.log(2)
        self.llr = self._per_block(llr)
        self.bits = self._per_block((llr < 0).view(np.int8))

    def __repr__(self) -> str:
        return f"Decoded(level={self.level}, bits={self.bits!r}, llr={self.llr!r})"

    @property
    def error_probability(self) -> NDArray[np.float64]:
        """The decoder's own estimate that each bit is wrong, 1 / (1 + exp(|llr|))."""
        odds: NDArray[np.float64] = np.exp(-abs(self.llr.astype(np.float64)))
        return odds / (1 + odds)

    @cached_property
    def deviations(self) -> NDArray[np.float32]:
        """Each outcome minus the peak that AQEC assigns it to, in [-sqrt(pi), sqrt(pi)].

        From the logical bit downward, each block takes its likeliest codeword. A node with a
        prior is then taken as flipped where that is the likelier account of its evidence.
        """
        deviations = np.empty_like(self._folded)
        for batch in self._batches():
            seen, believed = self._climb(batch, self._weigh(batch, self._weight, self._digital))
            signs = np.where(believed[-1] < 0, f32(-1), f32(1))
            for level in range(self.level, -1, -1):
                if level in self._priors:
                    _rows.apply_flips(seen[level], self._prior(level, batch), signs)
                if level:
                    parents, signs = signs, np.empty_like(believed[level - 1])
                    _rows.choose_children(believed[level - 1], parents, signs)
            _rows.deviate(self._folded[batch].ravel(), signs, deviations[batch].ravel())
        return deviations.reshape(self._shape)

    @cached_property
    def detected(self) -> NDArray[np.bool_]:
        """Whether the binned bits break a check of the code at any level. Never so at level 0."""
        detected = np.zeros(len(self._folded), np.bool_)
        for batch in self._batches():
            signs = self._weigh(batch, f32(1), digital=True)
            for level in range(self.level - 1, -1, -1):
                children, signs = signs, np.empty(signs.size // 7, np.float32)
                broken = np.empty(signs.size, np.bool_)
                _rows.check_blocks(children, signs, broken)
                detected[batch] |= broken.reshape(-1, 7**level).any(axis=1)
        flags: NDArray[np.bool_] = self._per_block(detected)
        return flags

    def _batches(self) -> Iterator[slice]:
        shots, modes = self._folded.shape
        step = batch_shots(modes, _BATCH_MODES)
        return (slice(start, start + step) for start in range(0, shots, step))

    def _weigh(self, batch: slice, weight: np.float32, digital: bool) -> _Floats:
        folded = self._folded[batch].ravel()
        evidence = np.empty_like(folded)
        _rows.weigh(folded, f32(1), weight, digital, evidence)
        return evidence

    def _climb(self, batch: slice, evidence: _Floats) -> tuple[list[_Floats], list[_Floats]]:
        """The evidence at each level, before the level's priors and after them."""
        if self._weights.size > 1:
            by_shot = evidence.reshape(-1, self._shape[-1])
            by_shot *= _rows_of(self._weights, batch)
        seen, believed = [], []
        for level in range(self.level + 1):
            if level:
                children, evidence = evidence, np.empty(evidence.size // 7, np.float32)
                _rows.combine_blocks(children, self._largest * 7.0 ** (level - 1), evidence)
                _rows.refine_faint(children, evidence)
            seen.append(evidence)
            if level in self._priors:
                evidence = np.empty_like(evidence)
                _rows.soften(seen[-1], self._prior(level, batch), evidence)
            believed.append(evidence)
        return seen, believed

    def _prior(self, level: int, batch: slice) -> _Floats:
        shape = (len(self._folded[batch]), 7 ** (self.level - level))
        return np.broadcast_to(_rows_of(self._priors[level], batch), shape).flatten()

    def _per_block(self, values: NDArray[Any]) -> Any:
        return values.reshape(self._shape[:-1])[()]


def batch_shots(modes: int, budget: int) -> int:
    """The shots in a batch of about `budget` modes: whole vectors of 16, if that many fit."""
    shots = max(budget // modes, 1)
    return shots if shots < 16 else shots & -16


def _rows_of(array: _Floats, batch: slice) -> _Floats:
    return array if len(array) == 1 else array[batch]


def _by_shot(name: str, values: ArrayLike, shape: tuple[int, ...]) -> _Floats:
    """`values` as float32[shots or 1, nodes or 1]."""
    array = np.asarray(values, np.float32)
    _arrays.check_fits(name, array, shape)
    width = array.shape[-1] if array.ndim else 1
    if array.size != width:
        array = np.broadcast_to(array, (*shape[:-1], width))
    return array.reshape(-1, width)


def _check_priors(
    priors: ArrayLike | Mapping[int, ArrayLike] | None, top: int, shots: tuple[int, ...]
) -> dict[int, _Floats]:
    if priors is None:
        return {}
    checked = {}
    for key, values in priors.items() if isinstance(priors, Mapping) else [(0, priors)]:
        level = check_integer("A level in priors", key)
        if level > top:
            raise GKPMBQCError(f"priors names level {level}, but the block has levels 0 to {top}.")
        name = f"priors[{level}]" if isinstance(priors, Mapping) else "priors"
        array = _arrays.finite_array(name, values)
        _arrays.require(name, array, (array >= 0) & (array <= 0.5), "lie between 0 and 0.5")
        checked[level] = _by_shot(name, array, (*shots, 7 ** (top - level)))
    return checked
