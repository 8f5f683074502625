"""The user's names for wires and memories, and the ports of the top.

RTLIL forgets the shape of arrays, and much else. For read_slang's output the declarations say it;
for read_verilog's the outline does.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping

from bddsynth.formats.slang.declarations import Declarations
from bddsynth.formats.slang.layout import Vector
from bddsynth.formats.yosys.frontends.outline import Bounds, Outline
from bddsynth.formats.yosys.rtlil import syntax as rtlil
from bddsynth.formats.yosys.rtlil.syntax import Cell, Memory, Module, Wire
from bddsynth.formats.yosys.rtlil.wiring import Label, Wiring, Word
from bddsynth.model import names
from bddsynth.model.netlist import Port


class Naming(ABC):
    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.instances: dict[str, Module] = {}  # by path

    @abstractmethod
    def wire(self, module: Module, path: str, wire: Wire, lits: Word) -> bool | None:
        """Label it, and say whether it is assigned only with `=`. None if it is not the user's."""

    @abstractmethod
    def memory(self, module: Module, path: str, memory: Memory, words: Mapping[int, Word]) -> None:
        """Label its words."""

    @abstractmethod
    def finish(self, top: Module) -> None:
        """Give the wiring its ports and parameters."""

    def enter(self, module: Module, path: str) -> None:
        self.instances[path] = module

    def instance(self, module: Module, cell: Cell) -> str:
        return cell.name[1:]

    def floats(self, module: Module) -> bool:
        """Whether an x in it may stand for a z."""
        return False

    def is_undriven(self, name: str) -> bool:
        """Whether an x on this wire was put there because nothing drives it."""
        return False

    def _label(self, vectors: list[Vector], lits: Word, scope: str, source: str) -> None:
        remaining = iter(lits)
        for vector in vectors:
            if vector.bounds and vector.bounds[0] < vector.bounds[1]:
                self.wiring.ascending.add(vector.name)
            if vector.signed:
                self.wiring.signed.add(vector.name)
            for name, lit in zip(bits := vector.bits, remaining, strict=False):
                self.wiring.labels.setdefault(lit, Label(name, scope, source, len(bits) == 1))


class Declared(Naming):
    def __init__(self, wiring: Wiring, declared: Declarations) -> None:
        super().__init__(wiring)
        self._declared = declared

    def wire(self, module: Module, path: str, wire: Wire, lits: Word) -> bool | None:
        variable = self._declared.variables.get(full_name(path, wire.name))
        if not variable or variable.symbol.type.bitstreamWidth != len(lits):
            return None
        self.wiring.variables[variable.name] = lits
        self._label(variable.vectors, lits, variable.scope, variable.source)
        return not variable.nonblocking

    def memory(self, module: Module, path: str, memory: Memory, words: Mapping[int, Word]) -> None:
        if variable := self._declared.variables.get(full_name(path, memory.name)):
            order = sorted(words, reverse=not variable.symbol.type.fixedRange.isDescending)
            lits = [lit for address in order for lit in words[address]]
            self._label(variable.vectors, lits, variable.scope, variable.source)

    def finish(self, top: Module) -> None:
        wiring, declared = self.wiring, self._declared
        wiring.constants, wiring.parameters = declared.constants, declared.parameters()
        remaining = {}
        for name, it in declared.ports():
            if name not in wiring.variables:
                cause = f"the port '{name}' is not a plain signal, which is not supported"
                raise wiring.error(cause, top.attributes.get("src", ""))
            if name not in remaining:
                remaining[name] = iter(wiring.variables[name])
            wiring.ports.append((it, [next(remaining[name]) for _ in it.bits]))
        calls = {
            lit: place
            for name, lits in wiring.variables.items()
            if (place := declared.variables[name].macro_call)
            for lit in lits
        }
        for register in wiring.registers if calls else ():
            register.source = calls.get(register.wire, register.source)
        taken = {it.wire for it in wiring.registers} | wiring.drivers.keys() | wiring.initial.keys()
        taken |= {lit for it, lits in wiring.ports if it.direction != "output" for lit in lits}
        # Parameters often leave a part of a net, or all of it, without a driver. That is no slip.
        for name, lits in wiring.variables.items():
            if (variable := declared.variables[name]).assigned:
                for lit in (it for it in lits if it not in taken):
                    wiring.drive([lit], [wiring.constant("x", variable.source)])
                    taken.add(lit)

    def is_undriven(self, name: str) -> bool:
        return name in self._declared.variables and not self._declared.variables[name].assigned


class Outlined(Naming):
    def __init__(self, wiring: Wiring, outlines: Mapping[str, Outline], keeps_z: bool) -> None:
        super().__init__(wiring)
        self._outlines, self._keeps_z = outlines, keeps_z
        self._none = Outline()

    def enter(self, module: Module, path: str) -> None:
        super().enter(module, path)
        outline = self._outline(module)
        for name, value in (rtlil.constants(module, outline.signed) | outline.constants).items():
            self.wiring.constants[path + name] = value

    def wire(self, module: Module, path: str, wire: Wire, lits: Word) -> bool | None:
        if wire.name[0] == "$" or "nosync" in wire.attributes or "$func$" in wire.name:
            return None
        outline, name = self._outline(module), path + wire.name[1:]
        variable = _declared(wire.name[1:])
        self.wiring.variables[name] = lits
        if wire.name.endswith("]") and variable in outline.bounds:  # a memory made of wires
            vector = _word(name, len(lits), variable, outline)
        else:
            vector = _vector(name, wire)
        self._label([vector], lits, path, wire.attributes.get("src", ""))
        return variable in outline.blocking

    def memory(self, module: Module, path: str, memory: Memory, words: Mapping[int, Word]) -> None:
        name, outline = memory.name[1:], self._outline(module)
        for address, lits in words.items():
            vector = _word(f"{path}{name}[{address}]", len(lits), _declared(name), outline)
            self._label([vector], lits, path, memory.attributes.get("src", ""))

    def finish(self, top: Module) -> None:
        wiring = self.wiring
        for wire in sorted(top.wires.values(), key=lambda it: it.position):
            if wire.direction and wire.bits:
                wiring.ports.append((port(wire), wiring.variables[wire.name[1:]]))
        given = (name for name in self._outline(top).parameters if name in top.parameters)
        wiring.parameters = {name: top.parameters[name].replace("'", "'b") for name in given}

    def instance(self, module: Module, cell: Cell) -> str:
        stem, index = names.split(cell.name[1:])
        bounds = self._outline(module).bounds.get(_declared(stem))
        if index is None or bounds is None:
            return cell.name[1:]
        siblings = (names.split(other.name[1:]) for other in module.cells)
        places = [at for word, at in siblings if word == stem and at is not None]
        return f"{stem}[{bounds.indices(len(places))[index - min(places)]}]"

    def floats(self, module: Module) -> bool:
        return self._outline(module).floats and not self._keeps_z

    def _outline(self, module: Module) -> Outline:
        return self._outlines.get(module.name, self._none)


def full_name(path: str, name: str) -> str:
    """That of a wire of read_slang's, which numbers the blocks that have no name."""
    return path + re.sub(r"(?<![^.])\$[0-9]+\.", "", name.removeprefix("\\"))


def port(wire: Wire) -> Port:
    assert wire.direction
    it = _vector(wire.name[1:], wire)
    return Port(it.name, wire.direction, tuple(it.bits), it.bounds, it.signed)


def _declared(name: str) -> str:
    """The name in the declaration, without any scope or index."""
    return re.sub(r".*\.|\[.*", "", name)


def _vector(name: str, wire: Wire) -> Vector:
    low, high = wire.offset, wire.offset + len(wire.bits) - 1
    if high == low == 0 and "single_bit_vector" not in wire.attributes:
        return Vector(name, None, wire.signed)
    return Vector(name, (low, high) if wire.ascending else (high, low), wire.signed)


def _word(name: str, width: int, memory: str, outline: Outline) -> Vector:
    indices = outline.bounds.get(memory, Bounds()).indices(width)
    return Vector(name, (indices[-1], indices[0]), memory in outline.signed)
