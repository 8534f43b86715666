"""Operating characteristics of the study."""

from functools import partial

import streamlit as st

from basket_core.errors import InputError
from basket_core.figures import stopping
from basket_core.figures.pooling import FIRST_ONLY_NOTE
from basket_core.intake.upload import Upload
from basket_core.methods import METHODS
from basket_core.report.commands import STUDY_FILE
from basket_core.report.items import Chart, Sections
from basket_core.report.kinds import sections_of
from basket_core.report.sections.simulation import against_pinned
from basket_core.report.sections.stopping import TIMELINE_NOTE
from basket_core.report.spreadsheets import csv_bytes
from basket_core.simulation.simulate import Simulation
from basket_core.simulation.single_trial import trial_file
from basket_core.simulation.study import Study, chosen_method, has_many_baskets
from basket_core.simulation.timeline import timeline
from pages.components import display, files, frame, messages, rules, running, widgets
from pages.components.session import redraws, session
from pages.components.study import sweeping
from pages.components.study.study_bar import mode, scenario_choices, show_true_rates, study_bar

EMPTY = "**Nothing has been run yet.** Press “Run” to see each method's type I error, power, bias and clusters in the study's scenarios."


def _pin(result: Simulation | None) -> None:
    session().pinned = result


def _sections(result: Simulation) -> Sections:
    pinned = session().pinned
    if pinned is None or pinned is result:
        return sections_of(result)
    return {"Against the pinned run": against_pinned(result, pinned), **sections_of(result)}


def _one_trial(result: Simulation) -> None:
    study = result.study
    panel = st.expander("Look at one simulated trial", key="one trial", on_change=redraws())
    if not panel.open:
        return
    with panel:
        with st.container(horizontal=True, vertical_alignment="bottom"):
            scenario = st.selectbox("Scenario", **scenario_choices(study, 200))
            replicate = st.number_input("Replicate", 1, study.replicates, width=130)
            methods = [name for name in study.methods if name in METHODS]
            method = chosen_method(
                study, st.selectbox("Analysed by", methods, format_func=rules.method_label, width=180)
            )
            cut = None
            if study.timing:
                cut = st.number_input(
                    "Cut at month", 0.0, None, None, 1.0, "%g", placeholder="The end", width=160
                )
            try:
                _hand_over(study, scenario, replicate, method, cut)
            except InputError as error:
                messages.error(error.message)
        if study.timing:
            trial = timeline(study, scenario, replicate, method)
            note = f"{TIMELINE_NOTE} {FIRST_ONLY_NOTE}" if has_many_baskets(study) else TIMELINE_NOTE
            display.show(Chart(f"Replicate {replicate}", partial(stopping.timeline, trial), note))


def _hand_over(study: Study, scenario: str, replicate: int, method: str, cut: float | None) -> None:
    scans, reading, settings = trial_file(study, scenario, replicate, method, cut)
    name = f"simulated-{replicate}.csv"
    source = f'Synthetic: replicate {replicate} of the scenario "{study.scenario(scenario).label}".'
    help = "It takes the place of the trial that is open in the analysis pages."
    if cut is not None and st.button("Monitor it", help=help):
        design = study.replace(methods=[method], scenarios=[study.scenario(scenario)])
        files.take_running(Upload(name, csv_bytes(scans)), source, reading, design, STUDY_FILE)
        frame.go_to("monitor")
    if st.button("Open in the analysis pages", help=help):
        files.take_trial(Upload(name, csv_bytes(scans)), source, settings)
        files.choose(**reading)
        frame.go_to("results")
    display.download("Its assessments", lambda: csv_bytes(scans), name)


def _as_it_is() -> None:
    study = study_bar()
    with st.container(horizontal=True, vertical_alignment="center"):
        run = st.button("Run", type="primary", icon=":material/play_arrow:")
        job = session().jobs.get("simulation")
        result = job.result if job and job.state == "done" and not run else None
        help = "Keep this run, change the study, and see the two side by side."
        widgets.button(
            "Pin this run",
            _pin,
            result,
            disabled=result is None or result is session().pinned,
            icon=":material/keep:",
            help=help,
        )
        if session().pinned:
            widgets.button("Unpin", _pin, None, icon=":material/keep_off:")
        frame.link("study", "Edit the scenarios")
    with st.container():
        if run:
            running.start_simulation()
    running.show_job("simulation", EMPTY, _one_trial, _sections, study)
    if session().jobs.get("simulation") is None:
        show_true_rates()


frame.show_design_detail(
    "simulation",
    lambda: mode("simulation", {"The study as it is": _as_it_is, sweeping.NAME: sweeping.show}),
)
