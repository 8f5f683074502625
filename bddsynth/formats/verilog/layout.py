"""What each signal of a netlist is called in its module: ports, registers and wires."""

from collections import Counter
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import NamedTuple

from bddsynth.formats.spelling import respell
from bddsynth.formats.verilog.identifiers import UNFIT, escaped, identifier
from bddsynth.model import names
from bddsynth.model.netlist import Clock, Netlist, Port


class Variable(NamedTuple):
    """One declaration: a scalar or a vector."""

    identifier: str
    range: str  # such as "signed [3:0] ", or empty
    bits: dict[str, str]  # each signal's name and its Verilog, least significant first
    dimensions: str = ""  # of a port that is an array, such as " [0:1]"


class Layout:
    """The names for the writer and for testbenches. No two are the same.

    Declared ports stay as they are, and come first. Any other word is a vector if it has no gaps
    and its name is free; otherwise each bit is a scalar with an escaped name such as `\\q[2] `.
    An output that is a whole register of the same name is in both `outputs` and `registers`.
    """

    def __init__(self, netlist: Netlist) -> None:
        self.module = identifier(netlist.name)
        self._netlist = netlist = netlist.schematic or netlist
        self._latches = {latch.name: latch for latch in netlist.latches}
        clocks = netlist.clocks or ([netlist.clock] if netlist.clock else [])
        clock_ports = [port for clock in clocks for port in clock.ports]
        wanted = [*clock_ports, *netlist.pads, *netlist.signals, *netlist.parameters]
        self.spelt = respell(wanted, UNFIT)
        self._taken = set(self.spelt.values())  # no vector may have the name of a scalar
        self._reserved = {part for s in self.spelt.values() for part in (s, names.split(s)[0])}
        self._widths = Counter(names.split(spelt)[0] for spelt in self.spelt.values())
        self.remarks = [
            f"{escaped(spelt).strip()} stands for {name!a}."
            for name, spelt in self.spelt.items()
            if spelt != name
        ]
        is_wired = any(pins.clock is not None for pins in netlist.pins.values())
        self.clock = netlist.clock
        self.reset: str | None = None  # the synchronous reset that is added with a clock
        if netlist.latches and not netlist.clock and not is_wired:
            self.clock = Clock(self.fresh("clk"))
            self.reset = None if netlist.resets else self.fresh("rst")
            clock_ports = [self.clock.name]
        free = {**netlist.inputs, **netlist.controls}
        inputs = [*clock_ports, *filter(None, [self.reset]), *(it.name for it in netlist.resets)]
        inputs += sorted(free.keys() - netlist.unknowns, key=free.__getitem__)
        self._boxed = {bit for box in netlist.boxes for pin in box.pins for bit in pin.bits}
        self.renamed: dict[str, str] = {}  # the outputs whose names were taken
        self.ports = self._declare_ports(
            [it for it in dict.fromkeys(inputs) if it not in self._boxed]
        )
        self.inputs = [variable for direction, variable in self.ports if direction != "output"]
        self.outputs = [variable for direction, variable in self.ports if direction != "input"]
        self.registers = self._declare_registers()
        named = {*inputs, *free, *self._latches, *netlist.outputs, *netlist.pads}
        self.wires = self._declare(name for name in netlist.nets if name not in named)

    def fresh(self, name: str) -> str:
        """`name`, lengthened until no signal has it."""
        while name in self._reserved:
            name = f"new_{name}"  # `rst_` would read as active low
        self._reserved.add(name)
        return name

    def _declare_ports(self, inputs: list[str]) -> list[tuple[str, Variable]]:
        netlist = self._netlist
        hidden = {name for pad in netlist.pads.values() for name in pad} | self._boxed
        outputs = [*(name for name in netlist.outputs if name not in hidden), *netlist.pads]
        present = {"input": {*inputs}, "output": {*outputs}, "inout": {*inputs, *outputs}}
        declared = [it for it in netlist.ports if present[it.direction].issuperset(it.bits)]
        groups = (
            list(it) for _, it in groupby(declared, lambda it: it.part_of if it.indices else it)
        )
        ports = [(group[0].direction, self._as_declared(group)) for group in groups]
        done = {bit for port in declared for bit in port.bits}
        ports += (("input", it) for it in self._declare(n for n in inputs if n not in done))
        rest = (name for name in outputs if name not in done)
        for word, bits in names.words(rest, netlist.ascending).items():
            spelt = self._spell(bits)
            if any(bit in present["input"] or self._shadows(bit) for bit in bits):
                stem = self.fresh(UNFIT.sub("_", word) + "_out")
                self.remarks.append(f"The output {word!a} is {stem}, as its name is taken.")
                spelt = {bit: stem + bit.removeprefix(word) for bit in bits}
                self._reserved.update(spelt.values())
                self.renamed |= spelt
            ports += (("output", it) for it in self._declare_word(spelt))
        return ports

    def _as_declared(self, elements: list[Port]) -> Variable:
        """One port, or the elements of an array from right to left."""
        port, left = elements[0], elements[-1]
        span = "signed " * port.signed + ("[{}:{}] ".format(*port.bounds) if port.bounds else "")
        spelt = self.spelt[port.bits[0]]
        if port.indices:
            spelt = UNFIT.sub("_", port.part_of)
        elif port.bits != (port.name,):
            spelt = names.split(spelt)[0]
        self._taken.add(spelt)
        stem = port.part_of if port.indices else port.name
        bits = {bit: escaped(spelt) + bit.removeprefix(stem) for it in elements for bit in it.bits}
        ends = zip(left.indices, port.indices, strict=True)
        return Variable(escaped(spelt), span, bits, "".join(f" [{a}:{b}]" for a, b in ends))

    def _shadows(self, name: str) -> bool:
        """Whether an output has the name of a flip-flop, and is something else."""
        latch = self._latches.get(name)
        return latch is not None and latch.lit != self._netlist.outputs.get(name)

    def _declare_registers(self) -> list[Variable]:
        words = names.words(self._latches, self._netlist.ascending)
        shared = [
            variable
            for direction, variable in self.ports
            if direction == "output"
            and not variable.dimensions
            and all(bit in self._latches and bit not in self.renamed for bit in variable.bits)
            and not any(map(self._shadows, variable.bits))
            and self._move_together(list(variable.bits))
        ]
        done = {bit for variable in shared for bit in variable.bits}
        ports = {bit for _, it in self.ports for bit in it.bits} - self.renamed.keys()
        scalars = {it.identifier for _, it in self.ports}
        registers = []
        for word, bits in words.items():
            spelt = self._spell([bit for bit in bits if bit not in done])
            clashes = (bit in ports and self._shadows(bit) for bit in spelt)
            if any(clashes) or scalars.intersection(map(escaped, spelt.values())):
                stem = self.fresh(UNFIT.sub("_", word) + "_reg")
                spelt = {bit: stem + bit.removeprefix(word) for bit in spelt}
            if spelt:
                registers += self._declare_word(spelt, self._move_together(list(spelt)))
        return shared + registers

    def _move_together(self, bits: list[str]) -> bool:
        """Lint objects to a vector whose bits have different clocks or asynchronous resets."""

        def events(name: str) -> object:
            if pins := self._netlist.pins.get(name):
                return pins.clock, *(it.active for it in pins.overrides)
            return (self._latches[name].cleared_by or [None])[0]

        return len(set(map(events, bits))) == 1

    def _spell(self, bits: list[str]) -> dict[str, str]:
        return {bit: self.spelt.get(bit, bit) for bit in bits}

    def _declare(self, signals: Iterable[str]) -> list[Variable]:
        words = names.words(signals, self._netlist.ascending).values()
        return [variable for bits in words for variable in self._declare_word(self._spell(bits))]

    def _declare_word(self, spelt: dict[str, str], together: bool = True) -> list[Variable]:
        stems, indices = zip(*map(names.split, spelt.values()), strict=True)
        stem = stems[0]
        sign = "signed " * (names.split(next(iter(spelt)))[0] in self._netlist.signed)
        if (
            together
            and None not in indices
            and len(set(stems)) == 1
            and all(abs(a - b) == 1 for a, b in pairwise(indices))
            and stem not in self._taken
            and (len(spelt) > 1 or (indices != (0,) and self._widths[stem] <= 1))
        ):
            self._taken.add(stem)
            vector = escaped(stem)
            bits = {bit: f"{vector}[{index}]" for bit, index in zip(spelt, indices, strict=True)}
            return [Variable(vector, f"{sign}[{indices[-1]}:{indices[0]}] ", bits)]
        return [Variable(escaped(name), "", {bit: escaped(name)}) for bit, name in spelt.items()]


def references(variables: Iterable[Variable]) -> dict[str, str]:
    """The Verilog for each signal in `variables`, by the signal's name."""
    return {name: text for variable in variables for name, text in variable.bits.items()}
