"""The cells of a sheet as tidy text. Each column keeps its distinct texts once, so large files stay small."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import chain, islice, repeat, zip_longest
from numbers import Integral, Real
from typing import Any

from basket_core.base.names import clean_text
from basket_core.intake.limits import HEADER_WITHIN, check_shape

# What a reader puts in a cell that has no usable value, so that it is not taken for an empty one.
UNCALCULATED = "#FORMULA"


def cell_text(value: Any) -> str:
    """A cell as text: 7.0 is "7", a date is ISO, spaces are trimmed, and a missing value is empty."""
    if isinstance(value, str):
        return clean_text(value)
    if value is None or value != value:
        return ""
    if isinstance(value, bytes):
        return cell_text(value.decode(errors="replace"))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"Day {value / timedelta(days=1):.15g}"
    if isinstance(value, float | Decimal):
        whole = -1e30 < float(value) < 1e30 and value == int(value)
        return str(int(value)) if whole else f"{float(value):.15g}"
    if isinstance(value, Real) and not isinstance(value, Integral):  # NumPy's narrow floats
        return cell_text(float(str(value)))
    return cell_text(str(value))


@dataclass
class Column:
    texts: list[str]  # may repeat, since different cells can tidy to the same text
    codes: array  # for each row, an index into `texts`

    @classmethod
    def of(cls, cells: Iterable[Any]) -> "Column":
        coder = _Coder()
        codes = array("i", map(coder.__getitem__, cells))
        return cls(coder.texts(), codes)


class _Coder(dict[Any, int]):
    def __missing__(self, cell: Any) -> int:
        if cell != cell:  # every NaN would be a key of its own
            return self[None]
        code = self[cell] = len(self)
        return code

    def texts(self) -> list[str]:
        return [cell_text(cell) for cell in self]


@dataclass
class Grid:
    columns: list[Column]
    names: list[str] | None = None  # None where the header is one of the rows
    widths: array = field(default_factory=lambda: array("i"))  # the number of cells that each row came with

    @classmethod
    def of_rows(cls, rows: Iterable[Sequence[Any]]) -> "Grid":
        coders: list[tuple[_Coder, array]] = []
        widths, rows = array("i"), iter(rows)
        while batch := list(islice(rows, 500)):
            done = len(widths)
            widths.extend(map(len, batch))
            width = max(len(coders), *widths[done:])
            # The exact limit on rows is applied once the header is known.
            check_shape(len(widths) - HEADER_WITHIN, width)
            coders += [(_Coder({"": 0}), array("i", repeat(0, done))) for _ in range(width - len(coders))]
            columns = chain(zip_longest(*batch, fillvalue=""), repeat(("",) * len(batch)))
            for (coder, codes), cells in zip(coders, columns, strict=False):
                codes.extend(map(coder.__getitem__, cells))
        return cls([Column(coder.texts(), codes) for coder, codes in coders], None, widths)

    @property
    def height(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    def top(self) -> list[list[str]]:
        """The rows among which the header must be."""
        rows = range(min(self.height, HEADER_WITHIN))
        return [[column.texts[column.codes[row]] for column in self.columns] for row in rows]


# What a format's reader gives: grids by sheet name, and any warnings.
Parsed = tuple[dict[str, Grid], list[str]]
