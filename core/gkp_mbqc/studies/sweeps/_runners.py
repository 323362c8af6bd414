"""Where a sweep's repeats run: in this process, in local workers, or on a Dask cluster."""

from __future__ import annotations

import math
import multiprocessing
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from gkp_mbqc._checks import check_integer
from gkp_mbqc._memory import machine_bytes
from gkp_mbqc.errors import GKPMBQCError
from gkp_mbqc.studies.sweeps.points import SweepWarning

MAX_WORKERS = 1024
CONNECT_SECONDS = 5.0
REMIND_SECONDS = 60.0
_kept: ContextVar[Runner | None] = ContextVar("runner", default=None)


@dataclass(frozen=True)
class Runner:
    """`submit(function, *arguments)` starts a call. `capacity()` calls in hand keep it busy."""

    submit: Callable[..., Future[Any]]
    capacity: Callable[[], int]


def usable_cores() -> int:
    """The cores that this process may use, within its container's share."""
    import loky

    return int(loky.cpu_count())


def worker_count(workers: int | None, scheduler: str | None, bytes_each: int) -> int:
    """As many as were asked for, or else one for each core that the memory allows."""
    if workers is not None:
        if scheduler is not None:
            raise GKPMBQCError(
                "A cluster has its own workers. Give workers or scheduler, not both."
            )
        return check_integer("workers", workers, 1, MAX_WORKERS)
    if bytes_each:
        return max(min(usable_cores(), machine_bytes() // bytes_each), 1)
    return usable_cores()


def open_runner(workers: int, scheduler: str | None) -> AbstractContextManager[Runner]:
    if runner := _kept.get():
        return nullcontext(runner)
    if scheduler is not None:
        return _cluster(scheduler)
    # A worker of the caller's own `multiprocessing.Pool` may not start processes.
    if workers == 1 or multiprocessing.current_process().daemon:
        return _this_process()
    return _local_workers(workers)


@contextmanager
def kept_workers(workers: int) -> Iterator[None]:
    """Let many short sweeps share their workers, which take a second or two to start."""
    with open_runner(workers, None) as runner:
        token = _kept.set(runner)
        try:
            yield
        finally:
            _kept.reset(token)


@contextmanager
def _this_process() -> Iterator[Runner]:
    def submit(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*arguments))
        return future

    yield Runner(submit, lambda: 1)


@contextmanager
def _local_workers(count: int) -> Iterator[Runner]:
    from gkp_mbqc.studies.sweeps._workers import Workers

    try:
        workers = Workers(count)
    except (OSError, NotImplementedError) as error:  # No semaphores, as with no /dev/shm.
        message = f"Cannot start worker processes ({error}), so this one does all the work."
        warnings.warn(message, SweepWarning, stacklevel=2)
    else:
        with closing(workers):
            yield Runner(workers.submit, lambda: 2 * count)
        return
    with _this_process() as runner:
        yield runner


@contextmanager
def _cluster(address: str) -> Iterator[Runner]:
    client = _connect(address)
    held: set[Any] = set()
    last_busy, last_reminder = time.monotonic(), -math.inf

    def submit(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        future: Future[Any] = Future()

        def settle(remote: Any) -> None:
            try:
                future.set_result(remote.result())
            except GKPMBQCError as error:
                future.set_exception(error)
            except BaseException as error:  # Cancellation is not an Exception.
                future.set_exception(_cluster_error(address, error))
            finally:
                held.discard(remote)

        try:
            remote = client.submit(function, *arguments, pure=False)
        except Exception as error:
            raise _cluster_error(address, error) from error
        held.add(remote)  # Dask forgets a task once nothing refers to its future.
        # Fetching a result can block for good once the client closes. On Dask's own callback
        # thread, that would keep Python from ever exiting.
        remote.add_done_callback(
            lambda done: threading.Thread(target=settle, args=(done,), daemon=True).start()
        )
        return future

    def capacity() -> int:
        nonlocal last_busy, last_reminder
        try:
            threads = int(sum(client.nthreads().values()))
        except Exception as error:
            raise _cluster_error(address, error) from error
        now = time.monotonic()
        if threads:
            last_busy = now
        elif now - last_reminder >= REMIND_SECONDS:
            last_reminder = now
            warnings.warn(
                f"The scheduler at {address} has no workers, and the sweep has waited "
                f"{now - last_busy:,.0f} s for one. Start some with `dask worker {address}`, or "
                "stop with Ctrl-C.",
                SweepWarning,
                stacklevel=2,
            )
        return max(2 * threads, 2)

    try:
        yield Runner(submit, capacity)
    finally:
        client.close()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise GKPMBQCError(
            "A scheduler needs Dask. Install it with: pip install 'gkp-mbqc[cluster]'"
        ) from error
    remedy = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
    if not isinstance(address, str) or not address.rpartition(":")[2].isdigit():
        raise GKPMBQCError(f"The scheduler address {address!r} has no port. {remedy}")
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:
        raise GKPMBQCError(
            f"Cannot reach a Dask scheduler at {address} ({error}). {remedy}"
        ) from error


def _cluster_error(address: str, cause: BaseException) -> GKPMBQCError:
    error = GKPMBQCError(
        f"The cluster at {address} could not run a repeat ({type(cause).__name__}: {cause}). "
        "Check that its scheduler and workers are up, and have this version of gkp-mbqc."
    )
    error.__cause__ = cause
    return error
