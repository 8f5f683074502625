"""Wiring up a module, and each instance below it."""

from collections.abc import Mapping
from functools import partial
from itertools import chain
from typing import NamedTuple

from bddsynth.formats.resets import NOT_A_RESET
from bddsynth.formats.slang.rewriting import FLOATING
from bddsynth.formats.yosys.rtlil import branches, cells, gates, storage
from bddsynth.formats.yosys.rtlil import syntax as rtlil
from bddsynth.formats.yosys.rtlil.memories import Words, Write
from bddsynth.formats.yosys.rtlil.naming import Naming, full_name
from bddsynth.formats.yosys.rtlil.syntax import Cell, Module, Process, Signal
from bddsynth.formats.yosys.rtlil.wiring import PROBE_MARK, Control, Probe, Register, Wiring, Word
from bddsynth.model.netlist import Lit

_NOT_HARDWARE = {"$assert", "$assume", "$cover", "$live", "$fair", "$print", "$scopeinfo"}
_NOT_HARDWARE |= {"$specify2", "$specify3", "$specrule", "$input_port", "$output_port", "$public"}


class Hierarchy(NamedTuple):
    modules: Mapping[str, Module]
    top: Module
    naming: Naming

    def flattened(self) -> Wiring:
        modules, top, naming = self
        pending = [_Instance(modules, top, naming, "", {})]
        for instance in pending:
            pending += instance.build()
        naming.finish(top)
        naming.wiring.name = top.name
        marked = (wire for wire in top.wires.values() if NOT_A_RESET in wire.attributes)
        naming.wiring.sources.not_resets = [wire.name[1:] for wire in marked]
        return naming.wiring


def _is_probe(cell: Cell) -> bool:
    is_marked = cell.kind == "$pow" and cell.ports["\\B"][:32] == rtlil.constant(str(PROBE_MARK))
    return is_marked or cell.kind == "$check"


class _Instance:
    def __init__(
        self,
        modules: Mapping[str, Module],
        module: Module,
        naming: Naming,
        path: str,
        shared: Mapping[int, Lit],
    ) -> None:
        self.modules, self.module, self.naming, self.path = modules, module, naming, path
        self.wiring, self.builder = naming.wiring, naming.wiring.builder
        self.lits = [shared.get(bit) or self.builder.leaf() for bit in range(module.size)]
        self._digits = {"x": "z"} if naming.floats(module) else {}
        self._undriven: set[Lit] = set()
        naming.enter(module, path)
        self._declare_wires()
        self.memories = {name: Words(self.wiring, it) for name, it in module.memories.items()}
        for name, memory in module.memories.items():
            naming.memory(module, path, memory, self.memories[name].words)

    def read(self, signal: Signal, source: str) -> Word:
        lits, constant, digits = self.lits, self.wiring.constant, self._digits
        return [
            lits[bit] if isinstance(bit, int) else constant(digits.get(bit, bit), source)
            for bit in signal
        ]

    def build(self) -> list["_Instance"]:
        """Wire up this module, and return its instances of others."""
        for target, value in self.module.connections:
            self._connect(target, value, "")
        latches = (it for it in self.module.cells if it.kind == "$dlatch")
        enables = {lit for it in latches for lit in self.read(it.ports["\\EN"], "")}
        for process in self.module.processes:
            self._process(process, enables)
        children, writes = [], []
        # Of two initial values for a memory word, the later counts.
        for cell in sorted(self.module.cells, key=lambda cell: cell.number("PRIORITY")):
            source = cell.attributes.get("src", "")
            if module := self.modules.get(cell.kind):
                children.append(self._child(cell, module, source))
            elif cell.kind == "$buf":
                self._connect(cell.ports["\\Y"], cell.ports["\\A"], source)
            elif cell.kind.startswith("$memwr"):
                writes.append(cell)
            elif _is_probe(cell):
                ports = {pin[1:]: self.read(signal, source) for pin, signal in cell.ports.items()}
                self.wiring.probes.append(Probe(cell, ports, source))
            elif cell.kind not in _NOT_HARDWARE:
                self._cell(gates.widened(cell), source)
        self._write_ports(writes)
        for name in (name for name, words in self.memories.items() if words.is_blank):
            self.wiring.cautions.append(
                f"nothing that synthesis sees fills the memory '{full_name(self.path, name)}', so "
                "it reads as any value: are its contents under `ifndef SYNTHESIS or translate_off?"
            )
        return children

    def _declare_wires(self) -> None:
        pins = (pin for cell in self.module.cells for pin in cell.ports.items())
        used = chain(
            (signal for pin, signal in pins if pin not in ("\\Q", "\\Y")),
            (value for _, value in self.module.connections),
        )
        operands = set(chain.from_iterable(used))
        for wire in self.module.wires.values():
            lits = self.lits[wire.bits.start : wire.bits.stop]
            if wire.name.endswith(FLOATING):
                self.lits[wire.bits.start] = self.wiring.constant("z", "")
                self._undriven.add(self.lits[wire.bits.start])
                continue
            blocking = self.naming.wire(self.module, self.path, wire, lits)
            if blocking is None:
                self.wiring.scratch.update(lits)
            elif blocking and "keep" not in wire.attributes:
                self.wiring.scratch.update(self.lits[bit] for bit in {*wire.bits} - operands)
            if blocking is not None and self.naming.is_undriven(full_name(self.path, wire.name)):
                self._undriven.update(lits)
            if "gclk" in wire.attributes:
                self.wiring.drivers[lits[0]] = [self.wiring.global_clock]
                self._undriven.update(lits)
            if "init" in wire.attributes:
                start = self.read(rtlil.constant(wire.attributes["init"]), "")
                self.wiring.initial.update(zip(lits, start, strict=False))
                self.wiring.tagged.update(lits)

    def _connect(self, target: Signal, value: Signal, source: str) -> None:
        for wire, bit in zip(self.read(target, ""), value, strict=True):
            if isinstance(bit, int):
                self.wiring.drive([wire], [self.lits[bit]])
            elif bit != "x" or wire not in self._undriven:
                label = self.wiring.labels.get(wire)
                near = source or (label.source if label else self.module.attributes.get("src", ""))
                self.wiring.drive([wire], self.read([bit], near))

    def _child(self, cell: Cell, module: Module, source: str) -> "_Instance":
        wiring = self.wiring
        if "blackbox" in module.attributes:
            cause = f"module '{module.name}' is a black box: give its source, or use --blackbox"
            raise wiring.error(cause, source)
        if stray := [port[1:] for port in cell.ports if port not in module.wires]:
            raise wiring.error(f"module '{module.name}' has no port '{stray[0]}'", source)
        ports = [(module.wires[port], self.read(it, source)) for port, it in cell.ports.items()]
        shared = {
            bit: lit
            for wire, outside in ports
            for bit, lit in zip(wire.bits, outside, strict=False)
            if wire.direction == "inout"
        }
        path = f"{self.path}{self.naming.instance(self.module, cell)}."
        if module.name in wiring.sources.library:
            wiring.cells[path] = source
        child = _Instance(self.modules, module, self.naming, path, shared)
        for wire, outside in ports:
            inside = child.lits[wire.bits.start : wire.bits.stop]
            if wire.direction == "input":
                wiring.drive(inside, outside)
            elif wire.direction == "output":
                wiring.drive(outside, inside)
        return child

    def _cell(self, cell: Cell, source: str) -> None:
        wiring = self.wiring
        if cell.kind[0] != "$":
            cause = f"module '{cell.kind[1:]}' is not defined: give its file, or use --blackbox"
            raise wiring.error(cause, source)
        if not wiring.sources.place(source).line:
            named = (
                self.lits[bit] for it in cell.ports.values() for bit in it if isinstance(bit, int)
            )
            source = next((wiring.labels[it].source for it in named if it in wiring.labels), source)
        ports = {port[1:]: self.read(signal, source) for port, signal in cell.ports.items()}
        if cell.kind in storage.FLIP_FLOPS or cell.kind in storage.LATCHES:
            storage.add(wiring, cell, ports, source)
        elif cell.kind.startswith("$memrd"):
            self._memory(cell).read(ports["ADDR"], ports["DATA"], source)
        elif cell.kind.startswith("$meminit"):
            enables = ports.get("EN", [1] * cell.number("WIDTH"))
            self._memory(cell).initialise(ports["ADDR"], ports["DATA"], enables)
        else:
            constant = partial(wiring.constant, source=source)
            if (value := cells.operate(self.builder, cell, ports, constant)) is None:
                raise wiring.error(f"{cell.kind} is not supported as hardware", source)
            wiring.drive(ports["Y"], value)

    def _memory(self, cell: Cell) -> Words:
        return self.memories[rtlil.unquote(cell.parameters["MEMID"])]

    def _write_ports(self, ports: list[Cell]) -> None:
        """A port that has priority over another belongs to the same process."""
        processes: list[list[Cell]] = []
        for cell in sorted(ports, key=lambda it: it.number("PORTID")):
            beaten = cell.number("PRIORITY_MASK")
            own = (it for it in processes if self._memory(it[0]) is self._memory(cell))
            joined = next((it for it in own if beaten >> it[-1].number("PORTID") & 1), None)
            if joined is None:
                processes.append(joined := [])
            joined.append(cell)
        for process in processes:
            first = process[0]
            source = first.attributes.get("src", "")
            if not first.number("CLK_ENABLE"):
                raise self.wiring.error("a memory is written with no clock, as latches are", source)
            clock = self.read(first.ports["\\CLK"], source)[0] ^ (not first.number("CLK_POLARITY"))
            writes = [
                Write(
                    *(self.read(cell.ports[f"\\{pin}"], source) for pin in ("ADDR", "DATA", "EN"))
                )
                for cell in process
            ]
            self._memory(first).write(writes, clock, source)

    def _process(self, process: Process, enables: set[Lit]) -> None:
        wiring, source = self.wiring, process.attributes.get("src", "")
        values = branches.assigned(self.builder, process.body, self.read, source, enables)
        wiring.drive(list(values), list(values.values()))
        if not process.rules:
            wiring.procedural.update(dict.fromkeys(values, source))
        edges = [rule for rule in process.rules if rule.when in ("posedge", "negedge")]
        if len(edges) > 1 or any(rule.when in ("edge", "global") for rule in process.rules):
            cause = "this block has several clock edges, or a reset that it does not test first"
            raise wiring.error(cause, source)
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
                writes = [it for it in actions if it.keyword == "memwr"]
                for name in dict.fromkeys(it.target for it in writes):
                    own = (it.signals[:3] for it in writes if it.target == name)
                    ports = [Write(*(self.read(signal, source) for signal in it)) for it in own]
                    self.memories[name].write(ports, clock, source)
