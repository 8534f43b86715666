"""No figure beyond its limit counts as meeting it; and baskets with their own power, cut-off and limit."""

from itertools import product

import pytest
from scipy import stats

import basket_core as bc
from basket_core.base.wording import beside, ordinal
from basket_core.figures.designs import by_active, success_curves
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.report.items import tables_in
from basket_core.report.kinds import sections_of
from basket_core.report.sections.design_rules import site_instructions
from basket_core.report.sections.protocol import protocol_sections
from basket_core.report.wide_tables import characters, in_parts
from basket_core.saved import load

BASKETS = [
    {"name": "Lung", "p0": 0.15, "p1": 0.4},
    {"name": "Rare", "p0": 0.1, "p1": 0.3, "n": 15},
    {"name": "Ovary", "p0": 0.15, "p1": 0.4, "power": 0.9},
    {"name": "Colon", "p0": 0.05, "p1": 0.3},
]
GOAL = {"alpha": 0.05, "power": 0.8}


@pytest.fixture(scope="module")
def rare():
    return bc.find_designs(baskets=BASKETS, **GOAL, replicates=2000)


@pytest.mark.slow
def test_a_basket_that_is_too_small_spoils_no_other(rare):
    optimal = rare.design("simon-optimal")
    for design in rare.designs:
        lung, small, ovary, colon = design.baskets
        assert (small.looks[-1] <= 15, 0.6 < small.power < 0.8, design.meets) == (True, True, False)
        assert design.misses[-1].startswith("its power in Rare is")
        assert min(lung.power, colon.power) >= 0.8
        assert ovary.power >= 0.9
    assert rare.design("trajectory").expected_n_null < 1.15 * optimal.expected_n_null
    assert rare.findings[0].startswith("Rare cannot reach 80% power")
    assert "would need 25 patients" in rare.findings[0]
    assert rare.chosen == "simon-optimal"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p0", "p1", "largest"), [(0.1, 0.3, 15), (0.3, 0.5, 12), (0.05, 0.25, 9), (0.5, 0.7, 14)]
)
def test_it_gets_the_highest_whole_percent_of_any_two_stage_design(p0, p1, largest):
    rules = (
        StoppingRule.of_counts((n1, n), (r1, r))
        for n, n1, r1, r in product(range(largest + 1), repeat=4)
        if r1 < n1 < n and r1 <= r < n
    )
    most = max(rule.at(p1)[0] for rule in rules if rule.at(p0)[0] <= 0.05)
    found = bc.find_designs(baskets=1, p0=p0, p1=p1, largest=largest, **GOAL)
    assert int(100 * found.design("simon-optimal").power) == int(100 * most)


def test_a_basket_that_no_exact_test_can_call_active_ends_the_search_and_is_told_so():
    baskets = [{"name": "Lung", "p0": 0.15, "p1": 0.35}, {"name": "Tiny", "p0": 0.4, "p1": 0.6, "n": 3}]
    found = bc.find_designs(baskets=baskets, **GOAL, replicates=500)
    lung, tiny = found.design("trajectory").baskets
    assert (lung.power >= 0.8, tiny.looks[-1], tiny.power < 0.6**2) == (True, 3, True)
    assert "would need 39 patients" in found.findings[0]
    assert site_instructions(found.design("sequential"))[1].startswith(
        "Tiny: It enrols 1 patient, and can never be active"
    )


def test_more_power_in_a_small_basket_is_credited_to_borrowing():
    baskets = [BASKETS[0] | {"n": 16}, BASKETS[0] | {"name": "Skin", "n": 16}, BASKETS[3]]
    found = bc.find_designs(baskets=baskets, **GOAL, worst_alpha=0.2, active=3, replicates=2000)
    own, simons = (found.design(name).baskets[0].power for name in ("trajectory", "simon-optimal"))
    assert own > simons + 0.03
    text = " ".join(found.findings)
    assert f"{own:.1%} against {simons:.1%} in Lung and Skin" in text
    assert "does not help" not in text and "does not beat" not in text


def test_the_power_that_is_shown_is_one_that_misses_where_any_does():
    baskets = [BASKETS[0], BASKETS[2] | {"n": 24}]
    for design in bc.find_designs(baskets=baskets, **GOAL, methods=[]).designs:
        lung, ovary = design.baskets
        assert design.power == (ovary.power if ovary.power < 0.9 else lung.power)
        assert design.name != "simon-optimal" or 0.8 <= lung.power < design.power < 0.9


@pytest.mark.slow
def test_that_power_is_the_same_baskets_at_every_number_of_active_ones():
    baskets = [BASKETS[0], BASKETS[3], BASKETS[2] | {"n": 21}]
    design = bc.find_designs(baskets=baskets, **GOAL, replicates=2000).design("trajectory")
    assert design.baskets[1].power < design.power == design.baskets[2].power < 0.9
    powers = [one.power for one in design.by_active[1:]]
    assert powers == sorted(powers)


@pytest.mark.slow
def test_the_protocol_states_each_baskets_own_interim_analyses_and_no_other(rare):
    result = rare.model_copy(update={"chosen": "sequential"})
    table = next(
        one for one in tables_in(protocol_sections(result, bc.Runner())) if one.title == "Decision rules"
    )
    for basket in result.design().baskets:
        own = table.frame[table.frame["basket"] == basket.name]
        assert own["n"].tolist() == list(basket.looks)
        stops = [f"Stop with {most} {'or fewer ' if most else ''}responders" for most in range(len(own) - 1)]
        assert own["decision"].tolist() == [*stops, f"Active with {len(own)} or more responders"]
    for _, columns in in_parts(table, 60, characters):
        assert [heading for heading, *_ in columns[:2]] == ["Basket", "Patients"]


def test_a_baskets_own_power_gives_the_rule_that_it_would_get_alone(rare):
    alone = bc.find_designs(baskets=1, p0=0.15, p1=0.4, alpha=0.05, power=0.9)
    for name in "single-stage", "simon-minimax", "simon-optimal", "sequential":
        assert (
            rare.design(name).baskets[2].rule == alone.design(name).rule != rare.design(name).baskets[0].rule
        )
    assert bc.find_designs(rare.study, **GOAL, methods=[]).design().rule == rare.design().rule


def test_unlike_baskets_that_borrow_have_their_own_cutoffs_which_the_study_keeps(rare):
    design = rare.design("trajectory")
    assert len(set(design.cutoff)) == 4
    [row] = bc.simulate(design.study, scenarios=design.study.scenarios[:1]).results
    assert row.cutoff == design.cutoff
    assert row.reject == tuple(basket.null_error for basket in design.baskets)


@pytest.mark.slow
def test_baskets_that_are_alike_among_unlike_ones_have_the_same_figures():
    baskets = [BASKETS[0], BASKETS[3], BASKETS[0] | {"name": "Skin"}, BASKETS[2]]
    lung, _, skin, _ = bc.find_designs(baskets=baskets, **GOAL, replicates=1000).design("trajectory").baskets
    for key in "rule", "null_error", "worst_error", "nonbinding_error", "power", "curve":
        assert getattr(lung, key) == getattr(skin, key), key


def test_the_power_has_one_value_in_the_table_the_figures_and_the_protocol(rare):
    curves, ladder = success_curves(rare), by_active(rare)
    for design in rare.designs:
        assert design.by_active[2].power == design.power == min(one.power for one in design.baskets)
        lines = [trace for trace in curves.data if trace.name == design.label]
        for basket, given, line in zip(design.baskets, BASKETS, lines, strict=True):
            assert line.y[list(line.x).index(given["p1"])] == pytest.approx(basket.power)
            assert (line.x[0], line.y[0], line.x[-1] > given["p1"] + 0.25, line.y[-1] > 0.95) == (
                0,
                0,
                True,
                True,
            )
    drawn = next(trace for trace in ladder.data if trace.name == "Trajectory" and trace.xaxis == "x2")
    assert dict(zip(drawn.x, drawn.y, strict=True))[2] == rare.design("trajectory").power
    tables = {table.title: table.frame for table in tables_in(protocol_sections(rare, bc.Runner()))}
    rows = tables["Each basket, by scenario"].query("scenario == '4 of 4 active'")
    assert rows["reject"].tolist() == pytest.approx([one.power for one in rare.design().baskets])


@pytest.mark.slow
def test_a_simulated_point_of_the_curve_is_what_simulate_gives():
    design = bc.find_designs(baskets=2, p0=0.15, p1=0.4, active=2, **GOAL).design("trajectory")
    curve, study = design.baskets[0].curve, design.study
    scenario = study.scenarios[0].replace(profiles=["between", "active"])
    [row] = bc.simulate(
        study, profiles={**study.profiles, "between": {"orr": 0.275}}, scenarios=[scenario]
    ).results
    assert curve.success[curve.rates.index(0.275)] == pytest.approx(row.reject[0], abs=0.03)


def test_every_design_has_a_table_with_a_row_for_each_basket(rare):
    tables = {table.title: table.frame for table in tables_in(sections_of(rare))}
    for design in rare.designs:
        frame = tables[f"{design.label}, by basket"]
        assert frame["basket"].tolist() == [one["name"] for one in BASKETS]
        assert frame["power"].tolist() == [one.power for one in design.baskets]
    assert len(rare.by_basket()) == 4 * len(rare.designs)
    assert load(rare.to_json()) == rare


@pytest.mark.slow
@pytest.mark.parametrize("stress", [True, False])
def test_a_design_meets_its_limits_only_if_every_reported_figure_does(stress):
    met = []
    for seed in range(8):
        result = bc.find_designs(baskets=3, p0=0.1, p1=0.4, **GOAL, replicates=300, seed=seed, stress=stress)
        design = result.design("trajectory")
        assert design.meets == (
            design.null_error <= 0.05 and design.worst_error <= 0.1 and design.power >= 0.8
        )
        met.append(design.meets)
    assert all(met) == stress


def test_a_figure_just_beyond_its_limit_is_not_rounded_onto_it():
    assert [beside(share, 0.1) for share in (0.109, 0.10004, 0.1)] == ["10.9%", "10.004%", "10.0%"]
    assert list(map(ordinal, (2, 10, 11, 21, 22, 113))) == [
        "second",
        "tenth",
        "11th",
        "21st",
        "22nd",
        "113th",
    ]


@pytest.mark.parametrize("control", ["basket", "fwer"])
@pytest.mark.parametrize("non_binding", [False, True])
def test_the_error_with_futility_ignored_is_the_last_bounds_and_can_be_made_to_hold(non_binding, control):
    result = bc.find_designs(
        baskets=2,
        p0=0.15,
        p1=0.35,
        **GOAL,
        methods=[],
        looks=[10, 20, 40],
        non_binding=non_binding,
        control=control,
    )
    for design in result.designs:
        error = stats.binom.sf(design.baskets[0].stop_at_most[-1], design.baskets[0].looks[-1], 0.15)
        assert design.nonbinding_error == pytest.approx(
            error if control == "basket" else 1 - (1 - error) ** 2
        )
    errors = [one.nonbinding_error for one in result.designs if one.meets]
    assert len(errors) >= 4
    assert (max(errors) <= 0.05) == non_binding


@pytest.mark.slow
def test_simons_non_binding_design_is_the_best_of_all():
    rules = [
        StoppingRule.of_counts((n1, n), (r1, r))
        for n, n1, r1, r in product(range(19), repeat=4)
        if r1 < n1 < n and r1 <= r < n and stats.binom.sf(r, n, 0.2) <= 0.05
    ]
    best = min(rule.at(0.2)[1] for rule in rules if rule.at(0.55)[0] >= 0.8)
    found = bc.find_designs(baskets=1, p0=0.2, p1=0.55, largest=18, non_binding=True, **GOAL)
    assert found.design("simon-optimal").expected_n_null == pytest.approx(best)


@pytest.mark.parametrize(
    ("power", "words"), [(0.03, 'The power of "Lung" is 0.03'), (90, r"baskets\[1\].power is 90")]
)
def test_a_senseless_power_of_a_basket_is_refused(power, words):
    with pytest.raises(bc.InputError, match=words):
        bc.find_designs(baskets=[BASKETS[0] | {"power": power}], **GOAL)
