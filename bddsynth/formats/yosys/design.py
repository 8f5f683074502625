"""From wired-up logic to a schematic: a netlist with its clocks and resets still as inputs."""

import re
from collections.abc import Mapping
from functools import cache

from bddsynth.formats.yosys import libraries
from bddsynth.formats.yosys.ports import Ports
from bddsynth.formats.yosys.rtlil.logic import Logic, remove_open_latches
from bddsynth.formats.yosys.rtlil.wiring import Register, Wiring
from bddsynth.formats.yosys.sources import Place
from bddsynth.formats.yosys.unknowns import masked, reached
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.gating import while_active
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, Override, Pins, cone

_MADE_UP = re.compile(r"(.*\.)?_[0-9]+_(\[[0-9]+\])?")  # how Yosys writes a net that has no name


class Design:
    def __init__(self, wiring: Wiring) -> None:
        remove_open_latches(wiring)
        libraries.hide_insides(wiring)
        self.wiring = wiring
        self._locate = cache(wiring.sources.place)  # the bits of a memory share one source
        self.logic = logic = Logic(wiring)
        self.registers: dict[Lit, Register] = {}  # by leaf of `logic`
        for register in wiring.registers:
            stored, leaf = logic.source()
            self.registers[leaf] = register
            wiring.drive([register.wire], [stored])
        self.ports = Ports(logic)
        self.inputs, self.outputs = self.ports.inputs, self.ports.outputs
        self.pins = {leaf: self._pins(register) for leaf, register in self.registers.items()}
        self.next = {leaf: logic.of(register.next) for leaf, register in self.registers.items()}
        self._live = self._keep_live()
        self._wires = {logic.of(it.wire): it.wire for it in self.registers.values()}
        self.names = self._name_registers()

    def schematic(self) -> Netlist:
        logic, builder = self.logic, Builder(self.wiring.name)
        leaves = {leaf: builder.input(name) for name, leaf in self.inputs.items()}
        nets = {label.name: logic.of(wire) for wire, label in self.wiring.labels.items()}
        idle = self._idle_unknowns(nets)
        leaves |= dict.fromkeys(idle, FALSE)
        unknowns = [leaf for leaf in logic.unknowns if leaf in self._live and leaf not in idle]
        stem = names.unused("x$", [label.name for label in self.wiring.labels.values()])
        leaves |= {leaf: builder.input(f"{stem}[{n}]") for n, leaf in enumerate(unknowns)}
        starts = self._declared()
        leaves |= {leaf: builder.latch(name, starts.get(leaf)) for leaf, name in self.names.items()}

        image = self._copy(builder, leaves)
        for leaf in self.names:
            builder.set_next(leaves[leaf], image[self.next[leaf]])
        builder.outputs = {name: image[lit] for name, lit in self.outputs.items()}
        builder.nets = {name: image[lit] for name, lit in nets.items() if lit in image}
        pins = {name: self.pins[leaf].map(image.__getitem__) for leaf, name in self.names.items()}
        places = {name: self._place(leaf) for leaf, name in self.names.items()}
        return builder.finish(
            ports=self.ports.declared,
            pads=self.ports.pads,
            parameters=self.wiring.parameters,
            pins=pins,
            is_hdl=True,
            boxes=tuple(self.wiring.boxes),
            cautions=tuple(self.wiring.cautions),
            sources={name: (str(file), line) for name, (file, line) in places.items() if line},
            unknowns=frozenset(builder.inputs.keys() - self.inputs.keys()),
            ascending=frozenset(self.wiring.ascending),
            signed=frozenset(self.wiring.signed),
            constants=self.wiring.constants,
            notes=self._notes([logic.unknowns[leaf] for leaf in unknowns]),
        )

    def _roots(self) -> list[Lit]:
        roots = [*self.outputs.values(), *(self.next[leaf] for leaf in self.names)]
        return roots + [lit for leaf in self.names for lit in self.pins[leaf].lits]

    def _idle_unknowns(self, nets: dict[str, Lit]) -> set[Lit]:
        """Each x that no output or flip-flop depends on. A net that may show one leaves `nets`."""
        gates = self.logic.builder.gates
        idle = masked(gates, self.logic.unknowns.keys() & self._live, self._roots())
        shown = idle - masked(gates, idle, list(nets.values()))
        lost = set(reached(gates, shown, list(nets.values())))
        for name in [name for name, lit in nets.items() if lit in lost]:
            del nets[name]
        return idle

    def _copy(self, builder: Builder, leaves: Mapping[Lit, Lit]) -> dict[Lit, Lit]:
        """Rebuild all that depends on `leaves` alone; dead faults are left out."""
        gates = self.logic.builder.gates
        roots = [*self._roots(), *map(self.logic.of, self.wiring.labels)]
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

    def _pins(self, register: Register) -> Pins:
        overrides = (Override(*map(self.logic.of, control)) for control in register.controls)
        simplified = (while_active(self.logic.builder, it) for it in overrides)
        own = self.logic.of(register.wire)
        parted = (part for it in simplified for part in self._parted(it, own) or [it])
        return Pins(self.logic.of(register.clock), tuple(parted))

    def _parted(self, override: Override, own: Lit) -> list[Override]:
        """A load as the sets, resets and holds that it is the OR of. Empty if it is not that."""
        builder, (active, value) = self.logic.builder, override
        if value in (FALSE, TRUE, own):
            return [override]
        gate = builder.gates[active >> 1] if active & 1 else None
        for first, second in (gate, gate[::-1]) if gate else ():
            stronger = self._parted(while_active(builder, Override(first ^ 1, value)), own)
            rest = while_active(builder, Override(first, value)).value
            weaker = stronger and self._parted(
                while_active(builder, Override(second ^ 1, rest)), own
            )
            if stronger and weaker:
                return stronger + weaker
        return []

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
                if lit in self.registers:
                    stack += self.next[lit], *self.pins[lit].lits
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
            label = labels.get(register.wire)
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
            line = self._locate(labels[wire].source if wire in labels else "").line or 0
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

    def _place(self, leaf: Lit) -> Place:
        return self._locate(self.registers[leaf].source)

    def _notes(self, unknowns: list[Place]) -> tuple[str, ...]:
        notes = list(self.wiring.sources.notes)
        if unknowns:
            places = sorted({(file.name if file else "", line or 0) for file, line in unknowns})
            shown = ", ".join(f"{file}:{line}" if line else file for file, line in places[:6])
            notes.append(
                f"An x, or a result that Verilog leaves open, is any value in each cycle "
                f"({shown}{', ...' * (len(places) > 6)})."
            )
        return tuple(notes)
