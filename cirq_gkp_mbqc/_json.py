"""Equality, `repr` and Cirq JSON for objects that are defined by their constructor's arguments."""

from __future__ import annotations

from typing import Any, Self

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.files import MachineLike, as_machine
from gkp_mbqc.machine.hardware import HardwareLike, as_hardware
from gkp_mbqc.machine.machine import IDEAL
from gkp_mbqc.machine.source import as_source
from gkp_mbqc.studies.calibration.tables import calibration_in, calibration_text

NAMESPACE = "gkp_mbqc"
# Version 2 added slots and hardware. Each new field's default is what the earlier versions meant.
_VERSION = 3
_NEW_IN_VERSION_3 = ("machine", "calibration", "stores")
_TYPES: dict[str, type] = {}


class Serializable:
    """A subclass gives `_arguments`, and `cirq.read_json` then knows it."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__.startswith(f"{__package__}."):
            _TYPES[f"{NAMESPACE}.{cls.__name__}"] = cls

    def _arguments(self) -> dict[str, Any]:
        raise NotImplementedError

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return self._arguments() == other._arguments()

    def __hash__(self) -> int:
        values = self._arguments().values()
        return hash(tuple(frozenset(v.items()) if isinstance(v, dict) else v for v in values))

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self._arguments().items())
        return f"{__package__}.{type(self).__name__}({arguments})"

    @classmethod
    def _json_namespace_(cls) -> str:
        return NAMESPACE

    def _json_dict_(self) -> dict[str, Any]:
        """An object that needs no new field keeps version 2, so that older releases read it."""
        fields = dict(self._arguments())
        if "calibration" in fields:
            fields["calibration"] = calibration_text(fields["calibration"])
        has_source = isinstance(fields.get("squeezing_db"), str)
        is_new = has_source or any(name in fields for name in _NEW_IN_VERSION_3)
        return {"version": _VERSION if is_new else 2, **fields}

    @classmethod
    def _from_json_dict_(cls, *unused: Any, **fields: Any) -> Self:
        fields.pop("cirq_type", None)
        if (version := fields.pop("version", None)) not in range(1, _VERSION + 1):
            raise GKPMBQCError(
                f"This {cls.__name__} was saved in format {version!r}, and this release reads "
                f"up to format {_VERSION}. Upgrade gkp-mbqc."
            )
        if "calibration" in fields:
            fields["calibration"] = calibration_in(fields["calibration"], f"This {cls.__name__}")
        return cls(**fields)


def squeezing_argument(squeezing: Any) -> float | str | None:
    """A squeezing as a plain value. A source is held as its label, which reads back as it."""
    if source := as_source(squeezing):
        return source.label
    return None if squeezing is None else float(squeezing)


def machine_arguments(hardware: HardwareLike, machine: MachineLike) -> dict[str, Any]:
    """The two arguments as plain values. A machine is held whole, and not by its name."""
    if machine is None:
        losses = as_hardware(hardware)
        return {"hardware": losses.label} if losses.losses else {}
    fields, defaults = as_machine(machine, hardware).to_dict(), IDEAL.to_dict()
    return {"machine": {name: value for name, value in fields.items() if value != defaults[name]}}


def resolve_type(cirq_type: str) -> type | None:
    return _TYPES.get(cirq_type)
