"""The search for designs, and what it hands on."""

import io
import threading
from itertools import combinations_with_replacement, permutations

import docx
import numpy as np
import pytest
from scipy import special, stats

import basket_core as bc
from basket_core.planning.search.problem import Constraints, design_problem
from basket_core.report.files import result_bytes
from basket_core.report.items import Chart, tables_in
from basket_core.report.kinds import sections_of
from basket_core.report.sections.protocol import protocol_sections
from basket_core.report.sections.search import COMPARISON_HEADING
from basket_core.saved import load
from basket_core.simulation.presets import two_rate_study
from basket_core.simulation.profiles import Process
from basket_core.simulation.study_file import parse_study, study_toml
from tests.synthetic import fit_counts

RATES = {"p0": 0.15, "p1": 0.35, "alpha": 0.05, "power": 0.8}
UNLIKE = [
    {"name": "<b>Lung</b>", "p0": 0.15, "p1": 0.45},
    {"name": "=Colon\x07", "p0": 0.05, "p1": 0.35, "n": 20},
    {"name": "Skin", "p0": 0.15, "p1": 0.45},
]


@pytest.fixture(scope="module")
def unlike():
    return bc.find_designs(
        baskets=UNLIKE,
        alpha=0.05,
        power=0.8,
        looks=[8, 16, 24],
        accrual=[2, 1, 1],
        scan_months=2,
        replicates=1500,
        choose="trajectory",
    )


def test_the_exact_designs_have_their_known_figures():
    result = bc.find_designs(baskets=5, **RATES, methods=[])
    names = ["single-stage", "simon-minimax", "simon-admissible-1", "simon-optimal", "simon-at-worst-alpha"]
    assert result.table()["design"].tolist() == [*names, "sequential"]
    best, lax = result.design(), result.design(names[-1])
    assert (best.rule, best.cutoff, best.meets, lax.rule, lax.meets) == (
        "1/9, 8/34",
        0.91,
        True,
        "1/9, 5/23",
        False,
    )
    assert [best.expected_n_null, best.expected_n] == pytest.approx([95.1, 130.9], abs=0.05)
    assert best.fwer == pytest.approx(1 - (1 - best.null_error) ** 5)


def test_family_wise_control_gives_each_basket_its_share():
    design = bc.find_designs(baskets=3, **RATES, control="fwer", methods=[]).design()
    alone = bc.find_designs(baskets=1, **RATES | {"alpha": 1 - 0.95 ** (1 / 3)}).design()
    assert design.rule == alone.rule
    assert design.null_error == design.worst_error == design.fwer <= 0.05


def exact_figures(design, p0=0.15, p1=0.35):
    """Both errors and the power of four baskets under one-cluster, summed over every outcome."""
    (n1, n), r1 = design.baskets[0].looks, design.baskets[0].stop_at_most[0]
    endings = {}
    for p in p0, p1:
        first = stats.binom.pmf(np.arange(n1 + 1), n1, p)
        endings[p] = np.convolve(
            first * (np.arange(n1 + 1) > r1), stats.binom.pmf(np.arange(n - n1 + 1), n - n1, p)
        )
        endings[p][0] = first[: r1 + 1].sum()
    counts = np.flatnonzero(np.maximum(*endings.values()) > 1e-7)
    y = np.array(list(combinations_with_replacement(counts, 4)))
    passes = (
        fit_counts("one-cluster", y, n * (y > 0), p0, prior="centred", level=None).summary.prob
        > design.cutoff
    ) & (y > 0)
    orders = special.factorial((y[:, :, None] == counts).sum(axis=1)).prod(axis=1)

    def chance(own, others):
        return sum(
            (
                endings[own][y[:, j]]
                * passes[:, j]
                * np.prod([endings[p][y[:, k]] for p, k in zip(others, order, strict=True)], axis=0)
                / orders
            ).sum()
            for j in range(4)
            for order in permutations([k for k in range(4) if k != j])
        )

    return chance(p0, [p0] * 3), chance(p0, [p1] * 3), chance(p1, [p0, p0, p1])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("worst", "largest", "patients"), [(0.1, 100, 16.5), (0.05, 35, 20.9), (0.05, 100, None)]
)
def test_the_search_reaches_the_known_one_cluster_designs_and_they_truly_hold(worst, largest, patients):
    result = bc.find_designs(
        baskets=4, **RATES, methods=["one-cluster"], worst_alpha=worst, largest=largest, stress=False
    )
    design = result.design("one-cluster")
    found = design.baskets[0].expected_n_null
    assert found == pytest.approx(patients, rel=0.03) if patients else found < 20.9
    null_error, worst_error, power = exact_figures(design)
    assert null_error < 0.05 + design.null_error_se
    assert worst_error < worst + design.worst_error_se
    assert power > 0.8 - design.power_se
    [finding] = [text for text in result.findings if "orrowing does not" in text]
    assert ("does not help here" in finding) == (worst == 0.05)
    assert f"maximum type I error is {design.worst_error:.1%}" in finding or not design.meets


def test_the_sum_over_all_outcomes_gives_a_known_row():
    known = bc.find_designs(baskets=4, **RATES, methods=[]).design()
    known = known.replace(
        cutoff=0.9112, baskets=[known.baskets[0].replace(looks=(12, 29), stop_at_most=(2, None))]
    )
    assert exact_figures(known)[:2] == pytest.approx([0.049, 0.1], abs=0.0006)


@pytest.mark.slow
def test_each_design_is_a_study_that_gives_its_figures_back(unlike):
    for design in unlike.designs:
        study = parse_study(study_toml(design.study).encode())
        rows = {row.scenario: row for row in bc.simulate(study).results}
        assert rows["2 of 3 active"].trial_months == design.trial_months
        if design.exact:
            assert [one.stop_at_most for one in rows["0 of 3 active"].boundaries] == [
                one.stop_at_most for one in design.baskets
            ]
        else:
            assert rows["0 of 3 active"].fwer == design.fwer
            assert rows["0 of 3 active"].reject[1] == design.baskets[1].null_error


@pytest.mark.slow
def test_unlike_baskets_get_their_own_rules_within_their_sizes(unlike):
    lung, colon, skin = unlike.design("simon-optimal").baskets
    assert lung.rule == skin.rule != colon.rule
    assert [one.looks for one in unlike.design("bop2").baskets[:2]] == [(8, 16, 24), (8, 16, 20)]
    assert all(design.baskets[1].looks[-1] <= 20 for design in unlike.designs)
    assert unlike.design().meets
    assert "Not every combination" in unlike.design().searched


@pytest.mark.slow
def test_the_result_opens_again_and_its_word_file_has_real_headings_and_tables(unlike):
    assert load(unlike.to_json()) == unlike
    assert all(
        item.draw().data for item in sections_of(unlike)[COMPARISON_HEADING] if isinstance(item, Chart)
    )
    document = docx.Document(io.BytesIO(result_bytes(unlike, ".docx")))
    headings = [one.text for one in document.paragraphs if one.style.name == "Heading 1"]
    assert {"The chosen design: Trajectory", "Prior", "Operating characteristics", "Example trials"} <= set(
        headings
    )
    cells = {cell.text for table in document.tables for row in table.rows for cell in row.cells}
    assert {
        "<b>Lung</b>",
        "=Colon ",
        "centred on a rate of 50%",
        f"Active if P(rate > p0) is above {unlike.design().cutoffs[1]:g}",
    } <= cells


@pytest.mark.parametrize("largest", [2, 15])
def test_constraints_out_of_reach_give_the_nearest_designs_and_say_which_fails(largest):
    result = bc.find_designs(baskets=3, **RATES, largest=largest, replicates=1000)
    assert not any(design.meets for design in result.designs)
    assert all(design.misses[-1].startswith("its power") for design in result.designs)
    assert result.design("simon-optimal").null_error <= 0.05
    assert "would need 28 patients" in result.findings[0]
    assert result.findings[-2].startswith("Borrowing is not enough here")
    assert "Trajectory has more power than Simon's design" in result.findings[-1]


def test_thirty_unlike_baskets_need_a_few_true_rates_each_and_not_a_table_for_each_scenario(monkeypatch):
    baskets = [{"name": f"B{j}", "p0": 0.1 + j % 3 / 20, "p1": 0.45, "n": 20} for j in range(30)]
    study, calls, rate = bc.Study(baskets=baskets), [], Process.rate
    monkeypatch.setattr(Process, "rate", lambda *given: calls.append(1) or rate(*given))
    problem = design_problem(study, Constraints(alpha=0.05, power=0.8))
    assert len(problem.patterns) > 80
    assert len(calls) < 10 * len(baskets)


@pytest.mark.slow
def test_simulating_the_protocols_sections_can_be_cancelled(unlike):
    stop = threading.Event()
    stop.set()
    with pytest.raises(bc.Cancelled):
        protocol_sections(unlike, bc.Runner(cancelled=stop))


def test_the_search_reports_progress_can_be_cancelled_and_does_not_depend_on_workers():
    options = {"baskets": 3, "p0": 0.1, "p1": 0.4, "alpha": 0.05, "power": 0.8, "replicates": 600}
    shares, stop = [], threading.Event()
    one = bc.find_designs(
        **options, runner=bc.Runner(workers=1, progress=lambda share, _: shares.append(share))
    )
    assert one == bc.find_designs(**options, workers=3)
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1
    with pytest.raises(bc.Cancelled):
        bc.find_designs(**options, runner=bc.Runner(cancelled=stop, progress=lambda *_: stop.set()))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"p1": None}, "either a study"),
        ({"p1": 0.1}, "p1 is 0.1"),
        ({"baskets": 0}, "baskets is 0"),
        ({"active": 6}, "at most 5"),
        ({"largest": 501}, "largest is 501"),
        ({"worst_alpha": 0.01}, "at least 5%"),
        ({"looks": [20, 10]}, "looks must rise"),
        ({"accrual": 2}, "need both"),
        ({"choose": "best"}, "Choose among: single-stage"),
        ({"methods": ["trajectry"]}, "Did you mean"),
    ],
)
def test_a_senseless_question_is_refused(changes, words):
    with pytest.raises(bc.InputError, match=words):
        bc.find_designs(**{"baskets": 5, **RATES, **changes})


@pytest.mark.slow
def test_a_worst_alpha_holds_in_every_scenario_and_alpha_with_none_active():
    study = two_rate_study(4, 20, 0.15, 0.35, methods=["one-cluster"], replicates=4000)
    everywhere, two, null_only = (
        bc.calibrate(study, 0.05, **keys)
        for keys in ({}, {"worst_alpha": 0.07, "stress": False}, {"under": ["0 of 4 active"]})
    )
    assert null_only.cutoffs["one-cluster"] < two.cutoffs["one-cluster"] < everywhere.cutoffs["one-cluster"]
    assert two.cutoffs == bc.calibrate(study, 0.07).cutoffs
    assert two.achieved["one-cluster"].worst_error == pytest.approx(0.07, abs=0.015)
    assert bc.calibrate(study, 0.05, worst_alpha=0.5).cutoffs == null_only.cutoffs


def test_a_size_search_shows_simons_design_at_both_errors():
    study = two_rate_study(4, 20, 0.15, 0.35, methods=["independent"], replicates=100)
    result = bc.sample_size(study, 0.8, 0.05, worst_alpha=0.1, smallest=26, largest=30)
    assert [(one.rules[0], round(one.expected_n_null / 4, 1)) for one in result.simon] == [
        ("1/9, 8/34", 19.0),
        ("1/9, 5/23", 14.6),
    ]
    assert "Beside Simon's design" in [table.title for table in tables_in(sections_of(result))]


def printed(result):
    return {table.title: table.frame for table in tables_in(sections_of(result)) if table.headline}


def test_sizes_rules_and_cut_offs_that_go_by_basket_are_printed_beside_the_baskets_names():
    baskets = [
        {"name": "Skin", "p0": 0.15, "p1": 0.45, "n": 30},
        {"name": "Colon", "p0": 0.05, "p1": 0.45, "n": 15},
    ]
    study = bc.Study(baskets=baskets, methods=["independent"], replicates=100)
    calibration = bc.calibrate(study, 0.1, per_basket=True)
    assert printed(calibration)["Cut-offs by basket"].to_numpy().tolist() == [
        [name, cutoff]
        for name, cutoff in zip(["Skin", "Colon"], calibration.cutoffs["independent"], strict=True)
    ]
    size = bc.sample_size(study, 0.8, 0.1, smallest=30, largest=30)
    assert printed(size)["Rules by basket"].to_numpy().tolist() == [
        ["Skin", "n = 30", size.simon[0].rules[0]],
        ["Colon", "n = 15", size.simon[0].rules[1]],
    ]
