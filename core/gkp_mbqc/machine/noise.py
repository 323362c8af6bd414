"""The Gaussian noise of a machine's sources and inline gates. The vacuum has variance 1/2.

An inline gate is made of *shears*, each of which adds one quadrature to another: a CZ or a CNOT
has two, and an S gate one. Each shear takes one squeezed ancilla, a homodyne readout and
feed-forward (Filip, Marek and Andersen, Phys. Rev. A 71, 042308). Let A be the ancilla's squeezed
quadrature. After `target += source`, the source has gained `SOURCE_COUPLING * A`, and the target
`TARGET_COUPLING * A`.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.machine.hardware import amplified_variance
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.squeezing import db_to_variance

VACUUM_VARIANCE = 0.5
REFLECTIVITY = (3 - math.sqrt(5)) / 2
"""That of the beam splitter which meets the ancilla, in a gate of unit gain."""
SOURCE_COUPLING = -math.sqrt((1 - REFLECTIVITY) / (1 + REFLECTIVITY))
TARGET_COUPLING = math.sqrt(REFLECTIVITY * (1 - REFLECTIVITY) / (1 + REFLECTIVITY))


def phase_variance(phase_noise: float, squeezing_db: float) -> float:
    """What a random phase adds to the variance sigma^2 of a squeezed state, or of a GKP peak.

    A phase error t moves the point at distance x from the origin by t x. Along the other
    quadrature the state spreads with the variance 1 / (4 sigma^2).

    Examples:
        >>> round(phase_variance(0.01, 14), 5)
        0.00126
    """
    return phase_noise**2 / (4 * float(db_to_variance(squeezing_db)))


def source_loss(machine: Machine) -> float:
    """The share of the light that a state loses in its source and its multiplexer together."""
    return machine.source_loss + (1 - machine.source_loss) * machine.multiplexer.loss


def source_variance(machine: Machine, squeezing_db: float) -> float:
    """The variance of a quadrature of this squeezing, with the source's loss and phase noise.

    It is the mean over the states that are heralded.
    """
    phase = mean_phase_variance(machine, squeezing_db)
    return float(db_to_variance(squeezing_db)) + source_loss_variance(machine) + phase


def source_loss_variance(machine: Machine) -> float:
    """What `source_loss` adds to q and to p, once it is amplified."""
    return amplified_variance(source_loss(machine), machine.amplify)


def mean_phase_variance(machine: Machine, squeezing_db: float) -> float:
    """What phase noise adds to a source. Better states gain more, so a spread raises the mean."""
    return phase_variance(machine.phase_noise, squeezing_db) * math.exp(log_spread(machine) ** 2)


def quadrature_squeezings(machine: Machine, squeezing_db: float) -> tuple[float, float]:
    """The decibels of the q and the p of a |+>, if their mean is `squeezing_db`."""
    return squeezing_db + machine.asymmetry_db / 2, squeezing_db - machine.asymmetry_db / 2


def log_spread(machine: Machine) -> float:
    """The standard deviation of the natural logarithm of a state's own variance."""
    return machine.spread_db * math.log(10) / 10


def states_differ(machine: Machine) -> bool:
    """Whether each state has a variance of its own."""
    return machine.spread_db > 0 or machine.multiplexer.empty > 0


def draw_own_variances(
    machine: Machine, squeezing_db: float, shape: tuple[int, ...], rng: np.random.Generator
) -> NDArray[np.float32]:
    """Draw the variances of q and of p, along a new first axis, for an array of |+> states.

    They are the states' own, before any loss or phase noise. A tick in which no herald fired gives
    the vacuum. Averaged over the shifts that leave a |+> or a qunaught as it is, the vacuum reads,
    in q alone or in p alone, as that state with Gaussian displacements of the vacuum's variance.
    """
    factors = np.ones(shape, np.float32)
    if spread := log_spread(machine):
        factors = np.exp(spread * rng.standard_normal(shape, np.float32) - spread**2 / 2)
    means = np.asarray(db_to_variance(quadrature_squeezings(machine, squeezing_db)), np.float32)
    variances = np.multiply.outer(means, factors)
    if empty := machine.multiplexer.empty:
        places = rng.choice(factors.size, rng.binomial(factors.size, empty), replace=False)
        variances.reshape(2, -1)[:, places] = VACUUM_VARIANCE
    return variances


def ancilla_variance(machine: Machine) -> float:
    """The variance of an ancilla's squeezed quadrature, with phase noise. Perfect gates have 0."""
    if (squeezing_db := machine.ancilla_squeezing_db) is None:
        return 0.0
    return float(db_to_variance(squeezing_db)) + phase_variance(machine.phase_noise, squeezing_db)


def wait_variance(machine: Machine) -> float:
    """What `wait_loss` adds to q and to p, once it is amplified as a wait for a decision is."""
    return amplified_variance(machine.wait_loss, machine.amplify)
