"""The sections of a simulation, a sweep and the replication."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter, itemgetter

import pandas as pd

from basket_core import labels
from basket_core.base.wording import counted, percent, quoted
from basket_core.figures import curves, operating
from basket_core.figures.matrix import basket_matrix
from basket_core.figures.pooling import FIRST_ONLY_NOTE, POOLED_NOTE, pooled
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.sweeps import FACTORS, Sweep
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import Chart, Item, Sections, charts_in_parts
from basket_core.report.sections.scenario_labels import labelled
from basket_core.report.sections.stopping import illustrated, stopping_sections
from basket_core.report.tables import EXACT, PERCENT, SHIFT, Style, Table
from basket_core.simulation.characteristics import (
    TIME_BY_SCENARIO,
    Characteristics,
    basket_rows,
    scenario_rows,
)
from basket_core.simulation.pooling import pooled_worst_errors, telling_scenarios
from basket_core.simulation.replication import FINDINGS, Replication
from basket_core.simulation.short_form import in_ladder_order
from basket_core.simulation.simulate import DesignResult, Simulation
from basket_core.simulation.study import Study, has_many_baskets

SE_NOTE = "± is the Monte Carlo standard error."
_DECISIONS = ["scenario", "method", "basket", "n", "true_orr", "null", "reject", "reject_se"]
_ESTIMATES = [
    "scenario",
    "method",
    "basket",
    "true_orr",
    "mean",
    "mean_se",
    "lower",
    "upper",
    "bias",
    "rmse",
    "rmse_se",
    "coverage",
    "coverage_se",
]


def simulation_sections(result: Simulation) -> Sections:
    return operating_sections(labelled(result), result.study.nominal_error, headline=True)


def _by_scenario(results: Sequence[Characteristics]) -> dict[str, list[Characteristics]]:
    scenarios: dict[str, list[Characteristics]] = {}
    for row in results:
        scenarios.setdefault(row.scenario, []).append(row)
    return scenarios


def _fitting(scenarios: dict[str, list[Characteristics]]) -> int:
    """How many of these scenarios fit in one figure of rejections."""
    widest = max(rows[0].null.count(null) for rows in scenarios.values() for null in (True, False))
    return max(1, 8 // widest)


def _look_columns(study: Study) -> list[str]:
    applies = {
        "stopped": study.interims,
        "stopped_for_success": any(look.can_succeed for look in study.interims),
        "expected_n": study.interims or study.timing,
    }
    return [column for key, shown in applies.items() if shown for column in (key, f"{key}_se")]


def true_rate_column(study: Study) -> dict[str, tuple[str, Style]]:
    return {"true_orr": (f"True {Endpoint.of(study).rate}", PERCENT)}


def _telling(result: DesignResult) -> DesignResult:
    """The result in those scenarios whose baskets are listed and drawn."""
    names = {scenario.name for scenario in telling_scenarios(result.study)}
    return result.model_copy(update={"results": [row for row in result.results if row.scenario in names]})


def _left_out(study: Study) -> str:
    """Which scenarios stand for all, where a report leaves some out."""
    shown = telling_scenarios(study)
    if len(shown) == len(study.scenarios):
        return ""
    return (
        " No method borrows, so a basket's figures do not depend on the other baskets. They are shown for "
        f"{quoted(one.name for one in shown)}; the CSV and JSON files have all {len(study.scenarios)} scenarios."
    )


def rejection_table(result: DesignResult, headline: bool) -> Table:
    study = result.study
    frame = basket_rows(_telling(result).results).filter(_DECISIONS + _look_columns(study))
    note = f"Declared active is the type I error of a null basket, and the power of an active one. {SE_NOTE}"
    if "stopped_for_success" in frame:
        note += " Stopped early counts the stops for futility and for success."
    return Table("By basket", frame, note + _left_out(study), true_rate_column(study), headline)


def _first_baskets_only(items: list[Item]) -> list[Item]:
    return [
        replace(item, note=f"{item.note} {FIRST_ONLY_NOTE}") if isinstance(item, Chart) else item
        for item in items
    ]


def operating_sections(result: DesignResult, nominal: float, headline: bool) -> Sections:
    result = result.model_copy(update={"results": in_ladder_order(result.results, attrgetter("scenario"))})
    study, overview = result.study, scenario_rows(result.results).dropna(axis="columns", how="all")
    if not _left_out(study):  # the section on time then has every scenario
        overview = overview.drop(columns=list(TIME_BY_SCENARIO), errors="ignore")
    note = SE_NOTE
    if has_many_baskets(study) and "worst_error" in overview:
        overview["worst_error"] = pooled_worst_errors(study, result.results)
        note = (
            "It is the highest of many simulated figures, so it tends to lie above the true one, although "
            f"baskets that are alike are averaged. {note}"
        )
    if "worst_error" in overview:
        note = f"In each scenario, the maximum type I error is over its null baskets. {note}"
    result = _telling(result)
    rows, scenarios = result.results, _by_scenario(pooled(study, result.results))
    if "recovery" in overview:
        note = f"Recovery is how often a method finds exactly the true clusters. {note}"
    sections: Sections = {
        "Type I error and power": [
            *charts_in_parts(
                "How often each basket is declared active",
                lambda part: operating.rejections(dict(part), nominal),
                list(scenarios.items()),
                _fitting(scenarios),
                f"The dashed line marks {percent(nominal)}. Under the bars are the baskets, their "
                f"true rate and the scenario. {POOLED_NOTE}",
            ),
            Table("By scenario", overview, note, headline=headline),
            rejection_table(result, headline),
        ],
        **stopping_sections(result, headline),
        "Estimates": [
            *charts_in_parts(
                "Average estimates and intervals against the truth",
                lambda part: operating.estimates(dict(part)),
                list(scenarios.items()),
                operating.estimates_fitting(scenarios),
                f"Each trial's interval is conditional on the clusters found in that trial. {POOLED_NOTE}",
            ),
            Table("Estimation", basket_rows(rows)[_ESTIMATES], SE_NOTE, true_rate_column(study)),
        ],
    }
    if grouped := [row for row in rows if SIMULATED_METHODS[row.method].chooses_groups]:
        drawn, only_some = illustrated(study, grouped)
        sections[labels.CLUSTERS] = [
            *charts_in_parts(
                "Number of clusters found, and recovery of the true clusters",
                lambda part: operating.clusters(dict(part)),
                list(_by_scenario(grouped).items()),
                4,
                "Above a bar is its percentage of trials. Recovered means that the clusters found are the true ones.",
            ),
            _cluster_table(grouped),
            *(
                Chart(
                    f"How often each pair of baskets shares a cluster: {row.scenario}, "
                    f"{SIMULATED_METHODS[row.method].label}",
                    partial(basket_matrix, row.baskets, row.together or (), ".0%"),
                    only_some.strip(),
                )
                for row in drawn
            ),
        ]
    if has_many_baskets(study):
        return {heading: _first_baskets_only(items) for heading, items in sections.items()}
    return sections


def _cluster_columns(frame: pd.DataFrame) -> dict:
    counts = {key: int(key.split("_")[1]) for key in frame if key.startswith("clusters_")}
    return {key: (counted(count, "cluster"), PERCENT) for key, count in counts.items()}


def _cluster_table(rows: Sequence[Characteristics]) -> Table:
    frame = pd.DataFrame(
        {
            "scenario": row.scenario,
            "method": row.method,
            "recovery": row.recovery,
            "recovery_se": row.recovery_se,
        }
        | {
            f"clusters_{count}": share
            for count, share in enumerate(row.clusters or (), start=1)
            if count <= 5 or share
        }
        for row in rows
    )
    return Table(labels.CLUSTERS, frame, SE_NOTE, _cluster_columns(frame))


def sweep_sections(result: Sweep) -> Sections:
    result, factor = labelled(result), FACTORS[result.vary]
    columns = {"value": (factor.label, PERCENT if factor.scale == "percent" else EXACT)}
    columns |= true_rate_column(result.study)
    decisions = ["value", *_DECISIONS[1:], *_look_columns(result.study), "months", "months_se"]
    note = f"Scenario: {result.scenario}. The cut-offs are the study's own at every value; they are not calibrated again."
    if result.vary == "size" and result.study.alpha is not None:
        note += " A method that does not borrow holds the study's α instead, unless an interim analysis has a predictive bound."
    return {
        "Sweep": [
            Chart(
                f"Type I error, power{', recovery and duration' if result.study.timing else ' and recovery'}",
                partial(curves.sweep_curves, result),
                note,
            ),
            Table(
                "By value",
                result.summary().dropna(axis="columns", how="all"),
                f"{SE_NOTE} The endpoint is the {Endpoint.of(result.study).rate}.",
                columns,
                headline=True,
            ),
        ],
        "By basket": [Table("By basket", result.table().filter(decisions), SE_NOTE, columns)],
    }


def replication_sections(result: Replication) -> Sections:
    clustering, rejection = result.clustering_table(), result.table()
    note = (
        "In S1 all baskets are alike, in S2 they form two clusters, and in S3 three. Recovery is how "
        "often exactly the true clusters are found. The oracle is the Trajectory method, given the true "
        "transition matrices. It is a diagnostic, not a method."
    )
    sections: Sections = {
        "Findings": [*FINDINGS, labels.KOJIMA_REFERENCE],
        "Clusters found": [
            Table(
                "Clusters found (published Table 1)",
                clustering,
                note,
                _cluster_columns(clustering),
                headline=True,
            )
        ],
    }
    published = {(row.scenario, row.method) for row in result.published}
    for number, (n, rows) in enumerate(rejection.groupby("n"), start=1):
        ours = _by_scenario(
            [row for row in result.results if row.n[0] == n and (row.scenario, row.method) in published]
        )
        title = f"Declared active, n = {n} (published Table {number + 1})"
        sections[f"n = {n}"] = [
            Chart(
                f"Average estimates and intervals, n = {n} (published Figure {number})",
                partial(operating.estimates, ours),
                "Each trial's interval is conditional on its clusters. The published figures give no "
                "values to compare with.",
            ),
            Table(title, rows.drop(columns="n"), SE_NOTE, headline=True),
        ]
    return sections


def against_pinned(result: DesignResult, pinned: DesignResult) -> list[Item]:
    """Two runs side by side. Scenarios are paired by name, or in order where the runs share no name."""
    result, pinned = labelled(result), labelled(pinned)
    now, then = _by_scenario(_telling(result).results), _by_scenario(pinned.results)
    pairs = [(name, name) for name in now if name in then] or list(zip(now, then, strict=False))
    pairs = in_ladder_order(pairs, itemgetter(0))
    panels = {
        title: rows
        for new, old in pairs
        for title, rows in [
            (f"Pinned: {old}", pooled(pinned.study, then[old])),
            (f"This run: {new}", pooled(result.study, now[new])),
        ]
    }
    rows = [
        {"scenario": new, "method": row.method, "basket": basket, "pinned n": before.n[j], "n": row.n[j]}
        | {"pinned": before.reject[j], "this run": row.reject[j], "change": row.reject[j] - before.reject[j]}
        for new, old in pairs
        for row in now[new]
        for before in then[old]
        if before.method == row.method
        for j, basket in enumerate(row.baskets[: len(before.baskets)])
    ]
    columns = {"pinned": ("Pinned", PERCENT), "this run": ("This run", PERCENT), "change": ("Change", SHIFT)}
    charts = charts_in_parts(
        "How often each basket is declared active",
        lambda part: operating.rejections(dict(part), result.study.nominal_error),
        list(panels.items()),
        2 * max(1, _fitting(panels) // 2),
        POOLED_NOTE,
    )
    items: list[Item] = [
        *charts,
        *([Table("Declared active", pd.DataFrame(rows), columns=columns)] if rows else []),
    ]
    return _first_baskets_only(items) if has_many_baskets(result.study) else items
