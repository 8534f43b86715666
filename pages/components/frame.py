"""What every page stands in: navigation, sign-in, and a guard that keeps tracebacks from users."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any, NoReturn

import streamlit as st

from basket_core import labels
from basket_core.errors import InputError
from basket_core.server import status
from basket_core.server.admission import is_signed_in
from basket_core.server.config import server_config
from basket_core.server.jobs import UNEXPECTED, log_fault
from basket_core.version import __version__
from pages.components import manual, messages, widgets
from pages.components.markdown import plain
from pages.components.session import drop_echoes, enter_session, redraws, session

ASSETS = Path(__file__).parent / "assets"
# By section of the menu: (file and address, title, icon). The first page is at the root address.
PAGES = {
    "": [("start", "Start", "home")],
    "Design a trial": [
        ("design", "Design", "design_services"),
        ("study", "Design: scenarios", "edit_note"),
        ("simulation", "Design: simulation", "bar_chart"),
        ("calibration", "Design: calibration", "tune"),
    ],
    "Analyse or monitor": [
        ("data", "Data", "upload_file"),
        ("trajectories", "Trajectories", "view_timeline"),
        ("groups", labels.CLUSTERS, "account_tree"),
        ("results", "Results", "fact_check"),
        ("monitor", "Monitor", "monitor_heart"),
    ],
    "More": [
        ("replication", "Replication", "menu_book"),
        ("saved", "Saved results", "folder_open"),
        ("help", "Help", "help"),
    ],
}
TITLES = {name: title for entries in PAGES.values() for name, title, _ in entries}
_NAMES = {title: name for name, title in TITLES.items()}
# What each page adds to the design that is chosen on the Design page.
DESIGN_DETAILS = {
    "study": "Edit the true rates, interim analyses and timing of the chosen design.",
    "simulation": "See its type I error, power and bias in those scenarios.",
    "calibration": "Find the cut-off and sample size that hold its type I error.",
}
# Each page's part of the manual: its topic, and the section in that.
HELP = {
    "start": (manual.CONTENTS, ""),
    "design": ("design", ""),
    "study": ("design-options", "design-scenarios"),
    "simulation": ("design-options", "design-simulation"),
    "calibration": ("design-options", "design-calibration"),
    "data": ("input-files", ""),
    "trajectories": ("analysis-options", "the-trajectories-page"),
    "groups": ("analysis-options", "the-clusters-page"),
    "results": ("analysis-options", "the-results-page"),
    "monitor": ("monitoring-options", "the-monitor-page"),
    "replication": ("replication", ""),
    "saved": ("analysis-options", "the-saved-results-page"),
}
SHORTCUTS = ("sample_size", "sweeps")  # addresses outside the menu, which lead to a part of a page
UNPROTECTED = (
    "The privacy protections are off, because this server was started with `streamlit run`. Uploads may reach the "
    "disk, data may outlive a closed tab, and downloads need no sign-in. For patient data, start it with "
    "`basketlab app`."
)
SECRETS_UNREAD = (
    "`BASKETLAB_SECRETS` asks for sign-in, but only `basketlab app` reads that file. Start the server with that "
    "command."
)


def navigation() -> Any:
    st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=230)
    st.session_state["has_navigation"] = True
    sections = {
        section: [
            st.Page(f"pages/{name}.py", title=title, icon=f":material/{icon}:", default=name == "start")
            for name, title, icon in entries
        ]
        for section, entries in PAGES.items()
    }
    sections["More"] += [st.Page(f"pages/{name}.py", visibility="hidden") for name in SHORTCUTS]
    return st.navigation(sections, expanded=True)


@contextmanager
def guarded() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        messages.error(error.message)
    except Exception as error:
        log_fault(error)
        messages.error(UNEXPECTED)


def _admitted() -> bool:
    """Whether the user may go on. Sign-in is on whenever the secrets have an [auth] section."""
    config = server_config()
    if not (st.secrets.load_if_toml_exists() and "auth" in st.secrets):
        if config.secrets is not None:
            st.title("This server is closed", anchor=False)
            st.markdown(SECRETS_UNREAD)
            return False
        return True
    if is_signed_in(st.user, config):
        st.sidebar.caption(
            plain(f"Signed in as {st.user.get('name') or st.user.get('email') or st.user.get('sub')}")
        )
        st.sidebar.button("Sign out", on_click=st.logout)
        return True
    st.title("Sign in to basketlab", anchor=False)
    st.write("This server is open only to people who sign in with their organisation's account.")
    if st.user.get("is_logged_in"):
        messages.info("Your sign-in has expired. Sign in again to go on.")
    if st.button("Sign in", type="primary"):
        st.login()
    return False


def _catch_up() -> None:
    """Do what the user has asked for. A refusal leaves the values as they were, and is shown at the top of the page.

    A second click can end this run early. An action stays on the list until it starts, so the next run does it.
    """
    state = session()
    drop_echoes(by_timer=False)
    while state.pending:
        action, key = state.pending[0]
        values = [st.session_state[key]] if key is not None and key in st.session_state else []
        with st.spinner("Working"):
            del state.pending[0]
            # If this run ends before the widget is drawn, a change back is no echo.
            state.given.pop(key or "", None)
            try:
                if key is None or values:
                    action(*values)
            except InputError as error:
                state.problem = error.message
    if state.problem:
        messages.error(state.problem)
        st.toast("That could not be done. The reason is at the top of the page.", icon=":material/error:")
        state.problem = None


def help_link(label: str, topic: str, section: str = "") -> None:
    """It opens a new tab, so that the manual can stand beside the work."""
    address = escape(manual.address(topic, section))
    st.html(f'<a class="help-link" href="{address}" target="_blank">{escape(label)}</a>', width="content")


def show(title: str, lead: str | None, body: Callable[[], None]) -> None:
    """Run a page. Every file in pages/ ends with this call, and does nothing outside it.

    A page without a `lead` draws its own title, and its own link to the manual.
    """
    if "has_navigation" not in st.session_state:
        # A deep link into a server that has just started runs its page without app.py.
        navigation()
        st.rerun()
    enter_session()
    session().cures_shown.clear()
    st.set_page_config(page_title=f"{title} · basketlab")
    st.logo(str(ASSETS / "logo.svg"), size="large", icon_image=str(ASSETS / "icon.svg"))
    st.html(ASSETS / "style.css")
    if not status.protected.is_set():
        st.space("small")  # clear of the header
        st.warning(UNPROTECTED, icon=":material/lock_open:")
    with guarded():
        if not _admitted():
            return
        st.sidebar.segmented_control(
            "Save figures as",
            ["png", "svg"],
            default="png",
            required=True,
            format_func=str.upper,
            key="figure_format",
            on_change=redraws(),
            persist_state="session",
            help="The camera at the top right of each figure saves it in this format.",
        )
        st.sidebar.caption(f"basketlab {__version__}")
        if lead is not None:
            with st.container(key="page help"):
                help_link("Help for this page", *HELP[_NAMES[title]])
            st.title(title, anchor=False)
            st.caption(lead)
        # Always a container, so that what follows keeps its place, and its open menus, when a problem appears.
        with st.container(), guarded():
            _catch_up()
        body()
        widgets.await_receipt()


def show_design_detail(page: str, body: Callable[[], None]) -> None:
    """Run one of the pages that work on the Design page's chosen design."""
    step = list(DESIGN_DETAILS).index(page) + 1
    show(
        TITLES[page],
        f"The design in more detail, step {step} of {len(DESIGN_DETAILS)}. {DESIGN_DETAILS[page]}",
        body,
    )


def link(page: str, label: str) -> None:
    st.page_link(f"pages/{page}.py", label=label, icon=":material/arrow_forward:")


def go_to(page: str) -> NoReturn:
    st.switch_page(f"pages/{page}.py")
