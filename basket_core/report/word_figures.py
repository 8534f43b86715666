"""A report's figures as pictures in its Word file, or what stands in their places if they cannot be drawn."""

import html
import io
import re
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go

from basket_core.figures.browser import NoBrowserError, find_browser
from basket_core.figures.pictures import pictures_of
from basket_core.figures.style import on_paper
from basket_core.report.items import Chart
from basket_core.report.word_styles import PAGE_HEIGHT, PAGE_WIDTH, clean

FIGURE_WIDTH = 840  # pixels, at which a figure's text of 14 pixels prints at 8 points
TALLEST = PAGE_HEIGHT - 110  # points, which leaves room for a heading, the caption and the note
IN_HTML = "The HTML report has every figure."


def why_no_figures() -> str | None:
    """What a page says beside its Word download, if the file would have no figures."""
    try:
        find_browser()
    except NoBrowserError as error:
        return f"The Word file will have no figures. {error} {IN_HTML}"
    return None


class WordFigures:
    """Draws all of a report's figures at once, and then places them one by one."""

    def __init__(self, charts: Sequence[Chart]) -> None:
        self._figures = {chart: on_paper(chart.draw(), FIGURE_WIDTH) for chart in charts}
        pictures = pictures_of(list(self._figures.values()))
        self._pngs, self._problem = dict(zip(charts, pictures.pngs, strict=True)), pictures.problem

    @property
    def warning(self) -> str | None:
        if self._problem is None:
            return None
        missing = sum(png is None for png in self._pngs.values())
        which = "its figures" if missing == len(self._pngs) else f"{missing} of its {len(self._pngs)} figures"
        return f"The Word file lacks {which}. {self._problem} {IN_HTML}"

    def add(self, document: Any, chart: Chart) -> None:
        from docx.shared import Pt

        figure, png = self._figures[chart], self._pngs[chart]
        if png is None:
            paragraph = document.add_paragraph(
                f"This figure could not be drawn. {self._problem} {IN_HTML}", "Missing Figure"
            )
        else:
            paragraph = document.add_paragraph(style="Figure")
            width = min(PAGE_WIDTH, TALLEST * figure.layout.width / figure.layout.height)
            picture = paragraph.add_run().add_picture(io.BytesIO(png), width=Pt(width))
            picture._inline.docPr.set("descr", clean(_alt_text(chart, figure)))
        if chart.note:
            paragraph.paragraph_format.keep_with_next = True
            document.add_paragraph(clean(chart.note), "Table Note")


def _alt_text(chart: Chart, figure: go.Figure) -> str:
    """For a screen reader: the title, the axes and the legend. The note follows the picture as text."""
    parts = {
        "Horizontal axis": [axis.title.text for axis in figure.select_xaxes()],
        "Vertical axis": [axis.title.text for axis in figure.select_yaxes()],
        "Legend": [trace.name for trace in figure.data if trace.showlegend],
    }
    sentences = [chart.title if chart.title.endswith("?") else f"{chart.title}."]
    for label, texts in parts.items():
        if named := dict.fromkeys(html.unescape(re.sub(r"<[^>]*>", " ", text)) for text in texts if text):
            sentences.append(f"{label}: {'; '.join(named)}.")
    return " ".join(sentences)
