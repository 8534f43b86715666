"""One bounded queue for the heavy jobs of all users.

The queue keeps no job that has ended, and only a weak reference to its owner. So a result lives exactly as long as
the session that asked for it, and a job whose session is gone is cancelled.
"""

import contextlib
import logging
import os
import sys
import threading
import traceback
import weakref
from collections import deque
from collections.abc import Callable
from functools import cache
from typing import Any, Literal

from basket_core.design.runner import Runner
from basket_core.errors import Cancelled, InputError
from basket_core.server.config import ServerConfig, server_config

State = Literal["waiting", "running", "done", "cancelled", "failed"]
UNEXPECTED = (
    "Something went wrong in basketlab itself. Your data and settings are unchanged. Please tell whoever runs "
    "this server; its log says where the fault arose."
)


def log_fault(error: BaseException) -> None:
    """Log where an unexpected error arose, but not its message, which could quote a patient's data."""
    frames = "".join(traceback.format_tb(error.__traceback__))
    logging.getLogger("basketlab").error("Unexpected %s at:\n%s", type(error).__name__, frames)


class Job:
    def __init__(self, work: Callable[[Runner], Any]) -> None:
        self.state: State = "waiting"
        self.share = 0.0
        self.result: Any = None  # so far, until the state is "done"
        self.error: str | None = None
        self._work = work
        self._cancelled = threading.Event()

    @property
    def active(self) -> bool:
        return self.state in ("waiting", "running")

    def cancel(self) -> None:
        self._cancelled.set()
        if self.state == "waiting":
            self.state = "cancelled"

    def _progress(self, share: float, partial: Any) -> None:
        self.share = min(share, 1.0)
        if partial is not None:
            self.result = partial

    def run(self, workers: int | None) -> None:
        runner = Runner(workers=workers, cancelled=self._cancelled, progress=self._progress)
        try:
            runner.check_cancelled()
            self.state = "running"
            self.result, self.state = self._work(runner), "done"
        except Cancelled:
            self.state = "cancelled"
        except InputError as error:
            self.error, self.state = error.message, "failed"
        except Exception as error:
            log_fault(error)
            self.error, self.state = UNEXPECTED, "failed"


class JobQueue:
    def __init__(self, config: ServerConfig) -> None:
        self._config, self._lock = config, threading.Lock()
        self._waiting: deque[Job] = deque()
        self._running = 0

    def submit(self, work: Callable[[Runner], Any], cost: float, owner: object) -> Job:
        """Queue a job, which is cancelled once nothing else refers to `owner`."""
        config = self._config
        if cost > config.max_job:
            raise InputError(
                f"This job is {cost / config.max_job:,.1f} times the largest that this server accepts. Use fewer "
                "replicates, methods or scenarios, or run it on the command line."
            )
        job = Job(work)
        with self._lock:
            self._waiting = deque(other for other in self._waiting if other.active)
            if self._running < config.jobs:
                self._running += 1
                job.state = "running"
                threading.Thread(target=self._serve, args=([job],), name="jobs", daemon=True).start()
            elif len(self._waiting) < config.queue:
                self._waiting.append(job)
            else:
                raise InputError(
                    "The server's queue is full. Try again in a moment, or run this on the command line."
                )
        weakref.finalize(owner, _cancel, weakref.ref(job))
        return job

    def place(self, job: Job) -> int:
        """From 1 for the next job to run; 0 for one that is not waiting."""
        with self._lock:
            waiting = [other for other in self._waiting if other.active]
        return waiting.index(job) + 1 if job in waiting else 0

    def _serve(self, next_up: list[Job]) -> None:
        # On Linux a thread's priority is its own, and the threads that it starts inherit it. Analyses then go first.
        if sys.platform == "linux":
            with contextlib.suppress(OSError):
                os.nice(5)
        while next_up:
            next_up.pop().run(self._config.workers)
            with self._lock:
                if self._waiting:
                    next_up.append(self._waiting.popleft())
                else:
                    self._running -= 1


def _cancel(reference: "weakref.ref[Job]") -> None:
    if job := reference():
        job.cancel()


@cache
def job_queue() -> JobQueue:
    """The process's queue. It is first asked for when the pages are imported, so by one thread only."""
    return JobQueue(server_config())
