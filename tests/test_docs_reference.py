"""The reference pages agree with the code: the JSON examples, the input examples, the methods, the labels and the references."""

import json
import re
from pathlib import Path

import pytest

import basket_core as bc
from basket_core import labels
from basket_core.cli.main import app
from basket_core.examples import EXAMPLES, RUNNING, RUNNING_DESIGN, RUNNING_READING, TEMPLATE
from basket_core.methods import METHODS
from basket_core.report.references import REFERENCES, references_in
from basket_core.saved import RECORDS, SavedSettings
from basket_core.simulation.replication import replicate

DOCS = Path(__file__).parents[1] / "docs"
# Such as "Simon (1989)", "Berry et al. 2013" or "Zhou, Lee and Yuan (2017)".
NAME = r"[A-Z][A-Za-z-]+"
CITATION = re.compile(
    rf"({NAME})(?:(?: et al\.|(?:, {NAME})* and {NAME}) \(?| \()((?:19|20)\d\d)\b(?![-,]\d)"
)


def page(name):
    return (DOCS / name).read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page(name), re.MULTILINE | re.DOTALL)


def places(value, path=()):
    """The path to every key, with the entries of a list taken together."""
    if isinstance(value, list):
        return {place for entry in value for place in places(entry, (*path, "[]"))}
    if isinstance(value, dict):
        return {place for key in value for place in {(*path, key), *places(value[key], (*path, key))}}
    return set()


def trial():
    return bc.read_trial(EXAMPLES[0].path)


def analysis():
    return bc.analyze(trial(), p0=0.15, prior="centred", engine="exact")


def study():
    baskets = [{"name": name, "p0": 0.15, "p1": 0.55, "n": 12} for name in ("Lung", "Ovarian", "Thyroid")]
    return bc.Study(baskets=baskets, methods=["trajectory", "independent"], replicates=100, workers=1)


REAL = {
    "analysis": analysis,
    "monitoring": lambda: bc.monitor(
        bc.read_trial(RUNNING.path, **RUNNING_READING), design=bc.read_study(RUNNING_DESIGN), draws=100
    ),
    "design": lambda: bc.find_designs(baskets=1, p0=0.15, p1=0.55, alpha=0.05, power=0.8),
    "simulation": lambda: bc.simulate(study()),
    "calibration": lambda: bc.calibrate(study(), alpha=0.05),
    "sample_size": lambda: bc.sample_size(study(), alpha=0.05, power=0.6, smallest=12, largest=13),
    "sweep": lambda: bc.sweep(study(), "size", [10, 12]),
    "replication": lambda: replicate(replicates=2),
    "settings": lambda: SavedSettings(reading=trial().source.reading),
}


def test_every_kind_of_document_has_a_json_example():
    assert {json.loads(text)["kind"] for text in blocks("json.md", "json")} == set(RECORDS) == set(REAL)


@pytest.mark.parametrize("kind", REAL)
def test_every_key_of_a_json_example_is_at_that_place_in_a_real_result(kind):
    examples = [one for one in map(json.loads, blocks("json.md", "json")) if one["kind"] == kind]
    real = json.loads(REAL[kind]().to_json())
    assert examples and places(examples) - places([real]) == set()


def test_a_key_in_the_wrong_place_is_another_place():
    assert places({"baskets": [{"n": 1}]}) - places({"baskets": [{}], "n": 1}) == {("baskets", "[]", "n")}


def test_the_example_files_are_read_with_the_counts_that_they_show(tmp_path):
    examples, found = blocks("input-files.md", "csv"), []
    for text in examples:
        (tmp_path / "trial.csv").write_text(text, encoding="utf-8")
        read = bc.read_trial(
            tmp_path / "trial.csv", ongoing={"status": "ongoing"} if "status" in text else {}
        )
        baskets = bc.analyze(read, p0=0.2, method="independent").baskets
        found.append([(one.name, one.responders, one.n) for one in baskets])
    three_patients = [("Lung", 1, 2), ("Ovarian", 1, 1)]
    counts = [("Colorectal", 2, 24), ("Lung", 7, 20), ("Thyroid", 3, 9)]
    assert found == [three_patients, counts, three_patients, three_patients, [("Lung", 0, 3)]]
    assert examples[0] == TEMPLATE


@pytest.mark.parametrize("method", METHODS.values(), ids=list(METHODS))
def test_a_method_is_in_the_overview_and_its_parameters_are_defined(method):
    assert re.search(rf"\| \[{method.label}\]\(.+\) \| `{method.name}` \|", page("methods.md"))
    names = [method.name, *method.model.model_fields]
    assert [name for name in names if f"`{name}`" not in page("methods-analysis.md")] == []


def test_every_command_is_listed():
    names = {command.name or command.callback.__name__ for command in app.registered_commands}
    assert set(re.findall(r"(?m)^\| \[?`([a-z]+)`", page("commands.md"))) == names


def test_the_glossary_explains_every_label():
    texts = [text for name, text in vars(labels).items() if name.isupper() and "KOJIMA" not in name]
    terms = [re.sub(r" \(.*\)", "", text) for text in texts]
    assert terms and [term for term in terms if term not in page("glossary.md")] == []


def listed_works():
    """The entries of the list of references that have a year."""
    return re.findall(r"(?m)^- (.+? \(\d{4}\)\..*)$", page("references.md"))


def test_the_list_of_references_is_that_of_the_reports_and_the_example_trials():
    of_examples = {
        f"{author} et al. ({year})"
        for example in EXAMPLES
        for author, year in CITATION.findall(example.source)
        if (author, int(year)) not in REFERENCES
    }
    others = [work for work in listed_works() if work not in REFERENCES.values()]
    assert sorted(set(listed_works()) - set(others)) == sorted(REFERENCES.values())
    assert {work[: work.index(")") + 1] for work in others} == of_examples


def test_every_work_that_a_page_cites_is_in_the_list_of_references():
    known = {(work.split()[0], re.search(r"\((\d{4})\)", work)[1]) for work in listed_works()}
    cited = set()
    for path in DOCS.glob("*.md"):
        text = " ".join(page(path.name).split())
        for work in listed_works():
            text = text.replace(work, "")
        cited |= set(CITATION.findall(text))
    assert ("Simon", "1989") in cited and cited - known == set()


def test_two_works_of_one_author_and_year_are_told_apart():
    [estimate], [admissible] = references_in(["Jung and Kim (2004)"]), references_in(["(Jung et al. 2004)"])
    assert "estimation" in estimate and "Admissible" in admissible
