"""Where a trial came from: the file, the choices that read it, and what became of each row."""

from collections.abc import Collection
from typing import Literal

from pydantic import Field

from basket_core.base.records import Record
from basket_core.errors import Cure

WITHHELD = "(ids withheld)"  # stands in a result for the values of a filter that named patients


class ReadOptions(Record):
    """How to read a file. None leaves a choice to detection. Each field is a flag of `basketlab analyze`."""

    sheet: str | None = None
    basket: str | None = None
    patient: str | None = None
    visit: str | None = None
    response: str | None = None
    # A wide file's visit columns, in time order.
    visit_columns: tuple[str, ...] = ()
    # A table of counts.
    n_column: str | None = None
    responders_column: str | None = None
    where: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    map: dict[str, str] = Field(default_factory=dict)
    subjects_where: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    start: str | None = None  # the column of the first day of treatment, in either file
    rename: dict[str, str] = Field(default_factory=dict)
    # Answers to what a file can leave open.
    date_cells: Literal["exchanged", "right"] | None = None
    odd_rows: Literal["drop", "keep"] | None = None
    fill_down: bool = False

    def cured(self, cure: Cure) -> "ReadOptions":
        """These options with a cure applied. A filter or a map gains the cure's entries, and keeps its others."""
        value = cure.value
        if cure.option.endswith("where"):
            value = {column: (kept,) for column, kept in value.items()}
        return self.replace(
            **{cure.option: getattr(self, cure.option) | value if isinstance(value, dict) else value}
        )

    def without_ids(self, id_filters: Collection[str]) -> "ReadOptions":
        def withheld(filters: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
            return {name: (WITHHELD,) if name in id_filters else values for name, values in filters.items()}

        return self.replace(where=withheld(self.where), subjects_where=withheld(self.subjects_where))


class Account(Record):
    """What became of a file's rows: `read` equals `used` plus everything in `dropped`."""

    unit: str = "rows"  # "cells" for a wide file, where a row holds several assessments
    read: int
    used: int
    dropped: dict[str, int] = Field(default_factory=dict)

    def dropping(self, reason: str, count: int) -> "Account":
        """The account after `count` more rows are set aside."""
        if not count:
            return self
        return self.replace(used=self.used - count, dropped={**self.dropped, reason: count})


class Source(Record):
    """The input of an analysis. In a result, it is described without any patient's data."""

    name: str
    checksum: str  # SHA-256 of the file
    subjects_name: str | None = None
    subjects_checksum: str | None = None
    reading: ReadOptions = ReadOptions()  # with every detected choice filled in
    account: Account
