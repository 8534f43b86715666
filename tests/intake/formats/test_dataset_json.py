"""Dataset-JSON is read one row at a time, and refused before it can fill the memory."""

import json
from itertools import permutations

import pytest

from basket_core.intake import limits
from basket_core.intake.formats import dataset_json, grid
from tests.intake.files import COLUMNS, read, refusal, sequences

ABOUT = {"datasetJSONVersion": "1.1.0", "columns": [{"name": name} for name in COLUMNS]}
ROW = ["A", "1", 1, "SD"]
FORMS = {
    "rows last": lambda about, rows: json.dumps(about | {"rows": rows}),
    "rows first": lambda about, rows: json.dumps({"rows": rows} | about),
    "indented": lambda about, rows: json.dumps(about | {"rows": rows}, indent=1),
    "by lines": lambda about, rows: "\r\n".join(map(json.dumps, [about, *rows])),
}
each_form = pytest.mark.parametrize("written", FORMS.values(), ids=FORMS)


@pytest.fixture
def parsed(monkeypatch):
    """The characters that each call of the JSON parser got through."""
    lengths, decode = [], json.JSONDecoder.raw_decode

    def counting(self, text, idx=0):
        lengths.append(len(text) - idx)
        value, end = decode(self, text, idx)
        lengths[-1] = end - idx
        return value, end

    monkeypatch.setattr(json.JSONDecoder, "raw_decode", counting)
    return lengths


def lower(monkeypatch, **values):
    for name, value in values.items():
        monkeypatch.setattr(limits, name, value, raising=False)
        monkeypatch.setattr(dataset_json, name, value, raising=False)


@each_form
@pytest.mark.parametrize("records", [{}, {"records": 1}, {"records": 5000}])
@pytest.mark.parametrize(("limit", "what"), [("MOST_ROWS", "100 rows"), ("MOST_CELLS", "100 cells")])
def test_rows_past_a_limit_are_not_parsed_and_no_cell_is_kept(
    monkeypatch, parsed, written, records, limit, what
):
    lower(monkeypatch, **{limit: 100})
    monkeypatch.setattr(grid, "_Coder", lambda *_: pytest.fail("Cells were kept."))
    text = written(ABOUT | records, [ROW] * 5000)
    assert f"more than {what}" in refusal(text)
    assert 0 < sum(parsed) < len(text) / 20


@each_form
def test_rows_at_the_limit_are_read_whatever_their_strings_hold(monkeypatch, written):
    lower(monkeypatch, MOST_ROWS=100, MOST_CELLS=400, LONGEST_ROW=300)
    rows = [["A", f'],["{patient}\\', 1, "SD"] for patient in range(101)]
    assert sequences(read(written(ABOUT, rows[:100]))) == {f"A/{row[1]}": "SD" for row in rows[:100]}
    assert "more than 100 rows" in refusal(written(ABOUT, rows))


@each_form
@pytest.mark.parametrize("value", [[[]] * 20_000, "x" * 80_000], ids=["lists", "text"])
def test_an_enormous_row_or_enormous_metadata_is_not_parsed_whole(monkeypatch, parsed, written, value):
    lower(monkeypatch, LONGEST_ROW=1000)
    assert "Row 2 has more than 1,000 characters" in refusal(written(ABOUT, [ROW, ["A", "1", 2, value]]))
    assert "1,000 characters of JSON that are not rows" in refusal(written(ABOUT | {"label": value}, [ROW]))
    assert max(parsed) <= 2000


@each_form
def test_many_short_keys_count_as_enormous_metadata(monkeypatch, written):
    lower(monkeypatch, LONGEST_ROW=1000)
    assert "that are not rows" in refusal(written(ABOUT | dict.fromkeys(map(str, range(500)), 0), [ROW]))


@each_form
def test_a_row_of_too_many_cells_is_refused_at_once(parsed, written):
    assert "2,000 columns" in refusal(written(ABOUT, [[0] * 2001] * 50))
    assert sum(parsed) < 15_000


def test_the_keys_may_come_in_any_order():
    for keys in permutations((ABOUT | {"records": 1, "rows": [ROW]}).items()):
        assert sequences(read(json.dumps(dict(keys)))) == {"A/1": "SD"}


@each_form
@pytest.mark.parametrize(
    ("about", "rows", "message"),
    [
        (ABOUT, [ROW, ROW[:3]], "ow 2 of the data set does not have one value"),
        (ABOUT, [ROW[:3], ROW], "Row 1 "),
        (ABOUT, [ROW[:3]], "Row 1 of the data set does not have one value"),
        (ABOUT, [ROW, [*ROW[:3], ["SD"]]], "Row 2 of the data set does not have one value"),
        (ABOUT | {"records": 2}, [ROW], "has 1 rows, not the number"),
        (ABOUT | {"columns": COLUMNS}, [ROW], "not laid out as in version 1.1"),
        (ABOUT, [], "no rows"),
        ({"table": 1}, [{"basket": "A"}], "not a CDISC data set"),
    ],
)
def test_a_wrong_data_set_is_refused_with_the_cause(written, about, rows, message):
    assert message in refusal(written(about, rows))


def test_a_data_set_that_is_cut_anywhere_is_refused():
    text = json.dumps(ABOUT | {"rows": [ROW, ROW]})
    assert all("cut off or damaged" in refusal(text[:end]) for end in range(2, len(text)))
