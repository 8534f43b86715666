"""Baskets that nothing in the design tells apart differ only by simulation noise, so a figure draws them once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from basket_core.methods import MOST_BORROWING
from basket_core.simulation import pooling
from basket_core.simulation.characteristics import Characteristics
from basket_core.simulation.simulator.plan import Plan
from basket_core.simulation.stopping_summary import EnrolmentCurve, LookOutcomes
from basket_core.simulation.study import Study

POOLED_NOTE = "Baskets that are alike are averaged; +2 after a name stands for two more."
MOST_DRAWN = 8  # baskets, or kinds of basket, where there are too many to borrow
FIRST_ONLY_NOTE = f"At most the first {MOST_DRAWN} baskets, or kinds of basket, are drawn."
_AVERAGED = ("true_orr", "reject", "reject_se", "mean", "lower", "upper", "stopped")


def most_drawn(baskets: int) -> int:
    return baskets if baskets <= MOST_BORROWING else MOST_DRAWN


def pooled(study: Study, rows: Sequence[Characteristics]) -> list[Characteristics]:
    """The rows with one basket for each kind. Only what the figures draw is pooled, so they are for figures alone."""
    by_scenario = {}
    for name in dict.fromkeys(row.scenario for row in rows):
        own = [row for row in rows if row.scenario == name]
        by_scenario[name] = pooling.pools(pooling.alike_baskets(Plan(study, study.scenario(name)), own))
    return [_pooled(row, by_scenario[row.scenario][: most_drawn(len(row.baskets))]) for row in rows]


def _label(names: Sequence[str], pool: list[int]) -> str:
    first, last = pool[0], pool[-1]
    if len(pool) == 1:
        return names[first]
    if last - first < len(pool) and all(names[j] == f"Basket {j + 1}" for j in pool):
        return f"Baskets {first + 1}–{last + 1}"
    return f"All {len(pool)} baskets" if len(pool) == len(names) else f"{names[first]} +{len(pool) - 1}"


def _pooled(row: Characteristics, pools: list[list[int]]) -> Characteristics:
    def averaged(values: Sequence[Any]) -> tuple[Any, ...]:
        return tuple(np.mean([values[j] for j in pool], axis=0).tolist() for pool in pools)

    changes: dict[str, Any] = {key: averaged(getattr(row, key)) for key in _AVERAGED}
    changes |= {key: tuple(getattr(row, key)[pool[0]] for pool in pools) for key in ("n", "null")}
    changes["baskets"] = tuple(_label(row.baskets, pool) for pool in pools)
    if by_look := row.by_look:
        changes["by_look"] = tuple(
            tuple(map(_one_look, zip(*(by_look[j] for j in pool), strict=True))) for pool in pools
        )
    if curves := row.enrolment:
        lines = {key: (*averaged(own), own[-1]) for key, own in curves if key != "months"}
        changes["enrolment"] = EnrolmentCurve(months=curves.months, **lines)
    return row.model_copy(update=changes)


def _one_look(looks: Sequence[LookOutcomes]) -> LookOutcomes:
    chances = {
        key: np.mean([getattr(look, key) for look in looks]) for key in ("futile", "success", "goes_on")
    }
    return LookOutcomes(n=looks[0].n, **chances)
