"""The one variance that is worth as much as a source whose states are uneven.

A readout whose noise has the variance S, which the decoder knows, counts toward a logical fault by
its Bhattacharyya factor, exp(-pi / (8 S)). A node's factor is the sum of those of the readouts that
can flip it. Even states are *equivalent* if they give a node the same mean factor. That mean weighs
the poor states more as the squeezing rises, so the equivalence follows the tails of a spread and of
empty ticks. `benchmarks/sources_on_spiders.py` checks it, with each design's `Allowance`.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gkp_mbqc.fault_tolerance.curves import Range, Reals
from gkp_mbqc.gkp.uneven import is_uneven
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.noise import VACUUM_VARIANCE, log_spread
from gkp_mbqc.machine.squeezing import db_to_variance

MISREAD_EXPONENT = math.pi / 8
"""A readout of variance S has the Bhattacharyya factor exp(-MISREAD_EXPONENT / S)."""

_MOST_EMPTY_STATES = 2
_QUALITIES, _BINS = np.linspace(-4, 8, 49), 64
_VARIANCES, _LEAST_FACTOR = np.geomspace(2e-4, 10, 2000), 1e-300


class Readout(NamedTuple):
    """A sum or a difference of modes, by the states whose noise it holds.

    Attributes:
        shares: The share of each state's variance that it gets.
        tilts: For each state, 1 if it gets the worse quadrature, and -1 if the better.
    """

    shares: tuple[float, ...]
    tilts: tuple[float, ...]

    @classmethod
    def sum_of(cls, *modes: Readout, weight: float = 1.0) -> Readout:
        """The sum of some independent modes' variances, each times `weight`."""
        shares = tuple(weight * share for mode in modes for share in mode.shares)
        return cls(shares, tuple(tilt for mode in modes for tilt in mode.tilts))

    @classmethod
    def difference(cls, leg: Readout, *others: Readout) -> Readout:
        """One leg against the mean of the others."""
        return cls.sum_of(leg, cls.sum_of(*others, weight=1 / len(others) ** 2))


H_HALF = Readout((0.5, 0.5), (1, -1))
"""Either quadrature of a half of a pair with an H. `gkp.uneven` says how states are turned."""
PLAIN_P, PLAIN_Q = Readout((0.5, 0.5), (-1, -1)), Readout((0.5, 0.5), (1, 1))


def lone_state(machine: Machine) -> tuple[Readout, Readout]:
    """The q and the p of a |+> or a |pi/8>, which cannot be turned."""
    tilt = math.copysign(1, machine.asymmetry_db)
    return Readout((1.0,), (-tilt,)), Readout((1.0,), (tilt,))


class Allowance(NamedTuple):
    """The rule's error, at the low end, the centre and the high end of a rate.

    Attributes:
        asymmetry: What is added to ln(variance) for each dB between the quadratures.
        spread: The same for each squared dB of the spread.
        empty: The weight of what empty ticks add to the factor. Their noise falls on both halves
            of a pair alike, and the two faults often cancel.
    """

    asymmetry: tuple[float, float, float]
    spread: tuple[float, float, float]
    empty: tuple[float, float, float]


class Shape(NamedTuple):
    """What makes the states of a source uneven. `empty` is the chance of an empty tick."""

    asymmetry_db: float
    spread_db: float
    empty: float

    @classmethod
    def of(cls, machine: Machine) -> Shape:
        """That of a machine's source."""
        return cls(machine.asymmetry_db, machine.spread_db, machine.multiplexer.empty)

    def past(self, limits: Shape) -> str | None:
        """The start of a sentence on a limit that it exceeds, if there is one."""
        words = ("quadratures that differ by", "a spread of", "a chance of an empty tick of")
        forms = ("{:g} dB", "{:g} dB", "{:.3g}")
        for part, form, value, most in zip(words, forms, map(abs, self), limits, strict=True):
            if round(value, 9) > most:
                return (
                    f"This source has {part} {form.format(value)}, past the limit of "
                    f"{form.format(most)}"
                )
        return None


CHECKED = Shape(asymmetry_db=4.0, spread_db=2.0, empty=0.01)
"""The allowances were chosen and checked up to these."""


def source_notes(machine: Machine, measured: Machine) -> list[str]:
    """What a bill assumes of a source, in sentences. `measured` is the machine of its tables."""
    notes = []
    if is_uneven(machine):
        rule = (
            "Assumed, and checked on samples: the source acts as even states would that give a "
            "node the same mean Bhattacharyya factor. The range allows for that rule's error."
        )
        if not measured.is_ideal:
            rule = (
                "Assumed: loss that the tables were not measured with moves a rate as it moves a "
                "node's mean Bhattacharyya factor. The range allows for that rule's error."
            )
        notes.append(
            f"{rule} "
            "Qunaughts are turned by a quarter where that helps, and no state is squeezed. They "
            "are taken to have the widths of the source's |+>. One that was squeezed out of such a "
            "|+> would lose 3 dB in q, and gain 3 in p."
        )
    if machine.magic_fault:
        notes.append(
            "What distillation leaves of the |pi/8> states' own fault is in the failure. No "
            "factory is enlarged for it, and the threshold leaves it out."
        )
    return notes


def equivalent_variances(
    machine: Machine,
    squeezing_db: ArrayLike,
    from_loss: ArrayLike,
    node: Mapping[Readout, float],
    allowance: Allowance,
) -> Range:
    """The variance of even ports that flip a node as often. The arrays are broadcast.

    Args:
        machine: It gives the source's shape and the phase noise.
        squeezing_db: The source's mean squeezing.
        from_loss: What loss adds to each mode's variance.
        node: How many readouts of each kind can flip the node.
        allowance: The rule's error.
    """
    made, added = np.broadcast_arrays(db_to_variance(np.atleast_1d(squeezing_db)), from_loss)
    factors = [count * _mean_factors(machine, made, added, one) for one, count in node.items()]
    heralded, with_empty = np.sum(factors, axis=0)
    even = sum(count * _factor(sum(one.shares) * _VARIANCES) for one, count in node.items())
    ends = []
    for asymmetry, spread, empty in zip(*allowance, strict=True):
        factor = (heralded + empty * (with_empty - heralded)).clip(min=_LEAST_FACTOR)
        variance = 1 / np.interp(np.log(factor), np.log(even), 1 / _VARIANCES)
        error = asymmetry * abs(machine.asymmetry_db) + spread * machine.spread_db**2
        ends.append(variance * math.exp(error))
    return Range(*ends)


def _mean_factors(machine: Machine, made: Reals, added: Reals, readout: Readout) -> Reals:
    """A readout's mean factor if no tick were empty, and then as it is.

    Phase noise is taken at its mean, and an empty tick as that of a state of the mean share.
    """
    shares, spread = np.array(readout.shares), log_spread(machine)
    scales = 10 ** (np.array(readout.tilts) * abs(machine.asymmetry_db) / 20)
    sums, chances = _distribution(tuple(shares * scales), spread)
    phase = machine.phase_noise**2 / 4 * math.exp(spread**2) * (shares / scales).sum()
    of_states = made[..., None] * sums + (phase / made)[..., None]
    states, empty = len(shares), machine.multiplexer.empty

    def mean_without(lost: int) -> Reals:
        fixed = shares.sum() * (added + VACUUM_VARIANCE * lost / states)
        return _factor(of_states * (1 - lost / states) + fixed[..., None]) @ chances

    heralded = mean_without(0)
    with_empty = (1 - empty) ** states * heralded
    for lost in range(1, _MOST_EMPTY_STATES + 1) if empty else ():
        chance = math.comb(states, lost) * empty**lost * (1 - empty) ** (states - lost)
        with_empty += chance * mean_without(lost)
    return np.array([heralded, with_empty])


@lru_cache(maxsize=256)
def _distribution(means: tuple[float, ...], spread: float) -> tuple[Reals, Reals]:
    """Values of a sum of log-normal numbers with these means, and the chance of each."""
    if not spread:
        return np.array([sum(means)]), np.ones(1)
    qualities, density = np.exp(spread * _QUALITIES - spread**2 / 2), np.exp(-(_QUALITIES**2) / 2)
    sums, chances = np.zeros(1), np.ones(1)
    for mean in means:
        values = np.add.outer(sums, mean * qualities).ravel()
        weights = np.outer(chances, density / density.sum()).ravel()
        bins = np.digitize(values, np.geomspace(values.min(), values.max(), _BINS))
        binned = np.array([np.bincount(bins, weights), np.bincount(bins, weights * values)])
        chances, moments = binned[:, binned[0] > 0]
        sums = moments / chances
    return sums, chances


def _factor(variance: Reals) -> Reals:
    return np.asarray(np.exp(-MISREAD_EXPONENT / variance))
