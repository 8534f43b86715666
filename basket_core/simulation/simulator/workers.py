"""Who computes the chunks: this machine's threads, or a Dask cluster."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from basket_core.errors import Cure, InputError

SECONDS_TO_CONNECT = 10.0
SECONDS_FOR_FIRST_WORKER = 30.0


class Submitted(Protocol):
    """What the standard library's futures and Dask's have in common."""

    def exception(self, timeout: float) -> BaseException | None: ...

    def result(self) -> Any: ...

    def cancel(self) -> object: ...


@contextmanager
def open_workers(
    workers: int | None, scheduler: str | None
) -> Iterator[tuple[Callable[..., Submitted], int]]:
    """A function that submits work, and how many chunks run at once.

    A cluster's futures are Dask's own. Its adapter to the standard library, `get_executor`, fails or never answers if
    a worker or the scheduler is lost while a result is being fetched.
    """
    if scheduler is None:
        workers = workers or _cores()
        with ThreadPoolExecutor(workers, thread_name_prefix="simulate") as pool:
            yield pool.submit, workers
        return
    try:
        from distributed import Client, KilledWorker
        from distributed.client import ClosedClientError
    except ImportError:
        raise InputError(
            Cure("scheduler"), ' needs Dask. In the checkout, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(scheduler, timeout=SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f'No Dask scheduler answers at "{scheduler}". Start one with "dask scheduler", and give '
            "the address that it prints."
        ) from None
    with client:
        try:
            try:
                client.wait_for_workers(1, timeout=SECONDS_FOR_FIRST_WORKER)
            except TimeoutError:
                raise InputError(
                    f"The scheduler has no workers. Start some: dask worker {scheduler}"
                ) from None
            yield partial(client.submit, pure=False), max(4, sum(client.nthreads().values()))
        except (CancelledError, ClosedClientError, KilledWorker, OSError):
            raise InputError(
                f'The Dask cluster at "{scheduler}" lost its scheduler, or its workers keep dying. '
                "Restart it and run again; with ",
                Cure("resume"),
                ", a run keeps its finished chunks.",
            ) from None


def ends_within(future: Submitted, seconds: float) -> bool:
    """Wait at most so long, and say whether the work has ended, with a result or an error."""
    try:
        future.exception(timeout=seconds)
    except TimeoutError:
        return False
    return True


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _OneBlasThread:
    """Chunks are the parallel unit, so BLAS gets one thread while any chunk of any job is running."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._controller = ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


_ONE_BLAS_THREAD = _OneBlasThread()
T = TypeVar("T")


def on_one_thread(work: Callable[..., T], *arguments: Any) -> T:
    # Once glibc has seen a block this large freed, it keeps a chunk's memory for the next instead of faulting it in again.
    np.empty(16 * 2**20, dtype=np.uint8)
    with _ONE_BLAS_THREAD:
        return work(*arguments)
