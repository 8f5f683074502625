"""Where an edit would change more than the logic: synchronizers, and clocks from flip-flops."""

import re
from collections import defaultdict
from collections.abc import Collection

from bddsynth.formats.patch.sources import Node, Sources
from bddsynth.model.netlist import Lit, Netlist, leaves_of

_MARK = re.compile(
    r'\basync_reg\b(?!\s*=\s*("false"|0))|synchronizer_identification\s+(?!off)', re.IGNORECASE
)


def synchronizers(sources: Sources, netlist: Netlist) -> set[Node]:
    """The variables that are marked as stages of one, or that hold two or more flip-flops in a row
    behind one on an unrelated clock. Logic there would eat the time that they have to settle."""
    holders = {bit: found[0] for bit in netlist.flip_flops if (found := sources.holder(bit))}
    marked = {it for it in {*holders.values()} if _is_marked(it)}
    return marked | {holders[bit] for bit in _crossings(netlist) if bit in holders}


def dividers(netlist: Netlist, voted: Collection[str]) -> list[str]:
    """The flip-flops that make a clock on which the `voted` ones are read.

    A simulator gives a vote its value one step after the copies. Such a clock must be as late, or
    it would take the old value where it used to take the new."""
    if not (wired := netlist.schematic):
        return []
    stored = {lit: name for name, lit in wired.flip_flops.items()}
    read = {lit for lit, name in stored.items() if name in voted}
    by_clock: dict[Lit, list[Lit]] = defaultdict(list)
    for latch in wired.latches:
        by_clock[wired.pins[latch.name].clock or 0].append(latch.next)
    found: list[str] = []
    for clock, nexts in by_clock.items():
        makers = leaves_of(wired.gates, [clock])
        if makers <= stored.keys() and read & leaves_of(wired.gates, nexts):
            found += (stored[it] for it in sorted(makers) if stored[it] not in voted)
    return found


def _is_marked(variable: Node) -> bool:
    attributes = "".join(map(str, getattr(variable.syntax.parent, "attributes", ())))
    return _MARK.search(attributes) is not None


def _crossings(netlist: Netlist) -> list[str]:
    if len(netlist.clocks) < 2 or not (wired := netlist.schematic):
        return []
    domains = {wired.inputs[port]: it.name for it in netlist.clocks for port in it.ports}
    resets = {it.lit for it in wired.resets}
    reads, clocks, readers = {}, {}, defaultdict(list)
    for latch in wired.latches:
        reads[latch.lit] = leaves_of(wired.gates, [latch.next]) - resets
        ports = leaves_of(wired.gates, [wired.pins[latch.name].clock or 0])
        clocks[latch.lit] = {domains[it] for it in ports if it in domains}
        for leaf in reads[latch.lit]:
            readers[leaf].append(latch.lit)
    stages = set()
    for first, sources in reads.items():
        is_crossing = all(clocks.get(it) and clocks[it] != clocks[first] for it in sources)
        if not (sources and clocks[first] and is_crossing):
            continue
        chain = [first]
        while len(after := readers[chain[-1]]) == 1 and after[0] not in chain:
            if reads[after[0]] != {chain[-1]} or clocks[after[0]] != clocks[first]:
                break
            chain += after
        stages |= {*chain} if chain[1:] else set()
    return [name for name, lit in wired.flip_flops.items() if lit in stages]
