"""Every control that a message names is one that a page really draws, under that label.

A message names a control or a page in “curly quotes”, or carries a cure, which a page words as its control.
"""

import ast
import json
import re
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

from basket_core.planning.design_page.inputs import ACTIVE_FOR_POWER
from pages.components import cures
from pages.components.data import reading
from pages.components.frame import TITLES
from tests import hard_example
from tests.browser.remote import RemoteUser

ROOT = Path(__file__).parents[2]
CORE = ROOT / "basket_core"
# Their cures concern the server's start and runs on a cluster, which no page offers.
COMMANDS_ONLY = {"launch.py", "workers.py", "checkpoints.py"}
# The Data page draws these from the table of labels itself, for the files that call for them.
BY_FILE = {*reading.ANSWERS, *reading.ADDED_TO, *(role for roles in reading.ROLES.values() for role in roles)}


def nodes(*folders):
    for path in sorted(path for folder in folders for path in folder.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield path, node


def labels_on(user):
    """Of the page's controls, their choices and headings, and of its menus, tabs and editable columns."""
    for kind, proto in user.drawn.values():
        yield getattr(proto, "label", "").replace("\\", "")
        if kind == "selectbox":
            yield from proto.options
        elif kind == "markdown":
            yield from re.findall(r"^\*\*(\w+)\*\* of ", proto.body)
        elif kind == "dataframe":
            yield from (column.get("label", "") for column in json.loads(proto.columns or "{}").values())


def open_everything(user):
    found = set(labels_on(user))
    for widget in user.widgets():
        if widget.kind == "expandable":
            user.set(widget, True)
        elif widget.kind in ("tab_container", "button_group") and widget.label != "Save figures as":
            for choice in widget.tabs or [[option.content] for option in widget.proto.options]:
                user.set(user.find(widget.label), choice)
                found |= set(labels_on(user))
    return found | set(labels_on(user))


@pytest.fixture(scope="module")
def drawn(server, tmp_path_factory):
    """The labels that the pages draw for a running trial, a study and a design."""
    subjects = tmp_path_factory.mktemp("controls") / "subjects.csv"
    subjects.write_text("patient,basket,site\n1,A,x\n2,A,y\n")
    responses = subjects.with_name("responses.csv")
    responses.write_text("patient,date,response\n1,2020-03-01,PR\n2,2020-04-01,Prog.\n")
    wide = subjects.with_name("wide.xlsx")
    with pd.ExcelWriter(wide) as book:
        for sheet in "First", "Second":
            columns = {"basket": ["A"], "patient": [1], "week 8": ["SD"], "week 16": ["PR"]}
            pd.DataFrame(columns).to_excel(book, sheet_name=sheet, index=False)
    found = set(TITLES.values())
    with closing(RemoteUser(server)) as user:

        def use(label, value=True):
            widget = user.find(label)
            (user.upload if isinstance(value, Path) else user.set)(widget, value)
            found.update(labels_on(user))

        def visit(*pages):
            for page in pages:
                user.go(page)
                found.update(open_everything(user))

        visit("data")
        use("Responses", wide)
        use("Responses", responses)
        use("Subject file", subjects)
        use("Cut date", ["2020-12-31"])
        use("Use the synthetic example")
        visit("monitor", "data")
        use("Use the running example")
        visit("monitor", "results")
        use("Method", next(one for one in user.find("Method").proto.options if one.startswith("Independent")))
        user.go("saved")
        use("Saved result", hard_example.STUDY)
        use("Replicates", 100)
        visit("study", "simulation", "calibration", "design")
        use("Borrow by", [])
        use("Endpoint", "Clinical benefit")
        visit("study")
        user.go("saved")
        use("Saved result", ROOT / "tests" / "saved" / "format_1" / "analysis.json")
    return {re.sub(r'^".*" .*means$', "… means", label) for label in found}


def test_every_cure_has_a_label():
    options = {
        node.args[0].value
        for path, node in nodes(CORE, ROOT / "pages")
        if isinstance(node, ast.Call)
        and getattr(node.func, "id", "") == "Cure"
        and node.args
        and isinstance(node.args[0], ast.Constant)
        and path.name not in COMMANDS_ONLY
    }
    assert len(options) > 30
    assert options - set(cures.CONTROLS) == set()


def test_every_cures_control_is_drawn(drawn):
    named = {label for option, label in cures.CONTROLS.items() if option not in BY_FILE}
    named |= {*cures.MENUS.values(), cures.STOPPED_FOR_SUCCESS, ACTIVE_FOR_POWER}
    assert named - drawn == set()


def test_every_control_that_a_text_quotes_is_drawn(drawn):
    texts = [
        node.value
        for _, node in nodes(ROOT / "pages", CORE / "planning" / "design_page")
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]
    quoted = {name for text in texts for name in re.findall("“([^”]+)”", text)}
    assert len(quoted) > 10
    assert quoted - drawn == set()


def test_every_page_that_a_text_names_is_in_the_menu():
    named = {
        name
        for _, node in nodes(CORE, ROOT / "pages")
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
        for name in re.findall(r"\b[Tt]he ([A-Z][a-z]+(?: results)?) page\b", node.value)
    }
    assert "Design" in named
    assert named - set(TITLES.values()) == set()
