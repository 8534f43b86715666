"""A table that is too wide for a page or a terminal, in parts that fit."""

from collections.abc import Callable, Iterator

from basket_core.report.tables import Table

Column = tuple[str, bool, list[str]]  # as `Table.as_text` gives it
LONGEST = 26  # a cell with more characters wraps
NARROWER = 16  # steps in which the parts are evened out


def characters(column: Column) -> int:
    """What the column needs, if its heading and its long cells wrap."""
    heading, _, cells = column
    return max(min(max(map(len, cells), default=0), LONGEST), *(len(word) + 1 for word in heading.split(" ")))


def in_parts(table: Table, room: float, width: Callable[[Column], float]) -> list[tuple[str, list[Column]]]:
    """As few as fit, about equally wide, and each with its title."""
    columns = table.as_text()
    best = list(_parts(columns, room, width))
    for step in range(1, NARROWER) if len(best) > 1 else ():
        if len(parts := list(_parts(columns, room * (1 - step / NARROWER), width))) > len(best):
            break
        best = parts
    return [(f"{table.title} (continued)" if k else table.title, part) for k, part in enumerate(best)]


def _parts(columns: list[Column], room: float, width: Callable[[Column], float]) -> Iterator[list[Column]]:
    """Each repeats the first columns that tell the rows apart."""
    rows = list(zip(*(cells for _, _, cells in columns), strict=True))
    keys = next((count for count in (1, 2) if len({row[:count] for row in rows}) == len(rows)), 3)
    part = columns[:keys]
    for group in _groups(columns[keys:], room - sum(map(width, part)), width):
        if len(part) > keys and sum(map(width, [*part, *group])) > room:
            yield part
            part = columns[:keys]
        part = [*part, *group]
    yield part


def _groups(columns: list[Column], room: float, width: Callable[[Column], float]) -> list[list[Column]]:
    """An interval's limits stay with their estimate, if there is room for them together."""
    groups: list[list[Column]] = []
    for column in columns:
        is_limit = column[0].lower().endswith(("lower", "upper"))
        if groups and is_limit and sum(map(width, [*groups[-1], column])) <= room:
            groups[-1].append(column)
        else:
            groups.append([column])
    return groups
