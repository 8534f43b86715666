"""What a search for the sample size aims at, and how much work it is."""

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from basket_core.base.records import Rate, Record
from basket_core.errors import InputError
from basket_core.methods import NO_BORROWING
from basket_core.planning.cutoffs import (
    cutoffs_cost,
)
from basket_core.protocol.look import Size
from basket_core.simulation.cost import cost
from basket_core.simulation.study import Study

Target = Literal["each", "any"]
TARGET_NAMES = {"each": "power in every active basket", "any": "power to find any active basket"}
# Every size gets the first share of the replicates; only sizes that might still decide get the next.
STAGES = (0.1, 0.3, 1.0)
REFINED = 6  # about how many sizes' worth of all the replicates the later stages take


class PowerGoal(Record):
    """The power to reach, and the sizes to try. With unequal baskets, a size is that of the largest."""

    power: Rate
    target: Target = "each"
    smallest: Size = 5
    largest: Size = 100
    step: int = Field(1, ge=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.smallest > self.largest:
            raise InputError(
                f"The smallest size, {self.smallest}, is above the largest, {self.largest}. Swap them."
            )
        return self

    @property
    def sizes(self) -> range:
        return range(self.smallest, self.largest + 1, self.step)

    def cost(self, study: Study) -> int:
        """About how much the search simulates, in the units of `Study.cost`."""
        middle = at_size(study, (self.smallest + self.largest) // 2)
        return int(middle.cost * (STAGES[0] * len(self.sizes) + min(len(self.sizes), 12)))

    def effort(self, study: Study) -> float:
        """About how much computing the search takes, in the units of `simulation.cost`."""
        study = study.replace(methods=with_reference(study))
        first = study.model_copy(update={"replicates": stage_replicates(study, 0)})
        refined = min(len(self.sizes), REFINED) if first.replicates < study.replicates else 0

        def at(size: int) -> float:
            scenarios = [scenario.resized(size) for scenario in study.scenarios]
            searching = len(self.sizes) * cutoffs_cost(first, scenarios)
            return searching + refined * cutoffs_cost(study, scenarios) + cost(study, scenarios)

        # A larger basket reaches more interim analyses, so the middle size cannot stand for all.
        places = np.linspace(0, len(self.sizes) - 1, 5).round().astype(int)
        return float(np.mean([at(self.sizes[place]) for place in places]))


def at_size(study: Study, size: int) -> Study:
    return study.replace(scenarios=[scenario.resized(size) for scenario in study.scenarios])


def with_reference(study: Study) -> list[str]:
    return list(dict.fromkeys([*study.methods, NO_BORROWING.name]))


def stage_replicates(study: Study, stage: int) -> int:
    return min(study.replicates, max(500, round(STAGES[stage] * study.replicates)))
