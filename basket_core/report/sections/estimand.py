"""What a design estimates, in the attributes of ICH E9(R1)."""

from basket_core.protocol.endpoint import Endpoint
from basket_core.report.items import Item, Steps
from basket_core.simulation.study import Study


def estimand(study: Study) -> list[Item]:
    endpoint = Endpoint.of(study)
    attributes = (
        "Population: the patients of the basket's tumour type who start treatment. Each of them counts in n.",
        "Treatment: the trial treatment, in a single arm. The null response rate (p0) stands in for a control.",
        "Variable: whether the patient meets the endpoint. Each tumour assessment gives complete response (CR), partial "
        "response (PR), stable disease (SD), progressive disease (PD) or not evaluable (NE), as in RECIST 1.1 (Eisenhauer "
        f"et al. 2009). {endpoint.in_words()}{_confirmation(endpoint)} A patient who meets it is called a responder.",
        "Intercurrent events: a patient who dies, leaves the trial or has no further assessment before meeting the endpoint "
        f"is a non-responder (composite strategy). {_after_progression(study, endpoint)} Assessments after the start of "
        "a new anticancer therapy are left out, where its date is recorded.",
        f"Summary: the basket's {endpoint.rate}, written p or “rate” below.",
    )
    return ["Each basket has its own estimand (ICH 2019).", Steps(attributes, numbered=False)]


def _confirmation(endpoint: Endpoint) -> str:
    if not endpoint.needs_confirmation:
        unconfirmed = (
            " A response need not be confirmed, although RECIST asks for that in a single-arm trial."
        )
        return unconfirmed if endpoint.responses_only else ""
    return " A PR is confirmed by a PR or a CR, and a CR only by a CR. A PR after a CR confirms nothing."


def _after_progression(study: Study, endpoint: Endpoint) -> str:
    if not study.stop_at_pd:
        return "Assessments go on after a PD" + (
            ", but do not count for the endpoint."
            if endpoint.has_time
            else ", and count like any other, which departs from RECIST."
        )
    planned = "No assessment is planned after the first PD"
    return (
        f"{planned}."
        if endpoint.has_time
        else f"{planned}; one that is made counts like any other, which departs from RECIST."
    )
