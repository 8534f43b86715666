"""The choices that a design, a study and an analysis have in common."""

from typing import Any, Literal, Self

from pydantic import Field, model_validator

from basket_core.base.records import Record
from basket_core.errors import Cure, InputError

EndpointName = Literal["orr", "dcr", "cbr", "pfr"]  # protocol/endpoint.py defines them
Prior = Literal["paper", "centred"]
EmptyRows = Literal["uniform", "stay"]
NotEvaluable = Literal["skip", "state"]
AfterPd = Literal["keep", "drop"]
Engine = Literal["nuts", "exact"]

ENDPOINT_KEYS = "endpoint", "weeks", "window", "confirm"
AT_A_WEEK = "cbr", "pfr"  # the endpoints that cannot do without `weeks`
USUAL_WEEKS, USUAL_WINDOW, MOST_WEEKS = 16, 7, 520


class CommonSettings(Record):
    """A design fixes each of these. A field that is added here passes from a study to its design and its analysis."""

    endpoint: EndpointName = "orr"
    weeks: float | None = Field(None, gt=0, le=MOST_WEEKS)
    window: int = Field(USUAL_WINDOW, ge=0, le=365)  # days by which the assessment of that week may miss it
    confirm: int | None = Field(None, ge=1, le=3650)  # days
    prior: Prior = "paper"
    empty_rows: EmptyRows = "uniform"
    ne: NotEvaluable = "skip"
    level: float = Field(0.9, ge=0.5, le=0.999)

    @model_validator(mode="after")
    def _check_the_week(self) -> Self:
        if self.weeks is None and self.endpoint in AT_A_WEEK:
            raise InputError(
                f'The endpoint "{self.endpoint}" is judged at a fixed time. Give its week, such as ',
                Cure("weeks", USUAL_WEEKS, example=True),
                ".",
            )
        if self.weeks is None and self.window != USUAL_WINDOW:
            raise InputError(
                "A window needs the week that it surrounds. Give the week with ",
                Cure("weeks"),
                ", or leave out ",
                Cure("window"),
                ".",
            )
        if self.weeks is not None and self.endpoint == "dcr":
            raise InputError(
                "The disease control rate has no week. For a response, or stable disease that lasts to a week, use ",
                Cure("endpoint", "cbr"),
                ".",
            )
        if self.weeks is not None and self.endpoint in AT_A_WEEK and self.window >= 7 * self.weeks:
            raise InputError(
                f"A window of {self.window} days before week {self.weeks:g} reaches back to the start of treatment. "
                "Shorten it with ",
                Cure("window"),
                ".",
            )
        return self

    def replace(self, **changes: Any) -> Self:
        """A week does not outlast its endpoint, unless the new one needs a week too; nor a window its week."""
        endpoint = changes.get("endpoint", self.endpoint)
        if endpoint != self.endpoint and endpoint not in AT_A_WEEK:
            changes.setdefault("weeks", None)
        if changes.get("weeks", self.weeks) is None:
            changes.setdefault("window", USUAL_WINDOW)
        return super().replace(**changes)

    @property
    def default_cutoff(self) -> float:
        """The cut-off at which a basket is active exactly when its interval lies above p0."""
        return round((1 + self.level) / 2, 12)


def week_for(endpoint: str, earlier: str, earlier_weeks: float | None) -> float | None:
    """The week that a page offers with a newly chosen endpoint."""
    if endpoint not in AT_A_WEEK:
        return None
    return earlier_weeks if earlier in AT_A_WEEK else float(USUAL_WEEKS)


def common_settings(settings: CommonSettings) -> dict[str, object]:
    """Those fields of a design, a study or an analysis's settings."""
    return {key: getattr(settings, key) for key in CommonSettings.model_fields}
