"""From wires to a schematic: a netlist with its clocks and resets still as inputs."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from bddsynth.engines.sat.solver import Solver
from bddsynth.formats.vhdl import registers
from bddsynth.formats.vhdl.logic import Unsupported
from bddsynth.formats.vhdl.wires import Wires
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Latch, Lit, Netlist, Pins

Locate = Callable[[str], tuple[Path, int | None]]


class Schematic:
    """Wires are replaced by their drivers. A loop is an error only if something needs it."""

    def __init__(self, name: str, design: Wires) -> None:
        self._design, self._builder = design, Builder(name)
        self._registers = registers.infer(design)
        self._image = {0: FALSE}
        self._image |= {lit >> 1: self._builder.input(it) for it, lit in design.inputs.items()}
        self._stored = {self._builder.leaf(): lit for lit in self._registers}
        self._image |= {lit >> 1: leaf for leaf, lit in self._stored.items()}
        self._unknowns: dict[Lit, str] = {}
        self._faults: dict[Lit, Unsupported] = {}
        self.overflows: list[Lit] = []  # those of the wires, once there is a netlist
        self._solver = Solver(self._builder.gates)

    def netlist(self, locate: Locate) -> Netlist:
        design, builder = self._design, self._builder
        builder.outputs = {name: self._of(lit) for name, lit in design.outputs.items()}
        live, wired = self._live()
        pins: dict[str, Pins] = {}
        sources: dict[str, tuple[str, int]] = {}
        for leaf in sorted(wired):
            wire = design.wires[self._stored[leaf]]
            name = wire.name or "state"
            name = names.unused(name, pins) if name in pins else name
            following, pins[name] = wired[leaf]
            builder.latches[leaf] = Latch(name, leaf, following, wire.init)
            file, line = locate(wire.place)
            sources |= {name: (str(file), line)} if line else {}
        unknowns = {leaf: place for leaf, place in self._unknowns.items() if leaf in live}
        unknown = {f"x$[{number}]": leaf for number, leaf in enumerate(unknowns)}
        builder.inputs |= unknown
        netlist = builder.finish(pins=pins, sources=sources, unknowns=frozenset(unknown))
        notes = _notes([locate(place) for place in unknowns.values()])
        self.overflows = list(map(self._of, dict.fromkeys(design.overflows)))
        nets = self._nets()
        return replace(netlist, gates=tuple(builder.gates), nets=nets, notes=notes, is_hdl=True)

    def _live(self) -> tuple[set[Lit], dict[Lit, tuple[Lit, Pins]]]:
        """What the outputs and the signals' registers depend on, and the registers among it."""
        wires, gates = self._design.wires, self._builder.gates
        stack = [leaf for leaf, lit in self._stored.items() if wires[lit].is_signal]
        stack += self._builder.outputs.values()
        live, wired = {FALSE}, {}
        while stack:
            if (lit := stack.pop() & ~1) in live:
                continue
            live.add(lit)
            stack += gates[lit >> 1] or ()
            if lit in self._faults:
                raise self._faults[lit]
            if lit in self._stored:
                wire, register = wires[self._stored[lit]], self._registers[self._stored[lit]]
                clock, *others = set(map(self._of, register.clocks))
                if others:
                    cause = f"'{wire.name}' is assigned on more than one clock edge"
                    raise Unsupported(cause, wire.place)
                pins = Pins(FALSE, register.overrides).map(self._of)._replace(clock=clock)
                wired[lit] = self._of(register.next), pins
                stack += wired[lit][0], *pins.lits
        return live, wired

    def _nets(self) -> dict[str, Lit]:
        """The signals that depend only on what the netlist has."""
        builder = self._builder
        nets = {it.name: self._of(lit) for lit, it in self._design.wires.items() if it.is_signal}
        whole = {0, *(lit >> 1 for lit in (*builder.inputs.values(), *builder.latches))}
        for node, gate in enumerate(builder.gates):
            if gate and gate[0] >> 1 in whole and gate[1] >> 1 in whole:
                whole.add(node)
        return {name: lit for name, lit in nets.items() if lit >> 1 in whole}

    def _of(self, lit: Lit) -> Lit:
        image, design = self._image, self._design
        path = {} if lit >> 1 in image else {lit >> 1: None}  # a stack that is quick to search
        while path:
            node = next(reversed(path))
            driver = design.wires[2 * node].driver if 2 * node in design.wires else None
            parts = design.builder.gates[node] or (() if driver is None else (driver,))
            known = [image[part >> 1] ^ part & 1 for part in parts if part >> 1 in image]
            missing = [part >> 1 for part in parts if part >> 1 not in image]
            if not parts:
                image[node] = self._builder.leaf()
                self._unknowns[image[node]] = design.unknowns.get(2 * node, "")
            elif FALSE in known or not missing:
                image[node] = self._settled(node, self._builder.all(known))
            elif fresh := [it for it in missing if it not in path]:
                path[fresh[0]] = None
                continue
            else:
                image[node] = self._builder.all([*known, self._loop(list(path), missing[0])])
            path.popitem()
        return image[lit >> 1] ^ lit & 1

    def _settled(self, node: int, lit: Lit) -> Lit:
        """A case with an arm for every value has no default, which would be an x or a latch."""
        for inverted in (0, 1):
            is_default = 2 * node + inverted in self._design.unmatched and lit > TRUE
            if is_default and self._solver.satisfy([lit ^ inverted]) is None:
                return inverted
        return lit

    def _loop(self, path: list[int], start: int) -> Lit:
        wires = self._design.wires
        around = [wires[2 * node] for node in path[path.index(start) :] if 2 * node in wires]
        named = list(dict.fromkeys(f"'{wire.name}'" for wire in around if wire.name))
        cause = f"combinational loop through {', '.join(named[:6]) or 'unnamed nets'}"
        if len(named) == 1:
            cause = f"{named[0]} is a latch or reads itself: give it a value on every path"
        leaf = self._builder.leaf()
        self._faults[leaf] = Unsupported(cause, next((it.place for it in around if it.name), ""))
        return leaf


def _notes(unknowns: list[tuple[Path, int | None]]) -> tuple[str, ...]:
    places = sorted({(file.name, line or 0) for file, line in unknowns})
    shown = ", ".join(f"{file}:{line}" if line else file for file, line in places[:6])
    note = (
        "An 'X' or '-', an index out of range, or a code that no arm of a case names "
        f"is any value in each cycle ({shown}{', ...' * (len(places) > 6)})."
    )
    return (note,) if places else ()
