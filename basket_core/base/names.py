"""When two ways of writing a basket's name mean the same basket."""

import re
import unicodedata
from collections.abc import Iterable
from string import ascii_letters, digits

_INVISIBLE = re.compile(
    "[\ud800-\udfff\x00-\x08\x0e-\x1b\x7f-\x84\x86-\x9f\xad\u200b\u200e\u200f\u2060\ufeff]"
)
_FULL_WIDTH = {ord(char) + 0xFEE0: char for char in ascii_letters + digits}  # from East Asian keyboards
# The two ways in which a CSV tells a spreadsheet that a cell is text: ="007" and '=1+2.
_GUARDED = re.compile(r'="([^"]*)"|\'([=+\-@].*)')


def clean_text(text: str) -> str:
    """Text as it is read from a cell: without invisible characters, full-width letters or spare spaces."""
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text).translate(_FULL_WIDTH))
    text = " ".join(text.split())
    guarded = _GUARDED.fullmatch(text)
    return (guarded[1] or guarded[2] or "") if guarded else text


def spelling_key(name: str) -> str:
    """The same for names that read alike, or differ only in case, spaces or a final stop."""
    name = clean_text(name)
    return re.sub(r"(?<!\d) | (?!\d)", "", name.casefold()).rstrip(".。") or name


def spelled_as(name: str, known: Iterable[str]) -> str:
    """The one of the known names that this one means, or else the name itself."""
    known = list(known)
    if name in known:
        return name
    key = spelling_key(name)
    return next((other for other in known if spelling_key(other) == key), name)
