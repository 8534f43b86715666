"""A user's background jobs, each under a key. Pages start all their work here."""

from collections.abc import Hashable
from typing import Any

from basket_core.errors import InputError
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.state import PageState
from basket_core.server.config import server_config
from basket_core.server.jobs import Job, JobQueues, QueueName, Work

MOST_KEPT = 64
_PREPARED: dict[Hashable, Job] = {}  # finished work that all users share, so nothing of any user


def prepare_example() -> None:
    """Compute the example that the Design page opens on."""

    def at_once(key: Hashable, work: Work, *_: float) -> Job:
        job = Job(work)
        job.run(server_config().workers)
        if job.state == "done":
            _PREPARED[key] = job
        return job

    Answer(PageState.example(), at_once)


class JobGroup:
    """Jobs that end together: all are cancelled once the group is gone.

    A live page asks for all that it shows on each run, and then drops the rest. Finished work is kept for a while, so
    that going back to earlier inputs costs nothing.
    """

    def __init__(self, queues: JobQueues, usual: QueueName) -> None:
        self._queues, self._usual = queues, usual
        self._jobs: dict[Hashable, Job] = {}  # the last asked for comes last
        self._asked: set[Hashable] = set()

    def get(self, key: Hashable) -> Job | None:
        return self._jobs.get(key)

    def start(
        self, key: Hashable, work: Work, cost: float, debounce: float = 0, queue: QueueName | None = None
    ) -> Job:
        """Cancel this key's job and queue another. If the server refuses, the earlier job keeps the key."""
        if earlier := self.get(key):
            earlier.cancel()
        job = self._jobs[key] = self._queues.submit(work, cost, self, queue or self._usual, debounce)
        return job

    def ask(
        self, key: Hashable, work: Work, cost: float, debounce: float = 0, queue: QueueName | None = None
    ) -> Job:
        """This key's job, started if there is none. Work of no cost is done at once, and a refusal gives a failed job."""
        if (job := self._jobs.pop(key, None) or _PREPARED.get(key)) is None:
            job = Job(work)
            try:
                if cost:
                    job = self.start(key, work, cost, debounce, queue)
                else:
                    job.run(None)
            except InputError as error:
                job.end("failed", error.message)
        self._jobs[key] = job
        self._asked.add(key)
        return job

    def for_download(self, work: Work, cost: float) -> Any:
        """Wait for a result outside any run of the page. The job has no key, so a run meanwhile does not drop it."""
        return self._queues.submit(work, cost, self, "live").outcome()

    def drop_the_rest(self) -> None:
        """Cancel and forget the unfinished work that nobody has asked for since the last call."""
        unwanted = [key for key in self._jobs if key not in self._asked]
        for place, key in enumerate(unwanted):
            if self._jobs[key].state != "done" or place < len(unwanted) - MOST_KEPT:
                self._jobs.pop(key).cancel()
        self._asked = set()

    def cancel(self) -> None:
        for job in self._jobs.values():
            job.cancel()

    def try_again(self) -> None:
        """Forget what failed or was cancelled."""
        self._jobs = {key: job for key, job in self._jobs.items() if job.active or job.state == "done"}
