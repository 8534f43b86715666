"""Find the designs that meet an error and a power, with and without borrowing."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

import pandas as pd
from pydantic import model_validator

from basket_core.base.document import Result, check_same_length
from basket_core.base.wording import listed
from basket_core.errors import InputError
from basket_core.methods import EXACT_TEST, METHODS, MOST_BORROWING, find_method
from basket_core.planning.cutoffs import Control
from basket_core.planning.search.borrowing import search
from basket_core.planning.search.durations import with_months
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.exact_designs import exact_designs, sequential_design, simon_sizes
from basket_core.planning.search.findings import findings
from basket_core.planning.search.given_study import cures_as_keywords, for_a_search, given_study, with_changes
from basket_core.planning.search.names import AT_WORST, BY_HAND, OPTIMAL, SEQUENTIAL
from basket_core.planning.search.problem import Constraints, DesignProblem, design_problem, set_aside
from basket_core.settings import EndpointName
from basket_core.simulation.runner import Runner
from basket_core.simulation.simulate import prepared, study_warnings
from basket_core.simulation.study import Study

_COLUMNS = (
    *("meets", "exact", "null_error", "null_error_se", "worst_error", "worst_error_se", "fwer", "fwer_se"),
    *("power", "power_se", "largest_n", "expected_n_null", "expected_n"),
    *("nonbinding_error", "nonbinding_error_se", "worst_scenario"),
)
NONE_BORROWS = (
    f"No design that borrows was searched, since borrowing takes at most {MOST_BORROWING} baskets. "
    "These designs judge each basket on its own patients."
)
NOT_SEARCHED = "No design was searched for"
_TIMED = ("trial_months", "trial_months_no_pause", "expected_n_no_pause", "expected_n_null_no_pause")


class Designs(Result):
    """Designs side by side. `table()` compares them, and `design(name).study` is one of them as a study."""

    kind: Literal["design"] = "design"
    demands: Constraints
    study: Study  # the design problem: its n is the most that a basket can enrol
    designs: tuple[EvaluatedDesign, ...]
    chosen: str  # the one that a report describes
    findings: tuple[str, ...]

    @model_validator(mode="before")
    @classmethod
    def _as_searched(cls, data: Any) -> Any:
        """Release 1.1.0 had no wider scenarios, and no key that says so."""
        if isinstance(data, dict) and isinstance(data.get("demands"), dict):
            return data | {"demands": {"stress": False} | data["demands"]}
        return data

    def design(self, name: str | None = None) -> EvaluatedDesign:
        """The design of this name, or the chosen one."""
        for design in self.designs:
            if design.name == (name or self.chosen):
                return design
        raise _no_such(name or self.chosen, [design.name for design in self.designs])

    def table(self) -> pd.DataFrame:
        """One row a design."""
        keys = [*_COLUMNS, *(key + end for key in _TIMED for end in ("", "_se") if self.study.timing)]
        return pd.DataFrame(
            {"design": one.name, "rule": one.rule} | {key: getattr(one, key) for key in keys}
            for one in self.designs
        )

    def by_basket(self) -> pd.DataFrame:
        """One row for each design and basket. A cut-off is given where the method borrows."""
        return pd.DataFrame(
            {"design": design.name, "basket": basket.name, "rule": basket.rule, "largest_n": basket.looks[-1]}
            | {"cutoff": None if design.exact else cutoff}
            | basket.model_dump(exclude={"name", "looks", "stop_at_most", "curve"})
            for design in self.designs
            for basket, cutoff in zip(design.baskets, design.cutoffs, strict=True)
        )

    def check_whole(self) -> None:
        for design in [self.design(), *self.designs]:
            find_method(design.method)
            check_same_length(
                len(design.cutoffs), len(design.by_active) - 1, len(self.study.scenarios[0].profiles)
            )


def _no_such(name: str, names: Sequence[str]) -> InputError:
    return InputError(f'There is no design "{name}". Choose among: {", ".join(names)}.')


def find_designs(
    study: Study | str | PathLike[str] | None = None,
    *,
    alpha: float,
    power: float,
    baskets: int | Sequence[Mapping[str, Any]] | None = None,
    p0: float | None = None,
    p1: float | None = None,
    control: Control = "basket",
    worst_alpha: float | None = None,
    active: int | None = None,
    largest: int | None = None,
    methods: Sequence[str] | None = None,
    looks: Sequence[int] = (),
    non_binding: bool = False,
    stress: bool = True,
    accrual: float | Sequence[float] | None = None,
    scan_months: float | None = None,
    endpoint: EndpointName | None = None,
    weeks: float | None = None,
    window: int | None = None,
    confirm: int | None = None,
    scan_weeks: float | None = None,
    visits: Sequence[float] | None = None,
    choose: str | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    runner: Runner | None = None,
    **changes: Any,
) -> Designs:
    """Find designs that meet an error and a power: single stage, Simon's, BOP2, sequential, and with borrowing.

    Args:
        study: A study, or the path of its file, with one target response rate a basket. Its n is the most that a basket can enrol.
        alpha: The one-sided type I error to hold when no basket is active, such as 0.05.
        power: The power in each active basket that has none of its own, such as 0.8.
        baskets: In place of a study: their number, up to 100, or a dict for each with `name`, `p0`, `p1`, and optionally
            `n` and `power`.
        p0: With a number of baskets: the null response rate.
        p1: With a number of baskets: the target response rate.
        control: "basket" for each null basket's type I error, or "fwer" for the family-wise error.
        worst_alpha: The maximum type I error, to hold in every scenario that is tried; by default twice alpha.
        active: How many baskets are active where the power must be reached; by default half, rounded up.
        largest: The maximum sample size of a basket, up to 500; by default its n, or else 100. Without a limit of
            yours, the sequential design is no larger than Simon's optimal one.
        methods: Those that borrow, to search a design for; by default the study's, or "trajectory". May be empty,
            and must be for more than 30 baskets.
        looks: The sizes at which BOP2 holds an analysis, the last being its n. Without them it is left out.
        non_binding: Whether the errors must hold even if no stop for futility is obeyed.
        stress: Whether the maximum type I error is taken over the wider scenarios too. False gives release 1.1.0's designs.
        accrual: The accrual rate per month, in all baskets or in each. With `scan_months` or `scan_weeks`, it adds durations.
        scan_months: The months between assessments.
        endpoint: What p0 and p1 are rates of: "orr", "dcr", "cbr" or "pfr"; by default the study's, or "orr".
        weeks: The week at which "cbr" or "pfr" is judged, or by which a response must come.
        window: The days by which that week's assessment may miss it; by default the study's, or 7.
        confirm: The days after which a response must be confirmed; by default it need not be.
        scan_weeks: The weeks between assessments, in place of `scan_months`; by default the study's, or 8.
        visits: The shares of patients with 1, 2, ... planned assessments. A late week needs more than the usual 10.
        choose: The name of the design that a report describes; by default Simon's optimal one if it meets the constraints.
        replicates: The simulated trials in each scenario; by default the study's, or 10,000.
        seed: The seed of the simulated trials; by default the study's, or 1.
        workers: The number of threads; by default the study's, or all cores. It changes no number.
        runner: Its workers, progress and cancelling are used. The search runs on this computer.
        **changes: Other keys of the study to override, such as `prior` or `level`.

    Returns:
        The `designs`, and in `findings` what their comparison shows. Where nothing meets the constraints, the nearest.

    Example:
        >>> find_designs(baskets=5, p0=0.15, p1=0.35, alpha=0.05, power=0.8, methods=[]).design().rule
        '1/9, 8/34'
    """
    limits: dict[str, Any] = {
        "worst_alpha": worst_alpha,
        "active": active,
        "largest": largest,
        "looks": looks,
    }
    limits |= {"non_binding": non_binding, "stress": stress}
    constraints = Constraints.checked({"alpha": alpha, "power": power, "control": control, **limits})
    keys = {"endpoint": endpoint, "weeks": weeks, "window": window, "confirm": confirm, "visits": visits}
    changes |= {key: value for key, value in (keys | {"scan_weeks": scan_weeks}).items() if value is not None}
    size = largest or constraints.usual_largest
    with cures_as_keywords(only_rates=study is None):
        given = given_study(study, baskets, p0, p1, size, changes, methods)
        given = with_changes(given, changes, accrual, scan_months)
    names = [find_method(name).name for name in methods or ()] if methods is not None else list(given.methods)
    count = len(given.scenarios[0].profiles)
    borrowing = [name for name in dict.fromkeys(names) if _borrows(name) and count > 1]
    if borrowing and count > MOST_BORROWING:
        raise InputError(
            f"The {METHODS[borrowing[0]].label} method borrows, and a design that borrows takes at most {MOST_BORROWING} baskets, "
            f"not {count}. Name no method, to get the designs that do not borrow, or use fewer baskets."
        )
    given, runner = prepared(
        given,
        runner,
        {},
        methods=borrowing or [EXACT_TEST.name],
        replicates=replicates,
        seed=seed,
        workers=workers,
    )
    problem = design_problem(given, constraints)

    designs = list(exact_designs(problem))
    if choose is not None and choose not in (
        known := [*(design.name for design in designs), *borrowing, SEQUENTIAL]
    ):
        raise _no_such(choose, known)
    sizes = simon_sizes(designs)
    for done, name in enumerate(borrowing):
        designs.insert(
            -1, search(problem, name, sizes, runner.part(done / len(borrowing), (done + 1) / len(borrowing)))
        )
    designs.append(sequential_design(problem, runner))
    designs = [with_months(problem, design, runner.here()) for design in designs]
    runner.report(1)

    notes = set_aside(given, constraints)
    if unused := [METHODS[name].label for name in methods or () if name not in borrowing]:
        notes.append(f"{NOT_SEARCHED} {listed(unused)}, since nothing would be borrowed.")
    return compared(problem, designs, choose, notes)


def shortfalls(designs: Sequence[EvaluatedDesign]) -> list[str]:
    """Designs that miss by the same figures, as they do where a basket is too small, share a sentence."""
    labels: dict[tuple[str, ...], list[str]] = {}
    for design in designs:
        if design.misses:
            labels.setdefault(design.misses, []).append(design.label)
    return [
        f"{first} does not meet the constraints: {'; '.join(misses)}."
        + (f" The same goes for {listed(others, len(others))}." if others else "")
        for misses, (first, *others) in labels.items()
    ]


def warnings_on_the_chosen(result: Designs) -> list[str]:
    """A result's warnings without those on other designs. A saved result has only their text to tell them apart by."""
    own = [for_a_search(text) for text in study_warnings(result.design().study)]
    on_others = {for_a_search(text) for text in study_warnings(result.study)} - set(own)
    starts = (
        *(f"{one.label} does not meet the " for one in result.designs),
        NONE_BORROWS,
        NOT_SEARCHED,
    )
    kept = [text for text in result.warnings if text not in on_others and not text.startswith(starts)]
    return [*shortfalls([result.design()]), *kept]


def compared(
    problem: DesignProblem, designs: Sequence[EvaluatedDesign], chosen: str | None, notes: Sequence[str]
) -> Designs:
    """The result for these designs. They must include Simon's optimal ones at alpha and at the worst alpha."""
    misses = shortfalls([one for one in designs if one.name != AT_WORST or chosen == AT_WORST])
    if len(problem.hypotheses) > MOST_BORROWING:
        notes = [*notes, NONE_BORROWS]
    found = [one for one in designs if one.name != BY_HAND]
    preferred = min(
        found,
        key=lambda one: (not one.meets, one.name != OPTIMAL, one.name == SEQUENTIAL, one.expected_n_null),
    )
    return Designs(
        demands=problem.constraints,
        study=problem.study,
        designs=designs,
        chosen=chosen or preferred.name,
        findings=list(findings(problem, found)),
        warnings=[*map(for_a_search, study_warnings(problem.study)), *notes, *misses],
    )


def _borrows(name: str) -> bool:
    """A diagnostic, which can analyse no real trial, has no design."""
    return name in METHODS and METHODS[name].borrows
