"""Every page and tab with the hard example, in a browser."""

import docx
import pytest
from playwright.sync_api import expect

import basket_core as bc
from basket_core.labels import PREDICTIVE_PROBABILITY
from benchmarks.browsing import (
    download,
    field,
    fill,
    finish,
    go,
    open_more,
    pick,
    press,
    settle,
    sharpened,
    table,
    tiles,
    upload,
)
from benchmarks.serving import running_app
from pages.components.frame import TITLES
from tests.browser.faults import PAGES, faults_in
from tests.hard_example import NAMES, counts, design_page_rows, example

QUIET = 200  # milliseconds
OF_A_TRIAL = ["data", "trajectories", "groups", "results", "monitor"]
# By page: the addresses of its parts, and each part's switch and the button that starts it.
OF_A_STUDY = {
    "simulation": {"simulation": ("The study as it is", "Run"), "sweeps": ("Vary one thing", "Run")},
    "calibration": {
        "calibration": ("Cut-off", "Calibrate"),
        "sample_size": ("Cut-off and sample size", "Find the size"),
    },
}


@pytest.fixture(scope="module")
def app(browser):
    with running_app({"BASKETLAB_WARM_UP": "0"}) as server:
        yield server


@pytest.fixture
def visit(open_page, app):
    """Open an address. The test fails if the server logs a fault meanwhile."""
    logged = len(app.log())
    yield lambda address: open_page(f"{app.url}/{address}")
    assert not (faults := faults_in(app.log()[logged:], [])), faults[0]


def shown(page):
    """The text of a page that shows no error."""
    assert page.get_by_test_id("stAlertContentError").all_text_contents() == []
    return page.get_by_test_id("stMain").inner_text()


def open_tab(page, tab):
    tab.click()
    expect(tab).to_have_attribute("aria-selected", "true")
    settle(page, QUIET)


def tour(page):
    """Open each tab in turn. The page, taken together, must name every basket."""
    texts = [shown(page)]
    for tab in page.get_by_role("tab").all()[::-1]:
        open_tab(page, tab)
        texts.append(shown(page))
    for name in NAMES:
        if not any(name in text for text in texts):
            figures = page.locator(".js-plotly-plot").filter(has_text=name.split()[0])  # which may wrap it
            expect(figures.first).to_be_visible(timeout=20_000)


def test_every_page_is_visited_with_the_example():
    parts = [address for page in OF_A_STUDY.values() for address in page]
    visited = {"design", "study", "saved", *parts, *OF_A_TRIAL}
    assert visited == set(PAGES) - {"start", "replication", "help"}  # which take no trial or study


def test_the_design_page_finds_the_commands_designs_and_keeps_them_over_a_reload(visit, tmp_path):
    page, found = visit("design"), example("counts").designs
    open_more(page)
    page.get_by_test_id("stMultiSelect").get_by_role("button", name="Clear all").click()  # until all is typed
    fill(page, "Simulated trials", 100, QUIET)
    fill(page, "Baskets", len(NAMES), QUIET)
    page.get_by_text("Baskets differ").click()
    for label, value in design_page_rows().items():
        fill(page, label, value, 50)
    pick(page, "Borrow by", "Trajectory")
    page.keyboard.press("Escape")
    sharpened(page)
    labels = table(page, "Design")["Design"]
    assert len(labels) >= len(found)

    for label in labels:
        pick(page, "Design", label)
        page.get_by_text("All figures are final").wait_for()
        assert tiles(page) and all(name in shown(page) for name in NAMES), label
        if label == "Trajectory":
            press(page, "Pin")
            for name in "Rule", "True rates", "Compare":
                open_tab(page, page.get_by_role("tab", name=name, exact=True))
                shown(page)

    pick(page, "Design", "Simon optimal")
    sharpened(page)
    rules = found["simon-optimal"]["baskets"]
    by_basket = table(page, "Expected sample size at p0")
    assert dict(zip(by_basket["Basket"], by_basket["Rule"], strict=True)) == {
        rule["name"]: "{2}/{0}, {3}/{1}".format(*rule["looks"], *rule["stop_at_most"]) for rule in rules
    }
    before = tiles(page)
    assert before["Power"] == f"{min(rule['power'] for rule in rules):.1%}"
    press(page, "Pin")

    page.reload()
    sharpened(page)
    assert tiles(page) == before
    for label, value in design_page_rows().items():
        expect(field(page, label)).to_have_value(str(value))
    tour(page)
    study = bc.read_study(download(page, "Save design", tmp_path))
    assert list(study.scenarios[0].names) == NAMES
    assert list(study.scenarios[0].sizes) == [rule["looks"][-1] for rule in rules]
    word = docx.Document(download(page, "Word section", tmp_path))
    assert set(NAMES) <= {cell.text for one in word.tables for row in one.rows for cell in row.cells}
    report = download(page, "Report", tmp_path).read_text(encoding="utf-8")
    assert all(name in report for name in NAMES)
    open_tab(page, page.get_by_role("tab", name="Pins"))
    assert {"Variant 1", "Variant 2"} <= set(table(page, "Variant 2"))


def test_the_study_is_edited_simulated_swept_calibrated_and_sized(visit, tmp_path):
    page = visit("study")
    press(page, "A study file")
    upload(page, "Study file", example("borrowing").design, QUIET)
    page.keyboard.press("Escape")
    fill(page, "Replicates", 40, QUIET)
    tour(page)
    for route, parts in OF_A_STUDY.items():
        go(page, TITLES[route], QUIET)
        for address, (switch, start) in parts.items():
            press(page, switch)
            if address == "sample_size":
                fill(page, "Step", 25, QUIET)
            press(page, start)
            finish(page)
            if address == "sample_size":  # its tables are by size
                for tab in page.get_by_role("tab").all():
                    open_tab(page, tab)
                    shown(page)
            else:
                tour(page)
            assert list(bc.read_result(download(page, "JSON", tmp_path)).study.scenarios[0].names) == NAMES


@pytest.mark.parametrize(("kind", "running"), [("counts", False), ("borrowing", True)])
def test_the_trial_is_read_analysed_and_monitored_by_its_design(visit, kind, running, tmp_path):
    page, files = visit("data"), example(kind)
    path = files.cut if running else files.finished
    upload(page, "Responses", path, QUIET)
    if running:
        pick(page, "Ongoing", "status")
    else:
        page.get_by_text("Nobody is ongoing").last.click()
    go(page, "Results", QUIET)
    press(page, "Design")
    upload(page, "Design file", files.design, QUIET)
    page.keyboard.press("Escape")
    found = table(page, "Active")
    assert counts(path) == {
        name: (int(n), int(responders))
        for name, n, responders in zip(found["Basket"], found["n"], found["Responders"], strict=True)
    }
    for route in OF_A_TRIAL:
        go(page, TITLES[route], QUIET)
        tour(page)
    reading = {"ongoing": {"status": "ongoing"}} if running else {"finished": True}
    expected = bc.monitor(bc.read_trial(path, **reading), design=bc.read_study(files.design))
    chances = [cell.split()[0] for cell in table(page, PREDICTIVE_PROBABILITY)[PREDICTIVE_PROBABILITY]]
    assert chances == [f"{basket.prob_success:.1%}" for basket in expected.baskets]


def test_a_saved_search_opens_with_every_basket(visit):
    page = visit("saved")
    upload(page, "Saved result", example("counts").search, QUIET)
    tour(page)
