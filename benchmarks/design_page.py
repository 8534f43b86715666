"""From a change on the Design page to its figures in Chromium, with one user on a warm server."""

import statistics
import time

from playwright.sync_api import Page

from benchmarks import browsing
from benchmarks.load import tab
from benchmarks.serving import running_app, wait_until
from benchmarks.timing import Targets

RATES = 37, 39, 41, 43, 33, 31
PATIENCE = 60_000  # milliseconds for any one step
# A new figure may equal the old one, so the sign is that any of them has changed, and this one is there.
CHANGED = """([heading, before]) => {
  const now = [...document.querySelectorAll(".tile")].map(tile => [...tile.children].map(part => part.textContent));
  return now.some(([name, value]) => value != before[name]) && now.some(([name, value]) => name == heading && value != "…");
}"""


def seconds_until(page: Page, label: str, value: object, *headings: str) -> list[float]:
    """Until each of these figures shows, and then until all are final."""
    before, entry, times = browsing.tiles(page), browsing.field(page, label), []
    entry.fill(str(value))
    start = time.perf_counter()
    entry.press("Enter")
    for heading in headings:
        page.wait_for_function(CHANGED, arg=[heading, before], polling=20)
        times.append(time.perf_counter() - start)
    page.get_by_text("All figures are final").wait_for()
    times.append(time.perf_counter() - start)
    browsing.settle(page)
    return times


def main() -> None:
    with running_app() as server:
        wait_until(lambda: "The sampler is ready" in server.log(), "the sampler is compiled")
        with tab(server) as page:
            page.set_default_timeout(PATIENCE)
            browsing.go(page, "Design")
            browsing.sharpened(page)
            exact = [
                seconds_until(
                    page,
                    "Target response rate (%)",
                    rate,
                    "Expected sample size",
                    "Expected duration (months)",
                )
                for rate in RATES
            ]
            browsing.pick(page, "Design", "Trajectory")
            searched = [seconds_until(page, "Target response rate (%)", rate + 1, "Power") for rate in RATES]
            browsing.tab(page, "Rule")
            by_hand = [seconds_until(page, "Maximum sample size", rate + 10, "Power") for rate in RATES]
    targets = Targets()
    for name, runs, place, target in (
        ("Exact designs", exact, 0, 1),
        ("First months of the chosen design", exact, 1, 1.5),
        ("First power of a borrowing design set by hand", by_hand, 0, 1.5),
        ("First result of the chosen design's search", searched, 0, None),
        ("Everything final", exact, 2, None),
    ):
        times = [run[place] for run in runs]
        targets.show(f"{name}: median", statistics.median(times), "s", target)
        targets.show(f"{name}: worst", max(times), "s")


if __name__ == "__main__":
    main()
