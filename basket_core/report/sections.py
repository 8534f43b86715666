"""A result laid out for reading. Pages, the terminal, the HTML report and the workbook all show these sections."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from basket_core.report.tables import Table

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    draw: Callable[[], "Figure"]  # called only where the figure is shown
    note: str = ""


Item = Chart | Table | str
# By heading, in reading order.
Sections = dict[str, list[Item]]


def tables_in(sections: Sections) -> Iterable[Table]:
    return (item for items in sections.values() for item in items if isinstance(item, Table))
