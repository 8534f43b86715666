"""Workbooks, SAS, SPSS, Stata and Parquet files, read in a process of their own.

Their readers are compiled code, which a damaged file can crash, hang or fill memory with. Here that costs
one short-lived process and not the server. The file travels through pipes and is never on disk.
"""

import io
import pickle
import re
import subprocess
import sys
import zipfile
from pathlib import Path
from typing import Any

from basket_core.base.decoding import WESTERN
from basket_core.errors import InputError
from basket_core.intake.formats.delimited import guessed_encoding
from basket_core.intake.formats.grid import Column, Grid, cell_text
from basket_core.intake.limits import MOST_ROWS, SMALLER, check_expanded, check_shape

MOST_MEMORY = 6 * 2**30
FORMAT_NAMES = {
    "workbook": "an Excel workbook",
    "xport": "a SAS transport file",
    "sas7bdat": "a SAS data set",
    "sav": "an SPSS file",
    "dta": "a Stata file",
    "parquet": "a Parquet file",
}
# Grids by sheet name, and any warnings.
Parsed = tuple[dict[str, Grid], list[str]]


def _damaged(kind: str) -> InputError:
    return InputError(
        f"The file begins like {FORMAT_NAMES[kind]} but cannot be read: it is cut off, damaged, encrypted, too "
        "large or of another type. Export it again without a password, or save it as CSV."
    )


def read_binary(kind: str, content: bytes, encoding: str | None) -> Parsed:
    start = f"import sys; sys.path.append(sys.argv[1]); import {__name__} as reader; reader.serve()"
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-c", start, str(Path(__file__).parents[3])],
            input=pickle.dumps((kind, content, encoding)),
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,  # a library's complaint could quote a patient's row
            timeout=30 + len(content) / 200_000,
            check=True,
        )
    except subprocess.SubprocessError:
        raise _damaged(kind) from None
    answer = pickle.loads(done.stdout)
    if isinstance(answer, InputError):
        raise answer
    return answer


def serve() -> None:
    """The reading process. Any error but our own ends it with a status that the caller reports."""
    if sys.platform == "linux":
        import resource

        for limit, most in (resource.RLIMIT_DATA, MOST_MEMORY), (resource.RLIMIT_CORE, 0):
            if not 0 <= resource.getrlimit(limit)[0] <= most:
                resource.setrlimit(limit, (most, most))
    kind, content, encoding = pickle.load(sys.stdin.buffer)
    answer: Parsed | InputError
    try:
        if kind == "workbook":
            answer = _workbook(content), _error_cells(content)
        elif kind == "parquet":
            answer = {"": _parquet(content)}, []
        else:
            answer = _statistical(kind, content, encoding)
    except InputError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)


def _workbook(content: bytes) -> dict[str, Grid]:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    if content.startswith(b"PK"):
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        if not any(member.filename.startswith(("xl/", "content.xml")) for member in members):
            raise InputError(
                "This is a zip archive or a document, not a workbook. Unpack it, and give the table itself."
            )
        check_expanded(sum(member.file_size for member in members))
    locked = InputError("The workbook is encrypted. Save a copy without the password, and give that.")
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise locked
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise locked from None
    grids, cells = {}, 0
    # Of sheets that fit equally well the first is read, and that must not be a hidden one.
    for about in sorted(book.sheets_metadata, key=lambda about: about.visible != SheetVisibleEnum.Visible):
        if about.typ == SheetTypeEnum.WorkSheet and (sheet := book.get_sheet_by_name(about.name)).end:
            cells += (sheet.end[0] + 1) * (sheet.end[1] + 1)
            check_shape(cells // (sheet.end[1] + 1), sheet.end[1] + 1)
            margin = [""] * (sheet.start[1] if sheet.start else 0)  # the rows come without it
            grids[about.name] = Grid(Grid.of_rows(margin + row for row in sheet.iter_rows()).columns)
    return grids


def _error_cells(content: bytes) -> list[str]:
    """The workbook's reader gives an error such as #REF! as an empty cell, so look for them in the XML."""
    if not content.startswith(b"PK"):
        return []
    archive = zipfile.ZipFile(io.BytesIO(content))
    for name in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            with archive.open(name) as sheet:
                tail = b""
                while block := sheet.read(2**20):
                    if b' t="e"' in tail + block:
                        return [
                            "The workbook has cells with errors, such as #N/A or #REF!. They were read as empty."
                        ]
                    tail = block[-8:]
    return []


def _parquet(content: bytes) -> Grid:
    from pyarrow import parquet, types

    about = parquet.ParquetFile(io.BytesIO(content)).metadata
    check_shape(about.num_rows, about.num_columns)
    check_expanded(sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups)))
    table = parquet.ParquetFile(io.BytesIO(content)).read(use_threads=False)
    flat = [index for index, field in enumerate(table.schema) if not types.is_nested(field.type)]
    return Grid(
        [Column.of(table.column(index).to_pylist()) for index in flat],
        [cell_text(table.column_names[index]) for index in flat],
    )


def _statistical(kind: str, content: bytes, encoding: str | None) -> Parsed:
    import pyreadstat

    def read(encoding: str | None, **options: Any) -> Any:
        reader = getattr(pyreadstat, f"read_{kind}")
        return reader(io.BytesIO(content), encoding=encoding, output_format="dict", **options)

    def whole(encoding: str | None) -> Any:
        about = read(encoding, metadataonly=True)[1]
        check_shape(about.number_rows or 0, about.number_columns)
        return read(encoding, row_limit=MOST_ROWS + 1)

    try:
        (data, about), guessed = whole(encoding), False
    except (UnicodeError, pyreadstat.ReadstatError):
        if encoding is not None:
            raise
        (data, about), guessed = whole("WINDOWS-1252"), True
    if kind == "xport":
        _check_transport(content, sum(about.variable_storage_width.values()))
    columns = []
    for name, cells in data.items():
        labels = about.variable_value_labels.get(name)  # the file's own words for its codes
        columns.append(Column.of((labels.get(cell, cell) for cell in cells) if labels else cells))
    return {"": Grid(columns, [cell_text(name) for name in data])}, [
        guessed_encoding(WESTERN)
    ] if guessed else []


def _check_transport(content: bytes, row_bytes: int) -> None:
    """The format stores no row count, so a cut shows only as a broken last record."""
    starts = [
        found.start() + 80
        for found in re.finditer(rb"HEADER RECORD\*{7}OBS(V8|  ) {3}HEADER RECORD", content)
    ]
    if len(starts) > 1:
        raise InputError(f"The transport file holds {len(starts)} data sets. {SMALLER}")
    left_over = (len(content) - starts[0]) % row_bytes
    if len(content) % 80 or content[len(content) - left_over :].strip(b" \0"):
        raise _damaged("xport")
