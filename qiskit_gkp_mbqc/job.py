"""A finished run, and its samples as a Qiskit `Result`."""

from __future__ import annotations

import uuid
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, JobStatus, JobV1
from qiskit.result import Result

from gkp_mbqc.simulation.samples import Samples


class GKPMBQCJob(JobV1):  # type: ignore[misc]
    """What `GKPMBQCBackend.run` returns. The work is done by then, so errors come from `run`."""

    _async = False

    def __init__(
        self,
        backend: BackendV2,
        circuits: Sequence[QuantumCircuit],
        samples: Sequence[Samples],
        memory: bool,
        models: Sequence[str | None] | None = None,
    ) -> None:
        super().__init__(backend, str(uuid.uuid4()))
        self._samples = list(samples)
        runs = zip(circuits, samples, models or [None] * len(samples), strict=True)
        self._result = Result.from_dict(
            {
                "backend_name": backend.name,
                "backend_version": backend.backend_version,
                "job_id": self.job_id(),
                "success": True,
                "status": "COMPLETED",
                "results": [_experiment(*run, memory) for run in runs],
            }
        )

    def result(self, timeout: float | None = None) -> Result:
        """Counts and memory as Aer gives them, and in `data` what the run used and met.

        `data()["model"]` says in one line which noise model that was, and is None for an ideal run.
        """
        return self._result

    def samples(self) -> list[Samples]:
        """The core's result for each circuit, with the bits as an array and every readout fault."""
        return list(self._samples)

    def status(self) -> JobStatus:
        """Always `DONE`, since the job has already run."""
        return JobStatus.DONE

    def submit(self) -> None:
        """Does nothing, since the job has already run."""


def _experiment(
    circuit: QuantumCircuit, samples: Samples, model: str | None, memory: bool
) -> dict[str, Any]:
    rows = np.packbits(samples.bits, axis=1, bitorder="little")
    shots = rows.view(f"V{rows.shape[1]}")[:, 0].tolist()
    counts = Counter(shots)
    keys = {row: hex(int.from_bytes(row, "little")) for row in counts}
    report = {
        "resources": samples.resources,
        "engine": samples.engine,
        "model": model,
        "noise": None if samples.noise is None else str(samples.noise),
        "faults": None if samples.faults is None else samples.faults.to_dict(),
    }
    data: dict[str, Any] = {"counts": {keys[row]: n for row, n in counts.items()}, **report}
    # SamplerV2 cannot take bits beyond a circuit's own, and reads no memory as zeros.
    if memory and circuit.num_clbits in (0, samples.pattern.num_clbits):
        data["memory"] = [keys[row] for row in shots]
    if samples.homodyne is not None:
        data["homodyne"] = samples.homodyne
    sizes = list(samples.pattern.registers)
    named = [[register.name, register.size] for register in circuit.cregs if register.size]
    if [size for _, size in named] != sizes:
        named = [[f"c{index}", size] for index, size in enumerate(sizes)]
    header = {
        "name": circuit.name,
        "n_qubits": circuit.num_qubits,
        "creg_sizes": named,
        "memory_slots": samples.pattern.num_clbits,
        "metadata": circuit.metadata,
    }
    return {
        "shots": samples.shots,
        "success": True,
        "status": "DONE",
        "data": data,
        "header": header,
        "metadata": report,
    }
