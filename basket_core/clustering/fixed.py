"""Partitions that do not depend on the responses."""

from dataclasses import dataclass

import numpy as np

from basket_core.clustering.rule import Explanation, Grouping, set_apart
from basket_core.trials.batch import Batch
from basket_core.trials.chains import ChainRules


@dataclass(frozen=True)
class Fixed:
    """The given clusters, or by default all baskets together."""

    labels: tuple[int, ...] = (0,)

    def group(self, batch: Batch) -> Grouping:
        return Grouping(set_apart(np.broadcast_to(self.labels, batch.n.shape), batch.sharing))

    def explain(self, batch: Batch) -> Explanation:
        return Explanation()

    def steps(self, rules: ChainRules) -> list[str]:
        return [
            "The baskets form one cluster."
            if len(set(self.labels)) == 1
            else "The clusters are fixed in advance."
        ]
