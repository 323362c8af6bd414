"""Records what a `Runner` does to one try, as a program that splitting can run again and again.

A try's only randomness is its own standard normal numbers. It takes one for each quadrature of a
source, three for its phase noise, and one each for its quality, its herald and its fault. It takes
one for each mode that a `Blur` or a conditional gate's ancilla displaces, and one whose sign steers
each conditional gate. A last one draws its fate, and in a bank a first one stands for its rivals.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.protocols.banks import Bank, bank_of
from gkp_mbqc.fault_tolerance.protocols.costs import UNIT_COSTS
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.steps import Product
from gkp_mbqc.fault_tolerance.recursion._confidence import effects_of
from gkp_mbqc.fault_tolerance.recursion._injection import Terms, terms_of
from gkp_mbqc.fault_tolerance.recursion._loss import NO_LOSSES, Losses
from gkp_mbqc.fault_tolerance.recursion._noise import Noise, side_by_side
from gkp_mbqc.fault_tolerance.recursion._runner import LEAST_VARIANCE_SHARE, Runner, warned_rows
from gkp_mbqc.fault_tolerance.recursion._schedule import (
    Blur,
    Dephase,
    Draw,
    Read,
    Reshape,
    Schedule,
    Spoil,
    Steer,
)
from gkp_mbqc.fault_tolerance.recursion._scheduler import schedule_of
from gkp_mbqc.fault_tolerance.recursion._shape import Chance
from gkp_mbqc.fault_tolerance.recursion.rare._assembler import Assembler, Program, Span
from gkp_mbqc.fault_tolerance.recursion.rare._interpreter import WEIGHED, Code
from gkp_mbqc.fault_tolerance.recursion.rare._vectors import SQUARE
from gkp_mbqc.gkp.steane import SIZE

BROKEN = 1e6
"""The least error score of a try that fails a check."""

Field: TypeAlias = tuple[str, int]
"""One column of a `Noise`: "shift", "frames", "priors" or "excess", and its level or row."""
SHIFT: Field = ("shift", 0)


@dataclass(frozen=True, eq=False)
class Stage:
    """A factory or a test, compiled: one stage of the protocol at one level.

    A block's *state* is one flat array of the errors that it carries. A *row* is one quadrature of
    one of its output wires, as in a `Recipe`.

    Attributes:
        inputs: The stage behind each lower block that a try takes.
        own: How many normal numbers a try has, without those of its inputs. A few may be spare.
        layout: For each row that is made, where each field lies in a block's state.
        width: The length of a state. A test's state holds its checks' parities, and then each
            readout's wrong bit.
        marks: The two places in a block's state that give its last misread readout, counted from
            the start, and its first, counted from the end. Both are 0 if there is none. The mixer
            aims its moves by them.
        keep: The largest share of its tries that it keeps.
        bank: What it picks its outputs from, or None if it keeps all that pass a cut.
        warnings: The places of the priors that warn the decoder of a block. They get
            `REJECTED_PRIOR` if it is a rejected try that a bank handed on.
    """

    product: Product
    schedule: Schedule
    program: Program
    inputs: tuple[Stage, ...]
    own: int
    layout: tuple[dict[Field, slice], ...]
    width: int
    marks: slice
    keep: float
    bank: Bank | None
    warnings: tuple[int, ...]

    @cached_property
    def slots(self) -> dict[Stage, NDArray[np.intp]]:
        """For each lower stage, the places that its blocks take among `inputs`."""
        kinds = dict.fromkeys(self.inputs)
        return {kind: np.flatnonzero([one is kind for one in self.inputs]) for kind in kinds}

    @cached_property
    def total_numbers(self) -> int:
        """How many normal numbers a try has, with those of every block below it."""
        return self.own + sum(stage.total_numbers for stage in self.inputs)

    @cached_property
    def factories(self) -> tuple[Stage, ...]:
        """Every stage below it, each after its own inputs."""
        return tuple(dict.fromkeys(s for kind in self.slots for s in (*kind.factories, kind)))


@lru_cache(maxsize=8)
def compile_test(
    protocol: Protocol, product: Product, losses: Losses = NO_LOSSES, bank_size: int | None = None
) -> Stage:
    """Compile a test, and with it every factory that it draws from."""
    return _Compiler(protocol, product, losses, bank_size, {}).compile()


def _padded(size: int) -> int:
    return -(-size // SQUARE) * SQUARE


def _count_numbers(schedule: Schedule) -> int:
    """The normal numbers that a try takes for itself."""
    draws_a_fate = schedule.recipe.events or not schedule.recipe.outputs
    count = 1 if draws_a_fate else 0
    for move in schedule.moves:
        match move:
            case Draw() if move.product in UNIT_COSTS:
                count += len(move.rows) * move.copies
            case Blur() | Spoil():
                count += schedule.modes
            case Reshape():
                count += (bool(move.shape.spread) + bool(move.shape.empty)) * schedule.modes
            case Dephase():
                count += 3 * schedule.modes
            case Steer():
                count += 1 + (len(move.adds) * schedule.modes if move.ancilla else 0)
    return count


class _Compiler(Runner[Span]):
    """A `Runner` that writes down each move of one stage, and does none of them.

    `known` holds the stages that are compiled already, so that each is compiled once.
    """

    def __init__(
        self,
        protocol: Protocol,
        product: Product,
        losses: Losses,
        bank_size: int | None,
        known: dict[Product, Stage],
    ) -> None:
        self._schedule, self._code = schedule_of(protocol, product, losses), Assembler()
        super().__init__(protocol, self._schedule.recipe, self._code)
        self._product, self._losses, self._known = product, losses, known
        self._bank_size, self._bank = bank_size, bank_of(protocol, product, bank_size)
        self._inputs: list[Stage] = []
        self._stored: list[Span] = []
        self._numbers_used = 1 if self._bank else 0
        self._own = self._code.new(_padded(self._numbers_used + _count_numbers(self._schedule)))
        self._code.emit(Code.OWN, self._own)

    def compile(self) -> Stage:
        code, recipe = self._code, self._recipe
        for move in self._schedule.moves:
            self.apply(move)
        layout: tuple[dict[Field, slice], ...] = ()
        marks = slice(0)
        warnings: tuple[int, ...] = ()
        if recipe.outputs:
            state = self.select_outputs(self._schedule)
            rows = warned_rows(self._protocol, recipe) if self._bank else ()
            for row in rows:
                state[row].add_prior(recipe.output_level, code.zeros(1))
            layout = tuple(map(self._store_row, state))
            warnings = tuple(layout[row]["priors", recipe.output_level].start for row in rows)
            marks = self._store(self._marks())
        else:
            for bit in (*self.check_parities(), *self.wrong.values()):
                self._store(bit)
        whole, start = code.zeros(_padded(sum(span.size for span in self._stored))), 0
        for span in self._stored:
            code.emit(Code.COPY, whole.at(start, span.size), span)
            start += span.size
        code.emit(Code.STORE, None, whole)
        program, inputs, own = code.finish(), tuple(self._inputs), self._own.size
        keep = recipe.keep if recipe.outputs and self.faults else 1.0
        keep = self._bank.share if self._bank else keep
        return Stage(
            self._product,
            self._schedule,
            program,
            inputs,
            own,
            layout,
            whole.size,
            marks,
            keep,
            self._bank,
            warnings,
        )

    def _marks(self) -> Span:
        """Work out `Stage.marks`, as the largest number of a wrong readout, from each end."""
        code, wrong = self._code, list(self.wrong.values())
        marks = code.zeros(2)
        # Moves aim only at a block's inputs, so one that has none needs just the first number.
        for end, order in enumerate([wrong, wrong[::-1]] if self._inputs else [wrong]):
            for number, bits in enumerate(order, 1):
                for unit in range(bits.size):
                    code.emit(
                        Code.LARGEST, marks.part(end), bits.part(unit), x=code.constant(number)
                    )
        return marks

    def _store(self, span: Span) -> slice:
        """Add a span to a block's state, and return where it lies there."""
        start = sum(stored.size for stored in self._stored)
        self._stored.append(span)
        return slice(start, start + span.size)

    def _store_row(self, noise: Noise[Span]) -> dict[Field, slice]:
        depth = self._depth
        if self._recipe.events and depth and depth not in noise.frames:  # A fate may flip them.
            noise.frames[depth] = self._code.zeros(noise.shift.size // SIZE**depth)
        fields = {SHIFT: noise.shift}
        fields |= {("frames", level): span for level, span in noise.frames.items()}
        fields |= {("priors", level): span for level, span in noise.priors.items()}
        fields |= {("excess", row): span for row, span in noise.excess.items()}
        return {field: self._store(span) for field, span in fields.items()}

    def _load_row(self, state: Span, layout: dict[Field, slice]) -> Noise[Span]:
        spans = {field: state.at(at.start, at.stop - at.start) for field, at in layout.items()}
        frames = {level: span for (name, level), span in spans.items() if name == "frames"}
        priors = {level: span for (name, level), span in spans.items() if name == "priors"}
        excess = {row: span for (name, row), span in spans.items() if name == "excess"}
        return Noise(spans[SHIFT], frames, priors, self._code, excess)

    def _source(self, modes: int) -> Span:
        """Hand out the next of the try's own numbers, which are already scaled by sigma."""
        self._numbers_used += modes
        return self._own.at(self._numbers_used - modes, modes)

    def _filled(self, value: float) -> Span:
        return self._code.filled(self._modes, value)

    def _spread(self, spread: float) -> Span:
        return self._of_next_numbers(Code.QUALITY, spread)

    def _happens(self, chance: Chance) -> Span:
        return self._of_next_numbers(Code.COIN, chance.distance)

    def _of_next_numbers(self, instruction: Code, constant: float) -> Span:
        code, result = self._code, self._code.new(self._modes)
        code.emit(instruction, result, self._source(self._modes), x=code.constant(constant))
        return result

    def _lower_state(self, move: Draw) -> list[Noise[Span]]:
        if move.product not in self._known:
            compiler = _Compiler(
                self._protocol, move.product, self._losses, self._bank_size, self._known
            )
            self._known[move.product] = compiler.compile()
        stage, first = self._known[move.product], len(self._inputs)
        self._inputs += [stage] * move.copies
        kind = list(dict.fromkeys(self._inputs)).index(stage)
        states = [self._code.new(stage.width) for _ in range(move.copies)]
        for slot, state in enumerate(states, first):
            self._code.emit(Code.LOAD, state, x=slot, z=kind)
        return [
            side_by_side([self._load_row(state, layout) for state in states])
            for layout in stage.layout
        ]

    def _coin(self) -> Span:
        self._code.emit(Code.COIN, bit := self._code.new(1), self._source(1))
        return bit

    def _blur(self, move: Blur) -> None:
        numbers = self._source(self._modes)
        self._code.add(self.rows[move.row].shift, numbers, move.deviation)
        if move.partner is not None:
            self._code.add(self.rows[move.partner].shift, numbers, move.partner_deviation)

    def _add_turn(self, shifts: Span, angles: Span, factor: float) -> None:
        code = self._code
        code.emit(Code.TURN, shifts, angles, self._source(shifts.size), x=code.constant(factor))

    def _add_fault(self, chance: Span | None) -> None:
        self.faults.append(chance or self._code.zeros(self._units))

    def _decode(self, move: Read, noise: Noise[Span]) -> tuple[Span, Span]:
        code, modes = self._code, SIZE**self._depth
        for flips in noise.frames.values():
            noise.flip(0, flips)
        wrong, chance = code.new(self._units), code.new(self._units)
        excess = self._excess_of(move.terms) if move.terms else None
        for unit in range(self._units):
            priors = self._priors(noise.priors, unit)
            variances = code.variance(move.variance[unit * modes : (unit + 1) * modes])
            if excess:
                least = code.constant(LEAST_VARIANCE_SHARE)
                code.emit(Code.WEIGH, None, excess.part(unit, modes), x=variances, y=least)
            code.emit(
                Code.READ,
                *(noise.shift.part(unit, modes), priors, wrong.part(unit), chance.part(unit)),
                x=WEIGHED if excess else variances,
                y=priors.size if priors else 0,
                z=bool(move.gains),
            )
        return wrong, chance

    def _priors(self, known: dict[int, Span], unit: int) -> Span | None:
        """One unit's priors, in the decoder's order."""
        code, floor = self._code, self._protocol.flip_prior
        if not known and not (self._depth and floor):
            return None
        sizes = [SIZE ** (self._depth - level) for level in range(max(known, default=0) + 1)]
        if [*known] == [0]:
            priors = known[0].part(unit, sizes[0])
        else:
            priors = code.zeros(sum(sizes))
            for level, span in known.items():
                place = priors.at(sum(sizes[:level]), sizes[level])
                code.emit(Code.COPY, place, span.part(unit, sizes[level]))
        if floor:
            code.emit(Code.FLOOR, priors.part(0, sizes[0]), x=code.constant(floor))
        return priors

    def _settle_t_gates(self, events: list[Span]) -> None:
        """Only the events are recorded. The fate is drawn once the program has run."""
        for bit in events:
            self._code.emit(Code.EVENT, None, bit)

    def _keep_best(self, state: list[Noise[Span]], score: Span | None) -> list[Noise[Span]]:
        """Only the score is recorded. A cut on it decides once the program has run."""
        score = score or self._code.zeros(1)
        for parity in self.check_parities():
            self._code.add(score, parity, 2 * BROKEN)
        self._code.emit(Code.SCORE, None, score)
        return state

    def _flip_chances(self, schedule: Schedule) -> list[Span]:
        code = self._code

        def odd(spans: Iterable[Span]) -> Span:
            return code.odd([*spans] or [code.zeros(self._units)])

        groups = effects_of(schedule)
        chances = {key: odd(self.faults[f] for f in faults) for key, faults in groups.items()}
        for check in range(len(self._recipe.checks)):
            before = {key: chance for key, chance in chances.items() if key[1][check]}
            for key, chance in before.items():
                others = odd(span for other, span in before.items() if other != key)
                chances[key] = code.copy(chance)
                code.emit(Code.HIDE, chances[key], others)
        return [
            code.join(
                [
                    odd(span for key, span in chances.items() if key[0][row][part])
                    for part in range(len(parts))
                ]
            )
            for row, parts in enumerate(schedule.outputs)
        ]

    def _magic_score(self, schedule: Schedule, inherited: list[Span]) -> Span:
        code, (groups, _, terms) = self._code, terms_of(schedule)
        odds = [code.total(self.faults[fault] for fault in members) for members in groups]
        for span in odds:
            code.emit(Code.ODDS, span)
        self._odds = [*odds, code.filled(1, 1)]
        self._add_terms(score := code.total(inherited), terms)
        return score

    def _magic_priors(self, schedule: Schedule) -> list[tuple[Span, Span]]:
        self._add_terms(chances := self._code.zeros(2 * (SIZE + 1)), terms_of(schedule)[1])
        for index in range(chances.size):
            self._code.emit(Code.CHANCE, chances.part(index))
        rows = [chances.part(row, SIZE + 1) for row in range(2)]
        return [(row.part(0, SIZE), row.part(SIZE)) for row in rows]

    def _add_terms(self, sums: Span, terms: Terms) -> None:
        code = self._code
        for (target, first, second), weight in zip(terms.places, terms.weights, strict=True):
            factors = self._odds[first], self._odds[second]
            code.emit(Code.PRODUCT, sums.part(target), *factors, x=code.constant(weight))
