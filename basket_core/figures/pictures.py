"""Plotly figures as PNG pictures, drawn by kaleido and the local Chromium.

Kaleido runs in a process of its own. So it works from any thread and inside a running event loop, it can be ended
together with its Chromium at a time limit, and its log, which can quote a figure's data, goes nowhere.
"""

import base64
import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import plotly.graph_objects as go

from basket_core.figures.browser import SANDBOX, VARIABLE, NoBrowserError, find_browser, sandboxed

SCALE = 2.5  # dots of a picture for each pixel of its figure: about 300 an inch on the page
AT_ONCE = 2  # browsers of one process, however many users it serves
SECONDS_TO_WAIT, SECONDS_TO_START, SECONDS_A_FIGURE = 300, 90, 10
MEMORY_FOLDER, MEMORY_NEEDED = Path("/dev/shm"), 200 << 20
PROGRAM = Path(__file__).with_name("kaleido_process.py")

BUSY = "The server was busy with the figures of other files. Try again in a few minutes."
TOO_SLOW = "The browser that draws the figures took too long. Try again when the computer is less busy."
FAILED = (
    f"The browser that draws the figures failed. Try again, or set {VARIABLE} to the path of another Chromium, Chrome "
    "or Edge."
)
FAILED_IN_SANDBOX = f"{FAILED} If its sandbox cannot start, as in most containers, set {SANDBOX}=0."
NOT_STARTED = (
    "The browser that draws the figures could not be started ({reason}). Check that the temporary folder, "
    "TMPDIR, can be written."
)

_turns = threading.BoundedSemaphore(AT_ONCE)
_last_problem: dict[str, str | None] = {}  # by browser


@dataclass(frozen=True)
class Pictures:
    pngs: list[bytes | None]  # for each figure
    problem: str | None = None  # why some are None, and the cure


def pictures_of(figures: Sequence[go.Figure]) -> Pictures:
    """Draw them all with one start of the browser. Each must have a width and a height."""
    nothing: list[bytes | None] = [None] * len(figures)
    if not figures:
        return Pictures(nothing)
    try:
        browser = find_browser()
    except NoBrowserError as error:
        return Pictures(nothing, str(error))
    if not _turns.acquire(timeout=SECONDS_TO_WAIT):
        return Pictures(nothing, BUSY)
    try:
        with tempfile.TemporaryDirectory(
            prefix="basketlab-", dir=_scratch(browser), ignore_cleanup_errors=True
        ) as folder:
            pictures = _drawn(figures, browser, folder)
    except OSError as error:
        pictures = Pictures(nothing, NOT_STARTED.format(reason=error.strerror))
    finally:
        _turns.release()
    _last_problem[browser] = pictures.problem
    return pictures


def last_problem(browser: str) -> str | None:
    """What went wrong the last time that this process drew with it. It says nothing of the figures or their owner."""
    return _last_problem.get(browser)


def _scratch(browser: str) -> Path | None:
    """Where the browser keeps its profile and shared memory: in memory if there is room, or else with other temporary files."""
    if browser.startswith("/snap/"):
        return Path.home()  # a snap sees no other folder of ours
    if os.access(MEMORY_FOLDER, os.W_OK) and shutil.disk_usage(MEMORY_FOLDER).free >= MEMORY_NEEDED:
        return MEMORY_FOLDER
    return None


def _drawn(figures: Sequence[go.Figure], browser: str, folder: str) -> Pictures:
    request = f"[{','.join(figure.to_json() for figure in figures)}]\n".encode()
    sandbox = sandboxed()
    process = subprocess.Popen(
        # Without -P, the modules beside the program could hide a library's.
        [sys.executable, "-P", str(PROGRAM), browser, folder, str(SCALE), str(int(sandbox))],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | dict.fromkeys(("TMPDIR", "TEMP", "TMP"), folder),
        start_new_session=True,
    )
    assert process.stdin and process.stdout
    late, lines = threading.Event(), []

    def give_up() -> None:
        late.set()
        _end(process)

    timer = threading.Timer(SECONDS_TO_START + SECONDS_A_FIGURE * len(figures), give_up)
    timer.daemon = True
    timer.start()
    # Leaving the `with` closes the pipes and waits for the process. A broken pipe means that it has failed.
    with contextlib.suppress(OSError), process:
        try:
            process.stdin.write(request)
            process.stdin.flush()
            lines = [process.stdout.readline() for _ in figures]
        finally:
            timer.cancel()
            _end(process)
    pngs = [base64.b64decode(line) or None if line.endswith(b"\n") else None for line in lines]
    pngs += [None] * (len(figures) - len(pngs))
    if all(pngs):
        return Pictures(pngs)
    if late.is_set():
        return Pictures(pngs, TOO_SLOW)
    return Pictures(pngs, FAILED_IN_SANDBOX if sandbox else FAILED)


def _end(process: subprocess.Popen[bytes]) -> None:
    """End it, and every process that it has started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
