"""The Monitor page's comparison with an earlier cut."""

import streamlit as st

from basket_core.errors import InputError
from basket_core.intake.upload import Upload
from basket_core.monitoring.changes import compared
from basket_core.monitoring.earlier_result import EarlierResult, earlier_result
from basket_core.monitoring.result import Monitoring
from basket_core.report.sections import changes
from pages.components import display, messages, widgets
from pages.components.session import session


def _take(upload: Upload | None) -> None:
    session().files.previous_cut = upload


def compare(result: Monitoring) -> tuple[Monitoring, EarlierResult | None, str | None]:
    """The result with its comparison, and the earlier result; or else the result as it was, and why the file is refused."""
    if (upload := session().files.previous_cut) is None:
        return result, None, None
    try:
        earlier = earlier_result(upload)
        return compared(result, earlier), earlier, None
    except InputError as error:
        return result, None, error.message


def show(result: Monitoring, refusal: str | None) -> None:
    with st.container():
        if refusal:
            messages.error(refusal)
        if previous := result.previous:
            display.show(changes.previous_sentence(result, previous))
            display.bullets(changes.change_sentences(previous))
            display.show(changes.change_table(result, previous))
        else:
            display.show(
                "To see what has changed since an earlier cut, upload the result that was saved for it. The reports "
                "then have the comparison too."
            )
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.uploader("Saved result of the previous cut (.json)", _take)
        if session().files.previous_cut:
            widgets.button("Remove the previous cut", _take, None, icon=":material/close:")
        date = result.source.reading.cut_date or result.latest_scan
        display.download(
            "Save this cut's result",
            result.to_json,
            f"monitoring-{date}.json" if date else "monitoring.json",
            help="To compare the next cut with. It holds no patient's data.",
        )
