"""The endpoint: who meets it, at which assessment, and at what true rate. No other module decides any of these."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from basket_core.base.arrays import Bools, Floats, Ints
from basket_core.errors import Cure, InputError
from basket_core.settings import AfterPd, CommonSettings, EndpointName
from basket_core.trials.chains import ChainRules
from basket_core.trials.trial import CR, NE, PD, PR, SD, STATES, Scans


class Definition(NamedTuple):
    label: str
    outcome: str  # what is said of the patients who met it
    worst_state: int  # the worst that still meets it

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
}


@dataclass(frozen=True)
class Endpoint:
    """An endpoint with the rules that bear on who meets it. Assessments are numbered from 1."""

    name: EndpointName = "orr"
    confirm: int | None = None  # days
    after_pd: AfterPd = "keep"

    @classmethod
    def of(cls, settings: CommonSettings) -> Self:
        """That of a design, a study or an analysis. Only an analysis sets the two rules."""
        rules = {key: value for key, value in settings if key in ("confirm", "after_pd")}
        return cls(settings.endpoint, **rules)

    @property
    def definition(self) -> Definition:
        return ENDPOINTS[self.name]

    @property
    def counts_stable_disease(self) -> bool:
        return self.definition.worst_state >= SD

    @property
    def needs_confirmation(self) -> bool:
        """An unconfirmed response is stable disease, so confirmation changes nothing where that counts too."""
        return self.confirm is not None and not self.counts_stable_disease

    def in_words(self) -> str:
        definition = self.definition
        text = f"The endpoint is the {definition.rate}: the share of patients with {definition.states} at any assessment."
        if self.needs_confirmation:
            text += (
                f" A response counts only if confirmed at least {self.confirm} days later, with no SD or PD and at "
                "most one NE between."
            )
        return text

    # A real trial's patients

    def kept(self, scans: Scans) -> Bools:
        """The assessments that are analysed."""
        return ~scans.follows_pd if self.after_pd == "drop" else np.ones(scans.state.size, dtype=bool)

    def met_at(self, scans: Scans) -> Floats:
        """The assessment at which each patient was first known to meet the endpoint, or NaN."""
        meets = (scans.state <= self.definition.worst_state) & self.kept(scans)
        if self.confirm is not None and self.needs_confirmation:
            confirming = confirmed_by(scans, self.confirm)[meets]
            meets = np.isin(np.arange(meets.size), confirming)
        return scans.first(scans.numbers + 1, meets)

    def met(self, scans: Scans) -> Bools:
        return ~np.isnan(self.met_at(scans))

    def pending(self, scans: Scans) -> Bools:
        """The patients who are still being assessed, and have not met it yet. Without a status there are none."""
        ongoing = scans.follow_up.ongoing
        return np.zeros(scans.patient_ids.size, dtype=bool) if ongoing is None else ongoing & ~self.met(scans)

    # Simulated patients, whose states are (..., visit)

    def simulated_met(self, states: Ints) -> Bools:
        return states.min(axis=-1) <= self.definition.worst_state

    def simulated_met_at(self, states: Ints) -> Ints:
        """One past all visits for a patient who never meets it."""
        return first_assessment(states, self.definition.worst_state)

    def true_rate(self, steps: Floats, visits: tuple[float, ...], stop_at_pd: bool, ne_rate: float) -> float:
        """The chance that a patient is seen to meet it.

        `steps` are the (visit, from, to) chances, and `visits` the shares of patients with 1, 2, ... planned assessments.
        """
        assessed = np.cumsum(visits[::-1])[::-1] / sum(visits)
        meets = np.arange(PD + 1) <= self.definition.worst_state
        leaves = (meets | (stop_at_pd & (np.arange(PD + 1) == PD))) * (1 - ne_rate)
        waiting, rate = np.full(PD + 1, 0.25), 0.0  # patients who are still assessed and have not met it
        for chance, step in zip(assessed, steps, strict=True):
            waiting = waiting @ step
            rate += chance * (waiting * leaves)[meets].sum()
            waiting = waiting * (1 - leaves)
        return min(float(rate), 1.0)


def chain_rules(settings: CommonSettings) -> ChainRules:
    """What the fitted Markov chains need of the settings."""
    return ChainRules(settings.ne, settings.empty_rows, ENDPOINTS[settings.endpoint].worst_state)


def first_assessment(states: Ints, worst: int) -> Ints:
    """The number of each patient's first assessment in this state or a better one, or one past all visits."""
    number, none_yet = np.ones(states.shape[:-1], dtype=np.int16), np.ones(states.shape[:-1], dtype=bool)
    for layer in np.moveaxis(states, -1, 0):
        none_yet &= layer > worst
        number += none_yet
    return number


def confirmed_by(scans: Scans, days: int) -> Ints:
    """For each assessment, the position of the later one that confirms its response, or −1.

    A CR needs a CR, and a PR a PR or CR, at least `days` later. On the way there may be one NE,
    but no SD or PD, and no PR after a CR.
    """
    if scans.day is None:
        raise InputError(
            f"Confirmation needs the date of each scan, but {scans.undated or 'the visits of this file are not dates'}. "
            "Name a date column with ",
            Cure("visit"),
            ", or leave out ",
            Cure("confirm"),
            ".",
        )
    result = np.full(scans.state.size, -1)
    start = np.flatnonzero(scans.state <= PR)
    seen_cr, gaps = scans.state[start] == CR, np.zeros(start.size, dtype=int)
    lag = 0
    while start.size:
        lag += 1
        later = np.minimum(start + lag, scans.state.size - 1)
        state = scans.state[later]
        same_patient = (later == start + lag) & (scans.patient[later] == scans.patient[start])
        holds = same_patient & ((state == CR) | ((state == PR) & ~seen_cr))
        done = holds & (scans.day[later] - scans.day[start] >= days)
        result[start[done]] = later[done]
        gaps = gaps + (state == NE)
        go_on = (holds & ~done) | (same_patient & (state == NE) & (gaps <= 1))
        start, seen_cr, gaps = start[go_on], (seen_cr | (state == CR))[go_on], gaps[go_on]
    return result
