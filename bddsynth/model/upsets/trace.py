"""A run with one flip, as an engine finds it: no more than is needed to play it again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from bddsynth.model.netlist import Lit
from bddsynth.model.verdicts import Fault

Values = frozenset[Lit]  # the leaves that are true
Aim = Literal["output", "wrong", "dangerous", "rule", "live", "trigger"]


class Target(NamedTuple):
    """Something that a flip may bring about.

    "output": some output differs from the twin's. "wrong": one that is no alarm does. "dangerous":
    that, with no alarm in time. "rule": the assertion `label` fails at a step. "live": it fails on
    an endless run. "trigger", which no flip is asked about: it starts to ask for something.
    """

    aim: Aim
    label: str = ""


OUTPUT, WRONG, DANGEROUS = Target("output"), Target("wrong"), Target("dangerous")
# That the alarm is raised. Like an assertion, it should never be with no upset.
ALARM = Target("dangerous", "alarm")
# That a run meets the assumptions for a while. If none does, then none does for ever.
ENDURES = Target("trigger")
NO_FLIP = ""  # as the flip-flop of a trace


class Inputs(Protocol):
    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[Values]: ...


@dataclass(frozen=True)
class Trace:
    """From the legal state `start`, with these `inputs`, `flip_flop` flips in step `cycle`.
    If `loop` is not None, the steps from that index on repeat. A run that reaches a `target` may
    go on past it."""

    fault: Fault
    flip_flop: str
    cycle: int
    start: Mapping[Lit, bool]  # of the part that was run, which is closed under fan-in
    inputs: Inputs
    loop: int | None = None
    from_start: bool = True  # `start` is an initial state
    target: Target | None = None


@dataclass(frozen=True)
class PackedState(Mapping[Lit, bool]):
    """A large design has thousands of traces, so simulation gives them at a bit for each value."""

    places: Mapping[Lit, int]
    bits: int

    def __getitem__(self, lit: Lit) -> bool:
        return bool(self.bits >> self.places[lit] & 1)

    def __iter__(self) -> Iterator[Lit]:
        return iter(self.places)

    def __len__(self) -> int:
        return len(self.places)


@dataclass(frozen=True)
class PackedInputs:
    """The bits of all `ports` in the first step, then those in the second, and so on."""

    ports: Sequence[Lit]
    steps: int
    bits: int

    def __len__(self) -> int:
        return self.steps

    def __iter__(self) -> Iterator[Values]:
        for step in range(self.steps):
            row = self.bits >> step * len(self.ports) & (1 << len(self.ports)) - 1
            yield frozenset(lit for at, lit in enumerate(self.ports) if row >> at & 1)


@dataclass(frozen=True)
class Stimulus:
    """The inputs of a test bench, cycle by cycle, with None for a cycle in reset. Inputs that are
    not `driven` are left to chance."""

    driven: Values
    cycles: tuple[Values | None, ...]
