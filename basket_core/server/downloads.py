"""A download belongs to the session that asked for it: it is kept for its owner, and ends with them.

Streamlit drops a file that was made on request once any two runs of a page have ended, whoever's they were. On a busy
server that is too soon for the download to start, and on an idle one it is never.
"""

import secrets
from pathlib import PurePosixPath
from typing import Any

from streamlit.runtime import runtime
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.media_file_storage import MediaFileKind, MediaFileStorage
from streamlit.runtime.memory_media_file_storage import MemoryFile, MemoryMediaFileStorage
from streamlit.web.server import server


class RandomAddresses(MemoryMediaFileStorage):
    """Streamlit names a file by a hash of samples of its content, so that two users' files could share an address."""

    def load_and_get_id(
        self, path_or_data: str | bytes, mimetype: str, kind: MediaFileKind, filename: str | None = None
    ) -> str:
        if kind != MediaFileKind.DOWNLOADABLE or isinstance(path_or_data, str):
            return super().load_and_get_id(path_or_data, mimetype, kind, filename)
        file_id = secrets.token_hex(16)
        self._files_by_id[file_id] = MemoryFile(path_or_data, mimetype, kind, filename)
        return file_id


class OwnedDownloads(MediaFileManager):
    def __init__(self, storage: MediaFileStorage) -> None:
        super().__init__(storage)
        self._made: dict[str, set[str]] = {}  # by session

    def add_deferred(self, *arguments: Any, **options: Any) -> str:
        """A button keeps its id from run to run. With a new one, a click that is on its way would find no button."""
        new = super().add_deferred(*arguments, **options)
        with self._lock:
            if (button := self._deferred_callables.get(new)) is None:
                return new
            owner = button["session_id"]
            for old in self._deferred_ids_by_session[owner] - {new}:
                if {**self._deferred_callables[old], "callable": button["callable"]} == button:
                    self._drop_deferred_id(new)
                    self._deferred_callables[old] = button
                    self._files_by_session_and_coord[owner][button["coordinates"]] = old
                    return old
        return new

    def execute_deferred(self, file_id: str) -> str:
        """Make the file, and keep it until its button makes another or its session ends.

        A page may run again before the browser has fetched the file, so the file is not listed as part of the page.
        """
        with self._lock:
            if button := self._deferred_callables.get(file_id):
                self._made.setdefault(button["session_id"], set())
        url = super().execute_deferred(file_id)
        made = PurePosixPath(url).stem
        with self._lock:
            if button and (owner := button["session_id"]) in self._made:
                self._made[owner].add(made)
                self._files_by_session_and_coord[f"made for {owner}"][button["coordinates"]] = made
            elif made in self._file_metadata:  # the session ended while its file was being made
                self._delete_file(made)
        return url

    def clear_session_refs(self, session_id: str | None = None) -> None:
        """Streamlit names the session when that has ended, and names none at the start of a run."""
        if session_id is None:
            super().clear_session_refs()
            return
        with self._lock:
            for key in session_id, f"made for {session_id}":
                self._files_by_session_and_coord.pop(key, None)
            for file_id in self._made.pop(session_id, set()) & self._file_metadata.keys():
                self._delete_file(file_id)
            self._remove_orphaned_deferred_callables()  # a button holds the data that it would write


def keep_for_their_owners() -> None:
    """Call before the server is created."""
    runtime.MediaFileManager = OwnedDownloads  # type: ignore[misc]
    server.MemoryMediaFileStorage = RandomAddresses  # type: ignore[misc]
