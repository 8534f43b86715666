"""The names that columns usually have, most telling first."""

import re
import unicodedata
from collections.abc import Iterable

# An analysis data set keeps its source columns, so ADaM's names come before SDTM's.
CDISC_DATES = ("adt", "adtm", "adtc", "rsdtc")
DATES = (
    *CDISC_DATES,
    *("assessmentdate", "dateofassessment", "scandate", "dateofscan", "responsedate", "evaluationdate"),
    *("imagingdate", "visitdate", "dateofvisit", "date"),
)
DAYS = ("ady", "rsdy", "studyday", "day", "days")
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
        *("patientidentifier", "recordid", "pid", "id"),
    ),
    "visit": (*DATES, *DAYS, *LABELS),
    "response": (
        *("response", "overallresponse", "avalc", "rsstresc", "rsorres", "ovrlresp", "recistresponse"),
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
        "respondersn",
        "responses",
        "objectiveresponses",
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
# Besides the visit, these may say that a row belongs to screening or baseline.
EVENTS = (
    *(
        "redcapeventname",
        "event",
        "eventname",
        "eventlabel",
        "eventid",
        "studyevent",
        "studyeventoid",
        "folder",
    ),
    *(
        "foldername",
        "folderoid",
        "instancename",
        "epoch",
        "aphase",
        "phase",
        "studyphase",
        "period",
        "studyperiod",
        "atpt",
    ),
)
BASELINE_FLAGS = ("ablfl", "rsblfl", "rslobxfl", "blfl", "lobxfl")
STARTS = (
    *(
        "randdt",
        "trtsdt",
        "rfxstdtc",
        "rfstdtc",
        "trtsdtm",
        "treatmentstart",
        "treatmentstartdate",
        "startoftreatment",
    ),
    *(
        "firstdose",
        "firstdosedate",
        "dateoffirstdose",
        "randomisationdate",
        "randomizationdate",
        "c1d1date",
        "c1d1",
        "tr01sdt",
        "exstdtc",
        "txstart",
        "txstartdate",
        "dateofrandomisation",
        "dateofrandomization",
        "firsttreatmentdate",
        "therapystartdate",
        "firstdosedt",
        "firstdosedat",
        "exstdat",
        "cycle1day1",
        "cycle1day1date",
        "datetreatmentstarted",
    ),
)
SITES = ("site", "siteid", "siteno", "sitenumber", "centre", "center", "study", "studyid")
_SUMMARY = re.compile(r"best|^c?bor$|^orr$|(?<!un)confirmed|^(?!.*overall).*target")
_SHARE = re.compile(r"%|percent", re.IGNORECASE)
_TOTAL = re.compile(
    r"\b((grand|sub|sous) ?)?(totals?|totale|totaal|gesamt\w*|insgesamt|(zwischen)?summe|итого|всего)\b|合計|合计|小計|小计|総計|总计|합계|소계"
    r"|^(overall|sum|all( ?(baskets|cohorts|patients|subjects))?)$"
)
_WHOLE_TRIAL = re.compile(
    r"\b(all|any|overall|sum|combined|pooled|together|whole|entire|everyone|across|aggregate|population|m?itt|fas|full"
    r"|trial|study|alle|tous|toutes|todos|ensemble|global)\b|全体|全體|전체"
)
_UNIT = re.compile(r"\(.*\)|\[.*\]|<.*>")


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


def words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name[:200].casefold()))


def is_total(name: str) -> bool:
    """Whether a name says that its row sums up others. "ALL" is a leukaemia."""
    return name != "ALL" and bool(_TOTAL.search(words(re.sub(r"\(.*?\)", "", name[:200]))))


def may_be_total(name: str) -> bool:
    """Whether a name, such as "All tumour types", is that of a total if its numbers are."""
    return is_total(name) or bool(_WHOLE_TRIAL.search(words(name)))


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell))


def counts_from_the_start(name: str) -> bool:
    return key(name) in DAYS + LABELS or bool(
        re.match(r"(days?|weeks?|months?)(from|since|after|on)(first|start|treat|rand|c1|dos)", key(name))
    )


def first_day(name: str) -> int | None:
    """In a column of days, the number that the start of treatment has: 1 for study days, and 0 for days since it."""
    said = whole_key(name)
    if re.search(r"days?(from|since|after)(first|start|treat|rand|c1|dos)|^daysto", said):
        return 0
    in_days = (
        key(name) in DAYS
        or words(name).endswith(" day")
        or re.search(r"\(days?\b(?![/.-])", name.casefold())
        or re.search(
            r"studyday|^dayof|deathday$|^dayson(study|treat)|^[a-z]{2,6}(?<!stu)(?<!bo)(?<!rea)dy$", said
        )
    )
    return 1 if in_days and not re.search("date|cycle|week", said) else None


def is_best_response(name: str) -> bool:
    return bool(re.search(r"best|^c?bor(resp|c)?$|^(un)?confirmedbor$|^bor(un)?confirmed$", whole_key(name)))


def says_confirmed(name: str) -> bool:
    """Whether a column or a parameter of best responses is, by its name, one of confirmed responses only."""
    said = whole_key(name)
    return bool(re.search(r"^cbor|confirmed|withconfirmation", said)) and not re.search(
        r"(un|non|not)confirmed|ornot", said
    )


def is_date(name: str) -> bool:
    return key(name) in DATES + STARTS or bool(re.search(r"date|dt[cm]?\d*$", key(name)))


def find(columns: Iterable[str], name: str) -> str | None:
    """The column, or sheet, that a user means by `name`."""
    columns = list(columns)
    for form in (str, lambda text: " ".join(text.casefold().split()), key):
        matches = [column for column in columns if form(column) == form(name)]
        if len(matches) == 1:
            return matches[0]
    return None
