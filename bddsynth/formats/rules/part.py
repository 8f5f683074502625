"""The rules of one source, with their Boolean terms as logic and nothing yet made of time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from bddsynth.formats.rules.properties import Property
from bddsynth.formats.rules.protocols import Connection
from bddsynth.formats.rules.translation import Deadline
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist

Role = Literal["assert", "assume", "cover"]
Place = tuple[str, int]


class Stated(NamedTuple):
    role: Role
    label: str
    source: Place | None
    terms: Sequence[Lit]
    build: Callable[[Sequence[Lit], Deadline | None], Property]  # from the terms' new literals
    starts: Lit = TRUE
    disabled: Lit = FALSE
    clock: Lit | None = None  # acts as it rises. None: the rule is judged in every step
    at_power_up: bool = False
    is_limit: bool = False


class Past(NamedTuple):
    value: Sequence[Lit]
    clock: Lit
    enable: Lit
    depth: int
    result: Sequence[Lit]  # inputs of the circuit


class Part(NamedTuple):
    """Every literal is one of `circuit`, whose flip-flops are the rules' own registers."""

    circuit: Netlist
    rules: Sequence[Stated]
    pasts: Sequence[Past] = ()
    # The inputs that are free, and whether each keeps its first value.
    free: Mapping[Lit, bool] = {}
    # For each other input, what is on it. By default, the design's signal of its name.
    connections: Mapping[str, Connection] = {}
