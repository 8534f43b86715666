"""The manual's Markdown files, as the Help page shows them. A wheel carries them beside `pages`, as a checkout does."""

import base64
import posixpath
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, count
from pathlib import Path, PurePosixPath
from urllib.parse import unquote, urlencode, urlsplit

from markdown_it import MarkdownIt
from markdown_it.token import Token

ROOT = Path(__file__).parents[2]
CONTENTS = "contents"  # the topic that lists the others
README = "README.md"
# Files that a page links to, and that are shown as they are.
LISTINGS = ("deploy/nginx.conf",)
_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")


@dataclass(frozen=True)
class Heading:
    level: int
    text: str
    anchor: str


@dataclass(frozen=True)
class Topic:
    file: str  # from ROOT; its links start from there
    title: str
    markdown: str


def address(topic: str, section: str = "") -> str:
    """Relative to any page of the application, so that it holds under a base path too."""
    return "help?" + urlencode({"topic": topic, "section": section} if section else {"topic": topic})


def _headings(tokens: Sequence[Token]) -> list[tuple[Token, Heading]]:
    """Anchors are made as GitHub makes them, so that one link works both there and here."""
    found: list[tuple[Token, Heading]] = []
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            text = "".join(part.content for part in tokens[index + 1].children or ())
            slug = re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-")
            taken = {heading.anchor for _, heading in found}
            candidates = chain([slug], (f"{slug}-{number}" for number in count(1)))
            anchor = next(candidate for candidate in candidates if candidate not in taken)
            found.append((token, Heading(int(token.tag[1]), text, anchor)))
    return found


def headings(markdown: str) -> list[Heading]:
    return [heading for _, heading in _headings(_MARKDOWN.parse(markdown))]


def _name(file: str) -> str:
    return PurePosixPath(file).stem.lower()


@cache
def topics() -> dict[str, Topic]:
    """By name, in the order of the README's list. That list is the first topic."""
    readme = (ROOT / README).read_text(encoding="utf-8")
    docs = readme.partition("\n## Docs\n")[2].partition("\n## ")[0]
    listed = docs[docs.index("### ") :].replace("### ", "## ")
    about = f"[About basketlab]({README}) says what it is for, and gives its headline figures and its limits."
    found = {
        CONTENTS: Topic(README, "Contents", f"# Contents\n\n{about}\n\n{listed}"),
        _name(README): Topic(README, "About basketlab", readme),
    }
    for title, file in re.findall(r"^\| \[(.+?)\]\((.+?)\)", listed, re.MULTILINE):
        found[_name(file)] = Topic(file, title, (ROOT / file).read_text(encoding="utf-8"))
    for file in LISTINGS:
        text = (ROOT / file).read_text(encoding="utf-8")
        found[_name(file)] = Topic(file, file, f"# {file}\n\n```\n{text}```\n")
    return found


def _target(topic: Topic, link: str) -> str:
    return posixpath.normpath(posixpath.join(posixpath.dirname(topic.file), unquote(link)))


def _redirect(link: Token, name: str) -> None:
    """A link to a file leads to its topic. One to another site opens a new tab, since this one may hold a trial."""
    parts = urlsplit(str(link.attrs["href"]))
    if parts.scheme:
        link.attrs |= {"target": "_blank", "rel": "noreferrer"}
    else:
        topic = _name(_target(topics()[name], parts.path)) if parts.path else name
        link.attrs["href"] = address(topic, unquote(parts.fragment))


def _embed(picture: Token, topic: Topic) -> None:
    content = (ROOT / _target(topic, str(picture.attrs["src"]))).read_bytes()
    picture.attrs["src"] = f"data:image/png;base64,{base64.b64encode(content).decode()}"


@cache
def article(name: str) -> str:
    """A topic as HTML. Its headings are one level lower than in its file, since the page has a title of its own."""
    topic = topics()[name]
    tokens = _MARKDOWN.parse(topic.markdown)
    for token, heading in _headings(tokens):
        token.attrs["data-section"] = heading.anchor
    for token in tokens:
        if token.type in ("heading_open", "heading_close"):
            token.tag = f"h{int(token.tag[1]) + 1}"
        for part in token.children or ():
            if part.type == "link_open":
                _redirect(part, name)
            elif part.type == "image":
                _embed(part, topic)
    return str(_MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {}))
