"""What a user does on the pages."""

from pathlib import Path

from playwright.sync_api import expect

from benchmarks.visitor import go_to


def settle(page):
    """Wait until the page has been idle for a moment."""
    page.wait_for_function(
        """() => {
          const app = document.querySelector('[data-testid="stApp"]');
          const idle = app?.getAttribute("data-test-script-state") === "notRunning" && document.querySelector("h1")
            && !document.querySelector('[data-testid="stSkeleton"], [data-stale="true"]');
          window.idleSince = idle ? window.idleSince ?? Date.now() : undefined;
          const done = idle && Date.now() - window.idleSince > 500;
          if (done) window.idleSince = undefined;
          return done;
        }""",
        polling=30,
    )


def go(page, title):
    go_to(page, title)
    settle(page)


def button(page, name):
    return page.locator("button:visible").filter(has=page.get_by_text(name, exact=True)).last


def press(page, name):
    button(page, name).click()
    settle(page)


def tab(page, name):
    page.get_by_role("tab", name=name, exact=True).click()
    settle(page)


def field(page, label):
    return page.locator(f'input[aria-label="{label}"]')


def fill(page, label, value):
    field(page, label).fill(str(value))
    field(page, label).press("Enter")
    settle(page)


def pick(page, label, option):
    box = (
        page.get_by_test_id("stSelectbox")
        .or_(page.get_by_test_id("stMultiSelect"))
        .filter(has_text=label)
        .first
    )
    box.locator("input").click()
    box.locator("input").fill(option)
    page.get_by_role("option").filter(has_text=option).first.click()
    settle(page)


def upload(page, label, path):
    settle(page)
    box = page.get_by_test_id("stFileUploader").filter(has_text=label).locator("input")
    sent = box.element_handle()
    box.set_input_files(path)
    page.wait_for_function(
        "input => !input.isConnected", arg=sent
    )  # the widget starts afresh once it has the file
    settle(page)


def download(page, name, folder):
    with page.expect_download() as started:
        button(page, name).click()
    path = Path(folder) / started.value.suggested_filename
    started.value.save_as(path)
    return path


def table(page, heading):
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


def edit_cell(page, row, column, columns, value, row_height=38):
    """Type into the page's editable grid, whose columns are taken to be about equally wide."""
    grid = page.get_by_test_id("stDataFrame").first
    grid.scroll_into_view_if_needed()
    box = grid.bounding_box()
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


def finish(page):
    """Wait for the page's job to end with a result."""
    expect(button(page, "Excel")).to_be_visible(timeout=600_000)
    settle(page)


def chart_text(page):
    expect(page.locator(".js-plotly-plot .main-svg").first).to_be_visible()
    return page.locator(".js-plotly-plot text").all_text_contents()
