import copy
import doctest
import gc
import inspect
import pickle
import re
import subprocess
import sys
import weakref
from pathlib import Path

import pandas as pd
import pytest

import basket_core as bc
from basket_core.saved import RECORDS, load
from basket_core.simulation.study_file import parse_study, study_toml
from basket_core.trials.source import ReadOptions

FUNCTIONS = [name for name in bc.__all__ if inspect.isfunction(getattr(bc, name))]
PUBLIC = {name: getattr(bc, name) for name in bc.__all__}
# Of every public function and class, and of the classes' methods.
EXAMPLES = [
    found
    for name, value in PUBLIC.items()
    if callable(value)
    for found in doctest.DocTestFinder().find(value, name, globs=PUBLIC)
    if found.examples
]
SAMPLES = Path(__file__).parent / "saved" / "format_1"


def two_baskets(**keys):
    profiles = {"null": bc.Profile(orr=0.1), "active": {"orr": 0.5}}
    scenarios = [bc.Scenario(name="one", profiles=["null", "active"], n=12)]
    return bc.Study(**{"p0": 0.1, "profiles": profiles, "scenarios": scenarios} | keys)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_explains_each_parameter_and_its_result(name):
    function = getattr(bc, name)
    signature = inspect.signature(function)
    assert [
        one for one in signature.parameters if not re.search(rf"^ +\**{one}: \S", function.__doc__, re.M)
    ] == []
    assert ("Returns:" in function.__doc__) == (signature.return_annotation is not None)


@pytest.mark.parametrize("record", [bc.Study, bc.Scenario, bc.Profile, bc.Look, bc.Settings])
def test_every_key_that_a_user_may_give_is_explained(record):
    text = record.__doc__ + (bc.analyze.__doc__ if record in (bc.Study, bc.Settings) else "")
    assert [key for key in record.model_fields if f" {key}: " not in text] == []


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_a_docstrings_example_runs(example):
    outcome = doctest.DocTestRunner().run(example, clear_globs=False)
    assert outcome.attempted and not outcome.failed


def test_every_example_in_the_source_is_run():
    sources = [path.read_text("utf-8") for path in Path(bc.__file__).parent.rglob("*.py")]
    written = [line for text in sources for line in re.findall(r"^ *>>> (.*)", text, re.M)]
    run = [one.source.splitlines()[0] for found in EXAMPLES for one in found.examples]
    assert written and sorted(run) == sorted(written)


def test_read_trial_names_every_reading_option_and_hints_at_a_misspelt_one():
    assert set(ReadOptions.model_fields) <= set(inspect.signature(bc.read_trial).parameters)
    with pytest.raises(bc.InputError, match=r'patinet: unknown key\. Did you mean "patient"'):
        bc.read_trial(pd.DataFrame({"basket": ["A"], "n": [9], "responders": [2]}), patinet="id")


@pytest.mark.parametrize(
    "run",
    [
        lambda **keys: bc.simulate(two_baskets(), **keys),
        lambda **keys: bc.calibrate(two_baskets(), 0.1, **keys),
        lambda **keys: bc.sample_size(two_baskets(), 0.5, 0.1, smallest=10, largest=11, **keys),
        lambda **keys: bc.sweep(two_baskets(), "size", [10], **keys),
        bc.replicate,
    ],
    ids=["simulate", "calibrate", "sample_size", "sweep", "replicate"],
)
def test_keywords_override_the_study_and_a_misspelt_one_gets_a_hint(run):
    study = run(methods=["independent"], replicates=30, seed=0, workers=1, level=0.8).study
    assert (study.methods, study.replicates, study.seed, study.level) == (("independent",), 30, 0, 0.8)
    with pytest.raises(bc.InputError, match="workers is 0"):
        run(workers=0)
    with pytest.raises(bc.InputError, match=r'replicats: unknown key\. Did you mean "replicates"'):
        run(replicats=5)


def test_a_study_built_in_python_equals_its_file_and_fails_like_it():
    study = two_baskets(interims=[bc.Look(n=6, stop_at_most=0)], replicates=50)
    assert study == parse_study(study_toml(study).encode())
    assert isinstance(bc.simulate(study), bc.Simulation)
    with pytest.raises(bc.InputError, match=r'replicats: unknown key\. Did you mean "replicates"'):
        two_baskets(replicats=5)
    with pytest.raises(bc.InputError, match="orr is 35"):
        bc.Profile(orr=35)


def containers(value):
    if isinstance(value, dict | list):
        yield value
    if isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from containers(item)
    elif hasattr(type(value), "model_fields"):
        for _, item in value:
            yield from containers(item)


@pytest.mark.parametrize("kind", RECORDS)
def test_nothing_in_a_result_can_be_changed_but_it_can_be_copied(kind):
    document = load((SAMPLES / f"{kind}.json").read_bytes())
    found = list(containers(document))
    assert found and type(document) is RECORDS[kind]
    for container in found:
        with pytest.raises(TypeError, match="cannot be changed"):
            container.clear()
    assert hash(document) == hash(copy.deepcopy(document))
    assert pickle.loads(pickle.dumps(document)) == document


def test_a_methods_parameters_are_frozen_to_their_depth():
    given = {"prior": [1, 2]}
    study = two_baskets(methods=["cpp"], options={"cpp": given})
    given["prior"].append(3)
    assert study.options == {"cpp": {"prior": [1, 2]}}
    with pytest.raises(TypeError):
        study.options["cpp"]["prior"].append(3)


def test_a_shape_that_was_tilted_goes_with_its_study():
    shape = bc.Profile(initial=[0.11, 0.19, 0.4, 0.3], transitions=[[0.25] * 4] * 4)
    study = two_baskets(profiles={"null": shape, "active": {"orr": 0.7, "like": "null"}})
    left = [weakref.ref(shape), weakref.ref(study.process("active").profile)]
    del shape, study
    gc.collect()
    assert [one() for one in left] == [None, None]


def test_the_package_and_its_help_load_no_heavy_library():
    code = "import sys, basket_core.cli.main; print({'numpy', 'pandas', 'sklearn', 'jax'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
