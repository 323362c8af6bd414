"""Writes instructions on named buffers, drops those that nothing reads, and assigns registers."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gkp_mbqc.fault_tolerance.recursion._arithmetic import Arithmetic
from gkp_mbqc.fault_tolerance.recursion.rare._interpreter import Code
from gkp_mbqc.gkp.homodyne import SQRT_PI
from gkp_mbqc.gkp.kernels import Floats


class Span(NamedTuple):
    """`size` registers of a buffer, from `start`."""

    buffer: int
    start: int
    size: int

    def part(self, index: int, size: int = 1) -> Span:
        """The `index`th run of `size` registers."""
        return Span(self.buffer, self.start + index * size, size)

    def at(self, start: int, size: int) -> Span:
        """`size` of its registers, from its own register `start`."""
        return Span(self.buffer, self.start + start, size)


class Program(NamedTuple):
    """`variances` are those of the readouts, in units of sigma^2."""

    instructions: NDArray[np.int32]
    constants: Floats
    variances: Floats
    registers: int


class Assembler(Arithmetic[Span]):
    """Arithmetic that writes each operation down as instructions, to be run later."""

    def __init__(self) -> None:
        self._lines: list[tuple[Code, tuple[Span | None, ...], tuple[int, ...]]] = []
        self._sizes: list[int] = []
        self._constants = [0.0]
        self._variances: list[float] = []

    def new(self, size: int) -> Span:
        """A new buffer, whose registers hold anything until they are written."""
        self._sizes.append(size)
        return Span(len(self._sizes) - 1, 0, size)

    def emit(self, code: Code, *spans: Span | None, x: int = 0, y: int = 0, z: int = 0) -> None:
        """The first span is the target, or None. The first that is given sets the count."""
        count = next(span.size for span in spans if span)
        self._lines.append((code, (*spans, None, None, None)[:4], (count, x, y, z)))

    def constant(self, values: ArrayLike, count: int = 1) -> int:
        """Add `count` values to the table of constants, and return the place of the first."""
        self._constants += np.broadcast_to(values, count).tolist()
        return len(self._constants) - count

    def variance(self, values: Floats) -> int:
        """The same for the table of readouts' variances."""
        self._variances += values.tolist()
        return len(self._variances) - len(values)

    def filled(self, size: int, value: float) -> Span:
        """A new buffer that holds one value throughout."""
        self.emit(Code.FILL, span := self.new(size), x=self.constant(value))
        return span

    def zeros(self, size: int) -> Span:
        """A new buffer of zeros."""
        return self.filled(size, 0)

    def copy(self, source: Span) -> Span:
        self.emit(Code.COPY, span := self.new(source.size), source)
        return span

    def join(self, parts: Sequence[Span | None]) -> Span:
        size = next(part.size for part in parts if part)
        whole = (self.new if all(parts) else self.zeros)(size * len(parts))
        for index, part in enumerate(parts):
            if part:
                self.emit(Code.COPY, whole.part(index, size), part)
        return whole

    def add(self, target: Span, source: Span, factor: float | Floats = 1) -> None:
        self.emit(Code.ADD, target, source, x=self.constant(factor, target.size))

    def negate(self, target: Span) -> None:
        self.add(target, target, -2)

    def scaled(self, source: Span, factor: float) -> Span:
        self.add(span := self.zeros(source.size), source, factor)
        return span

    def stretch(self, target: Span, variance: float, excess: Span) -> None:
        self.emit(Code.STRETCH, target, excess, x=self.constant(variance))

    def overwrite(self, target: Span, bits: Span, value: float) -> None:
        self.emit(Code.OVERWRITE, target, bits, x=self.constant(value))

    def where(self, bit: Span, source: Span) -> Span:
        self.emit(Code.PRODUCT, span := self.zeros(source.size), source, bit, x=self.constant(1))
        return span

    def opposite(self, bit: Span) -> Span:
        self.add(span := self.filled(1, 1), bit, -1)
        return span

    def merge(self, target: Span, source: Span) -> None:
        self.emit(Code.MERGE, target, source)

    def total(self, columns: Iterable[Span]) -> Span:
        total = self.zeros(1)
        for span in columns:
            for index in range(span.size):
                self.add(total, span.part(index))
        return total

    def displace(self, shifts: Span, flips: Span) -> None:
        modes_under_node = shifts.size // flips.size
        self.emit(Code.SPREAD, shifts, flips, x=self.constant(SQRT_PI), y=modes_under_node)

    def logical_flip(self, word: Span, *, analog: bool) -> Span:
        self.emit(Code.NEAREST, bit := self.new(1), word, x=analog)
        return bit

    def finish(self) -> Program:
        """Drop the instructions that nothing reads, and give each buffer its registers."""
        last_use: dict[int, int] = {}
        needed = []
        for number, (code, spans, _) in reversed(list(enumerate(self._lines))):
            if code == Code.READ or spans[0] is None or spans[0].buffer in last_use:
                needed.append(number)
                for span in filter(None, spans):
                    last_use.setdefault(span.buffer, number)
        places: dict[int, int] = {}
        vacant: dict[int, list[int]] = defaultdict(list)
        registers, rows = 0, []
        for number in reversed(needed):
            code, spans, numbers = self._lines[number]
            buffers = dict.fromkeys(span.buffer for span in spans if span)
            for buffer in (buffer for buffer in buffers if buffer not in places):
                if vacant[size := self._sizes[buffer]]:
                    places[buffer] = vacant[size].pop()
                else:
                    places[buffer], registers = registers, registers + size
            rows.append([code, *(places[s.buffer] + s.start if s else 0 for s in spans), *numbers])
            for buffer in buffers:
                if last_use[buffer] == number:
                    vacant[self._sizes[buffer]].append(places[buffer])
        constants, variances = (np.array(v, np.float32) for v in (self._constants, self._variances))
        return Program(np.array(rows, np.int32), constants, variances[:, None], registers)
