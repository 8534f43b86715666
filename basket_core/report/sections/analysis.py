"""The sections of an analysis."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from basket_core import labels
from basket_core.analysis.result import Analysis, BasketData, BasketResult, Groups, Robustness
from basket_core.analysis.size_warnings import NOT_FOR_ITS_RESULTS
from basket_core.base.wording import counted, listed, percent, probability
from basket_core.figures import forest, grouping, scans
from basket_core.figures.matrix import basket_matrix
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import Chart, Item, Sections, charts_in_parts
from basket_core.report.sections.conclusions import (
    after_pd_note,
    basket_sentence,
    interval_name,
    interval_note,
    verdict,
)
from basket_core.report.sections.efficacy import efficacy_items
from basket_core.report.sections.interim_analyses import look_table
from basket_core.report.sections.overall import overall_tables
from basket_core.report.tables import DECIMAL, GAIN, PERCENT, PROBABILITY, SHIFT, TEXT, WHOLE, Table
from basket_core.trials.source import Account

# Results keep these texts as they were released, since programs may read them. People see the words on the right.
REWORDED = {
    "Prior: paper": "Prior: centred on 50%",
    "Prior: centred": "Prior: centred on p0",
    "Empty rows: stay": "Empty rows: stay in that state",
    "NE scans: skip": "NE assessments: skipped",
    "NE scans: state": "NE assessments: a fifth state",
    "Scans after PD: keep": "Assessments after PD: kept",
    "Scans after PD: drop": "Assessments after PD: dropped",
    "Weight on the lender's patients": "Weight on another basket's patients",
    "Weight on the lender's posterior": "Weight on another basket's posterior",
}


def _reworded(saved: str) -> str:
    return REWORDED.get(saved, saved)


def analysis_sections(analysis: Analysis) -> Sections:
    return {
        "Results": [
            " ".join([verdict(analysis), *after_pd_note(analysis.baskets, analysis.settings)]),
            forest_chart(analysis),
            results_table(analysis),
            *look_table(analysis),
            *adjusted_table(analysis),
            *in_words(analysis),
        ],
        forest.TOGETHER: [*overall_tables(analysis)],
        "Efficacy": efficacy_items(analysis.names, analysis.baskets, analysis.settings, analysis.source),
        labels.CLUSTERS: group_items(analysis.names, analysis.groups) if analysis.groups else [],
        "Borrowing": borrowing_items(analysis),
        labels.STABILITY: robustness_items(analysis, analysis.robustness) if analysis.robustness else [],
        "Trajectories": trajectory_items(analysis.baskets),
        "Diagnostics": diagnostic_items(analysis),
        "Input": [account_table(analysis.source.account)],
    }


def forest_chart(analysis: Analysis) -> Chart:
    notes = ["A filled marker is an active basket.", interval_note(analysis)]
    if any(basket.adjusted for basket in analysis.baskets):
        notes.append(
            "These intervals do not allow for the interim analyses. A table below gives the adjusted ones."
        )
    if any(basket.near_cutoff for basket in analysis.baskets):
        notes.append("≈ marks a decision that lies within Monte Carlo error of the cut-off.")
    return Chart(
        f"{Endpoint.of(analysis.settings).title}: estimates with {interval_name(analysis)}s",
        partial(forest.forest, analysis),
        " ".join(filter(None, notes)),
    )


def results_table(analysis: Analysis) -> Table:
    baskets, frame = analysis.baskets, analysis.table()
    frame["cutoff"] = frame["cutoff"].where([basket.by_cutoff for basket in baskets])
    notes = [
        f"The estimate is of the {_rate(analysis)}, and lower and upper are the limits of its {interval_name(analysis)}.",
        interval_note(analysis),
        *_on_tests(analysis),
        *after_pd_note(baskets, analysis.settings),
    ]
    return Table(
        "Baskets", frame.dropna(axis="columns", how="all"), " ".join(filter(None, notes)), headline=True
    )


def _rate(analysis: Analysis) -> str:
    return Endpoint.of(analysis.settings).rate


def _on_tests(analysis: Analysis) -> Iterator[str]:
    tested = [one for one in analysis.baskets if one.looks and one.p_value is not None]
    if any(one.needed is not None for one in analysis.baskets):
        yield "Responders needed is the smallest number that makes the basket active at its size."
    if any(one.needed is not None or one.adjusted for one in tested):
        if analysis.settings.non_binding:
            yield "The estimate and its limits here do not allow for the interim analyses."
            yield "The p-value ignores the futility bounds, which are non-binding, and allows for any stops for success."
        else:
            yield "The p-value allows for the interim analyses; the estimate and its limits here do not."
        if others := [one.name for one in tested if one.stopped and not (one.adjusted or one.pending)]:
            yield f"In {listed(others)} it is the plain binomial test's, on all the patients, and does not change the stop."
        if analysis.settings.continued and not analysis.settings.non_binding:
            yield f"In {listed(analysis.settings.continued)} it ignores the futility bounds, since a stop was overruled."


def adjusted_table(analysis: Analysis) -> list[Table]:
    rows = [
        {
            "basket": one.name,
            "n": one.n,
            "responders": one.responders,
            "observed": one.observed,
            **dict(one.adjusted),
        }
        for one in analysis.baskets
        if one.adjusted
    ]
    note = (
        f"The {_rate(analysis)} from each basket's own data, with {percent(analysis.settings.level)} confidence limits. "
        "The interim analyses bias the observed rate, and not this estimate. At a size that was not planned, these "
        f"figures hold {NOT_FOR_ITS_RESULTS}."
    )
    if analysis.settings.non_binding:
        note += " The p-value and the lower limit ignore the futility bounds, which are non-binding."
    columns = {"estimate": ("Adjusted estimate", PERCENT)}
    title = "Adjusted for interim analyses"
    return [Table(title, pd.DataFrame(rows), note, columns, headline=True)] if rows else []


def _decision_cell(basket: BasketResult, active: bool, evidence: float) -> str:
    """With P(rate > p0), or with a test's p-value."""
    if basket.p_value is None:
        figure = probability(evidence, basket.cutoff)
    else:
        figure = probability(1 - evidence, basket.p_value_bound)
        figure = f"p {figure}" if figure[0] in "<>" else f"p = {figure}"
    return f"{'yes' if active else 'no'} ({figure})"


def in_words(analysis: Analysis) -> list[str]:
    return [basket_sentence(analysis, basket) for basket in analysis.baskets]


def account_table(account: Account) -> Table:
    rows = [("Read", account.read), ("Used", account.used)]
    rows += [(f"Dropped: {reason}", count) for reason, count in account.dropped.items()]
    columns = {"fate": ("Status", TEXT), "count": (account.unit.capitalize(), WHOLE)}
    return Table(f"Account of the {account.unit}", pd.DataFrame(rows, columns=list(columns)), columns=columns)


def partition_text(names: Sequence[str], clusters: Sequence[int]) -> str:
    members = [
        [name for name, own in zip(names, clusters, strict=True) if own == cluster]
        for cluster in sorted(set(clusters))
    ]
    return " ".join("{" + separator(names).join(group) + "}" for group in members)


def separator(names: Sequence[str]) -> str:
    return "; " if any("," in name for name in names) else ", "


def trajectory_items(baskets: Sequence[BasketData]) -> list[Item]:
    if baskets[0].transition_counts is None:
        return []
    return [
        *charts_in_parts(
            "Transitions from one tumour assessment to the next",
            scans.transitions,
            baskets,
            scans.MOST_PANELS,
            "Each row shows where patients in that state were at their next assessment: the share, and the "
            "count in brackets. A row marked * has no observed transitions, and is filled in by the "
            "empty-row rule.",
        ),
        Chart(
            "Last state: fitted and observed",
            partial(scans.last_states, baskets),
            "The fitted last state is where the basket's transition matrix leaves a patient after the "
            "usual number of assessments. The Trajectory method clusters the baskets on it. Filled-in rows "
            "can pull it away from the observed one.",
        ),
    ]


def group_items(names: Sequence[str], groups: Groups) -> list[Item]:
    items: list[Item] = []
    if groups.tree:
        note = "Baskets that join further left are more alike. Colours and numbers are the clusters"
        note += " as set by hand." if groups.by_hand else "."
        if groups.cut_height is not None and not groups.by_hand:
            note += " The dashed line is the cut."
        if len(groups.tree) < len(names) - 1:
            note += " A basket that stopped early, or has no evaluable patient, is joined to no other."
        items.append(Chart("Dendrogram", partial(grouping.dendrogram, names, groups), note))
    if groups.silhouettes:
        note = "The silhouette says how much nearer baskets are to their own cluster than to the next. The best cut is taken if it is above 0.25."
        items.append(Chart("Silhouette by number of clusters", partial(grouping.silhouettes, groups), note))
    if groups.has_silhouette_widths:
        note = "Near 1, a basket is much nearer to its own cluster than to the next; below 0, it is nearer to another. A basket on its own has 0."
        items.append(
            Chart("Each basket's silhouette width", partial(grouping.basket_widths, names, groups), note)
        )
    if groups.distances and len(names) > 1:
        draw = partial(basket_matrix, names, groups.distances, ".2f", groups.clusters)
        items.append(
            Chart(
                _reworded(groups.distance_name or "Distance"),
                draw,
                "The distance between each two baskets' features. Darker is further apart.",
            )
        )
    if groups.pair_probability:
        items.append(
            Chart(
                "Probability of sharing a cluster",
                partial(basket_matrix, names, groups.pair_probability, ".0%", groups.clusters),
            )
        )
    if len(groups.candidates) > 1:
        frame = pd.DataFrame(
            {
                "partition": partition_text(names, one.clusters),
                "score": one.score,
                "second": one.second_score,
                "used": one.clusters == groups.clusters,
            }
            for one in groups.candidates[:8]
        )
        columns = {
            "score": (groups.score_name or "Score", DECIMAL),
            "second": (groups.second_score_name or "", DECIMAL),
        }
        note = (
            "A single cluster has no silhouette. It is shown as 0.25, the value that a split must exceed."
            if groups.silhouettes
            else ""
        )
        items.append(Table("Leading partitions", frame.dropna(axis="columns", how="all"), note, columns))
    if groups.features:
        frame = pd.DataFrame({"basket": names, "cluster": groups.clusters, **groups.features})
        items.append(
            Table(
                "Features used for clustering",
                frame,
                columns={name: (name, DECIMAL) for name in groups.features},
            )
        )
    return items


def borrowing_items(analysis: Analysis) -> list[Item]:
    items: list[Item] = []
    if analysis.baskets[0].extra_patients is not None:
        frame = analysis.table()[["basket", "n", "observed", "mean"]]
        frame = frame.assign(
            shift=frame["mean"] - frame["observed"],
            extra=[basket.extra_patients for basket in analysis.baskets],
        )
        note = (
            "The shift from the observed rate comes from the other baskets and from the prior. Extra "
            "patients is how many more the basket would need, alone and under the same prior, for an "
            "interval this narrow; it is negative where borrowing from baskets with other rates widens the interval."
        )
        items.append(
            Table(
                "How much each basket borrowed",
                frame,
                note,
                {"shift": ("Shift", SHIFT), "extra": ("Extra patients", GAIN)},
            )
        )
    if analysis.weights and analysis.weights_name:
        draw = partial(basket_matrix, analysis.names, analysis.weights, ".2f")
        items.append(
            Chart(
                _reworded(analysis.weights_name),
                draw,
                "The basket of each row borrows from the basket of each column.",
            )
        )
    return items


def robustness_items(analysis: Analysis, checks: Robustness) -> list[Item]:
    names, resampling = analysis.names, checks.resampling
    how = (
        f"Each basket's patients were resampled with replacement {resampling.draws:,} times, and the whole "
        "analysis repeated."
    )
    if resampling.same_partition is not None:
        how += f" The same partition came back {resampling.same_partition:.0%} of the time."
    if resampling.adjusted_rand is not None:
        how += f" Its mean adjusted Rand index with the resampled ones is {resampling.adjusted_rand:z.2f}, where 1 is the same partition and 0 no more agreement than chance."
    frame = analysis.table()[["basket", "active"]].assign(same=resampling.same_decision)
    items: list[Item] = [
        _sensitivity_table(analysis, checks),
        Table("Decisions under resampling", frame, how, {"same": ("Same decision", PERCENT)}, headline=True),
    ]
    if resampling.together:
        clusters = analysis.groups.clusters if analysis.groups else None
        items.append(
            Chart(
                "How often each pair of baskets shares a cluster",
                partial(basket_matrix, names, resampling.together, ".0%", clusters),
            )
        )
    if test := checks.permutation:
        note = (
            f"Patients were permuted among the baskets {test.draws:,} times. If all baskets were alike, the "
            f"probability of their lying this far apart would be {test.p_value:.3g}."
        )
        items.append(
            Chart(
                "Permutation test of the distance between baskets", partial(grouping.permutation, test), note
            )
        )
    return items


def _sensitivity_table(analysis: Analysis, checks: Robustness) -> Table:
    rows = []
    for one in checks.sensitivity:
        row = {"setting": _reworded(one.label), "clusters": len(set(one.clusters)) if one.clusters else None}
        for j, basket in enumerate(analysis.baskets):
            decision = _decision_cell(basket, one.active[j], one.evidence[j])
            row[f"basket {j}"] = f"⚠ {decision}" if one.changed[j] else decision
        rows.append(row)
    note = (
        "Each cell says whether the basket is active, with P(rate > p0) or a test's p-value, computed "
        "without sampling. ⚠ marks a changed decision."
    )
    columns = {f"basket {j}": (name, TEXT) for j, name in enumerate(analysis.names)}
    return Table(
        "Decisions under other settings",
        pd.DataFrame(rows).dropna(axis="columns", how="all"),
        note,
        columns,
        headline=True,
    )


def diagnostic_items(analysis: Analysis) -> list[Item]:
    found = analysis.diagnostics
    if found is None:
        how = "numerical integration" if analysis.engine == "exact" else "closed formulas"
        return [f"Nothing was sampled: these results come from {how}, and have no Monte Carlo error."]
    summary = (
        f"NUTS ran {found.chains} chains for {found.draws:,} draws in all{', after a first run had trouble' if found.rerun else ''}. "
        f"The largest R-hat is {found.rhat:.3f}, the smallest effective sample size {found.ess:,.0f}, with {counted(found.divergences, 'divergence')}."
    )
    frame = analysis.table()[["basket", "mean", "prob_above_p0"]].assign(
        prob_se=found.prob_se, exact_prob=found.exact_prob_above_p0
    )
    frame.insert(2, "exact_mean", found.exact_mean)
    columns = {
        "prob_se": ("SE", PROBABILITY),
        "exact_mean": ("Estimate by integration", PERCENT),
        "exact_prob": ("P(rate > p0) by integration", PROBABILITY),
    }
    note = "± is the Monte Carlo standard error. Both engines fit the same model."
    return [summary, Table("NUTS beside numerical integration", frame, note, columns)]


def sampler_agreement(exact: Analysis, sampled: Analysis) -> str:
    """How closely NUTS comes to the result of numerical integration for the same trial and settings."""
    found = sampled.diagnostics
    if found is None:
        return "NUTS does not sample this model, so there is no cross-check."
    pairs = list(zip(exact.baskets, sampled.baskets, strict=True))
    mean, prob = (
        max(abs(getattr(a, key) - getattr(b, key)) for a, b in pairs) for key in ("mean", "evidence")
    )
    other = [a.name for a, b in pairs if a.active != b.active]
    return (
        f"NUTS agrees to within {100 * mean:.1f} points in the estimates and {prob:.3f} in the probabilities, and "
        f"{f'decides otherwise for {listed(other)}' if other else 'makes the same decisions'} (R-hat {found.rhat:.3f}, "
        f"{counted(found.divergences, 'divergence')})."
    )


def comparison_items(analyses: Sequence[Analysis]) -> list[Item]:
    """Several methods on one trial."""
    names = analyses[0].names
    rows = [
        {"method": one.settings.method}
        | {f"basket {j}": _decision_cell(b, b.active, b.evidence) for j, b in enumerate(one.baskets)}
        for one in analyses
    ]
    columns = {f"basket {j}": (name, TEXT) for j, name in enumerate(names)}
    note = "Filled marks are active baskets. The intervals of a method that forms clusters are conditional on them."
    return [
        Table(
            "Decisions by method",
            pd.DataFrame(rows),
            "Each cell says whether the basket is active, with P(rate > p0) or a test's p-value.",
            columns,
        ),
        Chart("Estimates by method", partial(forest.side_by_side, analyses), note),
    ]
