"""Small data cuts, written as each patient's scans."""

from datetime import date, timedelta
from pathlib import Path

import pandas as pd

import basket_core as bc

REFERENCE = Path(__file__).parent / "reference" / "running.csv"
OPENING = date(2025, 1, 1)


def day(number):
    return (OPENING + timedelta(int(number))).isoformat()


def rows(**baskets):
    """A patient is like "SD PR+", where + is ongoing. They start a day apart, and are scanned every 56 days."""
    return pd.DataFrame(
        {
            "basket": basket,
            "patient": f"{basket}-{99 - place}",  # ids run against the order of entry
            "start": day(place),
            "date": day(place + 56 * number) if state else "",
            "response": state,
            "status": "ongoing" if text.endswith("+") else "ended",
        }
        for basket, patients in baskets.items()
        for place, text in enumerate(patients)
        for number, state in enumerate(text.rstrip("+").split() or [""], start=1)
    )


def cut(**baskets):
    frame = rows(**baskets)
    status = (
        {"ongoing": {"status": "ongoing"}} if (frame["status"] == "ongoing").any() else {"finished": True}
    )
    return bc.read_trial(frame, **status)


def design(names, *looks, n=20, **keys):
    baskets = [{"name": name, "p0": 0.15, "p1": 0.4, "n": n} for name in names]
    return bc.Study(**{"baskets": baskets, "methods": ["independent"], "interims": looks} | keys)
