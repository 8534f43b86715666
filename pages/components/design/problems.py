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
    """A cure gets a button where its key of the study has no field on this page."""
    found = list(map(Message, texts))
    messages.warnings(found, curable=False)
    offered = (cure for message in found for cure in message.cures)
    fields = editing.current().fields
    _buttons(
        cure for cure in offered if cure.option == "visits" or (cure.in_study and cure.option not in fields)
    )
