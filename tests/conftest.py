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


def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent == Path(__file__).parent / "browser":
            item.add_marker("slow")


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
