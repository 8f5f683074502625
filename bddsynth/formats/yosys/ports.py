"""The top module's ports. One that can float is two outputs, and an inout is an input as well."""

from bddsynth.errors import InputError
from bddsynth.formats.yosys.rtlil.logic import Logic
from bddsynth.model import names
from bddsynth.model.netlist import FALSE, TRUE, Lit, Pad, Port


class Ports:
    """Connects the ports of `logic` to the outside. `inputs` and `outputs` hold its literals."""

    def __init__(self, logic: Logic) -> None:
        self._logic, self._wiring = logic, logic.wiring
        boxed = {bit for box in self._wiring.boxes for pin in box.pins for bit in pin.bits}
        self.declared = tuple(it for it, _ in self._wiring.ports if boxed.isdisjoint(it.bits))
        self.inputs: dict[str, Lit] = {}
        self.pads: dict[str, Pad] = {}
        self._outputs: dict[str, Lit] = {}
        bits = [
            (port, name, wire)
            for port, wires in self._wiring.ports
            for name, wire in zip(port.bits, wires, strict=True)
        ]
        # Each node's value if z is read as 0, and if as 1. What an inout reads is never z.
        self._readings = {
            wire >> 1: (wire, wire) for it, _, wire in bits if it.direction == "inout"
        }
        self._readings |= {
            wire >> 1: (FALSE, TRUE)
            for wire, (kind, _) in self._wiring.undefined.items()
            if kind == "z"
        }
        self._floats = (FALSE, TRUE) in self._readings.values()
        for port, name, wire in bits:
            self._connect(port, name, wire)
        self.outputs = {name: logic.of(wire) for name, wire in self._outputs.items()}

    def _connect(self, port: Port, name: str, wire: Lit) -> None:
        wiring = self._wiring
        drivers = list(dict.fromkeys(wiring.drivers.get(wire, ())))
        if port.direction == "input" and drivers:
            raise InputError(f"the input '{name}' is driven", *wiring.place(wire))
        if port.direction != "output" and not drivers:
            wiring.drive([wire], [self._input(name)])
            return
        readings = list(map(self._read, drivers)) if self._floats else []
        if all(low == high for low, high in readings):
            self._outputs[name] = wire
            return
        enable, value = self._resolve(readings, wire)
        if port.direction == "inout":
            wiring.drivers[wire] = [self._input(name)]
        taken = {label.name for label in wiring.labels.values() if label.name.startswith(port.name)}
        index = name.removeprefix(port.name)
        pad = Pad(*(names.unused(port.name + end, taken) + index for end in ("_out", "_oe")))
        self.pads[name] = pad
        self._outputs |= {pad.value: value, pad.enable: enable}

    def _input(self, name: str) -> Lit:
        outside, self.inputs[name] = self._logic.source()
        return outside

    def _resolve(self, readings: list[tuple[Lit, Lit]], wire: Lit) -> tuple[Lit, Lit]:
        """When any of the drivers is on, and what they drive. Two that fight make an x."""
        builder = self._wiring.builder
        ones = builder.any(low for low, _ in readings)
        zeros = builder.any(high ^ 1 for _, high in readings)
        if len(readings) == 1:
            return builder.or_(ones, zeros), ones
        unknown = builder.leaf()
        self._wiring.undefined[unknown] = "x", self._wiring.labels[wire].source
        return builder.or_(ones, zeros), builder.and_(ones, builder.or_(zeros ^ 1, unknown))

    def _read(self, root: Lit) -> tuple[Lit, Lit]:
        """`root` with z read as 0, and as 1. It is on where the two agree."""
        builder, readings = self._wiring.builder, self._readings

        def known(lit: Lit) -> tuple[Lit, Lit]:
            low, high = readings.get(lit >> 1, (lit & ~1, lit & ~1))
            return low ^ lit & 1, high ^ lit & 1

        stack, entered = [root >> 1], set()
        while stack:
            node = stack[-1]
            gate = builder.gates[node]
            parts = gate or list(dict.fromkeys(self._wiring.drivers.get(2 * node, ())))
            if node not in readings and node not in entered:
                entered.add(node)
                stack += (part >> 1 for part in parts if part >> 1 not in entered)
                continue
            stack.pop()
            pairs = list(map(known, parts))
            if node in readings or all(low == high for low, high in pairs):
                readings.setdefault(node, (2 * node, 2 * node))
            elif gate:
                readings[node] = (
                    builder.all(it[0] for it in pairs),
                    builder.all(it[1] for it in pairs),
                )
            elif len(pairs) == 1:
                readings[node] = pairs[0]
            else:
                enable, value = self._resolve(pairs, 2 * node)
                readings[node] = value, builder.or_(value, enable ^ 1)
        return known(root)
