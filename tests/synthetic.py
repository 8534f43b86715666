"""Small trials, batches and studies for the tests of the statistics, built without reading a file."""

import json
from pathlib import Path

import numpy as np

from basket_core.methods import METHODS
from basket_core.procedure import Procedure
from basket_core.simulation.study import Study
from basket_core.trials.batch import Batch
from basket_core.trials.source import Account, Source
from basket_core.trials.trial import STATES, Scans, Totals, Trial, natural_key

REFERENCE = Path(__file__).parent / "reference"
DESIGNS = json.loads((REFERENCE / "designs.json").read_text(encoding="utf-8"))


def _source(rows):
    return Source(name="test", checksum="0" * 64, account=Account(read=rows, used=rows))


def trial_of(baskets, days_apart=None):
    """A trial from {basket: ["SD PR PD", ...]}, with one text a patient."""
    names = sorted(baskets, key=natural_key)
    patients = [(j, text.split()) for j, name in enumerate(names) for text in baskets[name]]
    scans = [
        (i, t, STATES.index(state)) for i, (_, row) in enumerate(patients) for t, state in enumerate(row)
    ]
    patient, visit, state = np.array(scans, dtype=np.int64).reshape(-1, 3).T
    data = Scans(
        patient_ids=np.array([f"P{i:04d}" for i in range(len(patients))], dtype=object),
        patient_basket=np.array([j for j, _ in patients]),
        patient=patient,
        state=state.astype(np.int8),
        day=None if days_apart is None else visit * float(days_apart),
    )
    return Trial(tuple(names), data, _source(len(scans)))


def counts_trial(responders, n):
    names = tuple(f"B{j + 1}" for j in range(len(n)))
    return Trial(names, Totals(np.array(n), np.array(responders)), _source(len(n)))


def random_baskets(seed, baskets=5, sizes=(4, 15), ne=0.0):
    """Input for `trial_of`, with baskets that differ in size and in how well their patients do."""
    rng = np.random.default_rng(seed)
    result = {}
    for j in range(baskets):
        chances = [*rng.dirichlet([1, 2, 4, 4]) * (1 - ne), ne]
        result[f"B{j + 1}"] = [
            " ".join(rng.choice(STATES, rng.integers(1, 6), p=chances)) for _ in range(rng.integers(*sizes))
        ]
    return result


def needed(method):
    """The parameters without which a method cannot be fitted to baskets of any size."""
    return {"a": -5.28, "b": 6.05} if method == "cbhm" else {}


def fit_counts(method, y, n, p0, parameters=None, prior="paper", level=0.9):
    """Fit one row of counts, or many, without sampling."""
    y, n = np.broadcast_arrays(np.atleast_2d(y), np.atleast_2d(n))
    chosen = METHODS[method]
    procedure = Procedure(
        chosen.rule, chosen.configured(parameters or needed(method)), np.full(y.shape[1], p0), prior
    )
    return procedure.fit(Batch.of_counts(y, n), level)


def rate_study(*scenarios, n=20, p0=0.2, **settings):
    """A study with a scenario "S1", "S2", ... for each list of true rates. One scan a patient keeps it quick."""
    return Study.checked(
        {
            "p0": p0,
            "visits": [1.0],
            "methods": ["independent"],
            "replicates": 2000,
            "workers": 1,
            "profiles": {str(rate): {"orr": rate} for rates in scenarios for rate in rates},
            "scenarios": [
                {"name": f"S{k + 1}", "profiles": [str(rate) for rate in rates], "n": n}
                for k, rates in enumerate(scenarios)
            ],
            **settings,
        }
    )


def assert_shares_agree(found, exact, replicates, rounding=0.0, errors=4):
    """Simulated shares lie within so many standard errors of the exact ones, plus one replicate."""
    exact = np.asarray(exact, dtype=float)
    allowed = errors * np.sqrt(exact * (1 - exact) / replicates) + 1 / replicates + rounding
    assert (np.abs(np.asarray(found) - exact) <= allowed).all(), f"{found} against {exact} ± {allowed}"
