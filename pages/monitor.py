"""A running trial: who is pending, what the interim analyses say, and where it is heading."""

from functools import partial

import streamlit as st

from basket_core.base.wording import counted
from basket_core.monitoring.all_baskets import all_baskets
from basket_core.monitoring.monitor import Monitor
from basket_core.monitoring.result import Monitoring
from basket_core.report.sections import enrolment, forecast, monitoring
from basket_core.report.sections.efficacy import efficacy_items
from basket_core.report.sections.interim_analyses import HEADING, look_sentences, look_table
from basket_core.report.sections.true_rate import true_rate_table
from pages.components import display, files, forecasts, frame, messages, previous_cut, widgets
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.settings import has_p0, settings_bar

TABS = [monitoring.SUMMARY, "Changes", HEADING, forecast.HEADING, "What if", "Efficacy", "Report"]
NO_DESIGN = "Interim analyses belong to a design. Open its file under “Design” above, or choose one on the Design page."


def _summary(result: Monitoring) -> None:
    for item in monitoring.summary_items(result):
        display.show(item)
    if places := enrolment.place_sentences(result):
        st.markdown(f"**{enrolment.HEADING}**")
        display.bullets(places)


def _forecast(result: Monitoring) -> None:
    display.bullets(forecast.forecast_sentence(result, basket) for basket in result.baskets)
    display.show_all([*true_rate_table(result), *forecast.forecast_tables(result)])
    st.markdown(f"**{forecast.ASSUMPTIONS}**")
    display.bullets(forecast.assumptions(result))


def _looks(monitor: Monitor, result: Monitoring) -> None:
    for chart in monitoring.path_charts(result):
        display.show(chart)
    if sentences := look_sentences(result):
        display.bullets(sentences)
        display.show_all([*look_table(result), *monitoring.awaited(result, monitor.trial)])
    else:
        messages.info(
            "This design has no interim analysis for these baskets." if result.settings.plan else NO_DESIGN
        )


def _warnings(monitor: Monitor, result: Monitoring) -> None:
    """Those that the earlier pages have shown are folded away."""
    earlier = [text for text in result.warnings if text in monitor.on_the_data]
    messages.warnings(text for text in result.warnings if text not in earlier)
    if earlier:
        with st.expander(f"{counted(len(earlier), 'note')} on the data", icon=":material/warning:"):
            messages.warnings(earlier)


def _page() -> None:
    trial = files.trial_or_invitation(
        "each basket's counts, boundary, credible interval and predictive probability of success",
        files.running_example_button,
    )
    if trial is None:
        return
    state, settings = session(), settings_bar(trial)
    study = state.planned.study if state.planned and settings.plan else None
    names = all_baskets(trial, settings)
    request = forecasts.request_for(names)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        headline = st.container()
        forecasts.controls(names, request, settings.plan)
    if not has_p0(trial, settings):
        return
    if settings.plan is None and request.target_n is None and len(request.target_n_by_basket) < len(names):
        st.info(
            "**Enter the planned size above,** or open the trial's design under “Design”.",
            icon=":material/edit:",
        )
        return
    monitor = Monitor(trial, settings, study, request)
    with headline:
        result = forecasts.forecast(monitor)
        st.markdown(f"**{plain(monitoring.summary_sentence(result))}**")
    result, earlier, refusal = previous_cut.compare(result)
    with st.container():
        _warnings(monitor, result)
    label, tab = widgets.open_tab(TABS, "monitor tabs")
    with tab:
        if label == monitoring.SUMMARY:
            _summary(result)
        elif label == "Changes":
            previous_cut.show(result, refusal)
        elif label == HEADING:
            _looks(monitor, result)
        elif label == forecast.HEADING:
            _forecast(result)
        elif label == "What if":
            forecasts.what_if(monitor, result)
        elif label == "Efficacy":
            display.show_all(efficacy_items(result.names, result.baskets, settings, result.source))
        else:
            display.report(result, partial(forecasts.for_a_report, monitor, earlier, state.checks), trial)
    state.checks.drop_the_rest()


frame.show(
    "Monitor", "A trial that is still running: where each basket stands, and where it is heading.", _page
)
