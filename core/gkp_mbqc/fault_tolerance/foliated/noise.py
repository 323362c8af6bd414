"""What a `Machine` does to the spiders of a foliated code.

A path has a source, the beam splitter of its Bell pair, those of its spider, one wait and a
detector. Loss commutes with a spider only if it is the same on all its inputs, so every path into
a spider is attenuated to match the worst. No mode waits for a decision.
"""

from __future__ import annotations

from typing import NamedTuple

from gkp_mbqc.gkp.spiders import path_transmission, port_variance, splitters_on_a_path
from gkp_mbqc.gkp.uneven import check_even
from gkp_mbqc.machine.machine import Machine

NOT_APPLICABLE = (
    "Past the sources, switch loss, banks, ancillas, amplifiers and delay loss do not apply: a "
    "foliated code has no such parts, and none of its modes waits for a decision."
)


class SpiderNoise(NamedTuple):
    """The variance of each mode of a spider, once its path's loss is scaled out.

    Attributes:
        p: In the quadrature whose sum is read. The sum of k modes has k times this.
        q: In the quadrature whose differences are read.
    """

    p: float
    q: float

    @classmethod
    def of(cls, machine: Machine, squeezing_db: float, legs: int) -> SpiderNoise:
        """That of a spider with so many legs, if the source's states are even."""
        check_even(machine, "Noise that is the same in every spider", "Sample it in a sweep.")
        variance = port_variance(machine, squeezing_db, spider_transmission(machine, legs))
        return cls(variance, variance)


def spider_transmission(machine: Machine, legs: int) -> float:
    """That of each path into a spider with so many legs. It loses `wait_loss` once."""
    return path_transmission(machine, splitters_on_a_path(legs)) * (1 - machine.wait_loss)
