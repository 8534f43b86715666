"""Whatever stands in the columns on patients, the reader gives a trial or a refusal, and its answers lead somewhere."""

import random

import pandas as pd
import pytest

import basket_core as bc
from basket_core.analysis.overview import patient_table
from basket_core.trials.source import ReadOptions

DAYS = [
    "",
    "",
    "",
    "2024-01-13",
    "2024-02-01",
    "2024-04-21",
    "2024-06-03",
    "03/04/2024",
    "25/04/2024",
    "45400",
]
DAYS += [
    "2024-04",
    "2024",
    "2024-02-30",
    "9999-12-31",
    "2042-01-01",
    "UNK",
    "None",
    "Yes",
    "0",
    "100",
    "1e99",
    "-5",
]
STATUSES = ["", "Ongoing", "ONGOING", "Ongiong", "Off study", "Death", "Screen failure", "Screening"]
COLUMNS = {
    **dict.fromkeys(["TRTSDT", "RANDDT", "DTHDT", "DTHDY", "EOSDT", "RFICDTC", "Next", "Last contact"], DAYS),
    "Date of death or relapse": DAYS,
    "Status date": DAYS,
    "Status": STATUSES,
    "EOSSTT": STATUSES,
    "DSDECOD": ["", "DEATH", "RANDOMIZED"],
    "Vital status": ["", "Dead", "Alive", "1", "2"],
    "DTHFL": ["", "Y", "N"],
}
VISITS = {
    "ADT": ["2024-03-13", "2024-05-12", "2024-07"],
    "ADY": ["57", "113", "169"],
    "Visit": ["1", "2", "3"],
}
MOST_ANSWERS = 25


def files(rng):
    def with_columns(rows):
        frame = pd.DataFrame(rows)
        for name in rng.sample(list(COLUMNS), rng.randint(0, 4)):
            cells = rng.sample(COLUMNS[name], 3)
            frame[name] = rng.choices(cells, [6, 2, 1], k=len(frame))
        return frame

    visit, people = rng.choice(list(VISITS)), [{"Cohort": "AB"[k % 2], "Patient": f"P{k}"} for k in range(5)]
    scans = with_columns(
        one | {visit: when, "Response": rng.choice(["PR", "SD", "SD", "PD", "NE", ""])}
        for one in people
        for when in VISITS[visit][: rng.randint(1, 3)]
    )
    subjects = (
        with_columns(people + rng.choices(people, k=rng.choice([0, 3]))) if rng.random() < 0.5 else None
    )
    columns = {*scans, *(() if subjects is None else subjects)}
    options = ReadOptions(
        ongoing={"Status": ["Ongoing"]} if "Status" in columns else {},
        new_therapy="Next" if "Next" in columns else None,
        cut_date="2024-04-15" if visit == "ADT" and rng.random() < 0.6 else None,
    )
    return scans, subjects, options


def is_read(seed):
    rng = random.Random(seed)
    scans, subjects, options = files(rng)
    for _ in range(MOST_ANSWERS):
        try:
            trial = bc.read_trial(scans, subjects=subjects, **dict(options))
        except bc.InputError as error:
            if not (cures := [cure for cure in error.cures if cure.ready]):
                return False
            answered = options.cured(cure := rng.choice(cures))
            assert answered != options, f"seed {seed}: {cure} is asked for again in: {error}"
            options = answered
            continue
        again = bc.read_trial(scans, subjects=subjects, **dict(trial.source.reading))
        settings = bc.Settings(max_gap=100)
        assert patient_table(again, settings).equals(patient_table(trial, settings)), f"seed {seed}"
        assert not any(f"P{k}" in text for text in trial.warnings for k in range(5))
        return True
    raise AssertionError(f"seed {seed}: the questions do not end")


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 50])
def test_answers_end_in_a_trial_that_its_recorded_choices_read_again(first):
    assert sum(map(is_read, range(first, first + 50))) > 35
