"""Why a design that a browser has stored cannot be opened."""

import json
from pathlib import Path

import pytest

from basket_core.planning.design_page import saved_state
from basket_core.planning.design_page.saved_state import SavedState, obstacle

STORED = json.loads(SavedState().model_dump_json())
FIRST_FORMAT = Path(__file__).parents[2] / "saved" / "format_1" / "meeting.json"


def test_what_this_and_earlier_releases_stored_has_no_obstacle():
    assert obstacle(json.dumps(STORED)) is None
    assert obstacle(FIRST_FORMAT.read_text()) is None


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"format": 2}, "A newer basketlab stored it"),
        ({"later": 1}, "later: unknown key"),
        ({"current": {"details": {"seed": -1}}}, "seed is -1"),
        (
            {"current": {"details": {"options": json.loads("[" * 600 + "]" * 600)}}},
            "nested more than 32 deep",
        ),
    ],
)
def test_the_obstacle_is_named(changes, reason):
    assert reason in obstacle(json.dumps(STORED | changes))


def test_an_enormous_basket_is_refused_before_its_rule_is_built(monkeypatch):
    stored = json.loads(FIRST_FORMAT.read_text())
    stored["brief"]["by_hand"]["stages"][0]["n"] = 2**40
    monkeypatch.setattr(saved_state, "counts_rule", lambda **_: pytest.fail("The rule was built."))
    assert "more than 1,000 patients" in obstacle(json.dumps(stored))
