"""Which baskets share a cluster, why, and how stable that is."""

import pandas as pd
import streamlit as st

from basket_core import labels
from basket_core.analysis.analyze import group_baskets
from basket_core.analysis.result import Groups
from basket_core.analysis.robustness import permute
from basket_core.analysis.settings import Settings
from basket_core.base.wording import counted, listed
from basket_core.errors import InputError
from basket_core.methods import METHODS
from basket_core.report.items import Chart
from basket_core.report.sections.analysis import group_items, robustness_items, separator
from basket_core.trials.trial import Trial
from pages.components import checks, display, files, frame, messages, widgets
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.settings import change, has_p0, settings_bar


def _members(trial: Trial, groups: Groups) -> None:
    """A line for each cluster, under the number that the figures give it."""
    count = max(groups.clusters)
    lines = [f"**{counted(count, 'cluster')}{', set by hand' if groups.by_hand else ''}:**"]
    for cluster in range(1, count + 1):
        members = [name for name, own in zip(trial.baskets, groups.clusters, strict=True) if own == cluster]
        lines.append(f"{cluster}. {plain(separator(trial.baskets).join(members))}")
    st.markdown("\n".join(lines))


def _explanation(trial: Trial, groups: Groups) -> None:
    items = group_items(trial.baskets, groups)
    charts = [item for item in items if isinstance(item, Chart)]
    if not items:
        st.markdown("This method's clusters do not depend on the data, so there is nothing to explain.")
    for start in range(0, len(charts), 2):
        pair = charts[start : start + 2]
        for column, chart in zip(st.columns(len(pair), gap="large"), pair, strict=True):
            with column:
                display.show(chart)
    display.show_all(items[len(charts) :])


def _by_hand(trial: Trial, settings: Settings) -> None:
    def current() -> pd.DataFrame:
        now = session().settings.groups
        groups = session().cached(
            group_baskets, settings.replace(groups=now if now and set(now) == set(trial.baskets) else None)
        )
        assert groups is not None
        return pd.DataFrame({"Basket": trial.baskets, "Cluster": groups.clusters})

    def enter(table: pd.DataFrame) -> None:
        if table["Cluster"].isna().any():
            raise InputError("Give every basket a cluster.")
        change(groups=dict(zip(trial.baskets, table["Cluster"].astype(int).tolist(), strict=True)))

    st.markdown(
        "Give baskets that may borrow from each other the same number. The result then says that the "
        "clusters were set by hand."
    )
    cluster = st.column_config.NumberColumn(min_value=1, max_value=len(trial.baskets), step=1, required=True)
    width = min(max(420, 140 + 8 * max(map(len, trial.baskets))), 1000)  # pixels, for the longest name
    widgets.editor(
        "groups", current, enter, disabled=["Basket"], column_config={"Cluster": cluster}, width=width
    )
    widgets.button(
        "Go back to the method's clusters",
        lambda: change(groups=None),
        disabled=settings.groups is None,
        icon=":material/restart_alt:",
    )


def _page() -> None:
    trial = files.trial_or_invitation("which baskets behave alike, and how stable those clusters are")
    if trial is None:
        return
    settings = settings_bar(trial)
    groups, tabs = session().cached(group_baskets, settings), [labels.STABILITY]
    with st.container():
        if groups is None:
            grouping = listed(method.label for method in METHODS.values() if method.chooses_groups)
            messages.info(
                f"{METHODS[settings.method].label} forms no clusters. These methods do: {grouping}."
            )
        else:
            tabs = ["Why these clusters", *tabs, "Set by hand"]
            _members(trial, groups)
            test = session().cached(permute, settings)
            messages.warnings([test.warning] if test and test.warning else [])
    label, tab = widgets.open_tab(tabs, "group tabs")
    with tab:
        if label == "Set by hand":
            _by_hand(trial, settings)
        elif groups is not None and label != labels.STABILITY:
            _explanation(trial, groups)
        elif has_p0(trial, settings):
            analysis = checks.resampled(trial, settings)
            assert analysis.robustness is not None
            display.show_all(robustness_items(analysis, analysis.robustness))
    session().checks.drop_the_rest()
    frame.link("results", "Next: each basket's result")


frame.show(labels.CLUSTERS, "Which baskets may borrow information from each other.", _page)
