"""The change in each patient's tumour size. It is only shown: no response, count or verdict depends on it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from basket_core.base.arrays import Bools, Floats, Ints

# RECIST's limits, in percent: for a partial response, and for progression from the smallest size so far.
SHRINKAGE, GROWTH = -30, 20
TimeScale = Literal["days from the start", "days from baseline", "assessments"]


@dataclass(frozen=True, eq=False, repr=False)
class TumourSizes:
    """The measurements after baseline, up to the cut date and to any new therapy."""

    # One entry a measurement, sorted by patient and then by time.
    patient: Ints
    change: Floats  # from baseline, in percent
    after_pd: Bools  # whether it follows the patient's first PD
    time: Floats
    time_scale: (
        TimeScale | None
    )  # None where the file has only each patient's best change, or their best response
    # One entry a patient: why they have no best change, or "" if they have one.
    reasons: NDArray[np.object_]

    @property
    def best_change(self) -> Floats:
        """Each patient's lowest change, or NaN. Like the best response, it is taken up to and including the first PD."""
        best = np.full(self.reasons.size, np.nan)
        np.fmin.at(best, self.patient[~self.after_pd], self.change[~self.after_pd])
        return best
