"""Each limit, at its documented size where that is quick to build."""

import io
import struct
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


def test_a_stray_cell_in_a_far_corner_of_a_sheet_is_refused():
    content = workbook(
        {"Scans": [COLUMNS, ["A", 1, 1, "PR"]]}, lambda excel: excel["Scans"].cell(10**6, 16_000, "x")
    )
    assert "save it as CSV" in refusal(content).replace("them", "it")
