"""A simulated trial, written to a file, gets the simulator's verdicts from the monitor and from the analysis."""

import json
import shlex
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import basket_core as bc
from basket_core.cli.main import app
from basket_core.methods import METHODS
from basket_core.protocol.look import STOPS, VERDICTS
from basket_core.protocol.timing import DAYS_A_MONTH
from basket_core.report.spreadsheets import csv_bytes
from basket_core.simulation.single_trial import trial_file
from basket_core.simulation.study_file import study_toml
from basket_core.simulation.timeline import OPENING, dates, one_trial, timeline
from basket_core.trials.trial import NO_SCAN

NAMES = ["Thyroid", "Lung ", "Ｂiliary", "colon", "Cohort 10", "Cohort 2"]
SEEDS = range(2 * len(METHODS))
ENDPOINTS = [
    {"endpoint": "cbr", "weeks": 16},
    {"weeks": 13},
    {"confirm": 28},
    {"endpoint": "pfr", "weeks": 18, "window": 14},
    {"weeks": 14, "confirm": 60},
    {"endpoint": "cbr", "weeks": 24, "confirm": 28},
    {"weeks": 20, "window": 0},
]
STUDIES = Path(__file__).parents[1] / "verdicts"


def random_look(rng, n, kind):
    """Bounds near the middle of what such a look sees, so that every verdict is common."""
    bounds = {
        "stop_at_most": [int(rng.integers(-1, size // 3 + 1)) for size in n],
        "min_probability": round(rng.uniform(0.2, 0.7), 3),
        "min_predictive": round(rng.uniform(0.05, 0.4), 3),
        "success_at_least": [int(rng.choice([-1, size // 2 + 1])) for size in n],
        "success_probability": round(rng.uniform(0.85, 0.99), 3),
        "success_predictive": round(rng.uniform(0.7, 0.95), 3),
    }
    keys = list(bounds)
    return {"n": n.tolist()} | {
        key: bounds[key] for key in keys if key == keys[kind % len(keys)] or rng.random() < 0.15
    }


def random_study(seed):
    """The seeds go through every method and every kind of bound in turn, and draw all the rest."""
    rng, method = np.random.default_rng(seed), list(METHODS)[seed % len(METHODS)]
    names = rng.permutation(NAMES)[: rng.integers(2, 6)].tolist()
    p0 = rng.choice([0.05, 0.1, 0.2, 0.3], len(names))
    baskets = [
        {
            "name": name,
            "p0": float(null),
            "p1": round(null + rng.uniform(0.2, 0.3), 2),
            "n": int(rng.integers(8, 19)),
        }
        for name, null in zip(names, p0, strict=True)
    ]
    sizes = np.cumsum(rng.integers(3, 8, (rng.integers(1, 4), len(names))), axis=0)
    timing = {
        "accrual": rng.choice([0.4, 1, 2, 4], len(names)).tolist(),
        "scan_months": float(rng.choice([1.5, 2, 3])),
        "pause": bool(rng.integers(2)),
        "ready_after": [None, 1, 2, 3][rng.integers(4)],
        "close_after": [None, None, 6.0, 15.0][rng.integers(4)],
    }
    options = (
        {"target": {one["name"]: one["p1"] for one in baskets}} if method in ("berry", "exnex-hn") else {}
    )
    return bc.Study(
        baskets=baskets,
        methods=[method],
        options={method: {"a": -2.0, "b": 3.0} if method == "cbhm" else options},
        cutoffs={method: rng.uniform(0.7, 0.95, len(names)).round(3).tolist()},
        min_estimate=(p0 + 0.1).tolist() if rng.random() < 0.2 else None,
        interims=[random_look(rng, n, seed + k) for k, n in enumerate(sizes)],
        timing=timing,
        stopped_baskets_lend=bool(rng.integers(2)),
        prior=str(rng.choice(["paper", "centred"])),
        empty_rows=str(rng.choice(["uniform", "stay"])),
        ne="state" if rng.random() < 0.3 and not METHODS[method].needs_ordered_states else "skip",
        ne_rate=float(rng.choice([0, 0.15])),
        endpoint=str(rng.choice(["orr", "orr", "orr", "dcr"])),
        seed=seed,
    )


def study_with_a_real_endpoint(seed):
    """Every second one is an exact test that records its alpha, and whose enrolment closes early."""
    study, rng = random_study(seed), np.random.default_rng([seed, 1])
    keys = {"endpoint": "orr", **ENDPOINTS[seed % len(ENDPOINTS)]}
    if seed % 2:
        keys |= {
            "methods": ["binomial-test"],
            "cutoffs": {"binomial-test": 0.8},
            "alpha": rng.choice([0.02, 0.1, 0.4], len(study.scenarios[0].profiles)).tolist(),
            "interims": [{"n": look.n, "stop_at_most": k} for k, look in enumerate(study.interims)],
            "min_estimate": None,
            "timing": study.timing.replace(close_after=float(rng.choice([8, 14]))),
        }
    return study.replace(**keys)


def random_trial(study, replicate):
    scenario = study.scenarios[(study.seed + replicate) % len(study.scenarios)]
    return timeline(study, scenario.name, replicate, study.methods[0])


def one_event_a_day(history, month):
    """The trial's file with its entries and assessments in the same order, but each on a day of its own."""
    scans, events = history.scans(month), np.unique(np.append(history.entry, history.months))
    row = pd.Index([f"S{number:05d}" for number in history.number]).get_indexer(scans["patient"])

    def days(months):
        return (OPENING + np.searchsorted(events, months)).astype(str)

    done = days(history.months[row, scans.groupby("patient").cumcount()])
    return scans.assign(start=days(history.entry[row]), date=np.where(scans["date"] == "", "", done))


def first_unclear_month(history):
    """Of the first look that is followed, on its own day, by an assessment or another look. Dates cannot order those."""
    looks = [look.month for own in history.looks for look in own]
    events = np.append(history.months[history.states != NO_SCAN], looks)
    same_day = [
        month
        for month in looks
        if (
            (events > month + 1e-9) & (np.floor(events * DAYS_A_MONTH) == np.floor(month * DAYS_A_MONTH))
        ).any()
    ]
    return min(same_day, default=np.inf)


def read(scans, folder, cut_date=None):
    path = folder / "trial.csv"
    path.write_bytes(csv_bytes(scans))
    running = (scans["status"] == "ongoing").any()
    status = {"ongoing": {"status": "ongoing"}, "cut_date": cut_date} if running else {"finished": True}
    return bc.read_trial(path, **status)


def key(name):
    return name.strip().replace("Ｂ", "B")


def taken(result):
    """By basket, the size and verdict of each interim analysis that was taken."""
    found = {
        key(basket.name): [(look.n, look.verdict) for look in basket.looks if look.verdict != "wait"]
        for basket in result.baskets
    }
    return {name: looks for name, looks in found.items() if looks}


def simulated(history, month):
    found = {
        key(name): [(look.n, VERDICTS[look.verdict]) for look in looks if look.month <= month]
        for name, looks in zip(history.baskets, history.looks, strict=True)
    }
    return {name: looks for name, looks in found.items() if looks}


def disagreements(study, history, write, cuts, folder):
    """The cuts, of which an infinite one is the end, at which the monitor or the analysis departs from the simulator."""
    active = {key(name) for name, own in zip(history.baskets, history.active, strict=True) if own}
    for month in cuts:
        scans = write(month)
        if (scans["response"] == "").all():
            continue
        # The last day for a response can pass without any assessment, so only the cut date tells of that.
        cut_date = dates(np.array([month]))[0] if history.days is not None and month < np.inf else None
        trial, expected = read(scans, folder, cut_date), simulated(history, month)
        stops = {name: STOPS[looks[-1][1]] for name, looks in expected.items() if looks[-1][1] in STOPS}
        sizes = scans.groupby("basket")["patient"].nunique()
        closed = {name: int(sizes.get(name, 0)) for name in history.baskets} if month == np.inf else None
        monitoring = bc.monitor(trial, design=study, draws=3, target_n=closed)
        analysis = bc.analyze(trial, design=study)
        for result in monitoring, analysis:
            assert not any("departs" in text for text in result.warnings)
            if (
                taken(result) != expected
                or {key(one.name): one.stopped for one in result.baskets if one.stopped} != stops
            ):
                yield month, result.kind, taken(result), expected
        if month == np.inf:
            by_monitor = {key(one.name) for one in monitoring.baskets if one.prob_success == 1}
            if not by_monitor == {key(one.name) for one in analysis.baskets if one.active} == active:
                yield month, by_monitor, active


def check(study, replicate, folder):
    """Count the trial's verdicts. Its file may depart from them only because dates cannot order the events of one day."""
    rng, history = np.random.default_rng([study.seed, replicate]), random_trial(study, replicate)
    looks = [look.month for own in history.looks for look in own] or [6.0]
    cuts = [rng.choice(looks) + 1e-4, rng.choice(looks) + rng.uniform(0, 8), np.inf]
    counts = Counter(VERDICTS[look.verdict] for own in history.looks for look in own)
    if differing := list(disagreements(study, history, history.scans, cuts, folder)):
        assert first_unclear_month(history) < min(month for month, *_ in differing)
        assert list(disagreements(study, history, partial(one_event_a_day, history), cuts, folder)) == []
        counts["trials that differ"] = 1
    return counts


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_design_gives_one_verdict_wherever_its_trial_is_judged(seed, tmp_path):
    assert not check(random_study(seed), 1, tmp_path)["trials that differ"]


def clear_cuts(history, rng):
    """Two months, and the end, at which no event lies so near that a date could put it on the other side."""
    looks = [look.month for own in history.looks for look in own] or [6.0]
    months = np.append(rng.choice(looks, 40) + 0.11, rng.choice(looks, 40) + rng.uniform(0, 8, 40))
    events = np.concatenate([history.months[history.states != NO_SCAN], history.entry, looks])
    clear = np.abs(months[:, None] - events).min(axis=1) * DAYS_A_MONTH > 2
    return [*months[clear][:1], *months[clear][-1:], np.inf]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_so_does_one_with_a_time_in_its_endpoint_or_with_baskets_that_close_short(seed, tmp_path):
    study = study_with_a_real_endpoint(seed)
    history = random_trial(study, 1)
    cuts = clear_cuts(history, np.random.default_rng(seed))
    differing = list(disagreements(study, history, history.scans, cuts, tmp_path))
    if seed != 4:
        assert differing == []
        return
    # Here a patient's last day for a response ends minutes after another basket's interim analysis, which borrows.
    lapses = history.entry * DAYS_A_MONTH + study.schedule.endpoint.deadline
    assert differing and np.abs(lapses - history.looks[1][0].month * DAYS_A_MONTH).min() < 0.01


def test_among_those_are_short_baskets_that_only_alpha_makes_active_and_others_that_only_it_does_not():
    changes = Counter()
    for study in map(study_with_a_real_endpoint, SEEDS[1::2]):
        by_alpha, by_cutoff = (random_trial(one, 1).active for one in (study, study.replace(alpha=None)))
        changes.update(by_alpha[by_alpha != by_cutoff].tolist())
    assert changes[True] and changes[False]


@pytest.mark.slow
def test_the_random_designs_reach_every_verdict_with_every_way_of_enrolling():
    seen = set()
    for study in map(random_study, SEEDS):
        history = random_trial(study, 1)
        ways = {key for key in ("ready_after", "close_after") if getattr(study.timing, key)}
        ways |= {study.timing.pause, "lend" if study.stopped_baskets_lend else "leave"}
        seen |= {(look.verdict, way) for own in history.looks for look in own for way in ways}
    assert len(seen) == len(VERDICTS) * 6


@pytest.mark.parametrize("seed", range(6))
def test_so_does_a_finished_trial_that_goes_on_assessing_after_pd(seed, tmp_path):
    """Not at a cut, since a real patient who has progressed is never taken as ongoing."""
    study = random_study(seed).replace(stop_at_pd=False)
    history = random_trial(study, 1)
    assert list(disagreements(study, history, history.scans, [np.inf], tmp_path)) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("drawn", [random_study, study_with_a_real_endpoint])
def test_so_does_a_trial_without_a_calendar_whose_stopped_baskets_stay_in_its_file(drawn, seed):
    study = drawn(seed).replace(timing=None, stopped_baskets_lend=True)
    [method], scenario = study.methods, study.scenarios[1].name
    outcome = one_trial(study, scenario, 1).run(method, None)
    active = outcome.evidence[0] > study.design().cutoffs
    expected = {
        key(name): (STOPS.get(VERDICTS[verdict]), own)
        for name, verdict, own in zip(
            study.design().names, outcome.decisions.verdicts[0], active, strict=True
        )
    }
    scans, reading, settings = trial_file(study, scenario, 1, method)
    trial = bc.read_trial(scans, **reading)
    for analysis in bc.analyze(trial, design=study), bc.analyze(trial, **dict(settings)):
        assert {one.name: (one.stopped, one.active) for one in analysis.baskets} == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "differing"), [("enrolling_on", 0), ("probability_look", 0), ("ready_after", 1)]
)
def test_so_do_designs_that_enrol_on_stop_on_a_probability_or_wait_for_two_assessments(
    name, differing, tmp_path
):
    """In the sixth trial of the last, a response comes later on the day of a stop."""
    study = bc.read_study(STUDIES / f"{name}.toml")
    total = sum((check(study, replicate, tmp_path) for replicate in range(1, 13)), Counter())
    assert total["futile"] > 5 and total["continue"] > 5
    assert total["trials that differ"] == differing


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_so_does_the_command_that_is_printed_with_a_simulated_trial(seed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = random_study(seed).replace(stopped_baskets_lend=seed % 2 == 0)
    Path("own design.toml").write_text(study_toml(study), encoding="utf-8")
    printed = CliRunner().invoke(app, ["trial", "own design.toml", "--out", "t.csv"]).stdout
    result = json.loads(CliRunner().invoke(app, [*shlex.split(printed)[1:], "--json"]).stdout)
    history = timeline(study, None, 1, study.methods[0])
    verdicts = [STOPS.get(VERDICTS[verdict]) for verdict in history.verdicts().values()]
    expected = dict(zip(map(key, history.baskets), zip(verdicts, history.active, strict=True), strict=True))
    entered = {key(history.baskets[j]) for j in history.basket}
    found = {one["name"]: (one["stopped"], one["active"]) for one in result["baskets"]}
    assert found == {name: expected[name] for name in entered}
    assert not any("departs" in text for text in result["warnings"])


def test_a_file_without_its_stopped_baskets_says_so(tmp_path):
    baskets = [
        {"name": "Dead", "p0": 0.01, "p1": 0.2, "n": 12},
        {"name": "Alive", "p0": 0.9, "p1": 0.95, "n": 12},
    ]
    study = bc.Study(baskets=baskets, methods=["independent"], interims=[{"n": 6, "stop_at_most": 2}])
    (path := tmp_path / "study.toml").write_text(study_toml(study), encoding="utf-8")
    result = CliRunner().invoke(app, ["trial", str(path), "--out", str(tmp_path / "trial.csv")])
    assert set(pd.read_csv(tmp_path / "trial.csv")["basket"]) == {"Alive"}
    assert 'leaves out "Dead", which stopped' in " ".join(result.stderr.split())
