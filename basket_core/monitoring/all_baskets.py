"""The baskets that are monitored: the trial's, and those of its design that have no patient yet."""

from basket_core.analysis.settings import (
    PER_BASKET,
    Settings,
    as_designed,
    named_parameters,
    with_method,
    with_parameters,
)
from basket_core.base.wording import quoted
from basket_core.errors import Cure, InputError
from basket_core.trials.trial import Trial, natural_key


def all_baskets(trial: Trial, settings: Settings) -> tuple[str, ...]:
    if not trial.has_trajectories:
        raise InputError(
            "A forecast needs each patient's tumour assessments, but this is a table of counts or of best responses. Give a file "
            "with a row for each assessment, and say who is ongoing."
        )
    if (plan := settings.plan) is None:
        return trial.baskets
    if extra := [name for name in trial.baskets if name not in plan.baskets]:
        free = next((name for name in plan.names if name not in trial.baskets), plan.names[0])
        raise InputError(
            f"The design does not have {quoted(extra)}. Its baskets are {quoted(plan.names, 30)}. Rename the trial's, as in ",
            Cure("rename", {extra[0]: free}, example=True),
            ", or add them to the design.",
        )
    return tuple(sorted(plan.names, key=natural_key))


def widened(settings: Settings, present: tuple[str, ...], names: tuple[str, ...]) -> Settings:
    """Settings that were made for the baskets `present`, with the design's for the others of `names`."""
    if settings.plan is None or present == names:
        return settings
    few, whole = (
        with_method(as_designed(settings.plan, baskets), settings.method) for baskets in (present, names)
    )
    absent, changes = [name for name in names if name not in present], dict[str, object]()
    for key in PER_BASKET:
        own = f"{key}_by_basket"
        # A common value of the user's own has replaced the design's.
        if getattr(settings, key) == getattr(whole, key):
            designed = {name: value for name, value in getattr(whole, own).items() if name in absent}
            changes[own] = designed | getattr(settings, own)
    if settings.groups is not None:
        first = max(settings.groups.values(), default=0) + 1
        changes["groups"] = {name: first + j for j, name in enumerate(absent)} | settings.groups
    designed = named_parameters(few, present)
    chosen = {
        key: value for key, value in named_parameters(settings, present).items() if value != designed.get(key)
    }
    settings = settings.replace(
        **changes, parameters=whole.parameters, parameter_baskets=whole.parameter_baskets
    )
    return with_parameters(settings, chosen)
