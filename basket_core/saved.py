"""Saved settings and results, and how they open again."""

from os import PathLike
from typing import Literal

from basket_core.analysis.settings import Settings
from basket_core.base.document import Document, Result
from basket_core.base.opening import CURE, saved_data, whole_document
from basket_core.errors import InputError
from basket_core.intake.upload import Upload
from basket_core.methods import find_method
from basket_core.report.kinds import KINDS
from basket_core.trials.source import ReadOptions


class SavedSettings(Document):
    """How to read a file and analyse it, to apply to the next data cut."""

    kind: Literal["settings"] = "settings"
    reading: ReadOptions = ReadOptions()
    settings: Settings = Settings()
    after_pd_chosen: bool = (
        False  # whether that setting is the user's own answer, so that the pages need not ask again
    )

    def check_whole(self) -> None:
        find_method(self.settings.method).configured(self.settings.parameters)


RECORDS: dict[str, type[SavedSettings | Result]] = {
    "settings": SavedSettings,
    **{name: kind.record for name, kind in KINDS.items()},
}


def is_json(upload: Upload) -> bool:
    """Results and settings are JSON. Designs and studies are TOML, which never begins with a brace."""
    return upload.name.lower().endswith(".json") or upload.content.lstrip().startswith(b"{")


def load(content: bytes | str) -> SavedSettings | Result:
    """Open the JSON that `to_json` wrote."""
    kind, data = saved_data(content)
    if kind is None or kind not in RECORDS:
        raise InputError(f"This is not a saved result or saved settings. {CURE}")
    return whole_document(RECORDS[kind], data)


def settings_in(document: SavedSettings | Result) -> SavedSettings | None:
    """The settings themselves, or those behind the result of a trial."""
    if isinstance(document, SavedSettings):
        return document
    kind = KINDS[document.kind]
    if (trial := kind.trial(document)) is None:
        return None
    source, settings = trial
    # Release 1.1.0 kept only part of the design in the settings, but a monitoring result has its study too.
    if (plan := settings.plan) and not plan.whole and (study := kind.study(document)):
        whole = study.settings_for(plan.names, plan.method, plan.file).plan
        settings = settings.replace(plan=whole, continued=getattr(document, "continued", ()))
    return SavedSettings(reading=source.reading, settings=settings)


def load_settings(content: bytes | str) -> SavedSettings:
    """Open saved settings, or take them from a saved analysis."""
    if saved := settings_in(load(content)):
        return saved
    raise InputError("This file holds a design result. Choose saved settings or a saved analysis.")


def read_result(path: str | PathLike[str]) -> Result:
    """Open a result that this or an earlier release saved as JSON.

    Args:
        path: The .json file.

    Returns:
        The result, of the class that was saved: an `Analysis`, a `Simulation`, and so on.

    Raises:
        InputError: The file is damaged, holds no result, or comes from a release with a newer format.
    """
    document = load(Upload.from_path(path).content)
    if isinstance(document, SavedSettings):
        raise InputError(
            "This file holds saved settings, not a result. Use it with basketlab analyze --settings, or on the Data page."
        )
    return document
