"""The estimate that admits a job, against the work that the job is counted to do. `benchmarks/cost.py` times it."""

import numpy as np
import pytest

import basket_core as bc
from basket_core.analysis.analyze import from_keywords
from basket_core.errors import InputError
from basket_core.examples import RUNNING, RUNNING_DESIGN, RUNNING_READING
from basket_core.monitoring.monitor import Monitor, Request
from basket_core.planning.calibration import calibration_cost
from basket_core.planning.cutoffs import ErrorGoal
from basket_core.planning.design_page.answer import ROUGH, Answer
from basket_core.planning.design_page.by_hand import counts_rule
from basket_core.planning.design_page.state import PageState
from basket_core.planning.size_goal import PowerGoal
from basket_core.planning.sweeps import FACTORS, variants
from basket_core.procedure import Procedure
from basket_core.protocol import interim
from basket_core.server.config import ServerConfig
from basket_core.server.jobs import JobQueues
from basket_core.simulation.cost import cost
from basket_core.simulation.editing import starting_study
from basket_core.simulation.presets import PRESETS, two_rate_study
from basket_core.simulation.replication import replication_study
from basket_core.simulation.runner import Runner
from tests.planning.design_page.states import EXACT, Jobs, by_hand

TIMING = {"accrual": 2, "scan_months": 2}
# These stop hardly any basket.
COUNT, PROBABILITY, PREDICTIVE = {"stop_at_most": -1}, {"min_probability": 1e-4}, {"min_predictive": 1e-6}
GOAL, PAGE_SIZES = ErrorGoal(alpha=0.05), PowerGoal(power=0.8, smallest=10, largest=60)


def study_with(bound, looks, timing=None, baskets=3, n=24, **settings):
    settings = {"methods": ["trajectory"], "replicates": 1000} | settings
    interims = [{"n": at, **bound} for at in looks]
    return two_rate_study(baskets, n, 0.15, 0.35, interims=interims, timing=timing, **settings)


def one_scenario(study):
    return study.replace(scenarios=[study.scenarios[1]])


@pytest.fixture
def fitted(monkeypatch):
    """The trials in each fit."""
    trials, fit = [], Procedure.fit

    def counted(procedure, batch, *others):
        trials.append(len(batch.n))
        return fit(procedure, batch, *others)

    monkeypatch.setattr(Procedure, "fit", counted)
    return trials


def assert_follows(estimate, fitted, patients):
    """Under trajectory, a patient in a fit costs about one unit."""
    assert 0.5 < estimate / (sum(fitted) * patients) < 4


@pytest.mark.parametrize("timing", [None, TIMING])
@pytest.mark.parametrize("bound", [COUNT, PROBABILITY, PREDICTIVE])
def test_a_simulations_estimate_follows_its_fits(fitted, bound, timing):
    study = one_scenario(study_with(bound, range(6, 22, 3), timing))
    bc.simulate(study)
    assert_follows(cost(study), fitted, 72)


@pytest.mark.parametrize("bound", [PROBABILITY, PREDICTIVE])
def test_a_calibrations_estimate_follows_its_fits(fitted, bound):
    study = one_scenario(study_with(bound, [8, 16], TIMING))
    bc.calibrate(study, GOAL.alpha)
    assert_follows(calibration_cost(study, GOAL), fitted, 72)


def test_a_predictive_bound_costs_a_calibration_several_simulations():
    studies = [study_with(bound, [8, 16], TIMING) for bound in (PROBABILITY, PREDICTIVE)]
    once, often = (calibration_cost(study, GOAL) / cost(study) for study in studies)
    assert 1.5 < once < 2.5 < often


def test_a_size_searchs_estimate_follows_its_fits(fitted):
    study = one_scenario(study_with(PROBABILITY, [6, 12, 18], TIMING, replicates=500))
    goal = PowerGoal(power=0.5, smallest=20, largest=28, step=4)
    bc.sample_size(study, alpha=0.1, **dict(goal))
    assert_follows(goal.effort(study), fitted, 72)


def test_a_size_search_pays_for_interim_analyses_that_only_its_larger_sizes_reach():
    plain, late = (study_with(PROBABILITY, looks, TIMING) for looks in ([], range(40, 60, 2)))
    assert PAGE_SIZES.effort(late) > 5 * PAGE_SIZES.effort(plain)


def monitor_with(bound, **request):
    """The running example, with six interim analyses to come."""
    trial = bc.read_trial(RUNNING.path, **RUNNING_READING)
    study = bc.read_study(RUNNING_DESIGN).replace(interims=[{"n": n, **bound} for n in range(22, 28)])
    return Monitor(trial, from_keywords(trial, study, {}), study, Request(**request))


def test_a_forecasts_estimate_follows_its_fits(fitted):
    monitor = monitor_with(PROBABILITY, draws=400)
    fitted.clear()
    monitor.result(Runner())
    assert_follows(monitor.cost, fitted, 140)


def test_a_forecasts_interim_analyses_grow_with_the_planned_size():
    assert monitor_with(PROBABILITY, target_n=280).cost > 5 * monitor_with(PROBABILITY).cost


def test_a_forecast_by_size_pays_for_the_interim_analyses_again_at_the_sizes_that_lose_one():
    def added(**request):
        borrowing, counting = (monitor_with(bound, draws=2000, **request) for bound in (PROBABILITY, COUNT))
        return borrowing.cost - counting.cost

    assert added(by_size=True) > 10 * added() > 0


@pytest.mark.slow
@pytest.mark.parametrize("timing", [None, TIMING])
def test_without_borrowing_the_estimate_follows_the_terms_of_the_predictive_probabilities(
    monkeypatch, timing
):
    terms, tail = [], interim.beta_binomial_tail

    def counted(at_least, n, a, b):
        terms.append(a.size * np.max(n))
        return tail(at_least, n, a, b)

    monkeypatch.setattr(interim, "beta_binomial_tail", counted)
    study = one_scenario(study_with(PREDICTIVE, range(5, 200, 5), timing, n=200, methods=["independent"]))
    bc.simulate(study)
    assert 0.2 < cost(study) / sum(terms) < 1


def test_an_interim_analysis_that_no_basket_reaches_costs_nothing():
    reached, beyond = (study_with(PROBABILITY, looks, TIMING) for looks in ([12], [12, 24, 30]))
    assert cost(study_with(PROBABILITY, [], TIMING)) < cost(reached) == cost(beyond)


def test_long_follow_up_costs_more():
    study = study_with(COUNT, [])
    assert cost(study.replace(visits=[0.01] * 100)) > 5 * cost(study)


def costs_on_the_design_page(state):
    """The largest, by the kind of work and its replicates."""
    costs, jobs = {}, Jobs()

    def ask(key, work, size, debounce):
        if isinstance(key[0], tuple):
            kind = key[0][0], key[1]
            costs[kind] = max(size, costs.get(kind, 0))
        return jobs(key, work, size, debounce)

    Answer(state, ask)
    return costs


@pytest.mark.slow
def test_the_design_page_pays_for_the_interim_analyses_of_a_rule_set_by_hand():
    rules = [counts_rule([(n, -1) for n in looks], 40, 10) for looks in ([20], range(1, 40))]
    few, many = (costs_on_the_design_page(by_hand(EXACT, rule, method="exnex")) for rule in rules)
    for kind in "by-hand", "months":
        assert many[kind, 600] > 2 * few[kind, 600]


@pytest.mark.slow
def test_a_rough_design_search_pays_for_screening_its_candidates(fitted):
    state = PageState.example().with_inputs(replicates=ROUGH)
    # Simon's optimal design for the example has 34 patients in each of five baskets.
    assert_follows(costs_on_the_design_page(state)["search", ROUGH], fitted, 5 * 34)


def admit(estimate):
    class Owner:
        pass

    owner = Owner()
    return JobQueues(ServerConfig()).submit(lambda _: "done", estimate, owner).outcome()


def test_hours_of_interim_analyses_are_refused_with_the_cure():
    large = {"baskets": 10, "n": 100, "methods": ["trajectory", "exnex"], "replicates": 10_000}
    with pytest.raises(InputError, match=r"Use fewer .*interim analyses, or run it on the command line"):
        admit(cost(study_with(PREDICTIVE, range(10, 100, 2), TIMING, **large)))
    assert admit(cost(study_with(COUNT, range(10, 100, 2), TIMING, **large))) == "done"


EXAMPLES = {
    **PRESETS,
    "start": starting_study,
    "replication": replication_study,
    "running": lambda: bc.read_study(RUNNING_DESIGN),
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_examples_are_admitted_on_every_page(name):
    study = EXAMPLES[name]()
    swept = sum(map(cost, variants(study, "size", FACTORS["size"].usual, None, 1)))
    for estimate in cost(study), calibration_cost(study, GOAL), PAGE_SIZES.effort(study), swept:
        assert admit(estimate) == "done"


@pytest.mark.parametrize("timing", [None, TIMING])
@pytest.mark.parametrize("bound", [COUNT, PROBABILITY, PREDICTIVE])
def test_five_baskets_with_two_interim_analyses_are_admitted(bound, timing):
    interims = [{"n": n, **bound} for n in (10, 20)]
    study = two_rate_study(5, 30, 0.15, 0.35, interims=interims, timing=timing)
    sized = PAGE_SIZES.effort(study.replace(methods=["trajectory"]))
    for estimate in cost(study), calibration_cost(study, GOAL), sized:
        assert admit(estimate) == "done"
