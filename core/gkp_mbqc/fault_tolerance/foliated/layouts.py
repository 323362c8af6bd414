"""How many blocks of the surface code a circuit takes, in two layouts. Neither is simulated.

A *tile* is the room for one logical qubit, a *step* is d rounds of checks, and a *block* is one
tile for one step. Every constant here is borrowed from a paper on other hardware, and was read at
second hand. Each has a range, which the bill and the failure both carry.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

from gkp_mbqc.fault_tolerance.curves import End
from gkp_mbqc.fault_tolerance.job import LogicalCounts


class Borrowed(NamedTuple):
    """A figure that is not simulated here, with the ends of its range."""

    low: float
    centre: float
    high: float

    def at(self, end: End) -> float:
        """Its low end, its centre or its high end."""
        figure: float = getattr(self, end)
        return figure


T_GATE_IN_TOFFOLIS = Borrowed(0.5, 0.6, 1)
"""One CCZ state and a catalyst make two T states (arXiv:1812.01238), each of which is then used."""
FACTORY_FACTOR = Borrowed(0, 1, 3)
"""On the blocks of a factory, since the error of a state that is injected into this lattice is not
known. The high end allows for one more round of distillation. The low end has none, which may do
for a short run or at high squeezing."""
PI8_STATES_IN_A_TOFFOLI = 15 * 8
"""Those of 15-to-1 and then 8-to-CCZ."""
ARITHMETIC_CNOTS = 20
"""The CNOTs that come with a Toffoli in adders and lookups, at most. Both papers lay those out
together with it. Any further one is billed on its own."""
_UNKNOWN_CNOTS = Borrowed(0, 10, 20)


class Volume(NamedTuple):
    """What a run takes.

    Attributes:
        tiles: Those that are in use at once.
        steps: Those that follow one another.
        kept_tiles: The tiles that must go on with their checks while the rest wait for a decision.
    """

    tiles: int
    steps: int
    kept_tiles: int

    @property
    def blocks(self) -> int:
        """Its tiles times its steps."""
        return self.tiles * self.steps


class Layout(ABC):
    """Turns a circuit's counts into tiles and steps.

    Attributes:
        caveat: What is borrowed, in one sentence for the top of a report.
        account: The whole rule, in sentences.
        switch_stages: The two-way switches whose loss falls on every path.
    """

    caveat: str
    account: str
    switch_stages = Borrowed(0, 0, 0)

    @abstractmethod
    def volume(self, counts: LogicalCounts, end: End) -> Volume:
        """The run, with every borrowed figure at that end. One step more reads the qubits out."""


class IdleQubitsPay(Layout):
    """Every qubit holds its tile in every step, beside a region that does the gates.

    The centre is the layout of arXiv:2505.15917, with no denser storage of idle qubits. The low end
    never waits for a magic state. The high end is the baseline of arXiv:2306.08585, which runs any
    circuit. Gates that can run at once each get a *lane*, which is a region of their own.

    Examples:
        >>> rsa = LogicalCounts(qubits=1400, toffolis=1000, t_gates=0, cnots=10_000, rounds=2001)
        >>> IdleQubitsPay().volume(rsa, End.CENTRE)
        Volume(tiles=1526, steps=2501, kept_tiles=1526)
    """

    caveat = (
        "Borrowed, not simulated: the layout, in which idle qubits pay, and its magic states "
        "(arXiv:2505.15917). The ranges allow for both. Only the failure of a block is sampled."
    )
    account = (
        "Each qubit holds 1 [1, 2] tiles, beside up to 54 for gates and 72 [0, 216] for "
        "factories. A Toffoli takes 2.5 [1, 4] steps with up to 20 CNOTs, a further CNOT 1 [0, 2], "
        "and a T gate 0.6 [0.5, 1] of a Toffoli. Gates that can run at once get regions of their "
        "own. Only the bases of the readouts change, so there are no switches."
    )

    _TILES_A_QUBIT = Borrowed(1, 1, 2)
    _FACTORY_TILES, _WORK_TILES = 72, 54
    _TOFFOLI_STEPS = Borrowed(1, 2.5, 4)
    _FURTHER_CNOT_STEPS = Borrowed(0, 1, 2)

    def volume(self, counts: LogicalCounts, end: End) -> Volume:
        toffolis, (_, further_cnots) = as_toffolis(counts, end), _cnots(counts, end)
        most_lanes = counts.qubits // 3
        if end == End.HIGH:  # Only so many routes can cross a square of tiles at once.
            most_lanes = min(most_lanes, math.isqrt(counts.qubits))
        lanes = max(min((counts.toffolis + counts.t_gates) // counts.rounds, most_lanes), 1)
        tiles = self._TILES_A_QUBIT.at(end) * counts.qubits
        tiles = max(tiles, counts.qubits + min(lanes * self._WORK_TILES, counts.qubits))
        if toffolis:
            tiles += lanes * self._FACTORY_TILES * FACTORY_FACTOR.at(end)
        work = toffolis * self._TOFFOLI_STEPS.at(end)
        work += further_cnots * self._FURTHER_CNOT_STEPS.at(end)
        return Volume(round(tiles), math.ceil(work / lanes) + 1, round(tiles))


class ActiveVolume(Layout):
    """Switches join any tiles, so a gate pays only for its own blocks (arXiv:2211.15465).

    Half of the tiles hold the qubits, and the other half do the gates. With its seven CNOTs, an
    adder's Toffoli then takes the 60 blocks or so of arXiv:2306.08585, and as many of memory.
    However few the qubits are, each half is large enough for one factory.

    The switches' loss is this project's own assumption. A mode leaves its tile through one switch
    and enters through another. The modes on a block's faces pass further stages, for which the
    high end doubles that on every path. Faces that lose far more than the rest are not covered.

    Examples:
        >>> rsa = LogicalCounts(qubits=1400, toffolis=1000, t_gates=0, cnots=10_000, rounds=2001)
        >>> ActiveVolume().volume(rsa, End.CENTRE)
        Volume(tiles=2800, steps=46, kept_tiles=1400)
    """

    caveat = (
        "Borrowed, not simulated: the layout by active volume, and its magic states "
        "(arXiv:2211.15465). Assumed: 2 [1, 4] switches on each path. The ranges allow for these."
    )
    account = (
        "A Toffoli takes 47 [12, 117] blocks with its CCZ state, each of its first 20 CNOTs 1.5 "
        "[1.5, 4], a further CNOT 4 [1.5, 4], and a T gate 0.6 [0.5, 1] of a Toffoli. Memory takes "
        "as many again. One mode of each Bell pair passes the switches, and the other is "
        "attenuated to match."
    )
    switch_stages = Borrowed(1, 2, 4)

    _GATE_BLOCKS, _FACTORY_BLOCKS = 12, 35
    _ARITHMETIC_CNOT_BLOCKS = Borrowed(1.5, 1.5, 4)
    _FURTHER_CNOT_BLOCKS = Borrowed(1.5, 4, 4)

    def volume(self, counts: LogicalCounts, end: End) -> Volume:
        in_arithmetic, further = _cnots(counts, end)
        toffolis, factory = as_toffolis(counts, end), self._FACTORY_BLOCKS * FACTORY_FACTOR.at(end)
        blocks = toffolis * (self._GATE_BLOCKS + factory)
        blocks += in_arithmetic * self._ARITHMETIC_CNOT_BLOCKS.at(end)
        blocks += further * self._FURTHER_CNOT_BLOCKS.at(end)
        half = max(counts.qubits, round(factory) if toffolis else 0)
        return Volume(2 * half, math.ceil(blocks / half) + 1, counts.qubits)


def as_toffolis(counts: LogicalCounts, end: End) -> float:
    """The Toffolis that cost as much as a circuit's Toffolis and T gates."""
    return counts.toffolis + T_GATE_IN_TOFFOLIS.at(end) * counts.t_gates


def _cnots(counts: LogicalCounts, end: End) -> tuple[float, float]:
    """Those that are laid out with the Toffolis, and the rest."""
    cnots = counts.toffolis * _UNKNOWN_CNOTS.at(end) if counts.cnots is None else counts.cnots
    in_arithmetic = min(cnots, ARITHMETIC_CNOTS * counts.toffolis)
    return in_arithmetic, cnots - in_arithmetic
