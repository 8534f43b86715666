"""Put a design into a study: the reverse of `Study.design`."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from basket_core.base.records import one_or_each
from basket_core.base.wording import percent
from basket_core.methods import SIMULATED_METHODS
from basket_core.protocol.design import Design
from basket_core.protocol.parameters import BY_BASKET, parameters_in_order
from basket_core.protocol.stopping_rule import joint_looks
from basket_core.protocol.timing import TimedSettings
from basket_core.settings import common_settings
from basket_core.simulation.editing import SYNTHETIC, shape_of, unused
from basket_core.simulation.profiles import Profile
from basket_core.simulation.short_form import active_span, is_null, patterns, rung_name, worth_simulating
from basket_core.simulation.study import Scenario, Study

Patterns = Mapping[str, tuple[bool, ...]]  # by scenario: which baskets are active
SAME_RATE = 1e-6


def first_design(study: Study) -> Design:
    """That of the first method and scenario. Among several active rates, p1 is the one in "J of J active"."""
    design = study.design(scenario=study.scenarios[0])
    size = len(design.baskets)
    targets = [basket.p1 for basket in design.baskets.values()]
    for scenario in study.scenarios:
        if None in targets and (scenario.name, len(scenario.profiles)) == (rung_name(size, size), size):
            targets = [round(study.process(name).rate(), 6) for name in scenario.profiles]
    baskets = {
        name: basket.replace(p1=None if p1 in (None, 1) or is_null(p1, basket.p0) else p1)
        for (name, basket), p1 in zip(design.baskets.items(), targets, strict=True)
    }
    return design.replace(baskets=baskets)


def own_scenarios(study: Study) -> list[Scenario]:
    """Those that are not what `with_design` makes of the study's design."""
    design, rate = first_design(study), cache(lambda name: study.process(name).rate())
    standard = patterns(design.names, unlike=True)

    def is_standard(scenario: Scenario) -> bool:
        pattern = standard.get(scenario.name, ())
        if span := active_span(scenario.name):
            pattern = tuple(j in span for j in range(len(design.baskets)))
        return len(pattern) == len(scenario.profiles) and all(
            abs(rate(name) - ((basket.p1 or 0) if active else basket.p0)) < SAME_RATE
            for name, basket, active in zip(scenario.profiles, design.baskets.values(), pattern, strict=True)
        )

    return [scenario for scenario in study.scenarios if not is_standard(scenario)]


def has_own_shapes(study: Study) -> bool:
    """Whether its profiles differ from the synthetic one in more than their rates."""
    return any(shape_of(name, study) != SYNTHETIC for name in study.profiles)


def with_design(study: Study, design: Design, further: Patterns | None = None, **changes: Any) -> Study:
    """The study with this design as its first, and with `changes` to its other keys.

    Its scenarios are those with 0, 1, ... J baskets at p1 and the rest at p0, as far as they are worth simulating;
    then the `further` ones, and then the study's own, if they have as many baskets. What else goes by basket stays
    under the same condition.
    """
    follow_up = {key: changes[key] for key in ("visits", "stop_at_pd") if key in changes}
    size, keys = len(design.baskets), design_keys(study, design, further, keep=True, **follow_up)
    others = [name for name in study.methods if not SIMULATED_METHODS[name].study_obstacle(size, design)]
    return Study.checked(keys | {"methods": list(dict.fromkeys([design.method, *others]))} | changes)


def design_keys(
    study: Study, design: Design, further: Patterns | None, keep: bool, **follow_up: Any
) -> dict[str, Any]:
    """The keys for `with_design`, not yet checked. Only with `keep` do own scenarios and spare profiles stay."""
    baskets, method = list(design.baskets.values()), design.method

    def fits(value: Any) -> bool:
        return not isinstance(value, list | tuple) or len(value) == len(baskets)

    options = {
        name: {key: value for key, value in given.items() if key not in BY_BASKET or fits(value)}
        for name, given in study.options.items()
    }
    if design.parameters:
        options[method] = parameters_in_order(design.parameters, design.names)
    cutoff, own = study.cutoff if fits(study.cutoff) else None, one_or_each(design.cutoffs.tolist())
    cutoffs = {name: value for name, value in study.cutoffs.items() if name != method and fits(value)}
    if design.cutoff_source == "calibrated":
        cutoffs[method] = own
    else:
        cutoff = own if design.cutoff_source == "given" else None
    least = [basket.min_estimate for basket in baskets]
    powers = [basket.power or 0.0 for basket in baskets]
    return {
        **dict(study),
        **common_settings(design),
        **_scenario_keys(study, design, further or {}, keep, follow_up),
        "methods": [method],
        "p0": one_or_each(design.p0.tolist()),
        "min_estimate": one_or_each(least),
        "alpha": one_or_each([basket.alpha for basket in baskets]),
        "power": one_or_each(powers) if any(powers) else None,
        "non_binding": design.non_binding,
        "interims": joint_looks(design.rules),
        "options": options,
        "cutoff": cutoff,
        "cutoffs": cutoffs,
        "stopped_baskets_lend": design.stopped_lend,
        "scan_weeks": design.scan_weeks,
        "timing": design.timing,
    }


def _scenario_keys(
    study: Study, design: Design, further: Patterns, keep: bool, follow_up: Mapping[str, Any]
) -> dict[str, Any]:
    """Each basket keeps the shapes of its profiles. A new basket takes those of an earlier one."""
    baskets = list(design.baskets.values())
    own = [one for one in own_scenarios(study) if len(one.profiles) == len(baskets)] if keep else []
    kept = [name for one in own for name in one.profiles]
    if keep:
        used = {name for one in study.scenarios for name in one.profiles}
        kept += [name for name in study.profiles if name not in used or shape_of(name, study) == name]
    before = {name: study.process(name).rate() for name in study.profiles}
    after = study.model_copy(
        update={**{key: getattr(design, key) for key in TimedSettings.model_fields}, **follow_up}
    )
    # A profile that is used again keeps its tilt, which takes a root search to find.
    known = {profile: profile for profile in study.profiles.values()}

    @cache
    def shaped(shape: str, rate: float) -> str | Profile:
        if shape != SYNTHETIC and abs(after.process(shape).rate() - rate) < SAME_RATE:
            return shape
        profile = after.profile_with_rate(rate, [] if shape == SYNTHETIC else [shape])
        return known.get(profile, profile)

    def at_rate(j: int, rate: float) -> str | Profile:
        had = (one.profiles[j % len(one.profiles)] for one in study.scenarios)
        return shaped(shape_of(min(had, key=lambda name: abs(before[name] - rate)), study), rate)

    pairs = [(at_rate(j, one.p0), at_rate(j, one.p1 or one.p0)) for j, one in enumerate(baskets)]
    shapes = [one if isinstance(one, str) else one.like for pair in pairs for one in pair]
    profiles = _with_their_shapes(study, [*kept, *filter(None, shapes)])
    plain = not design.named and len(set(pairs)) == 1

    def named(profile: str | Profile, role: str) -> str:
        if isinstance(profile, str):
            return profile
        name = (
            role if plain and not profile.like else f"{profile.like or role} at {percent(profile.orr or 0)}"
        )
        while profiles.setdefault(name, profile) != profile:
            name += "+"
        return name

    names = [(named(null, "null"), named(active, "active")) for null, active in pairs]
    unlike = len({(one.p0, one.p1, one.rule) for one in baskets}) > 1
    standard = patterns(design.names, unlike)
    needed = worth_simulating(standard)
    wanted: dict[tuple[bool, ...], str] = {}
    for name, pattern in {**standard, **further}.items():
        if name in needed or name in further:
            wanted.setdefault(pattern, name)
    scenarios = {
        name: [pair[active] for pair, active in zip(names, pattern, strict=True)]
        for pattern, name in wanted.items()
    }
    for one in own:
        scenarios[unused(one.name, scenarios)] = list(one.profiles)
    shared = {"n": one_or_each(design.sizes.tolist()), "baskets": design.names if design.named else None}
    return {
        "profiles": profiles,
        "scenarios": [{"name": name, "profiles": row, **shared} for name, row in scenarios.items()],
    }


def _with_their_shapes(study: Study, names: Sequence[str]) -> dict[str, Profile]:
    """These profiles of the study, and those that they are like."""
    found = set(names)
    while more := {like for name in found if (like := study.profiles[name].like)} - found:
        found |= more
    return {name: profile for name, profile in study.profiles.items() if name in found}
