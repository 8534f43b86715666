import inspect
import re

import pytest
import typer
from typer import rich_utils
from typer.testing import CliRunner

from basket_core.cli.main import app

COMMANDS = {one.name or one.callback.__name__: one.callback for one in app.registered_commands}


def help_texts(function):
    """As they stand in the source."""
    options = typer.utils.get_params_from_function(function).values()
    return [inspect.getdoc(function), *(getattr(one.default, "help", None) or "" for one in options)]


@pytest.mark.parametrize("name", ["", *COMMANDS])
def test_every_help_text_is_shown_word_for_word(name, monkeypatch):
    monkeypatch.setattr(rich_utils, "MAX_WIDTH", 1000)
    shown = re.sub(r"\x1b\[[\d;]*m", "", CliRunner().invoke(app, [*name.split(), "--help"]).stdout)
    if name:
        texts = help_texts(COMMANDS[name])
    else:
        texts = [*help_texts(app.registered_callback.callback), *map(inspect.getdoc, COMMANDS.values())]
    assert [text for text in texts if text not in shown] == []
