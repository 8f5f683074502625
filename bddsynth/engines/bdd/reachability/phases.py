"""A short proof that a controller which serves many goals in turn visits them all.

Take the widest word of its memory as its *phase*. If no fair play stays in one phase for ever, each
goes round and round in the graph of phases. It then visits a set again and again if every cycle of
that graph has an edge whose steps are all in the set. Each set costs a search of a small graph, in
place of a fixed point that is as long as the round.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence

from bddsynth.engines.bdd.library import Bdd, Manager, Var
from bddsynth.engines.bdd.reachability.plays import Plays

Edge = tuple[int, int]


def always_visited(plays: Plays, phase: Sequence[Var], sets: Sequence[Bdd]) -> set[int]:
    """The numbers of some of the `sets` that every endless fair play keeps visiting, wherever it
    starts. No disturbance may change the `phase`."""
    system, manager = plays.system, plays.system.manager
    following = [system.next[var] for var in phase]
    stays = manager.all(~manager.var(var) ^ it for var, it in zip(phase, following, strict=True))
    if plays.along(stays).endless(system.often):
        return set()
    moving = (plays.moves.post(manager.true) & system.assume) - stays
    edges = set[Edge]()
    marked, index = defaultdict[int, set[Edge]](set), _Index(manager, sets, 0)
    for source, leaving in _split(moving, [*map(manager.var, phase)]):
        values = {var: bool(source >> place & 1) for place, var in enumerate(phase)}
        for target, steps in _split(leaving, [it.given(values) for it in following]):
            edges.add((source, target))
            for number in index.holding(steps):
                marked[number].add((source, target))
    return {at for at, own in marked.items() if _is_acyclic(edges - own)}


def _split(steps: Bdd, bits: Sequence[Bdd]) -> Iterator[tuple[int, Bdd]]:
    """Each value that the bits take in these steps, with the steps in which they do."""
    if steps and not bits:
        yield 0, steps
    elif steps:
        for value, part in (False, steps - bits[0]), (True, steps & bits[0]):
            yield from ((2 * rest + value, own) for rest, own in _split(part, bits[1:]))


class _Index:
    """A tree of unions, in which to find the few sets that hold some steps."""

    def __init__(self, manager: Manager, sets: Sequence[Bdd], first: int) -> None:
        half, self._first = len(sets) // 2, first
        parts = [(sets[:half], first), (sets[half:], first + half)] if half else []
        self._parts = [_Index(manager, *part) for part in parts]
        self._union: Bdd = manager.any(it._union for it in self._parts) if half else sets[0]

    def holding(self, steps: Bdd) -> Iterator[int]:
        if steps <= self._union:
            if not self._parts:
                yield self._first
            for part in self._parts:
                yield from part.holding(steps)


def _is_acyclic(edges: Collection[Edge]) -> bool:
    """Whether all edges go, as the phases that nothing leads to are taken away one by one."""
    entering, leaving = Counter(target for _, target in edges), defaultdict(list)
    for source, target in edges:
        leaving[source].append(target)
    free = [phase for phase in leaving if not entering[phase]]
    for phase in free:
        for target in leaving[phase]:
            entering[target] -= 1
            if not entering[target]:
                free.append(target)
    return not entering.total()
