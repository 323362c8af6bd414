"""The surface code in the layout by active volume, as a protocol of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from gkp_mbqc.fault_tolerance.architecture import Task
from gkp_mbqc.fault_tolerance.foliated.architecture import Foliated
from gkp_mbqc.fault_tolerance.foliated.layouts import ActiveVolume
from gkp_mbqc.fault_tolerance.results import LevelResult, Split
from gkp_mbqc.machine.machine import Machine


@dataclass(frozen=True)
class SurfaceActive(Foliated):
    """The same block as `surface`, with switches on every path so that idle qubits pay less.

    Examples:
        >>> SurfaceActive().label, SurfaceActive().measured_as.label
        ('surface_active', 'surface')
    """

    kind = "foliated_active"
    presets = ("surface_active",)
    lacks = tuple(part for part in Foliated.lacks if part != "switch_loss")
    layout = ActiveVolume()

    @property
    def measured_as(self) -> Foliated:
        return Foliated(**{field.name: getattr(self, field.name) for field in fields(self)})

    def sample(
        self, task: Task, squeezing_db: float, shots: int, rng: np.random.Generator
    ) -> LevelResult:
        return super().sample(self._through_switches(task), squeezing_db, shots, rng)

    def sample_rare(
        self,
        task: Task,
        squeezings_db: Sequence[float],
        population: int,
        seed: np.random.SeedSequence,
    ) -> list[tuple[Split, LevelResult]]:
        return super().sample_rare(self._through_switches(task), squeezings_db, population, seed)

    def machine_notes(self, machine: Machine) -> list[str]:
        notes = self.measured_as.machine_notes(machine.replace(switch_loss=0))
        if machine.switch_loss:
            stages = self.layout.switch_stages.centre
            return [f"Every path is assumed to pass {stages:g} switches.", *notes]
        return notes

    def _through_switches(self, task: Task) -> Task:
        """A wait and a switch both lose light once, on every path."""
        machine = task.machine
        switches = (1 - machine.switch_loss) ** self.layout.switch_stages.centre
        lost = 1 - (1 - machine.wait_loss) * switches
        return task._replace(machine=machine.replace(wait_loss=lost))
