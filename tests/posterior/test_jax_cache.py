"""The sampler's cache, in processes of their own, since JAX settles on a folder once."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow
PROGRAM = """
import jax
from basket_core.posterior.jax_cache import compile_cached

@jax.jit
def double(x):
    return 2 * x

jax.monitoring.register_event_listener(lambda event, **_: event.endswith("cache_hits") and print("loaded"))
print(compile_cached(double, 1.5)(1.5))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


def run(folder, start=""):
    env = os.environ | {"BASKETLAB_CACHE": str(folder), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", start + PROGRAM], env=env, capture_output=True, text=True
    )
    assert "Warning" not in done.stderr
    return done.stdout.split()


@pytest.mark.parametrize("content", [b"", b"garbage"])
def test_a_damaged_entry_is_replaced_without_a_warning(tmp_path, content):
    assert run(tmp_path) == ["3.0"]
    [entry] = (tmp_path / "jax").iterdir()
    entry.write_bytes(content)
    assert [run(tmp_path), run(tmp_path)] == [["3.0"], ["loaded", "3.0"]]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no limit on a process's files.")
def test_the_truncated_entry_that_a_full_disk_leaves_is_replaced(tmp_path):
    assert run(tmp_path, FULL_DISK) == ["3.0"]
    assert [entry.stat().st_size for entry in (tmp_path / "jax").iterdir()] == [100]
    assert [run(tmp_path), run(tmp_path)] == [["3.0"], ["loaded", "3.0"]]


def test_an_entry_that_can_be_neither_read_nor_removed_is_done_without(tmp_path):
    run(tmp_path)
    [entry] = (tmp_path / "jax").iterdir()
    entry.unlink()
    entry.mkdir()
    assert run(tmp_path) == ["3.0"]
