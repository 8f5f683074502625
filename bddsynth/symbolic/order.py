"""A first variable order, read off the structure of a netlist."""

from collections.abc import Iterable

from bddsynth.model.netlist import Lit, Netlist


def structural_order(netlist: Netlist, roots: Iterable[Lit]) -> list[Lit]:
    """The leaves that influence `roots`, with those that meet in the logic close together."""
    feeds = {latch.lit >> 1: latch.next for latch in netlist.latches}
    depth = [0] * len(netlist.gates)
    for node, gate in enumerate(netlist.gates):
        if gate:
            depth[node] = 1 + max(depth[gate[0] >> 1], depth[gate[1] >> 1])
    order: list[Lit] = []
    seen = {0}
    pending = list(roots)[::-1]
    while pending:
        stack, found = [pending.pop() >> 1], []
        while stack:
            node = stack.pop()
            if node in seen:
                continue
            seen.add(node)
            if gate := netlist.gates[node]:
                stack += sorted((gate[1] >> 1, gate[0] >> 1), key=depth.__getitem__)
            else:
                order.append(2 * node)
                if node in feeds:
                    found.append(feeds[node])
        pending += found[::-1]
    controls = set(netlist.controls.values())
    return sorted(order, key=lambda lit: lit not in controls)
