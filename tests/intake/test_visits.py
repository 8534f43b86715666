"""The order of a patient's scans."""

import numpy as np
import pytest

from tests.intake.files import delimited, lines, plain, read, refusal, sequences, warned


def visits(*labels, column="visit"):
    """One patient whose states worsen with each label, written last to first."""
    rows = [["A", 1, label, state] for label, state in zip(labels, ["CR", "PR", "SD", "PD"], strict=False)]
    return delimited([["basket", "patient", column, "response"], *rows[::-1]])


@pytest.mark.parametrize(
    "labels",
    [
        ("0", "2", "10"),
        ("1.5", "2", "2.01"),
        ("Week 6", "Wk 12", "W100"),
        ("Day 20", "Week 4", "Month 2"),
        ("C2D1", "C2D15", "C10D1"),
        ("Cycle 2", "Cycle 2 Day 15", "Cycle 3"),
        ("Day 1 Cycle 2", "Day 15 Cycle 2", "Day 1 Cycle 3"),
        ("Visit 2 (Week 6)", "Visit 3 (Week 12)", "Visit 10 (Week 54)"),
        ("1st scan", "2nd scan", "10th scan"),
        ("Post-baseline 1", "Post-baseline 2", "Post-baseline 10"),
        ("Baseline + 6 weeks", "Baseline + 12 weeks", "Baseline + 18 weeks"),
        ("6 weeks after baseline", "12 weeks after baseline", "18 weeks after baseline"),
    ],
    ids=" | ".join,
)
def test_numbers_and_labels_are_ordered_by_value(labels):
    assert sequences(read(visits(*labels))) == {"A/1": "CR PR SD"}


@pytest.mark.parametrize(
    "dates",
    [
        ("2024-12-25", "2025-02-03"),
        ("2024-12-25T09:30:00", "2025-02-03T08:00"),
        ("25/12/2024", "03/02/2025"),
        ("12/25/2024", "2/3/2025 4:15 PM"),
        ("25.12.24", "03.02.25"),
        ("25DEC2024", "03FEB2025:00:00:00"),
        ("25-Dec-24", "3-Feb-25"),
        ("December 25th, 2024", "3 février 2025"),
        ("20241225", "20250203"),
        ("25122024", "3022025"),
        ("45651", "45691"),
        ("23735", "23775"),
        ("2024-12-25", "45691"),
        ("2050704000", "2054160000"),
    ],
    ids=" | ".join,
)
def test_dates_in_any_usual_spelling_keep_their_distance(dates):
    trial = read(visits(*dates, column="Scan date"), date_order="dmy" if "." in dates[0] else None)
    assert (sequences(trial), np.diff(trial.data.day).tolist()) == ({"A/1": "CR PR"}, [40])


@pytest.mark.parametrize("partial", ["2024-02", "2024-02-UN", "UNK-FEB-2024", "Feb 2024", "02/2024"])
def test_a_date_without_a_day_is_the_last_of_its_month(partial):
    trial = read(visits("2024-02-20", partial))
    assert np.diff(trial.data.day).tolist() == [9]
    assert warned(trial, "last day")


def test_ambiguous_dates_are_refused_until_their_order_is_given():
    content = visits("03/04/2025", "04/03/2025")
    assert "--date-order dmy or --date-order mdy" in refusal(content)
    assert sequences(read(content, date_order="mdy")) == {"A/1": "CR PR"}
    assert sequences(read(content, date_order="dmy")) == {"A/1": "PR CR"}


def test_dates_with_a_short_year_first_are_asked_about():
    content = visits("24-Jan-15", "24-Mar-01", "25-Jan-02")
    assert "--date-order ymd" in refusal(content)
    assert sequences(read(content, date_order="ymd")) == {"A/1": "CR PR SD"}


@pytest.mark.parametrize(
    "dates", [("02/01/24", "31/02/24", "15/04/24"), ("02-Jan-24", "31-Feb-24", "15-Apr-24")]
)
def test_one_impossible_date_is_refused_and_does_not_turn_the_days_into_years(dates):
    assert f'"{dates[1]}", which is no date' in refusal(visits(*dates))


def test_a_date_far_from_all_others_is_pointed_out():
    assert warned(read(visits("2024-01-15", "2024-03-01", "2042-04-12")), "Check their years")


@pytest.mark.parametrize(
    "labels",
    [
        ("Week 6", "Unscheduled"),
        ("Week 6", "End of treatment"),
        ("Week 6", "Unscheduled 1"),
        ("Week 6", "Cycle 3"),
        ("Month 3", "Month 1 follow-up"),
        ("Cycle 2 Week 3", "Cycle 2 Day 8"),
        ("3/24", "1/25"),
        ("01/13/2024", "14/02/2024"),
        ("900", "1,200"),
    ],
    ids=" | ".join,
)
def test_visits_that_cannot_be_ordered_are_refused_with_the_reason(labels):
    message = refusal(visits(*labels))
    assert 'Column "visit" (see row' in message
    assert any(f'"{label}"' in message for label in labels)


def test_numbers_in_a_date_column_that_are_no_dates_are_refused():
    assert "not all dates" in refusal(visits("150124", "010324", column="date"))


def test_a_date_column_orders_labels_that_have_no_order():
    trial = read(
        lines(
            "basket,patient,visit,date,response", "A,1,Week 6,2025-03-01,PR", "A,1,Unscheduled,2025-02-01,SD"
        )
    )
    assert sequences(trial) == {"A/1": "SD PR"}
    assert warned(trial, 'column "date" orders them')


@pytest.mark.parametrize("options", [{}, {"visit": "day"}])
def test_a_day_that_starts_again_in_each_cycle_is_ordered_within_it(options):
    trial = read(
        lines("basket,patient,cycle,day,response", "A,1,1,22,SD", "A,1,2,15,PR", "A,1,3,1,PD"), **options
    )
    assert (sequences(trial), trial.data.day) == ({"A/1": "SD PR PD"}, None)


def test_a_study_day_beside_a_cycle_stays_a_number_of_days():
    assert read(
        lines("basket,patient,cycle,day,response", "A,1,2,42,SD", "A,1,4,84,PR")
    ).data.day.tolist() == [42, 84]


def test_screening_and_baseline_are_no_assessments_but_visit_0_is():
    trial = read(plain("A,1,Screening,x", "A,1,BASELINE,PD", "A,1,0,SD"))
    assert sequences(trial) == {"A/1": "SD"}
    assert trial.source.account.dropped == {"screening or baseline": 2}


def test_only_ne_may_lack_a_visit():
    assert sequences(read(plain("A,1,1,SD", "A,1,,NE"))) == {"A/1": "SD"}
    assert "(see row 3) is empty" in refusal(plain("A,1,1,SD", "A,1,,PR"))
