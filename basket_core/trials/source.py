"""Where a trial came from: the file, the choices that read it, and what became of each row."""

from collections.abc import Collection
from datetime import date, datetime
from typing import Any, Literal

from pydantic import Field, field_validator

from basket_core.base.records import Record
from basket_core.errors import Cure, InputError, each_value

WITHHELD = "(ids withheld)"  # stands in a result for the values of a filter that named patients
FILTERS = (
    "where",
    "subjects_where",
    "sizes_where",
    "ongoing",
    "not_ongoing",
    "dead",
    "alive",
)  # the options that match values in columns
ADDED_TO = "not_ongoing", "dead", "alive"  # those that gain a value with each answer
NO_COLUMN = "none"  # in place of a column's name, this turns its detection off
LOST_AFTER = 120  # days
FINISHED = Cure("finished", True)  # the answer that nobody is ongoing


class ReadOptions(Record):
    """How to read a file. None leaves a choice to detection. Each field is a flag of `basketlab analyze`."""

    sheet: str | None = None
    basket: str | None = None
    patient: str | None = None
    visit: str | None = None
    response: str | None = None
    # A wide file's visit columns, in time order.
    visit_columns: tuple[str, ...] = ()
    # A file with one row a patient, and no visits.
    best_response: str | None = None
    # A table of counts.
    n_column: str | None = None
    responders_column: str | None = None
    where: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    map: dict[str, str] = Field(default_factory=dict)
    subjects_where: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    encoding: str | None = None
    start: str | None = None  # the column of the first day of treatment, in either file
    death: str | None = None  # the column of the date of death, in either file
    # The values that do or do not tell of a death, where the usual words are not used.
    dead: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    alive: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    new_therapy: str | None = None  # the column of the day on which another anticancer therapy began
    ended: str | None = None  # the column of the day on which a patient left, for a cut date
    # Who is still being scanned: one column, with the values that say so; or else nobody.
    ongoing: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    not_ongoing: dict[str, tuple[str, ...]] = Field(default_factory=dict)  # values that only look like those
    finished: bool = False
    cut_date: date | None = None
    lost_after: int | None = Field(None, ge=0, le=3650)  # by default LOST_AFTER
    rename: dict[str, str] = Field(default_factory=dict)
    # Tumour size, in the response file or in a file of its own: the column of the size or that of its change in percent.
    size: str | None = None
    change: str | None = None
    baseline: str | None = None  # the column of the baseline size, where no row holds it
    change_scale: Literal["percent", "fraction"] | None = None
    sizes_where: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    # Answers to what a file can leave open.
    date_cells: Literal["exchanged", "right"] | None = None
    odd_rows: Literal["drop", "keep"] | None = None
    fill_down: bool = False
    odd_dates: Literal["unknown"] | None = None
    conflicts: Literal["first", "last"] | None = None
    prefer: Literal["subjects", "responses"] | None = None
    undated_patients: Literal["drop", "keep"] | None = None
    screen_failures: Literal["drop", "keep"] | None = None

    @field_validator("cut_date", mode="before")
    @classmethod
    def _as_date(cls, value: Any) -> date | None:
        if value is None or isinstance(value, date):
            return value.date() if isinstance(value, datetime) else value
        try:
            return date.fromisoformat(str(value).strip())
        except ValueError:
            raise InputError(
                f'"{value}" is no date of the form year-month-day. Write it as 2025-03-31.'
            ) from None

    def cured(self, cure: Cure) -> "ReadOptions":
        """These options with a cure applied. A filter or a map gains the cure's entries, and keeps its others."""
        value = cure.value
        if cure.option in ("ongoing", "finished"):  # two answers to one question
            status = (
                {column: each_value(kept) for column, kept in value.items()}
                if isinstance(value, dict)
                else {}
            )
            return self.replace(ongoing=status, finished=not status)
        if cure.option in ("size", "change"):  # so are these
            return self.replace(**{"size": None, "change": None, cure.option: value})
        if cure.option in ADDED_TO:
            given = getattr(self, cure.option)
            value = {column: (*given.get(column, ()), added) for column, added in value.items()}
        elif cure.option.endswith("where"):
            value = {column: each_value(kept) for column, kept in value.items()}
        return self.replace(
            **{cure.option: getattr(self, cure.option) | value if isinstance(value, dict) else value}
        )

    def without_ids(self, id_filters: Collection[str]) -> "ReadOptions":
        def withheld(filters: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
            return {name: (WITHHELD,) if name in id_filters else values for name, values in filters.items()}

        return self.replace(**{key: withheld(getattr(self, key)) for key in FILTERS})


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
    sizes_name: str | None = None
    sizes_checksum: str | None = None
    reading: ReadOptions = ReadOptions()  # with every detected choice filled in
    account: Account
