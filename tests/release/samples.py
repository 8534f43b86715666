"""Write the files that a release saves, and the designs that it keeps in a browser.

Only `record.py` runs this, with the inner modules of the release that it pins. No test imports it.
"""

import json
import shlex
from pathlib import Path

from browser import reopened

import basket_core as bc
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.by_hand import taken_over
from basket_core.planning.design_page.inputs import Brief
from basket_core.planning.design_page.saved_state import Minutes, pinned
from basket_core.report.sections.design_page import short_rule
from basket_core.saved import RECORDS, load_settings
from basket_core.server.jobs import Job
from basket_core.simulation.study_file import study_toml

STUDIES = Path(__file__).parent / "studies"


def write_saved(folder, run, runs):
    folder.mkdir()
    commands = {
        "analysis_simon": runs["analyze_simon"],
        "analysis_targets": runs["analyze_design_targets"],
        "analysis_robustness": runs["analyze"],
        "monitoring": runs["monitor_borrowing"],
        "monitoring_no_design": runs["monitor"],
        "design": f"{runs['design_unlike']} --save-study {shlex.quote(str(folder / 'study_chosen.toml'))}",
        "simulation": runs["simulate_closing_unpaused"],
        "calibration": runs["calibrate_worst"],
        "sample_size": runs["size_worst"],
        "sweep": "sweep paused.toml --vary rate --values 0.2,0.5 --basket 2 --method fujikawa --replicates 100",
        "replication": "replicate --replicates 10 --seed 6",
    }
    for name, line in commands.items():
        run(f"{line} --out {shlex.quote(str(folder / f'{name}.json'))}")
    for name in "simon", "targets":
        settings = load_settings((folder / f"analysis_{name}.json").read_bytes())
        (folder / f"settings_{name}.json").write_text(settings.to_json())
    assert {json.loads(path.read_text())["kind"] for path in folder.glob("*.json")} == set(RECORDS)

    for name in "targets", "closing_unpaused", "predictive":
        (folder / f"study_{name}.toml").write_text(study_toml(bc.read_study(STUDIES / f"{name}.toml")))
    (folder / "short_targets.toml").write_text((STUDIES / "targets.toml").read_text())


def browser_designs():
    """By name, the text that the Design page stores, and what a user gets back from it."""
    unlike = Brief(
        baskets=3,
        p0=0.1,
        p1=0.4,
        accrual=1.5,
        scan_months=1.5,
        named=True,
        rows=[
            {"name": "Ovary", "p0": 0.05, "p1": 0.3, "accrual": 0.5},
            {"name": "Lung", "p0": 0.2, "p1": 0.5, "largest": 35},
            {"name": "Côlon"},
            {"name": "Left from a larger trial", "accrual": 4},
        ],
        alpha=0.1,
        worst_alpha=0.25,
        power=0.85,
        active=1,
        largest=40,
        methods=[],
        replicates=200,
        details={"seed": 7, "level": 0.8, "empty_rows": "stay", "stop_at_pd": False},
    )
    unlike_stages = [
        {"looks": [(9, 0)], "n": 17, "needed": 3},
        {"looks": [(8, 1), (15, 3)], "n": 24, "needed": 8},
        {"n": 14, "needed": 4},
    ]
    by_hand = unlike.replace(
        choice="by-hand", by_hand={"stages": unlike_stages}, true_rates=[0.3, None, 0.15]
    )
    # 1.1.0 cannot pin a design whose baskets have unlike cut-offs, so the pinned ones differ in accrual alone.
    slow = unlike.replace(rows=[{"name": "Ovary", "accrual": 0.5}, {"name": "Lung"}, {"name": "Côlon"}])
    too_small = slow.replace(choice="by-hand", by_hand={"stages": unlike_stages[2:]})
    alike = Brief(baskets=3, p0=0.2, p1=0.5, methods=[], replicates=200)
    borrowing = alike.replace(
        methods=["fujikawa"],
        prior="paper",
        control="fwer",
        alpha=0.15,
        details={"stopped_baskets_lend": True, "options": {"fujikawa": {"epsilon": 3}}},
        choice="by-hand",
        by_hand={"method": "fujikawa", "stages": [{"looks": [(8, 1)], "n": 20, "needed": 7}], "cutoff": 0.97},
    )
    shaped = alike.replace(endpoint="dcr", looks=[10, 20, 30], choice="bop2")
    shapes = bc.read_study(STUDIES / "looks.toml")
    kept = {
        "untouched": Minutes(),
        "unlike_by_hand": _kept(by_hand, pins=[_pin("Simon", slow), _pin("Variant 2", too_small)]),
        "borrowing_by_hand": _kept(borrowing, pins=[_pin("Borrowing", borrowing)]),
        "borrowing_searched": _kept(unlike.replace(methods=["trajectory"], choice="trajectory")),
        "shaped": _kept(shaped, shapes, pins=[_pin("Own scans", shaped, shapes)]),
        "inputs_that_clash": Minutes(brief=alike.replace(p1=0.1)),
    }
    texts = {name: minutes.model_dump_json() for name, minutes in kept.items()}
    return {name: {"text": text, "reopened": reopened(text)} for name, text in texts.items()}


def _answer(brief, shapes):
    def at_once(key, work, cost, rest):
        job = Job(work)
        job.run(1)
        return job

    answer = Answer(brief, shapes, at_once)
    assert answer.choice == brief.choice and answer.chosen.design, answer.chosen.problem
    return answer


def _pin(name, brief, shapes=None):
    answer = _answer(brief, shapes)
    return pinned(answer, name, short_rule(answer.chosen.design), shapes is not None)


def _kept(brief, shapes=None, pins=()):
    answer = _answer(brief, shapes)
    design = taken_over(answer.question, answer.chosen.design)
    return Minutes(brief=brief, design=design, shaped=shapes is not None, pins=pins)
