"""The editors of a study's baskets and analysis."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from basket_core import labels
from basket_core.base.numbers import as_entry, as_percent, as_share, one_or_several
from basket_core.errors import InputError
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.design_page import endpoint_fields
from basket_core.planning.design_page.inputs import USUAL_SCAN_MONTHS
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.look import LARGEST_BASKET
from basket_core.report.sections.sizes import study_in_responders
from basket_core.simulation import editing
from basket_core.simulation.study import Study
from pages.components import messages, rules
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.study.interim_editors import interval_in_weeks
from pages.components.study.study_bar import change, ladder_button, mixed_scenario, scenario_choices
from pages.components.widgets import bound, button, editor, remembered, width_for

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


def _give_shape(shape: str) -> None:
    session().study = editing.with_shape(session().study, shape)


def baskets() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = remembered(
            st.selectbox,
            SCENARIO,
            mixed_scenario(session().study),
            help="A scenario is one possible truth.",
            **scenario_choices(session().study, 260),
        )
        bound(st.text_input, "Its name", name, partial(_rename, name), width=width_for([name], 260))
        button("Copy", _copy, name, icon=":material/content_copy:")
        button(
            "Remove", _remove, name, icon=":material/delete:", disabled=len(session().study.scenarios) == 1
        )

    def current() -> pd.DataFrame:
        rows = editing.basket_rows(session().study, name)
        return pd.DataFrame(row._replace(rate=100 * row.rate, p0=as_percent(row.p0) or 0) for row in rows)

    def enter(frame: pd.DataFrame) -> None:
        if frame[["n", "rate", "p0"]].isna().any(axis=None):
            raise InputError("Every basket needs a size, a true rate and a p0.")
        frame = frame.reset_index(drop=True).fillna({"shape": editing.SYNTHETIC, "name": ""})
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
        "name": column.TextColumn("Basket", width=width_for(current()["name"], 130)),
        "n": column.NumberColumn(
            "Sample size", min_value=1, max_value=LARGEST_BASKET, step=1, default=int(last["n"])
        ),
        "rate": column.NumberColumn(
            f"True {Endpoint.of(session().study).rate} (%)",
            min_value=0,
            max_value=100,
            step=0.0001,
            format="%.4g",
            default=float(last["p0"]),
        ),
        "p0": column.NumberColumn(
            "p0 (%)", min_value=0, max_value=100, step=0.0001, format="%g", default=float(last["p0"])
        ),
        "shape": column.SelectboxColumn(
            "Shape",
            help='Of the trajectories. The shape "lesions" was fitted to 1,461 real patients.',
            options=editing.shapes(session().study),
            default=last["shape"],
        ),
    }
    editor(f"baskets {name}", current, enter, num_rows="dynamic", column_config=columns, row_height=38)
    st.caption(
        "Double-click a cell to change it; the last row adds a basket. A basket is null if its true rate is at most p0, and p0 is "
        "shared by all scenarios. The shape is a profile that is tilted until it gives the true rate."
    )
    with st.container(horizontal=True):
        ladder_button()
        with st.popover("One shape for all baskets"):
            st.caption("In every scenario. The true rates stay as they are.")
            for shape in editing.shapes(session().study):
                button(plain(shape), _give_shape, shape, width="stretch")


def _set_for_method(key: str, method: str, value: object) -> None:
    values = {**getattr(session().study, key), method: value}
    change(**{key: {name: kept for name, kept in values.items() if kept}})


def _cutoff(entry: str) -> float | tuple[float, ...] | None:
    return one_or_several(entry, "The cut-off") if entry.strip() else None


def endpoint() -> None:
    study = session().study
    with st.container(horizontal=True):
        rules.endpoint(study, _change_endpoint)
        if Endpoint.of(study).depends_on_days or study.scan_weeks:
            interval_in_weeks()
    messages.caption(
        f"{Endpoint.of(study).in_words()} A profile that is given by its rate keeps that rate when the endpoint changes."
    )


def _change_endpoint(**changes: Any) -> None:
    """As on the Design page, an endpoint with a time has its assessments in weeks."""
    study = session().study
    fields = endpoint_fields.held(study) | {
        "scan_months": study.timing.scan_months if study.timing else USUAL_SCAN_MONTHS
    }
    after = endpoint_fields.with_entries(fields, changes)
    timing = study.timing and study.timing.replace(scan_months=after["scan_months"])
    change(**{key: after[key] for key in endpoint_fields.KEYS}, timing=timing)


def _in_responders(study: Study, method: str) -> None:
    """The level of a method that does not borrow, and its rule where the cut-off only encodes that."""
    bound(
        st.text_input,
        labels.ALPHA,
        as_entry(study.alpha),
        lambda entry: change(alpha=one_or_several(entry, "The one-sided α") if entry.strip() else None),
        key=f"alpha {method}",
        placeholder="None",
        help="It decides in a basket that ends at an unplanned size. Give one number such as 0.05, or one for each basket.",
        width=276,
    )
    messages.caption(study_in_responders(study, method) or "")


def analysis() -> None:
    study = session().study
    with st.container(horizontal=True):
        for key in ("prior", "empty_rows", "ne"):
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
            st.text_input,
            "Minimum estimate",
            as_entry(study.min_estimate),
            lambda entry: change(
                min_estimate=one_or_several(entry, "The minimum estimate") if entry.strip() else None
            ),
            placeholder="None",
            help=f"{rules.MIN_ESTIMATE_HELP} Give one number such as 0.25, or one for each basket.",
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
            if not method.borrows:
                _in_responders(study, name)
            rules.parameters(
                method, study.options.get(name, {}), partial(_set_for_method, "options", name), "study"
            )
    if study.cutoffs:
        button("Clear the methods' own cut-offs", lambda: change(cutoffs={}), icon=":material/restart_alt:")
