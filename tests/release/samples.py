"""Write the files that a release saves, and the designs that it keeps in a browser.

Only `record.py` runs this, with the inner modules of the release that it pins. No test imports it.
"""

import json
import shlex
from pathlib import Path

from browser import reopened

import basket_core as bc
from basket_core.planning.design_page.answer import Answer
from basket_core.planning.design_page.by_hand import counts_rule
from basket_core.planning.design_page.saved_state import SavedState, Variant, pinned
from basket_core.planning.design_page.state import PageState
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
    common = {"baskets": 3, "p0": 0.1, "p1": 0.4, "accrual": 1.5, "scan_months": 1.5, "named": True}
    common |= {"alpha": 0.1, "worst_alpha": 0.25, "power": 0.85, "active": 1, "largest": 40}
    common |= {"name 0": "Ovary", "accrual 0": 0.5, "name 1": "Lung", "name 2": "Côlon"}
    slow = _state(common, seed=7, level=0.8, empty_rows="stay", stop_at_pd=False)
    unlike = slow.entered(
        {"p0 0": 0.05, "p1 0": 0.3, "p0 1": 0.2, "p1 1": 0.5, "largest 1": 35}
        | {"name 3": "Left from a larger trial", "accrual 3": 4}
    )
    rules = [counts_rule([(9, 0)], 17, 3), counts_rule([(8, 1), (15, 3)], 24, 8), counts_rule([], 14, 4)]
    by_hand = _by_hand(unlike, rules).with_inputs(true_rates=[0.3, None, 0.15])
    alike = {"baskets": 3, "p0": 0.2, "p1": 0.5}
    borrowing = _state(
        alike | {"prior": "paper", "control": "fwer", "alpha": 0.15},
        stopped_baskets_lend=True,
        options={"fujikawa": {"epsilon": 3}},
    ).with_inputs(methods=["fujikawa"])
    borrowing = _by_hand(borrowing, [counts_rule([(8, 1)], 20, 7)], "fujikawa", 0.97)
    shaped = _state(alike | {"endpoint": "dcr", "looks": [10, 20, 30]}, bc.read_study(STUDIES / "looks.toml"))
    shaped = shaped.with_inputs(choice="bop2")
    kept = {
        "untouched": SavedState(),
        "unlike_by_hand": _kept(by_hand, _pin("Simon", slow), _pin("Variant 2", _by_hand(unlike, rules[2:]))),
        "borrowing_by_hand": _kept(borrowing, _pin("Borrowing", borrowing)),
        "borrowing_searched": _kept(unlike.with_inputs(methods=["trajectory"], choice="trajectory")),
        "shaped": _kept(shaped, _pin("Own scans", shaped)),
        "inputs_that_clash": SavedState(current=Variant.of(_state(alike | {"p1": 0.1}))),
    }
    texts = {name: saved.model_dump_json() for name, saved in kept.items()}
    return {name: {"text": text, "reopened": reopened(text)} for name, text in texts.items()}


def _state(entries, study=None, **keys):
    example = PageState.example().with_inputs(methods=[], replicates=200)
    return PageState((study or example.study).replace(**keys), example.inputs).entered(entries)


def _by_hand(state, rules, method="binomial-test", cutoff=0.95):
    hand = state.design.with_rules(rules, method, [cutoff])
    return state.with_inputs(choice="by-hand", by_hand=hand).entered({})


def _answer(state):
    def at_once(key, work, cost, debounce):
        job = Job(work)
        job.run(1)
        return job

    answer = Answer(state, at_once)
    assert answer.choice == state.inputs.choice and answer.chosen.design, answer.chosen.error
    return answer


def _pin(name, state):
    answer = _answer(state)
    return pinned(answer, name, short_rule(answer.chosen.design))


def _kept(state, *pins):
    answer = _answer(state)
    chosen = state.with_found(answer.chosen.design.study.design(), answer.problem.patterns)
    return SavedState(current=Variant.of(chosen), pins=pins)
