"""A file of any supported format as tables of text. The format is told by the content, not by the name."""

import hashlib
import re
from array import array
from dataclasses import dataclass, field
from pathlib import PurePath

import pandas as pd

from basket_core.errors import InputError, Message
from basket_core.intake.formats.dataset_json import read_dataset_json
from basket_core.intake.formats.delimited import NOT_A_TABLE, read_delimited, read_text
from basket_core.intake.formats.grid import Column, Grid, cell_text
from basket_core.intake.formats.isolated import read_binary
from basket_core.intake.layout.header import as_table
from basket_core.intake.upload import Upload

ENDINGS = ("csv", "tsv", "tab", "txt", "xlsx", "xlsm", "xls", "xpt", "sas7bdat", "sav", "dta", "parquet")
_SIGNATURES = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "xport": rb"HEADER RECORD\*{7}LIB",
    "sas7bdat": rb"\0{12}\xc2\xea\x81\x60",
    "sav": rb"\$FL[23]",
    "dta": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01",
    "parquet": rb"PAR[1E]\x15|PARE",
}
_REFUSED = {
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8": "a picture",
    rb"\x1f\x8b|BZh\d1|\xfd7zXZ|7z\xbc\xaf|Rar!": "a compressed archive or an R data file",
    rb"\*\*COMPRESSED\*\*": "a SAS CPORT file, which only SAS can read",
}


@dataclass(frozen=True, eq=False)
class Workbook:
    name: str
    checksum: str
    sheets: dict[str, pd.DataFrame] = field(repr=False)  # a file without sheets has one, named ""
    warnings: tuple[str, ...] = ()
    unreadable: dict[str, str] = field(default_factory=dict)  # why each other sheet is no table


def open_workbook(upload: Upload, encoding: str | None = None) -> Workbook:
    content = upload.content
    for signature, what in _REFUSED.items():
        if re.match(signature, content):
            raise InputError(f'"{upload.name}" is {what}. {NOT_A_TABLE}')
    kind = next((kind for kind, signature in _SIGNATURES.items() if re.match(signature, content)), None)
    if kind is not None:
        grids, warnings = read_binary(kind, content, encoding)
    else:
        text, warnings = read_text(content, encoding)
        grid = read_dataset_json(text) if re.match(r'\s*\{\s*"', text) else read_delimited(text)
        ending = PurePath(upload.name).suffix.lower()
        if ending[1:] in ENDINGS[4:]:
            warnings.append(f"The name ends in {ending}, but the file is plain text and was read as such.")
        grids = {"": grid}
    sheets, unreadable = {}, dict[str, str]()
    for name, grid in grids.items():
        try:
            if len((table := as_table(grid)).columns):
                sheets[name] = table
        except InputError as error:
            unreadable[name] = Message(f'Sheet "{name}": ' if name else "", error.message)
    if not sheets:
        empty = f'"{upload.name}" is empty. It needs a header and a row for each assessment.'
        raise InputError(Message.joined("\n", unreadable.values()) or empty)
    return Workbook(upload.name, upload.checksum, sheets, tuple(warnings), unreadable)


def workbook_of_frame(frame: pd.DataFrame, name: str) -> Workbook:
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    columns = []
    for _, values in frame.items():
        try:
            codes, distinct = pd.factorize(values)
        except TypeError:  # cells that are lists
            codes, distinct = pd.factorize(values.astype(str))
        texts = ["", *map(cell_text, distinct)]
        columns.append(Column(texts, array("i", (codes + 1).astype("intc").tobytes())))
    table = as_table(Grid(columns, [cell_text(name) for name in frame.columns]))
    return Workbook(
        name, hashlib.sha256(table.to_csv(index=False, lineterminator="\n").encode()).hexdigest(), {"": table}
    )
