"""JAX's cache on disk. It keeps the compiled sampler, which holds no data, between runs."""

import os
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import jax


@cache
def _use_persistent_cache() -> None:
    """Without a writable folder, do without."""
    if jax.config.values.get("jax_compilation_cache_dir"):
        return
    try:
        home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or Path.home() / ".cache"
        folder = Path(os.environ.get("BASKETLAB_CACHE") or Path(home) / "basketlab") / "jax"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        jax.config.update("jax_compilation_cache_dir", str(folder))


def compile_cached(function: Any, *arguments: Any) -> Any:
    """Compile a jitted function for these arguments, or load it. One thread may do so at a time.

    JAX only warns of a damaged entry and never replaces it, so that every later run would warn and compile.
    """
    _use_persistent_cache()
    lowered, name = function.lower(*arguments), f"jit_{function.__name__}"
    entry = f"persistent compilation cache entry for '{name}'"
    # These filters match this function's entries alone. `catch_warnings` would disturb other threads.
    warnings.filterwarnings("ignore", f"Error writing {entry}")
    warnings.filterwarnings("error", f"Error reading {entry}")
    with suppress(UserWarning):
        return lowered.compile()
    with suppress(OSError):
        for path in Path(jax.config.values["jax_compilation_cache_dir"]).glob(f"{name}-*"):
            path.unlink()
    warnings.filterwarnings("ignore", f"Error reading {entry}")
    return lowered.compile()
