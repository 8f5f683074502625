"""Wires replaced by what drives them."""

from bddsynth.errors import InputError
from bddsynth.formats.yosys.rtlil.wiring import Wiring
from bddsynth.formats.yosys.sources import Place
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit


class Logic:
    """The logic of a `Wiring`, rebuilt on demand with no wires in it.

    What cannot be built (a loop, an undriven net) becomes a leaf in `faults`: it is an error only
    if something live still depends on it once constants are folded.
    """

    def __init__(self, wiring: Wiring) -> None:
        self.wiring, self.builder = wiring, Builder("")
        self.faults: dict[Lit, InputError] = {}
        self.unknowns: dict[Lit, Place] = {}
        self._image = {0: FALSE}

    def source(self) -> tuple[Lit, Lit]:
        """A new input or flip-flop, as its leaves in the wiring and here."""
        outer, inner = self.wiring.builder.leaf(), self.builder.leaf()
        self._image[outer >> 1] = inner
        return outer, inner

    def of(self, lit: Lit) -> Lit:
        image = self._image
        path = {} if lit >> 1 in image else {lit >> 1: None}  # a stack that is quick to search
        while path:
            node = next(reversed(path))
            parts = self._parts(node)
            values: list[Lit] = []
            for part in parts:
                if part >> 1 in image:
                    values.append(image[part >> 1] ^ part & 1)
                elif part >> 1 in path:
                    values.append(self._fault(self._loop(list(path), part >> 1)))
                else:
                    path[part >> 1] = None
                    break
                if values[-1] == FALSE:  # the other operand is not needed, and may be a false loop
                    values *= len(parts) // len(values)
                    break
            if len(values) == len(parts):
                image[node] = self.builder.all(values) if parts else self._leaf(2 * node, path)
                path.popitem()
        return image[lit >> 1] ^ lit & 1

    def _parts(self, node: int) -> list[Lit]:
        wiring = self.wiring
        if gate := wiring.builder.gates[node]:
            return list(gate)
        if drivers := wiring.drivers.get(2 * node):
            return drivers[:1] if len(set(drivers)) == 1 else []
        # A variable that is given a value only at the start is a constant.
        return [wiring.initial[2 * node]] if 2 * node in wiring.initial else []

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
        return self._fault(InputError(f"{name} {cause}", *wiring.place(nearest or wire)))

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
