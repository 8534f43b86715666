"""The flags that read a trial and set its analysis, which `analyze` and `monitor` share."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import basket_core as bc
from basket_core.base.wording import counted
from basket_core.cli import flags
from basket_core.cli.console import check_outputs, complain, deliver
from basket_core.cli.flags import Json, Out, flag, given
from basket_core.errors import InputError

if TYPE_CHECKING:
    from basket_core.trials.source import Account

MODEL, RULES, READING, FOLLOW_UP, SIZES, RUNNING = (
    "Model and decision",
    "Rules for assessments",
    "Reading the file",
    "Starts, deaths and other therapies",
    "Tumour size",
    "A running trial",
)
Texts = list[str] | None


@dataclass(frozen=True)
class TrialInput:
    """The trial, its settings and the outputs, as the shared flags give them."""

    trial: "bc.Trial"
    settings: "bc.Settings"
    study: "bc.Study | None"
    patients: bool
    as_json: bool
    out: list[Path] | None

    def deliver(self, result: "bc.Result", account: "Account") -> None:
        if not self.as_json:
            dropped = "".join(f"; {count:,} dropped ({reason})" for reason, count in account.dropped.items())
            complain(
                f"{counted(account.read, account.unit.removesuffix('s'))} read; {account.used:,} used{dropped}."
            )
        deliver(result, self.as_json, self.out, self.trial if self.patients else None)


def on_a_trial(command: Callable[..., None]) -> Callable[..., None]:
    """Add the shared flags to a command. It gets a `TrialInput` as its first argument, and its own flags as keywords."""
    shared = list(inspect.signature(_read).parameters.values())
    own = list(inspect.signature(command).parameters.values())[1:]

    def run(**values: Any) -> None:
        given_trial = _read(**{one.name: values.pop(one.name) for one in shared})
        command(given_trial, **values)

    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__signature__ = inspect.Signature([*shared, *own])  # type: ignore[attr-defined]
    run.__annotations__ = {one.name: one.annotation for one in [*shared, *own]}
    return run


def _read(
    file: Annotated[
        Path,
        typer.Argument(
            help="Tumour assessments or counts: CSV, Excel, SAS, SPSS, Stata, Parquet or Dataset-JSON."
        ),
    ],
    p0: Annotated[
        Texts,
        flag(
            "The null response rate, which has no default. Repeat as BASKET=RATE to override.",
            MODEL,
            metavar="RATE",
        ),
    ] = None,
    method: Annotated[str | None, flag("By default trajectory. See: basketlab methods.", MODEL)] = None,
    set_: Annotated[
        Texts,
        flag(
            "A parameter of the method; for one basket, KEY=BASKET=VALUE. May repeat.",
            MODEL,
            "--set",
            metavar="KEY=VALUE",
        ),
    ] = None,
    engine: Annotated[
        str | None, flag("NUTS sampling (the default) or numerical integration.", MODEL, metavar="nuts|exact")
    ] = None,
    seed: Annotated[int | None, flag("By default 1.", MODEL)] = None,
    level: Annotated[float | None, flag("Of the intervals; by default 0.9.", MODEL)] = None,
    cutoff: Annotated[
        Texts, flag("On P(rate > p0); by default (1 + level) / 2. Repeats like --p0.", MODEL, metavar="C")
    ] = None,
    min_estimate: Annotated[
        Texts,
        flag("An active basket's estimate must also be above this. Repeats like --p0.", MODEL, metavar="P"),
    ] = None,
    alpha: Annotated[
        Texts,
        flag(
            "Without borrowing: the one-sided level to hold at an unplanned size. Repeats like --p0.",
            MODEL,
            metavar="A",
        ),
    ] = None,
    prior: Annotated[
        str | None, flag("Centred on 50% (paper, the default) or on p0.", MODEL, metavar="paper|centred")
    ] = None,
    group: Annotated[
        Texts, flag("Set the clusters by hand. Repeat for every basket.", MODEL, metavar="BASKET=NUMBER")
    ] = None,
    settings: Annotated[
        Path | None, flag("Saved settings, or a saved analysis. Other flags override them.", MODEL)
    ] = None,
    design: Annotated[
        Path | None,
        flag(
            "Analyse by a saved design: its p0, method, endpoint, prior, cut-off and interim analyses.",
            MODEL,
            metavar="STUDY",
        ),
    ] = None,
    stopped: Annotated[
        Texts, flag("A basket that stopped for futility, or NAME=success. May repeat.", MODEL, metavar="NAME")
    ] = None,
    continued: Annotated[
        Texts, flag("A basket whose stop was overruled. May repeat.", MODEL, metavar="NAME")
    ] = None,
    endpoint: Annotated[
        str | None,
        flag(
            "Response (the default), disease control, clinical benefit or progression-free rate.",
            RULES,
            metavar="orr|dcr|cbr|pfr",
        ),
    ] = None,
    weeks: Annotated[
        float | None,
        flag("The week of cbr or pfr; with orr, that by which a response must come.", RULES, metavar="W"),
    ] = None,
    window: Annotated[
        int | None, flag("By which that week's assessment may miss it; by default 7.", RULES, metavar="DAYS")
    ] = None,
    empty_rows: Annotated[
        str | None, flag("For a state that nobody left; by default uniform.", RULES, metavar="uniform|stay")
    ] = None,
    ne: Annotated[
        str | None,
        flag("For assessments that are not evaluable; by default skip.", RULES, metavar="skip|state"),
    ] = None,
    after_pd: Annotated[
        str | None, flag("For assessments after the first PD; by default keep.", RULES, metavar="keep|drop")
    ] = None,
    confirm: Annotated[
        int | None, flag("Count a response only if confirmed this much later.", RULES, metavar="DAYS")
    ] = None,
    min_sd: Annotated[
        int | None,
        flag(
            "SD is a best response from this long after the start; by default 42. If given, dcr waits too.",
            RULES,
            metavar="DAYS",
        ),
    ] = None,
    max_gap: Annotated[
        int | None,
        flag(
            "Censor a PD or death that comes more than this long after the last evaluable assessment.",
            RULES,
            metavar="DAYS",
        ),
    ] = None,
    sheet: Annotated[str | None, flag("The workbook's sheet.", READING, metavar="NAME")] = None,
    basket: Annotated[str | None, flag("The basket's column.", READING, metavar="COLUMN")] = None,
    patient: Annotated[str | None, flag("The patient id's column.", READING, metavar="COLUMN")] = None,
    visit: Annotated[
        str | None, flag("The column of visit dates, numbers or labels.", READING, metavar="COLUMN")
    ] = None,
    response: Annotated[str | None, flag("The overall response's column.", READING, metavar="COLUMN")] = None,
    visit_columns: Annotated[
        Texts, flag("In a wide file: repeat for each visit, in time order.", READING, metavar="COLUMN")
    ] = None,
    best_response: Annotated[
        str | None, flag("In a file with one row a patient: the best response.", READING, metavar="COLUMN")
    ] = None,
    n_column: Annotated[
        str | None, flag("In a table of counts: the patients.", READING, metavar="COLUMN")
    ] = None,
    responders_column: Annotated[
        str | None, flag("In a table of counts: the responders.", READING, metavar="COLUMN")
    ] = None,
    where: Annotated[
        Texts,
        flag("Keep matching rows. Two values for one column mean either.", READING, metavar="COLUMN=VALUE"),
    ] = None,
    map_: Annotated[
        Texts, flag("Say what a response value means. May repeat.", READING, "--map", metavar="VALUE=STATE")
    ] = None,
    subjects: Annotated[
        Path | None, flag("A subject file (DM, ADSL), which gives the basket and n.", READING)
    ] = None,
    subjects_where: Annotated[
        Texts, flag("As --where, for the subject file.", READING, metavar="COLUMN=VALUE")
    ] = None,
    date_order: Annotated[
        str | None, flag("For dates such as 03/04/2025.", READING, metavar="dmy|mdy|ymd")
    ] = None,
    encoding: Annotated[str | None, flag("Of a text or SAS file, such as shift_jis.", READING)] = None,
    start: Annotated[
        str | None,
        flag(
            "The first day of treatment, in either file. Earlier assessments are left out.",
            FOLLOW_UP,
            metavar="COLUMN",
        ),
    ] = None,
    rename: Annotated[
        Texts,
        flag("Rename a basket; two with one new name become one. May repeat.", READING, metavar="OLD=NEW"),
    ] = None,
    date_cells: Annotated[
        str | None,
        flag("Where a spreadsheet may have exchanged days and months.", READING, metavar="exchanged|right"),
    ] = None,
    odd_rows: Annotated[
        str | None, flag("For rows that may be totals or notes.", READING, metavar="drop|keep")
    ] = None,
    fill_down: Annotated[bool, flag("An empty basket means the one above.", READING, "--fill-down")] = False,
    screen_failures: Annotated[
        str | None, flag("Whether they count in n; by default they do.", READING, metavar="drop|keep")
    ] = None,
    death: Annotated[
        str | None, flag("The date of death, in either file; or none.", FOLLOW_UP, metavar="COLUMN")
    ] = None,
    dead: Annotated[
        Texts, flag("A value that tells of a death. May repeat.", FOLLOW_UP, metavar="COLUMN=VALUE")
    ] = None,
    alive: Annotated[
        Texts, flag("A value that tells of none. May repeat.", FOLLOW_UP, metavar="COLUMN=VALUE")
    ] = None,
    new_therapy: Annotated[
        str | None,
        flag(
            "The start of another therapy. Later assessments and deaths are left out.",
            FOLLOW_UP,
            metavar="COLUMN",
        ),
    ] = None,
    odd_dates: Annotated[
        str | None, flag("Take a patient's impossible date as unknown.", FOLLOW_UP, metavar="unknown")
    ] = None,
    conflicts: Annotated[
        str | None,
        flag("Of a patient's several starts, deaths or undated statuses.", FOLLOW_UP, metavar="first|last"),
    ] = None,
    prefer: Annotated[
        str | None,
        flag("The file to follow where the two disagree.", FOLLOW_UP, metavar="subjects|responses"),
    ] = None,
    size: Annotated[
        str | None, flag("The tumour's size, such as the sum of diameters; or none.", SIZES, metavar="COLUMN")
    ] = None,
    change: Annotated[
        str | None, flag("In place of --size: its change from baseline, in percent.", SIZES, metavar="COLUMN")
    ] = None,
    sizes: Annotated[
        Path | None, flag("The file that has them (ADTR, TR), if it is another.", SIZES, metavar="FILE")
    ] = None,
    baseline: Annotated[
        str | None, flag("The baseline size, where no row holds it; or none.", SIZES, metavar="COLUMN")
    ] = None,
    change_scale: Annotated[
        str | None, flag("Whether -35% is written -35 or -0.35.", SIZES, metavar="percent|fraction")
    ] = None,
    sizes_where: Annotated[Texts, flag("As --where, for the sizes.", SIZES, metavar="COLUMN=VALUE")] = None,
    ongoing: Annotated[
        Texts,
        flag(
            "Who is still being assessed, in either file. Repeat for more values.",
            RUNNING,
            metavar="COLUMN=VALUE",
        ),
    ] = None,
    not_ongoing: Annotated[
        Texts, flag("A status that only looks like one that means ongoing.", RUNNING, metavar="COLUMN=VALUE")
    ] = None,
    finished: Annotated[bool, flag("Nobody is still being assessed.", RUNNING, "--finished")] = False,
    cut_date: Annotated[
        str | None,
        flag("Read the trial as it stood on this day, such as 2025-03-31.", RUNNING, metavar="DATE"),
    ] = None,
    lost_after: Annotated[
        int | None,
        flag(
            "With a cut date and no status: ongoing if seen this recently; by default 120.",
            RUNNING,
            metavar="DAYS",
        ),
    ] = None,
    ended: Annotated[
        str | None, flag("With a cut date: the day on which a patient left.", RUNNING, metavar="COLUMN")
    ] = None,
    undated_patients: Annotated[
        str | None, flag("With a cut date: for patients without any date.", RUNNING, metavar="drop|keep")
    ] = None,
    patients: Annotated[
        bool,
        flag(
            "List the patients in a .html, .docx or .xlsx file, and plot them in the first two.",
            "Output",
            "--patients",
        ),
    ] = False,
    as_json: Json = False,
    out: Out = None,
) -> TrialInput:
    """Read the trial, and build the analysis settings from the command's flags."""
    from basket_core.analysis.settings import (
        dropped_cutoff_note,
        overridden,
        with_method,
        with_own_choices,
        with_parameters,
    )
    from basket_core.intake.upload import Upload
    from basket_core.saved import SavedSettings, load_settings
    from basket_core.settings import ENDPOINT_KEYS

    check_outputs(out, [file, subjects, sizes, design])
    if patients and not any(path.suffix.lower() in (".html", ".docx", ".xlsx") for path in out or ()):
        raise InputError(
            "--patients needs a file to list them in. Add --out report.html or --out report.xlsx."
        )
    saved = load_settings(Upload.from_path(settings).content) if settings else SavedSettings()
    stops, parameters = flags.stops(stopped), flags.parameters(set_)
    changes = given(
        **given(method=method, engine=engine, seed=seed, level=level, prior=prior),
        **given(endpoint=endpoint, weeks=weeks, window=window),
        **given(
            empty_rows=empty_rows, ne=ne, after_pd=after_pd, confirm=confirm, min_sd=min_sd, max_gap=max_gap
        ),
        **given(**flags.by_basket(p0, "p0"), **flags.by_basket(cutoff, "cutoff")),
        **given(**flags.by_basket(min_estimate, "min_estimate"), **flags.by_basket(alpha, "alpha")),
        groups=flags.mapping(group, "--group", "BASKET=NUMBER"),
        stopped=stops,
        continued=continued,
        parameters=parameters,
    ) | ({"cutoff_for": None} if cutoff else {})
    # A decision that is given now replaces a saved one for the same basket.
    base = saved.settings.replace(
        stopped={name: why for name, why in saved.settings.stopped.items() if name not in (continued or ())},
        continued=[name for name in saved.settings.continued if name not in stops],
    )
    if method is not None and method != base.method:
        base = with_method(base, method).replace(parameters={})
    if not (cutoff or design) and (note := dropped_cutoff_note(saved.settings, base)):
        complain(f"Warning: {note}")
    study = bc.read_study(design) if design else None
    # The flags are checked before the trial is read. Those of the endpoint may only complete the design's.
    designed = {key: getattr(study, key) for key in ENDPOINT_KEYS} if study else {}
    chosen = base.replace(**designed).replace(**changes | {"parameters": base.parameters})
    chosen = with_parameters(chosen, parameters)
    reading = saved.reading.replace(
        **given(
            sheet=sheet,
            basket=basket,
            patient=patient,
            visit=visit,
            response=response,
            visit_columns=visit_columns,
            best_response=best_response,
        ),
        **given(
            n_column=n_column, responders_column=responders_column, date_order=date_order, encoding=encoding
        ),
        **given(start=start, date_cells=date_cells, odd_rows=odd_rows, fill_down=fill_down or None),
        **given(death=death, new_therapy=new_therapy, cut_date=cut_date, lost_after=lost_after, ended=ended),
        **given(odd_dates=odd_dates, conflicts=conflicts, prefer=prefer),
        **given(undated_patients=undated_patients, screen_failures=screen_failures),
        **(
            {"size": size, "change": change, "baseline": baseline}
            if size or change
            else given(baseline=baseline)
        ),
        **given(change_scale=change_scale),
        sizes_where=saved.reading.sizes_where | flags.filters(sizes_where, "--sizes-where"),
        not_ongoing=saved.reading.not_ongoing | flags.filters(not_ongoing, "--not-ongoing"),
        dead=saved.reading.dead | flags.filters(dead, "--dead"),
        alive=saved.reading.alive | flags.filters(alive, "--alive"),
        **(
            {"ongoing": flags.filters(ongoing, "--ongoing"), "finished": finished}
            if ongoing or finished
            else {}
        ),
        rename=saved.reading.rename | flags.mapping(rename, "--rename", "OLD=NEW"),
        where=saved.reading.where | flags.filters(where, "--where"),
        subjects_where=saved.reading.subjects_where | flags.filters(subjects_where, "--subjects-where"),
        map=saved.reading.map | flags.mapping(map_, "--map", "VALUE=STATE"),
    )
    if reading.cut_date and not cut_date:
        complain(
            f"Warning: the cut date, {reading.cut_date}, comes from the saved settings. For a later cut, give --cut-date."
        )
    trial = bc.read_trial(file, subjects=subjects, sizes=sizes, **dict(reading))
    if study:
        planned = study.settings_for(trial.baskets, method, str(design))
        chosen = overridden(with_own_choices(planned, base), changes)
    return TrialInput(trial, chosen, study, patients, as_json, out)
