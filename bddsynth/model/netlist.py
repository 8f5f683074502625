"""Circuits as and-inverter graphs.

A literal is twice a node's number, plus one if it is inverted, so `lit ^ 1` is NOT. Node 0 is
the constant false. Every other node is a leaf (an input, control, reset or flip-flop) or the AND
of two earlier literals, so a pass in order of number needs no recursion.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from bddsynth.model.goal import Goal
from bddsynth.model.provenance import Provenance

if TYPE_CHECKING:
    from bddsynth.model.monitor import Monitor

Lit = int
Gate = tuple[Lit, Lit]
FALSE: Lit = 0
TRUE: Lit = 1


class Latch(NamedTuple):
    """A flip-flop. With `init` None it may start at either value."""

    name: str
    lit: Lit
    next: Lit
    init: bool | None
    # An asynchronous reset, as its port's name and the value it loads. `next` models it too.
    cleared_by: tuple[str, bool] | None = None


class Reset(NamedTuple):
    """A reset port. Its logic is kept for writing the design back; analyses hold it inactive."""

    name: str
    lit: Lit
    active: bool


class Constant(NamedTuple):
    value: int  # its bits, read as unsigned
    width: int
    signed: bool


class Clock(NamedTuple):
    """A clock port, and how it shows in the steps of a netlist."""

    name: str
    rising: bool = True  # the edge that ends a step, unless it has a `phase`
    tied: tuple[str, ...] = ()  # further ports that carry the same clock
    tick: str | None = None  # the input that is true in the steps where it ticks; else in all
    # If its two edges are steps of their own, the auxiliary latch that holds its level.
    phase: str | None = None
    level: str | None = None  # without a phase, the input that outputs see if they forward it

    @property
    def ports(self) -> tuple[str, ...]:
        return self.name, *self.tied


class Override(NamedTuple):
    """An asynchronous set, reset or load."""

    active: Lit
    value: Lit


class Pins(NamedTuple):
    """What drives a flip-flop, beside its data."""

    clock: Lit | None  # acts as it rises. None: the netlist's `clock`. FALSE: a transparent latch
    overrides: tuple[Override, ...] = ()  # the strongest first

    @property
    def is_latch(self) -> bool:
        return self.clock == FALSE and bool(self.overrides)

    @property
    def lits(self) -> list[Lit]:
        return [self.clock or FALSE, *(lit for it in self.overrides for lit in it)]

    def map(self, translate: Callable[[Lit], Lit]) -> "Pins":
        overrides = (Override(*map(translate, it)) for it in self.overrides)
        return Pins(self.clock and translate(self.clock), tuple(overrides))


class Port(NamedTuple):
    """A port as it was declared."""

    name: str
    direction: str  # input, output or inout
    bits: tuple[str, ...]  # least significant first
    bounds: tuple[int, int] | None = None  # left and right; None for a scalar
    signed: bool = False
    part_of: str = ""  # the array, interface or record of which this is an element or a member

    @property
    def indices(self) -> list[int]:
        """Its place in the array, if it is an element of one."""
        place = self.name.removeprefix(self.part_of) if self.part_of else ""
        is_element = re.fullmatch(r"(\[-?[0-9]+\])+", place)
        return list(map(int, place[1:-1].split("]["))) if is_element else []


class Box(NamedTuple):
    """An instance of a black box. The bits of its input pins name outputs of the netlist, and
    those of its output pins name inputs."""

    name: str
    module: str
    parameters: Mapping[str, str]  # those that the instance sets, with their values as Verilog
    pins: tuple[Port, ...]  # those that are connected
    obstacle: str = ""  # why a Verilog instance made from these fields would not be the same


class Pad(NamedTuple):
    """The two outputs that stand for a port bit that can float."""

    value: str  # false while it floats
    enable: str


@dataclass(frozen=True, repr=False)
class Netlist:
    """A finished circuit, as `load` returns it. Its attributes are private to bddsynth."""

    name: str
    gates: tuple[Gate | None, ...]  # by node; None for the constant and the leaves
    inputs: Mapping[str, Lit]
    controls: Mapping[str, Lit]
    latches: tuple[Latch, ...]
    outputs: Mapping[str, Lit]
    nets: Mapping[str, Lit] = field(default_factory=dict)  # further names that predicates may use
    # What the file itself asks for and assumes.
    goal: Goal[Lit] | None = None
    assume: tuple[Lit, ...] = ()
    assume_often: tuple[Lit, ...] = ()
    # A plant may be a relation. Its `outcomes` are inputs that the environment picks after the
    # controls, so as to meet `transition`. Controls that leave it no choice at all are forbidden.
    outcomes: frozenset[str] = frozenset()
    transition: Lit = TRUE
    start: Lit = TRUE  # what the initial states meet, beside each latch's `init`
    order: tuple[str, ...] = ()  # of the variables of the BDDs that `transition` was given as
    # Flip-flops with no `init` that the reset makes equal, each with the first of its group.
    equal_starts: Mapping[str, str] = field(default_factory=dict)
    # What only Verilog has.
    clock: Clock | None = None
    resets: tuple[Reset, ...] = ()
    unknowns: frozenset[str] = frozenset()  # the inputs that stand for an `x`, and are not ports
    ascending: frozenset[str] = frozenset()  # words declared [0:n], whose index 0 is the top bit
    signed: frozenset[str] = frozenset()  # words that expressions read in two's complement
    # By input or control word, the least and the greatest value that its type allows.
    ranges: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    constants: Mapping[str, Constant] = field(default_factory=dict)  # that expressions may name
    # The value of the flip-flops (the first is bit 0) in each named state of a table.
    states: Mapping[str, int] = field(default_factory=dict)
    corrected: Mapping[int, int] = field(default_factory=dict)  # words that count as such a value
    actions: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # that each one offers
    notes: tuple[str, ...] = ()  # what the reader had to assume, for the user to confirm
    cautions: tuple[str, ...] = ()  # why a PASS may say little; shown beside the verdict
    is_hdl: bool = False  # its outputs are all that the world can see of it
    sources: Mapping[str, tuple[str, int]] = field(default_factory=dict)  # of each flip-flop
    # Latches that model the surroundings, such as a clock's phase. They come last, are never
    # upset, count in no distance, and are not among the design's flip-flops in any report.
    auxiliary: frozenset[str] = frozenset()
    watchers: frozenset[str] = frozenset()  # those of them that belong to rules
    # The arguments of `load` that gave it, so that edited sources can be read the same way.
    origin: Mapping[str, Any] = field(default_factory=dict, compare=False)
    provenance: Provenance = field(default_factory=Provenance, compare=False)
    # What a module that stands in for this one must keep.
    ports: tuple[Port, ...] = ()
    boxes: tuple[Box, ...] = ()
    pads: Mapping[str, Pad] = field(default_factory=dict)  # by port bit
    parameters: Mapping[str, str] = field(default_factory=dict)  # with their values, as Verilog
    pins: Mapping[str, Pins] = field(default_factory=dict)  # by flip-flop, where not plain
    powers_up: Mapping[str, bool] = field(default_factory=dict)  # as declared, where not `init`
    undeclared: frozenset[str] = frozenset()  # flip-flops that have an `init` only from a reset
    # With anything but one plain clock: all the clocks, of which `clock` is the first, and what a
    # cycle means, for reports.
    clocks: tuple[Clock, ...] = ()
    cycle: str = ""
    clocked: Mapping[str, Lit] = field(default_factory=dict)  # in which steps, if not in all
    # The circuit as it is wired (see `circuit.clocking`), if this is only a model of that. A change
    # to the logic drops it.
    schematic: "Netlist | None" = None
    monitor: "Monitor | None" = None  # the rules that it was loaded with

    def __setstate__(self, state: dict[str, object]) -> None:
        """A pickle from an earlier release lacks the later fields. Pickles also name this module
        and `goal`, so the classes in both must stay where they are."""
        self.__dict__.update(vars(Netlist("", (), {}, {}, (), {})) | state)

    def __repr__(self) -> str:
        return (
            f"<Netlist {self.name}: {len(self.latches)} flip-flops, "
            f"{len(self.inputs)} inputs, {len(self.controls)} controls>"
        )

    @cached_property
    def flip_flops(self) -> dict[str, Lit]:
        return {f.name: f.lit for f in self.latches if f.name not in self.auxiliary}

    @cached_property
    def signals(self) -> dict[str, Lit]:
        """Every name. Where a port or net shares a flip-flop's name, the flip-flop has it."""
        resets = {reset.name: reset.lit for reset in self.resets}
        latches = {latch.name: latch.lit for latch in self.latches}
        return {**self.nets, **self.outputs, **resets, **self.inputs, **self.controls, **latches}

    def start_leaders(self, latches: Iterable[Latch]) -> dict[Lit, Lit]:
        """For each of `latches` that starts equal to earlier ones among them, the first."""
        firsts: dict[str, Lit] = {}
        grouped = (f for f in latches if f.init is None and f.name in self.equal_starts)
        leaders = {f.lit: firsts.setdefault(self.equal_starts[f.name], f.lit) for f in grouped}
        return {lit: leader for lit, leader in leaders.items() if lit != leader}

    def is_start(self, latches: Sequence[Latch], state: Mapping[Lit, bool]) -> bool:
        """Whether `latches` can start with these values."""
        equal = (state[lit] == state[to] for lit, to in self.start_leaders(latches).items())
        return all(f.init in (None, state[f.lit]) for f in latches) and all(equal)

    def influence(self, roots: Iterable[Lit]) -> set[Lit]:
        """The leaves that can affect `roots`, now or through any number of flip-flops."""
        feeds = {latch.lit >> 1: latch.next for latch in self.latches}
        seen: set[int] = {0}
        stack = list(roots)
        while stack:
            node = stack.pop() >> 1
            if node not in seen:
                seen.add(node)
                stack.extend(self.gates[node] or ([feeds[node]] if node in feeds else []))
        return {2 * node for node in seen if node and self.gates[node] is None}

    def evaluate(self, leaves: Mapping[Lit, bool], roots: Iterable[Lit]) -> list[bool]:
        """The values of `roots`. Resets are inactive and other leaves false unless given."""
        given = {reset.lit: not reset.active for reset in self.resets} | dict(leaves)
        values: list[bool] = []
        for lit, gate in zip(range(0, 2 * len(self.gates), 2), self.gates, strict=True):
            value = values[gate[0]] and values[gate[1]] if gate else given.get(lit, False)
            values += (value, not value)
        return [values[root] for root in roots]


def cone(gates: Sequence[Gate | None], roots: Iterable[Lit]) -> list[int]:
    """The nodes that `roots` depend on within one step, leaves included, inputs before users."""
    seen: set[int] = set()
    stack = list(roots)
    while stack:
        node = stack.pop() >> 1
        if node and node not in seen:
            seen.add(node)
            stack.extend(gates[node] or ())
    return sorted(seen)


def leaves_of(gates: Sequence[Gate | None], roots: Iterable[Lit]) -> set[Lit]:
    """The leaves that `roots` depend on within one step."""
    return {2 * node for node in cone(gates, roots) if not gates[node]}


def dependents(gates: Sequence[Gate | None], leaves: Iterable[Lit]) -> set[int]:
    """The nodes that depend on `leaves` within one step, themselves included."""
    found = {leaf >> 1 for leaf in leaves}
    for node, gate in enumerate(gates):
        if gate and (gate[0] >> 1 in found or gate[1] >> 1 in found):
            found.add(node)
    return found


def gate_count(netlist: Netlist) -> int:
    """The two-input AND gates in use, as an AIGER file would count them."""
    netlist = netlist.schematic or netlist
    roots = [*netlist.outputs.values(), *(latch.next for latch in netlist.latches)]
    return sum(netlist.gates[node] is not None for node in cone(netlist.gates, roots))
