"""What a file leaves open about its patients is answered on the Data page, with one click each."""

import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks.browsing import button, chart_text, download, field, fill, go, pick, press, tab, table, upload
from tests.browser.test_analysis_pages import PUBLIC, no_fault, public
from tests.intake.follow_up_files import IDS, scans, twice

QUESTION = "Do responses after progression count?"


def bring(page, frame, label="Responses"):
    upload(
        page,
        label,
        {"name": "trial.csv", "mimeType": "text/csv", "buffer": frame.to_csv(index=False).encode()},
    )


def patients(page):
    return pd.read_csv(download(page, "Patient table")).set_index("Patient")


def test_each_question_on_dates_and_deaths_has_a_button_and_its_answer_can_be_taken_back(page):
    frame = scans(
        EOSSTT="ONGOING",
        TRTSDT=["2024-01-13", "2024-02-30", "2024-01-13", "2024-01-13"],
        DTHDT=["", "", "UNK", "2024-04-21"],
    )
    subjects = pd.DataFrame(
        {
            "Patient": [*IDS, "P5"],
            "Cohort": ["Lung"] * 4 + ["Screen Failure"],
            "DTHDT": ["", "", "", "2024-05-21", ""],
        }
    )
    bring(page, twice(frame, TRTSDT="2024-01-20"))
    bring(page, subjects, "Subject file")
    for answer in (
        "Impossible dates: Take them as unknown",
        "Where the files disagree: Follow the subject file",
        "Conflicting rows: Take the last",
        "Means alive: DTHDT = UNK",
        "Screen failures: Leave them out",
    ):
        press(page, answer)
    no_fault(page)
    found = patients(page)
    assert found["Start"].fillna("").tolist() == ["2024-01-20", "", "2024-01-13", "2024-01-13"]
    assert (found["Pending"].tolist(), found.loc["P4", "Death"]) == ([True, True, True, False], "2024-05-21")
    pick(page, "Conflicting rows", "Take the first")
    assert patients(page).loc["P1", "Start"] == "2024-01-13"
    page.get_by_test_id("stMultiSelect").filter(has_text="Means alive in DTHDT").locator("input").press(
        "Backspace"
    )
    expect(button(page, "Means dead: DTHDT = UNK")).to_be_visible()


def test_the_column_of_deaths_and_the_censoring_are_chosen_on_the_page(page):
    frame = scans(Death_or_relapse_date=["2026-01-12", "", "", ""], Next=["", "2024-04-01", "", ""])
    bring(page, pd.concat([frame, frame[1:2].assign(**{"Scan date": "2024-05-12", "Response": "PD"})]))
    press(page, "Date of death: Death or relapse date")
    assert patients(page)["Days progression-free"].tolist() == [731, 121, 61, 61]
    press(page, "Longest gap (days): 150")
    pick(page, "New therapy", "Next")
    assert patients(page)["Days progression-free"].tolist() == [61] * 4
    go(page, "Results")
    fill(page, "p0 (%)", 15)
    tab(page, "Efficacy")
    assert table(page, "PD or death")["PD or death"] == ["0"]
    expect(page.get_by_text("more than 150 days after the last evaluable assessment").first).to_be_visible()


@pytest.mark.parametrize(
    ("answer", "pending"),
    [("Ongoing: Status = Ongoing or Ongiong", "3"), ("Means not ongoing: Status = Ongiong", "2")],
)
def test_a_slip_in_a_status_is_asked_about(page, answer, pending):
    bring(page, scans(Status=["Ongoing", "Ongiong", "ONGOING", "Off study"]))
    press(page, "Ongoing: Status = Ongoing")
    press(page, answer)
    assert table(page, "Pending")["Pending"] == [pending]


def test_a_patient_without_dates_is_asked_about_at_a_cut(page):
    bring(page, pd.concat([twice(scans()), pd.DataFrame({"Cohort": ["Lung"], "Patient": ["P5"]})]))
    entry = page.get_by_test_id("stDateInput").filter(has_text="Cut date")
    entry.get_by_role("spinbutton").first.click()
    page.keyboard.type("20240415")
    page.keyboard.press("Enter")
    page.get_by_role("heading", name="Reading choices").click()
    press(page, "Patients without dates: Leave them out")
    assert table(page, "Responders")["Patients"] == ["4"]


def test_best_responses_alone_reach_the_results(page):
    bring(
        page,
        pd.DataFrame({"Cohort": ["Lung"] * 3 + ["Colon"] * 3, "ID": range(6), "BOR": ["PR", "SD", "CR"] * 2}),
    )
    expect(page.get_by_text("A table of best responses has no trajectories")).to_be_visible()
    for title in "Trajectories", "Clusters", "Results":
        go(page, title)
        no_fault(page)
    fill(page, "p0 (%)", 15)
    tab(page, "Efficacy")
    assert table(page, "CR")["CR"] == ["1", "1", "2"]


@pytest.mark.parametrize(
    ("answer", "responders"), [("Stop at the first PD (RECIST)", "1"), ("Keep the assessments after PD", "2")]
)
def test_responses_after_a_pd_are_asked_about_before_any_result_of_each_file(page, answer, responders):
    frame = twice(scans(Response=["PD", "PR", "SD", "SD"]), Response="PR")
    bring(page, frame)
    for title in "Data", "Trajectories", "Clusters", "Monitor", "Results":
        go(page, title)
        expect(page.get_by_text(QUESTION)).to_be_visible()
        expect(field(page, "p0 (%)").or_(page.get_by_role("columnheader", name="Responders"))).to_have_count(
            0
        )
    assert "RECIST" in page.get_by_test_id("stMain").locator("button:visible").first.text_content()
    press(page, answer)
    fill(page, "p0 (%)", 15)
    expect(
        page.get_by_role("alert").get_by_text("This counts 1 patient who responded only after a PD")
    ).to_have_count(int(responders == "2"))
    go(page, "Data")
    assert table(page, "Responders")["Responders"] == [responders]
    bring(page, frame)
    expect(page.get_by_text(QUESTION)).to_have_count(int(responders == "2"))


@public
def test_the_results_and_the_efficacy_table_of_a_public_adrs_agree_under_recist(page):
    upload(page, "Responses", PUBLIC / "adrs.csv")
    press(page, "Stop at the first PD (RECIST)")
    responders = table(page, "Responders")["Responders"]
    go(page, "Results")
    fill(page, "p0 (%)", 30)
    expect(page.get_by_text("No basket is active.")).to_be_visible()
    tab(page, "Efficacy")
    best = table(page, "CR")
    assert [str(int(cr) + int(pr)) for cr, pr in zip(best["CR"], best["PR"], strict=True)][:-1] == responders


def test_sizes_from_another_file_are_asked_about_plotted_and_can_be_removed(page):
    bring(page, scans(Response=["PR", "SD", "PD", "SD"]))
    bring(page, pd.DataFrame({"Patient": IDS[:3], "Best % change": [-0.45, 0.05, 0.3]}), "Tumour size file")
    press(page, "Changes are written as: Fractions (−0.35)")
    assert patients(page)["Best change (%)"].dropna().tolist() == [-45, 5, 30]
    go(page, "Trajectories")
    assert {"PR", "PD", "−30", "+20"} <= set(chart_text(page))
    assert table(page, "Reason") == {
        "Basket": ["Lung"],
        "Patient": IDS[3:],
        "Reason": ["No measurement in the file"],
    }
    go(page, "Data")
    press(page, "Remove")
    assert "Best change (%)" not in patients(page)
    no_fault(page)
