"""What a user does on a page, for the browser tests and the benchmarks."""

from pathlib import Path

from playwright.sync_api import FilePayload, Locator, Page, expect

# Milliseconds. A step may start its run a moment after the click, so a page is at rest only once it stays idle.
AT_REST = 500
_IDLE_FOR = """quiet => {
  const idle = document.querySelector('[data-test-connection-state="CONNECTED"][data-test-script-state="notRunning"]')
    && document.querySelector("h1") && !document.querySelector('[data-testid="stSkeleton"], [data-stale="true"]');
  window.idleSince = idle ? window.idleSince ?? Date.now() : undefined;
  const done = idle && Date.now() - window.idleSince >= quiet;
  if (done) window.idleSince = undefined;
  return done;
}"""


def settle(page: Page, quiet: int = AT_REST) -> None:
    """Wait until the page has been idle for `quiet` milliseconds. A benchmark that awaits its own sign passes 0."""
    page.wait_for_function(_IDLE_FOR, arg=quiet, polling=30)


def go(page: Page, title: str, quiet: int | None = AT_REST) -> None:
    """Open a page from the menu. With `quiet=None`, do not wait for it to come to rest."""
    heading = page.get_by_role("heading", name=title, exact=True, level=1)
    # A click on the open page's own link starts a run whose end nothing on the page would mark.
    if not heading.is_visible():
        page.get_by_test_id("stSidebarNavLink").filter(has=page.get_by_text(title, exact=True)).click()
        heading.wait_for()
    if quiet is not None:
        settle(page, quiet)


def button(page: Page, name: str) -> Locator:
    return page.locator("button:visible").filter(has=page.get_by_text(name, exact=True)).last


def press(page: Page, name: str) -> None:
    button(page, name).click()
    settle(page)


def tab(page: Page, name: str) -> None:
    page.get_by_role("tab", name=name, exact=True).click()
    settle(page)


def open_more(page: Page) -> None:
    """Open the Design page's further inputs. The menu has a heading of the same name."""
    page.get_by_test_id("stMain").get_by_text("More", exact=True).click()
    settle(page, 0)


def field(page: Page, label: str) -> Locator:
    return page.locator(f'input[aria-label="{label}"]')


def fill(page: Page, label: str, value: object, quiet: int = AT_REST) -> None:
    entry = field(page, label)
    if entry.input_value() != str(value):
        entry.fill(str(value))
        entry.press("Enter")
        settle(page, quiet)


def pick(page: Page, label: str, option: str) -> None:
    boxes = page.get_by_test_id("stSelectbox").or_(page.get_by_test_id("stMultiSelect"))
    boxes = boxes.filter(has_text=label)
    if label == "Design":  # the published designs' box has that word too
        boxes = boxes.filter(has_not_text="published design")
    entry = boxes.first.locator("input")
    entry.click()
    entry.fill(option)
    page.get_by_role("option").filter(has_text=option).first.click()
    settle(page)


def pick_unlabelled(page: Page, label: str, option: str) -> None:
    """In a box whose label is hidden. A scroll closes an open list, so the page scrolls first, and typing opens it again."""
    entry = field(page, label)
    entry.scroll_into_view_if_needed()
    settle(page)
    entry.click()
    entry.fill(option)
    page.get_by_role("option", name=option, exact=True).click()
    settle(page)


def start_from(page: Page, name: str) -> None:
    """Choose one of the Design page's published designs, such as "after TAPUR"."""
    pick_unlabelled(page, "Start from a published design", name)


def choose_file(page: Page, label: str, file: Path | FilePayload) -> Locator:
    """Hand a file to an uploader, which may refuse it. Playwright is slow with a large one that is not on disk."""
    entry = page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input:enabled")
    entry.wait_for(state="attached")
    settle(page, 0)
    entry.evaluate("input => input.dataset.used = 'yes'")
    entry.set_input_files(file)
    return page.locator("input[data-used]")


def upload(page: Page, label: str, file: Path | FilePayload, quiet: int = AT_REST) -> None:
    settle(page, quiet)
    choose_file(page, label, file).wait_for(state="detached")  # the widget starts afresh once it has the file
    settle(page, quiet)


def download(page: Page, name: str, folder: Path | None = None) -> Path:
    """The downloaded file: in `folder` under its own name, or else wherever the browser keeps it."""
    with page.expect_download() as started:
        button(page, name).click()
    if folder is None:
        return Path(started.value.path())
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def table(page: Page, heading: str) -> dict[str, list[str]]:
    """The first table with this column, as {heading: cells}."""
    found = (
        page.locator(".table table")
        .filter(has=page.get_by_role("columnheader", name=heading, exact=True))
        .first
    )
    expect(found).to_be_visible()
    headings, *rows = found.evaluate(
        "table => [...table.rows].map(row => [...row.cells].map(cell => cell.textContent))"
    )
    return dict(zip(headings, map(list, zip(*rows, strict=True)), strict=True))


def edit_cell(page: Page, row: int, column: int, columns: int, value: object, row_height: int = 38) -> None:
    """Type into the page's editable grid, whose columns are taken to be about equally wide."""
    grid = page.get_by_test_id("stDataFrame").first
    grid.scroll_into_view_if_needed()
    box = grid.bounding_box()
    assert box is not None
    page.mouse.click(
        box["x"] + box["width"] * (column + 0.5) / columns, box["y"] + 35 + row_height * (row + 0.5)
    )
    page.wait_for_timeout(300)
    page.keyboard.press("Enter")
    entry = page.locator(".gdg-input, #portal input").first
    entry.fill(str(value))
    page.wait_for_timeout(200)
    entry.press("Enter")
    settle(page)


def finish(page: Page) -> None:
    """Wait for the page's job to end with a result."""
    expect(button(page, "Excel")).to_be_visible(timeout=600_000)
    settle(page)


def chart_text(page: Page) -> list[str]:
    expect(page.locator(".js-plotly-plot .main-svg").first).to_be_visible()
    return page.locator(".js-plotly-plot text").all_text_contents()


def tiles(page: Page) -> dict[str, str]:
    """The figures of the Design page's chosen design, by heading."""
    pairs = "tiles => tiles.map(tile => [tile.children[0].textContent, tile.children[1].textContent])"
    return dict(page.locator(".tile").evaluate_all(pairs))


def sharpened(page: Page) -> None:
    """Wait until the Design page has nothing more to compute."""
    settle(page)
    page.get_by_text("All figures are final").wait_for()
    settle(page)
