import numpy as np
import pytest

import basket_core as bc
from basket_core.figures.pooling import pooled
from basket_core.simulation.presets import two_rate_study
from basket_core.simulation.short_form import in_ladder_order

STUDY = two_rate_study(5, 12, 0.15, 0.45, methods=["berry"], replicates=200)


def two_active(study):
    [row] = [row for row in bc.simulate(study).results if row.scenario == "2 of 5 active"]
    return row, pooled(study, [row])[0]


def test_baskets_that_are_alike_are_drawn_once_with_their_mean():
    row, drawn = two_active(STUDY)
    assert drawn.baskets == ("Baskets 1–3", "Baskets 4–5")
    assert drawn.reject == pytest.approx([np.mean(row.reject[:3]), np.mean(row.reject[3:])])


@pytest.mark.parametrize(
    "changes",
    [
        {"cutoff": [0.8, 0.95, 0.95, 0.95, 0.95]},
        {"p0": [0.2, 0.15, 0.15, 0.15, 0.15]},
        {"interims": [{"n": 6, "stop_at_most": [1, 0, 0, 0, 0]}]},
        {"timing": {"accrual": [1, 2, 2, 2, 2], "scan_months": 2}},
    ],
)
def test_a_basket_that_anything_tells_apart_is_drawn_alone(changes):
    assert two_active(STUDY.replace(**changes))[1].baskets == ("Basket 1", "Baskets 2–3", "Baskets 4–5")


def test_rungs_are_put_in_order_and_other_scenarios_stay():
    names = ["2 of 5 active", "mine", "0 of 5 active", "1 of 5 active"]
    assert in_ladder_order(names, str) == ["0 of 5 active", "mine", "1 of 5 active", "2 of 5 active"]
