import pytest
from pydantic import model_validator

from basket_core.base.records import Record
from basket_core.errors import InputError


def test_checking_stops_once_there_are_too_many_problems_to_list():
    seen = []

    class Row(Record):
        n: int

        @model_validator(mode="before")
        @classmethod
        def note(cls, data):
            seen.append(data)
            return data

    class Part(Record):
        rows: tuple[Row, ...]

    class Whole(Record):
        part: Part

    with pytest.raises(InputError, match="More than 10,000 keys or values are wrong"):
        Whole(part={"rows": [{}] * 30_000})
    assert len(seen) == 10_001
    with pytest.raises(InputError) as caught:
        Whole(part={"rows": [{}] * 10_000})
    assert len(caught.value.message.splitlines()) == 10_000
