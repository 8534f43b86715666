"""A loop runs whatever state Numba's cache is in, and the cache is rebuilt."""

import errno
import os
import runpy
import sys
from types import ModuleType

import numba
import numpy as np
import pytest
from numba.core import event

SOURCE = """
from basket_core.base.compiled import compiled

@compiled()
def add(totals, place):
    if place >= totals.size:
        raise IndexError("beyond the end")
    totals[place] += {step}
"""
DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: np.random.default_rng(1).bytes(len(content)),
    "one bit": lambda content: content.replace(b"beyond", b"beyone"),
}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setitem(sys.modules, "loops", ModuleType("loops"))
    (tmp_path / "loops.py").write_text(SOURCE.format(step=1))
    return tmp_path / "cache"


def run(cache):
    """What the loop adds as a new process would run it, and whether it had to be compiled."""
    add, totals = runpy.run_path(cache.with_name("loops.py"), run_name="loops")["add"], np.zeros(1)
    with event.install_recorder("numba:compile") as compilations:
        add(totals, 0)
    with pytest.raises(IndexError, match="beyond the end"):
        add(totals, 1)
    return totals[0], bool(compilations.buffer)


@pytest.mark.parametrize(
    ("ending", "damage"),
    [*(("nbi", damage) for damage in DAMAGE if damage != "one bit"), *(("nbc", damage) for damage in DAMAGE)],
)
def test_a_damaged_cache_is_rebuilt(cache, ending, damage):
    assert run(cache) == (1, True)
    [path] = cache.rglob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [run(cache), run(cache)] == [(1, True), (1, False)]


def fail_to_write(monkeypatch, code, endings):
    replace = os.replace

    def fail(source, target):
        if str(target).endswith(endings):
            raise OSError(code, os.strerror(code))
        replace(source, target)

    monkeypatch.setattr(os, "replace", fail)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EACCES, errno.EROFS])
def test_a_loop_runs_with_a_cache_that_cannot_be_written(cache, monkeypatch, code):
    fail_to_write(monkeypatch, code, (".nbi", ".nbc"))
    assert run(cache) == (1, True)


def test_a_disk_that_fills_up_does_not_bring_back_an_earlier_loop(cache, monkeypatch):
    assert run(cache) == (1, True)
    cache.with_name("loops.py").write_text(SOURCE.format(step=20))
    fail_to_write(monkeypatch, errno.ENOSPC, ".nbc")
    assert [run(cache), run(cache)] == [(20, True), (20, True)]
