from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import basket_core as bc
from basket_core.analysis.overview import patient_table
from basket_core.analysis.settings import Settings
from basket_core.analysis.survival import LifeTable
from basket_core.base.binomial import exact_limits
from basket_core.report.kinds import sections_of
from tests.intake.test_expected_answers import PUBLIC, WITHOUT_PUBLIC
from tests.running import cut, day, design, rows


def patients(frame, **settings):
    return patient_table(bc.read_trial(frame), Settings(**settings)).iloc[::-1]


@pytest.mark.slow
@WITHOUT_PUBLIC
@pytest.mark.parametrize(("parameter", "confirm"), [("BOR", None), ("CBOR", 28)])
def test_best_responses_are_those_of_admiralonco(parameter, confirm):
    adrs = pd.read_csv(PUBLIC / "adrs.csv", dtype=str)
    theirs = (
        adrs[adrs["PARAMCD"] == parameter]
        .set_index("USUBJID")["AVALC"]
        .replace({"MISSING": "none", "NON-CR/NON-PD": "SD"})
    )
    trial = bc.read_trial(
        PUBLIC / "adrs.csv", subjects=PUBLIC / "dm.csv", where={"PARAMCD": "OVR", "ANL01FL": "Y"}
    )
    ours = patient_table(trial, Settings(confirm=confirm)).set_index("Patient")["Best response"]
    assert len(ours) == 306
    assert ours.to_dict() == theirs.to_dict()
    baskets = bc.analyze(trial, p0=0.2, method="independent", confirm=confirm).baskets
    totals = pd.DataFrame(dict(one.best_response) for one in baskets).sum()
    assert totals[totals > 0].to_dict() == theirs.value_counts().to_dict()


def test_best_response_stops_at_pd_and_needs_confirmation_and_time():
    frame = rows(A=["SD PR CR", "PD PR", "PR SD", "NE", "", "SD", "SD PD", "CR CR"])
    assert patients(frame)["Best response"].tolist() == ["CR", "PD", "PR", "NE", "none", "SD", "SD", "CR"]
    assert patients(frame, confirm=28, min_sd=56)["Best response"].tolist() == [
        "PR",
        "PD",
        "SD",
        "NE",
        "none",
        "SD",
        "SD",
        "CR",
    ]
    assert patients(frame, min_sd=57)["Best response"].tolist()[5:7] == ["NE", "PD"]
    assert patients(frame.drop(columns="start"), min_sd=57)["Best response"].tolist()[5:7] == ["SD", "SD"]


def test_times_count_both_days_and_end_at_pd_death_or_the_last_evaluable_scan():
    frame = rows(A=["SD PR PR PD PD", "PR PR NE", "PR", "NE", "", "PD PR"])
    frame["DTHDT"] = frame["patient"].map({"A-97": day(102), "A-95": day(13), "A-94": day(400)}).fillna("")
    found = patients(frame)
    assert found["Days of response"].fillna(0).tolist() == [113, 57, 45, 0, 0, 0]
    assert found["Days progression-free"].tolist() == [225, 113, 101, 1, 10, 57]
    assert found["PD or death"].tolist() == [True, False, True, False, True, True]


def test_what_the_file_cannot_give_is_none_and_the_table_says_why():
    frame = rows(A=["PR PD", "SD"])
    for dropped, missing, note in (
        (
            frame.drop(columns="start"),
            (False, True),
            "Without start dates and dated assessments, SD counts however early",
        ),
        (
            frame.assign(date=["1", "2", "1"]).rename(columns={"date": "visit"}),
            (True, True),
            "need the dates or study days",
        ),
    ):
        analysis = bc.analyze(bc.read_trial(dropped), p0=0.2, method="independent")
        assert (analysis.baskets[0].duration is None, analysis.baskets[0].progression_free is None) == missing
        assert note in " ".join(item.note for item in sections_of(analysis)["Efficacy"])


@given(
    st.lists(st.tuples(st.integers(1, 12), st.booleans()), min_size=1, max_size=15),
    st.sampled_from([0.8, 0.95]),
)
def test_the_median_and_its_limits_follow_the_product_limit_and_greenwoods_formula(times, level):
    days, event = (np.array(column) for column in zip(*times, strict=True))
    survival, variance, found = 1.0, 0.0, {}
    for t in sorted(set(days[event].tolist())):
        at_risk, ended = (days >= t).sum(), ((days == t) & event).sum()
        survival *= 1 - ended / at_risk
        values = {"median": survival}
        if survival:
            variance += ended / at_risk / (at_risk - ended)
            spread = np.exp(stats.norm.ppf((1 + level) / 2) * np.sqrt(variance) / -np.log(survival))
            values |= {"lower": survival**spread, "upper": survival ** (1 / spread)}
        found = {key: t for key, value in values.items() if value < 0.5 + 1e-12} | found
    table = LifeTable.of(days.astype(float), event)
    assert table.median(level).model_dump(exclude_none=True) == found | {"events": event.sum()}
    assert table.at_risk(np.array([0, 5, 13])).tolist() == [len(days), (days >= 5).sum(), 0]
    assert (
        LifeTable.pooled(
            [LifeTable.of(days[part].astype(float), event[part]) for part in (slice(3), slice(3, None))]
        )
        == table
    )


@pytest.mark.parametrize(("y", "n"), [(0, 7), (3, 14), (9, 9)])
def test_the_limits_are_clopper_and_pearsons(y, n):
    assert exact_limits(y, n, 0.9) == pytest.approx(tuple(stats.binomtest(y, n).proportion_ci(0.9)))


def test_an_analysis_stops_no_basket_whose_look_still_waits():
    study = design("AB", {"n": 3, "stop_at_most": 0})
    analysis = bc.analyze(cut(A=["PD", "SD+", "PD"], B=["PD", "SD", "PD"]), design=study)
    assert [(one.stopped, one.adjusted is None) for one in analysis.baskets] == [
        (None, True),
        ("futility", False),
    ]
    assert analysis.warnings[0].endswith(
        "final analysis, so its type I error and power do not hold: A has 3 of 20."
    )


def test_with_start_dates_an_analysis_sees_a_missed_stop():
    study = design("AB", {"n": 3, "stop_at_most": 0}, n=5)
    analysis = bc.analyze(
        cut(A=["PD", "PD", "PD", "PR", "PR"], B=["PD", "PD", "PR", "PD", "PD"]), design=study
    )
    assert [text[:41] for text in analysis.warnings] == ['Basket "A" crossed the futility boundary ']
    assert [one.stopped for one in analysis.baskets] == ["futility", None]
    assert [one.adjusted is None for one in analysis.baskets] == [True, False]


def test_disease_control_waits_for_a_given_day_and_otherwise_says_where_the_table_differs():
    frame = rows(A=["SD", "SD SD", "PD"])
    frame.loc[0, "date"] = day(30)
    judge = partial(
        bc.analyze, bc.read_trial(frame, finished=True), p0=0.3, method="independent", endpoint="dcr"
    )
    for keys, responders in ({"min_sd": 42}, 1), ({"min_sd": 113}, 0), ({"min_sd": 0}, 2):
        [basket] = judge(**keys).baskets
        assert basket.responders == basket.best_response["SD"] == responders
    analysis = judge()
    assert (analysis.baskets[0].responders, analysis.baskets[0].best_response["SD"]) == (2, 1)
    assert analysis.warnings[0].endswith("1 patient fewer. To make the model wait too, give --min-sd 42.")
