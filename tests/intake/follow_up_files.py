"""Four patients with one SD each, whose starts, statuses and deaths the tests write in different ways."""

import pandas as pd
import pytest

import basket_core as bc
from basket_core.analysis.overview import patient_table
from basket_core.errors import Message

IDS = ["P1", "P2", "P3", "P4"]
ON = {"ongoing": {"Status": "Ongoing"}}


def scans(**columns):
    """They start on 13 January 2024, and are assessed on day 61. An underscore in a column's name is a space."""
    frame = pd.DataFrame({"Cohort": "Lung", "Patient": IDS, "Scan date": "2024-03-13", "Response": "SD"})
    columns = {"TRTSDT": "2024-01-13"} | columns
    return frame.assign(
        **{name.replace("_", " "): cells for name, cells in columns.items() if cells is not None}
    )


def twice(frame, **second):
    """With a second SD for P1, on day 121, whose row has these cells."""
    return pd.concat([frame, frame[:1].assign(**{"Scan date": "2024-05-12"}, **second)], ignore_index=True)


def table(frame, **options):
    return patient_table(bc.read_trial(frame, **options), bc.Settings()).set_index("Patient")


def pending(frame, **options):
    found = table(frame, **options)
    return found.index[found["Pending"]].tolist()


def events(frame, **options):
    """By patient with a PD or a death, the days to it."""
    found = table(frame, **options)
    return found["Days progression-free"][found["PD or death"]].to_dict()


def warned(frame, *texts, **options):
    return any(all(text in one for text in texts) for one in bc.read_trial(frame, **options).warnings)


def answers(frame, *texts, **options):
    """The file is refused with these words. Gives the options under each answer that the refusal offers."""
    with pytest.raises(bc.InputError) as refusal:
        bc.read_trial(frame, **options)
    message = Message(refusal.value.message)
    assert all(text in message for text in texts), message
    return [options | {cure.option: cure.value} for cure in message.cures if cure.ready]
