"""The commands that simulate a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import basket_core as bc
from basket_core.base.numbers import number_list
from basket_core.cli.console import check_outputs, complain, deliver, progress_bar
from basket_core.cli.flags import Json, Out, flag, given

if TYPE_CHECKING:
    from basket_core.simulation.runner import Runner
    from basket_core.simulation.study import Study

GOAL, RUN = "What to find", "Running"
StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (.toml).")]
Methods = Annotated[list[str] | None, flag("A method to use in place of the study's. May repeat.", RUN)]
Replicates = Annotated[
    int | None, flag("The simulated trials in each scenario; by default the study's.", RUN)
]
Seed = Annotated[int | None, flag("The seed of the simulated trials; by default the study's.", RUN)]
Workers = Annotated[int | None, flag("Threads; by default all cores. The results do not depend on it.", RUN)]
Scheduler = Annotated[str | None, flag("Send the chunks to this Dask scheduler.", RUN, metavar="ADDRESS")]
Resume = Annotated[
    Path | None, flag("Keep finished chunks here, and reuse those that are there.", RUN, metavar="FOLDER")
]
Alpha = Annotated[float, flag("The one-sided α: the type I error to hold, such as 0.05.", GOAL)]
Control = Annotated[
    str,
    flag("Hold α in each basket (the default), or as the family-wise error.", GOAL, metavar="basket|fwer"),
]
Under = Annotated[
    list[str] | None, flag("Hold α only in this scenario. May repeat.", GOAL, metavar="SCENARIO")
]
Ladder = Annotated[bool, flag("Add the scenarios with 0, 1, ... active baskets.", GOAL, "--ladder")]
WorstAlpha = Annotated[
    float | None,
    flag(
        "A limit on the maximum type I error, over the study's scenarios and wider ones. α then applies "
        "under the global null.",
        GOAL,
    ),
]
NoStress = Annotated[
    bool, flag("Leave out the wider scenarios, and search as release 1.1.0 did.", GOAL, "--no-stress")
]
Scenario = Annotated[str | None, flag("The scenario's name; by default the study's first.", GOAL)]
SaveStudy = Annotated[Path | None, flag("Write the resulting design as a study file.", "Output")]


def _study(file: Path, out: list[Path] | None, **changes: Any) -> "Study":
    check_outputs(out, [file])
    return bc.read_study(file).replace(**given(**changes))


@contextmanager
def _runner(label: str, scheduler: str | None, resume: Path | None) -> Iterator["Runner"]:
    from basket_core.simulation.runner import Runner

    with progress_bar(label) as progress:
        yield Runner(scheduler=scheduler, resume=resume, progress=progress)


def save_study_file(study: "Study", path: Path) -> None:
    from basket_core.report.files import write_file
    from basket_core.simulation.study_file import study_toml

    write_file(path, study_toml(study).encode())
    complain(f"Wrote {path}")


def simulate(
    file: StudyFile,
    method: Methods = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Simulate a study's operating characteristics."""
    study = _study(file, out, methods=method, replicates=replicates, seed=seed, workers=workers)
    with _runner("Simulating", scheduler, resume) as runner:
        result = bc.simulate(study, runner=runner)
    deliver(result, as_json, out)


def calibrate(
    file: StudyFile,
    alpha: Alpha,
    control: Control = "basket",
    worst_alpha: WorstAlpha = None,
    no_stress: NoStress = False,
    under: Under = None,
    ladder: Ladder = False,
    per_basket: Annotated[bool, flag("Give each basket its own cut-off.", GOAL, "--per-basket")] = False,
    method: Methods = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = None,
    as_json: Json = False,
    out: Out = None,
    save_study: SaveStudy = None,
) -> None:
    """Find the cut-offs that hold a type I error."""
    check_outputs([save_study] if save_study else None, [file], ".toml")
    study = _study(file, out, methods=method, replicates=replicates, seed=seed, workers=workers)
    with _runner("Calibrating", scheduler, resume) as runner:
        result = bc.calibrate(
            study,
            **given(alpha=alpha, control=control, under=under),
            ladder=ladder,
            per_basket=per_basket,
            worst_alpha=worst_alpha,
            stress=not no_stress,
            runner=runner,
        )
    deliver(result, as_json, out)
    if save_study:
        save_study_file(result.calibrated_study(), save_study)


def size(
    file: StudyFile,
    power: Annotated[float, flag("The power to reach, such as 0.8.", GOAL)],
    alpha: Alpha,
    control: Control = "basket",
    worst_alpha: WorstAlpha = None,
    no_stress: NoStress = False,
    under: Under = None,
    ladder: Ladder = False,
    target: Annotated[
        str, flag("Power in each active basket (the default), or in any.", GOAL, metavar="each|any")
    ] = "each",
    smallest: Annotated[int | None, flag("The smallest basket size to try; by default 5.", GOAL)] = None,
    largest: Annotated[int | None, flag("The largest basket size to try; by default 100.", GOAL)] = None,
    step: Annotated[int | None, flag("The step between the sizes tried; by default 1.", GOAL)] = None,
    method: Methods = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = None,
    as_json: Json = False,
    out: Out = None,
    save_study: SaveStudy = None,
) -> None:
    """Find the smallest basket size that reaches a power. --save-study takes the first method's design."""
    check_outputs([save_study] if save_study else None, [file], ".toml")
    study = _study(file, out, methods=method, replicates=replicates, seed=seed, workers=workers)
    options = given(
        control=control, under=under, target=target, smallest=smallest, largest=largest, step=step
    )
    with _runner("Searching", scheduler, resume) as runner:
        result = bc.sample_size(
            study,
            power,
            alpha,
            **options,
            ladder=ladder,
            worst_alpha=worst_alpha,
            stress=not no_stress,
            runner=runner,
        )
    deliver(result, as_json, out)
    if save_study:
        save_study_file(result.sized_study(study.methods[0]), save_study)


def sweep(
    file: StudyFile,
    vary: Annotated[
        str,
        flag(
            "What to vary: size, rate, follow-up, ne-rate, accrual, scan-months, ready-after, tau-rate, "
            "tau-shape or tau-scale.",
            GOAL,
        ),
    ],
    values: Annotated[str, flag("The values to try, separated by commas, such as 10,20,30.", GOAL)],
    scenario: Scenario = None,
    basket: Annotated[int, flag("The basket whose rate varies, counted from 1.", GOAL)] = 1,
    method: Methods = None,
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Simulate one scenario at several values of one factor."""
    study = _study(file, out, methods=method, replicates=replicates, seed=seed, workers=workers)
    numbers = number_list(values, "--values")
    with _runner("Sweeping", scheduler, resume) as runner:
        result = bc.sweep(study, vary, numbers, scenario=scenario, basket=basket, runner=runner)
    deliver(result, as_json, out)


def trial(
    file: StudyFile,
    out: Annotated[Path, flag("The .csv file to write.", "Output")],
    scenario: Scenario = None,
    replicate: Annotated[int, flag("Which simulated trial to write, counted from 1.", GOAL)] = 1,
    method: Annotated[
        str | None, flag("The method whose interim analyses apply; by default the study's first.", GOAL)
    ] = None,
    seed: Seed = None,
    cut: Annotated[
        float | None, flag("With [timing]: write the trial as it stood at this month.", GOAL, metavar="MONTH")
    ] = None,
) -> None:
    """Save one simulated trial, and print the command that analyses it as the simulation did."""
    from basket_core.base.wording import quoted
    from basket_core.report.commands import analyze_command
    from basket_core.report.files import write_file
    from basket_core.report.spreadsheets import csv_bytes
    from basket_core.simulation.single_trial import trial_file
    from basket_core.simulation.study import is_one_design

    check_outputs([out], [file], ".csv")
    study = _study(file, None, seed=seed)
    scans, reading, settings = trial_file(study, scenario, replicate, method, cut)
    if settings.plan:
        settings = settings.replace(plan=settings.plan.replace(file=str(file)))
        if not is_one_design(study):
            complain(
                "Warning: this trial needs --design, for a stopped basket that contributes to borrowing or for its α. Since this "
                "study's scenarios differ in their baskets or sizes, give it a copy that has only this scenario."
            )
    left_out = [name for name in study.scenario(scenario).names if name not in set(scans["basket"])]
    if left_out and study.timing is None:
        complain(
            f"Warning: the file leaves out {quoted(left_out)}, which stopped at an interim analysis. Without [timing] it "
            "has only the baskets that reach the final analysis."
        )
    write_file(out, csv_bytes(scans))
    print(analyze_command(bc.read_trial(out, **reading).source.replace(name=str(out)), settings))


def replicate(
    replicates: Replicates = None,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    resume: Resume = None,
    as_json: Json = False,
    out: Out = None,
) -> None:
    """Repeat the simulation study of Kojima et al. (2025). For its figures, add --out replication.html."""
    check_outputs(out, [])
    with _runner("Replicating", scheduler, resume) as runner:
        result = bc.replicate(runner=runner, **given(replicates=replicates, seed=seed, workers=workers))
    deliver(result, as_json, out)
