"""A real Word table, as wide as its cells need."""

import unicodedata
from functools import cache
from typing import Any

from basket_core.report.wide_tables import Column
from basket_core.report.word_styles import CELL_MARGIN, PAGE_WIDTH, POINTS, TABLE_STYLE, clean

WIDEST = 112  # points; a cell that needs more may wrap
MOST_AIR = 24  # points that a column gets beyond its needs
UNBROKEN_ROWS = 14  # a longer table may run over the end of a page
_BOLD = 1.1
# Arial's widths, rounded up, as shares of the font's size.
_WIDTHS = {" ijlftI.,:;/|'![]": 0.28, "r()-{}*": 0.34, "cksvxyzJ": 0.5, "%mMW@—…": 0.95, "w": 0.73}


@cache
def _character_width(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 1
    usual = 0.74 if character.isupper() else 0.57
    return next((width for group, width in _WIDTHS.items() if character in group), usual)


def _width(text: str, bold: bool = False) -> float:
    return POINTS * sum(map(_character_width, text)) * (_BOLD if bold else 1) + 2 * CELL_MARGIN + 1


def _unwrapped(column: Column) -> float:
    return max(map(_width, set(column[2])), default=0)


def column_width(column: Column) -> float:
    """What it needs in points, if its heading and its long cells wrap."""
    words = (_width(word, bold=True) for word in column[0].split(" "))
    return max(min(_unwrapped(column), WIDEST), *words)


def _widths(columns: list[Column]) -> list[float]:
    """Spare room goes first to cells that would wrap, then to headings that would, and then to every column."""
    widths = list(map(column_width, columns))
    if sum(widths) >= PAGE_WIDTH:
        return [width * PAGE_WIDTH / sum(widths) for width in widths]
    for_cells = [min(_unwrapped(column), PAGE_WIDTH) for column in columns]
    for_headings = [min(_width(heading, bold=True), WIDEST) for heading, _, _ in columns]
    for wanted in for_cells, for_headings:
        lacking = [max(want - width, 0) for want, width in zip(wanted, widths, strict=True)]
        granted = min((PAGE_WIDTH - sum(widths)) / (sum(lacking) or 1), 1)
        widths = [width + granted * lack for width, lack in zip(widths, lacking, strict=True)]
    air = min((PAGE_WIDTH - sum(widths)) / len(widths), MOST_AIR)
    return [width + air for width in widths]


def add_table(document: Any, columns: list[Column], has_note: bool) -> None:
    from docx.oxml import OxmlElement
    from docx.shared import Pt

    table = document.add_table(0, len(columns), TABLE_STYLE)
    table.autofit = False
    for column, width in zip(table.columns, _widths(columns), strict=True):
        column.width = Pt(width)
    rows = len(columns[0][2])
    styles = [
        document.styles["Table Number" if numeric else "Table Text"].style_id for _, numeric, _ in columns
    ]
    for number, texts in enumerate(zip(*([heading, *cells] for heading, _, cells in columns), strict=True)):
        row = table.add_row()
        # The heading repeats on every page.
        for mark in ["w:cantSplit", "w:tblHeader"] if number == 0 else ["w:cantSplit"]:
            row._tr.get_or_add_trPr().append(OxmlElement(mark))
        # No page starts or ends with a single row, and the note stays with the last.
        with_next = has_note if number == rows else rows <= UNBROKEN_ROWS or number in (0, 1, rows - 1)
        for cell, text, style in zip(row.cells, texts, styles, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # by its id, since looking a style up takes longer than all the rest
            paragraph.add_run(clean(text))
            paragraph.paragraph_format.keep_with_next = with_next or None
