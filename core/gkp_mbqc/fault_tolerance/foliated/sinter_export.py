"""Tasks and a sampler with which sinter collects and plots the analog model."""

from __future__ import annotations

from collections.abc import Iterable
from types import ModuleType
from typing import Any

from gkp_mbqc._checks import one_or_many
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated.decoder_choice import (
    DecoderLike,
    choose_decoder,
    decoder_name,
)
from gkp_mbqc.fault_tolerance.foliated.exports import Experiment, as_foliated
from gkp_mbqc.fault_tolerance.registry import ProtocolLike
from gkp_mbqc.machine.files import MachineLike

SAMPLER = "gkp_analog"


def sinter_tasks(
    protocol: ProtocolLike,
    squeezings_db: float | Iterable[float],
    distances: int | Iterable[int] | None = None,
    *,
    machine: MachineLike = None,
) -> list[Any]:
    """A `sinter.Task` for each squeezing and distance, whose circuit is that of `stim_circuit`.

    Its metadata has `protocol`, `machine`, `d` and `db`. The sampler of `sinter_samplers` runs it
    with analog weights, and sinter's own decoders run it with the mean flip rates.

    Args:
        protocol: `surface`, a `Foliated` or a `FoliatedCodes`.
        squeezings_db: The squeezings of every source.
        distances: The default is that of `threshold_sweep`.
        machine: A `Machine`, a preset's name or a machine file. None is ideal.

    Examples:
        >>> [task.json_metadata["d"] for task in sinter_tasks("surface", 11, [3, 5])]
        [3, 5]
    """
    task, architecture = _with_sinter().Task, as_foliated(protocol)
    sizes = list(one_or_many(architecture.usual_sizes if distances is None else distances))
    experiments = [
        Experiment.of(architecture, squeezing_db, distance, machine)
        for squeezing_db in one_or_many(squeezings_db)
        for distance in sizes
    ]
    return [task(circuit=one.circuit(), json_metadata=_metadata(one)) for one in experiments]


def sinter_samplers(decoder: DecoderLike | None = None) -> dict[str, Any]:
    """The `custom_decoders` of `sinter.collect`: one sampler, under the name to ask for it by.

    Args:
        decoder: As for `Foliated`. Its name then follows `gkp_analog_`, so that sinter keeps its
            results apart. With None the name is `gkp_analog`, and each task has the built-in
            decoder of its own protocol.

    Examples:
        >>> list(sinter_samplers()), list(sinter_samplers("bposd"))
        (['gkp_analog'], ['gkp_analog_bposd'])
    """
    sampler = _with_sinter().AnalogSampler
    if decoder is None:
        return {SAMPLER: sampler(None)}
    chosen = choose_decoder(decoder)
    return {f"{SAMPLER}_{decoder_name(chosen)}": sampler(chosen)}


def _metadata(experiment: Experiment) -> dict[str, Any]:
    return {
        "protocol": experiment.architecture.label,
        "machine": experiment.machine.label,
        "d": experiment.distance,
        "db": experiment.squeezing_db,
    }


def _with_sinter() -> ModuleType:
    try:
        from gkp_mbqc.fault_tolerance.foliated import _sinter_sampler
    except ImportError as error:
        raise GKPMBQCError(
            "This needs sinter. Install it with: pip install 'gkp-mbqc[sinter]'"
        ) from error
    return _sinter_sampler
