"""The Design page's errors and warnings, with a button for each cure that can be applied there."""

from collections.abc import Iterable

from basket_core.errors import Cure, Message
from pages.components import cures, messages
from pages.components.design import editing
from pages.components.markdown import plain
from pages.components.widgets import button


def _apply(cure: Cure) -> None:
    """An entry that clashed is still waiting, and goes into the study together with its cure."""
    state = editing.current()
    if cure.option == "visits":
        editing.take(state.with_visits(cure.value))
    elif cure.option in state.fields:
        editing.enter(cure.option, cure.value)
    else:
        cures.apply(cure)


def _buttons(offered: Iterable[Cure]) -> None:
    for label, cure in {cures.label(cure): cure for cure in offered if cure.ready}.items():
        button(plain(label), _apply, cure, key=f"design cure {label}", icon=":material/build:")


def show(message: Message) -> None:
    messages.error(message.worded(cures.in_words))
    _buttons(message.cures)


def warn(texts: Iterable[str]) -> None:
    """The planned assessments have no field on this page, so theirs is the one cure that gets a button."""
    found = list(map(Message, texts))
    messages.warnings(found, curable=False)
    _buttons(cure for message in found for cure in message.cures if cure.option == "visits")
