"""A variable order that follows the flow of data from flip-flop to flip-flop.

It looks only at which leaves each function reads, so it is the same however the gates are
arranged, and a goal that reads everything has no say in it.
"""

import heapq
from collections.abc import Sequence

from bddsynth.model.netlist import Lit, Netlist, cone

_MOST_READS = 200_000  # in all; a netlist as dense as this has no flow to follow


class Flow:
    """A hypergraph on the leaves in `order`: each flip-flop is joined to those that feed it, and
    the leaves of each term of `roots` to one another. Leaves are known by their place in `order`.
    """

    def __init__(self, netlist: Netlist, roots: Sequence[Lit], order: Sequence[Lit]) -> None:
        self._leaves = order
        place = {leaf: at for at, leaf in enumerate(order)}
        latches = [latch for latch in netlist.latches if latch.lit in place]
        terms = _terms(netlist, roots)
        reads = _supports(netlist, [*(latch.next for latch in latches), *terms], place)
        own = [1 << place[latch.lit] for latch in latches]
        masks = [read | bit for read, bit in zip(reads, own + [0] * len(terms), strict=True)]
        # What reads most of the state is equally far from everything in every order.
        state, most = sum(own), max(len(latches) // 2, 2)
        # A new part of the circuit is entered by its first edge: that of its simplest flip-flop.
        feeding = set(masks[: len(own)])
        masks = sorted(
            {m for m in masks if m & (m - 1) and (m & state).bit_count() <= most},
            key=lambda mask: (mask not in feeding, (mask & state).bit_count(), mask),
        )
        dense = sum(mask.bit_count() for mask in masks) > _MOST_READS
        self._edges = [] if dense else [_members(mask) for mask in masks]
        self._readers: list[list[int]] = [[] for _ in order]
        for edge, members in enumerate(self._edges):
            for leaf in members:
                self._readers[leaf].append(edge)
        self._local = [len(edges) <= max(len(self._edges) // 2, 4) for edges in self._readers]

    def order(self) -> list[Lit]:
        """Edge by edge: next the one most bound to what is placed, for the leaves that it adds."""
        edges, readers = self._edges, self._readers
        unplaced = [len(members) for members in edges]
        bound = [0.0] * len(edges)
        queue = [(0.0, 0, edge) for edge in range(len(edges))]
        placed: dict[int, None] = {}
        while queue:
            edge = heapq.heappop(queue)[2]
            if not unplaced[edge]:
                continue
            touched = set()
            for leaf in edges[edge]:
                if leaf not in placed:
                    placed[leaf] = None
                    touched.update(readers[leaf])
                    for other in readers[leaf]:
                        unplaced[other] -= 1
                        bound[other] += 1 / len(readers[leaf])
            for other in touched:
                if unplaced[other]:  # among equals the latest goes first, which follows a chain
                    heapq.heappush(queue, (-bound[other] / unplaced[other], -len(placed), other))
        rest = (leaf for leaf in range(len(self._leaves)) if leaf not in placed)
        return [self._leaves[leaf] for leaf in (*rest, *placed)]

    def span(self, order: Sequence[Lit]) -> int:
        """The total length of the edges, leaving out the leaves that most of them read."""
        place = {leaf: at for at, leaf in enumerate(order)}
        places = [place[leaf] for leaf in self._leaves]
        spans = ([places[leaf] for leaf in edge if self._local[leaf]] for edge in self._edges)
        return sum(max(ends) - min(ends) for ends in spans if ends)

    @property
    def least_span(self) -> int:
        """What `span` would be if no edge had another leaf among its own."""
        return sum(max(sum(self._local[leaf] for leaf in edge) - 1, 0) for edge in self._edges)


def longest_counter(netlist: Netlist, leaves: Sequence[Lit]) -> list[Lit]:
    """The flip-flops among `leaves` that look most like a counter, from the lowest bit up.

    Each reads itself, and all that the one before it reads.
    """
    place = {leaf: at for at, leaf in enumerate(leaves)}
    latches = [latch for latch in netlist.latches if latch.lit in place]
    reads = _supports(netlist, [latch.next for latch in latches], place)
    bits = [(m, f.lit) for m, f in zip(reads, latches, strict=True) if m >> place[f.lit] & 1]
    chains: list[tuple[int, list[Lit]]] = []
    for mask, lit in sorted(bits, key=lambda bit: bit[0].bit_count()):
        below = max((chain for read, chain in chains if read & mask == read), key=len, default=[])
        chains.append((mask, [*below, lit]))
    return max((chain for _, chain in chains), key=len, default=[])


def _terms(netlist: Netlist, roots: Sequence[Lit]) -> list[Lit]:
    """The gates under `roots`. Those that read few flip-flops tell which belong together."""
    terms: dict[Lit, None] = {}
    stack = [root & ~1 for root in roots]
    seen = set(stack)
    while stack:
        for operand in netlist.gates[stack.pop() >> 1] or ():
            if operand & 1:
                terms[operand] = None
            elif operand not in seen:
                seen.add(operand)
                stack.append(operand)
    return list(terms)


def _supports(netlist: Netlist, lits: Sequence[Lit], place: dict[Lit, int]) -> list[int]:
    """The leaves that each literal reads, as a bit mask."""
    masks, bits = {0: 0}, {leaf >> 1: 1 << at for leaf, at in place.items()}
    for node in cone(netlist.gates, lits):
        gate = netlist.gates[node]
        masks[node] = masks[gate[0] >> 1] | masks[gate[1] >> 1] if gate else bits.get(node, 0)
    return [masks[lit >> 1] for lit in lits]


def _members(mask: int) -> list[int]:
    members = []
    while mask:
        lowest = mask & -mask
        members.append(lowest.bit_length() - 1)
        mask ^= lowest
    return members
