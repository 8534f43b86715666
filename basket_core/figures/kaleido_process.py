"""The program that `pictures.py` starts: kaleido and its Chromium, cut off from the network.

Its arguments are the browser, a private folder, the scale, and 1 or 0 for the browser's sandbox. It reads a JSON list of
figures from one line of standard input. For each it writes one line: the PNG in base 64, or nothing if that figure cannot
be drawn. It is run by its path, and imports nothing of basketlab.
"""

import asyncio
import base64
import io
import json
import os
import shutil
import signal
import sys
import threading
from collections.abc import Mapping, MutableMapping, Sequence
from typing import Any

import kaleido
from choreographer.browsers import Chromium
from kaleido.errors import JavascriptError, KaleidoError
from PIL import Image

FLAGS = (
    # Chromium tries its maker's servers whatever is switched off. With no proxy and this rule, each attempt fails
    # before a socket is opened. The better-known ~NOTFOUND would still probe the route to a public address.
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ^NOTFOUND",
    "--disable-background-networking",
    "--disable-default-apps",
    "about:blank",  # and not the new-tab page, which loads from the web
)


class OfflineChromium(Chromium):
    def get_cli(self) -> Sequence[str]:
        return [*super().get_cli(), *FLAGS]

    def get_env(self) -> MutableMapping[str, str]:
        """Crash dumps and caches go to the home folder, whatever the profile is."""
        homes = "HOME", "XDG_CONFIG_HOME", "XDG_CACHE_HOME", "XDG_DATA_HOME", "BREAKPAD_DUMP_LOCATION"
        return {**super().get_env(), **dict.fromkeys(homes, str(self.tmp_dir.path))}

    def get_popen_args(self) -> Mapping[str, Any]:
        """It stays in this process's group, so that one signal ends both."""
        return {**super().get_popen_args(), "start_new_session": False}


class Drawer(kaleido.Kaleido):
    async def _return_kaleido_tab(self, tab: Any) -> None:
        """Kaleido would load plotly.js afresh after each figure, which takes longer than drawing most."""
        await self.tabs_ready.put(tab)


def with_palette(png: bytes) -> bytes:
    """In 256 colours a figure looks the same, and has a quarter of the size. This method keeps white pure."""
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        file := io.BytesIO(), "png"
    )
    return file.getvalue()


async def draw(figures: list[dict[str, Any]], browser: str, folder: str, scale: float, sandbox: bool) -> None:
    async with Drawer(
        path=browser,
        browser_cls=OfflineChromium,
        tmp_dir=folder,
        mathjax=False,
        enable_extensions=False,
        enable_sandbox=sandbox,
        timeout=None,  # the parent has the time limit
    ) as drawer:
        for figure in figures:
            size = {key: figure["layout"][key] for key in ("width", "height")}
            try:
                png = with_palette(await drawer.calc_fig(figure, {"format": "png", "scale": scale, **size}))
            except (JavascriptError, KaleidoError):
                png = b""
            print(base64.b64encode(png).decode(), flush=True)


def leave_no_trace(folder: str) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    if sys.platform != "win32":
        os.killpg(os.getpid(), signal.SIGKILL)
    os._exit(1)  # Chromium ends when its pipe closes


def end_with_parent(folder: str) -> None:
    """The parent holds standard input open, so that it closes even if the parent is killed."""
    os.read(0, 1)
    leave_no_trace(folder)


def main(browser: str, folder: str, scale: str, sandbox: str) -> None:
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would hold the figures
    try:
        figures = json.loads(sys.stdin.buffer.readline())
        threading.Thread(target=end_with_parent, args=[folder], daemon=True).start()
        asyncio.run(draw(figures, browser, folder, float(scale), sandbox == "1"))
    finally:
        leave_no_trace(folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
