"""Run a job's parts side by side in a fixed order, report its progress, and keep the finished chunks."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import islice
from os import PathLike
from typing import Any, TypeVar

from basket_core.errors import Cancelled
from basket_core.simulation.simulator import checkpoints
from basket_core.simulation.simulator.chunks import Chunk, Sums, run_chunk
from basket_core.simulation.simulator.workers import Submitted, ends_within, on_one_thread, open_workers

AHEAD = 3  # items for each worker that are started before their turn
T = TypeVar("T")
R = TypeVar("R")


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

    def here(self) -> "Runner":
        """The same threads and cancelling, for a step that runs on this computer, keeps nothing and reports nothing."""
        return Runner(self.workers, cancelled=self.cancelled)

    def map(
        self, work: Callable[[T], R], items: Iterable[T], known: Callable[[T], R | None] | None = None
    ) -> Generator[tuple[T, R], None, None]:
        """Each item with its result, in the order given, so that nothing depends on who finishes first.

        The workers run a few items ahead, and closing the generator drops those. `known` may supply a result instead.
        """
        with open_workers(self.workers, self.scheduler) as (submit, width):

            def start(item: T) -> Submitted:
                if known is None or (result := known(item)) is None:
                    return submit(on_one_thread, work, item)
                done: Future[R] = Future()
                done.set_result(result)
                return done

            waiting, running = iter(items), deque[tuple[T, Submitted]]()
            try:
                while True:
                    running.extend(
                        (item, start(item)) for item in islice(waiting, AHEAD * width - len(running))
                    )
                    self.check_cancelled()
                    if not running:
                        return
                    if ends_within(running[0][1], seconds=0.1):
                        item, future = running.popleft()
                        yield item, future.result()
            finally:
                for _, future in running:
                    future.cancel()

    def run(self, work: list[Chunk]) -> Generator[tuple[Chunk, dict[str, Sums]], None, None]:
        """Each chunk with its sums, in the order given."""
        if not work:
            return
        if self.resume is None:
            yield from self.map(run_chunk, work)
            return
        folder, loaded = checkpoints.open_folder(self.resume), set[Chunk]()

        def kept(chunk: Chunk) -> dict[str, Sums] | None:
            if (sums := checkpoints.load(folder, chunk)) is not None:
                loaded.add(chunk)
            return sums

        with closing(self.map(run_chunk, work, kept)) as results:
            for chunk, sums in results:
                if chunk not in loaded:
                    checkpoints.save(folder, chunk, sums)
                yield chunk, sums
