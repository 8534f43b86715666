"""Every way in which an analysis can differ from its design is pointed out, and none is advised."""

import json
import shlex
from pathlib import Path

import pytest
from typer.testing import CliRunner

import basket_core as bc
from basket_core.analysis.departures import differences
from basket_core.analysis.warnings import data_warnings
from basket_core.cli.main import app
from basket_core.errors import Message
from basket_core.report.commands import analysis_command
from basket_core.saved import load_settings
from basket_core.simulation.study_file import study_toml
from tests.running import cut, design, rows

PATIENTS = {"Lung": ["PR PR PD", "SD PD", "PD PR", "CR CR"], "Colon": ["PD", "SD NE PR PD", "SD PD", "PR PD"]}
TARGETS = {"Lung": 0.5, "Colon": 0.25}
DEPARTURES = {
    "endpoint": ("dcr", "endpoint"),
    "weeks": (8, "endpoint's week"),
    "prior": ("paper", "prior"),
    "empty_rows": ("stay", "rule for empty transition rows"),
    "ne": ("state", "rule for NE assessments"),
    "level": (0.8, "interval level"),
    "p0": (0.2, "p0"),
    "p0_by_basket": ({"Lung": 0.2}, "p0"),
    "method": ("orr-only", "method and cut-off"),
    "parameters": ({"tau_rate": 3}, "parameter tau_rate"),
    "cutoff": (0.8, "cut-off"),
    "cutoff_by_basket": ({"Lung": 0.8}, "cut-off"),
    "min_estimate": (0.3, "minimum estimate"),
    "min_estimate_by_basket": ({"Lung": 0.3}, "minimum estimate"),
    "after_pd": ("drop", "rule for assessments after PD"),
    "confirm": (28, "confirmation of responses"),
    "min_sd": (60, "days before SD counts"),
    "groups": ({"Lung": 1, "Colon": 2}, "clusters set by hand"),
}
# These depart only under another endpoint or method, and have tests of their own.
SOMETIMES = {"window", "min_sd_given", "alpha", "alpha_by_basket"}
NO_DEPARTURES = {
    "engine",
    "seed",
    "max_gap",
    "cutoff_for",
    "parameter_baskets",
    "stopped",
    "continued",
    "plan",
}


def study(**keys):
    return design(PATIENTS, n=4, **{"methods": ["trajectory"], "cutoffs": {"trajectory": 0.9}} | keys)


def departing(result):
    return [text for text in result.warnings if "departs from the design" in text]


def test_a_new_setting_must_be_listed_here_as_a_departure_or_as_none():
    assert set(bc.Settings.model_fields) == set(DEPARTURES) | SOMETIMES | NO_DEPARTURES


@pytest.mark.slow
@pytest.mark.parametrize("judge", [bc.analyze, bc.monitor])
@pytest.mark.parametrize("key", DEPARTURES)
def test_a_setting_that_differs_from_the_design_is_named(judge, key):
    value, words = DEPARTURES[key]
    [warning] = departing(judge(cut(**PATIENTS), design=study(), **{key: value}))
    assert f"in its {words}, " in warning
    assert ("do not hold" in warning) == (key not in ("level", "min_sd"))


@pytest.mark.parametrize(
    ("designed", "given", "words"),
    [
        ({"endpoint": "cbr", "weeks": 16}, {"window": 14}, "endpoint's window"),
        ({"endpoint": "cbr", "weeks": 16}, {"endpoint": "orr"}, "endpoint"),
        ({"endpoint": "dcr"}, {"min_sd": 42}, "day from which SD is disease control"),
        ({"endpoint": "dcr"}, {"min_sd": 112}, "day from which SD is disease control"),
        ({"methods": ["binomial-test"], "alpha": 0.1}, {"alpha": 0.05}, "one-sided α"),
        ({"methods": ["binomial-test"], "alpha": 0.1}, {"alpha_by_basket": {"Lung": 0.05}}, "one-sided α"),
    ],
)
def test_so_is_one_that_only_some_designs_have(designed, given, words):
    trial, planned = cut(**PATIENTS), study(**designed)
    assert departing(bc.analyze(trial, design=planned)) == []
    [warning] = departing(bc.analyze(trial, design=planned, **given))
    assert f"in its {words}, so the design's type I error and power do not hold" in warning


def test_the_recorded_command_has_a_default_that_overrides_the_design():
    trial = cut(**PATIENTS)
    assert "--prior paper" in analysis_command(bc.analyze(trial, design=study(), prior="paper"))
    assert "--prior paper" not in analysis_command(bc.analyze(trial, design=study(prior="paper")))


def test_another_endpoint_is_named_in_full():
    [warning] = departing(bc.analyze(cut(**PATIENTS), design=study(endpoint="cbr", weeks=16), endpoint="dcr"))
    assert "disease control rate here, clinical benefit rate at 16 weeks in the design" in warning


def test_a_design_that_was_saved_without_its_alpha_may_be_given_it():
    assert departing(bc.analyze(cut(**PATIENTS), design=study(methods=["binomial-test"]), alpha=0.1)) == []


def test_to_spell_out_the_designs_own_values_is_no_departure():
    trial, planned = (
        cut(**PATIENTS),
        study(min_estimate=0.2, ne="state", options={"trajectory": {"tau_rate": 2}}),
    )
    first = bc.analyze(trial, design=planned)
    assert departing(first) == []
    assert (
        bc.analyze(trial, **dict(first.settings))
        == bc.analyze(trial, design=planned, **dict(first.settings))
        == first
    )


def test_no_warning_advises_a_departure():
    trial = cut(
        **PATIENTS | {"Lung": ["PR PD", "SD PD", "PD", "CR CR"], "Colon": ["PD PR", "PD", "SD", "PR"]}
    )

    def advised(warnings):
        return {cure.option for text in warnings for cure in Message(text).cures} & set(DEPARTURES)

    assert advised(bc.analyze(trial, p0=0.15, engine="exact").warnings) == {"prior", "empty_rows", "after_pd"}
    results = [judge(trial, design=study(prior="paper")) for judge in (bc.analyze, bc.monitor)]
    for warnings in (*(one.warnings for one in results), data_warnings(trial, results[0].settings)):
        assert advised(warnings) == set()
        assert any(text.endswith("Those assessments are kept here.") for text in warnings)
    assert advised(bc.analyze(trial, design=study(), prior="paper").warnings) == {"prior"}  # it leads back


@pytest.mark.parametrize("name", ["Lung ", "Ｌｕｎｇ", "LUNG.", " Lu\u200bng"])
def test_a_designs_name_matches_the_trials_spelling_of_it(name):
    planned = bc.Study(
        baskets=[
            {"name": name, "p0": 0.3, "p1": 0.5, "n": 4},
            {"name": "Colon", "p0": 0.1, "p1": 0.3, "n": 4},
        ],
        methods=["independent"],
    )
    for judge in bc.analyze, bc.monitor:
        result = judge(cut(**PATIENTS), design=planned, stopped={name: "success"})
        assert [(one.name, one.p0, one.stopped) for one in result.baskets] == [
            ("Colon", 0.1, None),
            ("Lung", 0.3, "success"),
        ]


def test_a_design_whose_names_a_file_cannot_tell_apart_is_refused():
    with pytest.raises(bc.InputError, match="Rename one in the design"):
        bc.analyze(cut(**PATIENTS), design=design(["Lung", "LUNG"]))


def test_a_parameter_by_basket_goes_with_its_name_in_a_study_an_analysis_and_a_command(tmp_path, monkeypatch):
    by_name, by_place = (
        design(PATIENTS, n=4, methods=["berry"], options={"berry": {"target": target}})
        for target in (dict(reversed(TARGETS.items())), [0.5, 0.25])
    )
    assert by_name == by_place
    assert by_place.design().parameters == {"target": TARGETS}
    trial = cut(**PATIENTS)
    expected = bc.analyze(trial, design=by_place)
    assert expected.settings.parameters["target"] == [0.25, 0.5]
    plain = bc.analyze(trial, p0=0.15, method="berry", engine="exact", parameters={"target": TARGETS})
    assert plain.table().equals(expected.table())
    assert differences(
        bc.analyze(trial, design=by_place, parameters={"target": {"Lung": 0.4}}).settings, trial.baskets
    ) == {"parameter target": ({"Colon": 0.25, "Lung": 0.4}, TARGETS)}

    monkeypatch.chdir(tmp_path)
    rows(**PATIENTS).to_csv("t.csv", index=False)
    Path("d.toml").write_text(study_toml(by_place))
    line = "analyze t.csv --finished --design d.toml --out a.json"
    for _ in range(2):
        done = CliRunner().invoke(app, [*shlex.split(line), "--json"])
        assert [one["mean"] for one in json.loads(done.stdout)["baskets"]] == expected.table()[
            "mean"
        ].tolist()
        assert "departs" not in done.output
        line = analysis_command(bc.read_result("a.json")).removeprefix("basketlab ")
        assert "--set target=Lung=0.5" in line


def test_saved_values_by_basket_never_slip_to_another_basket():
    first = bc.analyze(
        cut(**PATIENTS), p0=0.15, method="berry", engine="exact", parameters={"target": TARGETS}
    )
    later = cut(**PATIENTS, Skin=PATIENTS["Colon"])
    with pytest.raises(bc.InputError, match='no value for the basket "Skin"'):
        bc.analyze(later, **dict(first.settings))
    with pytest.raises(bc.InputError, match='names the basket "Colon"'):
        bc.analyze(cut(Lung=PATIENTS["Lung"], Skin=PATIENTS["Colon"]), **dict(first.settings))


def test_saved_settings_carry_the_whole_design_and_those_of_release_1_1_say_that_they_do_not():
    planned = study(interims=[{"n": 2, "min_probability": 0.999}])
    first = bc.analyze(cut(**PATIENTS), design=planned)
    again = bc.monitor(cut(**PATIENTS), **dict(load_settings(first.to_json()).settings))
    assert (
        [one.stopped for one in again.baskets] == [one.stopped for one in first.baskets] == ["futility"] * 2
    )

    old = load_settings(
        (Path(__file__).parents[1] / "release/1.1.0/saved/settings_simon.json").read_bytes()
    ).settings
    trial = cut(**{name: ["PD"] * basket.looks[0] for name, basket in old.plan.baskets.items()})
    analysis = bc.analyze(trial, **dict(old))
    assert {one.stopped for one in analysis.baskets} == {"futility"}
    assert ["release 1.1.0" in text for text in analysis.warnings] == [True]


def test_a_misspelt_basket_in_a_parameter_is_refused():
    planned = design(PATIENTS, n=4, methods=["berry"], options={"berry": {"target": TARGETS}})
    for judge in bc.analyze, bc.monitor:
        with pytest.raises(bc.InputError, match='names the basket "Lnug"'):
            judge(cut(**PATIENTS), design=planned, parameters={"target": {"Lnug": 0.4}})


def test_the_settings_of_a_monitoring_result_analyse_the_cut_though_a_basket_has_no_patient():
    baskets = [{"name": name, "p0": p0, "p1": 0.6, "n": 4} for name, p0 in {**TARGETS, "Anal": 0.1}.items()]
    planned, trial = bc.Study(baskets=baskets, methods=["independent"]), cut(**PATIENTS)
    saved = bc.monitor(trial, design=planned, stopped={"Anal": "futility"}, draws=10).settings
    assert bc.analyze(trial, **dict(saved)).baskets == bc.analyze(trial, design=planned).baskets


def test_a_monitoring_result_of_release_1_1_gives_its_whole_design():
    path = Path(__file__).parents[1] / "release/1.1.0/saved/monitoring.json"
    plan = load_settings(path.read_bytes()).settings.plan
    assert (plan.whole, plan.timing) == (True, bc.read_result(path).study.timing)


def test_a_stop_that_is_given_now_replaces_a_saved_continuation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows(**PATIENTS).to_csv("t.csv", index=False)
    for line in "--p0 0.2 --engine exact --continued Lung", "--settings a.json --stopped Lung":
        assert CliRunner().invoke(app, f"analyze t.csv --finished {line} --out a.json".split()).exit_code == 0
    settings = bc.read_result("a.json").settings
    assert (settings.stopped, settings.continued) == ({"Lung": "futility"}, ())
