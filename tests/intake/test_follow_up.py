import datetime
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import basket_core as bc
from basket_core.errors import Cure, Message
from basket_core.report.commands import analysis_command
from tests.running import REFERENCE, day, rows

STATUS = {"ongoing": {"status": "ongoing"}}


def ongoing(frame, **options):
    scans = bc.read_trial(frame, **options).data
    return sorted(scans.patient_ids[scans.follow_up.ongoing])


def analysed(frame, **options):
    return bc.analyze(bc.read_trial(frame, **options), p0=0.2, method="independent")


def counts(analysis):
    return {one.name: (one.n, one.responders, one.pending) for one in analysis.baskets}


def test_a_patient_with_a_pd_or_a_death_is_never_ongoing():
    frame = rows(A=["SD+", "SD PD+", "PR+", "+", "SD", "SD+"])
    frame["DTHDT"] = np.where(frame["patient"] == "A-94", day(90), "")
    assert ongoing(frame, **STATUS) == ["A-96", "A-97", "A-99"]
    assert counts(analysed(frame, **STATUS)) == {"A": (6, 1, 2)}


def test_an_unconfirmed_response_is_pending_under_confirmation():
    trial = bc.read_trial(rows(A=["PR+", "PR PR+", "PR"]), **STATUS)
    assert counts(bc.analyze(trial, p0=0.2, method="independent", confirm=28)) == {"A": (3, 1, 1)}


@pytest.mark.slow
@given(st.permutations(range(6)))
def test_the_last_row_in_time_gives_the_status_in_any_order(order):
    frame = rows(A=["SD SD SD", "SD SD SD"]).assign(
        status=["ongoing", "ongoing", "ended", "paused", "ended", "ongoing"]
    )
    assert ongoing(frame.iloc[list(order)], **STATUS) == ["A-98"]


@pytest.mark.parametrize(
    ("statuses", "value", "expected"),
    [
        (["on", "", "off", ""], "on", ["A-99"]),  # written once, as merged cells leave it
        (["", "off", "", "ON"], "on", ["A-98"]),
        (["", "2025-05-01", "", ""], "", ["A-98"]),  # no date of ending
    ],
)
def test_a_status_that_is_written_once_holds_for_the_patient(statuses, value, expected):
    assert ongoing(rows(A=["SD SD", "SD SD"]).assign(status=statuses), ongoing={"status": value}) == expected


def test_a_closing_row_without_a_scan_counts_and_an_empty_last_flag_is_no():
    frame = rows(A=["SD SD+", "SD SD SD+", "SD+"])
    frame.loc[4, "status"] = ""
    closing = frame.iloc[[1]].assign(date="", response="", status="withdrew")
    assert ongoing(pd.concat([frame[:2], closing, frame[2:]]), **STATUS) == ["A-97"]


def test_cdisc_status_start_and_death_are_found_in_a_subject_file():
    scans = rows(A=["SD", "SD", "PR"])[["patient", "date", "response"]]
    subjects = pd.DataFrame(
        {
            "patient": ["A-99", "A-98", "A-97", "A-00"],
            "basket": "A",
            "TRTSDT": day(0),
            "EOSSTT": ["ONGOING", "DISCONTINUED", "ONGOING", "ONGOING"],
            "EOTSTT": ["DISCONTINUED", "DISCONTINUED", "ONGOING", "ONGOING"],
            "DTHDT": ["", day(70), "", ""],
        }
    )
    analysis = analysed(scans, subjects=subjects)
    assert counts(analysis) == {"A": (4, 1, 2)}
    assert analysis.baskets[0].progression_free.events == 1
    assert "--start TRTSDT --death DTHDT --ongoing EOSSTT=ONGOING" in analysis_command(analysis)
    [cure] = [cure for text in analysis.warnings for cure in Message(text).cures]
    assert counts(analysed(scans, subjects=subjects, ongoing=cure.value)) == {"A": (4, 1, 1)}
    assert counts(analysed(scans, subjects=subjects.assign(EOSSTT="COMPLETED"))) == {"A": (4, 1, 0)}


def test_a_patient_without_scans_keeps_the_subject_files_status_and_start():
    scans = rows(A=["PD"]).rename(columns={"start": "TRTSDT"}).assign(EOSSTT="DISCONTINUED")
    subjects = pd.DataFrame(
        {"patient": ["A-99", "A-00"], "basket": "A", "TRTSDT": day(0), "EOSSTT": ["DISCONTINUED", "ONGOING"]}
    )
    basket = analysed(scans, subjects=subjects).baskets[0]
    assert (basket.pending, basket.progression_free_table.patients) == (1, 2)


def test_a_wide_file_has_a_status_too():
    frame = pd.DataFrame(
        {
            "basket": "A",
            "patient": [1, 2, 3],
            "Week 8": ["SD", "PD", ""],
            "Week 16": ["SD", "", ""],
            "on": "Y",
        }
    )
    assert ongoing(frame, ongoing={"on": "Y"}) == ["1", "3"]


def test_a_cut_leaves_out_later_scans_and_starters_and_accounts_for_them():
    frame = rows(A=["SD PR", "PD PD", "SD", "", "PR"], B=["SD"]).drop(columns="status")
    frame.loc[frame["patient"].isin(["A-95", "B-99"]), ["start", "date"]] = day(101), day(150)
    analysis = analysed(frame, cut_date=day(100))
    assert counts(analysis) == {"A": (4, 0, 3)}
    account = analysis.source.account
    assert (account.read, account.used, account.dropped["after the cut date"]) == (len(frame), 3, 4)
    assert "Left out for starting after the cut date: 2 patients." in analysis.warnings
    assert 'Nobody had entered "B" by the cut date.' in analysis.warnings


@pytest.mark.parametrize(
    ("lost_after", "expected"), [(42, ["A-97", "A-99"]), (41, ["A-99"]), (97, ["A-96", "A-97", "A-99"])]
)
def test_without_a_status_a_later_or_a_recent_scan_makes_a_patient_ongoing(lost_after, expected):
    frame = rows(A=["SD PR", "PD PD", "SD", ""]).drop(columns="status")
    assert ongoing(frame, cut_date=day(100), lost_after=lost_after) == expected


def test_with_a_status_only_a_later_scan_overrides_it():
    frame = rows(A=["SD SD", "SD", "SD+"])
    assert ongoing(frame, cut_date=datetime.date.fromisoformat(day(100)), **STATUS) == ["A-97", "A-99"]


def test_a_scan_on_the_cut_date_stays_and_a_later_death_does_not():
    frame = rows(A=["PR"]).assign(DTHDT=day(57)).drop(columns="status")
    basket = analysed(frame, cut_date=day(56)).baskets[0]
    assert (basket.responders, basket.progression_free.events) == (1, 0)


def test_without_starts_a_cut_says_whom_it_cannot_place():
    analysis = analysed(rows(A=["SD", "SD", "SD"]).drop(columns=["start", "status"]), cut_date=day(57))
    assert counts(analysis) == {"A": (2, 0, 2)}
    assert any(
        "no start date, and no assessment by the cut date: 1 patient" in text for text in analysis.warnings
    )


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({}, {"cut_date": "2024-12-31"}, "before every start of treatment; the first is on 2025-01-01"),
        ({}, {"cut_date": day(5)}, "before every assessment"),
        ({}, {"cut_date": "31/12/2025"}, "Write it as 2025-03-31"),
        ({"date": ["1", "2", "1"]}, {"cut_date": day(60)}, "A cut date needs the date of each assessment"),
        ({}, {"ongoing": {"status": "running"}}, 'Nobody has the status "running".*"ended" and "ongoing"'),
        ({}, {"ongoing": {"state": "ongoing"}}, 'no column "state"'),
        ({}, {"ongoing": {"status": "ongoing", "basket": "A"}}, "from one column"),
        ({}, {"finished": True, **STATUS}, "Keep one"),
        ({}, {"lost_after": 30}, "counts back from a cut date"),
        ({}, {"death": "status"}, "holds no dates"),
        (
            {"start": ["2025-01-01"] * 2 + ["2025-03"], "date": ["2025-03-10", "2025-05-10", "2025-04-12"]},
            {"cut_date": "2025-03-15"},
            "leaves open who had started",
        ),
    ],
)
def test_bad_input_gets_its_cause(change, options, cause):
    with pytest.raises(bc.InputError, match=cause):
        bc.read_trial(rows(A=["SD SD+", "PD"]).assign(**change), **options)


def test_a_table_of_counts_has_no_status():
    with pytest.raises(bc.InputError, match="A table of counts has no patients"):
        bc.read_trial(pd.DataFrame({"basket": ["A"], "n": [9], "responders": [2]}), cut_date=day(1))


def test_ongoing_patients_that_are_named_by_id_stay_out_of_the_result():
    analysis = analysed(rows(A=["SD", "SD", "PD"]), ongoing={"patient": ["A-99", "A-55"]})
    assert counts(analysis) == {"A": (3, 0, 1)}
    assert not any(name in analysis.to_json() for name in ("A-99", "A-55"))
    with pytest.raises(bc.InputError, match="named by their ids"):
        bc.read_trial(rows(A=["SD"]), **json.loads(analysis.to_json())["source"]["reading"])


def asked(analysis):
    return [cure for text in analysis.warnings if "still running?" in text for cure in Message(text).cures]


def test_a_file_that_looks_like_a_data_cut_is_asked_about_until_it_is_answered():
    frame = pd.read_csv(REFERENCE, dtype=str)
    assert asked(analysed(frame)) == [Cure("ongoing", {"status": "ongoing"}), Cure("finished", True)]
    assert asked(bare := analysed(frame.drop(columns="status"))) == [Cure("ongoing"), Cure("finished", True)]
    assert {one.pending for one in bare.baskets} == {None}
    assert not asked(analysed(frame, finished=True))
    assert not asked(analysed(rows(A=["SD", "SD PD", "PR SD", "PD"]).drop(columns="status")))
    [note] = [text for text in analysed(frame, **STATUS).warnings if "pending" in text]
    assert note.startswith("30 patients are pending (3 in Biliary,")
    assert "the rate will rise" in note


@pytest.mark.parametrize(
    ("dropped", "by", "first"),
    [([], "start", "A-99"), (["start"], "first scan", "A-97"), (["start", "date"], "file", "A-98")],
)
def test_the_order_of_entry_follows_the_best_that_the_file_has(dropped, by, first):
    frame = (
        rows(A=["SD", "SD", "SD"])
        .assign(date=[day(60), day(59), day(58)])
        .iloc[[1, 0, 2]]
        .drop(columns=dropped)
    )
    scans = bc.read_trial(frame if "date" in frame else frame.assign(visit=1)).data
    assert (scans.follow_up.ordered_by, scans.patient_ids[scans.follow_up.entry.argmin()]) == (by, first)


@pytest.mark.parametrize(
    ("cells", "found"), [("2025-01-01", "start"), ("45658", "start"), ("0", None), ("yes", None)]
)
def test_a_column_called_start_is_the_start_if_it_holds_dates(cells, found):
    assert bc.read_trial(rows(A=["SD PD"]).assign(start=cells)).source.reading.start == found


def warned(analysis, text):
    return any(text in warning for warning in analysis.warnings)


def test_unusual_values_of_a_detected_status_are_not_passed_over():
    frame = rows(A=["SD", "SD", "SD"]).drop(columns="status")
    analysis = analysed(frame.assign(EOSSTT=["On study", "ONGOING IN FOLLOW-UP", "DISCONTINUED"]))
    assert counts(analysis) == {"A": (3, 0, 2)}
    assert warned(analysis, "taken to mean ongoing")
    assert warned(analysed(frame.assign(EOSSTT="laufend")), "none of its values was taken")
    assert not analysed(frame.assign(EOSSTT=["ONGOING", "COMPLETED", "DISCONTINUED"])).warnings[1:]


@pytest.mark.parametrize("options", [STATUS, {"cut_date": day(100), **STATUS}])
@pytest.mark.parametrize(
    ("column", "cell", "events"), [("DTHDTC", "Died", 0), ("DTHFL", "Y", 0), ("DOD", day(70), 1)]
)
def test_any_sign_of_death_ends_the_scans(column, cell, events, options):
    analysis = analysed(rows(A=["SD+", "SD+"]).assign(**{column: [cell, ""]}), **options)
    assert (analysis.baskets[0].pending, analysis.baskets[0].progression_free.events) == (1, events)
    assert warned(analysis, "no usable date of death for 1 patient") == (not events)


def test_a_dated_row_without_a_scan_has_its_place_in_time_and_none_after_the_cut():
    frame = rows(A=["SD SD+", "SD+"])
    frame = pd.concat([frame.iloc[[0]].assign(date=day(150), response="", status="off"), frame])
    assert ongoing(frame, **STATUS) == ["A-98"]
    assert ongoing(frame, cut_date=day(120), **STATUS) == ["A-98", "A-99"]


def test_what_missing_dates_cost_is_said():
    frame = rows(A=["SD SD", "SD", "PD"])
    assert warned(
        analysed(frame.assign(start=[day(0), day(0), day(1), ""])),
        "no start date for 1 patient with assessments",
    )
    undated = frame.assign(visit=[1, 2, 1, 1], date=[day(56), "", day(57), day(58)])
    assert warned(analysed(undated), "There are no times to progression")
    assert warned(analysed(frame, cut_date=day(100), finished=True), "By that status 1 patient seen")
