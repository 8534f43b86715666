"""What the first visitor of a new server waits for, with and without the simulator's compiled code on disk."""

import subprocess
import sys
import tempfile
import time
from statistics import median

from playwright.sync_api import Page, sync_playwright

from benchmarks.serving import BROWSER_FLAGS, PATIENCE, find_browser, running_app

REPEATS = 3


def first_visit(page: Page, compiled_ahead: bool) -> tuple[float, float]:
    """The seconds from the server's start until it answers, and until the Design page's figures are final."""
    with tempfile.TemporaryDirectory() as cache:
        env = {"BASKETLAB_CACHE": cache, "NUMBA_CACHE_DIR": cache}
        if compiled_ahead:
            subprocess.run([sys.executable, "-m", "basket_core.planning.warm_up"], env=env, check=True)
        start = time.perf_counter()
        with running_app(env) as server:
            answers = time.perf_counter() - start
            page.goto(f"{server.url}/design")
            page.get_by_text("All figures are final").wait_for(timeout=1000 * PATIENCE)
            final = time.perf_counter() - start
            page.goto("about:blank")
    return answers, final


def main() -> None:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=find_browser(), args=BROWSER_FLAGS).new_page()
        for label, compiled_ahead in ("Compiled ahead, as in the image", True), ("Not compiled", False):
            answers, final = zip(*(first_visit(page, compiled_ahead) for _ in range(REPEATS)), strict=True)
            print(
                f"{label}: answers after {median(answers):.1f} s, Design is final after {median(final):.0f} s"
            )


if __name__ == "__main__":
    main()
