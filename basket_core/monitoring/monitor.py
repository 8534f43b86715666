"""A data cut, with its design or its planned sizes, becomes a result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from basket_core.analysis import overview
from basket_core.analysis.analyze import from_keywords, procedure_of
from basket_core.analysis.by_design import departures
from basket_core.analysis.efficacy import efficacy
from basket_core.analysis.warnings import (
    asks_for_status,
    counting_warnings,
    prior_warnings,
    transition_warnings,
)
from basket_core.base.arrays import Ints
from basket_core.base.records import Record
from basket_core.base.wording import listed
from basket_core.errors import Cure, InputError
from basket_core.methods import find_method
from basket_core.monitoring import looks, warnings
from basket_core.monitoring.data_cut import ENDED, data_cut
from basket_core.monitoring.forecast import MOST_SIZES, SIZE_DRAWS, Drawn, Forecast
from basket_core.monitoring.predictive_draws import futures
from basket_core.monitoring.protocol import Protocol, all_baskets, widened
from basket_core.monitoring.result import VERDICTS, BasketForecast, LookResult, Monitoring
from basket_core.protocol.look import LARGEST_BASKET
from basket_core.settings import Settings, Stop, check_names
from basket_core.simulation.runner import Runner
from basket_core.simulation.study import Study
from basket_core.trials.trial import Scans, Trial

DRAWS, MOST_DRAWS = 20_000, 1_000_000
Target = Annotated[int, Field(ge=0)]


class Request(Record):
    """What monitoring takes beyond the settings of an analysis; see `monitor`."""

    target_n: Target | None = None
    target_n_by_basket: dict[str, Target] = Field(default_factory=dict)
    draws: int = Field(DRAWS, ge=1, le=MOST_DRAWS)
    continued: tuple[str, ...] = ()
    by_size: bool = False


def monitor(
    trial: Trial,
    p0: float | Mapping[str, float] | None = None,
    *,
    target_n: int | Mapping[str, int] | None = None,
    target_n_by_basket: Mapping[str, int] | None = None,
    design: Study | None = None,
    draws: int = DRAWS,
    continued: Sequence[str] = (),
    by_size: bool = False,
    runner: Runner | None = None,
    **settings: Any,
) -> Monitoring:
    """Forecast how a running trial will end, and judge its design's looks.

    Args:
        trial: What `read_trial` returned for a data cut, read with `ongoing` or `cut_date`.
        p0: The null rate: one number, or a mapping from every basket's name to a number.
        target_n: The planned size, given like `p0`. It overrides the design's.
        target_n_by_basket: Sizes that override a common `target_n` for some baskets.
        design: A `Study` with one design. It gives the looks and the sizes, and the settings as in `analyze`.
        draws: How many completed trials the forecast rests on.
        continued: The baskets that really went on, although an earlier look would stop them on today's scans.
        by_size: Whether to add each basket's chance at other sizes, which takes several times as long.
        runner: Threads, progress and cancellation.
        **settings: Those of `analyze`. The completed trials are analysed by the exact engine, whichever is named.

    Returns:
        Each basket's forecast, its chance of ending active, and its looks. It holds no patient's data.

    Raises:
        InputError: A setting is wrong, the trial has no scans, or it does not fit its design or its planned sizes.

    Example:
        >>> import pandas as pd, basket_core as bc
        >>> scans = pd.DataFrame({"patient": [1, 2, 3], "response": ["PR", "PD", "SD"], "on": ["Y", "N", "Y"]})
        >>> trial = bc.read_trial(scans.assign(basket="Lung", visit=1), ongoing={"on": "Y"})
        >>> bc.monitor(trial, p0=0.15, target_n=20).table()[["n", "responders", "pending"]].values.tolist()
        [[3, 1, 1]]
    """
    chosen = from_keywords(trial, p0, settings | {"design": design})
    sizes = dict(target_n_by_basket or {})
    if isinstance(target_n, Mapping):
        sizes = dict(target_n) | sizes
        target_n = None
    continued = [continued] if isinstance(continued, str) else continued
    request = Request(
        target_n=target_n, target_n_by_basket=sizes, draws=draws, continued=continued, by_size=by_size
    )
    return Monitor(trial, chosen, design, request).result(runner or Runner())


class Monitor:
    """Making one checks the input and judges the looks, which is quick. `result` does the forecast."""

    def __init__(self, trial: Trial, settings: Settings, study: Study | None, request: Request) -> None:
        self.names = names = baskets_of(trial, study)
        settings = widened(settings, study, trial.baskets, names) if study else settings.replace(plan=None)
        self.trial, self.study, self.request, self.method = (
            trial,
            study,
            request,
            find_method(settings.method),
        )
        if reason := self.method.obstacle(len(names), True, settings):
            raise InputError(reason)
        self.procedure = procedure_of(self.method, names, settings)
        self.settings = settings = settings.replace(
            engine="exact", parameters=self.procedure.model.model_dump(mode="json")
        )
        check_names(list(settings.stopped), names, "The list of stopped baskets")
        check_names(request.continued, names, "The list of baskets that went on")
        if both := [name for name in request.continued if name in settings.stopped]:
            raise InputError(
                f'Basket "{both[0]}" is named with both ',
                Cure("stopped"),
                " and ",
                Cure("continued"),
                ". Keep one.",
            )
        self.baskets = data_cut(trial, settings, names)
        self.n = np.array([basket.n for basket in self.baskets])
        self.protocol = Protocol(study, names, settings.plan.method) if study and settings.plan else None
        self.targets = self._targets()
        self.looks, self.stops = self._judged(request.continued)
        if self.settled and self.protocol:
            # As in the analysis, a basket that ran to its end has not stopped unless it is said to have.
            full = [
                name for name, n, size in zip(names, self.n, self.protocol.sizes, strict=True) if n >= size
            ]
            self.looks, self.stops = self._judged([*request.continued, *full])
        self._check_sizes()

    @property
    def sizes(self) -> Ints:
        """At the end of the trial."""
        return np.where([stop is not None for stop in self.stops], self.n, self.targets)

    @property
    def settled(self) -> bool:
        """Whether nobody is pending, and nobody is to come."""
        return bool((self.sizes <= self.n).all()) and not any(basket.pending.any() for basket in self.baskets)

    @property
    def cost(self) -> float:
        each = self.method.cost(len(self.names), int(self.sizes.sum()))
        return each * (self.request.draws + self.request.by_size * SIZE_DRAWS * MOST_SIZES * len(self.names))

    def _targets(self) -> Ints:
        request = self.request
        check_names(list(request.target_n_by_basket), self.names, "The planned size")
        usual = (
            self.protocol.sizes.tolist()
            if self.protocol and request.target_n is None
            else [request.target_n] * len(self.names)
        )
        targets = [
            request.target_n_by_basket.get(name, size) for name, size in zip(self.names, usual, strict=True)
        ]
        for name, n, target in zip(self.names, self.n, targets, strict=True):
            if target is None and name not in self.settings.stopped:
                raise InputError(
                    f'Basket "{name}" has no planned size. Give the trial\'s design with ',
                    Cure("design"),
                    ", or a size such as ",
                    Cure("target_n", int(max(self.n.max(), 25)), example=True),
                    ".",
                )
            if target and target > max(LARGEST_BASKET, n):
                raise InputError(
                    f'The planned size of "{name}" is {target:,}, and the limit is {LARGEST_BASKET:,}. Lower it.'
                )
        return np.array([n if target is None else target for n, target in zip(self.n, targets, strict=True)])

    def _judged(self, continued: Sequence[str]) -> tuple[list[list[LookResult]], list[Stop | None]]:
        if self.protocol is None:
            return [[] for _ in self.names], [self.settings.stopped.get(name) for name in self.names]
        today = futures(self.baskets, self.n, self.settings, 1)
        reach = np.maximum(self.targets, self.n)
        return looks.judge(self.protocol, self.baskets, today, reach, self.settings.stopped, continued)

    def _check_sizes(self) -> None:
        if short := {self.names[j]: int(self.n[j]) for j in np.flatnonzero(self.sizes < self.n)}:
            cases = listed(
                f'"{name}" has {n} against {self.targets[self.names.index(name)]}'
                for name, n in short.items()
            )
            raise InputError(
                f"A basket's planned size cannot be below the patients that it already has: {cases}. Raise it, or to end "
                "enrolment where it stands, use ",
                Cure("target_n", short),
                ".",
            )

    def result(self, runner: Runner) -> Monitoring:
        request, scans = self.request, self.trial.data
        assert isinstance(scans, Scans)
        forecast = Forecast(self.names, self.baskets, self.settings, self.procedure, self.sizes, self.stops)
        waiting = {
            j: look.n
            for j, own in enumerate(self.looks)
            for look in reversed(own)
            if look.verdict == "wait" and not self.stops[j]
        }
        share = 0.2 if request.by_size else 1
        if self.settled:
            # The trial is analysed as it stands, although its responders' later scans could still move a grouping.
            ended = [replace(basket, row=np.full_like(basket.row, ENDED)) for basket in self.baskets]
            drawn = replace(forecast, baskets=ended).drawn(1, self.protocol, waiting, runner.part(0, share))
        else:
            drawn = forecast.drawn(request.draws, self.protocol, waiting, runner.part(0, share))
        own = dict(zip(self.trial.baskets, efficacy(self.trial, self.settings), strict=True))
        baskets = [
            BasketForecast(**dict(own.get(name, {})) | self._figures(j, drawn, waiting))
            for j, name in enumerate(self.names)
        ]
        if request.by_size:
            curves = forecast.by_size(request.draws, runner.part(share, 1))
            baskets = [basket.replace(by_size=curve) for basket, curve in zip(baskets, curves, strict=True)]
        dated = scans.follow_up.dated and scans.day is not None
        return Monitoring(
            warnings=tuple(self._warnings(scans)),
            settings=self.settings,
            source=overview.recorded_source(self.trial, self.settings),
            study=self.study,
            draws=request.draws,
            continued=request.continued,
            latest_scan=date.fromordinal(int(np.max(scans.day))) if dated else None,  # type: ignore[arg-type]
            baskets=baskets,
        )

    def _figures(self, j: int, drawn: Drawn, waiting: Mapping[int, int]) -> dict[str, Any]:
        basket, tail, draws = self.baskets[j], (1 - self.settings.level) / 2, len(drawn.active)

        def limits(responders: Ints, n: int, prefix: str) -> dict[str, float | None]:
            counts = np.quantile(responders, [tail, 1 - tail], method="inverted_cdf")
            return {
                prefix + key: count / n if n else None
                for key, count in zip(("lower", "upper"), counts, strict=True)
            }

        chance = float(drawn.active[:, j].mean())
        return {
            "name": self.names[j],
            "n": basket.n,
            "responders": int(basket.responded.sum()),
            "pending": int(basket.pending.sum()),
            "expected_responders": drawn.today[:, j].mean(),
            **limits(drawn.today[:, j], basket.n, ""),
            "target_n": int(self.targets[j]),
            "final_responders": drawn.final[:, j].mean(),
            **limits(drawn.final[:, j], self.sizes[j], "final_"),
            "p0": self.procedure.p0[j],
            "cutoff": self.settings.cutoffs(self.names)[j],
            "prob_success": chance,
            "prob_success_se": np.sqrt(chance * (1 - chance) / draws),
            "stopped": self.stops[j],
            "looks": [
                look.replace(chances=dict(zip(VERDICTS, (drawn.verdicts[j] / draws).tolist(), strict=True)))
                if look.n == waiting.get(j)
                else look
                for look in self.looks[j]
            ],
        }

    @cached_property
    def _on_counting(self) -> list[str]:
        return counting_warnings(self.trial, self.settings)

    @cached_property
    def on_the_data(self) -> list[str]:
        """The warnings that every analysis of this cut has, but for the question of who is ongoing."""
        found = [
            *self._on_counting,
            *transition_warnings(self.trial, self.settings),
        ]
        return [text for text in found if not asks_for_status(text)]

    def _warnings(self, scans: Scans) -> Iterator[str]:
        yield from self.on_the_data
        yield from (asked := list(filter(asks_for_status, self._on_counting)))
        yield from [warnings.NO_STATUS] * (scans.follow_up.ongoing is None and not asked)
        yield from prior_warnings(self.method, self.settings.prior, self.procedure.p0)
        if self.protocol is None:
            return
        yield from departures(self.names, self.settings)
        yield from warnings.other_sizes(self.protocol, self.targets)
        yield from warnings.order_of_entry(scans.follow_up) if any(self.looks) else ()
        for name, n, own, stop in zip(self.names, self.n, self.looks, self.stops, strict=True):
            if name not in self.settings.stopped:
                yield from warnings.overtaken(name, n, own, stop)


def baskets_of(trial: Trial, study: Study | None) -> tuple[str, ...]:
    """Those that are monitored."""
    if not isinstance(trial.data, Scans):
        raise InputError(
            "A forecast needs each patient's scans, but this is a table of counts. Give a file with a row for each scan, "
            "and say who is ongoing."
        )
    return all_baskets(study, trial.baskets) if study else trial.baskets
