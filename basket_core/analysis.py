"""A trial and its settings become a result."""

from collections.abc import Mapping, MutableMapping
from typing import Any

import numpy as np

from basket_core import overview
from basket_core.batch import Batch
from basket_core.borrowing import extra_patients
from basket_core.cautions import data_warnings, prior_warnings
from basket_core.clustering.fixed import Fixed
from basket_core.clustering.rule import Grouping, Rule, numbered
from basket_core.errors import InputError
from basket_core.methods import METHODS, Method, find_method, shared_parameters
from basket_core.posterior.exact import HierarchicalPosterior
from basket_core.procedure import Procedure
from basket_core.responses import as_batch
from basket_core.result import Analysis, BasketResult, Groups
from basket_core.sampling import sampled
from basket_core.settings import Settings, check_names
from basket_core.trial import Scans, Trial


def analyze(trial: Trial, p0: float | Mapping[str, float] | None = None, **settings: Any) -> Analysis:
    """Analyse a trial.

    `p0` and `cutoff` are one number, or a mapping from basket names to numbers. The other keywords are the
    fields of `Settings`, such as `method`, `parameters`, `engine`, `prior` and `after_pd`.
    """
    if not isinstance(trial, Trial):
        raise InputError("analyze needs a trial. Read the file or DataFrame with read_trial first.")
    settings["p0"] = p0
    for key in ("p0", "cutoff"):
        if isinstance(settings.get(key), Mapping):
            settings[f"{key}_by_basket"] = settings.pop(key)
    return run_analysis(trial, Settings.checked(settings))


def run_analysis(trial: Trial, settings: Settings, cache: MutableMapping[Any, Any] | None = None) -> Analysis:
    """Analyse a trial. A `cache`, which must be one user's own, keeps draws for when only p0 or the level changes."""
    method = usable_method(trial, settings)
    procedure, batch = procedure_for(trial, settings), as_batch(trial, settings)
    cutoffs = settings.cutoffs(trial.baskets)
    warnings = data_warnings(trial, settings) + prior_warnings(method, settings.prior, procedure.p0)

    grouping = procedure.group(batch)
    posterior = procedure.posterior(batch, grouping)
    groups = None if grouping is None else _groups(method, batch, grouping, settings)
    hierarchical = isinstance(posterior, HierarchicalPosterior)
    diagnostics, near = None, np.zeros(cutoffs.size, dtype=bool)
    # An average over all partitions would need a sampler run for every cluster, so it is always integrated.
    if (
        isinstance(posterior, HierarchicalPosterior)
        and settings.engine == "nuts"
        and not (groups and groups.averaged)
    ):
        summary, diagnostics, near, notes = sampled(
            procedure, batch, posterior, trial.baskets, settings, cache
        )
        warnings += notes
    else:
        summary = posterior.summarise(procedure.p0, settings.level)
        procedure.add_lone_baskets(batch, summary, settings.level)
    if groups and groups.by_hand:
        warnings.append("The groups were set by hand, not chosen by the method's rule.")

    bayesian, weights = procedure.model.bayesian, posterior.borrowing_weights()
    extra = extra_patients(procedure, batch, grouping, settings.level) if method.borrows else None
    baskets = [
        BasketResult(
            **dict(data),
            cluster=groups.clusters[j] if groups else None,
            p0=procedure.p0[j],
            cutoff=cutoffs[j],
            mean=summary.mean[0, j],
            lower=summary.lower[0, j],
            upper=summary.upper[0, j],
            prob_above_p0=summary.prob[0, j] if bayesian else None,
            p_value=None if bayesian else 1 - summary.prob[0, j],
            active=bool(summary.prob[0, j] > cutoffs[j]),
            near_cutoff=bool(near[j]),
            extra_patients=None if extra is None else extra[j],
        )
        for j, data in enumerate(overview.basket_data(trial, batch))
    ]
    return Analysis(
        settings=settings.replace(parameters=procedure.model.model_dump(mode="json")),
        source=trial.source.replace(account=overview.account(trial, settings)),
        engine="nuts" if diagnostics else "exact" if hierarchical else "closed form",
        silhouette=groups.silhouette if groups and not groups.by_hand else None,
        warnings=tuple(warnings),
        baskets=tuple(baskets),
        groups=groups,
        weights_name=procedure.model.weights_name,
        weights=weights[0].tolist() if weights is not None and procedure.model.weights_name else None,
        diagnostics=diagnostics,
    )


def obstacle(trial: Trial, settings: Settings, method: Method) -> str | None:
    """Why a method cannot analyse this trial, or None."""
    return method.obstacle(len(trial.baskets), isinstance(trial.data, Scans), settings)


def usable_method(trial: Trial, settings: Settings) -> Method:
    method = find_method(settings.method)
    if reason := obstacle(trial, settings, method):
        raise InputError(reason)
    return method


def procedure_for(trial: Trial, settings: Settings) -> Procedure:
    method = usable_method(trial, settings)
    model = method.configured(settings.parameters)
    return Procedure(
        _rule(trial, settings, method), model, settings.null_rates(trial.baskets), settings.prior
    )


def group_baskets(trial: Trial, settings: Settings) -> Groups | None:
    """The partition alone, which needs no p0. None for a method that does not group."""
    method, batch = usable_method(trial, settings), as_batch(trial, settings)
    rule = _rule(trial, settings, method)
    return None if rule is None else _groups(method, batch, rule.group(batch), settings)


def with_method(settings: Settings, name: str) -> Settings:
    """The same settings for another method, keeping the parameters that mean the same in both."""
    if name == settings.method:
        return settings
    parameters = shared_parameters(settings.parameters, METHODS[settings.method], find_method(name))
    return settings.replace(method=name, parameters=parameters, groups=None)


def _rule(trial: Trial, settings: Settings, method: Method) -> Rule | None:
    if settings.groups is None:
        return method.rule
    if method.rule is None:
        raise InputError(
            f"The method {method.name} uses no groups. Remove the groups, or choose one that does."
        )
    check_names(list(settings.groups), trial.baskets, "The grouping")
    for name in trial.baskets:
        if name not in settings.groups:
            raise InputError(f'The grouping leaves out the basket "{name}". Give every basket a group.')
    return Fixed(tuple(settings.groups[name] for name in trial.baskets))


def _groups(method: Method, batch: Batch, grouping: Grouping, settings: Settings) -> Groups:
    assert method.rule is not None
    return Groups(
        **dict(method.rule.explain(batch)),
        clusters=numbered(grouping.labels[0]),
        by_hand=settings.groups is not None,
        averaged=grouping.chances is not None,
    )
