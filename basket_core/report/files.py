"""A result as a file, whose ending picks the format."""

import logging
import warnings
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import pandas as pd

from basket_core.base.document import Result
from basket_core.errors import InputError
from basket_core.protocol.endpoint import Endpoint
from basket_core.report.contents import contents_of
from basket_core.report.html import html_bytes
from basket_core.report.kinds import KINDS
from basket_core.report.spreadsheets import csv_bytes, workbook_bytes
from basket_core.report.word import word_bytes
from basket_core.trials.trial import Trial


def _main_table(result: Result) -> pd.DataFrame:
    """A CSV file has no title or note, so a last column names any endpoint other than the plain response rate."""
    kind, table = KINDS[result.kind], result.table()
    settings = trial[1] if (trial := kind.trial(result)) else kind.study(result)
    assert settings is not None
    endpoint = Endpoint.of(settings)
    return table if endpoint.rate == Endpoint().rate else table.assign(endpoint=endpoint.rate)


Warn = Callable[[str], None]  # is told why a Word file lacks figures
_LOG = logging.getLogger("basketlab")
FORMATS: dict[str, Callable[[Result, Trial | None, Warn], bytes]] = {
    ".html": lambda result, patients, _: html_bytes(contents_of(result, patients)),
    ".xlsx": lambda result, patients, _: workbook_bytes(contents_of(result, patients)),
    ".docx": lambda result, patients, warn: word_bytes(
        contents_of(result, patients, protocol_only=True), warn
    ),
    ".csv": lambda result, *_: csv_bytes(_main_table(result)),
    ".json": lambda result, *_: (result.to_json() + "\n").encode(),
}
ENDINGS = tuple(FORMATS)


def result_bytes(
    result: Result,
    ending: str,
    patients: Trial | None = None,
    warn: Warn = _LOG.warning,
) -> bytes:
    if ending not in FORMATS:
        raise InputError(f'"{ending}" is no known ending. Use {" or ".join(ENDINGS)}.')
    return FORMATS[ending](result, patients, warn)


def check_target(path: Path, endings: tuple[str, ...] = ENDINGS) -> None:
    """Refuse a file that cannot be written, before any work is spent on it."""
    if path.suffix.lower() not in endings:
        raise InputError(f'"{path}" has no known ending. End it in {" or ".join(endings)}.')
    if not path.parent.is_dir():
        raise InputError(f'The folder "{path.parent}" does not exist. Create it, or choose another.')


def write_file(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(
            f'"{path}" cannot be written: {error.strerror}. Close it if it is open, or choose another name.'
        ) from None


def write_result(result: Result, path: str | PathLike[str], *, patients: Trial | None = None) -> None:
    """Write a result to a file.

    Args:
        result: What any of the analysing or simulating functions returned.
        path: Its ending picks the format: .html for the report, .docx for the same in Word, .xlsx for every table,
            .csv for the main table, or .json for the whole result, which `read_result` opens again.
        patients: The trial that was analysed. If it is given, the report, the Word file and the workbook list its patients.

    Raises:
        InputError: The ending is unknown, or the file cannot be written.

    Warns:
        UserWarning: The Word file was written without its figures, which need Chromium, Chrome or Edge.
    """
    if not isinstance(result, Result):
        raise InputError("write_result needs a result, such as that of analyze or simulate.")
    target = Path(path)
    check_target(target)
    problems: list[str] = []
    write_file(target, result_bytes(result, target.suffix.lower(), patients, problems.append))
    for problem in problems:
        warnings.warn(problem, stacklevel=2)
