"""The choices that a design, a study and an analysis have in common."""

from typing import Literal

from pydantic import Field

from basket_core.base.records import Record

EndpointName = Literal["orr", "dcr"]  # protocol/endpoint.py defines them
Prior = Literal["paper", "centred"]
EmptyRows = Literal["uniform", "stay"]
NotEvaluable = Literal["skip", "state"]
AfterPd = Literal["keep", "drop"]
Engine = Literal["nuts", "exact"]


class CommonSettings(Record):
    """A design fixes each of these. A field that is added here passes from a study to its design and its analysis."""

    endpoint: EndpointName = "orr"
    prior: Prior = "paper"
    empty_rows: EmptyRows = "uniform"
    ne: NotEvaluable = "skip"
    level: float = Field(0.9, ge=0.5, le=0.999)

    @property
    def default_cutoff(self) -> float:
        """The cut-off at which a basket is active exactly when its interval lies above p0."""
        return round((1 + self.level) / 2, 12)


def common_settings(settings: CommonSettings) -> dict[str, object]:
    """Those fields of a design, a study or an analysis's settings."""
    return {key: getattr(settings, key) for key in CommonSettings.model_fields}
