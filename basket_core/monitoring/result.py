"""The result of monitoring a running trial. It holds no patient's data."""

from datetime import date
from typing import Literal

import pandas as pd

from basket_core.analysis.efficacy import Efficacy
from basket_core.analysis.settings import Settings
from basket_core.base.document import Result, check_same_length
from basket_core.base.records import Probability, Record
from basket_core.errors import InputError
from basket_core.methods import find_method
from basket_core.monitoring.enrolment import Enrolment
from basket_core.monitoring.previous_cut import Comparison
from basket_core.monitoring.true_rate import TrueRate
from basket_core.protocol.look import Stop
from basket_core.protocol.replay import LookResult
from basket_core.simulation.study import Study
from basket_core.trials.source import Source

TRUE_RATE_COLUMNS = {"estimate": "mean", "credible_lower": "lower", "credible_upper": "upper"}


class BySize(Record):
    """A basket's predictive probability of success at other sizes, while the other baskets keep theirs."""

    draws: int
    sizes: tuple[int, ...]
    prob_success: tuple[Probability, ...]


class BasketForecast(Efficacy):
    name: str
    n: int
    responders: int
    pending: int
    # Among today's patients once none is pending: the mean count, and the prediction interval of their observed rate.
    # That is no interval on the true rate, which `true_rate` has.
    expected_responders: float
    lower: float | None
    upper: float | None
    # The same at the planned size. Nobody more enters a basket that has stopped.
    target_n: int
    final_responders: float
    final_lower: float | None
    final_upper: float | None
    p0: float
    cutoff: float
    prob_success: Probability
    prob_success_se: float
    stopped: Stop | None
    looks: tuple[LookResult, ...]
    by_size: BySize | None = None
    # With a design: how many more patients may enter today, and in a basket that has not stopped, what opens more places.
    open_places: int | None = None
    enrolment: Enrolment | None = None
    # Of each verdict at the first undecided interim analysis, where the next one is sure to be passed.
    later_chances: dict[str, Probability] | None = None
    true_rate: TrueRate | None = None  # None without patients, and in what release 1.1.0 saved

    @property
    def final_n(self) -> int:
        return self.n if self.stopped else self.target_n

    @property
    def credible_interval(self) -> tuple[float, float] | None:
        return (self.true_rate.lower, self.true_rate.upper) if self.true_rate else None

    @property
    def not_yet_enrolled(self) -> int:
        return max(self.final_n - self.n, 0)

    @property
    def next_look(self) -> LookResult | None:
        return None if self.stopped else next((look for look in self.looks if look.verdict == "wait"), None)

    @property
    def undecided_look(self) -> LookResult | None:
        """The first interim analysis that waits and is not sure to be passed, with the chance of each verdict."""
        look = None if self.stopped else next((look for look in self.looks if look.undecided), None)
        return look and look.replace(chances=look.chances or self.later_chances)

    @property
    def rates(self) -> tuple[float, float, float]:
        """Among today's patients: if no pending one responds, as forecast, and if all do. NaN without patients."""
        n = self.n or float("nan")
        return self.responders / n, self.expected_responders / n, (self.responders + self.pending) / n


class Monitoring(Result):
    """A running trial's interim analyses and forecast. `table()` has the main figures, and `baskets` everything about each basket."""

    kind: Literal["monitoring"] = "monitoring"
    settings: Settings
    source: Source
    study: Study | None  # the design
    draws: int
    continued: tuple[str, ...]  # the baskets whose stop was overruled, as in the settings
    latest_scan: date | None
    scan_weeks: float | None = None  # between future assessments, where the endpoint has a time
    order_known: bool = False  # whether the file gives the order of entry; release 1.1.0 did not record that
    imputations: int = 0  # of the pending patients' outcomes, behind the credible intervals
    baskets: tuple[BasketForecast, ...]
    previous: Comparison | None = None  # with an earlier cut

    @property
    def knows_pending(self) -> bool:
        """Whether the reading says who is ongoing. If not, everybody was taken as finished."""
        reading = self.source.reading
        return bool(reading.ongoing or reading.finished or reading.cut_date)

    @property
    def names(self) -> list[str]:
        return [basket.name for basket in self.baskets]

    def stop_is_provisional(self, basket: BasketForecast) -> bool:
        """Whether the basket's stop follows only from taking every patient as finished."""
        return bool(basket.stopped) and not self.knows_pending and basket.name not in self.settings.stopped

    @property
    def ready_after(self) -> int | None:
        """A result that release 1.1.0 saved has its timing in the study alone."""
        design = self.study.timing if self.study else self.settings.plan
        return design.ready_after if design else None

    def check_whole(self) -> None:
        find_method(self.settings.method).configured(self.settings.parameters)
        if not self.baskets or any(not 0 <= b.responders <= b.n - b.pending <= b.n for b in self.baskets):
            raise InputError("baskets: their counts are impossible.")
        if self.settings.plan:
            check_same_length(len(self.baskets), len(self.settings.plan.baskets))
        for basket in self.baskets:
            if basket.by_size:
                check_same_length(len(basket.by_size.sizes), len(basket.by_size.prob_success))

    def table(self) -> pd.DataFrame:
        """One row a basket.

        `estimate`, `credible_lower` and `credible_upper` are of the true rate. The other rates are among today's patients:
        `observed` and `highest` if no pending one responds and if all do, and `forecast` between `lower` and `upper`.
        """
        frame = pd.DataFrame(
            {
                "basket": one.name,
                **{key: getattr(one, key) for key in ("n", "responders", "pending")},
                **dict(zip(("observed", "forecast", "highest"), one.rates, strict=True)),
                **{
                    key: getattr(one, key)
                    for key in (
                        "lower",
                        "upper",
                        "expected_responders",
                        "target_n",
                        "final_responders",
                        "prob_success",
                        "prob_success_se",
                        "stopped",
                        "open_places",
                    )
                },
                **{column: getattr(one.true_rate, key, None) for column, key in TRUE_RATE_COLUMNS.items()},
            }
            for one in self.baskets
        )
        optional = "stopped", "open_places", *TRUE_RATE_COLUMNS
        return frame.drop(columns=[key for key in optional if frame[key].isna().all()])
