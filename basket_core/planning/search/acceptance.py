"""Decide whether a candidate that passed the screening is the design: by the wider scenarios, and by fresh patients."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from basket_core.base.arrays import Floats
from basket_core.base.records import one_or_each
from basket_core.methods import SIMULATED_METHODS
from basket_core.planning.cutoffs import exceeds
from basket_core.planning.maximum_error import margin_inside
from basket_core.planning.search.evaluated_design import EvaluatedDesign, error_limits
from basket_core.planning.search.problem import DesignProblem, without_calendar
from basket_core.planning.search.screening import Aims, Score, Screening
from basket_core.planning.search.simulated_design import SimulatedDesign, baskets_of, maximum_error_of
from basket_core.simulation.runner import Runner

MOST_TIGHTENED = 12  # times for one candidate
RELEASED_ALLOWANCE = 2  # the standard errors by which release 1.1.0 let a figure miss its limit


def margins(problem: DesignProblem) -> Aims:
    """How far inside each limit the search aims, so that the figures from fresh patients meet it too."""
    constraints, replicates = problem.constraints, problem.study.replicates
    alike, kinds = np.bincount(problem.kinds)[problem.kinds], len(set(problem.kinds))
    one = np.ones_like(alike)
    # Baskets that are alike are averaged. Those that borrow are correlated, so each further one counts as half.
    null = alike if constraints.control == "basket" else one
    active = one * (constraints.active or 1) if problem.alike else one
    return Aims(
        margin_inside(constraints.alpha, replicates * (null + 1) / 2, kinds),
        margin_inside(problem.worst_alpha, replicates * one, kinds, constraints.control),
        margin_inside(1 - problem.powers, replicates * (active + 1) / 2, kinds),
    )


class Acceptance:
    """It owns the `screening`, whose aims it tightens wherever fresh patients miss a limit.

    With `as_released` the aims are the limits themselves, all baskets have one cut-off, and a figure may miss its limit
    by two standard errors. That gives the designs of release 1.1.0, though they may then not meet the constraints.
    """

    def __init__(
        self, problem: DesignProblem, method: str, sizes: list[int], runner: Runner, as_released: bool = False
    ) -> None:
        self._problem, self._method, self._runner, self._as_released = problem, method, runner, as_released
        self._baskets = baskets_of(problem)
        self._maximum = maximum_error_of(problem, method, self._baskets)
        self._margins = Aims(*np.zeros((3, len(sizes)))) if as_released else margins(problem)
        aims = Aims(
            problem.constraints.alpha - self._margins.null_error,
            problem.worst_alpha - self._margins.worst_error,
            problem.powers + self._margins.power,
        )
        own_cutoffs = not as_released and problem.constraints.control == "basket"
        self.screening = Screening(problem, method, sizes, runner, aims, self._maximum, own_cutoffs)

    def give_up_power(self, kind: int) -> None:
        """Ask no power of this kind of basket from now on."""
        aims = self.screening.aims
        self.screening.aims = aims._replace(
            power=np.where(np.equal(self._problem.kinds, kind), 0, aims.power)
        )

    def passes(self, score: Score) -> bool:
        return score.complete and not self.screening.lacks_power(score).any()

    def design(self, score: Score, searched: str) -> tuple[EvaluatedDesign | None, Score]:
        """The candidate with its figures, unless it turns out to lack power; and its score by then."""
        words = {"name": self._method, "label": SIMULATED_METHODS[self._method].label, "searched": searched}
        candidate, tightened = score.trials.candidate, 0
        fresh: dict[bytes, SimulatedDesign] = {}
        kept: dict[Hashable, Any] = {}
        while self.passes(score):
            study = self._problem.as_study(self._method, candidate, one_or_each(score.cutoffs.tolist()))
            if (key := score.cutoffs.tobytes()) not in fresh:
                if self._maximum:
                    self._maximum.screen(without_calendar(study), self._runner)
                    score = self.screening.again(score)
                    if score.cutoffs.tobytes() != key or not self.passes(score):
                        continue
                fresh[key] = SimulatedDesign(
                    self._problem, candidate, study, self._maximum, self._runner, kept
                )
            gaps = self._gaps(fresh[key].so_far(words))
            if not np.any(gaps):
                gaps = self._gaps(fresh[key].in_every_scenario(words))
            if not np.any(gaps) or tightened == MOST_TIGHTENED:
                self.screening.free_memory()
                return fresh[key].in_full(self._baskets, words), score
            if self._as_released and self.screening.aims.power.any():
                break
            self._tighten(gaps)
            score, tightened = score if self._as_released else self.screening.again(score), tightened + 1
        return None, score

    def _gaps(self, design: EvaluatedDesign) -> Aims:
        """By basket: how far each figure lies beyond its limit, or 0."""
        constraints, allowance = self._problem.constraints, RELEASED_ALLOWANCE if self._as_released else 0
        sources = design.baskets if constraints.control == "basket" else [design] * len(design.baskets)

        def beyond(gaps: list[float], errors: list[float | None]) -> Floats:
            return np.where(exceeds(np.array(gaps), allowance * np.array(errors, dtype=float)), gaps, 0)

        gaps = {
            key: beyond(
                [getattr(one, key) - limit for one in sources], [getattr(one, f"{key}_se") for one in sources]
            )
            for key, limit in error_limits(constraints).items()
        }
        power = beyond(
            (self._problem.powers - [one.power for one in design.baskets]).tolist(),
            [one.power_se for one in design.baskets],
        )
        null_error = np.maximum(gaps["null_error"], gaps.get("nonbinding_error", 0))
        return Aims(null_error, gaps["worst_error"], power * (self.screening.aims.power > 0))

    def _tighten(self, gaps: Aims) -> None:
        """The next candidates get the same fresh patients, and would miss by about as much."""
        steps = Aims(
            *(np.where(gap, gap + margin / 2, 0) for gap, margin in zip(gaps, self._margins, strict=True))
        )
        aims = self.screening.aims
        self.screening.aims = Aims(
            aims.null_error - steps.null_error, aims.worst_error - steps.worst_error, aims.power + steps.power
        )
