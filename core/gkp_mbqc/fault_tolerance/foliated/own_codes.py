"""What a user may give as a code, and the one word that a results file keeps it as."""

from __future__ import annotations

import base64
import os
import zlib
from typing import Any

import numpy as np
from scipy import sparse

from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.fault_tolerance.foliated.code_files import read_code
from gkp_mbqc.fault_tolerance.foliated.codes import MAX_CHECKS, MAX_WEIGHT, CSSCode

_ATTRIBUTES = (("matrix_x", "matrix_z"), ("hx", "hz"), ("x_checks", "z_checks"))
_NUMBER = np.dtype("<u2")
_MOST_PACKED_BYTES = _NUMBER.itemsize * (3 + 2 * MAX_CHECKS * (1 + MAX_WEIGHT))


def as_css_code(code: Any) -> CSSCode:
    """A code from itself, its file, a pair of matrices or of files, or a code object of qLDPC.

    Raises:
        GKPMBQCError: If it is none of those, or is not a CSS code of qubits.
    """
    if isinstance(code, CSSCode):
        return code
    if isinstance(code, str | os.PathLike):
        return read_code(code)
    if isinstance(code, tuple | list) and len(code) == 2:
        is_files = all(isinstance(part, str | os.PathLike) for part in code)
        return read_code(*code) if is_files else CSSCode(*code)
    kind = type(code).__name__
    if (order := getattr(getattr(code, "field", None), "order", 2)) != 2:
        raise GKPMBQCError(f"This {kind} is a code of {order}-level qudits. Give one of qubits.")
    if getattr(code, "is_subsystem_code", False):
        raise GKPMBQCError(
            f"This {kind} is a subsystem code, whose gauge checks do not commute. Fix a gauge, and "
            "give the stabilizer code that results."
        )
    for x_name, z_name in _ATTRIBUTES:
        if hasattr(code, x_name) and hasattr(code, z_name):
            return CSSCode(getattr(code, x_name), getattr(code, z_name))
    raise GKPMBQCError(
        f"This {kind} is not a CSS code. Give CSSCode(x_checks, z_checks), a file's path, or a "
        "CSSCode of qLDPC, which to_css() makes of its other codes where it can."
    )


def pack_code(code: CSSCode) -> str:
    """Its sizes, its checks' weights and their qubits as 16-bit numbers, zipped, in Base64."""
    checks = sparse.vstack([code.x_checks, code.z_checks], format="csr")
    sizes = (code.num_qubits, code.x_checks.shape[0], checks.shape[0])
    # A code with a symmetry repeats the steps from one number to the next, so those zip well.
    steps = np.diff(np.concatenate([sizes, np.diff(checks.indptr), checks.indices]), prepend=0)
    return base64.urlsafe_b64encode(zlib.compress(steps.astype(_NUMBER).tobytes(), 9)).decode()


def unpack_code(word: str) -> CSSCode:
    """The code that `pack_code` wrote."""
    try:
        data = zlib.decompressobj().decompress(base64.urlsafe_b64decode(word), _MOST_PACKED_BYTES)
        numbers = np.frombuffer(data, _NUMBER).cumsum(dtype=np.uint16).astype(int)
        qubits, x_count, count = numbers[:3].tolist()
        weights, columns = numbers[3 : 3 + count], numbers[3 + count :]
        rows = np.repeat(np.arange(count), weights)
        checks = sparse.csr_array((np.ones(len(columns)), (rows, columns)), (count, qubits))
    except (ValueError, zlib.error) as error:
        raise GKPMBQCError("A stored code is damaged. Give the code's own file.") from error
    return CSSCode(checks[:x_count], checks[x_count:])
