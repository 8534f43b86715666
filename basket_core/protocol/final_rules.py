"""The responders that make a basket active at whatever size it ends, under a method that does not borrow."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from basket_core.base.arrays import Floats, Ints
from basket_core.posterior.decision import above, is_active
from basket_core.procedure import Procedure
from basket_core.protocol.design import Design
from basket_core.protocol.interim import rules_in_responders
from basket_core.protocol.stopping_rule import StoppingRule

UNPLANNED = StoppingRule(n=0)  # of a basket that no design has


@dataclass(frozen=True, eq=False)
class FinalRules:
    """The cut-off decides at the planned size, and in a basket without an alpha. At any other size alpha does.

    The simulator, the forecast and the analysis all ask this. Arrays run over baskets, and 0 stands for none.
    """

    planned: Sequence[StoppingRule]  # with every interim analysis's bounds in responders
    procedure: Procedure
    cutoffs: Floats
    min_estimates: Floats
    alphas: Floats
    # The baskets whose cut-off was set for another p0, and so no longer stands for the planned boundary.
    other_p0: frozenset[int] = frozenset()
    non_binding: bool = False  # whether alpha must hold even if no stop for futility is obeyed
    _known: dict[tuple[int, int], StoppingRule] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, design: Design) -> Self:
        planned = rules_in_responders(design)
        return cls(
            planned,
            design.procedure,
            design.cutoffs,
            design.min_estimates,
            design.alphas,
            non_binding=design.non_binding,
        )

    def by_alpha(self, basket: int, n: Any) -> Any:
        """Whether alpha decides at this size, or at each of these."""
        return bool(self.alphas[basket]) & ((n != self.planned[basket].n) | (basket in self.other_p0))

    def tested(self, basket: int) -> StoppingRule:
        """The rule behind the basket's p-value and type I error: without its futility bounds, unless they bind."""
        return self.planned[basket].non_binding() if self.non_binding else self.planned[basket]

    def needed_by_alpha(self, basket: int, n: int) -> int:
        """The fewest responders of n that the basket's alpha alone would ask for."""
        return self.tested(basket).needed_for(self.alphas[basket], self.procedure.p0[basket], n)

    def at(self, basket: int, n: int) -> StoppingRule:
        """The basket's rule if it ends with n patients, and obeys every stop."""
        if (basket, n) not in self._known:
            self._known[basket, n] = self.planned[basket].at_size(n, self._needed(basket, n))
        return self._known[basket, n]

    def type_i_error(self, basket: int, n: int) -> float:
        """Exact, if the basket ends with n patients. Futility bounds that do not bind are ignored."""
        return self.tested(basket).at_size(n, self._needed(basket, n)).at(self.procedure.p0[basket])[0]

    def _needed(self, basket: int, n: int) -> int:
        by_alpha = self.by_alpha(basket, n)
        needed = self.needed_by_alpha(basket, n) if by_alpha else 0
        if not by_alpha or self.min_estimates[basket]:
            needed = max(needed, self._too_few(basket, n))
        return needed

    def _too_few(self, basket: int, n: int) -> int:
        """How many of 0, 1, ... n responders miss the minimum estimate, or the cut-off where that decides."""
        y = np.arange(n + 1)
        summary = self.procedure.alone(np.full_like(y, basket), y, np.full_like(y, n), None)
        least = self.min_estimates[[basket]]
        if self.by_alpha(basket, n):
            return int((~above(summary.mean, least)).sum())
        return int((~is_active(summary, self.cutoffs[[basket]], least)).sum())

    def decided(self, evidence: Floats, y: Ints, n: Ints) -> Floats:
        """The (replicate, basket) evidence, with 1 or 0 where alpha decides, so that any cut-off gives its verdict.

        A basket with n = 0 is left as it is.
        """
        evidence = evidence.copy()
        for j in np.flatnonzero(self.alphas).tolist():
            rows = np.flatnonzero((n[:, j] > 0) & self.by_alpha(j, n[:, j]))
            sizes, size = np.unique(n[rows, j], return_inverse=True)
            needed = np.array([self.at(j, one).needed for one in sizes.tolist()], dtype=np.int64)
            evidence[rows, j] = y[rows, j] >= needed[size]
        return evidence
