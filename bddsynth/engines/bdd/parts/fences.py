"""Abstraction: a window of flip-flops, with all the others cut into free inputs.

The window can then do all that it could before, and more. So its reachable states hold the legal
ones, and from a state that cannot get to those, the real circuit cannot get to a legal one.
"""

from collections.abc import Collection
from dataclasses import replace

from bddsynth.engines.bdd.parts.homes import attractor
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.upsets.legal import unwatched
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Netlist, cone
from bddsynth.model.upsets.regions import Fence
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.runtime import work

_MOST_NODES = 3000
_WIDE = 12  # leaves


def fence(subject: Subject, invariant: Invariant, window: Collection[str]) -> Fence | None:
    """`window` must hold all that the assumptions depend on, so that its runs are real ones there.
    None if every state is possible, or if the sets are too large to be worth simulating."""
    work.spend(subject.size)
    game, abstract = subject.game, _abstract(subject, window)
    kept = abstract.latches
    machine = Machine(abstract, game.assume, game.assume_often, [latch.lit for latch in kept])
    manager, encoding = machine.manager, machine.encoding

    # With no upset the invariant holds, of the flip-flops that were cut too.
    read = replace(subject, latches=tuple(f for f in subject.latches if f.lit in encoding.var))
    pairs = (encoding.functions(pair) for pair in read.within(invariant).items())
    holds = manager.all(~a ^ b for a, b in pairs)
    inside = holds.exists(encoding.inputs)
    possible = unwatched(
        machine, Paths(machine.moves.taking(holds), inside).after(encoding.initial)
    )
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


def cut_out(subject: Subject, window: Collection[str]) -> Subject:
    """The window alone, with an `x` for all that it reads from the rest."""
    abstract = _abstract(subject, window)
    cuts = abstract.inputs.keys() - subject.netlist.inputs.keys()
    game = replace(subject.game, netlist=replace(abstract, unknowns=abstract.unknowns | cuts))
    return Subject(game, abstract.latches, (), {})


def _abstract(subject: Subject, window: Collection[str]) -> Netlist:
    """Wide logic that reads nothing of the window, such as a comparison of data, is cut too."""
    netlist, gates = subject.netlist, list(subject.netlist.gates)
    kept = tuple(latch for latch in subject.latches if latch.name in window)
    cuts = [latch.lit for latch in subject.latches if latch.name not in window]
    exact = cone(gates, [*subject.assumed, *(latch.next for latch in subject.part([]).latches)])
    inner = {latch.lit >> 1 for latch in kept}.union(node for node in exact if gates[node])
    # An input is chosen before any `x` is, so it cannot stand for logic that reads one.
    inner.update(netlist.inputs[name] >> 1 for name in netlist.unknowns)
    reads: dict[int, frozenset[int]] = {}  # the leaves of each node that is not inner
    for node in cone(gates, (latch.next for latch in kept)):
        parts = [lit >> 1 for lit in gates[node] or ()]
        if node in inner or not inner.isdisjoint(parts):
            inner.add(node)
            continue
        reads[node] = reads[parts[0]] | reads[parts[1]] if parts else frozenset([node])
        if len(reads[node]) > _WIDE:
            gates[node], reads[node] = None, frozenset([node])
            cuts.append(2 * node)
    inputs = {**netlist.inputs, **{f"cut {lit}": lit for lit in cuts}}
    return replace(netlist, gates=tuple(gates), latches=kept, inputs=inputs)
