import io
import re

import docx
import numpy as np
import pytest
from scipy import special

import basket_core as bc
from basket_core.analysis.analyze import run_analysis
from basket_core.analysis.prior import prior_summary
from basket_core.methods import METHODS
from basket_core.planning.search.example_trials import example_trials
from basket_core.report.contents import contents_of
from basket_core.report.files import result_bytes
from basket_core.report.items import Listing, Prose, lines_of, tables_in
from basket_core.report.references import REFERENCES, references_in
from basket_core.report.sections.final_analysis import final_analysis
from basket_core.simulation.single_trial import simulated_trial
from basket_core.simulation.study_file import parse_study

BASKETS = [
    {"name": "Lung", "p0": 0.1, "p1": 0.45, "n": 20},
    {"name": "Colon", "p0": 0.2, "p1": 0.6, "n": 16},
    {"name": "Ovary", "p0": 0.05, "p1": 0.4, "n": 18},
    {"name": "Thyroid", "p0": 0.15, "p1": 0.55, "n": 14},
]
GOAL = {"alpha": 0.05, "power": 0.8, "replicates": 300}


@pytest.fixture(scope="module")
def found():
    """BOP2 is given too few patients, so it misses the power."""
    return bc.find_designs(baskets=BASKETS, **GOAL, looks=[3, 6], choose="trajectory")


@pytest.fixture(scope="module")
def section(found):
    return contents_of(found, protocol_only=True)


def prose(items):
    return " ".join(line for item in items if isinstance(item, Prose) for line in lines_of(item))


def design_of(method, **keys):
    options = {"cbhm": {"cbhm": {"a": -1, "b": 2}}}.get(method, {})
    return bc.Study(baskets=BASKETS, methods=[method], options=options, **keys).design()


@pytest.mark.slow
def test_it_warns_of_the_chosen_design_alone(found, section):
    assert any(text.startswith("BOP2 does not meet") for text in found.warnings)
    assert not [text for text in section.warnings if "BOP2" in text]
    chosen = contents_of(found.model_copy(update={"chosen": "bop2"}), protocol_only=True)
    assert chosen.warnings[0].startswith("BOP2 does not meet the constraints: its power")
    assert "does not meet those constraints" in prose(chosen.sections["The chosen design: BOP2"])


@pytest.mark.slow
def test_the_other_designs_are_one_table(found, section):
    tables = [
        one for one in tables_in(section.sections) if "Simon minimax" in f"{one.title} {one.frame.values}"
    ]
    assert [one.frame["design"].tolist() for one in tables] == [[one.label for one in found.designs]]
    assert next(iter(section.sections)) == "The chosen design: Trajectory"


@pytest.mark.slow
def test_the_word_file_ends_with_the_design_and_the_command_that_simulates_it(found):
    texts = [one.text for one in docx.Document(io.BytesIO(result_bytes(found, ".docx"))).paragraphs]
    assert "Command: basketlab simulate study.toml" in texts
    assert parse_study("\n".join(texts[texts.index("study.toml") + 1 :]).encode()) == found.design().study


@pytest.mark.slow
def test_the_whole_report_keeps_the_search_and_the_design(found):
    whole = contents_of(found)
    [listing] = [item for items in whole.sections.values() for item in items if isinstance(item, Listing)]
    assert parse_study(listing.text.encode()) == found.design().study
    assert parse_study(whole.study_file.encode()) == found.study
    assert "BOP2 does not meet" in prose(whole.sections["Each design, by basket"])


@pytest.mark.parametrize(
    "words",
    [
        "If J is 1 or 2, they form one cluster",
        "alone in its cluster has width 0",
        "for each k from 2 to J − 1",
        "final-state distribution is the row vector Σ w(t) π P^(t−1)",
        "has 1/4 in every column",
        "logit p − logit p0",
    ],
)
def test_the_steps_leave_nothing_of_the_trajectory_rule_to_guess(section, words):
    assert words in prose(section.sections["Final analysis"])


def test_the_steps_follow_the_designs_settings():
    keys = {"ne": "state", "empty_rows": "stay", "stopped_baskets_lend": True}
    text = prose(final_analysis(design_of("trajectory", interims=[{"n": 6, "stop_at_most": 0}], **keys)))
    for words in "6 features", "1 for staying in that state", "One that has stopped contributes to borrowing":
        assert words in text


@pytest.mark.parametrize("method", [name for name, one in METHODS.items() if one.borrows])
def test_every_method_has_its_steps_and_a_reference_for_each_work_that_they_cite(method):
    design = design_of(method)
    text = prose(final_analysis(design))
    assert design.procedure.model.steps()
    assert len(references_in([text])) == len(set(re.findall(r"\b(?:19|20)\d\d\b", text)))


def test_the_references_are_those_that_the_section_cites(section):
    authors = [reference.split()[0] for reference in section.sections["References"]]
    assert {"Kojima", "Rousseeuw", "Simon", "ICH", "Eisenhauer", "Laleh"} <= set(authors)
    assert "Berry" not in authors and authors == sorted(set(authors))
    assert references_in(["(Zhou, Lee and Yuan 2017)"]) == [REFERENCES["Zhou", 2017]]


def test_a_beta_prior_is_worth_the_sum_of_its_shapes():
    study = bc.Study(baskets=BASKETS, methods=["cpp"], options={"cpp": {"prior": [0.6, 2.9]}})
    assert prior_summary(study.design().procedure, 0.9).effective_size == pytest.approx([3.5] * 4)


def test_the_hierarchical_priors_effective_sample_size_is_that_of_its_draws(section):
    rng, draws = np.random.default_rng(5), 400_000
    logits = rng.normal(rng.normal(0, 1, draws), rng.gamma(2, 1, draws) ** -0.5)
    [table] = [one.frame for one in tables_in(section.sections) if "effective_size" in one.frame]
    for basket, (_, row) in zip(BASKETS, table.iterrows(), strict=True):
        rates = special.expit(special.logit(basket["p0"]) + logits)
        assert row["effective_size"] == pytest.approx(
            rates.mean() * (1 - rates.mean()) / rates.var() - 1, rel=0.02
        )
        assert [row["lower"], row["upper"]] == pytest.approx(np.quantile(rates, [0.05, 0.95]), rel=0.02)


@pytest.mark.parametrize("name", ["trajectory", "simon-optimal", "sequential"])
def test_example_trials_end_differently_and_as_their_own_analysis_does(found, name):
    study, truth = found.design(name).study, np.array([False, False, True, True])
    examples = {one.ending: one for one in example_trials(study, "0 of 4 active", "2 of 4 active")}
    active = {ending: one.trial.active[0] for ending, one in examples.items()}
    assert len(examples) == (5 if name == "trajectory" else 4)
    assert len({tuple(verdicts) for verdicts in active.values()}) == len(examples)
    assert (active["Every verdict is right"] == truth).all()
    assert (truth & ~active["An active basket is missed"]).any()
    assert (~truth & active["A null basket is declared active"]).any()
    assert not active.pop("No basket is declared active").any()
    for ending, verdicts in active.items():
        if verdicts.any():
            scans, settings = simulated_trial(study, "2 of 4 active", examples[ending].replicate)
            analysis = run_analysis(bc.read_trial(scans, finished=True), settings)
            expected = {
                basket["name"] for basket, is_active in zip(BASKETS, verdicts, strict=True) if is_active
            }
            assert {basket.name for basket in analysis.baskets if basket.active} == expected


@pytest.mark.slow
def test_the_limitations_say_where_borrowing_does_not_beat_a_simpler_design(found, section):
    assert found.design("sequential").expected_n_null < found.design().expected_n_null
    text = prose(section.sections["Limitations"])
    assert f"against {found.design('sequential').expected_n_null:.1f} with Sequential" in text
    smaller = [
        one.model_copy(update={"expected_n_null": 1.0}) if not one.exact else one for one in found.designs
    ]
    better = contents_of(found.model_copy(update={"designs": tuple(smaller)}), protocol_only=True)
    assert "does not beat" not in prose(better.sections["Limitations"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"baskets": 1, "p0": 0.1, "p1": 0.4, "choose": "single-stage"},
        {"baskets": 2, "p0": 0.1, "p1": 0.5, "active": 2, "choose": "trajectory"},
        {"baskets": 3, "p0": 0.1, "p1": 0.5, "methods": ["cpp"], "choose": "cpp", "control": "fwer"},
        {"baskets": 37, "p0": 0.1, "p1": 0.4, "endpoint": "cbr", "weeks": 16, "confirm": 28},
    ],
    ids=["one basket", "all active", "family-wise", "many baskets"],
)
def test_an_unusual_design_has_a_section_without_a_gap(keys):
    contents = contents_of(bc.find_designs(**GOAL | {"replicates": 100}, **keys), protocol_only=True)
    assert {"Estimand", "Example trials", "Limitations", "References"} <= set(contents.sections)
    cells = [cell for table in tables_in(contents.sections) for *_, own in table.as_text() for cell in own]
    text = " ".join([*cells, *map(prose, contents.sections.values())])
    assert not re.findall(r"\b(?:nan|inf)\b|\bNone\b[.,]", text)
