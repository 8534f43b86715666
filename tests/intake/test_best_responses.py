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
        (lambda trial: bc.analyze(trial, p0=0.2, method="independent", confirm=28), "no scans to confirm"),
        (
            lambda trial: bc.monitor(trial, p0=0.2, target_n=20, method="independent"),
            "needs each patient's scans",
        ),
    ],
)
def test_what_needs_trajectories_says_so(use, cause):
    with pytest.raises(bc.InputError, match=cause):
        use(bc.read_trial(BEST))


def test_a_second_best_response_and_a_second_reader_are_refused():
    with pytest.raises(bc.InputError, match="second best response, in row 10"):
        bc.read_trial(pd.concat([BEST, BEST[:1].assign(BOR="PD")]))
    with pytest.raises(bc.InputError, match="could each be the best response"):
        bc.read_trial(BEST.assign(**{"Best response, central": "SD"}))
