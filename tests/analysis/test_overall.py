"""All baskets together."""

import itertools
import json
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats
from typer.testing import CliRunner

import basket_core as bc
from basket_core.cli.main import app
from basket_core.figures.forest import forest
from basket_core.report.sections.overall import overall_tables
from tests.synthetic import assert_shares_agree, counts_trial

TESTS = Path(__file__).parents[1]
CHECKS = json.loads((TESTS / "reference" / "protocols.json").read_text())["overall"]
Y, N = CHECKS[0]["y"], CHECKS[0]["n"]


def analysed(y=Y, n=N, p0=0.15, method="independent", **settings):
    return bc.analyze(counts_trial(y, n), p0=p0, method=method, engine="exact", **settings)


@pytest.mark.parametrize("case", CHECKS)
def test_the_figures_match_the_reference(case):
    found = json.loads(analysed(case["y"], case["n"], case["p0"]).to_json())["overall"]
    assert (found["n"], found["responders"]) == (sum(case["n"]), sum(case["y"]))
    for key in "rate", "lower", "upper", "p_value", "pearson":
        assert found[key] == pytest.approx(case[key], abs=1e-6)
    assert found["new_type"] == pytest.approx(case["new_type"], abs=2e-5)


def test_the_permutation_p_value_is_that_of_every_deal():
    y, n = np.array([4, 0, 2]), np.array([6, 7, 5])
    deals = np.array([one for one in itertools.product(*map(range, n + 1)) if sum(one) == y.sum()])
    statistics = np.array([stats.chi2_contingency([one, n - one]).statistic for one in deals])
    found = analysed(y, n).overall
    assert found.pearson == pytest.approx(stats.chi2_contingency([y, n - y]).statistic)
    exact = stats.multivariate_hypergeom.pmf(deals, n, y.sum()) @ (statistics >= found.pearson - 1e-9)
    assert_shares_agree(found.heterogeneity_p_value, exact, found.permutations)


def test_the_permutation_p_value_is_never_zero_and_follows_the_seed_alone():
    assert analysed([30, 0, 0], [30] * 3).overall.heterogeneity_p_value == 1 / 10_000
    first, turned, other = (
        one.overall.heterogeneity_p_value
        for one in (analysed(), analysed(Y[::-1], N[::-1]), analysed(seed=2))
    )
    assert first == turned != other


@pytest.mark.parametrize("y", [[0, 0, 0], [5, 6, 7]])
def test_baskets_in_which_nobody_or_everybody_responds_do_not_differ(y):
    found = analysed(y, [5, 6, 7]).overall
    assert (found.pearson, found.heterogeneity_p_value) == (0, 1)
    assert found.p_value == pytest.approx(0.15 ** sum(y))


def test_the_new_type_takes_the_parameters_of_berry_only_where_that_is_the_method():
    parameters = {"target": 0.3, "tau_scale": 0.5, "mu_mean": -0.5, "mu_sd": 1.5}
    found = analysed(method="berry", parameters=parameters).overall.new_type
    # Plain sums over an even grid of (μ, τ), with Gauss–Hermite nodes for each basket.
    mu, tau = np.meshgrid(np.arange(-5, 2, 0.02) + special.logit(0.3), np.arange(0.01, 3, 0.02))
    nodes, weights = special.roots_hermitenorm(60)
    rates, weights = special.expit(mu[..., None] + tau[..., None] * nodes), weights / weights.sum()
    posterior = stats.norm.pdf(mu, special.logit(0.3) - 0.5, 1.5) * stats.norm.pdf(tau, 0, 0.5)
    for y, n in zip(Y, N, strict=True):
        posterior *= (rates**y * (1 - rates) ** (n - y)) @ weights
    posterior /= posterior.sum()
    below = [
        (posterior * special.ndtr((special.logit(x) - mu) / tau)).sum()
        for x in (found.lower, found.upper, 0.15)
    ]
    assert below == pytest.approx([0.05, 0.95, 1 - found.prob_above_p0], abs=1e-4)
    assert found.mean == pytest.approx((posterior * (rates @ weights)).sum(), abs=1e-4)
    assert analysed(method="exnex-hn", parameters={"tau_scale": 0.5}).overall == analysed().overall


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"y": [1, 5], "n": [9, 9]}, "at least 3 baskets"),
        ({"p0_by_basket": {"B1": 0.3}}, "no p-value, since the baskets' p0 differ"),
        ({"method": "berry", "parameters": {"target": [0.3] * 5 + [0.4]}}, "target response rates differ"),
        ({"y": [9000] * 6, "n": [100_000] * 6}, "cannot resolve"),
    ],
)
def test_a_missing_figure_has_its_reason(settings, words):
    analysis = analysed(**settings)
    assert analysis.overall.new_type is None
    assert words in overall_tables(analysis)[0].note
    assert "New tumour type" not in str(forest(analysis).layout.yaxis.ticktext)


def test_a_single_basket_shows_nothing_twice():
    analysis = analysed([3], [10])
    assert (analysis.overall.rate, analysis.overall.pearson, overall_tables(analysis)) == (0.3, None, [])


def test_a_stopped_basket_counts_and_makes_the_figures_descriptive():
    plain, stopped = analysed(), analysed(stopped={"B2": "futility"})
    assert stopped.overall == plain.overall
    assert ["descriptive" in table.note for one in (plain, stopped) for table in overall_tables(one)] == [
        0,
        0,
        1,
        1,
    ]


def test_the_terminal_and_every_report_show_them(tmp_path):
    rows = "".join(f"B{j},{n},{y}\n" for j, (y, n) in enumerate(zip(Y, N, strict=True)))
    (tmp_path / "t.csv").write_text(f"basket,n,responders\n{rows}")
    outputs = [part for ending in ("html", "xlsx") for part in ("--out", str(tmp_path / f"r.{ending}"))]
    done = CliRunner().invoke(
        app, ["analyze", str(tmp_path / "t.csv"), "--p0", "0.15", "--method", "independent", *outputs]
    )
    html = (tmp_path / "r.html").read_text()
    for text in done.stdout, html:
        assert all(part in text for part in ("New tumour type", "21.4%", "63.8%", "0.5609", "16.73"))
    assert "9,999 random permutations" in html
    assert b"All baskets together" in zipfile.ZipFile(tmp_path / "r.xlsx").read("xl/workbook.xml")


def test_a_result_of_an_earlier_release_has_none():
    for path in (TESTS / "release" / "1.1.0" / "saved").glob("analysis*.json"):
        result = bc.read_result(path)
        assert (result.overall, overall_tables(result)) == (None, [])
