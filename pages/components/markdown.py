"""Streamlit reads text as Markdown, and a user's names must stay text."""

import re

# Streamlit makes links, emoji and arrows of these even when they are escaped. Only a code span keeps them literal.
_STAYS_LIVE = re.compile(r"--|->|<-|^(<=|>=|~=)$|:[\w+/-]+:|://|www\.|\w@\w", re.IGNORECASE)


def _literal(word: re.Match[str]) -> str:
    if _STAYS_LIVE.search(word[0]):
        fence = "`" * (1 + max(map(len, re.findall("`+", word[0])), default=0))
        return f"{fence} {word[0]} {fence}"
    return re.sub(r"[!-/:-@\[-`{-~]", r"\\\g<0>", word[0])


def plain(text: str) -> str:
    """Markdown that renders as exactly this text."""
    return "\n\n".join(re.sub(r"\S+", _literal, line.strip()) for line in text.splitlines())
