"""The result of analysing one trial. It holds no patient's data."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from basket_core.analysis.adjusted import Adjusted
from basket_core.analysis.efficacy import Efficacy
from basket_core.analysis.overall import Overall
from basket_core.analysis.settings import Settings
from basket_core.base.document import Result, check_same_length
from basket_core.base.records import Record
from basket_core.clustering.linkage import TIE
from basket_core.clustering.rule import Explanation
from basket_core.errors import InputError
from basket_core.methods import find_method
from basket_core.protocol.look import Stop
from basket_core.protocol.replay import LookResult
from basket_core.trials.source import Source

Matrix = tuple[tuple[float, ...], ...]


class BasketData(Record):
    """What was seen in a basket. A table of counts leaves all that needs scans as None."""

    name: str
    n: int
    responders: int
    scans: int | None = None
    evaluable: int | None = None  # patients with an assessment other than NE
    first_counts: tuple[int, ...] | None = None
    transition_counts: tuple[tuple[int, ...], ...] | None = None
    transition_matrix: Matrix | None = None  # with the empty rows filled in
    final_state: tuple[float, ...] | None = None
    observed_last_state: tuple[float, ...] | None = None

    @property
    def observed(self) -> float:
        return self.responders / self.n


class BasketResult(Efficacy, BasketData):
    cluster: int | None
    p0: float
    cutoff: float
    min_estimate: float | None = None
    mean: float
    lower: float
    upper: float
    prob_above_p0: float | None
    p_value: float | None  # under a design that does not borrow, it allows for the interim analyses
    # Where the test is a count of responders: its one-sided level, if it has one; and unless the basket stopped, the
    # responders that it needs at this size, with the exact type I error of that rule.
    alpha: float | None = None
    needed: int | None = None
    type_i_error: float | None = None
    active: bool
    stopped: Stop | None = None  # then that verdict decides, and not the cut-off
    looks: tuple[LookResult, ...] = ()  # the design's interim analyses
    adjusted: Adjusted | None = None  # allowing for those
    near_cutoff: bool  # the decision lies within Monte Carlo error of the cut-off
    # How many more patients the basket alone would need for an interval this narrow.
    extra_patients: float | None

    @property
    def by_cutoff(self) -> bool:
        """Whether its cut-off is what a reader should hold its figures against."""
        return self.needed is None and not (self.stopped and self.p_value is not None)

    @property
    def p_value_bound(self) -> float:
        """What its p-value is shown against, so that rounding never puts it on the wrong side."""
        return self.alpha or 1 - self.cutoff

    @property
    def evidence(self) -> float:
        """P(rate > p0), or one minus the p-value."""
        return 1 - self.p_value if self.p_value is not None else self.prob_above_p0 or 0.0


class Groups(Explanation):
    """A partition, and why it was chosen."""

    clusters: tuple[int, ...]
    by_hand: bool = False  # then the explanation is of the partition that the rule would have chosen
    averaged: bool = False  # the posterior averages over partitions, and `clusters` is the heaviest

    def _compared(self) -> list[int]:
        return [j for j, row in enumerate(self.distances or ()) if row[j] is not None]

    @property
    def has_silhouette_widths(self) -> bool:
        """They need distances, two clusters, and a cluster of two."""
        compared = self._compared()
        return 1 < len({self.clusters[j] for j in compared}) < len(compared)

    def silhouette_widths(self) -> list[float | None]:
        """Each basket's silhouette width in this partition; None where it has none."""
        widths: dict[int, float] = {}
        if self.has_silhouette_widths:
            from sklearn.metrics import silhouette_samples  # slow to import

            compared = self._compared()
            distances = np.array(self.distances, dtype=float)[np.ix_(compared, compared)]
            distances[distances <= TIE] = 0
            found = silhouette_samples(distances, np.array(self.clusters)[compared], metric="precomputed")
            widths = dict(zip(compared, found.tolist(), strict=True))
        return [widths.get(j) for j in range(len(self.clusters))]


class Diagnostics(Record):
    """How well NUTS did. Lists run over baskets."""

    chains: int
    draws: int  # over all chains
    rhat: float  # the worst over rates and hyperparameters
    ess: float  # likewise
    divergences: int
    rerun: bool
    prob_se: tuple[float, ...]
    # The exact engine's answer, as a cross-check; None where it cannot resolve the problem.
    exact_mean: tuple[float, ...] | None
    exact_prob_above_p0: tuple[float, ...] | None


class Resampling(Record):
    """Shares of the resampled trials that agree with the analysis."""

    draws: int
    same_decision: tuple[float, ...]
    together: Matrix | None = None
    same_partition: float | None = None
    adjusted_rand: float | None = None  # the mean index between a resample's partition and the chosen one


class Permutation(Record):
    """How far apart the baskets are, against a histogram of how far apart they would be if all were alike."""

    draws: int
    observed: float
    p_value: float
    counts: tuple[int, ...]
    edges: tuple[float, ...]
    warning: str | None


class Variation(Record):
    """One row of the sensitivity table. Lists run over baskets."""

    label: str
    clusters: tuple[int, ...] | None
    evidence: tuple[float, ...]
    active: tuple[bool, ...]
    changed: tuple[bool, ...]


class Robustness(Record):
    resampling: Resampling
    permutation: Permutation | None
    sensitivity: tuple[Variation, ...]


class Analysis(Result):
    """The analysis of one trial. `table()` has the main figures, and `baskets` everything about each basket."""

    kind: Literal["analysis"] = "analysis"
    settings: Settings  # with every parameter of the method filled in
    source: Source
    engine: Literal["nuts", "exact", "closed form"]  # the one that was really used
    silhouette: float | None
    baskets: tuple[BasketResult, ...]
    groups: Groups | None
    weights_name: str | None
    weights: Matrix | None  # a row holds what one basket gives to each of the others
    diagnostics: Diagnostics | None
    robustness: Robustness | None = None
    overall: Overall | None = None  # None in what releases up to 1.1.0 saved

    @property
    def together(self) -> Overall | None:
        """The overall figures, where they say more than a single basket's."""
        return self.overall if len(self.baskets) > 1 else None

    @property
    def had_interim_analyses(self) -> bool:
        """Whether the data had a say in some basket's size."""
        return bool(self.settings.continued) or any(basket.stopped or basket.looks for basket in self.baskets)

    @property
    def names(self) -> list[str]:
        return [basket.name for basket in self.baskets]

    def check_whole(self) -> None:
        find_method(self.settings.method).configured(self.settings.parameters)
        if not self.baskets or any(not 0 <= b.responders <= b.n or not b.n for b in self.baskets):
            raise InputError("baskets: their counts are impossible.")
        lists: list[Any] = [
            self.weights,
            self.groups and self.groups.clusters,
            self.diagnostics and self.diagnostics.prob_se,
        ]
        check_same_length(len(self.baskets), *(len(values) for values in lists if values is not None))

    def table(self) -> pd.DataFrame:
        """One row a basket."""
        columns = [
            *("n", "responders", "pending", "observed", "cluster", "mean", "lower", "upper", "p0"),
            *("prob_above_p0", "p_value", "cutoff", "alpha", "needed", "min_estimate", "stopped", "active"),
        ]
        for key in ("pending", "min_estimate", "stopped"):
            if not any(getattr(basket, key) for basket in self.baskets):
                columns.remove(key)
        for key in ("prob_above_p0", "p_value", "alpha", "needed"):
            if all(getattr(basket, key) is None for basket in self.baskets):
                columns.remove(key)
        frame = pd.DataFrame(
            {"basket": basket.name} | {key: getattr(basket, key) for key in columns}
            for basket in self.baskets
        )
        return frame.astype({"needed": "Int64"}) if "needed" in frame else frame
