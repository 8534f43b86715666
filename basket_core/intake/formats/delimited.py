"""CSV and its relatives, in whatever encoding and with whatever separator they were saved."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

from basket_core.base.decoding import decode
from basket_core.errors import Cure, InputError, Message
from basket_core.intake.formats.grid import Grid
from basket_core.intake.limits import HEADER_WITHIN, check_shape
from basket_core.intake.values.names import roles_named

SEPARATORS = ",;\t|"
_END = "\x1e\x1d"  # a last line that only an unclosed quote can swallow
NOT_A_TABLE = "Give a CSV, TSV, Excel, SAS, SPSS, Stata, Parquet or Dataset-JSON file."


def guessed_encoding(name: str) -> Message:
    return Message(
        f"The text is not UTF-8, so it was read as {name}. If names look wrong, give the right encoding with ",
        Cure("encoding"),
        ".",
    )


def read_text(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and any warnings."""
    try:
        text, guess = decode(content, encoding)
    except LookupError:
        raise InputError(
            f'There is no encoding "{encoding}". Usual ones are utf-8, cp1252 and shift_jis.'
        ) from None
    except UnicodeError:
        raise InputError(
            f"The file is damaged, or it is not text in {encoding or 'UTF-8 or Windows-1252'}. Save it as UTF-8, or name its encoding with ",
            Cure("encoding"),
            f". {NOT_A_TABLE}",
        ) from None
    return text, [guessed_encoding(guess)] if guess else []


def _separator(lines: list[str]) -> str:
    """The separator that reveals a header, or else the one that gives the most rows the same width."""

    def merit(separator: str) -> tuple[int, int, int]:
        rows = [
            next(csv.reader([line[:100_000]], delimiter=separator, skipinitialspace=True), [])
            for line in lines
        ]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return max((len(roles_named(row)) for row in rows if len(row) > 1), default=0), count, width

    best = max(SEPARATORS, key=merit)
    return best if merit(best)[1] else " "


def _rows(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    reader = csv.reader(chain(lines, [_END]), delimiter=separator, skipinitialspace=True)
    number, line, widest = 0, 0, 2
    try:
        for row in reader:
            if row == [_END] and reader.line_num == line + 1 and number:
                return
            # A cell may span lines, but not lines that are rows of the table themselves.
            if reader.line_num > line + 1 and any(
                "\n" in cell and (_END in cell or (number and cell.count(separator) >= widest - 1 > 1))
                for cell in row
            ):
                break
            number, line, widest = number + 1, reader.line_num, max(widest, len(row))
            yield row
    except csv.Error:
        pass
    raise InputError(
        f'Row {number + 1} opens a quotation mark (") that is not closed in that row, or has an enormous cell. '
        "Mend that row, or export the file again if it was cut off."
    )


def read_delimited(text: str) -> Grid:
    text = text.rstrip("\x1a\0")
    if not text.strip():
        raise InputError(
            "The file is empty. It needs a header, such as basket,patient,visit,response, and rows."
        )
    if "\0" in text or len(re.findall("[\x01-\x08\x0e-\x19]", text[:5000])) > 3:
        raise InputError(f"This is not a table, or it is damaged or encrypted. {NOT_A_TABLE}")
    if re.match(r'\s*(<(\?xml|!doctype|html|table)|\{\s*["\\]|\[\s*[{\[])', text[:1000], re.IGNORECASE):
        raise InputError(f"This is a web page, a document, XML or JSON, not a table. {NOT_A_TABLE}")
    check_shape(text.count("\n") - HEADER_WITHIN, 1)
    ends_cleanly = text.endswith(("\n", "\r"))
    lines = io.TextIOWrapper(io.BytesIO(text.replace("\r\r\n", "\n").encode(errors="replace")), "utf-8")
    del text
    top = list(islice(lines, 2 * HEADER_WITHIN))
    if declared := re.match(r'"?sep=([^"\n])', top[0], re.IGNORECASE):
        top[0] = "\n"
    grid = Grid.of_rows(_rows(chain(top, lines), declared[1] if declared else _separator(top)))
    last, before = grid.widths[-1], set(grid.widths[-21:-1])
    if not ends_cleanly and len(before) == 1 and last < min(before):
        raise InputError(
            f"The file ends in the middle of row {grid.height}, so it seems to be cut off. Export it again, or "
            "if that row is only a note, remove it."
        )
    return grid
