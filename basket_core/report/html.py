"""One HTML file that holds its own figures, works offline and prints to PDF."""

import json
from functools import cache
from typing import Any

from basket_core.report.contents import Contents
from basket_core.report.items import Chart, Formula, Steps, Subheading
from basket_core.report.tables import Table

# What fits between the margins of A4 and of US Letter, at the scale that the template prints at.
FIGURE_WIDTH = 900


def _figure(chart: Chart) -> Any:
    figure = chart.draw()
    figure.update_layout(template="plotly_white", width=FIGURE_WIDTH, font={"color": "#1c2530", "size": 13})
    return json.loads(figure.to_json())


@cache
def _templates() -> Any:
    import jinja2

    environment = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "templates"), autoescape=True)
    environment.filters["figure"] = _figure
    for kind in Chart, Formula, Steps, Subheading:
        environment.tests[kind.__name__.lower()] = lambda item, kind=kind: isinstance(item, kind)
    return environment


def table_html(table: Table) -> str:
    return _templates().get_template("table.html").render(item=table)


def html_bytes(contents: Contents) -> bytes:
    from plotly.offline import get_plotlyjs

    template = _templates().get_template("report.html")
    return template.render(contents=contents, plotly=get_plotlyjs(), width=FIGURE_WIDTH).encode()
