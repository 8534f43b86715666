"""Parse a user's TOML or JSON, after refusing what would cost far more time or memory than its size suggests.

The limits lie far beyond a real study or result.
"""

import json
import re
import tomllib
from collections.abc import Collection
from typing import Any

from basket_core.errors import InputError

# tomllib's time and memory grow with the square of a key's parts. A study's longest key has 4.
MOST_KEY_PARTS = 8
# It also takes a kilobyte for each table, and each dot in a key makes one.
MOST_TOML_TABLES = 500_000
# A saved result has a line for each value, so these are about what its largest file holds.
MOST_JSON_VALUES, MOST_JSON_KEYS = 12_000_000, 3_000_000
# In one table with its lists. A record is checked whole, at 400 bytes for each wrong value.
MOST_ENTRIES = 1_000_000
MOST_DEPTH = 32
# Python neither reads nor prints a longer whole number.
MOST_DIGITS = 4300

_TOO_LARGE = 10**MOST_DIGITS
_TOO_DEEP = f"It has lists or tables nested more than {MOST_DEPTH} deep."
_TOO_MANY_DIGITS = f"It has a number of more than {MOST_DIGITS:,} digits."
_STRING_OR_COMMENT = re.compile(r'''(?s)""".*?"{3,5}|'{3}.*?'{3,5}|"[^"\n]*"|'[^'\n]*'|#[^\n]*''')
# A number or a time has one dot at most.
_LONG_KEY = re.compile(rf"\.(?:[\w \t-]*\.){{{MOST_KEY_PARTS - 1}}}")
_HEADER_OR_DOTTED_KEY = re.compile(r"(?m)^[ \t]*\[[^\n,]*|\.[\w \t.-]*=")


class ParseLimitError(InputError):
    """The text is past a limit. The message gives the cause, and the caller adds the cure."""


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ParseLimitError, or TOMLDecodeError for text that is not TOML."""
    syntax = _without_strings(text)
    if long_key := _LONG_KEY.search(syntax):
        line = syntax.count("\n", 0, long_key.start()) + 1
        raise ParseLimitError(f"Line {line} has a key of more than {MOST_KEY_PARTS} parts joined by dots.")
    dots = sum(key[0].count(".") for key in _HEADER_OR_DOTTED_KEY.finditer(syntax))
    if dots + syntax.count("[") + syntax.count("{") > MOST_TOML_TABLES:
        raise ParseLimitError(f"It has more than {MOST_TOML_TABLES:,} tables and lists.")
    return _parsed(tomllib.loads, text)


def parse_json(content: bytes | str) -> Any:
    """Raises ParseLimitError, or another ValueError for text that is not JSON."""
    # They are counted by the marks before them, and the few marks inside strings count too.
    marks: Any = ",:[{" if isinstance(content, str) else b",:[{"
    commas, *others = map(content.count, marks)
    if commas > MOST_JSON_VALUES or sum(others) > MOST_JSON_KEYS:
        raise ParseLimitError(
            f"It has more than {MOST_JSON_VALUES:,} values, or more than {MOST_JSON_KEYS:,} keys and lists."
        )
    return _parsed(json.loads, content)


def _without_strings(text: str) -> str:
    """TOML with one letter for each string and comment. The lines keep their numbers."""
    unescaped = text.replace("\\\\", "s").replace('\\"', "s")
    return _STRING_OR_COMMENT.sub(lambda found: "s" + "\n" * found[0].count("\n"), unescaped)


def _parsed(loads: Any, content: bytes | str) -> Any:
    """The data, if it can be walked and quoted in a message without exhausting the stack."""
    try:
        data = loads(content)
    except RecursionError:
        raise ParseLimitError(_TOO_DEEP) from None
    except ValueError as error:
        # The parsers have subclasses for their own errors. A plain one comes from `int`.
        if type(error) is ValueError:
            raise ParseLimitError(_TOO_MANY_DIGITS) from None
        raise
    _checked_entries([data], 0)
    return data


def _checked_entries(values: Collection[Any], depth: int) -> int:
    """Check these values and all below them. Count them with their lists' entries, but a table as one."""
    if depth > MOST_DEPTH:
        raise ParseLimitError(_TOO_DEEP)
    entries = len(values)
    for value in values:
        if isinstance(value, list):
            entries += _checked_entries(value, depth + 1)
        elif isinstance(value, dict):
            _checked_entries(value.values(), depth + 1)
        elif isinstance(value, int) and abs(value) >= _TOO_LARGE:
            raise ParseLimitError(_TOO_MANY_DIGITS)
    if entries > MOST_ENTRIES:
        raise ParseLimitError(f"One of its lists or tables has more than {MOST_ENTRIES:,} entries.")
    return entries
