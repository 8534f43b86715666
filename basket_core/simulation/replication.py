"""The simulation study of Kojima et al. (2025), with its published tables beside ours."""

from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd

from basket_core import labels
from basket_core.base.records import Record
from basket_core.examples import DATA
from basket_core.methods import SIMULATED_METHODS
from basket_core.simulation.presets import paper_study
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import DesignResult, prepared, recorded, run_study
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import Study

FINDINGS = (
    "The rejection rates without borrowing reproduce, and so does ORR-only recovery. ORR-only cluster "
    f"counts differ by up to 2 or 3 points; observed rates often tie, and {labels.KOJIMA} give no rule for ties.",
    'The "Proposed" column of Table 1 does not reproduce from data. It does reproduce when the generating '
    "transition matrices replace their estimates. That is the oracle: a diagnostic, never a method for data.",
    "The published rejection rates under the hierarchical model run up to about 4 points above those from "
    "numerical integration. The published EXNEX rates match those of its N(0, 1) component alone; the "
    "model as described borrows more.",
    "We have not seen the code behind the published tables, and claim no cause for these differences.",
)


class Published(Record):
    """One scenario and method of the published tables, as shares."""

    scenario: str
    method: str
    reject: tuple[float, ...]
    clusters: tuple[float, ...] | None
    recovery: float | None


class Replication(DesignResult):
    """The simulation study of Kojima et al. (2025) run again, with its `published` figures."""

    kind: Literal["replication"] = "replication"
    published: tuple[Published, ...]

    def _beside(self) -> list[tuple[Published, Any, Any]]:
        ours = {(row.scenario, row.method): row for row in self.results}
        return [
            (
                row,
                ours[row.scenario, row.method],
                ours.get((row.scenario, SIMULATED_METHODS[row.method].oracle or "")),
            )
            for row in self.published
            if (row.scenario, row.method) in ours
        ]

    def clustering_table(self) -> pd.DataFrame:
        """Table 1: how often each number of clusters, and the true partition, is found."""
        return pd.DataFrame(
            {"scenario": paper.scenario, "method": paper.method, "source": source}
            | {f"clusters_{k + 1}": row.clusters[k] for k in range(len(paper.clusters))}
            | {"recovery": row.recovery}
            for paper, ours, oracle in self._beside()
            if paper.clusters is not None
            for source, row in [("published", paper), ("reproduced", ours), ("oracle", oracle)]
            if row is not None and row.clusters is not None
        )

    def table(self) -> pd.DataFrame:
        """Tables 2 to 4: how often each basket is declared active."""
        return pd.DataFrame(
            {
                "n": ours.n[j],
                "scenario": paper.scenario,
                "method": paper.method,
                "basket": name,
                "published": paper.reject[j],
                "reproduced": ours.reject[j],
                "reproduced_se": ours.reject_se[j],
                "oracle": oracle.reject[j] if oracle else float("nan"),
            }
            for paper, ours, oracle in self._beside()
            for j, name in enumerate(ours.baskets)
        )


def _published() -> tuple[Published, ...]:
    keys = ["scenario", "method"]
    clustering = (pd.read_csv(DATA / "published_clustering.csv", index_col=keys) / 100).round(6)
    shares = {key: row.tolist() for key, row in clustering.iterrows()}
    return tuple(
        Published(
            scenario=key[0],
            method=key[1],
            reject=(rows.sort_values("basket")["reject_pct"] / 100).round(6).tolist(),
            clusters=shares[key][:-1] if key in shares else None,
            recovery=shares[key][-1] if key in shares else None,
        )
        for key, rows in pd.read_csv(DATA / "published_rejection.csv").groupby(keys, sort=False)
    )


def replication_study() -> Study:
    study = paper_study()
    oracles = filter(None, (SIMULATED_METHODS[name].oracle for name in study.methods))
    return study.replace(methods=[*study.methods, *oracles])


def replicate(
    *,
    methods: Sequence[str] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    runner: Runner | None = None,
    **changes: Any,
) -> Replication:
    """Simulate the nine settings of Kojima et al. (2025), and set the published tables beside ours.

    Args:
        methods: The names of the methods to compare; by default the published ones.
        replicates: The simulated trials in each setting; by default 10,000, as published.
        seed: The seed of the simulated trials.
        workers: The number of threads; by default all cores. It changes no number.
        runner: Where to run, and how to follow or cancel the work.
        **changes: Other keys of the study to override, such as `prior` or `level`.

    Returns:
        Both sets of figures. `clustering_table()` is the published Table 1, and `table()` Tables 2 to 4.
    """
    study, runner = prepared(
        replication_study(),
        runner,
        changes,
        methods=methods,
        replicates=replicates,
        seed=seed,
        workers=workers,
    )
    facts = recorded(study) | {"published": _published()}
    rows = run_study(plans(study), runner, wrap=lambda rows: Replication(**facts, results=rows))
    return Replication(**facts, results=rows)
