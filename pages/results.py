"""Each basket's estimate and decision."""

import streamlit as st

from basket_core.analysis.analyze import obstacle, run_analysis, with_method
from basket_core.analysis.result import Analysis
from basket_core.analysis.robustness import permute, with_robustness
from basket_core.analysis.sampling import must_compile
from basket_core.methods import DEFAULT_METHODS, METHODS
from basket_core.report import methods_section, of_analysis
from basket_core.report.commands import analysis_command
from basket_core.report.conclusions import verdict
from basket_core.report.files import result_bytes
from basket_core.settings import Settings
from basket_core.trials.trial import Scans, Trial
from pages.components import display, files, frame, messages, rules, widgets
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.settings import has_p0, settings_bar


def _fit(trial: Trial, settings: Settings) -> Analysis:
    first = must_compile(trial, settings)
    label = (
        "Compiling the sampler. This takes about 15 seconds, and happens only once." if first else "Fitting"
    )
    with st.spinner(label, show_time=first):
        return run_analysis(trial, settings, session().cache)


def _side_by_side(trial: Trial, settings: Settings) -> None:
    usable = [
        name
        for name, method in METHODS.items()
        if not (obstacle(trial, settings, method) or method.model().lacks_target)
    ]
    options = {
        "options": usable,
        "format_func": rules.method_label,
        "help": rules.methods_help(METHODS),
        "select_all": False,
    }
    others = widgets.remembered(st.multiselect, "Methods to compare", list(DEFAULT_METHODS), **options)
    # A cut-off that was calibrated for one method means nothing for another.
    common = settings.replace(cutoff=None, cutoff_by_basket={}, cutoff_for=None)
    if common != settings:
        messages.info(
            f"Your cut-off applies to {rules.method_label(settings.method)} only. The others use {common.default_cutoff:g}."
        )
    chosen = [settings, *(with_method(common, name) for name in others if name != settings.method)]
    display.show_all(of_analysis.comparison_items([session().cached(_fit, one) for one in chosen]))


def _report(trial: Trial, analysis: Analysis) -> None:
    listed = isinstance(trial.data, Scans) and st.checkbox("List the patients in the report and the workbook")
    display.downloads(lambda: with_robustness(trial, analysis), "analysis", trial if listed else None)
    st.markdown("**Methods paragraph**")
    display.show_all(methods_section.of_analysis(analysis))
    st.markdown("**The command that repeats this analysis**")
    display.command(analysis_command(analysis))


def _page() -> None:
    trial = files.trial_or_invitation(
        "each basket's response rate with its credible interval, and which baskets are active"
    )
    if trial is None:
        return
    settings = settings_bar(trial)
    if not has_p0(trial, settings):
        return
    with st.container():
        analysis = session().cached(_fit, settings)
        test = session().cached(permute, settings) if analysis.groups else None
        cautions = [*analysis.warnings, *([test.warning] if test and test.warning else [])]
        st.subheader(plain(verdict(analysis)), anchor=False)
    label, tab = widgets.open_tab(
        ["Forest plot", "Methods side by side", "Borrowing", "Diagnostics", "Report"], "result tabs"
    )
    with tab:
        if label == "Forest plot":
            display.show(of_analysis.forest_chart(analysis))
            messages.warnings(cautions)
            display.show(of_analysis.results_table(analysis))
            display.show_all(of_analysis.adjusted_table(analysis))
            display.download("Table as CSV", lambda: result_bytes(analysis, ".csv"), "analysis.csv")
            st.markdown("**In words**")
            st.markdown("\n".join(f"- {plain(sentence)}" for sentence in of_analysis.in_words(analysis)))
        elif label == "Methods side by side":
            _side_by_side(trial, settings)
        elif label == "Borrowing":
            display.show_all(of_analysis.borrowing_items(analysis) or ["This method borrows nothing."])
        elif label == "Diagnostics":
            display.show_all(of_analysis.diagnostic_items(analysis))
        else:
            _report(trial, analysis)


frame.show("Results", "Each basket's response rate, and whether it is above p0.", _page)
