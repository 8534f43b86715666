"""Who meets an endpoint: in a file, in a simulation and as a true rate, against a plain reading of the rules."""

import json
import tomllib
from io import BytesIO
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import basket_core as bc
from basket_core.analysis.overview import patient_table
from basket_core.errors import InputError
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.outcomes import Outcomes
from basket_core.protocol.schedule import Schedule
from basket_core.report.commands import analysis_command
from basket_core.report.files import result_bytes
from basket_core.report.kinds import sections_of
from basket_core.saved import SavedSettings, load
from basket_core.simulation.fitted import fitted_study
from basket_core.simulation.study_file import parse_study, study_toml
from basket_core.trials.trial import NO_SCAN, STATES
from tests.intake.test_expected_answers import PUBLIC, WITHOUT_PUBLIC
from tests.running import day

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "protocols.json").read_text())
CHAIN = REFERENCE["chain"]
CBR, PFR, BY_WEEK_8 = {"endpoint": "cbr", "weeks": 16}, {"endpoint": "pfr", "weeks": 16}, {"weeks": 8}
ENDPOINTS = [
    {},
    {"confirm": 28},
    {"confirm": 60},
    {"weeks": 8},
    {"weeks": 7, "window": 0, "confirm": 28},
    {"weeks": 12, "confirm": 50},
    {"endpoint": "dcr", "confirm": 28},
    {"endpoint": "cbr", "weeks": 13},
    {"endpoint": "cbr", "weeks": 17, "confirm": 28},
    {"endpoint": "pfr", "weeks": 12, "window": 0, "confirm": 28},
]


def meets(states, days, endpoint="orr", weeks=None, window=7, confirm=None):
    """The rules, written out for one patient."""
    if weeks and "PD" in states:
        states = states[: states.index("PD")]

    def confirmed(i):
        for j in range(i + 1, len(states)):
            run = states[i : j + 1]
            seen = [state for state in run if state != "NE"]
            holds = set(seen) <= {"CR", "PR"} and seen == sorted(seen, reverse=True)
            if holds and run[-1] != "NE" and run.count("NE") <= 1 and days[j] - days[i] >= confirm:
                return True
        return False

    responses = [
        days[i] for i, one in enumerate(states) if one in ("CR", "PR") and (not confirm or confirmed(i))
    ]
    stable = [days[i] for i, one in enumerate(states) if one in ("CR", "PR", "SD")]
    if endpoint == "dcr":
        return bool(stable)
    if endpoint == "orr":
        return any(weeks is None or one <= 7 * weeks + window for one in responses)
    return any(one >= 7 * weeks - window for one in stable) or (endpoint == "cbr" and bool(responses))


def paths(longest):
    return [path for length in range(1, longest + 1) for path in product(STATES, repeat=length)]


def frame_of(*patients):
    """A patient is like "SD@56 PR@112+", with days from the start. A + is ongoing. All start on the same day."""
    return pd.DataFrame(
        {
            "basket": "A",
            "patient": f"P{number}",
            "start": day(0),
            "date": day(one.split("@")[1]) if one else "",
            "response": one.split("@")[0],
            "status": "ongoing" if text.endswith("+") else "ended",
        }
        for number, text in enumerate(patients)
        for one in text.rstrip("+").split() or [""]
    )


def trial_of(*patients, today=None):
    running = any(text.endswith("+") for text in patients)
    status = {"ongoing": {"status": "ongoing"}} if running else {"finished": True}
    return bc.read_trial(frame_of(*patients), cut_date=today and day(today), **status)


def outcomes(trial, **keys):
    return Outcomes.of(trial.data, bc.Settings(**keys))


def responders(trial, **keys):
    return [one.responders for one in bc.analyze(trial, p0=0.2, method="binomial-test", **keys).baskets]


def chain_study(**keys):
    given = {key: CHAIN[key] for key in ("visits", "scan_weeks")}
    return bc.Study(
        **{"p0": 0.05, "stop_at_pd": True, "methods": ["binomial-test"], **given}
        | {"profiles": {"one": {key: CHAIN[key] for key in ("initial", "transitions")}}}
        | {"scenarios": [{"name": "only", "profiles": ["one"], "n": 100}]}
        | keys
    )


@pytest.mark.parametrize("case", REFERENCE["true_rates"], ids=str)
def test_the_true_rate_is_the_references_and_the_simulated_patients_have_it(case):
    keys = {key: value for key, value in case.items() if key != "rate"}
    [row] = bc.simulate(chain_study(replicates=2000, **keys)).results
    assert row.true_orr[0] == pytest.approx(case["rate"], abs=1e-6)
    assert abs(row.mean[0] - case["rate"]) < 4 * np.sqrt(case["rate"] * (1 - case["rate"]) / 200_000)


@WITHOUT_PUBLIC
def test_real_patients_meet_each_endpoint_as_the_reference_counts():
    trial = bc.read_trial(PUBLIC / "lesions.csv", basket="Cohort", finished=True)
    for case in REFERENCE["lesions"]["responders"]:
        keys = {key: value for key, value in case.items() if key != "counts"}
        assert dict(zip(trial.baskets, responders(trial, **keys), strict=True)) == case["counts"]


@pytest.mark.parametrize("keys", ENDPOINTS, ids=str)
def test_every_path_has_one_outcome_in_a_file_and_in_a_simulation_and_settles_at_one_assessment(keys):
    days, every = [28, 56, 84, 112], paths(4)
    trial = trial_of(*(" ".join(map("{}@{}".format, path, days)) for path in every))
    real, expected = outcomes(trial, **keys), [meets(path, days, **keys) for path in every]
    states = np.array([[*map(STATES.index, path), *[NO_SCAN] * 4][:4] for path in every], dtype=np.int8)[None]
    schedule = Schedule(Endpoint.of(bc.Settings(**keys)), 28.0, (0.25,) * 4, False)
    judged, lengths = schedule.judged(states), np.array(list(map(len, every)))
    assert real.met.tolist() == schedule.met(states)[0].tolist() == expected
    assert np.array_equal(np.fmin(real.settled_at, lengths), np.minimum(judged.settled_at[0], lengths))
    assert np.array_equal(np.nan_to_num(real.met_at, nan=5), judged.met_at[0])


@pytest.mark.parametrize("keys", ENDPOINTS, ids=str)
@pytest.mark.parametrize("stop_at_pd", [True, False])
def test_the_true_rate_is_the_sum_over_all_paths_with_hidden_assessments(keys, stop_at_pd):
    rng, visits, hidden = np.random.default_rng(1), (0.1, 0.2, 0.3, 0.4), 0.2
    steps = rng.dirichlet(np.ones(4), (4, 4))
    steps[0] = steps[0, 0]
    total = 0.0
    for path in paths(4):
        chances = np.full(4, 0.25)
        for step, state in zip(steps, path, strict=False):
            chances = (
                chances @ step * (hidden if state == "NE" else (1 - hidden) * np.eye(4)[STATES.index(state)])
            )
        seen = path[: path.index("PD") + 1] if stop_at_pd and "PD" in path else path
        total += visits[len(path) - 1] * chances.sum() * meets(seen, [28, 56, 84, 112], **keys)
    schedule = Schedule(Endpoint.of(bc.Settings(**keys)), 28.0, visits, stop_at_pd)
    assert schedule.true_rate(steps, hidden) == pytest.approx(total, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("keys", ENDPOINTS, ids=str)
def test_a_patient_is_pending_exactly_while_some_later_assessments_would_meet_the_endpoint(keys):
    rng, patients = np.random.default_rng(2), []
    for _ in range(300):
        days = np.sort(rng.choice(np.arange(20, 150), rng.integers(0, 4), replace=False)).tolist()
        patients.append((rng.choice(["CR", "PR", "SD", "SD", "NE"], len(days)).tolist(), days))
    for today in 40, 63, 100, 150:
        so_far = [[pair for pair in zip(*one, strict=True) if pair[1] <= today] for one in patients]
        trial = trial_of(
            *(" ".join(f"{state}@{when}" for state, when in own) + "+" for own in so_far), today=today
        )
        expected = []
        for own in so_far:
            states, days = [pair[0] for pair in own], [pair[1] for pair in own]
            can = meets([*states, "CR", "CR"], [*days, today + 1, 1000], **keys)
            expected.append(can and not meets(states, days, **keys))
        assert outcomes(trial, **keys).pending.tolist() == expected


@pytest.mark.parametrize(
    ("keys", "patient", "reason"),
    [
        (CBR, "SD@56 SD@105 PD@160", "SD on day 105"),
        (
            CBR,
            "SD@56 SD@104 PD@160",
            "No CR or PR; last seen without PD on day 104, before day 105; PD on day 160",
        ),
        (CBR, "PR@56 PD@90", "PR on day 56"),
        (CBR, "PD@56 SD@112", "No CR or PR; PD on day 56; SD on day 112 came after it, and does not count"),
        (CBR, "SD@56+", "Pending: no evaluable assessment yet on day 105 or later"),
        (CBR, "NE@112", "No evaluable assessment"),
        (PFR, "PR@56", "Last seen without PD on day 56, before day 105"),
        (BY_WEEK_8, "PR@63", "PR on day 63"),
        (BY_WEEK_8, "SD@30 PR@64", "The first response, PR on day 64, came after day 63"),
        (BY_WEEK_8, "SD@30+", "Pending: may respond until day 63"),
        (BY_WEEK_8 | {"confirm": 28}, "PR@56 CR@112", "PR on day 56, confirmed on day 112"),
        ({"confirm": 28}, "PR@56 SD@112", "PR on day 56 was not confirmed"),
        ({"confirm": 28}, "PR@56+", "Pending: PR on day 56 awaits confirmation"),
        ({}, "PD@56 PR@112", "PR on day 112, after a PD"),
    ],
)
def test_the_patient_table_says_why(keys, patient, reason):
    assert patient_table(trial_of(patient), bc.Settings(**keys))["Reason"].tolist() == [reason]


def test_it_tells_of_a_death_without_a_pd():
    trial = bc.read_trial(frame_of("SD@56", "NE@56").assign(DTHDT=day(90)), finished=True)
    assert patient_table(trial, bc.Settings(**PFR))["Reason"].tolist() == [
        "Last seen without PD on day 56, before day 105; died on day 90",
        "No evaluable assessment; died on day 90",
    ]


LABELLED = pd.DataFrame(
    {"basket": "A", "patient": [1, 1, 2, 2, 3], "response": ["SD", "SD", "SD", "PD", "PR"]}
)


@pytest.mark.parametrize(
    "visits",
    [
        {"visit": ["Week 8", "Week 16", "Week 8", "Week 16", "Week 8"]},
        {"AVISIT": ["WK8", "WK15", "WK8", "WK15", "WK8"], "AVISITN": [1, 2, 1, 2, 1]},
        {"week": [8, 16, 8, 16, 8]},
        {"visit": ["Month 2", "Month 4", "Month 2", "Month 4", "Month 2"]},
        {"visit": ["Day 57", "Day 106", "Day 57", "Day 106", "Day 57"]},
        {"study day": [57, 106, 57, 106, 57]},
    ],
    ids=str,
)
def test_labels_and_study_days_are_times(visits):
    trial = bc.read_trial(LABELLED.assign(**visits))
    assert (responders(trial, **CBR), responders(trial, **PFR)) == ([2], [1])
    assert responders(trial, endpoint="pfr", weeks=19) == [0]


def test_a_study_day_is_one_more_than_the_days_since_the_start():
    assert responders(bc.read_trial(LABELLED.assign(**{"study day": [57, 105, 57, 105, 57]})), **PFR) == [0]


def test_the_headers_of_a_wide_file_are_times_and_serve_confirmation():
    wide = pd.DataFrame(
        {"basket": "A", "patient": [1, 2, 3], "Week 8": ["SD", "PR", "PR"], "Week 16": ["SD", "PD", "PR"]}
    )
    trial = bc.read_trial(wide)
    assert (responders(trial, **CBR), responders(trial, **CBR, confirm=28)) == ([3], [2])


def test_the_visit_of_the_endpoints_week_is_the_last_that_can_bring_a_response():
    frame = LABELLED.assign(
        visit=["Week 4", "Week 8", "Week 2", "Week 4", "Week 8"], response="SD", status="ongoing"
    )
    trial = bc.read_trial(frame, ongoing={"status": "ongoing"})
    assert outcomes(trial, **BY_WEEK_8).pending.tolist() == [False, True, False]


def test_dates_without_a_start_go_by_the_labels_and_say_so():
    frame = LABELLED.assign(
        visit=["Week 8", "Week 16"] * 2 + ["Week 8"], date=list(map(day, [56, 112] * 2 + [56]))
    )
    analysis = bc.analyze(bc.read_trial(frame), p0=0.2, method="binomial-test", **PFR)
    assert analysis.baskets[0].responders == 1
    assert any("goes by the weeks in the visits' labels" in text for text in analysis.warnings)


def cures_of(work):
    with pytest.raises(InputError) as error:
        work()
    return error.value.message, {cure.option: cure.value for cure in error.value.cures}


@pytest.mark.parametrize("keys", [CBR, PFR, BY_WEEK_8, {"endpoint": "dcr", "min_sd": 112}], ids=str)
@pytest.mark.parametrize(
    ("visits", "option"),
    [
        ({"visit": [1, 2, 1, 2, 1]}, "visit"),
        ({"visit": ["Cycle 2", "Cycle 4", "Cycle 2", "Cycle 4", "Cycle 2"]}, "visit"),
        ({"cycle": [1, 2, 1, 2, 1], "week": [3, 1, 3, 1, 3]}, "visit"),
        ({"date": list(map(day, [56, 112, 56, 112, 56]))}, "start"),
    ],
    ids=str,
)
def test_a_file_without_times_is_refused_with_the_option_that_names_them(keys, visits, option):
    trial = bc.read_trial(LABELLED.assign(**visits))
    for judge in bc.analyze, lambda *given, **more: bc.monitor(*given, target_n=5, **more):
        text, cures = cures_of(lambda: judge(trial, p0=0.2, method="independent", **keys))  # noqa: B023
        assert "needs the time of each assessment" in text and option in cures


@pytest.mark.parametrize("start", ["", "2025-01"])
def test_a_start_that_is_missing_or_partial_is_refused_only_where_it_decides(start):
    def read(patient):
        frame = frame_of("SD@56 SD@112", patient)
        return bc.read_trial(
            frame.assign(start=frame["start"].where(frame["patient"] == "P0", start)), finished=True
        )

    assert responders(read("PR@56 PD@112"), **CBR) == responders(read("SD@56 SD@200"), **CBR) == [2]
    text, cures = cures_of(lambda: responders(read("SD@56 SD@112"), **CBR))
    assert (
        "for 1 patient (1 in A; see row 3), the start of treatment is missing or lacks its day" in text
        and "start" in cures
    )


@pytest.mark.parametrize("cut", [None, "2025-12-31"])
@pytest.mark.parametrize(
    ("keys", "state", "met"),
    [(BY_WEEK_8, "PR", {"02": 1, "03": None, "04": 0}), (PFR, "SD", {"03": 0, "04": None, "05": 1})],
    ids=str,
)
def test_an_assessments_date_without_its_day_is_refused_only_where_it_decides(keys, state, met, cut):
    """From 10 January, day 63 is 14 March, and day 105 is 25 April."""
    for month, expected in met.items():
        rows = {"patient": [1, 2], "date": ["2025-03-06", f"2025-{month}"], "response": ["PD", state]}
        trial = bc.read_trial(pd.DataFrame(rows).assign(basket="A", start="2025-01-10"), cut_date=cut)
        if expected is None:
            text, _ = cures_of(lambda: responders(trial, **keys))  # noqa: B023
            assert "(1 in A; see row 2), the date of an assessment lacks its day" in text
        else:
            assert responders(trial, **keys) == [expected]
        assert responders(trial, endpoint="dcr") == [1]


@pytest.mark.parametrize(
    ("assessments", "keys", "reading"),
    [
        ({"2025-02-26": "PR", "2025-03": "PR"}, CBR | {"confirm": 28}, {}),
        ({"2025-02": "PR", "2025-03": "PR"}, {"weeks": 12, "confirm": 28}, {}),
        ({"2025-05-20": "SD", "2025-05": "PD"}, CBR, {}),
        ({"2025-05": "SD", "2025-05-20": "PD"}, PFR, {}),
        ({"2025-03-06": "SD", "2025-05": "SD"}, CBR, {"new_therapy": "next"}),
        ({"2025-03-06": "SD", "2025-05": "SD"}, CBR, {"cut_date": "2025-05-15"}),
    ],
    ids=str,
)
def test_it_may_decide_through_a_confirmation_a_pd_a_new_therapy_or_a_cut(assessments, keys, reading):
    frame = pd.DataFrame({"date": list(assessments), "response": list(assessments.values())})
    trial = bc.read_trial(
        frame.assign(basket="A", patient=1, start="2025-01-10", next="2025-05-15"), **reading
    )
    text, _ = cures_of(lambda: responders(trial, **keys))
    assert "the date of an assessment lacks its day" in text


@pytest.mark.parametrize(
    ("patients", "keys", "words"),
    [
        (["SD@42 SD@84", "PR@42 PD@84"], PFR, "No assessment lies on day 105 or later"),
        (["PR@84", "SD@84 PR@168"], BY_WEEK_8, "No assessment lies on day 63 or earlier"),
        (["PR@56", "CR@56"], {"confirm": 28}, "No patient has a second assessment"),
        (["SD@42 SD@84+", "PR@42 PD@84"], PFR, None),
        (["SD@56 PD@112", "PD@56"], PFR, None),
        (["PD@56", "PD@56"], {"confirm": 28}, None),
    ],
    ids=str,
)
def test_a_finished_trial_whose_assessments_cannot_show_the_endpoint_gets_a_warning(patients, keys, words):
    analysis = bc.analyze(trial_of(*patients), p0=0.2, method="independent", **keys)
    found = [text for text in analysis.warnings if "Check the endpoint" in text]
    assert [words in text for text in found] == ([True] if words else [])


def with_two_starts(*patients, **reading):
    """Randomised on day 0, and first dosed on day 5."""
    frame = frame_of(*patients).rename(columns={"start": "RANDDT"}).assign(TRTSDT=day(5))
    return bc.read_trial(frame, ongoing={"status": "ongoing"}, **reading)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "patient", "from_randomisation", "from_first_dose"),
    [
        (CBR, "SD@56 SD@107", 1, 0),
        (PFR, "PR@56 PR@109", 1, 0),
        (BY_WEEK_8, "PR@66", 0, 1),
        ({"endpoint": "dcr", "min_sd": 56}, "SD@58", 1, 0),
    ],
    ids=str,
)
@pytest.mark.parametrize("cut", [None, day(300)])
def test_the_start_is_asked_for_where_randomisation_and_first_dose_decide_differently(
    keys, patient, from_randomisation, from_first_dose, cut
):
    patients = "PD@56+", patient
    for judge in bc.analyze, lambda *given, **more: bc.monitor(*given, target_n=5, **more):
        with pytest.raises(
            InputError, match=r'for 1 patient \(1 in A; see row 2\).*"RANDDT" or from "TRTSDT"'
        ) as error:
            judge(with_two_starts(*patients, cut_date=cut), p0=0.2, method="independent", **keys)
        assert [(cure.option, cure.value) for cure in error.value.cures] == [
            ("start", "RANDDT"),
            ("start", "TRTSDT"),
        ]
    for start, expected in ("RANDDT", from_randomisation), ("TRTSDT", from_first_dose):
        assert responders(with_two_starts(*patients, cut_date=cut, start=start), **keys) == [expected]


def test_a_warning_says_where_the_other_start_would_change_who_entered_or_who_came_first():
    def offered(doses, **reading):
        frame = frame_of("PD@56", "PR@56", "PD@56").drop(columns="start")
        frame = frame.assign(RANDDT=list(map(day, (0, 1, 2))), TRTSDT=list(map(day, doses)))
        frame.loc[2, "date"] = day(90)
        baskets = [{"name": "A", "p0": 0.1, "p1": 0.4, "n": 3}]
        study = bc.Study(baskets=baskets, methods=["independent"], interims=[{"n": 1, "stop_at_most": 0}])
        analysis = bc.analyze(bc.read_trial(frame, finished=True, **reading), design=study)
        return analysis.baskets[0].stopped, [text for text in analysis.warnings if "--start TRTSDT" in text]

    assert offered((3, 3, 4)) == offered((3, 5, 4)) == ("futility", [])
    stopped, [text] = offered((5, 3, 4))
    assert stopped == "futility" and "would take other patients in A" in text
    assert offered((5, 3, 4), start="TRTSDT") == (None, [])
    _, [text] = offered((3, 4, 70), cut_date=day(60))
    assert 'For 1 patient, the cut date lies after "RANDDT" and before "TRTSDT"' in text


def test_so_it_is_where_they_decide_who_is_still_pending_and_nowhere_else():
    with pytest.raises(InputError, match="for 2 patients"):
        responders(with_two_starts("SD@56+", "+", "PR@56", cut_date=day(65)), **BY_WEEK_8)
    assert responders(with_two_starts("SD@56+", "+", "PR@56", cut_date=day(70)), **BY_WEEK_8) == [1]
    assert responders(with_two_starts("SD@56 SD@112+", "SD@56 SD@100", "PR@107"), **CBR) == [2]
    assert responders(with_two_starts("SD@56 SD@107+", "PR@66")) == [1]


@pytest.mark.parametrize(
    ("keys", "words", "cure"),
    [
        ({"endpoint": "cbr"}, "judged at a fixed time", "weeks"),
        ({"endpoint": "dcr", "weeks": 16}, "has no week", "endpoint"),
        ({"window": 14}, "needs the week", "weeks"),
        ({"endpoint": "pfr", "weeks": 1}, "reaches back to the start", "window"),
        ({"weeks": 6}, "nobody can respond by week 6", "scan_weeks"),
        ({"confirm": 365, "scan_weeks": 1}, "too many to follow", "scan_weeks"),
    ],
)
def test_an_endpoint_that_cannot_be_judged_names_its_cause_and_cure(keys, words, cure):
    text, cures = cures_of(lambda: chain_study(**keys))
    assert words in text and cure in cures


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"endpoint": "cbr", "weeks": 52},
            "needs 7 assessments, one every 8 weeks, but no patient has more than 6",
        ),
        ({"confirm": 28, "visits": [1]}, "needs 2 assessments"),
        (
            {"endpoint": "pfr", "weeks": 48},
            "from 0 to 0.3, not 0.4. That endpoint needs 6 assessments, and only 30%",
        ),
    ],
)
def test_too_few_planned_assessments_are_cured_by_the_visits_that_the_error_gives(keys, words):
    keys = keys | {"profiles": {"one": {"orr": 0.4}}}
    text, cures = cures_of(lambda: chain_study(**keys))
    assert words in text
    assert chain_study(**keys | cures).process("one").rate() == pytest.approx(0.4)


def test_a_week_that_few_simulated_patients_reach_gets_a_warning_whose_cure_ends_it():
    def warnings(**keys):
        question = {"baskets": 1, "p0": 0.2, "p1": 0.45, "alpha": 0.1, "power": 0.8, "endpoint": "cbr"}
        return [text for text in bc.find_designs(**question | keys).warnings if "so many planned" in text]

    [text] = warnings(weeks=52)
    assert "takes 7 assessments" in text and "only 12% of simulated patients" in text and "--visits" in text
    assert warnings(weeks=52, visits=text.cures[0].value) == warnings(weeks=24) == []


@pytest.mark.parametrize(
    ("keys", "last_day"),
    [
        ({"scan_weeks": 8}, None),
        ({"scan_weeks": 5}, None),
        ({"scan_weeks": 6}, 84),
        ({"scan_weeks": 8.7}, 61),
    ],
)
def test_so_does_a_week_for_a_response_in_whose_window_no_assessment_falls(keys, last_day):
    found = bc.simulate(chain_study(weeks=16, replicates=10, **keys)).warnings
    missed = [text for text in found if "No assessment falls in the window of week 16" in text]
    assert [f"is on day {last_day}." in text for text in missed] == ([True] if last_day else [])


def test_a_csv_file_names_any_endpoint_but_the_plain_response_rate():
    def named(result):
        return set(pd.read_csv(BytesIO(result_bytes(result, ".csv"))).get("endpoint", []))

    trial = trial_of("SD@56 SD@112", "PR@56+")
    for keys, name in ({}, set()), (CBR, {"clinical benefit rate at 16 weeks"}):
        assert named(bc.analyze(trial, p0=0.2, method="independent", **keys)) == name
        assert named(bc.monitor(trial, p0=0.2, method="independent", target_n=3, draws=5, **keys)) == name
        assert named(bc.simulate(chain_study(replicates=5, **keys))) == name
        assert named(bc.find_designs(baskets=1, p0=0.2, p1=0.45, alpha=0.1, power=0.8, **keys)) == name


def test_a_rate_that_a_shape_cannot_reach_names_the_endpoint():
    brief = {"initial": [0, 0.5, 0.2, 0.3], "transitions": [[0, 0, 0, 1]] * 4}
    profiles = {"brief": brief, "one": {"orr": 0.3, "like": "brief"}}
    assert chain_study(profiles=profiles).process("one").rate() == pytest.approx(0.3)
    with pytest.raises(InputError, match=r"only give a confirmed response rate from 0 to 0, not 0.3. Choose"):
        chain_study(profiles=profiles, confirm=28)


def test_the_interval_is_scan_weeks_or_else_the_calendars_or_else_8_weeks():
    timing = {"accrual": 1, "scan_months": 3}
    assert chain_study(scan_weeks=None).scan_days == 56
    assert chain_study(scan_weeks=None, timing=timing).scan_days == 91.3125
    both = chain_study(scan_weeks=6, timing=timing)
    assert both == chain_study(scan_weeks=6, timing={"accrual": 1})
    assert both.scan_days == 42 == pytest.approx(both.timing.scan_months * 365.25 / 12)
    assert both.replace(timing=timing).scan_days == 91.3125


@pytest.mark.parametrize(
    ("keys", "days"),
    [({}, 6 * 56), (CBR, 112), (PFR, 112), (BY_WEEK_8, 63), ({"weeks": 20}, 147)],
    ids=str,
)
def test_an_interim_analysis_waits_only_until_the_endpoint_is_settled(keys, days):
    """All enter at once and stay on SD. A bound on success makes the analysis wait for each of them."""
    stable = {"initial": [0, 0, 1, 0], "transitions": np.eye(4).tolist()}
    look = {"n": 5, "stop_at_most": 4, "success_at_least": 5}
    study = chain_study(
        profiles={"one": stable},
        visits=[0, 0, 0, 0, 0, 1],
        timing={"accrual": 10_000},
        interims=[look],
        **keys,
    )
    [row] = bc.simulate(study, replicates=10).results
    assert row.months[0] * 365.25 / 12 == pytest.approx(days, abs=0.1)


def test_a_study_file_keeps_its_endpoint_and_gives_it_to_the_analysis():
    keys = {"endpoint": "cbr", "weeks": 16, "window": 14, "confirm": 28}
    study = chain_study(**keys)
    assert parse_study(study_toml(study).encode()) == study
    assert "window" not in tomllib.loads(study_toml(chain_study()))
    analysis = bc.analyze(trial_of("SD@56 SD@98", "PR@56 PD@98", "SD@97"), design=study)
    assert {key: getattr(analysis.settings, key) for key in keys} == keys
    assert analysis.baskets[0].responders == 1
    assert not any("departs" in text for text in analysis.warnings)


def test_a_study_that_is_fitted_to_a_trial_has_its_endpoint_and_its_interval():
    trial = trial_of("SD@42 SD@85 SD@125", "PR@40 PR@84 PD@126", "PD@44")
    study, _ = fitted_study(trial, bc.Settings(p0=0.1, confirm=28, **CBR))
    assert (study.endpoint, study.weeks, study.confirm, study.scan_weeks) == ("cbr", 16, 28, 6)


def test_the_efficacy_table_has_the_endpoint_with_the_count_of_the_test():
    trial = trial_of("SD@56 SD@112", "PR@56 PD@112", "SD@56 PD@112", "SD@56+")
    analysis = bc.analyze(trial, p0=0.15, method="binomial-test", **CBR)
    table = sections_of(analysis)["Efficacy"][0]
    assert table.title == "Clinical benefit rate at 16 weeks"
    assert table.frame[["n", "responders", "pending", "rate"]].values.tolist() == [[4, 2, 1, 0.5]]
    assert "--endpoint cbr --weeks 16" in analysis_command(analysis)


def test_what_an_earlier_release_saved_did_not_give_min_sd_unless_it_changed_it():
    def as_saved(document, min_sd):
        data = json.loads(document.to_json())
        del data["settings"]["min_sd_given"]
        data["settings"]["min_sd"] = min_sd
        return Endpoint.of(load(json.dumps(data)).settings).min_sd

    result = bc.analyze(trial_of("SD@56"), p0=0.2, method="independent", endpoint="dcr")
    settings = SavedSettings(settings=result.settings)
    assert [as_saved(settings, 42), as_saved(settings, 112), as_saved(result, 112)] == [None, 112, None]
