"""What must not change an analysis, on small trials in which ties abound."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from basket_core.analysis.analyze import analyze, group_baskets
from basket_core.analysis.robustness import resample
from basket_core.analysis.settings import Settings
from basket_core.clustering.rule import together
from basket_core.methods import METHODS
from basket_core.trials.trial import STATES
from tests.synthetic import counts_trial, fit_counts, random_baskets, trial_of

GROUPING = [name for name, method in METHODS.items() if method.chooses_groups]
PATIENT = st.lists(st.sampled_from(STATES[:4]), min_size=1, max_size=4).map(" ".join)
BASKETS = st.lists(st.lists(PATIENT, min_size=1, max_size=5), min_size=3, max_size=6)


def named(baskets):
    return trial_of({f"B{j}": patients for j, patients in enumerate(baskets)})


def pairs(baskets, method, **settings):
    return together(np.array(group_baskets(named(baskets), Settings(method=method, **settings)).clusters))


@pytest.mark.slow
@pytest.mark.parametrize("method", GROUPING)
@given(baskets=BASKETS, random=st.randoms())
def test_the_order_of_patients_changes_no_group(method, baskets, random):
    shuffled = [random.sample(patients, len(patients)) for patients in baskets]
    assert (pairs(shuffled, method) == pairs(baskets, method)).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", GROUPING)
@given(baskets=BASKETS)
def test_skipped_ne_scans_and_dropped_scans_after_pd_change_no_group(method, baskets):
    padded = [["NE " + patient.replace("PD", "PD CR") for patient in patients] for patients in baskets]
    assert (pairs(padded, method, after_pd="drop") == pairs(baskets, method, after_pd="drop")).all()


@pytest.mark.parametrize(
    "method", ["one-cluster", "exnex", "independent", "fujikawa", "cpp", "bma", "mem", "pooled"]
)
@given(y=st.lists(st.integers(0, 12), min_size=3, max_size=3))
def test_swapping_response_and_failure_mirrors_a_symmetric_model(method, y):
    first = fit_counts(method, y, 12, 0.3).summary
    mirrored = fit_counts(method, 12 - np.array(y), 12, 0.7).summary
    np.testing.assert_allclose([first.mean, first.prob], [1 - mirrored.mean, 1 - mirrored.prob], atol=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_the_baskets_silhouette_widths_average_to_the_rules_own(seed):
    baskets = random_baskets(seed, baskets=6) | {"Z": ["NE"]}
    groups = group_baskets(trial_of(baskets), Settings())
    *widths, alone = groups.silhouette_widths()
    assert alone is None and groups.silhouette > 0.25
    assert np.mean(widths) == pytest.approx(groups.silhouette)


def test_one_cluster_has_no_silhouette_widths():
    analysis = analyze(counts_trial([3, 3, 3], [9, 9, 9]), 0.3, method="orr-only", engine="exact")
    assert analysis.groups.silhouette_widths() == [None] * 3


def test_the_adjusted_rand_index_is_its_mean_over_the_partitions_that_can_occur():
    found = resample(counts_trial([0, 0, 1], [1, 1, 1]), Settings(p0=0.3, method="orr-only"))
    assert found.adjusted_rand == 1
    # Only the middle basket varies. It joins the first, or else the last, for an index of −0.5.
    found = resample(counts_trial([0, 1, 1], [1, 3, 1]), Settings(p0=0.3, method="orr-only"))
    with_first, with_last = found.together[0][1], found.together[1][2]
    assert with_first + with_last == pytest.approx(1) and 0.1 < with_last < 0.5
    assert found.adjusted_rand == pytest.approx(with_first - 0.5 * with_last)
