"""The names of the columns that say when a patient consented, left, died or began another therapy."""

import re

from basket_core.intake.values.names import DATES, STARTS, key, words

STATUSES = ("eosstt", "eotstt")
# The date of a row that is no assessment, such as a change of status or a row of SDTM DS.
ROW_DATES = (
    *("dsstdtc", "dsstdt", "dsdtc", "astdt", "ssdtc"),
    *("statusdate", "dateofstatus", "eventdate", "dateofevent", "effectivedate"),
    *DATES,
)
# The columns in which a death is a row of its own, besides those of the parameter and the visit.
DISPOSITIONS = ("dsdecod", "dsterm")

_DATE = "date|datum|dat|fecha|dtc|dtm|dt|of|on|de|du|the|patient|subject|study|trial|a?dy|days?|to|年月日|日"


def _name_of(event: str, also: str = "") -> re.Pattern[str]:
    """A name that has the event, and otherwise only words such as "date of"."""
    others = f"(?:{_DATE}|{also})*" if also else f"(?:{_DATE})*"
    return re.compile(f"{others}(?:{event}){others}")


_DEATH = _name_of(
    "death|died|dead|deceased?|dth|dod|deces|sterbe|todes|verstorben(?:am)?|muerte|fallecimiento|defuncion|死亡|exitus|osevent",
    "flag|fl|yn|status|event|ifapplicable",
)
_END_OF_STUDY = _name_of(
    "eos|rfpen|(?:end(?:of)?|off|left)(?:study|trial)|(?:study|trial)end|exit"
    "|discontinu(?:ation|ed)|disc|withdraw(?:al|n)|withdrew|completion|termination",
    "or|early",
)
_END_OF_TREATMENT = _name_of(
    "eot|trte|(?:end(?:of)?|off)(?:treatment|therapy|tx)|(?:treatment|therapy|tx)(?:end|stop|discontinuation)"
)
_CONSENT = _name_of(
    "rfic|icf?|(?:informed)?consent(?:ed)?|enrl|enroll?(?:ment|ed)|regist(?:ration|ered)|screen(?:ing|ed)|entry",
    "signed",
)
_NEW_THERAPY = _name_of(
    "nact|(?:new|next|subsequent|further)(?:anti)?(?:cancer|tumor)?(?:line)?(?:therapy|treatment|tx)",
    "start|first",
)


def is_death(name: str) -> bool:
    """Whether a name says that its column, or its parameter, is the death and nothing else."""
    return bool(_DEATH.fullmatch(key(name)))


def mentions_death(name: str) -> bool:
    """As "Date of death or last contact" does."""
    said = words(name)
    if re.search(r"\bexpir(y|ation)\b", said):
        return not re.search(r"\b(drug|product|imp|lot|batch|kit|vial|bottle|consent)\b", said)
    return bool(re.search(r"\b(death|died|dead|deceased|expired|mortality|rip)\b|^dth|^dd(dat|dtc)$", said))


def is_last_contact(name: str) -> bool:
    """Whether the living have a date in this column too, where the dead have that of their death."""
    said = re.search(
        "last(known|contact|follow|seen|alive|fu)|followupdate|contact|vital|survival|censor|lstalv|^osd",
        key(name),
    )
    return bool(said) or is_end_of_study(name) or is_status_date(name)


def is_status_date(name: str) -> bool:
    return key(name) in ("statusdate", "dateofstatus", "statusdt")


def is_vital_status(name: str) -> bool:
    return bool(
        re.fullmatch(
            "(last|current)?(known)?(vital|survival|os|life)(status|stat)|alive(or)?dead|dead(or)?alive",
            key(name),
        )
    )


def says_alive(name: str) -> bool:
    """Whether a yes in this column means alive."""
    return bool(re.fullmatch("(is|still|patient)?(alive|living)(atlast.*)?", key(name)))


def is_status_or_reason(name: str) -> bool:
    return bool(re.search("stat|stt$|vital|surviv|outcome|reas|dispos|dsdecod|dsterm|event", key(name)))


def is_about_others(name: str) -> bool:
    """Whether a death in this column need not be the patient's."""
    return bool(re.search("mother|father|parent|sibling|family|relative|spouse|endpoint", key(name)))


def is_end_of_study(name: str) -> bool:
    return bool(_END_OF_STUDY.fullmatch(key(name)))


def is_reason_for_leaving(name: str) -> bool:
    """Whether a column says why a patient left the study, and not why the treatment ended."""
    said = name.casefold()
    of_the_study = re.search("^dcs|eos|study|trial|discontinu|withdraw|exit|leaving", said)
    return bool("reas" in said and of_the_study and not re.search("treat|therap|drug|dos", said))


def may_be_end(name: str) -> bool:
    """Whether a date is that of leaving for a patient whose status says that they have left. The others may have one too."""
    return is_status_date(name) or key(name) in ("rfendtc", "rfendt", "dateleft", "dsstdtc")


def is_end_of_treatment(name: str) -> bool:
    return bool(_END_OF_TREATMENT.fullmatch(key(name)))


def is_consent(name: str) -> bool:
    return bool(_CONSENT.fullmatch(key(name)))


def is_new_therapy(name: str) -> bool:
    return bool(_NEW_THERAPY.fullmatch(key(name)))


def is_patients_date(name: str) -> bool:
    """Whether a column has one date a patient, and so none of an assessment."""
    return key(name) in STARTS or any(
        is_so(name) for is_so in (is_death, mentions_death, is_end_of_study, is_consent, is_new_therapy)
    )
