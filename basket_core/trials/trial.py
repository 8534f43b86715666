"""The checked trial, and the response states."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from basket_core.base.arrays import Floats, Ints
from basket_core.trials.source import Source

STATES = ("CR", "PR", "SD", "PD", "NE")
CR, PR, SD, PD, NE = range(5)
NO_SCAN = 5  # pads a patient's sequence to the length of the longest


def natural_key(name: str) -> tuple[list[Any], str]:
    """Sort key that puts "Cohort 2" before "Cohort 10", whatever the letter case."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(len(p.lstrip("0")), p.lstrip("0")) if i % 2 else p for i, p in enumerate(parts)], name


@dataclass(frozen=True, eq=False, repr=False)
class Scans:
    """Every assessment, those that are NE or follow a PD included. A patient may have none."""

    # One entry a patient, sorted by basket and then by id.
    patient_ids: NDArray[np.object_]
    patient_basket: Ints
    # One entry an assessment, sorted by patient and then by time.
    patient: Ints
    state: NDArray[np.int8]
    day: Floats | None = None  # days on any common scale; None unless the visits are dates or study days
    undated: str = ""  # why there are no days, where the file has dates
    doubts: tuple["Doubt", ...] = ()


@dataclass(frozen=True, eq=False)
class Doubt:
    """Something that the file leaves open. An analysis is refused if it decides who responded."""

    text: str  # with its cure
    readings: tuple[Scans, ...]  # the same patients' scans, read in each other way


@dataclass(frozen=True, eq=False)
class Totals:
    """A table of counts, one entry a basket."""

    n: Ints
    responders: Ints


@dataclass(frozen=True, eq=False)
class Trial:
    """A trial that is ready to analyse. Its baskets are in natural order, and each has a patient."""

    baskets: tuple[str, ...]
    data: Scans | Totals
    source: Source
    warnings: tuple[str, ...] = ()
    id_filters: frozenset[str] = frozenset()  # the filters in `source` that name patients
