"""The sequential design: against the reference, a loop over all rules, and its own simulation."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import basket_core as bc
from basket_core.planning.search import sequential as solver
from basket_core.planning.search import sequential_loops
from basket_core.planning.search.sequential import sequential, sequential_or_nearest
from basket_core.planning.search.simon import simon
from basket_core.report.kinds import sections_of
from basket_core.report.sections.design_rules import site_instructions
from basket_core.report.sections.search import SEQUENTIAL_HEADING, boundary_chart
from basket_core.simulation.study_file import parse_study, study_toml

REFERENCE = json.loads((Path(__file__).parents[2] / "reference" / "protocols.json").read_text())["sequential"]
RATES = {"p0": 0.15, "p1": 0.35, "alpha": 0.05, "power": 0.8, "methods": []}


def by_patient(looks, rate):
    """The chance of ending active and the expected size, one patient at a time."""
    open_, patients = {0: 1.0}, 0.0
    for n in range(1, looks[-1] + 1):
        patients += sum(open_.values())
        after = {x: (1 - rate) * open_.get(x, 0) + rate * open_.get(x - 1, 0) for x in range(n + 1)}
        open_ = {x: chance for x, chance in after.items() if x >= len(looks) or n < looks[x]}
    return sum(open_.values()), patients


def best_of_all(p0, p1, alpha, power, largest, non_binding):
    found = []
    for looks in (one for k in range(1, largest + 1) for one in combinations(range(1, largest + 1), k)):
        error, patients = by_patient(looks, p0)
        if non_binding:
            error = stats.binom.sf(len(looks) - 1, looks[-1], p0) if error <= alpha else 1
        if error <= alpha and by_patient(looks, p1)[0] >= power:
            found.append(patients)
    return min(found, default=None)


@pytest.mark.parametrize("case", REFERENCE, ids=lambda case: f"{case['p0']}-{case['alpha']}")
def test_the_search_finds_the_references_rule_within_simons_size(case):
    question = {key: case[key] for key in ("p0", "p1", "alpha", "power")}
    result = bc.find_designs(baskets=2, **question, methods=[])
    assert result.design().baskets[0].looks[-1] == case["largest"]
    basket = result.design("sequential").baskets[1]
    assert (list(basket.looks), list(basket.stop_at_most)) == (case["looks"], case["stop_at_most"])
    assert [basket.expected_n_null, basket.null_error, basket.power] == pytest.approx(
        [case["expected_n_null"], case["error"], case["attained_power"]], abs=1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("nodes", [solver.NODES, 2 * 11])
@pytest.mark.parametrize("seed", range(8))
def test_no_rule_of_all_expects_fewer_patients(seed, nodes, monkeypatch):
    """With few nodes, the sets of rules have to be split."""
    monkeypatch.setattr(solver, "NODES", nodes)
    rng = np.random.default_rng(seed)
    p0 = rng.uniform(0.05, 0.5)
    question = (
        p0,
        p0 + rng.uniform(0.33, 0.45),
        rng.uniform(0.05, 0.15),
        rng.uniform(0.7, 0.88),
        11,
        seed % 3 == 0,
    )
    found, best = sequential.__wrapped__(*question), best_of_all(*question)
    assert (found and by_patient(found.rule.looks, p0)[1]) == pytest.approx(best, abs=1e-9)


def test_the_loops_give_the_same_rule_in_plain_python(monkeypatch):
    question = 0.2, 0.55, 0.1, 0.8, 12
    compiled = sequential(*question)
    for name in "lower_bound", "branch_and_bound":
        monkeypatch.setattr(solver, name, getattr(sequential_loops, name).__wrapped__)
    assert sequential.__wrapped__(*question).rule == compiled.rule


@pytest.mark.parametrize(
    "question", [(0.46, 0.66, 0.01, 0.7, 51), (0.47, 0.61, 0.1, 0.7, 43), (0.2, 0.39, 0.01, 0.9, 74)]
)
def test_at_simons_minimax_size_it_is_still_proved_within_one_percent(question):
    p0, p1, alpha, power, largest = question
    found, minimax = sequential(*question), simon(*question)[0]
    error, patients = by_patient(found.rule.looks, p0)
    assert (minimax.n, error <= alpha, by_patient(found.rule.looks, p1)[0] >= power) == (largest, True, True)
    assert found.least - 1e-9 <= patients <= min(1.01 * found.least, minimax.at(p0)[1])


def test_a_limit_of_the_users_replaces_simons_size():
    def size(**keys):
        return bc.find_designs(**RATES | {"baskets": 1} | keys).design("sequential").largest_n

    own = [{"name": "Lung", "p0": 0.15, "p1": 0.35, "n": 60}]
    assert size() == 34
    assert size(largest=30) <= 30
    assert size(largest=100) == size(baskets=own, p0=None, p1=None) > 34


def test_a_limit_that_is_too_small_gives_the_most_whole_percent_of_power():
    question = 0.2, 0.5, 0.05
    power = by_patient(sequential_or_nearest(*question, 0.9, 10).rule.looks, 0.5)[0]
    assert 0.5 < power < 0.9
    assert best_of_all(*question, int(100 * power + 1) / 100, 10, False) is None


def test_identical_baskets_are_solved_once():
    sequential_or_nearest.cache_clear()
    bc.find_designs(baskets=25, **RATES)
    assert sequential_or_nearest.cache_info().misses == 1


@pytest.fixture(scope="module")
def unlike():
    baskets = [
        {"name": "<b>Lung</b>", "p0": 0.15, "p1": 0.35},
        {"name": "Colon", "p0": 0.05, "p1": 0.25},
        {"name": "Ovary", "p0": 0.2, "p1": 0.45, "power": 0.9},
    ]
    return bc.find_designs(
        baskets=baskets,
        alpha=0.05,
        power=0.8,
        methods=[],
        accrual=[2, 0.5, 1],
        scan_months=2,
        replicates=4000,
    )


@pytest.mark.slow
def test_simulating_the_saved_design_gives_its_exact_figures_back(unlike):
    design = unlike.design("sequential")
    study = parse_study(study_toml(design.study).encode())
    null, active = bc.simulate(study, scenarios=[study.scenario(f"{k} of 3 active") for k in (0, 3)]).results
    for j, basket in enumerate(design.baskets):
        assert (null.boundaries[j].looks, null.boundaries[j].stop_at_most) == (
            basket.looks,
            basket.stop_at_most,
        )
        for row, chance, patients in (
            (null, basket.null_error, basket.expected_n_null),
            (active, basket.power, basket.expected_n_active),
        ):
            assert row.reject[j] == pytest.approx(chance, abs=4 * row.reject_se[j])
            assert row.expected_n[j] == pytest.approx(patients, abs=4 * row.expected_n_se[j])


def test_each_baskets_months_and_patients_are_those_of_a_simulation_with_and_without_waiting(unlike):
    design = unlike.design("sequential")
    study = design.study.replace(scenarios=[design.study.scenario(f"{k} of 3 active") for k in (0, 3)])
    for end, pause in ("", True), ("_no_pause", False):
        null, active = bc.simulate(study, timing=dict(study.timing) | {"pause": pause}).results
        assert [getattr(one, f"months_null{end}") for one in design.baskets] == pytest.approx(null.months)
        assert [getattr(one, f"months_active{end}") for one in design.baskets] == pytest.approx(active.months)
    assert design.expected_n_null_no_pause == pytest.approx(sum(null.expected_n))
    assert design.expected_n_null_no_pause > design.expected_n_null + 5


def test_the_findings_give_the_saving_and_what_it_costs(unlike):
    own, optimal = unlike.design("sequential"), unlike.design("simon-optimal")
    text = " ".join(unlike.findings)
    assert f"the sequential design is the smallest: it expects {own.expected_n_null:.1f} patients" in text
    assert "up to 11 interim analyses, against 1" in text
    assert f"{own.trial_months:.1f} months against {optimal.trial_months:.1f}" in text
    assert (
        f"{own.expected_n_null_no_pause:.1f} patients against {optimal.expected_n_null_no_pause:.1f}" in text
    )


def test_the_rule_is_worded_for_a_site_and_drawn_beside_simons(unlike):
    assert (
        "Colon: Enrol 9. The first response opens places up to 14 and the second up to 17. "
        "The basket is active with 3 or more responders of 17."
    ) in sections_of(unlike)[SEQUENTIAL_HEADING]
    figure = boundary_chart(unlike).draw()
    assert {"Sequential", "Simon optimal"} <= {trace.name for trace in figure.data}
    assert "&lt;b&gt;Lung" in figure.layout.annotations[0].text
    benefit = bc.find_designs(baskets=1, **RATES, endpoint="cbr", weeks=16).design("sequential")
    assert "respon" not in site_instructions(benefit)[0]
