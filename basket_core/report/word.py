"""A Word document to edit, with Word's own styles and real tables. Figures stay in the HTML report."""

import io
import re
from datetime import UTC, datetime
from typing import Any

from basket_core.errors import InputError
from basket_core.report.contents import Contents
from basket_core.report.items import Chart, Formula, Item, Steps, Subheading
from basket_core.report.wide_tables import LONGEST, Column, characters, in_parts

POINTS, PAGE_WIDTH = 8.5, 470  # of a table's text, and between the margins of A4
_CHARACTER, _PADDING = 0.56 * POINTS, 15
MOST_ROWS = 20_000
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def word_bytes(contents: Contents) -> bytes:
    document = _blank(contents)

    def write(text: str, style: str | None = None) -> None:
        document.add_paragraph(_clean(text), style)

    write(contents.title, "Title")
    if contents.warnings:
        write("Warnings", "Heading 1")
    for warning in contents.warnings:
        write(warning, "List Bullet")
    for heading, items in [*contents.sections.items(), ("Methods", list[Item](contents.methods))]:
        shown = [item for item in items if not isinstance(item, Chart)]
        if shown:
            write(heading, "Heading 1")
        for item in shown:
            if isinstance(item, str):
                write(item)
                continue
            if isinstance(item, Subheading | Formula):
                write(item.text, "Heading 2" if isinstance(item, Subheading) else "Formula")
                continue
            if isinstance(item, Steps):
                _add_steps(document, item)
                continue
            if len(item.frame) > MOST_ROWS:
                raise InputError(
                    f'The table "{item.title}" has over {MOST_ROWS:,} rows, too many for Word. Use .xlsx.'
                )
            for title, columns in in_parts(item, PAGE_WIDTH, _width):
                write(title, "Caption")
                _add_table(document, columns)
            write(item.note, "Table Note")
    write("How to repeat this", "Heading 1")
    for name, value in contents.record.items():
        write(f"{name}: {value}", "Code")
    if contents.study_file:
        write(contents.record["Input"], "Heading 2")
        write(contents.study_file.replace("\n\n", "\n"), "Code")
    document.save(file := io.BytesIO())
    return file.getvalue()


def _clean(text: str) -> str:
    return _NOT_XML.sub(" ", text)


def _blank(contents: Contents) -> Any:
    import docx
    from docx.enum.style import WD_STYLE_TYPE
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Mm, Pt

    document: Any = docx.Document()
    about, page = document.core_properties, document.sections[0]
    about.title, about.author, about.comments = contents.title, "", contents.record["Software"]
    about.created = about.modified = datetime.now(UTC)
    page.page_width, page.page_height = Mm(210), Mm(297)
    page.left_margin = page.right_margin = Mm(22)
    document.styles["Normal"].font.name = "Arial"
    document.styles["Normal"].font.size = Pt(10)
    caption = document.styles["Caption"].paragraph_format
    caption.keep_with_next, caption.space_before, caption.space_after = True, Pt(10), Pt(4)
    for name, space in ("Table Text", 1), ("Table Number", 1), ("Table Note", 4), ("Code", 1):
        style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size, layout = (
            document.styles["Normal"],
            Pt(POINTS),
            style.paragraph_format,
        )
        layout.space_before, layout.space_after, layout.line_spacing = Pt(space), Pt(2 * space), 1
    document.styles["Table Number"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    document.styles["Code"].font.name = "Courier New"
    formula = document.styles.add_style("Formula", WD_STYLE_TYPE.PARAGRAPH)
    formula.base_style = document.styles["Normal"]
    formula.paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    return document


def _add_steps(document: Any, steps: Steps) -> None:
    style = document.styles["List Number" if steps.numbered else "List Bullet"]
    # Word counts on from the last list, unless each list has a numbering of its own.
    numberings = document.part.numbering_part.element
    shared = numberings.num_having_numId(style.element.pPr.numPr.numId.val)
    own = numberings.add_num(shared.abstractNumId.val)
    own.add_lvlOverride(ilvl=0).add_startOverride(1)
    for text in steps.items:
        numbering = document.add_paragraph(_clean(text), style)._p.get_or_add_pPr().get_or_add_numPr()
        numbering.get_or_add_ilvl().val, numbering.get_or_add_numId().val = 0, own.numId


def _width(column: Column) -> float:
    return _CHARACTER * characters(column) + _PADDING


def _add_table(document: Any, columns: list[Column]) -> None:
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn
    from docx.shared import Pt

    table, widths = document.add_table(0, len(columns), "Light List Accent 1"), list(map(_width, columns))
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
            paragraph.add_run(_clean(text))
            paragraph.paragraph_format.keep_with_next = number < kept_together or None
