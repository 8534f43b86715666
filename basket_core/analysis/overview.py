"""What a trial holds under the chosen rules, before any model is fitted. None of it needs p0."""

from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd

from basket_core.analysis.efficacy import CATEGORIES, patient_efficacy
from basket_core.analysis.reasons import reasons
from basket_core.analysis.result import BasketData
from basket_core.analysis.settings import Settings
from basket_core.base.arrays import Bools
from basket_core.protocol.endpoint import Endpoint
from basket_core.protocol.observed import as_batch, pending_counts
from basket_core.protocol.outcomes import Outcomes
from basket_core.trials.batch import Batch
from basket_core.trials.chains import shares
from basket_core.trials.source import Account, Source
from basket_core.trials.trial import NE, STATES, Scans, Trial

BEST_CHANGE, NO_BEST_CHANGE = "Best change (%)", "Why there is none"


def basket_data(trial: Trial, batch: Batch) -> list[BasketData]:
    """Each basket's counts, transitions and last states."""
    columns: dict[str, list] = {"n": batch.n[0].tolist(), "responders": batch.y[0].tolist()}
    if batch.scans is not None:
        counts, chain = batch.scans.counts, batch.scans.chain
        columns |= {
            "scans": counts.table[0].sum(axis=(1, 2)).tolist(),
            "evaluable": batch.scans.total(batch.scans.evaluable)[0].tolist(),
            "first_counts": counts.first[0].tolist(),
            "transition_counts": counts.transitions[0].tolist(),
            "transition_matrix": chain.transitions[0].tolist(),
            "final_state": [row.tolist() if row.any() else None for row in chain.final_state()[0]],
            "observed_last_state": [row.tolist() if row.any() else None for row in shares(counts.last[0])],
        }
    return [
        BasketData(name=name, **{key: values[index] for key, values in columns.items()})
        for index, name in enumerate(trial.baskets)
    ]


def basket_table(trial: Trial, settings: Settings) -> pd.DataFrame:
    """Patients, scans used and responders by basket."""
    open_ = pending_counts(trial, settings)
    rows = [
        {
            "Basket": basket.name,
            "Patients": basket.n,
            "Evaluable patients": basket.evaluable,
            "Assessments used": basket.scans,
            "Responders": basket.responders,
            "Pending": None if open_ is None else int(open_[j]),
            "Observed rate": basket.observed,
        }
        for j, basket in enumerate(basket_data(trial, as_batch(trial, settings)))
    ]
    return pd.DataFrame(rows).dropna(axis="columns", how="all")


def _used(scans: Scans, settings: Settings) -> Bools:
    """The scans that enter the chain. NE does so only as a state, and only for a patient who has something else."""
    kept, evaluable = Endpoint.of(settings).kept(scans), scans.state != NE
    if settings.ne == "state":
        evaluable = np.isin(scans.patient, scans.patient[evaluable])
    return kept & evaluable


def account(trial: Trial, settings: Settings) -> Account:
    """The file's account, with the scans that the after-PD and NE rules set aside."""
    if not isinstance(trial.data, Scans) or trial.data.best_only:
        return trial.source.account
    kept = Endpoint.of(settings).kept(trial.data)
    skipped = int((kept & ~_used(trial.data, settings)).sum())
    result = trial.source.account.dropping("after the first PD", int((~kept).sum()))
    return result.dropping("not evaluable (NE), skipped", skipped)


def recorded_source(trial: Trial, settings: Settings) -> Source:
    """As a result keeps it: with the whole account, and no patient's id."""
    reading = trial.source.reading.without_ids(trial.id_filters)
    return trial.source.replace(account=account(trial, settings), reading=reading)


def patient_table(trial: Trial, settings: Settings) -> pd.DataFrame:
    """One row a patient, to check against the trial's own programs. Empty for a table of counts."""
    scans = trial.data
    if not isinstance(scans, Scans):
        return pd.DataFrame(columns=["Basket", "Patient", "Scans read", "Scans used", "Responder", "Reason"])
    used, outcomes = _used(scans, settings), Outcomes.of(scans, settings)

    def sequences(chosen: np.ndarray) -> list[str]:
        names = np.array(STATES)[scans.state[chosen]].tolist()
        ends = np.searchsorted(scans.patient[chosen], np.arange(scans.patient_ids.size + 1)).tolist()
        return [" ".join(names[start:end]) for start, end in pairwise(ends)]

    listed = {"Scans read": sequences(np.ones_like(used)), "Scans used": sequences(used)}
    sizes = trial.sizes
    changes = {} if sizes is None else {BEST_CHANGE: sizes.best_change, NO_BEST_CHANGE: sizes.reasons}
    return pd.DataFrame(
        {
            "Basket": np.array(trial.baskets, dtype=object)[scans.patient_basket],
            "Patient": scans.patient_ids,
            **({} if scans.best_only else listed),
            "Responder": outcomes.met,
            "Reason": reasons(outcomes),
            **_follow_up_columns(outcomes, settings),
            **changes,
        }
    )


def _follow_up_columns(outcomes: Outcomes, settings: Settings) -> dict[str, object]:
    known, found = outcomes.scans.follow_up, patient_efficacy(outcomes.scans, settings)
    columns: dict[str, object] = {"Best response": np.array(CATEGORIES)[found.best]}
    if known.ongoing is not None:
        columns |= {"Ongoing": known.ongoing, "Pending": outcomes.pending}
    for name, days in ("Start", known.start), ("Death", known.death), ("New therapy", known.new_therapy):
        if days is not None and known.dated:
            columns[name] = [
                None if np.isnan(day) else date.fromordinal(int(day)).isoformat() for day in days
            ]
        elif days is not None and name != "Start":
            columns[f"{name}, study day"] = pd.array(days, dtype="Int64")
    for name, days in ("Days of response", found.duration), ("Days progression-free", found.progression_free):
        if days is not None:
            columns[name] = pd.array(days, dtype="Int64")
    return columns if found.event is None else columns | {"PD or death": found.event}
