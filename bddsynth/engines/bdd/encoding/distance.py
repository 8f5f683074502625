"""Distances as BDDs. The values that a distance can take are numbered by *level*, from 0 up."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable
from fractions import Fraction

from bddsynth.engines.bdd.encoding.relation import Relation, Summand, gap_at_most, sum_at_most
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.model.question import faults


class Distance(ABC):
    top: int  # the last level that makes a difference
    separates = True  # only equal states are at distance 0

    def __init__(self, encoding: Encoding, variables: list[Var]) -> None:
        self._encoding, self._variables = encoding, variables
        self._relations: dict[int, Relation] = {}

    @abstractmethod
    def radius(self, level: int) -> Fraction: ...

    @abstractmethod
    def level(self, radius: Fraction) -> int:
        """The last level whose radius is at most `radius`."""

    @abstractmethod
    def _pairs(self, level: int) -> Bdd: ...

    @property
    def primed(self) -> dict[Var, Var]:
        return self._encoding.primed(self._variables)

    def within(self, level: int) -> Relation:
        if level not in self._relations:
            self._relations[level] = Relation(
                self._encoding.manager, self._pairs(level), self.primed
            )
        return self._relations[level]

    def grow(self, states: Bdd, level: int) -> Bdd:
        """{q : d(q, states) ≤ radius(level)}"""
        return states if level == 0 and self.separates else self.within(level).pre(states)

    def inflation(self, states: Bdd, care: Bdd | None = None) -> Callable[[int], Bdd]:
        """`grow` for one set that is asked for at many levels.

        It may be wrong outside `care`, which must hold a shortest way of single flips from
        `states` to each of its members.
        """
        return lambda level: self.grow(states, level)


class _Norm(Distance):
    def __init__(self, encoding: Encoding, norm: faults.Norm) -> None:
        terms = [term for term in norm.terms if term.bits[0] in encoding.var]
        scale = math.lcm(*(term.weight.denominator for term in terms))
        self._unit = Fraction(math.gcd(*(int(term.weight * scale) for term in terms)) or 1, scale)
        self._terms = [Summand(int(t.weight / self._unit), encoding.vars(t.bits)) for t in terms]
        self._largest = norm.largest
        spans = [term.weight * (2 ** len(term.bits) - 1) for term in self._terms]
        self.top = max(spans, default=0) if norm.largest else sum(spans)
        super().__init__(encoding, [bit for term in self._terms for bit in term.bits])

    def radius(self, level: int) -> Fraction:
        return level * self._unit

    def level(self, radius: Fraction) -> int:
        return min(radius // self._unit, self.top)

    def _pairs(self, level: int) -> Bdd:
        manager, primed = self._encoding.manager, self.primed
        if self._largest:
            return manager.all(
                gap_at_most(manager, primed, t.bits, level // t.weight) for t in self._terms
            )
        return sum_at_most(manager, primed, self._terms, level)


class _Grid(_Norm):
    """A sum with equal weights, such as Hamming or L1: each layer is one step round the last."""

    def grow(self, states: Bdd, level: int) -> Bdd:
        return self.inflation(states)(level)

    def inflation(self, states: Bdd, care: Bdd | None = None) -> Callable[[int], Bdd]:
        layers = [states]
        if care is None or any(term.bits[1:] for term in self._terms):
            care = self._encoding.manager.true

        def at(level: int) -> Bdd:
            if level >= self.top:
                return states.exists(self._variables)
            while len(layers) <= level:
                if (grown := self.within(1).pre(layers[-1]) & care) == layers[-1]:
                    return grown
                layers.append(grown)
            return layers[level]

        return at


class _Table(Distance):
    """A table need not be a metric, so no layer is grown from another."""

    def __init__(self, encoding: Encoding, table: faults.Table) -> None:
        super().__init__(encoding, encoding.vars(table.bits))
        self._entries = table.entries
        self._radii = sorted({Fraction(0), *table.entries.values()})
        self.top = len(self._radii) - 1
        self.separates = all(table.entries.values())

    def radius(self, level: int) -> Fraction:
        return self._radii[level]

    def level(self, radius: Fraction) -> int:
        return bisect_right(self._radii, radius) - 1

    def _pairs(self, level: int) -> Bdd:
        manager, primed = self._encoding.manager, self.primed
        both = [*primed, *primed.values()]
        near = (
            p | q << len(primed)
            for (p, q), far in self._entries.items()
            if far <= self._radii[level]
        )
        same = manager.all(~manager.var(var) ^ manager.var(prime) for var, prime in primed.items())
        return same | manager.any(
            manager.cube({var: bool(pair >> place & 1) for place, var in enumerate(both)})
            for pair in near
        )


def encode_distance(encoding: Encoding, distance: faults.Distance) -> Distance:
    if isinstance(distance, faults.Table):
        return _Table(encoding, distance)
    weights = {term.weight for term in distance.terms}
    stepwise = not distance.largest and len(weights) == 1 and len(distance.terms) > 1
    return (_Grid if stepwise else _Norm)(encoding, distance)


def least_level(holds: Callable[[int], bool], low: int, top: int) -> int | None:
    """The least level from `low` to `top` at which a monotone test holds.

    Answers are mostly small and overshooting is dear, so the strides lengthen only slowly.
    """
    start = high = low
    while not holds(high):
        if high >= top:
            return None
        low, high = high + 1, min(high + 1 + (high - start) // 3, top)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return high
