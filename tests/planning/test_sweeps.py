import numpy as np
import pytest

from basket_core.errors import InputError
from basket_core.planning.sweeps import sweep
from basket_core.simulation.presets import paper_study
from basket_core.simulation.simulate import simulate
from tests.simulation import binomial_sums
from tests.synthetic import assert_shares_agree, rate_study

STUDY = rate_study([0.2, 0.2], [0.2, 0.4], replicates=4000)


@pytest.mark.parametrize(
    ("vary", "values", "cases"),
    [
        ("size", [30, 10, 30], [(10, 0.4), (30, 0.4)]),
        ("rate", [0.1, 0.5], [(20, 0.1), (20, 0.5)]),
        ("ne-rate", [0, 0.25], [(20, 0.4), (20, 0.3)]),
    ],
)
def test_a_sweep_of_independent_follows_the_binomial(vary, values, cases):
    result = sweep(STUDY, vary, values, scenario="S2", basket=2)
    swept = result.table().query("basket == 'Basket 2'")
    assert swept["value"].tolist() == result.summary()["value"].tolist() == sorted(set(values))
    assert_shares_agree(swept["reject"], [binomial_sums.rejection(*case, 0.2, 0.95) for case in cases], 4000)
    assert [row.true_orr[0] for row in result.results] == pytest.approx([0.2, 0.2])


def test_a_basket_that_never_responds_can_be_swept_to_any_rate():
    never = {"initial": [0, 0, 0.5, 0.5], "transitions": [[0, 0, 0, 1]] * 4}
    result = sweep(rate_study([0], profiles={"0": never}, replicates=10), "rate", [0, 0.3])
    assert [row.true_orr[0] for row in result.results] == pytest.approx([0, 0.3])


def test_a_shorter_follow_up_lowers_the_rate_even_of_a_profile_given_by_its_rate():
    study = paper_study().replace(methods=["independent"], replicates=10)
    rates = [row.true_orr[0] for row in sweep(study, "follow-up", [1, 2, 10]).results]
    assert rates == pytest.approx([0.15, 0.15 + 0.97 * (0.35 * 0.25 + 0.5 * 0.05), 0.46727], abs=1e-5)
    short, full = sweep(rate_study([0.4], visits=[0.5, 0.5], replicates=10), "follow-up", [1, 2]).results
    assert short.true_orr[0] < 0.39
    assert full.true_orr[0] == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("vary", "method", "key"),
    [
        ("tau-rate", "exnex", "tau_rate"),
        ("tau-shape", "orr-only", "tau_shape"),
        ("tau-scale", "berry", "tau_scale"),
    ],
)
def test_a_sweep_of_a_prior_equals_the_study_with_that_option(vary, method, key):
    study = STUDY.replace(methods=[method, "independent"], options={method: {"mu_sd": 2}}, replicates=100)
    for value, rows in sweep(study, vary, [0.5, 2]).by_value():
        assert rows == simulate(study, options={method: {"mu_sd": 2, key: value}}).results[:2]


@pytest.mark.parametrize(
    ("vary", "values", "arguments", "message"),
    [
        ("colour", [1], {}, "Choose among: size"),
        ("size", [], {}, "1 to 50 values"),
        ("size", [2.5], {}, "whole number"),
        ("size", [np.inf], {}, "whole number"),
        ("rate", [0.3], {"basket": 3}, "baskets 1 to 2"),
        ("rate", [30], {}, "true rate must lie between 0 and 1, not 30"),
        ("follow-up", [4], {}, "at most 1 assessment"),
        ("tau-rate", [1], {}, "These do: Trajectory"),
    ],
)
def test_an_impossible_sweep_is_refused(vary, values, arguments, message):
    with pytest.raises(InputError, match=message):
        sweep(STUDY, vary, values, **arguments)
