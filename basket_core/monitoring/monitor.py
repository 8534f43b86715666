"""A data cut, with its design or its planned sizes, becomes a result."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from functools import cached_property
from os import PathLike
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from basket_core.analysis import overview
from basket_core.analysis.analyze import from_keywords, procedure_of, with_model
from basket_core.analysis.by_design import replayed
from basket_core.analysis.departures import departures, without_departing_advice
from basket_core.analysis.efficacy import efficacy
from basket_core.analysis.final_rules import final_rules
from basket_core.analysis.interim_warnings import interim_warnings
from basket_core.analysis.settings import Settings, check_names, for_trial, respelled
from basket_core.analysis.size_warnings import NOT_FOR_ITS_RESULTS
from basket_core.analysis.warnings import (
    asks_for_status,
    counting_warnings,
    prior_warnings,
    transition_warnings,
)
from basket_core.base.arrays import Ints
from basket_core.base.document import Result
from basket_core.base.names import spelled_as
from basket_core.base.records import Record
from basket_core.base.wording import listed
from basket_core.errors import Cure, InputError, Message
from basket_core.methods import find_method
from basket_core.monitoring.all_baskets import all_baskets, widened
from basket_core.monitoring.changes import compared
from basket_core.monitoring.earlier_result import earlier_result
from basket_core.monitoring.enrolment import enrolment
from basket_core.monitoring.forecast import MOST_SIZES, SIZE_DRAWS, Drawn, Forecast
from basket_core.monitoring.patient_states import ENDED, patient_states
from basket_core.monitoring.result import BasketForecast, Monitoring
from basket_core.monitoring.true_rate import SUMMARIES, TrueRate, imputations, true_rates
from basket_core.protocol.look import LARGEST_BASKET, VERDICTS, Stop, verdict_of
from basket_core.protocol.observed import as_batch
from basket_core.simulation.cost import interim_cost
from basket_core.simulation.runner import Runner
from basket_core.simulation.study import Study
from basket_core.trials.source import FINISHED
from basket_core.trials.trial import Scans, Trial

DRAWS, MOST_DRAWS = 20_000, 1_000_000
Target = Annotated[int, Field(ge=0)]
NO_STATUS = Message(
    "The file does not say who is still being assessed, so every patient is taken as finished, and nobody as pending. "
    "Any stop, interval and probability holds only if that is so. Say who is ongoing with ",
    Cure("ongoing"),
    ", or that nobody is with ",
    FINISHED,
    ".",
)


class Request(Record):
    """What monitoring takes beyond the settings of an analysis; see `monitor`."""

    target_n: Target | None = None
    target_n_by_basket: dict[str, Target] = Field(default_factory=dict)
    draws: int = Field(DRAWS, ge=1, le=MOST_DRAWS)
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
    stopped: Mapping[str, Stop] | None = None,
    method: str | None = None,
    seed: int | None = None,
    by_size: bool = False,
    previous: Result | str | PathLike[str] | None = None,
    runner: Runner | None = None,
    **settings: Any,
) -> Monitoring:
    """Forecast how a running trial will end, and replay its design's interim analyses.

    Args:
        trial: What `read_trial` returned for a data cut, read with `ongoing` or `cut_date`.
        p0: The null response rate: one number, or a mapping from every basket's name to a number.
        target_n: The planned size, given like `p0`. It overrides the design's.
        target_n_by_basket: Sizes that override a common `target_n` for some baskets.
        design: A `Study` with one design. It gives the interim analyses and the sizes, and the settings as in `analyze`.
        draws: How many completed trials the forecast rests on.
        continued: The baskets whose stop was overruled.
        stopped: The baskets that really stopped, as a mapping from the name to "futility" or "success".
        method: That of the final analysis, as in `analyze`.
        seed: For the draws.
        by_size: Whether to add each basket's predictive probability at other sizes, which takes several times as long.
        previous: The result of an earlier cut of this trial, or the .json file in which it was saved. What has changed
            since is recorded as the result's `previous`.
        runner: Threads, progress and cancellation.
        **settings: The other keywords of `analyze`. The completed trials are analysed by numerical integration, whichever
            engine is named.

    Returns:
        Each basket's counts, interim analyses, credible interval, forecast and predictive probability of success.
        It holds no patient's data.

    Raises:
        InputError: A setting is wrong, the trial has no tumour assessments, it does not fit its design or its planned
            sizes, or `previous` is not of an earlier cut of it.

    Example:
        >>> import pandas as pd, basket_core as bc
        >>> scans = pd.DataFrame({"patient": [1, 2, 3], "response": ["PR", "PD", "SD"], "on": ["Y", "N", "Y"]})
        >>> trial = bc.read_trial(scans.assign(basket="Lung", visit=1), ongoing={"on": "Y"})
        >>> bc.monitor(trial, p0=0.15, target_n=20).table()[["n", "responders", "pending"]].values.tolist()
        [[3, 1, 1]]
    """
    keywords = {"p0": p0, "continued": continued, "stopped": stopped, "method": method, "seed": seed}
    chosen = from_keywords(trial, design, keywords | settings)
    sizes = dict(target_n_by_basket or {})
    if isinstance(target_n, Mapping):
        sizes = dict(target_n) | sizes
        target_n = None
    request = Request(target_n=target_n, target_n_by_basket=sizes, draws=draws, by_size=by_size)
    earlier = None if previous is None else earlier_result(previous)
    result = Monitor(trial, chosen, design, request).result(runner or Runner())
    return compared(result, earlier) if earlier else result


class Monitor:
    """Making one checks the input and replays the interim analyses, which is quick. `result` does the forecast.

    The design is that of the settings. The `study` that it came from is only recorded in the result.
    """

    def __init__(self, trial: Trial, settings: Settings, study: Study | None, request: Request) -> None:
        settings = respelled(settings, trial.baskets)
        self.names = names = all_baskets(trial, settings)
        settings = for_trial(widened(settings, trial.baskets, names), names)
        self.trial, self.study, self.request, self.method = (
            trial,
            study,
            request,
            find_method(settings.method),
        )
        if reason := self.method.obstacle(len(names), True, settings):
            raise InputError(reason)
        self.procedure = procedure_of(self.method, names, settings)
        self.settings = settings = with_model(settings, self.procedure, names).replace(engine="exact")
        as_batch(trial, settings)  # refuses a file that leaves open who responded
        self.states = patient_states(trial, settings, names)
        self.replay = replayed(trial, settings, names)
        self.stops = self.replay.stopped if self.replay else [settings.stopped.get(name) for name in names]
        self.n = self.states.cut.n
        self.targets = self._targets()
        self._check_sizes()

    @property
    def sizes(self) -> Ints:
        """At the end of the trial."""
        return np.where([stop is not None for stop in self.stops], self.n, self.targets)

    @property
    def settled(self) -> bool:
        """Whether nobody is pending, and nobody is to come."""
        return bool((self.sizes <= self.n).all()) and not self.states.cut.pending.any()

    @property
    def cost(self) -> float:
        """Of `result`, in the units of `simulation.cost`."""
        each, draws = self.method.cost(len(self.names), int(self.sizes.sum())), self.request.draws
        total = each * draws + self._interim_cost(draws)
        total += (
            SUMMARIES * self.method.cost(len(self.names), int(self.n.sum())) * imputations(self.states, draws)
        )
        if self.request.by_size:
            draws = min(draws, SIZE_DRAWS)
            # The interim analyses are run again for each size that takes one of them away.
            runs = 1 + np.minimum(self.replay.to_come.sum(axis=0), MOST_SIZES).sum() if self.replay else 0
            total += each * draws * MOST_SIZES * len(self.names) + int(runs) * self._interim_cost(draws)
        return total

    def _interim_cost(self, draws: int) -> float:
        """The draws have a calendar even if the design has none."""
        if self.replay is None:
            return 0
        design = self.replay.design
        held = self.replay.to_come & (design.look_sizes[:-1] <= self.sizes)
        return interim_cost(design, draws, timed=True, held=held, patients=int(self.sizes.sum()))

    def _targets(self) -> Ints:
        """A basket that has grown past its design's size ends where it stands."""
        request, usual = self.request, [self.request.target_n] * len(self.names)
        own = {spelled_as(name, self.names): size for name, size in request.target_n_by_basket.items()}
        check_names(own, self.names, "The planned size")
        if self.replay and request.target_n is None:
            usual = np.maximum(self.replay.design.sizes, self.n).tolist()
        targets = [own.get(name, size) for name, size in zip(self.names, usual, strict=True)]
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
        verdicts = np.array([verdict_of(stop) for stop in self.stops])
        forecast = Forecast(
            self.names, self.states, self.settings, self.procedure, self.sizes, verdicts, self.replay
        )
        share = 0.2 if request.by_size else 1
        if self.settled:
            # The trial is analysed as it stands, although its responders' later scans could still move a grouping.
            ended = replace(self.states, row=np.full_like(self.states.row, ENDED))
            drawn = replace(forecast, states=ended).drawn(1, runner.part(0, share))
        else:
            drawn = forecast.drawn(request.draws, runner.part(0, share))
        own = dict(zip(self.trial.baskets, efficacy(self.trial, self.settings), strict=True))
        baskets = [
            BasketForecast(**dict(own.get(name, {})) | self._figures(j, drawn), true_rate=rate)
            for j, (name, rate) in enumerate(zip(self.names, self._true_rates(), strict=True))
        ]
        if request.by_size:
            curves = forecast.by_size(request.draws, runner.part(share, 1))
            baskets = [basket.replace(by_size=curve) for basket, curve in zip(baskets, curves, strict=True)]
        dated = scans.follow_up.dated and scans.day is not None
        return Monitoring(
            warnings=without_departing_advice(self._warnings(scans), self.settings),
            settings=self.settings,
            source=overview.recorded_source(self.trial, self.settings),
            study=self.study,
            draws=request.draws,
            continued=self.settings.continued,
            latest_scan=date.fromordinal(int(np.max(scans.day))) if dated else None,  # type: ignore[arg-type]
            scan_weeks=self.states.to_come.scan_weeks,
            order_known=self.states.cut.ordered,
            imputations=imputations(self.states, request.draws),
            baskets=baskets,
        )

    def _true_rates(self) -> list[TrueRate | None]:
        """As in the analysis, a basket that has stopped is estimated alone, unless the design lets it contribute."""
        settings = self.settings
        contributes = bool(settings.plan and settings.plan.stopped_lend)
        apart = np.array([stop is not None and not contributes for stop in self.stops])
        procedure, model = self.procedure, self.procedure.model
        if (self.sizes > self.n).any():
            # What a model takes from the sizes is as in the final analysis. Today's may be too small to give it.
            fixed = model.for_design(self.sizes * ~apart, procedure.p0)
            procedure = replace(procedure, model=model.replace(**fixed))
        return true_rates(self.states, procedure, apart, settings.level, settings.seed, self.request.draws)

    def _figures(self, j: int, drawn: Drawn) -> dict[str, Any]:
        cut, tail, draws = self.states.cut, (1 - self.settings.level) / 2, len(drawn.active)

        def limits(responders: Ints, n: int, prefix: str) -> dict[str, float | None]:
            counts = np.quantile(responders, [tail, 1 - tail], method="inverted_cdf")
            return {
                prefix + key: count / n if n else None
                for key, count in zip(("lower", "upper"), counts, strict=True)
            }

        chance = float(drawn.active[:, j].mean())
        return {
            "name": self.names[j],
            "n": int(self.n[j]),
            "responders": int(cut.patients.responded[0, cut.columns(j)].sum()),
            "pending": int(cut.pending[cut.columns(j)].sum()),
            "expected_responders": drawn.today[:, j].mean(),
            **limits(drawn.today[:, j], self.n[j], ""),
            "target_n": int(self.targets[j]),
            "final_responders": drawn.final[:, j].mean(),
            **limits(drawn.final[:, j], self.sizes[j], "final_"),
            "p0": self.procedure.p0[j],
            "cutoff": self.settings.cutoffs(self.names)[j],
            "prob_success": chance,
            "prob_success_se": np.sqrt(chance * (1 - chance) / draws),
            "stopped": self.stops[j],
            **self._looks(j, drawn),
            **self._places(j),
        }

    def _places(self, j: int) -> dict[str, Any]:
        if self.replay is None:
            return {}
        if self.stops[j]:
            return {"open_places": 0}
        allowed = enrolment(self.replay, j, int(self.targets[j]))
        return {"open_places": max(allowed.up_to - int(self.n[j]), 0), "enrolment": allowed}

    def _looks(self, j: int, drawn: Drawn) -> dict[str, Any]:
        """Those that the basket's planned size reaches. The next, and the first undecided one, get their chances."""

        def chances(verdicts: Ints) -> dict[str, float]:
            shares = np.bincount(verdicts[:, j], minlength=len(VERDICTS)) / len(verdicts)
            return dict(zip(VERDICTS, shares.tolist(), strict=True))

        reach = max(self.targets[j], self.n[j])
        looks = [look for look in self.replay.looks[j] if look.n <= reach] if self.replay else []
        waiting = [k for k, look in enumerate(looks) if look.verdict == "wait"]
        if self.stops[j] or not waiting:
            return {"looks": looks}
        looks[waiting[0]] = looks[waiting[0]].replace(chances=chances(drawn.next_verdict))
        later = looks[waiting[0]].sure_to_pass and any(look.undecided for look in looks)
        return {"looks": looks, "later_chances": chances(drawn.undecided_verdict) if later else None}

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
        return without_departing_advice((text for text in found if not asks_for_status(text)), self.settings)

    def _warnings(self, scans: Scans) -> Iterator[str]:
        yield from self.on_the_data
        yield from (asked := list(filter(asks_for_status, self._on_counting)))
        if scans.follow_up.ongoing is None and not asked:
            yield NO_STATUS
        yield from prior_warnings(self.method, self.settings.prior, self.procedure.p0)
        yield from departures(self.settings, self.names)
        yield from self._on_sizes()
        yield from interim_warnings(self.replay, self.settings)

    def _on_sizes(self) -> Iterator[str]:
        if self.replay is None:
            return
        names, changed = np.array(self.names), self.targets != self.replay.design.sizes
        rules = final_rules(self.settings, self.names)
        held = changed & (rules is not None and rules.alphas > 0)
        if (changed & ~held).any():
            yield f"The planned size of {listed(names[changed & ~held].tolist())} is not the design's, so the design's type I error and power do not hold."
        if held.any():
            yield (
                f"The planned size of {listed(names[held].tolist())} is not the design's. The responders needed at that size hold α, "
                f"but {NOT_FOR_ITS_RESULTS}, and the power is not the design's."
            )
