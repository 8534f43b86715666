"""Each basket's true rate at a data cut: the method's posterior, averaged over the outcomes of the pending patients.

To count them as non-responders would bias the rate downward, and to leave them out biases it upward where stable
disease lasts long. So they are imputed from the forecast's draws. Patients who are not yet enrolled play no part.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special
from scipy.optimize.elementwise import find_root

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.base.records import Probability, Record
from basket_core.clustering.rule import Grouping
from basket_core.monitoring.patient_states import PatientStates
from basket_core.monitoring.predictive_draws import predictive_draws
from basket_core.posterior.model import Posterior, Summary, tails
from basket_core.posterior.models.independent import Independent
from basket_core.procedure import Procedure
from basket_core.trials.batch import Batch, Patients

IMPUTATIONS = 1000  # at most
MOST_IMPUTED = 2_000_000  # patients in all imputations, which bounds the memory
SUMMARIES = 4  # what the search for the limits costs, in fits of each imputed trial
TOLERANCE = 1e-4  # of a limit, on the logit scale
SMALLEST = 1e-12
# The model where the method has no posterior. A uniform prior would pull a small basket far above a low p0.
IN_PLACE_OF_A_TEST = Independent(prior=(0.5, 0.5))


class TrueRate(Record):
    """The posterior of a basket's true rate, with its equal-tailed credible interval."""

    mean: float
    lower: float
    upper: float
    prob_above_p0: Probability
    # The interval if no pending patient meets the endpoint, and if all do. These owe nothing to the forecast.
    if_none_responds: tuple[float, float]
    if_all_respond: tuple[float, float]


@dataclass(frozen=True, eq=False)
class AveragedPosterior:
    """The equal mixture of the posteriors of several versions of one trial."""

    procedure: Procedure
    patients: Patients  # a replicate for each version
    apart: Bools  # (basket,): those that are analysed alone, and contribute nothing to the others
    level: float

    @cached_property
    def _parts(self) -> list[tuple[Posterior, Bools]]:
        """Posteriors, each with the (version, basket) entries that it gives."""
        procedure, patients, baskets = self.procedure, self.patients, np.arange(self.apart.size)
        whole = Batch.of_patients(patients)
        shared = Batch.of_patients(patients.keeping(~self.apart[patients.basket]))
        parts = []
        if shared.sharing.any():
            parts.append((procedure.posterior(shared, procedure.group(shared)), shared.sharing))
        lone, singletons = (whole.n > 0) & ~shared.sharing, Grouping(np.broadcast_to(baskets, whole.n.shape))
        for only in baskets == np.flatnonzero(lone.any(axis=0))[:, None]:
            alone = Batch.of_counts(whole.y * only, whole.n * only)
            parts.append((procedure.posterior(alone, singletons), lone & only))
        return parts

    def _summary(self, rates: Floats, level: float | None) -> Summary:
        """By (version, basket), with the probabilities of exceeding these rates. NaN for a basket without patients."""
        summary = Summary.empty((len(self.patients.enrolled), self.apart.size))
        for posterior, entries in self._parts:
            summary.fill(entries, posterior.summarise(rates, level), entries)
        return summary

    @cached_property
    def each(self) -> Summary:
        return self._summary(self.procedure.p0, self.level)

    def limits(self) -> tuple[Floats, Floats]:
        lower, upper = map(self._quantiles, tails(self.level), (self.each.lower, self.each.upper))
        return lower, upper

    def _quantiles(self, share: float, own: Floats) -> Floats:
        """By basket. The mixture's quantile lies between the least and the greatest of the versions' own."""
        found = own.mean(axis=0)
        low, high = (special.logit(ends.clip(SMALLEST, 1 - SMALLEST)) for ends in (own.min(0), own.max(0)))
        unsettled = np.flatnonzero(high - low > TOLERANCE)
        if not unsettled.size:
            return found

        def excess(logits: Floats, baskets: Ints) -> Floats:
            """In normal deviates, in which it is nearly a straight line."""
            rates = self.procedure.p0.copy()
            rates[baskets] = special.expit(logits)
            below = 1 - self._summary(rates, None).prob[:, baskets].mean(axis=0)
            return special.ndtri(below.clip(SMALLEST, 1 - SMALLEST)) - special.ndtri(share)

        tolerances = {"xatol": TOLERANCE, "fatol": TOLERANCE}
        root = find_root(excess, (low[unsettled], high[unsettled]), args=(unsettled,), tolerances=tolerances)
        # Where nearly all versions agree, rounding can put the root just beyond an end.
        nearer_end = np.where(abs(root.f_bracket[0]) < abs(root.f_bracket[1]), *root.bracket)
        found[unsettled] = special.expit(np.where(root.success, root.x, nearer_end))
        return found


def imputations(states: PatientStates, draws: int) -> int:
    """How many the interval rests on, in a forecast of so many draws."""
    if not states.cut.pending.any():
        return 0
    return min(draws, IMPUTATIONS, max(MOST_IMPUTED // int(states.cut.n.sum()), 1))


def true_rates(
    states: PatientStates, procedure: Procedure, apart: Bools, level: float, seed: int, draws: int
) -> list[TrueRate | None]:
    """For each basket that has patients. With nobody pending, a Bayesian method gives the figures of its analysis."""
    if not procedure.model.bayesian:
        procedure = replace(procedure, model=IN_PLACE_OF_A_TEST)
    cut = states.cut

    def averaged(patients: Patients) -> AveragedPosterior:
        return AveragedPosterior(procedure, patients, apart, level)

    if_none = if_all = posterior = averaged(cut.patients)
    if count := imputations(states, draws):
        if_all = averaged(replace(cut.patients, responded=cut.patients.responded | cut.pending))
        posterior = averaged(predictive_draws(states, cut.n, seed, None, count).patients)
    lower, upper = posterior.limits()
    return [
        TrueRate(
            mean=posterior.each.mean[:, j].mean(),
            lower=lower[j],
            upper=upper[j],
            prob_above_p0=posterior.each.prob[:, j].mean().clip(0, 1),
            if_none_responds=(if_none.each.lower[0, j], if_none.each.upper[0, j]),
            if_all_respond=(if_all.each.lower[0, j], if_all.each.upper[0, j]),
        )
        if n
        else None
        for j, n in enumerate(cut.n)
    ]
