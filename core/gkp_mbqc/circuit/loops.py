"""Loops that are counted and not written out, so that a circuit of any length has an estimate.

Within `convert_folded`, a plugin writes a loop's body once, or a few of its rounds if their angles
differ, and the loop's count is noted. What comes out is a `LongCircuit`.
"""

from __future__ import annotations

import random
import sys
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple, TypeAlias, TypeVar

from gkp_mbqc.circuit.circuit import Circuit, Operation, TooLongError, folded_loops, too_many_gates
from gkp_mbqc.errors import LimitError
from gkp_mbqc.limits import MAX_COUNTED_GATES

SAMPLED_ROUNDS = 16
"""The rounds that are written of a loop whose angles change from round to round."""
QUICK_TO_WRITE = 250_000
"""Operations that any plugin writes out within seconds."""

_Result = TypeVar("_Result")
_LONGEST_PERIOD = 1000


class Loop(NamedTuple):
    """Where a loop's written rounds start and end among the operations, and its true rounds."""

    bounds: tuple[int, ...]
    times: int


class Repeat(NamedTuple):
    """A loop of `times` rounds, which go through `rounds` in turn. Like rounds are held once."""

    rounds: tuple[Body, ...]
    times: int


Body: TypeAlias = "list[Sequence[Operation] | Repeat]"


class LongCircuit(Circuit):
    """A circuit that is too long to write out. It can be estimated, but not compiled or run.

    Attributes:
        loops: Its loops, each after those within it.
        epsilon: The error that its reader was allowed for rotations, which takes the place of any
            that is given later. None if there is none.
    """

    loops: tuple[Loop, ...] = ()
    epsilon: float | None = None

    @staticmethod
    def of(circuit: Circuit, loops: Sequence[Loop] = ()) -> LongCircuit:
        """The same operations, of which `loops` repeat some."""
        long = LongCircuit(circuit.num_qubits)
        vars(long).update(vars(circuit.__copy__()))
        long.loops += tuple(loops)
        if long.size > MAX_COUNTED_GATES:
            raise LimitError(
                f"The circuit's loops come to more than the limit of {MAX_COUNTED_GATES:.0e} "
                "operations that can be counted. Check how often they repeat."
            )
        return long

    @property
    def operations(self) -> tuple[Operation, ...]:
        """Refuses, since they cannot be listed."""
        raise too_many_gates()

    def body(self) -> Body:
        """The operations, with each loop as a `Repeat`."""
        found: list[tuple[int, int, Repeat]] = []

        def stretch(start: int, stop: int) -> Body:
            backwards: Body = []
            while found and found[-1][0] >= start:
                first, last, repeat = found.pop()
                backwards += self._operations[last:stop], repeat
                stop = first
            return [self._operations[start:stop], *reversed(backwards)]

        for bounds, times in self.loops:
            rounds = [stretch(bounds[k - 1], bounds[k]) for k in range(len(bounds) - 1, 0, -1)]
            found.append((bounds[0], bounds[-1], Repeat(tuple(reversed(rounds)), times)))
        return stretch(0, len(self._operations))

    def count_ops(self) -> dict[str, int]:
        """The operations of each name, before any rotations are added up or approximated."""
        return dict(_names(self.body()))

    @property
    def size(self) -> int:
        """Its operations in all, which may be more than `len` can return."""
        return sum(self.count_ops().values())

    def __len__(self) -> int:
        return min(self.size, sys.maxsize)


def _names(body: Body) -> Counter[str]:
    names: Counter[str] = Counter()
    for part in body:
        if isinstance(part, Repeat):
            for name, count in sum(map(_names, part.rounds), Counter[str]()).items():
                names[name] += count * part.times // len(part.rounds)
        else:
            names.update(operation.name for operation in part)
    return names


def is_folding() -> bool:
    """Whether loops are being counted in place of written out."""
    return folded_loops.get() is not None


@contextmanager
def folding(enabled: bool = True) -> Iterator[None]:
    """Set `is_folding` for a block."""
    token = folded_loops.set({} if enabled else None)
    try:
        yield
    finally:
        folded_loops.reset(token)


def loops_in(circuit: Circuit) -> list[Loop]:
    """The loops that have been folded in a circuit that is being written."""
    return (folded_loops.get() or {}).get(circuit, [])


def rounds_to_write(circuit: Circuit, times: int, varied: bool = False) -> Iterator[int]:
    """The rounds of a loop that the caller must add to `circuit`, each before it takes the next.

    The rounds must act alike on the same qubits. If `varied`, their angles may differ.
    """
    loops = folded_loops.get()
    if loops is None or times <= (SAMPLED_ROUNDS if varied else 1):
        yield from range(times)
        return
    bounds = [len(circuit)]
    for index in _spread_over(times) if varied else [0]:
        yield index
        bounds.append(len(circuit))
    if bounds[-1] > bounds[0]:
        loops.setdefault(circuit, []).append(Loop(tuple(bounds), times))


def _spread_over(times: int) -> list[int]:
    """A round from each equal stretch of a loop. Even steps could beat with the angles' period."""
    rng, edges = random.Random(0), [times * k // SAMPLED_ROUNDS for k in range(SAMPLED_ROUNDS + 1)]
    rounds = [rng.randrange(edges[k], edges[k + 1]) for k in range(SAMPLED_ROUNDS)]
    rng.shuffle(rounds)
    return rounds


def repeats_in(keys: Sequence[Hashable]) -> Iterator[tuple[range, int]]:
    """Split a list into stretches, each with how many times in a row it stands there."""
    later: dict[Hashable, int] = {}
    periods = [0] * len(keys)
    for index in reversed(range(len(keys))):
        periods[index] = later.get(keys[index], index) - index
        later[keys[index]] = index
    start = index = 0
    while index < len(keys):
        period, matched = periods[index], 0
        if 0 < period <= _LONGEST_PERIOD:
            last = len(keys) - period - index
            while matched < last and keys[index + matched] == keys[index + matched + period]:
                matched += 1
        if not matched or matched < period:
            index += max(matched, 1)
            continue
        times = 1 + matched // period
        yield range(start, index), 1
        yield range(index, index + period), times
        start = index = index + period * times
    yield range(start, len(keys)), 1


def convert_folded(
    convert: Callable[[], _Result],
    circuit_of: Callable[[_Result], object] = lambda result: result,
    written_up_to: int = QUICK_TO_WRITE,
) -> _Result:
    """Convert with loops folded, and again with them written out if that is short enough."""
    with folding():
        result = convert()
    circuit = circuit_of(result)
    if isinstance(circuit, LongCircuit) and circuit.loops and circuit.size <= written_up_to:
        with suppress(TooLongError):
            return convert()
    return result
