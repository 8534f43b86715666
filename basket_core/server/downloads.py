"""Keep a download until its owner has had time to fetch it.

Streamlit drops a file that was made on request once any two runs of a page have ended, whoever's they were. With a
colleague's progress bar on show that takes less than a second, and the download fails.
"""

from pathlib import PurePosixPath

from streamlit.runtime import runtime
from streamlit.runtime.media_file_manager import MediaFileManager


class OwnedDownloads(MediaFileManager):
    def execute_deferred(self, file_id: str) -> str:
        """Make the file, and count it as part of its owner's page until that page runs again or is closed."""
        button = self._deferred_callables.get(file_id)
        url = super().execute_deferred(file_id)
        with self._lock:
            if button and (files := self._files_by_session_and_coord.get(button["session_id"])):
                files[f"made by {button['coordinates']}"] = PurePosixPath(url).stem
        return url


def keep_for_their_owners() -> None:
    """Call before the server is created."""
    runtime.MediaFileManager = OwnedDownloads  # type: ignore[misc]
