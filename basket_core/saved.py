"""Saved settings and results, and how they open again."""

import json
from os import PathLike
from typing import Any, Literal

from basket_core.design.calibration import Calibration
from basket_core.design.replication import Replication
from basket_core.design.sample_size import SampleSize
from basket_core.design.simulation import DesignResult, Simulation
from basket_core.design.sweeps import Sweep
from basket_core.document import Document, check_format
from basket_core.errors import InputError
from basket_core.intake.upload import Upload
from basket_core.methods import SIMULATED_METHODS, find_method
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
        _check_whole(document)
    except InputError as error:
        problems = "\n".join(str(error).splitlines()[:5])
        raise InputError(f"This file is damaged. {cure}\n{problems}") from None
    return document


def _check_whole(document: Document) -> None:
    """Refuse a result that has lost a basket or a row, which would shift the others' numbers."""
    lengths: list[set[int]] = []
    if isinstance(document, Analysis):
        if not document.baskets or any(not 0 <= b.responders <= b.n or not b.n for b in document.baskets):
            raise InputError("baskets: their counts are impossible.")
        lists: list[Any] = [document.baskets, document.weights]
        lists += [getattr(document.groups, "clusters", None), getattr(document.diagnostics, "prob_se", None)]
        lengths.append({len(values) for values in lists if values is not None})
    elif isinstance(document, DesignResult):
        for row in document.results:
            find_method(row.method, SIMULATED_METHODS)
            lengths.append({len(values) for _, values in row if isinstance(values, tuple)})
        cells = len(document.study.methods) * (
            len(document.values) if isinstance(document, Sweep) else len(document.study.scenarios)
        )
        if not isinstance(document, SampleSize):
            lengths.append({cells, len(document.results)})
    if any(len(found) > 1 for found in lengths):
        raise InputError("Some of its lists are incomplete.")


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
