"""Counts, lists and shares as they are written in a sentence."""

from collections.abc import Iterable


def listed(items: Iterable[str], most: int = 8) -> str:
    """The items joined by commas and a last "and", cut short where the list is long."""
    names = list(items)
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def quoted(items: Iterable[str], most: int = 8) -> str:
    """Only an item that is too long to be a name is cut short."""
    return listed((f'"{shortened(item, 120)}"' for item in items), most)


def shortened(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def ordinal(number: int) -> str:
    words = "first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth"
    if number <= len(words):
        return words[number - 1]
    return f"{number}{'th' if number % 100 in (11, 12, 13) else {1: 'st', 2: 'nd', 3: 'rd'}.get(number % 10, 'th')}"


def by_name(names: Iterable[str], counts: Iterable[int]) -> str:
    """Such as "3 in Lung and 1 in Colon". A count of 0 is left out."""
    return listed(f"{count} in {name}" for name, count in zip(names, counts, strict=True) if count)


def percent(share: float) -> str:
    """A setting such as p0 or alpha, with no digit lost and none added."""
    return f"{100 * share:.6g}%"


def beside(share: float, limit: float) -> str:
    """A percentage with one decimal, or with more if it would look the same as a limit that it is not."""
    decimals = next((k for k in range(1, 5) if f"{share:.{k}%}" != f"{limit:.{k}%}"), 1)
    return f"{share:.{decimals}%}"


def chance(share: float) -> str:
    """A whole percentage, which never rounds to certainty."""
    return "under 1%" if 0 < share < 0.01 else "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def probability(value: float, cutoff: float, fewest: int = 3) -> str:
    """A probability with enough decimals to show on which side of the cut-off it lies."""
    for decimals in range(fewest, 9):
        shown = round(value, decimals)
        if (shown > cutoff) == (value > cutoff) and (shown != cutoff or value == cutoff):
            break
    if shown in (0, 1):
        return f"> {1 - 10**-decimals:.{decimals}f}" if shown else f"< {10**-decimals:.{decimals}f}"
    return f"{value:.{decimals}f}"
