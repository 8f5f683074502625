"""Abstraction: a window of flip-flops, with all the others cut into free inputs.

The window can then do all that it could before, and more. So its reachable states hold the legal
ones, and from a state that cannot get to those, the real circuit cannot get to a legal one.
"""

from collections.abc import Collection
from dataclasses import replace

from bddsynth.engines.bdd.parts.homes import attractor
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.upsets.regions import Fence
from bddsynth.model.upsets.subject import Invariant, Subject

_MOST_NODES = 3000


def fence(subject: Subject, invariant: Invariant, window: Collection[str]) -> Fence | None:
    """`window` must hold all that the assumptions depend on, so that its runs are real ones there.
    None if every state is possible, or if the sets are too large to be worth simulating."""
    game, netlist = subject.game, subject.netlist
    kept = tuple(latch for latch in subject.latches if latch.name in window)
    cuts = {f"cut {f.lit}": f.lit for f in subject.latches if f.name not in window}
    abstract = replace(netlist, latches=kept, inputs={**netlist.inputs, **cuts})
    machine = Machine(abstract, game.assume, game.assume_often, [latch.lit for latch in kept])
    manager, encoding = machine.manager, machine.encoding

    # With no upset the invariant holds, of the flip-flops that were cut too.
    read = replace(subject, latches=tuple(f for f in subject.latches if f.lit in encoding.var))
    pairs = (encoding.functions(pair) for pair in read.within(invariant).items())
    holds = manager.all(~a ^ b for a, b in pairs)
    inside = holds.exists(encoding.inputs)
    possible = Paths(machine.moves.taking(holds), inside).after(encoding.initial)
    if possible == manager.true or possible.size > _MOST_NODES:
        return None
    lost = ~attractor(machine, possible)
    if lost and not machine.unconstrained:
        lost &= Paths(machine.moves, ~possible).endless(machine.often)
    if lost.size > _MOST_NODES:
        lost = manager.false
    builder = Builder("fence")
    wires = {encoding.var[latch.lit]: builder.input(latch.name) for latch in kept}
    built = encoding.gates([~possible, lost], builder, wires.__getitem__)
    builder.outputs |= zip(("illegal", "lost"), built, strict=True)
    return Fence(builder.finish())
