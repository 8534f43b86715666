"""The plots and tables that show single patients. A report has them only if it is asked to list the patients."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from basket_core.analysis.overview import BEST_CHANGE, NO_BEST_CHANGE, patient_table
from basket_core.analysis.settings import Settings
from basket_core.base.wording import counted
from basket_core.figures.swimmer import MOST_SWIMMERS, swimmer, swimmers_a_page
from basket_core.figures.tumour_size import TOP, spider, waterfall, waterfalls_across
from basket_core.report.items import Chart, Item, charts_in_parts
from basket_core.report.tables import GAIN, TEXT, Table
from basket_core.trials.trial import Scans, Trial
from basket_core.trials.tumour_sizes import GROWTH, SHRINKAGE

CONFIDENTIAL = "Confidential: patient-level data."
_WATERFALLS_A_PAGE = {1: 4, 2: 6, 3: 9}  # by the number that stand side by side
_SPIDERS_A_PAGE = 6
_LINES = f"Dashed lines mark −{-SHRINKAGE}% and +{GROWTH}%."


def swimmer_charts(trial: Trial, settings: Settings, shown: Sequence[int], printed: bool) -> list[Chart]:
    """With `printed`, here and below, the baskets are spread over as many figures as fit a page each."""
    assert isinstance(trial.data, Scans)
    if not trial.has_trajectories:
        return []
    note = "One lane a patient, with responders on top."
    if trial.data.follow_up.timed:
        note += " A state is drawn from its tumour assessment to the next."
    if np.bincount(trial.data.patient_basket)[list(shown)].max() > MOST_SWIMMERS:
        note += f" Of a basket with more than {MOST_SWIMMERS} patients, that many are shown, evenly spread."
    most = swimmers_a_page(trial) if printed else len(shown)
    title = "Swimmer plot: each patient's tumour assessments"
    return charts_in_parts(title, partial(swimmer, trial, settings), shown, most, note)


def waterfall_charts(trial: Trial, settings: Settings, shown: Sequence[int], printed: bool) -> list[Chart]:
    if trial.sizes is None or np.isnan(trial.sizes.best_change).all():
        return []
    until = "" if trial.sizes.time_scale is None else " up to and including the first PD"
    note = (
        f"One bar a patient: the lowest change from baseline{until}, coloured by best response. {_LINES} "
        "The responses are those in the file, and never follow from the sizes."
    )
    most = _WATERFALLS_A_PAGE[waterfalls_across(trial)] if printed else len(shown)
    title = "Waterfall plot: best change in tumour size"
    return charts_in_parts(title, partial(waterfall, trial, settings), shown, most, note)


def spider_charts(trial: Trial, settings: Settings, shown: Sequence[int], printed: bool) -> list[Chart]:
    if trial.sizes is None or trial.sizes.time_scale is None or not trial.sizes.change.size:
        return []
    note = f"One line a patient, coloured by best response. {_LINES}"
    if (trial.sizes.change > TOP).any():
        note += f" The scale ends at +{TOP}%."
    if trial.sizes.after_pd.any():
        note += (
            f" Sizes after a patient's first PD are {'drawn' if settings.after_pd == 'keep' else 'left out'}."
        )
    title = "Spider plot: change in tumour size over time"
    return charts_in_parts(
        title, partial(spider, trial, settings), shown, _SPIDERS_A_PAGE if printed else len(shown), note
    )


def without_best_change(trial: Trial) -> list[Item]:
    """The patients who are missing from the waterfall plot, each with the reason."""
    if trial.sizes is None or not isinstance(scans := trial.data, Scans):
        return []
    if not (lacking := np.flatnonzero(trial.sizes.reasons != "")).size:
        return ["Every patient has a best change."]
    frame = pd.DataFrame(
        {
            "Basket": np.array(trial.baskets, dtype=object)[scans.patient_basket[lacking]],
            "Patient": scans.patient_ids[lacking],
            "Reason": trial.sizes.reasons[lacking],
        }
    )
    note = f"{lacking.size:,} of {counted(scans.patient_ids.size, 'patient')}. They still count in every rate. {CONFIDENTIAL}"
    return [Table("Patients without a best change", frame, note)]


def patient_listing(trial: Trial, settings: Settings) -> Table:
    columns = {
        "Scans read": ("Assessments read", TEXT),
        "Scans used": ("Assessments used", TEXT),
        BEST_CHANGE: (BEST_CHANGE, GAIN),
    }
    frame = patient_table(trial, settings).drop(columns=NO_BEST_CHANGE, errors="ignore")  # listed above it
    return Table("Patients", frame, CONFIDENTIAL, columns)


def patient_items(trial: Trial, settings: Settings) -> list[Item]:
    """For a report."""
    if not isinstance(trial.data, Scans):
        return [patient_listing(trial, settings)]
    everyone = range(len(trial.baskets))
    return [
        *waterfall_charts(trial, settings, everyone, printed=True),
        *without_best_change(trial),
        *spider_charts(trial, settings, everyone, printed=True),
        *swimmer_charts(trial, settings, everyone, printed=True),
        patient_listing(trial, settings),
    ]
