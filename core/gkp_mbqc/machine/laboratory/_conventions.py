"""The lattices and units in which laboratories give a GKP state, and which of them fit a comb."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from gkp_mbqc.machine.laboratory._combs import Comb

USUAL_HBARS = (1.0, 2.0, 0.5)
LEAST_SCALE, MOST_SCALE = 0.8, 1.12
"""A comb fits a lattice if its spacing is this many times the lattice's. Loss shrinks it, and the
next convention is a factor of sqrt(2) away."""


class Convention(NamedTuple):
    """A lattice, and units in which the vacuum has the variance hbar / 2."""

    hbar: float = 1.0
    qunaught: bool = False

    @property
    def natural_spacing(self) -> float:
        """The lattice's spacing where hbar is 1."""
        return math.sqrt(2 * math.pi if self.qunaught else math.pi)

    @property
    def spacing(self) -> float:
        return self.natural_spacing * math.sqrt(self.hbar)

    def steps(self, comb: Comb, least_scale: float = LEAST_SCALE) -> int:
        """The lattice's steps from one of the comb's peaks to the next, or 0 if it does not fit.

        They are 2 in the quadrature in which a qubit has a definite bit.
        """
        for steps in (1,) if self.qunaught else (1, 2):
            if least_scale <= comb.period / (steps * self.spacing) <= MOST_SCALE:
                return steps
        return 0

    def fits(self, combs: Collection[Comb], least_scale: float = LEAST_SCALE) -> bool:
        """Whether one state on this lattice could give these combs, one for each quadrature."""
        steps = [self.steps(comb, least_scale) for comb in combs]
        # No qubit has a definite bit in both: the squares of its <Z> and <X> add up to 1 at most.
        bloch = sum(comb.contrast**2 for comb, n in zip(combs, steps, strict=True) if n == 2)
        return all(steps) and bloch < 1.5

    def __str__(self) -> str:
        return f"a {'qunaught' if self.qunaught else 'qubit'} with hbar = {self.hbar:g}"

    @property
    def arguments(self) -> str:
        """How to state it, in Python and to the command."""
        if self.qunaught:
            return f"hbar={self.hbar:g}, qunaught=True (--hbar {self.hbar:g} --qunaught)"
        return f"hbar={self.hbar:g} (--hbar {self.hbar:g})"


def fitting_conventions(combs: Collection[Comb]) -> list[Convention]:
    """The usual conventions that fit. A qunaught can look just like a qubit with twice the hbar."""
    usual = (Convention(hbar, qunaught) for qunaught in (False, True) for hbar in USUAL_HBARS)
    return [convention for convention in usual if convention.fits(combs)]
