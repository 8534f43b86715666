"""A study: the trials to simulate and how to analyse them. Its fields are the keys of a study file."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from basket_core.base.arrays import Floats, Ints
from basket_core.base.records import PerBasket, Rate, Record, Seed, for_each_basket
from basket_core.errors import InputError, Message
from basket_core.methods import DEFAULT_METHODS, SIMULATED_METHODS, find_method
from basket_core.posterior.model import Observations
from basket_core.protocol.look import Look, Size
from basket_core.protocol.timing import Timing
from basket_core.settings import CommonSettings, Settings
from basket_core.simulation.profiles import Distribution, Process, Profile, resolve
from basket_core.simulation.short_form import MOST_BASKETS, spelled_out

MOST_VISITS = 500
MOST_REPLICATES = 10_000_000
PAPER_VISITS = (0.03, 0.05, 0.25, 0.25, 0.20, 0.10, 0.05, 0.03, 0.02, 0.02)

Name = Annotated[str, Field(min_length=1)]


class Scenario(Record):
    """One possible truth.

    Attributes:
        name: What the results call it.
        profiles: For each basket, the name of its profile.
        n: The patients in a basket: one number, or one for each basket.
        baskets: The baskets' names; by default "Basket 1" and so on.
    """

    name: Name
    profiles: tuple[str, ...]
    n: PerBasket[Size]
    baskets: tuple[Name, ...] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 1 <= len(self.profiles) <= MOST_BASKETS:
            raise InputError(
                f"profiles lists {len(self.profiles)} baskets. A scenario has 1 to {MOST_BASKETS}."
            )
        for_each_basket(self.n, len(self.profiles), "n")
        if len(self.names) != len(self.profiles) or len(set(self.names)) < len(self.names):
            raise InputError(f"baskets must give {len(self.profiles)} different names, one for each profile.")
        return self

    @property
    def names(self) -> tuple[str, ...]:
        return self.baskets or tuple(f"Basket {j + 1}" for j in range(len(self.profiles)))

    @property
    def sizes(self) -> Ints:
        return np.array(for_each_basket(self.n, len(self.profiles), "n"))

    def resized(self, size: int) -> "Scenario":
        """The scenario with `size` patients in its largest basket, and the others in proportion."""
        if not isinstance(self.n, tuple):
            return self.replace(n=size)
        return self.replace(n=[max(1, (2 * size * n + max(self.n)) // (2 * max(self.n))) for n in self.n])


class Study(CommonSettings):
    """The trials to simulate, and how to analyse them. The keywords are the keys of a study file.

    A profile, a scenario or a look is given as its class, or as a dict with the same keys. The settings that an
    analysis has too (`prior`, `endpoint`, `level`, `empty_rows` and `ne`) are described under `analyze`.

    In the short form, `baskets` is a list of dicts with `name`, `p0`, `p1` and `n`. It stands in for `p0`, `profiles`
    and `scenarios`, and makes `prior` "centred" and `stop_at_pd` true unless they are given.

    Attributes:
        p0: The null rate: one number, or one for each basket.
        profiles: By name, how a basket's patients really move between states.
        scenarios: The possible truths.
        methods: The names of the methods to compare.
        options: By method, its parameters.
        cutoff: On P(rate > p0): one number, or one for each basket. By default (1 + level) / 2.
        cutoffs: By method, a cut-off that overrides `cutoff`.
        min_estimate: What an active basket's estimate must also exceed: one number, or one for each basket.
        interims: The looks, in order.
        timing: Calendar time. Without it, patients are fully followed at once.
        stopped_baskets_lend: Whether a stopped basket's data stays in later analyses.
        visits: The shares of patients with 1, 2, ... planned scans.
        stop_at_pd: Whether the first PD is the last scan.
        ne_rate: The chance that a scan is not evaluable.
        replicates: The simulated trials in each scenario.
        seed: With the study, it fixes every simulated trial.
        workers: Threads; by default all cores. It changes no number.
        format: The version of the file format.

    Raises:
        InputError: A key or a value is wrong. It lists every problem.

    Example:
        >>> study = Study(
        ...     p0=0.15,
        ...     profiles={"null": Profile(orr=0.15), "active": Profile(orr=0.35)},
        ...     scenarios=[Scenario(name="one active", profiles=["null", "null", "active"], n=20)],
        ...     interims=[Look(n=10, stop_at_most=0)],
        ... )
        >>> study.replace(replicates=500).replicates
        500
    """

    format: Literal[1] = 1
    seed: Seed = 1
    replicates: int = Field(10_000, ge=1, le=MOST_REPLICATES)
    workers: int | None = Field(None, ge=1, le=1024)
    p0: PerBasket[Rate]
    methods: tuple[str, ...] = DEFAULT_METHODS
    cutoff: PerBasket[Rate] | None = None
    min_estimate: PerBasket[Rate] | None = None
    visits: Distribution = PAPER_VISITS
    stop_at_pd: bool = False
    ne_rate: float = Field(0.0, ge=0, lt=1)
    stopped_baskets_lend: bool = False
    cutoffs: dict[str, PerBasket[Rate]] = Field(default_factory=dict)
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
    profiles: dict[str, Profile]
    scenarios: tuple[Scenario, ...]
    interims: tuple[Look, ...] = ()
    timing: Timing | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, data: Any) -> Any:
        return spelled_out(data) if isinstance(data, Mapping) and "baskets" in data else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.visits) > MOST_VISITS:
            raise InputError(f"visits has {len(self.visits)} entries. The limit is {MOST_VISITS}.")
        for key, names in ("methods", self.methods), ("scenarios", [s.name for s in self.scenarios]):
            if not names:
                raise InputError(f"{key} is empty. Give at least one.")
            name, count = Counter(names).most_common(1)[0]
            if count > 1:
                raise InputError(f'{key} has "{name}" {count} times. Each name may stand once.')
        for key in ("methods", "options", "cutoffs"):
            for name in getattr(self, key):
                try:
                    method = find_method(name, SIMULATED_METHODS)
                except InputError as error:
                    raise InputError(f"{key}: {error}") from None
                method.configured(self.options.get(name, {}), f"options.{name}")
        for name in self.profiles:
            self.process(name)
        for scenario in self.scenarios:
            try:
                self._check_scenario(scenario)
            except InputError as error:
                raise InputError(f'Scenario "{scenario.name}": ', error.message) from None
        return self

    def _check_scenario(self, scenario: Scenario) -> None:
        baskets = len(scenario.profiles)
        for name in scenario.profiles:
            if name not in self.profiles:
                raise InputError(
                    f'there is no profile "{name}". The profiles are: {", ".join(self.profiles)}.'
                )
        sizes = scenario.sizes[None]
        for name in self.methods:
            method = SIMULATED_METHODS[name]
            if reason := method.obstacle(baskets, True, self):
                raise InputError(Message(reason).for_study())
            self.cutoffs_of(name, scenario)
            # Some parameters can only be judged against p0 and the number of baskets.
            data = Observations(0 * sizes, sizes, self.null_rates(scenario), self.prior, 0 * sizes)
            if name in self.options:
                method.configured(self.options[name]).posterior(data)
        self.min_estimates(scenario)
        if self.timing:
            for_each_basket(self.timing.accrual, baskets, "timing.accrual")
        earlier = np.zeros(baskets, dtype=int)
        for number, look in enumerate(self.interims, start=1):
            earlier = look.check_fits(earlier, f"interims[{number}]")

    def process(self, profile: str) -> Process:
        return resolve(profile, self.profiles, self.visits, self.stop_at_pd, self.endpoint)

    def profile_with_rate(self, rate: float, shapes: Iterable[str]) -> Profile:
        """A profile like the first of `shapes` that can be tilted to the rate, or else of the built-in shape."""
        for name in shapes:
            with suppress(InputError):
                shapes_only = {"shape": self.process(name).profile, "new": Profile(orr=rate, like="shape")}
                resolve("new", shapes_only, self.visits, self.stop_at_pd, self.endpoint)
                return Profile(orr=rate, like=name)
        return Profile(orr=rate)

    def scenario(self, name: str | None) -> Scenario:
        """The scenario of this name, or the first."""
        for scenario in self.scenarios:
            if name in (None, scenario.name):
                return scenario
        names = ", ".join(f'"{scenario.name}"' for scenario in self.scenarios)
        raise InputError(f'There is no scenario "{name}". The scenarios are: {names}.')

    def null_rates(self, scenario: Scenario) -> Floats:
        return np.array(for_each_basket(self.p0, len(scenario.profiles), "p0"))

    def cutoffs_of(self, method: str, scenario: Scenario) -> Floats:
        place = f"cutoffs.{method}" if method in self.cutoffs else "cutoff"
        cutoff = self.cutoffs.get(method, self.default_cutoff if self.cutoff is None else self.cutoff)
        return np.array(for_each_basket(cutoff, len(scenario.profiles), place))

    def min_estimates(self, scenario: Scenario) -> Floats:
        """Each basket's, and 0 for none."""
        return np.array(for_each_basket(self.min_estimate or 0.0, len(scenario.profiles), "min_estimate"))

    def settings_for(
        self, baskets: Sequence[str], method: str | None = None, file: str = "study.toml"
    ) -> Settings:
        """The settings that analyse a real trial with these baskets by this design."""
        from basket_core.simulation.single_trial import design_settings  # it imports this module

        return design_settings(self, baskets, method, file)

    def is_exact(self, method: str) -> bool:
        """Whether binomial sums give the method's rejection rates: it borrows nothing, and time changes no count."""
        timing = self.timing
        cut_short = timing and (timing.close_after or (timing.ready_after and self.interims))
        return not (SIMULATED_METHODS[method].borrows or cut_short)

    @property
    def cost(self) -> int:
        """Simulated patients times methods."""
        return (
            self.replicates
            * len(self.methods)
            * sum(int(scenario.sizes.sum()) for scenario in self.scenarios)
        )
