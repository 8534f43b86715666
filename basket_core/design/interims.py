"""Run simulated trials through their futility looks to the final analysis."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from basket_core.arrays import Bools, Floats, Ints
from basket_core.batch import Batch
from basket_core.design.plan import Plan
from basket_core.design.study import Interim
from basket_core.procedure import Fit, Procedure


@dataclass(frozen=True, eq=False)
class Outcome:
    """How (replicate, basket) trials ended."""

    fit: Fit
    analysed: Batch  # what the final analysis saw
    stopped: Bools
    enrolled: Ints

    @property
    def evidence(self) -> Floats:
        """What is held against the cut-off. A stopped basket passes none."""
        return np.where(self.stopped, 0, self.fit.summary.prob)


class Course:
    """A chunk of trials, which each method may stop at different looks."""

    def __init__(self, plan: Plan, complete: Batch) -> None:
        self.plan, self.complete = plan, complete
        self._partial: dict[bytes, Batch] = {}  # a count rule stops the same baskets under every method

    def run(self, method: str, level: float | None) -> Outcome:
        plan, procedure = self.plan, self.plan.procedure(method)
        lend = plan.study.stopped_baskets_lend
        enrolled, stopped = self.complete.n, np.zeros(self.complete.n.shape, dtype=bool)
        for look in plan.study.interims:
            at = plan.look_sizes(look)
            so_far = self._first(np.minimum(enrolled, at) * (lend | ~stopped))
            stops = futile(plan, method, look, so_far) & (at < plan.sizes) & ~stopped
            enrolled, stopped = np.where(stops, at, enrolled), stopped | stops
        analysed = self._first(enrolled * (lend | ~stopped))
        fit = procedure.fit(analysed, level)
        if level is not None and not lend and stopped.any():
            y = self._first(enrolled).y
            fit.summary.fill(
                stopped, procedure.alone(np.nonzero(stopped)[1], y[stopped], enrolled[stopped], level)
            )
        return Outcome(fit, analysed, stopped, enrolled)

    def _first(self, sizes: Ints) -> Batch:
        """The trials with only the first so many patients of each basket."""
        if (sizes == self.complete.n).all():
            return self.complete
        key = sizes.tobytes()
        if key not in self._partial:
            if len(self._partial) > len(self.plan.study.interims) + 1:
                self._partial.popitem()
            patients = self.complete.patients
            kept = patients.keeping(patients.place < sizes[:, patients.basket])
            self._partial[key] = Batch.of_patients(kept, self.complete.truth)
        return self._partial[key]


def futile(plan: Plan, method: str, look: Interim, so_far: Batch) -> Bools:
    """Which (replicate, basket) meet a look's stopping rule."""
    if look.stop_at_most is not None:
        return so_far.y <= np.array(look.stop_at_most)
    procedure = plan.procedure(method)
    summary = procedure.fit(so_far, None).summary
    if look.min_probability is not None:
        return summary.prob < look.min_probability
    assert look.min_predictive is not None
    if procedure.model.bayesian:
        # The beta distribution with the posterior's mean and variance; for a beta posterior, that one itself.
        mean = np.clip(summary.mean, 1e-9, 1 - 1e-9)
        total = np.maximum(mean * (1 - mean) / np.maximum(summary.variance, 1e-15) - 1, 1e-6)
        a, b = mean * total, (1 - mean) * total
    else:
        a, b = so_far.y.astype(float) + 1, (so_far.n - so_far.y).astype(float) + 1
    cutoffs = plan.study.cutoffs_of(method, plan.scenario)
    needed = [
        (ladder <= cutoff).sum()
        for ladder, cutoff in zip(unborrowed(procedure, plan.sizes), cutoffs, strict=True)
    ]
    to_come = plan.sizes - plan.look_sizes(look)
    chance = [
        beta_binomial_tail(needed[j] - so_far.y[:, j], to_come[j], a[:, j], b[:, j])
        for j in range(to_come.size)
    ]
    return np.column_stack(chance) < look.min_predictive


def unborrowed(procedure: Procedure, sizes: Ints) -> list[Floats]:
    """For each basket, the evidence that 0, 1, ... n responders give without borrowing."""
    basket = np.repeat(np.arange(sizes.size), sizes + 1)
    y = np.concatenate([np.arange(n + 1) for n in sizes])
    return np.split(procedure.alone(basket, y, sizes[basket], None).prob, np.cumsum(sizes + 1)[:-1])


def beta_binomial_tail(at_least: Ints, n: int, a: Floats, b: Floats) -> Floats:
    """P(X ≥ at_least) for X beta-binomial with n trials."""
    x, a, b = np.arange(n + 1), a[:, None], b[:, None]
    log_choose = -np.log(n + 1) - special.betaln(x + 1, n - x + 1)
    masses = np.exp(log_choose + special.betaln(a + x, b + n - x) - special.betaln(a, b))
    return (masses * (x >= at_least[:, None])).sum(axis=1)
