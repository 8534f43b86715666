"""The browser that draws pictures: it is found, bounded, ended and cleaned up after, and calls nobody."""

import io
import logging
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import plotly.graph_objects as go
import psutil
import pytest
from PIL import Image

from basket_core.figures import pictures
from basket_core.figures.browser import NoBrowserError, find_browser
from basket_core.figures.pictures import Pictures, pictures_of
from basket_core.report.word_figures import why_no_figures
from benchmarks.serving import wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="Its browsers are shell scripts.")
PATIENT = "PAT-70413"
HANGS = 'touch "$0.started"; sleep 1000'


def filled(colour):
    return go.Figure(go.Bar(x=[PATIENT], y=[1]), {"width": 200, "height": 100, "paper_bgcolor": colour})


@pytest.fixture
def browser(tmp_path, monkeypatch):
    """Name a script as the browser."""

    def named(script):
        (path := tmp_path / "browser").write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        monkeypatch.setenv("BASKETLAB_BROWSER", str(path))
        return path

    return named


@pytest.fixture
def scratch(tmp_path_factory, monkeypatch):
    """Where the browser's private folder is made. Its path is short, as that of Chromium's socket must be."""
    folder = tmp_path_factory.mktemp("s")
    monkeypatch.setattr(pictures, "_scratch", lambda _: folder)
    return folder


def still_running(folder):
    """The processes that were given this folder for their temporary files."""
    return [
        process
        for process in psutil.process_iter(["environ", "cmdline"])
        if str(folder)
        in (process.info["environ"] or {}).get("TMPDIR", "") + " ".join(process.info["cmdline"] or ())
    ]


@pytest.mark.parametrize(
    ("named", "cause"), [("None", "is set to none"), ("/no/such/browser", "names no program")]
)
def test_a_variable_that_names_no_browser_is_not_passed_over(monkeypatch, named, cause):
    monkeypatch.setenv("BASKETLAB_BROWSER", named)
    with pytest.raises(NoBrowserError, match=cause):
        find_browser()


def test_without_the_variable_the_browser_is_found_on_the_path(browser, monkeypatch):
    path = browser("")
    path = path.rename(path.with_name("chromium"))
    monkeypatch.delenv("BASKETLAB_BROWSER")
    monkeypatch.setenv("PATH", str(path.parent))
    assert find_browser() == str(path)


@pytest.mark.slow
def test_a_browser_that_fails_is_reported_and_pages_then_say_so(browser, scratch, monkeypatch):
    browser("exit 1")
    monkeypatch.setenv("BASKETLAB_BROWSER_SANDBOX", "0")  # so that the message is the same for every user
    assert why_no_figures() is None
    assert pictures_of([filled("red")] * 2) == Pictures([None, None], pictures.FAILED)
    assert pictures.FAILED in why_no_figures()
    assert list(scratch.iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("user", "setting", "sandbox"), [(1000, "", True), (1000, "1", True), (1000, "0", False), (0, "1", False)]
)
def test_the_browser_keeps_its_sandbox_except_for_root_or_by_a_setting(
    browser, scratch, monkeypatch, user, setting, sandbox
):
    flags = browser('echo "$@" > "$0.flags"; exit 1').with_suffix(".flags")
    monkeypatch.setattr("os.geteuid", lambda: user)
    monkeypatch.setenv("BASKETLAB_BROWSER_SANDBOX", setting)
    problem = pictures_of([filled("red")]).problem
    assert ("--no-sandbox" not in flags.read_text()) == sandbox
    assert ("set BASKETLAB_BROWSER_SANDBOX=0" in problem) == sandbox


def test_a_temporary_folder_that_cannot_be_made_is_reported(browser, scratch):
    browser("exit 1")
    scratch.rmdir()
    assert "could not be started (No such file or directory)" in pictures_of([filled("red")]).problem


def test_a_browser_that_hangs_is_ended_at_the_time_limit(browser, scratch, monkeypatch):
    started = browser(HANGS).with_suffix(".started")

    class RunsOutOnceStarted(threading.Timer):
        def run(self):
            wait_until(started.exists, "the browser has started")
            self.function()

    monkeypatch.setattr(pictures.threading, "Timer", RunsOutOnceStarted)
    assert pictures_of([filled("red")]) == Pictures([None], pictures.TOO_SLOW)
    wait_until(lambda: not still_running(scratch), "its processes have ended")
    assert list(scratch.iterdir()) == []


@pytest.mark.slow
def test_the_browser_and_its_folder_do_not_outlive_a_basketlab_that_is_killed(browser, scratch):
    started = browser(HANGS).with_suffix(".started")
    program = (
        "import sys, plotly.graph_objects as go; from basket_core.figures import pictures\n"
        "pictures._scratch = lambda _: sys.argv[1]\n"
        "pictures.pictures_of([go.Figure(layout={'width': 50, 'height': 50})])"
    )
    with subprocess.Popen([sys.executable, "-c", program, scratch]) as basketlab:
        try:
            wait_until(started.exists, "the browser has started")
            assert len(still_running(scratch)) > 2 and list(scratch.iterdir())
        finally:
            basketlab.kill()
    wait_until(lambda: not still_running(scratch), "its processes have ended")
    assert list(scratch.iterdir()) == []


def test_only_two_browsers_run_at_once_and_a_third_file_is_not_kept_waiting_for_ever(browser, monkeypatch):
    browser("")
    drawing, may_end = threading.Semaphore(0), threading.Event()

    def drawn(*_):
        drawing.release()
        may_end.wait()
        return Pictures([b"png"])

    monkeypatch.setattr(pictures, "_drawn", drawn)
    monkeypatch.setattr(pictures, "SECONDS_TO_WAIT", 0.01)
    with ThreadPoolExecutor(2) as threads:
        both = [threads.submit(pictures_of, [filled("red")]) for _ in range(2)]
        try:
            assert all(drawing.acquire(timeout=60) for _ in both)
            assert pictures_of([filled("red")]).problem == pictures.BUSY
        finally:
            may_end.set()
    assert [one.result().pngs for one in both] == [[b"png"]] * 2
    assert pictures_of([filled("red")]).problem is None


@pytest.mark.slow
def test_chromium_draws_each_figure_opens_no_socket_and_leaves_nothing(
    word_figures, browser, tmp_path, monkeypatch, caplog, capfd
):
    (home := tmp_path / "home").mkdir()
    monkeypatch.setenv("HOME", str(home))
    caplog.set_level(logging.NOTSET + 1)
    path = browser(f'echo "$TMPDIR" > "$0.folder"; exec "{word_figures}" --log-net-log="$0.log" "$@"')
    # The last ones give the log, which is written in batches, the time to reach its file.
    drawn = pictures_of([filled("red"), filled("blue"), *[filled("white")] * 10])
    assert drawn.problem is None
    red, blue = (Image.open(io.BytesIO(png)).convert("RGB") for png in drawn.pngs[:2])
    assert (red.size, red.getpixel((1, 1)), blue.getpixel((1, 1))) == ((500, 250), (255, 0, 0), (0, 0, 255))
    constants, events = path.with_suffix(".log").read_text().split('"events"')
    assert "MAP * ^NOTFOUND" in constants
    # A socket is logged with its address, and a lookup with its scheme and host.
    assert re.findall(r'"address":"[^"]*|"host":"\w+://[^"]*', events) == []
    folder = path.with_suffix(".folder").read_text().strip()
    wait_until(lambda: not still_running(folder), "its processes have ended")
    assert not Path(folder).exists() and list(home.iterdir()) == []
    assert PATIENT not in caplog.text + "".join(capfd.readouterr())
