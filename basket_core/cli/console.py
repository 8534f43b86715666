"""What the commands print. Results go to standard output; progress, warnings and errors to standard error."""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Column
from rich.table import Table as Grid
from rich.text import Text

from basket_core.errors import InputError

if TYPE_CHECKING:
    from basket_core.base.document import Result
    from basket_core.report.tables import Table
    from basket_core.report.wide_tables import Column as TextColumn
    from basket_core.trials.trial import Trial

GAP = 2  # characters between columns


def _plain(text: str) -> str:
    """Without the control characters by which a name could command the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", text)


def complain(text: str) -> None:
    print(_plain(text), file=sys.stderr)


def _warn(text: str) -> None:
    complain(f"Warning: {text}")


def show_tables(tables: Iterable["Table"], wrap: bool = False) -> None:
    """A squeezed table would lose digits. So a terminal gets a wide one in parts, and a file or a pipe gets it whole."""
    from basket_core.report.wide_tables import characters, in_parts

    screen = Console()
    console, narrow = screen if wrap else Console(width=10_000), screen.is_terminal and not wrap
    for table in tables:
        whole = table.as_text()
        needed = sum(max(map(len, [name, *cells])) + GAP for name, _, cells in whole) - GAP
        if narrow and needed > screen.width:
            for title, columns in in_parts(table, screen.width + GAP, lambda one: characters(one) + GAP):
                console.print(Text(f"\n{title}", "bold"), _grid(columns, characters))
        else:
            console.print(Text(f"\n{table.title}", "bold"), _grid(whole, lambda _: None))
        if table.note:
            screen.print(Text(_plain(table.note), "dim"))


def _grid(columns: list["TextColumn"], width: Callable[["TextColumn"], int | None]) -> Grid:
    headings = [
        Column(Text(_plain(name)), justify="right" if numeric else "left", overflow="fold", width=own)
        for (name, numeric, _), own in zip(columns, map(width, columns), strict=True)
    ]
    grid = Grid(*headings, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for row in zip(*(cells for _, _, cells in columns), strict=True):
        grid.add_row(*(Text(_plain(cell)) for cell in row))
    return grid


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, Any], None]]:
    """A callback for the share of the work that is done. The bar shows only in a terminal."""
    console = Console(stderr=True)
    with Progress(
        console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
    ) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share, _: bar.update(task, completed=share)


def check_outputs(outputs: Sequence[Path] | None, inputs: Sequence[Path | None], *endings: str) -> None:
    from basket_core.report.files import ENDINGS, check_target

    for path in outputs or ():
        check_target(path, endings or ENDINGS)
        if any(source and source.resolve() == path.resolve() for source in inputs):
            raise InputError(f'"{path}" is also the input, which would be lost. Write to another file.')


def deliver(
    result: "Result", as_json: bool, outputs: Sequence[Path] | None, patients: "Trial | None" = None
) -> None:
    from basket_core.report.files import result_bytes, write_file
    from basket_core.report.items import tables_in
    from basket_core.report.kinds import KINDS, sections_of

    for warning in result.warnings:
        _warn(warning)
    if as_json:
        print(result.to_json())
    else:
        sections = sections_of(result)
        show_tables(table for table in tables_in(sections) if table.headline)
        for heading in KINDS[result.kind].printed:
            if texts := [_plain(text) for text in sections.get(heading, []) if isinstance(text, str)]:
                print("", *texts, sep="\n")
    for path in outputs or ():
        write_file(path, result_bytes(result, path.suffix.lower(), patients, _warn))
        complain(f"Wrote {path}")
