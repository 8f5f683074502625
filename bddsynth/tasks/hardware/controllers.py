"""A controller's logic as hardware beside its plant."""

from collections.abc import Collection, Iterator
from dataclasses import replace

from bddsynth.errors import InputError
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.clocking import has_one_edge
from bddsynth.model.netlist import Clock, Lit, Netlist, Override, Pins, Port, Reset, leaves_of
from bddsynth.model.question.loop import close_netlist


def require_one_clock(plant: Netlist) -> None:
    """A controller would have to see which clocks tick, and no port can tell it that."""
    if plant.controls and not has_one_edge(plant):
        ports = [clock.name for clock in plant.clocks]
        cause = "has a derived clock, uses both edges, or reads its clock as data"
        if len(ports) > 1:
            cause = f"has {', '.join(ports)}; if they are one clock, give --tie-clocks"
        raise InputError(f"a controller needs one clock and one edge, and '{plant.name}' {cause}")


def refuse_unknowns(plant: Netlist) -> None:
    if plant.unknowns and plant.controls:
        raise unknown_value(plant)


def unknown_value(netlist: Netlist) -> InputError:
    return InputError(
        f"'{netlist.name}' has an unknown value, {min(netlist.unknowns)}, which a controller "
        "could not read; give it a value, or make it an input"
    )


def fitted(plant: Netlist, logic: Netlist, copies: int = 1, closed_loop: bool = False) -> Netlist:
    """`logic` with the plant's ranges, clock and resets, and `copies` of each bit of memory."""
    read = logic.influence([*logic.outputs.values(), *(latch.next for latch in logic.latches)])
    unseen = logic.inputs.keys() & {*plant.unknowns, *(clock.level for clock in plant.clocks)}
    for name in sorted(unseen):
        if logic.inputs[name] in read:
            raise InputError(f"the controller would have to read '{name}', which is no signal")
    if unseen:
        logic = rewire.tie(logic, dict.fromkeys(unseen, False))
    logic = replace(logic, nets={}, ascending=plant.ascending, signed=plant.signed)
    if logic.latches:
        logic = _with_resets_of(plant, logic)
    if copies > 1:
        logic = rewire.replicate(logic, logic.flip_flops, copies)
    if not closed_loop:
        return _cleared_like(plant, logic, logic.flip_flops)
    closed = close_netlist(plant, logic)
    closed = replace(closed, ports=tuple(_without_controls(plant)), parameters={})
    return _cleared_like(plant, closed, closed.flip_flops.keys() - plant.flip_flops.keys())


def _without_controls(plant: Netlist) -> Iterator[Port]:
    """The plant's ports. What is left of one that has some controls in it is scalars."""
    driven = {it.part_of for it in plant.ports if not plant.controls.keys().isdisjoint(it.bits)}
    for port in plant.ports:
        bits = [bit for bit in port.bits if bit not in plant.controls]
        if len(bits) == len(port.bits):
            yield port._replace(part_of="") if port.part_of in driven else port
        else:
            yield from (Port(bit, port.direction, (bit,)) for bit in bits)


def _with_resets_of(plant: Netlist, logic: Netlist) -> Netlist:
    builder = Builder(logic)
    resets = tuple(Reset(name, builder.leaf(), active) for name, _, active in plant.resets)
    active = builder.any(reset.lit ^ (not reset.active) for reset in resets)
    for latch in logic.latches:
        builder.set_next(latch.lit, builder.mux(active, Lit(bool(latch.init)), latch.next))
    clock = plant.clock and Clock(plant.clock.name, plant.clock.rising)
    return builder.finish(clock=clock, resets=resets)


def _cleared_like(plant: Netlist, netlist: Netlist, memory: Collection[str]) -> Netlist:
    """Each reset that is asynchronous in the plant is so in the controller's `memory`."""
    actives = (it.active for pins in plant.pins.values() for it in pins.overrides)
    leaves = leaves_of(plant.gates, actives)
    ports = {reset.name for reset in plant.resets if reset.lit in leaves}
    ports |= {latch.cleared_by[0] for latch in plant.latches if latch.cleared_by}
    if not ports or not memory:
        return netlist
    builder, pins = Builder(netlist), dict(netlist.pins)
    active = builder.any(it.lit ^ (not it.active) for it in netlist.resets if it.name in ports)
    for latch in netlist.latches:
        if latch.name in memory and len(ports) == 1:
            builder.latches[latch.lit] = latch._replace(cleared_by=(min(ports), bool(latch.init)))
        elif latch.name in memory:
            pins[latch.name] = Pins(None, (Override(active, Lit(bool(latch.init))),))
    return builder.finish(pins=pins)
