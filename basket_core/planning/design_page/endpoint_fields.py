"""The Design page's fields for the endpoint and the interval between assessments, and how one follows another."""

from collections.abc import Mapping
from typing import Any

from basket_core.protocol.timing import TimedSettings
from basket_core.settings import ENDPOINT_KEYS, USUAL_WINDOW, week_for

KEYS = (*ENDPOINT_KEYS, "scan_weeks")
CONFIRMABLE = "orr", "cbr"  # under the others, a response counts no more than stable disease does
# As protocols speak: assessments every 2 months become assessments every 8 weeks, and the reverse.
WEEKS_A_MONTH = 4


def _goes_by_days(fields: Mapping[str, Any]) -> bool:
    """Whether the endpoint depends on the days of the assessments. Their interval is then entered in weeks."""
    return fields["weeks"] is not None or fields["confirm"] is not None


def held(design: TimedSettings) -> dict[str, Any]:
    """These fields as a design or a study has them. `scan_weeks` is None where the interval is entered in months."""
    fields = {key: getattr(design, key) for key in KEYS}
    if _goes_by_days(fields) and design.scan_weeks is None:
        fields["scan_weeks"] = design.scan_days / 7
    return fields


def with_entries(fields: Mapping[str, Any], entries: Mapping[str, Any]) -> dict[str, Any]:
    """The fields after these entries. Those that were not entered follow the endpoint."""
    after = {**fields, **entries}

    def follow(**values: Any) -> None:
        after.update({key: value for key, value in values.items() if key not in entries})

    if after["endpoint"] != fields["endpoint"]:
        follow(weeks=week_for(after["endpoint"], fields["endpoint"], fields["weeks"]))
        if after["endpoint"] not in CONFIRMABLE:
            follow(confirm=None)
    if after["weeks"] is None:
        follow(window=USUAL_WINDOW)
    if _goes_by_days(after) and after["scan_weeks"] is None:
        follow(scan_weeks=max(WEEKS_A_MONTH * after["scan_months"], 0.5))
    elif _goes_by_days(fields) and not _goes_by_days(after):
        follow(scan_weeks=None, scan_months=min(fields["scan_weeks"] / WEEKS_A_MONTH, 120.0))
    return after
