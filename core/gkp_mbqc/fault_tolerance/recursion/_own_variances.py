"""Tells the decoder each readout's variance in each shot, where every state has its own.

A schedule's gains are the same in all shots, so each row is a fixed linear sum of the rows that
were drawn. Its variance in one shot is the scheduler's mean, plus a fixed weighted sum of
*excesses*: by how much each entry of a drawn state's covariance exceeds its mean, mode by mode.
A source's excesses are drawn with it, and a factory hands on those of its outputs.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from gkp_mbqc.fault_tolerance.protocols.steps import Row, p, q
from gkp_mbqc.fault_tolerance.recursion._schedule import (
    Add,
    Drop,
    Entry,
    Forget,
    Fourier,
    Hold,
    Move,
    Read,
    Steer,
    Terms,
)
from gkp_mbqc.gkp.kernels import Floats

_NEGLIGIBLE_SHARE, _NEGLIGIBLE_WEIGHT = 3e-3, 1e-3
_FEWEST_TO_FORGET = 16

_Sum: TypeAlias = dict[Row, Floats]
"""The share of each drawn row in a live one, by mode."""


class VarianceTracer:
    """Follows the moves of a schedule on rows of `modes`, and adds those that find variances."""

    def __init__(self, modes: int) -> None:
        self._modes = modes
        self._sums: dict[Row, _Sum] = {}
        self._partners: dict[Row, list[Row]] = {}
        self._spare_rows = itertools.count(-1, -1)
        self._forget_at = _FEWEST_TO_FORGET

    def take(self, rows: Sequence[Row], entries: Sequence[Entry]) -> None:
        """A state was drawn onto `rows`. It brings the excesses of these of its own entries."""
        for row in rows:
            self._sums[row], self._partners[row] = {row: np.ones(self._modes, np.float32)}, []
        for first, second in entries:
            self._partners[rows[first]].append(rows[second])

    def follow(self, move: Move) -> Iterator[Move]:
        """The moves to make in place of this one."""
        sums = self._sums
        match move:
            case Add(target, source, sign):
                self._add(target, source, sign)
            case Steer():
                yield from map(self._steer, move.adds)
            case Fourier(wire):
                negated = {drawn: -share for drawn, share in sums[q(wire)].items()}
                sums[q(wire)], sums[p(wire)] = sums[p(wire)], negated
            case Drop(row):
                del sums[row]
            case Read(row):
                for other, gain in move.gains:
                    self._add(other, row, -gain)
                move = move._replace(terms=self._terms(row, row))
                del sums[row]
        yield move
        if isinstance(move, Read) and len(self._partners) > self._forget_at:
            yield self._forget()

    def output_terms(self, outputs: Sequence[Sequence[Row]]) -> dict[Entry, tuple[Terms, ...]]:
        """For each entry of a state that is joined from live rows, the terms of each part."""
        entries = itertools.combinations_with_replacement(range(len(outputs)), 2)
        terms = {(a, b): tuple(map(self._terms, outputs[a], outputs[b])) for a, b in entries}
        return {entry: parts for entry, parts in terms.items() if any(parts)}

    def _terms(self, first: Row, second: Row) -> Terms:
        """The weight of each excess in that of the covariance of two live rows."""
        mine, theirs, terms = self._sums[first], self._sums[second], []
        for one in sorted(mine.keys() | theirs.keys()):
            for other in self._partners[one]:
                orders = {(one, other), (other, one)}
                products = [mine[a] * theirs[b] for a, b in orders if a in mine and b in theirs]
                weight = sum(products, np.zeros(self._modes, np.float32))
                if abs(weight).max() > _NEGLIGIBLE_WEIGHT:
                    terms.append(((one, other), weight))
        return tuple(terms)

    def _add(self, target: Row, source: Row, factor: float | Floats) -> None:
        total = self._sums[target]
        for drawn, share in self._sums[source].items():
            total[drawn] = total.get(drawn, 0) + factor * share
            if abs(total[drawn]).max() < _NEGLIGIBLE_SHARE:
                del total[drawn]

    def _steer(self, add: Add) -> Hold:
        """As in the scheduler, the two branches are averaged.

        A shear that acts in half of the shots is half a shear, plus half of the source with a
        random sign. That second half is unrelated to all else, so it counts as a row of its own.
        """
        target, source, sign = add
        spare = next(self._spare_rows)
        hold = Hold((spare, spare), self._terms(source, source))
        self._add(target, source, sign / 2)
        self._sums[target][spare] = np.full(self._modes, 0.5, np.float32)
        self._partners[spare] = [spare]
        return hold

    def _forget(self) -> Forget:
        """Drop the excesses of the drawn rows that no live row holds any more."""
        held = {drawn for total in self._sums.values() for drawn in total}
        spent = [row for row in self._partners if row not in held]
        entries = tuple((row, other) for row in spent for other in self._partners.pop(row))
        self._forget_at = 2 * len(self._partners) + _FEWEST_TO_FORGET
        return Forget(entries)
