"""Names survive the way in and the way out, whatever the locale. An ASCII locale is taken to mean UTF-8."""

import codecs
import io
import os
import sys


def keep_names() -> None:
    """Call before anything is read or printed, since it may start the program afresh."""
    garbled = _is_ascii(sys.getfilesystemencoding()) and not "".join(sys.orig_argv[1:]).isascii()
    if garbled and "utf8" not in sys._xoptions:
        # An argument may be a name or a file, and Python settles the encoding of files' names only as it starts.
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            # What another encoding lacks is written as its code, since "?" would make two names look alike.
            encoding = "utf-8" if _is_ascii(stream.encoding) else stream.encoding
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _is_ascii(encoding: str) -> bool:
    return codecs.lookup(encoding).name == "ascii"
