import numpy as np
import pytest

from basket_core.analysis.analyze import analyze
from basket_core.analysis.settings import Settings, with_method
from basket_core.errors import InputError
from basket_core.methods import METHODS, find_method
from tests.synthetic import counts_trial, fit_counts, needed, random_baskets, trial_of

ON_COUNTS = [name for name, method in METHODS.items() if not method.needs_scans]


@pytest.mark.parametrize("method", ON_COUNTS)
def test_scans_and_their_table_of_counts_give_the_same_result(method):
    scans = analyze(
        trial_of(random_baskets(2, baskets=4)), 0.3, method=method, parameters=needed(method), engine="exact"
    ).table()
    counts = analyze(
        counts_trial(scans["responders"], scans["n"]),
        0.3,
        method=method,
        parameters=needed(method),
        engine="exact",
    )
    assert counts.table().equals(scans)
    assert counts.baskets[0].transition_counts is None


@pytest.mark.parametrize("method", ON_COUNTS)
def test_a_batch_gives_each_trial_its_own_result_in_any_order_of_baskets(method):
    rng = np.random.default_rng(0)
    n, p0, order = rng.integers(1, 20, (6, 4)), np.array([0.2, 0.3, 0.15, 0.4]), [2, 0, 3, 1]
    n[:, 0] = 20  # the largest basket sets the exact engine's grid, so every fit here has the same one
    y = rng.binomial(n, 0.35)
    batch = fit_counts(method, y, n, p0).summary
    for r in range(len(n)):
        one = fit_counts(method, y[r, order], n[r, order], p0[order]).summary
        # bma and mem find their limits on a grid that is sized for the whole batch.
        exact = 1e-5 if method == "cbhm" else 1e-9  # in a batch it interpolates over σ
        for column, tolerance in {"mean": exact, "prob": exact, "lower": 2e-4, "upper": 2e-4}.items():
            np.testing.assert_allclose(
                getattr(one, column)[0], getattr(batch, column)[r, order], rtol=0, atol=tolerance
            )


@pytest.mark.parametrize(("method", "limit"), [("occupancy", 10), ("ordinal", 14), ("mem", 6), ("bma", 10)])
def test_a_method_works_at_its_limit_of_baskets_and_names_another_beyond_it(method, limit):
    poor, good = (
        ["SD PD", "PD", "PD", "SD SD PD", "PR PD"] * 4,
        ["PR CR CR", "SD PR PR", "PR PR", "CR", "SD PD"] * 4,
    )
    baskets = {f"B{j}": good if j % 2 else poor for j in range(limit)}
    analysis = analyze(trial_of(baskets), 0.4, method=method, parameters=needed(method), engine="exact")
    assert analysis.table()["active"].tolist() == [False, True] * (limit // 2)
    assert analysis.groups is None or analysis.groups.clusters == (1, 2) * (limit // 2)

    crowded = trial_of(baskets | {"C": poor})
    with pytest.raises(InputError, match=f"at most {limit} baskets") as refusal:
        analyze(crowded, 0.4, method=method)
    names = {one.label: name for name, one in METHODS.items()}
    for label in str(refusal.value).split("such as ")[1].rstrip(".").split(" or "):
        other = names[label]
        assert len(analyze(crowded, 0.4, method=other, engine="exact").baskets) == limit + 1


@pytest.mark.parametrize("method", ["occupancy", "ordinal"])
def test_rules_that_need_ordered_states_refuse_ne_as_a_state(method):
    with pytest.raises(InputError, match="needs ordered states"):
        analyze(trial_of(random_baskets(0)), 0.3, method=method, ne="state")


@pytest.mark.parametrize("method", ["trajectory", "occupancy", "ordinal"])
def test_rules_that_need_scans_refuse_a_table_of_counts(method):
    with pytest.raises(InputError, match="needs each patient's tumour assessments"):
        analyze(counts_trial([1], [5]), 0.3, method=method)


def test_a_misspelt_method_or_parameter_is_answered_with_the_right_ones():
    with pytest.raises(InputError, match='Did you mean "fujikawa"'):
        find_method("Fujikava")
    with pytest.raises(
        InputError, match=r'power prior method has no parameter "c"\. Its parameters are: a, b, prior'
    ):
        METHODS["cpp"].configured({"c": 1})
    with pytest.raises(InputError, match="b is 0"):
        METHODS["cpp"].configured({"b": 0})


def test_changing_the_method_keeps_only_parameters_that_mean_the_same():
    exnex = Settings(method="exnex", parameters={"mu_sd": 2, "w": 0.3})
    assert with_method(exnex, "trajectory").parameters == {"mu_sd": 2}
    assert with_method(exnex, "exnex-hn").parameters == {}
    assert with_method(Settings(method="cpp", parameters={"a": 2}), "local-pp").parameters == {}


@pytest.mark.parametrize("method", METHODS)
def test_the_settings_in_a_result_give_that_result_again(method):
    trial = trial_of(random_baskets(3, baskets=3))
    first = analyze(trial, 0.3, method=method, parameters=needed(method), engine="exact")
    assert analyze(trial, **dict(first.settings)) == first


def test_the_binomial_test_reports_a_p_value_and_no_probability():
    basket = analyze(counts_trial([3], [3]), 0.2, method="binomial-test").baskets[0]
    assert basket.prob_above_p0 is None
    assert basket.p_value == pytest.approx(0.2**3)


def test_a_row_of_weights_holds_what_that_basket_borrows():
    # Equal rates give s = 1, so the weights are the caps n_i / n_j.
    weights = analyze(counts_trial([2, 8], [10, 40]), 0.2, method="local-pp").weights
    np.testing.assert_allclose(weights, [[1, 0.25], [1, 1]])
