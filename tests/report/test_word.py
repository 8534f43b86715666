"""The Word file: its captions, its figures or what stands in for them, and the layout of its tables."""

import asyncio
import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import docx
import pandas as pd
import plotly.graph_objects as go
import pytest
from docx.enum.section import WD_ORIENT
from PIL import Image
from typer.testing import CliRunner

import basket_core as bc
from basket_core.cli.main import app
from basket_core.figures.pictures import Pictures
from basket_core.report import word_figures as placing
from basket_core.report.contents import Contents, contents_of
from basket_core.report.html import html_bytes, table_html
from basket_core.report.items import Chart, Listing, caption_numbers
from basket_core.report.tables import Table
from basket_core.report.word import word_bytes
from basket_core.report.word_styles import PAGE_HEIGHT, PAGE_WIDTH
from basket_core.report.word_tables import TableLayout
from tests.awkward import EXAMPLE, awkward_scans


def chart(title, height=300):
    layout = {"height": height, "xaxis": {"title": "Months"}}
    return Chart(
        title, lambda: go.Figure(go.Bar(y=[1], name="A &lt;b&gt;", showlegend=True), layout), "A note."
    )


def numbers(title, rows=2, columns=2):
    return Table(title, pd.DataFrame({f"column {k}": range(rows) for k in range(columns)}))


def report(*items):
    return Contents("Title", (), {"Section": list(items)}, [], {"Software": "basketlab", "Input": "x"}, None)


def opened(contents, warn=print):
    return docx.Document(io.BytesIO(word_bytes(contents, warn)))


def texts(document, style):
    return [paragraph.text for paragraph in document.paragraphs if paragraph.style.name == style]


@pytest.fixture
def blank_pictures(monkeypatch):
    """In place of the browser, which fails on a figure that is 13 pixels high."""

    def png(figure):
        Image.new("P", (figure.layout.width, figure.layout.height)).save(file := io.BytesIO(), "png")
        return None if figure.layout.height == 13 else file.getvalue()

    def pictures_of(figures):
        pngs = list(map(png, figures))
        return Pictures(pngs, None if all(pngs) else "It failed.")

    monkeypatch.setattr(placing, "pictures_of", pictures_of)


def test_figures_and_tables_are_numbered_apart_and_alike_in_word_and_html():
    contents = report(numbers("A"), chart("B"), numbers("Wide", columns=20), chart("C"), numbers("D"))
    document = opened(contents)
    captions = ["Table 1. A", "Figure 1. B", "Table 2. Wide", "Figure 2. C", "Table 3. D"]
    assert texts(document, "Caption") == [*captions[:3], "Table 2. Wide (continued)", *captions[3:]]
    fields = [code.strip() for code in document.element.xpath("//w:instrText/text()")]
    assert fields[1:4] == [r"SEQ Figure \* ARABIC", r"SEQ Table \* ARABIC", r"SEQ Table \c"]
    html = html_bytes(contents).decode().replace("</span>", "")
    assert [caption for caption in captions if f"<span>{caption}</h4>" not in html] == []


def test_pages_are_numbered():
    footer = opened(report("Text")).sections[0].footer
    assert footer._element.xpath(".//w:instrText/text()") == [" PAGE ", " NUMPAGES "]


def test_a_picture_has_alt_text_and_stays_with_its_caption_and_note(blank_pictures):
    document = opened(report(chart('Rates "<i>"\x01')), warn=pytest.fail)
    (shape,) = document.inline_shapes
    assert shape._inline.docPr.get("descr") == 'Rates "<i>" . Horizontal axis: Months. Legend: A <b>.'
    caption, picture, note = document.paragraphs[2:5]
    assert caption.style.paragraph_format.keep_with_next and picture.paragraph_format.keep_with_next
    assert note.text == "A note."


def test_no_picture_is_larger_than_the_page_and_two_of_a_series_share_one(blank_pictures):
    document = opened(
        report(chart("Alone", 590), "Text", chart("One", 590), chart("Two", 590), chart("Tall", 3000))
    )
    alone, one, two, tall = document.inline_shapes
    assert alone.width.pt == PAGE_WIDTH
    assert one.height.pt + two.height.pt < PAGE_HEIGHT - 120 < 2 * alone.height.pt
    assert tall.height.pt < PAGE_HEIGHT - 100


def test_a_figure_that_fails_costs_no_other(blank_pictures):
    warnings = []
    document = opened(report(chart("A"), chart("B", 13), chart("C")), warnings.append)
    assert len(document.inline_shapes) == 2
    cure = "It failed. The HTML report has every figure."
    assert texts(document, "Missing Figure") == [f"This figure could not be drawn. {cure}"]
    assert warnings == [f"The Word file lacks 1 of its 3 figures. {cure}"]


@pytest.mark.slow
def test_without_a_browser_the_file_the_command_python_and_the_page_all_say_how_to_get_figures(
    monkeypatch, tmp_path
):
    monkeypatch.delenv("BASKETLAB_BROWSER")
    monkeypatch.setattr("shutil.which", lambda _: None)
    cure, path = "Install one there, or set BASKETLAB_BROWSER to its path.", tmp_path / "report.docx"
    done = CliRunner().invoke(
        app, ["analyze", str(EXAMPLE), "--p0", "0.15", "--engine", "exact", "--out", str(path)]
    )
    assert done.exit_code == 0 and cure in done.stderr and cure not in done.stdout
    document = docx.Document(path)
    figures = [text for text in texts(document, "Caption") if text.startswith("Figure")]
    assert sum(cure in text for text in texts(document, "Missing Figure")) == len(figures) > 3
    with pytest.warns(UserWarning, match=cure):
        bc.write_result(bc.analyze(bc.read_trial(EXAMPLE), 0.15, method="binomial-test"), path)
    assert cure in placing.why_no_figures()


def test_a_report_without_figures_warns_of_nothing():
    assert texts(opened(report(numbers("A")), warn=pytest.fail), "Missing Figure") == []


def test_only_a_long_table_that_is_too_wide_gets_landscape_pages_and_its_heading_goes_with_it():
    document = opened(report(numbers("Listing", rows=40, columns=15), numbers("Long", rows=40)))
    turned = [page.orientation == WD_ORIENT.LANDSCAPE for page in document.sections]
    assert turned == [False, True, False]
    first = [getattr(one, "text", "table") for one in document.sections[1].iter_inner_content()][:3]
    assert first == ["Section", "Table 1. Listing", "table"]
    assert not TableLayout.of(numbers("Short", columns=15)).landscape


@pytest.mark.parametrize("before", range(4, 14))
def test_a_split_table_keeps_every_column_and_an_intervals_limits_with_their_estimate(before):
    table = numbers("Wide", columns=before)
    table = replace(table, frame=table.frame.assign(mean=0.5, lower=0.1, upper=0.9, last=1))
    layout = TableLayout.of(table)
    headings = [[heading for heading, _, _ in columns] for _, columns in layout.parts]
    assert [heading for part in headings for heading in part[1:]] == [one[0] for one in table.as_text()[1:]]
    assert any({"Estimate", "Lower", "Upper"} <= set(part) for part in headings)
    assert all(sum(layout.widths(columns)) <= PAGE_WIDTH + 1e-6 for _, columns in layout.parts)


def test_a_long_listing_is_set_in_columns_with_its_text_unchanged():
    text = "\n\n".join(f"key_{number} = 1" for number in range(50))
    document = opened(report(Listing("File", text), "Text"))
    assert texts(document, "Small Code") == [text]
    assert [page._sectPr.xpath("w:cols/@w:num") for page in document.sections] == [[], ["3"], ["1"]]


def test_a_date_does_not_wrap_in_html():
    assert '<td class="date">2025-03-01</td>' in table_html(
        Table("", pd.DataFrame({"start": ["2025-03-01"]}))
    )


@pytest.mark.slow
def test_every_figure_of_an_analysis_is_drawn_even_inside_an_event_loop(word_figures, tmp_path):
    trial = bc.read_trial(awkward_scans())
    analysis, path = bc.analyze(trial, 0.15, engine="exact"), tmp_path / "report.docx"

    async def as_in_jupyter():
        bc.write_result(analysis, path, patients=trial)

    with ThreadPoolExecutor() as pool:  # after a browser test, Playwright's loop is running in this thread
        pool.submit(asyncio.run, as_in_jupyter()).result()
    document = docx.Document(path)
    charts = [
        item for item in caption_numbers(contents_of(analysis, trial).sections) if isinstance(item, Chart)
    ]
    assert len(document.inline_shapes) == len(charts) > 3
    for shape, one in zip(document.inline_shapes, charts, strict=True):
        part = document.part.related_parts[shape._inline.graphic.graphicData.pic.blipFill.blip.embed]
        picture = Image.open(io.BytesIO(part.blob)).convert("L")
        assert picture.height / picture.width == pytest.approx(one.draw().layout.height / 840, abs=0.01)
        darkest, lightest = picture.getextrema()
        assert darkest < 80 and lightest == 255
