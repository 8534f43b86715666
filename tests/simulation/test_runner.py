"""Where and how chunks run must change no number."""

import socket
import threading

import pytest

from basket_core.errors import Cancelled, InputError
from basket_core.planning.calibration import calibrate
from basket_core.simulation import runner as runner_module
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import simulate
from basket_core.simulation.simulator import chunks
from basket_core.simulation.simulator import workers as workers_module
from tests.synthetic import rate_study

CHUNKS = 14


@pytest.fixture(scope="module", autouse=True)
def small_chunks():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chunks, "MOST_DRAWS", 1)
        yield


STUDY = rate_study(
    [0.2, 0.2, 0.5], [0.2, 0.5, 0.5], n=10, visits=[0.5, 0.5], methods=["trajectory", "cpp"], replicates=3100
)


@pytest.fixture(scope="module")
def local():
    return simulate(STUDY)


@pytest.fixture
def computed(monkeypatch):
    """The chunks that were really simulated."""
    seen, run = [], runner_module.run_chunk
    monkeypatch.setattr(runner_module, "run_chunk", lambda chunk: seen.append(chunk) or run(chunk))
    return seen


def local_cluster(workers, processes):
    distributed = pytest.importorskip("distributed")
    return distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        processes=processes,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=50,
    )


@pytest.mark.parametrize("workers", [2, 5])
def test_the_number_of_workers_changes_no_number(local, workers):
    assert simulate(STUDY, workers=workers) == local


def test_cutting_chunks_into_pieces_for_a_slow_method_changes_no_trial(computed):
    study = rate_study([0.2] * 4 + [0.5] * 4, n=5, replicates=520)
    whole = simulate(study).results[0]
    computed.clear()
    pieces = simulate(study, methods=["independent", "bma"]).results[0]
    assert [chunk.replicates for chunk in computed] == [256, 256, 8]
    assert len({chunk.key for chunk in computed}) == 3
    assert pieces.reject == whole.reject
    assert pieces.mean == pytest.approx(whole.mean, abs=1e-12)


def test_progress_rises_to_one_and_shows_partial_results(local):
    reports = []
    simulate(STUDY, runner=Runner(progress=lambda *report: reports.append(report)))
    shares, first = [share for share, _ in reports], reports[0][1]
    assert shares == sorted(shares)
    assert (len(shares), shares[-1]) == (CHUNKS, 1)
    assert local.complete
    assert not first.complete
    assert first.results == simulate(STUDY, replicates=500).results[:2]


def test_an_interrupted_run_resumes_from_its_finished_chunks(local, computed, tmp_path):
    cancelled = threading.Event()
    runner = Runner(
        resume=tmp_path, cancelled=cancelled, progress=lambda share, _: share > 0.4 and cancelled.set()
    )
    with pytest.raises(Cancelled):
        simulate(STUDY, runner=runner)
    finished = sorted(tmp_path.iterdir())
    assert len(finished) == 5
    finished[0].write_bytes(finished[0].read_bytes()[:100])
    computed.clear()
    assert simulate(STUDY, runner=Runner(resume=tmp_path)) == local
    assert len(computed) == CHUNKS - 4


@pytest.mark.parametrize("change", [{"seed": 2}, {"p0": 0.3}, {"methods": ["pooled"]}, {"replicates": 90}])
def test_kept_chunks_are_not_taken_for_those_of_another_study(tmp_path, change):
    study, runner = STUDY.replace(replicates=100), Runner(resume=tmp_path)
    simulate(study, runner=runner)
    assert simulate(study, runner=runner, **change) == simulate(study, **change)


def test_a_calibration_resumes_without_simulating(computed, tmp_path):
    first = calibrate(STUDY, 0.1, replicates=200, runner=Runner(resume=tmp_path))
    computed.clear()
    assert calibrate(STUDY, 0.1, replicates=200, runner=Runner(resume=tmp_path)) == first
    assert computed == []


def test_a_file_cannot_be_the_folder_to_resume_from(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="another folder"):
        simulate(STUDY, runner=Runner(resume=tmp_path / "file"))


@pytest.mark.slow
def test_a_dask_cluster_gives_the_local_numbers_even_when_a_worker_dies(local):
    with local_cluster(2, processes=True) as cluster:
        assert simulate(STUDY, runner=Runner(scheduler=cluster.scheduler_address)) == local
        victim = next(iter(cluster.workers.values())).process.process
        killed = []

        def kill_once(share, _):
            if not killed:
                killed.append(share)
                cluster.sync(victim.kill)

        assert (
            simulate(STUDY, runner=Runner(scheduler=cluster.scheduler_address, progress=kill_once)) == local
        )
        assert killed[0] < 0.1
        assert not victim.is_alive()


@pytest.mark.slow
def test_losing_the_scheduler_midway_is_reported_with_the_cure():
    with local_cluster(1, processes=False) as cluster:
        runner = Runner(scheduler=cluster.scheduler_address, progress=lambda *_: cluster.close())
        with pytest.raises(InputError, match="resume="):
            simulate(STUDY, runner=runner)


def test_a_worker_that_dies_just_after_handing_over_a_chunk_changes_no_number(local, monkeypatch):
    client = pytest.importorskip("distributed").Client
    fetch, lost = client._gather, []

    async def fetch_and_lose(self, futures):
        results = await fetch(self, futures)
        self._handle_lost_data(futures[0].key)
        lost.append(futures[0].status)
        return results

    monkeypatch.setattr(client, "_gather", fetch_and_lose)
    with local_cluster(1, processes=False) as cluster:
        assert simulate(STUDY, runner=Runner(scheduler=cluster.scheduler_address)) == local
    assert lost == ["lost"] * CHUNKS


@pytest.mark.parametrize("step", ["_wait_for_workers", "_gather"])
def test_a_connection_that_breaks_while_waiting_for_workers_or_a_result_is_reported(monkeypatch, step):
    async def broken(*_, **__):
        raise ConnectionResetError

    monkeypatch.setattr(pytest.importorskip("distributed").Client, step, broken)
    with local_cluster(1, processes=False) as cluster, pytest.raises(InputError, match="lost its scheduler"):
        simulate(STUDY, runner=Runner(scheduler=cluster.scheduler_address))


def test_a_cluster_without_workers_is_refused_with_the_command_that_starts_one(monkeypatch):
    monkeypatch.setattr(workers_module, "SECONDS_FOR_FIRST_WORKER", 0.2)
    with local_cluster(0, processes=False) as cluster, pytest.raises(InputError, match="dask worker tcp://"):
        simulate(STUDY, runner=Runner(scheduler=cluster.scheduler_address))


def test_an_address_without_a_scheduler_is_refused(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers_module, "SECONDS_TO_CONNECT", 0.3)
    with socket.socket() as ours:  # held but not listening, so that nothing else can answer there
        ours.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            simulate(STUDY, runner=Runner(scheduler=f"tcp://127.0.0.1:{ours.getsockname()[1]}"))
