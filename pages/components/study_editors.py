"""The editors of a study's baskets, analysis and interim looks."""

from functools import partial

import pandas as pd
import streamlit as st

from basket_core.base.numbers import as_entry, as_percent, as_share, one_or_several
from basket_core.design import editing
from basket_core.design.look import LARGEST_BASKET
from basket_core.errors import InputError
from basket_core.methods import SIMULATED_METHODS
from pages.components import rules
from pages.components.session import session
from pages.components.study_bar import change, ladder_button
from pages.components.widgets import bound, button, editor, remembered

LOOK_RULES = {
    "Responders are at most": "stop_at_most",
    "P(rate > p0) is below": "min_probability",
    "Predictive probability is below": "min_predictive",
}
SCENARIO = "Scenario to edit"


def _rename(name: str, new: str) -> None:
    scenarios = session().study.scenarios
    change(
        scenarios=[
            scenario.replace(name=new.strip()) if scenario.name == name else scenario
            for scenario in scenarios
        ]
    )
    session().choices[SCENARIO] = new.strip()


def _copy(name: str) -> None:
    study = session().study
    new = editing.unused(f"{name} (copy)", [scenario.name for scenario in study.scenarios])
    change(scenarios=[*study.scenarios, study.scenario(name).replace(name=new)])
    session().choices[SCENARIO] = new


def _remove(name: str) -> None:
    change(scenarios=[scenario for scenario in session().study.scenarios if scenario.name != name])


def baskets() -> None:
    names = [scenario.name for scenario in session().study.scenarios]
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = remembered(
            st.selectbox,
            SCENARIO,
            names[0],
            options=names,
            help="A scenario is one possible truth.",
            width=260,
        )
        bound(st.text_input, "Its name", name, partial(_rename, name), width=260)
        button("Copy", _copy, name, icon=":material/content_copy:")
        button("Remove", _remove, name, icon=":material/delete:", disabled=len(names) == 1)

    def current() -> pd.DataFrame:
        rows = editing.basket_rows(session().study, name)
        return pd.DataFrame(row._replace(rate=100 * row.rate, p0=as_percent(row.p0) or 0) for row in rows)

    def enter(frame: pd.DataFrame) -> None:
        if frame[["n", "rate", "p0"]].isna().any(axis=None):
            raise InputError("Every basket needs a size, a true rate and a p0.")
        frame = frame.reset_index(drop=True).fillna({"shape": editing.BUILT_IN, "name": ""})
        rows = [
            editing.BasketRow(
                row["name"].strip(),
                int(row["n"]),
                as_share(row["rate"]) or 0,
                as_share(row["p0"]) or 0,
                row["shape"],
            )
            for row in frame.to_dict("records")
        ]
        session().study = editing.with_baskets(session().study, name, rows)

    last, column = current().iloc[-1], st.column_config
    columns = {
        "name": column.TextColumn("Basket"),
        "n": column.NumberColumn(
            "Patients", min_value=1, max_value=LARGEST_BASKET, step=1, default=int(last["n"])
        ),
        "rate": column.NumberColumn(
            "True rate (%)", min_value=0, max_value=100, step=0.0001, format="%.4g", default=float(last["p0"])
        ),
        "p0": column.NumberColumn(
            "p0 (%)", min_value=0, max_value=100, step=0.0001, format="%g", default=float(last["p0"])
        ),
        "shape": column.SelectboxColumn(
            "Shape of the trajectories", options=editing.shapes(session().study), default=last["shape"]
        ),
    }
    editor(f"baskets {name}", current, enter, num_rows="dynamic", column_config=columns, row_height=38)
    st.caption(
        "Double-click a cell to change it; the last row adds a basket. A basket is null if its true rate is at most p0, and p0 is "
        "shared by all scenarios. The shape is a profile that is tilted until it gives the true rate."
    )
    ladder_button()


def _set_for_method(key: str, method: str, value: object) -> None:
    values = {**getattr(session().study, key), method: value}
    change(**{key: {name: kept for name, kept in values.items() if kept}})


def _cutoff(entry: str) -> float | tuple[float, ...] | None:
    return one_or_several(entry, "The cut-off") if entry.strip() else None


def analysis() -> None:
    study = session().study
    with st.container(horizontal=True):
        for key in ("prior", "endpoint", "empty_rows", "ne"):
            rules.choice(key, study, change)
        rules.level(study, change)
        help = "A basket is active when P(rate > p0) is above this. Give one number, or one for each basket."
        bound(
            st.text_input,
            "Cut-off",
            as_entry(study.cutoff),
            lambda entry: change(cutoff=_cutoff(entry)),
            placeholder=f"{study.default_cutoff:g}",
            help=help,
            width=205,
        )
        bound(
            st.number_input,
            "Seed",
            study.seed,
            lambda seed: change(seed=seed),
            min_value=0,
            max_value=2**32 - 1,
            width=205,
        )
    for name in study.methods:
        method = SIMULATED_METHODS[name]
        with st.expander(f"**{method.label}**: {method.help}"):
            bound(
                st.text_input,
                "Its own cut-off",
                as_entry(study.cutoffs.get(name)),
                lambda entry, name=name: _set_for_method("cutoffs", name, _cutoff(entry)),  # type: ignore[misc]
                key=f"cutoff {name}",
                placeholder="The common one",
                width=276,
            )
            rules.parameters(
                method, study.options.get(name, {}), partial(_set_for_method, "options", name), "study"
            )
    if study.cutoffs:
        button("Clear the methods' own cut-offs", lambda: change(cutoffs={}), icon=":material/restart_alt:")


def looks() -> None:
    def current() -> pd.DataFrame:
        rows = [
            (as_entry(look.n), rule, as_entry(getattr(look, key)))
            for look in session().study.interims
            for rule, key in LOOK_RULES.items()
            if getattr(look, key) is not None
        ]
        return pd.DataFrame(rows, columns=["n", "rule", "bound"], dtype=str)

    def enter(frame: pd.DataFrame) -> None:
        if frame.isna().any(axis=None):
            raise InputError("Every look needs a number of patients, a rule and a bound.")
        rows = frame.itertuples(index=False)
        change(
            interims=[
                {
                    "n": one_or_several(n, "A look's size"),
                    LOOK_RULES[rule]: one_or_several(limit, "A look's bound"),
                }
                for n, rule, limit in rows
            ]
        )

    def add() -> None:
        study = session().study
        so_far = max(
            (max(look.n) if isinstance(look.n, tuple) else look.n for look in study.interims), default=0
        )
        halfway = (so_far + int(study.scenarios[0].sizes.max()) + 1) // 2
        change(interims=[*study.interims, {"n": max(halfway, so_far + 1), "stop_at_most": 0}])

    st.markdown(
        "At a futility look, a basket that meets the rule stops and is not active. Patients at a look are taken as fully followed."
    )
    if session().study.interims:
        columns = {
            "n": st.column_config.TextColumn(
                "After this many patients", help="One number, or one for each basket with commas between."
            ),
            "rule": st.column_config.SelectboxColumn("Stop if", options=LOOK_RULES),
            "bound": st.column_config.TextColumn("Bound", help="A count, or a probability such as 0.1."),
        }
        editor("looks", current, enter, num_rows="delete", column_config=columns, row_height=38)
        lend = session().study.stopped_baskets_lend
        bound(
            st.toggle,
            "A stopped basket still lends its data to the others",
            lend,
            lambda value: change(stopped_baskets_lend=value),
        )
    button("Add a look", add, icon=":material/add:")
