"""Where a trial came from: the file, the choices that read it, and what became of each row."""

from typing import Literal

from pydantic import Field

from basket_core.values import Value


class ReadOptions(Value):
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


class Account(Value):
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


class Source(Value):
    """The input of an analysis, described without any patient's data."""

    name: str
    checksum: str  # SHA-256 of the file
    subjects_name: str | None = None
    subjects_checksum: str | None = None
    reading: ReadOptions = ReadOptions()  # with every detected choice filled in
    account: Account
