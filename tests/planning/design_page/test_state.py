"""The Design page edits the session's study, and keeps beside it only what the study cannot hold."""

import pytest

import basket_core as bc
from basket_core.planning.design_page.by_hand import counts_rule
from basket_core.planning.design_page.inputs import column
from basket_core.planning.design_page.saved_state import Variant
from basket_core.simulation.editing import starting_study
from basket_core.simulation.fitted import fitted_study
from basket_core.simulation.presets import PRESETS
from tests.awkward import EXAMPLE
from tests.planning.design_page.states import EXACT, answer, by_hand, chosen

NAMED = EXACT.entered({"named": True, "name 4": "Lung", "p0 4": 0.2, "p1 4": 0.5, "accrual 4": 0.5})


def test_fields_go_into_the_study_and_none_stays_beside_it():
    lung = NAMED.study.design().baskets["Lung"]
    assert (lung.p0, lung.p1, NAMED.study.timing.accrual) == (0.2, 0.5, (2, 2, 2, 2, 0.5))
    assert NAMED.inputs.entries == {}


def test_the_chosen_design_leads_the_study_and_the_other_methods_stay():
    study = chosen(EXACT).study
    assert study.methods == ("binomial-test", *starting_study().methods)
    assert (study.design().rules[0].looks, study.design().needed.tolist()) == ((9, 34), [9] * 5)
    assert study.scenarios == answer(EXACT).chosen.design.study.scenarios


def test_a_filled_cell_keeps_its_value_when_the_common_one_passes_it():
    assert column(NAMED.entered({"p0": 0.2}).entered({"p0": 0.25}).fields, "p0") == [0.25] * 4 + [0.2]


@pytest.mark.parametrize(
    ("hide", "show"), [({"named": False}, {"named": True}), ({"baskets": 2}, {"baskets": 5})]
)
def test_a_hidden_row_leaves_the_study_and_comes_back(hide, show):
    hidden = NAMED.entered(hide)
    assert (hidden.study.p0, "Lung" in hidden.design.names) == (0.15, False)
    assert hidden.entered(show).design == NAMED.design


def test_an_entry_that_clashes_waits_outside_the_study():
    clash = EXACT.entered({"p0": 0.4})
    assert (clash.study, clash.fields["p0"]) == (EXACT.study, 0.4)
    mended = clash.entered({"p1": 0.6})
    assert (mended.study.p0, mended.inputs.entries) == (0.4, {})


def test_a_rule_set_by_hand_lives_in_the_study_and_keeps_its_counts_when_p0_moves():
    state = by_hand(EXACT, counts_rule([(9, 1)], 40, 9)).entered({"p0": 0.1})
    assert (state.inputs.by_hand, state.study.design().needed.tolist()) == (None, [9] * 5)
    other = chosen(state.with_inputs(choice="simon-minimax"))
    assert other.design.sizes[0] != 40
    assert other.with_inputs(choice="by-hand").entered({}).design == state.design


def test_a_rule_changed_on_another_page_is_the_design_set_by_hand():
    state = chosen(EXACT)
    timed = state.with_study(state.study.replace(timing={"accrual": 3, "scan_months": 1}, replicates=77))
    assert (timed.inputs, timed.fields["accrual"], timed.left_out) == (state.inputs, 3, [])
    shown = answer(state.with_study(state.study.replace(interims=[{"n": 12, "stop_at_most": 2}])))
    assert (shown.choice, shown.chosen.design.rule) == ("by-hand", "2/12, 8/34")


def test_an_entry_does_not_hide_what_another_page_changed():
    state = NAMED.entered({"p0 0": 0.15, "largest 4": 30})
    after = state.with_study(state.study.replace(p0=0.1))
    assert (column(after.fields, "p0"), column(after.fields, "largest")[4]) == ([0.1] * 5, 30)


def test_what_the_page_does_not_show_is_named_and_outlasts_its_changes():
    study = chosen(EXACT).study
    own = study.scenarios[0].replace(name="Halfway", profiles=["half"] * 5)
    study = study.replace(
        profiles={**study.profiles, "half": {"orr": 0.25}},
        scenarios=[*study.scenarios, own],
        timing=study.timing.replace(pause=False),
        options={"fujikawa": {"epsilon": 3}},
        ne_rate=0.1,
        min_estimate=0.2,
    )
    state = chosen(chosen(EXACT).with_study(study).entered({"p1": 0.4}))
    assert (state.fields["p1"], state.design.sizes[0], state.inputs.entries) == (0.4, 25, {})
    assert state.study.process(state.study.scenario("Halfway").profiles[0]).rate() == pytest.approx(0.25)
    assert state.study.options == study.options
    assert state.left_out == [
        "scenarios of its own",
        "a minimum estimate",
        "tumour assessments that are not evaluable",
        "rules of timing",
    ]


def test_a_rule_that_cannot_be_set_by_hand_is_named():
    study = starting_study().replace(methods=["berry"], interims=[{"n": 10, "min_probability": 0.2}])
    state = EXACT.with_study(study)
    assert (answer(state).choice, state.left_out) == (
        "simon-optimal",
        ["sizes, interim analyses or cut-offs of its own"],
    )


@pytest.mark.slow
@pytest.mark.parametrize("make", PRESETS.values(), ids=PRESETS)
def test_a_preset_gets_a_design_and_comes_back_from_the_browser(make):
    state = EXACT.with_study(make())
    assert Variant.of(state).put_into(starting_study()).fields == state.fields
    after = chosen(state.with_inputs(choice="simon-optimal").entered({}))
    assert {one.name for one in make().scenarios} <= {one.name for one in after.study.scenarios}


@pytest.mark.slow
def test_a_fitted_study_keeps_its_baskets_and_shapes_through_a_change():
    study = fitted_study(bc.read_trial(EXAMPLE), bc.Settings(p0=0.15, prior="centred"))[0]
    state = EXACT.with_study(study).with_inputs(choice="simon-optimal")
    state = chosen(state.entered({"p1": 0.35} | {f"p1 {j}": None for j in range(len(study.profiles))}))
    assert (state.design.names, state.design.sizes[0]) == (study.scenarios[0].names, 34)
    assert study.profiles.items() <= state.study.profiles.items()
    assert state.study.profiles[state.study.scenarios[0].profiles[0]].like == state.design.names[0]
