"""The noise that each part of a machine adds, in the units in which schedules are worked out."""

from __future__ import annotations

import math
from typing import NamedTuple

from gkp_mbqc.fault_tolerance.recursion._shape import PLAIN, Shape
from gkp_mbqc.machine.hardware import Hardware
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.noise import (
    ancilla_variance,
    mean_phase_variance,
    source_variance,
    wait_variance,
)


class Losses(NamedTuple):
    """The variance that one pass through each part adds, in units of a source's variance.

    Attributes:
        switch: That of a whole switch, with all its stages.
        wait: What a vertex of the resource gains while its wire waits.
        ancilla: The variance of the squeezed ancillas that drive the inline gates.
        phase: The share of a source's own variance that comes from phase noise.
        shape: How the source's states differ from states that all have that variance.
    """

    gate: float = 0.0
    switch: float = 0.0
    delay: float = 0.0
    detector: float = 0.0
    wait: float = 0.0
    ancilla: float = 0.0
    phase: float = 0.0
    shape: Shape = PLAIN

    @classmethod
    def of(cls, hardware: Machine | Hardware, squeezing_db: float) -> Losses:
        """Those of a whole machine, or of its losses alone, at one squeezing."""
        machine = Machine.with_hardware(hardware) if isinstance(hardware, Hardware) else hardware
        added, unit = machine.hardware.added_variance, source_variance(machine, squeezing_db)
        return cls(
            gate=added("gate") / unit,
            switch=machine.switch_stages * added("switch") / unit,
            delay=added("delay") / unit,
            detector=added("detector") / unit,
            wait=wait_variance(machine) / unit,
            ancilla=ancilla_variance(machine) / unit,
            phase=mean_phase_variance(machine, squeezing_db) / unit,
            shape=Shape.of(machine, squeezing_db),
        )

    @property
    def excess_db(self) -> float:
        """About how far all this may raise the squeezing at which failures begin to be rare."""
        *variances, shape = self
        return 10 * math.log10((1 + sum(variances)) * max(shape.skew, 1 / shape.skew))


NO_LOSSES = Losses()
