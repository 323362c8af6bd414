"""Reading `.npy` and `.npz` files. No pickle is loaded, and no header is taken on trust."""

from __future__ import annotations

import io
import math
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from gkp_mbqc.errors import GKPMBQCError

DAMAGE_ERRORS = (ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)
"""What a damaged file raises, or one that is locked by a password or holds Python objects."""

_NPY_START, _NPZ_START = b"\x93NUMPY", b"PK"


def is_numpy(data: bytes) -> bool:
    """Whether it opens as an `.npy` or an `.npz` does."""
    return data.startswith((_NPY_START, _NPZ_START))


def read_numpy(name: str, data: bytes) -> NDArray[Any] | Archive:
    """The array of an `.npy` file, or the archive of an `.npz`."""
    stream = io.BytesIO(data)
    return Archive(name, stream) if data.startswith(_NPZ_START) else _array(name, stream, len(data))


class Archive(Mapping[str, NDArray[Any]]):
    """The arrays of an `.npz` file by their names. Each is read only when it is asked for.

    Attributes:
        unpacked_bytes: What all of them would take.
        has_only_arrays: False for a zip file of another kind, such as a spreadsheet.
    """

    def __init__(self, name: str, stream: IO[bytes]) -> None:
        self._name, self._zip = name, zipfile.ZipFile(stream)
        members = self._zip.infolist()
        self._members = {member.filename.removesuffix(".npy"): member for member in members}
        self.unpacked_bytes = sum(member.file_size for member in members)
        self.has_only_arrays = all(member.filename.endswith(".npy") for member in members)

    def __getitem__(self, key: str) -> NDArray[Any]:
        member = self._members[key]
        with self._zip.open(member.filename) as stream:
            return _array(self._name, stream, member.file_size)

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)


def _array(name: str, stream: IO[bytes], size: int) -> NDArray[Any]:
    """NumPy takes all the memory that a header asks for before it reads, so that is checked."""
    formats = np.lib.format
    is_first_version = formats.read_magic(stream) == (1, 0)
    header = formats.read_array_header_1_0 if is_first_version else formats.read_array_header_2_0
    shape, _, dtype = header(stream)
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size:
        raise GKPMBQCError(f"{name} is cut short. Save or copy it again.")
    stream.seek(0)
    return formats.read_array(stream, allow_pickle=False)
