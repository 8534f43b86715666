"""Numbers as people type them, in a flag or in a field of a page."""

import math

from basket_core.errors import InputError


def as_share(percent: float | None) -> float | None:
    """A percentage as a share, without the last digits that division would add. An empty entry stays None."""
    return None if percent is None or math.isnan(percent) else round(percent / 100, 12)


def as_percent(share: float | None) -> float | None:
    return None if share is None else round(100 * share, 10)


def number(entry: str, what: str) -> float:
    """A number, or a percentage such as 20%."""
    text = entry.strip()
    try:
        value = float(text.removesuffix("%"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f'{what} is "{text}", which is not a number. Write it like 0.2.')
    return as_share(value) or 0.0 if text.endswith("%") else value


def number_list(entry: str, what: str) -> tuple[float, ...]:
    """Numbers with commas or semicolons between them."""
    parts = entry.replace(";", ",").split(",")
    return tuple(number(part, what if len(parts) == 1 else f"{what}: one entry") for part in parts)


def one_or_several(entry: str, what: str) -> float | tuple[float, ...]:
    """One number for all baskets, or a list."""
    values = number_list(entry, what)
    return values if len(values) > 1 else values[0]


def as_entry(value: object) -> str:
    """What `one_or_several` would read as this value. None is an empty entry."""
    values = value if isinstance(value, tuple | list) else [] if value is None else [value]
    return ", ".join(one if isinstance(one, str) else f"{one:.12g}" for one in values)
