"""The first page, the prior of a new analysis, and a design that is sent to a colleague."""

import json
import shlex

from playwright.sync_api import expect

import basket_core as bc
from benchmarks.browsing import (
    download,
    field,
    fill,
    go,
    open_more,
    pick,
    press,
    settle,
    sharpened,
    tab,
    table,
    tiles,
    upload,
)
from tests import hard_example
from tests.awkward import EXAMPLE

LAPTOP = {"viewport": {"width": 1366, "height": 768}}
LONG_NAME = "Colorectal adenocarcinoma, BRAF V600E-mutant, after two lines of therapy"
# The text of whatever is wider or taller than its box: a field, a label or a table.
CLIPPED = """name => [...document.querySelectorAll('[data-testid="stMain"] :is(input, textarea, label *, .table)')]
  .filter(one => (one.value || one.textContent).includes(name) && one.clientWidth > 1)
  .filter(one => one.scrollWidth > one.clientWidth + 1 || (one.value && one.scrollHeight > one.clientHeight + 1))
  .map(one => one.outerHTML.slice(0, 200))"""


def title(page):
    return page.get_by_role("heading", level=1)


def test_the_first_page_fits_a_laptop_and_leads_to_each_job(open_page, server):
    page = open_page(server, **LAPTOP)
    expect(page.get_by_text("arXiv:2511.09890")).to_be_in_viewport(ratio=1)  # its last line
    for label, target in {
        "Upload a data cut": "Data",
        "See a synthetic data cut": "Monitor",
        "Upload the responses": "Data",
        "See a synthetic trial": "Results",
        "Open a saved design": "Saved results",
        "Start on Design": "Design",
    }.items():
        go(page, "Start")
        press(page, label)
        expect(title(page)).to_have_text(target)


def test_a_new_analysis_has_the_centred_prior_and_saved_settings_keep_their_own(page, tmp_path):
    def estimates(prior):
        found = bc.analyze(bc.read_trial(EXAMPLE), 0.15, engine="exact", prior=prior)
        return [f"{basket.mean:.1%}" for basket in found.baskets]

    def repeated():
        tab(page, "Report")
        _, command, _, *flags = shlex.split(page.get_by_test_id("stCode").last.inner_text())
        tab(page, "Forest plot")
        printed = json.loads(hard_example.run(command, EXAMPLE, *flags, "--json"))
        return [f"{basket['mean']:.1%}" for basket in printed["baskets"]]

    assert estimates("centred") != estimates("paper")
    upload(page, "Responses", EXAMPLE)
    go(page, "Results")
    fill(page, "p0 (%)", 15)
    assert table(page, "Estimate")["Estimate"] == estimates("centred") == repeated()
    press(page, "More settings")
    press(page, "Use the settings of Kojima et al. (2025)")
    page.keyboard.press("Escape")
    assert table(page, "Estimate")["Estimate"] == estimates("paper") == repeated()

    pick(page, "Prior", "Centred on p0")
    saved = tmp_path / "settings.json"
    saved.write_text(
        json.dumps({"format": 1, "kind": "settings", "settings": {"p0": 0.15, "engine": "exact"}})
    )
    go(page, "Saved results")
    upload(page, "Saved result", saved)
    go(page, "Results")
    assert table(page, "Estimate")["Estimate"] == estimates("paper")


def what_the_design_page_shows(page):
    sharpened(page)
    fields = "fields => fields.map(one => [one.ariaLabel, one.value])"
    inputs = page.locator(".st-key-inputs :is(input[type=number], input[type=text], textarea)")
    shown = [tiles(page), table(page, "Expected sample size at p0"), inputs.evaluate_all(fields)]
    for name, heading in ("True rates", "Declared active"), ("Pins", "What differs"):
        tab(page, name)
        sharpened(page)
        shown.append(table(page, heading))
        assert page.evaluate(CLIPPED, LONG_NAME) == []
    return shown


def test_a_colleague_opens_the_hard_example_as_it_was_saved(open_page, server, tmp_path):
    baskets = tmp_path / "baskets.toml"
    text = hard_example.STUDY.read_text(encoding="utf-8")
    baskets.write_text(text.replace('"Colorectal"', f'"{LONG_NAME}"'), encoding="utf-8")
    mine = open_page(server + "/design", **LAPTOP)
    press(mine, "Open a design")
    upload(mine, "Design or study file", baskets)
    mine.keyboard.press("Escape")
    expect(mine.get_by_text("came without constraints")).to_be_visible()
    open_more(mine)
    mine.get_by_test_id("stMultiSelect").get_by_role("button", name="Clear all").click()
    open_more(mine)
    sharpened(mine)
    press(mine, "Pin")
    for label, value in {"One-sided α (%)": 10, "Maximum type I error (%)": 15, "Power (%)": 70}.items():
        fill(mine, label, value)
    tab(mine, "Rule")
    fill(mine, "Maximum sample size", int(field(mine, "Maximum sample size").input_value()) + 1)
    tab(mine, "True rates")
    fill(mine, "Ovary", 30)
    sharpened(mine)
    press(mine, "Pin")
    expected = what_the_design_page_shows(mine)
    assert expected[-1]["What differs"][:2] == ["One-sided α", "Maximum type I error allowed"]
    file = download(mine, "Save design", tmp_path)
    sizes = [str(n) for n in bc.read_study(file).scenarios[0].sizes]
    assert sizes == expected[1]["Maximum sample size"]

    theirs = open_page(server + "/saved", **LAPTOP)
    upload(theirs, "Saved result", file)
    expect(field(theirs, "Design")).to_have_value("Set by hand")
    assert what_the_design_page_shows(theirs) == expected
    assert theirs.get_by_test_id("stAlert").count() == theirs.locator(".tile.broken").count() == 0
    theirs.reload()
    assert what_the_design_page_shows(theirs) == expected

    go(theirs, "Design: calibration")
    limits = [field(theirs, label) for label in ("One-sided α (%)", "Maximum type I error (%)")]
    assert [one.input_value() for one in limits] == ["10", "15"]
    limits[1].fill("")
    limits[1].press("Enter")
    settle(theirs)
    expect(limits[1]).to_have_attribute("placeholder", "20 (2α)")
    fill(theirs, "Replicates", 100)
    press(theirs, "Calibrate")
    goal = bc.read_result(download(theirs, "JSON", tmp_path)).goal
    assert (goal.alpha, goal.worst_alpha, goal.stress) == (0.1, 0.2, True)
