"""`models/` is installed as `bddsynth.examples`, which pyproject.toml's search cannot say."""

from setuptools import find_packages, setup

setup(
    packages=[*find_packages(include=["bddsynth*"]), "bddsynth.examples"],
    package_dir={"bddsynth": "bddsynth", "bddsynth.examples": "models"},
)
