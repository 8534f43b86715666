"""The study that a search starts from: a file, a study or a number of baskets, with the caller's overrides."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any

from basket_core.analysis.settings import Settings
from basket_core.errors import Cure, InputError, Message
from basket_core.methods import EXACT_TEST, MOST_BORROWING
from basket_core.simulation.presets import two_rate_study
from basket_core.simulation.short_form import MOST_BASKETS, BasketEntry, with_sizes
from basket_core.simulation.simulate import prepared
from basket_core.simulation.study import Study
from basket_core.simulation.study_file import read_keys

KEYWORDS = "visits", "scan_weeks"  # keys of a study that the search takes too
_PROFILE_KEY, _SHAPE = re.compile(r"^profiles\..*?\.orr: "), "The shape of the simulated trajectories"


def without_profile_keys(error: InputError) -> InputError:
    """For a user who gave only rates, and to whom the key of a profile would say nothing."""
    parts = (
        part if isinstance(part, Cure) else _PROFILE_KEY.sub("", part).replace("its shape", _SHAPE)
        for part in error.message.parts
    )
    return InputError(*parts)


def for_a_search(text: str) -> Message:
    """A search may have no study file, so a cure that can be given to it directly is worded that way."""
    return Message(
        *(
            replace(part, in_study=False) if isinstance(part, Cure) and part.option in KEYWORDS else part
            for part in Message(text).parts
        )
    )


@contextmanager
def cures_as_keywords(only_rates: bool) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(
            for_a_search((without_profile_keys(error) if only_rates else error).message)
        ) from None


def given_study(
    study: Any,
    baskets: Any,
    p0: float | None,
    p1: float | None,
    size: int,
    changes: Mapping[str, Any],
    methods: Sequence[str] | None,
) -> Study:
    """`size` is the n of a basket that has none. A file may need the `changes`, or other `methods`, to be valid."""
    counted = baskets is not None and not isinstance(baskets, Sequence)
    if (study is None) == (baskets is None) or [p0, p1].count(None) != (0 if counted else 2):
        raise InputError(
            "Give either a study, or all of ",
            Cure("baskets", 5, example=True),
            ", ",
            Cure("p0", 0.15, example=True),
            " and ",
            Cure("p1", 0.35, example=True),
            ".",
        )
    if isinstance(study, str | PathLike):
        keys = with_sizes(read_keys(study), size)
        try:
            return Study.checked(keys)
        except InputError:
            return Study.checked(
                {**keys, **changes, **({} if methods is None else {"methods": [EXACT_TEST.name]})}
            )
    if study is not None:
        return prepared(study, None, {})[0].replace(workers=study.workers)
    if not counted:
        return Study.checked(with_sizes({"baskets": baskets, "methods": _usual_methods(len(baskets))}, size))
    if baskets not in range(1, MOST_BASKETS + 1):
        raise InputError(f"baskets is {baskets}. Give a whole number from 1 to {MOST_BASKETS}.")
    one = BasketEntry(name="any", p0=p0, p1=p1, n=size)
    return two_rate_study(int(baskets), size, one.p0, one.p1, methods=_usual_methods(baskets))


def _usual_methods(baskets: int) -> list[str]:
    return [Settings().method if baskets <= MOST_BORROWING else EXACT_TEST.name]


def with_changes(
    study: Study,
    changes: Mapping[str, Any],
    accrual: float | Sequence[float] | None,
    scan_months: float | None,
) -> Study:
    """The study with some keys changed, and with a calendar if its accrual or its months are given."""
    keys = dict(changes)
    if scan_months is not None and keys.setdefault("scan_weeks", None) is not None:
        raise InputError(
            "The interval between assessments is given twice. Keep ",
            Cure("scan_weeks"),
            " or ",
            Cure("scan_months"),
            ".",
        )
    given = {"accrual": accrual, "scan_months": scan_months}
    if timing := {key: value for key, value in given.items() if value is not None}:
        timing = keys["timing"] = dict(study.timing or {}) | timing
        if "accrual" not in timing or not (
            "scan_months" in timing or keys.get("scan_weeks", study.scan_weeks)
        ):
            raise InputError(
                "Durations need both ",
                Cure("accrual", 2, example=True),
                " and ",
                Cure("scan_months", 2, example=True),
                " or ",
                Cure("scan_weeks", 8, example=True),
                ".",
            )
    return study.replace(**keys) if keys else study
