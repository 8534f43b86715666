"""The Design page's designs, as far as they have been computed: exact ones at once, simulated ones rough and then final."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple, Protocol

from basket_core.errors import InputError, Message
from basket_core.methods import METHODS
from basket_core.planning.design_page import by_hand, true_rates
from basket_core.planning.design_page.inputs import column
from basket_core.planning.design_page.state import PageState
from basket_core.planning.maximum_error import WIDER_COST
from basket_core.planning.search.borrowing import search
from basket_core.planning.search.designs import Designs, compared
from basket_core.planning.search.durations import Durations, duration_replicates, durations
from basket_core.planning.search.evaluated_design import EvaluatedDesign
from basket_core.planning.search.exact_designs import (
    exact_designs,
    sequential_design,
    sequential_limits,
    simon_sizes,
)
from basket_core.planning.search.names import BY_HAND, OPTIMAL, SEQUENTIAL, SEQUENTIAL_LABEL
from basket_core.planning.search.problem import USUAL_LARGEST, DesignProblem, without_calendar
from basket_core.planning.size_goal import at_size
from basket_core.protocol.design import Design
from basket_core.simulation.cost import cost, interim_cost
from basket_core.simulation.runner import Runner

ROUGH = 500  # replicates
# Seconds for which the inputs must stand before a search, and before final figures.
DEBOUNCE, LONG_DEBOUNCE = 0.25, 0.6
AT_ONCE = 3e5  # work up to this cost takes less time than queueing it would
SEARCH = 6  # about what a search takes, in simulations of one design
SCREENING = 4500  # however few its replicates, a search costs as much as with this many
MOST_AT_ONCE = 800  # the caps of all unlike baskets together, each counted as at least the usual one
SEQUENTIAL_AT_ONCE = 70**3  # the time of that search grows about as the cube of each kind of basket's limit
STOPPED = "It was stopped."

Stage = Literal["waiting", "rough", "final", "failed"]


class QueuedWork(Protocol):
    result: Any
    error: str | None

    @property
    def state(self) -> str: ...


# From a key, the work, its cost (0 to do it at once) and its debounce in seconds.
Ask = Callable[[Hashable, Callable[[Runner], Any], float, float], QueuedWork]
Simulate = Callable[[int, Runner], Any]  # from a number of replicates


class Staged(NamedTuple):
    stage: Stage
    value: Any = None
    error: str | None = None


@dataclass(frozen=True)
class Entry:
    name: str
    label: str
    stage: Stage
    design: EvaluatedDesign | None
    error: str | None = None
    months: Stage = "waiting"

    @property
    def settled(self) -> bool:
        return self.stage == "failed" or (self.stage == "final" and self.months in ("final", "failed"))


class Answer:
    """Jobs are keyed by what they compute, so no figure can belong to other inputs, and a new accrual repeats no search.

    While even the exact designs are queued, it has only `pending`, and no `entries`.
    """

    def __init__(self, state: PageState, ask: Ask) -> None:
        self.state, self._ask, self._key = state, ask, state.problem_key
        self.pending: dict[Any, str] = {}  # the active jobs, and what each computes in words
        self.entries: list[Entry] = []
        kinds = set(zip(*(column(state.fields, key) for key in ("p0", "p1", "largest")), strict=True))
        self._exact_cost = AT_ONCE if sum(max(cap, USUAL_LARGEST) for *_, cap in kinds) > MOST_AT_ONCE else 0
        found = self._exactly(("exact", self._key), partial(_exact, state))
        if found.stage == "waiting":
            return
        if found.error:
            raise InputError(found.error)
        self.problem: DesignProblem = found.value[0]
        exact: list[EvaluatedDesign] = found.value[1]
        entries = [Entry(one.name, one.label, "final", one) for one in exact]
        hand = [self._by_hand(state.by_hand)] if state.by_hand else []
        sequential = self._sequential()
        entries[-1:-1] = self._searched(simon_sizes(exact))
        entries += [sequential, *hand]
        choice = state.inputs.choice
        self.choice = choice if choice in [one.name for one in entries] else OPTIMAL
        timed = {
            one.name: self._timed(one) for one in sorted(entries, key=lambda one: one.name != self.choice)
        }
        self.entries = [timed[one.name] for one in entries]
        self.chosen = timed[self.choice]

    @property
    def settled(self) -> bool:
        return all(entry.settled for entry in self.entries)

    @cached_property
    def result(self) -> Designs:
        """The designs that there are so far."""
        missing = [
            Message(f"No design is given for {one.label}. ", one.error or "")
            for one in self.entries
            if one.stage == "failed"
        ]
        designs = [one.design for one in self.entries if one.design]
        return compared(self.problem, designs, self.choice if self.chosen.design else OPTIMAL, missing)

    def at_true_rates(self) -> Staged:
        """The chosen design when each basket has its true rate."""
        design, rates = self.chosen.design, true_rates.rates_of(self.problem, self.state.inputs.true_rates)
        if design is None:
            return Staged(self.chosen.stage, None, self.chosen.error)
        key = "truth", self._key, design.method, design.rule, tuple(rates)
        one = design.study.replace(scenarios=design.study.scenarios[:1], replicates=ROUGH)
        work = partial(
            _with_replicates, partial(true_rates.at_rates, design=design, rates=rates), self.problem
        )
        found = self._staged("Simulating these rates", key, work, cost(one) / ROUGH)
        return (
            found._replace(stage="rough") if (found.stage, self.chosen.stage) == ("final", "rough") else found
        )

    def _exactly(self, key: Hashable, work: Callable[[Runner], Any]) -> Staged:
        """Work without simulation is done at once, unless the baskets are many and unlike, or large."""
        return self._asked("Searching the exact designs", key, work, self._exact_cost, 0)

    def _asked(
        self, doing: str, key: Hashable, work: Callable[[Runner], Any], size: float, debounce: float
    ) -> Staged:
        job = self._ask(key, work, size, debounce)
        state = job.state
        if state in ("waiting", "running"):
            self.pending.setdefault(job, doing)
            return Staged("waiting")
        return (
            Staged("final", job.result) if state == "done" else Staged("failed", None, job.error or STOPPED)
        )

    def _rough(self, doing: str, key: Hashable, work: Simulate, each: float, debounce: float = 0) -> Staged:
        """Simulate `ROUGH` replicates at a cost of `each`. Cheap work with no debounce is done at once."""
        size = each * ROUGH if debounce or each * ROUGH > AT_ONCE else 0
        found = self._asked(doing, (key, ROUGH), partial(work, ROUGH), size, debounce)
        return found._replace(stage="rough") if found.stage == "final" else found

    def _staged(
        self,
        doing: str,
        key: Hashable,
        work: Simulate,
        each: float,
        debounce: float = 0,
        rough: bool = True,
        least: float = 0,
    ) -> Staged:
        """Simulate a few replicates and then all, and give the best result so far. Neither costs less than `least`."""
        replicates, first = self.problem.study.replicates, Staged("waiting")
        if rough and replicates > ROUGH:
            first = self._rough(doing, key, work, max(each, least / ROUGH), debounce)
            if first.stage != "rough":
                return first
        debounce = 0 if debounce and first.value else LONG_DEBOUNCE  # the inputs need to settle only once
        size = max(each * replicates, least)
        final = self._asked(doing, (key, replicates), partial(work, replicates), size, debounce)
        return first if final.stage == "waiting" else final

    def _entry(self, name: str, label: str, found: Staged) -> Entry:
        """Give a design that was simulated without timing the page's current timing."""
        design, timing = (
            found.value,
            {key: getattr(self.problem.study, key) for key in ("timing", "scan_weeks")},
        )
        if design:
            design = design.model_copy(update={"study": design.study.model_copy(update=timing)})
        return Entry(name, label, found.stage, design, found.error)

    def _untimed(self, method: str) -> tuple[DesignProblem, Hashable]:
        study = without_calendar(self.problem.study).model_copy(update={"methods": (method,)})
        key = study.model_dump_json(), self.problem.constraints.model_dump_json(exclude={"looks"})
        return replace(self.problem, study=study), key

    def _sequential(self) -> Entry:
        """Where it could hold up the other exact designs, it is queued, ahead of the designs that borrow."""
        is_quick = sum(limit**3 for limit in sequential_limits(self.problem).values()) <= SEQUENTIAL_AT_ONCE
        work, size = partial(sequential_design, self.problem), 0 if is_quick else AT_ONCE
        found = self._asked("Searching the sequential design", (SEQUENTIAL, self._key), work, size, 0)
        return Entry(SEQUENTIAL, SEQUENTIAL_LABEL, found.stage, found.value, found.error)

    def _searched(self, sizes: list[int]) -> list[Entry]:
        """Search a design for each method that borrows, the chosen one first."""
        obstacles, found = self.state.obstacles, dict[str, Staged]()
        for name in sorted(obstacles, key=lambda name: name != self.state.inputs.choice):
            if obstacles[name]:
                found[name] = Staged("failed", None, obstacles[name])
                continue
            problem, key = self._untimed(name)
            work = partial(_with_replicates, partial(_search, name, sizes), problem)
            each = SEARCH * cost(at_size(problem.study, max(sizes))) / problem.study.replicates
            doing = f"Searching a design for {METHODS[name].label}"
            found[name] = self._staged(doing, ("search", key), work, each, DEBOUNCE, least=SCREENING * each)
        return [self._entry(name, METHODS[name].label, found[name]) for name in obstacles]

    def _by_hand(self, hand: Design) -> Entry:
        problem, key = self._untimed(hand.method)
        hand = self.state.decided_like(hand)
        key, work = (BY_HAND, key, hand.rules, tuple(hand.cutoffs)), partial(by_hand.evaluated, hand)
        if hand.decided_by.borrows:
            final = hand.decided_by.cost(len(hand.baskets), int(hand.sizes.sum()))
            each = (len(problem.patterns) + WIDER_COST * len(set(problem.kinds))) * (
                final + interim_cost(hand, ROUGH, timed=False) / ROUGH
            )
            found = self._staged("Simulating the design", key, partial(_with_replicates, work, problem), each)
        else:
            found = self._exactly(key, partial(work, problem))
        return self._entry(BY_HAND, by_hand.label_of(hand), found)

    def _timed(self, entry: Entry) -> Entry:
        """Add the expected duration. A rough design gets one only if it is chosen, and then a rough one."""
        design, chosen = entry.design, entry.name == self.choice
        if design is None or (entry.stage == "rough" and not chosen):
            return entry
        key = (
            "months",
            self._key,
            tuple((basket.looks, basket.stop_at_most[:-1]) for basket in design.baskets),
        )
        # The trials are run with and without a pause, and unlike baskets in two scenarios.
        interims = 2 * interim_cost(design.study.design(), ROUGH, timed=True) / ROUGH
        work, each = partial(_months, self.problem, design), design.largest_n + interims
        each *= (1 if self.problem.alike else 2) * duration_replicates(design.study) / design.study.replicates
        if entry.stage == "rough":
            found = self._rough("Simulating the durations", key, work, each)
        else:
            found = self._staged("Simulating the durations", key, work, each, rough=chosen)
        return replace(
            entry, design=found.value.added_to(design) if found.value else design, months=found.stage
        )


def _exact(state: PageState, _: Runner) -> tuple[DesignProblem, list[EvaluatedDesign]]:
    problem = state.problem()
    return problem, list(exact_designs(problem))


def _with_replicates(
    work: Callable[..., Any], problem: DesignProblem, replicates: int, runner: Runner
) -> Any:
    return work(replace(problem, study=problem.study.replace(replicates=replicates)), runner=runner)


def _search(method: str, sizes: list[int], problem: DesignProblem, runner: Runner) -> EvaluatedDesign:
    return search(problem, method, sizes, runner)


def _months(problem: DesignProblem, design: EvaluatedDesign, replicates: int, runner: Runner) -> Durations:
    return durations(problem, design.replace(study=design.study.replace(replicates=replicates)), runner)
