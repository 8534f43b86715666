"""The choices that read a file, as controls: sheet, columns, filters and the meaning of values."""

from functools import partial

import pandas as pd
import streamlit as st

from basket_core.base.wording import counted, shortened
from basket_core.intake.dates import ORDERS
from basket_core.intake.layout import ROLES
from basket_core.intake.reader import Reading
from basket_core.intake.subjects import subject_table
from basket_core.intake.table import texts
from basket_core.trials.source import ReadOptions
from basket_core.trials.trial import STATES, natural_key
from pages.components.cures import CONTROLS
from pages.components.files import choose
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.widgets import bound, button

MOST_VALUES = 200  # that a filter offers
MOST_UNKNOWN = 24  # that are asked about at once
SHAPES = {"long": "A row for each scan", "wide": "A column for each visit", "counts": "A table of counts"}


def _set_filter(key: str, column: str, values: list[str] | str) -> None:
    filters = {
        **getattr(session().files.options, key),
        column: [values] if isinstance(values, str) else values,
    }
    choose(**{key: {name: kept for name, kept in filters.items() if kept}})


def _set_meaning(value: str, state: str | None) -> None:
    meanings = {**session().files.options.map, value: state}
    choose(map={name: meaning for name, meaning in meanings.items() if meaning})


def _values(table: pd.DataFrame, column: str) -> list[str]:
    return sorted(texts(table[column])[:MOST_VALUES], key=natural_key) if column in table else []


def _shown(value: str) -> str:
    return shortened(value) or "(empty)"


def _meaning(value: str, count: int | None) -> None:
    current = session().files.options.map.get(value)
    label = f'"{_shown(value)}"' + (f" ({counted(count, 'time')})" if count else "") + " means"
    options = list(dict.fromkeys([*STATES, *filter(None, [current])]))
    bound(
        st.selectbox,
        plain(label),
        current,
        partial(_set_meaning, value),
        options=options,
        index=None,
        key=f"map {value}",
        width=220,
    )


def _date_order() -> None:
    current = session().files.options.date_order
    options = {
        "options": ORDERS,
        "format_func": ORDERS.get,
        "index": None,
        "placeholder": "Detect",
        "width": 220,
    }
    bound(st.selectbox, "Date order", current, lambda order: choose(date_order=order), **options)


def questions(reading: Reading) -> None:
    """What only the user can answer."""
    findings = reading.findings
    with st.container(horizontal=True):
        for column in findings.mixed:
            options = {
                "options": _values(reading.table, column),
                "format_func": _shown,
                "index": None,
                "width": 280,
            }
            bound(
                st.selectbox,
                plain(f"Which {column}?"),
                None,
                partial(_set_filter, "where", column),
                **options,
            )
        if findings.dates_ambiguous:
            _date_order()
        for value, count in list(findings.unknown.items())[:MOST_UNKNOWN]:
            _meaning(value, count)


def _set_shape(reading: Reading, shape: str) -> None:
    """Name a column that only this shape has, which settles it. The user then corrects the columns."""
    last = reading.table.columns[-1]
    cleared = {
        "visit": None,
        "response": None,
        "n_column": None,
        "responders_column": None,
        "visit_columns": (),
    }
    choose(
        **cleared
        | {
            "long": {"response": last},
            "wide": {"visit_columns": (last,)},
            "counts": {"responders_column": last},
        }[shape]
    )


def _columns(reading: Reading) -> None:
    files, layout, columns = session().files, reading.layout, list(reading.table.columns)
    assert files.book is not None
    with st.container(horizontal=True):
        if layout.sheet:
            fresh = {**dict(ReadOptions()), "encoding": files.options.encoding}
            bound(
                st.selectbox,
                "Sheet",
                layout.sheet,
                lambda name: choose(**fresh | {"sheet": name}),
                options=files.book.sheets,
                width=220,
            )
        bound(
            st.selectbox,
            "Shape",
            layout.shape,
            partial(_set_shape, reading),
            options=SHAPES,
            format_func=SHAPES.get,
            width=220,
        )
        if not reading.findings.dates_ambiguous and layout.shape != "counts":
            _date_order()
        _encoding()
    with st.container(horizontal=True):
        for role in ROLES[layout.shape]:
            extra = list(subject_table(files.roster).columns) if role == "basket" and files.roster else []
            bound(
                st.selectbox,
                CONTROLS[role],
                layout.columns.get(role),
                lambda name, role=role: choose(**{role: name}),  # type: ignore[misc]
                options=list(dict.fromkeys(columns + extra)),
                index=None,
                width=220,
            )
    if layout.shape == "wide":
        bound(
            st.multiselect,
            "Visit columns, in time order",
            list(layout.visits),
            lambda names: choose(visit_columns=names),
            options=columns,
            select_all=False,
        )


def _filters(key: str, table: pd.DataFrame, label: str) -> None:
    def keep_all(column: str) -> None:
        _set_filter(key, column, _values(table, column))

    filters = getattr(session().files.options, key)
    for column, kept in filters.items():
        options = {
            "options": list(dict.fromkeys([*_values(table, column), *kept])),
            "format_func": _shown,
            "width": 456,
        }
        bound(
            st.multiselect,
            plain(f"Keep {column}"),
            list(kept),
            partial(_set_filter, key, column),
            key=f"{key} {column}",
            **options,
        )
    offered = [
        name for name in table if name not in filters and 1 < len(table[name].cat.categories) <= MOST_VALUES
    ]
    bound(
        st.selectbox,
        label,
        None,
        keep_all,
        options=offered,
        index=None,
        placeholder="Choose a column",
        width=220,
    )


def _encoding() -> None:
    help = "Such as cp1250 or shift_jis. UTF-8, UTF-16 and Windows-1252 need no entry."
    current = session().files.options.encoding or ""
    bound(
        st.text_input,
        "Encoding",
        current,
        lambda name: choose(encoding=name.strip() or None),
        placeholder="Detect",
        help=help,
        width=220,
    )


def controls(reading: Reading | None) -> None:
    """Every choice, detected or made."""
    files = session().files
    if reading is None:
        _encoding()
    else:
        _columns(reading)
        with st.container(horizontal=True):
            _filters("where", reading.table, "Filter the rows")
            if files.roster:
                _filters("subjects_where", subject_table(files.roster), "Filter the subjects")
            for value in files.options.map:
                if value not in reading.findings.unknown:
                    _meaning(value, None)
    if files.options != ReadOptions():
        button("Clear all choices", lambda: choose(**dict(ReadOptions())), icon=":material/restart_alt:")
