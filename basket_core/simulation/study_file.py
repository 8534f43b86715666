"""Read and write study files, which are TOML."""

import hashlib
import re
import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w

from basket_core.base.decoding import WESTERN, decode
from basket_core.base.document import migrated
from basket_core.base.parsing import ParseLimitError, parse_toml
from basket_core.errors import InputError
from basket_core.simulation.study import Study

LARGEST_FILE = 5_000_000
# The table in which a design file keeps the Design page's constraints, inputs and pins. Only that page reads it.
DESIGN_PAGE = "design_page"


def read_study(path: str | PathLike[str]) -> Study:
    """Read and check a study file.

    Args:
        path: A TOML file with the keys that `Study` describes.

    Returns:
        The study, for `simulate`, `calibrate`, `sample_size` and `sweep`.

    Raises:
        InputError: The file cannot be read, or a key or a value is wrong. It lists every problem.
    """
    return Study.checked(read_keys(path))


def read_keys(path: str | PathLike[str]) -> dict[str, Any]:
    """A study file's keys, in today's format but not yet checked."""
    try:
        with Path(path).open("rb") as file:
            return _keys(file.read(LARGEST_FILE + 1))
    except OSError as error:
        raise InputError(
            f'The study file "{path}" cannot be read: {error.strerror}. Check its name.'
        ) from None


def parse_study(content: bytes) -> Study:
    return Study.checked(_keys(content))


def _keys(content: bytes) -> dict[str, Any]:
    return {key: value for key, value in file_keys(content).items() if key != DESIGN_PAGE}


def file_keys(content: bytes) -> dict[str, Any]:
    """All that the file holds, in today's format but not yet checked."""
    if len(content) > LARGEST_FILE:
        raise InputError("This file is over 5 MB, so it cannot be a study file. Choose a .toml file.")
    text = _decode(content)
    try:
        data = parse_toml(text)
    except ParseLimitError as error:
        raise InputError(
            f"This cannot be a study file. {error.message} Correct that, or choose another .toml file."
        ) from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+), column \d+\)$", str(error))
        line = f" That line reads: {text.split(chr(10))[int(place[1]) - 1].strip()[:80]}" if place else ""
        raise InputError(
            f"The study file is not valid TOML: {error}. Text needs straight quotes, and numbers a decimal "
            f"point.{line}"
        ) from None
    return migrated("study", data)


def _decode(content: bytes) -> str:
    """The text of a file as editors save it, with any line ending."""
    try:
        text, guess = decode(content)
    except UnicodeError:
        text, guess = None, None
    # A guess has no warning to go with it here. A run of accents is another alphabet, which it would garble.
    if text is None or (guess and (guess != WESTERN or re.search(r"[^\x00-\x7f\xa0]{3}", text))):
        raise InputError(
            "The study file is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8, with the ending .toml."
        )
    return re.sub(r"\r+\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")


def study_toml(study: Study) -> str:
    """The study as a file that reads back equal. Every setting is spelled out."""
    data = {
        key: value
        for key, value in study.model_dump(mode="json", exclude_none=True).items()
        if value not in ({}, [])
    }
    if study.weeks is None:
        del data["window"]
    if not study.non_binding:
        del data["non_binding"]
    for name, options in study.options.items():
        data["options"][name] = {key: value for key, value in options.items() if value is not None}
    if "timing" in data:  # it stands last, as in the files whose checksums earlier releases recorded
        data["timing"] = data.pop("timing")
    text = tomli_w.dumps({"format": data.pop("format"), **data})
    # One line for each list of numbers, so that a matrix looks like a matrix.
    return re.sub(
        r"\[\n((?: +[-+.\de]+,\n)+) *\]", lambda match: f"[{' '.join(match[1].split())[:-1]}]", text
    )


def study_checksum(study: Study) -> str:
    """The SHA-256 of the file that `study_toml` writes."""
    return hashlib.sha256(study_toml(study).encode()).hexdigest()
