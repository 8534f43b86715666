"""The editors of a study's interim analyses and its calendar."""

from typing import Any

import pandas as pd
import streamlit as st

from basket_core import labels
from basket_core.base.numbers import as_entry, one_or_several
from basket_core.errors import InputError
from basket_core.planning.design_page import endpoint_fields
from basket_core.planning.design_page.saved_state import DETAILS
from basket_core.simulation import editing
from pages.components.cures import CONTROLS
from pages.components.session import session
from pages.components.study.study_bar import change
from pages.components.widgets import bound, button, editor, remembered

COUNT = "One number, or one for each basket with commas between."
PROBABILITY = "P(rate > p0), with borrowing, such as 0.1."
PREDICTIVE = f"The {labels.in_sentence(labels.PREDICTIVE_PROBABILITY)}, such as 0.1."
LOOK_COLUMNS = {
    "n": ("Patients", COUNT),
    "stop_at_most": ("Futile: count ≤", f"Responders. {COUNT} −1 never stops."),
    "min_probability": ("Futile: P <", PROBABILITY),
    "min_predictive": ("Futile: predictive <", PREDICTIVE),
    "success_at_least": ("Success: count ≥", f"Responders. {COUNT} −1 never stops."),
    "success_probability": ("Success: P >", PROBABILITY),
    "success_predictive": ("Success: predictive >", PREDICTIVE),
}


def _look_table() -> pd.DataFrame:
    rows = [[as_entry(getattr(look, key)) for key in LOOK_COLUMNS] for look in session().study.interims]
    return pd.DataFrame(rows, columns=list(LOOK_COLUMNS), dtype=str)


def _enter_looks(frame: pd.DataFrame) -> None:
    looks = [
        {key: one_or_several(entry, LOOK_COLUMNS[key][0]) for key, entry in row.items() if entry.strip()}
        for row in frame.fillna("").to_dict("records")
    ]
    if any("n" not in look or len(look) < 2 for look in looks):
        raise InputError("Every interim analysis needs a number of patients and at least one bound.")
    change(interims=looks)


def looks() -> None:
    study = session().study
    st.markdown(
        "At an interim analysis, a basket stops if it meets any bound: as active for success, and otherwise as futile. "
        + (
            "The tab “Timing” says when."
            if study.timing
            else "Without calendar time, its patients are taken as fully followed."
        )
    )
    if study.interims:
        columns = {
            key: st.column_config.TextColumn(label, help=help) for key, (label, help) in LOOK_COLUMNS.items()
        }
        editor("looks", _look_table, _enter_looks, num_rows="delete", column_config=columns, row_height=38)
        bound(
            st.toggle,
            DETAILS["stopped_baskets_lend"],
            study.stopped_baskets_lend,
            lambda value: change(stopped_baskets_lend=value),
        )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        button(
            "Add an interim analysis",
            lambda: change(interims=editing.with_a_look(session().study)),
            icon=":material/add:",
        )
        if study.interims:
            step = remembered(st.number_input, "Every … patients", 1, min_value=1, max_value=500, width=160)
            button(
                "Repeat the last one",
                lambda: change(interims=editing.with_last_look_repeated(session().study, step)),
                help="Adds interim analyses with the same bounds until the baskets are full.",
                icon=":material/repeat:",
            )


def _set(**changes: Any) -> None:
    change(timing={**dict(session().study.timing or {}), **changes})


def interval_in_weeks() -> None:
    bound(
        st.number_input,
        CONTROLS["scan_weeks"],
        session().study.scan_days / 7,
        lambda weeks: change(scan_weeks=weeks),
        step=1.0,
        format="%g",
        help="The first tumour assessment comes this long after the start of treatment.",
        width=205,
    )


def _with_calendar(wanted: bool) -> None:
    """The assessments of an endpoint with a time keep their interval, and so their true rates."""
    weeks = endpoint_fields.held(session().study)["scan_weeks"]
    change(timing={"accrual": 2, "scan_months": 2} if wanted else None, scan_weeks=weeks)


def timing() -> None:
    current = session().study.timing
    bound(
        st.toggle,
        "Simulate calendar time",
        current is not None,
        _with_calendar,
    )
    if current is None:
        st.markdown(
            "With a calendar, patients arrive one by one and interim analyses wait for their tumour assessments. The results then give durations."
        )
        return
    with st.container(horizontal=True):
        bound(
            st.text_input,
            CONTROLS["accrual"],
            as_entry(current.accrual),
            lambda entry: _set(accrual=one_or_several(entry, labels.ACCRUAL_RATE)),
            help=COUNT,
            width=260,
        )
        for key, label, empty, step, help in (
            (
                "scan_months",
                CONTROLS["scan_months"],
                None,
                0.5,
                "The first tumour assessment comes this long after entry.",
            ),
            (
                "ready_after",
                "Ready after assessment",
                "The last",
                1,
                "From this assessment, a patient without a response counts at an interim analysis.",
            ),
            (
                "close_after",
                "Close after month",
                "When full",
                1.0,
                "Nobody enters later, so a basket may end short of its size.",
            ),
        ):
            if key == "scan_months" and endpoint_fields.held(session().study)["scan_weeks"]:
                interval_in_weeks()
                continue
            options = {"value": None, "placeholder": empty} if empty else {}
            bound(
                st.number_input,
                label,
                getattr(current, key),
                lambda value, key=key: _set(**{key: value}),  # type: ignore[misc]
                step=step,
                format="%g" if isinstance(step, float) else "%d",
                help=help,
                width=220,
                **options,
            )
    bound(
        st.toggle,
        "Enrolment pauses for each interim analysis",
        current.pause,
        lambda value: _set(pause=value),
        help="Otherwise patients go on entering until the decision. That is quicker, and a futile basket treats more of them.",
    )
