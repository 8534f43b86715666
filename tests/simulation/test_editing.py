import pytest

from basket_core import InputError
from basket_core.simulation import editing
from basket_core.simulation.presets import PRESETS


@pytest.mark.parametrize("make", [editing.starting_study, *PRESETS.values()])
def test_an_untouched_table_changes_nothing(make):
    study = make()
    for scenario in study.scenarios:
        assert editing.with_baskets(study, scenario.name, editing.basket_rows(study, scenario.name)) == study


@pytest.mark.parametrize("make", [editing.starting_study, *PRESETS.values()])
def test_an_edited_table_reads_back_as_edited_and_leaves_other_scenarios_alone(make):
    study = make()
    name = study.scenarios[0].name
    rows = editing.basket_rows(study, name)
    rows[0] = rows[0]._replace(name="Lung", n=33, rate=0.52)
    rows.append(rows[0]._replace(name="Skin"))
    changed = editing.with_baskets(study, name, rows)
    assert editing.basket_rows(changed, name) == rows
    assert changed.scenarios[0].profiles[0] == changed.scenarios[0].profiles[-1]
    for other in study.scenarios[1:]:
        assert editing.basket_rows(changed, other.name) == editing.basket_rows(study, other.name)


def test_rates_that_were_tried_and_dropped_leave_no_profile_behind():
    study = start = editing.starting_study()
    name = study.scenarios[0].name
    rows = editing.basket_rows(study, name)
    for rate in 0.2, 0.25, rows[0].rate:
        study = editing.with_baskets(study, name, [rows[0]._replace(rate=rate), *rows[1:]])
    assert study == start


def test_pd_takes_what_is_left_of_a_row():
    assert editing.with_rest_in_pd([0.1, 0.2, 0.3], "Row") == [0.1, 0.2, 0.3, 0.4]
    with pytest.raises(InputError, match="at most 1"):
        editing.with_rest_in_pd([0.5, 0.5, 0.1], "Row")


def test_visit_counts_that_are_left_out_have_no_patients():
    assert editing.visits_from({2: 0.25, 4: 0.75}) == [0, 0.25, 0, 0.75]
    with pytest.raises(InputError, match=r"sum to 0\.5"):
        editing.visits_from({1: 0.5})
