from pathlib import Path

import pytest

import basket_core as bc
from basket_core.analysis import overview
from basket_core.analysis.settings import Settings

TRIAL = Path(__file__).parents[1] / "cases" / "not_evaluable.csv"


@pytest.mark.parametrize(("ne", "used"), [("skip", 6), ("state", 10)])
def test_the_account_and_both_tables_agree_on_the_scans_used(ne, used):
    trial, settings = bc.read_trial(TRIAL), Settings(ne=ne)
    assert overview.account(trial, settings).used == used
    assert overview.basket_table(trial, settings)["Assessments used"].sum() == used
    assert len(" ".join(overview.patient_table(trial, settings)["Scans used"]).split()) == used
