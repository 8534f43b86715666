"""CDISC Dataset-JSON 1.1: one document, or a line for the metadata and one for each row."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from basket_core.errors import InputError
from basket_core.intake.formats.grid import Column, Grid, cell_text
from basket_core.intake.formats.json_cursor import COMMA, SPACE, Cursor, NotJsonError, TooLongError
from basket_core.intake.limits import LONGEST_ROW, MOST_CELLS, MOST_ROWS, check_shape, row_too_long

_AGAIN = "Export it again as Dataset-JSON 1.1, or as CSV."
_NO_DATA_SET = f"This is JSON, but not a CDISC data set, and so not a table. {_AGAIN}"
_LAYOUT = f"The data set's columns and rows are not laid out as in version 1.1. {_AGAIN}"
_BETWEEN_ROWS = re.compile(r"\][ \t\n\r,]*\[")
_NESTED = frozenset({list, dict})


def read_dataset_json(text: str) -> Grid:
    try:
        if _may_be_too_large(text):
            # Keeping the cells is what takes memory, so the rows are first only counted.
            for count, row in enumerate(_DataSet(text).rows(), start=1):
                if count > MOST_ROWS or count * len(row) > MOST_CELLS:
                    check_shape(count, len(row))
        data_set = _DataSet(text)
        columns = Grid.of_rows(data_set.rows()).columns
    except NotJsonError:
        raise InputError(f"The file begins like JSON, but it is cut off or damaged. {_AGAIN}") from None
    names = [cell_text(column["name"]) for column in data_set.about["columns"]]
    return Grid(columns or [Column.of(()) for _ in names], names)


def _may_be_too_large(text: str) -> bool:
    """Quick counts that can only overstate the rows and the cells, since they take in what stands inside strings."""
    brackets = text.count("[")
    if brackets > MOST_ROWS and any(islice(_BETWEEN_ROWS.finditer(text), MOST_ROWS - 1, None)):
        return True
    return len(text) > 2 * MOST_CELLS and text.count(",") + brackets > MOST_CELLS


class _DataSet:
    """The rows as they come, and the metadata, which may stand before or after them."""

    def __init__(self, text: str) -> None:
        self.about: dict[str, Any] = {}
        self._cursor = Cursor(text, LONGEST_ROW)
        self._count = self._width = self._metadata_length = 0

    def rows(self) -> Iterator[list[Any]]:
        """Once they are all taken, `about` is complete and checked."""
        cursor = self._cursor
        yield from self._document()
        self._check_metadata()
        while cursor.place < len(cursor.text):
            yield self._row()
            cursor.skip(SPACE)
        if self._count and self._width != len(self.about["columns"]):
            raise self._uneven(1)
        if self.about.get("records", self._count) != self._count:
            raise InputError(
                f"The data set has {self._count:,} rows, not the number of records that it declares. {_AGAIN}"
            )

    def _document(self) -> Iterator[list[Any]]:
        cursor, more = self._cursor, True
        cursor.expect("{")
        while more:
            if not isinstance(key := self._metadata(), str):
                raise NotJsonError
            cursor.expect(":")
            if key == "rows" and key in self.about:
                raise InputError(_LAYOUT)
            if key == "rows" and cursor.take("["):
                self.about[key] = []
                yield from self._listed_rows()
            else:
                self.about[key] = self._metadata()
            more = cursor.take(",")
        cursor.expect("}")

    def _listed_rows(self) -> Iterator[list[Any]]:
        if not self._cursor.take("]"):
            yield self._row()
            while self._cursor.skip(COMMA):
                yield self._row()
            self._cursor.expect("]")

    def _metadata(self) -> Any:
        """The next key or value. Together they may be as long as one row."""
        start = self._cursor.place
        try:
            value = self._cursor.value()
            self._metadata_length += self._cursor.place - start
            if self._metadata_length > LONGEST_ROW:
                raise TooLongError
        except TooLongError:
            raise InputError(
                f"The file has more than {LONGEST_ROW:,} characters of JSON that are not rows, which is the limit. {_AGAIN}"
            ) from None
        return value

    def _check_metadata(self) -> None:
        if "datasetJSONVersion" not in self.about:
            raise InputError(_NO_DATA_SET)
        columns = self.about.get("columns")
        if not (isinstance(columns, list) and isinstance(self.about.get("rows", []), list)) or not all(
            isinstance(column, dict) and isinstance(column.get("name"), str) for column in columns
        ):
            raise InputError(_LAYOUT)
        check_shape(0, len(columns))

    def _row(self) -> list[Any]:
        self._count += 1
        try:
            row = self._cursor.value()
        except TooLongError:
            raise row_too_long(self._count) from None
        if not isinstance(row, list) or not _NESTED.isdisjoint(map(type, row)):
            if self._count == 1 and self.about.keys().isdisjoint({"datasetJSONVersion", "columns"}):
                raise InputError(_NO_DATA_SET)
            raise self._uneven(self._count)
        if self._count == 1:
            self._width = len(row)
            check_shape(1, self._width)
        elif len(row) != self._width:
            if not isinstance(columns := self.about.get("columns"), list):
                raise self._uneven(f"1 or row {self._count}")
            raise self._uneven(self._count if len(columns) == self._width else 1)
        return row

    @staticmethod
    def _uneven(number: int | str) -> InputError:
        return InputError(f"Row {number} of the data set does not have one value for each column. {_AGAIN}")
