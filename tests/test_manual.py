"""The manual's files become the Help page's topics."""

import re
from html import unescape
from urllib.parse import parse_qsl, urlsplit

import pytest

from pages.components import frame, manual

TOPICS = manual.topics()


def sections(topic):
    return {"", *re.findall(r'data-section="([^"]*)"', manual.article(topic))}


def test_every_markdown_file_is_a_topic():
    files = {
        path.relative_to(manual.ROOT).as_posix()
        for pattern in ("*.md", "docs/*.md")
        for path in manual.ROOT.glob(pattern)
    }
    assert {topic.file for topic in TOPICS.values()} == files | set(manual.LISTINGS)


@pytest.mark.parametrize("topic", TOPICS)
def test_a_link_leads_to_a_section_of_a_topic_or_opens_a_new_tab(topic):
    for address, rest in re.findall(r'<a href="([^"]*)"([^>]*)>', manual.article(topic)):
        parts = urlsplit(unescape(address))
        if parts.scheme:
            assert rest == ' target="_blank" rel="noreferrer"'
        else:
            place = dict(parse_qsl(parts.query))
            assert parts.path == "help" and place.get("section", "") in sections(place["topic"]), address


def test_links_are_followed_from_their_own_files_folder():
    assert 'href="help?topic=validation&amp;section=real-patients"' in manual.article("readme")
    assert 'href="help?topic=nginx"' in manual.article("deployment")
    assert "proxy_pass" in manual.article("nginx")


def test_pictures_travel_with_the_text():
    sources = [source for topic in TOPICS for source in re.findall(r'src="([^"]*)"', manual.article(topic))]
    assert sources and all(source.startswith("data:image/png;base64,iVBOR") for source in sources)


def test_every_page_has_its_part_of_the_manual():
    assert set(frame.HELP) == set(frame.TITLES) - {"help"}
    assert [page for page, (topic, section) in frame.HELP.items() if section not in sections(topic)] == []
