"""A real Word table, as wide as its cells need."""

import unicodedata
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from basket_core.report.tables import Table
from basket_core.report.wide_tables import Column, in_parts
from basket_core.report.word_styles import (
    CELL_MARGIN,
    PAGE_HEIGHT,
    PAGE_WIDTH,
    POINTS,
    TABLE_STYLE,
    TEXT_INDENT,
    clean,
)

WIDEST, SQUEEZED = (
    112,
    76,
)  # points; a cell that needs more may wrap, and the second is tried before a table is split
LONG = 25  # rows, beyond which a table that is too wide gets landscape pages
LEAST_AIR, MOST_AIR = 5, 24  # points that a column gets beyond its needs, if there is room
LONGEST_LINE = 190  # points, beyond which a heading wraps, and a cell gets only the room that is left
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


def _indent(column: Column) -> float:
    return 0 if column[1] else TEXT_INDENT


def _unwrapped(column: Column) -> float:
    return max(map(_width, set(column[2])), default=0) + _indent(column)


def _needed(column: Column, widest: float) -> float:
    """In points, if its heading and its long cells wrap. Numbers never do."""
    heading, numeric, cells = column
    if numeric:
        body = _unwrapped(column)
    else:
        longest_word = max((_width(word) for cell in set(cells) for word in cell.split()), default=0)
        body = max(min(_unwrapped(column), widest), min(longest_word + TEXT_INDENT, WIDEST))
    return max(body, *(_width(word, bold=True) + _indent(column) for word in heading.split(" ")))


@dataclass(frozen=True)
class TableLayout:
    landscape: bool
    widest: float
    parts: list[tuple[str, list[Column]]]  # each with its title

    @classmethod
    def of(cls, table: Table) -> "TableLayout":
        """The layout that splits it into the fewest parts, and among those the plainest."""
        long, tried = len(table.frame) > LONG, []
        for landscape, widest in (False, WIDEST), (long, WIDEST), (long, SQUEEZED):
            parts = in_parts(table, _room(landscape), partial(_needed, widest=widest))
            tried.append(cls(landscape, widest, parts))
            if len(parts) == 1:
                break
        return min(tried, key=lambda layout: len(layout.parts))

    def widths(self, columns: list[Column]) -> list[float]:
        """Spare room first keeps the columns apart, then spares cells and headings from wrapping, and is then shared."""
        room, widths = _room(self.landscape), [_needed(column, self.widest) for column in columns]
        if sum(widths) >= room:
            return [width * room / sum(widths) for width in widths]
        apart = [width + LEAST_AIR for width in widths]
        whole = [min(_unwrapped(column), room) for column in columns]
        for_cells = [min(width, LONGEST_LINE) for width in whole]
        for_headings = [
            min(_width(column[0], bold=True) + _indent(column), LONGEST_LINE) for column in columns
        ]
        for wanted in apart, for_cells, for_headings, whole:
            lacking = [max(want - width, 0) for want, width in zip(wanted, widths, strict=True)]
            granted = min((room - sum(widths)) / (sum(lacking) or 1), 1)
            widths = [width + granted * lack for width, lack in zip(widths, lacking, strict=True)]
        air = min((room - sum(widths)) / len(widths), MOST_AIR)
        return [width + air for width in widths]


def _room(landscape: bool) -> float:
    return PAGE_HEIGHT if landscape else PAGE_WIDTH


def add_table(document: Any, columns: list[Column], widths: list[float], has_note: bool) -> None:
    from docx.oxml import OxmlElement
    from docx.shared import Pt

    table = document.add_table(0, len(columns), TABLE_STYLE)
    table.autofit = False
    for column, width in zip(table.columns, widths, strict=True):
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
