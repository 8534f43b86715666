import pytest

from basket_core.errors import InputError
from basket_core.planning.calibration import calibrate
from basket_core.planning.sample_size import sample_size
from basket_core.planning.size_goal import at_size
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import simulate
from basket_core.simulation.simulator.rates import Remembered
from tests.simulation import binomial_sums
from tests.synthetic import rate_study

SCENARIOS = [0.15, 0.15, 0.15], [0.15, 0.35, 0.35]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("control", "nulls", "target", "looks"),
    [
        ("basket", 1, "each", []),
        ("fwer", 3, "each", []),
        ("basket", 1, "any", []),
        ("basket", 1, "each", [(12, 2)]),
    ],
)
def test_the_size_of_independent_equals_the_binomial_one(control, nulls, target, looks):
    sizes, powers, cutoffs = range(8, 51), {}, {}
    for n in sizes:
        cutoffs[n] = binomial_sums.smallest_cutoff(n, 0.15, 0.05, nulls, looks)
        each = binomial_sums.rejection(n, 0.35, 0.15, cutoffs[n], looks)
        powers[n] = each if target == "each" else 1 - (1 - each) ** 2
    first = min(n for n in sizes if powers[n] >= 0.8)
    stable = max(n for n in sizes if powers[n] < 0.8) + 1

    interims = [{"n": at, "stop_at_most": fewest - 1} for at, fewest in looks]
    study = rate_study(*SCENARIOS, p0=0.15, interims=interims)
    result = sample_size(study, 0.8, 0.05, control, target=target, smallest=8, largest=50)
    assert {point.n: point.power for point in result.curve["independent"]} == pytest.approx(powers)
    assert result.sizes == {"independent": first}
    assert result.stable_sizes == {"independent": stable}
    assert result.cutoffs == {"independent": cutoffs[first]}
    fresh = result.summary().iloc[0]
    assert fresh["power"] == pytest.approx(powers[first], abs=4 * fresh["power_se"])


@pytest.mark.slow
def test_the_staged_search_finds_the_size_that_full_simulations_of_every_size_find():
    study = rate_study([0.15, 0.15, 0.15], [0.4, 0.4, 0.4], p0=0.15, methods=["cpp"], replicates=3000)
    shares = []
    runner = Runner(progress=lambda share, _: shares.append(share))
    result = sample_size(study, 0.8, 0.05, smallest=5, largest=22, runner=runner)
    enough = {}
    for n in range(5, 23):
        calibrated = calibrate(at_size(study, n), 0.05).calibrated_study()
        enough[n] = simulate(calibrated).results[1].mean_power >= 0.8
    assert result.sizes["cpp"] == min(n for n in enough if enough[n])
    assert result.stable_sizes["cpp"] == max(n for n in enough if not enough[n]) + 1
    assert min(point.replicates for point in result.curve["cpp"]) < 3000
    assert result.patients_saved["cpp"] == 3 * (result.sizes["independent"] - result.sizes["cpp"]) > 0
    assert shares == pytest.approx(sorted(shares))
    assert shares[-1] == pytest.approx(1)


def test_unequal_baskets_grow_in_proportion_and_the_smallest_must_reach_the_power():
    study = rate_study([0.15, 0.15], [0.45, 0.45], n=[10, 20], p0=0.15, replicates=200)
    result = sample_size(study, 0.8, 0.05, smallest=10, largest=60, step=2)
    design, size = result.sized_study("independent"), result.sizes["independent"]
    assert design.scenarios[0].n == (size // 2, size)
    assert binomial_sums.rejection(size // 2, 0.45, 0.15, design.cutoffs["independent"]) >= 0.8


def test_a_power_out_of_reach_gives_no_size_and_says_so():
    result = sample_size(rate_study(*SCENARIOS, p0=0.15), 0.99, 0.05, largest=12)
    assert result.sizes == result.stable_sizes == result.cutoffs == {"independent": None}
    assert "does not reach 99% power with up to 12" in result.warnings[-1]
    assert result.summary()["size"].isna().all()
    assert result.table()["n"].tolist() == list(range(5, 13))
    with pytest.raises(InputError, match="no such size"):
        result.sized_study("independent")


def test_a_search_respects_a_predictive_look():
    study = rate_study(*SCENARIOS, p0=0.15, interims=[{"n": 10, "min_predictive": 0.3}], replicates=10)
    for point in sample_size(study, 0.8, 0.05, smallest=8, largest=28, step=5).curve["independent"]:
        looks = [binomial_sums.predictive_look(10, point.n, 0.15, point.cutoff, 0.3)] if point.n > 10 else []
        assert point.power == pytest.approx(binomial_sums.rejection(point.n, 0.35, 0.15, point.cutoff, looks))
        assert point.error == pytest.approx(binomial_sums.rejection(point.n, 0.15, 0.15, point.cutoff, looks))
        assert point.error <= 0.05


@pytest.mark.parametrize(
    ("scenarios", "arguments", "message"),
    [
        (SCENARIOS[:1], {}, "No scenario has an active basket"),
        (SCENARIOS, {"smallest": 30, "largest": 20}, "Swap them"),
        (SCENARIOS, {"power": 80}, "power is 80"),
        (SCENARIOS, {"largest": 1001}, "largest is 1001"),
    ],
)
def test_an_impossible_search_is_refused(scenarios, arguments, message):
    with pytest.raises(InputError, match=message):
        sample_size(rate_study(*scenarios, p0=0.15), **{"power": 0.8, "alpha": 0.05, **arguments})


def test_remembering_earlier_replicates_changes_no_figure_and_is_bounded(monkeypatch):
    study = rate_study([0.2, 0.2, 0.5], [0.2, 0.5, 0.5], methods=["exnex"], replicates=1800)
    remembering = sample_size(study, 0.7, 0.1, smallest=8, largest=16)
    assert {point.replicates for point in remembering.curve["exnex"]} >= {500, 1800}
    for most in 0, 20_000:
        monkeypatch.setattr(Remembered, "MOST_BYTES", most)
        assert sample_size(study, 0.7, 0.1, smallest=8, largest=16) == remembering
