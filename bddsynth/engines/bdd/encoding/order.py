"""First variable orders, read off the structure of a netlist.

Each lists the leaves that influence some roots. None is best everywhere.
"""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence

from bddsynth.engines.bdd.encoding.flow import Flow
from bddsynth.model.netlist import Lit, Netlist, cone

_FEW_READERS = 4
_THIN = 5  # wires across an average cut of the order


def first_order(netlist: Netlist, roots: Sequence[Lit]) -> list[Lit]:
    """The structural order, unless interleaving or following the data makes wires far shorter.
    A relation that came as a BDD keeps that BDD's."""
    if netlist.order and netlist.outcomes:
        return _given_order(netlist, roots)
    plain, mixed = structural_order(netlist, roots), interleaved_order(netlist, roots)
    order = mixed if 2 * _wire_length(netlist, mixed) < _wire_length(netlist, plain) else plain
    flow = Flow(netlist, roots, order)
    flowing = flow.order()
    new, old, least = flow.span(flowing), flow.span(order), flow.least_span
    # Across a thin flow each wire saved halves the BDDs. In a thick one the gates matter more,
    # unless nearly all the length that can be saved is.
    is_thinner = new <= _THIN * len(order) and 1.5 * new < old
    is_tight = 3 * (new - least) + len(order) < old - least
    return flowing if is_thinner or is_tight else order


def _given_order(netlist: Netlist, roots: Sequence[Lit]) -> list[Lit]:
    """That of the user's BDDs, which may be small in no other. A new leaf follows its neighbour."""
    signals = netlist.signals
    given = (name if name in signals else name.replace("[0]", "") for name in netlist.order)
    levels = {signals[name]: level for level, name in enumerate(given) if name in signals}
    leaves, level = structural_order(netlist, roots), -1
    for leaf in leaves:
        level = levels.setdefault(leaf, level)
    return sorted(leaves, key=levels.__getitem__)


def structural_order(netlist: Netlist, roots: Iterable[Lit]) -> list[Lit]:
    """Depth first, so that leaves that meet in the logic are close together.

    An input or control goes no lower than just above the first flip-flop that it feeds, since
    a BDD that learns it late must carry the outcome for each of its values until then.
    """
    feeds, children = _feeds(netlist), _children(netlist)
    order: list[Lit] = []
    seen = {0}
    for leaf in _as_met(netlist, roots):
        if leaf >> 1 in feeds:
            read = _new_leaves(children, feeds[leaf >> 1], seen)
            order += (2 * node for node in read if node not in feeds)
        order.append(leaf)
    return list(dict.fromkeys(order))


def interleaved_order(netlist: Netlist, roots: Sequence[Lit]) -> list[Lit]:
    """Depth first, with each new leaf put behind the one met last, so that words interleave."""
    feeds, children = _feeds(netlist), _children(netlist)
    used = cone(netlist.gates, [*roots, *feeds.values()])
    readers = Counter(child for node in used for child in children[node])
    behind, last_leaf, here = {0: 0}, {0: 0}, 0  # `behind` is a ring through the constant
    pending = deque((root, 0) for root in roots)
    while pending:
        root, fed = pending.popleft()
        stack, here = [root >> 1], fed or here
        while stack:
            node = stack.pop()
            if node < 0:  # all below this gate is placed
                last_leaf[-node] = here
            elif node in last_leaf:  # an enable, say, tells nothing about where its readers belong
                here = last_leaf[node] if node and readers[node] <= _FEW_READERS else here
            elif children[node]:
                stack += (-node, *children[node])
            else:
                behind[node], behind[here] = behind[here], node
                last_leaf[node] = here = node
                if node in feeds:
                    pending.append((feeds[node], node))
    order, node = [], 0
    while node := behind[node]:
        order.append(2 * node)
    return order


def _as_met(netlist: Netlist, roots: Iterable[Lit]) -> list[Lit]:
    """The leaves of each root, followed by those of the flip-flops among them."""
    feeds, children = _feeds(netlist), _children(netlist)
    met: list[Lit] = []
    seen, pending = {0}, list(roots)[::-1]
    while pending:
        found = list(_new_leaves(children, pending.pop(), seen))
        met += (2 * node for node in found)
        pending += (feeds[node] for node in reversed(found) if node in feeds)
    return met


def _new_leaves(children: Sequence[Sequence[int]], root: Lit, seen: set[int]) -> Iterator[int]:
    stack = [root >> 1]
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            stack += children[node]
            if not children[node]:
                yield node


def _feeds(netlist: Netlist) -> dict[int, Lit]:
    return {latch.lit >> 1: latch.next for latch in netlist.latches}


def _children(netlist: Netlist) -> list[Sequence[int]]:
    """The nodes that each node reads, with the deeper one last."""
    depth: list[int] = []
    children: list[Sequence[int]] = []
    for gate in netlist.gates:
        if gate:
            a, b = gate[0] >> 1, gate[1] >> 1
            children.append((a, b) if depth[a] < depth[b] else (b, a))
        else:
            children.append(())
        depth.append(1 + depth[children[-1][1]] if gate else 0)
    return children


def _wire_length(netlist: Netlist, order: Sequence[Lit]) -> float:
    """With the leaves in a row, and each gate midway between its two inputs."""
    place = {leaf >> 1: float(at) for at, leaf in enumerate(order)}
    length = 0.0
    for node, gate in enumerate(netlist.gates):
        if gate and gate[0] >> 1 in place and gate[1] >> 1 in place:
            a, b = place[gate[0] >> 1], place[gate[1] >> 1]
            place[node] = (a + b) / 2
            length += abs(a - b)
    feeds = _feeds(netlist).items()
    return length + sum(abs(place[f] - place.get(d >> 1, place[f])) for f, d in feeds if f in place)
