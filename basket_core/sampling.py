"""Fit one trial with NUTS, cross-check it against the exact engine, and say how far to trust it."""

import sys
from collections.abc import MutableMapping, Sequence
from typing import Any

import numpy as np

from basket_core.arrays import Bools
from basket_core.batch import Batch
from basket_core.errors import InputError
from basket_core.phrases import counted, listed
from basket_core.posterior.draws import CHAINS, LARGEST_RHAT, SMALLEST_ESS, Draws
from basket_core.posterior.exact import HierarchicalPosterior
from basket_core.posterior.model import Summary
from basket_core.procedure import Procedure
from basket_core.result import Diagnostics
from basket_core.settings import Settings
from basket_core.trial import Trial

NEAR_IN_STANDARD_ERRORS = 2.5
LARGEST_DISAGREEMENT = 0.03


def sampled(
    procedure: Procedure,
    batch: Batch,
    posterior: HierarchicalPosterior,
    names: Sequence[str],
    settings: Settings,
    cache: MutableMapping[Any, Any] | None,
) -> tuple[Summary, Diagnostics, Bools, list[str]]:
    """The summaries, the diagnostics, which decisions lie within Monte Carlo error, and the warnings."""
    draws, cutoffs = _draws(posterior, settings.seed, {} if cache is None else cache), settings.cutoffs(names)
    summary = draws.summarise(procedure.p0, settings.level)
    procedure.add_lone_baskets(batch, summary, settings.level)
    try:
        exact = posterior.summarise(procedure.p0, None)
        procedure.add_lone_baskets(batch, exact, None)
    except InputError:
        exact = None
    sharing, prob = batch.sharing[0], summary.prob[0]
    near = sharing & (
        np.abs(prob - cutoffs) <= NEAR_IN_STANDARD_ERRORS * draws.standard_errors(procedure.p0, cutoffs)
    )
    if exact is not None:
        near |= (exact.prob[0] > cutoffs) != (prob > cutoffs)

    warnings = []
    if draws.troubled:
        warnings.append(
            f"The sampler had trouble even with stricter settings: R-hat {draws.rhat:.3f} (at most {LARGEST_RHAT} "
            f"is good), effective sample size {draws.ess:,.0f} (at least {SMALLEST_ESS}) and "
            f"{counted(draws.divergences, 'divergence')}. Use the exact engine (--engine exact)."
        )
    if exact is not None:
        gap = max(np.abs(exact.prob - summary.prob).max(), np.abs(exact.mean - summary.mean).max())
        if gap > LARGEST_DISAGREEMENT:
            warnings.append(f"The sampler and the exact engine differ by up to {gap:.3f}. Check the prior.")
    if near.any():
        values = listed(
            f"{names[j]} ({prob[j]:.3f}" + (")" if exact is None else f"; exactly {exact.prob[0, j]:.4f})")
            for j in np.flatnonzero(near).tolist()
        )
        warnings.append(
            f"The probability for {values} lies within Monte Carlo error of the cut-off, so another seed could "
            "change the decision. The exact engine (--engine exact) has no such error."
        )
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
    return summary, diagnostics, near, warnings


def must_compile(trial: Trial, settings: Settings) -> bool:
    """Whether sampling this trial would first have to wait for the compiler."""
    nuts = sys.modules.get("basket_core.posterior.nuts")
    return settings.engine == "nuts" and not getattr(nuts, "is_compiled", lambda _: False)(len(trial.baskets))


def _draws(posterior: HierarchicalPosterior, seed: int, cache: MutableMapping[Any, Any]) -> Draws:
    from basket_core.posterior import nuts  # JAX takes a second to import

    data = posterior.evidence
    y, n, labels = data.y[0], data.n[0], data.labels[0]
    key = "draws", posterior.model, *(tuple(values.tolist()) for values in (y, n, labels)), seed
    if (draws := cache.get(key)) is None:
        draws = cache[key] = nuts.sample(posterior.model, y, n, labels, seed)
    return draws
