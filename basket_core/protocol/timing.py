"""A study's calendar: how fast patients arrive, how often they are scanned, and what waits for what."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from basket_core.base.records import PerBasket, Record
from basket_core.settings import MOST_WEEKS, CommonSettings

DAYS_A_MONTH = 365.25 / 12
USUAL_SCAN_WEEKS = 8


class Timing(Record):
    """Calendar time, in months from the day on which every basket opens.

    Attributes:
        accrual: The accrual rate per month: one number, or one for each basket. They arrive as a Poisson process.
        scan_months: The time from entry to the first tumour assessment, and between assessments.
        pause: Whether a basket's enrolment waits for each of its interim analyses.
        ready_after: The number of assessments after which a patient without a response counts at an interim
            analysis; by default all of that patient's.
        close_after: The month after which nobody enters; by default the baskets fill.
    """

    accrual: PerBasket[Annotated[float, Field(ge=0.001, le=10_000)]]
    scan_months: float = Field(ge=0.1, le=120)
    pause: bool = True
    ready_after: int | None = Field(None, ge=1, le=10_000)
    close_after: float | None = Field(None, ge=0.1, le=10_000)


class TimedSettings(CommonSettings):
    """What a study and its design say of time. `scan_weeks`, if given, is the interval in the calendar too."""

    scan_weeks: float | None = Field(None, ge=0.5, le=MOST_WEEKS)
    timing: Timing | None = None

    @model_validator(mode="before")
    @classmethod
    def _with_one_interval(cls, data: Any) -> Any:
        weeks, timing = map(data.get, ("scan_weeks", "timing")) if isinstance(data, Mapping) else (None, None)
        if (
            isinstance(weeks, int | float)
            and 0.5 <= weeks <= MOST_WEEKS
            and isinstance(timing, Mapping | Timing)
        ):
            return {**data, "timing": dict(timing) | {"scan_months": 7 * weeks / DAYS_A_MONTH}}
        return data

    def replace(self, **changes: Any) -> Self:
        """A new interval in the calendar takes the place of `scan_weeks`."""
        months = dict(changes.get("timing") or {}).get("scan_months")
        if self.timing and months not in (None, self.timing.scan_months):
            changes.setdefault("scan_weeks", None)
        return super().replace(**changes)

    @property
    def scan_days(self) -> float:
        """From the start of treatment to the first assessment, and between two."""
        if self.scan_weeks is None and self.timing:
            return self.timing.scan_months * DAYS_A_MONTH
        return 7.0 * (self.scan_weeks or USUAL_SCAN_WEEKS)
