import json
from contextlib import closing

import pytest
from playwright.sync_api import expect

import basket_core as bc
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study_file import study_toml
from benchmarks.browsing import (
    button,
    chart_text,
    download,
    edit_cell,
    field,
    fill,
    finish,
    go,
    pick,
    press,
    tab,
    table,
    upload,
)
from tests.awkward import NAMES, awkward_study
from tests.browser.remote import RemoteUser


def run(page, name):
    earlier = button(page, "Excel").element_handles()
    button(page, name).click()
    for handle in earlier:
        handle.wait_for_element_state("hidden")
    finish(page)


def load_study(page, path):
    go(page, "Design: scenarios")
    press(page, "A study file")
    upload(page, "Study file", path)
    page.keyboard.press("Escape")


@pytest.mark.parametrize(
    ("cell", "key", "expected"),
    [({"name": "Salivary gland carcinoma"}, "names", "Salivary gland carcinoma"), ({"n": 41}, "sizes", 41)],
    ids=["a name that widens its column", "the size that new rows start from"],
)
def test_an_edit_that_changes_the_grids_own_columns_is_kept(server, tmp_path, cell, key, expected):
    with closing(RemoteUser(server)) as user:
        user.go("study")
        grid = next(widget for widget in user.widgets() if widget.kind == "dataframe")
        user.set(grid, json.dumps({"edited_rows": {"4": cell}, "added_rows": [], "deleted_rows": []}))
        (path := tmp_path / "study.toml").write_bytes(user.download(user.find("Save the study file")))
    assert getattr(bc.read_study(path).scenarios[1], key)[4] == expected


def test_a_design_is_edited_run_cancelled_and_reloaded_from_its_file(page, open_page, server, tmp_path):
    go(page, "Design: scenarios")
    edit_cell(page, 0, 2, 5, 25)
    fill(page, "Sample size of a basket", 24)
    fill(page, "Replicates", 1_000_000)
    saved = download(page, "Save the study file", tmp_path)
    plan = plans(bc.read_study(saved))[1]
    assert plan.true_rates == pytest.approx([0.25, 0.15, 0.15, 0.35, 0.35])
    assert plan.sizes.tolist() == [24] * 5

    button(page, "Run the simulation").click()
    expect(page.get_by_text("How often each basket is declared active")).to_be_visible()
    # The first partial result may have only the first scenario, in which no basket has the edited rate.
    true_rates = page.locator(".table table").filter(
        has=page.get_by_role("columnheader", name="True response rate", exact=True)
    )
    expect(true_rates.first).to_contain_text("25.0%")
    button(page, "Cancel").click()
    expect(page.get_by_text("These are partial results")).to_be_visible()
    go(page, "Data")
    go(page, "Design: simulation")
    assert "25.0%" in table(page, "True response rate")["True response rate"]

    other = open_page(server + "/data")
    load_study(other, saved)
    expect(field(other, "Sample size of a basket")).to_have_value("24")
    fill(other, "Replicates", 300)
    run(other, "Run the simulation")
    expected = bc.simulate(bc.read_study(saved), replicates=300)
    assert bc.read_result(download(other, "JSON", tmp_path)) == expected


def test_a_study_leads_to_a_size_a_cutoff_and_a_study_file(page, tmp_path):
    go(page, "Design: calibration")
    press(page, "Cut-off and sample size")
    for label, value in {
        "One-sided α (%)": 5,
        "Power (%)": 80,
        "Replicates": 1000,
        "Smallest size": 22,
        "Largest size": 34,
    }.items():
        fill(page, label, value)
    run(page, "Find the size")
    sizes = table(page, "Smallest sufficient n")
    # By binomial sums, 28 is the first size that serves: more than 7 responders has error 0.0485 and power 0.818.
    assert sizes["Smallest sufficient n"][sizes["Method"].index("Independent")] == "28"
    study = bc.read_study(download(page, "Save the study file", tmp_path))
    assert (str(study.scenarios[0].n), f"{study.cutoffs['trajectory']:g}") == (
        sizes["Smallest sufficient n"][0],
        sizes["Cut-off"][0],
    )


def test_a_calibrated_cutoff_carries_over_to_the_analysis(page):
    press(page, "Use the synthetic example")
    go(page, "Design: calibration")
    fill(page, "Replicates", 300)
    press(page, "Add scenarios with 0, 1, … active baskets")
    run(page, "Calibrate")
    expect(page.get_by_text("is held at 5%")).to_contain_text("at 10% in the study's other scenarios")
    cutoff = table(page, "Cut-off")["Cut-off"][0]
    press(page, "Use in the analysis")
    go(page, "Results")
    assert set(table(page, "Cut-off")["Cut-off"]) == {cutoff}
    pick(page, "Method", "Ordinal")
    expect(page.get_by_text("so it is no longer used")).to_be_visible()
    assert set(table(page, "Cut-off")["Cut-off"]) == {"0.95"}


def test_a_pinned_run_is_compared_with_the_next_and_a_trial_opens_in_the_analysis(page, tmp_path):
    (tmp_path / "awkward.toml").write_text(study_toml(awkward_study()))
    load_study(page, tmp_path / "awkward.toml")
    run(page, "Run the simulation")
    press(page, "Pin this run")
    fill(page, "Sample size of a basket", 25)
    expect(page.get_by_text("The study has changed since this run")).to_be_visible()
    run(page, "Run")
    tab(page, "Against the pinned run")
    compared = table(page, "Change")
    assert (set(compared["Pinned n"]), set(compared["n"]), set(compared["Basket"])) == (
        {"12"},
        {"25"},
        set(NAMES),
    )
    assert any("Pinned" in text and "<b>x</b>" in text for text in chart_text(page))
    page.get_by_text("Look at one simulated trial").click()
    press(page, "Open in the analysis pages")
    assert table(page, "Estimate")["n"] == ["25"] * len(NAMES)


def test_editing_a_matrix_shows_its_rate_at_once(page):
    go(page, "Design: scenarios")
    press(page, "A preset")
    press(page, "Kojima et al. (2025), scenario 1: all baskets alike")
    page.keyboard.press("Escape")
    tab(page, "Profiles")
    expect(page.get_by_test_id("stMetricValue")).to_have_text("46.7%")
    edit_cell(page, 0, 2, 5, 0.2, row_height=35)
    expect(page.get_by_test_id("stMetricValue")).not_to_have_text("46.7%")
    assert page.get_by_test_id("stAlertContentError").count() == 0


def test_a_study_is_fitted_to_the_trial_and_swept(page):
    press(page, "Use the synthetic example")
    go(page, "Design: scenarios")
    press(page, "The uploaded trial")
    expect(page.get_by_text("Kaplan–Meier")).to_be_visible()
    go(page, "Design: simulation")
    press(page, "Vary one thing")
    fill(page, "Replicates", 100)
    pick(page, "Vary", "NE rate")
    fill(page, "Values (%)", "0, 20")
    run(page, "Run")
    assert table(page, "NE rate")["NE rate"] == ["0.0%"] * 5 + ["20.0%"] * 5


def test_the_replication_page_shows_published_values_beside_ours(page):
    go(page, "Replication")
    fill(page, "Replicates", 100)
    run(page, "Run")
    tab(page, "Clusters found")
    assert "92.9%" in table(page, "Recovery")["Recovery"]
    tab(page, "n = 50")
    assert {"Published", "Reproduced", "Oracle"} <= set(table(page, "Published"))


def test_a_job_past_the_servers_limit_is_refused_with_its_command(open_page, start_server):
    page = open_page(start_server(BASKETLAB_MAX_JOB=1000) + "/calibration")
    press(page, "Calibrate")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("the largest that this server accepts")
    expect(page.get_by_test_id("stCode")).to_contain_text("basketlab calibrate study.toml --alpha 0.05")


def test_a_value_that_is_typed_just_before_run_is_pressed_is_the_one_that_runs(page):
    go(page, "Design: simulation")
    fill(page, "Replicates", 100)
    for size in 21, 22, 23:
        field(page, "Sample size of a basket").fill(str(size))
        button(page, "Run").click()
        expect(page.locator(".table table").last.locator("tbody tr").first.locator("td").nth(3)).to_have_text(
            str(size)
        )
        finish(page)


def test_named_baskets_with_looks_and_a_calendar_give_durations_and_a_trial_to_cut(page, tmp_path):
    baskets = [{"name": name, "p0": 0.15, "p1": 0.35, "n": 25} for name in ("Lung", "Colon", "Sarcoma")]
    (tmp_path / "named.toml").write_text(study_toml(bc.Study.checked({"baskets": baskets})))
    load_study(page, tmp_path / "named.toml")
    fill(page, "Replicates", 300)
    tab(page, "Interim analyses")
    press(page, "Add an interim analysis")
    edit_cell(page, 0, 4, 7, 6)
    tab(page, "Timing")
    page.get_by_text("Simulate calendar time").click()
    fill(page, "Accrual rate (per month)", "2, 1, 0.5")
    fill(page, "Ready after assessment", 2)
    press(page, "Run the simulation")
    finish(page)
    tab(page, "Interim analyses")
    assert "stop with 0 of 13; stop for success with 6 or more of 13" in table(page, "Rule")["Rule"][0]
    tab(page, "Time")
    lung, colon, sarcoma = (
        float(cell.split()[0]) for cell in table(page, "Basket")["Expected duration (months)"][:3]
    )
    assert lung < colon < sarcoma
    page.get_by_text("Look at one simulated trial").click()
    fill(page, "Cut at month", 9)
    press(page, "Open in the analysis pages")
    assert 0 < sum(map(int, table(page, "Estimate")["n"])) < 50


def test_all_baskets_take_one_shape_and_a_preset_can_be_undone(page, tmp_path):
    baskets = [
        {"name": "Sarcoma", "p0": 0.05, "p1": 0.25, "n": 17},
        {"name": "Gastric", "p0": 0.1, "p1": 0.3, "n": 29},
    ]
    (path := tmp_path / "own.toml").write_text(study_toml(bc.Study(baskets=baskets)), encoding="utf-8")
    load_study(page, path)
    press(page, "One shape for all baskets")
    press(page, "lesions")
    page.keyboard.press("Escape")
    shaped = bc.read_study(download(page, "Save the study file", tmp_path))
    assert {shaped.profiles[name].like for one in shaped.scenarios for name in one.profiles} == {"lesions"}

    press(page, "A preset")
    press(page, "Shaped like real patients' lesions")
    page.keyboard.press("Escape")
    assert "Sarcoma" not in chart_text(page)
    press(page, "Back to the design and pins from before")
    assert bc.read_study(download(page, "Save the study file", tmp_path)) == shaped
