"""Several users on one server: whose data they see, where it is kept, and when it is freed."""

import csv
import dataclasses
import io
import json
import sys
from urllib.error import HTTPError

import psutil
import pytest
from playwright.sync_api import expect

from basket_core.simulation.study import MOST_REPLICATES
from benchmarks import browsing, load, visitor
from benchmarks.serving import fetch, wait_until

KEEP_SOCKETS = """
window.sockets = [];
window.WebSocket = class extends WebSocket { constructor(...given) { super(...given); sockets.push(this); } };
"""


def test_two_users_at_once_each_see_only_their_own_trial(server, open_page):
    # The same file name, baskets and settings, so that a cache shared by any of them would show.
    first = visitor.own_trial("same")
    second = visitor.OwnTrial("same", first.content.replace(b"PR", b"SD"), first.counts)
    ada, bo = open_page(server + "/data"), open_page(server + "/data")
    visitor.upload(ada, first)
    browsing.go(bo, "Results", None)
    expect(bo.get_by_text("No trial yet")).to_be_visible()
    browsing.go(bo, "Data", None)
    visitor.upload(bo, second)
    for page, responders in [(ada, [y for y, _ in first.counts.values()]), (bo, [0] * visitor.BASKETS)]:
        visitor.see_results(page)
        rows = csv.DictReader(
            io.StringIO(browsing.download(page, "Table as CSV").read_bytes().decode("utf-8-sig"))
        )
        assert [int(row["responders"]) for row in rows] == responders


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux can limit another process's files.")
def test_an_upload_never_reaches_the_disk(start_app, open_page):
    app = start_app()
    # A temporary file has no name and is soon gone. With this limit, writing one would fail the upload.
    psutil.Process(app.pid).rlimit(psutil.RLIMIT_FSIZE, (2**20, 2**20))
    trial = visitor.own_trial("confidential", patients=8000)
    assert len(trial.content) > 2 * 2**20
    page = open_page(app.url + "/data")
    visitor.upload(page, trial)
    expect(page.get_by_text("40,000 patients in 5 baskets")).to_be_visible()
    assert [file.name for file in app.folder.rglob("*") if file.is_file()] == ["log"]
    assert "confidential" not in app.log()


def test_the_servers_limits_refuse_a_large_file_and_a_large_job(start_server, open_page):
    page = open_page(start_server(BASKETLAB_MAX_UPLOAD_MB=1, BASKETLAB_MAX_JOB=1000) + "/data")
    browsing.choose_file(
        page, "Responses", {"name": "large.csv", "mimeType": "text/csv", "buffer": b"x" * 2**21}
    )
    expect(page.get_by_text("must be 1.0MB or smaller")).to_be_attached()
    browsing.go(page, "Design: simulation", None)
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.get_by_text("times the largest that this server accepts")).to_be_visible()
    expect(page.get_by_test_id("stCode")).to_contain_text("basketlab simulate")


def test_an_abandoned_tabs_download_and_job_are_freed_and_the_next_job_runs(start_server, open_page):
    url = start_server(BASKETLAB_SESSION_SECONDS=1, BASKETLAB_WORKERS=1, BASKETLAB_MAX_JOB=1e15)
    leaver, stayer = open_page(url), open_page(url)
    browsing.go(leaver, "Design: simulation", None)
    browsing.fill(leaver, "Sample size of a basket", "200")
    visitor.start_simulation(leaver, MOST_REPLICATES)  # hours of work
    visitor.start_simulation(stayer, 20)
    expect(stayer.get_by_text("Waiting: number 1 in the queue")).to_be_visible()

    browsing.go(leaver, "Data", None)
    visitor.upload(leaver, visitor.own_trial("leaver"))
    with leaver.expect_download() as download:
        leaver.get_by_role("button", name="Patient table").click()
    for title in (
        "Clusters",
        "Results",
        "Design: simulation",
    ):  # another user's clicks do not take the file away
        browsing.go(stayer, title, None)
        browsing.settle(stayer)
    assert "leaver-B1" in fetch(download.value.url)
    leaver.close()

    assert json.loads(browsing.download(stayer, "JSON").read_bytes())["study"]["replicates"] == 20
    with pytest.raises(HTTPError, match="404"):
        fetch(download.value.url)


def test_a_download_ends_with_its_session_though_nobody_else_comes(start_server, open_page):
    page = open_page(start_server(BASKETLAB_SESSION_SECONDS=1) + "/data")
    visitor.upload(page, visitor.own_trial("alone"))
    with page.expect_download() as download:
        page.get_by_role("button", name="Patient table").click()
    address = download.value.url
    assert "alone-B1" in fetch(address)
    page.close()

    def is_gone():
        try:
            fetch(address)
        except HTTPError as error:
            return error.code == 404
        return False

    wait_until(is_gone, "the download is gone")


def test_a_tab_that_reconnects_in_time_keeps_its_trial(page):
    page.add_init_script(KEEP_SOCKETS)
    page.reload()
    visitor.upload(page, visitor.own_trial("commuter"))
    page.evaluate("sockets[0].close()")
    wait_until(lambda: page.evaluate("sockets[1]?.readyState === WebSocket.OPEN"), "the tab reconnects")
    browsing.go(page, "Results", None)
    expect(page.get_by_text("commuter.csv")).to_be_visible()


def test_the_load_benchmark_tells_a_users_own_table_from_anothers(page):
    own = load.analyse(page, "ada")
    assert own.is_right()
    assert not dataclasses.replace(own, trial=visitor.own_trial("grace")).is_right()
