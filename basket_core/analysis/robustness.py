"""How sure is a grouping? Resample the patients, permute them, and vary the settings."""

from collections.abc import Iterator

import numpy as np

from basket_core.analysis.analyze import group_baskets, procedure_for, usable_method
from basket_core.analysis.by_design import JudgedTrial
from basket_core.analysis.result import Analysis, Permutation, Resampling, Robustness, Variation
from basket_core.analysis.settings import Settings
from basket_core.base.arrays import Floats, Ints, blocks
from basket_core.clustering.rule import leaders, numbered, together
from basket_core.clustering.silhouette import manhattan, rate_feature, trajectory_features
from basket_core.errors import InputError
from basket_core.methods import Method
from basket_core.trials.batch import Batch
from basket_core.trials.trial import Trial

RESAMPLES = 1000
PERMUTATIONS = 1999
NOISE_LEVEL = 0.05


def with_robustness(trial: Trial, analysis: Analysis) -> Analysis:
    """Check the stability of an analysis: resample the patients, permute them, and vary the settings.

    The checks use numerical integration, so no change is due to Monte Carlo error in the posterior.

    Args:
        trial: The trial that was analysed.
        analysis: What `analyze` returned for it.

    Returns:
        The same analysis with `robustness` filled in, and a warning if its clusters could be due to chance.
    """
    settings = analysis.settings
    checks = Robustness(
        resampling=resample(trial, settings),
        permutation=permute(trial, settings),
        sensitivity=tuple(sensitivity(trial, settings)),
    )
    warning = checks.permutation.warning if checks.permutation else None
    added = [warning] if warning and warning not in analysis.warnings else []
    return analysis.replace(robustness=checks, warnings=(*analysis.warnings, *added))


def _draw_blocks(batch: Batch, draws: int) -> Iterator[int]:
    cells = batch.n.size if batch.scans is None else batch.scans.states.size
    return (len(range(draws)[block]) for block in blocks(draws, cells, budget=2**22))


def _affordable(method: Method, batch: Batch) -> int:
    """Fewer resamples for large trials, and near the limit of a method that weighs every partition."""
    baskets, scans = batch.n.size, 0 if batch.scans is None else batch.scans.states.size
    near_limit = 0 if method.most_baskets is None else max(0, baskets - max(5, method.most_baskets - 6))
    return int(
        np.clip(
            min(RESAMPLES * 12 / baskets, 4e7 / max(scans, 1), 2 * RESAMPLES / 2**near_limit), 100, RESAMPLES
        )
    )


def resample(trial: Trial, settings: Settings) -> Resampling:
    """Draw each basket's patients again with replacement, and repeat the whole analysis."""
    procedure, judged = procedure_for(trial, settings), JudgedTrial(trial, settings)
    batch, rng = judged.batch, np.random.default_rng([settings.seed, 1])
    observed = procedure.fit(batch, None)
    draws = _affordable(usable_method(trial, settings), batch)
    labels, same_decision = [], []
    for size in _draw_blocks(batch, draws):
        if batch.scans is None:
            n = batch.n.repeat(size, axis=0)
            again = Batch.of_counts(rng.binomial(n, batch.rate), n)
        else:
            basket = batch.scans.basket
            picks = batch.scans.starts[basket] + rng.integers(batch.n[0, basket], size=(size, basket.size))
            again = Batch.of_patients(batch.scans.drawn(picks))
        fit = procedure.fit(judged.set_apart(again), None)
        same_decision.append(judged.active(fit.summary, again.y) == judged.active(observed.summary))
        if fit.grouping is not None:
            labels.append(fit.grouping.labels)
    result = Resampling(draws=draws, same_decision=np.concatenate(same_decision).mean(axis=0).tolist())
    if observed.grouping is None:
        return result
    pairs = together(np.concatenate(labels))
    same = (pairs == together(observed.grouping.labels)).all(axis=(1, 2))
    return result.replace(
        together=pairs.mean(axis=0).tolist(),
        same_partition=same.mean(),
        adjusted_rand=_mean_adjusted_rand(observed.grouping.labels[0], np.concatenate(labels)),
    )


def _mean_adjusted_rand(chosen: Ints, resampled: Ints) -> float:
    from sklearn.metrics import adjusted_rand_score  # slow to import

    partitions, counts = np.unique(leaders(resampled), axis=0, return_counts=True)
    return np.average([adjusted_rand_score(chosen, labels) for labels in partitions], weights=counts)


def _spread(features: Floats, n: Ints) -> Floats:
    """The mean Manhattan distance between baskets, each pair weighted by the product of its sizes."""
    weights = np.outer(n, n) - np.diag(n**2)
    return (manhattan(features) * weights).sum(axis=(1, 2)) / weights.sum()


def permute(trial: Trial, settings: Settings) -> Permutation | None:
    """Deal the patients out among the baskets at random. None unless two baskets can be compared."""
    method, batch = usable_method(trial, settings), JudgedTrial(trial, settings).batch
    sharing, rng = batch.sharing[0], np.random.default_rng([settings.seed, 2])
    if sharing.sum() < 2:
        return None
    features, n = (trajectory_features if method.needs_scans else rate_feature), batch.n[0] * sharing
    spreads = []
    draws = PERMUTATIONS if batch.scans is None or batch.scans.states.size < 50_000 else 199
    for size in _draw_blocks(batch, draws):
        if batch.scans is None:
            dealt = Batch.of_counts(
                rng.multivariate_hypergeometric(n, batch.y[0, sharing].sum(), size), n[None].repeat(size, 0)
            )
        else:
            picks = np.tile(np.arange(batch.scans.basket.size), (size, 1))
            moved = sharing[batch.scans.basket]
            picks[:, moved] = rng.permuted(picks[:, moved], axis=1)
            dealt = Batch.of_patients(batch.scans.drawn(picks))
        values = features(dealt)
        spreads += [_spread(values[block], n) for block in blocks(size, n.size**2)]
    null, observed = np.concatenate(spreads), _spread(features(batch), n)[0]
    p_value = (1 + (null >= observed - 1e-9).sum()) / (1 + draws)
    groups = group_baskets(trial, settings)
    warning = None
    if groups is not None and len(set(np.array(groups.clusters)[sharing])) > 1 and p_value > NOISE_LEVEL:
        warning = (
            "The split into clusters could be due to chance: if all baskets were alike, they would lie "
            f"this far apart {p_value:.0%} of the time. Check that the decisions also hold with one cluster."
        )
    counts, edges = np.histogram(null, bins=30)
    return Permutation(
        draws=draws,
        observed=observed,
        p_value=p_value,
        counts=counts.tolist(),
        edges=edges.tolist(),
        warning=warning,
    )


def _alternatives(trial: Trial, settings: Settings) -> Iterator[tuple[str, Settings]]:
    """The settings that differ from the chosen ones in one way that can matter to this method and trial."""
    method = usable_method(trial, settings)
    model = method.configured(settings.parameters)
    if model.follows_prior_setting:
        other = "centred" if settings.prior == "paper" else "paper"
        yield f"Prior: {other}", settings.replace(prior=other)
    for label, parameters in model.other_priors().items():
        yield f"Prior: {label}", settings.replace(parameters={**settings.parameters, **parameters})
    if trial.has_trajectories:
        if method.needs_scans:
            rule = "stay" if settings.empty_rows == "uniform" else "uniform"
            yield f"Empty rows: {rule}", settings.replace(empty_rows=rule)
            rule = "state" if settings.ne == "skip" else "skip"
            yield f"NE scans: {rule}", settings.replace(ne=rule)
        rule = "drop" if settings.after_pd == "keep" else "keep"
        yield f"Scans after PD: {rule}", settings.replace(after_pd=rule)
    groups = group_baskets(trial, settings)
    if groups is not None:
        others = [
            candidate.clusters for candidate in groups.candidates if candidate.clusters != groups.clusters
        ]
        if method.chooses_groups and not others:  # two baskets, which the silhouette never splits
            others = [
                clusters
                for clusters in [numbered(np.arange(len(trial.baskets)))]
                if clusters != groups.clusters
            ]
        if others:
            yield (
                "Nearest other partition",
                settings.replace(groups=dict(zip(trial.baskets, others[0], strict=True))),
            )


def sensitivity(trial: Trial, settings: Settings) -> Iterator[Variation]:
    """Each basket's decision as analysed, and then under each alternative that the method can compute."""
    chosen = None
    for label, other in [("As analysed", settings), *_alternatives(trial, settings)]:
        try:
            judged = JudgedTrial(trial, other)
            fit = procedure_for(trial, other).fit(judged.batch, None)
        except InputError:
            if other is settings:
                raise
            continue
        active = judged.active(fit.summary)[0]
        chosen = active if chosen is None else chosen
        yield Variation(
            label=label,
            clusters=None if fit.grouping is None else numbered(fit.grouping.labels[0]),
            evidence=[
                prob if (p_value := judged.p_value(j)) is None else 1 - p_value
                for j, prob in enumerate(fit.summary.prob[0].tolist())
            ],
            active=active.tolist(),
            changed=(active != chosen).tolist(),
        )
