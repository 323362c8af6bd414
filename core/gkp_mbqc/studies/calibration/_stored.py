"""The JSON file of calibration tables, in each of its versions."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from gkp_mbqc._checks import check_choice, check_integer, check_kind, check_real
from gkp_mbqc._files import PathLike, decode_text, read_bytes
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.architecture import Architecture
from gkp_mbqc.fault_tolerance.measurements import Measurements, Sampled, Threshold, UnitCost
from gkp_mbqc.fault_tolerance.registry import ORIGINAL_KIND, architecture_class
from gkp_mbqc.machine.machine import Machine

_FORMAT, _VERSION = "gkp-mbqc calibration", 3
_MAX_BYTES = 16 << 20
_KEYS_OF_EVERY_VERSION = (
    "name", "protocol", "first_level", "threshold", "computation_threshold", "costs",
)  # fmt: skip
_KEYS = (*_KEYS_OF_EVERY_VERSION, "architecture", "machine", "span_db", "top_level", "points")
# Versions 1 and 2 had a key for each test's points.
_OLD_TESTS = {
    "rates": "resource",
    "magic_rates": "magic",
    "ccz_rates": "ccz",
    "toffoli_rates": "toffoli",
}


class StoredTable(NamedTuple):
    """What a file holds of one table."""

    name: str
    architecture: Architecture
    measured: Measurements


def tables_text(tables: Iterable[StoredTable], seed: int, model_version: int) -> str:
    """The text of the file, with each row of figures on one line."""
    content = {
        "format": _FORMAT,
        "version": _VERSION,
        "model_version": model_version,
        "seed": seed,
        "rate_columns": (*Sampled._fields, "method"),
        "cost_columns": UnitCost._fields,
        "tables": [_as_json(*table) for table in tables],
    }
    text = json.dumps(content, indent=1, allow_nan=False)
    return re.sub(r"\[\n[^][{}]*]", lambda row: re.sub(r"\n *", "", row[0]), text) + "\n"


def read_text(path: PathLike) -> str:
    """The text of such a file, in any usual encoding."""
    return decode_text(read_bytes(path, _MAX_BYTES))


def tables_in(text: str, name: str) -> tuple[list[StoredTable], int, int]:
    """A file's tables, its seed and its Monte Carlo's version. Messages call the file `name`."""
    try:
        content = json.loads(text)
        if content["format"] != _FORMAT:
            raise ValueError("it has another format")
        if (version := check_integer("version", content["version"], 1)) <= _VERSION:
            stored = content["tables"] if version >= 3 else map(_upgraded, content["tables"])
            if not (tables := list(map(_table, stored))):
                raise ValueError("its list of tables is empty")
            seed = check_integer("seed", content["seed"])
            return tables, seed, check_integer("model_version", content["model_version"])
    except (ValueError, KeyError, TypeError, IndexError, RecursionError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise GKPMBQCError(
            f"{name} does not hold calibration tables ({cause}). Make them with gkp-mbqc calibrate."
        ) from error
    raise GKPMBQCError(
        f"{name} has version {version!r} of the calibration format, and this release reads up to "
        f"version {_VERSION}. Upgrade gkp-mbqc, or make the tables again."
    )


def _as_json(name: str, architecture: Architecture, measured: Measurements) -> dict[str, Any]:
    return {
        "name": name,
        "architecture": architecture.kind,
        "protocol": architecture.to_dict(),
        "machine": measured.machine.label,
        "span_db": measured.span_db,
        "first_level": measured.first_level,
        "top_level": measured.top_level,
        "threshold": measured.threshold,
        "computation_threshold": measured.computation_threshold,
        "points": {
            test: [(*row, row.method) for row in rows] for test, rows in measured.points.items()
        },
        "costs": measured.costs,
    }


def _upgraded(old: Mapping[str, Any]) -> dict[str, Any]:
    """A table of version 1 or 2 in today's form. Its machine was ideal apart from its loss."""
    _check_keys(old, [*_KEYS_OF_EVERY_VERSION, *_OLD_TESTS, "hardware"])
    costs = [_cost(*row) for row in old["costs"]]
    squeezings = [cost.squeezing_db for cost in costs]
    return {key: old[key] for key in _KEYS_OF_EVERY_VERSION if key in old} | {
        "architecture": ORIGINAL_KIND,
        "machine": Machine.with_hardware(old.get("hardware")).label,
        "span_db": (min(squeezings), max(squeezings)),
        "top_level": max(cost.level for cost in costs),
        "points": {test: old[key] for key, test in _OLD_TESTS.items() if old.get(key)},
    }


def _table(stored: Mapping[str, Any]) -> StoredTable:
    _check_keys(stored, _KEYS)
    architecture = architecture_class(stored["architecture"]).from_dict(stored["protocol"])
    whole = stored.get("computation_threshold")
    points = check_kind("The points", stored["points"], dict)
    _check_keys(points, list(architecture.tests))
    measured = Measurements(
        machine=Machine.from_label(check_kind("The machine", stored["machine"], str)).optics,
        # In the architecture's order, since a program that reformats the file may sort its keys.
        points={
            test: tuple(_sampled(architecture, *row) for row in points[test])
            for test in architecture.tests
            if test in points
        },
        span_db=_two_squeezings("The span", stored["span_db"]),
        top_level=architecture.check_size(stored["top_level"]),
        threshold=Threshold(*_two_squeezings("A threshold", stored["threshold"])),
        computation_threshold=Threshold(*_two_squeezings("A threshold", whole)) if whole else None,
        first_level=check_integer("first_level", stored["first_level"]),
        costs=tuple(_cost(*row) for row in stored["costs"]),
    )
    if not measured.points or architecture.extend(measured, [(architecture, measured)]).has_gaps:
        raise ValueError(f"{architecture.label} has too few measured rates or costs")
    name = check_choice("preset", stored["name"], architecture.presets)
    return StoredTable(name, architecture, measured)


def _check_keys(stored: Mapping[str, Any], known: Sequence[str]) -> None:
    for key in stored:  # A misspelt `hardware` must not read as no loss.
        check_choice("key", key, known)


def _two_squeezings(name: str, stored: Any) -> tuple[float, float]:
    low, high = stored
    low = check_real(name, low, 0, 100)
    return low, check_real(f"{name}'s upper end", high, low, 100)


def _cost(level: object, *figures: Any) -> UnitCost:
    """Only the last figure may be missing, as it is in version 1."""
    known = figures[:6] if figures[6:] == (None,) else figures
    return UnitCost(check_integer("level", level), *(check_real("A cost", one) for one in known))


def _sampled(architecture: Architecture, size: int, db: float, *figures: Any) -> Sampled:
    sites, failures, shots, rate, low, high = figures[:6]  # The method follows from these.
    return Sampled(
        architecture.check_size(size),
        check_real("A squeezing", db, 0, 100),
        check_integer("sites", sites, 1),
        check_integer("failures", failures, 0, check_integer("shots", shots, 1)),
        shots,
        check_real("rate", rate, 0, 1),
        check_real("low", low, 0, rate),
        check_real("high", high, rate, 1),
    )
