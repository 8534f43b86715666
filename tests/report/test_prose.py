"""Subheadings, lists and listings, in each kind of report."""

import io

import docx
import openpyxl

from basket_core.report.contents import Contents
from basket_core.report.html import html_bytes
from basket_core.report.items import Listing, Steps, Subheading
from basket_core.report.spreadsheets import workbook_bytes
from basket_core.report.word import word_bytes

ITEMS = [
    Subheading("Rules <b>"),
    Steps(("Count <i>", "Compare")),
    Listing("Study file", "=p0 < 1\nn = 2"),
    Steps(("Count again",)),
    Steps(("A limit",), numbered=False),
]
CONTENTS = Contents(
    "Title", (), {"Design": ITEMS}, [], {"Software": "basketlab", "Input": "x.csv"}, "seed = 1"
)


def test_each_numbered_list_in_word_starts_at_one():
    document = docx.Document(io.BytesIO(word_bytes(CONTENTS)))
    paragraphs = {paragraph.text: paragraph for paragraph in document.paragraphs}
    texts = "Rules <b>", "Count <i>", "=p0 < 1\nn = 2", "A limit"
    styles = [paragraphs[text].style.name for text in texts]
    assert styles == ["Heading 2", "List Number", "Code", "List Bullet"]
    first, second, again = (
        paragraphs[text]._p.pPr.numPr.numId.val for text in ("Count <i>", "Compare", "Count again")
    )
    assert first == second != again
    numbering = document.part.numbering_part.element.num_having_numId(again)
    assert numbering.xpath("w:lvlOverride/w:startOverride/@w:val") == ["1"]
    assert "Methods" not in paragraphs


def test_the_html_report_has_real_lists_whose_text_stays_text():
    report = html_bytes(CONTENTS).decode()
    assert "<h3>Rules &lt;b&gt;</h3>" in report
    assert "<ol><li>Count &lt;i&gt;</li><li>Compare</li></ol>" in report
    assert "<ul><li>A limit</li></ul>" in report
    assert "<pre>=p0 &lt; 1\nn = 2</pre>" in report
    assert "<h2>Methods</h2>" not in report


def test_the_workbook_has_a_row_for_each_line():
    sheet = openpyxl.load_workbook(io.BytesIO(workbook_bytes(CONTENTS)))["About"]
    assert [text for heading, text in sheet.iter_rows(values_only=True) if heading == "Design"] == [
        "Rules <b>",
        "1. Count <i>",
        "2. Compare",
        "1. Count again",
        "• A limit",
    ]


def test_a_listing_has_a_sheet_of_its_own_even_if_its_title_is_taken():
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(CONTENTS)))
    assert book.sheetnames == ["About", "Study file", "Study file (2)"]
    assert [(cell.value, cell.data_type) for cell in book["Study file"]["A"][1:]] == [
        ("=p0 < 1", "s"),
        ("n = 2", "s"),
    ]
