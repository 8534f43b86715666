"""A report's figures as pictures in its Word file, or what stands in their places if they cannot be drawn."""

import html
import io
import re
from itertools import pairwise
from typing import Any

import plotly.graph_objects as go

from basket_core.figures.browser import NoBrowserError, find_browser
from basket_core.figures.pictures import last_problem, pictures_of
from basket_core.figures.style import on_paper
from basket_core.report.items import Chart, Sections, caption_numbers
from basket_core.report.word_styles import PAGE_HEIGHT, PAGE_WIDTH, clean

FIGURE_WIDTH = 840  # pixels, at which a figure's text of 14 pixels prints at 8 points
TALLEST = PAGE_HEIGHT - 110  # points, which leaves room for a heading, the caption and the note
HALF_PAGE = PAGE_HEIGHT / 2 - 62  # likewise, for a caption and a note of two lines
LEAST_SCALE = 0.87  # 7 points
IN_HTML = "The HTML report has every figure."


def why_no_figures() -> str | None:
    """What a page says beside its Word download, if the file would have no figures or the last one lacked some."""
    try:
        problem = last_problem(find_browser())
    except NoBrowserError as error:
        return f"The Word file will have no figures. {error} {IN_HTML}"
    return problem and f"The last Word file that was made here lacked figures. {problem} {IN_HTML}"


class WordFigures:
    """Draws all of a report's figures at once, and then places them one by one."""

    def __init__(self, sections: Sections) -> None:
        charts = [item for item in caption_numbers(sections) if isinstance(item, Chart)]
        pairs = (pair for items in sections.values() for pair in pairwise(items))
        self._in_series = {
            one for pair in pairs if all(isinstance(item, Chart) for item in pair) for one in pair
        }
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

    def _width(self, chart: Chart) -> float:
        """In points. One of a series is made a little smaller, if two of them then fit on a page."""
        height = PAGE_WIDTH * self._figures[chart].layout.height / FIGURE_WIDTH
        two_fit = chart in self._in_series and height * LEAST_SCALE <= HALF_PAGE
        return PAGE_WIDTH * min((HALF_PAGE if two_fit else TALLEST) / height, 1)

    def add(self, document: Any, chart: Chart) -> None:
        from docx.shared import Pt

        figure, png = self._figures[chart], self._pngs[chart]
        if png is None:
            paragraph = document.add_paragraph(
                f"This figure could not be drawn. {self._problem} {IN_HTML}", "Missing Figure"
            )
        else:
            paragraph = document.add_paragraph(style="Figure")
            picture = paragraph.add_run().add_picture(io.BytesIO(png), width=Pt(self._width(chart)))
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
