"""A small Mealy machine, state by state."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple


class Arrow(NamedTuple):
    when: Sequence[str]  # cubes, each with a 0, 1 or - for every input
    outputs: Mapping[str, bool]
    target: int


class Diagram(NamedTuple):
    """It starts in state 0. In each state just one arrow fits any values of the inputs."""

    name: str
    inputs: Sequence[str]
    outputs: Sequence[str]
    states: Sequence[Sequence[Arrow]]
