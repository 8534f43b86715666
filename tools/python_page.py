"""Write the reference part of docs/python.md from the docstrings of the public API. `make docs` runs this."""

import dataclasses
import inspect
import textwrap
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import griffe

import basket_core as bc
from basket_core import labels

PAGE = Path(__file__).parents[1] / "docs" / "python.md"
FIRST_HEADING = "## Functions"  # what stands above it is written by hand
LINE_LENGTH = 90
# The methods that are meant for users. A class may have others, which the package calls itself.
METHODS = {
    "Analysis": ("table",),
    "Calibration": ("summary", "table", "calibrated_study"),
    "Designs": ("table", "by_basket", "design"),
    "Monitoring": ("table",),
    "Replication": ("clustering_table", "table"),
    "SampleSize": ("summary", "table", "sized_study"),
    "Simulation": ("table",),
    "Sweep": ("summary", "table"),
}


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _call(name: str, function: Callable[..., Any]) -> str:
    """With the defaults, and without the types, which the docstring gives in words."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def _section(section: griffe.DocstringSection) -> str:
    match section:
        case griffe.DocstringSectionText():
            return section.value
        case griffe.DocstringSectionParameters() | griffe.DocstringSectionAttributes():
            rows = (f"| `{one.name}` | {_one_line(one.description)} |" for one in section.value)
            return "\n".join(["| Name | Meaning |", "|---|---|", *rows])
        case griffe.DocstringSectionReturns():
            return f"**Returns.** {_one_line(section.value[0].description)}"
        case griffe.DocstringSectionRaises() | griffe.DocstringSectionWarns():
            verb = "Raises" if isinstance(section, griffe.DocstringSectionRaises) else "Warns with"
            return "\n\n".join(
                f"**{verb} `{one.annotation}`.** {_one_line(one.description)}" for one in section.value
            )
        case griffe.DocstringSectionAdmonition() if section.title == "Example":
            return f"```pycon\n{section.value.description}\n```"
    raise NotImplementedError(f"The Python page cannot show a docstring's {section.kind.value} section yet.")


def _docstring(thing: Any) -> list[str]:
    text = inspect.getdoc(thing) or ""
    sections = griffe.Docstring(text).parse("google", warnings=False, returns_multiple_items=False)
    return [_section(section) for section in sections]


def _fields(kind: type) -> list[str]:
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind)]
    return list(getattr(kind, "model_fields", ()))


def _entry(name: str) -> Iterator[str]:
    thing = getattr(bc, name)
    yield f"### `{name}`"
    if inspect.isfunction(thing):
        call = textwrap.fill(_call(f"bc.{name}", thing), LINE_LENGTH, subsequent_indent="    ")
        yield f"```text\n{call}\n```"
    yield from _docstring(thing)
    if inspect.isclass(thing) and "Attributes:" not in (thing.__doc__ or "") and (fields := _fields(thing)):
        yield "**Fields.** " + ", ".join(f"`{field}`" for field in fields)
    if name in METHODS:
        rows = (
            f"| `{_call(method, getattr(thing, method))}` | {_one_line(_docstring(getattr(thing, method))[0])} |"
            for method in METHODS[name]
        )
        yield "\n".join(["| Method | What it gives |", "|---|---|", *rows])


def _heading_of(thing: Any) -> str:
    if inspect.isfunction(thing):
        return FIRST_HEADING
    if issubclass(thing, Exception):
        return "## Errors"
    return "## Results" if issubclass(thing, bc.Result) else "## Inputs"


def page() -> str:
    """The whole page, with its present introduction."""
    parts = [PAGE.read_text(encoding="utf-8").partition(f"\n{FIRST_HEADING}\n")[0].rstrip()]
    names = [name for name in bc.__all__ if callable(getattr(bc, name))]
    for heading in FIRST_HEADING, "## Inputs", "## Results", "## Errors":
        parts.append(heading)
        for name in names:
            if _heading_of(getattr(bc, name)) == heading:
                parts += _entry(name)
    return "\n\n".join([*parts, "## Reference", labels.KOJIMA_REFERENCE]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
