"""Upload a trial, see how it was read, and correct that."""

from functools import partial

import streamlit as st

from basket_core.analysis import overview
from basket_core.analysis.departures import without_departing_advice
from basket_core.analysis.warnings import counting_warnings, pending_warnings
from basket_core.base.wording import counted, listed
from basket_core.errors import Message
from basket_core.examples import EXAMPLES, TEMPLATE
from basket_core.intake.layout.filters import proposed_filters, standard
from basket_core.intake.reader import Reading
from basket_core.intake.upload import Upload
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.commands import analyze_command
from basket_core.report.sections.analysis import account_table
from basket_core.report.spreadsheets import csv_bytes
from basket_core.report.tables import TEXT, Table
from basket_core.saved import SavedSettings, load_settings
from basket_core.server import status
from basket_core.trials.trial import Scans, Trial
from pages.components import after_pd, display, files, frame, messages, widgets
from pages.components.cures import CONTROLS
from pages.components.data import reading, tumour_sizes
from pages.components.markdown import plain
from pages.components.session import asks_for, session
from pages.components.settings import drop_design, scan_rules, settings_for

PREVIEW_ROWS = 12


def _take_pasted(cells: str) -> None:
    files.take_trial(Upload("pasted.csv", cells.encode()))


def _sources() -> None:
    left, middle, right = st.columns(3)
    with left:
        help = "One row a tumour assessment, one column a visit, best responses alone, or a table of counts. CSV, Excel, SAS, SPSS, Stata, Parquet or Dataset-JSON; CDISC RS and ADRS go in as they are."
        widgets.uploader("Responses", files.take_trial, help=help)
    with middle:
        widgets.uploader(
            CONTROLS["subjects"],
            files.take_subjects,
            help="Such as DM or ADSL. It gives each patient's basket, and the denominator.",
        )
    with right:
        tumour_sizes.uploader()
    with st.container(horizontal=True):
        files.example_button(type="secondary" if session().files.upload else "primary")
        files.running_example_button()
        with st.popover("Published trials"):
            for example in EXAMPLES[1:]:
                widgets.button(example.label, files.take_example, example)
                st.caption(example.source)
        with st.popover("Paste"), st.form("paste", border=False, clear_on_submit=True, width=460):
            st.text_area(
                "Cells from a spreadsheet, or CSV, with the header",
                key="pasted",
                height=220,
                placeholder=TEMPLATE,
            )
            st.form_submit_button("Read", on_click=asks_for(_take_pasted, "pasted"), type="primary")
        with st.popover("Saved choices"):
            widgets.uploader(
                "Saved settings, or a saved analysis",
                lambda upload: files.take_settings(load_settings(upload.content)),
                help="They apply to the open file, or to the one that you upload next.",
            )
        display.download("Template", lambda: TEMPLATE, "template.csv")


def _welcome() -> None:
    left, right = st.columns([3, 2], gap="large")
    left.markdown(
        "**What happens next**\n\n"
        "1. **Data** shows what was read, and every choice that was made in reading it.\n"
        "2. **Trajectories** shows how tumours change, and how patients move between CR, PR, SD and PD.\n"
        "3. **Clusters** shows which baskets behave alike, and how stable that is.\n"
        "4. **Results** gives each basket's response rate, and which are active.\n"
        "5. **Monitor** gives the interim decisions of a trial that is still running, and forecasts its end.\n\n"
        + (
            "Your data is held in memory for this browser tab alone. It is not saved, and goes to no outside host."
            if status.protected.is_set()
            else ""
        )
    )
    with right:
        st.markdown("**The plainest file**")
        st.code(TEMPLATE, language=None)


def _recognised(read: Reading) -> None:
    proposal = proposed_filters(read.table).items()
    kept = [
        f"{column} = {values[0]}"
        for column, values in proposal
        if session().files.options.where.get(column) == values
    ]
    if kind := standard(read.table):
        messages.info(
            f"This looks like an {kind} data set."
            + (
                f" Only the rows with {listed(kept)} are used; the reading choices below can change that."
                if kept
                else ""
            )
        )


def _what_was_read(trial: Trial) -> None:
    settings, notes = settings_for(trial)
    if after_pd.is_open(trial, settings):
        after_pd.ask(trial, settings)
        messages.warnings(trial.warnings)
        return
    with st.container(horizontal=True):
        scan_rules(trial, settings, width=172)
    baskets, endpoint = overview.basket_table(trial, settings), Endpoint.of(settings)
    title = f"{counted(baskets['Patients'].sum(), 'patient')} in {counted(len(baskets), 'basket')}"
    with st.container(horizontal=True, gap="large"):
        for table in (
            Table(title, baskets, f"The endpoint is the {endpoint.rate}."),
            account_table(overview.account(trial, settings)),
        ):
            with st.container(width="content"):
                display.show(table)
    tumour_sizes.summary(trial)
    messages.warnings(without_departing_advice([*notes, *counting_warnings(trial, settings)], settings))
    for text in (pending := pending_warnings(trial, settings)):
        messages.info(text)
    with st.container(horizontal=True):
        if pending and st.button("Monitor the trial", type="primary", icon=":material/arrow_forward:"):
            frame.go_to("monitor")
        if st.button(
            "See the results", type="secondary" if pending else "primary", icon=":material/arrow_forward:"
        ):
            frame.go_to("results")
        if isinstance(trial.data, Scans):
            help = "Each patient's assessments, whether they met the endpoint and why, to check against the trial's own programs."
            display.download(
                "Patient table",
                lambda: csv_bytes(overview.patient_table(trial, settings)),
                "patients.csv",
                help=help,
            )
        choices = trial.source.reading.replace(cut_date=None, lost_after=None)
        if session().files.example_sizes:  # the user's own file will not come with them
            choices = choices.replace(**tumour_sizes.NOTHING_CHOSEN)
        saved = SavedSettings(
            reading=choices,
            settings=settings,
            after_pd_chosen=session().files.after_pd_chosen,
        )
        display.download(
            "Save these choices",
            partial(saved.to_json),
            "settings.json",
            help="To apply to the next data cut, so without the cut date.",
        )


def _page() -> None:
    _sources()
    state = session().files
    others = ("subjects", state.subjects, files.take_subjects), ("sizes", state.sizes, tumour_sizes.take)
    if state.subjects or state.sizes:
        with st.container(horizontal=True, vertical_alignment="center"):
            for option, upload, take in others:
                if upload:
                    st.markdown(
                        f"{CONTROLS[option].removesuffix(' (optional)')}: **{plain(upload.name)}**",
                        width="content",
                    )
                    look = {"type": "tertiary", "icon": ":material/close:", "key": f"remove {option}"}
                    widgets.button("Remove", take, None, **look)
    if state.upload is None:
        if session().planned:
            messages.info("The design is ready. Bring in the trial, and it will be analysed by that design.")
            widgets.button("Analyse without the design", drop_design, type="tertiary")
        _welcome()
        return
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(plain(state.upload.name), anchor=False, width="content")
        widgets.button(
            "Close",
            files.close_trial,
            type="tertiary",
            icon=":material/close:",
            help="Forget this trial and its settings. A design that you opened stays in use.",
        )
    read, trial = state.reading, session().trial
    with st.container():
        messages.caption(state.note)
        if read is None:
            messages.error(state.refusal or "")
        else:
            _recognised(read)
            if trial is None:
                messages.error(Message.joined("\n", read.findings.problems))
                reading.questions(read)
            else:
                with frame.guarded():  # under some settings, what the file leaves open is refused
                    _what_was_read(trial)
    st.subheader("Reading choices", anchor=False)
    reading.controls(read)
    if trial is not None:
        st.caption("The command that reads this file in the same way:")
        display.command(analyze_command(trial.source, settings_for(trial)[0]))
    if read is not None:
        top = read.table.head(PREVIEW_ROWS).astype(str)
        headings = {f"column {place}": (name, TEXT) for place, name in enumerate(top)}
        preview = top.set_axis(list(headings), axis="columns").rename_axis("row").reset_index()
        display.show(
            Table(
                f"Preview: the first {len(top)} of {counted(len(read.table), 'row')}",
                preview,
                columns=headings,
            )
        )


frame.show(
    "Data",
    "Bring in each patient's response at each tumour assessment, and check what was read before any result.",
    _page,
)
