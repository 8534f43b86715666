"""Many users on one server: `python -m benchmarks.load`. It ends with status 1 if any result is wrong.

Each user is a real Chromium with a trial of its own. The browsers run on this machine too and share its cores with
the server, so the times under load are worse than a team would see.
"""

import argparse
import itertools
import os
import platform
import statistics
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import psutil
from playwright.sync_api import Error as PlaywrightError
from playwright.sync_api import Page, sync_playwright

import basket_core as bc
from basket_core.intake.upload import Upload
from basket_core.report.files import result_bytes
from basket_core.simulation.editing import starting_study
from benchmarks import browsing, visitor
from benchmarks.serving import BROWSER_FLAGS, Server, find_browser, running_app, wait_until

SIMULATING, DESIGNING = 2, 2
ANALYSES_A_TAB = 20
PATIENCE = 300.0  # seconds for any one step
SETTINGS = {"BASKETLAB_SESSION_SECONDS": "20", "MALLOC_ARENA_MAX": "2"}  # the second as in the Dockerfile


@dataclass(frozen=True)
class Analysed:
    trial: visitor.OwnTrial
    read_seconds: float  # from choosing the file until its baskets show
    result_seconds: float  # from opening Results until the forest plot and the table show
    table: bytes

    def is_right(self) -> bool:
        """Whether the download is, byte for byte, what this trial gives in Python under the pages' default prior."""
        trial = bc.read_trial(Upload(self.trial.file, self.trial.content))
        analysis = bc.analyze(trial, p0=visitor.P0, engine="exact", prior="centred")
        counts = {basket.name: (basket.responders, basket.n) for basket in analysis.baskets}
        return counts == self.trial.counts and self.table == result_bytes(analysis, ".csv")


@dataclass(frozen=True)
class Simulated:
    replicates: int  # each user asks for a different number
    table: bytes

    def is_right(self) -> bool:
        simulation = bc.simulate(starting_study().replace(replicates=self.replicates))
        return self.table == result_bytes(simulation, ".csv")


@contextmanager
def tab(server: Server) -> Iterator[Page]:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=BROWSER_FLAGS)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(1000 * PATIENCE)
        page.goto(f"{server.url}/data")
        page.get_by_role("button", name="Template").wait_for()
        try:
            yield page
        except PlaywrightError as error:
            print(f"{error}\nThe page shows:\n{page.get_by_test_id('stMain').inner_text()}", file=sys.stderr)
            raise
        browser.close()


def analyse(page: Page, owner: str) -> Analysed:
    trial = visitor.own_trial(owner)
    browsing.go(page, "Data", None)
    start = time.perf_counter()
    visitor.upload(page, trial)
    read = time.perf_counter()
    visitor.see_results(page)
    shown = time.perf_counter()
    return Analysed(trial, read - start, shown - read, browsing.download(page, "Table as CSV").read_bytes())


def design(page: Page, first_rate: float, over: threading.Event) -> None:
    """Put a new question to the Design page every few seconds, so that it always has a search to do."""
    for step in itertools.count():
        browsing.fill(page, "Target response rate (%)", f"{first_rate + step % 100 / 10:g}", 0)
        if over.wait(3):
            return


def together(
    server: Server, users: int, rounds: int, replicates: list[int], designing: int = 0
) -> tuple[list[Analysed], list[Simulated]]:
    """The users analyse `rounds` trials at once. The first few have a simulation running, and the last few design instead."""
    ready, over = threading.Barrier(users, timeout=PATIENCE), threading.Event()
    finished = threading.Barrier(users - designing, over.set, PATIENCE * rounds)

    def designer(number: int) -> tuple[list[Analysed], list[Simulated]]:
        with tab(server) as page:
            browsing.go(page, "Design")
            ready.wait()
            ready.wait()
            design(page, 35 + number / 100, over)
        return [], []

    def user(number: int) -> tuple[list[Analysed], list[Simulated]]:
        own = replicates[number : number + 1]
        with tab(server) as page:
            analyse(page, f"practice{number}")  # so that the browser has loaded the plotting code
            ready.wait()
            for count in own:
                visitor.start_simulation(page, count)
            ready.wait()
            analysed = [analyse(page, f"user{number}of{users}trial{k}") for k in range(rounds)]
            finished.wait()
            browsing.go(page, "Design: simulation", None)
            if not own:  # another user's job must not show here
                page.get_by_text("Nothing has been run yet").wait_for()
            page.set_default_timeout(1000 * PATIENCE * SIMULATING)  # the simulations run in turn
            return analysed, [Simulated(count, browsing.download(page, "CSV").read_bytes()) for count in own]

    with ThreadPoolExecutor(users) as pool:
        designers = [pool.submit(designer, number) for number in range(users - designing, users)]
        try:
            done = list(pool.map(user, range(users - designing)))
        finally:
            over.set()
        done += [one.result() for one in designers]
    return [one for some, _ in done for one in some], [one for _, some in done for one in some]


def one_after_another(server: Server, analyses: int) -> list[Analysed]:
    """Print the server's memory as tabs come, analyse and go."""
    process, done = psutil.Process(server.pid), list[Analysed]()
    print("\n| Analyses | Server's memory, MB |\n|---|---|")
    for first in range(0, analyses, ANALYSES_A_TAB):
        with tab(server) as page:
            done += [analyse(page, f"trial{k}") for k in range(first, min(first + ANALYSES_A_TAB, analyses))]
            print(f"| {len(done)} | {process.memory_info().rss >> 20} |", flush=True)
    return done


def print_times(label: str, analysed: list[Analysed]) -> None:
    columns = [one.read_seconds for one in analysed], [one.result_seconds for one in analysed]
    cells = " | ".join(f"{statistics.median(seconds):.1f} ({max(seconds):.1f})" for seconds in columns)
    print(
        f"| {label} | {cells} | {statistics.median(columns[1]) / statistics.median(columns[0]):.2f} |",
        flush=True,
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=10)
    parser.add_argument("--rounds", type=int, default=2, help="trials that each user analyses")
    parser.add_argument("--replicates", type=int, default=20_000, help="of each simulation")
    parser.add_argument("--analyses", type=int, default=200, help="over which memory is followed")
    given = parser.parse_args()
    if find_browser() is None:
        parser.error("Chromium is not on PATH.")
    replicates = [given.replicates + k for k in range(min(SIMULATING, given.users))]

    print(f"{platform.system()} on {platform.machine()}, {os.cpu_count()} cores\n")
    with running_app(SETTINGS) as server:
        wait_until(lambda: "The sampler is ready" in server.log(), "the sampler is compiled")
        print(
            "| Users | Upload to baskets, s: median (worst) | Results page, s: median (worst) | Ratio |\n|---|---|---|---|"
        )
        alone, _ = together(server, 1, given.rounds, [])
        print_times("1", alone)
        designing = min(DESIGNING, given.users - len(replicates))
        crowded, simulated = together(server, given.users, given.rounds, replicates, designing)
        print_times(f"{given.users}, of whom {len(replicates)} simulate and {designing} design", crowded)
        analysed = alone + crowded + one_after_another(server, given.analyses)

    right = sum(one.is_right() for one in analysed), sum(one.is_right() for one in simulated)
    print(
        f"\nRight, and their owner's: {right[0]} of {len(analysed)} analyses, {right[1]} of {len(simulated)} simulations."
    )
    return int(right != (len(analysed), len(simulated)))


if __name__ == "__main__":
    raise SystemExit(main())
