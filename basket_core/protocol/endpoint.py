"""The endpoint: what it asks of a patient's assessments, and what it is called.

`outcomes.py` applies it to a real trial's patients, and `schedule.py` to assessments that are simulated or forecast.
A day is counted from the start of treatment, which is day 0.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from basket_core.base.arrays import Bools
from basket_core.settings import AT_A_WEEK, USUAL_WINDOW, AfterPd, CommonSettings, EndpointName
from basket_core.trials.chains import ChainRules
from basket_core.trials.trial import PR, SD, STATES, Scans


class Definition(NamedTuple):
    label: str
    outcome: str  # what is said of the patients who met it
    worst_state: int  # the worst that can meet it

    @property
    def rate(self) -> str:
        return f"{self.label.lower()} rate"

    @property
    def states(self) -> str:
        """Such as "CR or PR"."""
        return " or ".join(filter(None, [", ".join(STATES[: self.worst_state]), STATES[self.worst_state]]))


ENDPOINTS: dict[EndpointName, Definition] = {
    "orr": Definition("Response", "responded", PR),
    "dcr": Definition("Disease control", "had disease control", SD),
    "cbr": Definition("Clinical benefit", "had clinical benefit", SD),
    "pfr": Definition("Progression-free", "were progression-free", SD),
}


@dataclass(frozen=True)
class Endpoint:
    """An endpoint with the rules that bear on who meets it."""

    name: EndpointName = "orr"
    weeks: float | None = None
    window: int = USUAL_WINDOW  # days
    confirm: int | None = None  # days
    after_pd: AfterPd = "keep"
    min_sd: int | None = None  # for disease control: the day from which SD counts

    @classmethod
    def of(cls, settings: CommonSettings) -> Self:
        """That of a design, a study or an analysis. Only an analysis sets `after_pd` and `min_sd`."""
        waits = settings.endpoint == "dcr" and getattr(settings, "min_sd_given", False)
        return cls(
            settings.endpoint,
            settings.weeks,
            settings.window,
            settings.confirm,
            getattr(settings, "after_pd", "keep"),
            (getattr(settings, "min_sd", None) or None) if waits else None,
        )

    # What it asks

    @property
    def worst_state(self) -> int:
        return ENDPOINTS[self.name].worst_state

    @property
    def responses_only(self) -> bool:
        return self.worst_state < SD

    @property
    def has_time(self) -> bool:
        """Such an endpoint needs each assessment's day, and uses only those up to the first PD."""
        return self.weeks is not None or self.min_sd is not None

    @property
    def stable_from(self) -> float | None:
        """The first day on which a CR, PR or SD meets it. None where only a response does."""
        if self.responses_only:
            return None
        return self.min_sd or 0 if self.weeks is None else 7 * self.weeks - self.window

    @property
    def deadline(self) -> float | None:
        """For a response by a week: the last day on which a response counts."""
        return 7 * self.weeks + self.window if self.responses_only and self.weeks is not None else None

    @property
    def counts_responses(self) -> bool:
        """Whether a response can meet it where stable disease on the same day would not."""
        return self.responses_only or self.name == "cbr" or self.min_sd is not None

    @property
    def needs_confirmation(self) -> bool:
        """An unconfirmed response is stable disease, so confirmation changes nothing where the two count alike."""
        return self.confirm is not None and self.counts_responses

    @property
    def depends_on_days(self) -> bool:
        return self.has_time or self.needs_confirmation

    def is_stable_in_time(self, state: Any, day: Any) -> Any:
        """Whether an assessment meets it without a response. Like the next, this takes numbers or arrays."""
        return (
            (state <= SD)
            & (day >= (np.inf if self.stable_from is None else self.stable_from))
            & (self.stable_from is not None)
        )

    def is_response_in_time(self, state: Any, day: Any) -> Any:
        """Whether an assessment meets it as a response, once that is confirmed if it must be."""
        return (
            (state <= min(self.worst_state, PR)) & (day <= (self.deadline or np.inf)) & self.counts_responses
        )

    def kept(self, scans: Scans) -> Bools:
        """The assessments that are analysed."""
        return ~scans.follows_pd if self.after_pd == "drop" else np.ones(scans.state.size, dtype=bool)

    # Its words

    @property
    def rate(self) -> str:
        """Its full name, such as "clinical benefit rate at 16 weeks"."""
        name = f"{ENDPOINTS[self.name].rate}{self._when}"
        if not self.needs_confirmation:
            return name
        return f"confirmed {name}" if self.responses_only else f"{name} (responses confirmed)"

    @property
    def title(self) -> str:
        return self.rate[0].upper() + self.rate[1:]

    @property
    def outcome(self) -> str:
        """What is said of the patients who met it, such as "responded by week 8"."""
        confirmed = self.name == "orr" and self.needs_confirmation
        return ("had a confirmed response" if confirmed else ENDPOINTS[self.name].outcome) + self._when

    @property
    def _when(self) -> str:
        if self.weeks is None:
            return f" with SD from day {self.min_sd}" if self.min_sd else ""
        if self.responses_only:
            return f" by week {self.weeks:g}"
        return f" at {self.weeks:g} week{'' if self.weeks == 1 else 's'}"

    def in_words(self) -> str:
        text = f"The endpoint is the {self.rate}: the share of patients with {self._criterion}."
        if self.weeks is not None:
            text += f" That allows a window of {self.window} days {'after' if self.deadline else 'before'} week {self.weeks:g}."
        if self.has_time:
            text += " The start of treatment is day 0, and assessments after the first PD do not count."
        if self.needs_confirmation:
            text += (
                f" A response counts only if confirmed at least {self.confirm} days later, with no SD or PD and at "
                "most one NE between."
            )
            if self.deadline:
                text += f" The confirming assessment may come after day {self.deadline:g}."
        return text

    @property
    def _criterion(self) -> str:
        states = ENDPOINTS[self.name].states
        if not self.has_time:
            return f"{states} at any assessment"
        if self.deadline:
            return f"{states} on day {self.deadline:g} or earlier"
        stable = f"{states} on day {self.stable_from:g} or later"
        return f"CR or PR at any assessment, or with {stable}" if self.counts_responses else stable


def chain_rules(settings: CommonSettings) -> ChainRules:
    """What the fitted Markov chains need of the settings. They know no days, so SD that must last counts for nothing."""
    worst = PR if settings.endpoint in AT_A_WEEK else ENDPOINTS[settings.endpoint].worst_state
    return ChainRules(settings.ne, settings.empty_rows, worst)
