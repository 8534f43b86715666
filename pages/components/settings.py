"""The bar of analysis settings, which is the same on every analysis page."""

from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from basket_core import labels
from basket_core.analysis.settings import (
    USUAL_MIN_SD,
    Settings,
    dropped_cutoff_note,
    respelled,
    with_method,
    with_own_choices,
    without_design,
)
from basket_core.base.numbers import as_percent, as_share
from basket_core.base.wording import percent, quoted
from basket_core.errors import InputError
from basket_core.intake.upload import Upload
from basket_core.methods import DEFAULT_METHODS, METHODS
from basket_core.protocol.assessment_days import assessment_days
from basket_core.protocol.confirmation import can_confirm
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.parameters import BY_BASKET
from basket_core.settings import ENDPOINT_KEYS, AfterPd
from basket_core.simulation.study_file import parse_study
from basket_core.trials.trial import Scans, Trial
from pages.components import messages, rules
from pages.components.cures import CONTROLS, DESIGN_MENU, MORE_SETTINGS, STOPPED_FOR_SUCCESS
from pages.components.session import DesignInUse, session
from pages.components.widgets import bound, button, chips_for, editor, percent_input, uploader, width_for

MINIMUM = "Minimum estimate (%)"


def change(**changes: Any) -> None:
    session().settings = session().settings.replace(**changes)


def set_after_pd(after_pd: AfterPd) -> None:
    change(after_pd=after_pd)
    session().files.after_pd_chosen = True


def as_planned(planned: Settings) -> Settings:
    """A design's settings, with the user's own where a design says nothing."""
    own = session().settings
    return with_own_choices(planned, own).replace(engine=own.engine)


def _set_method(name: str) -> None:
    before = session().settings
    session().settings = with_method(before, name)
    if note := dropped_cutoff_note(before, session().settings):
        messages.info(note)


def _follow_the_design(trial: Trial) -> list[str]:
    """Make the settings anew from the session's design whenever the baskets change. If it does not fit them, say why."""
    state, planned = session(), session().planned
    if planned is None or planned.baskets == tuple(trial.baskets):
        return []
    try:
        state.settings = as_planned(planned.study.settings_for(trial.baskets, None, planned.file))
    except InputError as error:
        state.settings, planned.baskets = without_design(state.settings), None
        return [f"The design is NOT used. {error.message}"]
    planned.baskets = tuple(trial.baskets)
    return []


def settings_for(trial: Trial) -> tuple[Settings, list[str]]:
    """The session's settings without what cannot apply to this trial, and a note on each such thing."""
    notes = _follow_the_design(trial)
    settings = respelled(session().settings, trial.baskets)
    if not trial.has_trajectories and METHODS[settings.method].needs_scans:
        other = next(METHODS[name] for name in DEFAULT_METHODS if not METHODS[name].needs_scans)
        kind = "best responses" if isinstance(trial.data, Scans) else "counts"
        notes.append(f"A table of {kind} has no trajectories, so the method is {other.label}.")
        settings = with_method(settings, other.name).replace(groups=settings.groups)
    # A design's confirmation is part of its endpoint, so a file that cannot give it is refused.
    own_confirm = settings.confirm is not None and not (settings.plan and settings.plan.confirm)
    if own_confirm and isinstance(trial.data, Scans) and not can_confirm(trial.data):
        notes.append(
            "Responses are NOT confirmed: confirmation needs a visit column of dates, and this file has none."
        )
        settings = settings.replace(confirm=None)
    for key, what in (
        ("p0_by_basket", "p0"),
        ("cutoff_by_basket", "cut-off"),
        ("alpha_by_basket", "α"),
        ("stopped", "stop"),
        ("min_estimate_by_basket", "minimum estimate"),
    ):
        values = getattr(settings, key)
        if absent := [name for name in values if name not in trial.baskets]:
            notes.append(f"The {what} for {quoted(absent)} is not used: this trial has no such basket.")
            settings = settings.replace(
                **{key: {name: values[name] for name in values if name not in absent}}
            )
    settings = settings.replace(continued=[name for name in settings.continued if name in trial.baskets])
    if settings.groups is not None and set(settings.groups) != set(trial.baskets):
        notes.append("The clusters that were set by hand are not used: this trial has other baskets.")
        settings = settings.replace(groups=None)
    return settings, notes


def scan_rules(trial: Trial, settings: Settings, width: int = 205) -> None:
    """The rules that decide who responded, and when a time to progression ends."""
    rules.endpoint(session().settings, change, width)
    if isinstance(trial.data, Scans) and trial.has_trajectories:
        rules.choice("after_pd", settings, set_after_pd, width=width)
        rules.choice("ne", settings, change, width=width)
        if assessment_days(trial.data) or settings.min_sd_given:
            bound(
                st.number_input,
                CONTROLS["min_sd"],
                settings.min_sd if settings.min_sd_given else None,
                lambda days: change(
                    min_sd=USUAL_MIN_SD if days is None else days, min_sd_given=days is not None
                ),
                value=None,
                min_value=0,
                max_value=3650,
                placeholder=str(USUAL_MIN_SD),
                help="For the best overall response: an SD sooner than this after the start is NE. If you enter it, it applies to the endpoint disease control too.",
                width=width,
            )
        if trial.data.follow_up.timed or settings.max_gap is not None:
            bound(
                st.number_input,
                CONTROLS["max_gap"],
                settings.max_gap,
                lambda days: change(max_gap=days),
                value=None,
                min_value=1,
                max_value=3650,
                placeholder="No limit",
                help="A PD or death more than this long after the last evaluable assessment, or the start, is censored there. It changes no response rate.",
                width=width,
            )


def _by_basket(trial: Trial) -> None:
    def current() -> pd.DataFrame:
        settings = session().settings
        columns = {
            "p0 (%)": [as_percent(settings.p0_by_basket.get(name)) for name in trial.baskets],
            "Cut-off": [settings.cutoff_by_basket.get(name) for name in trial.baskets],
            MINIMUM: [as_percent(settings.min_estimate_by_basket.get(name)) for name in trial.baskets],
        }
        return pd.DataFrame(columns, dtype=float).assign(Basket=trial.baskets)[["Basket", *columns]]

    def enter(frame: pd.DataFrame) -> None:
        frame = frame.set_index("Basket")
        change(
            p0_by_basket=frame["p0 (%)"].dropna().map(as_share).to_dict(),
            cutoff_by_basket=frame["Cut-off"].dropna().to_dict(),
            min_estimate_by_basket=frame[MINIMUM].dropna().map(as_share).to_dict(),
        )

    st.caption("An empty cell takes the common value.")
    wide = width_for(trial.baskets, 140)
    names = st.column_config.TextColumn(width=wide)
    formats = {
        name: st.column_config.NumberColumn(format="%g", step=1e-6) for name in ("p0 (%)", "Cut-off", MINIMUM)
    }
    editor(
        "by basket",
        current,
        enter,
        disabled=["Basket"],
        column_config=formats | {"Basket": names},
        width=420 + wide,
    )


def _take_design(trial: Trial, upload: Upload) -> None:
    study = parse_study(upload.content)
    study.settings_for(trial.baskets, None, upload.name)  # one that does not fit is refused
    session().planned = DesignInUse(study, upload.name)


def drop_design() -> None:
    session().planned = None
    session().settings = without_design(session().settings)


def _design(trial: Trial, settings: Settings) -> None:
    help = "It sets p0, the method, the endpoint, the prior and the cut-off, and its interim analyses apply."
    uploader(CONTROLS["design"], partial(_take_design, trial), help=help, width=420)
    if settings.plan or session().planned:
        button("Analyse without the design", drop_design, help="Its p0, method, endpoint and cut-off stay.")

    def name_stopped(why: str, names: list[str]) -> None:
        others = {name: kept for name, kept in settings.stopped.items() if kept != why}
        continued = [name for name in settings.continued if name not in names]
        change(stopped=others | dict.fromkeys(names, why), continued=continued)

    def name_continued(names: list[str]) -> None:
        change(
            continued=names,
            stopped={name: why for name, why in settings.stopped.items() if name not in names},
        )

    for why, label in ("futility", CONTROLS["stopped"]), ("success", STOPPED_FOR_SUCCESS):
        current = [name for name, own in settings.stopped.items() if own == why]
        bound(
            st.multiselect,
            label,
            current,
            partial(name_stopped, why),
            options=trial.baskets,
            **chips_for(trial.baskets, 420),
        )
    help = "Baskets whose stop was overruled. The design's type I error then no longer holds, unless that stop was non-binding."
    options = {"options": trial.baskets, "help": help, **chips_for(trial.baskets, 420)}
    bound(st.multiselect, CONTROLS["continued"], list(settings.continued), name_continued, **options)
    st.caption(
        "The design's interim analyses are replayed from the file. What is entered here overrides their verdicts."
    )


def _as_published() -> None:
    """The defaults of `Settings` are those of Kojima et al. (2025). What belongs to the trial stays."""
    kept = (
        "p0",
        "p0_by_basket",
        *ENDPOINT_KEYS,
        "min_sd",
        "min_sd_given",
        "max_gap",
        "stopped",
        "engine",
        "seed",
    )
    session().settings = Settings(**{key: getattr(session().settings, key) for key in kept})
    session().files.after_pd_chosen = True


def _more(trial: Trial, settings: Settings) -> None:
    with st.container(horizontal=True, width=680):
        scan_rules(trial, settings)
        if trial.has_trajectories:
            rules.choice("empty_rows", settings, change)
        rules.level(settings, change)
        bound(
            st.number_input,
            "Cut-off",
            settings.cutoff,
            lambda value: change(cutoff=value, cutoff_for=None),
            value=None,
            step=0.01,
            format="%g",
            placeholder=f"{settings.default_cutoff:g}",
            help="A basket is active when P(rate > p0) is above this.",
            width=205,
        )
        percent_input(
            MINIMUM,
            settings.min_estimate,
            lambda value: change(min_estimate=value or None),
            help=rules.MIN_ESTIMATE_HELP,
            placeholder="None",
            width=205,
        )
        if not METHODS[settings.method].borrows:
            percent_input(
                CONTROLS["alpha"],
                settings.alpha,
                lambda value: change(alpha=value or None, alpha_by_basket={}),
                help="The type I error to hold in a basket that ends at another size than its design planned.",
                placeholder="By basket" if settings.alpha_by_basket else "None",
                width=205,
            )
        rules.choice("engine", settings, change)
        bound(
            st.number_input,
            "Seed",
            settings.seed,
            lambda seed: change(seed=seed),
            min_value=0,
            max_value=2**32 - 1,
            width=205,
        )
    help = (
        "The trajectory method with its usual parameters, the prior centred on 50%, empty rows spread evenly, assessments "
        "after PD kept, and a cut-off of 0.95. Your p0 and endpoint stay. A design in use has its own settings."
    )
    button(f"Use the settings of {labels.KOJIMA}", _as_published, disabled=bool(settings.plan), help=help)
    method = METHODS[settings.method]
    if method.model.model_fields:
        st.markdown(f"**{CONTROLS['parameters']}** of {method.label}")
        names = settings.parameter_baskets or trial.baskets
        if set(BY_BASKET) & set(method.model.model_fields):
            messages.caption(f"Values by basket go in this order: {', '.join(names)}.")
        rules.parameters(
            method,
            settings.parameters,
            lambda values: change(method=method.name, parameters=values, parameter_baskets=names),
            "analysis",
        )


def _final_test(settings: Settings) -> str:
    """A design's test is stated in responders, since its cut-off only encodes the last boundary."""
    if settings.cutoff_for and not METHODS[settings.method].model.bayesian:
        level = f", at a one-sided α of {percent(settings.alpha)}" if settings.alpha else ""
        return f" The design sets the responders needed{level}."
    if settings.cutoff is None:
        return ""
    calibrated = " The design calibrated it for this method." if settings.cutoff_for else ""
    return f" The cut-off is {settings.cutoff:g}.{calibrated}"


def settings_bar(trial: Trial) -> Settings:
    settings, notes = settings_for(trial)
    method = METHODS[settings.method]
    with st.container(border=True, gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="bottom", gap="xsmall"):
            percent_input(
                "p0 (%)",
                settings.p0,
                lambda value: change(p0=value),
                help=rules.P0_HELP,
                placeholder="By basket" if settings.p0_by_basket.keys() >= set(trial.baskets) else "Needed",
                width=145,
            )
            label = rules.method_with_family
            bound(
                st.selectbox,
                "Method",
                settings.method,
                _set_method,
                options=METHODS,
                format_func=label,
                help=rules.methods_help(METHODS),
                width=285,
            )
            rules.choice(
                "prior", settings, change, disabled=not method.model.follows_prior_setting, width=180
            )
            with st.popover("By basket"):
                _by_basket(trial)
            with st.popover(DESIGN_MENU):
                _design(trial, settings)
            with st.popover(MORE_SETTINGS):
                _more(trial, settings)
        own = (
            " Some baskets have their own p0 or bounds."
            if settings.p0_by_basket or settings.cutoff_by_basket or settings.min_estimate_by_basket
            else ""
        )
        cutoff = _final_test(settings)
        cutoff += (
            f" The estimate must exceed {percent(settings.min_estimate)}." if settings.min_estimate else ""
        )
        cutoff += f" Analysed by the design {settings.plan.file}." if settings.plan else ""
        cut = f", cut at {trial.source.reading.cut_date}" if trial.source.reading.cut_date else ""
        messages.caption(
            f"{trial.source.name}{cut} · {Endpoint.of(settings).title} · {method.help}{cutoff}{own}"
        )
    with st.container():
        for note in notes:
            messages.info(note)
    return settings


def has_p0(trial: Trial, settings: Settings) -> bool:
    """Whether every basket has a p0. If not, ask for it."""
    if settings.p0 is None and len(settings.p0_by_basket) < len(trial.baskets):
        st.info(
            "**Enter p0 above.** It is the rate that a drug which does not work would give, and a basket is active if its rate is very likely higher. "
            "If the trial has a saved design, upload that under **Design** instead.",
            icon=":material/edit:",
        )
        return False
    return True
