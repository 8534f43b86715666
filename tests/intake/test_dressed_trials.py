"""However a trial is laid out, it gives the clean answer or a refusal that names the cause: never a third outcome."""

import random

import numpy as np
import pytest

from basket_core import InputError, Settings
from basket_core.analysis.efficacy import patient_efficacy
from basket_core.intake.layout.baskets import spelling_key
from basket_core.protocol.observed import as_batch
from basket_core.protocol.outcomes import Outcomes
from tests.intake.dressing import Dresser, answer, clean_trial
from tests.intake.files import read

# What may be refused, and the words that must then name it.
CAUSES = {
    "half exchanged": "exchanged the day and month",
    "dmy": "--date-order",
    "subtotals": "--odd-rows",
    "total": "--odd-rows",
    "note": "--odd-rows",
}


def outcome(seed, binary=False):
    """Whether the trial was answered. Anything but the clean answer or a fitting refusal fails."""
    rng = random.Random(seed)
    patients, *manner = clean_trial(rng)
    dressed = Dresser(rng, patients, *manner).dressed(binary)
    rules = {"after_pd": rng.choice(["keep", "drop"]), "confirm": rng.choice([None, 28])}
    story = f"seed {seed}: {dressed.steps} {rules}"
    try:
        trial = read(dressed.content, subjects=dressed.subjects, **dressed.options)
        batch = as_batch(trial, Settings(**rules))
    except InputError as error:
        assert any(words in error.message for step, words in CAUSES.items() if step in dressed.steps), (
            f"{story}\n{error}"
        )
        return False
    scans, settings = trial.data, Settings(**rules)
    pending, events = (
        np.bincount(scans.patient_basket[own], minlength=len(trial.baskets))
        for own in (Outcomes.of(scans, settings).pending, patient_efficacy(scans, settings).event)
    )
    found = dict(
        zip(
            map(spelling_key, trial.baskets),
            zip(batch.n[0], batch.y[0], pending, events, strict=True),
            strict=True,
        )
    )
    clean = answer(
        patients, **rules, cut=dressed.options.get("cut_date"), followed="follow-up" in dressed.steps
    )
    assert found == {spelling_key(name): counts for name, counts in clean.items()}, story
    return True


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 240, 60))
def test_a_dressed_trial_gives_the_clean_answer_or_a_fitting_refusal(first):
    assert sum(outcome(seed) for seed in range(first, first + 60)) > 45


@pytest.mark.slow
def test_so_does_one_in_a_workbook():
    assert sum(outcome(seed, binary=True) for seed in range(1000, 1040)) > 30
