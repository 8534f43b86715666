"""Where an analysis departs from its design. Whole records are compared, so a new setting counts unless it is exempt."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from basket_core import labels
from basket_core.analysis.settings import PER_BASKET, USUAL_MIN_SD, Settings, as_designed, named_parameters
from basket_core.base.wording import counted, listed, quoted
from basket_core.errors import Cure, Message
from basket_core.methods import find_method
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.parameters import BY_BASKET

# How the figures are computed, where they came from, what was really decided, and the censoring of times to progression.
# No design fixes these.
EXEMPT = {"engine", "seed", "max_gap", "cutoff_for", "parameter_baskets", "stopped", "continued", "plan"}
# These change no decision, unless the level moves the cut-off, which is then a departure of its own.
DESCRIPTIVE = {"level", "min_sd"}
LABELS = {
    "cutoff": "cut-off",
    "min_estimate": "minimum estimate",
    "alpha": labels.in_sentence(labels.ALPHA),
    "level": "interval level",
    "confirm": "confirmation of responses",
    "empty_rows": "rule for empty transition rows",
    "ne": "rule for NE assessments",
    "after_pd": "rule for assessments after PD",
    "min_sd": "days before SD counts",
    "sd_from": "day from which SD is disease control",
    "weeks": "endpoint's week",
    "window": "endpoint's window",
    "groups": "clusters set by hand",
}


def differences(settings: Settings, baskets: Sequence[str]) -> dict[str, tuple[Any, Any]]:
    """By setting or parameter in which they differ: its value in the analysis, and in the design."""
    plan = settings.plan
    if plan is None or not (shared := [name for name in baskets if name in plan.baskets]):
        return {}
    designed = as_designed(plan, shared)
    here, there = _record(settings, shared), _record(designed, shared)
    if not plan.alphas.any():  # a design that was saved without its level may be given it
        del here["alpha"]
    if settings.method == plan.method:
        here |= _parameters(settings, baskets, shared)
        there |= _parameters(designed, shared, shared)
    return {key: (here[key], there[key]) for key in here if here[key] != there[key]}


def _record(settings: Settings, names: Sequence[str]) -> dict[str, Any]:
    """Every field that a design fixes, with each basket's own value spelled out."""
    record = {"method": settings.method, **{key: value for key, value in settings if key not in EXEMPT}}
    record["cutoff"] = settings.cutoff or settings.default_cutoff
    for key in PER_BASKET:
        own = record.pop(f"{key}_by_basket")
        record[key] = {name: own.get(name, record[key]) for name in names}
    del record["parameters"], record["min_sd_given"]
    record["sd_from"] = Endpoint.of(settings).min_sd
    if record["sd_from"]:
        record["min_sd"] = USUAL_MIN_SD  # one departure is named once
    return record


def _parameters(settings: Settings, baskets: Sequence[str], names: Sequence[str]) -> dict[str, Any]:
    """With their defaults, so that to spell one out is no departure."""
    filled = find_method(settings.method).configured(settings.parameters).model_dump()
    values = named_parameters(settings.replace(parameters=filled), baskets)
    for key in set(BY_BASKET) & set(values):
        given = values[key]
        values[key] = {name: given.get(name) if isinstance(given, Mapping) else given for name in names}
    return {f"parameter {key}": value for key, value in values.items()}


def departures(settings: Settings, baskets: Sequence[str]) -> Iterator[str]:
    """The warnings on those in the baskets and the settings."""
    plan = settings.plan
    if plan is None:
        return
    if not plan.whole:
        yield Message(
            "These settings were saved by release 1.1.0, which kept only the design's bounds in responders. To apply "
            "all of its rules, give the design again with ",
            Cure("design"),
            ".",
        )
    if missing := [name for name in plan.baskets if name not in baskets]:
        yield f"The design has {quoted(missing)}, which this trial lacks. Its type I error and power assume every basket."
    if extra := [name for name in baskets if name not in plan.baskets]:
        yield (
            f"The design does not have {quoted(extra)}. No interim analysis or planned size applies there, "
            "and the type I error is not known."
        )
    if not (missing or extra) and plan.size != len(baskets):
        yield (
            f"The design has {counted(plan.size, 'basket')}, and this trial {len(baskets)}. Its type I "
            "error and power do not hold."
        )
    if found := differences(settings, baskets):
        if "endpoint" in found:  # its full name has its week
            found["endpoint"] = Endpoint.of(settings).rate, Endpoint.of(plan).rate
            found.pop("weeks", None)
        if "method" in found:
            found["method"] = find_method(settings.method).label, plan.decided_by.label
        names = listed((LABELS.get(key, key) for key in found), most=len(found))
        effect = (
            "which changes no decision"
            if set(found) <= DESCRIPTIVE
            else "so the design's type I error and power do not hold"
        )
        details = "; ".join(f"{LABELS.get(key, key)}: {_against(*values)}" for key, values in found.items())
        yield f"This analysis departs from the design in its {names}, {effect} ({details})."


def _against(here: Any, there: Any) -> str:
    if not (isinstance(here, Mapping) and isinstance(there, Mapping)):
        return f"{_shown(here)} here, {_shown(there)} in the design"
    pairs = {name: (here[name], there[name]) for name in here if here[name] != there[name]}
    if len(pairs) == len(here) and len(set(pairs.values())) == 1:
        return _against(*next(iter(pairs.values())))
    return listed(f"{_shown(a)} in {name} where the design has {_shown(b)}" for name, (a, b) in pairs.items())


def _shown(value: Any) -> str:
    if isinstance(value, Mapping):
        return "given"
    if isinstance(value, list | tuple):
        return " and ".join(map(_shown, value))
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def without_departing_advice(warnings: Iterable[str], settings: Settings) -> list[str]:
    """The warnings, each ended before any advice that would depart from the design in use."""
    if settings.plan is None:
        return list(warnings)
    designed = _record(as_designed(settings.plan, settings.plan.names), ())
    if not settings.plan.alphas.any():
        del designed["alpha"]

    def departs(cure: Cure) -> bool:
        if cure.option == "min_sd":  # to give it changes disease control, whatever its value
            return cure.ready
        return cure.ready and cure.option in designed and cure.value != designed[cure.option]

    return [
        message.before(cure) if (cure := next(filter(departs, message.cures), None)) else message
        for message in map(Message, warnings)
    ]
