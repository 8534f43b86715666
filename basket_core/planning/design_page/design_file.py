"""The one file of the Design page, and the other files that the page can open.

A design file is the chosen design's study file, so every command takes it. One more table, which they skip, holds the
constraints and the rest of the page's state.
"""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import tomli_w

from basket_core.base.records import Record
from basket_core.errors import InputError, Message
from basket_core.methods import METHODS
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.inputs import LEAST_REPLICATES, Inputs
from basket_core.planning.design_page.saved_state import (
    Pin,
    SavedState,
    Variant,
    obstacle,
    opened,
    shown_variant,
)
from basket_core.planning.design_page.state import PageState
from basket_core.planning.search.designs import Designs
from basket_core.planning.search.names import BY_HAND, OPTIMAL
from basket_core.planning.search.problem import Constraints, hypotheses_of
from basket_core.protocol.design import Design
from basket_core.simulation.editing import starting_study
from basket_core.simulation.short_form import with_sizes
from basket_core.simulation.study import Study
from basket_core.simulation.study_file import DESIGN_PAGE, file_keys, study_checksum, study_toml

DESIGN_FILE = "design.toml"
_COMMENT = """
# All that is above is the chosen design. What follows is for the Design page: the constraints, and in `state` the
# caps, true rates, pins and other inputs. The commands skip it.
"""
EDITED = (
    "The design in this file was edited after the Design page saved it. The edited design is shown, with the file's "
    "constraints and pins."
)
SHAPES_LOST = (
    "The trajectories of this design followed a study's own profiles, which the browser does not keep. They now have "
    "the synthetic shape, so simulated figures may differ. Open the design file again, or fit that study again on "
    "“Design: scenarios”."
)
SIZES_AS_CAPS = (
    "The file lists baskets, but no design. Each basket's n is taken as the most that it can enrol."
)


class _Table(Record):
    """A design file's `[design_page]`."""

    checksum: str  # of the study as it was saved
    state: str  # JSON, as a browser keeps it, because TOML has no value for an empty field
    constraints: Constraints


class Opened(NamedTuple):
    """What a file brings to the Design page."""

    state: PageState
    pins: tuple[Pin, ...] | None = None  # None for a file that cannot hold any
    design: Design | None = None  # its chosen design, which the page's search should find again
    notes: tuple[str, ...] = ()
    to_search: bool = False  # whether its study has only caps, and is still to take a design's rule


def design_toml(answer: Answer, pins: Sequence[Pin]) -> str:
    study, variant = answer.result.design().study, shown_variant(answer)
    state = SavedState(current=variant, pins=pins).model_dump(mode="json")
    constraints = state["current"]["inputs"].pop("constraints")
    # In ASCII and without apostrophes, the JSON is a literal string that no editor or encoding changes.
    literal = json.dumps(state, separators=(",", ":")).replace("'", "\\u0027")
    table = {"constraints": {key: value for key, value in constraints.items() if value not in (None, [])}}
    return (
        f"{study_toml(study)}{_COMMENT}{tomli_w.dumps({DESIGN_PAGE: table})}\n"
        f"[{DESIGN_PAGE}]\nchecksum = \"{study_checksum(study)}\"\nstate = '{literal}'\n"
    )


def is_design_file(content: bytes) -> bool:
    return DESIGN_PAGE in file_keys(content)


def open_file(content: bytes, current: PageState) -> Opened:
    """Open a design file, or a plain study file, which keeps the constraints of the `current` state."""
    keys = file_keys(content)
    table = keys.pop(DESIGN_PAGE, None)
    if table is not None:
        return _open_design(Study.checked(keys), table)
    if "baskets" in keys and keys.keys().isdisjoint(("interims", "cutoff", "cutoffs")):
        constraints = current.inputs.constraints.replace(largest=None, active=None)
        study = Study.checked(with_sizes(keys, constraints.usual_largest))
        state = _from_problem(study, constraints, OPTIMAL)
        return Opened(state.with_inputs(constraints_assumed=True), notes=(SIZES_AS_CAPS,), to_search=True)
    return Opened(current.with_study(Study.checked(keys)).with_inputs(constraints_assumed=True))


def open_search(result: Designs) -> Opened:
    """Go on from the saved result of a design search."""
    design = result.design().study.design()
    state = _from_problem(result.study, result.demands, result.chosen)
    if result.chosen == BY_HAND:
        state = state.with_inputs(by_hand=state.in_counts(design)).entered({})
    return Opened(state, design=design, to_search=True)


def open_stored(text: str) -> Opened:
    """Open what a browser kept."""
    saved = _saved_state(text)
    notes = (SHAPES_LOST,) if saved.current.shaped else ()
    return Opened(saved.current.put_into(starting_study()), saved.pins, notes=notes)


def _saved_state(text: str) -> SavedState:
    if reason := obstacle(text):
        raise InputError(reason)
    return opened(text)


def _open_design(study: Study, keys: Any) -> Opened:
    try:
        table = _Table.checked(keys, DESIGN_PAGE)
        saved = _saved_state(table.state)
    except InputError as error:
        cure = f"To open the design without its constraints and pins, delete the tables [{DESIGN_PAGE}...] from the file."
        raise InputError(
            Message("The Design page's part of this file cannot be opened. ", error.message, f"\n{cure}")
        ) from None
    variant = saved.current.replace(inputs=saved.current.inputs.replace(constraints=table.constraints))
    if study_checksum(study) != table.checksum:
        state = variant.put_into(starting_study()).with_study(study)
        return Opened(state, saved.pins, notes=(EDITED,))
    state = PageState(study, variant.inputs)
    if Variant.of(state) != variant:  # the page had more than its figures use, such as an NE rate
        state = variant.put_into(study)
    return Opened(state, saved.pins, study.design())


def _from_problem(study: Study, constraints: Constraints, choice: str) -> PageState:
    """The state that puts this study to a search. Its sizes are the baskets' caps."""
    inputs = Inputs(
        constraints=constraints,
        methods=[name for name in study.methods if name in METHODS and METHODS[name].borrows],
        replicates=max(study.replicates, LEAST_REPLICATES),
        choice=choice,
    )
    state, caps = PageState(study, inputs), [own.largest for own in hypotheses_of(study, constraints)]
    common = constraints.largest or constraints.usual_largest
    if len(set(caps)) == 1 and caps[0] != common:
        return state.entered({"largest": caps[0]})
    own = {f"largest {j}": cap for j, cap in enumerate(caps) if cap != common}
    return state.entered(own | {"named": True} if own else {})
