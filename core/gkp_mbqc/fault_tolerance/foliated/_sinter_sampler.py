"""The classes that sinter asks for. Only this file imports it, and only when it is used."""

from __future__ import annotations

import time
from dataclasses import dataclass

import numpy as np
import sinter

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated.decoder_choice import ChosenDecoder, runnable_decoder
from gkp_mbqc.fault_tolerance.foliated.decoding import Decoder
from gkp_mbqc.fault_tolerance.foliated.exports import Experiment
from gkp_mbqc.fault_tolerance.foliated.sampling import count_failures
from gkp_mbqc.fault_tolerance.foliated.shots import BaseShotSource


@dataclass
class AnalogSampler(sinter.Sampler):  # type: ignore[misc]
    """Samples the block that a task's circuit stands for. With no decoder, it takes the task's."""

    decoder: ChosenDecoder | None

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        if task.postselection_mask is not None or task.postselected_observables_mask is not None:
            raise GKPMBQCError("The analog sampler keeps every shot. Leave out the post-selection.")
        experiment = Experiment.in_circuit(task.circuit)
        decoder = runnable_decoder(self.decoder or experiment.architecture.decoder)
        return _Compiled(experiment.source(), decoder)


@dataclass
class _Compiled(sinter.CompiledSampler):  # type: ignore[misc]
    source: BaseShotSource
    decoder: Decoder

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start, shots = time.monotonic(), max(suggested_shots, 1)
        # Sinter adds up the counts of workers and of runs, so no two may share a seed.
        errors = count_failures(self.source, self.decoder, shots, np.random.default_rng())
        return sinter.AnonTaskStats(shots=shots, errors=errors, seconds=time.monotonic() - start)


Task = sinter.Task
