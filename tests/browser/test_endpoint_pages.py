"""An endpoint with a time on the analysis pages, and a trial that has one from its design to its end."""

import pandas as pd
from playwright.sync_api import expect
from scipy.stats import binom

from basket_core import labels
from benchmarks.browsing import (
    chart_text,
    download,
    field,
    fill,
    go,
    open_more,
    pick,
    press,
    sharpened,
    start_from,
    tab,
    table,
    tiles,
    upload,
)
from tests.protocol.test_endpoint import frame_of
from tests.running import day

PATIENTS = ["SD@56 SD@112", "PR@56 PD@112", "SD@56 PD@112", "SD@30 PR@84 PR@140", "PD@56"]


def uploaded(page, frame, folder):
    frame.to_csv(path := folder / "trial.csv", index=False)
    upload(page, "Responses", path)


def test_the_data_page_counts_by_the_chosen_endpoint_and_says_why(open_page, server, tmp_path):
    page = open_page(server + "/data")
    uploaded(page, frame_of(*PATIENTS).drop(columns="status"), tmp_path)
    counts = {"plain": table(page, "Responders")["Responders"]}
    fill(page, "Week", 8)
    counts["by week 8"] = table(page, "Responders")["Responders"]
    pick(page, "Endpoint", "Clinical benefit")
    expect(field(page, "Week")).to_have_value("16")
    counts["benefit"] = table(page, "Responders")["Responders"]
    fill(page, "Confirm after (days)", 28)
    counts["confirmed"] = table(page, "Responders")["Responders"]
    assert counts == {"plain": ["2"], "by week 8": ["1"], "benefit": ["3"], "confirmed": ["2"]}
    reasons = pd.read_csv(download(page, "Patient table"))["Reason"]
    assert reasons[1].startswith("PR on day 56 was not confirmed")
    go(page, "Results")
    fill(page, "p0 (%)", 15)
    expect(page.get_by_test_id("stMain")).to_contain_text(
        "clinical benefit rate at 16 weeks (responses confirmed)"
    )


def test_a_file_without_times_gets_its_cure_and_the_endpoint_can_be_changed_back(open_page, server, tmp_path):
    page = open_page(server + "/data")
    frame = frame_of(*PATIENTS)[["basket", "patient", "response"]]
    uploaded(page, frame.assign(visit=frame.groupby("patient").cumcount() + 1), tmp_path)
    pick(page, "Endpoint", "Progression-free")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("needs the time of each assessment")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("Visit column")
    pick(page, "Endpoint", "Disease control")
    assert table(page, "Responders")["Responders"] == ["4"]


BENEFIT, RESPONSE, NONE = "SD@56 SD@112 PD@168", "PR@56 PR@112 PD@168", "SD@56 PD@112"
COHORTS = {
    "Breast": [NONE, BENEFIT, NONE, RESPONSE, *[NONE] * 6, *[BENEFIT] * 6, *[NONE] * 15],
    "Colon": [NONE, BENEFIT, *[NONE] * 8],
    "Lung": [RESPONSE, BENEFIT, *[NONE] * 8, *[BENEFIT] * 5, *[NONE] * 16],
}


def cohorts_until(today):
    """A patient enters every 20 days in each cohort."""
    rows = [
        {"basket": name, "patient": f"{name}-{place + 1}", "start": day(20 * place)}
        | {"date": day(20 * place + int(after)), "response": state}
        | {"EOSSTT": "ONGOING" if 20 * place + int(text.split("@")[-1]) > today else "COMPLETED"}
        for name, patients in COHORTS.items()
        for place, text in enumerate(patients)
        for state, after in (one.split("@") for one in text.split())
        if 20 * place + int(after) <= today
    ]
    return pd.DataFrame(rows)


def p_value(responders, n):
    """Of 2 or more among the first 10, and then so many in all, at 15%."""
    return sum(binom.pmf(k, 10, 0.15) * binom.sf(responders - k - 1, n - 10, 0.15) for k in range(2, 11))


def test_a_design_after_tapur_goes_through_a_data_cut_to_a_final_analysis_at_31_for_28(
    open_page, server, tmp_path
):
    page = open_page(server + "/design", viewport={"width": 1366, "height": 768})
    open_more(page)
    page.get_by_test_id("stMultiSelect").get_by_role("button", name="Clear all").click()
    expect(page.get_by_role("cell", name="Trajectory")).to_have_count(0)
    fill(page, "Simulated trials", 200)
    open_more(page)
    start_from(page, "after TAPUR")
    fill(page, "Baskets", 3)
    sharpened(page)
    assert (tiles(page)[labels.GLOBAL_NULL_ERROR], tiles(page)["Power"]) == ("9.8%", "85.5%")
    tab(page, "Rule")
    by_size = table(page, "Responders needed")
    assert by_size["Responders needed"][by_size["Patients"].index("31")] == "8"
    sharpened(page)
    press(page, "Analyse a trial with this design")

    uploaded(page, cohorts_until(330), tmp_path)
    go(page, "Monitor")
    today = table(page, "Pending")
    assert (today["Responders"], today["Pending"]) == (["3", "1", "3"], ["3", "0", "3"])
    main = page.get_by_test_id("stMain")
    expect(main).to_contain_text("had clinical benefit at 16 weeks")
    tab(page, "Interim analyses")
    expect(main).to_contain_text("Colon: 1 of the first 10 met the endpoint. It stops for futility")

    go(page, "Data")
    uploaded(page, cohorts_until(1000), tmp_path)
    go(page, "Results")
    found = table(page, "Active")
    assert (found["n"], found["Responders"]) == (["31", "10", "31"], ["8", "1", "7"])
    assert p_value(8, 31) <= 0.1 < p_value(7, 31)
    assert found["p-value"][::2] == [f"{p_value(8, 31):.4f}", f"{p_value(7, 31):.4f}"]
    assert (found["Responders needed"][::2], found["Active"]) == (["8", "8"], ["yes", "no", "no"])
    assert {"Clinical benefit rate at 16 weeks", "16/72", "New tumour type"} <= set(chart_text(page))
    expect(main).to_contain_text("8 responders of 31 are needed")
    expect(main).not_to_contain_text("cut-off")
