"""What sites write for a patient's vital status, and in place of a date that does not exist."""

import re

from basket_core.intake.values.categories import comparable, is_missing
from basket_core.intake.values.dates import spelled
from basket_core.intake.values.matching import is_no
from basket_core.intake.values.names import whole_key, words

_DEAD = "dead|death|died|deceased|expired|fatal|verstorben|décédée?|fallecid[oa]|死亡"
_ALIVE = "alive|living|lebend|lebt|vivante?|viv[oa]|生存"
_NO_DATE = re.compile(
    f"not?appl(icable)?|nap?|none|nil|nat|empty|blank|notyet|ongoing|censored|(still)?({_ALIVE})|not?(dead|death|died)"
    "|nichtzutreffend|entfallt|sansobjet|noaplica"
)
# Zeros, codes such as -99 and 9999, a time without a day, and the last day that Excel and SAS can count to.
_CODE = re.compile(
    r"[0/.:\- ]+|-\d{1,5}|999+[89]|8888+|7777+|(1?2|0?0):00(:00)?( ?am)?|2958465|2936547"
    r"|(99[/.\- ]?){2}(99){1,2}|9999\D?99\D?99|99991231"
)
# The years of programs' first and last days, and those that people write for "never". Any other may be a slip.
_FILLER_YEARS = re.compile(r"1000|1111|1753|1800|1899|190[014]|2099|2[12]00|2999|3000|4712|8888|999[89]")
# The numbers, in ascending order, of day zero in SAS, Unix, SPSS and .NET, and in Excel with a year of two digits.
_DAY_ZERO = ([1, 1, 1960], [1, 1, 1970], [10, 14, 1582], [1, 1, 1], [0, 0, 1])


def is_filler(text: str) -> bool:
    """Whether a cell in a column of dates says that there is no such date."""
    if is_missing(text) or _CODE.fullmatch(comparable(text)):
        return True
    if (found := spelled(text)) is None:
        return is_no(text) or not re.search(r"[^\W_]|\?", text) or bool(_NO_DATE.fullmatch(whole_key(text)))
    parts = sorted(part or 0 for part in found.parts)
    return bool(_FILLER_YEARS.fullmatch(str(parts[-1]))) or parts in _DAY_ZERO


def is_meant_as_date(text: str) -> bool:
    return bool(re.search(r"\d", text)) and not is_filler(text)


def is_missing_code(text: str) -> bool:
    """Whether a cell is one of the codes that only a column of dates can spare. They could be study days."""
    return comparable(text) in ("99", "999", "998", "888", "777")


def is_dead(text: str) -> bool:
    """Whether a cell is the bare word."""
    return bool(re.fullmatch(_DEAD, words(text)))


def mentions_dead(text: str) -> bool:
    """As "Died of disease", its abbreviation DOD and "Off study (death)" do, and "Progression or death" does not."""
    said = words(text)
    if said == "dod":
        return True
    denied = re.search(
        r"\b(not?|non|without|or|alive|free|unknown)\b", re.sub(f"({_DEAD}) .*(?<! alive)$", r"\1", said)
    )
    either = re.search(rf"\b({_DEAD}) or\b", said) or re.search(r"\w ?/ ?death|death ?/ ?\w", text.casefold())
    return bool(re.search(rf"\b({_DEAD})\b", said)) and not denied and not either


def is_alive(text: str) -> bool:
    """Also for AWD and NED: alive with disease, and no evidence of disease."""
    said = words(text)
    affirmed = re.search(rf"\b({_ALIVE})\b|^(not (dead|deceased)|awd|ned)$", said)
    return bool(affirmed) and not re.search(r"\bnot (known )?alive\b", said)


def is_withdrawal(text: str) -> bool:
    """Whether a disposition says that the patient withdrew or was lost, and not only from the treatment."""
    said = words(text)
    gone = re.search(
        r"\b(withdrawal by|withdrew|lost to follow)|withdraw\w* (of )?consent|consent withdraw", said
    )
    return bool(gone) and not re.search("treat|therap|drug", said)
