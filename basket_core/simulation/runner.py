"""Run a job's chunks in a fixed order, report its progress, and keep the finished ones."""

import threading
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, wait
from contextlib import ExitStack
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

from basket_core.errors import Cancelled
from basket_core.simulation.simulator import checkpoints
from basket_core.simulation.simulator.chunks import Chunk, Sums
from basket_core.simulation.simulator.workers import executor_for, run_on_one_thread


@dataclass(frozen=True)
class Runner:
    """Where and how a simulation runs. None of it changes a number.

    Attributes:
        workers: Threads; by default the study's `workers`, or all cores.
        scheduler: The address of a Dask scheduler to send the work to.
        resume: A folder that keeps finished chunks, so that a second run computes only what is missing.
        cancelled: An event. Once it is set, the job ends by raising `Cancelled`.
        progress: Called with the share of the work that is done, and with the result so far or None.
    """

    workers: int | None = None
    scheduler: str | None = None
    resume: str | PathLike[str] | None = None
    cancelled: threading.Event | None = None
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

    def run(self, work: list[Chunk]) -> Generator[tuple[Chunk, dict[str, Sums]], None, None]:
        """Each chunk with its sums, in the order given, so that totals do not depend on who finishes first."""
        if not work:
            return
        folder = None if self.resume is None else checkpoints.open_folder(self.resume)
        with ExitStack() as stack:
            executor, width = stack.enter_context(executor_for(self.workers, self.scheduler))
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
                        future = executor.submit(run_on_one_thread, chunk)
                    pending.append((chunk, future, not kept))
                self.check_cancelled()
                if wait([pending[0][1]], timeout=0.1).done:
                    chunk, future, new = pending.popleft()
                    if folder and new:
                        checkpoints.save(folder, chunk, future.result())
                    yield chunk, future.result()
