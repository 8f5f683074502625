"""Black boxes. What one drives is a free input, and what it reads counts as an output."""

from collections.abc import Collection, Sequence

from bddsynth.errors import warn
from bddsynth.formats.slang import layout
from bddsynth.formats.slang.declarations import DIRECTIONS, Declarations, spelt
from bddsynth.formats.slang.tree import Node
from bddsynth.formats.yosys.rtlil.wiring import Wiring, Word
from bddsynth.model.netlist import FALSE, TRUE, Box, Lit, Port

UNKNOWN = "unknown"  # the direction of a pin of a module that has no source
_BY_POSITION = (
    "its module has no source, and its pins or parameters are given by position; "
    "name them, or give the module's file"
)


def declared(design: Declarations, modules: Collection[str], stubs: Collection[str]) -> list[Box]:
    """The instances of `modules`, whose pins have no bits yet."""
    found = []
    for path, instance in design.instances.items():
        if (module := instance.definition.name) in modules:
            pins = []
            for connection in instance.portConnections:
                port = connection.port
                if connection.expression and port.kind.name == "Port":
                    direction = UNKNOWN if module in stubs else DIRECTIONS[port.direction.name]
                    shape, *more = layout.vectors(port.name, port.type)
                    bounds = (port.type.bitstreamWidth - 1, 0) if more else shape.bounds
                    pins.append(Port(port.name, direction, (), bounds, shape.signed))
            given = {it.name: spelt(it) for it in design.overridden(instance)}
            obstacle = _BY_POSITION * (module in stubs and _is_positional(instance.syntax))
            found.append(Box(path[:-1], module, given, tuple(pins), obstacle))
    return found


def _is_positional(instance: Node) -> bool:
    settings = instance.parent.parameters
    listed = [*instance.connections, *(settings.parameters if settings else ())]
    return any(it.kind.name in ("OrderedPortConnection", "OrderedParamAssignment") for it in listed)


def opened(wiring: Wiring, boxes: Sequence[Box]) -> Wiring:
    """Make ports of the pins of emptied modules."""
    driven = {wire for port, wires in wiring.ports if port.direction != "output" for wire in wires}
    driven |= {register.wire for register in wiring.registers}
    # Known outputs come first. A pin of unknown direction drives its net if nothing else does.
    pins = [(box, pin) for box in boxes for pin in box.pins]
    connected = {
        (box.name, pin.name): _connect(wiring, f"{box.name}.{pin.name}", pin, driven)
        for box, pin in sorted(pins, key=lambda it: it[1].direction != "output")
    }
    for box in boxes:
        wiring.boxes.append(
            box._replace(pins=tuple(connected[box.name, it.name] for it in box.pins))
        )
    if boxes:
        shown = ", ".join(box.name for box in boxes[:6]) + ", ..." * (len(boxes) > 6)
        caution = f"a black box may drive any value, which makes more states legal ({shown})"
        wiring.cautions.append(caution)
        warn(caution)
    return wiring


def _connect(wiring: Wiring, name: str, pin: Port, driven: set[Lit]) -> Port:
    wires: Word = wiring.variables[name]
    bits = tuple(layout.Vector(name, pin.bounds, pin.signed).bits)
    nets = [_undriven(wiring, wire, driven) for wire in wires]
    # A pin may be wider than what is joined to it, so constants above bit 0 say nothing.
    is_fed = nets[0] in (None, FALSE, TRUE) or (None in nets and pin.direction != "output")
    if pin.direction == "input" or is_fed:
        wiring.ports.append((Port(name, "output", bits, pin.bounds, pin.signed), wires))
        return pin._replace(direction="input", bits=bits)
    free = [(bit, net) for bit, net in zip(bits, nets, strict=True) if net and net != TRUE]
    for bit, net in free:
        wiring.drivers.pop(net, None)
        wiring.ports.append((Port(bit, "input", (bit,)), [net]))
        driven.add(net)
    bounds = pin.bounds if len(free) == len(bits) else (len(free) - 1, 0)
    return pin._replace(direction="output", bits=tuple(bit for bit, _ in free), bounds=bounds)


def _undriven(wiring: Wiring, wire: Lit, driven: Collection[Lit]) -> Lit | None:
    """The net or constant that `wire` is joined to, unless that has a driver other than an x."""
    seen = set()
    while wire > TRUE and not wire & 1 and wire not in driven and wire not in seen:
        seen.add(wire)
        if wiring.builder.gates[wire >> 1] or wire in wiring.initial:
            return None
        drivers = wiring.drivers.get(wire, [])
        if all(it in wiring.undefined for it in drivers):
            return wire
        if len(drivers) > 1:
            return None
        wire = drivers[0]
    return wire if wire <= TRUE else None
