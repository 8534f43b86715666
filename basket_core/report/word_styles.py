"""The empty Word document: its page, its styles and its page numbers."""

import re
from datetime import UTC, datetime
from importlib.resources import files
from typing import Any

from basket_core.report.contents import Contents

POINTS = 8.5  # of the text of tables and notes
PAGE_WIDTH, PAGE_HEIGHT = 481, 725  # points between the margins of A4
TABLE_STYLE, CELL_MARGIN = "Report Table", 3  # as in templates/word_table_style.xml, in points
TEXT_INDENT = 6  # points, which keep a column of text clear of the numbers before it
_INK, _ACCENT = "1C2530", "0B5D75"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def clean(text: str) -> str:
    """Without the characters that a Word file cannot hold."""
    return _NOT_XML.sub(" ", text)


def add_field(paragraph: Any, instruction: str, shown: str) -> None:
    """Text that Word keeps up to date, such as the number of a page or a figure."""
    from docx.oxml import OxmlElement
    from docx.oxml.ns import qn

    def mark(kind: str) -> None:
        paragraph.add_run()._r.append(OxmlElement("w:fldChar", {qn("w:fldCharType"): kind}))

    code = OxmlElement("w:instrText", {qn("xml:space"): "preserve"})
    code.text = f" {instruction} "
    mark("begin")
    paragraph.add_run()._r.append(code)
    mark("separate")
    paragraph.add_run(shown)
    mark("end")


def blank_document(contents: Contents) -> Any:
    import docx
    from docx.shared import Mm

    document: Any = docx.Document()
    about, page = document.core_properties, document.sections[0]
    about.title, about.author, about.comments = contents.title, "", contents.record["Software"]
    about.created = about.modified = datetime.now(UTC)
    page.page_width, page.page_height, page.footer_distance = Mm(210), Mm(297), Mm(10)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(20)
    _set_styles(document.styles)
    footer = page.footer.paragraphs[0]
    footer.add_run(f"{contents.title} · Page ")
    add_field(footer, "PAGE", "1")
    footer.add_run(" of ")
    add_field(footer, "NUMPAGES", "1")
    return document


def turn_page(document: Any, landscape: bool) -> None:
    """Go on in this orientation, on a new page if it is not the present one."""
    from docx.enum.section import WD_ORIENT

    wanted = WD_ORIENT.LANDSCAPE if landscape else WD_ORIENT.PORTRAIT
    if document.sections[-1].orientation != wanted:
        page = document.add_section()
        page.orientation, page.page_width, page.page_height = wanted, page.page_height, page.page_width


def set_columns(document: Any, count: int) -> None:
    """Go on in so many columns, on the same page."""
    from docx.enum.section import WD_SECTION
    from docx.oxml.ns import qn

    columns = document.add_section(WD_SECTION.CONTINUOUS)._sectPr.find(qn("w:cols"))
    columns.attrib.update({qn("w:num"): str(count), qn("w:space"): "240"})


def _set_styles(styles: Any) -> None:
    from docx.enum.style import WD_STYLE_TYPE
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.oxml import parse_xml
    from docx.shared import Pt, RGBColor

    def derived(name: str, points: float, before: float, after: float) -> Any:
        style = styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH)
        style.base_style, style.font.size, layout = styles["Normal"], Pt(points), style.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1
        return style

    normal = styles["Normal"]
    normal.font.name, normal.font.size, normal.paragraph_format.space_after = "Arial", Pt(10), Pt(7)
    normal.paragraph_format.widow_control = True
    for name, points in ("Title", 22), ("Heading 1", 14), ("Heading 2", 11.5), ("Caption", 9.5):
        style = styles[name]
        style.element.get_or_add_rPr()._remove_rFonts()  # the theme's font would win over Normal's
        style.font.size = Pt(points)
        style.font.color.rgb = RGBColor.from_string(_INK if name == "Caption" else _ACCENT)
    for name, before in ("Heading 1", 18), ("Heading 2", 12), ("Caption", 10):
        layout = styles[name].paragraph_format
        layout.keep_with_next, layout.space_before, layout.space_after = True, Pt(before), Pt(4)
    styles["Caption"].paragraph_format.keep_together = True
    for name in "List Bullet", "List Number":
        # The template leaves no space between items, which runs long ones together.
        for setting in styles[name].element.xpath("w:pPr/w:contextualSpacing"):
            setting.getparent().remove(setting)
        styles[name].paragraph_format.space_after = Pt(4)
    derived("Table Text", POINTS, 1, 2).paragraph_format.left_indent = Pt(TEXT_INDENT)
    derived("Table Number", POINTS, 1, 2).paragraph_format.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    derived("Table Note", POINTS, 4, 8).paragraph_format.keep_together = True
    derived("Code", POINTS, 1, 2).font.name = "Courier New"
    derived("Small Code", 7, 0, 0).font.name = "Courier New"
    derived("Figure", 10, 0, 0).paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
    derived("Missing Figure", POINTS, 2, 2).font.italic = True
    styles.element.append(parse_xml((files(__package__) / "templates/word_table_style.xml").read_bytes()))
    styles["Footer"].font.size = Pt(8)
    styles["Footer"].paragraph_format.alignment = WD_ALIGN_PARAGRAPH.CENTER
