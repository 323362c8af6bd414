"""What `sensitivity` returns: its figures, its table and its JSON."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import ROUND_DOWN, ROUND_UP, Context
from typing import Any, NamedTuple

from gkp_mbqc._html import html_table
from gkp_mbqc._quantities import count_text
from gkp_mbqc.fault_tolerance.registry import short_label
from gkp_mbqc.machine import Machine
from gkp_mbqc.machine._fields import FIELDS
from gkp_mbqc.machine.machine import words_for
from gkp_mbqc.studies.estimation._improvements import improved_value
from gkp_mbqc.studies.estimation.report import for_json

_COLUMNS = ("Part", "Now", "With the others as they are", "GKP states", "With the others perfect")
_WIDTH = 96


class PartLimit(NamedTuple):
    """How many times better one part must be to reach the goal. It is inf if nothing is enough.

    A factor divides a loss, a time, an angle or a squeezed variance, and multiplies the sources.

    Attributes:
        with_others: If the other parts stay as they are.
        alone: If the other parts are perfect, apart from the sources' squeezing. Below 1, the part
            has room to spare.
        log10_states: log10 of the bill at `with_others`.
    """

    with_others: float
    alone: float
    log10_states: float


@dataclass(frozen=True, repr=False)
class Sensitivity:
    """How far each part of a machine must improve, for it to work or else to halve its bill.

    Attributes:
        machine: The machine as it is.
        protocol: The protocol that was asked for.
        log10_states: log10 of its bill, or inf if it fails.
        parts: The limit of each imperfect part, by its name in `Machine`.
        together: The one factor that is enough if every part gains it, apart from the sources'
            squeezing and the reaction time.
        log10_states_together: log10 of the bill then.
        highest_db: The highest squeezing that was tried.
    """

    machine: Machine
    protocol: str
    log10_states: float
    parts: Mapping[str, PartLimit]
    together: float
    log10_states_together: float
    highest_db: float

    @property
    def meets_target(self) -> bool:
        """Whether the machine works as it is. The goal is then to halve its bill."""
        return math.isfinite(self.log10_states)

    @property
    def limited_by(self) -> str:
        """The part that is furthest from its limit alone, or the squeezing if no other would do."""
        others = {part: limit.alone for part, limit in self.parts.items() if part != "squeezing_db"}
        if not others or math.isinf(self.together):
            return "squeezing_db"
        # No reaction time can be short enough on a slow clock, and that is then the fibre's fault.
        return max(others, key=lambda part: others[part] if math.isfinite(others[part]) else 0)

    def value(self, part: str, factor: float) -> float | None:
        """A part's value once it is that many times better, or None for a factor of inf."""
        if math.isinf(factor):
            return None
        value = improved_value(self.machine, part, factor)
        return min(value, self.highest_db) if part == "squeezing_db" else value

    def summary(self) -> str:
        """The goal, the part that limits the machine, and what all parts together must gain."""
        name = short_label(self.protocol)
        if self.meets_target:
            state = (
                f"{name} works on this machine, with {count_text(self.log10_states)} GKP "
                "states a run. The goal is to halve that."
            )
        else:
            state = f"{name} fails on this machine. The goal is the allowed failure."
        limit = f"The {words_for(self.limited_by)} limits it most."
        if math.isinf(self.together):
            return f"{state} {limit} At this squeezing, even perfect parts do not reach the goal."
        factor = Context(2, ROUND_UP).create_decimal(self.together)
        return (
            f"{state} {limit} At this squeezing, it is enough if every part is "
            f"{factor:,f} times better, at {count_text(self.log10_states_together)} GKP states."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `gkp-mbqc estimate --sensitivity --json` prints. Null stands for inf."""
        names = ("protocol", "meets_target", "log10_states", "limited_by", "together")
        figures = {name: getattr(self, name) for name in (*names, "log10_states_together")}
        parts = {
            part: for_json(limit._asdict())
            | {
                "value_with_others": self.value(part, limit.with_others),
                "value_alone": self.value(part, limit.alone),
            }
            for part, limit in self.parts.items()
        }
        return for_json(figures) | {"machine": self.machine.to_dict(), "parts": parts}

    def __repr__(self) -> str:
        return f"<Sensitivity: {self.protocol} is limited by the {words_for(self.limited_by)}>"

    def __str__(self) -> str:
        rows = [_COLUMNS, *self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        heading = "What each part must be to reach the goal"
        return "\n".join([textwrap.fill(self.summary(), _WIDTH), "", heading, *table])

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return html_table(self.summary(), self._rows(), _COLUMNS)

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            (
                words_for(part).capitalize(),
                FIELDS[part].show(getattr(self.machine, part)),
                self._value_text(part, limit.with_others),
                count_text(limit.log10_states) if math.isfinite(limit.log10_states) else "",
                self._value_text(part, limit.alone),
            )
            for part, limit in self.parts.items()
        ]

    def _value_text(self, part: str, factor: float) -> str:
        """Rounded toward the better side, so that the figure as printed is enough."""
        if (value := self.value(part, factor)) is None:
            return "nothing is enough"
        more_is_better = improved_value(self.machine, part, 2) > getattr(self.machine, part)
        digits = 3 if part.endswith("squeezing_db") else 2
        context = Context(digits, ROUND_UP if more_is_better else ROUND_DOWN)
        return FIELDS[part].show(float(context.create_decimal(value)))
