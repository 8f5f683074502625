"""From wired-up logic to a netlist: ports, flip-flops and their names, and the one clock."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.yosys.rtlil.logic import Logic
from bddsynth.formats.yosys.rtlil.wiring import Register, Wiring
from bddsynth.formats.yosys.sources import Place
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Clock, Lit, Netlist, cone

_CLOCK_NAME = re.compile(r"(i_)?(clk|clock)(_i)?", re.IGNORECASE)
_MADE_UP = re.compile(r"(.*\.)?_[0-9]+_(\[[0-9]+\])?")  # how Yosys writes a net that has no name


class Override(NamedTuple):
    """An asynchronous set, reset or load of the flip-flop `name`."""

    name: str
    wire: Lit
    active: Lit
    value: bool | None  # None if it is not constant
    place: Place


class Design:
    """Logic reads a flip-flop through its asynchronous controls, as they act at once.

    The exception is a flip-flop in `cleared`, whose one control `Latch.cleared_by` records.
    """

    def __init__(self, name: str, wiring: Wiring, cleared: Collection[Lit] = ()) -> None:
        self.name, self.wiring = name, wiring
        self.logic = logic = Logic(wiring)
        self.inputs: dict[str, Lit] = {}
        self.registers: dict[Lit, Register] = {}  # by leaf of `logic`
        for register in wiring.registers:
            stored, leaf = logic.source()
            self.registers[leaf] = register
            shown = stored
            for active, value in reversed(register.controls):
                # A bit that the reset branch leaves alone is held, not loaded.
                value = stored if value == register.wire else value
                register.next = wiring.builder.mux(active, value, register.next)
                shown = wiring.builder.mux(active, value, shown)
            wiring.drive([register.wire], [stored if register.wire in cleared else shown])
        outputs = self._ports()
        self.outputs = {name: logic.of(wire) for name, wire in outputs.items()}
        self.next = {leaf: logic.of(register.next) for leaf, register in self.registers.items()}
        self._live = self._keep_live()
        self._wires = {logic.of(it.wire): it.wire for it in self.registers.values()}
        self.names = self._name_registers()
        self.clock = self._find_clock()

    def netlist(self) -> tuple[Netlist, list[Override]]:
        """The circuit with its resets still as inputs, and its asynchronous controls."""
        logic, builder = self.logic, Builder(self.name)
        leaves = {leaf: builder.input(name) for name, leaf in self.inputs.items()}
        unknowns = [leaf for leaf in logic.unknowns if leaf in self._live]
        stem = names.unused("x$", [label.name for label in self.wiring.labels.values()])
        leaves |= {leaf: builder.input(f"{stem}[{n}]") for n, leaf in enumerate(unknowns)}
        starts = self._declared()
        leaves |= {leaf: builder.latch(name, starts.get(leaf)) for leaf, name in self.names.items()}

        overrides = {leaf: self._overrides(leaf) for leaf in self.names}
        nets = {label.name: logic.of(wire) for wire, label in self.wiring.labels.items()}
        image = self._copy(builder, leaves)
        for leaf in self.names:
            builder.set_next(leaves[leaf], image[self.next[leaf]])
        builder.outputs = {name: image[lit] for name, lit in self.outputs.items()}
        builder.nets = {name: image[lit] for name, lit in nets.items() if lit in image}
        netlist = builder.finish(
            clock=self.clock,
            unknowns=frozenset(builder.inputs.keys() - self.inputs.keys()),
            ascending=frozenset(self.wiring.ascending),
            signed=frozenset(self.wiring.signed),
            constants=self.wiring.constants,
            notes=self._notes([logic.unknowns[leaf] for leaf in unknowns]),
        )
        controls = [
            it._replace(active=image[it.active]) for own in overrides.values() for it in own
        ]
        return netlist, controls

    def _copy(self, builder: Builder, leaves: Mapping[Lit, Lit]) -> dict[Lit, Lit]:
        """Rebuild all that depends on `leaves` alone; the clock and dead faults are left out."""
        gates = self.logic.builder.gates
        roots = [*self.outputs.values(), *(self.next[leaf] for leaf in self.names)]
        roots += [it.active for leaf in self.names for it in self._overrides(leaf)]
        roots += map(self.logic.of, self.wiring.labels)
        image = {FALSE: FALSE, TRUE: TRUE}
        for node in cone(gates, roots):
            gate, lit = gates[node], 2 * node
            if gate and all(part in image for part in gate):
                image[lit] = builder.and_(image[gate[0]], image[gate[1]])
            elif lit in leaves:
                image[lit] = leaves[lit]
            else:
                continue
            image[lit ^ 1] = image[lit] ^ 1
        return image

    def _ports(self) -> dict[str, Lit]:
        """Make the inputs, and return the outputs' wires. An inout is what its use makes it."""
        top, outputs = self.wiring.top, {}
        ports = [wire for wire in top.module.wires.values() if wire.direction]
        for port in sorted(ports, key=lambda wire: wire.position):
            for name, wire in zip(port.bit_names(), top.read(list(port.bits), ""), strict=True):
                driven = wire in self.wiring.drivers
                if port.direction == "output" or (port.direction == "inout" and driven):
                    outputs[name] = wire
                elif driven:
                    raise InputError(f"the input '{name}' is driven", *self.wiring.place(wire))
                else:
                    outside, self.inputs[name] = self.logic.source()
                    self.wiring.drive([wire], [outside])
        return outputs

    def _keep_live(self) -> set[Lit]:
        """Drop the variables that hold no state, and return the leaves that the rest depends on."""
        logic = self.logic
        stack = [leaf for leaf, it in self.registers.items() if it.wire not in self.wiring.scratch]
        stack += self.outputs.values()
        seen = {FALSE}
        while stack:
            lit = stack.pop() & ~1
            if lit not in seen:
                seen.add(lit)
                stack += logic.builder.gates[lit >> 1] or ()
                if register := self.registers.get(lit):
                    stack += self.next[lit], logic.of(register.wire)
                    stack += (logic.of(control.active) for control in register.controls)
        for leaf, fault in logic.faults.items():
            if leaf in seen:
                raise fault
        self.registers = {leaf: it for leaf, it in self.registers.items() if leaf in seen}
        return seen

    def _name_registers(self) -> dict[Lit, str]:
        """The declared names, in the order of declaration."""
        labels = self.wiring.labels
        aliases: dict[Lit, list[str]] = {}
        for wire, alias in labels.items():
            if not _MADE_UP.fullmatch(alias.name):
                aliases.setdefault(self._origin(wire), []).append(alias.name)
        chosen: dict[str, Lit] = {}
        for leaf, register in self.registers.items():
            label = labels.get(self.wiring.pins.get(register.wire, register.wire))
            own = label.name if label else None
            others = aliases.get(register.wire, [])
            name = own or "_0_"
            if self.wiring.sources.from_yosys or not own:
                # Where only some bits of `q` are flip-flops, Yosys writes one as `\q_reg[2] `.
                plain = re.sub(r"_reg(\[[0-9]+\])$", r"\1", name)
                if _MADE_UP.fullmatch(name):
                    name = next(iter(others), name)
                elif plain in others and label and label.scalar:
                    name = plain
            chosen[names.unused(name, chosen) if name in chosen else name] = leaf

        def order(name: str) -> tuple[object, ...]:
            wire = self.registers[chosen[name]].wire
            line = self.wiring.place(wire).line or 0
            parts = re.split(r"(-?[0-9]+)", name)
            scope = labels[wire].scope if wire in labels else ""
            return scope, line, [int(it) if odd & 1 else it for odd, it in enumerate(parts)]

        return {chosen[name]: name for name in sorted(chosen, key=order)}

    def _origin(self, wire: Lit) -> Lit:
        """The register's wire of which `wire` is only another name, else some other wire."""
        return self._wires.get(self.logic.of(wire), FALSE)

    def _declared(self) -> dict[Lit, bool]:
        """Initial values. A netlist may put one on any name of the flip-flop."""
        starts = {wire: self.logic.of(value) for wire, value in self.wiring.initial.items()}
        known = {wire: bool(value) for wire, value in starts.items() if value <= TRUE}
        shared = {self._origin(wire): known[wire] for wire in known if wire in self.wiring.tagged}
        known = shared | known
        return {leaf: known[it.wire] for leaf, it in self.registers.items() if it.wire in known}

    def _overrides(self, leaf: Lit) -> list[Override]:
        register = self.registers[leaf]
        place = self._place(leaf)
        pairs = [map(self.logic.of, it) for it in register.controls if it.value != register.wire]
        return [
            Override(
                self.names[leaf],
                register.wire,
                active,
                bool(value) if value <= TRUE else None,
                place,
            )
            for active, value in pairs
            if active != FALSE
        ]

    def _place(self, leaf: Lit) -> Place:
        return self.wiring.sources.place(self.registers[leaf].source)

    def _find_clock(self) -> Clock | None:
        """Take the clock out of the inputs."""
        ports = {leaf: name for name, leaf in self.inputs.items()}
        clocks: dict[Lit, Lit] = {}  # with the first flip-flop on each
        for leaf in self.names:
            clocks.setdefault(self.logic.of(self.registers[leaf].clock), leaf)
        for edge, leaf in clocks.items():
            if edge & ~1 not in ports:
                net = self.wiring.labels.get(self.registers[leaf].clock & ~1)
                clock = f"'{net.name}', which" if net else "a signal that"
                cause = f"'{self.names[leaf]}' is clocked by {clock} is not an input"
                cause += ": gated and derived clocks are not supported"
                raise InputError(cause, *self._place(leaf))
        if len(clocks) > 1:
            uses = [
                f"{'negedge' if edge & 1 else 'posedge'} {ports[edge & ~1]} ({self.names[leaf]})"
                for edge, leaf in clocks.items()
            ]
            cause = f"several clocks or edges are not supported: {', '.join(uses)}"
            raise InputError(cause, *self._place(list(clocks.values())[1]))
        idle = [it for it in ports if _CLOCK_NAME.fullmatch(ports[it]) and it not in self._live]
        for edge in [*clocks, *idle]:
            name = ports[edge & ~1]
            if edge & ~1 in self._live:
                cause = f"the clock '{name}' is also used as data, which is not supported"
                wire = next(it for it, label in self.wiring.labels.items() if label.name == name)
                raise InputError(cause, *self.wiring.place(wire))
            del self.inputs[name]
            return Clock(name, rising=not edge & 1)
        return None

    def _notes(self, unknowns: list[Place]) -> tuple[str, ...]:
        notes = []
        if self.wiring.sources.through_slang:
            notes.append("Yosys's own front end could not read this SystemVerilog, so slang did.")
        if self.clock:
            edge = "rising" if self.clock.rising else "falling"
            notes.append(f"The clock is '{self.clock.name}', on its {edge} edge.")
        if unknowns:
            places = sorted({(file.name if file else "", line or 0) for file, line in unknowns})
            shown = ", ".join(f"{file}:{line}" if line else file for file, line in places[:6])
            notes.append(
                f"An x, or a result that Verilog leaves open, is any value in each cycle "
                f"({shown}{', ...' * (len(places) > 6)})."
            )
        return tuple(notes)
