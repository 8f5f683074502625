"""Distances as BDDs. The values that a distance can take are numbered by *level*, from 0 up."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

from bddsynth.engines.bdd.encoding.relation import Relation, Summand, gap_at_most, sum_at_most
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.model.question import faults

_FAR = 512  # levels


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

    @property
    def _same(self) -> Bdd:
        var = self._encoding.manager.var
        return self._encoding.manager.all(~var(a) ^ var(b) for a, b in self.primed.items())

    def within(self, level: int) -> Relation:
        if level not in self._relations:
            self._relations[level] = Relation(
                self._encoding.manager, self._pairs(level), self.primed
            )
        return self._relations[level]

    def grow(self, states: Bdd, level: int) -> Bdd:
        """The threshold set F′ = {q : d(q, F) ≤ r}, for F = `states` and r = `radius(level)`.

        This is F′ in the paper's definition of a σ-robust strategy (its Section 2), with r = σγ̄.
        """
        return states if level == 0 and self.separates else self.within(level).pre(states)

    def inflation(self, states: Bdd, care: Bdd | None = None) -> Callable[[int], Bdd]:
        """`grow` for one set that is asked for at many levels.

        It may be wrong outside `care`, which must hold a shortest way of single flips from
        `states` to each of its members.
        """
        return lambda level: self.grow(states, level)


class _Norm(Distance):
    def __init__(self, encoding: Encoding, norm: faults.Norm | faults.Computed) -> None:
        # A computed word may be constant, or read flip-flops that are in no other word.
        is_computed = isinstance(norm, faults.Computed)
        self._words = [term for term in norm.terms if is_computed or term.bits[0] in encoding.var]
        weights = [term.weight for term in self._words]
        scale = math.lcm(*(weight.denominator for weight in weights))
        self._unit = Fraction(math.gcd(*(int(weight * scale) for weight in weights)) or 1, scale)
        self._largest = norm.largest
        spans = [term.weight // self._unit * (2 ** len(term.bits) - 1) for term in self._words]
        self.top = max(spans, default=0) if norm.largest else sum(spans)
        own = (bit for term in self._words for bit in term.bits)
        super().__init__(
            encoding, encoding.vars(norm.bits if isinstance(norm, faults.Computed) else own)
        )
        if is_computed and self._variables:
            self.separates = self._pairs(0) == self._same

    def radius(self, level: int) -> Fraction:
        return level * self._unit

    def level(self, radius: Fraction) -> int:
        return min(radius // self._unit, self.top)

    @cached_property
    def _terms(self) -> list[Summand]:
        manager, primed, terms = self._encoding.manager, self.primed, []
        prime = manager.renaming(primed)
        for weight, bits in self._words:
            if all(bit in self._encoding.var for bit in bits):  # renaming looks at every variable
                variables = self._encoding.vars(bits)
                terms.append(Summand.of(manager, primed, weight // self._unit, variables))
                continue
            values = self._encoding.functions(bits)
            if read := next((value.support for value in values if value.support), None):
                terms.append(
                    Summand(weight // self._unit, values, [*map(prime, values)], min(read))
                )
        return terms

    def _pairs(self, level: int) -> Bdd:
        manager = self._encoding.manager
        if self._largest:
            return manager.all(gap_at_most(manager, t, level // t.weight) for t in self._terms)
        return sum_at_most(manager, self._terms, level)


class _Grid(_Norm):
    """A sum with equal weights, such as Hamming or L1: each layer is one step round the last."""

    def grow(self, states: Bdd, level: int) -> Bdd:
        return self.inflation(states)(level)

    def inflation(self, states: Bdd, care: Bdd | None = None) -> Callable[[int], Bdd]:
        layers = [states]
        if care is None or any(term.bits[1:] for term in self._words):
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
        return self._same | manager.any(
            manager.cube({var: bool(pair >> place & 1) for place, var in enumerate(both)})
            for pair in near
        )


def encode_distance(encoding: Encoding, distance: faults.Distance) -> Distance:
    if isinstance(distance, faults.Table):
        return _Table(encoding, distance)
    weights = {term.weight for term in distance.terms}
    # Steps of 1 join any two values of a register, signed or not, but maybe not of other logic.
    nodes = [bit >> 1 for term in distance.terms for bit in term.bits]
    are_registers = all(node and not encoding.netlist.gates[node] for node in nodes)
    stepwise = are_registers and not distance.largest and len(weights) == 1 < len(distance.terms)
    return (_Grid if stepwise else _Norm)(encoding, distance)


def least_level(holds: Callable[[int], bool], low: int, top: int) -> int | None:
    """The least level from `low` to `top` at which a monotone test holds.

    Answers are mostly small and overshooting is dear, so the strides lengthen only slowly. One that
    is `_FAR` is a value of some wide word, and its order of magnitude is found first.
    """
    start = high = low
    while not holds(high):
        if high >= top:
            return None
        gone = high - start
        low, high = high + 1, min(high + (gone * gone if gone > _FAR else 1 + gone // 3), top)
    while low < high:
        middle = math.isqrt(low * high) if low > _FAR else (low + high) // 2
        low, high = (low, middle) if holds(middle) else (middle + 1, high)
    return high
