"""The few operations on columns of numbers in which every move is written.

Plain sampling does them at once, on arrays that hold many tries. Splitting records them as a
program instead, through `rare/_assembler.py`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.recursion import _kernels
from gkp_mbqc.gkp.homodyne import SQRT_PI
from gkp_mbqc.gkp.kernels import Bytes, Floats
from gkp_mbqc.gkp.steane import CODEWORDS, SIZE

Column = TypeVar("Column")
"""One number for each node of one level of the code tree: a displacement, a bit or a chance."""
Array: TypeAlias = NDArray[Any]
"""A column for each of many tries. The nodes come first, and the tries last."""

_PLACES = 1 << np.arange(SIZE, dtype=np.uint8)
_CODE = np.array(CODEWORDS, np.uint8) @ _PLACES
_DISTANCES = np.bitwise_count(np.arange(1 << SIZE, dtype=np.uint8)[:, None, None] ^ _CODE)
_IS_CODEWORD = _DISTANCES.min(axis=(1, 2)) == 0
_NEAREST_BIT = _DISTANCES.min(axis=2).argmin(axis=1).astype(np.uint8)


def decode_words(bits: Bytes) -> tuple[Bytes, NDArray[np.bool_]]:
    """For each run of seven rows: the nearest codeword's bit, and whether it is that codeword."""
    words = bits[::SIZE].copy()
    for place in range(1, SIZE):
        words += bits[place::SIZE] * _PLACES[place]
    return _NEAREST_BIT[words], _IS_CODEWORD[words]


def nearest_bits(values: Floats) -> Bytes:
    """The bit of the peak that is nearest to each displacement."""
    peaks = np.rint(values / np.float32(SQRT_PI)).astype(np.int32)
    return np.asarray(peaks & 1, np.uint8)


class Arithmetic(Protocol[Column]):
    """Methods that return nothing change their first argument in place."""

    def copy(self, source: Column) -> Column:
        """A new column with the same numbers."""

    def join(self, parts: Sequence[Column | None]) -> Column:
        """Columns of one length, end to end. None stands for zeros."""

    def add(self, target: Column, source: Column, factor: float | Floats = 1) -> None:
        """Add `factor` times `source`. The factor is one number, or one for each node."""

    def negate(self, target: Column) -> None:
        """Change every sign."""

    def scaled(self, source: Column, factor: float) -> Column:
        """A new column, `factor` times as large."""

    def stretch(self, target: Column, variance: float, excess: Column) -> None:
        """Multiply each number by the root of `variance` plus its own `excess`."""

    def overwrite(self, target: Column, bits: Column, value: float) -> None:
        """Put `value` in each place whose bit is 1."""

    def where(self, bit: Column, source: Column) -> Column:
        """A new column that is `source` if the bit is 1, and otherwise zeros."""

    def opposite(self, bit: Column) -> Column:
        """A new bit that is 1 where this one is 0."""

    def merge(self, target: Column, source: Column) -> None:
        """Add bits modulo 2. For chances, give the chance that just one of two flips happens."""

    def odd(self, columns: Iterable[Column]) -> Column:
        """A new column into which all of these are merged."""
        first, *others = columns
        total = self.copy(first)
        for column in others:
            self.merge(total, column)
        return total

    def total(self, columns: Iterable[Column]) -> Column:
        """The sum of every number in every column."""

    def displace(self, shifts: Column, flips: Column) -> None:
        """Displace by sqrt(pi) the modes under each flipped node."""

    def logical_flip(self, word: Column, *, analog: bool) -> Column:
        """The bit of the codeword nearest to seven bits, or with `analog` to seven shifts."""


class _Arrays(Arithmetic[Array]):
    """Bits are uint8, and all other numbers are float32."""

    def copy(self, source: Array) -> Array:
        return source.copy()

    def join(self, parts: Sequence[Array | None]) -> Array:
        sample = next(part for part in parts if part is not None)
        return np.concatenate([np.zeros_like(sample) if part is None else part for part in parts])

    def add(self, target: Array, source: Array, factor: float | Floats = 1) -> None:
        if isinstance(factor, np.ndarray):
            _kernels.add_scaled(target, factor, 1.0, source)
        elif factor == 1:
            target += source
        elif factor == -1:
            target -= source
        else:
            _kernels.add_scaled(target, np.full(len(target), factor, np.float32), 1.0, source)

    def negate(self, target: Array) -> None:
        np.negative(target, out=target)

    def scaled(self, source: Array, factor: float) -> Array:
        return np.float32(factor) * source

    def stretch(self, target: Array, variance: float, excess: Array) -> None:
        target *= np.sqrt(np.maximum(np.float32(variance) + excess, np.float32(0)))

    def overwrite(self, target: Array, bits: Array, value: float) -> None:
        np.copyto(target, np.float32(value), where=bits.view(np.bool_))

    def where(self, bit: Array, source: Array) -> Array:
        return np.asarray(source * bit)

    def opposite(self, bit: Array) -> Array:
        return bit ^ np.uint8(1)

    def merge(self, target: Array, source: Array) -> None:
        if target.dtype.kind == "u":
            target ^= source
        else:
            _kernels.merge_probabilities(target, source)

    def total(self, columns: Iterable[Array]) -> Array:
        return np.asarray(np.concatenate([*columns]).sum(axis=0))

    def displace(self, shifts: Array, flips: Array) -> None:
        _kernels.add_flips(shifts, flips)

    def logical_flip(self, word: Array, *, analog: bool) -> Array:
        return decode_words(nearest_bits(word) if analog else word)[0]


ARRAYS: Arithmetic[Any] = _Arrays()
