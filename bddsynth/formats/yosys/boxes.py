"""Black boxes. What one drives is a free input, and what it reads counts as an output."""

from collections.abc import Collection, Mapping, Sequence

from bddsynth.errors import warn
from bddsynth.formats.slang.declarations import Declarations
from bddsynth.formats.yosys.rtlil.wiring import Wiring
from bddsynth.model.netlist import TRUE, Lit, Port

# By the path of an instance, the names of its ports, each with whether it can only be an input.
Pins = Mapping[str, Sequence[tuple[str, bool]]]


def pins(declared: Declarations, modules: Collection[str]) -> Pins:
    """A stub, which we write for a module that has no source, has inputs alone."""
    found = {}
    for path, instance in declared.instances.items():
        if instance.definition.name in modules:
            ports = [it for it in instance.body.portList if it.kind.name == "Port"]
            is_stub = all(it.direction.name == "In" for it in ports)
            found[path] = [(it.name, it.direction.name == "In" and not is_stub) for it in ports]
    return found


def opened(wiring: Wiring, boxes: Pins) -> Wiring:
    """Make ports of the pins of emptied modules. A box drives the nets that nothing else does."""
    outside = {wire for port, wires in wiring.ports if port.direction != "output" for wire in wires}
    outside |= {register.wire for register in wiring.registers}
    for path, ports in boxes.items():
        for name, only_reads in ports:
            for place, pin in enumerate(wiring.variables.get(path + name, ())):
                label = wiring.labels.get(pin)
                bit = label.name if label and label.scope == path else f"{path}{name}[{place}]"
                net = _undriven(wiring, pin, outside)
                if net is None:
                    wiring.ports.append((Port(bit, "output", (bit,)), [pin]))
                elif not only_reads:
                    wiring.drivers.pop(net, None)
                    wiring.ports.append((Port(bit, "input", (bit,)), [net]))
                    outside.add(net)
    if boxes:
        shown = ", ".join(path[:-1] for path in list(boxes)[:6]) + ", ..." * (len(boxes) > 6)
        caution = (
            f"a black box may drive any value at any time, which makes more states legal ({shown})"
        )
        wiring.cautions.append(caution)
        warn(caution)
    return wiring


def _undriven(wiring: Wiring, wire: Lit, outside: Collection[Lit]) -> Lit | None:
    """The net that `wire` is joined to, unless that has a driver other than an x."""
    seen = set()
    while wire > TRUE and not wire & 1 and wire not in outside and wire not in seen:
        seen.add(wire)
        if wiring.builder.gates[wire >> 1] or wire in wiring.initial:
            return None
        drivers = wiring.drivers.get(wire, [])
        if all(it in wiring.undefined for it in drivers):
            return wire
        if len(drivers) > 1:
            return None
        wire = drivers[0]
    return None
