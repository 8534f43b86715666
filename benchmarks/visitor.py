"""What a user does on the pages, for the load benchmark and the tests of the server."""

import random
from dataclasses import dataclass
from pathlib import Path

from playwright.sync_api import FilePayload, Page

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


def go_to(page: Page, title: str) -> None:
    heading = page.get_by_role("heading", name=title, exact=True, level=1)
    # A click on the open page's own link starts a run whose end nothing on the page would mark.
    if not heading.is_visible():
        page.get_by_test_id("stSidebarNavLink").filter(has=page.get_by_text(title, exact=True)).click()
        heading.wait_for()


def settle(page: Page) -> None:
    """Wait until the page has run to its end."""
    page.locator('[data-test-connection-state="CONNECTED"][data-test-script-state="notRunning"]').wait_for()


def enter(page: Page, label: str, value: str) -> None:
    field = page.get_by_role("spinbutton", name=label, exact=True)
    if field.input_value() != value:
        settle(page)  # a run that is still under way would put the old value back
        field.fill(value)
        field.press("Enter")


def choose_file(page: Page, file: Path | FilePayload) -> None:
    """On the Data page. Playwright is slow to hand over a large file that is not on disk."""
    field = page.get_by_test_id("stFileUploader").filter(has_text="Responses").locator("input:enabled")
    field.wait_for(state="attached")
    settle(page)
    field.set_input_files(file)


def upload(page: Page, trial: OwnTrial) -> None:
    choose_file(page, {"name": trial.file, "mimeType": "text/csv", "buffer": trial.content})
    page.get_by_text(next(iter(trial.counts)), exact=True).first.wait_for()
    settle(page)


def see_results(page: Page) -> None:
    go_to(page, "Results")
    enter(page, "p0 (%)", f"{100 * P0:g}")
    page.get_by_text("In words", exact=True).wait_for()
    page.locator(".js-plotly-plot .main-svg").first.wait_for()
    settle(page)


def download(page: Page, label: str) -> bytes:
    with page.expect_download() as waiting:
        page.get_by_role("button", name=label).locator("visible=true").click()
    return Path(waiting.value.path()).read_bytes()


def start_simulation(page: Page, replicates: int) -> None:
    go_to(page, "Simulation")
    enter(page, "Replicates", str(replicates))
    page.get_by_role("button", name="Run", exact=True).click()
    page.get_by_text("Nothing has been run yet").wait_for(state="detached")
