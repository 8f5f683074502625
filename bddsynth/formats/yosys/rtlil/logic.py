"""Wires replaced by what drives them."""

from collections.abc import Iterable

from bddsynth.errors import InputError
from bddsynth.formats.yosys.rtlil.wiring import Wiring
from bddsynth.formats.yosys.sources import Place
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit


def remove_open_latches(wiring: Wiring) -> None:
    """A latch that constants keep open, as a tied port may, is a wire."""
    if all(it.clock for it in wiring.registers):
        return
    logic, kept = Logic(wiring), []
    logic.cut(it.wire for it in wiring.registers)
    logic.cut(lit for port, lits in wiring.ports if port.direction != "output" for lit in lits)
    for it in wiring.registers:
        if not it.clock and it.controls and logic.of(it.controls[0].active) == TRUE:
            wiring.drive([it.wire], [it.controls[0].value])
        else:
            kept.append(it)
    wiring.registers = kept


class Logic:
    """The logic of a `Wiring`, rebuilt on demand with no wires in it.

    What cannot be built (a loop, an undriven net) becomes a leaf in `faults`: it is an error only
    if something live still depends on it once constants are folded.
    """

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.builder = wiring, Builder("")
        self.faults: dict[Lit, InputError] = {}
        self.undriven: dict[Lit, Lit] = {}  # the faults that are nets with no driver, and those
        self.unknowns: dict[Lit, Place] = {}
        self._image = {0: FALSE}

    def source(self) -> tuple[Lit, Lit]:
        """A new input or flip-flop, as its leaves in the wiring and here."""
        outer, inner = self.wiring.builder.leaf(), self.builder.leaf()
        self._image[outer >> 1] = inner
        return outer, inner

    def cut(self, wires: Iterable[Lit]) -> None:
        """Make leaves of these wires, whatever drives them."""
        self._image.update({wire >> 1: self.builder.leaf() for wire in wires})

    def of(self, lit: Lit) -> Lit:
        image, gates, and_ = self._image, self.wiring.builder.gates, self.builder.and_
        path = {} if lit >> 1 in image else {lit >> 1: None}  # a stack that is quick to search
        while path:
            node = next(reversed(path))
            parts = gates[node] or self._driver(2 * node)
            value = TRUE if parts else self._leaf(2 * node, path)
            for part in parts:
                if (known := image.get(part >> 1)) is not None:
                    value = known ^ part & 1 if value == TRUE else and_(value, known ^ part & 1)
                elif part >> 1 in path:
                    value = and_(value, self._fault(self._loop(list(path), part >> 1)))
                else:
                    path[part >> 1] = None
                    break
                if value == FALSE:  # the other operand is not needed, and may be a false loop
                    break
            if next(reversed(path)) == node:
                image[node] = value
                path.popitem()
        return image[lit >> 1] ^ lit & 1

    def _driver(self, wire: Lit) -> list[Lit]:
        wiring = self.wiring
        if drivers := wiring.drivers.get(wire):
            return drivers[:1] if len(set(drivers)) == 1 else []
        # A variable that is given a value only at the start is a constant.
        return [wiring.initial[wire]] if wire in wiring.initial else []

    def _leaf(self, wire: Lit, path: dict[int, None]) -> Lit:
        wiring = self.wiring
        kind, source = wiring.undefined.get(wire, (None, ""))
        if kind not in (None, "z"):
            leaf = self.builder.leaf()
            self.unknowns[leaf] = wiring.sources.place(source)
            return leaf
        nearest = next((2 * node for node in reversed(path) if 2 * node in wiring.labels), None)
        if kind:
            cause = "can float (z): tristate logic is not supported"
        else:
            cause = "has several drivers" if wire in wiring.drivers else "is read but never driven"
        name = f"'{wiring.labels[nearest].name}'" if nearest else "an unconnected pin or net"
        leaf = self._fault(InputError(f"{name} {cause}", *wiring.place(nearest or wire)))
        if not kind and wire not in wiring.drivers:
            self.undriven[leaf] = wire
        return leaf

    def _loop(self, path: list[int], start: int) -> InputError:
        wiring = self.wiring
        wires = [2 * node for node in path[path.index(start) :]]
        named = [wire for wire in wires if wire in wiring.labels]
        labels = [f"'{wiring.labels[wire].name}'" for wire in named]
        held = [wiring.procedural[wire] for wire in wires if wire in wiring.procedural]
        if held and len(named) <= 1:
            around = (2 * node for node in reversed(path) if 2 * node in wiring.labels)
            wire = named[0] if named else next(around, FALSE)
            name = f"'{wiring.labels[wire].name}'" if wire else "a variable"
            cause = f"{name} is a latch: on some path through this block it keeps its value"
            return InputError(cause, *wiring.sources.place(held[0]))
        cause = f"combinational loop through {', '.join(labels[:6]) or 'unnamed nets'}"
        for register in wiring.registers:
            if register.controls and register.wire in named:
                name = wiring.labels[register.wire].name
                cause = f"the asynchronous reset of '{name}' depends on '{name}' itself"
                break
        return InputError(cause, *wiring.place(named[0] if named else FALSE))

    def _fault(self, error: InputError) -> Lit:
        leaf = self.builder.leaf()
        self.faults[leaf] = error
        return leaf
