import pytest
from hypothesis import given
from hypothesis import strategies as st

from basket_core.base.numbers import as_entry, as_percent, as_share, number, one_or_several
from basket_core.errors import InputError

SHARES = st.integers(0, 10**8).map(lambda count: count / 10**8)


@given(SHARES)
def test_a_share_survives_being_shown_as_a_percentage(share):
    assert as_share(as_percent(share)) == share == number(f"{as_percent(share)}%", "p0")


@given(SHARES | st.lists(SHARES, min_size=2, max_size=5).map(tuple))
def test_an_entry_reads_back(value):
    assert one_or_several(as_entry(value), "p0") == value


@pytest.mark.parametrize("entry", ["", "abc", "nan", "inf", "1,,2", "5%%"])
def test_what_is_no_number_is_refused_by_name(entry):
    with pytest.raises(InputError, match=r"The bound.* not a number"):
        one_or_several(entry, "The bound")
