"""Each basket's estimate and decision."""

from functools import partial

import streamlit as st

from basket_core.analysis.analyze import obstacle, run_analysis
from basket_core.analysis.result import Analysis
from basket_core.analysis.robustness import permute
from basket_core.analysis.settings import Settings, with_method
from basket_core.analysis.warnings import asks_for_status, data_warnings, pending_warnings
from basket_core.base.wording import counted
from basket_core.methods import DEFAULT_METHODS, METHODS
from basket_core.report.files import result_bytes
from basket_core.report.sections import analysis as sections
from basket_core.report.sections.conclusions import after_pd_note, verdict
from basket_core.report.sections.efficacy import efficacy_items
from basket_core.report.sections.interim_analyses import look_table
from basket_core.report.sections.overall import overall_tables
from basket_core.trials.trial import Trial
from pages.components import checks, display, files, frame, messages, rules, widgets
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.settings import has_p0, settings_bar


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
    common = settings.replace(
        cutoff=None, cutoff_by_basket={}, cutoff_for=None, alpha=None, alpha_by_basket={}
    )
    if common != settings:
        messages.info(
            f"Your {'α' if settings.alphas(trial.baskets).any() else 'cut-off'} applies to {rules.method_label(settings.method)} only. The others use a cut-off of {common.default_cutoff:g}."
        )
    chosen = [settings, *(with_method(common, name) for name in others if name != settings.method)]
    display.show_all(
        sections.comparison_items(
            [session().cached(run_analysis, one.replace(engine="exact")) for one in chosen]
        )
    )
    if settings.engine != "exact":
        messages.caption("Methods are compared by numerical integration.")


def _report(trial: Trial, analysis: Analysis) -> None:
    display.report(analysis, partial(checks.for_a_report, trial, analysis, session().checks), trial)


def _warnings(trial: Trial, settings: Settings, analysis: Analysis) -> None:
    """Those that the earlier pages have shown are folded away."""
    above = pending_warnings(trial, settings)
    earlier = [
        text for text in data_warnings(trial, settings) if text not in above and not asks_for_status(text)
    ]
    with st.container():
        messages.warnings(text for text in analysis.warnings if text not in [*earlier, *above])
        test = session().cached(permute, settings) if analysis.groups else None
        if earlier := [*earlier, *([test.warning] if test and test.warning else [])]:
            with st.expander(
                f"{counted(len(earlier), 'note')} on the data and the clusters", icon=":material/warning:"
            ):
                messages.warnings(earlier)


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
        analysis = checks.fitted(trial, settings)
        st.subheader(plain(verdict(analysis)), anchor=False)
        messages.warnings(after_pd_note(analysis.baskets, settings))
        for text in pending_warnings(trial, settings):
            messages.warnings([text])
            frame.link("monitor", "Monitor the trial")
    label, tab = widgets.open_tab(
        ["Forest plot", "Efficacy", "Methods side by side", "Borrowing", "Diagnostics", "Report"],
        "result tabs",
    )
    with tab:
        if label == "Forest plot":
            display.show(sections.forest_chart(analysis))
            _warnings(trial, settings, analysis)
            display.show(sections.results_table(analysis))
            display.show_all([*look_table(analysis), *sections.adjusted_table(analysis)])
            checks.second_opinion(trial, settings, analysis, in_full=False)
            display.download("Table as CSV", lambda: result_bytes(analysis, ".csv"), "analysis.csv")
            st.markdown("**In words**")
            display.bullets(sections.in_words(analysis))
            display.show_all(overall_tables(analysis))
        elif label == "Efficacy":
            items = efficacy_items(analysis.names, analysis.baskets, settings, analysis.source)
            display.show_all(
                items
                or ["A table of counts has no best responses. They need each patient's tumour assessments."]
            )
        elif label == "Methods side by side":
            _side_by_side(trial, settings)
        elif label == "Borrowing":
            display.show_all(sections.borrowing_items(analysis) or ["This method borrows nothing."])
        elif label == "Diagnostics":
            checks.second_opinion(trial, settings, analysis, in_full=True)
        else:
            _report(trial, analysis)
    session().checks.drop_the_rest()


frame.show("Results", "Each basket's rate on the endpoint, and whether it is above p0.", _page)
