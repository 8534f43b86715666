"""The simulator against an independent implementation's 20,000 replicates of both reference studies."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from basket_core.simulation.replication import replicate
from basket_core.simulation.simulate import simulate
from basket_core.simulation.study_file import read_study
from tests.synthetic import REFERENCE, assert_shares_agree

REPLICATES, THEIRS = 2500, 20_000
# A difference of two independent estimates is as noisy as one estimate from this many replicates.
pytestmark = pytest.mark.slow
COMBINED = 1 / (1 / REPLICATES + 1 / THEIRS)
CLUSTERING = pd.read_csv(REFERENCE / "expected_clustering.csv").query("method != 'ceiling'")
REJECTION = pd.read_csv(REFERENCE / "expected_rejection.csv")


@cache
def simulated(name):
    study = read_study(REFERENCE / f"{name}.toml")
    methods = [*study.methods, "oracle", "occupancy", "ordinal"]
    result = simulate(study, methods=methods, replicates=REPLICATES, workers=1)
    return {(row.scenario, row.method): row for row in result.results}


def cases(table):
    return [pytest.param(*key, rows, id="-".join(key)) for key, rows in table.groupby(["study", "method"])]


@pytest.mark.parametrize(("study", "method", "expected"), cases(CLUSTERING))
def test_cluster_counts_and_recovery_match_within_monte_carlo_error(study, method, expected):
    for scenario, *percent in expected.drop(columns=["study", "method"]).itertuples(index=False):
        row = simulated(study)[scenario, method]
        assert_shares_agree([*row.clusters, row.recovery], np.array(percent) / 100, COMBINED, rounding=0.0005)


@pytest.mark.parametrize(("study", "method", "expected"), cases(REJECTION))
def test_rejection_rates_and_means_match_within_monte_carlo_error(study, method, expected):
    for scenario, baskets in expected.groupby("scenario"):
        row = simulated(study)[scenario, method]
        assert_shares_agree(row.reject, baskets["reject_pct"] / 100, COMBINED, rounding=0.0005)
        assert_shares_agree(row.fwer, baskets["fwer_pct"].iloc[0] / 100, COMBINED, rounding=0.0005)
        allowed = 4 * np.array(row.mean_se) * np.sqrt(REPLICATES / COMBINED) + 0.00005
        assert (np.abs(row.mean - baskets["posterior_mean"].to_numpy()) <= allowed).all(), scenario


def test_the_replication_puts_the_published_figures_beside_ours_and_the_oracle():
    result = replicate(replicates=60, workers=1)
    ours = {(row.scenario, row.method): row for row in result.results}
    table = result.table()
    published = pd.read_csv(REFERENCE / "published_rejection.csv")
    published["basket"] = "Basket " + published["basket"].astype(str)
    both = table.merge(published, on=["scenario", "method", "basket"], validate="1:1")
    assert len(both) == len(published) == len(table)
    np.testing.assert_allclose(both["published"] * 100, both["reject_pct"])
    proposed = table.query("scenario == 'S2 n=20' and method == 'trajectory'")
    assert tuple(proposed["reproduced"]) == ours["S2 n=20", "trajectory"].reject
    assert tuple(proposed["oracle"]) == ours["S2 n=20", "oracle"].reject
    assert table.query("method != 'trajectory'")["oracle"].isna().all()

    recovery = result.clustering_table().set_index(["scenario", "method", "source"])["recovery"].to_dict()
    assert recovery["S2 n=20", "trajectory", "published"] == pytest.approx(0.9289)
    assert recovery["S2 n=20", "trajectory", "reproduced"] == ours["S2 n=20", "trajectory"].recovery
    assert recovery["S2 n=20", "trajectory", "oracle"] == ours["S2 n=20", "oracle"].recovery
