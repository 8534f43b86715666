"""The choices that define the analysis of one trial."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from basket_core.analysis.recorded_design import RecordedDesign, from_release_1_1
from basket_core.base.arrays import Floats
from basket_core.base.names import spelled_as
from basket_core.base.records import Rate, Seed
from basket_core.errors import Cure, InputError
from basket_core.methods import METHODS, find_method, shared_parameters
from basket_core.protocol.design import Design
from basket_core.protocol.look import Stop
from basket_core.protocol.parameters import BY_BASKET, parameters_by_name, parameters_in_order
from basket_core.settings import AfterPd, CommonSettings, Engine, common_settings
from basket_core.trials.trial import natural_key

# Each has a common value, and beside it `..._by_basket` for the baskets that differ.
PER_BASKET = "p0", "cutoff", "min_estimate", "alpha"
_BY_NAME = *(f"{key}_by_basket" for key in PER_BASKET), "groups", "stopped"
USUAL_MIN_SD = 42
# Release 1.1.0 saved these, and the usual `min_sd` with them, whether the user gave them or not.
_ALWAYS_SAVED = {"p0_by_basket", "cutoff_by_basket", "after_pd", "empty_rows", "seed"}


class Settings(CommonSettings):
    """How to analyse one trial. Only p0 has no default. The fields are the keywords of `analyze`."""

    p0: Rate | None = None
    p0_by_basket: dict[str, Rate] = Field(default_factory=dict)
    method: str = "trajectory"
    parameters: dict[str, Any] = Field(default_factory=dict)
    # The names that go with a parameter's list of values by basket. Without them it follows the trial's baskets.
    parameter_baskets: tuple[str, ...] = ()
    engine: Engine = "nuts"
    seed: Seed = 1
    cutoff: Rate | None = None
    cutoff_by_basket: dict[str, Rate] = Field(default_factory=dict)
    cutoff_for: str | None = None  # the method that a design calibrated the cut-offs for
    # The second half of a dual criterion: what an active basket's estimate must exceed.
    min_estimate: Rate | None = None
    min_estimate_by_basket: dict[str, Rate] = Field(default_factory=dict)
    # For a method that does not borrow: the one-sided level that decides a basket at a size that was not planned.
    alpha: Rate | None = None
    alpha_by_basket: dict[str, Rate] = Field(default_factory=dict)
    after_pd: AfterPd = "keep"
    # The days from the start before SD counts as a best response.
    min_sd: int = Field(USUAL_MIN_SD, ge=0, le=3650)
    min_sd_given: bool = False  # by the user. Only then does disease control wait for that day too.
    # A PD or death more than so many days after the last evaluable assessment is censored there.
    max_gap: int | None = Field(None, ge=1, le=3650)
    # Groups set by hand: baskets with the same number share a cluster.
    groups: dict[str, int] | None = None
    # What was really decided: the baskets that stopped, and why; and those whose stop was overruled.
    stopped: dict[str, Stop] = Field(default_factory=dict)
    continued: tuple[str, ...] = ()
    plan: RecordedDesign | None = None

    @model_validator(mode="before")
    @classmethod
    def _in_todays_form(cls, data: Any) -> Any:
        """A parameter that is given by name becomes a list with its names, so that `parameters` stays as released."""
        if not isinstance(data, Mapping):
            return data
        data = dict(data)
        if "plan" in data:
            # No design of release 1.1.0 asked for confirmation, whatever the analysis did.
            data["plan"] = from_release_1_1(data | {"confirm": None})
        if "min_sd" in data:
            data.setdefault(
                "min_sd_given", data["min_sd"] != USUAL_MIN_SD or not data.keys() >= _ALWAYS_SAVED
            )
        if isinstance(data.get("continued"), str):
            data["continued"] = [data["continued"]]
        if isinstance(parameters := data.get("parameters"), Mapping):
            by_basket = [parameters.get(key) for key in BY_BASKET]
            if names := next((list(one) for one in by_basket if isinstance(one, Mapping)), None):
                data |= {"parameters": parameters_in_order(parameters, names), "parameter_baskets": names}
            elif not any(isinstance(one, list | tuple) for one in by_basket):
                data["parameter_baskets"] = ()
        return data

    def replace(self, **changes: Any) -> Self:
        """A `min_sd` among the changes is given by the user, even if it is the usual one."""
        if "min_sd" in changes:
            changes.setdefault("min_sd_given", True)
        return super().replace(**changes)

    @property
    def non_binding(self) -> bool:
        """Whether there is a design, and its type I error holds with the stops for futility ignored."""
        return self.plan is not None and self.plan.non_binding

    def null_rates(self, baskets: Sequence[str]) -> Floats:
        """Each basket's p0."""
        values = self._each("p0", baskets, "p0")
        if None in values:
            raise InputError(
                f'Basket "{baskets[values.index(None)]}" has no null response rate (p0), the rate of a drug '
                "that does not work. Give one for all baskets, such as ",
                Cure("p0", 0.2, example=True),
                ".",
            )
        return np.array(values, dtype=float)

    def cutoffs(self, baskets: Sequence[str]) -> Floats:
        """Each basket's cut-off on P(rate > p0)."""
        return np.array(
            [value or self.default_cutoff for value in self._each("cutoff", baskets, "The cut-off")]
        )

    def min_estimates(self, baskets: Sequence[str]) -> Floats:
        """Each basket's minimum estimate, or 0 if it has none."""
        return np.array(
            [value or 0.0 for value in self._each("min_estimate", baskets, "The minimum estimate")]
        )

    def alphas(self, baskets: Sequence[str]) -> Floats:
        """Each basket's one-sided α, or 0 if it has none."""
        return np.array([value or 0.0 for value in self._each("alpha", baskets, "The one-sided α")])

    def _each(self, key: str, baskets: Sequence[str], what: str) -> list[float | None]:
        own = getattr(self, f"{key}_by_basket")
        check_names(own, baskets, what)
        return [own.get(name, getattr(self, key)) for name in baskets]


def check_names(given: Iterable[str], baskets: Sequence[str], what: str) -> None:
    """Refuse a setting that names a basket which the trial lacks."""
    for name in given:
        if name not in baskets:
            raise InputError(
                f'{what} names the basket "{name}", which this trial does not have. '
                f"Its baskets are: {', '.join(baskets)}."
            )


def named_parameters(settings: Settings, baskets: Sequence[str]) -> dict[str, Any]:
    """The method's parameters, with each that goes by basket as a mapping from the names."""
    return parameters_by_name(settings.parameters, settings.parameter_baskets or baskets)


def respelled(settings: Settings, baskets: Sequence[str]) -> Settings:
    """The settings with every basket's name spelled as in the trial."""
    changes: dict[str, Any] = {
        key: {spelled_as(name, baskets): value for name, value in given.items()}
        for key in _BY_NAME
        if (given := getattr(settings, key))
    }
    for key in ("continued", "parameter_baskets"):
        changes[key] = [spelled_as(name, baskets) for name in getattr(settings, key)]
    if plan := settings.plan:
        names = [spelled_as(name, baskets) for name in plan.names]
        if tuple(names) != plan.names:
            changes["plan"] = plan.for_baskets(dict(zip(names, plan.names, strict=True)))
    return settings.replace(**changes)


def for_trial(settings: Settings, baskets: Sequence[str]) -> Settings:
    """The settings with every name spelled, and every list by basket ordered, as in the trial.

    What they say of a design's basket that has no patient yet is left out.
    """
    settings = respelled(settings, baskets)
    absent = set(settings.plan.names if settings.plan else ()) - set(baskets)
    check_names((name for name in settings.parameter_baskets if name not in absent), baskets, "A parameter")
    changes: dict[str, Any] = {
        key: {name: value for name, value in given.items() if name not in absent}
        for key in _BY_NAME
        if (given := getattr(settings, key))
    }
    return settings.replace(
        **changes,
        continued=[name for name in settings.continued if name not in absent],
        parameters=parameters_in_order(named_parameters(settings, baskets), baskets),
        parameter_baskets=baskets,
    )


def as_designed(design: Design, baskets: Sequence[str]) -> Settings:
    """The settings under which these baskets are analysed as the design's simulated trials were."""
    present = design.for_baskets(sorted((name for name in design.names if name in baskets), key=natural_key))
    keys: dict[str, Any] = {}
    for key in PER_BASKET:
        values = {name: getattr(basket, key) for name, basket in design.baskets.items()}
        if key == "cutoff" and design.cutoff_source == "level":
            continue
        if len(set(values.values())) == 1:
            keys[key] = values[design.names[0]]
        else:
            keys[f"{key}_by_basket"] = {name: values[name] for name in present.names if values[name]}
    return Settings.checked(
        {
            **common_settings(design),
            **keys,
            "method": design.method,
            "parameters": present.parameters,
            "cutoff_for": design.method if design.cutoff_source == "calibrated" else None,
            # A calibrated cut-off can lie just above a possible outcome, where sampling noise would flip the decision.
            "engine": "exact",
        }
    )


def without_design(settings: Settings) -> Settings:
    """A design's alpha goes with it. With no planned sizes, alpha would replace the cut-off at every size."""
    return settings.replace(plan=None, alpha=None, alpha_by_basket={})


def with_own_choices(designed: Settings, own: Settings) -> Settings:
    """A design's settings, with the user's earlier ones where the design says nothing."""
    keys = "after_pd", "min_sd", "min_sd_given", "max_gap", "stopped", "continued"
    # A confirmation that came with an earlier design is not the user's own.
    confirm = None if own.plan and own.plan.confirm == own.confirm else own.confirm
    return designed.replace(confirm=designed.confirm or confirm, **{key: getattr(own, key) for key in keys})


def overridden(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """A design's settings with a user's own. Values for single baskets join the design's, and a common one replaces them."""
    merged = dict(changes)
    for key in PER_BASKET:
        own = f"{key}_by_basket"
        merged[own] = ({} if changes.get(key) else getattr(settings, own)) | changes.get(own, {})
    return with_parameters(settings, merged.pop("parameters", {})).replace(**merged)


def with_parameters(settings: Settings, changes: Mapping[str, Any]) -> Settings:
    """Values that are given by name join those of the other baskets. A list follows the trial's baskets."""
    names = settings.parameter_baskets
    parameters = parameters_by_name(settings.parameters, names) if names else dict(settings.parameters)
    for key, value in changes.items():
        before = parameters.get(key)
        if isinstance(value, Mapping) and isinstance(before, float) and settings.plan:
            before = dict.fromkeys(settings.plan.names, before)
        if isinstance(value, Mapping) and isinstance(before, Mapping):
            value = {**before, **{spelled_as(name, before): own for name, own in value.items()}}
        parameters[key] = value
    return settings.replace(parameters=parameters, parameter_baskets=())


def with_method(settings: Settings, name: str) -> Settings:
    """The same settings for another method, keeping the parameters that mean the same in both."""
    if name == settings.method:
        return settings
    parameters = shared_parameters(settings.parameters, METHODS[settings.method], find_method(name))
    changed = settings.replace(method=name, parameters=parameters, groups=None)
    if find_method(name).borrows or settings.cutoff_for:
        changed = changed.replace(alpha=None, alpha_by_basket={})
    # A cut-off that was calibrated for one method holds no error under another.
    return (
        changed.replace(cutoff=None, cutoff_by_basket={}, cutoff_for=None) if settings.cutoff_for else changed
    )


def dropped_cutoff_note(before: Settings, after: Settings) -> str | None:
    if before.cutoff_for is None or after.cutoff_for is not None:
        return None
    return (
        f"The design's cut-off was calibrated for {find_method(before.cutoff_for).label}, so it is no longer used. "
        f"{find_method(after.method).label} has the default of {after.default_cutoff:g}, which is not calibrated."
    )
