"""A text file's bytes become text, in whichever encoding an editor or a spreadsheet saved them."""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
WESTERN = "Windows-1252"
_CYRILLIC = r"[А-ЯЁЄІЇҐ]?[а-яёєіїґ]+|[А-ЯЁЄІЇҐ]+"
# In order of preference: a code page, and the bytes of its language's everyday characters, or that language's words.
_CODE_PAGES: dict[str, bytes | str] = {
    "cp932": rb"[\x81-\x83\x87-\x98].",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp950": rb"[\xa1-\xc6].",
    "cp1251": _CYRILLIC,
    "koi8-r": _CYRILLIC,
    "cp866": _CYRILLIC,
    "euc-jp": rb"[\xa1-\xa5\xb0-\xcf].",
}
# A few tumour names are too little text for statistics, but they tend to say "cancer", "tumour" or "cohort".
_ONCOLOGY = re.compile("癌|瘤|腫|肺|膵|がん|队列|其他|암|종|코호트|[Рр]ак|ом[аы]|ёгк|егк|РАК")
_SAMPLE, _SAMPLE_BYTES = 5000, 500_000
_BLOCK = 2**20
_WORD = re.compile(rb"[@-~\x80-\xff]+")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def _blocks(content: bytes) -> Iterator[bytes]:
    """Pieces that end between words, so that a large file's words are never all in memory."""
    start = 0
    while start < len(content):
        end = word.end() if (word := _WORD.match(content, start + _BLOCK)) else start + _BLOCK
        yield content[start:end]
        start = end


def _sample(content: bytes) -> list[bytes]:
    """The first distinct words that are not ASCII, as far as they fit into the sample."""
    words: dict[bytes, None] = {}
    for block in _blocks(content):
        if not block.isascii():
            found = dict.fromkeys(_WORD.findall(block))
            words |= {word: None for word in found if not word.isascii() and len(word) <= _SAMPLE_BYTES}
        if len(words) >= _SAMPLE or sum(map(len, words)) > _SAMPLE_BYTES:
            break
    return list(words)[:_SAMPLE]


def _everyday_share(text: str, page: str) -> float:
    everyday = _CODE_PAGES[page]
    if isinstance(everyday, str):
        words = re.findall(r"[A-Za-z]*[^\x00-\x7f\xa0«»–—№]+[A-Za-z]*", text)
        found = [bool(re.fullmatch(everyday, word)) for word in words]
    else:
        found = [
            bool(re.fullmatch(everyday, char.encode(page, "replace"), re.DOTALL))
            for char in text
            if not char.isascii()
        ]
    return sum(found) / max(len(found), 1)


def _looks_western(words: list[bytes]) -> bool:
    """Western accents stand among plain letters, and its symbols alone. Other alphabets fill whole words."""
    for word in words:
        text = (
            re.sub(rb"(?<=[A-Za-z])\xc3[\x80-\xbf]|\xc3[\x80-\xbf](?=[A-Za-z])", b"e", word)
            .decode(WESTERN, "replace")
            .strip("\xa0‘’“”„«»–—…•")
        )
        high = sum(not char.isascii() and char != "\xa0" for char in text) * (len(set(text)) > 1)
        odd = re.search(r"[^\w\x00-\x7f\xa0’–—]|[ƒªº¹²³¼½¾]", text)
        if "\ufffd" in text or (
            high >= 2 and high > len(text) / 2 and (high >= 4 or odd or high == len(text) > 2)
        ):
            return False
    return True


def code_page(content: bytes) -> str:
    """The likeliest encoding of text that is not Unicode: a Japanese, Chinese, Korean or Cyrillic one, or else WESTERN."""
    words = _sample(content)
    if _looks_western(words):
        return WESTERN
    readings = {}
    for page in _CODE_PAGES:
        with suppress(UnicodeError):
            text = b" ".join(words).decode(page)
            if _everyday_share(text, page) >= (0.25 if _ONCOLOGY.search(text) else 0.75):
                readings[page] = text
    if not readings:
        return WESTERN
    hits = {page: len(_ONCOLOGY.findall(text)) for page, text in readings.items()}
    best = [page for page in readings if hits[page] == max(hits.values())]
    if len(best) > 1 and sum(map(len, words)) > 60:
        from charset_normalizer import from_bytes  # it needs a few sentences' worth to tell languages apart

        match = from_bytes(b" ".join(words), cp_isolation=best).best()
        best = [
            page for page in best if match and codecs.lookup(page) == codecs.lookup(match.encoding)
        ] or best
    return best[0]


def _as_western(content: bytes) -> tuple[str, str]:
    """Windows-1252. Where it was added to a file with UTF-8 accents, those stay as they are."""
    if not re.search(rb"\xc3[\x80-\xbf]", content):
        return content.decode(WESTERN), WESTERN
    pieces = []
    for block in _blocks(content):
        text, place = block.decode(errors="surrogateescape"), 0
        while stray := _STRAY_BYTE.search(text, place):
            text = text.replace(stray[0], stray[0].encode(errors="surrogateescape").decode(WESTERN))
            place = stray.end()
        pieces.append(text)
    return "".join(pieces), f"a mixture of UTF-8 and {WESTERN}"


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
        page = code_page(content)
        return _as_western(content) if page == WESTERN else (content.decode(page), page)
