"""One method's power at each size, and which sizes need more replicates."""

from dataclasses import dataclass

import numpy as np

from basket_core.base.arrays import Floats
from basket_core.base.records import Record
from basket_core.planning.cutoffs import (
    STRICTEST,
    ErrorGoal,
    Found,
    binding_error,
    exceeds,
    first_within,
    power_margin,
    worst_error,
)
from basket_core.planning.size_goal import (
    PowerGoal,
)
from basket_core.planning.wider_cutoffs import Raised
from basket_core.simulation.characteristics import share_se
from basket_core.simulation.simulator.rates import CUTOFFS

DOUBT = 2.5  # standard errors within which a size is in doubt


class SizePoint(Record):
    """One method at one size, on the replicates that calibrated it."""

    n: int
    cutoff: float
    error: float
    power: float  # the lowest over the scenarios, and for the target "each" over their active baskets
    power_se: float
    replicates: int | None  # None where the point is exact
    enough: bool


@dataclass(frozen=True)
class SizeEstimate:
    point: SizePoint
    stage: int
    final: bool
    in_doubt: bool  # more replicates might put it on the other side of the target


def estimated(
    found: Found,
    raised: Raised,
    size: int,
    stage: int,
    goal: ErrorGoal,
    power_goal: PowerGoal,
    all_replicates: bool,
) -> SizeEstimate:
    with_active = [one for one in found.rates if not one.plan.null.all()]
    power: Floats = np.min(
        [
            one.any_active if power_goal.target == "any" else one.reject[~one.plan.null].min(axis=0)
            for one in with_active
        ],
        axis=0,
    )
    error, index, replicates = worst_error(found.rates, goal), raised.indices[0], found.rates[0].replicates
    binding = binding_error(found.rates, goal)
    point = SizePoint(
        n=size,
        cutoff=CUTOFFS[index],
        error=error[index],
        power=power[index],
        power_se=share_se(power[index], replicates) if replicates else 0,
        replicates=replicates,
        enough=bool(
            power[index] >= power_goal.power and raised.holds and not exceeds(binding[index], goal.alpha)
        ),
    )
    if replicates is None or all_replicates:
        return SizeEstimate(point, stage, final=True, in_doubt=False)
    slack, sampling = (DOUBT * share_se(share, replicates) for share in (goal.alpha, power_goal.power))
    stricter, laxer = (int(first_within(binding, max(goal.alpha + change, 0))) for change in (-slack, slack))
    if (
        index > found.index[0]
    ):  # the wider scenarios set the cut-off, which is about as uncertain as the other
        stricter, laxer = (
            int(np.clip(own + index - found.index[0], 0, STRICTEST)) for own in (stricter, laxer)
        )
    low = point.power - power_margin(power, index, stricter, sampling)
    high = point.power + power_margin(power, index, laxer, sampling)
    return SizeEstimate(point, stage, final=False, in_doubt=low < power_goal.power <= high)


def first_size(estimates: dict[int, SizeEstimate]) -> int | None:
    return min((size for size, one in estimates.items() if one.point.enough), default=None)


def stable_size(estimates: dict[int, SizeEstimate]) -> int | None:
    last_short = max((size for size, one in estimates.items() if not one.point.enough), default=0)
    return min((size for size in estimates if size > last_short), default=None)


def worth_refining(estimates: dict[int, SizeEstimate]) -> list[int]:
    """The sizes in doubt that could move either answer; and once none is left, the answers themselves."""
    settled = {size: one for size, one in estimates.items() if not one.in_doubt}
    first = first_size(settled) or max(estimates)
    last_short = max((size for size, one in settled.items() if not one.point.enough), default=0)
    doubtful = [size for size in estimates if size not in settled and (size <= first or size > last_short)]
    answers = {first_size(estimates), stable_size(estimates)}
    return doubtful or [size for size in answers if size is not None and not estimates[size].final]
