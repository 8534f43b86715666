"""What the reasons for leaving the study say: who left alive, and who could no longer be assessed."""

import numpy as np
import pandas as pd

from basket_core.base.arrays import Bools
from basket_core.intake.subjects.patient_dates import DateReader
from basket_core.intake.subjects.patient_rows import cells_of, cells_with, patients_of
from basket_core.intake.values import follow_up_names, names
from basket_core.intake.values.follow_up_words import is_filler, is_withdrawal, mentions_dead
from basket_core.intake.values.table import each
from basket_core.intake.values.visits import is_number


def left_alive(dates: DateReader) -> Bools:
    """The patients whose reason for leaving is not their death. A code does not tell."""
    by_death, otherwise = np.zeros((2, dates.size), dtype=bool)
    for file in dates.files:
        for name in filter(follow_up_names.is_reason_for_leaving, file.table):
            cells = file.distinct_cells(name, file.written(name))
            in_words = cells_with(cells, lambda text: not (is_filler(text) or is_number(text)))
            by_death |= patients_of(cells[cells_with(cells, mentions_dead)], dates.size)
            otherwise |= patients_of(cells[in_words], dates.size)
    return otherwise & ~by_death


def withdrawals(dates: DateReader, asked: Bools) -> list[pd.DataFrame]:
    """The dated cells of the rows, as in SDTM DS, which say that one of the patients `asked` withdrew or was lost."""
    found = []
    for file in dates.files:
        which = np.zeros(len(file.table), dtype=bool)
        for name in names.named(file.table.columns, follow_up_names.DISPOSITIONS):
            which |= each(file.table[name], is_withdrawal) & (file.patient >= 0)
        if which.any() and (column := file.date_column(which)):
            cells = cells_of(file.distinct_cells(column, which), asked)
            found.append(dates.dated(file, cells, column, None, asked))
    return found
