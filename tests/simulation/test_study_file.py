import re

import pytest

from basket_core.errors import InputError
from basket_core.simulation.presets import PRESETS
from basket_core.simulation.study_file import parse_study, read_study, study_checksum, study_toml
from tests.synthetic import REFERENCE, rate_study

TEXT = (REFERENCE / "stop_at_pd.toml").read_text(encoding="utf-8")
END = 'name = "four active"'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.04, 0.66", "0.04, 0.76", "profiles.inactive.transitions: row 2 (from PR) sums to 1.1"),
        ("0.04, 0.66", "-0.04, 0.74", "profiles.inactive.transitions[2][1] is -0.04"),
        ("0.02, 0.18, 0.52, 0.28", "0.2, 0.52, 0.28", "profiles.active.initial: there are 3 entries"),
        ("0.03, 0.05", "0.04, 0.05", "visits: these probabilities sum to 1.01"),
        ("replicates", "replicate", 'replicate: unknown key. Did you mean "replicates"?'),
        (END, END + "\nsize = 3", "scenarios[3].size: unknown key"),
        (
            '"inactive", "active", "active"]',
            '"inactive", "activ", "active"]',
            '"two active": there is no profile "activ"',
        ),
        ("n = 20", "n = 1001", "scenarios[1].n is 1001"),
        ("n = 20", "n = [20, 0, 20, 20, 20]", "scenarios[1].n[2] is 0"),
        ("n = 20", "n = [20, 20]", "scenarios[1]: n has 2 values for 5 baskets"),
        (
            '["inactive", "active"',
            "[" + '"active", ' * 97 + '"active"',
            "scenarios[3]: profiles lists 101 baskets",
        ),
        ("p0 = 0.107", "p0 = [0.1, 0.2]", '"none active": p0 has 2 values for 5 baskets'),
        ("p0 = 0.107", "p0 = 10.7", "p0 is 10.7"),
        ("p0 = 0.107", "p0 = nan", "p0 is nan"),
        ("p0 = 0.107", "p0 = 0,107", "That line reads: p0 = 0,107"),
        ("p0 = 0.107", "", "p0: missing"),
        ('"exnex"', '"exnx"', 'methods: There is no method "exnx". Did you mean "exnex"?'),
        ('"exnex"', '"independent"', 'methods has "independent" 2 times'),
        ("two active", "none active", 'scenarios has "none active" 2 times'),
        ("format = 1", "format = 2", "newer basketlab"),
        (
            "seed = 7",
            "options.cpp.c = 1",
            'options.cpp: The Calibrated power prior method has no parameter "c"',
        ),
        ("seed = 7", "options.cpp.b = -1", "options.cpp.b is -1"),
        ("seed = 7", "cutoffs.exnex = [0.9]", "cutoffs.exnex has 1 values for 5 baskets"),
        ("seed = 7", "interims = [{n = 10}]", "interims[1]: it has no bound"),
        (
            "seed = 7",
            "interims = [{n = 5, stop_at_most = 5}]",
            "interims[1].stop_at_most must be below its n",
        ),
        (
            "seed = 7",
            "interims = [{n = 9, stop_at_most = 0}, {n = 9, stop_at_most = 1}]",
            "interims[2].n must be larger",
        ),
        ("seed = 7", 'profiles.x = {orr = 0.3, like = "y"}', 'profiles.x.like: there is no profile "y"'),
        ("seed = 7", 'profiles.x = {orr = 0.3, like = "x"}', "profiles.x.like refers back to itself"),
        ("seed = 7", "profiles.x = {}", "profiles.x: give either initial and transitions"),
        (
            "seed = 7",
            "profiles.x = {orr = 0.3, switch_after = 2}",
            "profiles.x: switch_after and later_transitions",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_in_a_study_file_is_named_with_its_place(old, new, message):
    assert old in TEXT
    with pytest.raises(InputError, match=re.escape(message)):
        parse_study(TEXT.replace(old, new, 1).encode())


def test_a_method_past_its_limit_is_refused_when_the_study_is_read():
    with pytest.raises(InputError, match='Scenario "S2": The MEM method can take at most 6'):
        rate_study([0.2] * 6, [0.2] * 7, methods=["mem"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_reads_the_same_however_an_editor_saves_it(encoding):
    text = TEXT.replace("none active", "aucun réel")
    assert parse_study(text.replace("\n", "\r\n").encode(encoding)) == parse_study(text.encode())


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml"):
        read_study(tmp_path / "absent.toml")


@pytest.mark.parametrize("preset", PRESETS)
def test_a_written_preset_reads_back_equal(preset):
    study = PRESETS[preset]()
    assert parse_study(study_toml(study).encode()) == study


def test_a_study_that_uses_every_key_reads_back_equal():
    study = rate_study(
        [0.2, 1e-05],
        n=[10, 30],
        p0=[0.2, 0.1],
        methods=["berry", "fujikawa"],
        cutoff=0.9,
        cutoffs={"berry": [0.9, 0.999999]},
        options={"berry": {"target": [0.3, 0.2]}, "fujikawa": {"log_base": 2, "prior": [0.5, 0.5]}},
        interims=[{"n": [4, 9], "stop_at_most": [-1, 0]}, {"n": 12, "min_predictive": 0.1}],
        ne_rate=0.05,
        stopped_baskets_lend=True,
    )
    study = study.replace(scenarios=[study.scenarios[0].replace(baskets=['Lung "A"', "Sein, é"])])
    assert parse_study(study_toml(study).encode()) == study
    assert study_checksum(study) != study_checksum(study.replace(seed=2))
