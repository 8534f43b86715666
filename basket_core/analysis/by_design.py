"""A real trial under its design: which baskets stopped, what the method then sees, and which baskets are active."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np

from basket_core.analysis.adjusted import Adjusted, adjusted
from basket_core.analysis.departures import departures
from basket_core.analysis.final_rules import counted_rules, final_rules
from basket_core.analysis.interim_warnings import interim_warnings
from basket_core.analysis.settings import Settings, check_names
from basket_core.analysis.size_warnings import size_warnings, strict_boundary_warnings
from basket_core.base.arrays import Bools, Ints
from basket_core.base.wording import listed
from basket_core.errors import Cure, InputError
from basket_core.posterior.decision import above
from basket_core.posterior.model import Summary
from basket_core.protocol.decisions import final_evidence
from basket_core.protocol.final_rules import UNPLANNED, FinalRules
from basket_core.protocol.look import Verdict, verdict_of
from basket_core.protocol.observed import as_batch, data_cut, pending_counts
from basket_core.protocol.replay import LookResult, Replay
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.trials.batch import Batch
from basket_core.trials.trial import Trial


def replayed(trial: Trial, settings: Settings, names: Sequence[str]) -> Replay | None:
    """The interim analyses of those of these baskets that the design has. No setting changes the design's own rules."""
    check_names(settings.stopped, names, "The list of stopped baskets")
    check_names(settings.continued, names, "The list of baskets that continued")
    if both := [name for name in settings.continued if name in settings.stopped]:
        raise InputError(
            f'Basket "{both[0]}" is named with both ',
            Cure("stopped"),
            " and ",
            Cure("continued"),
            ". Keep one.",
        )
    plan = settings.plan
    if plan is None or not (designed := [name for name in names if name in plan.baskets]):
        return None
    cut = data_cut(trial, settings.replace(ne=plan.ne, empty_rows=plan.empty_rows), designed)
    return Replay(plan.for_baskets(designed), cut, settings.stopped, settings.continued)


class JudgedTrial:
    """A trial with the verdicts of its interim analyses. Without a design, only a recorded stop is one."""

    def __init__(self, trial: Trial, settings: Settings) -> None:
        self._names, self._settings = trial.baskets, settings
        self.data = as_batch(trial, settings)
        pending = pending_counts(trial, settings)
        self._pending = 0 * self.data.n[0] if pending is None else pending
        self._replay = replay = replayed(trial, settings, trial.baskets)
        stops = dict(zip(replay.design.names, replay.stopped, strict=True)) if replay else {}
        self.stopped = [stops.get(name, settings.stopped.get(name)) for name in trial.baskets]

    def looks(self, name: str) -> list[LookResult]:
        replay = self._replay
        return (
            replay.looks[replay.design.names.index(name)] if replay and name in replay.design.baskets else []
        )

    def set_apart(self, batch: Batch) -> Batch:
        """As the method sees it: unless the design lets it contribute, a stopped basket is analysed alone."""
        stopped, plan = np.array([stop is not None for stop in self.stopped]), self._settings.plan
        if not stopped.any() or (plan and plan.stopped_lend):
            return batch
        scans = batch.scans and replace(
            batch.scans, evaluable=batch.scans.evaluable & ~stopped[batch.scans.basket]
        )
        return replace(batch, sharing=batch.sharing & ~stopped, scans=scans)

    @property
    def batch(self) -> Batch:
        return self.set_apart(self.data)

    @cached_property
    def rules(self) -> FinalRules | None:
        return final_rules(self._settings, self._names)

    def active(self, summary: Summary, y: Ints | None = None) -> Bools:
        """A basket that has stopped keeps its verdict, and one that is sure to stop for futility has that already.

        `y` has the (replicate, basket) responders behind the summary, if they are not the trial's own.
        """
        names, settings = self._names, self._settings
        sure_to_stop = self._replay.sure_to_stop if self._replay else ()
        verdicts = [
            Verdict.FUTILE if name in sure_to_stop or self._held_up[j] else verdict_of(self.stopped[j])
            for j, name in enumerate(names)
        ]
        y, least = self.data.y if y is None else y, settings.min_estimates(names)
        evidence = final_evidence(summary, least, np.array(verdicts), y, self.data.n, self.rules)
        return above(evidence, settings.cutoffs(names))

    @cached_property
    def _unpassed(self) -> list[bool]:
        """Whether a basket has the patients of an interim analysis that waits, and too few responders there so far."""
        if self.rules is None:
            return [False] * len(self._names)
        return [
            not stop
            and any(
                look.verdict == "wait" and look.n <= n and look.responders <= most
                for look, most in zip(self.looks(name), rule.each("stop_at_most"), strict=False)
            )
            for name, n, stop, rule in zip(
                self._names, self.data.n[0], self.stopped, self.rules.planned, strict=True
            )
        ]

    @cached_property
    def _held_up(self) -> list[bool]:
        """Alpha counts on the futility bounds, so a basket that has one is not active until it has passed them."""
        return [bool(self.rules and self.rules.alphas[j] and one) for j, one in enumerate(self._unpassed)]

    def _in_responders(self, j: int) -> bool:
        """Whether the basket's test is a count of responders: with an alpha, or by a design's binomial test."""
        rules = self.rules
        if rules is None:
            return False
        return bool(rules.alphas[j] or (rules.planned[j].n and not rules.procedure.model.bayesian))

    def final_test(self, j: int) -> dict[str, Any]:
        """The fields of a basket's result that state its test in responders."""
        if not (self.rules and self._in_responders(j)):
            return {}
        found: dict[str, Any] = {"alpha": self.rules.alphas[j] or None, "p_value": self.p_value(j)}
        if self.stopped[j]:
            return found
        n = int(self.data.n[0, j])
        return found | {"needed": self.rules.at(j, n).needed, "type_i_error": self.rules.type_i_error(j, n)}

    def p_value(self, j: int) -> float | None:
        """Of a test in responders. It allows for the interim analyses, as far as they bind and were followed."""
        if not (self.rules and self._in_responders(j)):
            return None
        rule, n = self.rules.planned[j], int(self.data.n[0, j])
        if self.stopped[j] and not self._stopped_by(rule, j):
            rule = UNPLANNED
        else:
            rule = rule.non_binding() if self._unpassed[j] else self.rules.tested(j)
        return float(rule.at_size(n).tails(self.rules.procedure.p0[j])[self.data.y[0, j]])

    def _stopped_by(self, rule: StoppingRule, j: int) -> bool:
        """Whether the basket's counts are those of an interim analysis that gives its stop."""
        n, y, looks = self.data.n[0, j], self.data.y[0, j], self.looks(self._names[j])
        if not looks or looks[-1].n != n:
            return False
        seen = SimpleNamespace(responders=np.array(y))
        return rule.interims[len(looks) - 1].verdicts(seen) == verdict_of(self.stopped[j])

    def adjusted(self) -> list[Adjusted | None]:
        """For the baskets that have followed interim analyses in responders, and have nobody pending."""
        names, settings = self._names, self._settings
        rules, find = counted_rules(settings, names), cache(adjusted)
        if rules is None:
            return [None] * len(names)
        found = []
        for j, (name, rule, p0) in enumerate(zip(names, rules, settings.null_rates(names), strict=True)):
            followed = name not in settings.continued and (not self.stopped[j] or self._stopped_by(rule, j))
            n, y = int(self.data.n[0, j]), int(self.data.y[0, j])
            usable = rule.interims and followed and not self._pending[j]
            found.append(find(rule, n, y, p0, settings.level, settings.non_binding) if usable else None)
        return found

    def warnings(self) -> Iterator[str]:
        """Where the analysis, or the trial itself, departs from the design, and what had to be assumed."""
        yield from departures(self._settings, self._names)
        yield from interim_warnings(self._replay, self._settings)
        for name in self._replay.sure_to_stop if self._replay else ():
            yield f'Basket "{name}" can no longer pass its next interim analysis, so it is not active.'
        yield from self._on_sizes()
        for j, name in enumerate(self._names):
            if self.rules and not self.stopped[j]:
                y, n = int(self.data.y[0, j]), int(self.data.n[0, j])
                yield from strict_boundary_warnings(name, self.rules, j, y, n)

    def _on_sizes(self) -> Iterator[str]:
        unfilled, ended, plan = [], {}, self._settings.plan
        for name, n, stop in zip(self._names, self.data.n[0].tolist(), self.stopped, strict=True):
            if plan is None or (basket := plan.baskets.get(name)) is None:
                continue
            if stop:
                if basket.two_stage and name in self._settings.stopped and n > basket.looks[0]:
                    yield (
                        f'Basket "{name}" stopped with {n} patients, where its interim analysis takes {basket.looks[0]}. '
                        "It gets no figures adjusted for two stages."
                    )
            elif n < basket.n and self._pending.any():
                unfilled.append(f"{name} has {n} of {basket.n}")
            else:
                ended[name] = n
        yield from size_warnings(self._settings, self._names, self.rules, ended)
        if unfilled:
            yield (
                "This is not the design's final analysis, so its type I error and power do not hold: "
                f"{listed(unfilled)}."
            )
