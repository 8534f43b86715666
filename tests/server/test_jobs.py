import gc
import threading
import weakref
from functools import partial

import pytest

from basket_core.errors import InputError
from basket_core.server.config import ServerConfig
from basket_core.server.job_group import JobGroup
from basket_core.server.jobs import LIGHT, UNEXPECTED, JobQueues
from basket_core.simulation.cost import cost
from basket_core.simulation.presets import two_rate_study
from benchmarks.serving import PATIENCE, wait_until


class Owner:
    pass


class Held:
    """Work that runs until the test lets it go, or until it is cancelled."""

    def __init__(self):
        self.started, self.released = threading.Event(), threading.Event()

    def __call__(self, runner):
        runner.report(0.5, "half")
        self.started.set()
        while not self.released.wait(0.01):
            runner.check_cancelled()
        return "whole"


@pytest.fixture
def owner():
    return Owner()


@pytest.fixture
def held():
    work = Held()
    yield work
    work.released.set()


def ended(job):
    wait_until(lambda: not job.active, "the job ends")
    return job.state


def test_a_job_shows_its_progress_and_then_its_result(owner, held):
    job = JobQueues(ServerConfig()).submit(held, 1, owner)
    assert held.started.wait(PATIENCE)
    assert (job.state, job.share, job.result) == ("running", 0.5, "half")
    held.released.set()
    assert (ended(job), job.result) == ("done", "whole")


def test_waiting_jobs_know_their_places_and_run_in_order(owner, held):
    queue, order = JobQueues(ServerConfig()), []
    jobs = [queue.submit(held, 1, owner)]
    jobs += [queue.submit(lambda _, name=name: order.append(name), 1, owner) for name in "abc"]
    assert [job.place for job in jobs] == [0, 1, 2, 3]
    jobs[1].cancel()
    assert [job.place for job in jobs] == [0, 0, 1, 2]
    held.released.set()
    assert [ended(job) for job in jobs] == ["done", "cancelled", "done", "done"]
    assert order == ["b", "c"]


def test_as_many_jobs_run_at_once_as_the_server_allows(owner, held):
    queue = JobQueues(ServerConfig(jobs=2))
    assert [queue.submit(held, 1, owner).state for _ in range(3)] == ["running", "running", "waiting"]


def test_a_full_queue_refuses_a_job_until_a_place_is_free(owner, held):
    queue = JobQueues(ServerConfig(queue=1))
    queue.submit(held, 1, owner)
    waiting = queue.submit(held, 1, owner)
    with pytest.raises(InputError, match="queue is full"):
        queue.submit(held, 1, owner)
    waiting.cancel()
    assert queue.submit(held, 1, owner).place == 1


def test_a_job_past_the_limit_is_refused_and_one_at_the_limit_runs(owner, held):
    queue = JobQueues(ServerConfig(max_job=100))
    with pytest.raises(InputError, match=r"2\.5 times the largest.*command line"):
        queue.submit(held, 250, owner)
    assert ended(queue.submit(lambda _: None, 100, owner)) == "done"
    assert not held.started.is_set()


@pytest.mark.parametrize(
    ("error", "message"),
    [(InputError("Too few baskets."), "Too few baskets."), (KeyError("P-017"), UNEXPECTED)],
)
def test_a_job_that_fails_says_so_and_the_next_one_runs(owner, held, caplog, error, message):
    def fail(_):
        raise error

    queue = JobQueues(ServerConfig())
    _, failing, following = [queue.submit(work, 1, owner) for work in (held, fail, lambda _: 42)]
    held.released.set()
    assert (ended(failing), failing.error) == ("failed", message)
    assert (ended(following), following.result) == ("done", 42)
    assert ("KeyError" in caplog.text) == (message == UNEXPECTED)
    assert "P-017" not in caplog.text


def test_the_jobs_of_an_owner_who_is_gone_are_cancelled_and_no_others(owner, held):
    queue, leaver, never = JobQueues(ServerConfig()), Owner(), Held()
    jobs = [
        queue.submit(held, 1, leaver),
        queue.submit(never, 1, leaver),
        queue.submit(lambda _: 1, 1, owner),
    ]
    assert held.started.wait(PATIENCE)
    del leaver
    assert [ended(job) for job in jobs] == ["cancelled", "cancelled", "done"]
    assert not never.started.is_set()


def test_the_queue_does_not_keep_a_finished_result(owner):
    queue = JobQueues(ServerConfig())
    job = queue.submit(lambda _: Owner(), 1, owner)
    assert ended(job) == "done"
    result = weakref.ref(job.result)
    del job
    assert ended(queue.submit(lambda _: None, 1, owner)) == "done"
    gc.collect()
    assert result() is None


def test_a_long_simulation_holds_up_neither_a_live_page_nor_a_check(owner, held):
    queue = JobQueues(ServerConfig())
    queue.submit(held, 1, owner)
    light = [queue.submit(lambda _: 1, 1, owner, name) for name in ("live", "checks")]
    large = queue.submit(lambda _: 1, 2 * LIGHT, owner, "live")
    assert [ended(job) for job in light] == ["done", "done"]
    assert large.place == 1


def test_one_owners_many_jobs_do_not_come_before_anothers_first(owner, held):
    queue, other = JobQueues(ServerConfig()), Owner()
    own = [queue.submit(held, 1, owner) for _ in range(4)]
    late = queue.submit(held, 1, other)
    assert [job.place for job in [*own, late]] == [0, 2, 3, 4, 1]


def test_one_owner_cannot_fill_the_live_queue(owner, held):
    queue, other = JobQueues(ServerConfig()), Owner()
    own = [queue.submit(held, 1, owner, "live") for _ in range(20)]
    assert sum(job.state == "running" for job in own) == 2
    assert ended(queue.submit(lambda _: 1, 1, other, "live")) == "done"


def test_a_debounced_job_starts_by_itself_and_never_if_it_is_cancelled(owner, held):
    queue = JobQueues(ServerConfig())
    debounced = queue.submit(held, 1, owner, "live", debounce=PATIENCE)
    assert ended(queue.submit(lambda _: 1, 1, owner, "live", debounce=0.01)) == "done"
    assert debounced.place == 0
    debounced.cancel()
    assert (debounced.state, held.started.is_set()) == ("cancelled", False)


class EarlyTimer:
    """A timer that the test fires before the clock agrees, as can happen on Windows."""

    def __init__(self, _, function, args=()):
        self.fire = partial(function, *args)

    def start(self):
        pass


@pytest.fixture
def timers(monkeypatch):
    made = []

    def make(*arguments, **keywords):
        made.append(EarlyTimer(*arguments, **keywords))
        return made[-1]

    monkeypatch.setattr(threading, "Timer", make)
    return made


def test_a_debounced_job_starts_when_its_timer_fires_before_the_clock_agrees(owner, held, timers):
    queue = JobQueues(ServerConfig())
    first, second = (queue.submit(held, 1, owner, "live", debounce=PATIENCE) for _ in range(2))
    timers[0].fire()
    assert (first.state, second.state) == ("running", "waiting")


def test_a_debounced_job_whose_timer_fires_early_in_a_busy_queue_takes_its_turn(owner, held, timers):
    queue = JobQueues(ServerConfig())
    queue.submit(held, 1, owner)
    debounced = queue.submit(lambda _: 42, 1, owner, debounce=PATIENCE)
    timers[0].fire()
    assert debounced.place == 1
    held.released.set()
    assert (ended(debounced), debounced.result) == ("done", 42)


def test_a_page_finds_its_work_again_and_what_it_no_longer_asks_for_is_cancelled(held):
    jobs = JobGroup(JobQueues(ServerConfig()), "live")
    done, running = jobs.ask("done", lambda _: 1, 0), jobs.ask("old", held, 1)
    jobs.drop_the_rest()
    assert jobs.ask("old", held, 1) is running
    jobs.drop_the_rest()
    assert running.active
    jobs.ask("new", held, 1)
    jobs.drop_the_rest()
    assert ended(running) == "cancelled"
    assert jobs.ask("done", lambda _: 2, 0) is done


def test_refused_work_stays_failed_until_it_is_tried_again():
    jobs = JobGroup(JobQueues(ServerConfig(max_job=10)), "live")
    assert "largest" in jobs.ask("key", lambda _: 1, 100).error
    assert jobs.ask("key", lambda _: 1, 1).state == "failed"
    jobs.try_again()
    assert jobs.ask("key", lambda _: 1, 1).outcome() == 1


def test_a_new_run_cancels_the_last_and_a_refused_one_leaves_its_result(held):
    jobs = JobGroup(JobQueues(ServerConfig(max_job=10)), "heavy")
    first, second = jobs.start("page", held, 1), jobs.start("page", lambda _: 2, 1)
    assert (ended(first), ended(second)) == ("cancelled", "done")
    with pytest.raises(InputError, match="largest"):
        jobs.start("page", held, 100)
    assert jobs.get("page").outcome() == 2


def test_cancelling_a_group_stops_its_active_jobs_and_keeps_its_results(held):
    jobs = JobGroup(JobQueues(ServerConfig()), "heavy")
    asked = [jobs.ask("done", lambda _: 1, 0), jobs.ask("running", held, 1), jobs.ask("waiting", held, 1)]
    jobs.cancel()
    assert [ended(job) for job in asked] == ["done", "cancelled", "cancelled"]


def test_a_download_outlasts_a_run_of_the_page():
    jobs = JobGroup(JobQueues(ServerConfig()), "live")

    def work(runner):
        for _ in range(2):
            jobs.drop_the_rest()
        runner.check_cancelled()
        return "file"

    assert jobs.for_download(work, 1) == "file"


def test_the_limit_weighs_a_study_by_its_methods():
    study = two_rate_study(8, 20, 0.15, 0.35)
    cheap, usual, dear = (
        cost(study.replace(methods=[name])) for name in ("independent", "trajectory", "ordinal")
    )
    assert cheap <= usual < dear / 10
    assert cost(study.replace(methods=["independent", "ordinal"])) == pytest.approx(cheap + dear)
