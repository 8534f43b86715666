import pandas as pd
import pytest

import basket_core as bc
from basket_core.methods import METHODS
from basket_core.report.commands import analysis_command
from basket_core.report.files import result_bytes

BEST = pd.DataFrame(
    {
        "Cohort": ["Lung"] * 5 + ["Colon"] * 4,
        "Patient": range(1, 10),
        "BOR": ["CR", "PR", "SD", "PD", "", "PR", "NE", "SD", "SD"],
    }
)
COUNTS = pd.DataFrame({"basket": ["Colon", "Lung"], "n": [4, 5], "responders": [1, 2]})


def figures(frame, method="independent", reading=None, **settings):
    parameters = {"target": 0.7} if METHODS[method].model().lacks_target else {}
    trial = bc.read_trial(frame, **reading or {})
    analysis = bc.analyze(trial, p0=0.2, method=method, engine="exact", parameters=parameters, **settings)
    return [(one.n, one.responders, one.mean, one.active) for one in analysis.baskets]


@pytest.mark.parametrize("method", [name for name, method in METHODS.items() if not method.needs_scans])
def test_best_responses_give_what_their_counts_give(method):
    assert figures(BEST, method) == figures(COUNTS, method)


@pytest.mark.parametrize(
    ("frame", "reading"),
    [
        (BEST.rename(columns={"BOR": "Best overall response"}), {}),
        (BEST.rename(columns={"BOR": "Response"}), {}),
        (BEST.rename(columns={"BOR": "Outcome"}), {"best_response": "Outcome"}),
        (BEST.assign(**{"Date of best response": "2024-03-13", "Date of death": ""}), {}),
        (BEST.assign(**{"Week 6": "SD", "Week 12": "PD"}), {"response": "BOR"}),
        (BEST.rename(columns={"BOR": "AVALC"}).assign(PARAMCD="BOR", ADT=""), {"where": {"PARAMCD": "BOR"}}),
        (pd.concat([BEST, BEST]), {}),
    ],
)
def test_they_are_recognised_in_their_usual_forms(frame, reading):
    assert figures(frame, reading=reading) == figures(COUNTS)


def test_they_serve_disease_control_and_the_efficacy_table_and_every_report():
    assert [row[1] for row in figures(BEST, endpoint="dcr")] == [3, 3]
    trial = bc.read_trial(BEST)
    analysis = bc.analyze(trial, p0=0.2, method="independent")
    lung = analysis.baskets[1]
    assert lung.best_response == {"CR": 1, "PR": 1, "SD": 1, "PD": 1, "NE": 0, "none": 1}
    assert (lung.transition_counts, lung.progression_free) == (None, None)
    assert "--best-response BOR" in analysis_command(analysis)
    assert not any("still running" in text for text in analysis.warnings)
    assert b"best response is taken as the file gives it" in result_bytes(analysis, ".html", trial)


@pytest.mark.parametrize(
    ("use", "cause"),
    [
        (lambda trial: bc.analyze(trial, p0=0.2), "only counts or best responses.*orr-only"),
        (
            lambda trial: bc.analyze(trial, p0=0.2, method="independent", confirm=28),
            "no assessments to confirm",
        ),
        (
            lambda trial: bc.monitor(trial, p0=0.2, target_n=20, method="independent"),
            "needs each patient's tumour assessments",
        ),
    ],
)
def test_what_needs_trajectories_says_so(use, cause):
    with pytest.raises(bc.InputError, match=cause):
        use(bc.read_trial(BEST))


def as_parameter(code, **reading):
    """With the visit and the date that ADaM gives a best response, which make it look like one assessment."""
    return BEST.rename(columns={"BOR": "AVALC"}).assign(
        PARAMCD=code, AVISIT="WEEK 8", ADT="2024-03-13"
    ), reading


def beside_assessments(**where):
    frames = as_parameter("CBOR")[0].assign(KIND="Derived"), as_parameter("OVR")[0].assign(KIND="Seen")
    return pd.concat(frames), {"where": where}


def headed(name):
    return BEST.rename(columns={"BOR": name}), {}


@pytest.mark.parametrize(
    ("frame", "reading"),
    [
        headed("Confirmed best response"),
        headed("BOR (confirmed)"),
        headed("cBOR"),
        headed("Best overall response with confirmation"),
        as_parameter("CBOR"),
        as_parameter("CBOR", best_response="AVALC"),
        beside_assessments(PARAMCD="CBOR"),
        beside_assessments(KIND="Derived"),
    ],
)
def test_those_that_the_file_calls_confirmed_serve_a_design_with_confirmation(frame, reading):
    baskets = [{"name": name, "p0": 0.05, "p1": 0.3, "n": n} for name, n in (("Lung", 5), ("Colon", 4))]
    design = bc.Study(baskets=baskets, methods=["binomial-test"], confirm=28)
    trial = bc.read_trial(frame, **reading)
    analysis = bc.analyze(trial, design=design)
    assert [(one.n, one.responders) for one in analysis.baskets] == [(4, 1), (5, 2)]
    assert analysis.baskets[1].best_response == {"CR": 1, "PR": 1, "SD": 1, "PD": 1, "NE": 0, "none": 1}
    assert not any("departs" in text for text in analysis.warnings)
    assert b"after 28 days cannot be checked" in result_bytes(analysis, ".html", trial)


@pytest.mark.parametrize(
    ("frame", "reading"),
    [
        headed("Unconfirmed BOR"),
        headed("Best response (confirmed or not)"),
        headed("Best response, confirmed and unconfirmed"),
        headed("Best overall response (confirmation not required)"),
        headed("Best overall response without confirmation"),
        as_parameter("BOR"),
    ],
)
def test_any_others_are_not_taken_for_confirmed(frame, reading):
    with pytest.raises(bc.InputError, match='head their column "Confirmed best response"'):
        figures(frame, reading=reading, confirm=28)


def test_a_file_with_only_that_parameter_needs_no_filter_to_be_refused_an_endpoint_with_a_time():
    with pytest.raises(bc.InputError, match="needs the time of each assessment"):
        figures(as_parameter("BOR")[0], endpoint="pfr", weeks=8)


def test_a_second_best_response_and_a_second_reader_are_refused():
    with pytest.raises(bc.InputError, match="second best response, in row 10"):
        bc.read_trial(pd.concat([BEST, BEST[:1].assign(BOR="PD")]))
    with pytest.raises(bc.InputError, match="could each be the best response"):
        bc.read_trial(BEST.assign(**{"Best response, central": "SD"}))
