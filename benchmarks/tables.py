"""Results as the Markdown tables that the docs hold."""

from collections.abc import Iterable, Sequence


def markdown(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """The first column names the row, and the others hold figures."""
    heading, *body = (f"| {' | '.join(map(str, row))} |" for row in (headings, *rows))
    return "\n".join([heading, "|---|" + "--:|" * (len(headings) - 1), *body])
