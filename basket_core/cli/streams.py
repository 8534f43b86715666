"""A command finishes its work and writes its files, even if nobody reads what it prints, as after `| head`."""

import errno
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from basket_core.cli.console import complain

# Windows reports a closed pipe as EINVAL.
_CLOSED = (errno.EPIPE, errno.ECONNRESET, errno.EBADF, errno.EINVAL)


class _Stream:
    """A text stream that discards what it is given once a write has failed."""

    def __init__(self, stream: TextIO | None) -> None:
        # Python has None for a stream that was closed before it started.
        self._stream = stream or open(os.devnull, "w", encoding="utf-8", errors="replace")  # noqa: PTH123, SIM115
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., Any], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self.error = error
            # What is still buffered goes there too, or Python would complain of it as it ends.
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, self._stream.fileno())
            os.close(nowhere)


@contextmanager
def guarded_streams() -> Iterator[None]:
    """A reader that leaves is no error. Output that is lost otherwise, as on a full disk, is reported at the end."""
    output = _Stream(sys.stdout)
    sys.stdout, sys.stderr = output, _Stream(sys.stderr)
    try:
        yield
    finally:
        output.flush()
        if output.error and output.error.errno not in _CLOSED:
            complain(f"Error: Standard output cannot be written: {output.error.strerror}. Send it elsewhere.")
            sys.exit(2)
