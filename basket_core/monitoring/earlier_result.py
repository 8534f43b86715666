"""Open the result of an earlier cut. It is a monitoring result, or an analysis, which is all that release 1.0.0 saved."""

from dataclasses import dataclass
from datetime import date
from os import PathLike

from basket_core.analysis.result import Analysis
from basket_core.base.document import Result
from basket_core.base.opening import saved_data, whole_document
from basket_core.base.wording import shortened
from basket_core.errors import InputError
from basket_core.intake.upload import Upload
from basket_core.monitoring.result import Monitoring

OF_A_TRIAL: dict[str | None, type[Monitoring | Analysis]] = {"monitoring": Monitoring, "analysis": Analysis}
UNSAVED = "previous.json"  # the name under which a command expects a result that was given in Python
CURE = "Give the .json file that was saved when the earlier cut was monitored."


@dataclass(frozen=True, eq=False)
class EarlierResult:
    result: Monitoring | Analysis
    file: str

    @property
    def cut_date(self) -> date | None:
        return self.result.source.reading.cut_date

    @property
    def latest_scan(self) -> date | None:
        return self.result.latest_scan if isinstance(self.result, Monitoring) else None


def earlier_result(given: Result | Upload | str | PathLike[str]) -> EarlierResult:
    if isinstance(given, Monitoring | Analysis):
        return EarlierResult(given, UNSAVED)
    if isinstance(given, Upload):
        return _opened(given.content, given.name)
    if isinstance(given, str | PathLike):
        return _opened(Upload.from_path(given).content, str(given))
    raise InputError(f"A {type(given).__name__} is not the result of an earlier cut. {CURE}")


def _opened(content: bytes, file: str) -> EarlierResult:
    if file.lower().endswith(".toml"):
        raise InputError(f'"{file}" is a design or a study, and not the result of an earlier cut. {CURE}')
    try:
        kind, data = saved_data(content)
        if kind in OF_A_TRIAL:
            return EarlierResult(whole_document(OF_A_TRIAL[kind], data), file)
    except InputError as error:
        raise InputError(f'"{file}" cannot serve as the previous cut. ', error.message) from None
    found = f'is a saved file of the kind "{shortened(kind)}"' if kind else "was not saved by basketlab"
    raise InputError(f'"{file}" {found}, and is not the result of an earlier cut. {CURE}')
