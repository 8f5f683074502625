"""A design's hierarchy, flattened to gates between wires.

Every bit of every wire is a leaf, and `drivers` says what is on it. So the order of statements
does not matter, and wires that are only connected keep their separate names.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.yosys.rtlil.syntax import Cell
from bddsynth.formats.yosys.sources import Place, Sources
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import TRUE, Box, Constant, Lit, Port

Word = list[Lit]

PROBE_MARK = 0xB0D5_5EED  # the low bits of the exponent of a power that is a probe


class Label(NamedTuple):
    name: str
    scope: str  # the path of its instance
    source: str  # a `src` attribute
    scalar: bool  # the whole of its wire, whatever the name suggests


class Control(NamedTuple):
    """An asynchronous set, reset or load."""

    active: Lit
    value: Lit


@dataclass
class Register:
    """One bit that a clocked process assigns."""

    wire: Lit
    clock: Lit  # inverted for a falling edge; FALSE for a latch, which a control opens
    next: Lit
    source: str
    controls: list[Control] = field(default_factory=list)  # the strongest first


class Probe(NamedTuple):
    """A cell that is no hardware, but a part of a rule."""

    cell: Cell
    ports: Mapping[str, Word]
    source: str


class Wiring:
    def __init__(self, sources: Sources) -> None:
        self.sources, self.builder = sources, Builder("")
        self.name = ""  # of the top module
        self.drivers: dict[Lit, list[Lit]] = {}
        self.labels: dict[Lit, Label] = {}  # of the wires that the user declared
        self.variables: dict[str, Word] = {}  # the same wires, by their full names
        self.ascending: set[str] = set()
        self.signed: set[str] = set()
        self.constants: dict[str, Constant] = {}
        self.ports: list[tuple[Port, Word]] = []
        # The top's parameters that a parent may set, each with its value as Verilog.
        self.parameters: dict[str, str] = {}
        self.registers: list[Register] = []
        self.initial: dict[Lit, Lit] = {}
        self.tagged: set[Lit] = set()  # wires whose initial value is an `init` attribute
        self.undefined: dict[Lit, tuple[str, str]] = {}  # each x or z, with its `src`
        self.procedural: dict[Lit, str] = {}  # wires of unclocked processes, with their `src`
        self.scratch: set[Lit] = set()  # variables that are state only if their old value is read
        self.cells: dict[str, str] = {}  # the `src` of each instance of a library cell, by path
        self.boxes: list[Box] = []
        self.cautions: list[str] = []
        self.probes: list[Probe] = []

    @cached_property
    def global_clock(self) -> Lit:
        """A port for the clock that ticks in every step of a formal tool."""
        name, wire = "global_clock", self.builder.leaf()
        self.ports.append((Port(name, "input", (name,)), [wire]))
        return wire

    def drive(self, wires: Word, values: Word) -> None:
        for wire, value in zip(wires, values, strict=False):
            if wire > TRUE:
                self.drivers.setdefault(wire, []).append(value)

    def joined(self, first: Lit, second: Lit) -> bool:
        """Whether the two are one signal, by the connections made so far."""
        chains = [first], [second]
        for chain in chains:
            for lit in chain:
                driver = (it ^ lit & 1 for it in self.drivers.get(lit & ~1, ())[:1])
                chain.extend(it for it in driver if it not in chain)
        return not set(chains[0]).isdisjoint(chains[1])

    def loads(self) -> dict[Lit, Word]:
        """For each literal, the wires that it drives."""
        found: dict[Lit, Word] = {}
        for wire, drivers in self.drivers.items():
            found.setdefault(drivers[0], []).append(wire)
        return found

    def constant(self, digit: str, source: str) -> Lit:
        """Each x or z is a leaf of its own."""
        if digit in "01":
            return int(digit)
        lit = self.builder.leaf()
        self.undefined[lit] = digit, source
        return lit

    def place(self, wire: Lit) -> Place:
        return self.sources.place(self.labels[wire].source if wire in self.labels else "")

    def error(self, cause: str, source: str) -> InputError:
        return InputError(cause, *self.sources.place(source))
