"""The transition as one relation with the controls quantified out, where that is small."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

from bddsynth.engines.bdd.encoding.components import components
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Manager, Var

_NODES_A_VARIABLE = 60
_COFACTORS_A_PART = 400
_DEEPEST = 100
_FEW_PARTS, _FEW_NODES = 8, 150


@dataclass(frozen=True)
class Successors:
    """∃ hidden. ⋀ prime ≡ next: which next states are possible, but not how they come about."""

    primed: Mapping[Var, Var]
    relation: Bdd
    _expansion: "_Expansion"

    def steering(self, moves: Bdd) -> dict[Var, Bdd]:
        """A function for each hidden variable, such that the next state is one of `moves`."""
        manager = self._expansion.manager
        primed = sorted(self.primed.values(), key=manager.position)
        with manager.fixed_order():  # the relation is small only in the order that it was built in
            for prime in primed:  # the first choice in that order keeps the functions narrow
                moves -= manager.var(prime) & moves.and_exists(manager.var(prime, False), primed)
            care = moves.exists(primed)
            return {
                var: moves.and_exists(value, primed).restrict(care)
                for var, value in self._expansion.witnesses.items()
            }


def small_relation(
    encoding: Encoding, next: Mapping[Var, Bdd], hidden: Collection[Var]
) -> Successors | None:
    """None if the relation promises to be large: it is given up at the first sign of that."""
    manager, primed = encoding.manager, encoding.primed(list(next))
    with manager.fixed_order():
        parts = [
            ~manager.var(primed[var]) ^ next[var] for var in sorted(next, key=manager.position)
        ]
        expansion = _Expansion(manager, parts, hidden)
        try:
            return Successors(primed, expansion.relation(), expansion)
        except _TooLargeError:
            return None


class _TooLargeError(Exception):
    pass


class _Solved(NamedTuple):
    relation: Bdd
    witnesses: dict[Var, Bdd]  # values of the hidden variables that work wherever any do


class _Part:
    """A function, and the hidden variables that it reads. Equal functions share one of these."""

    __slots__ = ("cofactors", "function", "reads")

    def __init__(self, function: Bdd, reads: frozenset[Var]) -> None:
        self.function, self.reads = function, reads
        self.cofactors: dict[Var, tuple[_Part, _Part]] = {}


def _are_slight(parts: Sequence[_Part]) -> bool:
    """Whether their conjunction costs less than taking them apart."""
    return len(parts) <= _FEW_PARTS and sum(part.function.size for part in parts) <= _FEW_NODES


class _Expansion:
    """∃ hidden. ⋀ parts, without ever building the conjunction.

    Fixing a control that many parts read, such as an address bit, frees some of them and parts
    the rest into groups with no control in common, which are then solved apart and remembered.
    """

    def __init__(self, manager: Manager, parts: Sequence[Bdd], hidden: Collection[Var]) -> None:
        self.manager, self._functions, self._hidden = manager, parts, frozenset(hidden)
        self._parts: dict[Bdd, _Part] = {}
        self._known: dict[tuple[_Part, ...], _Solved] = {}
        self._budget = _COFACTORS_A_PART * len(parts)
        self._witnessing = False

    def relation(self) -> Bdd:
        return self._solved().relation

    @cached_property
    def witnesses(self) -> dict[Var, Bdd]:
        self._witnessing = True
        return self._solved().witnesses

    def _solved(self) -> _Solved:
        try:
            return self._all(list(map(self._part, self._functions)), 0)
        finally:
            self._known.clear()
            self._parts.clear()

    def _all(self, parts: Sequence[_Part], depth: int) -> _Solved:
        free = [part.function for part in parts if not part.reads]
        tied = [part for part in parts if part.reads]
        groups = components(tied, lambda part: part.reads)
        solved = [self._group(tuple(group), depth) for group in groups]
        blocks = [*free, *(relation for relation, _ in solved)] or [self.manager.true]
        while len(blocks) > 1:
            pairs = [self._checked(a & b) for a, b in zip(blocks[::2], blocks[1::2], strict=False)]
            blocks = pairs + blocks[2 * len(pairs) :]
        return _Solved(blocks[0], {var: f for _, some in solved for var, f in some.items()})

    def _group(self, parts: tuple[_Part, ...], depth: int) -> _Solved:
        if parts in self._known:
            return self._known[parts]
        if not self._witnessing and (len(parts) == 1 or _are_slight(parts)):
            read = frozenset[Var]().union(*(part.reads for part in parts))
            whole = self.manager.all(part.function for part in parts)
            self._known[parts] = _Solved(self._checked(whole.exists(read)), {})
            return self._known[parts]
        self._budget -= len(parts)
        if not self._witnessing and (self._budget < 0 or depth > _DEEPEST):
            raise _TooLargeError
        readers = Counter(chain.from_iterable(part.reads for part in parts))
        var = min(readers, key=lambda var: (-readers[var], self._scatter[var], var))
        halves = zip(*(self._cofactors(part, var) for part in parts), strict=True)
        low, high = (self._all(half, depth + 1) for half in halves)
        witnesses, false = {}, self.manager.false
        for other in sorted(readers) if self._witnessing else ():
            if_high = self.manager.true if other == var else high.witnesses.get(other, false)
            witnesses[other] = low.relation.ite(low.witnesses.get(other, false), if_high)
        relation = self._checked(low.relation | high.relation)
        self._known[parts] = _Solved(
            relation, {var: value.restrict(relation) for var, value in witnesses.items()}
        )
        return self._known[parts]

    @cached_property
    def _scatter(self) -> dict[Var, int]:
        """How often, along the order, the parts that a variable frees give way to the others."""
        freed: dict[Var, list[bool]] = {var: [] for var in self._hidden}
        for part in map(self._part, self._functions):
            for var in part.reads:
                high = self._part(part.function.given({var: True}))
                freed[var].append(len(high.reads) < len(part.reads) - 1)
        return {var: sum(a != b for a, b in pairwise(marks)) for var, marks in freed.items()}

    def _cofactors(self, part: _Part, var: Var) -> tuple[_Part, _Part]:
        if var not in part.reads:
            return part, part
        if var not in part.cofactors:
            low, high = (part.function.given({var: value}) for value in (False, True))
            part.cofactors[var] = self._part(low), self._part(high)
        return part.cofactors[var]

    def _part(self, function: Bdd) -> _Part:
        if (part := self._parts.get(function)) is None:
            part = self._parts[function] = _Part(function, self._hidden & function.support)
        return part

    def _checked(self, block: Bdd) -> Bdd:
        size = block.size
        wide = size > 10 * _NODES_A_VARIABLE and size > _NODES_A_VARIABLE * len(block.support)
        if wide and not self._witnessing:
            raise _TooLargeError
        return block
