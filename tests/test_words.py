"""Users read the field's terms, and each label is written in one place."""

import ast
import inspect
import re
from functools import cache
from pathlib import Path

import pytest

import basket_core as bc
from basket_core import labels
from basket_core.cli.main import app
from basket_core.report.sections.analysis import REWORDED

ROOT = Path(__file__).parents[1]
SOURCES = [path for folder in ("basket_core", "pages") for path in sorted((ROOT / folder).rglob("*.py"))]
DOCS = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# By pattern, the term to use. Case is ignored, except within (?-i:...).
RETIRED = {
    r"\bnull rates?\b": labels.NULL_RATE,
    r"\bhoped-for\b|\bhope %": labels.TARGET_RATE,
    r"(?-i:^Error( \(%\))?$)": f"{labels.ALPHA}, or {labels.TYPE_I_ERROR}",
    r"\berror[,:] none active": labels.GLOBAL_NULL_ERROR,
    r"\b(worst|worst-case|maximum) errors?\b|\bworst type I|\berror: maximum": labels.MAXIMUM_ERROR,
    r"(?-i:\bMost patients\b)": labels.MAXIMUM_SIZE,
    r"\bexpected (patients|n)\b": labels.EXPECTED_SIZE,
    r"(?-i:\bPatients a month\b|^A month$)": labels.ACCRUAL_RATE,
    r"(?-i:^(Trial m|M)onths$)": labels.EXPECTED_DURATION,
    r"\b(the|its|your|three) demands\b|^demands$": labels.CONSTRAINTS,
    r"\b(an?|each|the|every|next|first|interim) looks?\b(?=.{30})": "interim analysis, where there is room for it",
    r"\bscan(s|ned)?\b": "tumour assessment",
    r"\bof ending active\b": labels.PREDICTIVE_PROBABILITY,
    r"\bpatients to come\b": labels.NOT_YET_ENROLLED,
    r"(?-i:\bWent on\b)": labels.CONTINUED,
    r"\blend(s|er|ing)?\b": labels.CONTRIBUTES,
    r"(?-i:\bGroups\b)|\bgroupings?\b": labels.CLUSTERS,
    r"\bhow sure\b": labels.STABILITY,
    r"\bthe paper\b|\bKojima, Hanada": labels.KOJIMA,
    r"\bexact (engine|integration|numerical)": "numerical integration",
    r"\d in turn\b": "a table with a row for each basket, or the baskets' names",
}
# Texts that results and CSV files store as they were released. They are shown in other words, or not at all.
NOT_SHOWN = {*REWORDED, "NE scans: X", "Scans after PD: X", "first scan", "Scans read", "Scans used"}
# Code, flags, keys, file names and the targets of links keep their spelling.
SPELLED = re.compile(r"(?s)```.*?```|`[^`]*`|\]\([^)]*\)|--[\w-]+|\w+_\w+|scan-months|\w+\.csv")


def retired_in(text):
    prose = " ".join(SPELLED.sub("X", text).split())
    return [
        f'"{found[0]}" in "…{prose[max(found.start() - 30, 0) : found.end() + 30]}…": use {term}'
        for pattern, term in RETIRED.items()
        for found in re.finditer(pattern, prose, re.IGNORECASE)
    ]


def strings_in(source):
    """Each string with its line, but no docstring. An f-string has X for each of its values."""
    found, pending = [], [ast.parse(source)]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.JoinedStr):
            parts = (part.value if isinstance(part, ast.Constant) else "X" for part in node.values)
            found.append((node.lineno, "".join(parts)))
            pending += [part.value for part in node.values if isinstance(part, ast.FormattedValue)]
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            found.append((node.lineno, node.value))
        elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
            pending += ast.iter_child_nodes(node)
    return sorted(found)


@cache
def strings():
    return [
        (f"{path.relative_to(ROOT).as_posix()}:{line}", text)
        for path in SOURCES
        for line, text in strings_in(path.read_text(encoding="utf-8"))
    ]


def is_for_people(text):
    """A single word in lower case is a key, and words joined by bars are a pattern for reading files."""
    return not (text in NOT_SHOWN or re.fullmatch(r"[a-z_.-]*", text) or re.search(r"\w\|\w", text))


def report(faults):
    if faults:
        pytest.fail("\n".join(faults), pytrace=False)


def test_no_string_has_a_retired_term():
    shown = [(place, text) for place, text in strings() if is_for_people(text)]
    assert len(shown) > 1000
    report([f"{place}: {fault}" for place, text in shown for fault in retired_in(text)])


def test_no_public_docstring_or_command_has_a_retired_term():
    public = [getattr(bc, name) for name in bc.__all__ if callable(getattr(bc, name))]
    commands = [command.callback for command in app.registered_commands]
    code = re.compile(r"(?m)^\s*(\w+:|(>>>|\.\.\.) .*)")  # a keyword's name, or a line of an example
    texts = {one: code.sub("", inspect.getdoc(one) or "") for one in [*public, *commands]}
    report([f"{one.__module__}.{one.__name__}: {fault}" for one in texts for fault in retired_in(texts[one])])


@pytest.mark.parametrize("page", DOCS, ids=lambda page: page.stem)
def test_a_page_of_the_docs_has_no_retired_term_and_gives_the_reference_that_it_cites(page):
    text = page.read_text(encoding="utf-8")
    report([f"{page.name}: {fault}" for fault in retired_in(text)])
    prose = " ".join(text.replace("*", "").split())
    assert prose.count(labels.KOJIMA_REFERENCE) == ("Kojima" in prose)


def test_no_label_is_typed_again():
    names = {text: name for name, text in vars(labels).items() if name.isupper() and isinstance(text, str)}
    names |= {labels.in_percent(text): name for text, name in names.items()}
    report(
        [
            f'{place}: "{text}" is labels.{names[text]}'
            for place, text in strings()
            if text in names and not place.startswith("basket_core/labels.py")
        ]
    )


def test_the_search_finds_a_term_in_a_split_string_and_spares_code():
    source = (
        'def f(n):\n    """A scan."""\n    return (f"The worst "\n        f"error is {n or \'No scan\'}.")'
    )
    assert [len(retired_in(text)) for _, text in strings_in(source)] == [1, 1]
    assert retired_in("Set `scan` with --scan-weeks or scan_months in scans.csv.") == []
