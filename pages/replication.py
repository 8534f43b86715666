"""The tables and figures of Kojima et al. (2025) beside ours."""

import streamlit as st

from basket_core import labels
from basket_core.report.commands import replicate_command
from basket_core.simulation.cost import cost
from basket_core.simulation.replication import FINDINGS, replicate, replication_study
from basket_core.simulation.study import MOST_REPLICATES
from pages.components import frame, running
from pages.components.markdown import plain
from pages.components.widgets import remembered

EMPTY = (
    "**Press Run** to simulate the nine published settings, and see their four tables and three figures "
    "beside ours. What you will find:\n\n"
)


def _page() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        limits = {
            "min_value": 100,
            "max_value": MOST_REPLICATES,
            "step": 1000,
            "help": "The published study used 10,000.",
        }
        count = remembered(
            st.number_input, "Replicates", 10_000, key="replication replicates", width=170, **limits
        )
        run = st.button("Run", type="primary", icon=":material/play_arrow:")
    with st.container():
        if run:
            study = replication_study().replace(replicates=count)
            running.start(
                "replication",
                lambda runner: replicate(runner=runner, replicates=count),
                study,
                cost(study),
                replicate_command(count),
            )
    findings = "\n".join(f"- {plain(finding)}" for finding in FINDINGS)
    running.show_job("replication", f"{EMPTY}{findings}\n\n{plain(labels.KOJIMA_REFERENCE)}")


frame.show("Replication", f"The simulation study of {plain(labels.KOJIMA)}, run again.", _page)
