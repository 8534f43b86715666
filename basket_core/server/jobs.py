"""One bounded queue for the background work of all users, who are served in turn.

It has three lanes, so that a long simulation holds up neither a live page nor the checks of an analysis. The queue
keeps no job that has ended, and only a weak reference to its owner. So a result lives exactly as long as the session
that asked for it, and a job whose session is gone is cancelled.
"""

import contextlib
import logging
import os
import sys
import threading
import time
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
Lane = Literal["heavy", "live", "checks"]
LIGHT = 1e8  # an effort of ten to twenty seconds. Above it, a job is heavy whatever lane it asked for.
MOST_WAITING = 256  # in each of the two light lanes
UNEXPECTED = (
    "Something went wrong in basketlab itself. Your data and settings are unchanged. Please tell whoever runs "
    "this server; its log says where the fault arose."
)


def log_fault(error: BaseException) -> None:
    """Log where an unexpected error arose, but not its message, which could quote a patient's data."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    logging.getLogger("basketlab").error("Unexpected %s at:\n%s", type(error).__name__, frames)


class Job:
    def __init__(self, work: Callable[[Runner], Any], owner: int = 0, rest: float = 0) -> None:
        self.state: State = "waiting"
        self.share = 0.0
        self.result: Any = None  # so far, until the state is "done"
        self.error: str | None = None
        self.owner, self.due = owner, time.monotonic() + rest
        self._work: Callable[[Runner], Any] | None = work
        self._cancelled, self._ended = threading.Event(), threading.Event()

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")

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
class _Lane:
    width: int  # jobs that run at once
    room: int  # jobs that may wait
    each: int  # jobs of one owner that run at once
    waiting: list[Job] = field(default_factory=list)
    running: list[int] = field(default_factory=list)  # the owners
    served: list[int] = field(default_factory=list)  # the owners with jobs here, the last served last

    def in_turn(self) -> list[Job]:
        """The waiting jobs: everybody's first, then everybody's second, and whoever was served last comes last."""
        self.waiting = [job for job in self.waiting if job.active]
        present = {*self.running, *(job.owner for job in self.waiting)}
        self.served = [owner for owner in self.served if owner in present]

        def turn(job: Job) -> tuple[int, int]:
            own = [other for other in self.waiting if other.owner == job.owner]
            return own.index(job), self.served.index(job.owner) if job.owner in self.served else -1

        return sorted(self.waiting, key=turn)

    def take(self) -> Job | None:
        """Start the next job, if one may start."""
        for job in self.in_turn() if len(self.running) < self.width else ():
            if job.due <= time.monotonic() and self.running.count(job.owner) < self.each:
                self.waiting.remove(job)
                self.running.append(job.owner)
                self.served = [*(owner for owner in self.served if owner != job.owner), job.owner]
                job.state = "running"
                return job
        return None


class JobQueue:
    def __init__(self, config: ServerConfig) -> None:
        self._config, self._lock = config, threading.Lock()
        self._lanes: dict[Lane, _Lane] = {
            "heavy": _Lane(config.jobs, config.queue, config.jobs),
            "live": _Lane(config.jobs + 3, MOST_WAITING, 2),
            "checks": _Lane(config.jobs + 1, MOST_WAITING, 1),
        }

    def submit(
        self,
        work: Callable[[Runner], Any],
        cost: float,
        owner: object,
        lane: Lane = "heavy",
        rest: float = 0,
    ) -> Job:
        """Queue a job. It starts after `rest` seconds at the earliest, and is cancelled once `owner` is gone."""
        if cost > self._config.max_job:
            raise InputError(
                f"This job is {cost / self._config.max_job:,.1f} times the largest that this server accepts. Use "
                "fewer replicates, draws, methods or scenarios, or run it on the command line."
            )
        job, own = Job(work, id(owner), rest), self._lanes[lane if cost <= LIGHT else "heavy"]
        with self._lock:
            if len(own.in_turn()) >= own.room + own.width - len(own.running):
                raise InputError(
                    "The server's queue is full. Try again in a moment, or run this on the command line."
                )
            own.waiting.append(job)
        # The finalizer would outlive the job, and a live page makes many.
        weakref.finalize(job, weakref.finalize(owner, _cancel, weakref.ref(job)).detach)
        if rest:
            timer = threading.Timer(rest, self._start, [own])
            timer.daemon = True
            timer.start()
        self._start(own)
        return job

    def place(self, job: Job) -> int:
        """From 1 for the next job of its lane; 0 for one that is not waiting."""
        with self._lock:
            lines = [lane.in_turn() for lane in self._lanes.values()]
        return next((line.index(job) + 1 for line in lines if job in line), 0)

    def _start(self, lane: _Lane) -> None:
        with self._lock:
            while job := lane.take():
                threading.Thread(target=self._serve, args=(lane, job), name="jobs", daemon=True).start()

    def _serve(self, lane: _Lane, job: Job) -> None:
        # On Linux a thread's priority is its own, and the threads that it starts inherit it. Pages then go first.
        if sys.platform == "linux":
            with contextlib.suppress(OSError):
                os.setpriority(os.PRIO_PROCESS, 0, os.getpriority(os.PRIO_PROCESS, os.getpid()) + 5)
        job.run(self._config.workers)
        with self._lock:
            lane.running.remove(job.owner)
        self._start(lane)


def _cancel(reference: "weakref.ref[Job]") -> None:
    if job := reference():
        job.cancel()


@cache
def job_queue() -> JobQueue:
    """The process's queue. It is first asked for when the pages are imported, so by one thread only."""
    return JobQueue(server_config())
