"""One user's background work, found again by what it computes."""

from collections.abc import Callable, Hashable
from typing import Any

from basket_core.errors import InputError
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.inputs import Brief
from basket_core.server.config import server_config
from basket_core.server.jobs import Job, JobQueue, Lane
from basket_core.simulation.runner import Runner

MOST_KEPT = 64
_PREPARED: dict[Hashable, Job] = {}  # finished work that all users share, so nothing of any user


def prepare_example() -> None:
    """Compute the example that the Design page opens on."""

    def at_once(key: Hashable, work: Callable[[Runner], Any], *_: float) -> Job:
        job = Job(work)
        job.run(server_config().workers)
        if job.state == "done":
            _PREPARED[key] = job
        return job

    Answer(Brief(), None, at_once)


class Tasks:
    """A page asks for all that it shows on each run. What it no longer asks for is cancelled.

    Finished work is kept for a while, so that going back to earlier inputs costs nothing.
    """

    def __init__(self, queue: JobQueue, lane: Lane) -> None:
        self._queue, self._lane = queue, lane
        self._jobs: dict[Hashable, Job] = {}  # the last asked for comes last
        self._asked: set[Hashable] = set()

    def ask(
        self,
        key: Hashable,
        work: Callable[[Runner], Any],
        cost: float,
        rest: float = 0,
        lane: Lane | None = None,
    ) -> Job:
        """The job for this key. Work of no effort is done at once, and a refusal gives a job that has failed."""
        if (job := self._jobs.pop(key, None) or _PREPARED.get(key)) is None:
            job = Job(work)
            try:
                if cost:
                    job = self._queue.submit(work, cost, self, lane or self._lane, rest)
                else:
                    job.run(None)
            except InputError as error:
                job.end("failed", error.message)
        self._jobs[key] = job
        self._asked.add(key)
        return job

    def drop_the_rest(self) -> None:
        """Cancel and forget the unfinished work that nobody has asked for since the last call."""
        unwanted = [key for key in self._jobs if key not in self._asked]
        for place, key in enumerate(unwanted):
            if self._jobs[key].state != "done" or place < len(unwanted) - MOST_KEPT:
                self._jobs.pop(key).cancel()
        self._asked = set()

    def try_again(self) -> None:
        """Forget what failed or was cancelled."""
        self._jobs = {key: job for key, job in self._jobs.items() if job.active or job.state == "done"}
