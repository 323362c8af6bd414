"""Homodyne values from a file or from arrays, sorted into q and p."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gkp_mbqc._arrays import real_array, require
from gkp_mbqc._files import PathLike, decode_text, read_bytes
from gkp_mbqc._numpy_files import DAMAGE_ERRORS, Archive, is_numpy, read_numpy
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.machine.laboratory._columns import WANTED, find_columns, phase_unit
from gkp_mbqc.machine.laboratory._combs import Floats
from gkp_mbqc.machine.laboratory._tables import read_table

MAX_BYTES = 1 << 30
_QUARTER_TURN = {"radians": math.pi / 2, "degrees": 90.0, "multiples of pi": 0.5}
_BATCH = 1 << 15  # Small enough to stay in the cache.
_PHASE_TOLERANCE = 0.005  # In radians. It admits a quarter turn that is written to two decimals.


@dataclass
class Readings:
    """The values of each quadrature.

    Attributes:
        direct: Those measured at the phases 0 and pi/2, by quadrature.
        opposite: Those measured half a turn from there, with their signs turned back.
        left_out: The number of values that belong to neither quadrature.
        notes: How the input was understood, where it did not say.
        cautions: What was left out.
    """

    direct: dict[str, Floats] = field(default_factory=dict)
    opposite: dict[str, Floats] = field(default_factory=dict)
    left_out: int = 0
    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)


def read_values(data: Any) -> Readings:
    """Read a path, named columns, or two columns with no names."""
    label = "The data"
    if isinstance(data, str | os.PathLike):
        label, data = os.fspath(data), _read_file(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if not hasattr(data, "keys"):
        return _from_unnamed(label, data)
    keys = list(data.keys())
    if not (places := find_columns([str(key) for key in keys])):
        listed = ", ".join(map(str, keys)) or "nothing"
        raise GKPMBQCError(
            f"{label} holds {listed:.80}, which does not name both quadratures once. {WANTED}"
        )
    first, second = (_column(str(keys[place]), data[keys[place]]) for place in places.values())
    if "q" in places:
        return _from_quadratures(first, second)
    return _from_phases(first, second, phase_unit(str(keys[places["phase"]])))


def _read_file(path: PathLike) -> Any:
    name = os.fspath(path)
    if os.path.isfile(path) and os.path.getsize(path) > MAX_BYTES:
        raise _too_large(name)
    data = read_bytes(path, MAX_BYTES)
    if is_numpy(data) and b"\0" in data[:64]:  # A table's title may start with PK too.
        return _numpy_arrays(name, data)
    text = decode_text(data)
    del data
    if "\0" in text[:4096]:
        raise _unknown_format(name)
    names, rows = read_table(name, text)
    return dict(zip(names, rows.T, strict=True)) if names else rows


def _numpy_arrays(name: str, data: bytes) -> Any:
    try:
        stored = read_numpy(name, data)
        if not isinstance(stored, Archive):
            return stored
        if not stored.has_only_arrays:
            raise _unknown_format(name)
        if stored.unpacked_bytes > MAX_BYTES:
            raise _too_large(name)
        names = list(stored)
        if places := find_columns(names):  # Other arrays may be pickles, and are left unread.
            names = [names[place] for place in places.values()]
        arrays = {key: stored[key] for key in names}
    except GKPMBQCError:
        raise
    except DAMAGE_ERRORS as error:
        raise GKPMBQCError(
            f"Cannot read {name} as NumPy arrays ({error}). Save arrays of numbers again, as in "
            "numpy.savez(file, q=q, p=p)."
        ) from None
    if len(arrays) == 1 and ((only := arrays[names[0]]).ndim == 2 or only.dtype.names):
        return only
    return arrays


def _too_large(name: str) -> LimitError:
    return LimitError(
        f"{name} holds more than the limit of {MAX_BYTES >> 20} MiB. Use a part of it, "
        "or pass its arrays to fit_homodyne."
    )


def _unknown_format(name: str) -> GKPMBQCError:
    return GKPMBQCError(
        f"{name} is neither a text table nor a NumPy file. Save it as CSV, .npy or .npz."
    )


def _column(name: str, values: Any) -> Floats:
    """A float64 array, in which NaN is a missing value."""
    column = real_array(name, values).astype(np.float64, copy=False)
    require(name, column, ~np.isinf(column), "be finite")
    return column


def _from_unnamed(label: str, data: Any) -> Readings:
    if not (isinstance(data, tuple | list) and len(data) == 2):
        array = real_array("data", data)
        if array.ndim != 2 or 2 not in array.shape:
            raise GKPMBQCError(
                f"{label} has the shape {array.shape}, but it takes two columns to give both "
                "quadratures: q and p, or a phase and a value."
            )
        data = array.T if array.shape[1] == 2 else array
    first, second = (_column("data", column) for column in data)
    # Phases come back exactly, and measured values hardly ever do.
    few_first, few_second = (
        len(np.unique(column.flat[:: column.size // 1000 | 1])) <= 16 for column in (first, second)
    )
    if few_first == few_second:
        readings, order = _from_quadratures(first, second), "q and p"
    elif few_first:
        readings, order = _from_phases(first, second, None), "a phase and a value"
    else:
        readings, order = _from_phases(second, first, None), "a value and a phase"
    readings.notes.append(f"The columns have no names, and were taken as {order}, in that order.")
    return readings


def _from_quadratures(q: Floats, p: Floats) -> Readings:
    readings = Readings()
    for name, column in (("q", q), ("p", p)):
        values = column.reshape(-1)
        is_missing = np.isnan(values)
        readings.direct[name] = values[~is_missing] if is_missing.any() else values
    return readings


def _from_phases(phases: Floats, values: Floats, unit: str | None) -> Readings:
    if values.ndim == 2 and phases.shape == values.shape[:1]:  # A row of values for each phase.
        phases = np.broadcast_to(phases[:, None], values.shape)
    if phases.shape != values.shape:
        raise GKPMBQCError(
            f"The phases have the shape {phases.shape}, and the values {values.shape}. Give one "
            "phase for each value."
        )
    phases, values, readings = phases.reshape(-1), values.ravel(), Readings()
    if unit is None:
        unit = _unit_of(phases)
        readings.notes.append(f"The phases have no unit, and were taken to be in {unit}.")
    has_value = ~np.isnan(values)
    quarters = np.where(has_value, _quarter_turns(phases, unit), -1)
    for quarter, name in enumerate("qp"):
        readings.direct[name] = values.compress(quarters == quarter)
        readings.opposite[name] = -values.compress(quarters == quarter + 2)
        if not (len(readings.direct[name]) or len(readings.opposite[name])):
            raise GKPMBQCError(
                f"No value was measured in {name}, which is at a phase of "
                f"{quarter * _QUARTER_TURN[unit]:.4g} or {(quarter + 2) * _QUARTER_TURN[unit]:.4g}"
                f" {unit}. If the phases have another unit, name their column phase (deg), phase "
                "(rad) or phase (pi)."
            )
    readings.left_out = int(np.count_nonzero(has_value & (quarters < 0)))
    if readings.left_out:
        readings.cautions.append(
            f"{readings.left_out:,} of {np.count_nonzero(has_value):,} values were left out, since "
            f"their phases are not within {1000 * _PHASE_TOLERANCE:g} mrad of q or p."
        )
    return readings


def _quarter_turns(phases: Floats, unit: str) -> Any:
    """Each phase in quarter turns, from 0 to 3, or -1 if it is no whole number of them."""
    quarters = np.empty(len(phases), np.int8)
    for start in range(0, len(phases), _BATCH):
        turns = phases[start : start + _BATCH] / _QUARTER_TURN[unit]
        whole = np.rint(turns)
        is_whole = (abs(turns - whole) <= _PHASE_TOLERANCE / (math.pi / 2)) & (abs(whole) < 1e9)
        with np.errstate(invalid="ignore"):
            quarters[start : start + _BATCH] = np.where(is_whole, whole.astype(np.int32) & 3, -1)
    return quarters


def _unit_of(phases: Floats) -> str:
    """Degrees, if any phase would then be that of p, which in radians is over fourteen turns."""
    batches = (phases[start : start + _BATCH] for start in range(0, len(phases), _BATCH))
    has_p = any(np.isin(_quarter_turns(batch, "degrees"), (1, 3)).any() for batch in batches)
    return "degrees" if has_p else "radians"


def named_columns(data: Any, columns: Mapping[str, Any]) -> Any:
    """The one of a `data` argument and the columns given by name that the caller used."""
    given = {name: column for name, column in columns.items() if column is not None}
    if (data is None) == (not given):
        raise GKPMBQCError("Give either a file or table of homodyne values, or both q= and p=.")
    return given or data
