"""What an estimate is asked for, apart from its circuit and its machine."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from gkp_mbqc._checks import check_integer, check_real
from gkp_mbqc._files import PathLike
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.registry import ProtocolLike
from gkp_mbqc.machine._fields import check_positive
from gkp_mbqc.studies.calibration.noise import check_magic_ratio
from gkp_mbqc.studies.calibration.tables import Calibration

DEFAULT_FAILURE, DEFAULT_PROTOCOL = 0.01, "practical"


@dataclass(frozen=True)
class EstimateOptions:
    """The options of `estimate`, which describes each, as one checked value.

    Raises:
        GKPMBQCError: If an option is out of range.
    """

    failure: float = DEFAULT_FAILURE
    protocol: ProtocolLike = DEFAULT_PROTOCOL
    level: int | None = None
    conservative: bool = True
    magic_ratio: float | None = None
    calibration: Calibration | PathLike | None = None
    seconds: float | None = None
    loss_budget: bool = False
    schedule: str | None = None
    epsilon: float | None = None

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "failure": _check_failure(self.failure),
            "conservative": bool(self.conservative),
            "magic_ratio": check_magic_ratio(self.magic_ratio),
        }
        if self.level is not None:
            checked["level"] = check_integer("level", self.level)
        if self.seconds is not None:
            checked["seconds"] = check_positive("The run time in seconds", self.seconds)
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> EstimateOptions:
        """The options that `values` names. Other keys are ignored."""
        names = (field.name for field in fields(cls))
        return cls(**{name: values[name] for name in names if name in values})


def _check_failure(failure: object) -> float:
    allowed = check_real("The failure probability", failure)
    if not 0 < allowed < 1:
        raise GKPMBQCError(
            f"The failure probability must lie strictly between 0 and 1, not {allowed:g}. "
            "Write 1% as 0.01."
        )
    return allowed
