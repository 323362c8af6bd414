"""One point of a sweep as a value, and its Stim circuit, from which it can be read back."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, NamedTuple, Self
from urllib.parse import quote, unquote

import stim

from gkp_mbqc._checks import check_real
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated.architecture import Foliated
from gkp_mbqc.fault_tolerance.foliated.foliation import Foliation
from gkp_mbqc.fault_tolerance.foliated.shots import BaseShotSource
from gkp_mbqc.fault_tolerance.foliated.stim_export import block_circuit, mean_flip_rates
from gkp_mbqc.fault_tolerance.foliated.uneven_shots import shot_source
from gkp_mbqc.fault_tolerance.registry import ProtocolLike, architecture_class, as_architecture
from gkp_mbqc.limits import SQUEEZING_RANGE_DB
from gkp_mbqc.machine.files import MachineLike, with_source
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.machine.source import GKPSource

_TAG = "gkp-mbqc-block-v1:"


class Experiment(NamedTuple):
    """One block of a foliated code, at one squeezing on a machine's optics."""

    architecture: Foliated
    distance: int
    squeezing_db: float
    machine: Machine

    @classmethod
    def of(
        cls,
        protocol: ProtocolLike,
        squeezing_db: float | GKPSource | None,
        distance: int | None,
        machine: MachineLike,
    ) -> Self:
        """From a caller's arguments. Those that are None come from the machine and the code."""
        architecture = as_foliated(protocol)
        squeezing, whole = with_source(squeezing_db, machine)
        architecture.check_machine(whole.optics)
        if squeezing is None and (squeezing := whole.squeezing_db) is None:
            raise GKPMBQCError("Give the squeezing in dB, or a machine that has one.")
        if distance is None and len(architecture.usual_sizes) > 1:
            raise GKPMBQCError(
                f"An export is of one block. Give its distance, such as "
                f"{architecture.usual_sizes[0]}."
            )
        size = architecture.usual_sizes[0] if distance is None else distance
        checked_db = check_real("The squeezing in dB", squeezing, *SQUEEZING_RANGE_DB)
        return cls(architecture, architecture.check_size(size), checked_db, whole.optics)

    @property
    def block(self) -> Foliation:
        """Its graph, detectors and observables."""
        return self.architecture.block(self.distance)

    def source(self) -> BaseShotSource:
        """What draws its shots."""
        return shot_source(self.block, self.machine, self.squeezing_db)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, which `from_dict` reads back."""
        return {
            "architecture": self.architecture.kind,
            "protocol": self.architecture.to_dict(),
            "model_version": self.architecture.model_version,
            "distance": self.distance,
            "squeezing_db": self.squeezing_db,
            "machine": self.machine.label,
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """The experiment with these values."""
        protocol = architecture_class(stored["architecture"]).from_dict(stored["protocol"])
        machine = Machine.from_label(stored["machine"])
        return cls.of(protocol, stored["squeezing_db"], stored["distance"], machine)

    def circuit(self) -> stim.Circuit:
        """Its Stim circuit. The tag of the first instruction holds `to_dict`."""
        settings = quote(json.dumps(self.to_dict(), separators=(",", ":")), safe='{}":,=@/')
        rates = mean_flip_rates(self.block, self.machine, self.squeezing_db)
        return stim.Circuit(f"TICK[{_TAG}{settings}]") + block_circuit(self.block, rates)

    @classmethod
    def in_circuit(cls, circuit: stim.Circuit) -> Self:
        """The experiment whose `circuit` this is.

        Raises:
            GKPMBQCError: If it is any other circuit, or one that was changed.
        """
        tag = getattr(circuit[0], "tag", "") if len(circuit) else ""
        try:
            experiment = cls.from_dict(json.loads(unquote(tag.removeprefix(_TAG))))
        except (json.JSONDecodeError, KeyError, TypeError):
            experiment = None
        if experiment is None or experiment.circuit()[1:] != circuit[1:]:
            raise GKPMBQCError(
                "Analog shots are drawn only for a circuit as this version of gkp-mbqc exports it, "
                "with no change. Make it again, with sinter_tasks or gkp-mbqc export."
            )
        return experiment


def as_foliated(protocol: ProtocolLike) -> Foliated:
    """The architecture of a protocol, if it is a foliated code."""
    if not isinstance(architecture := as_architecture(protocol), Foliated):
        raise GKPMBQCError(
            f"{architecture.label} is not a foliated code, so it has no such export. Choose "
            "surface, or a code of your own."
        )
    return architecture


def stim_circuit(
    protocol: ProtocolLike,
    squeezing_db: float | GKPSource | None = None,
    distance: int | None = None,
    *,
    machine: MachineLike = None,
) -> stim.Circuit:
    """One block as a Stim circuit, with its detectors, observables and mean flip rates.

    Each spider is one qubit, which flips on its own at its mean rate. The circuit has no analog
    weights, so a decoder that is given it alone fails more often than a sweep does.

    Args:
        protocol: `surface`, a `Foliated` or a `FoliatedCodes`.
        squeezing_db: Of every source. None takes the machine's.
        distance: That of the block. It may be left out for a single code of your own.
        machine: A `Machine`, a preset's name or a machine file. None is ideal.

    Examples:
        >>> stim_circuit("surface", 11, distance=3).detector_error_model().num_detectors
        36
    """
    return Experiment.of(protocol, squeezing_db, distance, machine).circuit()
