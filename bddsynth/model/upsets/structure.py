"""Which flip-flops can influence which, by the wiring alone. A set of them is a bit mask."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, reduce
from operator import or_

from bddsynth.model.netlist import Gate, Latch, Lit, cone


class Structure:
    def __init__(self, gates: Sequence[Gate | None], latches: Sequence[Latch]) -> None:
        self._gates, self._latches = gates, latches
        self._bits = {latch.lit >> 1: 1 << at for at, latch in enumerate(latches)}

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
        masks = {0: 0}
        for node in cone(self._gates, roots):
            gate = self._gates[node]
            masks[node] = (
                masks[gate[0] >> 1] | masks[gate[1] >> 1] if gate else self._bits.get(node, 0)
            )
        return [masks[root >> 1] for root in roots]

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
        for root in reversed(_postorder(back)):
            if root in reached:
                continue
            component, mask = [root], 0
            reached[root] = 0
            for node in component:
                mask |= self._bits.get(node, 0)
                for other in edges[node]:
                    if other in reached:
                        mask |= reached[other]
                    else:
                        reached[other] = 0
                        component.append(other)
            reached.update(dict.fromkeys(component, mask))
        return [reached[node] for node in self._bits]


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
