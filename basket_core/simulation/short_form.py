"""The short form of a study: named baskets with their rates stand in for profiles and scenarios."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, TypeVar

from pydantic import Field, model_validator

from basket_core.base.records import Rate, Record, one_or_each
from basket_core.base.wording import percent
from basket_core.errors import InputError
from basket_core.methods import MOST_BORROWING
from basket_core.protocol.look import Size

T = TypeVar("T")
MOST_BASKETS = 100
# The paper's p0 is its null profile's rate rounded, so a basket is null up to this far above p0.
NULL_MARGIN = 0.001


def is_null(rate: Any, p0: Any) -> Any:
    return rate <= p0 + NULL_MARGIN + 1e-12


class BasketEntry(Record):
    """One of a study file's `[[baskets]]`."""

    name: str = Field(min_length=1)
    p0: Rate
    p1: Rate
    n: Size
    power: Rate | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if is_null(self.p1, self.p0):
            raise InputError(
                f"p1 is {self.p1:g}, but the target response rate must be more than {NULL_MARGIN} above p0, {self.p0:g}."
            )
        return self


class _Listed(Record):
    baskets: tuple[BasketEntry, ...]


def rung_name(active: int, baskets: int) -> str:
    return f"{active} of {baskets} active"


def active_span(name: str) -> range | None:
    """The positions of the active baskets, in a scenario that the design search named by their numbers."""
    found = re.fullmatch(r"Baskets (\d{1,3}) to (\d{1,3}) active", name)
    return range(int(found[1]) - 1, int(found[2])) if found else None


def in_ladder_order(items: Sequence[T], name: Callable[[T], str]) -> list[T]:
    """Those whose scenario is named as a rung are sorted from 0 active baskets upward. The others keep their places."""
    rungs = {
        place: (int(found[2]), int(found[1]))
        for place, item in enumerate(items)
        if (found := re.fullmatch(r"(\d{1,3}) of (\d{1,3}) active\+*", name(item)))
    }
    moved = dict(zip(rungs, sorted(rungs, key=rungs.__getitem__), strict=True))
    return [items[moved.get(place, place)] for place in range(len(items))]


def patterns(names: Sequence[str], unlike: bool) -> dict[str, tuple[bool, ...]]:
    """By scenario, which baskets are active. Where they are too many to borrow, none is singled out."""
    size = len(names)
    found = {rung_name(k, size): tuple(j >= size - k for j in range(size)) for k in range(size + 1)}
    if not unlike or size > MOST_BORROWING:
        return found
    for alone, role in (False, "null"), (True, "active"):
        found |= {
            f"Only {name} {role}": tuple((i == j) == alone for i in range(size))
            for j, name in enumerate(names)
        }
    return found


def worth_simulating(
    found: Mapping[str, tuple[bool, ...]], active: int | None = None
) -> dict[str, tuple[bool, ...]]:
    """Of a design's `patterns`, those that its study gets as scenarios.

    Where the baskets are too many to borrow, no basket's figures depend on the others. The scenarios with none, one
    and all of them active are then enough, with that of the power, in which `active` are.
    """
    size = len(next(iter(found.values())))
    few = {rung_name(k, size) for k in (0, 1, active or 0, size)}
    return {name: pattern for name, pattern in found.items() if size <= MOST_BORROWING or name in few}


def with_sizes(data: Mapping[str, Any], size: int) -> dict[str, Any]:
    """The keys of a study, with this n in each of its `baskets` that has none."""
    if not isinstance(data.get("baskets"), list | tuple):
        return dict(data)
    return {
        **data,
        "baskets": [{"n": size, **one} if isinstance(one, Mapping) else one for one in data["baskets"]],
    }


def spelled_out(data: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of a study, with `baskets` replaced by what it stands for."""
    rest = dict(data)
    baskets = _Listed.checked({"baskets": rest.pop("baskets")}).baskets
    for key in ("p0", "profiles", "scenarios"):
        if key in rest:
            raise InputError(f"baskets replaces {key}, so a study cannot have both. Remove one.")
    if not 1 <= len(baskets) <= MOST_BASKETS:
        raise InputError(f"baskets has {len(baskets)} entries. Give 1 to {MOST_BASKETS}.")
    names = [basket.name for basket in baskets]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f'baskets has the name "{name}" {count} times. Use each name once.')

    unlike = len({(basket.p0, basket.p1, basket.n) for basket in baskets}) > 1
    profiles: dict[str, dict[str, float]] = {}

    def profile(basket: BasketEntry, active: bool) -> str:
        rate = basket.p1 if active else basket.p0
        name = f"{'active' if active else 'null'} at {percent(rate)}"
        while profiles.setdefault(name, {"orr": rate}) != {"orr": rate}:
            name += "+"
        return name

    sizes = one_or_each([basket.n for basket in baskets])
    scenarios = [
        {"name": name, "profiles": list(map(profile, baskets, pattern)), "n": sizes, "baskets": names}
        for name, pattern in patterns(names, unlike).items()
    ]
    p0 = one_or_each([basket.p0 for basket in baskets])
    if any(basket.power for basket in baskets):
        if "power" in rest:
            raise InputError(
                "power is given both in baskets and at the top of the file. Keep it in one place."
            )
        rest["power"] = one_or_each([basket.power or 0.0 for basket in baskets])
    return {
        "prior": "centred",
        "stop_at_pd": True,
        **rest,
        "p0": p0,
        "profiles": profiles,
        "scenarios": scenarios,
    }
