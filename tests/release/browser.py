"""What a user gets back from the design that a browser has kept.

The tests reach the reader of that design only through this file. When it changes, change `reopened` so that it
returns the same plain values, and leave the pinned ones alone.
"""

from basket_core.planning.design_page.by_hand import futility_looks
from basket_core.planning.design_page.inputs import column, fields_of
from basket_core.planning.design_page.saved_state import Variant, opened
from basket_core.simulation.editing import starting_study

FIELDS = (
    *("p0", "p1", "accrual", "largest", "named", "scan_months"),
    *("alpha", "worst_alpha", "power", "control", "active", "prior", "endpoint"),
)
CELLS = "name", "p0", "p1", "accrual", "largest"


def reopened(text):
    """The Design page's inputs and pins, and the study that the other pages start from."""
    kept = opened(text)
    state = _state(kept.current)
    has_design = kept.current.design != Variant().design
    # The other pages add their own methods to compare, and their own number of replicates.
    study = state.study.replace(methods=state.study.methods[:1], replicates=state.inputs.replicates)
    return {
        "inputs": _inputs(kept.current),
        "chosen": _rules(state.in_counts(state.design)) if has_design else None,
        "study": study.model_dump(mode="json") if has_design else None,
        "shapes_lost": kept.current.shaped,
        "pins": [
            pin.model_dump(mode="json", include={"name", "label", "rule", "figures", "broken"})
            | {"inputs": _inputs(pin.variant), "shapes_lost": pin.variant.shaped}
            for pin in kept.pins
        ],
    }


def _state(variant):
    return variant.put_into(starting_study())


def _inputs(variant):
    state, fields = _state(variant), fields_of(variant.design, variant.inputs)
    assert state.fields == fields
    rows = sum(bool(value) for field, value in fields.items() if field.startswith("name "))
    return {
        **{key: fields[key] for key in FIELDS},
        **variant.inputs.model_dump(mode="json", include={"methods", "replicates", "choice", "true_rates"}),
        **variant.model_dump(mode="json", include={"details"}),
        "looks": list(fields["looks"]),
        # The rows as they were typed, even those that are hidden, and the baskets that follow from them.
        "rows": [{key: fields.get(f"{key} {j}") for key in CELLS} for j in range(rows)],
        "baskets": [
            dict(zip(CELLS, values, strict=True))
            for values in zip(*(column(fields, key) for key in CELLS), strict=True)
        ],
        "by_hand": state.by_hand and _rules(state.decided_like(state.by_hand)),
    }


def _rules(design):
    return {
        "method": design.method,
        "cutoff": float(design.cutoffs[0]),
        "baskets": [
            {"looks": list(map(list, futility_looks(rule))), "n": rule.n, "needed": rule.needed}
            for rule in design.rules
        ],
    }
