"""The base of all settings and results: frozen, strict about keys, and with readable errors."""

import difflib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from pydantic import (
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from basket_core.base.frozen import frozen
from basket_core.errors import InputError, Message

T = TypeVar("T")
MOST_PROBLEMS = 10_000

Rate = Annotated[float, Field(gt=0, lt=1)]
Probability = Annotated[float, Field(ge=0, le=1)]
Seed = Annotated[int, Field(ge=0, lt=2**32)]
# One value for all baskets, or a list with a value for each.
PerBasket = Annotated[
    Annotated[T, Tag("<one>")] | Annotated[tuple[T, ...], Tag("<each>")],
    Discriminator(lambda value: "<each>" if isinstance(value, list | tuple) else "<one>"),
]


def for_each_basket(value: T | tuple[T, ...], baskets: int, place: str) -> tuple[T, ...]:
    """Spell out a PerBasket value."""
    if not isinstance(value, tuple):
        return (value,) * baskets
    if len(value) != baskets:
        raise InputError(
            f"{place} has {len(value)} values for {baskets} baskets. Give one value, or one for each basket."
        )
    return value


def one_or_each(values: Sequence[Any]) -> Any:
    """The reverse of `for_each_basket`."""
    return values[0] if len(set(values)) == 1 else list(values)


if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _Checking(ModelMetaclass):
    """Calling a record's class gives the same errors as `checked`."""

    def __call__(cls, /, **data: Any) -> Any:
        return cls.checked(data)  # type: ignore[attr-defined]


class _TooManyProblemsError(Exception):
    """It is no ValueError, so pydantic stops at it."""


class Record(BaseModel, metaclass=_Checking):
    """A frozen record that refuses unknown keys, infinities and NaN."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def model_post_init(self, _: Any) -> None:
        fields = vars(self)
        fields.update({name: frozen(value) for name, value in fields.items() if type(value) in (dict, list)})

    def __iter__(self) -> Iterator[tuple[str, Any]]:  # type: ignore[override]
        """The fields with their values, and nothing that a property has cached beside them."""
        return ((name, getattr(self, name)) for name in type(self).model_fields)

    @model_validator(mode="wrap")
    @classmethod
    def _count_problems(cls, data: Any, validate: Callable[[Any], Self], info: ValidationInfo) -> Self:
        """Pydantic keeps every problem, and a small file of empty records has gigabytes of them."""
        if info.context is None:
            return validate(data)
        earlier = info.context["problems"]
        try:
            return validate(data)
        except ValidationError as error:
            info.context["problems"] = earlier + error.error_count()
            if info.context["problems"] > MOST_PROBLEMS:
                raise _TooManyProblemsError from None
            raise

    @classmethod
    def checked(cls, data: Mapping[str, Any], place: str = "") -> Self:
        """Build from untrusted data, or raise one InputError that lists every problem and its place."""
        try:
            return cls.model_validate(data, context={"problems": 0})
        except _TooManyProblemsError:
            raise InputError(
                f"More than {MOST_PROBLEMS:,} keys or values are wrong or missing. Check that this is the right file."
            ) from None
        except ValidationError as error:
            lines = dict.fromkeys(_describe(cls, problem, place) for problem in error.errors())
            raise InputError(Message.joined("\n", lines)) from None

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
        error = problem["ctx"]["error"]
        return Message(f"{place}: " if place else "", getattr(error, "message", str(error)))
    given = repr(problem["input"])
    given = given if len(given) <= 60 else given[:57] + "..."
    message = problem["msg"].replace("Input should", "it should").replace("Tuple", "the list")
    return f"{place} is {given}, but {message[0].lower()}{message[1:]}."
