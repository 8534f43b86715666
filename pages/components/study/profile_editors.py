"""The editors of how simulated patients move between states, and for how long they are followed."""

from functools import partial

import pandas as pd
import streamlit as st

from basket_core.figures.scans import states_over_time
from basket_core.planning.design_page.saved_state import DETAILS
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import Chart
from basket_core.simulation import editing
from basket_core.simulation.profiles import Profile
from basket_core.trials.trial import NE, PD, STATES
from pages.components import display, messages
from pages.components.cures import CONTROLS
from pages.components.session import session
from pages.components.study.study_bar import change
from pages.components.widgets import bound, button, editor, percent_input, remembered

ROWS = ["First assessment", *(f"From {state}" for state in STATES[:NE])]
PROFILE = "Profile to edit"
_SHARE = st.column_config.NumberColumn(min_value=0, max_value=1, step=0.0001, format="%.3f", required=True)


def _matrices(name: str) -> Profile:
    return session().study.process(name).profile


def _set_profile(name: str, **changes: object) -> None:
    change(profiles={**session().study.profiles, name: _matrices(name).replace(**changes)})


def _matrix_editor(name: str, later: bool) -> None:
    def current() -> pd.DataFrame:
        profile = _matrices(name)
        rows = profile.later_transitions if later else (profile.initial, *(profile.transitions or ()))
        return pd.DataFrame(rows, index=ROWS[later:], columns=STATES[:NE], dtype=float)

    def enter(frame: pd.DataFrame) -> None:
        rows = [
            editing.with_rest_in_pd(row.iloc[:PD].fillna(0).tolist(), f'The row "{label}"')
            for label, row in frame.iterrows()
        ]
        _set_profile(
            name, **{"later_transitions": rows} if later else {"initial": rows[0], "transitions": rows[1:]}
        )

    columns = dict.fromkeys(STATES[:NE], _SHARE)
    editor(
        f"matrix {name} {later}",
        current,
        enter,
        hide_index=False,
        column_config=columns,
        disabled=["_index", STATES[PD]],
    )


def _set_switch(name: str, visit: int | None) -> None:
    profile = _matrices(name)
    _set_profile(
        name,
        switch_after=visit,
        later_transitions=visit and (profile.later_transitions or profile.transitions),
    )


def _copy(name: str) -> None:
    new = editing.unused(f"{name} (copy)", session().study.profiles)
    change(profiles={**session().study.profiles, new: _matrices(name)})
    session().choices[PROFILE] = new


def profiles() -> None:
    study = session().study
    left, right = st.columns(2, gap="large")
    with left:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            help = "A profile is how a basket's patients really move between states. Baskets that share one form a true cluster."
            name = remembered(
                st.selectbox, PROFILE, next(iter(study.profiles)), options=study.profiles, help=help
            )
            button(
                "Copy",
                _copy,
                name,
                icon=":material/content_copy:",
                help="The copy can then be chosen as a basket's shape.",
            )
        _matrix_editor(name, later=False)
        st.caption("Each row gives the chances of the next state. PD takes what is left, so a row sums to 1.")
        switch = _matrices(name).switch_after
        help = "A second matrix from this tumour assessment on tests the method where its Markov assumption fails."
        bound(
            st.number_input,
            "Switch to another matrix after assessment",
            switch,
            partial(_set_switch, name),
            value=None,
            min_value=1,
            placeholder="Never",
            help=help,
        )
        if switch is not None:
            _matrix_editor(name, later=True)
    with right:
        process = study.process(name)
        st.metric(f"Implied {Endpoint.of(study).rate}", f"{process.rate():.1%}")
        note = "Patients who have progressed stay in PD." if study.stop_at_pd else ""
        display.show(Chart("States over time", partial(states_over_time, process.states_over_time()), note))


def follow_up() -> None:
    def current() -> pd.DataFrame:
        return pd.DataFrame(
            {"scans": range(1, len(session().study.visits) + 1), "share": session().study.visits}
        )

    def enter(frame: pd.DataFrame) -> None:
        change(visits=editing.visits_from(dict(frame.dropna().groupby("scans")["share"].sum())))

    study = session().study
    left, right = st.columns(2, gap="large")
    with left:
        columns = {
            "scans": st.column_config.NumberColumn(CONTROLS["visits"], min_value=1, step=1),
            "share": _SHARE | {"label": "Share of patients"},
        }
        editor("visits", current, enter, num_rows="dynamic", column_config=columns)
    with right:
        bound(st.toggle, DETAILS["stop_at_pd"], study.stop_at_pd, lambda value: change(stop_at_pd=value))
        help = "The chance that a tumour assessment is not evaluable. The true rate ignores it, so the bias shows what missing assessments cost."
        percent_input(
            "NE rate (%)", study.ne_rate, lambda value: change(ne_rate=value or 0), help=help, width=205
        )
        st.caption(
            "A profile that is given by its rate keeps that rate when the follow-up changes. One given by matrices does not."
        )
        messages.caption(f"Each profile's {Endpoint.of(study).rate}:")
        for name in list(study.profiles)[:6]:
            st.text(f"{name}: {study.process(name).rate():.1%}")
