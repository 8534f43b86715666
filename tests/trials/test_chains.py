import numpy as np
import pytest

from basket_core.analysis.settings import Settings
from basket_core.errors import InputError
from basket_core.protocol.observed import as_batch
from tests import plain_chain
from tests.synthetic import counts_trial, random_baskets, trial_of


def batch_of(patients, days_apart=None, **settings):
    return as_batch(trial_of({"A": patients}, days_apart), Settings(**settings))


@pytest.mark.parametrize("empty_rows", ["uniform", "stay"])
@pytest.mark.parametrize(("ne", "kinds"), [("skip", 4), ("state", 5)])
@pytest.mark.parametrize("seed", range(4))
def test_counts_and_final_states_equal_those_of_plain_loops(seed, ne, kinds, empty_rows):
    baskets = random_baskets(seed, ne=0.3)
    batch = as_batch(trial_of(baskets), Settings(ne=ne, empty_rows=empty_rows))
    for j, patients in enumerate(baskets.values()):
        np.testing.assert_array_equal(batch.patients.counts.table[0, j], plain_chain.table(patients, kinds))
        expected = plain_chain.final_state(patients, kinds, empty_rows)
        np.testing.assert_allclose(batch.patients.chain.final_state()[0, j], expected, atol=1e-12)
        assert batch.rate[0, j] == pytest.approx(plain_chain.rate(patients))


@pytest.mark.parametrize(
    ("empty_rows", "expected"),
    [("uniform", [1 / 16, 1 / 16, 1 / 16 + 1 / 4, 9 / 16]), ("stay", [0, 0, 1 / 4, 3 / 4])],
)
def test_a_row_that_nobody_left_is_uniform_or_absorbing(empty_rows, expected):
    chain = batch_of(["SD PD", "PD"], empty_rows=empty_rows).patients.chain
    assert chain.final_state()[0, 0] == pytest.approx(expected)


def test_a_skipped_ne_joins_its_neighbours():
    counts = batch_of(["NE SD NE NE PR"]).patients.counts
    assert np.argwhere(counts.table[0, 0]).tolist() == [[0, 2], [3, 1]]
    assert counts.lengths[0, 0].tolist() == [0, 1, 0, 0, 0]


@pytest.mark.parametrize("ne", ["skip", "state"])
def test_a_patient_with_no_evaluable_scan_is_a_non_responder_outside_the_chain(ne):
    batch, without = batch_of(["PR CR", "NE NE", ""], ne=ne), batch_of(["PR CR"], ne=ne)
    assert (batch.y.item(), batch.n.item()) == (1, 3)
    np.testing.assert_array_equal(batch.patients.counts.table, without.patients.counts.table)
    np.testing.assert_array_equal(batch.patients.chain.visits, without.patients.chain.visits)


def test_the_observed_last_state_is_each_patients_last_evaluable_scan():
    assert batch_of(["SD PR NE", "PD SD PD", "PD", "NE"]).patients.counts.last[0, 0].tolist() == [0, 1, 0, 2]


def test_dropping_scans_after_pd_keeps_the_pd_and_spares_the_next_patient():
    patients = ["SD PD PR PD", "PR", "PD CR"]
    assert batch_of(patients).y.item() == 3
    dropped = batch_of(patients, after_pd="drop")
    assert dropped.y.item() == 1
    np.testing.assert_array_equal(
        dropped.patients.counts.table[0, 0], plain_chain.table(["SD PD", "PR", "PD"])
    )


def test_stable_disease_counts_only_toward_disease_control():
    patients = ["SD PD", "PR", "PD", "NE"]
    assert [batch_of(patients, endpoint=endpoint).y.item() for endpoint in ("orr", "dcr")] == [1, 2]


def test_a_patient_with_hundreds_of_scans_is_counted_in_full():
    counts = batch_of(["SD " * 400]).patients.counts
    assert counts.transitions[0, 0, 2, 2] == 399
    assert counts.lengths[0, 0, 399] == 1


@pytest.mark.parametrize(
    ("scans", "days_apart", "responds"),
    [
        ("PR PR", 28, True),
        ("PR PR", 27, False),
        ("PR PR PR", 14, True),
        ("PR CR", 28, True),
        ("CR PR", 28, False),
        ("PR CR PR", 14, False),
        ("PR NE PR", 28, True),
        ("PR NE NE PR", 28, False),
        ("PR SD PR", 28, False),
        ("PR PD PR", 28, False),
        ("SD PR", 28, False),
    ],
)
def test_a_response_is_confirmed_only_by_one_as_good_late_enough(scans, days_apart, responds):
    batch = batch_of([scans, "CR SD", scans], days_apart, confirm=28)
    assert batch.patients.responded[0].tolist() == [responds, False, responds]


def test_confirmation_does_not_change_disease_control():
    assert batch_of(["PR PD", "SD", "PD"], 42, confirm=28, endpoint="dcr").y.item() == 2


def test_confirmation_is_refused_without_dates():
    with pytest.raises(InputError, match="not dates"):
        batch_of(["PR PR"], confirm=28)


def test_a_table_of_counts_takes_any_endpoint_as_its_label():
    for endpoint in {"confirm": 28}, {"endpoint": "cbr", "weeks": 16}, {"endpoint": "dcr", "min_sd": 60}:
        assert as_batch(counts_trial([1], [2]), Settings(**endpoint)).y.tolist() == [[1]]
