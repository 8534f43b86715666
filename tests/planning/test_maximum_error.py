"""The maximum type I error over the wider scenarios, against plain simulation and sums over all outcomes."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

import basket_core as bc
from basket_core.planning.maximum_error import REPORTED_STREAM, MaximumError
from basket_core.planning.wider_scenarios import SHAPES, Baskets
from basket_core.report.commands import calibrate_command, design_command, size_command
from basket_core.report.items import tables_in
from basket_core.report.kinds import sections_of
from basket_core.simulation.presets import two_rate_study
from tests.synthetic import fit_counts

PD = (0, 0, 0, 1)
OTHER_SHAPES = {
    "more SD": {
        "initial": (0.01, 0.08, 0.65, 0.26),
        "transitions": ((0.90, 0, 0, 0.10), (0.06, 0.78, 0, 0.16), (0.005, 0.04, 0.755, 0.20), PD),
    },
    "lesions": {
        "initial": (0.010, 0.100, 0.783, 0.107),
        "transitions": ((0.983, 0, 0, 0.017), (0.030, 0.876, 0.032, 0.062), (0.003, 0.081, 0.785, 0.131), PD),
    },
}


def plainly(study, p0, p1, null=0, **changes):
    """Every wider scenario of three baskets or fewer, written out as a study and simulated with another seed."""
    size, profiles, rows = len(p0), dict(OTHER_SHAPES), set()
    others = [j for j in range(size) if j != null]
    for shape, c, rest, chosen in product(
        (None, "more SD", "lesions"), (0.5, 1, 1.5, 2), (1, 0.5), [*([j] for j in others), others]
    ):
        row = []
        for j in range(size):
            rate = p0[j] if j == null else p0[j] + c * (p1[j] - p0[j]) if j in chosen else rest * p0[j]
            like = shape if j == null or shape == "lesions" else None
            profiles[name := f"{like} {rate:.4f}"] = {"orr": min(rate, 0.95), "like": like}
            row.append(name)
        rows.add(tuple(row))
    scenarios = [study.scenarios[0].replace(name=str(row), profiles=row) for row in sorted(rows)]
    return bc.simulate(study, profiles=profiles, scenarios=scenarios, timing=None, seed=99, **changes).results


def test_five_like_baskets_have_every_scenario_once():
    study = two_rate_study(5, 20, 0.2, 0.6)
    baskets = Baskets(study, study.scenarios[0], [0.6] * 5, [0] * 5)
    found = [(one.shape, *baskets.rates(one)) for one in baskets.scenarios(0, list(SHAPES), False)]
    expected = {
        (shape, 0.2, *[rate] * k, *[rest] * (4 - k))
        for shape, rate, k, rest in product(SHAPES, (0.4, 0.6, 0.8, 0.95), (1, 2, 3, 4), (0.2, 0.1))
    }
    assert (len(found), set(found)) == (84, expected)


def two_basket_error(rule, cutoff, p0, other):
    """Of `one-cluster`, summed over both baskets' counts. A basket that stops is absent."""
    n1, r1, n = rule

    def endings(rate):
        first = stats.binom.pmf(np.arange(n1 + 1), n1, rate)
        passed = np.convolve(
            first * (np.arange(n1 + 1) > r1), stats.binom.pmf(np.arange(n - n1 + 1), n - n1, rate)
        )
        return np.append(first[: r1 + 1].sum(), passed[1:])

    y = np.array(list(product(range(1, n + 1), range(n + 1))))
    prob = fit_counts("one-cluster", y, n * (y > 0), p0, prior="centred", level=None).summary.prob[:, 0]
    return (endings(p0)[y[:, 0]] * endings(other)[y[:, 1]]) @ (prob > cutoff)


def test_weighted_trials_are_unbiased_and_their_standard_error_is_their_spread():
    study = two_rate_study(
        2, 25, 0.15, 0.35, methods=["one-cluster"], interims=[{"n": 10, "stop_at_most": 1}]
    )
    baskets = Baskets(study, study.scenarios[0], [0.35] * 2, [0, 0])
    maximum = MaximumError("one-cluster", [baskets], "basket")
    maximum.highest = [one for one in baskets.scenarios(0, ["own"], False) if one.multiple == 1.5]
    errors = [
        maximum.estimates(study.replace(seed=seed), 4000, REPORTED_STREAM, None)[0].error_at(0.9)
        for seed in range(40)
    ]
    values, se = np.array([one.value for one in errors]), np.mean([one.se for one in errors])
    assert values.mean() == pytest.approx(
        two_basket_error((10, 1, 25), 0.9, 0.15, 0.45), abs=3 * se / 40**0.5
    )
    assert 0.6 < values.std() / se < 1.3
    assert se < np.sqrt(values.mean() * (1 - values.mean()) / 4000)


@pytest.mark.slow
@pytest.mark.parametrize("non_binding", [False, True])
def test_a_design_of_two_baskets_holds_its_maximum_by_exact_sums_where_release_1_1s_does_not(non_binding):
    question = {"baskets": 2, "p0": 0.15, "p1": 0.35, "alpha": 0.05, "power": 0.8, "methods": ["one-cluster"]}

    def exactly(design):
        (n1, n), (r1, _) = design.baskets[0].looks, design.baskets[0].stop_at_most
        rules = [(n1, r1, n), (n1, -1, n)][: 1 + non_binding]
        rates = 0.25, 0.35, 0.45, 0.55
        return max(two_basket_error(rule, design.cutoff, 0.15, rate) for rule in rules for rate in rates)

    result = bc.find_designs(**question, worst_alpha=0.07, non_binding=non_binding)
    design = result.design("one-cluster")
    assert design.meets
    assert design.worst_error == pytest.approx(exactly(design), abs=3 * design.worst_error_se)
    assert exactly(design) <= 0.07
    assert design.worst_scenario.startswith("Basket 1 at p0; 1 other at")
    assert ("--non-binding" in design_command(result), design.study.non_binding) == (non_binding, non_binding)
    if not non_binding:
        released = bc.find_designs(**question, worst_alpha=0.07, stress=False)
        assert exactly(released.design("one-cluster")) > 0.08
        assert "--no-stress" in design_command(released)


@pytest.mark.slow
def test_each_unlike_baskets_maximum_is_that_of_plain_simulation_in_every_scenario():
    p0, p1 = [0.05, 0.15, 0.25], [0.3, 0.4, 0.5]
    baskets = [{"name": f"B{j}", "p0": p0[j], "p1": p1[j]} for j in range(3)]
    design = bc.find_designs(baskets=baskets, alpha=0.05, power=0.8, worst_alpha=0.08).design("trajectory")
    assert design.meets
    for j, basket in enumerate(design.baskets):
        row = max(plainly(design.study, p0, p1, j, replicates=20_000), key=lambda row: row.reject[j])
        se = np.hypot(row.reject_se[j], basket.worst_error_se)
        assert basket.worst_error == pytest.approx(row.reject[j], abs=3 * se)


@pytest.fixture(scope="module")
def small():
    return two_rate_study(3, 16, 0.15, 0.4, methods=["trajectory", "independent"], replicates=3000)


@pytest.mark.slow
@pytest.mark.parametrize("keys", [{}, {"per_basket": True}, {"control": "fwer"}], ids=str)
def test_a_calibrated_cutoff_holds_the_worst_alpha_in_the_wider_scenarios(small, keys):
    limit = 0.12 if "control" in keys else 0.06
    goal = {"alpha": limit - 0.01, "worst_alpha": limit, **keys}
    result, released = bc.calibrate(small, **goal), bc.calibrate(small, **goal, stress=False)
    assert np.all(np.greater(result.cutoffs["trajectory"], released.cutoffs["trajectory"]))
    assert result.cutoffs["independent"] == released.cutoffs["independent"]
    rows = plainly(result.calibrated_study(), [0.15] * 3, [0.4] * 3, methods=["trajectory"])
    highest = max(row.fwer if "control" in keys else row.reject[0] for row in rows)
    se = np.sqrt(limit * (1 - limit) / 3000)
    assert limit - 4 * se < highest < limit + 3 * se
    assert "at p0" in result.achieved["trajectory"].worst_error_scenario
    assert ["--no-stress" in calibrate_command(one.goal) for one in (result, released)] == [False, True]


@pytest.mark.slow
def test_a_size_holds_the_worst_alpha_in_the_wider_scenarios(small):
    goal = {"worst_alpha": 0.06, "smallest": 16, "largest": 40, "step": 3, "methods": ["one-cluster"]}
    result, released = (bc.sample_size(small, 0.8, 0.05, **goal, stress=stress) for stress in (True, False))
    assert result.sizes["one-cluster"] >= released.sizes["one-cluster"]
    assert result.cutoffs["one-cluster"] > released.cutoffs["one-cluster"]
    rows = plainly(result.sized_study("one-cluster"), [0.15] * 3, [0.4] * 3)
    assert max(row.reject[0] for row in rows) < 0.06 + 3 * rows[0].reject_se[0]
    assert "--no-stress" in size_command(released.goal, released.power_goal)


def test_a_calibration_says_where_fresh_replicates_lie_above_alpha(small):
    results = [
        bc.calibrate(small, 0.1, methods=["trajectory"], replicates=500, seed=seed) for seed in range(6)
    ]
    over = [result.achieved["trajectory"].error > 0.1 for result in results]
    assert [
        "is above 10% for Trajectory" in next(tables_in(sections_of(one))).note for one in results
    ] == over
    assert any(over)
