"""Our own parsers give a value or a refusal, whatever they are fed."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from basket_core import InputError
from basket_core.base.decoding import decode
from basket_core.intake.formats.delimited import read_delimited
from basket_core.intake.values.dates import ORDERS, spelled
from basket_core.intake.values.visits import timeline
from tests.intake.files import COLUMNS, assert_result_or_refusal

MANY = settings(max_examples=300)
PIECES = [
    *[
        "2024",
        "1900",
        "0000",
        "99",
        "31",
        "30",
        "12",
        "02",
        "0",
        "1",
        "45651",
        "2e9",
        "٣",
        "²",
        "-",
        "--",
        "/",
        ".",
        ":",
        ",",
        "T",
        "?",
        "UN",
        "unk",
        "Feb",
        "mar",
        "Week",
        "Day",
        "C",
        "D",
        "Cycle",
        "Unscheduled",
        "(",
        ")",
        "−",
    ],
    " ",
    "9" * 30,
]
LABELS = st.lists(st.sampled_from(PIECES), min_size=1, max_size=7).map("".join) | st.text(
    min_size=1, max_size=12
)
CELLS = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["A", "PR", "\ud800"]) | LABELS
)
VALUES = st.recursive(
    CELLS, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.just("name"), inner), max_leaves=8
)


@pytest.mark.slow
@MANY
@given(LABELS)
def test_a_date_is_a_day_of_our_era_or_none(text):
    if found := spelled(text):
        assert all(day is None or 693_000 < day < 804_000 for day in map(found.day, ORDERS))


@MANY
@given(
    st.lists(LABELS, min_size=1, max_size=4, unique=True),
    st.sampled_from(["visit", "date", "ADY"]),
    st.sampled_from([None, *ORDERS]),
)
def test_visits_all_get_a_time_or_are_refused(visits, column, order):
    with suppress(InputError):
        time = timeline(visits, column, order).time
        assert set(time) == set(visits) and all(abs(value) < float("inf") for value in time.values())


@MANY
@given(st.text('ab1,;\t|" \r\n\0=sep{<', max_size=60))
def test_delimited_text_is_a_rectangle_or_is_refused(text):
    with suppress(InputError):
        assert len({len(column.codes) for column in read_delimited(text).columns}) <= 1


@MANY
@given(st.binary(max_size=30))
def test_bytes_are_text_or_are_refused(content):
    with suppress(UnicodeError):
        assert len(decode(content)[0]) <= len(content)


@pytest.mark.slow
@MANY
@given(
    st.dictionaries(st.sampled_from(["columns", "rows", "records"]), VALUES, max_size=1),
    st.lists(st.lists(CELLS, min_size=4, max_size=4) | VALUES, max_size=3),
    st.booleans(),
    st.integers(0, 3),
)
def test_a_damaged_data_set_gives_a_result_or_a_refusal(damage, rows, by_lines, cut):
    about = {"datasetJSONVersion": "1.1.0", "columns": [{"name": name} for name in COLUMNS]}
    parts = [about | damage, *rows] if by_lines else [about | {"rows": rows} | damage]
    text = "\n".join(map(json.dumps, parts))
    assert_result_or_refusal(text[: len(text) - (cut == 3)], text)
