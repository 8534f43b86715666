"""The Design page with an endpoint that has a time, a published design, and many baskets."""

import pytest
from playwright.sync_api import expect

import basket_core as bc
from benchmarks.browsing import (
    download,
    field,
    fill,
    go,
    open_more,
    pick,
    pick_unlabelled,
    press,
    settle,
    sharpened,
    start_from,
    tab,
    table,
    tiles,
)


@pytest.fixture
def design(open_page, server):
    """With no design that borrows, which would start a search at each change."""
    page = open_page(server + "/design", viewport={"width": 1366, "height": 768})
    expect(page.locator(".rule")).to_have_text("1/9, 8/34")
    open_more(page)
    page.get_by_test_id("stMultiSelect").get_by_role("button", name="Clear all").click()
    expect(page.get_by_role("cell", name="Trajectory")).to_have_count(0)
    fill(page, "Simulated trials", 200)
    open_more(page)
    sharpened(page)
    return page


def test_a_published_design_takes_many_named_baskets_and_survives_a_reload(design, tmp_path):
    start_from(design, "after TAPUR")
    expect(design.locator(".rule")).to_have_text("1/10, 6/28")
    expect(design.get_by_text("could not be checked")).to_be_visible()
    for label in "Week", "Weeks between assessments":
        expect(field(design, label)).to_be_in_viewport(ratio=1)
    fill(design, "Baskets", 11)
    design.get_by_text("Baskets differ").click()
    names = design.get_by_role("textbox", name="Names, one a line")
    names.fill("\n".join(f"Cohort {j + 1}" for j in range(45)))
    names.press("Control+Enter")
    expect(field(design, "Baskets")).to_have_value("45")
    sharpened(design)

    design.reload()
    sharpened(design)
    assert (tiles(design)["Type I error, global null"], tiles(design)["Power"]) == ("9.8%", "85.5%")
    study = bc.read_study(download(design, "Save design", tmp_path))
    assert (study.endpoint, study.weeks, study.scan_weeks, study.alpha) == ("cbr", 16, 8, 0.1)
    assert study.scenarios[0].names[-1] == "Cohort 45"

    pick_unlabelled(design, "Baskets whose rows are shown", "Baskets 41 to 45")
    fill(design, "Target response rate of basket 45", 40)
    sharpened(design)
    fill(design, "Power (%)", 80)
    sharpened(design)
    expect(field(design, "Design")).to_have_value("Set by hand")
    expect(design.get_by_text("could not be checked")).to_have_count(0)


def test_a_late_week_is_cured_on_the_page_and_pins_tell_endpoints_apart(design):
    press(design, "Pin")
    pick(design, "Endpoint", "Progression-free")
    expect(field(design, "Week")).to_have_value("16")
    fill(design, "Week", 100)
    expect(design.get_by_test_id("stAlertContentError")).to_contain_text("needs 13 assessments")
    press(design, "Plan at least 13 assessments a patient")
    sharpened(design)
    press(design, "Pin")
    design.reload()
    sharpened(design)
    tab(design, "Pins")
    assert "progression-free rate at 100 weeks" in table(design, "Variant 2")["Variant 2"]

    go(design, "Design: scenarios")
    tab(design, "Endpoint")
    fill(design, "Week", 24)
    pick(design, "Endpoint", "Clinical benefit")
    go(design, "Design")
    settle(design)
    expect(design.get_by_text("Endpoint: clinical benefit rate at 24 weeks.")).to_be_visible()


def test_a_week_that_few_simulated_patients_reach_has_a_button_under_its_warning(design):
    pick(design, "Endpoint", "Clinical benefit")
    fill(design, "Week", 52)
    sharpened(design)
    warning = design.get_by_text("only 12% of simulated patients")
    expect(warning).to_be_visible()
    press(design, "Plan at least 7 assessments a patient")
    sharpened(design)
    expect(warning).to_have_count(0)
