"""The errors and warnings that users are meant to read, and the cures that they carry."""

import json
import re
import shlex
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self


def each_value(value: Any) -> tuple[Any, ...]:
    """A filter's cure gives a column one value, or a tuple of them."""
    return value if isinstance(value, tuple) else (value,)


@dataclass(frozen=True)
class Cure:
    """A setting that would settle an error or a warning.

    Attributes:
        option: The setting, by its Python keyword.
        value: What to set it to: a mapping for a filter, True for a switch, or None where the user must choose.
        example: Whether the value only shows the form, and must not be applied as it stands.
        in_study: Whether the option is a key of the study, and not of the analysis or the command.
    """

    option: str
    value: Any = None
    example: bool = False
    in_study: bool = False

    @property
    def ready(self) -> bool:
        """Whether it can be applied with nothing more to choose."""
        return self.value is not None and not self.example

    def as_flag(self) -> str:
        """As it is written on the command line, or in a study file."""
        if self.in_study:
            return self.option if self.value is None else f"{self.option} = {json.dumps(self.value)}"
        flag = "--" + {"parameters": "set"}.get(self.option, self.option).replace("_", "-")
        if isinstance(self.value, Mapping):
            pairs = (f"{key}={one}" for key, value in self.value.items() for one in each_value(value))
            return " ".join(f"{flag} {shlex.quote(pair)}" for pair in pairs)
        return flag if self.value is None or self.value is True else f"{flag} {shlex.quote(str(self.value))}"

    def as_keyword(self) -> str:
        """As it is written in a call."""
        if self.value is None:
            return f"`{self.option}=`"
        return f"`{self.option}={self.value is True or json.dumps(self.value, ensure_ascii=False)}`"


class Message(str):
    """Text with cures in it. As a string it names them as flags, which is also how results and reports record it."""

    parts: tuple[str | Cure, ...]

    def __new__(cls, *pieces: str | Cure) -> Self:
        parts = tuple(part for piece in pieces for part in getattr(piece, "parts", [piece]))
        message = super().__new__(
            cls, "".join(one.as_flag() if isinstance(one, Cure) else one for one in parts)
        )
        message.parts = parts
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self.parts

    @classmethod
    def joined(cls, separator: str, pieces: Iterable[str | Cure]) -> Self:
        return cls(*[part for piece in pieces for part in (separator, piece)][1:])

    @classmethod
    def restored(cls, text: str, cures: Iterable[Cure]) -> Self:
        """The message that was saved as this text with these cures."""
        parts: list[str | Cure] = []
        for cure in cures:
            before, found, after = text.partition(cure.as_flag())
            if found:
                parts, text = [*parts, before, cure], after
        return cls(*parts, text)

    @property
    def cures(self) -> tuple[Cure, ...]:
        return tuple(part for part in self.parts if isinstance(part, Cure))

    def worded(self, wording: Callable[[Cure], str]) -> str:
        return "".join(wording(part) if isinstance(part, Cure) else part for part in self.parts)

    def before(self, cure: Cure) -> Self:
        """The message up to the sentence or clause that has this cure."""
        *parts, text = self.parts[: self.parts.index(cure)]
        assert isinstance(text, str)
        return type(self)(*parts, re.sub(r"(?s)(.*)[.;] .*", r"\1.", text))

    def for_study(self) -> Self:
        """The same message where its cures are keys of a study."""
        return type(self)(
            *(replace(one, in_study=True) if isinstance(one, Cure) else one for one in self.parts)
        )


class InputError(ValueError):
    """A file or setting cannot be used. The text names the cause and the cure.

    Attributes:
        message: The text with its cures as flags. `str(error)` has them as keywords.
        cures: The settings that it names, each with its `option` and `value`.
    """

    def __init__(self, *pieces: str | Cure) -> None:
        self.message = Message(*pieces)
        self.cures = self.message.cures
        super().__init__(self.message.worded(Cure.as_keyword))

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.message,)


class Cancelled(Exception):
    """A long calculation was stopped on request."""
