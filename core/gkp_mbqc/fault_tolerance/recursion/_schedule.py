"""A recipe as operations on rows of displacements, with every gain worked out beforehand."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import xor
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.fault_tolerance.protocols.costs import Item, consumption
from gkp_mbqc.fault_tolerance.protocols.steps import Product, Recipe, Row
from gkp_mbqc.fault_tolerance.recursion._shape import Chance, Shape
from gkp_mbqc.gkp.kernels import Floats
from gkp_mbqc.gkp.steane import SIZE

Covariance: TypeAlias = dict[Row, dict[Row, NDArray[np.float64]]]
Entry: TypeAlias = tuple[Row, Row]
"""A place in a covariance, with the lower row first."""
Terms: TypeAlias = tuple[tuple[Entry, Floats], ...]
"""A sum of excesses, each with its weight by mode. See `_own_variances.py`."""


class Draw(NamedTuple):
    """Fill `rows` with `copies` states of a lower stage, side by side."""

    product: Product
    rows: tuple[Row, ...]
    copies: int


class Add(NamedTuple):
    """A shear: `target` takes on the errors of `source`, with a sign."""

    target: Row
    source: Row
    sign: int


class Steer(NamedTuple):
    """Make `adds` where the readout of `row` asked for them, or with `undoes` where it did not.

    Where it asked wrongly, the row `mended` is flipped. Where it acts, each of `adds` takes an
    ancilla whose standard deviation is `ancilla` times a source's.
    """

    row: Row
    adds: tuple[Add, ...]
    undoes: bool
    mended: Row | None
    ancilla: float = 0.0


class Fourier(NamedTuple):
    """H: (q, p) becomes (p, -q)."""

    wire: int


class Drop(NamedTuple):
    """Forget a row, which is lost when the other row of its wire is read."""

    row: Row


class Blur(NamedTuple):
    """Displace each mode of `row` at random, by `deviation` times a source's standard deviation.

    A `partner` row is displaced by the same random numbers, with its own signed deviation.
    """

    row: Row
    deviation: float
    partner: Row | None = None
    partner_deviation: float = 0.0


class Reshape(NamedTuple):
    """Give a fresh wire's modes these mean `variances` in q and p, and each state its own."""

    wire: int
    variances: tuple[float, float]
    shape: Shape


class Spoil(NamedTuple):
    """Turn each fresh |pi/8> of a wire into the orthogonal state, by chance."""

    wire: int
    chance: Chance


class Hold(NamedTuple):
    """Work out one more excess from those that are held."""

    entry: Entry
    terms: Terms


class Forget(NamedTuple):
    """Drop excesses that no later move needs."""

    entries: tuple[Entry, ...]


class Dephase(NamedTuple):
    """Add to a fresh wire's modes the noise of a random phase, with these `variances` in q and p.

    A mode's q gains its angle times its p, and the other way round. Each factor is Gaussian, so
    the product has longer tails than a Gaussian of the same variance.
    """

    wire: int
    variances: tuple[float, float]


class Read(NamedTuple):
    """Decode `row`, subtract each gain times its deviation, and pass on a wrong bit to `flips`.

    Post-selecting on it says nothing about any row outside `linked`. Where each state has its own
    variance, `variance` is the mean, and `terms` add up to each shot's excess over it.
    """

    row: Row
    variance: Floats
    gains: tuple[tuple[Row, Floats], ...]
    flips: tuple[Row, ...]
    linked: frozenset[Row]
    terms: Terms = ()


Move: TypeAlias = (
    Draw | Add | Steer | Fourier | Drop | Blur | Reshape | Spoil | Dephase | Read | Hold | Forget
)


class State(NamedTuple):
    """What a stage makes, by its own row numbers. Its sectors of rows have independent errors.

    `varying` are the entries of its covariance that differ from state to state.
    """

    covariance: Covariance
    sectors: frozenset[frozenset[Row]]
    varying: tuple[Entry, ...] = ()


@dataclass(frozen=True, eq=False)
class Schedule:
    """Everything about a stage that is the same in every shot.

    A fault is a logical flip of a decoded unit: one for each `Read`, and one for each row that a
    `Draw` brings in with units of its own. Faults are numbered in order, and a set of them is a bit
    mask.

    Attributes:
        recipe: The stage's steps, with each correction written out.
        outputs: For each row of the state that is made, the rows that it is joined from.
        faults: The faults that flip each row, or its bit if it is read.
        output_terms: For each of the state's `varying` entries, the terms of each part in turn.
    """

    recipe: Recipe
    moves: tuple[Move, ...]
    outputs: tuple[tuple[Row, ...], ...]
    state: State
    faults: dict[Row, int]
    output_terms: dict[Entry, tuple[Terms, ...]] = field(default_factory=dict)

    @property
    def modes(self) -> int:
        """The modes in each row."""
        return int(self.recipe.copies * SIZE**self.recipe.depth)

    @cached_property
    def used(self) -> Counter[Item]:
        """What one try takes."""
        return consumption(self.recipe)

    @property
    def check_faults(self) -> list[int]:
        """For each check, the faults that break it."""
        return [reduce(xor, map(self.faults.__getitem__, rows)) for rows in self.recipe.checks]
