"""CDISC Dataset-JSON 1.1: one document, or a line for the metadata and one for each row."""

import json
from typing import Any

from basket_core.errors import InputError
from basket_core.intake.formats.grid import Column, Grid, cell_text
from basket_core.intake.limits import check_shape

_AGAIN = "Export it again as Dataset-JSON 1.1, or as CSV."


def _values(text: str) -> list[Any]:
    """The JSON values that follow each other in the text."""
    decoder, values, place = json.JSONDecoder(), [], 0
    try:
        while (place := json.decoder.WHITESPACE.match(text, place).end()) < len(text):  # type: ignore[attr-defined]
            value, place = decoder.raw_decode(text, place)
            values.append(value)
    except (ValueError, RecursionError):
        raise InputError(f"The file begins like JSON, but it is cut off or damaged. {_AGAIN}") from None
    return values


def read_dataset_json(text: str) -> Grid:
    about, *lines = _values(text)
    if "datasetJSONVersion" not in about:
        raise InputError(f"This is JSON, but not a CDISC data set, and so not a table. {_AGAIN}")
    columns, rows = about.get("columns"), about.get("rows", [])
    if not (isinstance(columns, list) and isinstance(rows, list)) or not all(
        isinstance(column, dict) and isinstance(column.get("name"), str) for column in columns
    ):
        raise InputError(f"The data set's columns and rows are not laid out as in version 1.1. {_AGAIN}")
    rows += lines
    check_shape(len(rows), len(columns))
    if about.get("records", len(rows)) != len(rows):
        raise InputError(
            f"The data set has {len(rows):,} rows, not the number of records that it declares. {_AGAIN}"
        )
    for number, row in enumerate(rows, start=1):
        if (
            not isinstance(row, list)
            or len(row) != len(columns)
            or not {list, dict}.isdisjoint(map(type, row))
        ):
            raise InputError(
                f"Row {number} of the data set does not have one value for each column. {_AGAIN}"
            )
    cells = zip(*rows, strict=True) if rows else [()] * len(columns)
    return Grid([Column.of(column) for column in cells], [cell_text(column["name"]) for column in columns])
