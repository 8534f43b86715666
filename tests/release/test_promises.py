"""Programs written against a release keep working, and its seeds keep their figures. See record.py."""

import json
from functools import cache

import pytest

from tests.release import record

RELEASES = sorted(path.parent for path in record.HERE.glob("*/runs.json"))
ROUNDING = 1e-9
# A simulation may interpolate interval limits, and promises their means to 0.0005. Its decisions are exact.
SIMULATED = dict.fromkeys(["lower", "upper", "lower_se", "upper_se"], 0.0005)
# NUTS draws differ between processors. So do these keys, which follow from the draws.
SAMPLED = {"mean": 0.02, "lower": 0.02, "upper": 0.02, "prob_above_p0": 0.02, "prob_se": 0.005, "rhat": 0.01}
UNPINNED_WITH_NUTS = {"ess", "divergences", "rerun", "near_cutoff", "warnings"}
# By run, the keys whose pinned figures were wrong. The changelog lists each correction.
CORRECTED = {
    "monitor_with_an_interim_to_come": {"prob_success", "prob_success_se"},
    "design_unlike": {
        "by_active",
        "warnings",
    },  # the first left out baskets, and the second now names the weak one
}
# These runs now take the maximum error over wider scenarios. With --no-stress they give what they gave.
WITHOUT_STRESS = {"design", "design_bop2_timed", "design_unlike", "calibrate_worst", "size_worst"}
REWORDED = {"warnings", "weights_name"}  # words for people. The number of warnings is still pinned.
REWORDED_IN_DESIGNS = {"findings", "label", "misses", "searched"}


def with_valid_p_values(baskets):
    """Release 1.1.0 showed the plain binomial p-value after two stages. The valid one, pinned beside it, replaces it."""
    return [
        one | {"p_value": one["adjusted"]["p_value"]} if one.get("adjusted") and one.get("p_value") else one
        for one in baskets
    ]


def pinned(release, name):
    return json.loads((release / f"{name}.json").read_text())


@cache
def output(command):
    """Several releases pin the same command."""
    return json.loads(record.run(f"{command} --json"))


def cases(name, releases=RELEASES):
    return [
        pytest.param(key, value, id=f"{release.name}-{key}")
        for release in releases
        for key, value in pinned(release, name).items()
    ]


def assert_still_callable(now, then):
    """Every old call binds as it did: parameters keep their place, kind and default, and new ones are optional."""
    if then is None:
        return
    by_name = {one["name"]: one for one in now}
    named = [one for one in then if not one["kind"].startswith("VAR")]
    assert [by_name.get(one["name"]) for one in named] == named
    placed = [one for one in then if one["kind"] == "POSITIONAL_OR_KEYWORD"]
    assert now[: len(placed)] == placed
    assert {one["kind"] for one in then} <= {one["kind"] for one in now}
    assert all("default" in one or one["kind"].startswith("VAR") for one in now if one not in then)


def differences(now, then, tolerances, unpinned, path=(), rounding=ROUNDING):
    """Where a document departs from the pinned one. It may have gained keys."""
    key = next((part for part in reversed(path) if isinstance(part, str)), None)
    if key in unpinned:
        return []
    if isinstance(then, dict) and isinstance(now, dict):
        pairs = [(name, now.get(name, "(missing)"), value) for name, value in then.items()]
    elif isinstance(then, list) and isinstance(now, list) and len(now) == len(then):
        pairs = list(zip(range(len(then)), now, then, strict=True))
    elif isinstance(then, float) and isinstance(now, float):
        return [] if abs(now - then) <= tolerances.get(key, rounding) else [(path, now, then)]
    else:
        return [] if (type(now), now) == (type(then), then) else [(path, now, then)]
    return [
        one
        for name, a, b in pairs
        for one in differences(a, b, tolerances, unpinned, (*path, name), rounding)
    ]


def test_the_releases_are_pinned():
    assert [release.name for release in RELEASES[:2]] == ["1.0.0", "1.1.0"]


@pytest.mark.parametrize(("name", "parameters"), cases("names"))
def test_a_public_name_keeps_its_signature(name, parameters):
    assert_still_callable(record.public_names()[name], parameters)


@pytest.mark.parametrize(("name", "members"), cases("classes", RELEASES[1:]))
def test_a_class_keeps_its_constructor_and_methods(name, members):
    now = record.classes()[name]
    assert set(members) <= set(now)
    for member, parameters in members.items():
        assert_still_callable(now[member], parameters)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_results_keep_their_fields_methods_and_columns(release):
    now = record.members()
    for path, members in pinned(release, "members").items():
        assert set(members) <= set(now[path]), path
        for name, parameters in members.items():
            assert_still_callable(now[path][name], parameters)


@pytest.mark.parametrize(("command", "flags"), cases("flags"))
def test_a_command_keeps_its_flags_and_demands_no_new_one(command, flags):
    now = record.flags()[command]
    assert {name: now.get(name) for name in flags} == flags
    assert not [name for name, flag in now.items() if flag["required"] and name not in flags]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_no_method_is_lost(release):
    assert set(pinned(release, "methods")) <= set(record.method_names())


@pytest.mark.parametrize(("arguments", "checksum"), cases("trials"))
def test_a_study_and_seed_give_the_same_trial(arguments, checksum):
    assert record.trial_checksum(arguments) == checksum


@pytest.mark.slow
@pytest.mark.parametrize(("name", "run"), cases("runs"))
def test_a_seeded_run_keeps_its_keys_and_figures(name, run):
    now, then = output(run["command"] + (" --no-stress" if name in WITHOUT_STRESS else "")), run["output"]
    if then.get("kind") == "design":
        assert now["designs"][-1]["name"] == "sequential"
        now = now | {"designs": now["designs"][:-1]}
    if then.get("kind") == "analysis":
        then = then | {"baskets": with_valid_p_values(then["baskets"])}
    sampled = now.get("engine") == "nuts"
    unpinned = {"version"} | (UNPINNED_WITH_NUTS if sampled else set()) | CORRECTED.get(name, set())
    if "warnings" in then and "warnings" not in unpinned:
        assert len(now["warnings"]) == len(then["warnings"])
    unpinned |= REWORDED | (REWORDED_IN_DESIGNS if then.get("kind") == "design" else set())
    assert (
        differences(now, then, SAMPLED if sampled else SIMULATED if "study" in now else {}, unpinned)[:10]
        == []
    )


def test_the_comparison_sees_a_changed_figure_and_a_lost_key():
    then = {"rows": [{"reject": [0.5], "n": 3}]}
    assert not differences({"rows": [{"reject": [0.5], "n": 3, "new": 1}]}, then, {}, set())
    assert differences({"rows": [{"reject": [0.5001], "n": 3}]}, then, {}, set())
    assert differences({"rows": [{"reject": [0.5]}]}, then, {}, set())
    assert differences({"rows": []}, then, {}, set())


def test_a_later_pin_keeps_what_is_new_or_changed():
    then = {"n": 3, "rows": [{"a": 1}, {"a": 2}], "rates": [0.1, 0.2]}
    now = {"n": 3, "new": None, "rows": [{"a": 1, "b": 5}, {"a": 2}], "rates": [0.1, 0.3]}
    assert record.gained(now, then) == {"new": None, "rows": [{"b": 5}, {}], "rates": [0.1, 0.3]}
