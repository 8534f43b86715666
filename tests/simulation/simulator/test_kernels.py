"""Each quick way of computing equals the plain one."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from basket_core.clustering.rule import ranking
from basket_core.posterior.model import distinct
from basket_core.protocol.interim import beta_binomial_tail
from basket_core.simulation.simulator.patients import generate
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.simulator.rates import CUTOFFS, cutoffs_passed
from basket_core.trials.trial import NE, NO_SCAN, PD
from tests.synthetic import rate_study


def plain_trial(plan, replicate):
    """One patient at a time, from NumPy's own uniform numbers."""
    study, (number, row) = plan.study, divmod(replicate, plan.draw_size)
    moves, hiding = (
        source.random((len(study.visits) + 1, plan.draw_size, plan.sizes.sum()), dtype=np.float32)[:, row]
        for source in np.random.default_rng([study.seed, 0, number]).spawn(2)
    )
    states = np.full((plan.sizes.sum(), len(study.visits)), NO_SCAN)
    for patient, basket in enumerate(np.repeat(np.arange(plan.sizes.size), plan.sizes)):
        state = 0
        for visit in range(len(study.visits)):
            if moves[0, patient] >= np.float32(sum(study.visits[visit:])):
                break
            state = (
                moves[visit + 1, patient] >= np.float32(plan.steps[basket, visit, state].cumsum()[:PD])
            ).sum()
            states[patient, visit] = NE if hiding[visit, patient] < study.ne_rate else state
            if study.stop_at_pd and states[patient, visit] == PD:
                break
    return states


@pytest.mark.parametrize(("stop_at_pd", "ne_rate"), [(False, 0), (True, 0), (True, 0.3)])
def test_the_walk_equals_a_plain_loop_across_draws_and_stacked_scenarios(stop_at_pd, ne_rate):
    study = rate_study(
        [0.1, 0.5, 0.9],
        [0.6, 0.2, 0.3],
        n=[7, 4, 10],
        visits=[0.25, 0, 0.25, 0.5],
        stop_at_pd=stop_at_pd,
        ne_rate=ne_rate,
    )
    first, second = plans(study)
    states = generate(first, 370, 140, also=[second]).patients.states
    for row in 0, 118, 119, 129, 130, 139:
        assert (states[row] == plain_trial(first, 370 + row)).all()
        assert (states[140 + row] == plain_trial(second, 370 + row)).all()


@pytest.mark.parametrize("seed", range(3))
def test_ranking_and_distinct_equal_numpys_sorts(seed):
    rng = np.random.default_rng(seed)
    features = rng.integers(0, 2, (50, 6, 3)) / 3
    assert (ranking(features) == np.lexsort(np.moveaxis(features, -1, 0)[::-1], axis=-1)).all()
    y, p0 = rng.integers(3, 9, (50, 6)), rng.choice([0.1, 0.2], 6)
    (counts, nulls), index = distinct(y, p0)
    assert (counts[index] == y).all() and (nulls[index] == p0).all()
    assert counts.size == len(set(zip(y.ravel(), np.tile(p0, 50), strict=True)))


def test_the_cutoffs_passed_are_those_of_a_search():
    evidence = np.concatenate(
        [
            [0, 1],
            *(np.nextafter(CUTOFFS, side) for side in (0, 1)),
            CUTOFFS,
            CUTOFFS + 2e-8,
            np.linspace(0.998, 1, 9999),
        ]
    )
    assert (cutoffs_passed(evidence) == np.searchsorted(CUTOFFS, evidence - 1e-14)).all()


@given(st.integers(-1, 41), st.integers(0, 40), st.floats(1e-3, 1e4), st.floats(1e-3, 1e4))
def test_the_beta_binomial_tail_equals_scipys(at_least, n, a, b):
    found = beta_binomial_tail(np.array([at_least]), n, np.array([a]), np.array([b]))
    assert found == pytest.approx(
        stats.betabinom.pmf(np.arange(max(at_least, 0), n + 1), n, a, b).sum(), abs=1e-8
    )
