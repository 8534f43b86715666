"""Excel workbooks, with what their reader leaves out: errors, uncalculated formulas, merged cells and the epoch."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any
from xml.etree import ElementTree

from basket_core.errors import InputError
from basket_core.intake.formats.grid import UNCALCULATED, Column, Grid, Parsed, cell_text
from basket_core.intake.limits import check_expanded, check_shape
from basket_core.intake.values import names

_Marks = dict[tuple[int, int], str]  # by row and column, from 0
_MERGED = b"mergeCell"
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass
class _Unseen:
    marks: dict[str, _Marks] = field(default_factory=dict)  # by sheet
    from_1904: bool = False
    unmerged: set[str] = field(default_factory=set)  # sheets that surely have no merged cells


def read_workbook(content: bytes) -> Parsed:
    from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    if archive:
        if not any(name.startswith(("xl/", "content.xml")) for name in archive.namelist()):
            raise InputError(
                "This is a zip archive or a document, not a workbook. Unpack it, and give the table itself."
            )
        check_expanded(sum(member.file_size for member in archive.infolist()))
    locked = InputError("The workbook is encrypted. Save a copy without the password, and give that.")
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise locked
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except PasswordError:
        raise locked from None
    unseen = _unseen_in_xlsx(archive) if archive else _unseen_in_xls(content)
    grids, cells = {}, 0
    # Of sheets that fit equally well the first is read, and that must not be a hidden one.
    for about in sorted(
        workbook.sheets_metadata, key=lambda about: about.visible != SheetVisibleEnum.Visible
    ):
        if about.typ == SheetTypeEnum.WorkSheet and (sheet := workbook.get_sheet_by_name(about.name)).end:
            marks = unseen.marks.get(about.name, {})
            height, width = (1 + max(places) for places in zip(sheet.end, *marks, strict=True))
            cells += height * width
            check_shape(cells // width, width)
            margin = [""] * (sheet.start[1] if sheet.start else 0)  # the rows come without it
            grid = grids[about.name] = Grid(Grid.of_rows(margin + row for row in sheet.iter_rows()).columns)
            merged = None if about.name in unseen.unmerged else sheet.merged_cell_ranges
            _restore(grid, height, width, marks, merged or [])
            if unseen.from_1904:
                _date_bare_numbers(grid)
    return grids, []


def _restore(grid: Grid, height: int, width: int, marks: _Marks, merged: list[Any]) -> None:
    """Write the marks into the grid, and a merged cell's value into every row that it spans."""
    grid.columns += [Column.of([]) for _ in range(width - len(grid.columns))]
    for column in grid.columns:
        column.texts.append("")
        column.codes.extend([len(column.texts) - 1] * (height - len(column.codes)))
    for (row, place), text in marks.items():
        column = grid.columns[place]
        if column.texts[-1] != text:
            column.texts.append(text)
        column.codes[row] = len(column.texts) - 1
    for (top, place), (bottom, _) in merged:
        for row in range(top + 1, min(bottom + 1, height) if place < width else 0):
            grid.columns[place].codes[row] = grid.columns[place].codes[top]


def _date_bare_numbers(grid: Grid) -> None:
    """In a column of dates, a cell that lost its format counts days from this workbook's epoch, not the usual one."""
    for column, top in zip(grid.columns, zip(*grid.top(), strict=True), strict=True):
        if any(map(_ISO_DATE.match, column.texts)) or any(map(names.is_date, top)):
            column.texts = [
                cell_text(date(1904, 1, 1) + timedelta(int(text[:5])))
                if re.fullmatch(r"[3-5]\d{4}(\.\d+)?", text)
                else text
                for text in column.texts
            ]


def _unseen_in_xls(content: bytes) -> _Unseen:
    import xlrd

    workbook = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, ignore_workbook_corruption=True
    )
    marks = {
        sheet.name: {
            (row, place): xlrd.error_text_from_code.get(sheet.cell_value(row, place), "#N/A")
            for row in range(sheet.nrows)
            for place, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }
        for sheet in workbook.sheets()
    }
    return _Unseen(marks, workbook.datemode == 1)


def _unseen_in_xlsx(archive: zipfile.ZipFile) -> _Unseen:
    if "xl/workbook.xml" not in archive.namelist():
        return _Unseen()
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = {
        one.get("Id"): one.get("Target", "")
        for one in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    }

    def is_set(tag: str, attribute: str) -> bool:
        return any(one.get(attribute) in ("1", "true") for one in workbook.iterfind(f"{{*}}{tag}"))

    unseen = _Unseen(from_1904=is_set("workbookPr", "date1904"))
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        link = next((links.get(value, "") for key, value in sheet.items() if key.endswith("}id")), "")
        path = posixpath.normpath(posixpath.join("/xl", link))[1:]
        if path in archive.namelist():
            name, signs = sheet.get("name", ""), _signs(archive, path)
            if signs - {_MERGED}:
                unseen.marks[name] = _marks(archive, path, is_set("calcPr", "fullCalcOnLoad"))
            if _MERGED not in signs:
                unseen.unmerged.add(name)
    return unseen


def _signs(archive: zipfile.ZipFile, path: str) -> set[bytes]:
    """A quick look for errors, formulas and merged cells, since most sheets have none and parsing again is slow."""
    found, tail = set[bytes](), b""
    with archive.open(path) as sheet:
        while block := sheet.read(2**20):
            block = tail + block
            found.update(sign for sign in (b'"e"', b"'e'", b"/f>", b":f>", _MERGED) if sign in block)
            tail = block[-len(_MERGED) :]
    return found


def _cells(archive: zipfile.ZipFile, path: str) -> Iterator[tuple[tuple[int, int], ElementTree.Element]]:
    row = -1
    with archive.open(path) as sheet:
        for _, element in ElementTree.iterparse(sheet):
            if element.tag.endswith("}row"):
                row, place = int(element.get("r", row + 2)) - 1, -1
                for cell in element:
                    letters = cell.get("r", "").rstrip("0123456789")
                    place = (
                        sum(26**k * (ord(char) - 64) for k, char in enumerate(letters[::-1])) - 1
                        if letters
                        else place + 1
                    )
                    yield (row, place), cell
                element.clear()


def _marks(archive: zipfile.ZipFile, path: str, awaits_calculation: bool) -> _Marks:
    """A program that writes formulas stores no value for them, or stores 0 and asks Excel to calculate on opening."""
    marks: _Marks = {}
    zeros, calculated = defaultdict[int, list[int]](list), set[int]()
    for (row, place), cell in _cells(archive, path):
        value = cell.findtext("{*}v")
        if cell.get("t") == "e":
            marks[row, place] = value or "#N/A"
        elif cell.find("{*}f") is None:
            continue
        elif value is None or (not value and cell.get("t") != "str"):
            marks[row, place] = UNCALCULATED
        elif value == "0" and awaits_calculation:
            zeros[place].append(row)
        else:
            calculated.add(place)
    return marks | {(row, place): UNCALCULATED for place in zeros.keys() - calculated for row in zeros[place]}
