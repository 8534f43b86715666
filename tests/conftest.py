import os

import pytest


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Keep the compiled sampler out of the user's cache, but share it among the servers that tests start."""
    os.environ.setdefault("BASKETLAB_CACHE", str(tmp_path_factory.mktemp("cache")))
