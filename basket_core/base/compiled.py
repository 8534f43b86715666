"""Loops that Numba compiles on their first call. They release the interpreter's lock, so threads run them side by side."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
_WRAPPING = threading.Lock()


def compiled(*, reorder_sums: bool = False) -> Callable[[F], F]:
    """Decorate a function of arrays and numbers. `__wrapped__` is the same loop in plain Python.

    Each new layout or type of an argument costs another compilation, so callers keep to one.
    """

    def decorate(loop: F) -> F:
        machine_code: list[Callable[..., Any]] = []

        @wraps(loop)
        def call(*arguments: Any) -> Any:
            if not machine_code:
                with _WRAPPING:
                    machine_code.append(machine_code[0] if machine_code else _wrapped(loop, reorder_sums))
            return machine_code[0](*arguments)

        return call  # type: ignore[return-value]

    return decorate


def _wrapped(loop: Callable[..., Any], reorder_sums: bool) -> Callable[..., Any]:
    import numba  # slow to import, and reading a file or an exact design never needs it

    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nnan", "nsz"} if reorder_sums else False,
    }
    dispatcher = numba.njit(**options)(loop)
    # There may be no folder to keep the code in, or a later Numba may have other classes for its cache.
    with suppress(RuntimeError, OSError, ImportError, AttributeError, TypeError):
        from basket_core.base.numba_cache import RebuildingCache

        dispatcher._cache = RebuildingCache(loop)
    return dispatcher
