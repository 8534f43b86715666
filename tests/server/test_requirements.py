import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parents[2]
DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
BOUNDS = {requirement.name: requirement.specifier for requirement in map(Requirement, DECLARED)}
LINES = [line.partition(";")[0].strip() for line in (ROOT / "requirements.txt").read_text().splitlines()]
PINS = dict(line.split("==") for line in LINES if "==" in line)


def test_only_the_tested_minor_release_of_streamlit_can_be_installed():
    """The server patches Streamlit's private parts, which any minor release may change."""
    tested = Version(PINS["streamlit"])
    others = [
        f"{tested.major}.{tested.minor - 1}.99",
        f"{tested.major}.{tested.minor + 1}.0",
        f"{tested.major + 1}.0",
    ]
    assert [version for version in others if version in BOUNDS["streamlit"]] == []


def test_every_dependency_is_pinned_within_its_bounds():
    assert [name for name, bounds in BOUNDS.items() if PINS[name] not in bounds] == []
