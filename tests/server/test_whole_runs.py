"""A run of the whole page starts at the top, wherever the run before it ended."""

from pathlib import Path

from streamlit.testing.v1 import AppTest

ROOT = Path(__file__).parents[2]


def test_a_page_is_not_drawn_inside_the_container_that_a_fragment_left_open(tmp_path):
    (tmp_path / "pages").symlink_to(ROOT / "pages")
    left_open = "import streamlit as st\nst.container().__enter__()\n"
    (tmp_path / "app.py").write_text(left_open + (ROOT / "app.py").read_text())
    app = AppTest.from_file(str(tmp_path / "app.py"), default_timeout=120).run()
    assert [title.value for title in app.title] == ["Start"]
    assert not app.main.children[0].children
