"""Saved settings and results, and how they open again."""

import json
from os import PathLike
from typing import Literal

from basket_core.design.calibration import Calibration
from basket_core.design.replication import Replication
from basket_core.design.sample_size import SampleSize
from basket_core.design.simulation import DesignResult, Simulation
from basket_core.design.sweeps import Sweep
from basket_core.document import Document, check_format
from basket_core.errors import InputError
from basket_core.intake.upload import Upload
from basket_core.methods import find_method
from basket_core.result import Analysis
from basket_core.settings import Settings
from basket_core.source import ReadOptions

LARGEST_FILE = 100_000_000
Result = Analysis | DesignResult


class SavedSettings(Document):
    """How to read a file and analyse it, to apply to the next data cut."""

    kind: Literal["settings"] = "settings"
    reading: ReadOptions = ReadOptions()
    settings: Settings = Settings()


KINDS: dict[str, type[Document]] = {
    kind.model_fields["kind"].default: kind
    for kind in (SavedSettings, Analysis, Simulation, Calibration, SampleSize, Sweep, Replication)
}


def load(content: bytes | str) -> Document:
    """Open the JSON that `to_json` wrote."""
    cure = "Choose a .json file that basketlab wrote, or save it again."
    try:
        data = json.loads(content) if len(content) <= LARGEST_FILE else None
    except (ValueError, RecursionError):
        raise InputError(f"This file is not JSON, or it is damaged. {cure}") from None
    if not isinstance(data, dict):
        raise InputError(f"This is not a saved result or saved settings. {cure}")
    check_format(data.get("format"), "file")
    kind = data.get("kind")
    if not isinstance(kind, str) or kind not in KINDS or "format" not in data:
        raise InputError(f"This is not a saved result or saved settings. {cure}")
    try:
        document = KINDS[kind].checked(data)
        if isinstance(document, SavedSettings | Analysis):
            find_method(document.settings.method).configured(document.settings.parameters)
    except InputError as error:
        problems = "\n".join(str(error).splitlines()[:5])
        raise InputError(f"This file is damaged. {cure}\n{problems}") from None
    return document


def load_settings(content: bytes | str) -> SavedSettings:
    """Open saved settings, or take them from a saved analysis."""
    document = load(content)
    if isinstance(document, Analysis):
        return SavedSettings(reading=document.source.reading, settings=document.settings)
    if not isinstance(document, SavedSettings):
        raise InputError("This file holds a design result. Choose saved settings or a saved analysis.")
    return document


def read_result(path: str | PathLike[str]) -> Result:
    """Open a result that was saved as JSON."""
    document = load(Upload.from_path(path).content)
    if not isinstance(document, Result):
        raise InputError(
            "This file holds saved settings, not a result. Use it with --settings, or on the Data page."
        )
    return document
