import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import basket_core as bc
from basket_core.analysis.settings import Settings
from basket_core.methods import METHODS
from basket_core.monitoring import predictive_draws as module
from basket_core.monitoring.patient_states import patient_states
from basket_core.monitoring.predictive_draws import PRIOR, predictive_draws
from basket_core.protocol.outcomes import Outcomes
from basket_core.trials.trial import NO_SCAN, Scans
from tests.awkward import EXAMPLE
from tests.running import REFERENCE, cut, design

EXPECTED = json.loads(REFERENCE.with_suffix(".json").read_text())
TARGETS = dict(zip(EXPECTED["baskets"], EXPECTED["target_n"], strict=True))
PATIENTS = st.lists(
    st.tuples(
        st.lists(st.sampled_from(["CR", "PR", "SD", "SD", "PD", "NE"]), max_size=4),
        st.sampled_from(["", "+"]),
    ).map(lambda pair: " ".join(pair[0]) + pair[1]),
    max_size=5,
).map(lambda patients: ["SD", *patients])


@pytest.fixture(scope="module")
def reference():
    return bc.read_trial(REFERENCE, ongoing={"status": "ongoing"})


def column(result, key):
    return [getattr(basket, key) for basket in result.baskets]


@pytest.mark.parametrize("method", EXPECTED["prob_success"])
def test_the_forecast_matches_the_reference(reference, method):
    result = bc.monitor(reference, p0=0.15, prior="centred", method=method, target_n=TARGETS)
    for key in ("n", "responders", "pending", "target_n"):
        assert column(result, key) == EXPECTED[key]
    spread = np.sqrt(1 / 20_000 + 1 / 100_000)
    # A count's standard deviation is below 1.5 among today's patients here, and below 3 at the end.
    assert column(result, "expected_responders") == pytest.approx(
        EXPECTED["expected_responders"], abs=4 * 1.5 * spread
    )
    assert column(result, "final_responders") == pytest.approx(
        EXPECTED["final_responders"], abs=4 * 3 * spread
    )
    theirs = np.array(EXPECTED["prob_success"][method])
    assert (
        np.abs(column(result, "prob_success") - theirs) <= 4 * spread * np.sqrt(theirs * (1 - theirs))
    ).all()


def test_moves_are_counted_without_ne_or_what_follows_a_pd():
    states = patient_states(cut(A=["SD NE SD PR", "PD CR", "NE", "SD+", "CR CR PD"]), Settings(), ["A"])
    assert states.moves[0].tolist() == [
        [1, 0, 2, 1, 1],
        [1, 0, 0, 1, 0],
        [0, 0, 0, 0, 1],
        [0, 0, 1, 0, 0],
        [0, 1, 0, 0, 0],
    ]


def test_new_patients_first_scans_are_beta_binomial():
    """With disease control the first scan decides, so the chance has a closed form."""
    trial, counts = cut(A=["SD", "PD", "PD", "PR PD"], B=["PD"]), np.array([0, 1, 1, 2, 0])
    pooled = PRIOR[0] + counts + [0, 0, 0, 1, 0]
    alpha = counts + 2 * pooled / pooled.sum()
    result = bc.monitor(
        trial, p0=0.3, method="binomial-test", endpoint="dcr", target_n={"A": 20, "B": 1}, draws=40_000
    )
    needed = next(y for y in range(21) if stats.binom.sf(y - 1, 20, 0.3) < 0.05)
    to_come = stats.betabinom(16, alpha[:3].sum(), alpha[3:].sum())
    basket = result.baskets[0]
    assert basket.prob_success == pytest.approx(to_come.sf(needed - 3), abs=4 * basket.prob_success_se)
    assert basket.final_responders == pytest.approx(2 + to_come.mean(), abs=4 * to_come.std() / 200)
    assert [basket.final_lower, basket.final_upper] == pytest.approx((2 + to_come.ppf([0.05, 0.95])) / 20)


@pytest.mark.slow
@given(PATIENTS, PATIENTS, st.sampled_from([None, 28, 100]), st.sampled_from(["orr", "dcr"]))
def test_a_future_keeps_the_past_and_counts_responders_as_an_analysis_would(first, second, confirm, endpoint):
    settings, trial = Settings(confirm=confirm, endpoint=endpoint), cut(A=first, B=second)
    today = patient_states(trial, settings, "AB")
    drawn = predictive_draws(today, np.array([len(first) + 2, len(second)]), 1, None, 20)
    for states, responded in zip(drawn.patients.scans, drawn.patients.responded, strict=True):
        assert all(
            (states[drawn.entered][:, 0] == today.cut.patients.scans[0, :, 0]) | (today.cut.lengths == 0)
        )
        patient, visit = np.nonzero(states != NO_SCAN)
        days = np.where(visit < drawn.lengths[patient], 56 * visit, 1000 * (visit + 1)).astype(float)
        scans = Scans(np.arange(len(states)), drawn.patients.basket, patient, states[patient, visit], days)
        assert Outcomes.of(scans, settings).met.tolist() == responded.tolist()


def test_the_compiled_walk_is_its_plain_version_and_ends_at_scan_20(monkeypatch):
    today = patient_states(cut(A=["SD " * 19 + "+", "NE " + "SD " * 22 + "+", "PR+", "+"]), Settings(), "A")
    fast = predictive_draws(today, np.array([6]), 1, None, 50)
    monkeypatch.setattr(module, "_finish", module._finish.__wrapped__)
    plain = predictive_draws(today, np.array([6]), 1, None, 50)
    assert np.array_equal(fast.patients.scans, plain.patients.scans)
    assert np.array_equal(fast.status, plain.status) and np.array_equal(fast.settles, plain.settles)
    lengths = (fast.patients.scans != NO_SCAN).sum(axis=-1)
    assert (set(lengths[:, 0]) | {19}, set(lengths[:, 1]), lengths[:, 2:].max() <= 20) == (
        {19, 20},
        {23},
        True,
    )


@pytest.mark.slow
@given(PATIENTS, PATIENTS)
def test_the_forecast_lies_between_its_bounds(first, second):
    for basket in bc.monitor(
        cut(A=first, B=second), p0=0.2, method="independent", target_n=8, draws=100
    ).baskets:
        low, forecast, high = basket.rates
        assert low <= min(forecast, basket.lower) <= max(forecast, basket.upper) <= high
        assert (
            basket.expected_responders
            <= basket.final_responders
            <= basket.expected_responders + 8 - basket.n + 1e-9
        )


@pytest.mark.slow
@pytest.mark.parametrize("method", METHODS)
def test_every_method_forecasts_and_with_nothing_to_come_equals_the_analysis(method, reference):
    frame = pd.read_csv(EXAMPLE, dtype=str)
    frame["status"] = frame.groupby("patient")["response"].transform(
        lambda own: str(own.isin(["CR", "PR"]).any())
    )
    trial = bc.read_trial(frame, ongoing={"status": "True"})
    settings = {
        "p0": 0.15,
        "method": method,
        "parameters": {"target": 0.35} if METHODS[method].model().lacks_target else {},
    }
    analysis = bc.analyze(trial, engine="exact", **settings)
    result = bc.monitor(trial, target_n={one.name: one.n for one in analysis.baskets}, **settings)
    assert column(result, "prob_success") == column(analysis, "active")
    chances = column(bc.monitor(reference, target_n=TARGETS, draws=60, **settings), "prob_success")
    assert chances[4] >= chances[0]
    assert chances[4] > 0.5


def test_a_size_moves_no_other_baskets_future_and_workers_move_nothing(reference):
    def run(**options):
        return bc.monitor(
            reference, p0=0.15, method="independent", draws=4500, **{"target_n": TARGETS} | options
        )

    planned, closed = run(), run(target_n_by_basket={"Lung": 15})
    assert [a == b for a, b in zip(planned.baskets, closed.baskets, strict=True)] == [
        True,
        True,
        False,
        True,
        True,
    ]
    assert closed.baskets[2].final_responders == planned.baskets[2].expected_responders
    assert run(runner=bc.Runner(workers=1)) == planned != run(seed=2)


def test_the_chance_at_another_size_is_that_of_planning_it(reference):
    options = {"p0": 0.15, "prior": "centred", "draws": 300}
    curve = bc.monitor(reference, target_n=TARGETS, by_size=True, **options).baskets[2].by_size
    assert (curve.sizes[0], curve.sizes[-1]) == (15, 37)
    for size, chance in list(zip(curve.sizes, curve.prob_success, strict=True))[::11]:
        assert (
            bc.monitor(reference, target_n=TARGETS | {"Lung": size}, **options).baskets[2].prob_success
            == chance
        )


def test_a_stopped_basket_keeps_its_verdict_takes_nobody_and_lends_nothing(reference):
    result = bc.monitor(
        reference,
        p0=0.15,
        method="pooled",
        target_n=25,
        draws=500,
        stopped=dict.fromkeys(["Lung", "Ovarian", "Thyroid"], "futility") | {"Biliary": "success"},
    )
    assert [column(result, "prob_success")[j] for j in (0, 2, 3, 4)] == [1, 0, 0, 0]
    assert column(result, "final_responders") == column(result, "expected_responders")
    alone = bc.monitor(reference, p0=0.15, method="independent", target_n=25, draws=500)
    assert result.baskets[1].prob_success == alone.baskets[1].prob_success


def test_a_basket_of_the_design_without_patients_is_forecast_from_the_others():
    study = design(
        "ABC",
        methods=["exnex-hn"],
        baskets=[
            {"name": name, "p0": p0, "p1": p0 + 0.2, "n": 12}
            for name, p0 in zip("CAB", (0.3, 0.1, 0.2), strict=True)
        ],
    )
    trial = cut(A=["PR", "PR", "SD+"], C=["PD", "PR"])
    result = bc.monitor(trial, design=study, draws=300)
    assert (result.names, column(result, "n"), column(result, "p0")) == (
        ["A", "B", "C"],
        [3, 0, 2],
        [0.1, 0.2, 0.3],
    )
    assert 0 < result.baskets[1].prob_success < 1
    assert result.warnings == ()
    assert bc.monitor(trial, design=study, draws=300, target_n={"B": 0}).baskets[1].prob_success == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"p0": 0.15}, 'Basket "Biliary" has no planned size'),
        ({"p0": 0.15, "target_n": 20}, '"Colorectal" has 25 against 20.*"Colorectal": 25'),
        ({"p0": 0.15, "target_n": 5000}, "the limit is 1,000"),
        ({"p0": 0.15, "target_n": 25.5}, "target_n is 25.5"),
        ({"p0": 0.15, "target_n": 25, "target_n_by_basket": {"Skin": 9}}, 'names the basket "Skin"'),
        ({"p0": 0.15, "target_n": 25, "draws": 0}, "draws is 0"),
        ({"target_n": 25}, "has no null response rate"),
        (
            {"design": design(["Lung", "Ovarian", "Colon"], n=30)},
            'The design does not have "Biliary", "Colorectal" and "Thyroid"',
        ),
        ({"design": design(["Skin", "Colon"], n=30)}, "none of the trial's has such a name"),
    ],
)
def test_bad_input_gets_its_cause(reference, options, cause):
    with pytest.raises(bc.InputError, match=cause):
        bc.monitor(reference, **options)


def test_counts_cannot_be_forecast_and_a_missing_status_is_said():
    with pytest.raises(bc.InputError, match="table of counts"):
        bc.monitor(
            bc.read_trial(pd.DataFrame({"basket": ["A"], "n": [9], "responders": [2]})), p0=0.2, target_n=20
        )
    trial = cut(A=["PR", "PD"])
    unknown = replace(trial, data=replace(trial.data, follow_up=replace(trial.data.follow_up, ongoing=None)))
    assert (
        "every patient is taken as finished"
        in bc.monitor(unknown, p0=0.3, method="independent", target_n=9, draws=10).warnings[0]
    )
