"""What a browser keeps of a design meeting: its inputs and its pinned variants."""

import json
from typing import Literal

from pydantic import Field

from basket_core.base.document import Document, migrated
from basket_core.base.records import Record
from basket_core.errors import InputError
from basket_core.methods import METHODS
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.by_hand import HandDesign
from basket_core.planning.design_page.inputs import LONGEST_NAME, Brief
from basket_core.planning.search.evaluation import broken
from basket_core.planning.search.findings import BY_HAND

MOST_PINS = 4
LONGEST = 200_000  # characters


class Pin(Record):
    """A variant, with the figures that it had when it was pinned."""

    name: str = Field(min_length=1, max_length=LONGEST_NAME)
    brief: Brief
    shaped: bool  # whether its scans followed a study's own profiles, which are not kept
    label: str
    rule: str
    figures: dict[str, float]  # by the fields of `Design`
    broken: tuple[str, ...]


class Minutes(Document):
    kind: Literal["meeting"] = "meeting"
    brief: Brief = Field(default_factory=Brief)
    design: HandDesign | None = None  # the chosen one, so that the other pages have it without a search
    shaped: bool = False
    pins: tuple[Pin, ...] = Field((), max_length=MOST_PINS)


def pinned(answer: Answer, name: str, rule: str, shaped: bool) -> Pin:
    design = answer.chosen.design
    assert design is not None
    numbers = {key: value for key, value in design if type(value) in (int, float)}
    return Pin(
        name=name,
        brief=answer.brief.replace(choice=answer.choice),
        shaped=shaped,
        label=f"{design.label}, {METHODS[design.method].label}"
        if design.name == BY_HAND and not design.exact
        else design.label,
        rule=rule,
        figures=numbers,
        broken=broken(answer.problem, dict(design)),
    )


def opened(text: str) -> Minutes:
    try:
        data = json.loads(text) if len(text) <= LONGEST else None
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict):
        raise InputError("It is not a design that basketlab stored.")
    return Minutes.checked(migrated("meeting", data))
