"""Start servers on loopback and a browser to visit them, for the load benchmark and the browser tests."""

import os
import shutil
import socket
import ssl
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

BASKETLAB = (sys.executable, "-c", "from basket_core.cli.main import main; main()")
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# Chromium's own calls home are not the application's, and have no place in a test.
BROWSER_FLAGS = ("--disable-background-networking", "--disable-component-update", "--disable-quic")
PATIENCE = 180.0  # seconds; only a fault should ever use them up


@dataclass(frozen=True)
class Server:
    url: str  # without a final slash
    port: int
    pid: int
    folder: Path  # its working directory, which holds its log and its temporary folder

    def log(self) -> str:
        return (self.folder / "log").read_text(errors="replace")


def find_browser() -> str | None:
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"Gave up waiting until {what}.")
        time.sleep(0.1)


def fetch(url: str, certificate: str | None = None) -> str:
    """The body at a loopback URL, past any proxy that the environment names."""
    tls = (
        [urllib.request.HTTPSHandler(context=ssl.create_default_context(cafile=certificate))]
        if certificate
        else []
    )
    with urllib.request.build_opener(urllib.request.ProxyHandler({}), *tls).open(url, timeout=30) as response:
        return response.read().decode()


@contextmanager
def running(
    command: Sequence[str], port: int, path: str = "", health: str = "", env: Mapping[str, str] | None = None
) -> Iterator[Server]:
    """Run a server in an empty folder, from when `path + health` answers until the block ends."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if name in ("BASKETLAB_CACHE", "BASKETLAB_BROWSER", "BASKETLAB_BROWSER_SANDBOX")
        or not name.startswith(("BASKETLAB_", "STREAMLIT_"))
    }
    with tempfile.TemporaryDirectory() as name, (Path(name) / "log").open("wb") as log:
        folder = Path(name)
        (folder / "tmp").mkdir()
        process = subprocess.Popen(
            command,
            cwd=folder,
            env={
                **inherited,
                "TMPDIR": str(folder / "tmp"),
                "no_proxy": "127.0.0.1,localhost",
                **(env or {}),
            },
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
        certificate = (env or {}).get("STREAMLIT_SERVER_SSL_CERT_FILE")
        server = Server(
            f"{'https' if certificate else 'http'}://127.0.0.1:{port}{path}", port, process.pid, folder
        )

        def answers() -> bool:
            if process.poll() is not None:
                raise RuntimeError(f"The server ended with status {process.returncode}:\n{server.log()}")
            try:
                fetch(server.url + health, certificate)
            except OSError:
                return False
            return True

        try:
            wait_until(answers, "the server answers")
            yield server
        finally:
            process.terminate()
            try:
                process.wait(15)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


@contextmanager
def running_app(env: Mapping[str, str] | None = None, command: Sequence[str] = BASKETLAB) -> Iterator[Server]:
    """`basketlab app` with these environment variables, on a free port unless they name one."""
    env = {"BASKETLAB_PORT": str(free_port()), **(env or {})}
    path = ("/" + env.get("BASKETLAB_BASE_PATH", "").strip("/")).rstrip("/")
    with running([*command, "app"], int(env["BASKETLAB_PORT"]), path, "/_stcore/health", env) as server:
        yield server
