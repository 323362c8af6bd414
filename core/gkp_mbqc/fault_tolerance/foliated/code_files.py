"""Reading a code from files, whose content tells their format."""

from __future__ import annotations

import io
import os
import re
from typing import Any

import numpy as np
import scipy.sparse

from gkp_mbqc._files import PathLike, decode_text, read_bytes
from gkp_mbqc._numpy_files import DAMAGE_ERRORS, Archive, is_numpy, read_numpy
from gkp_mbqc.errors import GKPMBQCError, LimitError
from gkp_mbqc.fault_tolerance.foliated.code_text import (
    UNNAMED,
    Matrices,
    Matrix,
    check_shape,
    is_alist,
    parse_alist,
    parse_rows,
)
from gkp_mbqc.fault_tolerance.foliated.codes import CSSCode

MAX_FILE_BYTES = 64 << 20
MAX_UNPACKED_BYTES = 512 << 20

_ARRAY_NAME = re.compile(r"(?:h|matrix|checks?|pcm)?_?([xz])_?(?:checks|matrix)?", re.IGNORECASE)
_UNNAMED_ARRAYS = {"arr_0": "X", "arr_1": "Z"}


def read_code(path: PathLike, z_path: PathLike | None = None) -> CSSCode:
    """Read a CSS code from its two check matrices. One matrix alone serves as both.

    Text has a check on each line. That is a row of 0 and 1 under a line `X` or `Z`, with spaces,
    commas or nothing between its entries, or else a Pauli string such as `XXXXIII`. A `#` starts a
    comment. An `.npz` holds the arrays `hx` and `hz`. An `.alist`, an `.npy` and a file from
    `scipy.sparse.save_npz` hold one matrix each. An alist may give its rows or its columns first.

    Args:
        path: The file of the code, or of its X checks.
        z_path: The file of its Z checks, if they are apart.

    Raises:
        GKPMBQCError: If a file is malformed, the checks do not commute, or they leave no logical
            qubit.
        LimitError: If a file or the code is too large.
    """
    x_checks, z_checks = _read_checks(path, z_path)
    try:
        return CSSCode(x_checks, z_checks)
    except GKPMBQCError as error:
        names = " and ".join(os.fspath(one) for one in (path, z_path) if one is not None)
        message = f"{names}: {error}"
        if z_path is None and np.array_equal(x_checks, z_checks):
            message += " Its one matrix was taken for both kinds of check."
        raise type(error)(message) from None


def _read_checks(path: PathLike, z_path: PathLike | None) -> tuple[Matrix, Matrix]:
    found, may_be_turned = _read(path)
    if z_path is not None:
        z_found, z_may_be_turned = _read(z_path)
        found = {"X": _only(found, "X", path), "Z": _only(z_found, "Z", z_path)}
        may_be_turned = may_be_turned and z_may_be_turned
    if UNNAMED in found:
        found = dict.fromkeys("XZ", found[UNNAMED])
    if missing := {"X", "Z"} - found.keys():
        raise GKPMBQCError(
            f"{os.fspath(path)} has no {missing.pop()} checks. Add them, or give two files: that "
            "of the X checks, and then that of the Z checks."
        )
    x_checks, z_checks = found["X"], found["Z"]
    # MacKay's alists give the columns first, and those of the ldpc package give the rows first.
    if may_be_turned and _plausibility(x_checks.T, z_checks.T) > _plausibility(x_checks, z_checks):
        return x_checks.T, z_checks.T
    return x_checks, z_checks


def _plausibility(x_checks: Matrix, z_checks: Matrix) -> tuple[bool, bool, bool]:
    """Whether they act on the same qubits, whether they commute, and whether qubits are more."""
    if x_checks.shape[1] != z_checks.shape[1]:
        return False, False, False
    overlaps = scipy.sparse.csr_array(x_checks) @ scipy.sparse.csr_array(z_checks).T
    return True, not (overlaps.data % 2).any(), x_checks.shape[1] >= len(x_checks)


def _only(found: Matrices, kind: str, path: PathLike) -> Matrix:
    if set(found) not in ({kind}, {UNNAMED}):
        raise GKPMBQCError(
            f"{os.fspath(path)} holds {' and '.join(found)} checks, where the {kind} checks alone "
            "are due. Give one file with both, or that of the X checks and then that of the Z."
        )
    return next(iter(found.values()))


def _read(path: PathLike) -> tuple[Matrices, bool]:
    """A file's matrices, and whether it is an alist."""
    if not isinstance(path, str | os.PathLike):
        raise GKPMBQCError(f"A code's file must be named by a path, not {path!r:.60}.")
    data, name = read_bytes(path, MAX_FILE_BYTES), os.fspath(path)
    if is_numpy(data):
        return _numpy_matrices(data, name), False
    text = decode_text(data)
    if "\0" in text:
        raise GKPMBQCError(f"{name} is not a code. Give its checks as text, .alist, .npz or .npy.")
    if name.lower().endswith(".alist") or is_alist(text):
        return parse_alist(text, name), True
    return parse_rows(text, name), False


def _numpy_matrices(data: bytes, name: str) -> Matrices:
    try:
        arrays = _arrays(data, name)
    except GKPMBQCError:
        raise
    except (*DAMAGE_ERRORS, KeyError, OSError) as error:
        raise GKPMBQCError(
            f"{name} is damaged, or holds Python objects, which are never loaded ({error}). Save "
            "dense arrays, as with numpy.savez(path, hx=hx.toarray(), hz=hz.toarray())."
        ) from error
    return {kind: _binary(array, name) for kind, array in arrays.items()}


def _arrays(data: bytes, name: str) -> dict[str, Any]:
    loaded = read_numpy(name, data)
    if not isinstance(loaded, Archive):
        return {UNNAMED: loaded}
    if loaded.unpacked_bytes > MAX_UNPACKED_BYTES:
        raise LimitError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MiB. Save the "
            "checks alone, as uint8."
        )
    keys = list(loaded)
    if {"format", "shape", "data"} <= set(keys):
        parts = dict(loaded)  # This checks each header, which SciPy would take on trust.
        check_shape(name, *parts["shape"].tolist())
        return {UNNAMED: scipy.sparse.load_npz(io.BytesIO(data)).tocoo()}
    named = [(found[1].upper(), key) for key in keys if (found := _ARRAY_NAME.fullmatch(key))]
    if not named and len(keys) == 1:
        named = [(UNNAMED, keys[0])]
    elif set(keys) == _UNNAMED_ARRAYS.keys():
        named = [(kind, key) for key, kind in _UNNAMED_ARRAYS.items()]
    if not named or len(dict(named)) < len(named):
        raise GKPMBQCError(
            f"{name} holds {', '.join(keys[:8]) or 'nothing'}, and it is not clear which are the "
            "checks. Save them with numpy.savez(path, hx=hx, hz=hz)."
        )
    return {kind: loaded[key] for kind, key in named}


def _binary(array: Any, name: str) -> Matrix:
    if getattr(array, "ndim", None) == 2 and array.dtype.kind in "biuf":
        check_shape(name, *array.shape)
        dense = array.toarray() if scipy.sparse.issparse(array) else array
        if ((dense == 0) | (dense == 1)).all():
            return np.asarray(dense, np.uint8)
    raise GKPMBQCError(
        f"The checks in {name} are not a matrix of 0 and 1. Give a row for each check and a "
        "column for each qubit, with the entries taken modulo 2."
    )
