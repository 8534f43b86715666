"""Each limit, at its documented size where that is quick to build."""

import io
import struct
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

from basket_core import InputError, read_trial
from tests.intake.files import COLUMNS, HEADER, lines, plain, read, refusal, workbook


def test_a_file_over_200_mb_is_refused(tmp_path):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(200 * 2**20 + 1)
    with pytest.raises(InputError, match="200 MB"):
        read_trial(path)


def test_more_than_2_million_rows_are_refused():
    assert "2,000,000 rows" in refusal(plain() + "A,1,1,SD\n" * 2_001_000)
    assert "2,000,000 rows" in refusal(pd.DataFrame({"visit": np.zeros(2_000_001, np.int8)}).to_parquet())


def test_more_than_2000_columns_are_refused():
    assert "2,000 columns" in refusal(lines(HEADER + ",x" * 1997, "A,1,1,SD"))


def test_100_baskets_are_read_and_101_refused():
    rows = [f"{basket},P{basket},1,SD" for basket in range(101)]
    assert len(read(plain(*rows[:100])).baskets) == 100
    assert "100 baskets" in refusal(plain(*rows))


def test_500_assessments_of_a_patient_are_read_and_501_refused():
    rows = [f"A,1,{visit},SD" for visit in range(501)]
    assert read(plain(*rows[:500])).source.account.used == 500
    assert "501 assessments" in refusal(plain(*rows))


def test_a_workbook_that_would_expand_past_1_gb_is_refused():
    content = bytearray(workbook({"Scans": [COLUMNS]}))
    size_field = content.index(b"PK\x01\x02", zipfile.ZipFile(io.BytesIO(content)).start_dir) + 24
    struct.pack_into("<I", content, size_field, 2**30)
    assert "limit is 1 GB" in refusal(bytes(content))


def with_stray_cell(row, column, value):
    rows = [COLUMNS, ["A", 1, 1, "PR"]]
    return workbook({"Scans": rows}, lambda excel: excel["Scans"].cell(row, column, value))


def test_a_stray_cell_counts_towards_a_sheets_columns():
    assert read(with_stray_cell(1, 2000, "note")).baskets == ("A",)
    assert "more than 2,000 columns" in refusal(with_stray_cell(1, 2001, "note"))


def test_a_sheet_of_more_than_100_million_cells_is_refused():
    # A formula without a value stretches the sheet, and the reader allocates nothing for it.
    assert "more than 100,000,000 cells" in refusal(with_stray_cell(50_001, 2000, "=1+1"))


@pytest.mark.skipif(sys.platform != "linux", reason="Only on Linux is the reading process's memory limited.")
def test_a_sheet_that_exhausts_the_readers_memory_is_refused():
    message = refusal(with_stray_cell(10**6, 16_000, "x"))
    assert "an Excel workbook but cannot be read" in message and "too large" in message
