import html
import json
import re
import shlex
from functools import cache

import docx
import openpyxl
import pandas as pd
import pytest
from scipy.stats import binom
from typer.main import get_command

import basket_core as bc
from basket_core.cli.main import app
from basket_core.report.files import ENDINGS
from basket_core.report.kinds import KINDS
from tests.hard_example import ALPHA, BASKETS, DESIGNS, NAMES, POWER, SCENARIO, STUDY, counts, example, run

pytestmark = pytest.mark.slow
each_design = pytest.mark.parametrize("kind", DESIGNS)

FEW = "--replicates", 60
# By command: what follows it, given the example's files.
COMMANDS = {
    "analyze": lambda files: [files.finished, "--design", files.design, "--finished", "--engine", "exact"],
    "monitor": lambda files: [
        *(files.cut, "--design", files.design, "--ongoing", "status=ongoing"),
        *("--draws", 400, "--by-size"),
    ],
    "simulate": lambda files: [files.design, *FEW],
    "calibrate": lambda files: [files.design, "--alpha", 0.1, "--per-basket", *FEW],
    "size": lambda files: [
        *(files.design, "--alpha", 0.2, "--power", POWER),
        *("--smallest", 10, "--largest", 30, "--step", 10, *FEW),
    ],
    "sweep": lambda files: [files.design, "--vary", "rate", "--values", "0.05,0.8", "--basket", 2, *FEW],
}
TAKE_NO_TRIAL_OR_STUDY = {"app", "methods", "replicate"}
# Whatever decides a trial is run on both designs, and the slow searches on one.
RUNS = [
    *((command, kind) for command in ("design", "analyze", "monitor") for kind in DESIGNS),
    ("simulate", "borrowing"),
    ("calibrate", "counts"),
    ("size", "counts"),
    ("sweep", "borrowing"),
]
REPORTS = ".html", ".docx", ".xlsx"


@cache
def outcome(command, kind):
    """What the command prints, and the file in which it saves its result."""
    files = example(kind)
    if command == "design":
        return None, files.search
    path = files.design.with_name(f"{command}.json")
    return run(command, *COMMANDS[command](files), "--out", path), path


def document(command, kind):
    return json.loads(outcome(command, kind)[1].read_bytes())


def by_name(baskets):
    return {basket["name"]: basket for basket in baskets}


def chance_of_success(rule, rate):
    """Of a basket with one interim analysis, from the binomial distribution."""
    (first, n), (stop, last) = rule["looks"], rule["stop_at_most"]
    return sum(
        binom.pmf(k, first, rate) * binom.sf(last - k, n - first, rate) for k in range(stop + 1, first + 1)
    )


def text_of(path):
    """What a reader sees, without the figures' data and the study file's text."""
    if path.suffix == ".docx":
        word = docx.Document(path)
        cells = [cell.text for table in word.tables for row in table.rows for cell in row.cells]
        return "\n".join([*(one.text for one in word.paragraphs), *cells])
    if path.suffix == ".xlsx":
        rows = (row for sheet in openpyxl.load_workbook(path) for row in sheet.values)
        return "\n".join(str(cell) for row in rows for cell in row if cell is not None)
    text = path.read_text(encoding="utf-8")
    if path.suffix == ".html":
        return html.unescape(re.sub(r"<[^>]*>", "\n", re.sub(r"(?s)<(script|style|pre)\b.*?</\1>", "", text)))
    return json.dumps(json.loads(text), ensure_ascii=False) if path.suffix == ".json" else text


def test_no_two_baskets_are_alike_in_anything_or_in_alphabetical_order():
    assert sorted(NAMES) != NAMES
    for key in "p0", "p1", "accrual", "n":
        assert len({basket[key] for basket in BASKETS.values()}) == 6


def test_every_command_is_run_on_the_example():
    assert set(get_command(app).commands) == {"trial", *dict(RUNS), *TAKE_NO_TRIAL_OR_STUDY}


def test_every_kind_of_result_is_made_of_the_example():
    made = {document(command, kind)["kind"] for command, kind in RUNS}
    assert made == set(KINDS) - {"replication"}  # which is of the paper's own study


@each_design
@pytest.mark.parametrize("command", ["analyze", "monitor", "simulate", "calibrate", "size"])
def test_a_command_prints_every_baskets_name(command, kind):
    printed = outcome(command, kind)[0]
    assert [name for name in NAMES if name not in printed] == []


def test_every_design_keeps_each_basket_within_its_own_cap():
    for design in example("counts").designs.values():
        assert [basket["name"] for basket in design["baskets"]] == NAMES
        assert all(basket["looks"][-1] <= BASKETS[basket["name"]]["n"] for basket in design["baskets"])


def test_simons_design_holds_the_error_and_the_power_at_each_baskets_own_rates():
    for rule in example("counts").designs["simon-optimal"]["baskets"]:
        error, power = (chance_of_success(rule, BASKETS[rule["name"]][key]) for key in ("p0", "p1"))
        assert (rule["null_error"], rule["power"]) == pytest.approx((error, power))
        assert error <= ALPHA and power >= POWER


@each_design
def test_the_finished_trial_is_analysed_by_each_baskets_own_rule(kind):
    files, found = example(kind), by_name(document("analyze", kind)["baskets"])
    rules = by_name(files.designs[DESIGNS[kind]]["baskets"])
    for name, (n, responders) in counts(files.finished).items():
        basket, (first, last) = found[name], rules[name]["looks"]
        assert (basket["n"], basket["responders"], basket["p0"]) == (n, responders, BASKETS[name]["p0"])
        assert (n, basket["stopped"]) in [(first, "futility"), (last, None)]
        if n == first:
            assert responders <= rules[name]["stop_at_most"][0] and not basket["active"]
        elif kind == "counts":
            assert basket["active"] == (responders > rules[name]["stop_at_most"][1])
    assert any(one["stopped"] for one in found.values()) and any(one["active"] for one in found.values())


@each_design
def test_the_command_that_trial_prints_finds_the_same_baskets_active_as_the_design(kind, tmp_path):
    files, path = example(kind), tmp_path / "trial.csv"
    line = run("trial", files.design, "--scenario", SCENARIO, "--out", path)
    plain = json.loads(run(*shlex.split(line)[1:], "--json"))
    designed = json.loads(
        run("analyze", path, "--design", files.design, "--finished", "--engine", "exact", "--json")
    )
    active = [{one["name"] for one in result["baskets"] if one["active"]} for result in (plain, designed)]
    assert active[0] == active[1] != set()


@each_design
def test_the_cut_is_forecast_to_each_baskets_own_size(kind):
    files, found = example(kind), by_name(document("monitor", kind)["baskets"])
    rules = by_name(files.designs[DESIGNS[kind]]["baskets"])
    for name, (n, responders) in counts(files.cut).items():
        basket = found[name]
        assert (basket["n"], basket["responders"]) == (n, responders)
        assert [basket["looks"][0]["n"], basket["target_n"]] == rules[name]["looks"]
    assert any(one["pending"] and one["prob_success"] > 0 for one in found.values())


def test_a_basket_that_can_no_longer_pass_its_interim_analysis_has_no_chance(tmp_path):
    name, design, cut = "NSCLC (non-squamous)", example("borrowing").design, tmp_path / "cut.csv"
    run("trial", design, "--scenario", SCENARIO, "--replicate", 3, "--cut", 8, "--out", cut)
    printed = run("monitor", cut, "--design", design, "--ongoing", "status=ongoing", "--draws", 400, "--json")
    basket = by_name(json.loads(printed)["baskets"])[name]
    rule = by_name(example("borrowing").designs["trajectory"]["baskets"])[name]
    assert basket["n"] == rule["looks"][0] and basket["pending"]
    assert basket["responders"] + basket["pending"] <= rule["stop_at_most"][0]
    assert basket["prob_success"] == 0


@each_design
def test_each_basket_is_simulated_at_its_own_rates_and_size(kind):
    results = {one["scenario"]: one for one in document("simulate", kind)["results"]}
    rules = example(kind).designs[DESIGNS[kind]]["baskets"]
    for scenario, key in ("0 of 6 active", "p0"), ("6 of 6 active", "p1"):
        found, rates = results[scenario], [basket[key] for basket in BASKETS.values()]
        assert (found["baskets"], found["n"]) == (NAMES, [rule["looks"][-1] for rule in rules])
        assert found["true_orr"] == pytest.approx(rates, abs=1e-4)
        stops = [
            binom.cdf(rule["stop_at_most"][0], rule["looks"][0], rate)
            for rule, rate in zip(rules, rates, strict=True)
        ]
        assert found["stopped"] == pytest.approx(stops, abs=0.2)  # three standard errors


def test_calibration_gives_each_basket_a_cutoff_of_its_own():
    [cutoffs] = document("calibrate", "counts")["cutoffs"].values()
    assert len(cutoffs) == len(set(cutoffs)) == 6
    assert all(f"{cutoff:g}" in outcome("calibrate", "counts")[0] for cutoff in cutoffs)


def test_the_size_is_the_first_on_its_curve_that_has_the_power():
    found = document("size", "counts")
    enough = [point["n"] for point in found["curve"]["binomial-test"] if point["power"] >= POWER]
    assert found["sizes"]["binomial-test"] == min(enough) > 10


def test_a_sweep_moves_the_rate_of_the_chosen_basket_alone():
    low, high = document("sweep", "borrowing")["results"]
    rates = [basket["p0"] for basket in BASKETS.values()]
    for found, rate in (low, 0.05), (high, 0.8):
        assert found["true_orr"] == pytest.approx([rates[0], rate, *rates[2:]], abs=1e-4)
    assert low["reject"][1] < 0.1 and high["reject"][1] > 0.9


def test_a_search_prints_the_rule_of_every_basket():
    printed = run("design", STUDY, "--alpha", ALPHA, "--power", POWER, "--method", "fujikawa", *FEW)
    for rule in example("counts").designs["simon-optimal"]["baskets"]:
        assert rule["name"] in printed
        assert "{2}/{0}, {3}/{1}".format(*rule["looks"], *rule["stop_at_most"]) in printed


# By command: shares in its JSON that each of its files must give too.
SHARES = {
    "analyze": lambda found: [basket["upper"] for basket in found["baskets"]],
    "monitor": lambda found: [basket["prob_success"] for basket in found["baskets"]],
    "design": lambda found: [design["fwer"] for design in found["designs"]],
    "simulate": lambda found: found["results"][-1]["reject"],
    "calibrate": lambda found: [one["error"] for one in found["achieved"].values()],
    "size": lambda found: [point["power"] for point in found["curve"]["binomial-test"]],
    "sweep": lambda found: [one["reject"][1] for one in found["results"]],
}


def protocol_shares(found):
    """The protocol section has the chosen design in full, and the others in one table."""
    return [
        by_name(found["designs"])[found["chosen"]]["fwer"],
        *(design[key] for design in found["designs"] for key in ("worst_error", "power")),
    ]


def gives(text, share):
    """Whether it is there, in full or as a percentage."""
    numbers = map(float, re.findall(r"\d+(?:\.\d+)?(?:e-\d+)?", text))
    return f"{share:.1%}" in text or any(abs(number - share) < 1e-9 for number in numbers)


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize(("command", "kind"), RUNS)
def test_a_file_has_the_baskets_and_their_figures_and_no_patient(command, ending, kind, tmp_path):
    bc.write_result(bc.read_result(outcome(command, kind)[1]), path := tmp_path / f"result{ending}")
    text = text_of(path)
    if (command, ending) != ("size", ".csv"):  # whose rows are sizes
        assert [name for name in NAMES if name not in text] == []
    shares = protocol_shares if (command, ending) == ("design", ".docx") else SHARES[command]
    assert [share for share in shares(document(command, kind)) if not gives(text, share)] == []
    assert not re.findall(r"\bS\d{5}\b|\b(?:nan|NaN)\b", text)


@pytest.mark.parametrize(("command", "kind"), [("analyze", "borrowing"), ("monitor", "counts")])
def test_the_reports_list_every_patient_when_they_are_asked_to(command, kind, tmp_path):
    trial, *options = COMMANDS[command](example(kind))
    paths = [tmp_path / f"result{ending}" for ending in ENDINGS]
    run(command, trial, *options, "--patients", *(word for path in paths for word in ("--out", path)))
    patients = set(pd.read_csv(trial)["patient"])
    for path in paths:
        listed = set(re.findall(r"\bS\d{5}\b", text_of(path)))
        assert listed == (patients if path.suffix in REPORTS else set()), path.suffix
