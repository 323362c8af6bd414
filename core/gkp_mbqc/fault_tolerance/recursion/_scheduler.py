"""Follows the covariance through a recipe, and makes the decoder's choices from it.

Gates are transversal and linear, so the covariance of the modes at one position of their blocks
does not depend on the outcomes. It is kept here, in units of a source's variance sigma^2, and in
those units it depends on the squeezing only through the `Losses`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.protocols.banks import discards
from gkp_mbqc.fault_tolerance.protocols.clocks import Clocks
from gkp_mbqc.fault_tolerance.protocols.costs import UNIT_COSTS
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.stages.clifford import Writer, plus
from gkp_mbqc.fault_tolerance.protocols.stages.magic import magic
from gkp_mbqc.fault_tolerance.protocols.steps import (
    Correct,
    Gate,
    Measure,
    Product,
    Readout,
    Recipe,
    Row,
    Step,
    Take,
    Wait,
    p,
    q,
    recipe_of,
)
from gkp_mbqc.fault_tolerance.recursion._loss import NO_LOSSES, Losses
from gkp_mbqc.fault_tolerance.recursion._own_variances import VarianceTracer
from gkp_mbqc.fault_tolerance.recursion._schedule import (
    Add,
    Blur,
    Covariance,
    Dephase,
    Draw,
    Drop,
    Fourier,
    Move,
    Read,
    Reshape,
    Schedule,
    Spoil,
    State,
    Steer,
)
from gkp_mbqc.gkp.correction import optimal_m
from gkp_mbqc.gkp.modes import Variances
from gkp_mbqc.gkp.steane import SIZE
from gkp_mbqc.machine.noise import SOURCE_COUPLING, TARGET_COUPLING

_NEGLIGIBLE_GAIN = 1e-3
_FIRST_ANCILLA = 1 << 40  # Past every wire of a recipe.
_Gains = dict[Row, NDArray[np.float64]]


def schedule_of(protocol: Protocol, product: Product, losses: Losses = NO_LOSSES) -> Schedule:
    """The moves of one try of a product, with the decoder's gains for these losses."""
    # A cache here would hold one entry with the default left out, and another with it given.
    return _schedule_of(protocol, product, losses)


@lru_cache(maxsize=128)
def _schedule_of(protocol: Protocol, product: Product, losses: Losses) -> Schedule:
    recipe = recipe_of(protocol, product)
    if not recipe.steps:
        return Schedule(recipe, (), (), _source_state(losses), {})
    scheduler = Scheduler(protocol, recipe.depth, recipe.copies, losses)
    scheduler.follow(recipe.steps)
    return scheduler.finish(recipe)


def _source_state(losses: Losses) -> State:
    """The mean over the states that were heralded, so a rare empty tick moves no gain."""
    rows, shape, variances = (q(0), p(0)), losses.shape, np.ones(2)
    if shape.skew != 1:
        parts = shape.gaussian_variances(losses.phase), shape.phase_variances(losses.phase)
        variances = np.add(*parts)
    return State(
        {row: {row: variances[[row]]} for row in rows},
        frozenset(frozenset([row]) for row in rows),
        tuple((row, row) for row in rows) if shape.states_differ else (),
    )


def _adds(gate: Gate) -> tuple[Add, ...]:
    first, last, sign = gate.wires[0], gate.wires[-1], -1 if gate.undoes else 1
    return {
        "CZ": (Add(p(first), q(last), sign), Add(p(last), q(first), sign)),
        "CX": (Add(q(last), q(first), sign), Add(p(first), p(last), -sign)),
        "S": (Add(p(first), q(first), -sign),),
    }[gate.name]


class Scheduler:
    """Turns steps into moves, on wires that each hold `copies` units of the level `depth`."""

    def __init__(
        self, protocol: Protocol, depth: int, copies: int = 1, losses: Losses = NO_LOSSES
    ) -> None:
        self.moves: list[Move] = []
        self._protocol, self._depth = protocol, depth
        self._corrections = Writer(protocol, depth, copies, _FIRST_ANCILLA)
        self._steps: list[Step] = []
        self._covariance: Covariance = {}
        self._faults: dict[Row, int] = {}
        self._sectors: dict[Row, frozenset[Row]] = {}
        self._fault_count = 0
        self._losses, self._clocks = losses, Clocks()
        # Noise that the covariance holds, and that is drawn in one piece once its row is used.
        self._undrawn: dict[Row, float] = {}
        modes = copies * SIZE**depth
        self._tracer = VarianceTracer(modes) if losses.shape.states_differ else None

    def follow(self, steps: Iterable[Step]) -> None:
        """Append the moves of these steps to `moves`."""
        for step in steps:
            if self._losses.delay:
                self._wait_for_decisions(self._clocks.waits_before(step))
            match step:
                case Take():
                    self._take(step)
                case Gate():
                    self._gate(step)
                case Measure():
                    self._measure(step)
                case Wait(wire):
                    self._lose((q(wire), p(wire)), self._losses.wait)
                case Correct():
                    self._correct(step.row)
                    continue
            self._steps.append(step)

    def forget_past(self) -> None:
        """Drop what only a factory needs, and faint correlations, to keep a long run light."""
        self._steps, self._fault_count = [], 0
        self._clocks.keep_only({row // 2 for row in self._covariance})
        self._faults = dict.fromkeys(self._covariance, 0)
        self._sectors = {row: frozenset([row]) for row in self._covariance}
        self._covariance = {
            row: {other: v for other, v in entries.items() if abs(v).max() > _NEGLIGIBLE_GAIN}
            for row, entries in self._covariance.items()
        }

    def finish(self, recipe: Recipe) -> Schedule:
        """The schedule of a recipe whose steps have all been followed."""
        self._drop_correlations()
        outputs = tuple(tuple(map(side, wires)) for wires in recipe.outputs for side in (q, p))
        if outputs and self._losses.delay:
            made = [wire for wires in recipe.outputs for wire in wires]
            self._wait_for_decisions(self._clocks.meet(made))
        self._blur(row for rows in outputs for row in rows)
        covariance: Covariance = {
            row: {
                other: np.concatenate(
                    [
                        self._covariance[a].get(b, 0 * self._variance(a))
                        for a, b in zip(mine, theirs, strict=True)
                    ]
                )
                for other, theirs in enumerate(outputs)
                if any(b in self._covariance[a] for a, b in zip(mine, theirs, strict=True))
            }
            for row, mine in enumerate(outputs)
        }
        for rows in outputs:
            self._link(rows)
        sectors = frozenset(
            frozenset(row for row, rows in enumerate(outputs) if rows[0] in self._sectors[mine[0]])
            for mine in outputs
        )
        written_out = replace(recipe, steps=tuple(self._steps))
        terms = self._tracer.output_terms(outputs) if self._tracer else {}
        state = State(covariance, sectors, tuple(terms))
        return Schedule(written_out, tuple(self.moves), outputs, state, self._faults, terms)

    def _make(self, move: Move) -> None:
        self.moves += self._tracer.follow(move) if self._tracer else [move]

    def _take(self, step: Take) -> None:
        first = q(step.wires[0])
        state = schedule_of(self._protocol, step.product, self._losses).state
        for sector in state.sectors:
            rows = frozenset(first + row for row in sector)
            self._sectors |= dict.fromkeys(rows, rows)
        for row, entries in state.covariance.items():
            tiled = {first + other: np.tile(value, step.copies) for other, value in entries.items()}
            self._covariance[first + row] = tiled
            self._faults[first + row] = self._new_fault() if step.product.level > self._depth else 0
        drawn = tuple(first + row for row in state.covariance)
        self._make(Draw(step.product, drawn, step.copies))
        if self._tracer:
            self._tracer.take(drawn, state.varying)
        if step.product in UNIT_COSTS:
            self._finish_source(step.wires[0], is_magic=step.product.write is magic)
        self._lose(drawn, self._on_leaving(step.product))

    def _finish_source(self, wire: int, *, is_magic: bool) -> None:
        """A `Draw` gives both quadratures of every state the unit of variance."""
        phase, shape = self._losses.phase, self._losses.shape
        if self._protocol.model == "exact":
            if phase or shape.skew != 1 or shape.states_differ:
                self._make(Reshape(wire, shape.gaussian_variances(phase), shape))
            if phase:
                self._make(Dephase(wire, shape.phase_variances(phase)))
        if is_magic and shape.magic_fault:
            self._make(Spoil(wire, shape.magic_fault))

    def _on_leaving(self, product: Product) -> float:
        """A kept state has waited for its factory's verdict, and passed its switch."""
        variance = self._losses.delay + self._losses.switch
        return variance if variance and discards(self._protocol, product) else 0.0

    def _lose(self, rows: Iterable[Row], variance: float) -> None:
        for row in rows if variance else ():
            self._covariance[row][row] = self._variance(row) + variance
            if self._protocol.model == "exact":  # The others draw all their noise at a readout.
                self._undrawn[row] = self._undrawn.get(row, 0) + variance

    def _blur(self, rows: Iterable[Row]) -> None:
        for row in rows if self._undrawn else ():
            if row in self._undrawn:
                self._make(Blur(row, math.sqrt(self._undrawn.pop(row))))

    def _wait_for_decisions(self, waits: Mapping[int, int]) -> None:
        for wire, count in waits.items():
            self._lose((q(wire), p(wire)), count * self._losses.delay)

    def _gate(self, gate: Gate) -> None:
        self._drop_correlations()
        if gate.name == "H":  # The noise that is undrawn on a fresh wire is the same in q and p.
            (wire,) = gate.wires
            old_q, old_p = self._variance(q(wire)), self._variance(p(wire))
            self._covariance |= {q(wire): {q(wire): old_p}, p(wire): {p(wire): old_q}}
            self._make(Fourier(wire))
        elif gate.steered_by is None:
            for add in _adds(gate):
                self._add(add)
        else:
            self._steer(gate, gate.steered_by)
        if len(gate.wires) == 2 and not gate.undoes:
            self._lose((side(wire) for wire in gate.wires for side in (q, p)), self._losses.gate)

    def _add(self, add: Add) -> None:
        if not self._losses.ancilla:
            self._blur([add.source])
        self._shear(*add)
        self._faults[add.target] ^= self._faults[add.source]
        self._link(add[:2])
        self._make(add)
        if self._losses.ancilla:
            self._expect_ancilla(add, self._losses.ancilla)
            if self._protocol.model == "exact":
                self._draw_ancilla(add)

    def _expect_ancilla(self, add: Add, variance: float) -> None:
        """Add to the covariance the noise of the ancilla that drives a shear."""
        (target, source, sign), covariance = add, self._covariance
        covariance[source][source] = self._variance(source) + SOURCE_COUPLING**2 * variance
        covariance[target][target] = self._variance(target) + TARGET_COUPLING**2 * variance
        shared = covariance[target][source] + sign * SOURCE_COUPLING * TARGET_COUPLING * variance
        covariance[target][source] = covariance[source][target] = shared

    def _draw_ancilla(self, add: Add) -> None:
        """Draw a shear's ancilla, and the undrawn noise that the shear passed on, as one number.

        That number is all of the source's noise, and the part of the target's that goes with it.
        The rest of the target's is independent, so it can stay undrawn.
        """
        target, source, sign = add
        before, ancilla = self._undrawn.pop(source, 0.0), self._losses.ancilla
        deviation = math.sqrt(before + SOURCE_COUPLING**2 * ancilla)
        shared = (before + SOURCE_COUPLING * TARGET_COUPLING * ancilla) / deviation
        self._make(Blur(source, deviation, target, sign * shared))
        if before:
            rest = before * ancilla * ((TARGET_COUPLING - SOURCE_COUPLING) / deviation) ** 2
            self._undrawn[target] = self._undrawn.get(target, 0) + rest

    def _steer(self, gate: Gate, row: Row) -> None:
        """The gains serve both branches, so they come from the mean of the two covariances."""
        adds, covariance = _adds(gate), self._covariance
        before = {add.target: dict(covariance[add.target]) for add in adds}
        for add in adds:
            self._blur([add.source])
            self._shear(*add)
            self._link([row, *add[:2]])
        after = {target: dict(covariance[target]) for target in before}
        for target, entries in after.items():
            for other, value in entries.items():
                mean = (value + before[target].get(other, 0)) / 2
                covariance[target][other] = covariance[other][target] = mean
        mended = adds[0].target if gate.name == "S" else None
        ancilla = 0.0 if gate.undoes else self._losses.ancilla  # Undoing is only bookkeeping.
        for add in adds if ancilla else ():
            self._expect_ancilla(add, ancilla / 2)
        drawn = math.sqrt(ancilla) if self._protocol.model == "exact" else 0.0
        self._make(Steer(row, adds, gate.undoes, mended, drawn))

    def _correct(self, row: Row) -> None:
        product = Product(plus, self._depth)
        fresh = schedule_of(self._protocol, product, self._losses).state.covariance
        data = Variances(*(self._variance(side(row // 2)).mean() for side in (q, p)))
        zero = Variances(*(fresh[r][r].mean() + self._on_leaving(product) for r in (p(0), q(0))))
        adjustment = optimal_m(data, zero, "p" if row % 2 else "q", self._protocol.max_adjustment)
        self._corrections.steps = []
        self._corrections.sqec(row, self._corrections.zero(adjustment))
        self.follow(self._corrections.steps)

    def _measure(self, step: Measure) -> None:
        self._lose((readout.row for readout in step.readouts), self._losses.detector)
        for readout in () if step.ideal else step.readouts:
            self._remove(readout.row ^ 1)
            self._make(Drop(readout.row ^ 1))
        unread = list(step.readouts)
        by_formula = step.teleports and self._protocol.model == "variances"
        while unread:
            if self._protocol.conditioning:  # Each quiet readout then helps the noisier.
                unread.sort(key=lambda r: round(float(self._variance(r.row).mean()), 6))
            readout = unread.pop(0)
            regress = self._as_sqec if by_formula else self._regress
            self._read(readout, {} if step.apart else regress(readout))

    def _regress(self, readout: Readout) -> _Gains:
        variance, links = self._variance(readout.row), self._covariance[readout.row]
        others = links if self._protocol.conditioning else readout.corrected
        ratios = {other: links[other] / variance for other in others if other in links}
        gains = {
            other: gain
            for other, gain in ratios.items()
            if other != readout.row and abs(gain).max() > _NEGLIGIBLE_GAIN
        }
        for other, gain in gains.items():
            self._shear(other, readout.row, -gain)
        return gains

    def _as_sqec(self, readout: Readout) -> _Gains:
        """QT-SAQEC by the paper's formula, which treats the row as an SQEC's fresh ancilla."""
        gains, variance = {}, self._variance(readout.row)
        for other in readout.corrected:
            if other % 2 == 0 and other in self._covariance:
                gains[other] = self._variance(other) / (self._variance(other) + variance)
                self._covariance[other][other] = gains[other] * variance
        return gains

    def _read(self, readout: Readout, gains: _Gains) -> None:
        row, _, flips = readout
        self._blur([row])
        rounded = tuple((other, gain.astype(np.float32)) for other, gain in gains.items())
        linked = self._link([row, *gains, *flips])
        self._make(Read(row, self._variance(row).astype(np.float32), rounded, flips, linked))
        self._faults[row] ^= self._new_fault()
        for flipped in flips:
            self._faults[flipped] ^= self._faults[row]
        self._remove(row)
        self._drop_correlations()

    def _variance(self, row: Row) -> NDArray[np.float64]:
        return self._covariance[row][row]

    def _shear(self, target: Row, source: Row, factor: float | NDArray[np.float64]) -> None:
        """The covariance after target += factor * source."""
        mine, theirs = self._covariance[target], self._covariance[source]
        variance = mine[target] + factor * (2 * mine.get(source, 0) + factor * theirs[source])
        for other, value in list(theirs.items()):
            if other != target:
                mine[other] = self._covariance[other][target] = mine.get(other, 0) + factor * value
        mine[target] = variance

    def _drop_correlations(self) -> None:
        """The paper's bookkeeping keeps a gate's correlations only for the readout after it."""
        if self._protocol.model == "variances":
            self._covariance = {row: {row: self._variance(row)} for row in self._covariance}

    def _link(self, rows: Iterable[Row]) -> frozenset[Row]:
        sector = frozenset[Row]().union(*(self._sectors[row] for row in rows))
        self._sectors |= dict.fromkeys(sector, sector)
        return sector

    def _remove(self, row: Row) -> None:
        self._undrawn.pop(row, None)
        for other in self._covariance.pop(row):
            if other != row:
                del self._covariance[other][row]

    def _new_fault(self) -> int:
        self._fault_count += 1
        return 1 << (self._fault_count - 1)
