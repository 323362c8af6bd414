"""What every batch of a run shares."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from gkp_mbqc.fault_tolerance.protocols.banks import check_bank
from gkp_mbqc.fault_tolerance.protocols.protocol import Protocol
from gkp_mbqc.fault_tolerance.protocols.steps import Row
from gkp_mbqc.fault_tolerance.recursion._arithmetic import Array
from gkp_mbqc.fault_tolerance.recursion._loss import NO_LOSSES, Losses
from gkp_mbqc.fault_tolerance.recursion._noise import Noise
from gkp_mbqc.fault_tolerance.recursion._schedule import Move
from gkp_mbqc.fault_tolerance.recursion._shape import check_shape
from gkp_mbqc.gkp.kernels import Floats, decoder_scratch
from gkp_mbqc.machine.hardware import Hardware
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.noise import source_variance

Disturbance: TypeAlias = Callable[[Move, dict[Row, Noise[Array]], np.random.Generator], None]
"""A kind of noise that the decoder does not know of. It may change the rows before each move."""


@dataclass(frozen=True)
class Setting:
    """A protocol on a machine, at one squeezing.

    Attributes:
        variance: Of a source's displacements, with the source's own loss and phase noise.
        scratch: The decoder's working memory.
        shortcuts: Whether post-selection uses weights and resampling, or plain rejection.
        losses: The noise of every other part, in units of `variance`.
        bank_size: The tries that a factory picks from. None ranks a whole batch at once.
    """

    protocol: Protocol
    variance: float
    scratch: Floats
    shortcuts: bool = True
    disturbances: tuple[Disturbance, ...] = ()
    losses: Losses = NO_LOSSES
    bank_size: int | None = None

    @classmethod
    def of(
        cls, protocol: Protocol, squeezing_db: float, hardware: Machine | Hardware, top: int
    ) -> Setting:
        """The setting for levels up to `top`, on a whole machine or on its losses alone."""
        machine = Machine.with_hardware(hardware) if isinstance(hardware, Hardware) else hardware
        check_bank(protocol, machine.bank_size)
        check_shape(protocol, machine)
        return cls(
            protocol,
            source_variance(machine, squeezing_db),
            decoder_scratch(top),
            losses=Losses.of(machine, squeezing_db),
            bank_size=machine.bank_size,
        )
