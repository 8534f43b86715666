"""A result as a file, whose ending picks the format."""

from os import PathLike
from pathlib import Path

from basket_core.errors import InputError
from basket_core.report.contents import contents_of
from basket_core.report.html import html_bytes
from basket_core.report.spreadsheets import csv_bytes, workbook_bytes
from basket_core.saved import Result
from basket_core.trial import Trial

ENDINGS = (".html", ".xlsx", ".csv", ".json")


def result_bytes(result: Result, ending: str, patients: Trial | None = None) -> bytes:
    if ending == ".json":
        return (result.to_json() + "\n").encode()
    if ending == ".csv":
        return csv_bytes(result.table())
    return (html_bytes if ending == ".html" else workbook_bytes)(contents_of(result, patients))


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
    """Write a result as .html, .xlsx, .csv or .json. The first two list the patients if their trial is given."""
    target = Path(path)
    check_target(target)
    write_file(target, result_bytes(result, target.suffix.lower(), patients))
