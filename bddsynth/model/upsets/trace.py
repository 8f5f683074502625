"""A run with one flip, as an engine finds it: no more than is needed to play it again."""

from collections.abc import Mapping
from dataclasses import dataclass

from bddsynth.model.netlist import Lit
from bddsynth.model.verdicts import Fault

Values = frozenset[Lit]  # the leaves that are true


@dataclass(frozen=True)
class Trace:
    """From the legal state `start`, with these `inputs`, `flip_flop` flips in step `cycle`.
    If `loop` is not None, the steps from that index on repeat."""

    fault: Fault
    flip_flop: str
    cycle: int
    start: Mapping[Lit, bool]  # of the part that was run, which is closed under fan-in
    inputs: tuple[Values, ...]
    loop: int | None = None
    from_start: bool = True  # `start` is an initial state


@dataclass(frozen=True)
class Stimulus:
    """The inputs of a test bench, cycle by cycle, with None for a cycle in reset. Inputs that are
    not `driven` are left to chance."""

    driven: Values
    cycles: tuple[Values | None, ...]
