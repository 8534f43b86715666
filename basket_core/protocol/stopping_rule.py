"""One basket's stopping rule: its interim analyses and its size. A rule in responders has exact chances."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from basket_core.base.arrays import Bools, Floats
from basket_core.base.binomial import masses
from basket_core.base.records import Record, for_each_basket, one_or_each
from basket_core.base.wording import counted
from basket_core.errors import InputError
from basket_core.posterior.decision import above, below
from basket_core.protocol.look import COUNT_BOUNDS, LARGEST_BASKET, NEVER, Look


def holds(error: ArrayLike, alpha: float) -> Bools:
    """Whether an exact error is at most alpha. Rounding does not decide a tie."""
    return np.less_equal(error, alpha * (1 + 1e-10))


class Chances(NamedTuple):
    """What a rule in responders does at one true rate."""

    completed: Floats  # of passing every interim analysis, and ending with 0, 1, ... n responders
    early_success: float
    expected_n: float


class StoppingRule(Record):
    """How far one basket goes.

    Attributes:
        n: The planned size.
        interims: The interim analyses in order, each with single numbers and fewer than n patients.
        needed: The responders of n that make the basket active. None leaves that to a method and its cut-off.
    """

    n: int = Field(ge=0)
    interims: tuple[Look, ...] = ()
    needed: int | None = Field(None, ge=0)

    @classmethod
    def of_counts(cls, looks: Sequence[int], stop_at_most: Sequence[int | None]) -> Self:
        """As Simon writes it: "1/9, 8/34" is (9, 34) and (1, 8). The last bound may be None."""
        last = stop_at_most[-1]
        interims = tuple(map(_futility_look, looks[:-1], stop_at_most[:-1]))
        return cls(n=looks[-1], interims=interims, needed=None if last is None else last + 1)

    @property
    def looks(self) -> tuple[int, ...]:
        """The patients at each interim analysis, and last at the final one."""
        return *self.each("n"), self.n

    @property
    def stop_at_most(self) -> tuple[int | None, ...]:
        """The futility bound of each interim analysis, and last the most responders that are too few at the end."""
        return *self.each("stop_at_most"), None if self.needed is None else self.needed - 1

    @property
    def two_stage(self) -> bool:
        """Whether its only interim analysis is a futility count."""
        return len(self.interims) == 1 and self.interims[0].futility_count_only

    def each(self, key: str) -> tuple[int, ...]:
        """Each interim analysis's size, or one of its bounds in responders. A bound that it lacks is −1."""
        values = (getattr(look, key) for look in self.interims)
        return tuple(NEVER if value is None else value for value in values)

    @property
    def notation(self) -> str:
        """Simon's, such as "1/9, 8/34", or "2/12, then 29" where a method decides. It shows futility counts only."""
        pairs = zip(self.stop_at_most, self.looks, strict=True)
        return ", ".join(
            f"then {n}" if bound is None else f"{bound}/{n}" for bound, n in pairs if bound != NEVER
        )

    def in_words(self, with_sizes: bool = True) -> list[str]:
        """For each analysis, what its bounds in responders decide, such as "stop with 1 or fewer of 9". Empty if nothing."""

        def responders(count: int, side: str, n: int) -> str:
            bound = str(count) if count == (0 if side == "fewer" else n) else f"{count} or {side}"
            return f"{bound} of {n}" if with_sizes else f"{bound} responders"

        analyses = []
        for n, most, least in zip(self.each("n"), *map(self.each, COUNT_BOUNDS), strict=True):
            stops = ("stop", most, "fewer"), ("stop for success", least, "more")
            analyses.append(
                "; ".join(
                    f"{stop} with {responders(count, side, n)}"
                    for stop, count, side in stops
                    if count != NEVER
                )
            )
        if self.needed is None:
            return [*analyses, ""]
        if self.needed > self.n:
            return [*analyses, f"never active at {self.n}"]
        return [*analyses, f"active with {responders(self.needed, 'more', self.n)}"]

    @property
    def one_response_a_step(self) -> bool:
        """Whether each of several bounds asks for one more responder, as in "0/6, 1/11, 2/15"."""
        counts_only = all(look.futility_count_only for look in self.interims)
        return counts_only and len(self.looks) > 1 and self.stop_at_most == tuple(range(len(self.looks)))

    def needed_in_words(self) -> str:
        """Such as "9 responders of 31 are needed"."""
        assert self.needed is not None
        return needed_in_words(self.needed, self.n)

    def at_size(self, n: int, needed: int | None = None) -> Self:
        """The rule of a basket that ends with n patients, and there needs so many responders.

        It keeps the interim analyses below n. One at n itself is held too, so its bounds move `needed`.
        """
        if needed is not None:
            for size, most, least in zip(self.each("n"), *map(self.each, COUNT_BOUNDS), strict=True):
                if size <= n:
                    needed = max(needed, (most if least == NEVER else min(most, least - 1)) + 1)
                if size == n and least != NEVER:
                    needed = min(needed, least)
        below_n = sum(size < n for size in self.each("n"))
        return self.replace(n=n, interims=self.interims[:below_n], needed=needed)

    def non_binding(self) -> Self:
        """The rule if no stop for futility is obeyed."""
        return self.replace(interims=[look.replace(stop_at_most=NEVER) for look in self.interims])

    def chances(self, rate: float, first_responds: bool = False) -> Chances:
        """By binomial sums through the interim analyses, whose bounds must all be in responders.

        With `first_responds`, only the paths that begin with a responder count.
        """
        open_, success, patients = np.array([0.0, rate] if first_responds else [1.0]), 0.0, 0.0
        futility, efficacy = ((*self.each(key), NEVER) for key in COUNT_BOUNDS)
        for n, most, least in zip(self.looks, futility, efficacy, strict=True):
            added = n + 1 - open_.size
            patients += open_.sum() * added
            open_ = np.convolve(open_, masses(added, rate))
            if least != NEVER:
                success += open_[least:].sum()
                open_[least:] = 0
            open_[: most + 1] = 0
        return Chances(open_, float(success), float(patients))

    def tails(self, rate: float) -> Floats:
        """G_x for x = 0, 1, ... n + 1: the chance of reaching n and having x or more responders, or of an early success.

        At p0 it is the p-value of x responders, with every outcome ranked by how far the basket came.
        """
        found = self.chances(rate)
        return np.minimum(np.append(np.cumsum(found.completed[::-1])[::-1], 0) + found.early_success, 1)

    def needed_for(self, alpha: float, p0: float, n: int) -> int:
        """The fewest responders of n whose p-value is at most alpha; n + 1 if there are none."""
        return int((~holds(self.at_size(n).tails(p0)[:-1], alpha)).sum())

    def at(self, rate: float) -> tuple[float, float]:
        """The chance of ending active, and the expected sample size."""
        found = self.chances(rate)
        return float(found.completed[self.needed or 0 :].sum()) + found.early_success, found.expected_n

    def cutoff(self, p0: float) -> float:
        """A short number at which the binomial test needs this rule's responders."""
        assert self.needed is not None
        low, high = np.cumsum([0, *masses(self.n, p0)])[self.needed - 1 + np.arange(2)].clip(0, 1)
        for digits in range(2, 16):
            if below(low, middle := round(float(low + high) / 2, digits)) and above(high, middle):
                return middle
        return min(float(low), 1 - 1e-15)


def needed_in_words(needed: int, n: int) -> str:
    if needed > n:
        return f"no number of responders of {n} is enough"
    return f"{counted(needed, 'responder')} of {n} {'is' if needed == 1 else 'are'} needed"


@lru_cache(maxsize=2**14)
def _futility_look(n: int, bound: int) -> Look:
    return Look(n=n, stop_at_most=bound)


@lru_cache(maxsize=256)
def rules_by_basket(looks: tuple[Look, ...], sizes: tuple[int, ...]) -> tuple[StoppingRule, ...]:
    """From the interim analyses as a study has them, each for all baskets. A basket skips those that would fill it."""
    own: list[list[Look]] = [[] for _ in sizes]
    for look in looks:
        given = {"n": look.n, **look.bounds}
        columns = {key: for_each_basket(value, len(sizes), key) for key, value in given.items()}
        for j, size in enumerate(sizes):
            if columns["n"][j] < size:
                own[j].append(Look.checked({key: values[j] for key, values in columns.items()}))
    return tuple(StoppingRule(n=size, interims=interims) for size, interims in zip(sizes, own, strict=True))


@lru_cache(maxsize=256)
def joint_looks(rules: tuple[StoppingRule, ...]) -> tuple[Look, ...]:
    """The reverse of `rules_by_basket`. A basket with fewer interim analyses gets further ones beyond its size."""
    looks = []
    for k in range(max(len(rule.interims) for rule in rules)):
        held = {j: rule.interims[k] for j, rule in enumerate(rules) if k < len(rule.interims)}
        sizes = [held[j].n if j in held else min(rule.n + k, LARGEST_BASKET) for j, rule in enumerate(rules)]
        keys: dict[str, Any] = {"n": one_or_each(sizes)}
        for key in {key for look in held.values() for key in look.bounds}:
            if key in COUNT_BOUNDS:
                counts = [held[j].bounds.get(key, NEVER) if j in held else NEVER for j in range(len(rules))]
                keys[key] = one_or_each(counts)
            elif len(values := {getattr(look, key) for look in held.values()}) == 1:
                keys[key] = values.pop()
            else:
                raise InputError(f"Interim analysis {k + 1} must have the same {key} in every basket.")
        looks.append(Look.checked(keys))
    return tuple(looks)
