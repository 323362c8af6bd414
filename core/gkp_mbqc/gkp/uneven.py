"""Bell pairs and spiders whose states are *uneven*: unlike in q and p, or from state to state.

A qunaught has the variances of the source's |+>, in the same quadratures. It is never squeezed,
which would change its lattice, but a quarter turn leaves that lattice as it is. So each is turned:

- In a plain pair, both have their better quadrature in p, whose sum a spider reads.
- An H swaps one half's quadratures, so no turn gives both halves the better p. There the second
  qunaught is turned against the first. Both halves then have the mean of the two variances, and it
  does not matter which end has the H.

A lone |+> or |pi/8> cannot be turned. Where a pair's two qunaughts differ, the noise of its halves
is correlated. That is drawn exactly, but a spider is decoded from its own modes' variances alone.
"""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.gkp.homodyne import SQRT_PI
from gkp_mbqc.gkp.spiders import loss_variance
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.noise import VACUUM_VARIANCE, log_spread, quadrature_squeezings, states_differ
from gkp_mbqc.machine.squeezing import db_to_variance

Floats: TypeAlias = NDArray[np.float32]
Light: TypeAlias = Floats
"""Some modes in some shots, which are the last two axes. The first axis holds the displacements and
their variances, and the second q and p. So it unpacks as `(q, p), (q_variance, p_variance)`."""


def is_uneven(machine: Machine) -> bool:
    """Whether no one variance describes the states of its source."""
    return machine.asymmetry_db != 0 or states_differ(machine)


def check_even(machine: Machine, method: str, remedy: str) -> None:
    """Refuse by name the parts of a source that make its states uneven."""
    if is_uneven(machine):
        parts = " or ".join(name for name in machine.source_parts if name != "magic_fault")
        raise GKPMBQCError(f"{method} cannot take a source with {parts}. {remedy}")


class UnevenSource(NamedTuple):
    """Turns standard normal numbers into a source's states, as the end of their path sees them.

    Attributes:
        q: The mean variance of the q of a |+>, as it is made.
        p: That of its p.
        log_spread: The standard deviation of the logarithm of a state's own variance.
        empty: The chance of a tick that hands on the vacuum.
        phase_noise: In radians.
        from_loss: What the path's loss adds to each variance. Equal loss commutes with the optics.
    """

    q: float
    p: float
    log_spread: float
    empty: float
    phase_noise: float
    from_loss: float

    @classmethod
    def of(cls, machine: Machine, squeezing_db: float, transmission: float) -> UnevenSource:
        """That of a machine whose paths let this share of the light through."""
        q, p = (float(db_to_variance(db)) for db in quadrature_squeezings(machine, squeezing_db))
        shape = (log_spread(machine), machine.multiplexer.empty, machine.phase_noise)
        return cls(q, p, *shape, loss_variance(transmission))

    @property
    def normals_in_a_state(self) -> int:
        """One each for q and p, and if they can vary, for its quality and for an empty tick."""
        return 2 + bool(self.log_spread) + bool(self.empty)

    def lone_states(self, normals: Floats) -> Light:
        """States that are not turned, from `normals_in_a_state` rows for each, and then shots."""
        by_state = normals.reshape(self.normals_in_a_state, -1, normals.shape[-1])
        return self._states(np.array([self.q, self.p], np.float32)[:, None, None], by_state)

    def pairs(self, normals: Floats, *, has_h: bool) -> tuple[Light, Light]:
        """The two halves of some Bell pairs, from twice as many rows. The second has the H."""
        better, worse = sorted((self.q, self.p))
        first, second = (worse, better), (better, worse) if has_h else (worse, better)
        means = np.array([first, second], np.float32).T[:, :, None, None]
        by_state = normals.reshape(self.normals_in_a_state, 2, -1, normals.shape[-1])
        (a, a_variances), (b, b_variances) = np.moveaxis(self._states(means, by_state), 2, 0)
        variances = 0.5 * (a_variances + b_variances)
        summed, (q, p) = math.sqrt(0.5) * (a + b), math.sqrt(0.5) * (a - b)
        other = [(-p, q), variances[::-1]] if has_h else [(q, p), variances]
        return np.array([summed, variances]), np.array(other)

    def _states(self, means: Floats, normals: Floats) -> Light:
        light = np.empty((2, *normals[:2].shape), np.float32)
        shifts, variances = light
        variances[:] = means
        if self.log_spread:
            variances *= np.exp(self.log_spread * normals[2] - self.log_spread**2 / 2)
        if self.phase_noise:
            variances += self.phase_noise**2 / 4 / variances
        if self.empty:
            np.copyto(variances, VACUUM_VARIANCE, where=normals[-1] < float(ndtri(self.empty)))
        variances += self.from_loss
        np.multiply(np.sqrt(variances), normals[:2], out=shifts)
        return light


def with_further_loss(light: Light, variance: float | Floats, normals: Floats) -> Light:
    """The modes after a loss that adds this variance, from two rows of numbers for each."""
    shifts, variances = light
    added = variance**0.5 * normals.reshape(shifts.shape)
    return np.array([shifts + added, variances + variance], np.float32)


class Differences(NamedTuple):
    """The likeliest lattice point of some spiders' q, whose legs are on the first axis.

    It depends only on the differences of the q, which is all that the ports show.

    Attributes:
        is_odd: The parity of each leg, which is known only up to flipping them all.
        residuals: What each leg has beyond its point and the common part, in lattice steps.
        weights: pi over each leg's variance.
        common: The part that all legs share, in lattice steps. Only the sum port shows it.
    """

    is_odd: NDArray[np.bool_]
    residuals: Floats
    weights: Floats
    common: Floats

    @classmethod
    def of(cls, q: Floats, variances: Floats) -> Differences:
        """Decode spiders from the q of each leg, and its variance."""
        steps, weights = q / SQRT_PI, math.pi / variances
        total = weights.sum(axis=0)
        # Given the common part, each leg is rounded. That gives as many candidates as there are
        # legs: in each, one leg has the lowest residual, and all are rounded down from that one.
        least, lowest = np.full_like(total, np.inf), steps[0]
        for origin in steps:
            rests = steps - origin
            rests -= np.floor(rests)
            pulls = weights * rests
            distance = (pulls * rests).sum(axis=0) - pulls.sum(axis=0) ** 2 / total
            lowest, least = np.where(distance < least, origin, lowest), np.minimum(distance, least)
        point = np.floor(steps - lowest)
        rests = steps - point
        common = (weights * rests).sum(axis=0) / total
        return cls(point.astype(np.int32) & 1 == 1, rests - common, weights, common)

    def log_odds_of_each(self) -> Floats:
        """For each leg, ln of the odds that it alone is wrong."""
        return self._log_odds(self.weights * self.residuals, self.weights)

    def log_odds_with_first(self) -> Floats:
        """For each leg after the first, ln of the odds that those two are wrong together."""
        pulls = self.weights * self.residuals
        return self._log_odds(pulls[0] + pulls[1:], self.weights[0] + self.weights[1:])

    def _log_odds(self, pull: Floats, weight: Floats) -> Floats:
        return np.asarray(abs(pull) - 0.5 * weight * (1 - weight / self.weights.sum(axis=0)))
