"""A text file's bytes become text, in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import re

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
WESTERN = "Windows-1252"


def _as_western(content: bytes) -> tuple[str, str]:
    """Windows-1252. Where it was added to a file with UTF-8 accents, those stay as they are."""
    if not re.search(rb"\xc3[\x80-\xbf]", content):
        return content.decode(WESTERN), WESTERN
    text = re.sub(
        "[\udc80-\udcff]+",
        lambda stray: stray[0].encode(errors="surrogateescape").decode(WESTERN),
        content.decode(errors="surrogateescape"),
    )
    return text, f"a mixture of UTF-8 and {WESTERN}"


def decode(content: bytes, encoding: str | None = None) -> tuple[str, str | None]:
    """The text, and the encoding if that had to be guessed. A byte-order mark overrides `encoding`.

    Raises UnicodeError for bytes that are no such text, and LookupError for an unknown encoding.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    start = content[:2000]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-be" if start[0::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff"), None
    except UnicodeDecodeError:
        if encoding is not None:
            raise
        return _as_western(content)
