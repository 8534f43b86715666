"""`basketlab analyze`."""

from pathlib import Path
from typing import Annotated

import typer

import basket_core as bc
from basket_core.cli import flags
from basket_core.cli.console import check_outputs, complain, deliver
from basket_core.cli.flags import Json, Out, flag, given
from basket_core.errors import InputError

MODEL, RULES, READING = "Model and decision", "Rules for scans", "Reading the file"
Texts = list[str] | None


def analyze(
    file: Annotated[
        Path, typer.Argument(help="Scans or counts: CSV, Excel, SAS, SPSS, Stata, Parquet or Dataset-JSON.")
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
        Texts, flag("A parameter of the method. May repeat.", MODEL, "--set", metavar="KEY=VALUE")
    ] = None,
    engine: Annotated[str | None, flag("By default nuts.", MODEL, metavar="nuts|exact")] = None,
    seed: Annotated[int | None, flag("By default 1.", MODEL)] = None,
    level: Annotated[float | None, flag("Of the intervals; by default 0.9.", MODEL)] = None,
    cutoff: Annotated[
        Texts, flag("On P(rate > p0); by default (1 + level) / 2. Repeats like --p0.", MODEL, metavar="C")
    ] = None,
    min_estimate: Annotated[
        Texts,
        flag("An active basket's estimate must also be above this. Repeats like --p0.", MODEL, metavar="P"),
    ] = None,
    prior: Annotated[
        str | None, flag("Centred on 50% (the default) or on p0.", MODEL, metavar="paper|centred")
    ] = None,
    group: Annotated[
        Texts, flag("Set the groups by hand. Repeat for every basket.", MODEL, metavar="BASKET=NUMBER")
    ] = None,
    settings: Annotated[
        Path | None, flag("Saved settings, or a saved analysis. Other flags override them.", MODEL)
    ] = None,
    design: Annotated[
        Path | None,
        flag("Analyse by a saved design: its p0, method, prior, cut-off and looks.", MODEL, metavar="STUDY"),
    ] = None,
    stopped: Annotated[
        Texts, flag("A basket that stopped for futility, or NAME=success. May repeat.", MODEL, metavar="NAME")
    ] = None,
    endpoint: Annotated[
        str | None, flag("Response (the default) or disease control.", RULES, metavar="orr|dcr")
    ] = None,
    empty_rows: Annotated[
        str | None, flag("For a state that nobody left; by default uniform.", RULES, metavar="uniform|stay")
    ] = None,
    ne: Annotated[
        str | None, flag("For scans that are not evaluable; by default skip.", RULES, metavar="skip|state")
    ] = None,
    after_pd: Annotated[
        str | None, flag("For scans after the first PD; by default keep.", RULES, metavar="keep|drop")
    ] = None,
    confirm: Annotated[
        int | None, flag("Count a response only if confirmed this much later.", RULES, metavar="DAYS")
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
            "The first day of treatment, in either file. Earlier scans are left out.",
            READING,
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
    robustness: Annotated[
        bool,
        flag("Add resampling, the permutation test and the sensitivity table.", "Output", "--robustness"),
    ] = False,
    patients: Annotated[
        bool, flag("List the patients in a .html or .xlsx file.", "Output", "--patients")
    ] = False,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Analyse one trial."""
    from basket_core.analysis.analyze import dropped_cutoff_note, overridden, run_analysis, with_method
    from basket_core.analysis.robustness import with_robustness
    from basket_core.intake.reader import read_trial
    from basket_core.intake.upload import Upload
    from basket_core.saved import SavedSettings, load_settings

    check_outputs(out, [file, subjects, design])
    if patients and not any(path.suffix.lower() in (".html", ".xlsx") for path in out or ()):
        raise InputError(
            "--patients needs a file to list them in. Add --out report.html or --out report.xlsx."
        )
    saved = load_settings(Upload.from_path(settings).content) if settings else SavedSettings()
    changes = given(
        **given(method=method, engine=engine, seed=seed, level=level, prior=prior, endpoint=endpoint),
        **given(empty_rows=empty_rows, ne=ne, after_pd=after_pd, confirm=confirm),
        **given(**flags.by_basket(p0, "p0"), **flags.by_basket(cutoff, "cutoff")),
        **given(**flags.by_basket(min_estimate, "min_estimate")),
        groups=flags.mapping(group, "--group", "BASKET=NUMBER"),
        stopped=flags.stops(stopped),
        parameters=flags.parameters(set_),
    ) | ({"cutoff_for": None} if cutoff else {})
    base = saved.settings
    if method is not None and method != base.method:
        base = with_method(base, method).replace(parameters={})
    if not (cutoff or design) and (note := dropped_cutoff_note(saved.settings, base)):
        complain(f"Warning: {note}")
    chosen = base.replace(**changes | {"parameters": base.parameters | flags.parameters(set_)})
    study = bc.read_study(design) if design else None
    reading = saved.reading.replace(
        **given(
            sheet=sheet,
            basket=basket,
            patient=patient,
            visit=visit,
            response=response,
            visit_columns=visit_columns,
        ),
        **given(
            n_column=n_column, responders_column=responders_column, date_order=date_order, encoding=encoding
        ),
        **given(start=start, date_cells=date_cells, odd_rows=odd_rows, fill_down=fill_down or None),
        rename=saved.reading.rename | flags.mapping(rename, "--rename", "OLD=NEW"),
        where=saved.reading.where | flags.filters(where, "--where"),
        subjects_where=saved.reading.subjects_where | flags.filters(subjects_where, "--subjects-where"),
        map=saved.reading.map | flags.mapping(map_, "--map", "VALUE=STATE"),
    )
    trial = read_trial(file, subjects=subjects, **dict(reading))
    if study:
        planned = study.settings_for(trial.baskets, method, str(design))
        chosen = overridden(
            planned.replace(after_pd=base.after_pd, confirm=base.confirm, stopped=base.stopped), changes
        )
    analysis = run_analysis(trial, chosen)
    if robustness:
        analysis = with_robustness(trial, analysis)
    if not as_json:
        account = analysis.source.account
        dropped = "".join(f"; {count:,} dropped ({reason})" for reason, count in account.dropped.items())
        complain(f"{account.read:,} {account.unit} read; {account.used:,} used{dropped}.")
    deliver(analysis, as_json, out, trial if patients else None)
