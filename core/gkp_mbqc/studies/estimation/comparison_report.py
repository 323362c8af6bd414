"""What `compare` returns: its rows, its verdict, its table and its JSON."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from gkp_mbqc._checks import check_choice
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.registry import ProtocolLike, as_architecture
from gkp_mbqc.machine import Machine
from gkp_mbqc.studies.estimation._comparison_text import (
    comparison_html,
    comparison_text,
    left_out_of,
    reasons_text,
    verdict_of,
)
from gkp_mbqc.studies.estimation._entries import Entry
from gkp_mbqc.studies.estimation.comparison_map import Bill, CheapestMap, Standing, cheapest_map
from gkp_mbqc.studies.estimation.parts import Parts
from gkp_mbqc.studies.estimation.report import Estimate, for_json

_FIGURES = (
    "protocol",
    "meets_target",
    "log10_states",
    "log10_states_low",
    "log10_states_high",
    "sources",
    "hours",
    "cause",
    "least_squeezing_db",
    "reason",
)


@dataclass(frozen=True)
class Row:
    """One architecture's bill for one run, or why it has none.

    Attributes:
        protocol: The name that `estimate` takes. The row's estimate may be of a variant.
        estimate: The whole estimate, or None if the architecture fails.
        cause: Why it fails, in a few words.
        reason: The same in full, with the remedy.
        at_least_squeezing: If it fails, its estimate at the least squeezing that would do. None if
            no squeezing in its tables would.
        log10_states_low: log10 of the bill at the lower end of every range. A row that fails by
            the upper ends may still have one, and it is inf otherwise.
    """

    protocol: str
    estimate: Estimate | None = None
    cause: str | None = None
    reason: str | None = None
    at_least_squeezing: Estimate | None = None
    log10_states_low: float = math.inf

    @property
    def meets_target(self) -> bool:
        """Whether it runs the workload on this machine, within the allowed failure."""
        return self.estimate is not None

    @property
    def log10_states(self) -> float:
        """log10 of the GKP states, or inf if it fails."""
        return math.inf if self.estimate is None else self.estimate.log10_states

    @property
    def log10_states_high(self) -> float:
        """The same at the upper end of every range."""
        return math.inf if self.estimate is None else self.estimate.log10_states_high

    @property
    def bill(self) -> Bill:
        """log10 of the states, between the two ends of their range."""
        return Bill(self.log10_states_low, self.log10_states, self.log10_states_high)

    @property
    def sources(self) -> int | None:
        """The sources, or None if it fails or the machine has no clock."""
        return None if self.estimate is None else self.estimate.sources

    @property
    def hours(self) -> float | None:
        """The time for one run on those sources."""
        seconds = None if self.estimate is None else self.estimate.seconds
        return None if seconds is None else seconds / 3600

    @property
    def parts(self) -> Parts | None:
        """The parts that keep pace with those sources."""
        return None if self.estimate is None else self.estimate.parts

    @property
    def least_squeezing_db(self) -> float | None:
        """If it fails, the least squeezing that would do."""
        return None if self.at_least_squeezing is None else self.at_least_squeezing.squeezing_db

    def figures(self) -> dict[str, Any]:
        """Its plain values, which are a line of CSV. None stands for inf."""
        return for_json({name: getattr(self, name) for name in _FIGURES})

    def to_dict(self) -> dict[str, Any]:
        """Its `figures`, its parts and its estimates."""
        return self.figures() | {
            "parts": self.parts and asdict(self.parts),
            "estimate": self.estimate and self.estimate.to_dict(),
            "at_least_squeezing": self.at_least_squeezing and self.at_least_squeezing.to_dict(),
        }


@dataclass(frozen=True, repr=False)
class Comparison:
    """One workload on one machine, for each architecture. `comparison["passive"]` gives a row.

    Attributes:
        machine: The machine as it was described.
        allowed_failure: What every row must meet.
        rows: One for each architecture.
        weighed: The protocols whose tables answer for this machine and workload.
    """

    machine: Machine
    allowed_failure: float
    rows: tuple[Row, ...]
    weighed: tuple[str, ...]
    _entries: Mapping[str, Entry] | None = field(compare=False)

    def __getstate__(self) -> dict[str, Any]:
        """A copy keeps its results, and not the models behind them."""
        return vars(self) | {"_entries": None}

    def __getitem__(self, protocol: ProtocolLike) -> Row:
        rows = {row.protocol: row for row in self.rows}
        return rows[check_choice("row", as_architecture(protocol).label, rows)]

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    @property
    def cheapest(self) -> Row | None:
        """The row with the fewest states. None if all fail, or if each has its own squeezing."""
        label = self._standing.cheapest
        return None if label is None else self[label]

    @property
    def rivals(self) -> tuple[Row, ...]:
        """The rows whose ranges reach that of the cheapest. Only with none is it a clear winner."""
        return tuple(self[label] for label in self._standing.rivals)

    @property
    def _standing(self) -> Standing:
        if self.machine.squeezing_db is None:
            return Standing()
        return Standing.among({row.protocol: row.bill for row in self.rows})

    def map(
        self,
        squeezings_db: Iterable[float] | None = None,
        losses: Iterable[float] | None = None,
        part: str = "detector",
        progress: Callable[[float, float], None] | None = None,
    ) -> CheapestMap:
        """Compare again at each squeezing and loss, with the machine's other parts as they are.

        Args:
            squeezings_db: By default, 10 to 18 dB in steps of 1.
            losses: Shares of the light. By default, 0 to 5% in steps of 1%.
            part: The part that loses them: "detector" or "source", which every architecture has.
            progress: Called with (points done, points in all).

        Raises:
            GKPMBQCError: If a value is out of range.
        """
        if self._entries is None:
            raise GKPMBQCError("A copy of a comparison cannot make a map. Compare again.")
        return cheapest_map(self._entries, self.machine, squeezings_db, losses, part, progress)

    def explain(self) -> str:
        """The table, and then each row's full report or its full reason."""
        return f"{self}\n\n{reasons_text(self)}"

    def to_dict(self) -> dict[str, Any]:
        """What `gkp-mbqc compare --json` prints. Null stands for inf."""
        return {
            "machine": self.machine.to_dict(),
            "allowed_failure": self.allowed_failure,
            "cheapest": self._standing.cheapest,
            "rivals": list(self._standing.rivals),
            "verdict": verdict_of(self),
            "left_out": left_out_of(self),
            "rows": [row.to_dict() for row in self.rows],
        }

    def __repr__(self) -> str:
        return f"<Comparison: {verdict_of(self)}>"

    def __str__(self) -> str:
        return comparison_text(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return comparison_html(self)
