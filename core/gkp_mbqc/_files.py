"""Reading text as people save it, writing files atomically, and taking turns at one."""

from __future__ import annotations

import codecs
import io
import os
import secrets
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from gkp_mbqc.errors import GKPMBQCError, LimitError

PathLike: TypeAlias = str | os.PathLike[str]

_QUIET_WAIT_SECONDS = 5.0

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_stream(stream: BinaryIO, name: str, max_bytes: int) -> bytes:
    """Read to the end, but never much past `max_bytes`."""
    chunks, size = [], 0
    while chunk := stream.read(1 << 20):
        chunks.append(chunk)
        size += len(chunk)
        if size > max_bytes:
            raise LimitError(
                f"{name} is larger than the limit of {max_bytes >> 20} MiB. Use a smaller file."
            )
    return b"".join(chunks)


def read_bytes(path: PathLike, max_bytes: int) -> bytes:
    try:
        with open(path, "rb") as stream:
            return read_stream(stream, os.fspath(path), max_bytes)
    except OSError as error:
        raise GKPMBQCError(
            f"Cannot read {os.fspath(path)}: {error.strerror}. Check the path."
        ) from error


def decode_text(data: bytes) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Latin-1, drop a byte-order mark, and end lines with LF."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and data[:200].count(0) > len(data[:200]) // 4:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = data.removeprefix(codecs.BOM_UTF8).decode("latin-1")
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    return newlines.decode(text.lstrip("\ufeff"), final=True)


def is_stream(path: PathLike) -> bool:
    """Whether it is a pipe or a device such as /dev/null, which must never be replaced."""
    return os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))


@contextmanager
def atomic_writer(path: PathLike) -> Iterator[BinaryIO]:
    """A binary stream whose content replaces `path` only once it is all written."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name}.{secrets.token_hex(4)}.part"
    try:
        if is_stream(path):
            with open(path, "wb") as stream:
                yield stream
            return
        try:
            with open(draft, "xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise GKPMBQCError(
            f"Cannot write {os.fspath(path)}: {error.strerror}. Choose another path."
        ) from error


@contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """Wait for a turn at `path`, which other processes share. A killed holder frees it.

    The lock is a hidden file beside `path`, since `path` itself may be replaced. Where none can be
    had, as in a read-only folder or on a disk with no locks, the work goes ahead without it.
    """
    import filelock

    target = Path(os.path.realpath(path))
    lock_path = target.parent / f".{target.name}.lock"
    with ExitStack() as turn:
        if not is_stream(path) and _can_lock(lock_path):
            lock = filelock.FileLock(lock_path)
            with suppress(OSError, NotImplementedError):
                try:
                    turn.enter_context(lock.acquire(timeout=_QUIET_WAIT_SECONDS))
                except filelock.Timeout:
                    message = f"Waiting for another process to finish with {os.fspath(path)}."
                    warnings.warn(message, stacklevel=3)
                    turn.enter_context(lock.acquire())
        yield


def _can_lock(lock_path: Path) -> bool:
    """Whether the system itself will hold a lock on this file, and free it when its holder dies.

    filelock must not be asked otherwise. Its old versions take any refusal to mean that the lock is
    busy, and wait for ever. Its new ones fall back on a marker file, which a killed holder leaves.
    """
    try:
        descriptor = os.open(lock_path, os.O_RDWR | os.O_CREAT, 0o644)
    except OSError:
        return False
    try:
        if sys.platform != "win32":
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return isinstance(error, BlockingIOError)  # Another process holds it.
    finally:
        os.close(descriptor)
    return True
