"""The manual. The address holds the topic and its section, so that a page can link to them and a reader can keep them."""

from html import escape

import streamlit as st

from pages.components import frame, manual, messages
from pages.components.session import asks_for, session

NO_SUCH_TOPIC = "The manual has no topic at this address. Choose one from the contents below."
# A plain click on a link would load the application anew, and the trial of this tab would be gone.
_READER = """
export default function ({data, parentElement, setTriggerValue}) {
  const reader = parentElement.querySelector(".manual");
  const scrollTo = section => {
    const heading = [...reader.querySelectorAll("[data-section]")].find(one => one.dataset.section === section);
    if (heading) heading.scrollIntoView();
    else reader.closest('[data-testid="stMain"]').scrollTo(0, 0);
  };
  if (reader.dataset.topic !== data.topic) {
    reader.innerHTML = data.html;
    reader.dataset.topic = data.topic;
  }
  Promise.allSettled([...reader.querySelectorAll("img")].map(picture => picture.decode()))
    .then(() => scrollTo(data.section));
  reader.onclick = event => {
    const link = event.target.closest("a:not([target])");
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    const place = Object.fromEntries(new URL(link.href).searchParams);
    if (place.topic === data.topic) scrollTo(place.section);
    setTriggerValue("follow", place);
  };
}
"""


def _follow(reader: dict[str, dict[str, str] | None]) -> None:
    if place := reader.get("follow"):
        st.query_params.from_dict(place)


def _choose(topic: str) -> None:
    st.query_params.from_dict({"topic": topic})


def _outline(name: str) -> str:
    """Links to the contents, and to the topic's own sections."""

    def link(text: str, address: str, kind: str) -> str:
        return f'<a class="{kind}" href="{escape(address)}">{escape(text)}</a>'

    links = [] if name == manual.CONTENTS else [link("← Contents", manual.address(manual.CONTENTS), "back")]
    links += [
        link(heading.text, manual.address(name, heading.anchor), f"level-{heading.level}")
        for heading in manual.headings(manual.topics()[name].markdown)
    ]
    return f'<nav aria-label="Sections of this topic">{"".join(links)}</nav>'


def _return_to_last_place() -> None:
    """A reader who comes back from another page, as after a step of a tutorial, finds the topic that was open."""
    has_arrived = "help topic" not in st.session_state  # Streamlit forgets a widget that a run has not drawn
    if has_arrived and not st.query_params and (last := session().choices.get("help place")):
        st.query_params.from_dict(last)
    session().choices["help place"] = st.query_params.to_dict()


def _page() -> None:
    _return_to_last_place()
    topics, asked = manual.topics(), st.query_params.get("topic", manual.CONTENTS)
    name = st.session_state["help topic"] = asked if asked in topics else manual.CONTENTS
    st.set_page_config(page_title=f"{topics[name].title} · Help · basketlab")
    st.html(frame.ASSETS / "help.css")
    with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="bottom"):
        st.title("Help", anchor=False, width="content")
        st.selectbox(
            "Topic",
            topics,
            format_func=lambda one: topics[one].title,
            key="help topic",
            on_change=asks_for(_choose, "help topic"),
            label_visibility="collapsed",
            width=250,
        )
    with st.container():
        if asked != name:
            messages.info(NO_SUCH_TOPIC)
    reader = st.components.v2.component(
        "manual", html='<div class="manual"></div>', js=_READER, isolate_styles=False
    )
    html = f"<article>{manual.article(name)}</article>{_outline(name)}"
    reader(
        data={"topic": name, "section": st.query_params.get("section", ""), "html": html},
        key="manual",
        on_follow_change=asks_for(_follow, "manual"),
    )


frame.show("Help", None, _page)
