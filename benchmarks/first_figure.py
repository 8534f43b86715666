"""From pressing Run to the first figure in Chromium, on a warm server."""

import statistics
import time

from benchmarks import browsing
from benchmarks.load import tab
from benchmarks.serving import running_app, wait_until
from benchmarks.timing import Targets

RUNS = 6


def main() -> None:
    times = []
    with running_app() as server:
        wait_until(lambda: "The sampler is ready" in server.log(), "the sampler is compiled")
        for _ in range(RUNS):
            with tab(server) as page:
                browsing.go(page, "Design: simulation", None)
                page.locator(".js-plotly-plot .point").first.wait_for()
                page.wait_for_timeout(2000)  # as a user who reads the page
                page.get_by_role("button", name="Run", exact=True).click()
                start = time.perf_counter()
                page.wait_for_function(
                    "document.querySelector('.infolayer')?.textContent.includes('type I error')"
                )
                times.append(time.perf_counter() - start)
                page.get_by_role("button", name="Excel").wait_for()
    targets = Targets()
    targets.show("Median", statistics.median(times), "s", 1)
    targets.show("Worst", max(times), "s")


if __name__ == "__main__":
    main()
