"""Spiders: GHZ measurements of GKP qubits, made of beam splitters and homodynes alone.

A spider with k legs mixes k modes in a real interferometer whose first row is uniform. Its first
output, the *sum port*, is read in p, which gives the sum of the modes' p. The others are read in q,
which gives the differences of the modes' q. Each mode is half of a Bell pair, made of two qunaught
states on a 50:50 beam splitter.

Outcomes here are divided by the square root of their path's transmission, which puts the lattice
back. Ports are on the first axis. The vacuum has variance 1/2.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkp_mbqc._checks import check_integer
from gkp_mbqc.gkp.homodyne import SQRT_PI
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.noise import phase_variance, source_loss
from gkp_mbqc.machine.squeezing import db_to_variance

GAUSSIAN_PHASE = (
    "Phase noise is taken as Gaussian here. Its true tails are longer, so rare failures come out "
    "too low."
)
UNUSED_PARTS = ("switch_loss", "bank", "ancilla_squeezing_db", "amplify")
"""The parts of a `Machine` that optics made of spiders do not have."""

_Real = TypeVar("_Real", float, NDArray[np.float64])


class BeamSplitter(NamedTuple):
    """It turns modes (a, b) into (t a + r b, r a - t b), where t^2 is the `transmissivity`."""

    first: int
    second: int
    transmissivity: float


def beam_splitters(legs: int) -> list[BeamSplitter]:
    """A spider's beam splitters in order. They add the modes up in pairs, into mode 0."""
    splitters = []
    for depth in range((check_integer("legs", legs, 1) - 1).bit_length()):
        summed = 1 << depth
        for first in range(0, legs - summed, 2 * summed):
            together = min(2 * summed, legs - first)
            splitters.append(BeamSplitter(first, first + summed, summed / together))
    return splitters


def splitters_on_a_path(legs: int) -> int:
    """The most beam splitters that a mode meets: that of its Bell pair, and then its spider's.

    Examples:
        >>> [splitters_on_a_path(legs) for legs in (2, 3, 4, 5)]
        [2, 3, 3, 4]
    """
    return 1 + (legs - 1).bit_length()


def interferometer(legs: int) -> NDArray[np.float64]:
    """The orthogonal matrix that takes a spider's modes to its ports.

    Examples:
        >>> (interferometer(3) ** 2 * 6).round().astype(int).tolist()
        [[2, 2, 2], [3, 3, 0], [1, 1, 4]]
    """
    matrix = np.eye(legs)
    for first, second, transmissivity in beam_splitters(legs):
        t, r = math.sqrt(transmissivity), math.sqrt(1 - transmissivity)
        matrix[[first, second]] = np.array([[t, r], [r, -t]]) @ matrix[[first, second]]
    return matrix


def path_transmission(machine: Machine, splitters: int) -> float:
    """The share of the light that gets through a source, so many beam splitters and a detector."""
    through_optics = (1 - machine.gate_loss) ** splitters
    return (1 - source_loss(machine)) * through_optics * (1 - machine.detector_loss)


def port_variance(machine: Machine, squeezing_db: float, transmission: float) -> float:
    """The variance of a port's outcome about its lattice point, at the end of such a path.

    Loss that is equal on all of a spider's inputs commutes with its interferometer. Nothing is
    amplified, so all of a path's loss acts as a detector's does. It takes no account of a source
    whose states are uneven, which `gkp.uneven` does.

    Examples:
        >>> round(port_variance(Machine(), 14, transmission=0.99), 5)
        0.02496
    """
    source = float(db_to_variance(squeezing_db)) + phase_variance(machine.phase_noise, squeezing_db)
    return source + loss_variance(transmission)


def loss_variance(transmission: _Real) -> _Real:
    """What a path's loss adds to the variance of an outcome, once the loss is scaled out."""
    return (1 - transmission) / (2 * transmission)


def decode_sum(
    outcome: ArrayLike, legs: int, variance: float | NDArray[np.float32]
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """The parity of the modes' p, from the sum port, and the odds that it is wrong."""
    total = np.asarray(outcome, float) * math.sqrt(legs) / SQRT_PI
    whole = np.rint(total)
    stiffness, rest = math.pi / (2 * legs * variance), 2 * (total - whole)
    odds = np.exp(stiffness * (rest - 1)) + np.exp(-stiffness * (rest + 1))
    return whole.astype(np.int64) & 1 == 1, odds


def decode_differences(
    outcomes: ArrayLike, variance: float
) -> tuple[NDArray[np.bool_], NDArray[np.float64]]:
    """Decode the k - 1 difference ports together, to the closest point of their lattice.

    Returns:
        For each of the k legs, the parity of its q, and the odds that this leg alone is wrong.
        The parities are known only up to flipping them all.
    """
    point, residual = closest_point(outcomes)
    legs = len(point)
    return point % 2 == 1, np.exp((abs(residual) - (legs - 1) / (2 * legs)) * math.pi / variance)


def closest_point(outcomes: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The lattice point that is closest to the difference ports, and what is left over.

    Both have a row for each leg, in units of sqrt(pi). A common shift of the point cannot be seen.
    """
    ports = np.asarray(outcomes, float)
    legs = len(ports) + 1
    centred = np.tensordot(interferometer(legs)[1:].T, ports, 1) / SQRT_PI
    # The closest point's mean is a multiple of 1 / k, and given that mean each leg is rounded.
    means = (np.arange(legs) / legs).reshape(-1, *[1] * centred.ndim)
    points = np.rint(centred + means)
    residuals = centred - points + points.mean(axis=1, keepdims=True)
    best = (residuals**2).sum(axis=1, keepdims=True).argmin(axis=0, keepdims=True)
    point, residual = (np.take_along_axis(array, best, 0)[0] for array in (points, residuals))
    return point, residual
