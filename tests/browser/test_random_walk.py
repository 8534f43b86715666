"""Walk each page through random valid inputs, and accept no internal error.

BASKETLAB_WALK_SEEDS=1-20 walks with other seeds, and BASKETLAB_WALK_STEPS=60 walks further. A failure lists its steps.
Background work that is slower than the walk's patience can change what is on a page, and so the steps that follow.
"""

import json
import math
import os
import random
import re
from collections import Counter
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import pyarrow as pa
import pytest

from benchmarks.serving import running_app
from tests import hard_example
from tests.awkward import NAMES as AWKWARD_NAMES
from tests.browser.faults import PAGES, faults_in
from tests.browser.remote import RemoteUser, options

FIRST, _, LAST = os.environ.get("BASKETLAB_WALK_SEEDS", "0").partition("-")
SEEDS = range(int(FIRST), int(LAST or FIRST) + 1)
STEPS = int(os.environ.get("BASKETLAB_WALK_STEPS", "12"))
WAIT_IN_A_STEP, WAIT_AT_THE_END = 0.1, 2  # seconds, for background work
MANY, FEW = 1000, 100  # a field that shows so many is a number of replicates or draws, and is lowered


@pytest.fixture(scope="module")
def app():
    """It refuses the long jobs that random inputs can ask for."""
    with running_app({"BASKETLAB_WARM_UP": "0", "BASKETLAB_MAX_JOB": "1e8"}) as server:
        yield server


def number(rng, proto, current):
    """Mostly near the present value, since far ones tend to clash with other fields."""
    low, high = proto.min if proto.has_min else 0, proto.max if proto.has_max else math.inf
    roll = rng.random()
    if roll < 0.1 and not proto.HasField("default"):
        return None
    if roll < 0.25:
        quick = high <= (10 if proto.data_type == proto.INT else 100)  # a large count makes a page slow
        value = rng.choice([low, high] if quick else [low])
    elif current is None and re.fullmatch(r"[\d.]+", proto.placeholder):
        value = float(proto.placeholder) * rng.uniform(0.3, 1.7)
    elif current:
        value = current * rng.uniform(0.3, 1.7)
    else:
        value = rng.uniform(low, min(high, low + 40))
    value = round(value) if proto.data_type == proto.INT else float(f"{value:.2g}")
    return min(max(value, low), high)


def text(rng, proto, current):
    """Other numbers where there are numbers, and otherwise a name."""
    example = current or proto.placeholder
    if "\n" in example:
        return example
    if re.fullmatch(r"(Such as )?[\d., %]+", example):
        factor = rng.choice([0.5, 1, 2])
        return ", ".join(f"{factor * float(one):g}" for one in re.findall(r"\d+\.?\d*", example))
    return rng.choice([*hard_example.NAMES, *AWKWARD_NAMES])[: proto.max_chars or None]


def edits(rng, proto, current):
    """A grid's edits so far, and one more."""
    frame = pa.ipc.open_stream(proto.arrow_data.data).read_pandas()
    columns = json.loads(proto.columns or "{}")
    state = json.loads(current or '{"edited_rows": {}, "added_rows": [], "deleted_rows": []}')
    rows = [row for row in range(len(frame)) if row not in state["deleted_rows"]]
    names = [name for name in frame if not columns.get(name, {}).get("disabled")]
    if not (rows and names):
        return json.dumps(state)
    row, name, roll = rng.choice(rows), rng.choice(names), rng.random()
    cells = json.loads(frame.iloc[row].to_json())
    if roll < 0.15 and proto.editing_mode in (proto.DYNAMIC, proto.DELETE_ONLY):
        state["deleted_rows"].append(row)
    elif roll < 0.3 and proto.editing_mode in (proto.DYNAMIC, proto.ADD_ONLY):
        state["added_rows"].append({name: cells[name]})
    else:
        kind = columns.get(name, {}).get("type_config", {})
        if choices := kind.get("options"):
            value = rng.choice(choices)
            value = value["value"] if isinstance(value, dict) else value
        elif frame[name].dtype.kind == "b":
            value = not cells[name]
        elif frame[name].dtype.kind in "iuf":
            value = (cells[name] or rng.choice([0.5, 10])) * rng.uniform(0.3, 1.7)
            value = (
                round(value) if frame[name].dtype.kind != "f" or kind.get("step") == 1 else round(value, 2)
            )
            value = min(max(value, kind.get("min_value") or 0), kind.get("max_value") or math.inf)
        elif re.fullmatch(r"[\d., ]*", cells[name] or ""):
            value = str(rng.randint(0, 12))
        else:
            value = rng.choice([*hard_example.NAMES, *AWKWARD_NAMES])
        state["edited_rows"].setdefault(str(row), {})[name] = value
    return json.dumps(state)


def new_value(rng, widget, current):
    match widget.kind:
        case "button" | "checkbox" | "expandable" | "popover":
            return not current
        case "number_input":
            return number(rng, widget.proto, current)
        case "text_input" | "text_area":
            return text(rng, widget.proto, current)
        case "selectbox" | "radio" | "tab_container":
            return rng.choice([one for one in options(widget) if one != current] or [current])
        case "button_group":
            return [rng.choice([one for one in options(widget) if one not in current] or current)]
        case "multiselect":
            offered = options(widget)
            return rng.sample(offered, min(len(offered), rng.choice([0, 1, 1, 2, 3])))
        case "date_input":
            return [(date(2020, 1, 1) + timedelta(rng.randrange(730))).isoformat()]
        case "dataframe":
            return edits(rng, widget.proto, current)
    raise NotImplementedError(f"The walk cannot use a {widget.kind} yet.")


def file_for(rng, label):
    files = hard_example.example(rng.choice(list(hard_example.DESIGNS)))
    if ".toml" in label:
        return rng.choice([files.design, hard_example.STUDY])
    return files.analysis if re.search("Saved|json", label) else rng.choice([files.finished, files.cut])


class Walk:
    def __init__(self, app, user, page, seed):
        self.app, self.user, self.page, self.seed = app, user, page, seed
        self.logged, self.steps, self.used = len(app.log()), [], Counter()

    def check(self):
        faults = faults_in(self.app.log()[self.logged :], self.user.errors())
        faults += [f"The page shows an exception: {one.message}" for one in self.user.all("exception")]
        assert not faults, "\n".join(faults)

    def set(self, widget, value):
        widget = self.user.find(widget) if isinstance(widget, str) else widget
        self.steps.append(f"{widget.kind} {widget.label!r} = {value!r}")
        if isinstance(value, Path):
            self.user.upload(widget, value)
        else:
            self.user.set(widget, value)
        self.check()

    def go(self, page):
        self.steps.append(f"go to /{page}")
        self.user.go(page)
        self.check()

    def economise(self):
        if self.user.page == "design" and not self.user.value(more := self.user.find("More")):
            self.set(more, True)  # it holds the number of simulated trials
        for label in [one.label for one in self.user.widgets() if one.kind == "number_input"]:
            field = next((one for one in self.user.widgets() if one.label == label), None)
            if field and field.kind == "number_input" and (self.user.value(field) or 0) >= MANY:
                self.set(field, max(FEW, field.proto.min))

    def weight(self, widget):
        """Whatever opens more of the page or starts its work comes first, and what has been used comes later."""
        if widget.kind == "tab_container":
            return 1.5 * len(widget.tabs)
        leads_on = widget.kind in ("checkbox", "expandable") or getattr(widget.proto, "type", "") == "primary"
        return (6 if leads_on else 1) / (1 + 3 * self.used[widget.label])

    def step(self, count):
        """Each widget draws its own lot, so one that comes or goes seldom changes the choice among the others."""

        def dice(*what):
            return random.Random(repr((self.seed, self.page, count, *what)))

        user = self.user
        widget = min(user.widgets(), key=lambda one: dice(one.label).expovariate(self.weight(one)))
        rng, errors = dice(), user.errors()
        self.used[widget.label] += 1
        if rng.random() < 0.02:
            self.steps.append("reload")
            user.reload()
        elif widget.kind == "download_button":
            self.steps.append(f"download {widget.label!r}")
            assert user.download(widget)
        elif widget.kind == "file_uploader":
            self.set(widget, file_for(rng, widget.label))
        else:
            before = user.value(widget)
            self.set(widget, new_value(rng, widget, before))
            # A page whose inputs clash shows little, so the change is taken back.
            again = [one for one in user.widgets() if one.proto.id == widget.proto.id]
            if user.errors() and not errors and again and widget.kind != "button":
                self.set(again[0], before)
        user.wait(WAIT_AT_THE_END if widget.kind == "button" else WAIT_IN_A_STEP)
        self.check()

    def walk(self):
        self.go(self.page)
        home = self.user.page  # some addresses lead to a part of another page
        for count in range(STEPS):
            if self.user.page != home:
                self.go(self.page)
            self.economise()
            self.step(count)
        self.user.wait(WAIT_AT_THE_END)
        self.check()


def bring_the_hard_example(walk, rng):
    """As its trial with its design, as the study, or as a saved result, whichever the page takes."""
    files = hard_example.example(rng.choice(list(hard_example.DESIGNS)))
    walk.go("data")
    sections = {name: page.section_header for name, page in walk.user.pages.items()}
    if sections[walk.page] == sections["data"] or walk.page == "study":
        running = walk.page == "monitor" or rng.random() < 0.5
        walk.set("Responses", files.cut if running else files.finished)
        if running:
            walk.set("Ongoing", "status")
        else:
            walk.set("Nobody is ongoing", True)
        walk.go("results")
        walk.set("Design file", files.design)
    if walk.page == "design":
        walk.go("study")
        walk.set("Study file", hard_example.STUDY)
        walk.go("design")
        assert walk.user.value(walk.user.find("Name of basket 5")) == hard_example.NAMES[4]
        walk.set("Design", "Simon optimal")  # as for typed rows; a study arrives as a design set by hand
    elif walk.page == "saved":
        walk.go("saved")
        walk.set("Saved result", files.analysis)
    elif sections[walk.page] != sections["data"]:
        walk.go("study")
        walk.set("Study file", files.design)
    assert walk.user.errors() == []


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("start", ["default", "hard"])
@pytest.mark.parametrize("page", PAGES)
def test_no_valid_input_brings_an_internal_error(app, page, start, seed):
    with closing(RemoteUser(app.url)) as user:
        assert set(user.pages) == set(PAGES)
        walk = Walk(app, user, page, f"{start} {seed}")
        try:
            if start == "hard":
                bring_the_hard_example(walk, random.Random(f"{page} {seed}"))
            walk.walk()
        finally:
            print("\n".join(walk.steps))
