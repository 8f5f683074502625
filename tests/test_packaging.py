"""A wheel holds only what pyproject.toml lists, which a checkout never shows."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def files():
    """Each file to be installed, and the package that it belongs to."""
    for package, folder in SETUP["package-dir"].items():
        for path in (ROOT / folder).rglob("[!.]*"):
            if path.is_file() and "__pycache__" not in path.parts:
                yield path, ".".join([package, *path.parent.relative_to(ROOT / folder).parts])


def test_every_package_is_listed():
    assert {package for _, package in files()} == set(SETUP["packages"])


def test_every_data_file_is_listed():
    patterns = ["*.py", *SETUP["package-data"]["*"]]
    assert [path for path, _ in files() if not any(map(path.match, patterns))] == []
