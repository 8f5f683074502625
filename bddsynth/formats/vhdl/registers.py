"""Finding the flip-flops: the wires that take a value at a clock's edge and keep it in between.

GHDL can do this too, but version 2 misses a record of which only a part is reset, and renames or
splits what it takes for a memory. Bit by bit it is simple: with the edge true a wire's driver is
its next value, and with the edge false it is the wire itself, unless a reset acts.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from bddsynth.formats.vhdl.wires import Wires
from bddsynth.model.netlist import FALSE, TRUE, Lit, Override, cone, leaves_of


class Register(NamedTuple):
    next: Lit
    clocks: frozenset[Lit]
    overrides: tuple[Override, ...]


def infer(design: Wires) -> dict[Lit, Register]:
    """The registers by wire. Every other wire is left with its driver between edges."""
    builder = design.builder
    for lit, wire in design.wires.items():
        if wire.pad:
            _hold_own_value(design, lit, *wire.pad)
    # For each node that reads an edge: the clocks, and its value without and with the edges.
    clocks = {lit >> 1: frozenset([clock]) for lit, clock in design.edges.items()}
    idle, tick = dict.fromkeys(clocks, FALSE), dict.fromkeys(clocks, TRUE)

    def at(image: Mapping[int, Lit], lit: Lit) -> Lit:
        return image[lit >> 1] ^ lit & 1 if lit >> 1 in image else lit

    for node, gate in enumerate(list(builder.gates)):
        if gate and (own := [clocks[lit >> 1] for lit in gate if lit >> 1 in clocks]):
            clocks[node] = own[0] | own[-1]
            for image in (idle, tick):
                image[node] = builder.and_(at(image, gate[0]), at(image, gate[1]))
    registers = {}
    for lit, wire in design.wires.items():
        if wire.driver and wire.driver >> 1 in clocks:
            edges = clocks[wire.driver >> 1]
            between, after = at(idle, wire.driver), at(tick, wire.driver)
            if lit in leaves_of(builder.gates, [between]):
                registers[lit] = _register(design, lit, between, after, edges)
            else:
                wire.driver = between
    _fix_constants(design, {it.active for own in registers.values() for it in own.overrides})
    return registers


def _fix_constants(design: Wires, resets: Collection[Lit]) -> None:
    """A bit that nothing changes but a reset, as a spare field of a record, stores nothing."""
    for lit, wire in design.wires.items():
        if wire.driver == lit:
            wire.driver = design.unknown(wire.place) if wire.init is None else Lit(wire.init)
        elif wire.driver and (gate := design.builder.gates[wire.driver >> 1]):
            value = wire.driver & 1  # `lit or reset` is the inverse of an AND of inverses
            if any(own == lit ^ value and other ^ 1 in resets for own, other in (gate, gate[::-1])):
                wire.driver = value


def _register(
    design: Wires, lit: Lit, between: Lit, after: Lit, clocks: frozenset[Lit]
) -> Register:
    if between == lit:
        return Register(after, clocks, ())
    clears = Override(_substitute(design, between, {lit: TRUE}) ^ 1, FALSE)
    sets = Override(_substitute(design, between, {lit: FALSE}), TRUE)
    # The stronger is the one that does not read the other. Without it, the weaker is plain too.
    overrides = [it for it in (clears, sets) if it.active != FALSE]
    overrides.sort(key=lambda it: len(cone(design.builder.gates, [it.active])))
    inactive: dict[Lit, Lit] = {}
    for place, (active, value) in enumerate(overrides):
        active = _substitute(design, active, inactive)
        overrides[place] = Override(active, value)
        inactive[active & ~1] = active & 1
    return Register(after, clocks, tuple(overrides))


def _hold_own_value(design: Wires, lit: Lit, reading: Lit, floats: Lit) -> None:
    """Where the driver of an inout port keeps its value, GHDL has it read the port instead."""
    builder, wire = design.builder, design.wires[lit]
    driver = wire.driver or FALSE
    low, high = (_substitute(design, driver, {reading: it}) for it in (FALSE, TRUE))
    if low != high:
        wire.driver = _substitute(design, driver, {reading: lit})
        if floats != FALSE:
            kept = builder.all([low ^ 1, high, floats])
            design.wires[floats].driver = builder.or_(design.wires[floats].driver or FALSE, kept)


def _substitute(design: Wires, root: Lit, values: Mapping[Lit, Lit]) -> Lit:
    builder, image = design.builder, {FALSE: FALSE}
    for node in cone(builder.gates, [root]):
        gate = builder.gates[node]
        if gate and 2 * node not in values:
            image[node] = builder.and_(*(image[part >> 1] ^ part & 1 for part in gate))
        else:
            image[node] = values.get(2 * node, 2 * node)
    return image[root >> 1] ^ root & 1
