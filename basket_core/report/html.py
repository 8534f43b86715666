"""One HTML file that holds its own figures, works offline and prints to PDF."""

import json
import re
from functools import cache
from typing import Any

from basket_core.figures.style import on_paper
from basket_core.report.contents import Contents
from basket_core.report.items import Chart, Listing, Steps, Subheading, caption_numbers
from basket_core.report.tables import Table

# What fits between the margins of A4 and of US Letter, at the scale that the template prints at.
FIGURE_WIDTH = 900


def _figure(chart: Chart) -> Any:
    return json.loads(on_paper(chart.draw(), FIGURE_WIDTH).to_json())


@cache
def _templates() -> Any:
    import jinja2

    environment = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "templates"), autoescape=True)
    environment.filters["figure"] = _figure
    environment.tests["date"] = re.compile(r"\d{4}-\d\d-\d\d").fullmatch
    for kind in Chart, Listing, Steps, Subheading:
        environment.tests[kind.__name__.lower()] = lambda item, kind=kind: isinstance(item, kind)
    return environment


def table_html(table: Table) -> str:
    return _templates().get_template("table.html").render(item=table)


def html_bytes(contents: Contents) -> bytes:
    from plotly.offline import get_plotlyjs

    template = _templates().get_template("report.html")
    numbers = caption_numbers(contents.sections)
    return template.render(
        contents=contents, numbers=numbers, plotly=get_plotlyjs(), width=FIGURE_WIDTH
    ).encode()
