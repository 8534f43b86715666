"""A study: a design for each method, with the scenarios to simulate. Its fields are the keys of a study file."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from basket_core.analysis.recorded_design import RecordedDesign
from basket_core.analysis.settings import Settings, as_designed, with_method
from basket_core.base.arrays import Floats, Ints
from basket_core.base.names import spelled_as
from basket_core.base.records import PerBasket, Probability, Rate, Record, Seed, for_each_basket, one_or_each
from basket_core.base.wording import listed
from basket_core.errors import InputError, Message
from basket_core.methods import (
    DEFAULT_METHODS,
    METHODS,
    MOST_BORROWING,
    SIMULATED_METHODS,
    default_methods,
    find_method,
)
from basket_core.posterior.model import Observations
from basket_core.protocol.design import Basket, Design
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.look import Look, Size
from basket_core.protocol.parameters import BY_BASKET, parameters_by_name, parameters_in_order
from basket_core.protocol.schedule import Schedule
from basket_core.protocol.stopping_rule import rules_by_basket
from basket_core.protocol.timing import TimedSettings
from basket_core.settings import common_settings
from basket_core.simulation.profiles import (
    BUILT_IN_PROFILES,
    Distribution,
    Process,
    Profile,
    known_names,
    resolve,
)
from basket_core.simulation.short_form import MOST_BASKETS, active_span, is_null, spelled_out

MOST_VISITS = 500
MOST_REPLICATES = 10_000_000
PAPER_VISITS = (0.03, 0.05, 0.25, 0.25, 0.20, 0.10, 0.05, 0.03, 0.02, 0.02)

Name = Annotated[str, Field(min_length=1)]

MOST_NAMED = 5  # baskets in a scenario's label


class Scenario(Record):
    """One set of true response profiles, with the baskets' sizes.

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
    def label(self) -> str:
        """The name as reports show it: "Lung and Colon active" for "Baskets 1 to 2 active", if the baskets have names."""
        span = active_span(self.name)
        if self.baskets and span and len(span) <= MOST_NAMED and 0 <= span[0] <= span[-1] < len(self.baskets):
            return f"{listed(self.baskets[j] for j in span)} active"
        return self.name

    @property
    def sizes(self) -> Ints:
        return np.array(for_each_basket(self.n, len(self.profiles), "n"))

    def resized(self, size: int) -> "Scenario":
        """The scenario with `size` patients in its largest basket, and the others in proportion."""
        if not isinstance(self.n, tuple):
            return self.replace(n=size)
        return self.replace(n=[max(1, (2 * size * n + max(self.n)) // (2 * max(self.n))) for n in self.n])


class Study(TimedSettings):
    """The trials to simulate, and how to analyse them. The keywords are the keys of a study file.

    A profile, a scenario or an interim analysis is given as its class, or as a dict with the same keys. The settings that an
    analysis has too (`endpoint`, `weeks`, `window`, `confirm`, `prior`, `level`, `empty_rows` and `ne`) are described
    under `analyze`.

    In the short form, `baskets` is a list of dicts with `name`, `p0`, `p1`, `n` and optionally `power`. It stands in for
    `p0`, `profiles` and `scenarios`, and makes `prior` "centred" and `stop_at_pd` true unless they are given.

    Attributes:
        p0: The null response rate: one number, or one for each basket.
        profiles: By name, how a basket's patients really move between states.
        scenarios: The scenarios to simulate.
        methods: The names of the methods to compare. With more than 30 baskets, none of them may borrow.
        options: By method, its parameters. One that goes by basket is a list, or a mapping from the baskets' names.
        cutoff: The cut-off on P(rate > p0): one number, or one for each basket. By default (1 + level) / 2.
        cutoffs: By method, a cut-off that overrides `cutoff`.
        min_estimate: What an active basket's estimate must also exceed: one number, or one for each basket.
        alpha: For the methods that do not borrow: the one-sided level that decides a basket which ends at another size
            than planned. One number, or one for each basket.
        power: For the design search: each basket's own power, and 0 for one that takes the search's.
        interims: The interim analyses, in order.
        non_binding: Whether `alpha` holds even if the stops for futility are ignored.
        timing: Calendar time. Without it, patients are fully followed at once.
        scan_weeks: The weeks between assessments; by default the timing's `scan_months`, or else 8. It overrides those.
        stopped_baskets_lend: Whether a stopped basket still contributes to borrowing.
        visits: The shares of patients with 1, 2, ... planned tumour assessments.
        stop_at_pd: Whether the first PD is the last assessment.
        ne_rate: The probability that an assessment is not evaluable.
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
    alpha: PerBasket[Rate] | None = None
    power: PerBasket[Annotated[Probability, Field(lt=1)]] | None = None
    non_binding: bool = False
    visits: Distribution = PAPER_VISITS
    stop_at_pd: bool = False
    ne_rate: float = Field(0.0, ge=0, lt=1)
    stopped_baskets_lend: bool = False
    cutoffs: dict[str, PerBasket[Rate]] = Field(default_factory=dict)
    options: dict[str, dict[str, Any]] = Field(default_factory=dict)
    profiles: dict[str, Profile]
    scenarios: tuple[Scenario, ...]
    interims: tuple[Look, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_short_form(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        data = spelled_out(data) if "baskets" in data else data
        return _with_options_in_order(_with_methods(_with_built_in_profiles(data)))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.visits) > MOST_VISITS:
            raise InputError(f"visits has {len(self.visits)} entries. The limit is {MOST_VISITS}.")
        for key, names in ("methods", self.methods), ("scenarios", [s.name for s in self.scenarios]):
            if not names:
                raise InputError(f"{key} is empty. Give at least one.")
            name, count = Counter(names).most_common(1)[0]
            if count > 1:
                raise InputError(f'{key} has "{name}" {count} times. Use each name once.')
        for key in ("methods", "options", "cutoffs"):
            for name in getattr(self, key):
                try:
                    method = find_method(name, SIMULATED_METHODS)
                except InputError as error:
                    raise InputError(f"{key}: {error}") from None
                method.configured(self.options.get(name, {}), f"options.{name}")
        self.schedule.check_reach(MOST_VISITS)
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
                    f'there is no profile "{name}". The profiles are: {known_names(self.profiles)}.'
                )
        sizes = scenario.sizes[None]
        for name in self.methods:
            method = SIMULATED_METHODS[name]
            if reason := method.study_obstacle(baskets, self):
                raise InputError(Message(reason).for_study())
            self.cutoffs_of(name, scenario)
            # Some parameters can only be judged against p0 and the number of baskets.
            data = Observations(0 * sizes, sizes, self.null_rates(scenario), self.prior, 0 * sizes)
            if name in self.options:
                method.configured(self.options[name]).posterior(data)
        self.min_estimates(scenario)
        for_each_basket(self.alpha, baskets, "alpha")
        for_each_basket(self.power, baskets, "power")
        if self.timing:
            for_each_basket(self.timing.accrual, baskets, "timing.accrual")
        earlier = np.zeros(baskets, dtype=int)
        for number, look in enumerate(self.interims, start=1):
            earlier = look.check_fits(earlier, f"interims[{number}]")

    @property
    def schedule(self) -> Schedule:
        return Schedule(Endpoint.of(self), self.scan_days, self.visits, self.stop_at_pd)

    def process(self, profile: str) -> Process:
        return resolve(profile, self.profiles, self.schedule)

    def profile_with_rate(self, rate: float, shapes: Iterable[str]) -> Profile:
        """A profile like the first of `shapes` that can be tilted to the rate, or else of the synthetic shape."""
        for name in shapes:
            with suppress(InputError):
                shapes_only = {"shape": self.process(name).profile, "new": Profile(orr=rate, like="shape")}
                resolve("new", shapes_only, self.schedule)
                return Profile(orr=rate, like=name)
        return Profile(orr=rate)

    def scenario(self, name: str | None) -> Scenario:
        """The scenario of this name or label, or the first."""
        for key in "name", "label":
            for scenario in self.scenarios:
                if name in (None, getattr(scenario, key)):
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
        """Each basket's minimum estimate, or 0 if it has none."""
        return np.array(for_each_basket(self.min_estimate or 0.0, len(scenario.profiles), "min_estimate"))

    def design(self, method: str | None = None, scenario: Scenario | None = None) -> Design:
        """The design that this study has for one method, by default its first, in one scenario or in all of them."""
        if scenario is None and not is_one_design(self):
            raise InputError(
                "This study's scenarios differ in their baskets or sizes, so it is not one design. Keep those of one size, "
                "or use a study that a design, a calibration or a size search saved."
            )
        method, scenario = method or self.methods[0], scenario or self.scenarios[0]
        names, targets = scenario.names, self._target_rates or ()
        columns = zip(
            self.null_rates(scenario).tolist(),
            targets if len(targets) == len(names) else [None] * len(names),
            self.cutoffs_of(method, scenario).tolist(),
            self.min_estimates(scenario).tolist(),
            for_each_basket(None if SIMULATED_METHODS[method].borrows else self.alpha, len(names), "alpha"),
            for_each_basket(self.power or 0, len(names), "power"),
            rules_by_basket(self.interims, tuple(scenario.sizes.tolist())),
            strict=True,
        )
        baskets = [
            Basket(
                p0=p0,
                p1=p1,
                power=power or None,
                cutoff=cutoff,
                min_estimate=least or None,
                alpha=alpha,
                rule=rule,
            )
            for p0, p1, cutoff, least, alpha, power, rule in columns
        ]
        given = "level" if self.cutoff is None else "given"
        return Design(
            **common_settings(self),
            baskets=dict(zip(names, baskets, strict=True)),
            named=scenario.baskets is not None,
            method=method,
            parameters=parameters_by_name(self.options.get(method, {}), names),
            cutoff_source="calibrated" if method in self.cutoffs else given,
            stopped_lend=self.stopped_baskets_lend,
            non_binding=self.non_binding,
            scan_weeks=self.scan_weeks,
            timing=self.timing,
        )

    @cached_property
    def _target_rates(self) -> list[float] | None:
        true_rate = cache(lambda profile: self.process(profile).rate())
        rates: list[set[float]] = [set() for _ in range(max(len(one.profiles) for one in self.scenarios))]
        for scenario in self.scenarios:
            for own, profile, p0 in zip(rates, scenario.profiles, self.null_rates(scenario), strict=False):
                if not is_null(true_rate(profile), p0):
                    own.add(round(true_rate(profile), 6))
        if len(every := set().union(*rates)) == 1:
            return [*every] * len(rates)
        return [own.pop() for own in rates] if all(len(own) == 1 for own in rates) else None

    def settings_for(
        self, baskets: Sequence[str], method: str | None = None, file: str = "study.toml"
    ) -> Settings:
        """The settings that analyse a real trial with these baskets by this design."""
        own = method if method in self.methods else chosen_method(self, None)
        plan = RecordedDesign.matched(with_targets(self).design(find_method(own).name), baskets, file)
        return with_method(as_designed(plan, baskets).replace(plan=plan), method or own)

    def is_exact(self, method: str) -> bool:
        """Whether binomial sums give the method's rejection rates: it borrows nothing, and time changes no count."""
        timing = self.timing
        cut_short = timing and (timing.close_after or (timing.ready_after and self.interims))
        return not (SIMULATED_METHODS[method].borrows or cut_short)

    @property
    def nominal_error(self) -> float:
        """What a figure holds the type I errors against: the one `alpha`, or else that of the intervals."""
        if isinstance(self.alpha, float) and not SIMULATED_METHODS[self.methods[0]].borrows:
            return self.alpha
        return 1 - self.default_cutoff

    @property
    def cost(self) -> int:
        """Simulated patients times methods."""
        return (
            self.replicates
            * len(self.methods)
            * sum(int(scenario.sizes.sum()) for scenario in self.scenarios)
        )


def is_one_design(study: Study) -> bool:
    """Whether all its scenarios have the same baskets, of the same sizes."""
    return len({(scenario.names, tuple(scenario.sizes)) for scenario in study.scenarios}) == 1


def has_many_baskets(study: Study) -> bool:
    """Whether they are more than any method can borrow among."""
    return all(len(one.profiles) > MOST_BORROWING for one in study.scenarios)


def chosen_method(study: Study, method: str | None) -> str:
    """This method, or else the study's first that can analyse a real trial."""
    usable = (name for name in study.methods if name in METHODS)
    return find_method(method or next(usable, Settings().method)).name


def target_rates(study: Study) -> list[float] | None:
    """Each basket's active rate, if over all scenarios there is one in all, or one for each basket."""
    return study._target_rates


def with_targets(study: Study) -> Study:
    """The study with its target rates given to the models that need them and have none."""
    models = {name: SIMULATED_METHODS[name].configured(study.options.get(name, {})) for name in study.methods}
    lacking = [name for name, model in models.items() if model.lacks_target]
    if not lacking or (rates := target_rates(study)) is None:
        return study
    given = {name: {**study.options.get(name, {}), "target": one_or_each(rates)} for name in lacking}
    return study.replace(options={**study.options, **given})


def _unchecked(record: Any, key: str) -> Any:
    """A value of a profile or a scenario that is still as the user gave it: a record, a mapping, or anything else."""
    return record.get(key) if isinstance(record, Mapping) else getattr(record, key, None)


def _profiles_by_scenario(data: Mapping[str, Any]) -> list[Sequence[Any]]:
    scenarios = data.get("scenarios")
    rows = (_unchecked(one, "profiles") for one in scenarios) if isinstance(scenarios, list | tuple) else ()
    return [row for row in rows if isinstance(row, list | tuple)]


def _with_built_in_profiles(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """Those that the study refers to are written into it, so that a saved study does not depend on this release."""
    profiles = data.get("profiles", {})
    if not isinstance(profiles, Mapping):
        return data
    named = [_unchecked(one, "like") for one in profiles.values()]
    named += [name for row in _profiles_by_scenario(data) for name in row]
    added = {name: one for name, one in BUILT_IN_PROFILES.items() if name in named and name not in profiles}
    return {**data, "profiles": {**profiles, **added}} if added else data


def _with_methods(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """A study that names no methods gets those of the usual ones that can take its baskets."""
    if "methods" in data:
        return data
    return {**data, "methods": default_methods(max(map(len, _profiles_by_scenario(data)), default=1))}


def _with_options_in_order(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """A parameter that is given by basket name becomes a list, in the order of all of a study's lists."""
    options, scenarios = data.get("options"), data.get("scenarios")
    if not (isinstance(options, Mapping) and isinstance(scenarios, list | tuple)):
        return data
    changed = dict(options)
    for method, given in options.items():
        if not isinstance(given, Mapping):
            continue
        for key in (key for key in BY_BASKET if isinstance(given.get(key), Mapping)):
            place = f"options.{method}.{key}"
            orders = {Scenario.checked(one, "scenarios").names for one in scenarios}
            if len(orders) != 1:
                raise InputError(f"{place} names baskets, so every scenario must have the same ones.")
            names = orders.pop()
            if unknown := [name for name in given[key] if spelled_as(name, names) not in names]:
                raise InputError(
                    f'{place}: there is no basket "{unknown[0]}". The baskets are: {", ".join(names)}.'
                )
            changed[method] = parameters_in_order(given, names)
    return {**data, "options": changed}
