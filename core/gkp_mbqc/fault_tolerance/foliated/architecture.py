"""A foliated code, as sweeps, calibration and estimates see it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from math import log10
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.architecture import Architecture, Runs, Task
from gkp_mbqc.fault_tolerance.foliated import campaign, rare
from gkp_mbqc.fault_tolerance.foliated.codes import MAX_DISTANCE, surface_code
from gkp_mbqc.fault_tolerance.foliated.decoder_choice import (
    MATCHING,
    DecoderLike,
    choose_decoder,
    decoder_name,
    runnable_decoder,
    stored_decoder,
)
from gkp_mbqc.fault_tolerance.foliated.foliation import USUAL_LEGS, Foliation, check_min_legs
from gkp_mbqc.fault_tolerance.foliated.layouts import IdleQubitsPay, Layout
from gkp_mbqc.fault_tolerance.foliated.model import SurfaceModel, block_states
from gkp_mbqc.fault_tolerance.foliated.noise import NOT_APPLICABLE
from gkp_mbqc.fault_tolerance.foliated.rates import DISTANCES
from gkp_mbqc.fault_tolerance.foliated.sampling import batch_bytes, batch_shots, count_failures
from gkp_mbqc.fault_tolerance.foliated.uneven_shots import shot_source
from gkp_mbqc.fault_tolerance.measurements import Measurements
from gkp_mbqc.fault_tolerance.model import Model
from gkp_mbqc.fault_tolerance.results import LevelResult, Split
from gkp_mbqc.gkp.spiders import GAUSSIAN_PHASE, UNUSED_PARTS
from gkp_mbqc.machine.machine import SOURCE_PARTS, Machine

_NODES_IN_A_REPEAT = 4_000_000
_INTERPRETER_BYTES = 300 << 20


@dataclass(frozen=True)
class Foliated(Architecture):
    """The surface code, foliated in time on Bell pairs and spiders. This is the RHG lattice.

    A trial is a block of d rounds at distance d, and it fails on either kind of logical error.
    Its bills are for the layout in which idle qubits pay.

    Attributes:
        min_legs: The fewest modes in a spider. With 3, those on the borders have no spare leg.
        decoder: `matching`, `bplsd` or `bposd`, of which the last two need the `ldpc` package. Or
            your own: a `Decoder`, its `prepare` function alone, or `module:name` for either. It is
            copied as it is now, and results name it with a checksum of its code and attributes.

    Examples:
        >>> Foliated().block(3).num_nodes
        114
    """

    kind = "foliated"
    presets: ClassVar[tuple[str, ...]] = ("surface",)
    size_name = "distance"
    sizes = range(3, DISTANCES[-1] + 1)
    tests: ClassVar = {"gate": "a block of d rounds"}
    lacks: ClassVar[tuple[str, ...]] = UNUSED_PARTS
    source_parts = SOURCE_PARTS
    state_name = "Qunaughts"
    shipped_tables: ClassVar[Path | None] = Path(__file__).with_name("shipped.json")
    layout: ClassVar[Layout] = IdleQubitsPay()

    min_legs: int = USUAL_LEGS
    decoder: DecoderLike = MATCHING

    def __post_init__(self) -> None:
        object.__setattr__(self, "min_legs", check_min_legs(self.min_legs))
        object.__setattr__(self, "decoder", choose_decoder(self.decoder))

    @classmethod
    def named(cls, label: str) -> Self:
        settings: dict[str, Any] = {}
        for change in label.split(",")[1:]:
            name, _, value = (part.strip() for part in change.partition("="))
            if name not in ("min_legs", "decoder"):
                raise GKPMBQCError(
                    f"{cls.presets[0]} has no option {name!r}, and no factories, inline gates or "
                    "levels. Leave it out, or choose the protocol that it belongs to."
                )
            settings[name] = int(value) if name == "min_legs" and value.isdecimal() else value
        return cls.from_dict(settings)

    @property
    def label(self) -> str:
        return ",".join([self.presets[0], *self._changes])

    @property
    def _changes(self) -> list[str]:
        """The settings that differ from the preset's, as its label gives them."""
        changes = [] if self.min_legs == USUAL_LEGS else [f"min_legs={self.min_legs}"]
        if self.decoder != MATCHING:
            changes.append(f"decoder={decoder_name(self.decoder)}")
        return changes

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"decoder": decoder_name(self.decoder)}

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Self:
        return cls(**{**settings, "decoder": stored_decoder(settings.get("decoder", MATCHING))})

    def with_decoder(self, decoder: DecoderLike) -> Self:
        """The same code, decoded in another way."""
        return replace(self, decoder=decoder)

    @property
    def _is_tabulated(self) -> bool:
        """Whether it is the surface code under matching, which rare rates and bills are for."""
        return self.decoder == MATCHING

    def block(self, size: int) -> Foliation:
        """The block that one trial at this distance runs."""
        if (distance := self.check_size(size)) > MAX_DISTANCE:
            raise LimitError(
                f"A block can be simulated up to distance {MAX_DISTANCE}, not {distance}. Use a "
                "smaller one. Estimates extrapolate to the larger ones."
            )
        return _surface_block(distance, self.min_legs)

    @property
    def usual_sizes(self) -> tuple[int, ...]:
        return (3, 5, 7)

    def usual_shots(self, task: Task) -> int:
        runnable_decoder(self.decoder)  # A sweep asks this first, so it learns now what is missing.
        return batch_shots(self.block(task.size), _NODES_IN_A_REPEAT)

    def worker_bytes(self, size: int) -> int:
        return _INTERPRETER_BYTES + batch_bytes(self.block(size))

    def sample(
        self, task: Task, squeezing_db: float, shots: int, rng: np.random.Generator
    ) -> LevelResult:
        block = self.block(task.size)
        source = shot_source(block, task.machine, squeezing_db)
        return LevelResult(
            task.size,
            shots,
            count_failures(source, runnable_decoder(self.decoder), shots, rng),
            log10_states=log10(block.num_states),
            log10_readouts=log10(block.num_states),
            simulated_readouts=shots * block.num_states,
        )

    def rare_population(self, task: Task, asked: int | None) -> int:
        self.check_tabulated()
        return rare.check_population(self.block(task.size), task.machine, asked)

    def sample_rare(
        self,
        task: Task,
        squeezings_db: Sequence[float],
        population: int,
        seed: np.random.SeedSequence,
    ) -> list[tuple[Split, LevelResult]]:
        block = self.block(task.size)
        states = log10(block.num_states)
        costs = LevelResult(task.size, 0, 0, log10_states=states, log10_readouts=states)
        splits = rare.run_chain(block, task.machine, squeezings_db, population, seed)
        return [(split, costs) for split in splits]

    def measure(self, runs: Runs, preset: tuple[Self, Measurements] | None) -> Measurements:
        self._check_billed()
        return campaign.measure(runs)

    def extend(self, own: Measurements, family: Sequence[tuple[Self, Measurements]]) -> Model:
        self._check_billed()
        return SurfaceModel(self.layout, own)

    def modes_per_vertex(self, size: int) -> int:
        return block_states(size)

    def check_runs_patterns(self) -> None:
        raise GKPMBQCError(
            f"{self.label} cannot run a circuit: it builds no resource state, and only its blocks "
            "are simulated. Estimate the circuit with it, or run it with passive or practical."
        )

    def machine_notes(self, machine: Machine) -> list[str]:
        optics = machine.optics
        applicable = self.parts_in(optics).replace(delay_loss=0).optics
        notes = [] if applicable == optics else [NOT_APPLICABLE]
        return [*notes, GAUSSIAN_PHASE] if machine.phase_noise else notes

    def _check_billed(self) -> None:
        self.check_tabulated()
        if self.min_legs != USUAL_LEGS:
            raise GKPMBQCError(
                f"{self.label} has no tables and no bill. A layout moves the borders of its "
                "tiles, so every spider needs four legs. Leave out min_legs."
            )

    def check_tabulated(self) -> None:
        if not self._is_tabulated:
            raise GKPMBQCError(
                f"{self.label} has no method for rare failures, no tables and no bill. Those are "
                "for the surface code under matching. Sample it plainly, with gkp-mbqc threshold."
            )


@lru_cache(maxsize=8)
def _surface_block(distance: int, min_legs: int) -> Foliation:
    return Foliation(surface_code(distance), distance, min_legs)
