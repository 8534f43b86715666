"""The `basketlab` command. Each subcommand imports what it needs only when it runs."""

import gc
import sys
import traceback
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from rich.markup import escape
from typer.core import HAS_RICH, TyperGroup

from basket_core.cli import analyze, design, search
from basket_core.cli.console import complain, show_tables
from basket_core.cli.encoding import keep_names
from basket_core.cli.streams import guarded_streams
from basket_core.errors import InputError
from basket_core.version import __version__


def _fail(error: Exception) -> NoReturn:
    # The message is left out, since it could quote a patient's data.
    place = traceback.extract_tb(error.__traceback__)[-1]
    complain(
        f"basketlab itself failed: {type(error).__name__} in {Path(place.filename).name}, line {place.lineno}. Please report this."
    )
    sys.exit(1)


class _Commands(TyperGroup):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Help is plain text, but Rich would take a word in square brackets for a style, and drop it.
        if HAS_RICH:
            commands = [self, *self.commands.values()]
            parts: list[Any] = [*commands, *(one for command in commands for one in command.params)]
            for part in parts:
                if part.help:
                    part.help = escape(part.help)

    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except InputError as error:
            complain(f"Error: {error.message}")
            raise typer.Exit(2) from None
        except (EOFError, BrokenPipeError) as error:
            # Typer would take these for the user's doing: it says "Aborted." to one, and nothing to the other.
            _fail(error)


app = typer.Typer(cls=_Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _version(asked: bool) -> None:
    if asked:
        print(f"basketlab {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Analyse and design basket trials."""


@app.command("app")
def serve(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The port to listen on; by default 8501.")
    ] = None,
    address: Annotated[
        str | None,
        typer.Option(
            help="The address to listen on; by default 127.0.0.1, which only this computer can reach."
        ),
    ] = None,
) -> None:
    """Serve the web application."""
    from basket_core.server import compatibility

    compatibility.check()  # first, since `launch` imports the parts that it checks
    from basket_core.server import launch

    launch.serve(address, port)


for command in (
    analyze.analyze,
    analyze.monitor,
    search.design,
    design.simulate,
    design.calibrate,
    design.size,
    design.sweep,
    design.trial,
    design.replicate,
):
    app.command()(command)


@app.command()
def methods() -> None:
    """List the methods and their parameters."""
    import pandas as pd

    from basket_core.methods import METHODS
    from basket_core.report.tables import Table

    rows = [
        {
            "name": method.name,
            "label": method.label,
            "what it does": method.help,
            "parameters": " ".join(
                f"{key}={field.default}".replace(" ", "") for key, field in method.model.model_fields.items()
            ),
        }
        for method in METHODS.values()
    ]
    show_tables([Table("Methods", pd.DataFrame(rows), "Change a parameter with --set KEY=VALUE.")], wrap=True)


def main() -> None:
    keep_names()
    gc.set_threshold(50_000)  # importing the libraries makes many objects and no garbage
    with guarded_streams():
        try:
            app()
        except Exception as error:
            _fail(error)
