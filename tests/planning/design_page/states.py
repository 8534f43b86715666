"""States of the Design page to start from, and its answer without a server."""

from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.state import PageState
from basket_core.server.jobs import Job

QUICK = PageState.example().with_inputs(replicates=600).entered({"baskets": 3, "p1": 0.45})
EXACT = PageState.example().with_inputs(methods=(), replicates=600)


class Jobs(dict):
    """Does the work that it is asked for. While it is `busy`, only what must be done at once."""

    busy = False

    def __call__(self, key, work, cost, debounce):
        job = self.setdefault(key, Job(work))
        if job.active and not (self.busy and cost):
            job.run(1)
        return job


def answer(state, jobs=None):
    return Answer(state, Jobs() if jobs is None else jobs)


def chosen(state, jobs=None):
    """The state once the page has drawn it."""
    found = answer(state, jobs)
    return state.with_found(found.chosen.design.study.design(), found.problem.simulated)


def by_hand(state, *rules, method="binomial-test"):
    hand = state.design.with_rules(rules, method, [0.95])
    return state.with_inputs(choice="by-hand", by_hand=hand).entered({})
