"""Everything that belongs to one user. It lives in their browser session and nowhere else."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import streamlit as st

from basket_core.analysis.settings import Settings
from basket_core.base.document import Result
from basket_core.errors import InputError
from basket_core.intake.layout.workbook import Workbook, open_workbook
from basket_core.intake.reader import Reading, examine
from basket_core.intake.upload import Upload
from basket_core.monitoring.monitor import Request
from basket_core.planning.design_page.saved_state import Pin, Variant
from basket_core.planning.design_page.state import PageState
from basket_core.protocol.design import Design
from basket_core.server.job_group import JobGroup
from basket_core.server.jobs import job_queues
from basket_core.simulation.editing import starting_study
from basket_core.simulation.profiles import Profile
from basket_core.simulation.simulate import Simulation
from basket_core.simulation.study import Study
from basket_core.trials.source import ReadOptions
from basket_core.trials.trial import Trial

T = TypeVar("T")
CACHE_ENTRIES = 48
_job_group = partial(JobGroup, job_queues())
# Those of a new analysis. The pages draw the result of numerical integration, which is there at once, and have NUTS
# check it. The prior is the one that designs have.
FIRST_SETTINGS = Settings(engine="exact", prior="centred")


class Cache(dict[Any, Any]):
    """Keeps the newest entries."""

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value)
        while len(self) > CACHE_ENTRIES:
            del self[next(iter(self))]


@dataclass(eq=False)
class Files:
    """The trial's files, and how far they could be read."""

    upload: Upload | None = None
    subjects: Upload | None = None
    note: str = ""  # where an example or a simulated trial comes from
    brought: Settings | None = None  # the settings that came with it
    after_pd_chosen: bool = False  # whether the user has said, for this trial, if responses after a PD count
    options: ReadOptions = field(default_factory=ReadOptions)  # the user's choices, without the detected ones
    workbooks: dict[tuple[Upload, str | None], Workbook] = field(default_factory=dict)  # by file and encoding
    workbook: Workbook | None = None
    subject_workbook: Workbook | None = None
    reading: Reading | None = None
    refusal: str | None = None  # why there is no reading at all
    previous_cut: Upload | None = None  # the saved result that the Monitor page compares this trial with
    sizes: Upload | None = None  # the user's file of tumour sizes
    example_sizes: Upload | None = None  # those that came with an example, and go with it
    sizes_workbook: Workbook | None = None

    def read(self) -> None:
        self.workbook = self.subject_workbook = self.sizes_workbook = self.reading = self.refusal = None
        opened, self.workbooks = self.workbooks, {}

        def open_once(upload: Upload) -> Workbook:
            key = upload, self.options.encoding
            self.workbooks[key] = opened.get(key) or open_workbook(*key)
            return self.workbooks[key]

        if self.upload is not None:
            try:
                self.workbook = open_once(self.upload)
                self.subject_workbook = open_once(self.subjects) if self.subjects else None
                sizes = self.sizes or self.example_sizes
                self.sizes_workbook = open_once(sizes) if sizes else None
                self.reading = examine(
                    self.workbook, self.options, self.subject_workbook, self.sizes_workbook
                )
            except InputError as error:
                self.refusal = error.message


@dataclass(eq=False)
class DesignPage:
    """What the Design page keeps beside the session's study."""

    state: PageState = field(default_factory=PageState.example)  # with the study that it last drew
    pins: tuple[Pin, ...] = ()
    jobs: JobGroup = field(default_factory=partial(_job_group, "live"))
    only_viewing: bool = False  # another page changed the study last, so no found design is put into it
    replaced: Study | None = None  # such a study, before the first change here
    opened_design: Design | None = None  # the chosen one of a file, until the first change here
    before_opening: tuple[PageState, tuple[Pin, ...]] | None = None  # what a file or a preset replaced
    asked_at: float | None = None  # when the browser was asked for what it keeps
    saved: Variant | None = None  # what it keeps, once it has answered
    notes: list[str] = field(default_factory=list)


@dataclass(eq=False)
class DesignInUse:
    """The design by which trials are analysed."""

    study: Study
    file: str
    baskets: tuple[str, ...] | None = None  # those that the settings were made for
    brought: bool = False  # it came with a synthetic trial, and goes with it


@dataclass(eq=False)
class Session:
    files: Files = field(default_factory=Files)
    settings: Settings = FIRST_SETTINGS
    cache: Cache = field(default_factory=Cache)
    checks: JobGroup = field(default_factory=partial(_job_group, "checks"))  # of the trial
    draws: Cache = field(default_factory=Cache)  # of NUTS; only the checks touch it
    study: Study = field(default_factory=starting_study)
    study_notes: list[str] = field(default_factory=list)
    fitted: set[Profile | str] = field(default_factory=set)  # the profiles fitted to a trial, and their names
    design_page: DesignPage = field(default_factory=DesignPage)
    planned: DesignInUse | None = None
    request: Request = field(default_factory=Request)  # of the Monitor page
    what_if: dict[str, int] = field(default_factory=dict)  # other sizes that are tried there, by basket
    jobs: JobGroup = field(default_factory=partial(_job_group, "heavy"))  # those of the Run buttons, by page
    pinned: Simulation | None = None
    opened: Result | None = None
    opened_jobs: JobGroup = field(default_factory=partial(_job_group, "live"))
    choices: dict[str, Any] = field(default_factory=dict)  # of widgets that belong to no model
    # What the user has asked for and is not yet done: each action, and the key of the widget whose value it takes.
    pending: list[tuple[Callable[..., Any], str | None]] = field(default_factory=list)
    problem: str | None = None  # why an action was refused, until that has been shown
    unsent: set[str] = field(default_factory=set)  # widgets whose new value may not have reached the browser
    # Steady widgets: those of the run under way, and those of the last run that was drawn to its end.
    drawing: set[str] = field(default_factory=set)
    drawn: set[str] = field(default_factory=set)
    # By widget: the value that it was last given, and before it those which that took the place of.
    given: dict[str, list[Any]] = field(default_factory=dict)
    cures_shown: set[str] = field(default_factory=set)  # in this run, so that each gets one button

    @property
    def trial(self) -> Trial | None:
        return self.files.reading.trial if self.files.reading else None

    def is_fitted(self, study: Study) -> bool:
        """Whether it comes from a user's trial, so that no browser may keep it."""
        same_baskets = any(one.baskets and self.fitted.issuperset(one.baskets) for one in study.scenarios)
        return same_baskets or not self.fitted.isdisjoint([*study.profiles, *study.profiles.values()])

    def choose(self, **changes: Any) -> None:
        """Change the reading options, and read the files again."""
        self.files.options = self.files.options.replace(**changes)
        self.cache.clear()
        self.checks, self.draws = _job_group("checks"), Cache()
        self.files.read()

    def open(self, result: Result) -> None:
        """Show a saved result, and end the work for the one before it."""
        self.opened, self.opened_jobs = result, _job_group("live")

    def cached(self, compute: Callable[[Trial, Settings], T], settings: Settings) -> T:
        """`compute` on the trial. The cache is emptied whenever the trial changes."""
        assert self.trial is not None
        key = compute.__qualname__, settings.model_dump_json()
        if key not in self.cache:
            self.cache[key] = compute(self.trial, settings)
        return self.cache[key]


_current: ContextVar[Session] = ContextVar("session")


def enter_session() -> None:
    """Call at the start of each run of a page, or of a part of one."""
    if "session" not in st.session_state:
        st.session_state["session"] = Session()
    _current.set(st.session_state["session"])


def session() -> Session:
    """The user's session. Streamlit can end a run wherever `st.session_state` is touched, and this does not touch it."""
    return _current.get()


def note_given(key: str, value: Any) -> None:
    """Call before a widget is given its value."""
    given, had = session().given.get(key, [value]), st.session_state.get(key, value)
    if had != value:
        given = [*given[-3:], had, value]
    session().given[key] = given if given[-1] == value else [value]


def drop_echoes(by_timer: bool) -> None:
    """Forget the changes that no user made.

    Every request carries all widgets' values. A timer's may have left the browser before a new value arrived there, and
    would then count as a change back to the old one.
    """
    state = session()

    def is_echo(key: str | None) -> bool:
        if key is None or key not in state.given or key not in st.session_state:
            return False
        return st.session_state[key] in state.given[key][0 if by_timer or key in state.unsent else -1 :]

    state.pending[:] = [(action, key) for action, key in state.pending if not is_echo(key)]


def asks_for(action: Callable[..., Any], key: str | None = None) -> Callable[[], None]:
    """A widget's callback. It only notes the action, since Streamlit may cut a callback short and never repeat it."""
    return partial(session().pending.append, (action, key))


def redraws() -> Callable[[], None]:
    """The callback of a widget that only changes what is shown. Without one, it is missed by a run of part of the page."""
    return asks_for(lambda: None)
