"""What the columns and the parameters of tumour sizes are usually called."""

import re

from basket_core.intake.values import names

# SDTM's and ADaM's results, which are sizes only in the rows of the right parameter.
RESULTS = ("aval", "trstresn", "trstresc", "trorres")
PARAMETERS = ("paramcd", "trtestcd", "param", "trtest", "parameter")
READERS = ("treval", "trevalid", *names.READERS)
ACCEPTED = ("tracptfl", "rsacptfl", "acptfl")
LESIONS = (
    *("trlnkid", "trlinkid", "tulnkid", "lesion", "lesionid", "lesionno", "lesionnumber"),
    "targetlesion",
)
BASELINE_FLAGS = ("trblfl", "trlobxfl", *names.BASELINE_FLAGS)
DATES = ("adt", "trdtc", *names.DATES)
DAYS = ("ady", "trdy", *names.DAYS)
UNITS = {"aval": ("avalu",), "trstresn": ("trstresu",), "trstresc": ("trstresu",), "trorres": ("trorresu",)}
OTHER_UNITS = ("unit", "units", "sizeunit", "sizeunits", "diameterunit", "sldunit", "sodunit")

_OF = r"(?:tumor|target|lesions?|longest|total|the|recist|all)"
_SUM = rf"sum(?:of)?{_OF}*(?:diam(?:eters?)?|lesions?)|{_OF}+(?:diameters?)?sum|sumldiam|sdiam|sld|sod"
_SIZE = rf"{_OF}*(?:{_SUM}|diameters?|size|burden)(?:of{_OF}+)?(?:in)?(?:[mc]m)?"
_AROUND_CHANGE = rf"best|max(?:imum)?|percent(?:age)?|pct|change|p?chg|from|baseline|bl|{_SIZE}|{_OF}|in|of"
_BASELINE = r"(?<![a-z])(?:base.?line|base|screening|bl|pre.?treatment)(?![a-z])"
_VISIT = (
    r"(?<![a-z])(?:(?:week|wk|w|cycle|c|month|m|day|d|visit|v|scan|assessment|timepoint|tp|t)[ _.]?\d+"
    r"(?:[ _]?d(?:ay)?[ _]?\d+)?|eot|end of treatment)"
)
_LAST_NUMBER = r"\d+(?=\D*$)"


def is_size(name: str) -> bool:
    return bool(re.fullmatch(_SIZE, names.key(name)))


def is_sum(parameter: str) -> bool:
    """Whether a value of PARAMCD, TRTESTCD or their long forms is the sum of the target lesions' diameters."""
    return bool(re.fullmatch(rf"{_OF}*(?:{_SUM})(?:of{_OF}+)?(?:[mc]m)?", names.key(parameter)))


def is_one_lesion(parameter: str) -> bool:
    return bool(re.fullmatch(r"n?[ls]?diam\d*|diameter|longestdiameter|[ls]axis|lperp", names.key(parameter)))


def is_change(name: str) -> bool:
    """Whether a name tells of a change from baseline in percent, and of nothing else, such as the nadir or the weight."""
    said = names.whole_key(name)
    in_percent = names.is_share(name) or re.search("pct|pchg", said)
    return bool(in_percent and re.search("change|chg", said) and not re.sub(_AROUND_CHANGE, "", said))


def is_baseline_size(name: str) -> bool:
    rest, found = re.subn(_BASELINE, "", name[:200].casefold())
    rest = names.key(rest).removesuffix("at")
    return bool(found) and (not rest or is_size(rest))


def visit_and_rest(heading: str) -> tuple[str, str]:
    """A wide file's heading in two parts: "Week 6 SLD (mm)" gives "week 6" and " sld (mm)". The visit may be empty."""
    said = re.sub(r"from base.?line|recist ?v?1\.1", "", heading[:200].casefold())
    if found := re.search(_BASELINE, said):
        return "baseline", said[: found.start()] + said[found.end() :]
    if found := re.search(_VISIT, said) or re.search(_LAST_NUMBER, said):
        return found[0].replace("_", " "), said[: found.start()] + said[found.end() :]
    return "", said


def unit_in(heading: str) -> str:
    """The unit that a heading or a parameter states, as "Diameter (cm)" does."""
    found = re.search(r"(?<![a-z])[mc]m(?![a-z\d²³])", heading[:200].casefold())
    return found[0] if found else ""
