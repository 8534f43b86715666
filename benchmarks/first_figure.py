"""From pressing Run to the first figure in Chromium, on a warm server."""

import statistics
import time

from benchmarks import visitor
from benchmarks.load import tab
from benchmarks.serving import running_app, wait_until
from benchmarks.timing import Targets

RUNS = 6


def main() -> None:
    times = []
    with running_app() as server:
        wait_until(lambda: "The sampler is ready" in server.log(), "the sampler is compiled")
        with tab(server) as page:
            visitor.go_to(page, "Simulation")
            page.locator(".js-plotly-plot .point").first.wait_for()
            for _ in range(RUNS):
                visitor.settle(page)
                page.wait_for_timeout(1000)
                page.get_by_role("button", name="Run", exact=True).click()
                start = time.perf_counter()
                page.get_by_role("button", name="Cancel").wait_for()
                page.locator(".js-plotly-plot").wait_for(state="detached")
                page.wait_for_function("document.querySelector('.js-plotly-plot .point')")
                times.append(time.perf_counter() - start)
                page.get_by_role("button", name="Excel").wait_for()
    targets = Targets()
    targets.show("The first run", times[0], "s")
    targets.show("Later runs, median", statistics.median(times[1:]), "s", 1)


if __name__ == "__main__":
    main()
