"""The benchmark that resamples real patients, on small synthetic files and, where it is present, on the real one."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import basket_core as bc
from basket_core.simulation.presets import two_rate_study
from basket_core.simulation.profiles import LESIONS
from benchmarks import real_patients
from benchmarks.resampling import RealPatients
from tests.intake.test_expected_answers import PUBLIC, WITHOUT_PUBLIC

# Each stands for five patients in each of two arms. The assessments are 40 days apart in arm A, and 60 in arm B.
PATHS = ["PR PR PD", "SD NE CR", "SD SD PR SD PR", "SD PD PR", "PD", "SD SD", "NE"]


def assessments():
    rows = [
        (arm, f"{arm}{number}-{copy}", 1 + interval * visit, state)
        for arm, interval in (("A", 40), ("B", 60))
        for number, path in enumerate(PATHS)
        for copy in range(5)
        for visit, state in enumerate(path.split(), start=1)
    ]
    return pd.DataFrame(rows, columns=["basket", "patient", "study day", "response"])


@pytest.fixture(scope="module")
def patients():
    return RealPatients.of(bc.read_trial(assessments(), finished=True))


def test_first_responses_are_counted_among_evaluable_assessments_up_to_the_first_pd(patients):
    at_risk, responding = patients.first_responses()
    assert (at_risk.tolist(), responding.tolist()) == ([60, 40, 10, 0, 0], [10, 10, 10, 0, 0])


def test_the_shape_is_that_of_the_counted_transitions(patients):
    shape = patients.shape()
    assert shape.initial == pytest.approx([0, 1 / 6, 4 / 6, 1 / 6])
    expected = [[1, 0, 0, 0], [0, 1 / 3, 1 / 3, 1 / 3], [1 / 6, 2 / 6, 2 / 6, 1 / 6], [0, 0, 0, 1]]
    assert np.array(shape.transitions) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("by_arm", [False, True])
def test_a_design_on_counts_has_its_exact_rejection_rates_in_resampled_trials(patients, by_arm):
    study = two_rate_study(
        2, 20, 0.15, 0.35, methods=["binomial-test"], interims=[{"n": 10, "stop_at_most": 1}]
    )
    rates, first = np.array([0.15, 0.35]), np.arange(2, 11)[:, None]
    # Against 15%, the binomial test needs 7 responders of 20.
    exact = (stats.binom.pmf(first, 10, rates) * stats.binom.sf(6 - first, 10, rates)).sum(axis=0)
    found = real_patients.share_active(patients, study, rates, 6000, seed=1, by_arm=by_arm)
    assert (np.abs(found - exact) < 4 * np.sqrt(exact * (1 - exact) / 6000)).all()


def test_by_arm_a_basket_has_one_arms_patients(patients):
    picks = patients.drawn([0.3, 0.3], np.array([8, 12]), 200, np.random.default_rng(1), by_arm=True)
    first, second = patients.arm[picks[:, :8]], patients.arm[picks[:, 8:]]
    assert (first == first[:, :1]).all() and (second == second[:, :1]).all()
    assert 0.35 < (first[:, 0] != second[:, 0]).mean() < 0.65


def test_a_resampled_trial_has_its_patients_own_days_and_the_verdicts_of_its_analysis(patients):
    study = two_rate_study(3, 15, 0.15, 0.5, methods=["trajectory"])
    for seed in range(5):
        trial = patients.timeline(study, [0.15, 0.3, 0.5], 2, np.random.default_rng(seed))
        file = trial.scans()
        days = (pd.to_datetime(file["date"]) - pd.to_datetime(file["start"])).dt.days
        assert set(days) <= {interval * visit for interval in (40, 60) for visit in range(1, 6)}
        analysis = bc.analyze(bc.read_trial(file, visit="date", finished=True), design=study, engine="exact")
        assert [basket.active for basket in analysis.baskets] == trial.active.tolist()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda rows: rows.rename(columns={"study day": "visit"}),
            "needs the day of every tumour assessment",
        ),
        (lambda rows: rows[rows["patient"].str.endswith("-0")], "too few to resample"),
    ],
)
def test_a_file_that_cannot_be_resampled_is_refused(tmp_path, change, words):
    change(assessments()).to_csv(tmp_path / "trial.csv", index=False)
    with pytest.raises(SystemExit, match=words):
        real_patients.main([str(tmp_path / "trial.csv")])


@pytest.mark.slow
def test_the_benchmark_prints_its_six_tables(tmp_path, capsys):
    assessments().to_csv(tmp_path / "trial.csv", index=False)
    real_patients.main([str(tmp_path / "trial.csv"), "--trials", "20", "--cuts", "1"])
    printed = capsys.readouterr().out
    assert printed.startswith("60 patients have an evaluable assessment, and 30 responded.")
    assert printed.count("\n|---|") == 6


@WITHOUT_PUBLIC
def test_the_built_in_shape_is_that_of_the_real_patients():
    shape = RealPatients.of(bc.read_trial(PUBLIC / "lesions.csv", finished=True)).shape()
    assert np.round([shape.initial, *shape.transitions], 3).tolist() == [
        list(row) for row in (LESIONS.initial, *LESIONS.transitions)
    ]
