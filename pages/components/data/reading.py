"""The choices that read a file, as controls: sheet, columns, filters and the meaning of values."""

from functools import partial

import pandas as pd
import streamlit as st

from basket_core.base.wording import counted
from basket_core.intake.layout.detection import ROLES
from basket_core.intake.limits import MOST_BASKETS
from basket_core.intake.reader import Reading
from basket_core.intake.subjects.subject_table import subject_table
from basket_core.intake.values.dates import ORDERS
from basket_core.trials.source import ADDED_TO, ReadOptions
from basket_core.trials.trial import STATES, natural_key
from pages.components.cures import CONTROLS, MEANINGS
from pages.components.data import follow_up, tumour_sizes
from pages.components.data.cells import MOST_VALUES, shown_value, values_in
from pages.components.files import choose
from pages.components.markdown import plain
from pages.components.session import session
from pages.components.widgets import bound, button, editor

MOST_UNKNOWN = 24  # that are asked about at once
# The options that only answer a question.
ANSWERS = (
    "date_cells",
    "odd_rows",
    "fill_down",
    "odd_dates",
    "conflicts",
    "prefer",
    "undated_patients",
    "screen_failures",
    "change_scale",
)
SHAPES = {
    "long": "A row for each assessment",
    "wide": "A column for each visit",
    "best": "Best responses only",
    "counts": "A table of counts",
}


def _set_filter(key: str, column: str, values: list[str] | str) -> None:
    filters = {
        **getattr(session().files.options, key),
        column: [values] if isinstance(values, str) else values,
    }
    choose(**{key: {name: kept for name, kept in filters.items() if kept}})


def _set_meaning(value: str, state: str | None) -> None:
    meanings = {**session().files.options.map, value: state}
    choose(map={name: meaning for name, meaning in meanings.items() if meaning})


def _meaning(value: str, count: int | None) -> None:
    current = session().files.options.map.get(value)
    label = f'"{shown_value(value)}"' + (f" ({counted(count, 'time')})" if count else "") + " means"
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
                "options": values_in(reading.table, column),
                "format_func": shown_value,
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
        for value, count in list(findings.unknown.items())[:MOST_UNKNOWN]:
            _meaning(value, count)


def _set_shape(reading: Reading, shape: str) -> None:
    """Name a column that only this shape has, which settles it. The user then corrects the columns."""
    last, was_best = reading.table.columns[-1], reading.layout.shape == "best"
    cleared = {
        "visit": None,
        "response": None,
        "best_response": None,
        "n_column": None,
        "responders_column": None,
        "visit_columns": (),
    }
    choose(
        **cleared
        | {
            "long": {"visit": reading.table.columns[0], "response": last} if was_best else {"response": last},
            "best": {"best_response": next(iter(reading.layout.results), last)},
            "wide": {"visit_columns": (last,)},
            "counts": {"responders_column": last},
        }[shape]
    )


def _columns(reading: Reading) -> None:
    files, layout, columns = session().files, reading.layout, list(reading.table.columns)
    assert files.workbook is not None
    subjects = list(subject_table(files.subject_workbook).columns) if files.subject_workbook else []
    with st.container(horizontal=True):
        if layout.sheet:
            fresh = {**dict(ReadOptions()), "encoding": files.options.encoding}
            bound(
                st.selectbox,
                "Sheet",
                layout.sheet,
                lambda name: choose(**fresh | {"sheet": name}),
                options=files.workbook.sheets,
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
        if layout.shape != "counts":
            _date_order()
        _encoding()
    with st.container(horizontal=True):
        for role in ROLES[layout.shape]:
            extra = subjects if role == "basket" else []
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
        _set_filter(key, column, values_in(table, column))

    filters = getattr(session().files.options, key)
    for column, kept in filters.items():
        options = {
            "options": list(dict.fromkeys([*values_in(table, column), *kept])),
            "format_func": shown_value,
            "width": 456,
        }
        bound(
            st.multiselect,
            plain(f"Keep {column}, in the sizes" if key == "sizes_where" else f"Keep {column}"),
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
    help = "Such as cp1250. Unicode, and the Western, Japanese, Chinese, Korean and Cyrillic code pages, are detected."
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


def _answers() -> None:
    """The answers that were given to the file's questions, so that they can be taken back."""
    chosen = session().files.options
    for key in ANSWERS:
        if getattr(chosen, key):
            options = {
                "options": MEANINGS[key],
                "format_func": MEANINGS[key].get,
                "index": None,
                "placeholder": "Ask",
                "width": 220,
            }
            bound(st.selectbox, CONTROLS[key], getattr(chosen, key), partial(_set_answer, key), **options)


def _answered_values() -> None:
    """The values that were said to mean dead, alive or not ongoing, so that they can be taken back."""
    for key in ADDED_TO:
        for column, values in getattr(session().files.options, key).items():
            bound(
                st.multiselect,
                plain(f"{CONTROLS[key]} in {column}"),
                list(values),
                partial(_set_filter, key, column),
                options=list(values),
                format_func=shown_value,
                select_all=False,
                key=f"{key} {column}",
                width=220,
            )


def _set_answer(key: str, value: object) -> None:
    choose(**{key: value or ReadOptions.model_fields[key].default})


def _renaming(reading: Reading) -> None:
    def current() -> pd.DataFrame:
        rename = session().files.options.rename
        written = sorted({*reading.findings.baskets[:MOST_BASKETS], *rename}, key=natural_key)
        return pd.DataFrame(
            {"In the file": written, "New name": [rename.get(name, "") for name in written]}, dtype=str
        )

    def enter(frame: pd.DataFrame) -> None:
        choose(
            rename={old: new.strip() for old, new in frame.fillna("").itertuples(index=False) if new.strip()}
        )

    if len(current()):
        with st.expander(CONTROLS["rename"], expanded=bool(session().files.options.rename), width=692):
            st.caption(
                "Double-click a cell to give a basket a new name. Baskets with the same name become one."
            )
            editor("rename", current, enter, disabled=["In the file"])


def controls(reading: Reading | None) -> None:
    """Every choice, detected or made."""
    files = session().files
    if reading is None:
        _encoding()
    else:
        _columns(reading)
        if reading.layout.shape != "counts":
            follow_up.controls(reading)
            tumour_sizes.controls(reading)
        with st.container(horizontal=True):
            _filters("where", reading.table, "Filter the rows")
            if files.subject_workbook:
                _filters("subjects_where", subject_table(files.subject_workbook), "Filter the subjects")
            if reading.size_columns or files.sizes_workbook or files.options.sizes_where:
                _filters("sizes_where", tumour_sizes.table(reading), CONTROLS["sizes_where"])
            for value in files.options.map:
                if value not in reading.findings.unknown:
                    _meaning(value, None)
            _answers()
            _answered_values()
        _renaming(reading)
    if files.options != ReadOptions():
        button("Clear all choices", lambda: choose(**dict(ReadOptions())), icon=":material/restart_alt:")
