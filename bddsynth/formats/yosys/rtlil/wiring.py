"""A design's hierarchy, flattened to gates between wires.

Every bit of every wire is a leaf, and `drivers` says what is on it. So the order of statements
does not matter, and wires that are only connected keep their separate names.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.yosys.outline import Bounds, Outline
from bddsynth.formats.yosys.rtlil import branches as rtlil_branches
from bddsynth.formats.yosys.rtlil import cells as rtlil_cells
from bddsynth.formats.yosys.rtlil import syntax as rtlil
from bddsynth.formats.yosys.rtlil.cells import Word
from bddsynth.formats.yosys.rtlil.syntax import Cell, Module, Process, Signal, Statement
from bddsynth.formats.yosys.sources import WRAPPER, Place, Sources
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Constant, Lit, Port

_NOT_HARDWARE = {"$assert", "$assume", "$cover", "$live", "$fair", "$check", "$print", "$scopeinfo"}
_NOT_HARDWARE |= {"$specify2", "$specify3", "$specrule"}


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
    clock: Lit  # inverted for a falling edge
    next: Lit
    source: str
    controls: list[Control] = field(default_factory=list)  # the strongest first


class Wiring:
    def __init__(self, modules: Mapping[str, Module], sources: Sources) -> None:
        self.modules, self.sources = modules, sources
        self.builder = Builder("")
        self.drivers: dict[Lit, list[Lit]] = {}
        self.labels: dict[Lit, Label] = {}  # of the wires that the user declared
        self.ascending: set[str] = set()
        self.signed: set[str] = set()
        self.constants: dict[str, Constant] = {}
        self.registers: list[Register] = []
        self.initial: dict[Lit, Lit] = {}
        self.tagged: set[Lit] = set()  # wires whose initial value is an `init` attribute
        self.pins: dict[Lit, Lit] = {}  # the wire on each output of a gate from Yosys's library
        self.undefined: dict[Lit, tuple[str, str]] = {}  # each x or z, with its `src`
        self.procedural: dict[Lit, str] = {}  # wires of unclocked processes, with their `src`
        self.scratch: set[Lit] = set()  # variables that are state only if their old value is read
        self.top = _Instance(self, top_module(modules), "", {})
        wires = [it for it in self.top.module.wires.values() if it.direction and it.bits]
        wires.sort(key=lambda wire: wire.position)
        self.ports = [(_port(it), self.top.read(list(it.bits), "")) for it in wires]
        # The top's parameters that a parent may set, each with its value as Verilog.
        values = self.top.module.parameters
        self.parameters = {
            name: values[name].replace("'", "'b")
            for name in self.top.outline.parameters
            if name in values
        }
        pending = [self.top]
        for instance in pending:
            pending += instance.build()

    def drive(self, wires: Word, values: Word) -> None:
        for wire, value in zip(wires, values, strict=False):
            if wire > TRUE:
                self.drivers.setdefault(wire, []).append(value)

    def place(self, wire: Lit) -> Place:
        return self.sources.place(self.labels[wire].source if wire in self.labels else "")


def top_module(modules: Mapping[str, Module]) -> Module:
    return modules[modules["\\" + WRAPPER].cells[0].kind]


def _port(wire: rtlil.Wire) -> Port:
    assert wire.direction
    bits, name = wire.bit_names(), wire.name.removeprefix("\\")
    low, high = wire.offset, wire.offset + len(bits) - 1
    bounds = (low, high) if wire.ascending else (high, low)
    scalar = bits == [name] and "single_bit_vector" not in wire.attributes
    return Port(name, wire.direction, tuple(bits), None if scalar else bounds, wire.signed)


def _declared(name: str) -> str:
    """The name in the declaration, without any scope or index."""
    return re.sub(r".*\.|\[.*", "", name)


class _Instance:
    def __init__(self, wiring: Wiring, module: Module, path: str, shared: dict[int, Lit]) -> None:
        self.wiring, self.builder, self.module, self.path = wiring, wiring.builder, module, path
        self.lits = [shared.get(bit) or self.builder.leaf() for bit in range(module.size)]
        self.memories: dict[str, dict[int, Word]] = {}
        self.writes: dict[Lit, tuple[Register, Lit]] = {}  # by memory bit, with when it is written
        self.outline = wiring.sources.outlines.get(module.name, Outline())
        self._declare_wires()
        self._declare_memories()
        constants = rtlil.constants(module, self.outline.signed) | self.outline.constants
        for name, value in constants.items():
            wiring.constants[path + name] = value

    def read(self, signal: Signal, source: str) -> Word:
        floats = {"x": "z"} if self.outline.floats else {}
        return [
            self.lits[bit] if isinstance(bit, int) else self._constant(floats.get(bit, bit), source)
            for bit in signal
        ]

    def build(self) -> list["_Instance"]:
        """Wire up this module, and return its instances of others."""
        for target, value in self.module.connections:
            wires = self.read(target, "")
            label = self.wiring.labels.get(wires[0]) if wires else None
            source = label.source if label else self.module.attributes.get("src", "")
            self.wiring.drive(wires, self.read(value, source))
        for process in self.module.processes:
            self._process(process)
        self.wiring.registers += (register for register, _ in self.writes.values())
        # Of two initial values for a memory word, the later counts.
        cells = sorted(self.module.cells, key=lambda cell: int(cell.parameters.get("PRIORITY", 0)))
        for cell in cells:
            if cell.kind not in self.wiring.modules and cell.kind not in _NOT_HARDWARE:
                self._operator(cell)
        return [self._child(cell) for cell in cells if cell.kind in self.wiring.modules]

    def _constant(self, bit: str, source: str) -> Lit:
        if bit in "01":
            return int(bit)
        lit = self.builder.leaf()
        self.wiring.undefined[lit] = bit, source
        return lit

    def _declare_wires(self) -> None:
        used = chain(
            (signal for cell in self.module.cells for signal in cell.ports.values()),
            (value for _, value in self.module.connections),
        )
        operands = set(chain.from_iterable(used))
        for wire in self.module.wires.values():
            lits = self.lits[wire.bits.start : wire.bits.stop]
            if wire.name[0] == "$" or "nosync" in wire.attributes or "$func$" in wire.name:
                self.wiring.scratch.update(lits)
                continue
            variable = _declared(wire.name[1:])
            if variable in self.outline.blocking and "keep" not in wire.attributes:
                self.wiring.scratch.update(self.lits[bit] for bit in {*wire.bits} - operands)
            if "init" in wire.attributes:
                start = self.read(rtlil.constant(wire.attributes["init"]), "")
                self.wiring.initial.update(zip(lits, start, strict=False))
                self.wiring.tagged.update(lits)
            if self.module.name.startswith("$_"):  # the pins of a gate in Yosys's library
                continue
            if wire.name.endswith("]") and variable in self.outline.bounds:
                self._label_word(lits, wire.name[1:], wire.attributes)  # a memory made of wires
                continue
            if wire.ascending:
                self.wiring.ascending.add(self.path + wire.name[1:])
            if wire.signed:
                self.wiring.signed.add(self.path + wire.name[1:])
            self._label(lits, wire.bit_names(), wire.attributes)

    def _declare_memories(self) -> None:
        for name, memory in self.module.memories.items():
            if memory.addresses.start < 0:
                cause = f"the memory '{name[1:]}' has negative addresses, which is not supported"
                raise self._error(cause, memory.attributes.get("src", ""))
            words = self.memories[name] = {}
            for address in memory.addresses:
                word = words[address] = [self.builder.leaf() for _ in range(memory.width)]
                self._label_word(word, f"{name[1:]}[{address}]", memory.attributes)
                unset = self.read(["x"] * memory.width, memory.attributes.get("src", ""))
                self.wiring.initial.update(zip(word, unset, strict=True))

    def _label_word(self, lits: Word, word: str, attributes: rtlil.Attributes) -> None:
        variable = _declared(word)
        indices = self.outline.bounds.get(variable, Bounds()).indices(len(lits))
        if indices.step < 0:
            self.wiring.ascending.add(self.path + word)
        if variable in self.outline.signed:
            self.wiring.signed.add(self.path + word)
        bits = [word] if indices == range(1) else [f"{word}[{index}]" for index in indices]
        self._label(lits, bits, attributes)

    def _instance_name(self, cell: Cell) -> str:
        stem, index = names.split(cell.name[1:])
        bounds = self.outline.bounds.get(_declared(stem))
        if index is None or bounds is None:
            return cell.name[1:]
        siblings = (names.split(other.name[1:]) for other in self.module.cells)
        places = [at for word, at in siblings if word == stem and at is not None]
        return f"{stem}[{bounds.indices(len(places))[index - min(places)]}]"

    def _label(self, lits: Word, bits: list[str], attributes: rtlil.Attributes) -> None:
        for lit, name in zip(lits, bits, strict=True):
            label = Label(self.path + name, self.path, attributes.get("src", ""), len(bits) == 1)
            self.wiring.labels.setdefault(lit, label)

    def _child(self, cell: Cell) -> "_Instance":
        module, source = self.wiring.modules[cell.kind], cell.attributes.get("src", "")
        if "blackbox" in module.attributes:
            raise self._error(f"module '{module.name}' is a black box: give its source", source)
        if stray := [port[1:] for port in cell.ports if port not in module.wires]:
            raise self._error(f"module '{module.name}' has no port '{stray[0]}'", source)
        ports = [(module.wires[port], self.read(it, source)) for port, it in cell.ports.items()]
        shared = {
            bit: lit
            for wire, outside in ports
            for bit, lit in zip(wire.bits, outside, strict=False)
            if wire.direction == "inout"
        }
        child = _Instance(self.wiring, module, f"{self.path}{self._instance_name(cell)}.", shared)
        for wire, outside in ports:
            inside = child.read(list(wire.bits), source)
            if wire.direction == "input":
                self.wiring.drive(inside, outside)
            elif wire.direction == "output":
                self.wiring.drive(outside, inside)
                if module.name.startswith("$_"):
                    self.wiring.pins.update(zip(inside, outside, strict=False))
        return child

    def _operator(self, cell: Cell) -> None:
        source = cell.attributes.get("src", "")
        if cell.kind[0] != "$":
            raise self._error(f"module '{cell.kind[1:]}' is not defined: give its file", source)
        ports = {port[1:]: self.read(signal, source) for port, signal in cell.ports.items()}
        if cell.kind.startswith(("$memrd", "$meminit")):
            self._memory_port(cell, ports, source)
            return
        a, b = ("1" in rtlil.constant(cell.parameters.get(f"{it}_SIGNED", "0")) for it in "AB")
        operand = self.wiring.labels.get(next(iter(ports.get("A", [])), FALSE))
        if operand and not self.wiring.sources.place(source).line:
            source = operand.source
        unknown = partial(self._constant, "x", source)
        target = ports.get("Y", [])
        value = rtlil_cells.operate(self.builder, cell.kind, ports, (a, b), len(target), unknown)
        if value is None:
            raise self._error(f"{cell.kind} is not supported", source)
        self.wiring.drive(target, value)

    def _memory_port(self, cell: Cell, ports: Mapping[str, Word], source: str) -> None:
        words = self.memories[rtlil.unquote(cell.parameters["MEMID"])]
        address, data = ports["ADDR"], ports["DATA"]
        if cell.kind.startswith("$memrd"):
            table = {key % (1 << 32): word for key, word in words.items()}
            outside = self.read(["x"] * len(data), source)
            self.wiring.drive(data, rtlil_cells.look_up(self.builder, address, table, outside))
            return
        width, initial = int(cell.parameters["WIDTH"]), self.wiring.initial
        for step in range(len(data) // width):
            values = data[step * width : (step + 1) * width]
            for word, chosen in self._addressed(words, address, step):
                for bit, value, enable in zip(word, values, ports["EN"], strict=True):
                    when = self.builder.and_(chosen, enable)
                    initial[bit] = self.builder.mux(when, value, initial[bit])

    def _addressed(
        self, words: Mapping[int, Word], address: Word, step: int = 0
    ) -> Iterator[tuple[Word, Lit]]:
        """The words that may lie `step` past `address`, each with when it does."""
        fixed = sum(bit << place for place, bit in enumerate(address)) + step
        for key in [fixed] if max(address) <= TRUE and fixed in words else words:
            if (key - step) % (1 << 32) < 1 << len(address):
                yield words[key], self.builder.equals(address, key - step)

    def _process(self, process: Process) -> None:
        wiring, source = self.wiring, process.attributes.get("src", "")
        values = rtlil_branches.assigned(self.builder, process.body, self.read, source)
        wiring.drive(list(values), list(values.values()))
        edges = [rule for rule in process.rules if rule.when in ("posedge", "negedge")]
        if len(edges) > 1 or any(rule.when in ("edge", "global") for rule in process.rules):
            cause = "this block has several clock edges, or a reset that it does not test first"
            raise self._error(cause, source)
        controls: dict[Lit, list[Control]] = {}
        for when, trigger, actions in process.rules:
            updates = {
                wire: value
                for action in actions
                if action.keyword == "update"
                for wire, value in zip(
                    *(self.read(it, source) for it in action.signals), strict=True
                )
            }
            if when == "init":
                wiring.initial.update(updates)
            elif when == "always":
                wiring.drive(list(updates), list(updates.values()))
                wiring.procedural.update(dict.fromkeys(updates, source))
            elif when in ("high", "low"):
                active = self.read(trigger, source)[0] ^ (when == "low")
                for wire, value in updates.items():
                    controls.setdefault(wire, []).append(Control(active, value))
            else:
                clock = self.read(trigger, source)[0] ^ (when == "negedge")
                for wire, value in updates.items():
                    register = Register(wire, clock, value, source, controls.setdefault(wire, []))
                    wiring.registers.append(register)
                self._write([it for it in actions if it.keyword == "memwr"], clock, source)

    def _write(self, ports: list[Statement], clock: Lit, source: str) -> None:
        """Add one process's writes to memories. Its last wins, but two processes' make an x."""
        builder = self.builder
        own: dict[Lit, tuple[Lit, Lit]] = {}
        for port in ports:
            address, data, enables = (self.read(signal, source) for signal in port.signals[:3])
            for word, chosen in self._addressed(self.memories[port.target], address):
                for bit, value, enable in zip(word, data, enables, strict=True):
                    when = builder.and_(chosen, enable)
                    ever, earlier = own.get(bit, (FALSE, value))
                    own[bit] = builder.or_(ever, when), builder.mux(when, value, earlier)
        for bit, (when, value) in own.items():
            register, others = self.writes.get(bit, (Register(bit, clock, bit, source), FALSE))
            if register.clock != clock:
                cause = f"'{self.wiring.labels[bit].name}' is written on several clocks"
                raise self._error(cause, source)
            if others:
                value = builder.mux(others, self._constant("x", source), value)
            register.next = builder.mux(when, value, register.next)
            self.writes[bit] = register, builder.or_(others, when)

    def _error(self, cause: str, source: str) -> InputError:
        return InputError(cause, *self.wiring.sources.place(source))
