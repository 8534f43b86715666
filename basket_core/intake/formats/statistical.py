"""SAS, SPSS and Stata files."""

import io
import re
from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any

from basket_core.base.decoding import code_page
from basket_core.errors import InputError
from basket_core.intake.formats.delimited import guessed_encoding
from basket_core.intake.formats.grid import Column, Grid, Parsed, cell_text
from basket_core.intake.limits import MOST_ROWS, SMALLER, check_shape
from basket_core.intake.values.categories import DECLARED_MISSING, state_of

_EVERY_BYTE = "ISO-8859-1"
_STATA_EPOCH = datetime(1960, 1, 1)


def read_statistical(kind: str, content: bytes, encoding: str | None) -> Parsed:
    import pyreadstat

    def read(encoding: str | None, **options: Any) -> Any:
        reader = getattr(pyreadstat, f"read_{kind}")
        return reader(io.BytesIO(content), encoding=encoding, output_format="dict", **options)

    def whole(encoding: str | None) -> Any:
        about = read(encoding, metadataonly=True)[1]
        check_shape(about.number_rows or 0, about.number_columns)
        return read(encoding, row_limit=MOST_ROWS + 1)

    warnings: list[str] = []
    try:
        data, about = whole(encoding)
    except (UnicodeError, pyreadstat.ReadstatError):
        if encoding is not None:
            raise
        data, about = whole(_EVERY_BYTE)
        labels = (labels.values() for labels in about.variable_value_labels.values())
        texts = {cell for cells in (data, *data.values(), *labels) for cell in cells if isinstance(cell, str)}
        encoding = code_page("\n".join(sorted(texts)).encode(_EVERY_BYTE))
        (data, about), warnings = whole(encoding), [guessed_encoding(encoding)]
    if kind == "xport":
        _check_transport(content, sum(about.variable_storage_width.values()))
    codes = data
    if kind in ("sav", "dta"):  # a code that is declared missing may still say that a scan was not evaluable
        codes, about = read(encoding, row_limit=MOST_ROWS + 1, user_missing=True)
    columns = []
    for name, cells in data.items():
        labels = about.variable_value_labels.get(name, {})  # the file's own words for its codes
        if name in about.missing_ranges or name in about.missing_user_values:
            cells = [
                _declared(code, labels) if cell is None else cell
                for cell, code in zip(cells, codes[name], strict=True)
            ]
        if kind == "dta":
            cells = _stata_dates(cells, about.original_variable_types.get(name) or "")
        columns.append(Column.of((labels.get(cell, cell) for cell in cells) if labels else cells))
    return {"": Grid(columns, [cell_text(name) for name in data])}, warnings


def _declared(code: Any, labels: Mapping[Any, str]) -> str | None:
    if code is None or code != code:
        return None
    label = cell_text(labels.get(code, code))
    return label if state_of(label) is not None else label + DECLARED_MISSING


def _stata_dates(cells: Iterable[Any], display: str) -> Iterable[Any]:
    """Stata's dates are numbers whose display format gives the unit. pyreadstat converts only the plainest formats."""
    unit = re.match(r"%-?(t[cCdm]|d)", display)
    if unit is None:
        return cells

    def dated(number: float) -> Any:
        if unit[1] == "tm":
            return f"{1960 + int(number) // 12}-{int(number) % 12 + 1:02d}"
        try:
            return _STATA_EPOCH + timedelta(days=number // (1 if unit[1].endswith("d") else 86_400_000))
        except OverflowError:
            return number

    return (dated(cell) if isinstance(cell, int | float) and cell == cell else cell for cell in cells)


def _check_transport(content: bytes, row_bytes: int) -> None:
    """The format stores no row count, so a cut shows only as a broken last record."""
    starts = [
        found.start() + 80
        for found in re.finditer(rb"HEADER RECORD\*{7}OBS(V8|  ) {3}HEADER RECORD", content)
    ]
    if len(starts) > 1:
        raise InputError(f"The transport file holds {len(starts)} data sets. {SMALLER}")
    left_over = (len(content) - starts[0]) % row_bytes
    if len(content) % 80 or content[len(content) - left_over :].strip(b" \0"):
        raise EOFError  # the caller reports a damaged file
