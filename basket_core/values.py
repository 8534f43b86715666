"""The base of all settings and results: frozen, strict about keys, and with readable errors."""

import difflib
from collections.abc import Mapping
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from basket_core.errors import InputError


class Value(BaseModel):
    """A frozen record that refuses unknown keys, infinities and NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @classmethod
    def checked(cls, data: Mapping[str, Any], place: str = "") -> Self:
        """Build from untrusted data, or raise one InputError that lists every problem and its place."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            lines = dict.fromkeys(_describe(cls, problem, place) for problem in error.errors())
            raise InputError("\n".join(lines)) from None

    def replace(self, **changes: Any) -> Self:
        """A checked copy with some fields changed."""
        return self.checked({**dict(self), **changes})


def _describe(model: type[BaseModel], problem: Mapping[str, Any], place: str) -> str:
    location = problem["loc"]
    for part in location:
        if isinstance(part, int):
            place += f"[{part + 1}]"
        elif not part.startswith("<"):  # "<number>" and the like tag a union's branch
            place += f".{part}" if place else part
    if problem["type"] == "extra_forbidden":
        known = list(model.model_fields) if len(location) == 1 else []
        close = difflib.get_close_matches(str(location[-1]), known, n=1)
        cure = f'Did you mean "{close[0]}"?' if close else "Remove it or correct its spelling."
        return f"{place}: unknown key. {cure}"
    if problem["type"] == "missing":
        return f"{place}: missing. Add it."
    if problem["type"] == "value_error":
        message = str(problem["ctx"]["error"])
        return f"{place}: {message}" if place else message
    given = repr(problem["input"])
    given = given if len(given) <= 60 else given[:57] + "..."
    message = problem["msg"].replace("Input should", "it should").replace("Tuple", "the list")
    return f"{place} is {given}, but {message[0].lower()}{message[1:]}."
