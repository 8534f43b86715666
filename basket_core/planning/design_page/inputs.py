"""The inputs of a design meeting. They hold nothing of any trial, so a browser may keep them."""

from collections import Counter
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from basket_core.analysis.settings import Settings
from basket_core.base.records import Rate, Record, one_or_each
from basket_core.base.wording import percent
from basket_core.errors import InputError
from basket_core.methods import EXACT_TEST, METHODS, find_method
from basket_core.planning.cutoffs import Control
from basket_core.planning.design_page.by_hand import HandDesign
from basket_core.planning.search.findings import OPTIMAL
from basket_core.planning.search.problem import (
    LARGEST,
    USUAL_LARGEST,
    Constraints,
    DesignProblem,
    design_problem,
    profile_at,
)
from basket_core.settings import EndpointName, Prior
from basket_core.simulation.presets import two_rate_study
from basket_core.simulation.short_form import MOST_BASKETS, NULL_MARGIN
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import MOST_REPLICATES, Study, with_targets

LONGEST_NAME = 80
# The keys of a study that only the other design pages can change, and that a search honours.
DETAILS = ("empty_rows", "ne", "level", "seed", "stop_at_pd", "stopped_baskets_lend", "options")

Accrual = Annotated[float, Field(ge=0.001, le=10_000)]
Largest = Annotated[int, Field(ge=2, le=LARGEST)]


class Row(Record):
    """A named basket. What it leaves empty is the common value."""

    name: str = Field(min_length=1, max_length=LONGEST_NAME)
    p0: Rate | None = None
    p1: Rate | None = None
    accrual: Accrual | None = None
    largest: Largest | None = None


class Basket(NamedTuple):
    name: str
    p0: float
    p1: float
    accrual: float
    largest: int


class Brief(Record):
    """Each value is checked alone. Values that clash are refused only by `question`, so that either can be changed first."""

    baskets: int = Field(5, ge=1, le=MOST_BASKETS)
    p0: Rate = 0.15
    p1: Rate = 0.35
    accrual: Accrual = 2
    scan_months: float = Field(2, ge=0.1, le=120)
    named: bool = False
    rows: tuple[Row, ...] = Field((), max_length=MOST_BASKETS)
    alpha: float = Field(0.05, ge=0.0001, le=0.5)
    worst_alpha: Rate | None = None
    power: Rate = 0.8
    control: Control = "basket"
    active: int | None = Field(None, ge=1, le=MOST_BASKETS)
    largest: Largest | None = None
    looks: tuple[int, ...] = Field((), max_length=100)
    methods: tuple[str, ...] = (Settings().method,)
    prior: Prior = "centred"
    endpoint: EndpointName = "orr"
    replicates: int = Field(10_000, ge=100, le=MOST_REPLICATES)
    details: dict[str, Any] = Field(default_factory=dict)
    # What is looked at. It changes no other design.
    choice: str = OPTIMAL
    by_hand: HandDesign | None = None
    true_rates: tuple[Rate | None, ...] = Field((), max_length=MOST_BASKETS)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not all(find_method(name).borrows for name in self.methods) or set(self.details) - set(DETAILS):
            raise InputError(f"methods must borrow, and details can hold only {', '.join(DETAILS)}.")
        return self

    @property
    def key(self) -> str:
        """The same for all briefs that put the same question."""
        return self.model_dump_json(exclude={"choice", "by_hand", "true_rates"})

    def all_rows(self) -> list[Row]:
        """One for each basket, and any that remain from a larger number."""
        return [*self.rows, *(Row(name=f"Basket {j + 1}") for j in range(len(self.rows), self.baskets))]

    def with_row(self, place: int, **changes: Any) -> Self:
        rows = self.all_rows()
        rows[place] = rows[place].replace(**changes)
        return self.replace(rows=rows)

    def listed(self) -> list[Basket]:
        rows = (self if self.named else self.replace(rows=())).all_rows()[: self.baskets]
        largest = self.largest or max([USUAL_LARGEST, *self.looks])
        return [
            Basket(
                row.name,
                row.p0 or self.p0,
                row.p1 or self.p1,
                row.accrual or self.accrual,
                row.largest or largest,
            )
            for row in rows
        ]

    def obstacles(self) -> dict[str, str | None]:
        """By method to search a design for: why that cannot be done, or None. One basket has none to borrow from."""
        rules = Settings(ne=self.details.get("ne", "skip"))
        return {
            name: METHODS[name].obstacle(self.baskets, True, rules)
            for name in self.methods
            if self.baskets > 1
        }

    def problem(self, shapes: Study | None = None) -> DesignProblem:
        """With `shapes`, each basket's scans follow the profiles that it has there, tilted to these rates."""
        baskets = self.listed()
        self._check_together(baskets)
        demands = Constraints.checked(
            {
                key: getattr(self, key)
                for key in ("alpha", "power", "control", "worst_alpha", "active", "looks")
            }
        )
        keys = {
            **self.details,
            **{key: getattr(self, key) for key in ("prior", "endpoint", "replicates")},
            "methods": [name for name, reason in self.obstacles().items() if not reason] or [EXACT_TEST.name],
            "timing": {
                "accrual": one_or_each([one.accrual for one in baskets]),
                "scan_months": self.scan_months,
            },
        }
        if self.named:
            short = [{"name": one.name, "p0": one.p0, "p1": one.p1, "n": one.largest} for one in baskets]
            study = Study.checked({"baskets": short, **keys})
        else:
            study = two_rate_study(self.baskets, baskets[0].largest, self.p0, self.p1, **keys)
        return design_problem(with_targets(study if shapes is None else _shaped(study, shapes)), demands)

    def _check_together(self, baskets: list[Basket]) -> None:
        for one in baskets:
            if one.p1 <= one.p0 + NULL_MARGIN + 1e-12:
                whose = f' of "{one.name}"' * self.named
                raise InputError(
                    f"The hoped-for rate{whose}, {percent(one.p1)}, must be more than {100 * NULL_MARGIN:g} points above the null rate, "
                    f"{percent(one.p0)}. Change either."
                )
        name, count = Counter(one.name for one in baskets).most_common(1)[0]
        problems = {
            f'{count} baskets are named "{name}". Give each a name of its own.': count > 1,
            f"The worst error cannot be below the error, {percent(self.alpha)}. Raise it, or empty it for twice the error.": (
                (self.worst_alpha or 1) < self.alpha
            ),
            f"The power must be above the error, {percent(self.alpha)}. Raise it.": self.power <= self.alpha,
            f"The power is asked with {self.active} baskets active, but there are {self.baskets}. Lower that number under More.": (
                (self.active or 1) > self.baskets
            ),
        }
        for text, found in problems.items():
            if found:
                raise InputError(text)


def _shaped(study: Study, shapes: Study) -> Study:
    shapes = shapes.replace(endpoint=study.endpoint, stop_at_pd=study.stop_at_pd)
    known = min(len(scenario.profiles) for scenario in shapes.scenarios)
    profiles, ends = (
        dict(shapes.profiles),
        [plans(study)[place] for place in (0, len(study.scenarios[0].profiles))],
    )
    scenarios = [
        plan.scenario.replace(
            profiles=[
                profile_at(shapes, profiles, j % known, round(rate, 9))
                for j, rate in enumerate(plan.true_rates.tolist())
            ]
        )
        for plan in ends
    ]
    return study.replace(profiles=profiles, scenarios=scenarios, visits=shapes.visits)
