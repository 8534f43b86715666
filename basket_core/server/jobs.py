"""Three bounded queues for the background work of all users, who are served in turn.

There are three so that a long simulation holds up neither a live page nor the checks of an analysis. A queue keeps no
job that has ended, and only a weak reference to its owner. So a result lives exactly as long as the session that asked
for it, and a job whose session is gone is cancelled. Pages use the queues through a `JobGroup`.
"""

import contextlib
import logging
import os
import sys
import threading
import traceback
import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any, Literal

from basket_core.errors import Cancelled, InputError
from basket_core.server.config import ServerConfig, server_config
from basket_core.simulation.runner import Runner

State = Literal["waiting", "running", "done", "cancelled", "failed"]
QueueName = Literal["heavy", "live", "checks"]
Work = Callable[[Runner], Any]
LIGHT = 1e8  # the cost of ten to twenty seconds' work. Above it, a job is heavy whatever queue it asked for.
MOST_WAITING = 256  # in each of the two light queues
UNEXPECTED = (
    "Something went wrong in basketlab itself. Your data and settings are unchanged. Please tell whoever runs "
    "this server; its log says where the fault arose."
)


def log_fault(error: BaseException) -> None:
    """Log where an unexpected error arose, but not its message, which could quote a patient's data."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    logging.getLogger("basketlab").error("Unexpected %s at:\n%s", type(error).__name__, frames)


class Job:
    def __init__(self, work: Work, owner: int = 0, due: bool = True) -> None:
        self.state: State = "waiting"
        self.share = 0.0
        self.result: Any = None  # so far, until the state is "done"
        self.error: str | None = None
        self.owner = owner
        # Whether its debounce is over. Its timer alone says so: on Windows one can fire before the clock agrees.
        self.due = due
        self.queue: _Queue | None = None
        self._work: Work | None = work
        self._cancelled, self._ended = threading.Event(), threading.Event()

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")

    @property
    def place(self) -> int:
        """From 1 for the next job of its queue; 0 for one that is not waiting for its turn."""
        return self.queue.place(self) if self.queue and self.due else 0

    def cancel(self) -> None:
        self._cancelled.set()
        if self.state == "waiting":
            self.end("cancelled")

    def end(self, state: State, error: str | None = None) -> None:
        self.error, self.state, self._work = error, state, None
        self._ended.set()

    def wait(self, seconds: float | None = None) -> bool:
        """Whether it has ended within this time."""
        return self._ended.wait(seconds)

    def outcome(self) -> Any:
        """The result, once it is there."""
        self.wait()
        if self.state != "done":
            raise InputError(self.error or "The work was cancelled. Ask for it again.")
        return self.result

    def _progress(self, share: float, partial: Any) -> None:
        self.share = min(share, 1.0)
        if partial is not None:
            self.result = partial

    def run(self, workers: int | None) -> None:
        runner, work = Runner(workers=workers, cancelled=self._cancelled, progress=self._progress), self._work
        try:
            runner.check_cancelled()
            assert work is not None
            self.result = work(runner)
        except Cancelled:
            self.end("cancelled")
        except InputError as error:
            self.end("failed", error.message)
        except Exception as error:
            log_fault(error)
            self.end("failed", UNEXPECTED)
        else:
            self.end("done")


@dataclass
class _Queue:
    width: int  # jobs that run at once
    room: int  # jobs that may wait
    per_owner: int  # jobs of one owner that run at once
    workers: int | None  # threads for each job
    waiting: list[Job] = field(default_factory=list)
    running: list[int] = field(default_factory=list)  # the owners
    served: list[int] = field(default_factory=list)  # the owners with jobs here, the last served last
    lock: threading.Lock = field(default_factory=threading.Lock)

    def add(self, job: Job) -> None:
        with self.lock:
            if len(self._in_turn()) >= self.room + self.width - len(self.running):
                raise InputError(
                    "The server's queue is full. Try again in a moment, or run this on the command line."
                )
            self.waiting.append(job)
            job.queue = self

    def place(self, job: Job) -> int:
        with self.lock:
            line = self._in_turn()
        return line.index(job) + 1 if job in line else 0

    def start_due(self) -> None:
        with self.lock:
            while job := self._take():
                threading.Thread(target=self._serve, args=[job], name="jobs", daemon=True).start()

    def end_debounce(self, job: Job) -> None:
        job.due = True
        self.start_due()

    def _in_turn(self) -> list[Job]:
        """The waiting jobs: everybody's first, then everybody's second, and whoever was served last comes last."""
        self.waiting = [job for job in self.waiting if job.active]
        present = {*self.running, *(job.owner for job in self.waiting)}
        self.served = [owner for owner in self.served if owner in present]

        def turn(job: Job) -> tuple[int, int]:
            own = [other for other in self.waiting if other.owner == job.owner]
            return own.index(job), self.served.index(job.owner) if job.owner in self.served else -1

        return sorted(self.waiting, key=turn)

    def _take(self) -> Job | None:
        """Mark the next job as running, if one may start."""
        for job in self._in_turn() if len(self.running) < self.width else ():
            if job.due and self.running.count(job.owner) < self.per_owner:
                self.waiting.remove(job)
                self.running.append(job.owner)
                self.served = [*(owner for owner in self.served if owner != job.owner), job.owner]
                job.state = "running"
                return job
        return None

    def _serve(self, job: Job) -> None:
        # On Linux a thread's priority is its own, and the threads that it starts inherit it. Pages then go first.
        if sys.platform == "linux":
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, 0, os.getpriority(os.PRIO_PROCESS, os.getpid()) + 5)
        job.run(self.workers)
        with self.lock:
            self.running.remove(job.owner)
        self.start_due()


class JobQueues:
    def __init__(self, config: ServerConfig) -> None:
        self._max_job = config.max_job
        self._queues: dict[QueueName, _Queue] = {
            "heavy": _Queue(config.jobs, config.queue, config.jobs, config.workers),
            "live": _Queue(config.jobs + 3, MOST_WAITING, 2, config.workers),
            "checks": _Queue(config.jobs + 1, MOST_WAITING, 1, config.workers),
        }

    def submit(
        self, work: Work, cost: float, owner: object, queue: QueueName = "heavy", debounce: float = 0
    ) -> Job:
        """Queue a job. It starts after `debounce` seconds at the earliest, and is cancelled once `owner` is gone."""
        if cost > self._max_job:
            raise InputError(
                f"This job is {cost / self._max_job:,.1f} times the largest that this server accepts. Use "
                "fewer replicates, draws, methods, scenarios or interim analyses, or run it on the command line."
            )
        job = Job(work, id(owner), due=not debounce)
        chosen = self._queues[queue if cost <= LIGHT else "heavy"]
        chosen.add(job)
        # The finalizer would outlive the job, and a live page makes many.
        weakref.finalize(job, weakref.finalize(owner, _cancel, weakref.ref(job)).detach)
        if debounce:
            timer = threading.Timer(debounce, chosen.end_debounce, [job])
            timer.daemon = True
            timer.start()
        chosen.start_due()
        return job


def _cancel(reference: "weakref.ref[Job]") -> None:
    if job := reference():
        job.cancel()


@cache
def job_queues() -> JobQueues:
    """The process's queues. They are first asked for when the pages are imported, so by one thread only."""
    return JobQueues(server_config())
