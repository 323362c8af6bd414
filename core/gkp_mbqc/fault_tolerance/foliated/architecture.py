"""A foliated code, as sweeps, calibration and estimates see it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import log10
from typing import Any, ClassVar, Self

import numpy as np

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.architecture import Architecture, Runs, Task
from gkp_mbqc.fault_tolerance.foliated.codes import MAX_DISTANCE, surface_code
from gkp_mbqc.fault_tolerance.foliated.decoding import Decoder
from gkp_mbqc.fault_tolerance.foliated.foliation import USUAL_LEGS, Foliation, check_min_legs
from gkp_mbqc.fault_tolerance.foliated.matching import Matching
from gkp_mbqc.fault_tolerance.foliated.noise import NOT_APPLICABLE, UNUSED_PARTS
from gkp_mbqc.fault_tolerance.foliated.sampling import count_failures
from gkp_mbqc.fault_tolerance.foliated.shots import ShotSource
from gkp_mbqc.fault_tolerance.measurements import Measurements
from gkp_mbqc.fault_tolerance.model import Model
from gkp_mbqc.fault_tolerance.results import LevelResult
from gkp_mbqc.gkp.spiders import GAUSSIAN_PHASE
from gkp_mbqc.machine.machine import Machine

_NODES_IN_A_REPEAT = 4_000_000


@dataclass(frozen=True)
class Foliated(Architecture):
    """The surface code, foliated in time on Bell pairs and spiders. This is the RHG lattice.

    A trial is a block of d rounds at distance d, and it fails on either kind of logical error.

    Attributes:
        min_legs: The fewest modes in a spider. With 3, those on the borders have no spare leg.

    Examples:
        >>> Foliated().block(3).num_nodes
        114
    """

    kind = "foliated"
    presets = ("surface",)
    size_name = "distance"
    sizes = range(3, MAX_DISTANCE + 1)
    tests: ClassVar = {"gate": "a block of d rounds"}
    lacks = UNUSED_PARTS
    state_name = "Qunaughts"

    min_legs: int = USUAL_LEGS

    def __post_init__(self) -> None:
        object.__setattr__(self, "min_legs", check_min_legs(self.min_legs))

    @classmethod
    def named(cls, label: str) -> Self:
        settings: dict[str, Any] = {}
        for change in label.split(",")[1:]:
            name, _, value = (part.strip() for part in change.partition("="))
            if name != "min_legs":
                raise GKPMBQCError(
                    f"surface has no option {name!r}, and no factories, inline gates or levels. "
                    "Leave it out, or choose the protocol that it belongs to."
                )
            settings[name] = int(value) if value.isdecimal() else value
        return cls(**settings)

    @property
    def label(self) -> str:
        return "surface" if self.min_legs == USUAL_LEGS else f"surface,min_legs={self.min_legs}"

    def block(self, size: int) -> Foliation:
        """The block that one trial at this distance runs."""
        return _surface_block(self.check_size(size), self.min_legs)

    def decoder_for(self, block: Foliation) -> Decoder:
        """The decoder of its trials."""
        return Matching()

    @property
    def usual_sizes(self) -> tuple[int, ...]:
        return (3, 5, 7)

    def usual_shots(self, task: Task) -> int:
        return 16 * max(_NODES_IN_A_REPEAT // self.block(task.size).num_nodes // 16, 1)

    def sample(
        self, task: Task, squeezing_db: float, shots: int, rng: np.random.Generator
    ) -> LevelResult:
        block = self.block(task.size)
        source = ShotSource.on(block, task.machine, squeezing_db)
        return LevelResult(
            task.size,
            shots,
            count_failures(source, self.decoder_for(block), shots, rng),
            log10_states=log10(block.num_states),
            log10_readouts=log10(block.num_states),
            simulated_readouts=shots * block.num_states,
        )

    def measure(self, runs: Runs, preset: tuple[Self, Measurements] | None) -> Measurements:
        raise GKPMBQCError(f"{self.label} has no tables. Sweep it with the threshold command.")

    def extend(self, own: Measurements, family: Sequence[tuple[Self, Measurements]]) -> Model:
        raise GKPMBQCError(f"{self.label} has no tables. Sweep it with the threshold command.")

    def modes_per_vertex(self, size: int) -> int:
        return self.block(size).num_states

    def machine_notes(self, machine: Machine) -> list[str]:
        optics = machine.optics
        notes = [] if self.parts_in(optics).optics == optics else [NOT_APPLICABLE]
        return [*notes, GAUSSIAN_PHASE] if machine.phase_noise else notes


@lru_cache(maxsize=8)
def _surface_block(distance: int, min_legs: int) -> Foliation:
    return Foliation(surface_code(distance), distance, min_legs)
