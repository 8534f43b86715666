import ast
import pickle
import re
from pathlib import Path

import pytest

import basket_core as bc
from basket_core.errors import Cure, InputError, Message
from basket_core.saved import load
from pages.components.cures import CONTROLS, label
from tests.intake.files import lines, read
from tests.synthetic import counts_trial, rate_study

CORE = Path(bc.__file__).parent


@pytest.mark.parametrize(
    ("cure", "flag", "keyword", "control"),
    [
        (
            Cure("after_pd", "drop"),
            "--after-pd drop",
            '`after_pd="drop"`',
            "Assessments after PD: Drop them (RECIST)",
        ),
        (Cure("where", {"A B": "é"}), "--where 'A B=é'", '`where={"A B": "é"}`', "Filter the rows: A B = é"),
        (Cure("visit"), "--visit", "`visit=`", "Visit column"),
        (Cure("p0", 0.2, example=True), "--p0 0.2", "`p0=0.2`", "p0 (%)"),
        (Cure("ladder", True), "--ladder", "`ladder=True`", CONTROLS["ladder"]),
        (
            Cure("prior", "centred", in_study=True),
            'prior = "centred"',
            '`prior="centred"`',
            "Prior: Centred on p0",
        ),
    ],
)
def test_a_cure_is_a_flag_a_keyword_or_a_control(cure, flag, keyword, control):
    error = pickle.loads(pickle.dumps(InputError("Use ", cure, ".")))
    assert (error.message, str(error), label(cure), error.cures) == (
        f"Use {flag}.",
        f"Use {keyword}.",
        control,
        (cure,),
    )


def test_a_users_text_that_looks_like_a_flag_is_no_cure():
    with pytest.raises(InputError) as caught:
        read(lines("basket,patient,visit,response", "A,1,1,--prior centred"))
    assert [cure.option for cure in caught.value.cures] == ["map"]
    assert '"--prior centred"' in str(caught.value)


def test_applying_the_cure_of_a_refusal_reads_the_file():
    content = lines("basket,patient,visit,PARAMCD,AVALC", "A,1,1,OVR,PR", "A,1,1,BOR,CR")
    with pytest.raises(InputError) as caught:
        read(content)
    [cure] = caught.value.cures
    assert cure.ready
    assert read(content, **{cure.option: cure.value}).source.account.used == 1


def test_a_warning_keeps_its_cure_when_saved():
    analysis = bc.analyze(counts_trial([1, 4], [9, 9]), 0.1, method="exnex", engine="exact")
    for result in analysis, load(analysis.to_json()):
        assert Message(result.warnings[0]).cures == (Cure("prior", "centred"),)


def test_a_studys_cure_is_a_key_of_the_study():
    with pytest.raises(InputError) as caught:
        rate_study([0.2, 0.4], methods=["ordinal"], ne="state")
    assert caught.value.cures == (Cure("ne", "skip", in_study=True),)


def test_no_message_of_the_core_spells_out_a_flag():
    spelled = [
        f"{path.name}:{node.lineno}"
        for path in CORE.rglob("*.py")
        # The last of these has the flags of Chromium.
        if path.parent.name != "cli" and path.name not in ("commands.py", "kaleido_process.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant)
        and re.search(r"(?<!basketlab analyze )(?<![\w`-])--[a-z]", str(node.value))
    ]
    assert spelled == []
