"""A first variable order, read off the structure of a netlist."""

from collections.abc import Iterable, Iterator

from bddsynth.model.netlist import Lit, Netlist


def structural_order(netlist: Netlist, roots: Iterable[Lit]) -> list[Lit]:
    """The leaves that influence `roots`, with those that meet in the logic close together.

    An input or control goes no lower than just above the first flip-flop that it feeds, since
    a BDD that learns it late must carry the outcome for each of its values until then.
    """
    feeds = {latch.lit >> 1: latch.next for latch in netlist.latches}
    depth = [0] * len(netlist.gates)
    for node, gate in enumerate(netlist.gates):
        if gate:
            depth[node] = 1 + max(depth[gate[0] >> 1], depth[gate[1] >> 1])

    def new_leaves(root: Lit, seen: set[int]) -> Iterator[int]:
        stack = [root >> 1]
        while stack:
            if (node := stack.pop()) not in seen:
                seen.add(node)
                if gate := netlist.gates[node]:
                    stack += sorted((gate[1] >> 1, gate[0] >> 1), key=depth.__getitem__)
                else:
                    yield node

    met: list[int] = []
    seen, pending = {0}, list(roots)[::-1]
    while pending:
        found = list(new_leaves(pending.pop(), seen))
        met += found
        pending += (feeds[node] for node in reversed(found) if node in feeds)
    order: list[int] = []
    seen = {0}
    for node in met:
        if node in feeds:
            order += (leaf for leaf in new_leaves(feeds[node], seen) if leaf not in feeds)
        order.append(node)
    return [2 * node for node in dict.fromkeys(order)]
