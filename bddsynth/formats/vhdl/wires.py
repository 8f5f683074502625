"""A flattened design: logic between wires, which are its signals, variables and ports."""

from dataclasses import dataclass, field
from typing import NamedTuple

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit


class Bit(NamedTuple):
    value: Lit  # false while it floats
    floats: Lit = FALSE


@dataclass
class Wire:
    name: str = ""
    place: str = ""
    driver: Lit | None = None
    init: bool | None = None
    is_signal: bool = False  # a variable holds state only if something reads its old value
    pad: tuple[Lit, Lit] | None = None  # of an inout port: what it reads, and whether it floats


@dataclass
class Wires:
    """Every leaf of `builder` is in one of these tables."""

    builder: Builder = field(default_factory=lambda: Builder(""))
    wires: dict[Lit, Wire] = field(default_factory=dict)
    inputs: dict[str, Lit] = field(default_factory=dict)
    unknowns: dict[Lit, str] = field(default_factory=dict)  # with their places
    edges: dict[Lit, Lit] = field(default_factory=dict)  # true at the instant that this one rises
    outputs: dict[str, Lit] = field(default_factory=dict)
    unmatched: set[Lit] = field(default_factory=set)  # conditions that no arm of a case applies
    # Conditions that an index or an integer is out of range, if the statement is reached at all.
    overflows: list[Lit] = field(default_factory=list)

    def wire(self, wire: Wire) -> Lit:
        lit = self.builder.leaf()
        self.wires[lit] = wire
        return lit

    def input(self, name: str) -> Lit:
        self.inputs[name] = self.builder.leaf()
        return self.inputs[name]

    def unknown(self, place: str) -> Lit:
        lit = self.builder.leaf()
        self.unknowns[lit] = place
        return lit

    def edge(self, clock: Lit) -> Lit:
        lit = self.builder.leaf()
        self.edges[lit] = clock
        return lit

    def read(self, bit: Bit, place: str) -> Lit:
        """What logic sees: a bit that floats is an x."""
        if bit.floats == FALSE:
            return bit.value
        return self.builder.or_(bit.value, self.builder.and_(bit.floats, self.unknown(place)))

    def choose(self, select: Lit, high: list[Bit], low: list[Bit]) -> list[Bit]:
        mux = self.builder.mux
        return [
            Bit(mux(select, a.value, b.value), mux(select, a.floats, b.floats))
            for a, b in zip(high, low, strict=True)
        ]
