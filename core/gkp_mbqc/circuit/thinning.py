"""Short samples of a long circuit, in which every loop keeps the same share of its rounds."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gkp_mbqc.circuit.circuit import Operation
from gkp_mbqc.circuit.loops import Body, Repeat

# Whole cycles are left out, so that gates that cancel in the circuit also cancel in a sample.
_CYCLE = 8
# The work in a round so light that a sample can always afford a cycle of them.
_LIGHT = 100


class Sample(NamedTuple):
    """The stretches of operations between loops, in order, and how often each is there by id."""

    stretches: list[Sequence[Operation]]
    uses: Counter[int]

    def operations(self) -> list[Operation]:
        """All of them, in order."""
        return [operation for stretch in self.stretches for operation in stretch]


class Mismatch(NamedTuple):
    """Rounds are whole, so a loop grows too little between two samples, or if negative too much.

    Attributes:
        work: What is missing from the loop once the samples are extrapolated.
        share: That, as a share of what the extrapolation adds to it.
    """

    work: float
    share: float


class Thinner:
    """Makes samples of a circuit, and weighs them.

    Args:
        body: The circuit.
        weigh: The work that an operation stands for.

    Attributes:
        work: That of the whole circuit.
    """

    def __init__(self, body: Body, weigh: Callable[[Operation], int]) -> None:
        self._body = body
        self._uses: dict[int, float] = {}
        self._weights: dict[int, int] = {}
        self._sampled_loops: list[tuple[Repeat, float]] = []
        self._light_loops: set[int] = set()
        self._tally(body, 1, weigh)
        self.work = sum(self._weights[key] * uses for key, uses in self._uses.items())

    @property
    def has_every_round(self) -> bool:
        """Whether no loop is known by only some of its rounds."""
        return not self._sampled_loops

    def sample(self, share: float) -> Sample:
        """About this share of every loop, and at least one round of each."""
        stretches = list(self._thinned(self._body, share))
        return Sample(stretches, Counter(map(id, stretches)))

    def work_in(self, sample: Sample) -> int:
        """The work in one of its samples."""
        return sum(self._weights[key] * uses for key, uses in sample.uses.items())

    def steps_beyond(self, small: Sample, large: Sample) -> float:
        """How many times the difference of two samples the circuit has beyond the larger."""
        done = self.work_in(large)
        return (self.work - done) / (done - self.work_in(small))

    def mismatches(self, small: Sample, large: Sample) -> Iterator[Mismatch]:
        """What each stretch that grows is off by, if the circuit is taken to grow as these do."""
        steps = self.steps_beyond(small, large)
        for key, uses in self._uses.items():
            added = steps * (large.uses[key] - small.uses[key])
            if added and self._weights[key]:
                missing = uses - large.uses[key] - added
                yield Mismatch(missing * self._weights[key], missing / abs(added))

    def unseen_work(self, small: Sample, large: Sample) -> float:
        """The work left out of loops that do not grow between samples, so their pace is unseen."""
        still = (key for key in self._uses if large.uses[key] == small.uses[key])
        return sum(self._weights[key] * max(self._uses[key] - large.uses[key], 0) for key in still)

    def uncertain_work(self) -> float:
        """Three standard errors of the work in loops that are known by some of their rounds."""
        total = 0.0
        for loop, uses in self._sampled_loops:
            works = list(map(self._work_of, loop.rounds))
            total += 3 * uses * loop.times * statistics.stdev(works) / len(works) ** 0.5
        return total

    def _tally(self, body: Body, uses: float, weigh: Callable[[Operation], int]) -> None:
        for part in body:
            if not isinstance(part, Repeat):
                self._uses[id(part)], self._weights[id(part)] = uses, sum(map(weigh, part))
                continue
            if len(part.rounds) > 1:
                self._sampled_loops.append((part, uses))
            for inner in part.rounds:
                self._tally(inner, uses * part.times / len(part.rounds), weigh)
            if self._work_of(part.rounds[0]) <= _LIGHT:
                self._light_loops.add(id(part))

    def _work_of(self, body: Body) -> float:
        return sum(
            part.times * statistics.fmean(map(self._work_of, part.rounds))
            if isinstance(part, Repeat)
            else self._weights[id(part)]
            for part in body
        )

    def _thinned(self, body: Body, share: float) -> Iterator[Sequence[Operation]]:
        for part in body:
            if not isinstance(part, Repeat):
                yield part
                continue
            wanted = part.times * share
            rounds = part.times if share >= 1 else max(round(wanted), 1)
            if rounds >= 4 * _CYCLE or id(part) in self._light_loops:
                rounds += (part.times - rounds) % max(_CYCLE, len(part.rounds))
            for index in range(rounds):
                # What the rounds hold too much of is taken from the loops within them.
                inner = 1 if wanted >= 1 else wanted / rounds
                yield from self._thinned(part.rounds[index % len(part.rounds)], inner)
