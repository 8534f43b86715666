"""What a user gets back from the design that a browser has kept.

The tests reach the reader of that design only through this file. When it changes, change `reopened` so that it
returns the same plain values, and leave the pinned ones alone.
"""

from basket_core.planning.design_page.saved_state import opened

INPUTS = (
    *("p0", "p1", "accrual", "largest", "named", "scan_months"),
    *("alpha", "worst_alpha", "power", "control", "active", "looks"),
    *("methods", "prior", "endpoint", "replicates", "details", "choice", "true_rates"),
)


def reopened(text):
    """The Design page's inputs and pins, and the study that the other pages start from."""
    kept = opened(text)
    return {
        "inputs": _inputs(kept.brief),
        "chosen": _rules(kept.design, kept.brief.baskets),
        "study": kept.design and kept.design.study(kept.brief.problem()).model_dump(mode="json"),
        "shapes_lost": kept.shaped,
        "pins": [
            pin.model_dump(mode="json", include={"name", "label", "rule", "figures", "broken"})
            | {"inputs": _inputs(pin.brief), "shapes_lost": pin.shaped}
            for pin in kept.pins
        ],
    }


def _inputs(brief):
    return brief.model_dump(mode="json", include=set(INPUTS)) | {
        # The rows as they were typed, even those that are hidden, and the baskets that follow from them.
        "rows": [row.model_dump(mode="json") for row in brief.rows],
        "baskets": [basket._asdict() for basket in brief.listed()],
        "by_hand": _rules(brief.by_hand, brief.baskets),
    }


def _rules(design, baskets):
    return design and {
        "method": design.method,
        "cutoff": design.cutoff,
        "baskets": [stages.model_dump(mode="json") for stages in design.each(baskets)],
    }
