"""The meeting's design as the study of the other design pages, and their changes as the meeting's inputs."""

from typing import Any, NamedTuple

from basket_core.base.records import for_each_basket, one_or_each
from basket_core.errors import InputError
from basket_core.methods import EXACT_TEST, METHODS, SIMULATED_METHODS
from basket_core.planning.design_page.by_hand import HandDesign, stages_of
from basket_core.planning.design_page.inputs import DETAILS, Brief, Row
from basket_core.planning.search.findings import BY_HAND
from basket_core.planning.search.problem import hypotheses_of
from basket_core.protocol.look import NEVER
from basket_core.simulation.boundaries import boundaries
from basket_core.simulation.simulator.plan import plans
from basket_core.simulation.study import PAPER_VISITS, Study, target_rates


class ReadBack(NamedTuple):
    brief: Brief
    shapes: Study | None  # the study, if its scans are not the built-in ones
    left_out: list[str]  # what it has that a brief cannot hold


def as_study(design: Study, brief: Brief, current: Study) -> Study:
    """A design's study, compared with the methods that the current one has, and with its replicates."""
    baskets = len(design.scenarios[0].profiles)
    others = [
        name
        for name in current.methods
        if name != EXACT_TEST.name and not SIMULATED_METHODS[name].obstacle(baskets, True, design)
    ]
    return design.replace(
        methods=list(dict.fromkeys([*design.methods, *others])),
        options=brief.details.get("options", {}),
        replicates=current.replicates,
    )


def read_back(brief: Brief, before: Study, study: Study, fitted: bool) -> ReadBack:
    """The brief with what has changed from `before`. A study that was `fitted` to a trial gives its shapes alone."""
    built_in = all(
        one.orr is not None and one.like is None and one.switch_after is None
        for one in study.profiles.values()
    )
    shapes = None if built_in and study.visits == PAPER_VISITS else study
    details = {key: getattr(study, key) for key in DETAILS if getattr(study, key) != getattr(before, key)}
    brief = brief.replace(details={**brief.details, **details}, prior=study.prior, endpoint=study.endpoint)
    left_out = _unheld(study)
    if fitted:
        return ReadBack(brief, shapes, ["the uploaded trial's baskets and rates", *left_out])
    try:
        brief = _with_baskets(brief, study)
    except InputError:
        return ReadBack(brief, shapes, ["baskets or true rates of its own", *left_out])
    method = before.methods[0] if before.methods[0] in study.methods else study.methods[0]
    hand = _design(study, method, brief.alpha)
    if hand is None:
        left_out.append("sizes, looks or cut-offs of its own")
    elif hand != _design(before, before.methods[0], brief.alpha):
        brief = brief.replace(by_hand=hand, choice=BY_HAND)
    return ReadBack(brief, shapes, left_out)


def _unheld(study: Study) -> list[str]:
    timing, hoped = study.timing, target_rates(study) or []
    between = any(
        min(abs(rate - p0), abs(rate - p1)) > 1e-3
        for plan in plans(study)
        for rate, p0, p1 in zip(plan.true_rates, plan.p0, hoped, strict=False)
    )
    found = {
        "scenarios of its own": between,
        "a minimum estimate": study.min_estimate,
        "scans that are not evaluable": study.ne_rate,
        "rules of timing": timing and (not timing.pause or timing.ready_after or timing.close_after),
    }
    return [words for words, there in found.items() if there]


def _with_baskets(brief: Brief, study: Study) -> Brief:
    hypotheses, first, timing = hypotheses_of(study, None), study.scenarios[0], study.timing
    own = brief.listed()
    accrual = (
        [one.accrual for one in own] if len(own) == len(hypotheses) else [brief.accrual] * len(hypotheses)
    )
    columns: dict[str, Any] = {
        "p0": [aim.p0 for aim in hypotheses],
        "p1": [aim.p1 for aim in hypotheses],
        "accrual": list(for_each_basket(timing.accrual, len(hypotheses), "accrual")) if timing else accrual,
    }
    brief = brief.replace(scan_months=timing.scan_months) if timing else brief
    if [one[:4] for one in own] == list(zip(first.names, *columns.values(), strict=True)):
        return brief
    common = {key: max(values, key=values.count) for key, values in columns.items()}
    rows = [
        Row(name=name, **{key: values[j] for key, values in columns.items() if values[j] != common[key]})
        for j, name in enumerate(first.names)
    ]
    limits = {row.name: row.largest for row in brief.rows}
    named = first.baskets is not None or any(len(set(values)) > 1 for values in columns.values())
    rows = [row.replace(largest=limits.get(row.name)) for row in rows]
    return brief.replace(baskets=len(hypotheses), named=named, rows=rows, true_rates=(), **common)


def _design(study: Study, method: str, alpha: float) -> HandDesign | None:
    """The study's design under one method, if it has one size, count looks for futility, and one cut-off."""
    plan = plans(study)[0]
    cutoff = one_or_each(study.cutoffs_of(method, plan.scenario).tolist())
    if method not in METHODS or len({tuple(scenario.sizes) for scenario in study.scenarios}) > 1:
        return None
    try:
        if not METHODS[method].borrows:
            tables = boundaries(plan, method)
            if any(
                set(one.success_at_least[:-1]) - {NEVER} or one.success_at_least[-1] < 1 for one in tables
            ):
                return None
            return HandDesign(stages=[stages_of(one.looks, one.stop_at_most, 0, 0) for one in tables])
        if any(list(look.bounds) != ["stop_at_most"] for look in study.interims):
            return None
        rules = zip(plan.design().rules, plan.p0, strict=True)
        stages = [stages_of(rule.looks, rule.stop_at_most, p0, alpha) for rule, p0 in rules]
        return HandDesign(method=method, stages=stages, cutoff=cutoff)
    except InputError:
        return None
