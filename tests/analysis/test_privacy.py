"""A result names no patient, even where a filter did."""

import pytest

import basket_core as bc
from basket_core.report.files import ENDINGS, result_bytes
from basket_core.saved import load_settings
from tests.intake.files import lines, read, refusal

IDS = ["PAT-71", "PAT-72", "PAT-73", "PAT-74"]
SCANS = lines(
    "basket,patient,SUBJID,MRN,sex,visit,response", *(f"A,{one},s{one},m{one},F,1,PR" for one in IDS)
)
SUBJECTS = lines("basket,USUBJID", *(f"A,{one}" for one in IDS))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"where": {"patient": [*IDS[:2], "PAT-79"]}},
        {"where": {"Patient": IDS[:2]}},
        {"where": {"SUBJID": ["sPAT-71", "sPAT-72"]}},
        {"where": {"MRN": ["mPAT-71", "mPAT-72"]}},
        {"subjects": SUBJECTS, "subjects_where": {"USUBJID": IDS[:2]}},
    ],
)
def test_a_filter_on_ids_leaves_none_in_the_result_and_must_be_given_again(options):
    analysis = bc.analyze(read(SCANS, **options), 0.2, method="independent")
    assert analysis.baskets[0].n == 2
    assert not any(b"PAT-7" in result_bytes(analysis, ending) for ending in ENDINGS)
    saved = load_settings(analysis.to_json()).reading
    assert "Give that filter again" in refusal(SCANS, subjects=options.get("subjects"), **dict(saved))


def test_other_filters_are_kept_in_the_result():
    trial = read(SCANS, where={"sex": "F", "basket": "A"})
    assert bc.analyze(trial, 0.2, method="independent").source.reading.where == {
        "sex": ("F",),
        "basket": ("A",),
    }
