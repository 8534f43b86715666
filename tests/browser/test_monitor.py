from pathlib import Path

import docx
import pandas as pd
from playwright.sync_api import expect

import basket_core as bc
from basket_core import labels
from basket_core.examples import RUNNING, RUNNING_DESIGN, RUNNING_READING
from benchmarks.browsing import (
    chart_text,
    download,
    field,
    fill,
    finish,
    go,
    pick,
    press,
    settle,
    sharpened,
    tab,
    table,
    upload,
)
from tests.awkward import NAMES
from tests.running import REFERENCE

PREDICTIVE = labels.PREDICTIVE_PROBABILITY


def alerts(page, kind):
    return page.get_by_test_id(f"stAlertContent{kind}").all_text_contents()


def chances(result):
    return [f"{basket.prob_success:.1%}" for basket in result.baskets]


def test_the_example_is_monitored_tried_at_other_sizes_reported_and_opened_again(page, tmp_path):
    trial, design = bc.read_trial(RUNNING.path, **RUNNING_READING), bc.read_study(RUNNING_DESIGN)
    go(page, "Monitor")
    press(page, "Use the running example")
    planned = bc.monitor(trial, design=design)
    assert [cell.split()[0] for cell in table(page, PREDICTIVE)[PREDICTIVE]] == chances(planned)
    assert alerts(page, "Warning") == alerts(page, "Error") == []
    expect(page.get_by_text("Lung: no place is open today, since the first 9 have entered.")).to_be_visible()
    tab(page, "Interim analyses")
    assert {"Stop: this many or fewer"} <= set(chart_text(page))
    expect(
        page.get_by_text("Lung: 1 responder in the first 9, and 2 are pending. One more response passes")
    ).to_be_visible()
    assert table(page, "Patients")["Patients"][0].count("S000") == 2
    tab(page, "What if")
    page.get_by_text("Close at 14").click()
    settle(page)
    fill(page, "Size of Thyroid", 40)
    other = bc.monitor(trial, design=design, target_n={"Biliary": 14, "Thyroid": 40})
    found = table(page, "With that size")
    for heading, result in (PREDICTIVE, planned), ("With that size", other):
        assert found[heading] == [f"{one.prob_success:.1%}" for one in result.baskets if not one.stopped]
    assert "Planned size" in chart_text(page)
    tab(page, "Changes")
    assert chances(bc.read_result(download(page, "Save this cut's result", tmp_path))) == chances(planned)
    upload(page, "Saved result of the previous cut", RUNNING_DESIGN)
    assert "is a design or a study, and not the result of an earlier cut" in alerts(page, "Error")[0]
    earlier = bc.monitor(
        bc.read_trial(RUNNING.path, **RUNNING_READING | {"cut_date": "2020-09-30"}), design=design, draws=100
    )
    bc.write_result(earlier, previous := tmp_path / "september.json")
    upload(page, "Saved result of the previous cut", previous)
    assert table(page, "Cut")["Enrolled"][::2] == [str(basket.n) for basket in earlier.baskets]
    assert alerts(page, "Warning") == alerts(page, "Error") == []
    tab(page, "Report")
    text = " ".join(one.text for one in docx.Document(download(page, "Word", tmp_path)).paragraphs)
    assert "The data were cut on 2020-12-31" in text and "Colorectal: it has stopped for futility." in text
    saved = download(page, "JSON", tmp_path)
    assert chances(bc.read_result(saved)) == chances(planned)
    go(page, "Trajectories")
    assert {"Months from the start", "First response", "Progression", "Ongoing"} <= set(chart_text(page))
    go(page, "Saved results")
    upload(page, "Saved result", saved)
    tab(page, "Efficacy")
    assert "Number at risk" in chart_text(page)
    go(page, "Data")
    upload(page, "Responses", REFERENCE)
    go(page, "Monitor")
    expect(
        page.get_by_text("Enter p0 above.")
    ).to_be_visible()  # the example's design does not decide a real trial


def test_a_cut_without_a_design_is_asked_about_and_its_names_stay_text(page, tmp_path):
    scans = pd.read_csv(REFERENCE, dtype=str)
    scans.assign(basket=scans["basket"].map(dict(zip(scans["basket"].unique(), NAMES, strict=False)))).to_csv(
        path := tmp_path / "cut.csv", index=False
    )
    upload(page, "Responses", path)
    expect(page.get_by_text("Is this trial still running?")).to_be_visible()
    press(page, "Ongoing: status = ongoing")
    assert sum(map(int, table(page, "Pending")["Pending"])) == 30
    go(page, "Results")
    fill(page, "p0 (%)", 15)
    expect(page.get_by_text("30 patients are pending")).to_be_visible()
    go(page, "Monitor")
    expect(page.get_by_text("Enter the planned size above")).to_be_visible()
    fill(page, "Planned size", 20)
    expect(page.get_by_text("planned size cannot be below")).to_be_visible()
    press(page, f"Planned size: {NAMES[1]} = 25")
    assert set(table(page, PREDICTIVE)["Basket"]) == set(NAMES[:5])
    assert all(any(name in text for text in chart_text(page)) for name in NAMES[:5])
    tab(page, "What if")
    expect(page.get_by_text(f"Size of {NAMES[2]}")).to_be_visible()
    assert set(NAMES[:5]) <= set(chart_text(page))


def test_a_design_goes_through_a_simulated_cut_to_its_final_analysis(page, tmp_path):
    go(page, "Design")
    sharpened(page)
    go(page, "Design: simulation")
    fill(page, "Replicates", 50)
    press(page, "Run")
    finish(page)
    page.get_by_text("Look at one simulated trial").click()
    settle(page)
    pick(page, "Scenario", "3 of 5 active")
    final = download(page, "Its assessments", tmp_path)
    fill(page, "Cut at month", 7)
    press(page, "Monitor it")
    tab(page, "Forecast")
    assert table(page, "Planned size")["Planned size"] == ["34"] * 5
    tab(page, "Summary")
    assert alerts(page, "Error") == []
    go(page, "Design")
    sharpened(page)
    press(page, "Analyse a trial with this design")
    go(page, "Data")
    upload(page, "Responses", final)
    press(page, "Close")  # the design stays for the next file
    upload(page, "Responses", final)
    go(page, "Results")
    expect(field(page, "p0 (%)")).to_have_value("15")
    decided = table(page, "Active")["Active"]
    assert "Adjusted estimate" in table(page, "Adjusted estimate")
    go(page, "Monitor")
    assert set(table(page, PREDICTIVE)["Pending"]) == {"not known"}
    press(page, "Nobody is ongoing")
    assert table(page, PREDICTIVE)[PREDICTIVE] == [{"yes": "100.0%", "no": "0.0%"}[one] for one in decided]


def test_both_pages_stop_a_basket_that_enrolled_on_until_that_is_overruled(page):
    files = Path(__file__).parents[1] / "verdicts"
    upload(page, "Responses", files / "overrun.csv")
    go(page, "Results")
    press(page, "Design")
    upload(page, "Design file", files / "simon.toml")
    page.keyboard.press("Escape")
    assert table(page, "Fell due")["Verdict"] == ["continue", "continue", "futile"]
    assert table(page, "Active")["Active"] == ["yes", "yes", "no"]
    go(page, "Monitor")
    assert table(page, "Boundary")["Where the basket stands"][2].startswith("Stopped for futility")
    tab(page, "Interim analyses")
    press(page, "Continued: Ovary")
    assert table(page, "Fell due")["Verdict"][2] == "futile (overruled)"
    go(page, "Results")
    assert table(page, "Active")["Active"] == ["yes", "yes", "yes"]
    assert any("type I error no longer holds" in text for text in alerts(page, "Warning"))
