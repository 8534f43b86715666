"""Three things that Streamlit has no setting for, and that confidential data needs.

Each reaches into Streamlit or Starlette, and `fit.py` stops the server if a new version moves what it changes.
"""

import asyncio
import gc

from starlette.formparsers import MultiPartParser
from streamlit import net_util
from streamlit.runtime.session_manager import SessionInfo, SessionStorage
from streamlit.web.server import server

MOST_CLOSED_TABS = 128


def protect() -> None:
    """Call before the server is created."""
    # Starlette moves an upload to a temporary file after its first megabyte. Zero means never.
    MultiPartParser.spool_max_size = 0
    # Streamlit's own storage drops an expired session only when another tab closes, which may be days later.
    server.MemorySessionStorage = ClosedTabs  # type: ignore[misc, assignment]
    # When a connection's origin is not its host, as behind a careless proxy, Streamlit asks the internet for
    # this machine's address.
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]


class ClosedTabs(SessionStorage):
    """Sessions that wait for their browser to reconnect, and are ended on time. Used from the event loop only."""

    def __init__(self, ttl_seconds: float) -> None:
        self._seconds = ttl_seconds
        self._kept: dict[str, tuple[SessionInfo, asyncio.TimerHandle]] = {}

    def get(self, session_id: str) -> SessionInfo | None:
        return self._kept[session_id][0] if session_id in self._kept else None

    def save(self, session_info: SessionInfo) -> None:
        session_id = session_info.session.id
        self.delete(session_id)
        if len(self._kept) >= MOST_CLOSED_TABS:
            self._end(next(iter(self._kept)))
        timer = asyncio.get_running_loop().call_later(self._seconds, self._expire, session_id)
        self._kept[session_id] = session_info, timer

    def delete(self, session_id: str) -> None:
        if session_id in self._kept:
            self._kept.pop(session_id)[1].cancel()

    def list(self) -> list[SessionInfo]:
        return [session_info for session_info, _ in self._kept.values()]

    def _end(self, session_id: str) -> None:
        session = self._kept[session_id][0].session
        self.delete(session_id)
        session.shutdown()  # frees its uploads and downloads
        session.session_state.clear()

    def _expire(self, session_id: str) -> None:
        self._end(session_id)
        gc.collect()  # a job is cancelled when its owner is freed, and an idle server would not get round to it
