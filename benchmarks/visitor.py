"""A visitor with a trial of their own, for the load benchmark and the tests of the server."""

import random
from dataclasses import dataclass

from playwright.sync_api import Page

from benchmarks import browsing

P0 = 0.15
BASKETS = 5


@dataclass(frozen=True)
class OwnTrial:
    """A synthetic trial whose file and baskets carry its owner's name."""

    owner: str
    content: bytes
    counts: dict[str, tuple[int, int]]  # responders and patients, by basket

    @property
    def file(self) -> str:
        return f"{self.owner}.csv"


def own_trial(owner: str, patients: int = 20) -> OwnTrial:
    rng, rows, counts = random.Random(owner), ["basket,patient,visit,response"], {}
    for j in range(BASKETS):
        basket, rate, responders = f"{owner}-B{j + 1}", rng.choice([0.1, 0.45]), 0
        for patient in range(patients):
            responds = rng.random() < rate
            responders += responds
            scans = ["SD"] * rng.randint(0, 2) + ["PR"] * responds * rng.randint(1, 3) + ["PD"]
            rows += [f"{basket},P{patient},{visit + 1},{scan}" for visit, scan in enumerate(scans)]
        counts[basket] = responders, patients
    return OwnTrial(owner, "\n".join(rows).encode(), counts)


def upload(page: Page, trial: OwnTrial) -> None:
    browsing.upload(
        page, "Responses", {"name": trial.file, "mimeType": "text/csv", "buffer": trial.content}, 0
    )
    page.get_by_text(next(iter(trial.counts)), exact=True).first.wait_for()
    browsing.settle(page, 0)


def see_results(page: Page) -> None:
    browsing.go(page, "Results", None)
    browsing.fill(page, "p0 (%)", f"{100 * P0:g}", 0)
    page.get_by_text("In words", exact=True).wait_for()
    page.locator(".js-plotly-plot .main-svg").first.wait_for()
    browsing.settle(page, 0)


def read_tutorial(page: Page, url: str) -> None:
    """Open one in the manual, and wait for its picture."""
    page.goto(f"{url}/help?topic=analysis")
    page.get_by_role("heading", name="1. Bring in the trial").wait_for()
    page.wait_for_function("document.querySelector('.manual img').naturalWidth > 0")


def start_simulation(page: Page, replicates: int) -> None:
    browsing.go(page, "Design: simulation")
    browsing.fill(page, "Replicates", replicates)
    browsing.button(page, "Run").click()
    page.get_by_text("Nothing has been run yet").wait_for(state="detached")
