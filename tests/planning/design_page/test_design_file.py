"""The Design page's one file, and the other files that the page opens."""

from pathlib import Path

import pytest

import basket_core as bc
from basket_core.planning.design_page.design_file import (
    EDITED,
    design_toml,
    open_file,
    open_search,
    open_stored,
)
from basket_core.planning.design_page.inputs import column
from basket_core.planning.design_page.published import PUBLISHED
from basket_core.planning.design_page.saved_state import pinned
from basket_core.planning.design_page.state import PageState, decision_of
from basket_core.planning.search.problem import hypotheses_of
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.presets import PRESETS
from basket_core.simulation.study_file import parse_study, study_toml
from tests import hard_example
from tests.awkward import NAMES
from tests.planning.design_page.states import EXACT, QUICK, answer, by_hand, chosen

RELEASES = Path(__file__).parents[2] / "release"
STRANGER = PageState.example()
LAX = EXACT.entered({"alpha": 0.1, "worst_alpha": 0.15, "power": 0.7})
HARD = open_file(hard_example.STUDY.read_bytes(), LAX).state.with_inputs(
    methods=(), constraints_assumed=False
)
ODD_NAMES = {f"name {j}": name for j, name in enumerate(["Ewing's '''", 'a\\b"c', "Größe 肺", *NAMES[:2]])}
STATES = {
    "caps and true rates": HARD.with_inputs(choice="simon-minimax", true_rates=(0.3, None, 0.2)),
    "sequential": HARD.with_inputs(choice="sequential"),
    "by hand": by_hand(LAX, StoppingRule.of_counts((10, 24), (1, 5))),
    "by hand, borrowing": by_hand(LAX, StoppingRule.of_counts((10, 24), (1, 5)), method="one-cluster"),
    "searched, borrowing": QUICK.with_inputs(choice="trajectory", replicates=200).entered({"alpha": 0.1}),
    "published": EXACT.after(PUBLISHED["after DRUP"]),
    "family-wise": LAX.entered({"control": "fwer", "non_binding": True, "looks": (10, 30), "largest": 60}),
    "odd names": EXACT.entered({"named": True, **ODD_NAMES}),
    "an NE rate": PageState(EXACT.study.replace(ne_rate=0.1, seed=7), EXACT.inputs),
    "own profiles": EXACT.with_study(list(PRESETS.values())[-1]()).with_inputs(choice="simon-optimal"),
}


def figures(found):
    return [entry.design.model_dump(exclude={"study"}) for entry in found.entries]


@pytest.mark.slow
@pytest.mark.parametrize("name", STATES)
def test_a_colleague_gets_the_same_inputs_pins_and_figures_and_the_commands_get_the_design(name):
    mine = answer(chosen(STATES[name]))
    pins = pinned(answer(EXACT), "It's the first", "1/9, 8/34"), pinned(mine, "This", "")
    content = design_toml(mine, pins).encode()
    opened = open_file(content, STRANGER)
    theirs = answer(opened.state)
    assert (opened.state.fields, opened.state.inputs) == (mine.state.fields, mine.state.with_inputs().inputs)
    assert (opened.pins, opened.notes, opened.state.study.ne_rate) == (pins, (), mine.state.study.ne_rate)
    assert (theirs.choice, figures(theirs)) == (mine.choice, figures(mine))
    assert decision_of(opened.design) == decision_of(theirs.chosen.design.study.design())
    assert parse_study(content) == mine.chosen.design.study


def test_constraints_that_are_edited_in_the_file_apply():
    text = design_toml(answer(LAX), ())
    assert text.count("worst_alpha = 0.15") == 1
    opened = open_file(text.replace("worst_alpha = 0.15", "worst_alpha = 0.12").encode(), STRANGER)
    assert opened.state.fields["worst_alpha"] == 0.12


def test_a_design_that_is_edited_in_the_file_is_the_one_shown():
    text = design_toml(answer(EXACT), ())
    opened = open_file(text.replace("n = 9,", "n = 12,").encode(), STRANGER)
    assert (answer(opened.state).chosen.design.rule, opened.notes) == ("1/12, 8/34", (EDITED,))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ('state = \'{"format":1', 'state = \'{"format":9', "A newer basketlab"),
        ("state = '{", "state = '", "It is damaged"),
        ("power = 0.8", "power = 8", "power is 8"),
    ],
)
def test_a_damaged_part_is_refused_with_a_way_to_the_design(old, new, reason):
    content = design_toml(answer(EXACT), ()).replace(old, new).encode()
    with pytest.raises(bc.InputError, match=rf"(?s){reason}.*delete the tables"):
        open_file(content, STRANGER)
    assert parse_study(content).interims[0].n == 9


def test_a_plain_study_is_marked_as_without_constraints_until_one_is_entered():
    design = answer(LAX).chosen.design
    state = open_file(study_toml(design.study).encode(), EXACT).state
    assert (answer(state).chosen.design.rule, state.fields["alpha"]) == (design.rule, 0.1)
    assert state.entered({"accrual": 3}).inputs.constraints_assumed
    assert not state.entered({"power": 0.7}).inputs.constraints_assumed


def test_a_list_of_baskets_opens_as_the_design_command_reads_it():
    assert column(HARD.fields, "largest") == [basket["n"] for basket in hard_example.BASKETS.values()]
    found = bc.find_designs(hard_example.STUDY, alpha=0.1, worst_alpha=0.15, power=0.7, methods=[])
    assert [one.rules for one in answer(HARD).result.designs] == [one.rules for one in found.designs]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["caps and true rates", "by hand", "family-wise"])
def test_the_saved_result_of_a_search_opens_with_its_constraints_and_its_choice(name):
    result = answer(STATES[name]).result
    again = answer(open_search(result).state).result
    assert (again.demands, again.chosen) == (result.demands, result.chosen)
    assert [one.rules for one in again.designs] == [one.rules for one in result.designs]


@pytest.mark.parametrize(
    "path", sorted(RELEASES.glob("*/saved/study*.toml")), ids=lambda path: f"{path.parts[-3]} {path.stem}"
)
def test_a_study_file_of_a_release_opens_whole(path):
    state = open_file(path.read_bytes(), STRANGER).state
    assert (state.study, state.inputs.constraints_assumed) == (bc.read_study(path), True)


def test_a_search_that_release_1_1_saved_is_put_to_the_page_as_it_was():
    result = bc.read_result(RELEASES / "1.1.0" / "saved" / "design.json")
    problem = open_search(result).state.problem()
    assert problem.constraints == result.demands
    assert problem.hypotheses == hypotheses_of(result.study, result.demands)


def test_a_copy_of_what_release_1_0_kept_in_a_browser_opens():
    opened = open_stored((Path(__file__).parents[2] / "saved" / "format_1" / "meeting.json").read_text())
    assert (answer(opened.state).chosen.design.rule, opened.pins[0].rule) == ("1/9, 8/40", "1/9, 8/34")
