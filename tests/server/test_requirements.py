import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
BOUNDS = {requirement.name: requirement.specifier for requirement in map(Requirement, DECLARED)}


@pytest.mark.parametrize(("name", "version"), [("pyreadstat", "1.3.2"), ("streamlit", "1.69.0")])
def test_a_version_that_is_broken_or_untried_cannot_be_installed(name, version):
    assert version not in BOUNDS[name]


def test_every_dependency_is_pinned_within_its_bounds():
    lines = [line.partition(";")[0] for line in (ROOT / "requirements.txt").read_text().splitlines()]
    pins = dict(line.split("==") for line in lines if "==" in line)
    assert [name for name, bounds in BOUNDS.items() if pins[name] not in bounds] == []
