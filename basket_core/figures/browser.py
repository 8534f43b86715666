"""Find the browser on this computer that turns figures into pictures. None is ever downloaded."""

import os
import shutil
from pathlib import Path

VARIABLE, OFF = "BASKETLAB_BROWSER", "none"
SANDBOX = "BASKETLAB_BROWSER_SANDBOX"
_COMMANDS = (
    "chromium",
    "chromium-browser",
    "chromium-headless-shell",  # the image's
    "google-chrome",
    "google-chrome-stable",
    "microsoft-edge",
)
_ON_MAC = ("Chromium", "Google Chrome", "Microsoft Edge")
_ON_WINDOWS = ("Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe")
_WINDOWS_FOLDERS = ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")


class NoBrowserError(Exception):
    """The text names the cause and the cure."""


def find_browser() -> str:
    """The path of Chromium, Chrome or Edge.

    Kaleido has a search of its own, but importing it would reconfigure the logging of the user's program.
    """
    named = os.environ.get(VARIABLE, "").strip()
    if named.lower() == OFF:
        raise NoBrowserError(
            f"{VARIABLE} is set to {OFF}. Unset it, or set it to the path of Chromium, Chrome or Edge."
        )
    if found := next(filter(None, map(shutil.which, [named] if named else _usual_places())), None):
        return str(Path(found).absolute())
    if named:
        raise NoBrowserError(f"{VARIABLE} names no program. Set it to the path of Chromium, Chrome or Edge.")
    raise NoBrowserError(
        "No Chromium, Chrome or Edge was found on the computer that runs basketlab. Install one there, or set "
        f"{VARIABLE} to its path."
    )


def sandboxed() -> bool:
    """Whether the browser runs in its sandbox, which cannot start for root, nor in most containers."""
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    return not root and os.environ.get(SANDBOX, "").strip() != "0"


def _usual_places() -> list[str]:
    folders = filter(None, map(os.environ.get, _WINDOWS_FOLDERS))
    return [
        *_COMMANDS,
        *(f"/Applications/{name}.app/Contents/MacOS/{name}" for name in _ON_MAC),
        *(str(Path(folder, program)) for folder in folders for program in _ON_WINDOWS),
    ]
