from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from basket_core.analysis.analyze import analyze
from basket_core.analysis.robustness import permute, resample, sensitivity, with_robustness
from basket_core.analysis.settings import Settings
from basket_core.methods import METHODS
from tests import plain_chain
from tests.synthetic import assert_shares_agree, counts_trial, needed, random_baskets, trial_of

POOR, GOOD = ["SD PD", "PD", "PD", "SD SD"] * 8, ["PR CR", "SD PR", "CR", "PR PR"] * 8


def as_scans(responders, n):
    return trial_of({f"B{j + 1}": ["PR"] * y + ["PD"] * (n[j] - y) for j, y in enumerate(responders)})


@pytest.mark.parametrize("build", [counts_trial, as_scans])
def test_resampled_decisions_agree_as_often_as_the_binomial_says(build):
    # Alone and at p0 = 0.2, a basket of 20 is active from seven responders.
    found = resample(build([8, 5, 0], [20, 20, 20]), Settings(p0=0.2, method="independent"))
    assert_shares_agree(
        found.same_decision, [stats.binom.sf(6, 20, 0.4), stats.binom.cdf(6, 20, 0.25), 1], found.draws
    )
    assert found.together is found.same_partition is None


@pytest.mark.parametrize("build", [counts_trial, as_scans])
def test_resampled_pairs_stay_together_as_often_as_the_binomial_says(build):
    # The ends never move, and the middle basket joins the nearer one.
    found = resample(build([0, 1, 5], [5, 5, 5]), Settings(p0=0.2, method="orr-only"))
    low = stats.binom.cdf(2, 5, 0.2)
    assert_shares_agree(found.together[0], [1, low, 0], found.draws)
    assert_shares_agree(found.same_partition, low, found.draws)


@pytest.mark.parametrize("build", [counts_trial, as_scans])
def test_permuting_two_equal_baskets_by_rate_is_fishers_exact_test(build):
    found = permute(build([3, 8], [15, 15]), Settings(method="orr-only"))
    assert found.observed == pytest.approx(5 / 15)
    assert_shares_agree(found.p_value, stats.fisher_exact([[3, 12], [8, 7]]).pvalue, found.draws)
    assert sum(found.counts) == found.draws


def test_permuting_trajectories_matches_a_list_of_all_deals():
    patients = ["PR CR", "SD PR PR", "PR PD", "SD SD", "SD PD", "PD", "PD", "SD SD PD", "PR"]

    def distance(chosen):
        halves = [
            [text for i, text in enumerate(patients) if (i in chosen) == side] for side in (True, False)
        ]
        first, second = ([plain_chain.rate(half), *plain_chain.final_state(half)] for half in halves)
        return np.abs(np.subtract(first, second)).sum()

    deals = np.array([distance(chosen) for chosen in combinations(range(9), 4)])
    found = permute(trial_of({"A": patients[:4], "B": patients[4:], "C": ["NE"] * 3}), Settings())
    assert found.observed == pytest.approx(deals[0])
    assert_shares_agree(found.p_value, (deals >= deals[0] - 1e-9).mean(), found.draws)


def test_only_a_split_that_noise_would_give_brings_a_warning():
    noise = counts_trial([5, 5, 7, 7], [20] * 4)
    checked = with_robustness(noise, analyze(noise, 0.3, method="orr-only", engine="exact"))
    assert "could be due to chance" in checked.warnings[-1]
    assert with_robustness(noise, checked) == checked
    assert permute(noise, Settings(method="one-cluster")).warning is None
    clear = permute(trial_of({"A": POOR, "B": POOR, "C": GOOD}), Settings())
    assert (clear.warning, clear.p_value) == (None, 1 / (1 + clear.draws))


def test_one_basket_has_nothing_to_permute():
    assert permute(trial_of({"A": POOR, "B": ["NE"]}), Settings()) is None


def test_each_row_of_the_sensitivity_table_is_the_analysis_under_that_change():
    trial = trial_of(random_baskets(5, ne=0.15))
    base = analyze(trial, 0.45, engine="exact")
    runner_up = dict(zip(trial.baskets, base.groups.candidates[1].clusters, strict=True))
    changes = {
        "As analysed": {},
        "Prior: centred": {"prior": "centred"},
        "Prior: more borrowing (τ rate 0.25)": {"parameters": {"tau_rate": 0.25}},
        "Prior: less borrowing (τ rate 4)": {"parameters": {"tau_rate": 4}},
        "Empty rows: stay": {"empty_rows": "stay"},
        "NE scans: state": {"ne": "state"},
        "Scans after PD: drop": {"after_pd": "drop"},
        "Nearest other partition": {"groups": runner_up},
    }
    rows = list(sensitivity(trial, base.settings))
    assert [row.label for row in rows] == list(changes)
    for row in rows:
        table = analyze(trial, 0.45, engine="exact", **changes[row.label]).table()
        assert list(row.evidence) == pytest.approx(table["prob_above_p0"].tolist())
        assert list(row.clusters) == table["cluster"].tolist()
        assert list(row.changed) == (table["active"] != base.table()["active"]).tolist()
    assert any(any(row.changed) for row in rows)


def test_no_row_is_offered_for_another_partition_where_none_is_possible():
    rows = sensitivity(trial_of({"A": POOR, "B": ["NE"]}), Settings(p0=0.3))
    assert "Nearest other partition" not in [row.label for row in rows]


@pytest.mark.slow
def test_an_alternative_that_cannot_be_computed_is_left_out_of_the_table():
    # Centred on p0, this narrow prior all but rules the data out.
    parameters = {"mu_sd": 0.05, "tau_shape": 1000}
    settings = Settings(p0=0.001, method="one-cluster", parameters=parameters)
    labels = [row.label for row in sensitivity(counts_trial([500], [1000]), settings)]
    assert len(labels) == 3
    assert "Prior: centred" not in labels


@pytest.mark.parametrize("method", METHODS)
def test_every_method_can_be_checked_on_an_awkward_trial(method):
    trial = trial_of({"A": ["PR"], "B": ["NE"], "C": ["NE", "NE", "SD PD"], "D": ["PD PR", "CR", "SD"]})
    analysis = analyze(trial, 0.3, method=method, parameters=needed(method), engine="exact")
    checks = with_robustness(trial, analysis).robustness
    assert checks.sensitivity[0].evidence == pytest.approx([basket.evidence for basket in analysis.baskets])
    assert checks.resampling.same_decision[1] == 1
    assert 0 < checks.permutation.p_value <= 1


def test_pooling_is_worth_exactly_the_other_baskets_patients():
    analysis = analyze(counts_trial([2, 9, 0], [10, 25, 7]), 0.2, method="pooled")
    assert [basket.extra_patients for basket in analysis.baskets] == pytest.approx([32, 17, 35], abs=0.002)


def test_a_power_prior_is_worth_its_weighted_patients():
    analysis = analyze(counts_trial([2, 9, 0], [10, 25, 7]), 0.2, method="cpp")
    borrowed = (np.array(analysis.weights) - np.eye(3)) @ [10, 25, 7]
    assert [basket.extra_patients for basket in analysis.baskets] == pytest.approx(
        borrowed.tolist(), abs=0.002
    )


def test_a_basket_alone_in_its_cluster_gains_no_patients():
    analysis = analyze(counts_trial([5, 5, 19], [20, 20, 20]), 0.3, method="orr-only", engine="exact")
    assert analysis.baskets[0].extra_patients > 0.5
    assert analysis.baskets[2].extra_patients == 0
    assert analyze(counts_trial([5], [20]), 0.3, method="independent").baskets[0].extra_patients is None
