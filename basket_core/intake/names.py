"""The names that columns usually have, most telling first."""

import re
import unicodedata
from collections.abc import Iterable

CDISC_DATES = ("rsdtc", "adt", "adtm", "adtc")
DATES = (
    *CDISC_DATES,
    *("assessmentdate", "dateofassessment", "scandate", "dateofscan", "responsedate", "evaluationdate"),
    *("imagingdate", "visitdate", "dateofvisit", "date"),
)
DAYS = ("rsdy", "ady", "studyday", "day", "days")
LABELS = (
    *(
        "visit",
        "avisitn",
        "visitnum",
        "visitnumber",
        "visitno",
        "avisit",
        "visitname",
        "visitlabel",
        "timepoint",
    ),
    *(
        "week",
        "weeks",
        "studyweek",
        "cycle",
        "cyclenumber",
        "cycleno",
        "month",
        "scan",
        "scannumber",
        "assessment",
    ),
    "assessmentnumber",
)
USUAL = {
    "basket": (
        *("basket", "basketname", "basketid", "cohort", "cohortname", "tumortype", "tumtype", "cancertype"),
        *(
            "indication",
            "histology",
            "diseasetype",
            "disease",
            "diagnosis",
            "tumor",
            "cancer",
            "primarytumor",
        ),
        *("arm", "actarm", "trt01p", "trt01a", "armcd", "group", "stratum"),
    ),
    "patient": (
        *("patient", "usubjid", "patientid", "subjectid", "subjid", "subject", "uniquesubjectidentifier"),
        *(
            who + what
            for who in ("patient", "subject", "participant", "subj", "pat", "pt")
            for what in ("id", "", "number", "no", "num", "nr", "code", "identifier")
        ),
        *("pid", "id"),
    ),
    "visit": (*DATES, *DAYS, *LABELS),
    "response": (
        *("response", "overallresponse", "rsstresc", "avalc", "rsorres", "ovrlresp", "recistresponse"),
        *(
            "timepointresponse",
            "tumorresponse",
            "visitresponse",
            "recist",
            "recist11",
            "resp",
            "or",
            "ovr",
            "aval",
        ),
    ),
    "n_column": (
        "n",
        "patients",
        "npatients",
        "numberofpatients",
        "samplesize",
        "size",
        "total",
        "evaluable",
        "enrolled",
    ),
    "responders_column": (
        "responders",
        "nresponders",
        "numberofresponders",
        "responses",
        "responder",
        "successes",
        "y",
        "r",
        "x",
    ),
}
# Columns whose different values must never be mixed, each family with its main column first.
PARAMETERS = (
    *("rstestcd", "paramcd", "rstest", "param", "parameter", "rscat", "rsscat", "criteria"),
    *("parcat1", "parcat2", "parcat3"),
)
READERS = (
    *("rseval", "aeval", "rsevalid", "aevalid", "reader", "readerid", "assessor", "evaluator", "reviewer"),
    *("radiologist", "assessedby", "readby", "parqual", "rater"),
)
SITES = ("site", "siteid", "siteno", "sitenumber", "centre", "center", "study", "studyid")
_SUMMARY = re.compile(r"best|^c?bor$|^orr$|(?<!un)confirmed|^(?!.*overall).*target")
_SHARE = re.compile(r"%|percent", re.IGNORECASE)
_TOTAL = re.compile(r"(grand|sub)?totals?|overall|sum|all(baskets|cohorts|patients|subjects)?")


def whole_key(name: str) -> str:
    """A name without its case, accents and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name[:200]).casefold()).replace(
        "tumour", "tumor"
    )


def key(name: str) -> str:
    """As `whole_key`, and without what is in brackets."""
    return whole_key(re.sub(r"\(.*?\)|\[.*?\]", "", name[:200]))


def named(columns: Iterable[str], usual: tuple[str, ...]) -> list[str]:
    """The columns with one of these names, in the names' order."""
    return sorted(
        (column for column in columns if key(column) in usual), key=lambda column: usual.index(key(column))
    )


def roles_named(cells: Iterable[str]) -> set[str]:
    keys = {key(cell) for cell in cells}
    return {role for role, usual in USUAL.items() if keys.intersection(usual)}


def is_summary(name: str) -> bool:
    """Whether a column sums up a patient or covers only some lesions, and so is no overall response at a visit."""
    return bool(_SUMMARY.search(key(name)) or _SUMMARY.search(whole_key(name)))


def is_share(name: str) -> bool:
    return bool(_SHARE.search(name))


def is_total(name: str) -> bool:
    """Whether a basket's name is that of a row that sums up the others."""
    return bool(_TOTAL.fullmatch(key(name)))


def find(columns: Iterable[str], name: str) -> str | None:
    """The column, or sheet, that a user means by `name`."""
    columns = list(columns)
    for form in (str, lambda text: " ".join(text.casefold().split()), key):
        matches = [column for column in columns if form(column) == form(name)]
        if len(matches) == 1:
            return matches[0]
    return None
