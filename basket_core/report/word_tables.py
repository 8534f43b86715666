"""A real Word table, as wide as its cells need."""

from typing import Any

from basket_core.report.wide_tables import LONGEST, Column, characters
from basket_core.report.word_styles import PAGE_WIDTH, POINTS, clean

_CHARACTER, _PADDING = 0.56 * POINTS, 15


def column_width(column: Column) -> float:
    return _CHARACTER * characters(column) + _PADDING


def add_table(document: Any, columns: list[Column]) -> None:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn
    from docx.shared import Pt

    table, widths = (
        document.add_table(0, len(columns), "Light List Accent 1"),
        list(map(column_width, columns)),
    )
    table.autofit = False
    table._tbl.tblPr.find(qn("w:tblLook")).attrib.update(
        {qn("w:firstColumn"): "0", qn("w:val"): "0420"}
    )  # not bold
    wraps = [max(map(len, cells), default=0) > LONGEST for _, _, cells in columns]
    spare = max(PAGE_WIDTH - sum(widths), 0) / max(sum(wraps), 1)
    for column, width, wrapped in zip(table.columns, widths, wraps, strict=True):
        column.width = Pt(width * min(PAGE_WIDTH / sum(widths), 1) + spare * wrapped)
    rows = len(columns[0][2])
    kept_together = rows if rows <= 14 else 1
    styles = [
        document.styles["Table Number" if numeric else "Table Text"].style_id for _, numeric, _ in columns
    ]
    for number, texts in enumerate(zip(*([heading, *cells] for heading, _, cells in columns), strict=True)):
        row = table.add_row()
        # The heading repeats on every page.
        for mark in ["w:cantSplit", "w:tblHeader"] if number == 0 else ["w:cantSplit"]:
            row._tr.get_or_add_trPr().append(OxmlElement(mark))
        for cell, text, style in zip(row.cells, texts, styles, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph._p.style = style  # by its id, since looking a style up takes longer than all the rest
            paragraph.add_run(clean(text))
            paragraph.paragraph_format.keep_with_next = number < kept_together or None
