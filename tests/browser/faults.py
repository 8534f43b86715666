"""The application's pages, and the signs of an internal error on one."""

from pathlib import Path

from basket_core.server.jobs import UNEXPECTED

PAGES = sorted(path.stem for path in (Path(__file__).parents[2] / "pages").glob("[!_]*.py"))


def faults_in(log, messages):
    """The server's log if it has a traceback, from a page, a job or a download, and each message that tells of one."""
    faults = [message for message in messages if UNEXPECTED[:30] in message]
    return [*faults, log] if '  File "' in log else faults
