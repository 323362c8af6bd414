"""The calibration tables: what was measured of each protocol, and the rates that follow."""

from __future__ import annotations

import os
from collections.abc import Iterable
from contextlib import suppress
from copy import copy
from dataclasses import InitVar, dataclass, field
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

from gkp_mbqc._checks import check_choice, check_integer, check_real
from gkp_mbqc._files import PathLike, atomic_writer
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.architecture import Architecture
from gkp_mbqc.fault_tolerance.curves import Curve, GateRate, Reals
from gkp_mbqc.fault_tolerance.measurements import Measurements, Sampled, Threshold, UnitCost
from gkp_mbqc.fault_tolerance.model import Model
from gkp_mbqc.fault_tolerance.registry import (
    ORIGINAL_KIND,
    ProtocolLike,
    architecture_class,
    as_architecture,
    short_label,
)
from gkp_mbqc.machine.coverage import check_source
from gkp_mbqc.machine.hardware import Hardware, HardwareLike, as_hardware
from gkp_mbqc.machine.machine import Machine
from gkp_mbqc.studies.calibration._fields import fields_of, with_fields
from gkp_mbqc.studies.calibration._stored import StoredTable, read_text, tables_in, tables_text


@dataclass(frozen=True, eq=False, repr=False)
class ProtocolTable:
    """One protocol's measurements, and its architecture's model of them. `of` makes one.

    `dataclasses.replace` gives a table whose `measured` and `model` follow the changed fields.

    Attributes:
        name: The name of the nearest preset.
        protocol: The settings that were simulated, such as a `Protocol`.
        first_level: Below this level it is the preset, and has the preset's rates.
        threshold: The preset's online threshold for Clifford operations.
        rates: Every point of the first test whose population did not collapse.
        costs: The measured cost of a block and of a gate, by level and squeezing.
        magic_rates: The points of the test `magic`, if it has one.
        ccz_rates: The same for `ccz`.
        computation_threshold: The preset's worst threshold over all the tests. Tables of version 1
            have none.
        toffoli_rates: The points of the test `toffoli`, if it has one.
        hardware: The photon loss that was simulated.
        stored: The table as a file holds it, with all that the fields leave out.
    """

    name: str
    protocol: Any
    first_level: int
    threshold: Threshold
    rates: tuple[Sampled, ...]
    costs: tuple[UnitCost, ...]
    magic_rates: tuple[Sampled, ...]
    ccz_rates: tuple[Sampled, ...]
    computation_threshold: Threshold | None
    toffoli_rates: tuple[Sampled, ...]
    hardware: Hardware
    if TYPE_CHECKING:
        stored: StoredTable
        _model: Model = field(init=False)
        _family: list[tuple[Architecture, Measurements]] = field(init=False)
    else:  # `asdict` leaves an `InitVar` out, and `replace` hands it on if it has a default.
        stored: InitVar[StoredTable] = None

        def __post_init__(self, stored):
            object.__setattr__(self, "stored", with_fields(stored, vars(self)))
            self.meet([self])

    @staticmethod
    def of(name: str, architecture: Architecture, measured: Measurements) -> ProtocolTable:
        """The table of what was measured of a protocol. `name` is that of the nearest preset."""
        stored = StoredTable(name, architecture, measured)
        return ProtocolTable(**fields_of(stored), stored=stored)

    def meet(self, family: Iterable[ProtocolTable]) -> None:
        """Let its model borrow from the tables of its preset and variants.

        A `Calibration` does this for each of its tables. Any other table stands alone.
        """
        members = [(table.architecture, table.measured) for table in family]
        object.__setattr__(self, "_family", members)
        object.__setattr__(self, "_model", self.architecture.extend(self.measured, members))

    @property
    def model(self) -> Model:
        """Gives its rates at any size, squeezing and machine, and the bill of a job."""
        return self._model

    @property
    def architecture(self) -> Architecture:
        """The protocol that was simulated."""
        return self.stored.architecture

    @property
    def measured(self) -> Measurements:
        """What was measured of it."""
        return self.stored.measured

    @property
    def label(self) -> str:
        """How a `protocol` option names it: `practical`, or `practical,l0=1`."""
        return self.architecture.label

    @property
    def short_label(self) -> str:
        """What reports call it: a shipped variant's short name, or else `label`."""
        return short_label(self.label)

    @property
    def tests(self) -> tuple[str, ...]:
        """The tests whose rates it holds. That of a logical gate comes first."""
        return tuple(self.measured.points)

    @property
    def sizes(self) -> list[int]:
        """The levels, or distances, for which it has rates."""
        highest_db, rates = self.span_db[1], self.model.site_rates
        return [size for size in self.model.sizes if rates(size, highest_db, self.machine)]

    @property
    def threshold_of(self) -> str:
        """Whose thresholds it holds: its preset's if it was measured with that, or else its own."""
        for architecture, measured in self._family:
            if architecture.label == self.name and measured.threshold == self.threshold:
                return self.name
        return self.label

    def curves(self, squeezing_db: Any, test: str = "resource") -> list[Curve]:
        """One test's curve at each size of its model, over one squeezing or an array of them.

        In tables that have no test `resource`, their test of a logical gate stands for it.
        """
        if test == "resource" and test not in self.tests:
            test = self.tests[0]
        return self.model.curves(squeezing_db)[check_choice("measured test", test, self.tests)]

    def gate_rate(self, squeezing_db: float, level: int, test: str = "resource") -> GateRate:
        """The failure rate of a logical operation in a resource, or of a `magic` or `ccz` state.

        Raises:
            GKPMBQCError: If the table does not cover that squeezing at that level.

        Examples:
            >>> print(read_calibration().table("practical").gate_rate(10, level=1).method)
            sampled
        """
        curves = self.curves(self.check_covers(squeezing_db), test)
        sizes, size_name = self.model.sizes, self.architecture.size_name
        check_integer(size_name, level, sizes[0], sizes[-1])
        if self.architecture.check_size(level) not in sizes:
            raise GKPMBQCError(
                f"The table of {self.short_label} has no {size_name} {level}. Use one such as "
                f"{', '.join(map(str, sizes[:3]))}."
            )
        place = sizes.index(level)
        if not curves[place].covered[0]:
            grid = self.measured.grid_db(steps_per_db=100)
            start = grid[self.curves(grid, test)[place].covered].min(initial=self.span_db[1])
            raise GKPMBQCError(
                f"{size_name.capitalize()} {level} of the {self.short_label} protocol is "
                f"calibrated from {start:g} dB up, and fails too often below that. Use more "
                f"squeezing than {squeezing_db:g} dB, or a lower {size_name}."
            )
        return curves[place].first()

    def check_covers(self, squeezing_db: object) -> float:
        """The squeezing as a float, if it lies within `span_db`."""
        db, (lowest, highest) = check_real("The squeezing in dB", squeezing_db), self.span_db
        if not lowest <= db <= highest:
            raise GKPMBQCError(
                f"{db:g} dB is outside the tables of the {self.threshold_of} protocol, which cover "
                f"{lowest:g} to {highest:g} dB. Its threshold is {self.threshold}. "
                "Give a squeezing in that range."
            )
        return db

    def check_answers_for(self, machine: Machine) -> None:
        """Refuse a machine that was not measured, unless the model can carry its rates over."""
        check_source(machine, self.architecture.source_parts, self.label)
        if reason := self.model.refusal(machine.optics):
            raise GKPMBQCError(reason)

    def hardware_for(self, asked: HardwareLike) -> Hardware:
        """The losses that a `hardware=` argument stands for. None stands for the table's own.

        Raises:
            GKPMBQCError: If the table was measured with another loss.
        """
        if asked is None:
            return self.hardware
        if not self.machine.is_ideal:
            self.check_answers_for(Machine.with_hardware(asked))
        return as_hardware(asked, exactly=True)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ProtocolTable) and self.stored == other.stored

    def __hash__(self) -> int:
        return hash(self.stored)

    def __repr__(self) -> str:
        return f"<ProtocolTable: {self.label}, threshold {self.threshold}>"

    # The rest are short names for parts of `measured` and `model`.

    @property
    def machine(self) -> Machine:
        """The optics of the machine that was simulated."""
        return self.measured.machine

    @property
    def span_db(self) -> tuple[float, float]:
        """The lowest and the highest squeezing that it covers."""
        return self.measured.span_db

    def unit_costs(self, squeezing_db: float) -> list[UnitCost]:
        """Each level's costs, interpolated in dB."""
        return self.measured.unit_costs(squeezing_db)

    @property
    def has_gaps(self) -> bool:
        """Whether some test has too few measured rates to give any."""
        return self.model.has_gaps

    @property
    def fine_grid(self) -> Reals:
        """Its squeezings, in steps of 0.005 dB."""
        return self.measured.grid_db(steps_per_db=200)

    @property
    def fine_curves(self) -> dict[str, list[Curve]]:
        """Every test's curves on `fine_grid`."""
        return self.model.curves(self.fine_grid)


@dataclass(frozen=True)
class Calibration:
    """The tables that `estimate` and `calibrated_noise` answer from. `calibrate` makes them.

    Attributes:
        tables: One for each preset, and one for each variant of it.
        seed: The seed of the Monte Carlo.
        model_version: The version of the Monte Carlo, or of the first table's if there are several.

    Examples:
        >>> [table.label for table in read_calibration().candidates("lean")]
        ['lean', 'lean,l0=0', 'lean,l0=1']
    """

    tables: tuple[ProtocolTable, ...]
    seed: int
    model_version: int

    def __post_init__(self) -> None:
        if len({table.machine for table in self.tables}) > 1:
            raise GKPMBQCError("The tables of one calibration must all have the same hardware.")
        # Copies, so that a table that is in two calibrations has the right family in each.
        object.__setattr__(self, "tables", tuple(map(copy, self.tables)))
        for table in self.tables:
            table.meet(other for other in self.tables if other.name == table.name)

    @property
    def machine(self) -> Machine:
        """The optics of the machine that was simulated."""
        return self.tables[0].machine

    def table(self, protocol: ProtocolLike) -> ProtocolTable:
        """The table for a preset's name, for a label such as `practical,l0=1`, or a `Protocol`.

        Raises:
            GKPMBQCError: If there is none.
        """
        wanted = None
        with suppress(GKPMBQCError):
            wanted = as_architecture(
                protocol.replace(" ", "") if isinstance(protocol, str) else protocol
            )
            for table in self._tables_for(protocol):
                if wanted == table.architecture:
                    return table
            for table in self._tables_for(protocol):
                if wanted.measured_as == table.architecture.measured_as:
                    return _billed_as(wanted, table.measured)
        if wanted is not None:
            wanted.check_tabulated()
        name = protocol if wanted is None or isinstance(protocol, str) else wanted.label
        labels = "  ".join(table.short_label for table in self._tables_for(protocol))
        raise GKPMBQCError(
            f"There is no calibration table for the protocol {name!r}. Choose one of: {labels}. "
            "For another, make its table with gkp-mbqc calibrate --protocol."
        )

    def candidates(self, protocol: ProtocolLike) -> tuple[ProtocolTable, ...]:
        """The tables to choose among, its own first. A preset's bare name brings in its variants.

        Raises:
            GKPMBQCError: If there is none.
        """
        if family := [table for table in self._tables_for(protocol) if table.name == protocol]:
            return tuple(sorted(family, key=lambda table: table.label != protocol))
        return (self.table(protocol),)

    def save(self, path: PathLike) -> None:
        """Write the tables, atomically, as versioned JSON."""
        text = calibration_text(self)
        with atomic_writer(path) as file:
            file.write(text.encode())

    def _tables_for(self, protocol: ProtocolLike) -> tuple[ProtocolTable, ...]:
        """Its own. The shipped calibration also answers from another architecture's file."""
        with suppress(GKPMBQCError):
            wanted = as_architecture(protocol)
            is_missing = all(table.architecture.kind != wanted.kind for table in self.tables)
            if is_missing and wanted.shipped_tables and self is _shipped(ORIGINAL_KIND):
                return _shipped(wanted.kind).tables
        return self.tables


def read_calibration(path: PathLike | None = None) -> Calibration:
    """The tables in a file that `calibrate` wrote, or by default those that ship with the package.

    The shipped `tables` are those of the protocols with inline gates. `table` and `candidates`
    find those of the other architectures too, as in `read_calibration().table("passive")`.

    Raises:
        GKPMBQCError: If the file is missing, damaged, of another kind or from a later release.

    Examples:
        >>> print(read_calibration().table("practical").threshold)
        between 9.4 and 9.6 dB
    """
    if path is None:
        return _shipped(ORIGINAL_KIND)
    if not isinstance(path, str | os.PathLike):
        raise GKPMBQCError(f"Calibration tables are named by a path, not by {path!r}.")
    return calibration_in(read_text(path), os.fspath(path))


def calibration_text(calibration: Calibration) -> str:
    """What `Calibration.save` writes."""
    stored = [table.stored for table in calibration.tables]
    return tables_text(stored, calibration.seed, calibration.model_version)


def calibration_in(text: str, name: str) -> Calibration:
    """The tables in such a text. `name` says in a message where it came from."""
    stored, seed, model_version = tables_in(text, name)
    return Calibration(tuple(ProtocolTable.of(*table) for table in stored), seed, model_version)


def as_calibration(calibration: Calibration | PathLike | None) -> Calibration:
    """What a `calibration=` argument stands for."""
    return calibration if isinstance(calibration, Calibration) else read_calibration(calibration)


@lru_cache(maxsize=8)
def _billed_as(architecture: Architecture, measured: Measurements) -> ProtocolTable:
    return ProtocolTable.of(architecture.preset, architecture, measured)


@cache
def _shipped(kind: str) -> Calibration:
    return read_calibration(architecture_class(kind).shipped_tables or "")
