"""Start the web application in this process."""

import errno
import gc
import os
import socket
import sys
import threading
from importlib import import_module
from pathlib import Path
from typing import Any

from streamlit import config as streamlit_config
from streamlit.runtime.pages_manager import PagesManager
from streamlit.web import bootstrap, cli

from basket_core.errors import Cure, InputError
from basket_core.planning.warm_up import warm_up
from basket_core.server import cookies, download_route, downloads, page_changes, privacy, sign_in, status
from basket_core.server.config import ServerConfig, server_config
from basket_core.server.job_group import prepare_example

WILDCARDS = ("0.0.0.0", "::")


def serve(address: str | None, port: int | None) -> None:
    """Serve until told to stop, and then end the process. What is not given comes from the environment."""
    given = {"address": address, "port": port}
    config = server_config().replace(**{name: value for name, value in given.items() if value is not None})
    _check_free(config.address, config.port)

    script = str(app_script())
    options = _streamlit_options(script, config)
    streamlit_config._main_script_path = script  # so that the theme is found from any working directory
    bootstrap.load_config_options(options)
    required = sign_in.settle(config)
    privacy.protect()
    page_changes.protect()
    downloads.keep_for_their_owners()
    download_route.guard(config, required)
    cookies.keep_small()
    cookies.make_room()
    # Otherwise a deep link into a new server runs that page without app.py, and so without navigation.
    PagesManager.uses_pages_directory = False
    status.protected.set()

    if config.warm_up:
        _warm_up()
    print(f"Sign-in is {'on' if required else 'off'}. Stop the server with Ctrl+C.", flush=True)
    bootstrap.run(script, False, [], options)
    # Nothing is left to save, and Python's own ending aborts the process if a thread is still inside JAX.
    sys.stdout.flush()
    os._exit(0)


def app_script() -> Path:
    """app.py: inside the package if that came from a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    packed = package / "web" / "app.py"
    return packed if packed.exists() else package.parent / "app.py"


def _streamlit_options(script: str, config: ServerConfig) -> dict[str, Any]:
    ours: dict[str, Any] = {
        "server_address": config.address,
        "server_port": config.port,
        "server_baseUrlPath": config.base_path,
        "server_maxUploadSize": config.max_upload_mb,
        "server_disconnectedSessionTTL": config.session_seconds,
        "server_fileWatcherType": "none",
        "server_headless": True,
        "browser_gatherUsageStats": False,
        "browser_serverAddress": _browser_address(config.address),
    }
    if config.secrets is not None:
        ours["secrets_files"] = [str(config.secrets)]
    # Streamlit's command line is what reads its STREAMLIT_* variables, which set everything else.
    theirs = cli.main_run.make_context("run", [script]).params
    return {name: value for name, value in theirs.items() if name not in ("target", "args")} | ours


def _browser_address(address: str) -> str:
    if address in WILDCARDS:
        return "localhost"
    return f"[{address}]" if ":" in address else address


def _check_free(address: str, port: int) -> None:
    try:
        with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET) as probe:
            if os.name != "nt":  # on Windows this would let us share a port that is in use
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((address, port))
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"Port {port} is in use on {address}. Stop the program that has it, or choose another with ",
                Cure("port"),
                ".",
            ) from None
        raise InputError(
            f'The server cannot listen on "{address}", port {port}: {error.strerror}. Check ',
            Cure("address"),
            " and ",
            Cure("port"),
            ".",
        ) from None


def _warm_up() -> None:
    """Import the sampler now, and compile it while the server already answers."""
    nuts = import_module("basket_core.posterior.nuts")
    for library in "sklearn.metrics", "numba":
        import_module(library)
    # A collection of garbage stalls every user. This spares it the libraries' own objects.
    gc.collect()
    gc.freeze()

    def compile_sampler() -> None:
        warm_up()
        prepare_example()
        nuts.warm_up()
        print("The sampler is ready.", flush=True)

    threading.Thread(target=compile_sampler, name="warm-up", daemon=True).start()
