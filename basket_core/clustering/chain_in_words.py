"""How a basket's Markov chain is fitted, as steps that a reader of the protocol can program."""

from basket_core.base.wording import listed
from basket_core.trials.chains import ChainRules
from basket_core.trials.trial import NE, STATES


def states_of(rules: ChainRules) -> tuple[str, ...]:
    return STATES[: NE + (rules.ne == "state")]


def counting_step(rules: ChainRules) -> str:
    not_evaluable = (
        "Drop each NE, and join its neighbours" if rules.ne == "skip" else "NE is a state like the others"
    )
    return (
        f"Write each patient's assessments after baseline in order of time, as a sequence of the states "
        f"{listed(states_of(rules))}. {not_evaluable}. A patient with no evaluable assessment has no sequence, but "
        "stays in n. In each basket, count the first state of every sequence, and every pair of consecutive states "
        "within a patient, repeats of a state included."
    )


def chain_steps(rules: ChainRules) -> list[str]:
    empty_row = (
        f"1/{len(states_of(rules))} in every column"
        if rules.empty_rows == "uniform"
        else "1 for staying in that state and 0 elsewhere"
    )
    return [
        counting_step(rules),
        "Fit a Markov chain to each basket. The row vector π has the shares of its sequences that begin in each state. "
        "The transition matrix P has its counts of pairs, with a row for the earlier state and a column for the later, "
        f"each row divided by its total. A row with no count, as that of PD usually is, has {empty_row}. w(t) is the "
        "share of the basket's sequences that have t states.",
    ]
