"""The controls that read a patient's start, death and status, and cut the data at a date."""

from datetime import date
from functools import partial
from typing import Any

import pandas as pd
import streamlit as st

from basket_core.intake.reader import Reading
from basket_core.intake.subjects.status import likely_values
from basket_core.intake.subjects.subject_table import subject_table
from basket_core.trials.source import LOST_AFTER, NO_COLUMN
from pages.components.cures import CONTROLS
from pages.components.data.cells import shown_value, values_in
from pages.components.files import choose
from pages.components.session import session
from pages.components.widgets import bound

HELP = {
    "start": "In either file. It gives the order of entry and the times of the efficacy table. An assessment dated before it is left out.",
    "death": "In either file. A death ends a response and progression-free survival.",
    "new_therapy": "In either file: the day on which another anticancer therapy began. Later assessments and deaths are left out, and the patient is not ongoing.",
    "ended": "In either file. A patient who left only after the cut date was ongoing at it.",
    "ongoing": "In either file: the column that says who is still being assessed. A patient's last status in time counts.",
    "cut_date": "Later assessments, and patients who start later, are left out.",
    "lost_after": "Without a status, a patient is ongoing whose last assessment, or start, is at most this long before the cut.",
}


def _set(key: str, value: object) -> None:
    choose(**{key: value})


def _column(key: str, found: list[str], columns: dict[str, Any]) -> None:
    """Emptying the control turns a detected column off."""

    def set_column(name: str | None) -> None:
        choose(**{key: name or (None if key == "new_therapy" else NO_COLUMN)})

    bound(st.selectbox, CONTROLS[key], next(iter(found), None), set_column, help=HELP[key], **columns)


def _set_cut(day: date | None) -> None:
    choose(cut_date=day, lost_after=day and session().files.options.lost_after)


def controls(reading: Reading) -> None:
    files, found = session().files, reading.layout.patient_columns
    tables = [reading.table, *([subject_table(files.subject_workbook)] if files.subject_workbook else [])]
    holders: dict[str, pd.DataFrame] = {name: table for table in tables for name in table} | dict.fromkeys(
        reading.table, reading.table
    )
    columns = {"options": list(holders), "index": None, "placeholder": "None", "width": 220}

    def set_status(name: str | None) -> None:
        choose(ongoing={name: likely_values(holders[name], name)} if name else {}, finished=False)

    with st.container(horizontal=True):
        _column("start", found.starts, columns)
        _column("death", found.deaths, columns)
        _column("new_therapy", found.new_therapy, columns)
        bound(
            st.date_input,
            CONTROLS["cut_date"],
            files.options.cut_date,
            _set_cut,
            value=None,
            min_value=min(date(1950, 1, 1), files.options.cut_date or date.max),
            max_value=max(date(2199, 12, 31), files.options.cut_date or date.min),
            format="YYYY-MM-DD",
            help=HELP["cut_date"],
            width=220,
        )
        if files.options.cut_date or found.ends:
            _column("ended", found.ends, columns)
        if files.options.lost_after is not None or (
            files.options.cut_date and not (found.statuses or files.options.finished)
        ):
            days = {
                "value": None,
                "min_value": 0,
                "max_value": 3650,
                "placeholder": str(LOST_AFTER),
                "width": 220,
            }
            bound(
                st.number_input,
                CONTROLS["lost_after"],
                files.options.lost_after,
                partial(_set, "lost_after"),
                help=HELP["lost_after"],
                **days,
            )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        status = next(iter(found.statuses), None)
        bound(st.selectbox, CONTROLS["ongoing"], status, set_status, help=HELP["ongoing"], **columns)
        if status:
            kept = list(next(iter(reading.options.ongoing.values()), ()))
            bound(
                st.multiselect,
                "Values that mean ongoing",
                kept,
                lambda values: choose(ongoing={status: values}),
                options=list(dict.fromkeys([*values_in(holders[status], status), *kept])),
                format_func=shown_value,
                select_all=False,
                width=456,
            )
        bound(
            st.checkbox,
            CONTROLS["finished"],
            files.options.finished,
            lambda on: choose(finished=on, ongoing={}),
        )
