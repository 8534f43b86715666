"""The first page: what basketlab is, where each of its jobs starts, and which files it reads."""

import streamlit as st

from basket_core import labels
from basket_core.examples import EXAMPLES
from basket_core.server import status
from pages.components import files, frame, widgets

LEAD = (
    "basketlab designs, monitors and analyses basket trials: one drug, tested in several tumour types. Each basket can "
    f"stand alone, or borrow information from the others, as in the trajectory method of {labels.KOJIMA}."
)
FILES = """**The files that it reads**

- **Responses:** a row for each tumour assessment, a column for each visit, best responses alone, or counts by basket.
  CDISC SDTM RS and ADaM ADRS go in as they are, with DM or ADSL as the subject file.
- **Tumour sizes**, if you have them: in that file, or in SDTM TR or ADaM ADTR.
- **Formats:** CSV, Excel, SAS, SPSS, Stata, Parquet and Dataset-JSON, or cells pasted from a spreadsheet.
- **Its own files:** designs and studies (.toml), and results and settings (.json). “Saved results” opens them all.
"""
PRIVACY = (
    "Patient data is held in memory for this browser tab alone. It is not saved, and goes to no outside host."
)


def _show_example() -> None:
    files.take_example(EXAMPLES[0])
    frame.go_to("results")


def _show_running_example() -> None:
    files.take_running_example()
    frame.go_to("monitor")


def _job(title: str, text: str, label: str, page: str) -> None:
    st.subheader(title, anchor=False)
    st.markdown(text)
    if st.button(label, type="primary", icon=":material/arrow_forward:"):
        frame.go_to(page)


def _page() -> None:
    design, monitor, analyse = st.columns(3, border=True)
    example = {"type": "tertiary", "help": "It takes the place of any trial that is open."}
    with design, st.container(key="job design", gap="xsmall"):
        text = "Enter the baskets, p0, p1, α and power. Compare Simon's designs with ones that borrow, and save a protocol section."
        _job("Design a trial", text, "Start on Design", "design")
        widgets.button("Open a saved design", frame.go_to, "saved", type="tertiary")
        frame.help_link("Read the tutorial", "design")
    with monitor, st.container(key="job monitor", gap="xsmall"):
        text = "Upload a data cut on Data. Monitor then gives each basket's interim decision and predictive probability of success."
        _job("Monitor a running trial", text, "Upload a data cut", "data")
        widgets.button("See a synthetic data cut", _show_running_example, **example)
        frame.help_link("Read the tutorial", "monitoring")
    with analyse, st.container(key="job analyse", gap="xsmall"):
        text = "Upload the responses on Data. Results then gives each basket's response rate, which are active, and a report."
        _job("Analyse a trial", text, "Upload the responses", "data")
        widgets.button("See a synthetic trial", _show_example, **example)
        frame.help_link("Read the tutorial", "analysis")
    left, right = st.columns([2, 3], gap="medium")
    with left:
        st.markdown(
            "**The design in more detail**\n\n"
            + "\n".join(f"- **{frame.TITLES[name]}.** {line}" for name, line in frame.DESIGN_DETAILS.items())
        )
    right.markdown(FILES)
    with st.container(gap="xxsmall"):
        if status.protected.is_set():
            st.caption(PRIVACY)
        st.caption(labels.KOJIMA_REFERENCE)


frame.show("Start", LEAD, _page)
