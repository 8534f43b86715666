"""Files with known answers, through the command line.

The public trial files are not part of this repository. They are read from shared/data beside it, if present.
"""

import json
import sys
from functools import partial, reduce
from operator import getitem
from pathlib import Path

import pytest

from basket_core.cli.main import main

ROOT = Path(__file__).parents[2]
PUBLIC = ROOT.parent / "shared" / "data"
WITHOUT_PUBLIC = pytest.mark.skipif(
    not (PUBLIC / "expected.json").exists(), reason="the public trial files are absent"
)


def entries(folder):
    if not (folder / "expected.json").exists():
        return [pytest.param(folder, None, marks=WITHOUT_PUBLIC)]
    found = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    return [pytest.param(folder, entry, id=f"{entry['file']}-{place}") for place, entry in enumerate(found)]


def flags(folder, options):
    for name, value in options.items():
        if isinstance(value, dict):
            values = [
                f"{key}={one}"
                for key, some in value.items()
                for one in (some if isinstance(some, list) else [some])
            ]
        else:
            values = [folder / value if name == "subjects" else value]
        for one in values:
            yield from (f"--{name.replace('_', '-')}", str(one))


@pytest.fixture
def analyze(monkeypatch, capsys):
    """Run the command, and give its exit status, output and messages."""

    def run(path, *words, name="analyze"):
        command = [
            "basketlab",
            name,
            str(path),
            "--p0",
            "0.2",
            "--method",
            "independent",
            "--json",
            *words,
        ]
        monkeypatch.setattr(sys, "argv", command)
        try:
            status = main()
        except SystemExit as end:
            status = end.code
        return status or 0, *capsys.readouterr()

    return run


def counts(result):
    return {one["name"]: {"n": one["n"], "responders": one["responders"]} for one in result["baskets"]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "folder, entry", entries(ROOT / "tests" / "cases") + entries(ROOT / "tests" / "cases2") + entries(PUBLIC)
)
def test_the_command_gives_the_known_answer(analyze, folder, entry):
    status, output, messages = analyze(folder / entry["file"], *flags(folder, entry["options"]))
    if "refuse" in entry:
        assert (status, output) == (2, "")
        assert entry["refuse"] in messages
        return
    assert status == 0, messages
    result = json.loads(output)
    assert counts(result) == entry["baskets"]
    account = result["source"]["account"]
    assert account["read"] == account["used"] + sum(account["dropped"].values())
    if entry["file"].endswith(".csv") and account["unit"] == "rows":
        assert account["read"] == len((folder / entry["file"]).read_bytes().splitlines()) - 1


# Where a case allows a refusal, this is the one that the file cannot settle, with the answer to it.
ASKED = {"one_impossible_start.csv": ["--odd-dates", "unknown"]}


@pytest.mark.slow
@pytest.mark.parametrize("folder, entry", entries(ROOT / "tests" / "cases3"))
def test_statuses_starts_and_deaths_give_the_known_answer(analyze, folder, entry):
    words = [str(folder / word) if word.endswith(".csv") else word for word in entry["args"]]
    words += ["--target-n", "20", "--draws", "200"] if entry["command"] == "monitor" else []
    run = partial(analyze, folder / entry["file"], *words, name=entry["command"])
    if answer := ASKED.get(entry["file"], []):
        status, output, messages = run()
        assert (status, output) == (2, "")
        assert all(text in messages for text in (entry["refuse"], "row 6", " ".join(answer)))
    status, output, messages = run(*answer)
    assert status == 0, messages
    result = json.loads(output)
    found = {
        one["name"]: {
            key: reduce(getitem, key.split("."), one) for key in entry["baskets"].get(one["name"], ())
        }
        for one in result["baskets"]
    }
    assert found == entry["baskets"]
    account = result["source"]["account"]
    assert account["read"] == len((folder / entry["file"]).read_bytes().splitlines()) - 1


@WITHOUT_PUBLIC
def test_the_inspire_workbook_needs_no_options(analyze):
    found = counts(json.loads(analyze(PUBLIC / "inspire.xlsx")[1]))
    assert [(one["responders"], one["n"]) for one in found.values()] == [
        (3, 14),
        (0, 11),
        (0, 10),
        (7, 10),
        (5, 28),
    ]


def test_confirmation_changes_who_responded_but_not_the_transitions(analyze):
    path = ROOT / "tests" / "cases" / "lone_response.csv"
    words = "--method", "trajectory", "--engine", "exact"
    plain, confirmed = (json.loads(analyze(path, *words, *more)[1]) for more in ([], ["--confirm", "28"]))
    assert counts(plain) != counts(confirmed)
    assert [one["transition_counts"] for one in plain["baskets"]] == [
        one["transition_counts"] for one in confirmed["baskets"]
    ]
    assert any(map(any, plain["baskets"][0]["transition_counts"]))
