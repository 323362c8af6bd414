"""A sweep's results, and reading, merging and saving the files that hold them."""

from __future__ import annotations

import dataclasses
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from gkp_mbqc._files import PathLike, locked
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.architecture import Architecture
from gkp_mbqc.fault_tolerance.registry import ORIGINAL_KIND, architecture_class, as_architecture
from gkp_mbqc.fault_tolerance.results import CollapseWarning, LevelResult, Split
from gkp_mbqc.machine.files import as_machine
from gkp_mbqc.machine.hardware import LOSSLESS, Hardware
from gkp_mbqc.machine.machine import IDEAL, Machine
from gkp_mbqc.studies.sweeps._table import SIZE_COLUMNS, Line, Table, encode
from gkp_mbqc.studies.sweeps.fit import Crossing, fit_threshold, level_crossings
from gkp_mbqc.studies.sweeps.points import Point, Repeat, RepeatKey, SweepWarning, gather_points

# The fields of a record that say what was simulated. Versions 1 and 2 had `hardware` for a machine.
_SETTINGS_KEYS = ("architecture", "protocol", "model_version", "test", "machine", "hardware")
_LONGEST_SHOWN = 100
_IN_HARDWARE = LOSSLESS.to_dict().keys()


@dataclass(frozen=True)
class Sweep:
    """Independent repeats of one protocol, and the points and threshold that follow from them.

    Two sweeps of one protocol add: a repeat that both hold is counted once.

    Attributes:
        protocol: What was simulated, such as a `Protocol`.
        repeats: Every repeat, sorted by squeezing, level, seed and number.
        model_version: The version of the Monte Carlo that ran them.
        test: `gate`, `resource`, `magic`, `ccz` or `toffoli`.
        hardware: The photon loss of each part.
        machine: The optics of the machine, those losses included. See `Machine.optics`.
    """

    protocol: Any
    repeats: tuple[Repeat, ...] = field(repr=False)
    model_version: int = 1
    test: str = "gate"
    hardware: Hardware = LOSSLESS
    machine: Machine = IDEAL

    def __post_init__(self) -> None:
        if self.hardware not in (LOSSLESS, self.machine.hardware):
            given = None if self.machine == IDEAL else self.machine
            object.__setattr__(self, "machine", as_machine(given, self.hardware))
        object.__setattr__(self, "machine", self.machine.optics)
        object.__setattr__(self, "hardware", self.machine.hardware)
        unique: dict[RepeatKey, Repeat] = {}
        # The text of a result is compared, since a NaN in one would not equal itself.
        clashes = [
            repeat
            for repeat in self.repeats
            if (first := unique.setdefault(repeat.key, repeat)) is not repeat
            and _record_text(first) != _record_text(repeat)
        ]
        if clashes:
            warnings.warn(
                f"{len(clashes)} repeats appear twice with one seed but different results, as can "
                "happen on different machines. Only the first of each is counted.",
                SweepWarning,
                stacklevel=3,
            )
        object.__setattr__(self, "repeats", tuple(unique[key] for key in sorted(unique)))

    @property
    def architecture(self) -> Architecture:
        """The protocol, behind the interface that every architecture has."""
        return as_architecture(self.protocol)

    @cached_property
    def points(self) -> tuple[Point, ...]:
        """A point for each squeezing and level, in that order."""
        return gather_points(self.repeats, self.architecture)

    @cached_property
    def threshold(self) -> Crossing:
        """The online threshold. See `fit_threshold`."""
        return fit_threshold(self.points, **self._fit_options)

    @cached_property
    def crossings(self) -> tuple[Crossing, ...]:
        """The online crossing of each pair of levels. See `level_crossings`."""
        return tuple(level_crossings(self.points, **self._fit_options))

    @property
    def _fit_options(self) -> dict[str, Any]:
        architecture = self.architecture
        return {"l0": architecture.postselected_up_to, "size_name": architecture.size_name}

    @property
    def seeds(self) -> tuple[int, ...]:
        """The seeds of the sweeps that its repeats came from."""
        return tuple(sorted({repeat.seed for repeat in self.repeats}))

    @property
    def label(self) -> str:
        """The nearest preset and what differs from it, such as `lean, l0=2`."""
        return self.architecture.label.replace(",", ", ")

    def __add__(self, other: Sweep) -> Sweep:
        if not isinstance(other, Sweep):
            return NotImplemented
        _check_same_settings(self, "the first sweep", other, "The second sweep")
        return dataclasses.replace(self, repeats=self.repeats + other.repeats)

    def to_dict(self) -> dict[str, Any]:
        """What `gkp-mbqc threshold --json` prints."""
        size_name = self.architecture.size_name
        return {
            "protocol": self.label,
            "test": self.test,
            "hardware": self.hardware.to_dict(),
            "machine": self.machine.to_dict(),
            "settings": self.architecture.to_dict(),
            "model_version": self.model_version,
            "seeds": list(self.seeds),
            "points": [point.to_dict() | {size_name: point.level} for point in self.points],
            "threshold_db": self.threshold.squeezing_db,
            "threshold": _crossing_dict(self.threshold),
            "crossings": [_crossing_dict(pair) for pair in self.crossings],
        }

    def save(self, path: PathLike) -> None:
        """Add to a results file the repeats that it lacks, making the file if there is none.

        Raises:
            GKPMBQCError: The file holds something else, or cannot be written. It is left as it is.
        """
        results = ResultsFile(path, self)
        held = {repeat.key for repeat in results.found}
        results.append([repeat for repeat in self.repeats if repeat.key not in held])


def read_sweep(*paths: PathLike) -> Sweep:
    """Read results files as one sweep. A repeat found more than once is counted once.

    Args:
        paths: CSV files written by `threshold_sweep`, as they were or saved by a spreadsheet.

    Raises:
        GKPMBQCError: A file is missing or of another kind, the files differ in their settings,
            or there is no repeat in any of them.
    """
    names = [_path_name(path) for path in paths]
    found = [(name, stored[0]) for name in names if (stored := _load(Table(name)))]
    if not found:
        raise GKPMBQCError(
            f"There are no results in {', '.join(names) or 'an empty list of files'}. "
            "Name a file that a sweep has written to."
        )
    first_name, first = found[0]
    for name, other in found[1:]:
        _check_same_settings(first, first_name, other, name)
    repeats = tuple(repeat for _, sweep in found for repeat in sweep.repeats)
    merged = dataclasses.replace(first, repeats=repeats)
    warn_of_collapse(merged)
    warn_of_bounds(merged)
    return merged


def warn_of_collapse(sweep: Sweep) -> None:
    """Warn once of all the points whose rates rest on too few samples."""
    size_name = sweep.architecture.size_name
    for kind, postselected in (("online", False), ("post-selected", True)):
        places = [
            f"{size_name} {point.level} at {point.squeezing_db:g} dB"
            for point in sweep.points
            if (rate := point.postselected if postselected else point.online) and rate.collapsed
        ]
        if places:
            warnings.warn(
                f"The population collapsed behind the {kind} rate of {', '.join(places)}. Such a "
                "rate may be far too low, and no fit uses it. Use a larger population.",
                CollapseWarning,
                stacklevel=3,
            )


def warn_of_bounds(sweep: Sweep) -> None:
    """Warn of the points that the rare-event method did not reach, and say why."""
    places: dict[tuple[int, str], list[str]] = {}
    for point in sweep.points:
        if reason := point.online.reason:
            places.setdefault((point.level, reason), []).append(f"{point.squeezing_db:g}")
    for (level, reason), squeezings in places.items():
        warnings.warn(
            f"{sweep.architecture.size_name.capitalize()} {level} at {', '.join(squeezings)} dB "
            f"has only an upper bound: {reason}.",
            SweepWarning,
            stacklevel=3,
        )


class ResultsFile:
    """A file that a sweep adds to. Opening checks its settings, and writes nothing.

    Sweeps of the same settings may share a file. Each adds its rows under a lock, and checks the
    settings again unless the file is known to hold its own rows, so the first row claims the file.

    Attributes:
        found: The repeats that it held.
        last_seed: The seed of its last row.
    """

    def __init__(self, path: PathLike, settings: Sweep) -> None:
        self._settings, self._record = settings, _settings_record(settings)
        architecture = settings.architecture
        self._name = architecture.label if architecture.label in architecture.presets else "custom"
        self._table = Table(_path_name(path), missing_ok=True)
        self.found: tuple[Repeat, ...] = ()
        self.last_seed: int | None = None
        if stored := self._checked(self._table):
            sweep, self.last_seed = stored
            self.found = sweep.repeats

    def append(self, repeats: Iterable[Repeat]) -> None:
        """Add rows for these repeats, in one write."""
        with locked(self._table.name):
            if not self._table.holds_last_rows():
                if not self._table.is_current():
                    table = Table(self._table.name, missing_ok=True)
                    self._checked(table)
                    self._table = table
                self._table.prepare_to_append(self._settings.architecture.size_name)
            self._table.append(_row(self._name, self._record, repeat) for repeat in repeats)

    def _checked(self, table: Table) -> tuple[Sweep, int] | None:
        if stored := _load(table):
            _check_same_settings(self._settings, "this sweep", stored[0], table.name)
        return stored


def _path_name(path: object) -> str:
    if not isinstance(path, str | os.PathLike):
        raise GKPMBQCError(f"A results file must be named by one path, not {path!r}.")
    return os.fspath(path)


def _crossing_dict(crossing: Crossing) -> dict[str, Any]:
    levels = list(crossing.levels) if crossing.levels else None
    fields = dataclasses.asdict(crossing)
    size_name = fields.pop("size_name")
    return fields | {"levels": levels, f"{size_name}s": levels, "summary": str(crossing)}


def _check_same_settings(ours: Sweep, our_name: str, theirs: Sweep, their_name: str) -> None:
    wanted, found = _named_settings(ours), _named_settings(theirs)
    changes = {
        name: (found[name], value)
        for name, value in wanted.items()
        if found.get(name, value) != value
    }
    if changes:
        details = "; ".join(_difference(key, *values) for key, values in changes.items())
        raise GKPMBQCError(
            f"{their_name} holds results from other settings than {our_name} ({details}). "
            "Keep a separate file for each protocol, test and machine."
        )


def _difference(name: str, found: object, wanted: object) -> str:
    if max(len(str(found)), len(str(wanted))) > _LONGEST_SHOWN:  # As a user's code may be.
        return f"{name} is not the same"
    return f"{name} is {found}, not {wanted}"


def _named_settings(sweep: Sweep) -> dict[str, object]:
    """All that two sweeps must agree on to be added, under the names that a message gives them."""
    architecture, machine = sweep.architecture, sweep.machine
    return {
        "the architecture": architecture.kind,
        **architecture.to_dict(),
        "Monte Carlo version": sweep.model_version,
        "the test": sweep.test,
        "the loss": sweep.hardware.label,
        **{name: value for name, value in machine.to_dict().items() if name not in _IN_HARDWARE},
    }


def _record_text(repeat: Repeat) -> str:
    return encode(dataclasses.asdict(repeat))


def _shown(repeat: Repeat) -> dict[str, float]:
    result = repeat.result
    return {
        "squeezing_db": repeat.squeezing_db,
        **dict.fromkeys(SIZE_COLUMNS, result.level),
        "repeat": repeat.number,
        "shots": result.shots,
        "failures": result.failures,
    }


def _row(name: str, settings: Mapping[str, Any], repeat: Repeat) -> dict[str, object]:
    record = {key: value for key, value in dataclasses.asdict(repeat).items() if value is not None}
    result = repeat.result
    rate = result.rate if result.shots else None
    if repeat.split:
        rate = repeat.split.rate
    return {
        "protocol": name,
        **_shown(repeat),
        "rate": "" if rate is None else f"{rate:.6g}",
        "log10_states": "" if rate is None else f"{result.log10_states:.6g}",
        "record": encode({**record, **settings}),
    }


def _load(table: Table) -> tuple[Sweep, int] | None:
    """The sweep in a file, and the seed of its last row."""
    if table.torn:
        _warn_of_lines(table, table.torn, "were cut short or lost their record, and are left out")
    if not table.lines:
        return None
    first = table.lines[0]
    settings, repeats, edited = None, [], []
    last_checked: list[object] = []
    for line in table.lines:
        try:
            if (written := [line.record.get(key) for key in _SETTINGS_KEYS]) != last_checked:
                here, last_checked = _settings(line.record), written
                settings = settings or here
                where = f"Line {line.number} of {table.name}"
                _check_same_settings(settings, f"line {first.number}", here, where)
            repeats.append(_repeat(line.record))
        except (KeyError, TypeError) as error:
            raise GKPMBQCError(
                f"Line {line.number} of {table.name} has fields that this version of gkp-mbqc "
                f"does not know, or lacks some ({error}). Read it with the version that wrote it."
            ) from error
        if _was_edited(line, repeats[-1]):
            edited.append(line.number)
    if edited:
        _warn_of_lines(table, edited, "show other counts than their `record`, which is what counts")
    assert settings is not None
    return dataclasses.replace(settings, repeats=tuple(repeats)), repeats[-1].seed


def _settings_record(sweep: Sweep) -> dict[str, Any]:
    architecture = sweep.architecture
    return {
        "model_version": sweep.model_version,
        "architecture": architecture.kind,
        "protocol": architecture.to_dict(),
        "test": sweep.test,
        "machine": sweep.machine.label,
    }


def _settings(record: Mapping[str, Any]) -> Sweep:
    """A record from before there were machines is of the ideal one, apart from its loss."""
    kind = architecture_class(record.get("architecture", ORIGINAL_KIND))
    if "machine" in record:
        machine = Machine.from_label(record["machine"])
    else:
        machine = Machine.with_hardware(record.get("hardware"))
    protocol = kind.from_dict(record["protocol"]).protocol
    return Sweep(protocol, (), record["model_version"], record.get("test", "gate"), machine=machine)


def _repeat(record: Mapping[str, Any]) -> Repeat:
    names = ("squeezing_db", "seed", "number", "population")
    split = Split(**record["split"]) if "split" in record else None
    place = {name: record[name] for name in names}
    return Repeat(**place, result=LevelResult(**record["result"]), split=split)


def _was_edited(line: Line, repeat: Repeat) -> bool:
    """Whether a plain whole number on show differs from the record. Respelt ones are not judged."""
    return any(
        (text := line.shown.get(column, "")).isdecimal() and len(text) < 20 and int(text) != value
        for column, value in _shown(repeat).items()
        if isinstance(value, int)
    )


def _warn_of_lines(table: Table, numbers: list[int], what: str) -> None:
    listed = ", ".join(map(str, numbers[:5])) + (", ..." if len(numbers) > 5 else "")
    warnings.warn(f"Some rows of {table.name} {what} (line {listed}).", SweepWarning, stacklevel=5)
