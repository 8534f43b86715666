"""A design, matched to a running trial's baskets."""

from dataclasses import dataclass
from functools import cached_property

from basket_core.analysis.analyze import procedure_of
from basket_core.base.arrays import Ints
from basket_core.base.wording import quoted
from basket_core.errors import Cure, InputError
from basket_core.methods import find_method
from basket_core.procedure import Procedure
from basket_core.protocol.look import Look
from basket_core.settings import Settings
from basket_core.simulation.simulator.plan import Plan, with_targets
from basket_core.simulation.study import Study
from basket_core.trials.trial import natural_key


def all_baskets(study: Study, present: tuple[str, ...]) -> tuple[str, ...]:
    """The trial's baskets, and those of the design that have no patient yet."""
    scenario, plan = study.scenarios[0], study.settings_for(present).plan
    assert plan is not None
    if extra := [name for name in present if name not in plan.baskets]:
        free = next((name for name in scenario.names if name not in present), scenario.names[0])
        raise InputError(
            f"The design does not have {quoted(extra)}. Its baskets are {quoted(scenario.names, 30)}. Rename the trial's, as in ",
            Cure("rename", {extra[0]: free}, example=True),
            ", or add them to the design.",
        )
    return tuple(sorted(scenario.names, key=natural_key)) if set(present) <= set(scenario.names) else present


def widened(settings: Settings, study: Study, present: tuple[str, ...], names: tuple[str, ...]) -> Settings:
    """Settings that were made for the baskets `present`, with the design's for the others of `names`."""
    file = settings.plan.file if settings.plan else "study.toml"
    few, whole = (study.settings_for(baskets, settings.method, file) for baskets in (present, names))
    changes: dict[str, object] = {"plan": whole.plan}
    for key in ("p0", "cutoff", "min_estimate"):
        own = f"{key}_by_basket"
        # A common value of the user's own has replaced the design's.
        if getattr(settings, key) == getattr(whole, key):
            changes[own] = {
                name: value for name, value in getattr(whole, own).items() if name not in present
            } | getattr(settings, own)
    chosen = {key: value for key, value in settings.parameters.items() if value != few.parameters.get(key)}
    if settings.groups is not None:
        first = max(settings.groups.values(), default=0) + 1
        changes["groups"] = {
            name: first + j for j, name in enumerate(names) if name not in present
        } | settings.groups
    return settings.replace(**changes, parameters=whole.parameters | chosen)


@dataclass(frozen=True, eq=False)
class Protocol:
    """The design's own rules, in the order of `names`. No setting of an analysis changes them."""

    study: Study
    names: tuple[str, ...]
    method: str

    @cached_property
    def _plan(self) -> Plan:
        return Plan(with_targets(self.study), self.study.scenarios[0])

    @cached_property
    def _places(self) -> list[int]:
        """A design that names no basket treats all alike."""
        own = self._plan.scenario.names
        return [own.index(name) if name in own else 0 for name in self.names]

    @cached_property
    def sizes(self) -> Ints:
        return self._plan.sizes[self._places]

    @cached_property
    def looks(self) -> list[Look]:
        def ordered(look: Look) -> Look:
            lists = {key: [value[j] for j in self._places] for key, value in look if isinstance(value, tuple)}
            return look.replace(**lists | {"n": self._plan.look_sizes(look)[self._places].tolist()})

        return list(map(ordered, self.study.interims))

    @property
    def ready_after(self) -> int | None:
        return self.study.timing.ready_after if self.study.timing else None

    @cached_property
    def settings(self) -> Settings:
        return self.study.settings_for(self.names, self.method)

    @cached_property
    def _procedure(self) -> Procedure:
        return procedure_of(find_method(self.method), self.names, self.settings)

    def procedure(self, method: str) -> Procedure:
        return self._procedure

    def needed(self, method: str) -> Ints:
        return self._plan.needed(method)[self._places]
