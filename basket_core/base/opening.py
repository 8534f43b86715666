"""The two steps by which a saved file becomes a document: its JSON is read, and then checked as one kind."""

from typing import Any, TypeVar

from basket_core.base.document import migrated
from basket_core.base.parsing import ParseLimitError, parse_json
from basket_core.errors import InputError

LARGEST_FILE = 100_000_000
CURE = "Choose a .json file that basketlab wrote, or save it again."
T = TypeVar("T", bound=Any)


def saved_data(content: bytes | str) -> tuple[str | None, dict[str, Any]]:
    """The kind of document, and its keys in today's format. No kind for JSON that basketlab did not write."""
    try:
        data = parse_json(content) if len(content) <= LARGEST_FILE else None
    except ParseLimitError as error:
        raise InputError(f"This file cannot be opened. {error.message} {CURE}") from None
    except ValueError:
        raise InputError(f"This file is not JSON, or it is damaged. {CURE}") from None
    if not (isinstance(data, dict) and "format" in data):
        return None, {}
    kind = str(data.get("kind"))
    data = migrated(kind, data)
    return kind, data if kind == "settings" else _as_computed(data)


def whole_document(record: type[T], data: dict[str, Any]) -> T:
    """The document of this class, unless a key is wrong or a part is missing."""
    try:
        document = record.checked(data)
        document.check_whole()
    except InputError as error:
        problems = "\n".join(error.message.splitlines()[:5])
        raise InputError(f"This file is damaged. {CURE}\n{problems}") from None
    return document


def _as_computed(result: dict[str, Any]) -> dict[str, Any]:
    """In a result of release 1.1.0 or before, disease control counted every SD, whatever its `min_sd`."""
    if not isinstance(settings := result.get("settings"), dict):
        return result
    return result | {"settings": {"min_sd_given": False} | settings}
