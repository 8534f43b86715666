"""The search's own loops and sums, against the code that gives every other trial its verdicts."""

from itertools import product

import numpy as np
import pytest

import basket_core as bc
from basket_core.planning.search import candidates
from basket_core.planning.search.acceptance import Acceptance
from basket_core.planning.search.problem import Constraints, design_problem
from basket_core.protocol.decisions import decide_in_step
from basket_core.protocol.look import Verdict
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.presets import two_rate_study
from basket_core.simulation.simulator.patients import FRESH_STREAM
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.simulator.rates import cutoffs_passed
from basket_core.simulation.simulator.trials import SimulatedTrials
from basket_core.trials.batch import Batch
from tests.synthetic import rate_study

CONSTRAINTS = Constraints(alpha=0.05, power=0.8)
UNLIKE = [
    {"name": "Lung", "p0": 0.15, "p1": 0.4, "n": 24},
    {"name": "Colon", "p0": 0.05, "p1": 0.3, "n": 16},
    {"name": "Skin", "p0": 0.25, "p1": 0.5, "n": 20},
    {"name": "Ovary", "p0": 0.1, "p1": 0.4, "n": 9},
]
# Some are smaller than their baskets may be, and the last has a single stage.
RULES = (
    StoppingRule.of_counts((8, 20), (1, None)),
    StoppingRule.of_counts((11, 16), (0, None)),
    StoppingRule.of_counts((6, 13), (2, None)),
    StoppingRule.of_counts((7,), (None,)),
)


@pytest.mark.slow
@pytest.mark.parametrize("lend", [False, True])
@pytest.mark.parametrize(
    ("method", "stress"),  # with stress, fewer patients are drawn than a basket may have
    [*product(["trajectory", "occupancy", "exnex"], [False, True]), ("cbhm", False)],
)
def test_the_screening_gives_each_trial_the_simulators_stops_and_evidence(method, stress, lend):
    options = {"cbhm": {"target": 0.45}}
    study = bc.Study(baskets=UNLIKE, methods=[method], options=options, stopped_baskets_lend=lend, seed=7)
    problem = design_problem(study, CONSTRAINTS.replace(stress=stress))
    names = "0 of 4 active", "2 of 4 active"
    largest = [basket["n"] for basket in UNLIKE]
    screening = Acceptance(problem, method, largest, bc.Runner()).screening
    screened = dict(screening._trials(RULES, names, 0, 150))
    designed, sizes = problem.as_study(method, RULES, 0.9), np.array([rule.n for rule in RULES])
    for name in names:
        scenario = problem.study.scenario(name).replace(n=screening._drawn_sizes(sizes))
        drawn = SimulatedTrials.drawn(Plan(problem.study, scenario), 0, 150, FRESH_STREAM)
        trials = SimulatedTrials(Plan(designed, designed.scenario(name)), drawn.first(sizes))
        outcome = trials.run(method, None)
        stopped = outcome.decisions.stopped
        assert stopped.any(axis=0).tolist() == [True, True, True, False]
        assert (screened[name][..., 0] == cutoffs_passed(outcome.evidence)).all()
        assert (screened[name][..., 1] == np.where(stopped, 0, outcome.analysed.y)).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_rules_chances_are_those_of_its_verdicts_on_every_sequence_of_responses(seed):
    rng, n = np.random.default_rng(seed), 11
    looks = [
        {
            "n": size,
            "stop_at_most": int(rng.integers(-1, size // 2)),
            "success_at_least": int(rng.integers(2, size + 1)),
        }
        for size in sorted(rng.choice(np.arange(3, n), 3, replace=False).tolist())
    ]
    del looks[seed % 3]["success_at_least"]
    design, rate = rate_study([0.3], n=n, interims=looks).design(), rng.uniform(0.1, 0.6)
    responses = np.array(list(product([0, 1], repeat=n)))
    y = responses.sum(axis=1)
    weights = rate**y * (1 - rate) ** (n - y)

    def first(sizes):
        return Batch.of_counts((responses * (np.arange(n) < sizes)).sum(axis=1, keepdims=True), sizes)

    decisions, chances = decide_in_step(design, first, len(responses)), design.rules[0].chances(rate)
    assert chances.completed == pytest.approx(np.bincount(y, weights * ~decisions.stopped[:, 0]))
    assert chances.early_success == pytest.approx(weights @ (decisions.verdicts[:, 0] == Verdict.SUCCESS))
    assert chances.expected_n == pytest.approx(weights @ decisions.enrolled[:, 0])


def test_candidates_come_in_order_of_their_rules_expected_patients_and_none_with_the_power_is_missing():
    problem = design_problem(two_rate_study(3, 14, 0.15, 0.55), CONSTRAINTS)
    rules = [rule for rule, *_ in candidates.for_like_baskets(problem, 14)]
    assert (np.diff([rule.at(0.15)[1] for rule in rules]) > -1e-9).all()
    every = (
        StoppingRule.of_counts((n1, n), (r1, r))
        for n, n1, r1, r in product(range(15), repeat=4)
        if r1 < n1 < n and r1 <= r < n
    )
    able = {one.replace(needed=None) for one in every if one.at(0.15)[0] <= 0.1 and one.at(0.55)[0] >= 0.8}
    assert set() < able <= set(rules)


def test_after_the_first_candidates_a_growing_share_is_skipped():
    problem = design_problem(two_rate_study(3, 60, 0.15, 0.35), CONSTRAINTS)
    places = {
        one.rule: place
        for place, one in enumerate(candidates.two_stage_counts(problem, problem.hypotheses[0], 60))
    }
    tried = [places[rule] for rule, *_ in candidates.for_like_baskets(problem, 60)]
    assert tried[:1500] == list(range(1500))
    assert 1 < tried[1520] - tried[1519] < tried[-1] - tried[-2]
