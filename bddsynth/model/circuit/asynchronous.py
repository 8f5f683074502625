"""Asynchronous resets in a model that moves in steps.

Such a reset acts at once. So logic reads the flip-flop through a multiplexer that shows the
reset's value, and the flip-flop stores that value at the end of the step. A reset port needs no
multiplexer, as it is inactive while the circuit runs: `Latch.cleared_by` records those.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from bddsynth.errors import InputError
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.netlist import Lit, Netlist, Override, leaves_of


def overridden(builder: Builder, overrides: Iterable[Override], otherwise: Lit) -> Lit:
    for active, value in reversed(list(overrides)):
        otherwise = builder.mux(active, value, otherwise)
    return otherwise


def resolved(schematic: Netlist) -> Netlist:
    """`schematic` with its overrides and pads built into the logic. Leaves keep their literals."""
    schematic = _reading_pads(schematic)
    overrides = {name: pins.overrides for name, pins in schematic.pins.items() if pins.overrides}
    if not overrides:
        return schematic
    builder = Builder(schematic)
    shown = same_leaves(schematic.gates)
    muxed = {f.lit: f.name for f in schematic.latches if f.name in overrides and not f.cleared_by}
    reads = {leaf: schematic.pins[name].lits[1:] for leaf, name in muxed.items()}
    for layer in layers(schematic, reads, "asynchronous reset"):
        translate = builder.copy(schematic.gates, shown, (x for it in layer for x in reads[it]))
        for leaf in layer:
            pins = schematic.pins[muxed[leaf]]._replace(clock=None).map(translate)
            shown[leaf] = overridden(builder, pins.overrides, leaf)
    result = substituted(builder, schematic, shown) if muxed else schematic
    builder = Builder(result)
    for latch in result.latches:
        builder.set_next(
            latch.lit, overridden(builder, result.pins[latch.name].overrides, latch.next)
        )
    return builder.finish()


def _reading_pads(schematic: Netlist) -> Netlist:
    """An inout reads what the circuit drives, and its input only while it floats."""
    pads = {
        schematic.inputs[name]: (schematic.outputs[pad.enable], schematic.outputs[pad.value])
        for name, pad in schematic.pads.items()
        if name in schematic.inputs
    }
    if not pads:
        return schematic
    builder = Builder(schematic)
    read = same_leaves(schematic.gates)
    drivers = [lit for pair in pads.values() for lit in pair]
    for _ in range(1 + len(pads.keys() & leaves_of(schematic.gates, drivers))):  # pad to pad
        translate = builder.copy(schematic.gates, read, drivers)
        read |= {
            leaf: builder.mux(translate(enable), translate(value), leaf)
            for leaf, (enable, value) in pads.items()
        }
    return substituted(builder, schematic, read)


def substituted(builder: Builder, schematic: Netlist, leaves: Mapping[Lit, Lit]) -> Netlist:
    """`schematic` with its logic reading `leaves`, which `builder` has added to its gates."""
    translate = builder.embed(schematic, leaves)
    return replace(
        schematic,
        gates=tuple(builder.gates),
        latches=tuple(latch._replace(next=translate(latch.next)) for latch in schematic.latches),
        outputs={name: translate(lit) for name, lit in schematic.outputs.items()},
        nets={name: translate(lit) for name, lit in schematic.nets.items()},
        pins={name: pins.map(translate) for name, pins in schematic.pins.items()},
    )


def layers(netlist: Netlist, reads: Mapping[Lit, Iterable[Lit]], pin: str) -> list[list[Lit]]:
    """The flip-flops in `reads`, each after those on which the logic at its `pin` depends."""
    roots = {leaf: tuple(lits) for leaf, lits in reads.items()}
    earlier = {it: leaves_of(netlist.gates, it) & reads.keys() for it in set(roots.values())}
    sorter = TopologicalSorter({leaf: earlier[it] for leaf, it in roots.items()})
    try:
        sorter.prepare()
    except CycleError as error:
        name = next(latch.name for latch in netlist.latches if latch.lit in error.args[1])
        cause = f"the {pin} of '{name}' depends on '{name}' itself, which is not supported"
        raise InputError(cause, *netlist.sources.get(name, (None, None))) from None
    found = []
    while sorter.is_active():
        found.append(sorted(sorter.get_ready()))
        sorter.done(*found[-1])
    return found
