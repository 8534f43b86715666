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

import pytest

import basket_core as bc
from basket_core.saved import RECORDS, load
from basket_core.simulation.study_file import parse_study, study_toml

FUNCTIONS = [name for name in bc.__all__ if inspect.isfunction(getattr(bc, name))]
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
    text = record.__doc__ + bc.analyze.__doc__ * (record in (bc.Study, bc.Settings))
    assert [key for key in record.model_fields if f" {key}: " not in text] == []


@pytest.mark.parametrize("name", ["analyze", "Study"])
def test_a_docstrings_example_runs(name):
    [example] = doctest.DocTestFinder(recurse=False).find(
        getattr(bc, name), globs={one: getattr(bc, one) for one in bc.__all__}
    )
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted and not outcome.failed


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
