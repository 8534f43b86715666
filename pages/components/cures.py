"""A cure as the page words it, and what its button does."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from basket_core import labels
from basket_core.analysis.settings import Settings
from basket_core.errors import Cure, each_value
from basket_core.methods import METHODS
from basket_core.protocol.endpoint import ENDPOINTS
from basket_core.simulation.presets import with_ladder
from pages.components.session import session

# By option, the label of its control.
CONTROLS = {
    "p0": "p0 (%)",
    "p1": labels.in_percent(labels.TARGET_RATE),
    "baskets": "Baskets",
    "accrual": labels.ACCRUAL_RATE,
    "scan_months": "Months between assessments",
    "alpha": labels.in_percent(labels.ALPHA),
    "cutoff": "Cut-off",
    "method": "Method",
    "methods": "Methods",
    "prior": "Prior",
    "endpoint": "Endpoint",
    "empty_rows": "Empty rows",
    "after_pd": "Assessments after PD",
    "ne": "NE assessments",
    "engine": "Engine",
    "parameters": "Parameters",
    "stopped": "Stopped for futility",
    "weeks": "Week",
    "window": "Window (days)",
    "confirm": "Confirm after (days)",
    "scan_weeks": "Weeks between assessments",
    "visits": "Planned assessments",
    "date_order": "Date order",
    "sheet": "Sheet",
    "encoding": "Encoding",
    "basket": "Basket column",
    "patient": "Patient column",
    "visit": "Visit column",
    "response": "Response column",
    "visit_columns": "Visit columns, in time order",
    "best_response": "Best response column",
    "n_column": "Patients (n) column",
    "responders_column": "Responders column",
    "start": "Start of treatment",
    "death": "Date of death",
    "dead": "Means dead",
    "alive": "Means alive",
    "new_therapy": "New therapy",
    "ended": "Date of leaving",
    "max_gap": "Longest gap (days)",
    "odd_dates": "Impossible dates",
    "conflicts": "Conflicting rows",
    "prefer": "Where the files disagree",
    "undated_patients": "Patients without dates",
    "screen_failures": "Screen failures",
    "ongoing": "Ongoing",
    "not_ongoing": "Means not ongoing",
    "finished": "Nobody is ongoing",
    "cut_date": "Cut date",
    "lost_after": "Lost after (days)",
    "min_sd": "SD counts from (days)",
    "design": "Design file (.toml)",
    "target_n": "Planned size",
    "continued": labels.CONTINUED,
    "rename": "Rename or merge baskets",
    "date_cells": "Date cells",
    "odd_rows": "Doubtful rows",
    "fill_down": "Fill baskets down",
    "where": "Filter the rows",
    "map": "… means",  # one for each value, which its label begins with
    "subjects": "Subject file (optional)",
    "subjects_where": "Filter the subjects",
    "sizes": "Tumour size file (optional)",
    "size": "Size column",
    "change": "Change (%) column",
    "baseline": "Baseline size column",
    "change_scale": "Changes are written as",
    "sizes_where": "Filter the sizes",
    "non_binding": "Non-binding futility",
    "ladder": "Add scenarios with 0, 1, … active baskets",
}
MORE_SETTINGS, DESIGN_MENU, STOPPED_FOR_SUCCESS = "More settings", "Design", "Stopped for success"
# By option, the menu of the analysis pages that holds its control.
MENUS = {
    **dict.fromkeys(("alpha", "cutoff", "parameters"), MORE_SETTINGS),
    **dict.fromkeys(("design", "stopped", "continued"), DESIGN_MENU),
}
# By option, its values in words.
MEANINGS: dict[str, dict[Any, str]] = {
    "prior": {"paper": "Centred on 50%", "centred": "Centred on p0"},
    "endpoint": {name: definition.label for name, definition in ENDPOINTS.items()},
    "empty_rows": {"uniform": "Spread evenly", "stay": "Stay in that state"},
    "ne": {"skip": "Skip them", "state": "A fifth state"},
    "after_pd": {"keep": "Keep them", "drop": "Drop them (RECIST)"},
    "method": {name: method.label for name, method in METHODS.items()},
    "engine": {"exact": "Numerical integration", "nuts": "NUTS sampling"},
    "date_cells": {"exchanged": "Day and month exchanged", "right": "Right as they are"},
    "odd_rows": {"drop": "Leave them out", "keep": "Count them"},
    "change_scale": {"percent": "Percentages (−35)", "fraction": "Fractions (−0.35)"},
    "size": {"none": "None"},
    "baseline": {"none": "None"},
    "fill_down": {True: "Yes"},
    "odd_dates": {"unknown": "Take them as unknown"},
    "conflicts": {"first": "Take the first", "last": "Take the last"},
    "prefer": {"subjects": "Follow the subject file", "responses": "Follow the responses"},
    "undated_patients": {"drop": "Leave them out", "keep": "Count them"},
    "screen_failures": {"drop": "Leave them out", "keep": "Count them"},
}


PAIRS = (
    "where",
    "subjects_where",
    "sizes_where",
)  # a message says "such as" before these, so their example is shown


def label(cure: Cure) -> str:
    control = CONTROLS.get(cure.option, cure.option)
    if cure.option == "visits" and cure.ready:
        least = next(count for count, share in enumerate(cure.value, start=1) if share)
        return f"Plan at least {least} assessments a patient"
    if cure.option == "stopped" and cure.ready:
        return "; ".join(f"Stopped for {why}: {name}" for name, why in cure.value.items())
    if cure.option == "methods" and cure.ready:
        return f"{control}: {', '.join(METHODS[name].label for name in cure.value)}"
    if not cure.ready or cure.value is True or isinstance(cure.value, list):
        return control
    if isinstance(cure.value, Mapping):
        return f"{control}: " + ", ".join(
            f"{key} = {' or '.join(str(one or '(empty)') for one in each_value(value))}"
            for key, value in cure.value.items()
        )
    return f"{control}: {MEANINGS.get(cure.option, {}).get(cure.value, cure.value)}"


def in_words(cure: Cure) -> str:
    """A cure that is ready is named as its button. Any other is named as its control, with the menu that hides it."""
    is_example_of_a_pair = cure.example and isinstance(cure.value, Mapping) and cure.option in PAIRS
    words = f"“{label(replace(cure, example=False) if is_example_of_a_pair else cure)}”"
    if cure.ready or cure.in_study or cure.option not in MENUS:
        return words
    if cure.option == "stopped":
        words += f" or “{STOPPED_FOR_SUCCESS}”"
    return f"{words} (under “{MENUS[cure.option]}”)"


def apply(cure: Cure) -> None:
    state, change = session(), {cure.option: cure.value}
    if cure.option == "ladder":
        state.study = with_ladder(state.study)
    elif cure.option == "stopped":
        state.settings = state.settings.replace(stopped=state.settings.stopped | cure.value)
    elif cure.option == "target_n":
        state.request = state.request.replace(
            target_n_by_basket=state.request.target_n_by_basket | cure.value
        )
    elif cure.option == "continued":
        state.settings = state.settings.replace(continued=(*state.settings.continued, cure.value))
    elif cure.in_study:
        state.study = state.study.replace(**change)
    elif cure.option in Settings.model_fields:
        state.settings = state.settings.replace(**change)
        state.files.after_pd_chosen |= cure.option == "after_pd"
    else:
        state.choose(**dict(state.files.options.cured(cure)))
