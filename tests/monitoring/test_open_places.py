"""The places that are open today, by hand and against the simulator's calendar."""

import json
from collections import Counter

import numpy as np
import pytest

import basket_core as bc
from basket_core.protocol.look import Look
from basket_core.protocol.stopping_rule import StoppingRule, joint_looks
from basket_core.report.files import result_bytes
from basket_core.report.sections.enrolment import place_sentences
from basket_core.report.sections.forecast import forecast_sentence
from basket_core.report.sections.interim_analyses import look_sentences, look_table
from basket_core.report.sections.monitoring import awaited
from basket_core.simulation.timeline import timeline
from basket_core.trials.trial import PR, STATES
from tests.running import cut, design

STEPS = [{"n": n, "stop_at_most": k} for k, n in enumerate((3, 5, 7, 9, 11, 13, 15))]
TIMING = {"accrual": 2, "scan_months": 2}


def monitored(patients, looks=STEPS, study=None, draws=1, **options):
    return bc.monitor(
        cut(A=patients.split(",")), design=design("A", *looks, **study or {}), draws=draws, **options
    )


def test_a_stop_is_conditional_while_nobody_has_said_who_is_ongoing(tmp_path):
    (file := tmp_path / "cut.csv").write_text("basket,patient,visit,response\nA,1,1,SD\nA,2,1,PD\nA,3,1,PD\n")
    unsure, sure = (
        bc.monitor(bc.read_trial(file, finished=finished), design=design("A", *STEPS), draws=1)
        for finished in (False, True)
    )
    assert forecast_sentence(unsure, unsure.baskets[0]).endswith("If nobody is, it has stopped for futility.")
    assert "holds only if nobody" in place_sentences(unsure)[-1]
    assert forecast_sentence(sure, sure.baskets[0]).endswith("pending. It has stopped for futility.")
    assert len(place_sentences(sure)) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("patients", "options", "places", "sentence"),
    [
        ("PD,SD+", {}, 1, "1 place is open today, up to patient 3. One more response opens places up to 5."),
        (
            "PR,PR+",
            {},
            5,
            "5 places are open today, up to patient 7. One more response opens places up to 9.",
        ),
        (
            "PD,SD+,PD",
            {},
            0,
            "no place is open today, since the first 3 have entered. One more response opens places up to 5.",
        ),
        ("PD,PD,PD", {}, 0, "no place is open, since it has stopped for futility."),
        ("PR,PR", {"stopped": {"A": "success"}}, 0, "no place is open, since it has stopped for success."),
        (
            "PD,PD,PD",
            {"continued": "A"},
            2,
            "2 places are open today, up to patient 5. 2 more responses open places up to 7.",
        ),
        (
            "PD,SD+,PD,SD+",
            {},
            0,
            "no place is open today. It has 4 patients, where the rule had opened only 3 places. One more response "
            "among the first 3 opens places up to 5.",
        ),
        (
            "PD,SD+,PD,PR",
            {},
            0,
            "no place is open today. It has 4 patients, where the rule had opened only 3 places. One more response "
            "among the first 3 opens places up to 7.",
        ),
        ("PR,PR", {"target_n": 6}, 4, "4 places are open today, up to its planned size of 6."),
        (
            "PR,PR",
            {"target_n": 8},
            5,
            "5 places are open today, up to patient 7. One more response opens places up to 8.",
        ),
        ("PR,PR", {"target_n": 2}, 0, "no place is open, since it has its planned size of 2."),
        (
            "PR,PR,PR",
            {"study": {"n": 2}},
            0,
            "no place is open. It has 3 patients, where the design has only 2 places.",
        ),
        (
            "SD,PD",
            {"study": {"endpoint": "dcr"}},
            3,
            "3 places are open today, up to patient 5. One more patient meeting the endpoint opens places up to 7.",
        ),
        (
            "PR,PR",
            {"looks": [{"n": 4, "stop_at_most": 0, "success_at_least": 4}]},
            2,
            "2 places are open today, up to patient 4. Further places wait for the interim analysis at 4.",
        ),
        (
            "PD,PD,PD",
            {"looks": [{"n": 4, "stop_at_most": 1}]},
            1,
            "1 place is open today, up to patient 4. It can no longer pass the interim analysis at 4.",
        ),
        (
            "PD",
            {"looks": [{"n": 4, "stop_at_most": -1}]},
            19,
            "19 places are open today, up to its planned size of 20.",
        ),
    ],
)
def test_the_places_follow_the_rule_and_are_put_in_words(patients, options, places, sentence):
    result = monitored(patients, **options)
    assert (result.baskets[0].open_places, place_sentences(result)) == (places, [f"A: {sentence}"])


def test_a_design_that_does_not_wait_opens_every_place_until_it_closes():
    result = monitored("PD,SD+,PD,SD+", study={"timing": TIMING | {"pause": False, "close_after": 24}})
    _, waiting, closing = place_sentences(result)
    assert result.baskets[0].open_places == 16
    assert "does not wait" in waiting and "after month 24" in closing


def test_a_basket_without_patients_has_its_first_places_and_every_output_has_them():
    result = bc.monitor(cut(A=["PR"]), design=design("AB", *STEPS), draws=1)
    assert [one["open_places"] for one in json.loads(result.to_json())["baskets"]] == [4, 3]
    assert result.table()["open_places"].tolist() == [4, 3]
    assert "B: 3 places are open today, up to patient 3." in result_bytes(result, ".html").decode()


def test_without_a_design_no_places_are_stated():
    result = bc.monitor(cut(A=["PR"]), p0=0.15, target_n=10, draws=1)
    assert (result.baskets[0].open_places, place_sentences(result)) == (None, [])
    assert "open_places" not in result.table()


def test_the_sentence_and_the_table_go_on_to_the_first_undecided_interim_analysis():
    result = monitored("PR,PR,SD+,PD", draws=2000)
    basket, [table] = result.baskets[0], look_table(result)
    passing = basket.undecided_look.chances["continue"]
    # The same draws, under a design that has only that interim analysis.
    alone = monitored("PR,PR,SD+,PD", STEPS[2:3], draws=2000).baskets[0].looks[0]
    assert 0.5 < passing == alone.chances["continue"] < basket.next_look.chances["continue"] == 1
    [sentence] = look_sentences(result)
    assert "already has enough responders to pass the interim analysis at 5. Next, " in sentence
    assert "toward the interim analysis at 7" in sentence and sentence.endswith(
        f"the chance is {passing:.0%}."
    )
    assert table.frame["verdict"].tolist() == ["continue", "sure to pass", "wait"]
    assert table.frame.iloc[-1][["continue", "later"]].tolist() == [passing, "9, 11, 13, 15"]
    assert awaited(result, cut(A=["PR", "PR", "SD+", "PD"]))[0].frame["look"].tolist() == [7]


RULES = {
    "A": StoppingRule.of_counts((4, 7, 10, 13, 15, 17, 18), range(7)),
    "B": StoppingRule.of_counts((5, 12, 16), (0, 3, 5)),
    "C": StoppingRule(n=14, interims=[Look(n=4, stop_at_most=0), Look(n=8, stop_at_most=1)]),
}


def simulated(**timing):
    """Unlike rules, and after them an interim analysis that always makes basket A wait."""
    looks = *joint_looks(tuple(RULES.values()))[:5], {"n": [17, 40, 40], "success_at_least": 16}
    return bc.Study(
        baskets=[{"name": name, "p0": 0.2, "p1": 0.45, "n": rule.n} for name, rule in RULES.items()],
        methods=["binomial-test"],
        interims=looks,
        timing=TIMING | timing,
    )


def cuts(study, months):
    """For each basket that has not stopped: today's forecast, the month, and its patients' whole history."""
    for replicate in 1, 2, 3:
        history = timeline(study, "3 of 3 active", replicate, "binomial-test")
        for month in months:
            scans = history.scans(month)
            status = (
                {"ongoing": {"status": "ongoing"}}
                if (scans["status"] == "ongoing").any()
                else {"finished": True}
            )
            result = bc.monitor(
                bc.read_trial(scans, visit="date", start="start", **status), design=study, draws=1
            )
            for j, basket in enumerate(result.baskets):
                own = history.basket == j
                states, months_ = history.states[own], history.months[own]
                responses = np.where(states <= PR, months_, np.inf).min(axis=1)
                yield basket, month, history.entry[own], months_[states < len(STATES)], responses


@pytest.mark.slow
@pytest.mark.parametrize("ready_after", [None, 2])
def test_a_simulated_trial_fills_the_open_places_and_no_more_before_its_next_assessment(ready_after):
    seen = Counter()
    for basket, month, entry, assessments, _ in cuts(
        simulated(ready_after=ready_after), np.arange(2.5, 24, 1.5)
    ):
        next_assessment = assessments[assessments > month].min(initial=np.inf)
        assert (entry < next_assessment).sum() <= basket.n + basket.open_places <= entry.size
        if not basket.stopped and basket.n < basket.target_n:
            seen[min(basket.open_places, 1)] += 1
    assert min(seen[0], seen[1]) >= 10


@pytest.mark.slow
def test_where_patients_come_at_once_the_promised_responses_open_the_promised_places():
    """No place then stays open, so the simulator shows the limit itself."""
    promises = 0
    for basket, month, entry, _, responses in cuts(simulated(accrual=5000), np.arange(3, 24, 2)):
        assert basket.open_places == 0
        assert basket.stopped or basket.enrolment.up_to == basket.n
        if not basket.stopped and (more := basket.enrolment.responses_to_open):
            to_come = responses[: basket.n][responses[: basket.n] > month]
            if (to_come < month + 2).sum() == more:
                assert (entry < month + 2).sum() == basket.enrolment.then_up_to
                promises += 1
    assert promises >= 5
