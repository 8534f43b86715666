"""Whose size is this? Match the rows of sizes with the trial's patients."""

import numpy as np
import pandas as pd

from basket_core.base.arrays import Ints
from basket_core.base.names import spelling_key
from basket_core.base.wording import quoted
from basket_core.errors import InputError
from basket_core.intake.layout.identities import without_point_zero
from basket_core.intake.values import names
from basket_core.intake.values.table import blank, row_keys, texts
from basket_core.trials.source import ReadOptions
from basket_core.trials.trial import Scans


def id_column(table: pd.DataFrame, patient: str, scans: Scans) -> str:
    """The column that has most of the trial's ids. `patient` is the response file's."""
    usual = names.named(table.columns, names.USUAL["patient"])
    if not (candidates := list(filter(None, [names.find(table.columns, patient), *usual]))):
        raise InputError(f'The file needs the column "{patient}", but it has {quoted(table.columns, 30)}.')
    ids = set(scans.patient_ids)
    return max(candidates, key=lambda name: len(ids.intersection(texts(without_point_zero(table[name])))))


def patient_of_rows(
    rows: pd.DataFrame,
    patient: str,
    basket: str | None,
    baskets: tuple[str, ...],
    scans: Scans,
    options: ReadOptions,
) -> Ints:
    """For each row, its patient's place in the trial, or −1. The basket counts only where the id is not enough."""
    ids = scans.patient_ids.tolist()
    who = [patient] if basket is None else [patient, basket]
    number = row_keys(rows, who)
    distinct = rows[who].iloc[np.unique(number, return_index=True)[1]]
    named = distinct if basket is None else distinct[~blank(distinct[basket])]
    pairs = {(own, *map(spelling_key, rest)) for own, *rest in named.itertuples(index=False)}
    if len(set(ids)) == len(ids) and len({pair[0] for pair in pairs}) == len(pairs):
        by_id = {own: place for place, own in enumerate(ids)}
        return np.array([by_id.get(own, -1) for own in distinct[patient]], dtype=np.int64)[number]
    if basket is None:
        raise InputError(
            "The trial has the same id in more than one basket, so the sizes need the basket's column too. Add it."
        )
    renamed = {spelling_key(old): new for old, new in options.rename.items()}
    places = {
        (spelling_key(baskets[j]), own): place
        for place, (j, own) in enumerate(zip(scans.patient_basket, ids, strict=True))
    }

    def place_of(own: str, written: str) -> int:
        final = spelling_key(renamed.get(spelling_key(written), written))
        # Baskets that were merged keep a shared id apart by adding the old basket to it.
        return places.get((final, f"{own} ({written})"), places.get((final, own), -1))

    return np.array([place_of(*pair) for pair in distinct.itertuples(index=False)], dtype=np.int64)[number]
