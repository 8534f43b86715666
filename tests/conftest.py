import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from benchmarks.serving import find_browser

# The same examples on every run, and no verdict that depends on the machine's speed.
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# The tests already run side by side. With threads of its own in each, BLAS would only queue for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Chromium takes seconds to draw a Word file's figures. A test that wants them asks for the fixture `word_figures`.
os.environ["BASKETLAB_BROWSER"] = "none"

BROWSER_TESTS = Path(__file__).parent / "browser"


def pytest_ignore_collect(collection_path, config):
    """The quick tests need not import the browser's."""
    if collection_path == BROWSER_TESTS and config.getoption("markexpr") == "not slow":
        return True
    return None


def pytest_collection_modifyitems(items):
    """Mark the browser's tests as slow, and have every worker start with its share of them.

    xdist's `worksteal` gives each worker one stretch of the list, and an idle worker takes over the end of another's.
    A worker never gives up its present test or its next, so the workers finish together only if the last tests are short.
    """
    long = [item for item in items if item.path.parent == BROWSER_TESTS]
    for item in long:
        item.add_marker("slow")
    items[:] = [item for item in items if item.path.parent != BROWSER_TESTS]
    total, start = len(items) + len(long), 0
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    for worker in range(workers):
        items[start:start] = long[worker::workers]
        start += (total - start) // (workers - worker)


def pytest_collection_finish():
    gc.freeze()  # the libraries and the tests stay to the end, so the garbage collector need not visit them again


@pytest.fixture
def word_figures(monkeypatch):
    """Word files get their figures, from the browser whose path this is."""
    path = find_browser()
    if path is None:
        (pytest.fail if os.environ.get("BASKETLAB_REQUIRE_BROWSER") else pytest.skip)(
            "Chromium is not installed."
        )
    monkeypatch.setenv("BASKETLAB_BROWSER", path)
    return path


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep the compiled sampler out of the user's cache, but share it among all of a run's processes."""
    folder = tmp_path_factory.getbasetemp()
    os.environ.setdefault(
        "BASKETLAB_CACHE", str((folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder) / "cache")
    )
