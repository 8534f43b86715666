"""Study files and saved JSON that would cost far more than their size suggests."""

import json
import tomllib

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from basket_core.errors import InputError
from basket_core.saved import load
from basket_core.simulation.study_file import parse_study
from tests.synthetic import REFERENCE

STUDY = (REFERENCE / "stop_at_pd.toml").read_text(encoding="utf-8")
DOTS = "a." * 40 + "a"
KEYS = {
    "bare": DOTS,
    "spaced": "a \t. " * 40 + "a",
    "quoted": "\"a#\".'b='." * 20 + '""',
    "escaped": '"\\""."\\\\".\'\\\'.' * 14 + "a",
    "digits": "1." * 40 + "1",
}
PLACES = [
    "KEY = 1",
    "KEY",
    "[KEY]",
    "[[ KEY ]]",
    "x = {KEY = 1}",
    'x = ["""a"""", \'"\', {y = "#", KEY = 1}]',
]


def refusal(read, text):
    with pytest.raises(InputError) as caught:
        read(text.encode())
    return caught.value.message


@pytest.fixture
def no_parser(monkeypatch):
    for parser in tomllib, json:
        monkeypatch.setattr(parser, "loads", lambda _: pytest.fail("The parser was called."))


@pytest.mark.parametrize("place", PLACES)
@pytest.mark.parametrize("key", KEYS)
def test_a_long_key_is_refused_with_its_line_before_it_is_parsed(no_parser, place, key):
    text = "# it's \"\"\"\nnote = '''\n\"'''\n" + place.replace("KEY", KEYS[key])
    assert "Line 4 has a key of more than 8 parts" in refusal(parse_study, text)


@pytest.mark.parametrize("line", ["{}.a.a.a.a.a.a.a = 1", "[{}.1.1.1.1.1.1.1]", "k{}=[[[[[[[]]]]]]]"])
def test_too_many_tables_are_refused_before_they_are_parsed(no_parser, line):
    assert "500,000 tables" in refusal(parse_study, "\n".join(map(line.format, range(72_000))))


@pytest.mark.parametrize(("value", "count"), [("[],", 3_000_000), ("0,", 12_000_001)])
def test_too_many_saved_values_are_refused_before_they_are_parsed(no_parser, value, count):
    assert "more than 12,000,000 values" in refusal(load, f"[{value * count}0]")


@pytest.mark.parametrize(
    "name",
    [
        f'"{DOTS}"',
        f"'{DOTS}\\'",
        f'"\\"{DOTS}\\\\"',
        f'"""\\\n""{DOTS}\\"""{DOTS}""""',
        f"'''\n''{DOTS}'''''",
    ],
    ids=["basic", "literal", "escapes", "basic on lines", "literal on lines"],
)
def test_dots_in_strings_and_comments_are_no_key(name):
    text = STUDY.replace('"none active"', f"{name}  # {DOTS} \"' {DOTS}")
    assert DOTS in parse_study(text.encode()).scenarios[0].name


@settings(max_examples=300)
@given(st.text("a.\"'\\#= \n[{", min_size=1, max_size=12), st.booleans())
def test_no_name_hides_a_long_key_or_passes_for_one(name, on_lines):
    name = f"{name}{DOTS}{name}"
    line = tomli_w.dumps({"name": name}, multiline_strings=on_lines)
    text = STUDY.replace('name = "none active"', line)
    assert parse_study(text.encode()).scenarios[0].name == name
    assert "more than 8 parts" in refusal(parse_study, f"{text}\n{DOTS} = 1\n{line}")


def test_a_study_with_its_longest_key_and_many_decimals_opens():
    text = (
        f'methods = ["berry"]\nvisits = [{", ".join(["0.002"] * 500)}]\n'
        'options . berry . target . "St. 1.2.3.4.5.6.7.8.9" = 0.4\n'
        'baskets = [{name = "St. 1.2.3.4.5.6.7.8.9", p0 = 0.1, p1 = 0.3, n = 9}]'
    )
    assert parse_study(text.encode()).options["berry"]["target"] == [0.4]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("[" * 100 + "]" * 100, "nested more than 32 deep"),
        ("[" * 50_000, "nested more than 32 deep"),
        ("{a.a.a.a.a.a.a.a = " * 200 + "1" + "}" * 200, "nested more than 32 deep"),
        ("9" * 5000, "more than 4,300 digits"),
        ("0x" + "f" * 5000, "more than 4,300 digits"),
    ],
    ids=["lists", "unclosed lists", "tables", "decimal", "hexadecimal"],
)
@pytest.mark.parametrize("key", ["workers", "options.cpp.a"])
def test_deep_nesting_and_huge_numbers_in_a_study_are_named(key, value, message):
    assert message in refusal(parse_study, f"{key} = {value}\n{STUDY}")


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("[" * 600 + "]" * 600, "nested more than 32 deep"),
        ("[" * 50_000, "nested more than 32 deep"),
        ("9" * 5000, "more than 4,300 digits"),
        (json.dumps([[0] * 1000] * 1000), "more than 1,000,000 entries"),
    ],
    ids=["lists", "unclosed lists", "number", "entries"],
)
def test_deep_nesting_and_huge_values_in_saved_settings_are_named(value, message):
    text = '{"format": 1, "kind": "settings", "settings": {"parameters": {"a": ' + value + "}}}"
    assert message in refusal(load, text)


def test_a_key_that_reads_like_a_place_does_not_mislead_the_message():
    assert 'That line reads: ["line 99"]' in refusal(parse_study, '["line 99"]\n["line 99"]')
