"""What a circuit with T gates makes when some of them are inverted and some outcomes misread.

Its output is measured in a basis of Pauli errors on the ideal state, which keeps the chance of
passing and of each syndrome exact. A logical X does not keep that basis, and may cancel the gates
that it inverted. So a block is measured with or without one, whichever leaves its state certain,
and a logical state is measured together with the X frame that it carries.
"""

from __future__ import annotations

from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.blocks._outcomes import CORRECTABLE, run_events, signs, word
from gkp_mbqc.fault_tolerance.blocks.block_circuit import BlockCircuit
from gkp_mbqc.gkp.kernels import Bytes
from gkp_mbqc.gkp.steane import LOGICAL, SIZE

_EVENTS_AT_ONCE = 1 << 11
_ROUNDING = 1e-9
_Words = NDArray[np.int64]


class Fates:
    """A set of events has a bit for each T gate, measurement and conditional gate, first highest.

    They say that the gate is inverted, that the true outcome is 1, and that the gate acts.
    Errors are words with the first output highest, and `x` is the X frame on the outputs.
    """

    def __init__(self, circuit: BlockCircuit) -> None:
        self._circuit, self._outputs = circuit, len(circuit.outputs)
        # A measurement that is no check is as likely to give either outcome.
        self._outcomes = 1 << circuit.num_measurements - len(circuit.checks)
        (self._ideal,) = run_events(circuit, np.zeros(1, np.int64))[1] * self._outcomes**0.5
        pairs = [(0, z) for z in range(1 << self._outputs)]
        self._frame_mask, self._logical_xs = (1 << self._outputs) - 1, np.array([0])
        if self._outputs == SIZE:
            self._frame_mask, self._logical_xs = 0, np.array([0, word(LOGICAL)])
            errors = product(CORRECTABLE, CORRECTABLE, (0, word(LOGICAL)))
            pairs = [(x, z ^ logical_z) for x, z, logical_z in errors]
        self._errors = np.array(pairs).T
        self._basis = self._with_errors(*self._errors).conj().T
        # The events met so far, in order, with their rows of running totals. Row 0 never passes.
        self._known, self._rows = np.array([np.iinfo(np.int64).max]), np.zeros(1, np.intp)
        self._totals, self._x_flips = np.zeros((1, len(pairs))), np.zeros((1, len(pairs)), np.uint8)

    def outcomes(self, events: _Words, x: _Words) -> tuple[NDArray[np.float64], Bytes, _Words]:
        """For each try and error: the chance of passing with it, and the X and Z flips it adds."""
        rows = self._look_up(events, x)
        return np.diff(self._totals[rows], prepend=0), self._x_flips[rows], self._errors[None, 1]

    def sample(
        self, events: _Words, x: _Words, draws: NDArray[np.float64]
    ) -> tuple[NDArray[np.bool_], Bytes, _Words]:
        """Whether each try passes its checks, and the X and Z flips to add to its outputs.

        `draws` has a uniform number from [0, 1) for each try, which chooses its fate.

        What a rejected try holds is not worked out. It gets a Z on every output, which makes a
        |pi/8> wrong, in case a bank has to hand it on.
        """
        rows = self._look_up(events, x)
        passed, places = draws < self._totals[rows, -1], np.zeros(len(events), np.intp)
        wrong = np.flatnonzero(passed & (draws >= self._totals[rows, 0]))
        places[wrong] = (self._totals[rows[wrong]] <= draws[wrong, None]).sum(axis=1)
        z_flips = np.where(passed, self._errors[1, places], (1 << self._outputs) - 1)
        return passed, self._x_flips[rows, places] * passed, z_flips

    def infidelity(self, x: _Words, z: _Words) -> NDArray[np.float64]:
        """The chance that the ideal state with these errors is found orthogonal to itself."""
        overlaps = (self._with_errors(x, z) * self._ideal.conj()).sum(axis=1)
        return np.asarray(np.round(1 - abs(overlaps) ** 2, 9))

    def _with_errors(self, x: _Words, z: _Words) -> NDArray[np.complex128]:
        words = np.arange(len(self._ideal)) ^ x[:, None]
        return np.asarray(self._ideal[words] * signs(words & z[:, None]))

    def _look_up(self, events: _Words, x: _Words) -> NDArray[np.intp]:
        events = events << self._outputs | x & self._frame_mask
        new = np.unique(events[self._known[np.searchsorted(self._known, events)] != events])
        for start in range(0, len(new), _EVENTS_AT_ONCE):
            self._learn(new[start : start + _EVENTS_AT_ONCE])
        return self._rows[np.searchsorted(self._known, events)]

    def _learn(self, events: _Words) -> None:
        passing, states = run_events(self._circuit, events >> self._outputs)
        absorbed = (events[passing] & self._frame_mask) ^ self._logical_xs[:, None]
        words = np.arange(len(self._ideal)) ^ absorbed[:, :, None]
        options = abs(np.take_along_axis(states[None], words, axis=2) @ self._basis) ** 2
        # Neighbouring errors share a syndrome, and differ by a logical Z.
        certainty = np.maximum(options[:, :, ::2], options[:, :, 1::2])
        best = np.round(certainty / _ROUNDING).argmax(axis=0).repeat(2, axis=1)
        chances = np.take_along_axis(options, best[None], axis=0)[0] * self._outcomes
        x_flips = np.take_along_axis(absorbed.T, best, axis=1) ^ self._errors[0]
        self._x_flips = np.concatenate([self._x_flips, x_flips.astype(np.uint8)])
        rows = np.zeros(len(events), np.intp)
        rows[passing] = len(self._totals) + np.arange(len(passing))
        # Rounded, so that a certain outcome is certain, whichever events were run beside it.
        totals = np.round(chances.cumsum(axis=1) / _ROUNDING) * _ROUNDING
        self._totals = np.concatenate([self._totals, totals])
        places = np.searchsorted(self._known, events)
        self._known = np.insert(self._known, places, events)
        self._rows = np.insert(self._rows, places, rows)


@lru_cache(maxsize=8)
def fates_of(circuit: BlockCircuit) -> Fates:
    """The circuit's table of fates, which is kept so that it is worked out only once."""
    return Fates(circuit)
