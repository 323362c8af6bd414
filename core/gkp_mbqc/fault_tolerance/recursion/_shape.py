"""How a machine's GKP states differ from states of one squeezing, in the units of a schedule."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.noise import VACUUM_VARIANCE, log_spread, source_variance, states_differ
from gkp_mbqc.machine.squeezing import db_to_variance


class Chance(NamedTuple):
    """An event that happens where a standard normal number exceeds `sigmas`.

    Splitting starts with more noise than the machine has, and asks instead whether sigma times the
    number exceeds `distance`. The event is then common where a chain starts, and grows rare along
    with the misreads, so the chain does not lose sight of it.
    """

    probability: float
    sigmas: float
    distance: float

    @staticmethod
    def of(probability: float, variance: float) -> Chance | None:
        """That of a machine whose sources have this variance, or None if it never happens."""
        if not probability:
            return None
        sigmas = -NormalDist().inv_cdf(probability)
        return Chance(probability, sigmas, sigmas * math.sqrt(variance))


class Shape(NamedTuple):
    """Variances are in units of that of a source with the mean squeezing in both quadratures.

    Attributes:
        own: The share of that unit which is the state's own, before loss and phase noise.
        skew: A |+> has the own variances `own / skew` in q, and `own * skew` in p.
        spread: The standard deviation of the logarithm of a state's own variance.
        empty: That no herald fired.
        vacuum: The own variance of what the source then hands on.
        magic_fault: That a |pi/8> is the orthogonal state.
    """

    own: float = 1.0
    skew: float = 1.0
    spread: float = 0.0
    empty: Chance | None = None
    vacuum: float = 0.0
    magic_fault: Chance | None = None

    @staticmethod
    def of(machine: Machine, squeezing_db: float) -> Shape:
        """That of a machine's sources at one squeezing."""
        if not machine.source_parts:
            return PLAIN
        unit = source_variance(machine, squeezing_db)
        empty = Chance.of(machine.multiplexer.empty, unit)
        return Shape(
            own=float(db_to_variance(squeezing_db)) / unit,
            skew=10 ** (machine.asymmetry_db / 20),
            spread=log_spread(machine),
            empty=empty,
            vacuum=VACUUM_VARIANCE / unit if empty else 0.0,
            magic_fault=Chance.of(machine.magic_fault, unit),
        )

    @property
    def states_differ(self) -> bool:
        """Whether each state has a variance of its own."""
        return bool(self.spread or self.empty)

    @property
    def own_variances(self) -> tuple[float, float]:
        """The mean own variances of the q and the p of a heralded |+>."""
        return self.own / self.skew, self.own * self.skew

    def phase_variances(self, phase: float) -> tuple[float, float]:
        """What phase noise adds to each, if it is that share of the unit. The better gains more."""
        return phase * self.skew, phase / self.skew

    def gaussian_variances(self, phase: float) -> tuple[float, float]:
        """Their mean variances with the source's loss, which is all but the phase noise."""
        own_q, own_p = self.own_variances
        return 1 - phase + (own_q - self.own), 1 - phase + (own_p - self.own)


PLAIN = Shape()


def bar_to_single_states(protocol: Protocol) -> str | None:
    """What keeps its Monte Carlo from following each state, in words, or None if nothing does."""
    if protocol.detection:
        return "detection"
    return None if protocol.model == "exact" else f"the {protocol.model} model"


def check_shape(protocol: Protocol, machine: Machine) -> None:
    """Refuse states that differ, if the protocol's Monte Carlo cannot follow each of them."""
    if states_differ(machine) and (bar := bar_to_single_states(protocol)):
        part = "spread_db" if machine.spread_db else "herald_probability"
        raise GKPMBQCError(
            f"{protocol.label} cannot take a source with {part}, which gives each state its own "
            f"variance. It uses {bar}, whose Monte Carlo does not follow single states. Use "
            "practical, or another protocol with model=exact and detection=False."
        )
