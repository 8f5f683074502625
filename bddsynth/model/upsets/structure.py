"""Which flip-flops can influence which, by the wiring alone. A set of them is a bit mask."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, reduce
from operator import or_

from bddsynth.model.netlist import Gate, Latch, Lit, cone


class Structure:
    def __init__(self, gates: Sequence[Gate | None], latches: Sequence[Latch]) -> None:
        self._gates, self._latches = gates, latches
        self._places = {latch.lit >> 1: at for at, latch in enumerate(latches)}

    @cached_property
    def reads(self) -> list[int]:
        """For each flip-flop, those that its next value is made of."""
        return self.supports([latch.next for latch in self._latches])

    @cached_property
    def fan_in(self) -> list[int]:
        """For each flip-flop, its cone of influence, itself included."""
        return self._closures(*self._edges)

    @cached_property
    def fan_out(self) -> list[int]:
        """For each flip-flop, itself and all that it can influence."""
        return self._closures(*reversed(self._edges))

    def supports(self, roots: Sequence[Lit]) -> list[int]:
        """For each root, the flip-flops that it reads within one step."""
        masks, nodes = {0: 0}, cone(self._gates, roots)
        # A mask for every gate would take memory that grows with the square of the design.
        last_reader = {lit >> 1: node for node in nodes for lit in self._gates[node] or ()}
        last_reader |= {root >> 1: 0 for root in roots}
        for node in nodes:
            read = {lit >> 1 for lit in self._gates[node] or ()}
            masks[node] = union(map(masks.__getitem__, read)) if read else self._mask(node)
            for other in read:
                if last_reader[other] == node:
                    del masks[other]
        return [masks[root >> 1] for root in roots]

    def _mask(self, node: int) -> int:
        return 1 << self._places[node] if node in self._places else 0

    @cached_property
    def _edges(self) -> tuple[dict[int, list[int]], dict[int, list[int]]]:
        """From each node to those that it reads, and to those that read it."""
        feeds = {latch.lit >> 1: [latch.next] for latch in self._latches}
        roots = [lit for latch in self._latches for lit in (latch.lit, latch.next)]
        nodes = [0, *cone(self._gates, roots)]
        reads = {
            n: [lit >> 1 for lit in [*(self._gates[n] or ()), *feeds.get(n, [])]] for n in nodes
        }
        readers: dict[int, list[int]] = {node: [] for node in nodes}
        for node, others in reads.items():
            for other in others:
                readers[other].append(node)
        return reads, readers

    def _closures(self, edges: dict[int, list[int]], back: dict[int, list[int]]) -> list[int]:
        """What each flip-flop reaches along `edges`. Kosaraju's algorithm meets each strongly
        connected component after all those that it leads to."""
        reached: dict[int, int] = {}
        unread = {node: len(others) for node, others in back.items()}  # edges still to lead there
        for root in reversed(_postorder(back)):
            if root in reached:
                continue
            component, mask = [root], 0
            reached[root] = 0
            for node in component:
                mask |= self._mask(node)
                for other in edges[node]:
                    if other in reached:
                        mask |= reached[other]
                    else:
                        reached[other] = 0
                        component.append(other)
            reached.update(dict.fromkeys(component, mask))
            for other in (it for node in component for it in edges[node]):
                unread[other] -= 1
                if not unread[other] and other not in self._places:
                    reached[other] = 0  # only to free the memory
        return [reached[node] for node in self._places]


def members(mask: int) -> Iterator[int]:
    digits = bin(mask)[:1:-1]
    at = digits.find("1")
    while at >= 0:
        yield at
        at = digits.find("1", at + 1)


def union(masks: Iterable[int]) -> int:
    return reduce(or_, masks, 0)


def _postorder(edges: dict[int, list[int]]) -> list[int]:
    order: list[int] = []
    seen: set[int] = set()
    stack = [(-1, iter(edges))]
    while stack:
        for node in stack[-1][1]:
            if node not in seen:
                seen.add(node)
                stack.append((node, iter(edges[node])))
                break
        else:
            order.append(stack.pop()[0])
    return order[:-1]
