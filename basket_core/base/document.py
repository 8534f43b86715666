"""What every saved file has in common, and the one place where an older format is brought up to date."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Annotated, Any, Literal

from pydantic import SerializerFunctionWrapHandler, WrapValidator, model_serializer, model_validator

from basket_core.base.records import Record
from basket_core.errors import Cure, InputError, Message
from basket_core.version import __version__

# A new key with a default needs no new format. Renaming or removing one, or changing its meaning, does.
FORMAT = 1
# By format: what turns a document of that format into one of the next. A study, alone or inside a result, is a
# document of the kind "study".
MIGRATIONS: dict[int, Callable[[str, dict[str, Any]], dict[str, Any]]] = {}


class NewerFormatError(InputError):
    """A later release wrote the document."""


def migrated(kind: str, data: dict[str, Any]) -> dict[str, Any]:
    """A saved document in today's format. One from a later release is refused before its keys cause stranger errors."""
    found = data.get("format", 1)
    if not isinstance(found, int):
        return data
    if found > FORMAT:
        raise NewerFormatError(
            f"This {'study file' if kind == 'study' else 'file'} has format {found}, but basketlab {__version__} reads formats "
            f"up to {FORMAT}. Open it with a newer basketlab."
        )
    if isinstance(data.get("study"), dict):
        data = data | {"study": migrated("study", data["study"])}
    while found in MIGRATIONS:
        data, found = MIGRATIONS[found](kind, data) | {"format": found + 1}, found + 1
    return data


class Document(Record):
    """A frozen record that can be written as JSON and opened again with `basket_core.saved.load`."""

    format: Literal[1] = 1
    kind: str
    version: str = __version__

    def to_json(self) -> str:
        """The whole document, as `read_result` opens it."""
        return json.dumps(self.model_dump(mode="json"), indent=1, allow_nan=False)


def _as_message(value: Any, as_text: Callable[[Any], str]) -> Message:
    return value if isinstance(value, Message) else Message(as_text(value))


class Result(Document):
    """What a command or a public function computes. In JSON, `cures` has a list for each of the `warnings`."""

    warnings: tuple[Annotated[str, WrapValidator(_as_message)], ...]

    def table(self) -> Any:
        """The main table, as a DataFrame."""
        raise NotImplementedError

    def check_whole(self) -> None:
        """Refuse a result that has lost a basket or a row, which would shift the others' numbers."""
        raise NotImplementedError

    @model_serializer(mode="wrap")
    def _with_cures(self, serialise: SerializerFunctionWrapHandler) -> Any:
        data = serialise(self)
        if "warnings" in data:
            data["cures"] = [list(map(asdict, Message(text).cures)) for text in self.warnings]
        return data

    @model_validator(mode="before")
    @classmethod
    def _cures_into_warnings(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "cures" not in data:
            return data
        data = dict(data)
        try:
            pairs = zip(data["warnings"], data.pop("cures"), strict=True)
            data["warnings"] = [
                Message.restored(text, [Cure(**one) for one in cures]) for text, cures in pairs
            ]
        except (AttributeError, KeyError, TypeError, ValueError):
            raise InputError("cures: they do not fit the warnings.") from None
        return data


def check_same_length(*lengths: int) -> None:
    if len(set(lengths)) > 1:
        raise InputError("Some of its lists are incomplete.")
