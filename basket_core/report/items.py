"""A result laid out for reading. Pages, the terminal, the HTML report and the workbook all show these sections."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from basket_core.report.tables import Table

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Chart:
    title: str
    draw: Callable[[], "Figure"]  # called only where the figure is shown
    note: str = ""


@dataclass(frozen=True)
class Subheading:
    text: str


@dataclass(frozen=True)
class Steps:
    """A list with bullets, or with numbers that start at 1."""

    items: tuple[str, ...]
    numbered: bool = True


@dataclass(frozen=True)
class Listing:
    """The text of a file, in a font of fixed width."""

    title: str
    text: str


Prose = str | Subheading | Steps
Item = Chart | Table | Listing | Prose
# By heading, in reading order.
Sections = dict[str, list[Item]]


def tables_in(sections: Sections) -> Iterable[Table]:
    return (item for items in sections.values() for item in items if isinstance(item, Table))


def caption_numbers(sections: Sections) -> dict[Chart | Table, int]:
    """Figures and tables are each numbered from 1 in reading order, alike in Word and in HTML."""
    numbers: dict[Chart | Table, int] = {}
    for kind in Chart, Table:
        own = dict.fromkeys(item for items in sections.values() for item in items if isinstance(item, kind))
        numbers |= {item: number for number, item in enumerate(own, start=1)}
    return numbers


def lines_of(item: Prose) -> list[str]:
    """As plain text, for a place that has no headings or lists of its own."""
    if isinstance(item, Steps):
        return [
            f"{number}. {text}" if item.numbered else f"• {text}" for number, text in enumerate(item.items, 1)
        ]
    return [item if isinstance(item, str) else item.text]


def charts_in_parts(
    title: str, draw: Callable[[list[T]], "Figure"], panels: Sequence[T], most: int, note: str = ""
) -> list[Chart]:
    """One chart, or as many as it takes to keep each within a printed page."""
    parts = [list(panels[start : start + most]) for start in range(0, len(panels), most)]
    return [
        Chart(f"{title} ({number} of {len(parts)})" if len(parts) > 1 else title, partial(draw, part), note)
        for number, part in enumerate(parts, start=1)
    ]
