"""`basketlab design`."""

from pathlib import Path
from typing import Annotated

import typer

import basket_core as bc
from basket_core.base.numbers import number_list, one_or_several
from basket_core.cli.console import check_outputs, complain, deliver, progress_bar
from basket_core.cli.design import (
    GOAL,
    Alpha,
    Control,
    NoStress,
    Replicates,
    SaveStudy,
    Seed,
    Workers,
    save_study_file,
)
from basket_core.cli.flags import Json, Out, flag, given

BASKETS = "The baskets, in place of a study file"
ENDPOINT = "The endpoint, which overrides the study's"


def design(
    alpha: Alpha,
    power: Annotated[
        float,
        flag(
            "The power to reach in each active basket, such as 0.8. A study file may give a basket its own.",
            GOAL,
        ),
    ],
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[STUDY]", help="A study file. A basket's n is its maximum sample size."),
    ] = None,
    baskets: Annotated[
        int | None, flag("The number of baskets: up to 100, or 30 for a design that borrows.", BASKETS)
    ] = None,
    p0: Annotated[float | None, flag("The null response rate.", BASKETS)] = None,
    p1: Annotated[float | None, flag("The target response rate.", BASKETS)] = None,
    control: Control = "basket",
    worst_alpha: Annotated[
        float | None,
        flag("The limit on the maximum type I error, over every scenario tried; by default twice α.", GOAL),
    ] = None,
    non_binding: Annotated[
        bool, flag("Hold the type I errors even if no stop for futility is obeyed.", GOAL, "--non-binding")
    ] = False,
    no_stress: NoStress = False,
    active: Annotated[
        int | None,
        flag("The number of active baskets at which the power must be reached; by default half.", GOAL),
    ] = None,
    largest: Annotated[
        int | None,
        flag(
            "The maximum sample size of a basket, up to 500. By default 100, and for the sequential design "
            "that of Simon's optimal one.",
            GOAL,
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        flag(
            "Add a design that borrows with this method; by default the study's, or trajectory. May repeat.",
            GOAL,
        ),
    ] = None,
    looks: Annotated[
        str | None, flag("Add BOP2 with analyses at these sample sizes, such as 10,20,30.", GOAL)
    ] = None,
    accrual: Annotated[
        str | None,
        flag(
            "The accrual rate per month, or a list with one for each basket. It adds the expected durations.",
            GOAL,
        ),
    ] = None,
    scan_months: Annotated[
        float | None, flag("The months between tumour assessments. It goes with --accrual.", GOAL)
    ] = None,
    endpoint: Annotated[
        str | None,
        flag("The endpoint that p0 and p1 refer to; by default orr.", ENDPOINT, metavar="orr|dcr|cbr|pfr"),
    ] = None,
    weeks: Annotated[
        float | None,
        flag("The week at which cbr or pfr is judged, or by which a response must come.", ENDPOINT),
    ] = None,
    window: Annotated[
        int | None,
        flag("How far an assessment may lie from that week; by default 7.", ENDPOINT, metavar="DAYS"),
    ] = None,
    confirm: Annotated[
        int | None, flag("A response must be confirmed at least this much later.", ENDPOINT, metavar="DAYS")
    ] = None,
    scan_weeks: Annotated[
        float | None,
        flag("The weeks between assessments, in place of --scan-months; by default 8.", ENDPOINT),
    ] = None,
    visits: Annotated[
        str | None,
        flag("The shares of patients with 1, 2, ... planned assessments, such as 0,0,0.5,0.5.", ENDPOINT),
    ] = None,
    choose: Annotated[
        str | None, flag("The design to describe and save; by default simon-optimal.", "Output")
    ] = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    as_json: Json = False,
    out: Out = None,
    save_study: SaveStudy = None,
) -> None:
    """Find designs that meet a type I error and a power: Simon's, a sequential one, and those that borrow."""
    check_outputs([save_study] if save_study else None, [file], ".toml")
    check_outputs(out, [file])
    options = given(
        **given(baskets=baskets, p0=p0, p1=p1, worst_alpha=worst_alpha, active=active, largest=largest),
        **given(control=control, methods=method, scan_months=scan_months, choose=choose),
        **given(endpoint=endpoint, weeks=weeks, window=window, confirm=confirm, scan_weeks=scan_weeks),
        visits=None if visits is None else number_list(visits.strip("[] "), "--visits"),
        non_binding=non_binding,
        stress=not no_stress,
        **given(replicates=replicates, seed=seed, workers=workers),
        looks=None if looks is None else number_list(looks, "--looks"),
        accrual=None if accrual is None else one_or_several(accrual, "--accrual"),
    )
    with progress_bar("Searching") as progress:
        result = bc.find_designs(
            file, alpha=alpha, power=power, runner=bc.Runner(progress=progress), **options
        )
    deliver(result, as_json, out)
    if save_study:
        save_study_file(result.design().study, save_study)
    if save_study or out:
        complain(f'The chosen design is "{result.design().label}". --choose picks another.')
