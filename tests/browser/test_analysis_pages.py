import json
import re
from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg

import basket_core as bc
from basket_core.simulation.study_file import study_toml
from benchmarks.browsing import (
    chart_text,
    download,
    edit_cell,
    field,
    fill,
    go,
    pick,
    press,
    settle,
    tab,
    table,
    upload,
)
from pages.components.frame import PAGES
from tests.awkward import EXAMPLE, NAMES, REFERENCE, awkward_scans

PUBLIC = Path(__file__).parents[3] / "shared" / "data"
public = pytest.mark.skipif(not PUBLIC.is_dir(), reason="The public trial files are not beside the checkout.")
INSPIRE = ["3/14", "0/11", "0/10", "7/10", "5/28"]


def forest_counts(page):
    go(page, "Results")
    fill(page, "p0 (%)", 15)
    expect(page.get_by_text("Estimates with 90% credible intervals")).to_be_visible()
    return {text for text in chart_text(page) if "/" in text} - {"y/n"}


def no_fault(page):
    assert page.get_by_test_id("stAlertContentError").all_text_contents() == []


def test_every_page_has_an_empty_state(page):
    for _, title, _ in (entry for entries in PAGES.values() for entry in entries):
        go(page, title)
        no_fault(page)
        assert page.get_by_test_id("stMain").locator("button:visible").count() > 0


def test_an_uploaded_trial_gives_the_reference_result_and_settings_survive_a_change_of_page(page, tmp_path):
    expected = pd.DataFrame(json.loads((REFERENCE / "example.json").read_text())["baskets"])
    upload(page, "Responses", EXAMPLE)
    assert table(page, "Responders")["Responders"] == expected["responders"].astype(str).tolist()
    go(page, "Trajectories")
    expect(page.get_by_text("Nobody is assessed after PD")).to_be_visible()
    go(page, "Results")
    expect(page.get_by_text("Enter p0 above.")).to_be_visible()
    fill(page, "p0 (%)", 15)
    pick(page, "Prior", "Centred on 50%")
    go(page, "Clusters")
    expect(field(page, "p0 (%)")).to_have_value("15")
    go(page, "Results")
    found = pd.read_csv(download(page, "Table as CSV", tmp_path))
    assert found["cluster"].tolist() == expected["cluster"].tolist()
    assert found["mean"].tolist() == pytest.approx(expected["mean"].tolist(), abs=0.02)
    tab(page, "Methods side by side")
    assert len(table(page, "Method")["Method"]) == 5
    tab(page, "Diagnostics")
    assert "Estimate by integration" in table(page, "Estimate")


def test_the_example_opens_without_a_warning_and_nuts_checks_its_result_without_changing_it(page):
    press(page, "Use the synthetic example")
    for title in "Data", "Trajectories", "Clusters", "Results":
        go(page, title)
        assert page.get_by_test_id("stAlertContentWarning").all_text_contents() == []
    shown = table(page, "Estimate")
    expect(page.get_by_text("These figures come from numerical integration. NUTS")).to_be_visible()
    assert table(page, "Estimate") == shown
    press(page, "More settings")
    pick(page, "Engine", "NUTS")
    page.keyboard.press("Escape")
    expect(page.get_by_text("These figures come from numerical integration")).to_have_count(0)
    assert table(page, "Estimate")["P(rate > p0)"] != shown["P(rate > p0)"]


def test_a_popover_shows_the_settings_in_use_however_late_it_is_opened(page):
    press(page, "Use the synthetic example")
    pick(page, "Assessments after PD", "drop")
    go(page, "Results")
    fill(page, "p0 (%)", 20)
    press(page, "More settings")
    shown = [
        field(page, label).input_value()
        for label in ("Level (%)", "Seed", "Assessments after PD", "`tau_shape`")
    ]
    assert shown == ["90", "1", "Drop them (RECIST)", "2"]
    fill(page, "Level (%)", 80)
    page.keyboard.press("Escape")
    expect(page.get_by_test_id("stPopoverBody")).to_be_hidden()
    pick(page, "Method", "Ordinal")
    tab(page, "Report")
    expect(page.get_by_test_id("stCode")).to_have_text(
        "basketlab analyze synthetic.csv --sizes synthetic_sizes.csv --size 'sum of diameters (mm)' --p0 0.2 --method ordinal --engine exact --level 0.8 --prior centred --empty-rows stay --after-pd drop"
    )


def test_groups_set_by_hand_reach_the_result(page):
    press(page, "Use the synthetic example")
    go(page, "Clusters")
    tab(page, "Set by hand")
    edit_cell(page, 0, 1, 2, 3, row_height=35)
    expect(page.get_by_text("set by hand:")).to_be_visible()
    go(page, "Results")
    expect(page.get_by_text("The clusters were set by hand")).to_be_visible()
    assert table(page, "Cluster")["Cluster"] == ["1", "2", "2", "2", "2", "3"]


def test_pasted_counts_are_analysed_without_an_examples_p0(page):
    press(page, "Use the synthetic example")
    press(page, "Paste")
    page.locator("textarea").fill("Cohort\tN\tResponders\nLung\t20\t9\nSkin\t15\t1\n")
    press(page, "Read")
    page.keyboard.press("Escape")
    go(page, "Results")
    expect(field(page, "p0 (%)")).to_have_value("")
    assert forest_counts(page) == {"9/20", "1/15", "10/35"}
    expect(page.get_by_text("A table of counts has no trajectories")).to_be_visible()


def test_a_file_that_cannot_be_read_gets_a_message(page, tmp_path):
    (tmp_path / "scans.csv").write_text("basket,patient,visit\nLung,1,1\n")
    upload(page, "Responses", tmp_path / "scans.csv")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text('No "response" column')


@public
@pytest.mark.parametrize("file", ["inspire_long.csv", "inspire.xlsx"])
def test_a_real_trial_reaches_a_dendrogram_and_a_forest_plot(page, file):
    upload(page, "Responses", PUBLIC / file)
    assert forest_counts(page) == {*INSPIRE, "15/73"}
    go(page, "Clusters")
    assert {"A", "E", "Manhattan distance"} <= set(chart_text(page))


@public
def test_a_cdisc_file_is_asked_about_and_its_choices_serve_the_next_cut(page, open_page, server, tmp_path):
    upload(page, "Responses", PUBLIC / "rs_onco.csv")
    upload(page, "Subject file", PUBLIC / "dm.csv")
    expect(page.get_by_text("RSTESTCD = OVRLRESP")).to_be_visible()
    pick(page, "Which RSEVAL?", "INVESTIGATOR")
    pick(page, '"CHECK"', "NE")
    expect(page.get_by_text("Screen failures are in the denominator")).to_be_visible()
    press(page, "Keep the assessments after PD")
    read, used, *dropped = (int(count.replace(",", "")) for count in table(page, "Rows")["Rows"])
    assert read == used + sum(dropped) == 5808
    assert pd.read_csv(download(page, "Patient table", tmp_path))["Responder"].sum() == 37 + 29 + 28
    saved = download(page, "Save these choices", tmp_path)
    assert forest_counts(page) == {"37/86", "0/52", "29/84", "28/84", "94/306"}

    later = open_page(server + "/data")
    press(later, "Saved choices")
    upload(later, "Saved settings", saved)
    later.keyboard.press("Escape")
    upload(later, "Subject file", PUBLIC / "dm.csv")
    upload(later, "Responses", PUBLIC / "rs_onco.csv")
    assert table(later, "Responders")["Responders"] == ["37", "0", "29", "28"]


def test_names_stay_text_on_every_analysis_page(page, tmp_path):
    awkward_scans().to_csv(tmp_path / "**scans**.csv", index=False)
    upload(page, "Responses", tmp_path / "**scans**.csv")
    expect(page.get_by_role("heading", name="**scans**.csv")).to_be_visible()
    assert set(table(page, "Responders")["Basket"]) == set(NAMES)
    forest_counts(page)
    assert set(NAMES) <= set(chart_text(page))
    sentences = page.get_by_role("listitem").all_text_contents()
    assert all(any(sentence.startswith(f"{name}: ") for sentence in sentences) for name in NAMES)
    for title, tabs in {
        "Trajectories": ["Transitions", "Last state"],
        "Clusters": ["Why these clusters", "Stability"],
    }.items():
        go(page, title)
        for name in tabs:
            tab(page, name)
            # A heat map numbers its rows where a name is too wide for a column.
            assert set(NAMES) <= {re.sub(r"^\d\. ", "", text) for text in chart_text(page)}
            no_fault(page)


@pytest.mark.parametrize(("kind", "start"), [("PNG", b"\x89PNG"), ("SVG", b"<svg")])
def test_a_figure_downloads_in_the_chosen_format(page, kind, start):
    press(page, "Use the synthetic example")
    press(page, kind)
    go(page, "Clusters")
    with page.expect_download() as started:
        page.locator(".modebar-btn").first.click()
    assert started.value.suggested_filename == f"dendrogram.{kind.lower()}"
    assert Path(started.value.path()).read_bytes().startswith(start)


def test_a_saved_result_opens_again_and_a_damaged_one_says_so(page, tmp_path):
    press(page, "Use the synthetic example")
    go(page, "Results")
    shown = table(page, "Estimate")
    tab(page, "Report")
    saved = download(page, "JSON", tmp_path)
    go(page, "Saved results")
    upload(page, "Saved result", saved)
    assert table(page, "Estimate") == shown
    saved.write_bytes(saved.read_bytes()[:500])
    upload(page, "Saved result", saved)
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("damaged")


def test_the_report_draws_its_figures_offline_and_prints(open_page, tmp_path):
    bc.write_result(
        bc.analyze(bc.read_trial(awkward_scans()), 0.15, engine="exact"), tmp_path / "report.html"
    )
    page = open_page((tmp_path / "report.html").as_uri(), offline=True)
    expect(page.locator(".js-plotly-plot")).to_have_count(page.locator("figure").count())
    assert set(NAMES) <= set(chart_text(page))
    assert page.evaluate("document.body.scrollWidth <= document.body.clientWidth")
    assert page.pdf(format="A4").startswith(b"%PDF")


def test_a_warnings_button_applies_its_cure(page, tmp_path):
    rows = ["basket,patient,visit,response,ANL01FL,DTYPE", "A,1,1,SD,Y,", "A,1,2,PR,Y,LOCF", "A,2,1,PR,Y,"]
    (tmp_path / "scans.csv").write_text("\n".join(rows))
    upload(page, "Responses", tmp_path / "scans.csv")
    assert table(page, "Responders")["Responders"] == ["2"]
    press(page, "Filter the rows: DTYPE = (empty)")
    assert table(page, "Responders")["Responders"] == ["1"]
    forest_counts(page)
    pick(page, "Prior", "Centred on 50%")
    press(page, "Prior: Centred on p0")
    expect(field(page, "Prior")).to_have_value(re.compile("centred.* p0", re.IGNORECASE))
    expect(page.get_by_text("The prior is centred on a rate of 50%, far")).to_have_count(0)


def test_a_files_questions_are_answered_and_its_baskets_merged_on_the_page(page, tmp_path):
    rows = [
        "Cohort,Patient,Date,Response",
        "A,P1,2024-07-02,PR",
        "A,P1,27/02/2024,PR",
        "B,P2,2024-01-03,SD",
        "B,So far,,",
    ]
    (tmp_path / "scans.csv").write_text("\n".join(rows))
    upload(page, "Responses", tmp_path / "scans.csv")
    press(page, "Doubtful rows: Leave them out")
    fill(page, "Confirm after (days)", 28)
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("leaves open who responded")
    press(page, "Date cells: Day and month exchanged")
    assert table(page, "Responders")["Responders"] == ["0", "0"]
    page.get_by_text("Rename or merge baskets").click()
    page.wait_for_timeout(700)  # the section unfolds
    edit_cell(page, 1, 1, 2, "A", row_height=35)
    assert table(page, "Responders")["Patients"] == ["2"]
    expect(page.get_by_test_id("stCode")).to_contain_text(
        "--rename B=A --date-cells exchanged --odd-rows drop"
    )


def test_a_design_file_sets_the_analysis_and_stops_a_basket(page, tmp_path):
    found = bc.find_designs(baskets=2, p0=0.15, p1=0.35, alpha=0.05, power=0.8, methods=[])
    (tmp_path / "design.toml").write_text(study_toml(found.design().study))
    (tmp_path / "counts.csv").write_text("basket,n,responders\nColon,9,1\nLung,34,9\n")
    upload(page, "Responses", tmp_path / "counts.csv")
    go(page, "Results")
    press(page, "Design")
    upload(page, "Design file", tmp_path / "design.toml")
    page.keyboard.press("Escape")
    assert table(page, "Stopped early")["Stopped early"] == ["futility", "–"]
    assert table(page, "Adjusted estimate")["p-value"][1] == f"{found.design().null_error:.4f}"


def test_a_tick_that_was_sent_before_a_cure_does_not_undo_it(start_server, open_page):
    page, held = open_page(start_server() + "/data"), {}

    def relay(browser):
        held["upstream"] = upstream = browser.connect_to_server()

        def forward(content):
            request = BackMsg.FromString(content).rerun_script
            # The browser may send the click in one message with a tick.
            has_click = any(widget.trigger_value for widget in request.widget_states.widgets)
            if request.fragment_id and not has_click:
                held["tick"] = content
            else:
                upstream.send(content)

        browser.on_message(forward)

    page.route_web_socket("**/stream", relay)
    page.reload()
    upload(page, "Responses", EXAMPLE)
    forest_counts(page)
    pick(page, "Prior", "Centred on 50%")
    held.pop("tick", None)
    while "tick" not in held:
        page.wait_for_timeout(100)
    old = held["tick"]
    press(page, "Prior: Centred on p0")
    held["upstream"].send(old)
    settle(page, 1500)
    assert field(page, "Prior").input_value() == "Centred on p0"
