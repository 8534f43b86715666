"""A trial and its settings become a result."""

from collections.abc import Mapping, MutableMapping, Sequence
from functools import partial
from typing import Any, Protocol, runtime_checkable

import numpy as np

from basket_core.analysis import overview
from basket_core.analysis.borrowing import extra_patients
from basket_core.analysis.by_design import JudgedTrial
from basket_core.analysis.departures import without_departing_advice
from basket_core.analysis.efficacy import efficacy
from basket_core.analysis.overall import overall
from basket_core.analysis.result import Analysis, BasketResult, Groups
from basket_core.analysis.sampling import cross_checked, sample
from basket_core.analysis.settings import PER_BASKET, Settings, check_names, for_trial, overridden
from basket_core.analysis.warnings import data_warnings, prior_warnings
from basket_core.clustering.fixed import Fixed
from basket_core.clustering.rule import Grouping, GroupingRule, numbered
from basket_core.errors import InputError
from basket_core.methods import Method, find_method
from basket_core.posterior.decision import settled
from basket_core.posterior.draws import Draws
from basket_core.posterior.exact import Integrated
from basket_core.procedure import Procedure
from basket_core.protocol.look import Stop
from basket_core.settings import AfterPd, EmptyRows, EndpointName, Engine, NotEvaluable, Prior
from basket_core.trials.batch import Batch
from basket_core.trials.trial import Trial


@runtime_checkable
class StudyWithDesign(Protocol):
    """A `Study`, which is defined in a later layer."""

    def settings_for(self, baskets: Sequence[str], method: str | None = None) -> Settings: ...


def analyze(
    trial: Trial,
    p0: float | Mapping[str, float] | None = None,
    *,
    design: StudyWithDesign | None = None,
    method: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    cutoff: float | Mapping[str, float] | None = None,
    min_estimate: float | Mapping[str, float] | None = None,
    alpha: float | Mapping[str, float] | None = None,
    level: float | None = None,
    prior: Prior | None = None,
    engine: Engine | None = None,
    seed: int | None = None,
    endpoint: EndpointName | None = None,
    weeks: float | None = None,
    window: int | None = None,
    after_pd: AfterPd | None = None,
    confirm: int | None = None,
    min_sd: int | None = None,
    max_gap: int | None = None,
    ne: NotEvaluable | None = None,
    empty_rows: EmptyRows | None = None,
    stopped: Mapping[str, Stop] | None = None,
    continued: Sequence[str] | None = None,
    groups: Mapping[str, int] | None = None,
    **settings: Any,
) -> Analysis:
    """Analyse a trial: cluster its baskets, estimate their rates, and decide which are active.

    A keyword that is None takes the design's value, or else its default.

    Args:
        trial: What `read_trial` returned.
        p0: The null response rate: one number, or a mapping from every basket's name to a number.
        design: A `Study` with one design. It gives the settings below, and its interim analyses are replayed. A keyword
            that differs from it gets a warning. The result records it as `settings.plan`.
        method: A name from `basketlab methods`; by default "trajectory".
        parameters: That method's parameters. One that goes by basket is a mapping from the baskets' names.
        cutoff: A basket is active when P(rate > p0) is above it; by default (1 + level) / 2. Given like `p0`.
        min_estimate: What an active basket's estimate must also exceed; by default nothing. Given like `p0`.
        alpha: For a method that does not borrow, the one-sided level that decides a basket at a size that its design did
            not plan. Without a design, that is the exact binomial test. Given like `p0`.
        level: The level of the equal-tailed intervals; by default 0.9.
        prior: "paper" (the default) is centred on a rate of 50%, and "centred" on p0.
        engine: "nuts" (the default) samples a hierarchical model, and "exact" integrates it numerically.
        seed: The seed of the sampler and the robustness checks.
        endpoint: "orr" (the default), the response rate; "dcr", the disease control rate; "cbr", the clinical benefit
            rate; or "pfr", the progression-free rate.
        weeks: The week at which "cbr" and "pfr" are judged. With "orr", a response must come by then.
        window: The days by which that week's assessment may miss it; by default 7.
        after_pd: "keep" (the default) or "drop" the assessments after a patient's first PD.
        confirm: The days after which a response must be confirmed; by default it need not be.
        min_sd: The days from the start after which SD counts as a best response; by default 42. If it is given, it
            applies to the test under "dcr" too.
        max_gap: A PD or death more than this many days after the last evaluable assessment is censored there.
        ne: "skip" (the default) the assessments that are not evaluable, or make them a fifth "state".
        empty_rows: From a state that nobody left, move "uniform"ly (the default) or "stay".
        stopped: The baskets that really stopped, as a mapping from the name to "futility" or "success".
        continued: The baskets whose stop was overruled.
        groups: Clusters set by hand, as a mapping from every basket's name to a number.
        **settings: The other fields of `Settings`, so that those of an earlier result can be passed whole:
            p0_by_basket: Null response rates that override `p0` for some baskets.
            cutoff_by_basket: The same for `cutoff`.
            min_estimate_by_basket: The same for `min_estimate`.
            alpha_by_basket: The same for `alpha`.
            min_sd_given: Whether `min_sd` was given, and so applies to the test.
            parameter_baskets: The names that go with a parameter's list of values by basket.
            cutoff_for: The method that the cut-offs were calibrated for, if any.
            plan: The design that an earlier result recorded.

    Returns:
        Each basket's estimate, interval and decision, with the settings and the warnings. It holds no patient's data.

    Raises:
        InputError: A setting is wrong, or the method cannot analyse this trial.

    Example:
        >>> import pandas as pd, basket_core as bc
        >>> counts = pd.DataFrame({"basket": ["Colon", "Lung"], "n": [20, 20], "responders": [2, 9]})
        >>> bc.analyze(bc.read_trial(counts), p0=0.15, method="independent").table()["active"].tolist()
        [False, True]
    """
    keywords = {
        "p0": p0,
        "method": method,
        "parameters": parameters,
        "cutoff": cutoff,
        "min_estimate": min_estimate,
        "alpha": alpha,
        "level": level,
        "prior": prior,
        "engine": engine,
        "seed": seed,
        "endpoint": endpoint,
        "weeks": weeks,
        "window": window,
        "after_pd": after_pd,
        "confirm": confirm,
        "min_sd": min_sd,
        "max_gap": max_gap,
        "ne": ne,
        "empty_rows": empty_rows,
        "stopped": stopped,
        "continued": continued,
        "groups": groups,
    }
    return run_analysis(trial, from_keywords(trial, design, keywords | settings))


def from_keywords(trial: Trial, design: StudyWithDesign | None, keywords: Mapping[str, Any]) -> Settings:
    """The settings that the keywords of `analyze` stand for."""
    if not isinstance(trial, Trial):
        raise InputError("This needs a trial. Read the file or DataFrame with read_trial first.")
    given = {
        key: value for key, value in keywords.items() if value is not None or key not in Settings.model_fields
    }
    for key in PER_BASKET:
        if isinstance(given.get(key), Mapping):
            given[f"{key}_by_basket"] = given.pop(key)
    if design is None:
        return Settings.checked(given)
    if not isinstance(design, StudyWithDesign):
        raise InputError("design needs a study. Read the design's file with read_study first.")
    return overridden(design.settings_for(trial.baskets, given.get("method")), given)


def run_analysis(trial: Trial, settings: Settings, cache: MutableMapping[Any, Any] | None = None) -> Analysis:
    """Analyse a trial. A `cache`, which must be one user's own, keeps draws for when only p0 or the level changes."""
    settings = for_trial(settings, trial.baskets)
    method = usable_method(trial, settings)
    procedure, judged = procedure_for(trial, settings), JudgedTrial(trial, settings)
    batch = judged.batch
    cutoffs, least = settings.cutoffs(trial.baskets), settings.min_estimates(trial.baskets)
    warnings = [*judged.warnings(), *data_warnings(trial, settings)]
    warnings += prior_warnings(method, settings.prior, procedure.p0)

    sampler = partial(sample, seed=settings.seed, cache={} if cache is None else cache)
    fit = procedure.fit(batch, settings.level, sampler if settings.engine == "nuts" else None)
    grouping, posterior, summary = fit.grouping, fit.posterior, fit.summary
    groups = None if grouping is None else _groups(method, batch, grouping, settings)
    diagnostics, near = None, np.zeros(cutoffs.size, dtype=bool)
    if isinstance(posterior, Draws):
        diagnostics, near, notes = cross_checked(
            procedure, batch, posterior, summary, trial.baskets, cutoffs, least
        )
        warnings += notes
    if groups and groups.by_hand:
        warnings.append("The clusters were set by hand, not chosen by the method's rule.")

    bayesian, weights = procedure.model.bayesian, posterior.borrowing_weights()
    extra = extra_patients(procedure, batch, grouping, settings.level) if method.borrows else None
    prob, active = settled(summary.prob[0], cutoffs), judged.active(summary)[0]
    adjusted, own = judged.adjusted(), efficacy(trial, settings)
    baskets = [
        BasketResult(
            **dict(data),
            **dict(own[j]),
            cluster=groups.clusters[j] if groups else None,
            p0=procedure.p0[j],
            cutoff=cutoffs[j],
            mean=summary.mean[0, j],
            lower=summary.lower[0, j],
            upper=summary.upper[0, j],
            prob_above_p0=prob[j] if bayesian else None,
            **{"p_value": None if bayesian else 1 - prob[j]} | judged.final_test(j),
            min_estimate=least[j] or None,
            active=bool(active[j]),
            stopped=judged.stopped[j],
            looks=judged.looks(data.name),
            adjusted=adjusted[j],
            near_cutoff=bool(near[j]),
            extra_patients=None if extra is None else extra[j],
        )
        for j, data in enumerate(overview.basket_data(trial, judged.data))
    ]
    return Analysis(
        settings=with_model(settings, procedure, trial.baskets),
        source=overview.recorded_source(trial, settings),
        engine="nuts" if diagnostics else "exact" if isinstance(posterior, Integrated) else "closed form",
        silhouette=groups.silhouette if groups and not groups.by_hand else None,
        warnings=without_departing_advice(warnings, settings),
        baskets=tuple(baskets),
        groups=groups,
        weights_name=procedure.model.weights_name,
        weights=weights[0].tolist() if weights is not None and procedure.model.weights_name else None,
        diagnostics=diagnostics,
        overall=overall(batch.y[0], batch.n[0], procedure.p0, procedure.model, settings.level, settings.seed),
    )


def obstacle(trial: Trial, settings: Settings, method: Method) -> str | None:
    """Why a method cannot analyse this trial, or None."""
    return method.obstacle(len(trial.baskets), trial.has_trajectories, settings)


def usable_method(trial: Trial, settings: Settings) -> Method:
    method = find_method(settings.method)
    if reason := obstacle(trial, settings, method):
        raise InputError(reason)
    return method


def procedure_for(trial: Trial, settings: Settings) -> Procedure:
    return procedure_of(usable_method(trial, settings), trial.baskets, settings)


def procedure_of(method: Method, baskets: Sequence[str], settings: Settings) -> Procedure:
    model = method.configured(for_trial(settings, baskets).parameters)
    return Procedure(_rule(baskets, settings, method), model, settings.null_rates(baskets), settings.prior)


def with_model(settings: Settings, procedure: Procedure, baskets: Sequence[str]) -> Settings:
    """As a result records them: with every parameter of the method filled in."""
    return settings.replace(parameters=procedure.model.model_dump(mode="json"), parameter_baskets=baskets)


def group_baskets(trial: Trial, settings: Settings) -> Groups | None:
    """The partition alone, which needs no p0. None for a method that does not group."""
    settings = for_trial(settings, trial.baskets)
    method, batch = usable_method(trial, settings), JudgedTrial(trial, settings).batch
    rule = _rule(trial.baskets, settings, method)
    return None if rule is None else _groups(method, batch, rule.group(batch), settings)


def _rule(baskets: Sequence[str], settings: Settings, method: Method) -> GroupingRule | None:
    if settings.groups is None:
        return method.rule
    if method.rule is None:
        raise InputError(
            f"{method.subject} uses no clusters. Remove the clusters that were set by hand, or choose a "
            "method that uses them."
        )
    check_names(list(settings.groups), baskets, "The list of clusters")
    for name in baskets:
        if name not in settings.groups:
            raise InputError(f'The clusters leave out the basket "{name}". Give every basket a cluster.')
    return Fixed(tuple(settings.groups[name] for name in baskets))


def _groups(method: Method, batch: Batch, grouping: Grouping, settings: Settings) -> Groups:
    assert method.rule is not None
    return Groups(
        **dict(method.rule.explain(batch)),
        clusters=numbered(grouping.labels[0]),
        by_hand=settings.groups is not None,
        averaged=grouping.chances is not None,
    )
