"""The file and the columns of tumour sizes, and what was read from them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from basket_core.base.wording import counted
from basket_core.intake.reader import Reading
from basket_core.intake.tumour_sizes.read import sizes_table
from basket_core.intake.upload import Upload
from basket_core.trials.source import NO_COLUMN
from basket_core.trials.trial import Trial
from pages.components import messages, widgets
from pages.components.cures import CONTROLS
from pages.components.files import choose
from pages.components.session import session

HELP = {
    "sizes": "Such as ADTR or TR, for the waterfall and spider plots. Sizes in the response file need no second upload.",
    "size": "The sum of diameters at each tumour assessment. In a wide file, any one of its columns. Sizes never change a response.",
    "baseline": "Leave it empty where each patient has a row for the baseline.",
    "change": "In place of the size: its change from baseline in percent, at each assessment or as the best change.",
}
NOTHING_CHOSEN: dict[str, Any] = {
    "size": None,
    "change": None,
    "baseline": None,
    "change_scale": None,
    "sizes_where": {},
}


def take(upload: Upload | None) -> None:
    """The choices for one file of sizes do not fit another, unless they were opened ahead of the responses."""
    files = session().files
    replaces = files.sizes_workbook is not None or files.options.size == NO_COLUMN
    files.sizes = upload
    if replaces:
        choose(**NOTHING_CHOSEN)
    else:
        choose()


def uploader() -> None:
    widgets.uploader(CONTROLS["sizes"], take, help=HELP["sizes"])


def table(reading: Reading) -> pd.DataFrame:
    """Where the sizes are looked for."""
    files = session().files
    return sizes_table(files.sizes_workbook, files.options) if files.sizes_workbook else reading.table


def _set_column(kind: str, name: str | None) -> None:
    """A size and a change exclude each other. Emptying the control turns the sizes off."""
    if name is None:
        choose(size=NO_COLUMN, change=None, baseline=None)
    else:
        choose(**{"size": None, "change": None, "baseline": None, "change_scale": None, kind: name})


def controls(reading: Reading) -> None:
    options, found = session().files.options, reading.size_columns
    columns = list(table(reading).columns)
    chosen = {key: getattr(options, key) for key in ("size", "baseline", "change")}
    if found:
        chosen |= {found.kind: found.column, "baseline": found.baseline}
    setters: dict[str, Callable[[Any], None]] = {
        "size": partial(_set_column, "size"),
        "baseline": lambda name: choose(baseline=name or NO_COLUMN),
        "change": partial(_set_column, "change"),
    }
    with st.container(horizontal=True):
        for key, name in chosen.items():
            shown = None if name == NO_COLUMN else name
            widgets.bound(
                st.selectbox,
                CONTROLS[key],
                shown,
                setters[key],
                options=list(dict.fromkeys([*columns, *filter(None, [shown])])),
                index=None,
                placeholder="None",
                help=HELP[key],
                width=220,
            )


def summary(trial: Trial) -> None:
    if trial.sizes is None:
        return
    best, read = trial.sizes.best_change, trial.source.reading
    text = (
        f'Tumour size, from column "{read.size or read.change}": a best change for {np.isfinite(best).sum():,} of '
        f"{counted(best.size, 'patient')}. Trajectories has the plots"
    )
    messages.caption(text + (", and lists the other patients." if np.isnan(best).any() else "."))
