"""Plain sampling: one batch of tries of a stage, as arrays with the tries on the last axis."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.protocols.banks import Bank
from gkp_mbqc.fault_tolerance.protocols.steps import Recipe
from gkp_mbqc.fault_tolerance.recursion import _kernels
from gkp_mbqc.fault_tolerance.recursion._arithmetic import ARRAYS, Array
from gkp_mbqc.fault_tolerance.recursion._confidence import output_priors
from gkp_mbqc.fault_tolerance.recursion._injection import MagicErrors, settle
from gkp_mbqc.fault_tolerance.recursion._noise import Noise, some_tries
from gkp_mbqc.fault_tolerance.recursion._runner import (
    LEAST_VARIANCE_SHARE,
    REJECTED_PRIOR,
    Runner,
    warned_rows,
)
from gkp_mbqc.fault_tolerance.recursion._schedule import Blur, Draw, Move, Read, Schedule
from gkp_mbqc.fault_tolerance.recursion._selection import best_of_banks, most_confident
from gkp_mbqc.fault_tolerance.recursion._setting import Setting
from gkp_mbqc.fault_tolerance.recursion._shape import Chance
from gkp_mbqc.gkp.kernels import Bytes, Floats, no_priors
from gkp_mbqc.gkp.normals import fill_normals, normal_state
from gkp_mbqc.gkp.steane import SIZE

_SUREST = np.float32(120 * math.log(2))  # Odds of 8e-37, where the decoder's own end too.


class Batch(Runner[Array]):
    """Many tries at once, each read by AQEC.

    Attributes:
        alive: The tries that have not been discarded.
        rejected_outputs: The rejected tries that `bank` had to hand on, for want of others.
        log_weight: ln of the acceptance that resampling has taken care of.
        effective_samples: The least that any resampling step rested on.
    """

    def __init__(
        self,
        setting: Setting,
        recipe: Recipe,
        shots: int,
        rng: np.random.Generator,
        bank: Bank | None = None,
    ) -> None:
        super().__init__(setting.protocol, recipe, ARRAYS)
        self.alive = np.ones(shots, np.bool_)
        self.rejected_outputs = 0
        self.log_weight = 0.0
        self.effective_samples = math.inf
        self._setting, self._shots, self._rng, self._bank = setting, shots, rng, bank
        self._tracked = setting.protocol.model != "exact"
        self._normals = normal_state(rng)

    def run(self, moves: Iterable[Move], draw: Callable[[Draw], list[Noise[Array]]]) -> None:
        """Make the moves, and take each lower factory's state from `draw`."""
        self._draw_lower = draw
        for move in moves:
            for disturb in self._setting.disturbances:
                disturb(move, self.rows, self._rng)
            self.apply(move)
        del self._draw_lower

    def broken_checks(self) -> NDArray[np.bool_]:
        """The tries that break any check."""
        broken = np.zeros(self._shots, np.bool_)
        for parity in self.check_parities():
            broken |= parity[0] != 0
        return broken

    def _source(self, modes: int) -> Array:
        if self._tracked:
            return np.zeros((modes, self._shots), np.float32)
        shifts = self._normal(modes)
        shifts *= np.float32(math.sqrt(self._setting.variance))
        return shifts

    def _filled(self, value: float) -> Array:
        return np.full((self._modes, self._shots), value, np.float32)

    def _spread(self, spread: float) -> Array:
        return np.asarray(np.exp(spread * self._normal(self._modes) - spread**2 / 2) - 1)

    def _happens(self, chance: Chance) -> Array:
        return (self._normal(self._modes) > chance.sigmas).view(np.uint8)

    def _lower_state(self, move: Draw) -> list[Noise[Array]]:
        return self._draw_lower(move)

    def _coin(self) -> Array:
        return self._rng.integers(0, 2, self._shots, np.uint8)[None]

    def _blur(self, move: Blur) -> None:
        unit, shift = math.sqrt(self._setting.variance), self.rows[move.row].shift
        sigma = np.float32(move.deviation * unit)
        if move.partner is None:
            _kernels.add_normals(shift, sigma, self._normals)
        else:
            partner = self.rows[move.partner].shift, np.float32(move.partner_deviation * unit)
            _kernels.add_shared_normals(shift, sigma, *partner, self._normals)

    def _add_turn(self, shifts: Array, angles: Array, factor: float) -> None:
        turns = self._normal(len(shifts))
        turns *= angles
        ARRAYS.add(shifts, turns, factor)

    def _normal(self, modes: int) -> Floats:
        values = np.empty((modes, self._shots), np.float32)
        fill_normals(self._normals, values)
        return values

    def _add_fault(self, chance: Array | None) -> None:
        if chance is None:
            chance = np.zeros((self._units, self._shots), np.float32)
        self.faults.append(chance)

    def _readout_variance(self, move: Read) -> Floats:
        """One for each mode, and where states differ, one for each shot too."""
        variance = move.variance
        if move.terms:
            mean, variance = variance[:, None], self._excess_of(move.terms)
            variance += mean
            np.maximum(variance, LEAST_VARIANCE_SHARE * mean, out=variance)
        return variance * np.float32(self._setting.variance)

    def _add_tracked_noise(self, values: Floats, variance: Floats) -> Callable[[], None]:
        """Add a tracked readout's Gaussian part, and return what takes it out again.

        That part is already counted in the covariance, so it must not reach the offsets.
        """
        if not self._tracked:
            return lambda: None
        normal, sigma = self._normal(len(values)), np.sqrt(variance)
        _kernels.add_scaled(values, sigma, 1.0, normal)
        return lambda: _kernels.add_scaled(values, sigma, -1.0, normal)

    def _decode(self, move: Read, noise: Noise[Array]) -> tuple[Bytes, Floats]:
        variance = self._readout_variance(move)
        depth, shots, values = self._depth, self._shots, noise.shift
        bits = np.empty((self._units, shots), np.uint8)
        llr = np.empty((self._units, shots), np.float32)
        # The true bit is random, so that a decoder without evidence cannot be right by default.
        truth = self._rng.integers(0, 2, bits.shape, np.uint8) if depth else np.zeros_like(bits)
        if depth:
            flips = truth ^ noise.frames.get(depth, np.uint8(0))
            for level in range(depth - 1, 0, -1):
                flips = np.repeat(flips, SIZE, axis=0) ^ noise.frames.get(level, np.uint8(0))
            noise.flip(0, flips)
        remove_noise = self._add_tracked_noise(values, variance)
        units = values.reshape(self._units, -1, shots)
        for unit, outcomes in enumerate(units):
            _kernels.decode_in_place(
                outcomes,
                variance.reshape(self._units, len(outcomes), -1)[unit],
                self._priors(noise, unit),
                self._setting.scratch,
                bits[unit],
                llr[unit],
                bool(move.gains),
            )
        if move.gains:
            remove_noise()
        odds = np.exp(-np.minimum(abs(llr), _SUREST))
        bits ^= truth
        return bits, odds / (1 + odds)

    def _priors(self, noise: Noise[Array], unit: int) -> Floats:
        """One unit's priors, in the decoder's order."""
        depth, floor = self._depth, np.float32(self._protocol.flip_prior)
        if not noise.priors:
            return np.full((SIZE**depth, 1), floor) if depth and floor else no_priors()
        sizes = [SIZE ** (depth - level) for level in range(max(noise.priors) + 1)]
        priors = np.empty((sum(sizes), self._shots), np.float32)
        for level, rows in enumerate(np.split(priors, np.cumsum(sizes[:-1], dtype=int))):
            known = noise.priors.get(level)
            part = 0 if known is None else known[unit * len(rows) : (unit + 1) * len(rows)]
            np.maximum(part, floor if level == 0 else np.float32(0), out=rows)
        return priors

    def _settle_t_gates(self, events: list[Array]) -> None:
        self.alive &= settle(self._recipe, self.rows, events, self._rng)

    def _flip_chances(self, schedule: Schedule) -> list[Array]:
        return output_priors(schedule, self.faults)

    def _magic_score(self, schedule: Schedule, inherited: list[Array]) -> Array:
        self._magic_errors = MagicErrors(schedule, self.faults)
        return self._magic_errors.score() + sum(chances.sum(axis=0) for chances in inherited)

    def _magic_priors(self, schedule: Schedule) -> list[tuple[Array, Array]]:
        return [(row[:SIZE], row[SIZE:]) for row in self._magic_errors.priors(self._kept)]

    def _keep_best(self, state: list[Noise[Array]], score: Array | None) -> list[Noise[Array]]:
        passed = self.alive & ~self.broken_checks()
        if self._bank:
            kept = best_of_banks(passed, score, self._bank)
        else:
            kept = most_confident(passed, score, self._recipe.keep)
        self._kept = self._rng.permutation(kept)  # Resampling leaves copies side by side.
        state = [some_tries(noise, self._kept) for noise in state]
        rejected = ~passed[None, self._kept]
        self.rejected_outputs = int(rejected.sum())
        for row in warned_rows(self._protocol, self._recipe) if self.rejected_outputs else ():
            state[row].add_prior(self._recipe.output_level, np.float32(REJECTED_PRIOR) * rejected)
        return state
