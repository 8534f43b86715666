"""Excel workbooks and CSV, in which numbers stay numbers and a user's text is never a formula."""

import io
import re
from collections.abc import Iterable
from itertools import count
from typing import Any

import pandas as pd

from basket_core.errors import InputError
from basket_core.report.contents import Contents
from basket_core.report.items import Listing, Prose, lines_of, tables_in

EXCEL_ROWS = 1_048_576 - 1
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe, which `read_trial` takes off."""

    def guarded(value: Any) -> Any:
        return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value

    words = {
        name: column.map(guarded)
        for name, column in frame.items()
        if not pd.api.types.is_numeric_dtype(column)
    }
    text = frame.assign(**words).rename(columns=guarded).to_csv(index=False, lineterminator="\r\n")
    # Excel needs the byte-order mark to recognise UTF-8.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def workbook_bytes(contents: Contents) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        bold = workbook.add_format({"bold": True, "bottom": 1})
        about = [("Report", contents.title), *contents.record.items()]
        texts = {"Warning": contents.warnings, **contents.sections, "Methods": contents.methods}
        about += [
            (heading, line)
            for heading, items in texts.items()
            for item in items
            if isinstance(item, Prose)
            for line in lines_of(item)
        ]
        for table in tables_in(contents.sections):
            if len(table.frame) > EXCEL_ROWS:
                raise InputError(f'"{table.title}" has more rows than Excel can hold. Use CSV instead.')
            sheet = _add_sheet(workbook, table.title)
            sheet.freeze_panes(1, 0)
            for place, (heading, style, values) in enumerate(table.described()):
                sheet.write_string(0, place, heading, bold)
                _write_column(sheet, place, values, workbook.add_format({"num_format": style.excel}))
                longest = max(len(text) for text in [heading, *values] if isinstance(text, str))
                sheet.set_column(place, place, min(max(longest + 2, 10), 60))
            if table.note:
                about.append((table.title, table.note))
        sheet = _add_sheet(workbook, "About")
        sheet.set_column(0, 0, 30, workbook.add_format({"bold": True, "valign": "top", "text_wrap": True}))
        sheet.set_column(1, 1, 120, workbook.add_format({"text_wrap": True, "valign": "top"}))
        for row, cells in enumerate(about):
            for place, text in enumerate(cells):
                sheet.write_string(row, place, text)
        listings = [
            item for items in contents.sections.values() for item in items if isinstance(item, Listing)
        ]
        if contents.study_file:
            listings.append(Listing("Study file", contents.study_file))
        for listing in listings:
            _write_column(_add_sheet(workbook, listing.title), 0, listing.text.splitlines(), None)
    return buffer.getvalue()


def _add_sheet(workbook: Any, title: str) -> Any:
    """Excel takes a name of up to 31 characters, without some signs, and no name twice."""
    plain = re.sub(r"[][:*?/\\]", "", title)
    taken = {sheet.name.lower() for sheet in workbook.worksheets()}
    endings = ("" if number == 1 else f" ({number})" for number in count(1))
    names = (plain[: 31 - len(ending)].strip(" '") + ending for ending in endings)
    return workbook.add_worksheet(next(name for name in names if name.lower() not in taken))


def _write_column(sheet: Any, place: int, values: Iterable[Any], style: Any) -> None:
    for row, value in enumerate(values, start=1):
        if isinstance(value, str):
            sheet.write_string(row, place, value)
        elif isinstance(value, bool):
            sheet.write_boolean(row, place, value)
        elif value is not None:
            sheet.write_number(row, place, value, style)
