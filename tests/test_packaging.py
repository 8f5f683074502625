"""A wheel holds only packages and the data that pyproject.toml lists; a checkout shows more."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
FILES = [
    path
    for folder in ("bddsynth", "models")
    for path in (ROOT / folder).rglob("[!.]*")
    if path.is_file() and "__pycache__" not in path.parts
]


def test_every_folder_is_a_package():
    assert FILES and [path for path in FILES if not path.with_name("__init__.py").exists()] == []


def test_every_data_file_is_listed():
    patterns = ["*.py", *SETUP["package-data"]["*"]]
    assert [path for path in FILES if not any(map(path.match, patterns))] == []
