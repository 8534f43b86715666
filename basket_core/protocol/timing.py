"""A study's calendar: how fast patients arrive, how often they are scanned, and what waits for what."""

from typing import Annotated

from pydantic import Field

from basket_core.base.records import PerBasket, Record


class Timing(Record):
    """Calendar time, in months from the day on which every basket opens.

    Attributes:
        accrual: Patients a month: one number, or one for each basket. They arrive as a Poisson process.
        scan_months: The time from entry to the first scan, and between scans.
        pause: Whether a basket's enrolment waits for each of its looks.
        ready_after: The scans after which a patient without a response counts at a look; by default all of theirs.
        close_after: The month after which nobody enters; by default the baskets fill.
    """

    accrual: PerBasket[Annotated[float, Field(ge=0.001, le=10_000)]]
    scan_months: float = Field(ge=0.1, le=120)
    pause: bool = True
    ready_after: int | None = Field(None, ge=1, le=10_000)
    close_after: float | None = Field(None, ge=0.1, le=10_000)
