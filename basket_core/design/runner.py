"""Run chunks on this machine's cores or on a Dask cluster, in a fixed order, and keep finished ones."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from threadpoolctl import ThreadpoolController

from basket_core.design import checkpoints
from basket_core.design.chunks import Chunk, Sums, run_chunk
from basket_core.errors import Cancelled, InputError

SECONDS_TO_CONNECT = 10.0


@dataclass(frozen=True)
class Runner:
    """Where and how a simulation runs. None of it changes a number."""

    workers: int | None = None  # threads; by default the study's `workers`, or all cores
    scheduler: str | None = None  # the address of a Dask scheduler
    resume: str | PathLike[str] | None = None  # a folder that keeps finished chunks
    cancelled: threading.Event | None = None
    # Called with the share of the work that is done, and now and then with the result so far.
    progress: Callable[[float, Any], None] | None = None

    def report(self, share: float, partial: Any = None) -> None:
        if self.progress is not None:
            self.progress(share, partial)

    def part(self, start: float, end: float) -> "Runner":
        """A runner for one stage of a longer job."""
        return replace(self, progress=lambda share, _: self.report(start + share * (end - start)))

    def check_cancelled(self) -> None:
        if self.cancelled is not None and self.cancelled.is_set():
            raise Cancelled

    def run(self, work: list[Chunk]) -> Iterator[tuple[Chunk, dict[str, Sums]]]:
        """Each chunk with its sums, in the order given, so that totals do not depend on who finishes first."""
        if not work:
            return
        folder = None if self.resume is None else checkpoints.open_folder(self.resume)
        with ExitStack() as stack:
            executor, width = stack.enter_context(self._executor())
            pending: deque[tuple[Chunk, Future[dict[str, Sums]], bool]] = deque()
            stack.callback(lambda: [future.cancel() for _, future, _ in pending])
            waiting = deque(work)
            while waiting or pending:
                while waiting and len(pending) < 2 * width:
                    chunk = waiting.popleft()
                    future: Future[dict[str, Sums]] = Future()
                    if kept := folder and checkpoints.load(folder, chunk):
                        future.set_result(kept)
                    else:
                        future = executor.submit(_run_on_one_thread, chunk)
                    pending.append((chunk, future, not kept))
                self.check_cancelled()
                if wait([pending[0][1]], timeout=0.1).done:
                    chunk, future, new = pending.popleft()
                    if folder and new:
                        checkpoints.save(folder, chunk, future.result())
                    yield chunk, future.result()

    @contextmanager
    def _executor(self) -> Iterator[tuple[Executor, int]]:
        if self.scheduler is None:
            workers = self.workers or _cores()
            with ThreadPoolExecutor(workers, thread_name_prefix="simulate") as pool:
                yield pool, workers
            return
        try:
            from distributed import Client, KilledWorker
            from distributed.client import ClosedClientError
        except ImportError:
            raise InputError(
                '--scheduler needs Dask. In the checkout, run: pip install ".[cluster]"'
            ) from None
        try:
            client = Client(self.scheduler, timeout=SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError):
            raise InputError(
                f'No Dask scheduler answers at "{self.scheduler}". Start one with "dask scheduler", and give '
                "the address that it prints."
            ) from None
        with client:
            try:
                client.wait_for_workers(1, timeout=30)
            except TimeoutError:
                raise InputError(
                    f"The scheduler has no workers. Start some: dask worker {self.scheduler}"
                ) from None
            try:
                yield client.get_executor(pure=False), max(4, sum(client.nthreads().values()))
            except (CancelledError, ClosedClientError, KilledWorker, OSError):
                raise InputError(
                    f'The Dask cluster at "{self.scheduler}" lost its scheduler, or its workers keep dying. '
                    "Restart it and run again; with --resume, a run keeps its finished chunks."
                ) from None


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


def _run_on_one_thread(chunk: Chunk) -> dict[str, Sums]:
    with _ONE_BLAS_THREAD:
        return run_chunk(chunk)
