"""The flags that commands share, and the small grammars of their values."""

from pathlib import Path
from typing import Annotated, Any

import typer

from basket_core.base.numbers import number
from basket_core.errors import InputError


def flag(help: str, panel: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, rich_help_panel=panel, metavar=metavar, show_default=False)


Json = Annotated[bool, flag("Print one JSON document instead of tables.", "Output", "--json")]
Out = Annotated[
    list[Path] | None, flag("Write a .html, .docx, .xlsx, .csv or .json file. May repeat.", "Output")
]


def pair(text: str, name: str, form: str, last: bool = False) -> tuple[str, str]:
    """Split at the first "=", or at the last where the left side is a name from a file."""
    left, found, right = text.rpartition("=") if last else text.partition("=")
    if not found:
        raise InputError(f'{name} is "{text}", but it must have the form {form}.')
    return left.strip(), right.strip()


def _once(pairs: list[tuple[Any, Any]], name: str) -> dict[Any, Any]:
    result: dict[Any, Any] = {}
    for key, value in pairs:
        if result.setdefault(key, value) != value:
            raise InputError(
                f"{name}{f' for {key}' if key else ''} is given as both {result[key]} and {value}. Keep one."
            )
    return result


def by_basket(values: list[str] | None, key: str) -> dict[str, Any]:
    """`--p0 0.2 --p0 Lung=0.3` as the settings `p0` and `p0_by_basket`."""
    name = "--" + key.replace("_", "-")
    parts = [
        pair(text, name, "BASKET=NUMBER", last=True) if "=" in text else (None, text) for text in values or ()
    ]
    numbers = _once([(basket, number(text, name)) for basket, text in parts], name)
    return {key: numbers.pop(None, None), f"{key}_by_basket": numbers}


def stops(values: list[str] | None) -> dict[str, str]:
    """`--stopped Lung --stopped Colon=success`. A name may itself hold an equals sign."""
    parts = [(text, *text.rpartition("=")[::2]) for text in values or ()]
    named = [
        (name, why) if name and why in ("futility", "success") else (text, "futility")
        for text, name, why in parts
    ]
    return _once(named, "--stopped")


def filters(values: list[str] | None, name: str) -> dict[str, list[str]]:
    result: dict[str, list[str]] = {}
    for column, value in (pair(text, name, "COLUMN=VALUE") for text in values or ()):
        result.setdefault(column, []).append(value)
    return result


def mapping(values: list[str] | None, name: str, form: str) -> dict[str, str]:
    return _once([pair(text, name, form, last=True) for text in values or ()], name)


def parameters(values: list[str] | None) -> dict[str, Any]:
    """`--set prior=0.5,0.5` gives a list, and `--set target=Lung=0.3` one basket's value. The method checks them."""
    result: dict[str, Any] = {}
    for name, text in mapping(values, "--set", "KEY=VALUE").items():
        key, by_name, basket = name.partition("=")
        if key in result and not (by_name and isinstance(result[key], dict)):
            raise InputError(f"--set gives {key} both for all baskets and by name. Keep one way.")
        if by_name:
            result.setdefault(key, {})[basket.strip()] = number(text, f"--set {key}")
        else:
            text = text.strip("[]()")
            result[key] = [part.strip() for part in text.split(",")] if "," in text else text
    return result


def given(**values: Any) -> dict[str, Any]:
    """The flags that were really used."""
    return {key: value for key, value in values.items() if value not in (None, {}, [])}
