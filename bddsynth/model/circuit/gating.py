"""Gated clocks, as enables."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import (
    FALSE,
    TRUE,
    Lit,
    Netlist,
    Override,
    Pins,
    cone,
    dependents,
    leaves_of,
)


class Gating(NamedTuple):
    """A clock pin that rises with one edge of a clock port, in the steps where `enable` holds."""

    clock: int  # its place among the clocks
    rising: bool
    enable: Lit


def gatings(
    netlist: Netlist, groups: Sequence[Collection[str]]
) -> tuple[Netlist, dict[Lit, Gating]]:
    """The clock pins that are not derived, given each clock's ports; and `netlist` with enables."""
    builder, found = Builder(netlist), {}
    clock_of = {netlist.inputs[port]: place for place, it in enumerate(groups) for port in it}
    for pin in dict.fromkeys(it.clock for it in netlist.pins.values() if it.clock):
        leaves = leaves_of(netlist.gates, [pin])
        clocks = {clock_of[leaf] for leaf in leaves if leaf in clock_of}
        if len(clocks) != 1:
            continue
        low, high = (
            builder.copy(netlist.gates, {x: at if x in clock_of else x for x in leaves}, [pin])(pin)
            for at in (FALSE, TRUE)
        )
        if low == FALSE or high == TRUE:
            found[pin] = Gating(clocks.pop(), True, builder.and_(low ^ 1, high))
        elif low == TRUE or high == FALSE:
            found[pin] = Gating(clocks.pop(), False, builder.and_(low, high ^ 1))
    return builder.finish(), found


def ungated(schematic: Netlist, chosen: Collection[str]) -> Netlist:
    """Move the `chosen` flip-flops from their gated clocks to the ports, with enables.

    Copies of a flip-flop take their vote only on a clock edge, so they need every edge.
    """
    ports = [port for clock in schematic.clocks for port in clock.ports]
    source, gated = gatings(schematic, [clock.ports for clock in schematic.clocks])
    builder, pins = Builder(source), dict(source.pins)
    # At the edge that it gates, the latch of a clock gate holds its data.
    wires = {
        f.lit: pins[f.name].overrides[0].value for f in source.latches if pins[f.name].is_latch
    }
    for latch in source.latches:
        pin, overrides = pins[latch.name]
        if latch.name not in chosen or pin is None or pin not in gated:
            continue
        leaves = {leaf: wires.get(leaf, leaf) for leaf in leaves_of(source.gates, [pin])}
        _, rising, enable = gated[pin]
        enable = builder.copy(source.gates, leaves, [enable])(enable)
        builder.set_next(latch.lit, builder.mux(enable, latch.next, latch.lit))
        port = next(source.inputs[name] for name in ports if source.inputs[name] in leaves)
        pins[latch.name] = Pins(port ^ (not rising), overrides)
    read = [*source.outputs.values(), *(it.clock or FALSE for it in pins.values())]
    idle = wires.keys() - leaves_of(builder.gates, read)
    dead = dependents(builder.gates, idle)
    return builder.finish(
        latches=tuple(latch for latch in builder.latches.values() if latch.lit not in idle),
        nets={name: lit for name, lit in source.nets.items() if lit >> 1 not in dead},
        pins={f.name: pins[f.name] for f in source.latches if f.lit not in idle},
    )


def while_active(builder: Builder, override: Override) -> Override:
    """The same override, with its value simplified by knowing that it is active."""
    active, value = override
    if value <= TRUE or active <= TRUE:
        return override
    image = {0: FALSE, active >> 1: TRUE ^ active & 1}
    for node in cone(builder.gates, [value]):
        if node not in image:
            gate = builder.gates[node]
            image[node] = builder.all(image[it >> 1] ^ it & 1 for it in gate) if gate else 2 * node
    return Override(active, image[value >> 1] ^ value & 1)
