"""What a browser keeps of the Design page: the design, the page's inputs, and the pinned variants."""

from contextlib import suppress
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from basket_core import labels
from basket_core.base.document import Document, NewerFormatError, migrated
from basket_core.base.parsing import parse_json
from basket_core.base.records import Record
from basket_core.errors import InputError
from basket_core.methods import METHODS
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.by_hand import counts_rule, decided_as
from basket_core.planning.design_page.inputs import (
    LONGEST_NAME,
    Inputs,
    entered_design,
    held_fields,
    maximum_error,
)
from basket_core.planning.design_page.state import PageState, level_of
from basket_core.planning.search.evaluated_design import broken
from basket_core.planning.search.names import AT_WORST, BY_HAND
from basket_core.protocol.design import Design
from basket_core.protocol.look import LARGEST_BASKET
from basket_core.simulation.editing import starting_study
from basket_core.simulation.study import Study
from basket_core.simulation.with_design import first_design, has_own_shapes, with_design
from basket_core.version import __version__

MOST_PINS = 4
LONGEST = 2_000_000  # characters; a hundred baskets and their four pins can take a quarter of them
# The keys of a study that the browser keeps, and that only other pages can change, each with its name in words.
DETAILS = {
    "empty_rows": "Empty rows",
    "ne": "NE assessments",
    "level": "Level of the intervals",
    "seed": "Seed",
    "stop_at_pd": "Assessments stop at the first PD",
    "stopped_baskets_lend": f"A stopped basket {labels.in_sentence(labels.CONTRIBUTES)}",
    "ne_rate": "NE rate",
    "options": "Parameters",
    "visits": "Planned assessments",
}
_EXAMPLE = starting_study()


class Variant(Record):
    """The page's state without the study's profiles and scenarios."""

    design: Design = Field(default_factory=lambda: first_design(_EXAMPLE))
    inputs: Inputs = Field(default_factory=Inputs)
    details: dict[str, Any] = Field(default_factory=dict)  # those that differ from the example's
    shaped: bool = False  # whether the study had profiles of its own

    @model_validator(mode="after")
    def _check(self) -> Self:
        if set(self.details) - set(DETAILS):
            raise InputError(f"details can hold only {', '.join(DETAILS)}.")
        return self

    @staticmethod
    def of(state: PageState) -> "Variant":
        study, design = state.study, state.design
        # Where the study has no p1 or no calendar, the fields have. An entry that it cannot take stays in the inputs.
        with suppress(InputError):
            design = entered_design(design, held_fields(design, state.inputs.constraints, {}))
        details = {
            key: getattr(study, key) for key in DETAILS if getattr(study, key) != getattr(_EXAMPLE, key)
        }
        return Variant(design=design, inputs=state.inputs, details=details, shaped=has_own_shapes(study))

    def put_into(self, study: Study) -> PageState:
        details = {key: getattr(_EXAMPLE, key) for key in DETAILS} | self.details
        return PageState(with_design(study, self.design, **details), self.inputs)


class Pin(Record):
    """A variant, with the figures that it had when it was pinned."""

    name: str = Field(min_length=1, max_length=LONGEST_NAME)
    variant: Variant
    label: str
    rule: str
    figures: dict[str, float]  # by the fields of `EvaluatedDesign`
    broken: tuple[str, ...]
    # Its study, if that was fitted to a trial. Such a pin is never saved.
    fitted: Study | None = Field(None, exclude=True)


class SavedState(Document):
    kind: Literal["design-page"] = "design-page"
    current: Variant = Field(default_factory=Variant)
    pins: tuple[Pin, ...] = Field((), max_length=MOST_PINS)


def shown_variant(answer: Answer) -> Variant:
    """The page's state with the chosen design's rule in it, whether or not the study has taken that yet."""
    state = answer.state.with_inputs(choice=answer.choice)
    return Variant.of(state.with_found(answer.result.design().study.design(), answer.problem.simulated))


def pinned(answer: Answer, name: str, rule: str) -> Pin:
    design = answer.chosen.design
    assert design is not None
    borrows_by_hand = design.name == BY_HAND and not design.exact
    return Pin(
        name=name,
        variant=shown_variant(answer),
        label=f"{design.label}, {METHODS[design.method].label}" if borrows_by_hand else design.label,
        rule=rule,
        figures={key: value for key, value in design if type(value) in (int, float)},
        broken=broken(answer.problem.constraints, design),
    )


def opened(text: str) -> SavedState:
    try:
        data = parse_json(text) if len(text) <= LONGEST else None
        if isinstance(data, dict):
            data = migrated("design-page", data)
            return SavedState.checked(_from_release_1_1(data) if "brief" in data else data)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):
        pass
    raise InputError("It is not a design that basketlab stored.")


def obstacle(text: str) -> str | None:
    """Why this stored text cannot be opened, if it cannot."""
    try:
        opened(text).current.put_into(_EXAMPLE)
    except NewerFormatError:
        return f"A newer basketlab stored it, in a format that {__version__} cannot read. Open it with that release."
    except InputError as error:
        return f"It is damaged, or comes from a newer basketlab. {error.message.splitlines()[0][:200]}"
    return None


def _from_release_1_1(data: dict[str, Any]) -> dict[str, Any]:
    """Releases 1.0.0 and 1.1.0 kept the page's fields as a `brief`, and the chosen rule as `design`."""
    pins = [
        {key: pin[key] for key in ("name", "label", "rule", "figures", "broken")} | {"variant": _variant(pin)}
        for pin in data["pins"]
    ]
    return {"version": data["version"], "current": _variant(data), "pins": pins}


def _variant(old: dict[str, Any]) -> Variant:
    entries, example = dict(old["brief"]), PageState.example()
    inputs = {key: entries.pop(key) for key in ("methods", "replicates", "choice", "true_rates")}
    details, hand = entries.pop("details"), entries.pop("by_hand")
    for j, row in enumerate(entries.pop("rows")):
        entries |= {f"{key} {j}": value for key, value in row.items()}
    # A common p0, p1 or accrual must not turn the example's values into filled cells.
    entries = {field: None for field in example.fields if " " in field} | entries

    def in_counts(hand: dict[str, Any]) -> Design:
        if any(stages["n"] > LARGEST_BASKET for stages in hand["stages"]):
            raise InputError(f"A basket has more than {LARGEST_BASKET:,} patients.")
        rules = [counts_rule(**stages) for stages in hand["stages"]]
        design = entered_design(example.design, {**example.fields, "baskets": len(rules)})
        return design.with_rules(rules, hand["method"], [hand["cutoff"]])

    state = example.with_inputs(**inputs, entries=entries, by_hand=hand and in_counts(hand))
    variant = Variant(inputs=state.inputs, details=details, shaped=old["shaped"])
    if not old.get("design"):
        return variant
    fields = state.fields
    if inputs["choice"] == AT_WORST:
        fields = {**fields, "alpha": maximum_error(fields["alpha"], fields["worst_alpha"])}
    level = level_of(fields, fields["baskets"])
    design = decided_as(entered_design(state.design, state.fields), in_counts(old["design"]), level)
    return Variant.of(variant.replace(design=design).put_into(_EXAMPLE).entered({})).replace(
        shaped=old["shaped"]
    )
