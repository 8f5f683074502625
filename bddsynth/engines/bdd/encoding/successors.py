"""The transition as one relation with the controls quantified out, where that is small."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from bddsynth.engines.bdd.encoding.components import components
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Manager, Var

_NODES_A_VARIABLE = 60
_COFACTORS_A_PART = 400
_DEEPEST = 100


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


class _Expansion:
    """∃ hidden. ⋀ parts, without ever building the conjunction.

    Fixing a control that many parts read, such as an address bit, frees some of them and parts
    the rest into groups with no control in common, which are then solved apart and remembered.
    """

    def __init__(self, manager: Manager, parts: Sequence[Bdd], hidden: Collection[Var]) -> None:
        self.manager, self._parts, self._hidden = manager, parts, frozenset(hidden)
        self._reading: dict[Bdd, frozenset[Var]] = {}
        self._known: dict[tuple[Bdd, ...], _Solved] = {}
        self._budget = _COFACTORS_A_PART * len(parts)
        self._witnessing = False

    def relation(self) -> Bdd:
        try:
            return self._all(self._parts, 0).relation
        finally:
            self._known.clear()
            self._reading.clear()

    @cached_property
    def witnesses(self) -> dict[Var, Bdd]:
        self._witnessing = True
        return self._all(self._parts, 0).witnesses

    def _all(self, parts: Sequence[Bdd], depth: int) -> _Solved:
        solved = [self._group(tuple(group), depth) for group in components(parts, self._reads)]
        blocks = [relation for relation, _ in solved] or [self.manager.true]
        while len(blocks) > 1:
            pairs = (blocks[at : at + 2] for at in range(0, len(blocks), 2))
            blocks = [self._checked(self.manager.all(pair)) for pair in pairs]
        return _Solved(blocks[0], {var: f for _, some in solved for var, f in some.items()})

    def _group(self, parts: tuple[Bdd, ...], depth: int) -> _Solved:
        if not self._reads(parts[0]):
            return _Solved(parts[0], {})
        if parts not in self._known:
            self._budget -= len(parts)
            if not self._witnessing and (self._budget < 0 or depth > _DEEPEST):
                raise _TooLargeError
            readers = Counter(var for part in parts for var in self._reads(part))
            var = min(readers, key=lambda var: (-readers[var], self._scatter[var], var))
            low, high = (self._all(self._given(parts, var, v), depth + 1) for v in (False, True))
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
        for part in self._parts:
            for var in (read := self._reads(part)):
                freed[var].append(len(self._reads(part.given({var: True}))) < len(read) - 1)
        return {var: sum(a != b for a, b in pairwise(marks)) for var, marks in freed.items()}

    def _given(self, parts: Sequence[Bdd], var: Var, value: bool) -> list[Bdd]:
        return [part.given({var: value}) if var in self._reads(part) else part for part in parts]

    def _reads(self, part: Bdd) -> frozenset[Var]:
        if part not in self._reading:
            self._reading[part] = self._hidden & part.support
        return self._reading[part]

    def _checked(self, block: Bdd) -> Bdd:
        size = block.size
        wide = size > 10 * _NODES_A_VARIABLE and size > _NODES_A_VARIABLE * len(block.support)
        if wide and not self._witnessing:
            raise _TooLargeError
        return block
