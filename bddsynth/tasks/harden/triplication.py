"""A design with some flip-flops replicated and voted, and the proof that this protects them.

Read each group of copies by its vote. Two facts are proved, over all states and inputs, resets too:

1. every copy takes the next value that the original flip-flop would, and every output, net, goal
   and assumption has the original's value;
2. a vote is the value of any k + 1 of its 2k + 1 copies.

By the first, the design equals the original, and the copies agree after every clock edge, even if
they start unequal. By the second, k upsets then leave each vote as it was. So the runs with upsets
on all flip-flops are exactly those of the original with the chosen ones never upset.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

from bddsynth.engines.sat.solver import Solver
from bddsynth.errors import InternalError
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder, Translation
from bddsynth.model.netlist import FALSE, TRUE, Latch, Lit, Netlist
from bddsynth.runtime import progress


def triplicated(plant: Netlist, chosen: Collection[str], upsets: int) -> Netlist:
    progress.doing("proving the hardened design")
    copies = 2 * upsets + 1
    hardened = rewire.replicate(plant, chosen, copies) if chosen else plant
    labels = rewire.copy_names(plant, chosen, copies)
    if flaw := flaw_in(hardened, plant, {name: labels[name] for name in chosen}, upsets):
        raise InternalError(f"the hardened design failed its proof: {flaw}")
    return hardened


def flaw_in(
    hardened: Netlist, plant: Netlist, copies: Mapping[str, Sequence[str]], upsets: int
) -> str | None:
    """What keeps `hardened` from being `plant` with the flip-flops of `copies` protected."""
    groups = {f.name: copies.get(f.name, [f.name]) for f in plant.latches}
    if _interface(hardened) != _interface(plant):
        return "its ports differ"
    latches = {latch.name: latch for latch in hardened.latches}
    if sorted(latches) != sorted(name for group in groups.values() for name in group):
        return "its flip-flops differ"
    builder, ports = Builder(hardened), _ports(hardened)
    leaves = {lit: ports[name] for name, lit in _ports(plant).items()}
    twins: list[tuple[Latch, Latch]] = []
    for latch in plant.latches:
        group = [latches[name] for name in groups.get(latch.name, [latch.name])]
        if any((copy.init, copy.cleared_by) != (latch.init, latch.cleared_by) for copy in group):
            return f"'{latch.name}' starts differently"
        twins += ((copy, latch) for copy in group)
        leaves[latch.lit] = builder.majority([copy.lit for copy in group])
    original = builder.embed(plant, leaves)
    pairs = [(f"'{copy.name}'", copy.next, original(latch.next)) for copy, latch in twins]
    pairs += _signals(hardened, plant, original)
    # Equal logic is shared as it is built, so that few differences are left to solve, if any.
    solver = Solver(builder.gates)
    for what, ours, theirs in pairs:
        if ours != theirs and solver.satisfy([builder.xor(ours, theirs)]) is not None:
            return f"{what} differs"
    for name, labels in copies.items():
        vote, lits = leaves[plant.flip_flops[name]], [latches[copy].lit for copy in labels]
        # A solver for each keeps thousands of these quick.
        if Solver(builder.gates).satisfy([_outvoted(builder, vote, lits, upsets)]) is not None:
            return f"upsets can outvote '{name}'"
    return None


def _outvoted(builder: Builder, vote: Lit, copies: Sequence[Lit], upsets: int) -> Lit:
    """At most `upsets` of the `copies` agree with their `vote`, so that upsets can have made it."""
    at_most = [TRUE] * (upsets + 1)
    for copy in copies:
        differs = builder.xor(copy, vote)
        fewer = [FALSE, *at_most[:-1]]
        at_most = [
            builder.mux(differs, same, less) for same, less in zip(at_most, fewer, strict=True)
        ]
    return at_most[upsets]


def _signals(
    hardened: Netlist, plant: Netlist, original: Translation
) -> Iterator[tuple[str, Lit, Lit]]:
    for ours, theirs in ((hardened.outputs, plant.outputs), (hardened.nets, plant.nets)):
        yield from ((f"'{name}'", ours[name], original(lit)) for name, lit in theirs.items())
    for lit, other in zip(_properties(hardened), _properties(plant), strict=True):
        yield "a goal or assumption", lit, original(other)


def _properties(netlist: Netlist) -> list[Lit]:
    return [*(netlist.goal.parts if netlist.goal else ()), *netlist.assume, *netlist.assume_often]


def _ports(netlist: Netlist) -> dict[str, Lit]:
    return {**netlist.inputs, **netlist.controls, **{r.name: r.lit for r in netlist.resets}}


def _interface(netlist: Netlist) -> tuple[object, ...]:
    ports = [list(kind) for kind in (netlist.inputs, netlist.controls, netlist.outputs)]
    resets = [(reset.name, reset.active) for reset in netlist.resets]
    return netlist.name, ports, resets, netlist.clock, netlist.unknowns
