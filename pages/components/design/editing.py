"""How the Design page reads and changes the session's study."""

from typing import Any

from basket_core.base.wording import listed
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.inputs import Inputs
from basket_core.planning.design_page.state import PageState
from basket_core.planning.search.names import BY_HAND
from pages.components.session import session

FITTED = (
    "The study was fitted to the uploaded trial, so the browser keeps neither it nor its pins. "
    "To keep them, press “Save design”."
)
WITHOUT_WIDER_SCENARIOS = (
    "As in the search that was opened, designs that borrow are searched without the wider scenarios, like those of "
    "release 1.1.0. “Start over”, under “More”, ends that."
)


def current() -> PageState:
    page, study = session().design_page, session().study
    if study != page.state.study:
        state = page.state.with_study(study)
        if session().is_fitted(page.state.study) and not session().is_fitted(study):
            state = state.with_inputs(entries={}, true_rates=(), by_hand=None)
        page.state, page.only_viewing, page.opened_design = state, True, None
    return page.state


def keep(state: PageState) -> None:
    session().design_page.state, session().study = state, state.study


def take(state: PageState) -> None:
    """The user's change to the design."""
    page = session().design_page
    if page.only_viewing:
        page.only_viewing, page.replaced = False, session().study
    page.notes, page.opened_design = [], None
    keep(state)


def enter(field: str, value: Any) -> None:
    if field in Inputs.model_fields:
        change(**{field: value})
    else:
        take(current().entered({field: value}))


def change(**inputs: Any) -> None:
    take(current().with_inputs(**inputs).entered({}))


def adopt_chosen(answer: Answer) -> None:
    """The study takes the chosen design's rule, and Simon's optimal one while that is being searched for."""
    chosen = answer.chosen
    if session().design_page.only_viewing or (chosen.name == BY_HAND and not chosen.design):
        return
    design = answer.result.design()
    keep(answer.state.with_found(design.study.design(), answer.problem.simulated))
    notes = [f"This study began as a design of the Design page: {design.label}."]
    if chosen.stage == "rough" and chosen.name != BY_HAND:
        notes.append("Its search had not ended.")
    session().study_notes = notes


def notes() -> list[str]:
    state, page = current(), session().design_page
    found = [*page.notes]
    if session().is_fitted(state.study):
        found.append(FITTED)
    if not state.inputs.constraints.stress:
        found.append(WITHOUT_WIDER_SCENARIOS)
    if state.left_out:
        found.append(
            f"The study has {listed(state.left_out)}, which the figures here leave out. “Save the study file” on “Design: scenarios” keeps the whole study."
        )
        if page.only_viewing:
            found[-1] += (
                " A change here gives it the chosen design, and “The earlier study” on “Design: scenarios” undoes that."
            )
    return found
