"""An endpoint with a time on the analysis pages."""

import pandas as pd
from playwright.sync_api import expect

from benchmarks.browsing import download, field, fill, go, pick, table, upload
from tests.protocol.test_endpoint import frame_of

PATIENTS = ["SD@56 SD@112", "PR@56 PD@112", "SD@56 PD@112", "SD@30 PR@84 PR@140", "PD@56"]


def uploaded(page, frame, folder):
    frame.to_csv(path := folder / "trial.csv", index=False)
    upload(page, "Responses", path)


def test_the_data_page_counts_by_the_chosen_endpoint_and_says_why(open_page, server, tmp_path):
    page = open_page(server)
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
    page = open_page(server)
    frame = frame_of(*PATIENTS)[["basket", "patient", "response"]]
    uploaded(page, frame.assign(visit=frame.groupby("patient").cumcount() + 1), tmp_path)
    pick(page, "Endpoint", "Progression-free")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("needs the time of each assessment")
    expect(page.get_by_test_id("stAlertContentError")).to_contain_text("Visit column")
    pick(page, "Endpoint", "Disease control")
    assert table(page, "Responders")["Responders"] == ["4"]
