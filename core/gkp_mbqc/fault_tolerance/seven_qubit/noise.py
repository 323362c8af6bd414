"""The variance that each part of a machine adds, in the form in which the fit weighs it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkp_mbqc.fault_tolerance.curves import Reals
from gkp_mbqc.fault_tolerance.seven_qubit import phase
from gkp_mbqc.fault_tolerance.seven_qubit.spread import bare_variance
from gkp_mbqc.machine.hardware import amplified_variance
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.noise import (
    log_spread,
    quadrature_squeezings,
    source_loss_variance,
    states_differ,
)
from gkp_mbqc.machine.squeezing import db_to_variance

NO_BANK = 0
"""In `Noise.banks`, a factory that ranks all its tries."""


class Part(NamedTuple):
    """A part of the machine that has a weight of its own.

    Attributes:
        name: As in the Monte Carlo's `Losses`.
        added_variance: What one pass through it adds, given the machine and a wire's wait loss.
        blurs: `modes` if its noise goes on with them, or `readout`. Parts that blur the same
            thing raise one another's weights.
    """

    name: str
    added_variance: Callable[[Machine, Reals], Reals | float]
    blurs: str


def _lossy_part(name: str, blurs: str) -> Part:
    return Part(name, lambda machine, _: machine.hardware.added_variance(name), blurs)


def _whole_switch(machine: Machine, _: Reals) -> float:
    return machine.switch_stages * machine.hardware.added_variance("switch")


def _ancilla(machine: Machine, _: Reals) -> Reals | float:
    """Its phase noise is taken as Gaussian. It is pumped no further than where the sum is least."""
    if machine.ancilla_squeezing_db is None:
        return 0.0
    variance = np.maximum(db_to_variance(machine.ancilla_squeezing_db), machine.phase_noise / 2)
    return np.asarray(variance + phase.phase_variance(machine.phase_noise, variance))


def _wait(machine: Machine, loss: Reals) -> Reals:
    return amplified_variance(loss, machine.amplify)


FITTED_PARTS = (
    _lossy_part("gate", "modes"),
    Part("switch", _whole_switch, "modes"),
    _lossy_part("delay", "modes"),
    _lossy_part("detector", "readout"),
    Part("ancilla", _ancilla, "modes"),
    Part("wait", _wait, "modes"),
)
ROWS = {part.name: row for row, part in enumerate(FITTED_PARTS)}
"""Each part's row in `Noise.parts`."""


class Noise(NamedTuple):
    """The variances of a machine, with a column for each squeezing, wait or bank.

    Attributes:
        source: That of a GKP state, with its source's loss and its phase noise. If q and p differ,
            it is their geometric mean.
        parts: What each of `FITTED_PARTS` adds, with a row for each.
        banks: The tries that a factory picks from, or `NO_BANK`.
        from_phase: The part of `source` that is phase noise.
        bare: The equivalent variance of a state that is read alone, with the tails of phase noise.
        own: The part of `source` that spreads from state to state.
        asymmetry_db: How much better q is than p, once loss and phase noise have been added.
        spread: The standard deviation of the logarithm of `own`.
        empty: The chance that a tick has no state.
        magic_fault: The chance that a source's |pi/8> is the orthogonal state.
    """

    source: Reals
    parts: Reals
    banks: NDArray[np.int_]
    from_phase: Reals
    bare: Reals
    own: Reals
    asymmetry_db: Reals
    spread: Reals
    empty: Reals
    magic_fault: Reals

    @staticmethod
    def of(machine: Machine, squeezing_db: ArrayLike, wait_loss: ArrayLike | None = None) -> Noise:
        """The noise at each of some squeezings, or with each of some waits in place of its own."""
        wait = np.asarray(machine.wait_loss if wait_loss is None else wait_loss, float)
        squeezings = np.atleast_1d(squeezing_db)
        if wait.size > squeezings.size:
            squeezings = np.full(wait.size, squeezings)
        parts = np.empty((len(FITTED_PARTS), len(squeezings)))
        for row, part in zip(parts, FITTED_PARTS, strict=True):
            row[:] = part.added_variance(machine, wait)
        own, variances, from_phase = _quadratures(machine, squeezings, phase.FEWEST_SOURCES)
        source, columns = variances[0] * np.sqrt(variances[1] / variances[0]), len(squeezings)
        is_gaussian = not (machine.phase_noise or machine.asymmetry_db or states_differ(machine))
        return Noise(
            source,
            parts,
            banks=np.full(columns, machine.bank_size or NO_BANK),
            from_phase=(from_phase * (source / variances)).max(axis=0),
            bare=source if is_gaussian else _bare(machine, squeezings),
            own=np.sqrt(own.prod(axis=0)),
            asymmetry_db=10 * np.log10(variances[1] / variances[0]),
            spread=np.full(columns, log_spread(machine)),
            empty=np.full(columns, machine.multiplexer.empty),
            magic_fault=np.full(columns, machine.magic_fault),
        )

    @staticmethod
    def joined(noises: Sequence[Noise]) -> Noise:
        """The columns of several, side by side."""
        return Noise(*(np.hstack(field) for field in zip(*noises, strict=True)))

    @property
    def beyond_loss(self) -> NDArray[np.bool_]:
        """The columns that have ancillas, a wait or a bank."""
        others = self.parts[[ROWS["ancilla"], ROWS["wait"]]]
        return np.asarray(others.any(axis=0) | (self.banks != NO_BANK))

    @property
    def has_other_parts(self) -> bool:
        """Whether any of it lies outside the sources."""
        return bool(self.parts.any() or self.banks.any())

    @property
    def states_differ(self) -> bool:
        """Whether each state has a variance of its own."""
        return bool(self.spread.any() or self.empty.any())

    @property
    def is_shaped(self) -> bool:
        """Whether one variance does not describe both quadratures of every state."""
        return self.states_differ or bool(self.asymmetry_db.any())

    @property
    def needs_fit(self) -> bool:
        """Whether no formula gives its equivalent variance."""
        return self.has_other_parts or self.is_shaped

    def with_plain_source(self, variance: Reals) -> Noise:
        """The same machine, if all its states had this variance in q and in p."""
        none, scale = np.zeros_like(variance), np.minimum(variance / self.source, 1)
        plain = self._replace(asymmetry_db=none, spread=none, empty=none)
        return plain._replace(source=variance, from_phase=self.from_phase * scale)


def _quadratures(machine: Machine, squeezing_db: Reals, sources: int) -> tuple[Reals, Reals, Reals]:
    """With rows for q and p: a state's own variance, its whole one, and the phase noise in that."""
    pumped_db = phase.pumped_db(machine.phase_noise, squeezing_db, sources)
    own = np.asarray(db_to_variance(np.add.outer(quadrature_squeezings(machine, 0), pumped_db)))
    from_phase = phase.phase_variance(machine.phase_noise, own) * math.exp(log_spread(machine) ** 2)
    return own, source_loss_variance(machine) + own + from_phase, from_phase


def _bare(machine: Machine, squeezing_db: Reals) -> Reals:
    own, variances, from_phase = _quadratures(machine, squeezing_db, sources=1)
    if machine.phase_noise:
        variances = phase.with_tails(variances, from_phase, sources=1)
    if not (machine.asymmetry_db or states_differ(machine)):
        return np.asarray(variances[0])
    return bare_variance(variances, own, log_spread(machine), machine.multiplexer.empty)
