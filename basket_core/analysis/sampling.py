"""Fit one trial with NUTS, cross-check it against the exact engine, and say how far to trust it."""

import sys
from collections.abc import MutableMapping, Sequence
from typing import Any

import numpy as np

from basket_core.analysis.result import Diagnostics
from basket_core.analysis.settings import Settings
from basket_core.base.arrays import Bools, Floats
from basket_core.base.wording import counted, listed
from basket_core.errors import Cure, InputError, Message
from basket_core.posterior.decision import above, is_active
from basket_core.posterior.draws import CHAINS, LARGEST_RHAT, SMALLEST_ESS, Draws
from basket_core.posterior.exact import HierarchicalPosterior
from basket_core.posterior.model import Posterior, Summary
from basket_core.procedure import Procedure
from basket_core.trials.batch import Batch
from basket_core.trials.trial import Trial

NEAR_IN_STANDARD_ERRORS = 2.5
LARGEST_DISAGREEMENT = 0.03


def sample(posterior: Posterior, seed: int, cache: MutableMapping[Any, Any]) -> Posterior:
    """Draws from a hierarchical posterior. Any other is left as it is.

    So is an average over all partitions, which would need a run of the sampler for every cluster.
    """
    if not isinstance(posterior, HierarchicalPosterior) or posterior.data.chances is not None:
        return posterior
    from basket_core.posterior import nuts  # JAX takes a second to import

    data = posterior.data
    y, n, labels = data.y[0], data.n[0], data.labels[0]
    key = "draws", posterior.model, *(tuple(values.tolist()) for values in (y, n, labels)), seed
    if (draws := cache.get(key)) is None:
        draws = cache[key] = nuts.sample(posterior.model, y, n, labels, seed)
    return draws


def cross_checked(
    procedure: Procedure,
    batch: Batch,
    draws: Draws,
    summary: Summary,
    names: Sequence[str],
    cutoffs: Floats,
    least: Floats,
) -> tuple[Diagnostics, Bools, list[str]]:
    """The diagnostics, which decisions lie within Monte Carlo error, and the warnings."""
    try:
        exact = procedure.fit(batch, None).summary
    except InputError:
        exact = None
    sharing, prob = batch.sharing[0], summary.prob[0]
    near = sharing & (
        np.abs(prob - cutoffs) <= NEAR_IN_STANDARD_ERRORS * draws.standard_errors(procedure.p0, cutoffs)
    )
    if exact is not None:
        near |= above(exact.prob[0], cutoffs) != above(prob, cutoffs)

    warnings: list[str] = []
    if draws.troubled:
        warnings.append(
            Message(
                f"The sampler had trouble even with stricter settings: R-hat {draws.rhat:.3f} (at most "
                f"{LARGEST_RHAT} is good), effective sample size {draws.ess:,.0f} (at least {SMALLEST_ESS}) "
                f"and {counted(draws.divergences, 'divergence')}. Use numerical integration (",
                Cure("engine", "exact"),
                ").",
            )
        )
    if exact is not None:
        gap = max(np.abs(exact.prob - summary.prob).max(), np.abs(exact.mean - summary.mean).max())
        if gap > LARGEST_DISAGREEMENT:
            warnings.append(
                f"The sampler and numerical integration differ by up to {gap:.3f}. Check the prior."
            )
    if near.any():
        values = listed(
            f"{names[j]} ({prob[j]:.3f}"
            + (")" if exact is None else f"; by numerical integration {exact.prob[0, j]:.4f})")
            for j in np.flatnonzero(near).tolist()
        )
        warnings.append(
            Message(
                f"The probability for {values} lies within Monte Carlo error of the cut-off, so another "
                "seed could change the decision. Numerical integration (",
                Cure("engine", "exact"),
                ") has no such error.",
            )
        )
    if exact is not None:
        flipped = (is_active(exact, cutoffs, least) != is_active(summary, cutoffs, least))[0] & ~near
        warnings += [
            Message(
                f"The estimate for {names[j]} lies within Monte Carlo error of its minimum, and numerical integration (",
                Cure("engine", "exact"),
                ") decides otherwise.",
            )
            for j in np.flatnonzero(flipped).tolist()
        ]
    diagnostics = Diagnostics(
        chains=CHAINS,
        draws=draws.rates[..., 0].size,
        rhat=draws.rhat,
        ess=draws.ess,
        divergences=draws.divergences,
        rerun=draws.rerun,
        prob_se=(draws.standard_errors(procedure.p0, prob) * sharing).tolist(),
        exact_mean=None if exact is None else exact.mean[0].tolist(),
        exact_prob_above_p0=None if exact is None else exact.prob[0].tolist(),
    )
    return diagnostics, near, warnings


def must_compile(trial: Trial, settings: Settings) -> bool:
    """Whether sampling this trial would first have to wait for the compiler."""
    nuts = sys.modules.get("basket_core.posterior.nuts")
    return settings.engine == "nuts" and not getattr(nuts, "is_compiled", lambda _: False)(len(trial.baskets))
