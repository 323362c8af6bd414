"""Photon loss, part by part, and the Gaussian noise that is left once it is undone.

Loss with transmission eta shrinks the GKP lattice by sqrt(eta). An amplifier of gain 1 / eta puts
the lattice back, and a detector's outcome is simply rescaled. The vacuum has variance 1/2.
"""

from __future__ import annotations

import dataclasses
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc._checks import check_choice, check_real
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.machine.squeezing import db_to_variance

_Loss = TypeVar("_Loss", float, NDArray[np.float64])

PARTS = ("source", "gate", "switch", "delay", "detector")
_AMOUNT = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d{1,3})?)\s*(%|db)?")
_FORMS = "a share such as 0.01, a percentage such as 1%, or decibels such as 0.05 dB"


@dataclass(frozen=True, init=False)
class Hardware:
    """The share of the light that each part of a machine loses. The default loses none.

    Each loss is a share from 0 up to 1, or a text such as "1%" or "0.05 dB". It is kept as a share.

    Args:
        source_loss: Once on each GKP state. It equals a lower squeezing.
        gate_loss: On both modes, after each CZ or CNOT.
        switch_loss: On every mode of a block, each time that it leaves a factory that discards.
        delay_loss: On every live mode, for each wait on a classical decision: a factory's verdict,
            a conditional gate or an adaptive basis.
        detector_loss: On each homodyne readout.
        amplify: Whether the amplifier that undoes a loss comes "before" or "after" it.

    Raises:
        GKPMBQCError: If a loss is out of range or cannot be read, or a part is unknown.

    Examples:
        >>> print(Hardware(gate_loss="0.1%", detector_loss=0.02))
        loss of gate 0.1%, detector 2%
    """

    source_loss: float = 0.0
    gate_loss: float = 0.0
    switch_loss: float = 0.0
    delay_loss: float = 0.0
    detector_loss: float = 0.0
    amplify: str = "before"

    def __init__(
        self,
        source_loss: float | str = 0.0,
        gate_loss: float | str = 0.0,
        switch_loss: float | str = 0.0,
        delay_loss: float | str = 0.0,
        detector_loss: float | str = 0.0,
        amplify: str = "before",
        **unknown: Any,
    ) -> None:
        for name in unknown:
            check_choice("part", name, [field.name for field in dataclasses.fields(self)])
        losses = (source_loss, gate_loss, switch_loss, delay_loss, detector_loss)
        for part, loss in zip(PARTS, losses, strict=True):
            object.__setattr__(self, f"{part}_loss", read_share(f"{part}_loss", loss))
        object.__setattr__(self, "amplify", check_amplify(amplify))

    @classmethod
    def parse(cls, text: str) -> Hardware:
        """Read a text such as `detector=5%,gate=0.005,switch=0.1dB,amplify=after`, or `none`."""
        return cls(**named_losses(text))

    @property
    def losses(self) -> dict[str, float]:
        """The share that is lost in each part that loses any, by the part's name."""
        return {part: loss for part in PARTS if (loss := getattr(self, f"{part}_loss"))}

    @property
    def label(self) -> str:
        """The text that `parse` and `--loss` read back as this hardware."""
        items = [f"{part}={loss!r}" for part, loss in self.losses.items()]
        if self.amplify == "after":
            items.append("amplify=after")
        return ",".join(items) or "none"

    def added_variance(self, part: str) -> float:
        """What one pass through a part adds to q and to p, or at a detector to its readout."""
        loss: float = getattr(self, f"{check_choice('part', part, PARTS)}_loss")
        if part == "detector":
            return loss / (2 * (1 - loss))
        return amplified_variance(loss, self.amplify)

    def source_variance(self, squeezing_db: float) -> float:
        """The variance of each displacement of a GKP state, once it has left its source."""
        return float(db_to_variance(squeezing_db)) + self.added_variance("source")

    def replace(self, **changes: Any) -> Hardware:
        """A copy with some fields changed."""
        return Hardware(**(self.to_dict() | changes))

    def to_dict(self) -> dict[str, Any]:
        """Every field as a plain value. `Hardware(**h.to_dict())` equals `h`."""
        return dataclasses.asdict(self)

    def __str__(self) -> str:
        if not self.losses:
            return "no loss"
        parts = ", ".join(f"{part} {100 * loss:.3g}%" for part, loss in self.losses.items())
        if self.amplify == "after":
            return f"loss of {parts}, amplified afterwards"
        return f"loss of {parts}"


HardwareLike: TypeAlias = Hardware | str | Mapping[str, Any] | None


def amplified_variance(loss: _Loss, amplify: str) -> _Loss:
    """What a loss adds to q and to p, once an amplifier "before" or "after" it has undone it."""
    return loss if amplify == "before" else loss / (1 - loss)


def check_amplify(place: object) -> str:
    """The amplifier's place, if it is "before" or "after"."""
    return check_choice("place to amplify", place, ("before", "after"))


def as_hardware(hardware: HardwareLike, *, exactly: bool = False) -> Hardware:
    """What a `hardware=` argument stands for.

    All hardware that loses nothing is `LOSSLESS`, unless `exactly` keeps its `amplify` for a loss
    that is yet to be added.
    """
    if not isinstance(hardware, Hardware):
        hardware = Hardware(**named_losses(hardware))
    return hardware if exactly or hardware.losses else LOSSLESS


def named_losses(hardware: HardwareLike) -> dict[str, Any]:
    """The fields that a `hardware=` argument sets, so that it can override a machine's."""
    if hardware is None:
        return {}
    if isinstance(hardware, Hardware):
        defaults = LOSSLESS.to_dict()
        return {name: v for name, v in hardware.to_dict().items() if v != defaults[name]}
    if isinstance(hardware, str):
        return _fields_in_text(hardware)
    if not isinstance(hardware, Mapping):
        raise GKPMBQCError(
            f"hardware must be a Hardware, such as Hardware(detector_loss=0.05), not {hardware!r}."
        )
    fields = {_field(name): value for name, value in hardware.items()}
    if len(fields) < len(hardware):
        raise GKPMBQCError(f"A part is given twice in {hardware!r}. Give each part once.")
    return fields


def _fields_in_text(text: str) -> dict[str, Any]:
    plain = text.strip().lower()
    if plain == "none":
        return LOSSLESS.to_dict()
    values: dict[str, Any] = {}
    for item in re.split(r"[,;](?!\d)|\s(?=[a-z_-]+\s*=)", plain):
        name, equals, value = (piece.strip() for piece in item.partition("="))
        if plain and not item.strip():
            continue
        if not equals:
            raise GKPMBQCError(
                f"A loss is written PART=LOSS, as in detector=0.05,gate=0.5%, not {item!r}. "
                f"The parts are {', '.join(PARTS)}."
            )
        if (field := _field(name)) in values:
            raise GKPMBQCError(f"{name} is given twice in {text!r}. Give each part once.")
        values[field] = value
    return values


def _field(name: object) -> str:
    part = re.sub("[-_ ]loss$", "", name) if isinstance(name, str) else name
    return "amplify" if part == "amplify" else f"{check_choice('part', part, PARTS)}_loss"


def read_share(name: str, value: object) -> float:
    """The share of the light that is lost, from a number or a text such as "1%" or "0.05 dB"."""
    if not isinstance(value, str):
        share = check_real(name, value)
    elif match := _AMOUNT.fullmatch(value.strip().lower()):
        share = float(match[1])
        if match[2] == "%":
            share = float(f"{share / 100:.15g}")  # So that 0.7% is the very number 0.007.
        elif match[2] and share > 0:
            share = -math.expm1(-share * math.log(10) / 10)
    else:
        raise GKPMBQCError(f"Cannot read {value!r} as {name}. Write {_FORMS}.")
    if not 0 <= share < 1:
        raise GKPMBQCError(
            f"{name} is the share of the light that is lost, from 0 up to but not including 1, "
            f"so it cannot be {value}. Write {_FORMS}."
        )
    return share + 0.0  # No negative zero.


LOSSLESS = Hardware()
