"""The session's study with the Design page's inputs, and each change that the page makes to them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from basket_core.errors import InputError
from basket_core.methods import EXACT_TEST, METHODS, MOST_BORROWING
from basket_core.planning.cutoffs import basket_level
from basket_core.planning.design_page import endpoint_fields
from basket_core.planning.design_page.by_hand import USUAL_CUTOFF, decided_as, in_counts
from basket_core.planning.design_page.inputs import (
    Fields,
    Inputs,
    checked_entries,
    column,
    columns_of,
    entered_constraints,
    entered_design,
    fields_of,
    held_fields,
)
from basket_core.planning.design_page.published import SCAN_WEEKS, PublishedDesign, published_as
from basket_core.planning.search.given_study import without_profile_keys
from basket_core.planning.search.names import BY_HAND
from basket_core.planning.search.problem import DesignProblem, design_problem
from basket_core.protocol.design import Design
from basket_core.protocol.stopping_rule import StoppingRule
from basket_core.simulation.editing import starting_study
from basket_core.simulation.study import Study, with_targets
from basket_core.simulation.with_design import Patterns, design_keys, first_design, own_scenarios, with_design


@dataclass(frozen=True)
class PageState:
    study: Study
    inputs: Inputs

    @classmethod
    def example(cls) -> "PageState":
        return cls(starting_study(), Inputs())

    @cached_property
    def design(self) -> Design:
        return first_design(self.study)

    @cached_property
    def fields(self) -> Fields:
        return fields_of(self.design, self.inputs)

    def in_counts(self, design: Design) -> Design | None:
        return in_counts(design, level_of(self.fields, len(design.baskets)))

    @cached_property
    def by_hand(self) -> Design | None:
        if self.inputs.by_hand is None and self.inputs.choice == BY_HAND:
            return self.in_counts(self.design)
        return self.inputs.by_hand

    def decided_like(self, other: Design) -> Design:
        """The page's baskets with another design's rules, method, cut-offs and levels."""
        design = entered_design(self.design, self.fields)
        return design.with_rules(other.rules, other.method, other.cutoffs.tolist(), other.alphas.tolist())

    @cached_property
    def published(self) -> PublishedDesign | None:
        """The published design that is chosen, as long as its endpoint, rates and rule stand."""
        if self.by_hand and self.inputs.choice == BY_HAND:
            with suppress(InputError):
                return published_as(self.decided_like(self.by_hand))
        return None

    def after(self, published: PublishedDesign) -> "PageState":
        """Choose a published design for every basket. The baskets keep their number, names and accrual."""
        hand = self.design.with_rules([published.rule], EXACT_TEST.name, [USUAL_CUTOFF])
        entries = {
            **{field: None for field in self.fields if field.startswith(("p0 ", "p1 ", "power "))},
            **{key: getattr(published, key) for key in ("p0", "p1", "alpha", "power")},
            **published.endpoint_keys,
            "scan_weeks": SCAN_WEEKS,
            "control": "basket",
            "worst_alpha": None,
            "non_binding": False,
        }
        return self.with_inputs(choice=BY_HAND, by_hand=hand, true_rates=()).entered(entries)

    def with_visits(self, visits: Sequence[float]) -> "PageState":
        """With other planned assessments. An entry that was waiting for them goes into the study."""
        return PageState(self.study.replace(visits=visits), self.inputs).entered({})

    def with_inputs(self, **changes: Any) -> "PageState":
        """Change what is no part of the study. A rule set by hand is kept when another design is chosen."""
        return PageState(self.study, self.inputs.replace(**{"by_hand": self.by_hand} | changes))

    def entered(self, entries: Fields) -> "PageState":
        """Put the fields, and a chosen rule set by hand, into the study and the constraints, as far as they go together."""
        fields, hand = endpoint_fields.with_entries(self.fields, checked_entries(entries)), self.by_hand
        study, constraints = self.study, self.inputs.constraints
        with suppress(InputError):
            constraints = entered_constraints(fields)
        with suppress(InputError):
            design = entered_design(self.design, fields)
            if hand and self.inputs.choice == BY_HAND:
                with suppress(InputError):
                    design = decided_as(design, hand, level_of(dict(constraints), len(design.baskets)))
            study = self._with(design)
        design = first_design(study)
        held = held_fields(design, constraints, fields)
        rest = {field: value for field, value in fields.items() if held.get(field) != value}
        if fields["scan_weeks"] is not None:  # the months then follow from the weeks
            rest.pop("scan_months", None)
        assumed = self.inputs.constraints_assumed and entries.keys().isdisjoint(
            ("alpha", "worst_alpha", "power")
        )
        inputs = self.inputs.replace(
            constraints=constraints, constraints_assumed=assumed, entries=rest, by_hand=None
        )
        state = PageState(study, inputs)
        if hand and decision_of(state.by_hand) != decision_of(hand):
            return state.with_inputs(by_hand=hand)
        return state

    def with_found(self, found: Design, patterns: Patterns) -> "PageState":
        """Give the study the rules, cut-offs and level of a design, and the scenarios in which it was judged."""
        design = self.decided_like(found)
        names = {scenario.name for scenario in self.study.scenarios}
        if design == self.design.replace(parameters={}) and names >= set(patterns):
            return self
        return PageState(self._with(design, patterns), self.inputs)

    def _with(self, design: Design, patterns: Patterns | None = None) -> Study:
        """The method that decided before loses its cut-off, which belonged to the earlier rule."""
        study, before = self.study, self.design.method
        if before != design.method:
            methods = [name for name in study.methods if name != EXACT_TEST.name]
            cutoffs = {name: value for name, value in study.cutoffs.items() if name != before}
            study = study.model_copy(update={"methods": methods or study.methods, "cutoffs": cutoffs})
        if study.methods == (EXACT_TEST.name,):
            return with_design(study, design, patterns, methods=[design.method])
        return with_design(study, design, patterns)

    def with_study(self, study: Study) -> "PageState":
        """Go on with a study that another page has changed. Entries that would hide those changes are dropped."""
        state, before = PageState(study, self.inputs), self.design
        after, names = state.design, column(self.fields, "name")
        changed = {key for key, values in columns_of(after).items() if values != columns_of(before)[key]}
        if after.prior != before.prior:
            changed.add("prior")
        if endpoint_fields.held(after) != endpoint_fields.held(before):
            changed |= {*endpoint_fields.KEYS, "scan_months"}
        entries = self.inputs.entries
        entries = {field: value for field, value in entries.items() if field.split()[0] not in changed}
        if after.names != before.names:
            caps = {name: entries.get(f"largest {j}") for j, name in enumerate(names)}
            entries = {f"largest {j}": caps[name] for j, name in enumerate(after.names) if caps.get(name)}
            state = PageState(study, self.inputs.replace(true_rates=()))
        changes: dict[str, Any] = {"entries": entries, "by_hand": self.by_hand}
        if (changed & {"p0", "p1"} or decision_of(after) != decision_of(before)) and state.in_counts(after):
            changes |= {"choice": BY_HAND, "by_hand": None}
        if (level := _alpha(after)) and level != _alpha(before):
            with suppress(InputError):  # the page's other limits may rule it out
                changes["constraints"] = self.inputs.constraints.replace(alpha=level, control="basket")
                changes |= {"choice": BY_HAND, "by_hand": None} if state.in_counts(after) else {}
        if after.non_binding != before.non_binding:
            constraints = changes.get("constraints", self.inputs.constraints)
            changes["constraints"] = constraints.replace(non_binding=after.non_binding)
        return state.with_inputs(**changes)

    @cached_property
    def left_out(self) -> list[str]:
        """What the study has, and the page's figures do not take into account."""
        study, timing = self.study, self.study.timing
        sizes = {scenario.n for scenario in study.scenarios}
        found = {
            "scenarios of its own": own_scenarios(study),
            "sizes, interim analyses or cut-offs of its own": len(sizes) > 1
            or not self.in_counts(self.design),
            "a one-sided α for each basket": isinstance(study.alpha, tuple),
            "a minimum estimate": study.min_estimate,
            "tumour assessments that are not evaluable": study.ne_rate,
            "rules of timing": timing and (not timing.pause or timing.ready_after or timing.close_after),
        }
        return [words for words, there in found.items() if there]

    @cached_property
    def obstacles(self) -> dict[str, str | None]:
        """By method to search a design for: why that cannot be done, or None. None is tried for one basket, or too many."""
        size = self.fields["baskets"]
        methods = self.inputs.methods if 1 < size <= MOST_BORROWING else ()
        return {name: METHODS[name].obstacle(size, True, self.study) for name in methods}

    @cached_property
    def _search_keys(self) -> dict[str, Any]:
        """The study with each basket at its cap, and with nothing that a found design sets."""
        caps = [StoppingRule(n=cap) for cap in column(self.fields, "largest")]
        design = entered_design(self.design, self.fields).with_rules(caps)
        return design_keys(self.study, design, None, keep=False) | {
            "methods": [name for name, reason in self.obstacles.items() if not reason] or [EXACT_TEST.name],
            "replicates": self.inputs.replicates,
            "cutoff": None,
            "cutoffs": {},
            "alpha": None,
        }

    @cached_property
    def problem_key(self) -> str:
        """The same for all states with the same design problem. Entries that clash raise their InputError here."""
        return repr((self._search_keys, entered_constraints(self.fields)))

    def problem(self) -> DesignProblem:
        # The sizes hold the caps. `largest` only says that the user has set them.
        largest = self.fields["largest"] and max(column(self.fields, "largest"))
        constraints = entered_constraints(self.fields).replace(largest=largest)
        try:
            study = Study.checked(self._search_keys)
        except InputError as error:
            raise without_profile_keys(error) from None
        return design_problem(with_targets(study), constraints)


def level_of(fields: Fields, baskets: int) -> float:
    """Each basket's one-sided α."""
    return basket_level(fields["alpha"], fields["control"], baskets)


def _alpha(design: Design) -> float | None:
    """The level that all its baskets record, if they do."""
    levels = {basket.alpha for basket in design.baskets.values()}
    return levels.pop() if len(levels) == 1 else None


def decision_of(design: Design | None) -> tuple[Any, ...] | None:
    """All that decides whether a basket stops, and whether it is active."""
    return (design.method, design.rules, design.cutoffs.tolist()) if design else None
