"""The one table of methods. Pages, commands, the simulator and reports read it and never branch on a name."""

import difflib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from basket_core import labels
from basket_core.clustering.fixed import Fixed
from basket_core.clustering.occupancy import Occupancy
from basket_core.clustering.ordinal import Ordinal
from basket_core.clustering.rule import GroupingRule
from basket_core.clustering.silhouette import Silhouette, oracle_features, rate_feature, trajectory_features
from basket_core.errors import Cure, InputError, Message
from basket_core.posterior.model import Model
from basket_core.posterior.models.berry import Berry
from basket_core.posterior.models.binomial_test import BinomialTest
from basket_core.posterior.models.calibrated_hierarchy import CalibratedHierarchy
from basket_core.posterior.models.calibrated_power_prior import CalibratedPowerPrior
from basket_core.posterior.models.exnex import Exnex
from basket_core.posterior.models.exnex_half_normal import ExnexHalfNormal
from basket_core.posterior.models.fujikawa import Fujikawa
from basket_core.posterior.models.independent import Independent
from basket_core.posterior.models.local_power_prior import LocalPowerPrior
from basket_core.posterior.models.logit_normal import LogitNormal
from basket_core.posterior.models.model_averaging import ModelAveraging
from basket_core.posterior.models.multisource import Multisource
from basket_core.posterior.models.pooled import Pooled
from basket_core.settings import CommonSettings

GROUPING, HIERARCHICAL, WEIGHTED, AVERAGING, BENCHMARK = FAMILIES = (
    "Cluster, then borrow",
    "Hierarchical models",
    "Weighted borrowing",
    "Model averaging",
    "No or full borrowing",
)
# A study that borrows has to be simulated under every number of active baskets, which bounds their number.
MOST_BORROWING = 30


@dataclass(frozen=True)
class Method:
    name: str
    label: str
    family: str
    help: str
    model: type[Model]
    rule: GroupingRule | None = None
    rule_text: str = ""  # how the rule forms clusters, for an analysis plan
    needs_scans: bool = False
    needs_ordered_states: bool = False
    most_baskets: int | None = None
    borrows: bool = True
    shown_by_default: bool = False
    oracle: str | None = None  # the diagnostic that runs this rule on the generating chains
    # For `cost`, from timing one replicate: a patient's weight, and that of the sums over partitions of J baskets.
    weight: float = 1
    partition_weight: Callable[[int], float] = lambda _: 0
    # A patient's weight in the fit alone, with no intervals, where the replicates differ in size.
    interim_weight: float = 1.2

    def cost(self, baskets: int, patients: int) -> float:
        """Of one trial, to within a factor of about three. The unit is one patient under the method trajectory."""
        return self.weight * patients + self.partition_weight(baskets)

    def interim_cost(self, baskets: int, patients: float) -> float:
        """Of one trial's fit at an interim analysis, in the same unit. Most methods compare every pair of baskets."""
        return self.interim_weight * patients + baskets**2 / 2 + self.partition_weight(baskets)

    @property
    def subject(self) -> str:
        """The method as the subject of a sentence."""
        return f"The {self.label} method"

    @property
    def chooses_groups(self) -> bool:
        """Whether the partition depends on the data."""
        return self.rule is not None and not isinstance(self.rule, Fixed)

    def configured(self, parameters: Mapping[str, Any], place: str = "") -> Model:
        """The method's model with these parameters."""
        known = list(self.model.model_fields)
        for key in parameters:
            if key not in known:
                cure = f"Its parameters are: {', '.join(known)}." if known else "It has none."
                raise InputError(
                    f'{place + ": " if place else ""}{self.subject} has no parameter "{key}". {cure}'
                )
        return self.model.checked(parameters, place)

    def obstacle(self, baskets: int, has_scans: bool, rules: CommonSettings) -> str | None:
        """Why this method cannot be used here, or None."""
        if self.needs_scans and not has_scans:
            return Message(
                f"{self.subject} needs each patient's tumour assessments, but the file has only counts or best "
                "responses. Give the assessments, or use a method that needs only counts, such as ",
                Cure("method", "orr-only"),
                ".",
            )
        if self.needs_ordered_states and rules.ne == "state":
            return Message(
                f"{self.subject} needs ordered states, and NE has no place in that order. Skip the NE assessments (",
                Cure("ne", "skip"),
                "), or use the Trajectory method.",
            )
        if self.most_baskets is not None and baskets > self.most_baskets:
            others = [
                method.label
                for method in METHODS.values()
                if method.needs_scans == self.needs_scans
                and method.borrows
                and (method.most_baskets or baskets) >= baskets
            ]
            return (
                f"{self.subject} can take at most {self.most_baskets} baskets, and there are {baskets}. Use "
                f"another method, such as {' or '.join(others[:2])}."
            )
        return None

    def study_obstacle(self, baskets: int, rules: CommonSettings) -> str | None:
        """Why this method cannot be simulated or designed with, or None."""
        if self.borrows and baskets > MOST_BORROWING:
            return Message(
                f"{self.subject} borrows, and a study with such a method takes at most "
                f"{min(self.most_baskets or baskets, MOST_BORROWING)} baskets, not {baskets}. Use a method "
                "that does not borrow (",
                Cure("methods", [EXACT_TEST.name], in_study=True),
                "), or fewer baskets.",
            )
        return self.obstacle(baskets, True, rules)


def _silhouette_text(features: str) -> str:
    return (
        f"Baskets are clustered on {features}, by Manhattan distance and average linkage. The cut with the "
        "largest mean silhouette width is taken, or one cluster if that width is 0.25 or less."
    )


_ALL_TOGETHER = "All baskets form one cluster."

_TABLE = (
    Method(
        "trajectory",
        "Trajectory",
        GROUPING,
        "Clusters baskets by how patients move between CR, PR, SD and PD, then borrows within clusters.",
        LogitNormal,
        Silhouette(trajectory_features),
        _silhouette_text(f"their weighted final-state distribution and observed rate, as in {labels.KOJIMA}"),
        needs_scans=True,
        shown_by_default=True,
        oracle="oracle",
    ),
    Method(
        "orr-only",
        "ORR only",
        GROUPING,
        "Clusters baskets by their observed rate alone, then borrows within clusters.",
        LogitNormal,
        Silhouette(rate_feature),
        _silhouette_text("their observed rate"),
        shown_by_default=True,
    ),
    Method(
        "occupancy",
        "Occupancy",
        GROUPING,
        "Clusters baskets by the time that patients spend in the better states, and splits them only where "
        "the difference exceeds sampling error.",
        LogitNormal,
        Occupancy(),
        "Baskets are clustered by the occupancy rule, which scores every partition on the fitted mean "
        "state score and the rate against their jackknife covariance, with a penalty for each cluster.",
        needs_scans=True,
        needs_ordered_states=True,
        most_baskets=10,
        weight=5,
        interim_weight=4,
        partition_weight=lambda baskets: 2.5 * 3**baskets,
    ),
    Method(
        "ordinal",
        "Ordinal",
        GROUPING,
        "Compares how far the baskets' transitions lean toward better states, and averages over all partitions.",
        LogitNormal,
        Ordinal(),
        "Every partition is weighted by how far its clusters' transitions lean toward better states than the "
        "pooled ones (σ = 0.4, α = 0.5), and each basket's posterior is averaged over the partitions.",
        needs_scans=True,
        needs_ordered_states=True,
        most_baskets=14,
        weight=4,
        partition_weight=lambda baskets: 3**baskets / 4,
    ),
    Method(
        "one-cluster",
        "One cluster",
        HIERARCHICAL,
        "The Trajectory method's hierarchical model, with all baskets in one cluster.",
        LogitNormal,
        Fixed(),
        _ALL_TOGETHER,
        shown_by_default=True,
    ),
    Method(
        "exnex",
        "EXNEX",
        HIERARCHICAL,
        "Each basket is either exchangeable with the others, in one hierarchical model, or stands alone.",
        Exnex,
        shown_by_default=True,
    ),
    Method(
        "berry",
        "Berry",
        HIERARCHICAL,
        "One hierarchy around a target rate, with a half-normal prior that can borrow strongly.",
        Berry,
        weight=3,
        interim_weight=2.5,
    ),
    Method(
        "exnex-hn",
        "EXNEX half-normal",
        HIERARCHICAL,
        "EXNEX with the weakly informative priors of the bhmbasket package.",
        ExnexHalfNormal,
        weight=4,
        interim_weight=2.5,
    ),
    Method(
        "cbhm",
        "Calibrated hierarchy",
        HIERARCHICAL,
        "One hierarchy whose spread is fixed by a test of equal rates. It needs the target response rate.",
        CalibratedHierarchy,
        weight=6,
        interim_weight=25,
    ),
    Method(
        "fujikawa",
        "Fujikawa",
        WEIGHTED,
        "Shares patients between baskets according to how much their posteriors overlap.",
        Fujikawa,
        weight=2,
        interim_weight=0.6,
    ),
    Method(
        "cpp",
        "Calibrated power prior",
        WEIGHTED,
        "Shares patients with a weight that falls as the observed rates move apart.",
        CalibratedPowerPrior,
        weight=2,
        interim_weight=0.1,
    ),
    Method(
        "local-pp",
        "Local power prior",
        WEIGHTED,
        "Borrows a capped number of patients, and only from baskets with similar rates.",
        LocalPowerPrior,
        weight=2,
    ),
    Method(
        "bma",
        "Model averaging",
        AVERAGING,
        "Averages over every way in which baskets could share exactly the same rate.",
        ModelAveraging,
        most_baskets=10,
        weight=3,
        interim_weight=0.1,
        partition_weight=lambda baskets: 3**baskets / 4,
    ),
    Method(
        "mem",
        "MEM",
        AVERAGING,
        "Multisource exchangeability: averages over which pairs of baskets pool their patients.",
        Multisource,
        most_baskets=6,
        interim_weight=0.1,
        partition_weight=lambda baskets: 2 ** (baskets * (baskets - 1) / 2) / 2,
    ),
    Method(
        "independent",
        "Independent",
        BENCHMARK,
        "No borrowing: each basket has its own beta posterior.",
        Independent,
        borrows=False,
        shown_by_default=True,
    ),
    Method(
        "binomial-test",
        "Binomial test",
        BENCHMARK,
        "No borrowing and no prior: the exact binomial test with Clopper–Pearson limits.",
        BinomialTest,
        borrows=False,
    ),
    Method(
        "pooled",
        "Pooled",
        BENCHMARK,
        "Full borrowing: all baskets are taken to have the same rate.",
        Pooled,
        Fixed(),
        _ALL_TOGETHER,
        interim_weight=0.05,
    ),
)

ORACLE = Method(
    "oracle",
    "Oracle (diagnostic)",
    GROUPING,
    "Not a method for data: the Trajectory method, given the true transition matrices.",
    LogitNormal,
    Silhouette(oracle_features),
    _silhouette_text("the final state of their generating chain, and their observed rate"),
    needs_scans=True,
    needs_ordered_states=True,
)

METHODS = {method.name: method for method in _TABLE}
# A simulation knows the truth, so it can also run the diagnostic.
SIMULATED_METHODS = {**METHODS, ORACLE.name: ORACLE}
DEFAULT_METHODS = tuple(method.name for method in _TABLE if method.shown_by_default)
# What borrowing is measured against.
NO_BORROWING = METHODS["independent"]
# What a design in responder counts is analysed with.
EXACT_TEST = METHODS["binomial-test"]


def default_methods(baskets: int) -> tuple[str, ...]:
    """Those of a study that names none."""
    return tuple(name for name in DEFAULT_METHODS if baskets <= MOST_BORROWING or not METHODS[name].borrows)


def find_method(name: str, among: Mapping[str, Method] = METHODS) -> Method:
    if name not in among:
        close = difflib.get_close_matches(name.lower(), among, n=1)
        hint = f'Did you mean "{close[0]}"? ' if close else ""
        raise InputError(f'There is no method "{name}". {hint}The methods are: {", ".join(METHODS)}.')
    return among[name]


def shared_parameters(parameters: Mapping[str, Any], source: Method, target: Method) -> dict[str, Any]:
    """Those of one method's parameters that mean the same in another, because their models inherit them."""
    common = [
        base for base in source.model.__mro__ if issubclass(base, Model) and issubclass(target.model, base)
    ]
    # A model that declares a parameter anew may take values for it that the others cannot.
    kept = {key: value for key, value in parameters.items() if key in common[0].model_fields}
    return {key: value for key, value in kept.items() if _accepts(common[0], key, value)}


def _accepts(model: type[Model], key: str, value: Any) -> bool:
    try:
        model.checked({key: value})
    except InputError:
        return False
    return True
