"""The Design page's inputs that are no part of a design, and its fields as a view of the design.

A field is named by its key, such as "p0", or in a basket's row by its key and place, such as "p0 2". An empty cell
takes the common value.
"""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from basket_core import labels
from basket_core.analysis.settings import Settings
from basket_core.base.records import Rate, Record, for_each_basket, one_or_each
from basket_core.base.wording import percent
from basket_core.errors import InputError
from basket_core.methods import find_method
from basket_core.planning.cutoffs import Control
from basket_core.planning.design_page import endpoint_fields
from basket_core.planning.search.names import OPTIMAL
from basket_core.planning.search.problem import LARGEST, USUAL_LARGEST, Constraints, usual_worst_alpha
from basket_core.protocol.design import Design
from basket_core.settings import MOST_WEEKS, USUAL_WINDOW, EndpointName, Prior
from basket_core.simulation.short_form import MOST_BASKETS, NULL_MARGIN, is_null
from basket_core.simulation.study import MOST_REPLICATES

LONGEST_NAME, LEAST_REPLICATES = 80, 100
KIND_OF_ERROR, ACTIVE_FOR_POWER = "Kind of error", "Active baskets for the power"
# For a study that has no calendar or no target rate.
USUAL_ACCRUAL, USUAL_SCAN_MONTHS, USUAL_GAIN = 2.0, 2.0, 0.2

Fields = Mapping[str, Any]


class _Limits(Record):
    """What each field accepts, whatever the others hold."""

    baskets: int = Field(1, ge=1, le=MOST_BASKETS)
    named: bool = False
    name: str = Field("any", min_length=1)
    p0: Rate = 0.5
    p1: Rate = 0.5
    accrual: float = Field(1, ge=0.001, le=10_000)
    scan_months: float = Field(1, ge=0.1, le=120)
    prior: Prior = "centred"
    endpoint: EndpointName = "orr"
    weeks: float | None = Field(None, gt=0, le=MOST_WEEKS)
    window: int = Field(USUAL_WINDOW, ge=0, le=365)
    confirm: int | None = Field(None, ge=1, le=3650)
    scan_weeks: float | None = Field(None, ge=0.5, le=MOST_WEEKS)
    alpha: float = Field(0.5, ge=0.0001, le=0.5)
    worst_alpha: Rate | None = None
    power: Rate = 0.5
    control: Control = "basket"
    active: int | None = Field(None, ge=1, le=MOST_BASKETS)
    largest: int | None = Field(None, ge=2, le=LARGEST)
    looks: tuple[int, ...] = Field((), max_length=100)
    non_binding: bool = False
    stress: bool = True


def checked_entries(entries: Fields) -> dict[str, Any]:
    def checked(field: str, value: Any) -> Any:
        key, _, place = field.partition(" ")
        return None if place and value is None else getattr(_Limits.checked({key: value}), key)

    return {field: checked(field, value) for field, value in entries.items()}


def _borrowing(name: str) -> str:
    if not find_method(name).borrows:
        raise InputError(f"{name} does not borrow.")
    return name


class Inputs(Record):
    """What the Design page keeps beside the study.

    Attributes:
        constraints_assumed: Whether the study came without constraints, and the user has not yet given it any.
        methods: Those to search a design for.
        replicates: Of the page's own simulations.
        choice: The name of the design whose rule the study takes.
        by_hand: The design set by hand, as long as the study does not hold it.
        entries: By field, what was entered and is held neither by the study nor by the constraints: a basket's cap, a
            row that is hidden, a common value behind empty cells, or a value that clashes with another.
    """

    constraints: Constraints = Constraints(alpha=0.05, power=0.8)
    constraints_assumed: bool = False
    methods: tuple[Annotated[str, AfterValidator(_borrowing)], ...] = (Settings().method,)
    replicates: int = Field(10_000, ge=LEAST_REPLICATES, le=MOST_REPLICATES)
    choice: str = OPTIMAL
    by_hand: Design | None = None
    true_rates: tuple[Rate | None, ...] = Field((), max_length=MOST_BASKETS)
    entries: Annotated[dict[str, Any], AfterValidator(checked_entries)] = Field(default_factory=dict)


def columns_of(design: Design) -> dict[str, list[Any]]:
    """Each basket's value, or None where the design has none."""
    accrual = design.timing.accrual if design.timing else None
    return {
        "p0": [basket.p0 for basket in design.baskets.values()],
        "p1": [basket.p1 for basket in design.baskets.values()],
        "power": [basket.power for basket in design.baskets.values()],
        "accrual": list(for_each_basket(accrual, len(design.baskets), "accrual")),
    }


def held_fields(design: Design, constraints: Constraints, entered: Fields) -> dict[str, Any]:
    """The fields as these have them. A cell is empty if it has the common value: the one `entered`, or the commonest."""
    columns = columns_of(design)
    fields = {
        **dict(constraints),
        "baskets": len(design.baskets),
        "named": design.named
        or any(len(set(values)) > 1 for values in columns.values())
        or any(columns["power"]),
        "prior": design.prior,
        **endpoint_fields.held(design),
        "scan_months": design.timing.scan_months if design.timing else USUAL_SCAN_MONTHS,
    }
    usual = {"p1": min(round(max(columns["p0"]) + USUAL_GAIN, 6), 0.999), "accrual": USUAL_ACCRUAL}
    fields |= {f"power {j}": power for j, power in enumerate(columns.pop("power"))}
    for key, values in columns.items():
        fields[key] = max(filter(None, values), key=values.count, default=usual.get(key))
        common = entered.get(key, fields[key])
        fields |= {f"{key} {j}": None if value == common else value for j, value in enumerate(values)}
    return fields | {
        f"name {j}": None if name == _numbered(j) else name for j, name in enumerate(design.names)
    }


def fields_of(design: Design, inputs: Inputs) -> Fields:
    """What the page shows in each field."""
    return held_fields(design, inputs.constraints, inputs.entries) | inputs.entries


def column(fields: Fields, key: str) -> list[Any]:
    """Each basket's "name", "p0", "p1", "accrual", "largest" or "power"."""
    cells = [fields.get(f"{key} {j}") if fields["named"] else None for j in range(fields["baskets"])]
    return [
        cell or (_numbered(j) if key == "name" else common_value(fields, key)) for j, cell in enumerate(cells)
    ]


def common_value(fields: Fields, key: str) -> Any:
    """Only "largest" can be empty."""
    return fields[key] or max([USUAL_LARGEST, *fields["looks"]])


def _numbered(place: int) -> str:
    return f"Basket {place + 1}"


def entered_design(design: Design, fields: Fields) -> Design:
    """The design with these fields' values. A further basket has the last one's rule."""
    names, before = column(fields, "name"), list(design.baskets.values())
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f'{count} baskets are named "{name}". Give each a name of its own.')
    baskets = {}
    for j, (name, p0, p1) in enumerate(zip(names, column(fields, "p0"), column(fields, "p1"), strict=True)):
        if is_null(p1, p0):
            whose = f' of "{name}"' if fields["named"] else ""
            raise InputError(
                f"The {labels.in_sentence(labels.TARGET_RATE)}{whose}, {percent(p1)}, must be more than "
                f"{100 * NULL_MARGIN:g} points above the {labels.in_sentence(labels.NULL_RATE)}, {percent(p0)}. "
                "Change either."
            )
        baskets[name] = before[min(j, len(before) - 1)].replace(
            p0=p0, p1=p1, power=fields.get(f"power {j}") if fields["named"] else None
        )
    calendar = {"accrual": one_or_each(column(fields, "accrual")), "scan_months": fields["scan_months"]}
    return design.replace(
        baskets=baskets,
        timing=dict(design.timing or {}) | calendar,
        parameters={},  # the study's options stay as they are
        **{key: fields[key] for key in ("named", "prior", "non_binding", *endpoint_fields.KEYS)},
    )


def maximum_error(alpha: float, entered: float | None) -> float:
    """The maximum type I error in force: the one entered, or else twice α."""
    if entered is not None and entered < alpha:
        raise InputError(
            f"The {labels.in_sentence(labels.MAXIMUM_ERROR)} cannot be below α, {percent(alpha)}. Raise "
            f"“{labels.in_percent(labels.MAXIMUM_ERROR)}”, or empty it for twice α."
        )
    return entered or usual_worst_alpha(alpha)


def entered_constraints(fields: Fields) -> Constraints:
    alpha = fields["alpha"]
    maximum_error(alpha, fields["worst_alpha"])
    if min(fields["power"], *column(fields, "power")) <= alpha:
        raise InputError(f"The power must be above α, {percent(alpha)}. Raise it.")
    if (fields["active"] or 1) > fields["baskets"]:
        raise InputError(
            f"The power is asked with {fields['active']} baskets active, but there are {fields['baskets']}. "
            f"Lower “{ACTIVE_FOR_POWER}” under “More”."
        )
    return Constraints.checked({key: fields[key] for key in Constraints.model_fields})
