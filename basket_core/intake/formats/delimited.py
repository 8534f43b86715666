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
from basket_core.intake.limits import HEADER_WITHIN, LONGEST_ROW, MOST_COLUMNS, check_shape, row_too_long
from basket_core.intake.values.names import roles_named

SEPARATORS = ",;\t|"
_END = "\x1e\x1d"  # a last line that only an unclosed quote can swallow
_BLOCK = 2**16  # characters
# A file that was converted more than once has several carriage returns before each line feed.
_LINE_END = re.compile(r"\r{0,3}\n|\r")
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


def _blocks(text: str) -> Iterator[str]:
    """The text in pieces of whole lines, with line feeds for their endings. A line far past the limit is cut."""
    start = 0
    while start < len(text):
        most = start + _BLOCK + 2 * LONGEST_ROW
        end = found.end() if (found := _LINE_END.search(text, start + _BLOCK, most)) else most
        block = text[start:end].replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        yield block.encode(errors="replace").decode()
        start = end


def _separator(text: str) -> str:
    """The separator that reveals a header, or else the one that gives the most rows the same width."""
    top = islice(chain.from_iterable(map(io.StringIO, _blocks(text))), 2 * HEADER_WITHIN)
    lines = [line[:100_000] for line in top]

    def merit(separator: str) -> tuple[int, int, int]:
        rows = [
            next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])[: MOST_COLUMNS + 1]
            for line in lines
        ]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return max((len(roles_named(row)) for row in rows if len(row) > 1), default=0), count, width

    best = max(SEPARATORS, key=merit)
    return best if merit(best)[1] else " "


def _rows(blocks: Iterator[str], separator: str) -> Iterator[list[str]]:
    number, line, widest = 0, 0, 2

    def lines() -> Iterator[list[str]]:
        """Each block's lines. The reader builds a row whole, so one that is too long is refused before it gets there."""
        unfinished = 0
        for block in blocks:
            before, found = number, io.StringIO(block).readlines()
            # Only a block's last line can be long.
            yield found[:-1]
            if len(found[-1]) + (unfinished if number == before else 0) > LONGEST_ROW:
                raise row_too_long(number + 1)
            yield found[-1:]
            unfinished = unfinished + len(block) if number == before else 0
        yield [_END]

    reader = csv.reader(chain.from_iterable(lines()), delimiter=separator, skipinitialspace=True)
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
            number, line = number + 1, reader.line_num
            if len(row) > widest:
                widest = len(row)
                check_shape(0, widest)
            yield row
    except csv.Error:
        pass
    raise InputError(
        f'Row {number + 1} opens a quotation mark (") that is not closed in that row, or has an enormous cell. '
        "Mend that row, or export the file again if it was cut off."
    )


def _line_count(text: str) -> int:
    count = text.count("\n")
    if "\r" in text:
        count += text.count("\r") - sum(map(text.count, ("\r\n", "\r\r\n", "\r\r\r\n")))
    return count


def read_delimited(text: str) -> Grid:
    text = text.rstrip("\x1a\0")
    if not text or text.isspace():
        raise InputError(
            "The file is empty. It needs a header, such as basket,patient,visit,response, and rows."
        )
    if "\0" in text or len(re.findall("[\x01-\x08\x0e-\x19]", text[:5000])) > 3:
        raise InputError(f"This is not a table, or it is damaged or encrypted. {NOT_A_TABLE}")
    if re.match(r'\s*(<(\?xml|!doctype|html|table)|\{\s*["\\]|\[\s*[{\[])', text[:1000], re.IGNORECASE):
        raise InputError(f"This is a web page, a document, XML or JSON, not a table. {NOT_A_TABLE}")
    check_shape(_line_count(text) - HEADER_WITHIN, 1)
    ends_cleanly = text.endswith(("\n", "\r"))
    blocks = _blocks(text)
    if declared := re.match(r'"?sep=([^"\r\n])', text, re.IGNORECASE):
        blocks = chain(["\n" + next(blocks).partition("\n")[2]], blocks)
    grid = Grid.of_rows(_rows(blocks, declared[1] if declared else _separator(text)))
    last, before = grid.widths[-1], set(grid.widths[-21:-1])
    if not ends_cleanly and len(before) == 1 and last < min(before):
        raise InputError(
            f"The file ends in the middle of row {grid.height}, so it seems to be cut off. Export it again, or "
            "if that row is only a note, remove it."
        )
    return grid
