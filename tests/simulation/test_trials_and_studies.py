"""From a study to one of its trials, and from a trial to a study."""

import numpy as np
import pytest

from basket_core import read_trial
from basket_core.analysis.analyze import run_analysis
from basket_core.analysis.settings import Settings
from basket_core.errors import InputError
from basket_core.methods import METHODS
from basket_core.simulation.fitted import fitted_study, planned_visits
from basket_core.simulation.presets import paper_study
from basket_core.simulation.simulate import simulate
from basket_core.simulation.single_trial import analysis_settings, simulated_trial
from tests.synthetic import assert_shares_agree, counts_trial, rate_study, trial_of

NAMES = ["Lung", "Breast 10", "Colon", "Breast 9"]


def awkward_study(method, **settings):
    study = rate_study(
        [0.05, 0.3, 0.6, 0.6],
        n=[9, 12, 7, 10],
        p0=[0.05, 0.2, 0.3, 0.25],
        visits=[0.2, 0.3, 0.5],
        ne_rate=0.2,
        prior="centred",
        cutoff=[0.9, 0.8, 0.95, 0.7],
        level=0.8,
        methods=[method],
        **settings,
    )
    return study.replace(scenarios=[study.scenarios[0].replace(baskets=NAMES)])


def assert_replicate_is_reproduced(study, replicate, folder):
    """The replicate's result is what it adds to the simulation's totals. Returns the baskets analysed."""
    before, after = (simulate(study, replicates=count).results[0] for count in (replicate - 1, replicate))
    scans, settings = simulated_trial(study, replicate=replicate)
    scans.to_csv(folder / "trial.csv", index=False)
    analysis = run_analysis(read_trial(folder / "trial.csv"), settings)
    order = [NAMES.index(name) for name in analysis.names]

    def added(key):
        return replicate * np.array(getattr(after, key)) - (replicate - 1) * np.array(getattr(before, key))

    table = analysis.table()
    for key, column in ("mean", "mean"), ("lower", "lower"), ("upper", "upper"), ("reject", "active"):
        np.testing.assert_allclose(table[column].astype(float), added(key)[order], atol=2e-4, err_msg=key)
    if analysis.groups:
        pairs = np.equal.outer(analysis.groups.clusters, analysis.groups.clusters)
        np.testing.assert_allclose(pairs, added("together")[np.ix_(order, order)], atol=1e-9)
    return analysis.names


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_a_saved_simulated_trial_gives_that_replicates_result(method, tmp_path):
    assert (
        len(
            assert_replicate_is_reproduced(
                awkward_study(method, options={"cbhm": {"target": 0.6}}), 3, tmp_path
            )
        )
        == 4
    )


def test_a_trial_from_a_later_chunk_gives_that_replicates_result(tmp_path):
    study = awkward_study("trajectory", ne="state", endpoint="dcr", empty_rows="stay", stop_at_pd=True)
    assert len(assert_replicate_is_reproduced(study, 503, tmp_path)) == 4


@pytest.mark.parametrize("target", [None, [0.1, 0.4, 0.5, 0.3]], ids=["p0", "a target for each"])
@pytest.mark.parametrize("method", ["berry", "exnex-hn"])
def test_a_saved_trial_keeps_the_studys_priors_when_baskets_stop_or_change_order(method, target, tmp_path):
    looks = [{"n": 5, "stop_at_most": [3, -1, -1, -1]}]
    study = awkward_study(method, interims=looks, options={method: {"target": target}})
    assert assert_replicate_is_reproduced(study, 2, tmp_path) == ["Breast 9", "Breast 10", "Colon"]


def test_a_studys_rules_reach_an_analysis_basket_by_basket():
    study = awkward_study(
        "berry", options={"berry": {"target": [0.1, 0.4, 0.5, 0.3]}}, cutoffs={"berry": 0.97}
    )
    settings = analysis_settings(study, "berry", study.scenarios[0])
    assert settings.p0_by_basket["Colon"] == 0.3
    assert (settings.cutoff, settings.prior, settings.level) == (0.97, "centred", 0.8)
    assert list(settings.parameters["target"]) == [0.3, 0.4, 0.5, 0.1]  # in the order of the names


def test_a_replicate_that_does_not_exist_or_has_no_basket_left_is_refused():
    study = rate_study([0.0], interims=[{"n": 5, "stop_at_most": 0}])
    with pytest.raises(InputError, match="replicates 1 to 2,000"):
        simulated_trial(study, replicate=0)
    with pytest.raises(InputError, match="no basket reaches"):
        simulated_trial(study)


def test_planned_visits_are_the_kaplan_meier_estimate():
    # At risk: four at the first scan, of whom one ends; then two, of whom one ends.
    visits = planned_visits(np.array([1, 1, 2, 2, 3]), np.array([False, True, False, True, True]))
    assert visits.tolist() == pytest.approx([1 / 4, 3 / 8, 3 / 8])


@pytest.mark.parametrize("stop_at_pd", [False, True])
def test_profiles_fitted_to_a_large_simulated_trial_recover_its_study(stop_at_pd):
    scenario = {"name": "large", "profiles": ["middle", "high"] * 3, "n": 1000}
    truth = paper_study().replace(scenarios=[scenario], stop_at_pd=stop_at_pd, visits=[0.1, 0.2, 0.3, 0.4])
    scans, settings = simulated_trial(truth)
    study, notes = fitted_study(read_trial(scans), settings)
    assert study.stop_at_pd == stop_at_pd == any("Kaplan–Meier" in note for note in notes)
    assert_shares_agree(study.visits, truth.visits, 3000)  # about half are still followed at the third scan
    for name, source in ("Basket 1", "middle"), ("Basket 2", "high"):
        assert_shares_agree(study.process(name).rate(), truth.process(source).rate(), 1000)
        assert_shares_agree(study.profiles[name].transitions[2], truth.profiles[source].transitions[2], 500)
        assert (study.profiles[name].transitions[3] == (0, 0, 0, 1)) == stop_at_pd


def test_a_fitted_study_fills_gaps_from_the_other_baskets_and_says_what_it_left_out():
    trial = trial_of({"A": ["PR CR", "PR PD", "NE"], "B": ["NE"], "C": ["SD PR"]})
    study, notes = fitted_study(trial, Settings(p0=0.2, p0_by_basket={"C": 0.3}))
    assert (study.scenarios[0].names, study.scenarios[0].n, study.p0) == (("A", "C"), (3, 1), (0.2, 0.3))
    assert study.profiles["C"].transitions == ((1, 0, 0, 0), (0.5, 0, 0, 0.5), (0, 1, 0, 0), (0, 0, 0, 1))
    assert notes[-1] == "Left out for lack of an evaluable patient: B."


def test_profiles_cannot_be_fitted_to_counts():
    with pytest.raises(InputError, match="table of counts"):
        fitted_study(counts_trial([1], [5]), Settings(p0=0.2))
