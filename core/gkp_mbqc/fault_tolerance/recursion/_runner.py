"""What each move does to a try, and how a factory makes its outputs of a try.

This is the one place where that physics is written. Plain sampling (`_batch.py`) and splitting
(`rare/_compiler.py`) supply only the random numbers, the decoder and the arithmetic.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Generic

from gkp_mbqc.fault_tolerance.protocols.costs import UNIT_COSTS
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.steps import Recipe, Row, p, q
from gkp_mbqc.fault_tolerance.recursion._arithmetic import Arithmetic, Column
from gkp_mbqc.fault_tolerance.recursion._noise import Noise, side_by_side
from gkp_mbqc.fault_tolerance.recursion._schedule import (
    Add,
    Blur,
    Dephase,
    Draw,
    Drop,
    Entry,
    Forget,
    Fourier,
    Hold,
    Move,
    Read,
    Reshape,
    Schedule,
    Spoil,
    Steer,
    Terms,
)
from gkp_mbqc.fault_tolerance.recursion._shape import Chance
from gkp_mbqc.gkp.steane import SIZE
from gkp_mbqc.machine.noise import SOURCE_COUPLING, TARGET_COUPLING

# The analog correction undoes a third to a half of a misread mode's flip, so the mode arrives
# doubtful rather than flipped. At full weight its prior would hide more evidence than it adds.
MODE_PRIOR_WEIGHT = 0.1
REJECTED_PRIOR = 0.25
"""The decoder's chance that a block is flipped, if a bank had to hand it on though rejected.

It is low enough that the block's own readouts still decide, and high enough that a factory which
takes the block ranks that try last and does not trust that unit.
"""
LEAST_VARIANCE_SHARE = 0.02
"""The decoder takes no readout's own variance for less than this share of its mean."""


def warned_rows(protocol: Protocol, recipe: Recipe) -> range:
    """The output rows that get `REJECTED_PRIOR`, where a bank hands on a rejected try."""
    if not (protocol.soft_priors and (recipe.checks or recipe.events)):
        return range(0)
    return range(1 if recipe.ignores_logical_x else 0, 2 * len(recipe.outputs))


class Runner(ABC, Generic[Column]):
    """Runs a recipe's moves, and holds what is left of the try.

    Attributes:
        rows: The errors on each live row.
        wrong: For each row that was read, the units that were decoded wrongly.
        asked: For each row that steers a gate, whether it asked for the gate.
        faults: For each of the schedule's faults, its probability as the decoder believes it.
    """

    def __init__(self, protocol: Protocol, recipe: Recipe, arithmetic: Arithmetic[Column]) -> None:
        self.rows: dict[Row, Noise[Column]] = {}
        self.wrong: dict[Row, Column] = {}
        self.asked: dict[Row, Column] = {}
        self.faults: list[Column] = []
        self._excess: dict[Entry, Column] = {}
        self._protocol, self._recipe, self._arithmetic = protocol, recipe, arithmetic
        self._depth, self._units = recipe.depth, recipe.copies
        self._modes = int(recipe.copies * SIZE**recipe.depth)

    def apply(self, move: Move) -> None:
        """Make one move."""
        rows = self.rows
        match move:
            case Add(target, source, sign):
                rows[target].add(rows[source], sign)
            case Read():
                self._read(move)
            case Drop(row):
                del rows[row]
            case Blur():
                self._blur(move)
            case Draw():
                self._draw(move)
            case Steer():
                self._steer(move)
            case Dephase():
                self._dephase(move)
            case Reshape():
                self._reshape(move)
            case Spoil():
                self._spoil(move)
            case Hold(entry, terms):
                self._excess[entry] = self._excess_of(terms)
            case Forget(entries):
                for entry in entries:
                    del self._excess[entry]
            case Fourier(wire):
                rows[q(wire)], rows[p(wire)] = rows[p(wire)], rows[q(wire)]
                self._arithmetic.negate(rows[p(wire)].shift)

    def check_parities(self) -> list[Column]:
        """For each check, the bit that is 1 if its readouts' wrong bits do not cancel."""
        odd = self._arithmetic.odd
        return [odd(self.wrong[row] for row in rows) for rows in self._recipe.checks]

    def select_outputs(self, schedule: Schedule) -> list[Noise[Column]]:
        """Join the blocks that were made, rank the try, and tell the decoder how far to trust it.

        A try's *error score* is the number of flipped units that its readouts lead one to expect.
        """
        recipe, depth, arithmetic = self._recipe, self._depth, self._arithmetic
        if recipe.events:
            self._settle_t_gates(self._events())
        state = [side_by_side([self.rows[row] for row in rows]) for rows in schedule.outputs]
        for (row, other), parts in schedule.output_terms.items():
            columns = [self._excess_of(terms) if terms else None for terms in parts]
            state[row].excess[other] = arithmetic.join(columns)
        if recipe.ignores_logical_x:
            state[0].drop_logical_flip(recipe.output_level)
        soft_priors = self._protocol.soft_priors
        if not self.faults or not (soft_priors or recipe.keep < 1):
            return self._keep_best(state, None)
        if recipe.output_level == depth:  # No unit is left flipped that a prior could name.
            return self._keep_best(state, arithmetic.total(self.faults))
        if recipe.events:
            inherited = [noise.priors[depth] for noise in state if depth in noise.priors]
            state = self._keep_best(state, self._magic_score(schedule, inherited))
            if soft_priors:
                for noise, (units, whole) in zip(state, self._magic_priors(schedule), strict=True):
                    self._add_unit_priors(noise, units)
                    noise.add_prior(depth + 1, whole)
            return state
        flips = self._flip_chances(schedule)
        if soft_priors:
            for noise, units in zip(state, flips, strict=True):
                self._add_unit_priors(noise, units)
        return self._keep_best(state, arithmetic.total(flips))

    def _draw(self, move: Draw) -> None:
        if move.product in UNIT_COSTS:
            for row in move.rows:
                self.rows[row] = Noise(self._source(move.copies), arithmetic=self._arithmetic)
            return
        for row, noise in zip(move.rows, self._lower_state(move), strict=True):
            self.rows[row] = noise
            while noise.excess:
                other, excess = noise.excess.popitem()
                self._excess[row, move.rows[other]] = excess
            if move.product.level > self._depth:  # Its units may arrive flipped: that is a fault.
                if (whole := noise.priors.pop(self._depth + 1, None)) is not None:
                    noise.add_prior(self._depth, self._arithmetic.join([whole] * SIZE))
                self._add_fault(noise.priors.pop(self._depth, None))

    def _dephase(self, move: Dephase) -> None:
        angles = self._source(self._units)
        for row, variance in zip((q(move.wire), p(move.wire)), move.variances, strict=True):
            self._add_turn(self.rows[row].shift, angles, math.sqrt(variance))

    def _reshape(self, move: Reshape) -> None:
        arithmetic, shape, rows = self._arithmetic, move.shape, (q(move.wire), p(move.wire))
        if not shape.states_differ:
            for row, variance in zip(rows, move.variances, strict=True):
                self.rows[row].shift = arithmetic.scaled(self.rows[row].shift, math.sqrt(variance))
            return
        relative = self._spread(shape.spread) if shape.spread else self._filled(0)
        is_empty = self._happens(shape.empty) if shape.empty else None
        for row, variance, own in zip(rows, move.variances, shape.own_variances, strict=True):
            excess = self._excess[row, row] = arithmetic.scaled(relative, own)
            if is_empty is not None:
                arithmetic.overwrite(excess, is_empty, shape.vacuum - own)
            arithmetic.stretch(self.rows[row].shift, variance, excess)

    def _spoil(self, move: Spoil) -> None:
        """The orthogonal state is Z|pi/8>. The decoder knows the rate, but not the states."""
        noise = self.rows[p(move.wire)]
        noise.flip(0, self._happens(move.chance))
        if self._protocol.soft_priors:
            noise.add_prior(0, self._filled(move.chance.probability))

    def _excess_of(self, terms: Terms) -> Column:
        total = self._filled(0)
        for entry, weights in terms:
            self._arithmetic.add(total, self._excess[entry], weights)
        return total

    def _steer(self, move: Steer) -> None:
        arithmetic = self._arithmetic
        asked = self.asked[move.row] = self._coin()
        acts = arithmetic.opposite(asked) if move.undoes else asked
        for target, source, sign in move.adds:
            passed_on = self.rows[source].map(lambda column: arithmetic.where(acts, column))
            self.rows[target].add(passed_on, sign)
            if move.ancilla:
                noise = arithmetic.where(acts, self._source(self._modes))
                arithmetic.add(self.rows[source].shift, noise, SOURCE_COUPLING * move.ancilla)
                coupling = sign * TARGET_COUPLING
                arithmetic.add(self.rows[target].shift, noise, coupling * move.ancilla)
        if move.mended is not None:
            self.rows[move.mended].flip(self._depth, arithmetic.where(asked, self.wrong[move.row]))

    def _read(self, move: Read) -> None:
        wrong = self.wrong[move.row] = self._decide(move, self.rows.pop(move.row))
        for row in move.flips:
            self.rows[row].flip(self._depth, wrong)

    def _decide(self, move: Read, noise: Noise[Column]) -> Column:
        """Read a row, correct the others by its deviations, and return its wrong bits."""
        wrong, chance = self._decode(move, noise)
        self._feed_forward(move, noise.shift)
        self._add_fault(chance)
        return wrong

    def _feed_forward(self, move: Read, deviations: Column) -> None:
        for row, gain in move.gains:
            self._arithmetic.add(self.rows[row].shift, deviations, -gain)

    def _events(self) -> list[Column]:
        """The bits that decide what a circuit with T gates makes."""
        events = []
        for row, misread, asked in self._recipe.events:
            bits = [self.wrong[row]] if misread else []
            if asked:
                bits.append(self.asked[row])
            events.append(self._arithmetic.odd(bits))
        return events

    def _add_unit_priors(self, noise: Noise[Column], chances: Column) -> None:
        if not self._depth:
            chances = self._arithmetic.scaled(chances, MODE_PRIOR_WEIGHT)
        noise.add_prior(self._depth, chances)

    @abstractmethod
    def _source(self, modes: int) -> Column:
        """The displacements of one quadrature of so many fresh GKP states."""

    @abstractmethod
    def _filled(self, value: float) -> Column:
        """One value for each mode of a row."""

    @abstractmethod
    def _spread(self, spread: float) -> Column:
        """For a row of fresh states, exp(spread z - spread^2 / 2) - 1, with z standard normal."""

    @abstractmethod
    def _happens(self, chance: Chance) -> Column:
        """For a row of fresh states, the bit that is 1 by this chance."""

    @abstractmethod
    def _lower_state(self, move: Draw) -> list[Noise[Column]]:
        """The rows of a lower factory's outputs."""

    @abstractmethod
    def _coin(self) -> Column:
        """A random bit."""

    @abstractmethod
    def _blur(self, move: Blur) -> None:
        """Add fresh Gaussian noise."""

    @abstractmethod
    def _add_turn(self, shifts: Column, angles: Column, factor: float) -> None:
        """Add `factor` times the angles, each times a fresh standard normal number."""

    @abstractmethod
    def _decode(self, move: Read, noise: Noise[Column]) -> tuple[Column, Column]:
        """Run AQEC. Returns whether each unit is wrong, and the chance of that as AQEC sees it.

        If the move has gains, `noise.shift` is left with each mode's distance from its peak.
        """

    @abstractmethod
    def _add_fault(self, chance: Column | None) -> None:
        """Append to `faults`. None is a chance of 0."""

    @abstractmethod
    def _settle_t_gates(self, events: list[Column]) -> None:
        """Have `Fates` draw whether the try passes, and which of its outputs are flipped."""

    @abstractmethod
    def _flip_chances(self, schedule: Schedule) -> list[Column]:
        """For each output row, the chance that each unit is flipped. See `effects_of`."""

    @abstractmethod
    def _magic_score(self, schedule: Schedule, inherited: list[Column]) -> Column:
        """The error score of a block from T gates, `inherited` chances included. See `terms_of`."""

    @abstractmethod
    def _magic_priors(self, schedule: Schedule) -> list[tuple[Column, Column]]:
        """For q and p of the kept blocks: the flip chance of each unit, and of the whole block."""

    @abstractmethod
    def _keep_best(self, state: list[Noise[Column]], score: Column | None) -> list[Noise[Column]]:
        """Keep the tries that pass their checks and have the lowest scores. None ranks nothing."""
