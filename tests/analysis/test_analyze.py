import json

import numpy as np
import pandas as pd
import pytest

from basket_core import read_trial
from basket_core.analysis.analyze import analyze, group_baskets
from basket_core.analysis.settings import Settings
from basket_core.errors import InputError
from basket_core.methods import METHODS
from tests.synthetic import REFERENCE, counts_trial, fit_counts, needed, random_baskets, trial_of

MIXED = ["SD PR PR", "PD", "SD PD", "PR CR", "SD SD"]
EDGES = {
    "one basket": {"A": MIXED},
    "two baskets": {"A": MIXED, "B": MIXED[1:3]},
    "a basket of one patient": {"A": MIXED, "B": ["SD PR"], "C": MIXED[1:]},
    "one patient in every basket": {"A": ["PR"], "B": ["SD PD"], "C": ["CR CR"]},
    "no responders": {"A": ["SD PD"] * 9, "B": ["PD"] * 8, "C": ["SD SD", "PD"] * 5},
    "all responders": {"A": ["PR CR"] * 9, "B": ["CR"] * 8, "C": ["SD PR", "PR PD"] * 5},
    "identical baskets": dict.fromkeys("ABCD", MIXED),
    "single scans": {"A": ["PR", "PD", "SD"], "B": ["CR", "PR"], "C": ["PD"] * 4},
    "a basket with no evaluable patient": {"A": MIXED, "B": ["NE", "NE NE", ""], "C": MIXED[:4]},
    "no evaluable patient at all": {"A": ["NE"], "B": ["NE NE"] * 3, "C": [""]},
}
ESTIMATES = ["mean", "lower", "upper"]


def exact(baskets, p0=0.3, **settings):
    return analyze(trial_of(baskets), p0, engine="exact", **settings)


def warned(analysis, *phrases):
    return any(all(phrase in warning for phrase in phrases) for warning in analysis.warnings)


@pytest.mark.parametrize(
    ("engine", "tolerance"), [pytest.param("nuts", 0.02, marks=pytest.mark.slow), ("exact", 0.001)]
)
def test_the_reference_example_gives_the_reference_result(engine, tolerance):
    expected = json.loads((REFERENCE / "example.json").read_text(encoding="utf-8"))
    found = json.loads(
        analyze(read_trial(REFERENCE / "example.csv"), expected["p0"], engine=engine).to_json()
    )
    assert found["engine"] == engine
    assert found["silhouette"] == pytest.approx(expected["silhouette"], abs=1e-5)
    for ours, theirs in zip(found["baskets"], expected["baskets"], strict=True):
        for key in "name", "n", "responders", "transition_counts", "cluster", "active":
            assert ours[key] == theirs[key]
        assert ours["final_state"] == pytest.approx(theirs["final_state"], abs=1e-5)
        for key in *ESTIMATES, "prob_above_p0":
            assert ours[key] == pytest.approx(theirs[key], abs=tolerance)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("edge", EDGES)
def test_an_edge_case_gives_a_sensible_result(edge, method):
    analysis = exact(EDGES[edge], method=method, parameters=needed(method))
    table = analysis.table()
    assert table["n"].tolist() == [len(patients) for patients in EDGES[edge].values()]
    assert table.eval("0 <= lower <= mean <= upper <= 1 and lower < upper").all()
    assert (table["active"] == (table["lower"] > 0.3)).all()
    assert type(analysis).model_validate_json(analysis.to_json()) == analysis
    if edge == "no responders":
        assert (table["mean"] < 0.2).all()
    if edge == "all responders":
        assert table["active"].all()
    if edge == "identical baskets":
        np.testing.assert_allclose(table[ESTIMATES], table.loc[[0] * 4, ESTIMATES], atol=1e-9)
        assert set(table["cluster"]) in ({1}, {None})


@pytest.mark.parametrize("method", METHODS)
def test_a_basket_with_no_evaluable_patient_neither_borrows_nor_lends(method):
    baskets = EDGES["a basket with no evaluable patient"]
    analysis = exact(baskets, method=method, parameters=needed(method))
    others = exact({name: baskets[name] for name in "AC"}, method=method, parameters=needed(method)).table()
    alone = exact({"B": ["PD"] * 3}, method=method, parameters=needed(method)).table()
    np.testing.assert_allclose(analysis.table().loc[[0, 2], ESTIMATES], others[ESTIMATES], atol=5e-4)
    np.testing.assert_allclose(analysis.table().loc[[1], ESTIMATES], alone[ESTIMATES], atol=5e-4)
    borrows = method not in ("independent", "binomial-test")  # which analyse every basket alone
    assert warned(analysis, 'Basket "B" has no evaluable patient', "analysed alone") == borrows
    assert warned(analysis, "No evaluable assessment for 3 patients (3 in B)")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["trajectory", "orr-only", "occupancy", "ordinal"])
def test_renaming_baskets_and_shuffling_rows_changes_no_group(method):
    def groups(scans, names):
        trial = read_trial(scans.assign(basket=scans["basket"].map(names)))
        clusters = dict(
            zip(trial.baskets, group_baskets(trial, Settings(method=method)).clusters, strict=True)
        )
        return [
            [clusters[first] == clusters[second] for first in names.values()] for second in names.values()
        ]

    for seed in range(12):
        rng, baskets = (
            np.random.default_rng(seed),
            random_baskets(seed, sizes=(2, 5)),
        )  # small, so that ties abound
        rows = [
            (name, f"P{i}", visit, state)
            for name, patients in baskets.items()
            for i, text in enumerate(patients)
            for visit, state in enumerate(text.split(), start=1)
        ]
        scans = pd.DataFrame(rows, columns=["basket", "patient", "visit", "response"])
        renamed = dict(zip(baskets, rng.permutation(list("VWXYZ")).tolist(), strict=True))
        assert groups(scans.sample(frac=1, random_state=seed), renamed) == groups(
            scans, {n: n for n in baskets}
        )


@pytest.mark.parametrize(("rule", "responders"), [("keep", 3), ("drop", 2)])
def test_responses_after_pd_bring_a_warning_with_both_counts(rule, responders):
    analysis = exact({"A": ["PD PR", "PR"], "B": ["PR PD PD"]}, after_pd=rule)
    assert analysis.table()["responders"].sum() == responders
    assert warned(analysis, "gives 3 responders", "gives 2 (A 2 against 1)")


def test_scans_after_pd_that_change_no_count_bring_no_warning():
    assert exact({"A": ["PD SD", "PR PD PR"]}).warnings == ()


def test_a_filled_in_pd_row_brings_a_warning_and_the_observed_last_state():
    analysis = exact({"A": ["SD PD", "PD"]})
    assert warned(analysis, "Nobody is assessed after PD, so")
    assert analysis.baskets[0].observed_last_state == (0, 0, 0, 1)
    assert analysis.baskets[0].final_state[0] == pytest.approx(1 / 16)
    assert warned(exact({"A": ["SD PD"], "B": ["PD PD"]}), "after PD in A, so")
    assert exact({"A": ["SD PD", "PD"]}, empty_rows="stay").warnings == ()
    assert exact({"A": ["SD PD", "PD"]}, method="exnex").warnings == ()


def test_a_trial_without_transitions_says_what_it_is_grouped_on():
    assert warned(exact(EDGES["single scans"]), "no transitions")


@pytest.mark.parametrize(
    ("p0", "settings", "expected"),
    [
        (0.24, {}, True),
        (0.76, {"method": "exnex"}, True),
        ({"A": 0.5, "B": 0.1}, {}, True),
        (0.25, {}, False),
        (0.75, {}, False),
        (0.1, {"prior": "centred"}, False),
        (0.1, {"method": "berry"}, False),
        (0.1, {"method": "independent"}, False),
    ],
)
def test_the_papers_prior_brings_a_warning_where_p0_is_far_from_a_half(p0, settings, expected):
    assert warned(exact(EDGES["two baskets"], p0, **settings), "--prior centred") == expected


def test_confirming_disease_control_is_said_to_change_nothing():
    analysis = analyze(trial_of({"A": MIXED}, 42), 0.3, method="independent", endpoint="dcr", confirm=28)
    assert warned(analysis, "Confirmation does not change disease control")


def test_ne_as_a_state_gives_six_features():
    analysis = exact(random_baskets(1, ne=0.2), ne="state")
    assert len(analysis.groups.features) == 6
    assert np.shape(analysis.baskets[0].transition_counts) == (5, 5)


def test_p0_and_the_cutoff_can_differ_between_baskets():
    trial = counts_trial([6, 6, 6], [12, 12, 12])
    table = analyze(
        trial, {"B1": 0.2, "B2": 0.5, "B3": 0.5}, method="independent", cutoff={"B3": 0.4}
    ).table()
    assert table["prob_above_p0"].tolist()[1:] == pytest.approx([0.5, 0.5])
    assert table["cutoff"].tolist() == [0.95, 0.95, 0.4]
    assert table["active"].tolist() == [True, False, True]


def test_a_probability_equal_to_the_cutoff_is_not_active():
    basket = analyze(counts_trial([1], [1]), 0.5, method="independent", cutoff=0.75).baskets[0]
    assert (basket.prob_above_p0, basket.active) == (0.75, False)


@pytest.mark.parametrize("method", ["trajectory", "ordinal", "occupancy"])
def test_groups_set_by_hand_are_used_and_declared(method):
    analysis = exact(EDGES["a basket of one patient"], method=method, groups={"A": 7, "B": -2, "C": 7})
    assert analysis.groups.clusters == (1, 2, 1)
    assert analysis.silhouette is None
    assert warned(analysis, "set by hand")
    pair = fit_counts("one-cluster", [2, 1], [5, 4], 0.3).summary.mean[0]
    np.testing.assert_allclose(analysis.table().loc[[0, 2], "mean"], pair, atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"p0": None}, 'Basket "A" has no null response rate'),
        ({"p0": 15}, "p0 is 15"),
        ({"p0": {"A": 0.2, "Z": 0.2}}, 'names the basket "Z"'),
        ({"groups": {"A": 1}}, 'leave out the basket "B"'),
        ({"groups": {"A": 1, "B": 1}, "method": "exnex"}, "uses no clusters"),
        ({"method": "oracle"}, 'no method "oracle"'),
        ({"method": "berry", "parameters": {"target": [0.1, 0.2, 0.3]}}, "3 values for 2 baskets"),
        ({"levl": 0.8}, 'Did you mean "level"'),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        exact(EDGES["two baskets"], **settings)
