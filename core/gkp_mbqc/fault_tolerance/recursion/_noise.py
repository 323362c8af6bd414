"""The errors on one quadrature of a block, and pools of such states."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.recursion._arithmetic import (
    ARRAYS,
    Arithmetic,
    Array,
    Column,
    nearest_bits,
)
from gkp_mbqc.gkp.steane import SIZE


@dataclass
class Noise(Generic[Column]):
    """The errors on one row. A level that is missing from `frames` or `priors` has none.

    Attributes:
        shift: Each mode's displacement. In the tracked models, only its offset.
        frames: By level from 1, the nodes that are flipped on top of `shift`.
        priors: By level from 0, each node's flip probability as the decoder believes it.
        arithmetic: What works on its columns.
        excess: While it is in a pool: for its state's own and later rows, how far each mode's
            covariance with that row exceeds the mean. It is empty if all states are alike.
    """

    shift: Column
    frames: dict[int, Column] = field(default_factory=dict)
    priors: dict[int, Column] = field(default_factory=dict)
    arithmetic: Arithmetic[Column] = ARRAYS
    excess: dict[int, Column] = field(default_factory=dict)

    def add(self, other: Noise[Column], sign: int) -> None:
        """Take on the errors of another row, as a gate passes them on."""
        self.arithmetic.add(self.shift, other.shift, sign)
        for level, flips in other.frames.items():
            self._merge(self.frames, level, flips)
        for level, prior in other.priors.items():
            self._merge(self.priors, level, prior)

    def flip(self, level: int, flips: Column) -> None:
        """Flip the nodes of `level` whose bit is 1."""
        if level:
            self._merge(self.frames, level, flips)
        else:
            self.arithmetic.displace(self.shift, flips)

    def add_prior(self, level: int, prior: Column) -> None:
        """Let the decoder allow for one more independent flip of each node of `level`."""
        self._merge(self.priors, level, prior)

    doubt = add_prior  # Its released name.

    def flipped(self: Noise[Array], level: int) -> Array:
        """The nodes of a level that are flipped as a whole."""
        if not level:
            return nearest_bits(self.shift)
        return self.frames.get(level, np.zeros_like(self.shift[:: SIZE**level], np.uint8))

    def drop_logical_flip(self, level: int) -> None:
        """Remove a logical flip from the q of a level-`level` |+>, which it does not change."""
        word = self.frames.get(level - 1) if level > 1 else self.shift
        if word is not None:
            logical = self.arithmetic.logical_flip(word, analog=level == 1)
            self.flip(level - 1, self.arithmetic.join([logical] * SIZE))

    def map(self, change: Callable[[Column], Column]) -> Noise[Column]:
        """A new row, in which `change` has been applied to each column."""
        frames = {level: change(flips) for level, flips in self.frames.items()}
        priors = {level: change(prior) for level, prior in self.priors.items()}
        excess = {row: change(column) for row, column in self.excess.items()}
        return Noise(change(self.shift), frames, priors, self.arithmetic, excess)

    def _merge(self, levels: dict[int, Column], level: int, column: Column) -> None:
        if level in levels:
            self.arithmetic.merge(levels[level], column)
        else:
            levels[level] = self.arithmetic.copy(column)


def side_by_side(parts: Sequence[Noise[Column]]) -> Noise[Column]:
    """One row whose nodes are those of all the parts, in order."""
    arithmetic = parts[0].arithmetic

    def join(tables: list[dict[int, Column]]) -> dict[int, Column]:
        levels = sorted(set().union(*tables))
        return {level: arithmetic.join([table.get(level) for table in tables]) for level in levels}

    frames, priors = join([part.frames for part in parts]), join([part.priors for part in parts])
    excess = join([part.excess for part in parts])
    return Noise(
        arithmetic.join([part.shift for part in parts]), frames, priors, arithmetic, excess
    )


def all_tries(parts: Sequence[Noise[Array]]) -> Noise[Array]:
    """One row whose tries are those of all the parts, in order."""
    sizes = [part.shift.shape[1] for part in parts]

    def join(tables: list[dict[int, Array]]) -> dict[int, Array]:
        samples = {level: array for table in tables for level, array in table.items()}
        return {
            level: np.hstack(
                [
                    table[level] if level in table else np.zeros((len(sample), size), sample.dtype)
                    for table, size in zip(tables, sizes, strict=True)
                ]
            )
            for level, sample in sorted(samples.items())
        }

    frames, priors = join([part.frames for part in parts]), join([part.priors for part in parts])
    excess = join([part.excess for part in parts])
    return Noise(np.hstack([part.shift for part in parts]), frames, priors, excess=excess)


def some_tries(noise: Noise[Array], tries: NDArray[np.intp]) -> Noise[Array]:
    """The row with only these tries."""
    return noise.map(lambda array: array.take(tries, axis=1))


def window(noise: Noise[Array], starts: Sequence[int], shots: int) -> Noise[Array]:
    """Copy `shots` consecutive states from each start, wrapping round, and stack the copies."""

    def copy(array: Array) -> Array:
        nodes, size = array.shape
        out = np.empty((len(starts), nodes, shots), array.dtype)
        for target, start in zip(out, starts, strict=True):
            for done in range(-start, shots, size):
                first, last = max(done, 0), min(done + size, shots)
                target[:, first:last] = array[:, first - done : last - done]
        return out.reshape(-1, shots)

    return noise.map(copy)
