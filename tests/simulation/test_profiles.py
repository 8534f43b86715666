import numpy as np
import pytest

from basket_core.errors import InputError
from basket_core.simulation.presets import paper_study, two_rate_study, with_ladder
from basket_core.simulation.simulator.patients import generate
from basket_core.simulation.simulator.plan import plans
from tests.synthetic import assert_shares_agree, rate_study

PAPER = paper_study()


def with_profile(profile, **settings):
    scenario = {"name": "new", "profiles": ["new"], "n": 50}
    return PAPER.replace(profiles={**PAPER.profiles, "new": profile}, scenarios=[scenario], **settings)


def test_the_papers_profiles_have_their_known_rates():
    rates = [PAPER.process(name).rate() for name in ("low", "middle", "high")]
    assert rates == pytest.approx([0.46727, 0.64574, 0.77389], abs=5e-6)
    assert PAPER.replace(stop_at_pd=True).process("low").rate() == pytest.approx(0.279, abs=5e-4)


@pytest.mark.parametrize("settings", [{}, {"stop_at_pd": True}, {"endpoint": "dcr"}])
@pytest.mark.parametrize("like", [None, "low"])
@pytest.mark.parametrize("rate", [0, 0.35, 1])
def test_a_profile_given_by_its_rate_responds_at_that_rate(rate, like, settings):
    (plan,) = plans(with_profile({"orr": rate, "like": like}, **settings))
    assert plan.true_rates[0] == pytest.approx(rate, abs=1e-9)
    assert_shares_agree(generate(plan, 0, 400).rate.mean(), rate, 20_000)


def test_tilting_multiplies_every_row_by_the_same_powers():
    base, tilted = PAPER.profiles["high"], with_profile({"orr": 0.3, "like": "high"}).process("new").profile
    ratios = np.divide([tilted.initial, *tilted.transitions[1:]], [base.initial, *base.transitions[1:]])
    steps = ratios[:, :-1] / ratios[:, 1:]
    assert steps[0, 0] < 1
    np.testing.assert_allclose(steps, steps[0, 0])


def test_a_rate_that_a_shape_cannot_give_is_refused():
    never = {"initial": [0, 0, 0.5, 0.5], "transitions": [[0, 0, 0, 1]] * 4}
    with pytest.raises(InputError, match=r"profiles\.x\.orr: its shape can only give rates from 0 to 0"):
        PAPER.replace(profiles={**PAPER.profiles, "never": never, "x": {"orr": 0.3, "like": "never"}})


def test_a_switching_profile_moves_by_its_later_matrix_only_after_the_given_visit():
    profile = {
        "initial": [0, 0, 1, 0],
        "transitions": np.eye(4).tolist(),
        "switch_after": 2,
        "later_transitions": [[0, 1, 0, 0]] * 4,
    }
    (plan,) = plans(with_profile(profile, visits=[0.1, 0.2, 0.3, 0.4]))
    assert plan.processes[0].states_over_time().argmax(axis=1).tolist() == [2, 2, 1, 1]
    assert plan.true_rates[0] == pytest.approx(0.7)
    courses = np.unique(generate(plan, 0, 5).patients.states.reshape(-1, 4), axis=0)
    assert courses.tolist() == [[2, 2, 1, 1], [2, 2, 1, 5], [2, 2, 5, 5], [2, 5, 5, 5]]


def test_a_switching_profile_can_be_given_by_its_rate():
    later = PAPER.profiles["high"].transitions
    (plan,) = plans(with_profile({"orr": 0.4, "like": "low", "switch_after": 2, "later_transitions": later}))
    assert not np.allclose(plan.steps[0, 1], plan.steps[0, 2])
    assert_shares_agree(generate(plan, 0, 400).rate.mean(), 0.4, 20_000)


def test_a_two_rate_study_has_every_number_of_active_baskets():
    rates = [plan.true_rates for plan in plans(two_rate_study(2, 20, 0.15, 0.35))]
    np.testing.assert_allclose(rates, [[0.15, 0.15], [0.15, 0.35], [0.35, 0.35]])
    with pytest.raises(InputError, match="must be above the null response rate"):
        two_rate_study(2, 20, 0.35, 0.15)


def test_the_ladder_adds_the_missing_numbers_of_active_baskets_once():
    ladder = with_ladder(rate_study([0.1, 0.4, 0.5], n=[10, 20, 30]))
    rates = [plan.true_rates for plan in plans(ladder)]
    np.testing.assert_allclose(rates, [[0.1, 0.4, 0.5], [0.2, 0.2, 0.2], [0.2, 0.2, 0.5], [0.2, 0.4, 0.5]])
    assert {scenario.n for scenario in ladder.scenarios} == {(10, 20, 30)}
    assert with_ladder(ladder) == ladder


def test_the_ladder_has_the_stated_number_of_active_baskets_where_p0_differs():
    p0 = [0.1, 0.1, 0.5]
    rungs = plans(with_ladder(rate_study([0.3, 0.3, 0.4], p0=p0)))[1:]
    assert [(~plan.null).sum() for plan in rungs] == [0, 1, 2]
    for plan in rungs:
        np.testing.assert_allclose(plan.true_rates[plan.null], plan.p0[plan.null])


def test_the_ladder_passes_over_a_shape_that_can_never_respond():
    never = {"initial": [0, 0, 0.5, 0.5], "transitions": [[0, 0, 0, 1]] * 4}
    ladder = with_ladder(rate_study([0, 0.6], profiles={"0": never, "0.6": {"orr": 0.6}}))
    np.testing.assert_allclose(
        [plan.true_rates for plan in plans(ladder)], [[0, 0.6], [0.2, 0.2], [0.2, 0.6]]
    )


def test_a_ladder_needs_an_active_basket_to_copy():
    with pytest.raises(InputError, match="No scenario has an active basket"):
        with_ladder(rate_study([0.2, 0.2]))
