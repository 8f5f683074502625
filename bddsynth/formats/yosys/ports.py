"""The top module's ports. One that can float is two outputs, and an inout is an input as well."""

from bddsynth.errors import InputError, warn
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
        if self._floats:
            self._resolve_buses()
        self.outputs = {name: logic.of(wire) for name, wire in self._outputs.items()}
        # An output with no driver does no harm, unless the design reads it too.
        idle = list(filter(self._is_idle, self.outputs))
        for name in idle:
            self.outputs[name] = logic.of(self._unknown(self._outputs[name]))
        if idle:
            first, *others = names.words(idle)
            more = f" and {len(others)} more" * bool(others)
            caution = f"nothing drives the output {first}{more}"
            self._wiring.cautions.append(caution)
            warn(caution)

    def _is_idle(self, output: str) -> bool:
        """Whether it has no driver here or in an instance. A stray net of the top may be a typo."""
        wire = self._logic.undriven.get(self.outputs[output], FALSE)
        label = self._wiring.labels.get(wire)
        return label is not None and (wire == self._outputs[output] or bool(label.scope))

    def _resolve_buses(self) -> None:
        """A net inside whose several drivers can all float is x while none is on, or two fight."""
        wiring = self._wiring
        shared = {wire: dict.fromkeys(it) for wire, it in wiring.drivers.items() if len({*it}) > 1}
        buses = {wire: list(map(self._read, it)) for wire, it in shared.items()}
        for wire, readings in buses.items():
            if all(low != high for low, high in readings):
                enable, value = self._resolve(readings, wire)
                wiring.drivers[wire] = [wiring.builder.mux(enable, value, self._unknown(wire))]

    def _unknown(self, wire: Lit) -> Lit:
        label = self._wiring.labels.get(wire)
        return self._wiring.constant("x", label.source if label else "")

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
        """When any of the drivers is on, and what they drive. Two that fight make an x, and so does
        the inverse of a z."""
        builder = self._wiring.builder
        ones = builder.any(low for low, _ in readings)
        zeros = builder.any(high ^ 1 for _, high in readings)
        unknown = self._unknown(wire)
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
