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

from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.errors import InternalError
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder, Translation
from bddsynth.model.netlist import Latch, Lit, Netlist, cone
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
        group = [latches[name] for name in groups[latch.name]]
        if any((copy.init, copy.cleared_by) != (latch.init, latch.cleared_by) for copy in group):
            return f"'{latch.name}' starts differently"
        twins += ((copy, latch) for copy in group)
        leaves[latch.lit] = builder.majority([copy.lit for copy in group])
    original = builder.embed(plant, leaves)
    pairs = [(f"'{copy.name}'", copy.next, original(latch.next)) for copy, latch in twins]
    pairs += _signals(hardened, plant, original)
    # Equal logic is shared as it is built, so that few differences are left for BDDs, if any.
    differences = [builder.xor(ours, theirs) if ours != theirs else 0 for _, ours, theirs in pairs]
    votes = {name: leaves[plant.flip_flops[name]] for name in copies}
    miter = builder.finish()
    nodes = cone(miter.gates, [*differences, *votes.values()])
    encoding = Encoding(miter, [2 * node for node in nodes if not miter.gates[node]])
    for (what, _, _), differs in zip(pairs, encoding.functions(differences), strict=True):
        if differs:
            return f"{what} differs"
    for name, vote in votes.items():
        if not _masks(encoding, vote, [latches[copy].lit for copy in copies[name]], upsets):
            return f"upsets can outvote '{name}'"
    return None


def _masks(encoding: Encoding, vote: Lit, copies: Sequence[Lit], upsets: int) -> bool:
    """Whether equal `copies` keep their `vote` when up to `upsets` of them flip."""
    outcome, *bits = encoding.functions([vote, *copies])
    # misled[n]: at most n copies agree with the vote, so n upsets can have turned it.
    misled = [encoding.manager.true] * (upsets + 1)
    for bit in bits:
        fewer = [encoding.manager.false, *misled[:-1]]
        misled = list(map((bit ^ outcome).ite, misled, fewer))
    return not misled[upsets]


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
