"""The ways in which a response is written."""

import re
from collections.abc import Mapping

from basket_core.errors import InputError
from basket_core.trials.trial import CR, NE, PD, PR, SD

NON_TARGET = 5  # NON-CR/NON-PD, which counts as SD
MISSING = 6  # no result was recorded
DECLARED_MISSING = " (declared missing)"  # what a reader puts after a code that the file declares missing
_SPELLINGS = {
    CR: ("cr", "completeresponse", "completeremission"),
    PR: ("pr", "partialresponse", "partialremission"),
    SD: ("sd", "stabledisease", "stable"),
    PD: ("pd", "progressivedisease", "progression", "diseaseprogression", "progressive"),
    NE: (
        *(
            "ne",
            "notevaluable",
            "nonevaluable",
            "inevaluable",
            "unevaluable",
            "notevaluated",
            "notallevaluated",
        ),
        *("notassessable", "notassessed", "notdone", "unabletoevaluate"),
    ),
    NON_TARGET: ("noncrnonpd", "noncompleteresponsenonprogressivedisease"),
}
_STATES = {spelling: state for state, spellings in _SPELLINGS.items() for spelling in spellings}
_POINT_ZERO = re.compile(r"(-?\d+)[.,]0+")
_SPECIAL_MISSING = re.compile(r"\.[A-Za-z_]")
_MISSING = {"", ".", "-", "–", "—", "na", "n/a", "#n/a", "<na>", "nan", "null", "missing"}


def is_missing(text: str) -> bool:
    """Whether a cell has no value. SAS and Stata write special missing values as .A to .Z."""
    return (
        text.casefold() in _MISSING
        or text.endswith(DECLARED_MISSING)
        or bool(_SPECIAL_MISSING.fullmatch(text))
    )


def state_of(text: str) -> int | None:
    """The state that a text names. A mark that may qualify it, as in "PR?" or "uPR", makes it unknown."""
    if len(text) > 80:
        return None
    text = re.sub("[‐‑‒—−]", "-", text)
    if (state := _STATES.get(re.sub(r"\b[\s\-–/]+\b|[._]", "", text.casefold()))) is not None:
        return state
    # "Partial Response (PR)" and "PR - partial response" say the same thing twice.
    twice = re.fullmatch(r"(.+?) ?\((.+)\)", text) or re.fullmatch(r"(.+?) ?[-–:=] ?(.+)", text)
    return state_of(twice[1]) if twice and state_of(twice[1]) == state_of(twice[2]) else None


def comparable(text: str) -> str:
    """The form in which a user's value is matched with a cell: without case, and 1.0 as 1."""
    text = " ".join(text.casefold().split())
    return whole[1] if (whole := _POINT_ZERO.fullmatch(text)) else text


class Vocabulary:
    """The usual spellings, and a user's map, which overrides them."""

    def __init__(self, mapping: Mapping[str, str]) -> None:
        for value, target in mapping.items():
            if state_of(target.strip()) is None:
                raise InputError(
                    f'"{value}" is mapped to "{target}", which is no response. Map it to CR, PR, SD, PD or NE.'
                )
        self._mapping = {comparable(value): target for value, target in mapping.items()} | dict(mapping)

    def state(self, text: str) -> int | None:
        code = comparable(text.removesuffix(DECLARED_MISSING))
        text = self._mapping.get(text, self._mapping.get(code, text)).strip()
        return MISSING if is_missing(text) else state_of(text)

    def is_result(self, text: str) -> bool:
        return self.state(text) not in (None, MISSING)
