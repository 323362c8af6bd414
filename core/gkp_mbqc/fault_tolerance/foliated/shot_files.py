"""Files of analog shots, on which a decoder can be trained or judged without this package."""

from __future__ import annotations

import json
import os
import secrets
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gkp_mbqc._checks import check_integer, check_progress
from gkp_mbqc._files import PathLike, atomic_writer
from gkp_mbqc._numpy_files import DAMAGE_ERRORS, Archive
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.foliated.codes import Bits
from gkp_mbqc.fault_tolerance.foliated.exports import Experiment
from gkp_mbqc.fault_tolerance.foliated.foliation import parities
from gkp_mbqc.fault_tolerance.foliated.sampling import batch_shots
from gkp_mbqc.fault_tolerance.registry import ProtocolLike
from gkp_mbqc.machine.files import MachineLike
from gkp_mbqc.machine.source import GKPSource

FORMAT, VERSION = "gkp-mbqc-shots", 1
MAX_BYTES = 1 << 30
_MATRIX_BYTES = 1 << 28  # What a file may hold beside its shots.


class AnalogShots(NamedTuple):
    """Shots of one block. Its nodes, detectors and observables are those of its Stim circuit.

    Attributes:
        syndromes: For each shot, which detectors are odd.
        weights: For each shot, the log odds that each node is right.
        observable_flips: For each shot, which observables are wrong. A decoder must predict this.
        detectors: A sparse array with a row for each detector and a column for each node.
        observables: The same, with a row for each observable.
        settings: The protocol, distance, squeezing, machine and seed that they were drawn with.
    """

    syndromes: NDArray[np.bool_]
    weights: NDArray[np.float32]
    observable_flips: NDArray[np.bool_]
    detectors: Bits
    observables: Bits
    settings: Mapping[str, Any]

    def save(self, path: PathLike) -> None:
        """Write them, atomically, as an `.npz` file that `numpy.load` opens."""
        header = json.dumps({"format": FORMAT, "version": VERSION, **self.settings})
        with atomic_writer(path) as stream:
            np.savez(
                stream,
                header=header,
                syndromes=self.syndromes,
                weights=self.weights,
                observable_flips=self.observable_flips,
                detectors=np.array(self.detectors.nonzero(), np.int32),
                observables=np.array(self.observables.nonzero(), np.int32),
            )


def analog_shots(
    protocol: ProtocolLike,
    squeezing_db: float | GKPSource | None = None,
    distance: int | None = None,
    *,
    shots: int,
    machine: MachineLike = None,
    seed: int | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> AnalogShots:
    """Draw shots of one block, with each node's analog weight. See `stim_circuit` for the rest.

    Args:
        shots: How many. Each takes about 4.3 bytes for each node.
        seed: An integer. None takes a fresh one, which the `settings` then hold.
        progress: Called now and then with the shots done and the total.

    Raises:
        LimitError: If they would take more than 1 GiB.

    Examples:
        >>> analog_shots("surface", 11, distance=3, shots=10).weights.shape
        (10, 114)
    """
    experiment = Experiment.of(protocol, squeezing_db, distance, machine)
    shots, block = check_integer("shots", shots, 1), experiment.block
    seed = secrets.randbits(48) if seed is None else check_integer("seed", seed)
    check_progress(progress, "the shots done and the total")
    detectors = sparse.block_diag([half.detectors for half in block.halves], format="csr")
    observables = sparse.block_diag([half.observables for half in block.halves], format="csr")
    most = MAX_BYTES // (4 * block.num_nodes + detectors.shape[0] + observables.shape[0])
    if shots > most:
        raise LimitError(
            f"{shots:,} shots of this block are past the limit of {MAX_BYTES >> 30} GiB. Draw at "
            f"most {most:,} at a time, each time with another seed."
        )
    drawn = AnalogShots(
        np.empty((shots, detectors.shape[0]), bool),
        np.empty((shots, block.num_nodes), np.float32),
        np.empty((shots, observables.shape[0]), bool),
        detectors,
        observables,
        experiment.to_dict() | {"seed": seed},
    )
    source, rng, batch = experiment.source(), np.random.default_rng(seed), batch_shots(block)
    for first in range(0, shots, batch):
        rows = slice(first, min(first + batch, shots))
        some = source.draw(rows.stop - first, rng)
        drawn.syndromes[rows], drawn.weights[rows] = parities(detectors, some.flips), some.weights
        drawn.observable_flips[rows] = parities(observables, some.flips)
        if progress:
            progress(rows.stop, shots)
    return drawn


def read_shots(path: PathLike) -> AnalogShots:
    """The shots in a file from `AnalogShots.save` or `gkp-mbqc export`.

    Raises:
        GKPMBQCError: If the file is missing, damaged, of another kind or from a later release.
    """
    name = os.fspath(path)
    try:
        with open(path, "rb") as stream:
            arrays = Archive(name, stream)
            if arrays.unpacked_bytes > MAX_BYTES + _MATRIX_BYTES:
                raise LimitError(f"{name} is past the limit of {MAX_BYTES >> 30} GiB. Split it.")
            return _from_arrays(arrays, name)
    except GKPMBQCError:
        raise
    except OSError as error:
        raise GKPMBQCError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    except (*DAMAGE_ERRORS, KeyError, TypeError) as error:
        raise GKPMBQCError(
            f"{name} is not a whole file of analog shots ({error}). Make one with gkp-mbqc export."
        ) from error


def _from_arrays(arrays: Mapping[str, Any], name: str) -> AnalogShots:
    settings = dict(json.loads(str(arrays["header"])))
    if settings.pop("format") != FORMAT:
        raise ValueError("it has another format")
    if (version := settings.pop("version")) != VERSION:
        raise GKPMBQCError(
            f"{name} has version {version!r} of the format of shots, and this release reads "
            f"version {VERSION}. Upgrade gkp-mbqc."
        )
    syndromes, weights, flips = (arrays[key] for key in AnalogShots._fields[:3])
    if {(array.ndim, len(array)) for array in (syndromes, weights, flips)} != {(2, len(weights))}:
        raise ValueError("its arrays differ in their shots")

    def matrix(key: str, rows: int) -> Bits:
        row, node = arrays[key]
        ones = np.ones(len(row), np.uint8)
        return sparse.csr_array((ones, (row, node)), (rows, weights.shape[1]))

    detectors = matrix("detectors", syndromes.shape[1])
    observables = matrix("observables", flips.shape[1])
    return AnalogShots(syndromes, weights, flips, detectors, observables, settings)
