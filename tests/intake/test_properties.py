"""Seeded properties: a synthetic trial reads back from any form, and damage never causes a crash."""

import random
from datetime import date, timedelta

import pytest

from basket_core.trials.trial import STATES
from tests.intake.files import (
    BINARY_FORMATS,
    COLUMNS,
    FORMATS,
    assert_result_or_refusal,
    delimited,
    frame,
    read,
    sequences,
)

BASKETS = ["Lung", "NA", "Head, neck", "Sein; HER2+", "Mélanome", "0", "12", 'Rare "other"']
WORDS = ["Complete response", "Partial Response", "STABLE DISEASE", "progressive disease", "Not evaluable"]
HEADERS = [COLUMNS, ["COHORT", "USUBJID", "AVISIT", "AVALC"], ["Tumor", "Subject", "Visit", "RECIST"]]
START = date(2024, 11, 25)
VISITS = [
    lambda scan: scan,
    lambda scan: 4.5 * scan,
    lambda scan: f"Week {6 * scan + 6}",
    lambda scan: f"C{4 * scan + 2}D1",
    *(
        lambda scan, form=form: (START + timedelta(41 * scan)).strftime(form)
        for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d%b%Y", "%d-%b-%y")
    ),
]


def random_trial(rng):
    """The states of each (basket, patient)."""
    ids = rng.choice(
        [[f"P{i}" for i in range(30)], [zeros + str(i) for zeros in ("", "0", "00") for i in range(10)]]
    )
    return {
        (basket, patient): rng.choices(STATES, k=rng.randint(1, 6))
        for basket in rng.sample(BASKETS, rng.randint(1, 5))
        for patient in rng.sample(ids, rng.randint(1, 8))
    }


def expected(trial):
    return {f"{basket}/{patient}": " ".join(states) for (basket, patient), states in trial.items()}


def spelled(state, rng):
    return rng.choice([state, state.lower(), f" {state} ", WORDS[STATES.index(state)]])


def long_rows(trial, rng):
    visit = rng.choice(VISITS)
    rows = [
        [*who, visit(scan), spelled(state, rng)]
        for who, states in trial.items()
        for scan, state in enumerate(states)
    ]
    if rng.random() < 0.3:  # as merged cells leave them
        rows = [
            ["" if row[0] == above[0] else row[0], "" if row[:2] == above[:2] else row[1], *row[2:]]
            for above, row in zip([["", ""], *rows], rows, strict=False)
        ]
    else:
        rows += rng.choices(rows, k=rng.randint(0, 3))
        rng.shuffle(rows)
    order = rng.sample(range(4), 4)
    return [[row[place] for place in order] for row in [rng.choice(HEADERS), *rows]]


def wide_rows(trial, rng):
    label, scans = rng.choice(["WEEK{}", "C{}", "Scan_{}"]), rng.sample(range(6), 6)
    return [
        [*rng.choice(HEADERS)[:2], *(label.format(3 * scan + 3) for scan in scans)],
        *(
            [*who, *(spelled(states[scan], rng) if scan < len(states) else "" for scan in scans)]
            for who, states in trial.items()
        ),
    ]


def as_people_save(rows, rng):
    separator = rng.choice(",;\t|")
    margin = [""] * rng.randint(0, 1)
    rows = [margin + row + margin for row in rows]
    rows.insert(rng.randint(0, len(rows)), [])
    top = rng.choice([[], [["Synthetic trial"], []], [[f"sep={separator}"]] if separator != "\t" else []])
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
    return delimited(top + rows, separator, encoding, rng.choice(["\n", "\r\n"]))


@pytest.mark.slow
@pytest.mark.parametrize("shape", [long_rows, wide_rows])
@pytest.mark.parametrize("form", ["text", "DataFrame", *BINARY_FORMATS])
def test_a_random_trial_reads_back_the_same(form, shape):
    for seed in range({"text": 100, "DataFrame": 20}.get(form, 2)):
        rng = random.Random(f"{form} {seed}")
        rows = shape(trial := random_trial(rng), rng)
        found = read(as_people_save(rows, rng) if form == "text" else FORMATS.get(form, frame)(rows))
        assert sequences(found) == expected(trial), f"seed {seed}"
        assert found.source.account.read == (len(rows) - 1) * (6 if shape is wide_rows else 1), f"seed {seed}"


def damaged_bytes(content, rng):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        start = rng.randrange(len(content) + 1)
        end = start + rng.choice([0, 1, 1, 5, 40, len(content)])
        content[start:end] = rng.choice(
            [b"", b'"', b",", b"\n", rng.randbytes(1), rng.randbytes(5), content[start:end] * 2]
        )
    return bytes(content)


ODD_CELLS = [
    *(
        "",
        "NA",
        "Total",
        "Baseline",
        "Unscheduled",
        "PR",
        "-1",
        "1e99",
        "9" * 400,
        "²",
        "٣",
        "1,200",
        "(",
        "=1+1",
    ),
    *("2025-02-30", "03/04/2025", "0000-00-00", "Feb 2025", "Week", "Day 3", "a\nb", " state", "x" * 3000),
    *(
        "visit",
        "patient",
        "basket",
        "response",
        "n",
        "responders",
        "date",
        "day",
        "cycle",
        "site",
        "RSEVAL",
        "PARAMCD",
    ),
]


def damaged_cells(rows, rng):
    rows = [[*row, rng.choice(ODD_CELLS)] for row in rows[: rng.choice([2, 3, 8, 1000])]]
    for _ in range(rng.randint(0, 5)):
        row = rng.choice([rows[0], rows[-1], rng.choice(rows)])
        row[rng.randrange(len(row))] = rng.choice(ODD_CELLS)
    return rows


def count_rows(trial, rng):
    return [["basket", "n", "y"], *([basket, 20, rng.randint(0, 20)] for basket in dict(trial.keys()))]


@pytest.mark.slow
@pytest.mark.parametrize("form", ["text", *BINARY_FORMATS])
def test_damaged_bytes_give_a_result_or_a_refusal(form):
    for seed in range(300 if form == "text" else 3):
        rng = random.Random(f"{form} {seed}")
        rows = rng.choice([long_rows, wide_rows, count_rows])(random_trial(rng), rng)
        content = as_people_save(rows, rng) if form == "text" else FORMATS[form](rows)
        assert_result_or_refusal(damaged_bytes(content, rng), seed)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [long_rows, wide_rows, count_rows])
def test_damaged_cells_give_a_result_or_a_refusal(shape):
    for seed in range(120):
        rng = random.Random(seed)
        rows, subjects = shape(trial := random_trial(rng), rng), None
        if seed % 4 == 0:
            subjects = delimited(damaged_cells([COLUMNS[:2], *trial], rng))
        assert_result_or_refusal(delimited(damaged_cells(rows, rng)), seed, subjects=subjects)
