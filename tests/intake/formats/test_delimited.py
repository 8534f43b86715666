"""CSV is refused before it can fill the memory, and reads the same wherever its blocks end."""

import csv

import pytest

from basket_core.intake.formats import delimited, grid
from tests.intake.files import HEADER, plain, read, refusal, sequences


@pytest.fixture
def widths(monkeypatch):
    """The cells in each row that the CSV reader built from the file."""
    found, reader = [], csv.reader

    class Counting:
        def __init__(self, *arguments, **options):
            self.rows = reader(*arguments, **options)

        def __getattr__(self, name):
            return getattr(self.rows, name)

        def __iter__(self):
            return self

        def __next__(self):
            found.append(len(row := next(self.rows)))
            return row

    monkeypatch.setattr(csv, "reader", Counting)
    return found


def test_too_many_rows_are_refused_before_any_is_parsed_whatever_ends_them(widths):
    for ending in "\r", "\r\n", "\r\r\n":
        assert "2,000,000 rows" in refusal(HEADER + f"{ending}A,1" * 2_001_000)
    assert widths == []


@pytest.mark.parametrize("piece", ["," * 1000, "," * 1000 + '"\n"'], ids=["one line", "many lines"])
def test_an_enormous_row_is_refused_before_it_is_built(widths, piece):
    assert "Row 3 has more than 5,000,000 characters" in refusal(plain("A,1,1,SD", piece * 6000))
    assert max(widths) < 1_000_000


def test_the_first_row_with_too_many_cells_ends_the_reading(monkeypatch, widths):
    monkeypatch.setattr(grid, "_Coder", lambda *_: pytest.fail("Cells were kept."))
    assert "2,000 columns" in refusal(plain(*["A,1,1,SD"] * 300, *["," * 3000] * 100))
    assert widths.count(3001) == 1


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["\n", "\r", "\r\n", "\r\r\n", "\r\r\r\n"])
@pytest.mark.parametrize("block", range(1, 12))
def test_a_file_reads_the_same_wherever_its_blocks_end(monkeypatch, ending, block):
    monkeypatch.setattr(delimited, "_BLOCK", block)
    text = f'sep=,\n{HEADER},note\nA,1,1,SD,"two\nlines"\n\nA,1,2,PR,\n'
    assert sequences(read(text.replace("\n", ending))) == {"A/1": "SD PR"}
    assert "first in row 6" in refusal((text + "A,1,3,MR,\n").replace("\n", ending))
