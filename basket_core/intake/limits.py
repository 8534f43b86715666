"""How much a file may hold."""

from basket_core.errors import InputError

MOST_BYTES = 200 * 2**20
MOST_EXPANDED_BYTES = 2**30  # what a compressed file (xlsx, Parquet) may unpack to
MOST_ROWS = 2_000_000
MOST_COLUMNS = 2000
MOST_CELLS = 100_000_000
LONGEST_ROW = 5_000_000  # characters, in a text file
MOST_BASKETS = 100
MOST_ASSESSMENTS = 500  # for one patient
HEADER_WITHIN = 100  # rows from the top

SMALLER = "Keep only the rows and columns of the overall response, and save them as CSV."


def check_shape(rows: int, columns: int) -> None:
    for count, most, what in [
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ]:
        if count > most:
            raise InputError(f"The file has more than {most:,} {what}, which is the limit. {SMALLER}")


def row_too_long(number: int) -> InputError:
    return InputError(f"Row {number} has more than {LONGEST_ROW:,} characters, which is the limit. {SMALLER}")


def check_expanded(size: int) -> None:
    if size > MOST_EXPANDED_BYTES:
        raise InputError(f"The file would expand to {size / 2**30:,.1f} GB, and the limit is 1 GB. {SMALLER}")
