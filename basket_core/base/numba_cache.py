"""Numba's cache on disk, made so that a damaged, full or unwritable one costs a compilation and nothing more.

Numba has no public way to change its cache, so this builds on the classes behind `njit(cache=True)`.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


class _CheckedFiles(IndexDataCacheFile):
    """Each entry says what it was compiled from, and has a checksum, since damaged machine code would still be run.

    Numba writes the index first, so after a full disk the index can point to the code of an earlier version of the loop.
    """

    def load(self, key: Any) -> Any:
        if (entry := super().load(key)) is None:
            return None
        checksum, content = entry
        if sha256(content).digest() != checksum:
            return None
        origin, code = pickle.loads(content)
        return code if origin == self._origin(key) else None

    def save(self, key: Any, code: Any) -> None:
        content = dumps((self._origin(key), code))
        entry = sha256(content).digest(), content
        try:
            super().save(key, entry)
        except Exception:
            # Saving reads the index first, so a damaged one has to be emptied.
            self.flush()
            super().save(key, entry)

    def _origin(self, key: Any) -> tuple[Any, ...]:
        return self._version, self._source_stamp, key


class RebuildingCache(FunctionCache):
    """What cannot be loaded is compiled and saved again. Unpickling a damaged file can raise any error."""

    def __init__(self, loop: Callable[..., Any]) -> None:
        super().__init__(loop)
        # The files have names of their own, since Numba alone could not read them.
        name = f"{self._impl.filename_base}.checked"
        self._cache_file = _CheckedFiles(self.cache_path, name, self._impl.locator.get_source_stamp())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
