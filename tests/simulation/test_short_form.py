import numpy as np
import pytest

import basket_core as bc
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study_file import parse_study, study_toml

LUNG = {"name": "Lung", "p0": 0.15, "p1": 0.35, "n": 30}
COLON = {"name": "Colon", "p0": 0.05, "p1": 0.2, "n": 20}


def test_like_baskets_get_the_ladder_with_the_last_ones_active():
    text = "".join(f'[[baskets]]\nname = "{name}"\np0 = 0.15\np1 = 0.35\nn = 30\n' for name in "ZYX")
    study = parse_study(text.encode())
    assert [one.name for one in study.scenarios] == [f"{k} of 3 active" for k in range(4)]
    np.testing.assert_allclose(plans(study)[1].true_rates, [0.15, 0.15, 0.35])
    assert (study.prior, study.stop_at_pd, study.scenarios[0].names) == ("centred", True, tuple("ZYX"))
    assert parse_study(study_toml(study).encode()) == study


def test_unlike_baskets_are_each_also_the_only_null_and_the_only_active_one():
    study = bc.Study(baskets=[LUNG, COLON, LUNG | {"name": "Skin"}], prior="paper")
    rates = {plan.scenario.name: plan.true_rates.round(6).tolist() for plan in plans(study)}
    assert rates["Only Colon null"] == [0.35, 0.05, 0.35]
    assert rates["Only Colon active"] == [0.15, 0.2, 0.15]
    assert (len(rates), study.p0, study.prior) == (10, (0.15, 0.05, 0.15), "paper")


def test_the_hoped_for_rates_are_the_target_of_a_model_that_needs_one():
    result = bc.simulate(bc.Study(baskets=[LUNG, COLON | {"p1": 0.4}]), methods=["cbhm"], replicates=20)
    assert result.study.options["cbhm"]["target"] == [0.35, 0.4]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"baskets": [LUNG], "p0": 0.2}, "replaces p0"),
        ({"baskets": []}, "Give 1 to 100"),
        ({"baskets": [LUNG, LUNG]}, '"Lung" 2 times'),
        ({"baskets": [LUNG, COLON | {"p1": 0.05}]}, r"baskets\[2\]: p1 is 0.05"),
        ({"baskets": [{"name": "Lung", "p0": 0.1, "p1": 0.3}]}, r"baskets\[1\].n: missing"),
    ],
)
def test_a_wrong_short_form_is_refused(keys, words):
    with pytest.raises(bc.InputError, match=words):
        bc.Study(**keys)
